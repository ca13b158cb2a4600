"""A routing sheet: a row for each step of each product, or a row for each product with its whole route."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from lpagv.errors import InputError, shown, warn
from lpagv.plant import fields
from lpagv.readers.charts.counts import Rank, rank_in
from lpagv.readers.options import Reading
from lpagv.readers.stations.columns import column_of
from lpagv.readers.tables.cells import (
    cell_name,
    folded,
    is_blank,
    is_figure,
    is_missing,
    is_nothing,
    spellings,
    text_of,
)
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.merges import MergedCounts
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.records import Record, Records
from lpagv.readers.tables.sheet import Table
from lpagv.readers.tables.sources import note_source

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
_NUMBERS = ("rate", "reward", "cv", "min_throughput")
ROLES = {  # that --column may give
    **{role: role for role in ("product", "step", "route", "place", "processing_time", *_NUMBERS)},
    **{"demand": "rate", "loads": "rate", "machine": "place", "time": "processing_time"},
}
_CHOSEN = -1  # the rank of a column that the user names
_Step = tuple[str, Record | None]  # a place, and the time there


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
        return column, heading.key != "processingtime"
    if heading.key in ("times", "processingtimes"):
        return "processing_time", 1
    if heading.key == "name":
        return "product", 9
    demand, counted = _DEMAND.search(spaced(heading.text)), rank_in([heading.whole])
    if counted == Rank.STRAY or not (demand or period_in(heading.whole)):
        return None
    if counted <= Rank.CARRIERS:  # loads or pallets come before a demand that may be in pieces
        return "rate", counted
    if not demand:
        return "rate", Rank.STRAY
    return "rate", Rank.VAGUE if demand[0] == "demand" else Rank.PIECES


def _columns(headings: list[Heading]) -> dict[str, int]:
    ranked = sorted((own[1], n, own[0]) for n, heading in enumerate(headings) if (own := _role(heading)))
    return {role: n for _, n, role in reversed(ranked)}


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


def has_demand(table: Table) -> bool:
    return "rate" in _columns(table.headings)


def _settled_columns(table: Table) -> dict[str, int]:
    """An operation is a step's number or its place, and a sequence may be a whole route."""
    columns = _columns(table.headings)

    def has_figures(role: str) -> bool:
        return all(is_figure(c) or is_blank(c) for c in (cells[columns[role]] for _, cells in table.rows))

    if "route" in columns and table.headings[columns["route"]].role_among(ROLES):
        columns = {role: number for role, number in columns.items() if role not in ("place", "operation")}
    if "operation" in columns and ("place" not in columns or has_figures("operation")):
        columns.setdefault("step" if "place" in columns else "place", columns["operation"])
    columns.pop("operation", None)
    if "place" in columns:
        columns.pop("route", None)
    elif "step" in columns:
        if {"route", "place 1"}.isdisjoint(columns) and all(
            text_of(c).isdecimal() for c in table.sample(columns["step"])
        ):
            raise InputError(
                f'{table.place}no column says where the steps are done. Add one such as "Machine", or name it with '
                "--column machine=HEADER."
            )
        columns.setdefault("route", columns.pop("step"))
    for number, heading in enumerate(table.headings):
        if heading.text and number not in columns.values():
            warn(f"{table.place}the column {shown(heading.text)} is ignored.")
    return columns


def _split(cell: object, separators: Sequence[str]) -> list[str]:
    text = text_of(cell)
    return next((parts for s in separators if len(parts := re.split(rf"\s*(?:{s})\s*", text)) > 1), [text])


def _steps(
    records: Records, columns: dict[str, int], row: int, cells: list[object], own: Record
) -> Iterator[_Step]:
    table = records.table

    def time(column: int, cell: object) -> Record | None:
        holder: Record = {}
        if not is_nothing(cell):
            records.read_unit("processing_time", table.headings[column])
            with records.faults.at(place := f"{table.place}{cell_name(row, column)}: "):
                records.read_cell(holder, "processing_time", cell, place)
        return holder.get("processing_time")

    if "place" in columns:
        if not (name := table.name_at(row, columns["place"], cells[columns["place"]])):
            raise InputError(f"{table.place}{cell_name(row, columns['place'])} is empty. Name a place there.")
        yield name, own.get("processing_time")
    elif "route" in columns and not is_blank(route := cells[columns["route"]]):
        separators = ("[-=]*>|→|⇒", "[;|]", "[,、]", " [-\u2013] ", "[-\u2013]", " ")
        table.name_at(row, columns["route"], route)  # which refuses an error value
        names = [table.name_at(row, columns["route"], name) for name in _split(route, separators)]
        column = columns.get("processing_time")
        times = [] if column is None or is_missing(cells[column]) else _split(cells[column], separators)
        if times and len(times) == len(names) - 2:  # none where the route starts and ends
            times = ["0", *times, "0"]
        if times and len(times) != len(names):
            raise InputError(
                f"{table.place}row {row} has {len(names)} places and {len(times)} times. Give each place one, or 0."
            )
        for i, name in enumerate(names):
            yield name, time(column, times[i]) if times and column is not None else None
    else:
        for step in sorted(int(role[6:]) for role in columns if role.startswith("place ")):
            if not is_missing(cell := cells[number := columns[f"place {step}"]]):
                column = columns.get(f"time {step}")
                yield (
                    table.name_at(row, number, cell),
                    None if column is None else time(column, cells[column]),
                )


def _check_product_count(table: Table, column: int) -> None:
    """Before the long work of reading the rows. A name that stands alone in its row may be a note."""
    rows = (cells for _, cells in table.rows if sum(not is_blank(cell) for cell in cells) > 1)
    names = {folded(text_of(cells[column])) for cells in rows if not is_blank(cells[column])}
    faults = fields.Faults()
    with faults.at(table.place):
        fields.check_count("products", len(names), fields.MAX_PRODUCTS)
    faults.raise_any()


def _rows(
    table: Table, reading: Reading, bare_unit: str | None, time_unit: str | None
) -> Iterator[tuple[str, Record, list[_Step]]]:
    """In the order of their steps. A row with no product belongs to the one above."""
    columns = _settled_columns(table)
    _check_product_count(table, columns["product"])
    keys = [
        key for key in columns if key in _NUMBERS or (key.startswith("processing_") and "place" in columns)
    ]
    records = Records(table, {key: columns[key] for key in keys}, reading, bare_unit)
    roles = {
        {"rate": "demand"}.get(role, role): columns[role] for role in sorted(columns, key=columns.__getitem__)
    }
    note_source(reading, "demand" if is_demand(table.headings) else "routing", table, roles, ROLES)
    name, found, merged = "", [], MergedCounts(table.place, table.merged)
    order: dict[tuple[str, float], int] = {}
    for row, cells in table.distinct_rows(columns.values()):
        if all(is_blank(cells[n]) for role, n in columns.items() if role != "product"):
            name = table.name_at(row, columns["product"], cells[columns["product"]]) or name
            continue  # a note, or a product's name above its steps
        if not (name := table.name_at(row, columns["product"], cells[columns["product"]]) or name):
            raise InputError(
                f"{table.place}{cell_name(row, columns['product'])} is empty. Name a product there."
            )
        if "rate" in columns and not is_nothing(cells[columns["rate"]]):
            merged.is_repeat(row, columns["rate"], folded(name), "demand")
        step = 0.0
        if "step" in columns:
            if not (
                digits := re.search(
                    r"\d+(?:\.\d+)?", table.name_at(row, columns["step"], cells[columns["step"]])
                )
            ):
                raise InputError(
                    f"{table.place}{cell_name(row, columns['step'])} has no number. Number each step."
                )
            step = float(digits[0])
            if (before := order.setdefault((folded(name), step), row)) != row:
                raise InputError(
                    f"{table.place}rows {before} and {row} are both step {step:g} of {shown(name)}. Keep one: "
                    "machines that can stand in for each other are one station with a quantity."
                )
        own = records.record(row, cells, {}, f"product {shown(name)}, ")
        found.append((step, name, own, list(_steps(records, columns, row, cells, own))))
    records.settle(time_unit)
    first = {name: i for i, name in enumerate(dict.fromkeys(folded(own[1]) for own in found))}
    return (own[1:] for own in sorted(found, key=lambda own: (first[folded(own[1])], own[0])))


def _variance(time: Record) -> float:
    return float(time.get("sd", time["mean"] * time.get("cv", time.get("phases", 1) ** -0.5)) ** 2)


def _joined(steps: list[_Step]) -> list[_Step]:
    """Steps in a row at one place are one stay there."""
    route: list[_Step] = []
    for place, time in steps:
        if route and folded(route[-1][0]) == folded(place):
            place, before = route.pop()
            if before and time and "mean" in before and "mean" in time:
                spread = (
                    {"sd": (_variance(before) + _variance(time)) ** 0.5} if len(before | time) > 1 else {}
                )
                time = {"mean": before["mean"] + time["mean"]} | spread
            time = time or before
        route.append((place, time))
    return route


def _products_have(names: list[str]) -> str:
    if len(names) == 1:
        return f"product {shown(names[0])} has"
    return f"product {shown(names[0])} and {len(names) - 1:,} more have"


def read_products(
    tables: Sequence[Table], reading: Reading, bare_unit: str | None, time_unit: str | None
) -> list[Record]:
    """From a routing sheet, and any tables of demand. `times` has one time or None for each place of a `route`."""
    products: dict[str, Record] = {}
    steps: dict[str, list[_Step]] = defaultdict(list)
    rows = [(table, *row) for table in tables for row in _rows(table, reading, bare_unit, time_unit)]
    spelt = spellings(row[1] for row in rows)
    for table, name, own, more in rows:
        product = products.setdefault(folded(name), {"name": spelt[name]})
        steps[folded(name)] += more
        for key in (key for key in _NUMBERS if key in own):
            if product.setdefault(key, own[key]) != own[key]:
                raise InputError(f"{table.place}the rows of {shown(name)} differ on its {key}. Give it once.")
    place = tables[0].place
    fields.check_count("products", len(products), fields.MAX_PRODUCTS)
    if not products:
        raise InputError(f"{place}there is no product under the header. Add a row for each step.")
    if without := [product["name"] for product in products.values() if "rate" not in product]:
        raise InputError(
            f'{place}{_products_have(without)} no demand. Add a column such as "Demand per hour", or a table of '
            "products and demand, or name the column with --column demand=HEADER."
        )
    if without := [product["name"] for key, product in products.items() if not steps[key]]:
        raise InputError(f"{place}{_products_have(without)} no route. Add its steps, or drop its demand.")
    for key, product in products.items():
        product["route"], product["times"] = map(list, zip(*_joined(steps[key]), strict=True))
    return list(products.values())
