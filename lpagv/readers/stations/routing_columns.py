"""Which column of a routing sheet, or of a table of demand, holds what."""

import re

from lpagv.errors import InputError, shown, warn
from lpagv.readers.charts.counts import Rank, rank_in
from lpagv.readers.stations.columns import column_of
from lpagv.readers.tables.cells import (
    is_blank,
    is_figure,
    text_of,
)
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.sheet import SheetTable

_STEP = "(?:step|op|operation|station|machine|stop|schritt|arbeitsgang|工程)"
_SPELLINGS = {  # the earlier of two spellings wins
    "product": (
        "(?:product|part|item|article|produkt|teil|artikel|製品|品目|品)(?:name|名|id|no|nr|number|code|type|番)?",
        "(?:job|material|sku)(?:id|no|number|type)?",
    ),
    "step": (
        "step(?:no|nr|number)?|seq(?:uence)?(?:no)?|schritt|folge|reihenfolge|順序|工順",
        "(?:op|operation)(?:no|nr|number|seq|sequence|id)|order|pos|avo|工程番号|工程順",
    ),
    "route": ("route|routing|(?:process|operation|machine)sequence|arbeitsfolge|経路|ルート",),
    "operation": ("op|(?:operation|process)(?:name)?|arbeitsgang|vorgang|工程名?|place|location|department",),
    "reward": ("reward",),
    "cv": ("arrivalcv",),
    "min_throughput": ("min(?:imum)?throughput",),
}
_DEMAND = re.compile(
    r"\b(demand|rate|volume|quantity|qty|loads|menge|stückzahl)\b|bedarf|需要|数量|生産[量数]"
)
PRODUCT_FIGURES = ("rate", "reward", "cv", "min_throughput")
ROLES = {  # that --column may give
    **{role: role for role in ("product", "step", "route", "place", "processing_time", *PRODUCT_FIGURES)},
    **{"demand": "rate", "loads": "rate", "machine": "place", "time": "processing_time"},
}
_CHOSEN = -1  # the rank of a column that the user names
_LAST_RESORT = 9  # and that of a column "Name", for the product


def _demand_rank(heading: Heading) -> int | None:
    """None where it is no column of demand."""
    demand, counted = _DEMAND.search(spaced(heading.text)), rank_in([heading.whole])
    if counted == Rank.STRAY or not (demand or period_in(heading.whole)):
        return None
    if counted <= Rank.CARRIERS:  # loads or pallets come before a demand that may be in pieces
        return counted
    if not demand:
        return Rank.STRAY
    if demand[0] == "demand":
        return Rank.VAGUE
    return Rank.PIECES


def _role(heading: Heading) -> tuple[str, int] | None:
    """What a column holds, and how far down the list of its spellings it is."""
    if chosen := heading.role_among(ROLES):
        return chosen, _CHOSEN
    for role, patterns in _SPELLINGS.items():
        for rank, words in enumerate(patterns):
            if re.fullmatch(words, heading.key):
                return role, rank
    if numbered := re.fullmatch(rf"(?:({_STEP})|time|zeit|時間)(\d+)", heading.key):
        return f"{'place' if numbered[1] else 'time'} {int(numbered[2])}", 0
    if (column := column_of(heading)) == "name" and heading.key not in ("name", "id"):
        return "place", 0
    if column and column.startswith("processing_"):
        return column, int(heading.key != "processingtime")
    if heading.key in ("times", "processingtimes"):
        return "processing_time", 1
    if heading.key == "name":
        return "product", _LAST_RESORT
    if (as_demand := _demand_rank(heading)) is not None:
        return "rate", as_demand
    return None


def _columns(headings: list[Heading]) -> dict[str, int]:
    """For each role, the column with the best spelling of it."""
    roles = {number: found for number, heading in enumerate(headings) if (found := _role(heading))}
    worst_first = sorted(((rank, number, role) for number, (role, rank) in roles.items()), reverse=True)
    return {role: number for _, number, role in worst_first}


def _settle_operation(table: SheetTable, columns: dict[str, int]) -> None:
    """An operation is a step's number or its place."""
    if "route" in columns and table.headings[columns["route"]].role_among(ROLES):
        columns.pop("place", None)
        columns.pop("operation", None)
    if (operation := columns.pop("operation", None)) is None:
        return
    if "place" not in columns:
        columns["place"] = operation
    elif all(is_figure(cells[operation]) or is_blank(cells[operation]) for _, cells in table.rows):
        columns.setdefault("step", operation)


def _has_only_a_name(headings: list[Heading], columns: dict[str, int]) -> bool:
    """A column "Name" may as well name machines."""
    heading = headings[columns["product"]]
    return heading.key == "name" and not heading.role_among(ROLES)


def is_routing(headings: list[Heading]) -> bool:
    roles = set(columns := _columns(headings))
    if "product" not in roles:
        return False
    if _has_only_a_name(headings, columns):
        return "route" in roles
    return bool({"route", "place 1", "place", "operation"} & roles or {"step", "rate"} <= roles)


def is_demand(headings: list[Heading]) -> bool:
    columns = _columns(headings)
    return (
        {"product", "rate"} <= set(columns)
        and not _has_only_a_name(headings, columns)
        and not is_routing(headings)
    )


def has_demand(table: SheetTable) -> bool:
    return "rate" in _columns(table.headings)


def settled_columns(table: SheetTable) -> dict[str, int]:
    """By role. Without a column of places, a sequence is a whole route."""
    columns = _columns(table.headings)
    _settle_operation(table, columns)
    if "place" in columns:
        columns.pop("route", None)
    elif "step" in columns:
        is_numbered = all(text_of(cell).isdecimal() for cell in table.sample(columns["step"]))
        if is_numbered and {"route", "place 1"}.isdisjoint(columns):
            raise InputError(
                f'{table.place}no column says where the steps are done. Add one such as "Machine", or name it with '
                "--column machine=HEADER."
            )
        columns.setdefault("route", columns.pop("step"))
    for number, heading in enumerate(table.headings):
        if heading.text and number not in columns.values():
            warn(f"{table.place}the column {shown(heading.text)} is ignored.")
    return columns
