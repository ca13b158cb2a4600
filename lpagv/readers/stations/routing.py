"""A routing sheet: a row for each step of each product, or a row for each product with its whole route."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.readers.charts.pieces import LoadSizes, check_are_loads, gives_load_size
from lpagv.readers.charts.quantity import Rank, rank_in
from lpagv.readers.keys import Record
from lpagv.readers.stations.table import column_of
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
from lpagv.readers.tables.filters import ask_of_variants, kept_rows
from lpagv.readers.tables.grid import MergedCounts
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.records import Records
from lpagv.readers.tables.sheet import SheetTable, two_columns
from lpagv.readers.tables.sources import note_source

_STEP = "(?:step|op|operation|station|machine|stop|schritt|arbeitsgang|工程)"
_SPELLINGS = {  # the earlier of two spellings wins
    "product": (
        "(?:product|part|item|article|produkt|teil|artikel|製品|品目|品)(?:name|名|id|no|nr|number|code|type|番)?",
        "(?:job|material|sku)(?:id|no|number|type)?",
    ),
    "step": (
        "step(?:no|nr|number)?|seq(?:uence)?(?:no)?|schritt|folge|reihenfolge|順序|工順",
        "(?:op|operation)(?:no|nr|num|number|seq|sequence|id)|order|pos|avo|工程番号|工程順",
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
    **{
        "per_load": "per_load",
        "demand": "rate",
        "loads": "rate",
        "machine": "place",
        "time": "processing_time",
    },
}
_CHOSEN = -1  # the rank of a column that the user names
_LAST_RESORT = 9  # and that of a column "Name", for the product

_Step = tuple[str, Record | None]  # a place, and the time there
# In a route; the first found counts.
_SEPARATORS = ("[-=]*>|→|⇒", "[;|]", "[,、]", " [-\u2013] ", "[-\u2013]", " ")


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
    if gives_load_size(heading):
        return "per_load", 0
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


def _is_rival(table: SheetTable, column: int, taken: int) -> bool:
    """Whether it has as good a claim to a role, and is not the same figure for another period."""
    one, other = table.headings[column], table.headings[taken]
    periods = period_in(one.whole), period_in(other.whole)
    is_repeat = table.sample(column) == table.sample(taken) or (all(periods) and len(set(periods)) > 1)
    return _role(one) == _role(other) and not is_repeat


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
        if not heading.text or number in columns.values():
            continue
        role = (found := _role(heading)) and found[0]
        if (
            role in ("rate", "processing_time")
            and role in columns
            and _is_rival(table, number, columns[role])
        ):
            question = two_columns(
                table, role.replace("rate", "demand"), [table.headings[columns[role]].text, heading.text]
            )
            table.reading.put(
                question, old=f"the column {shown(heading.text)} of {table.sheet.path.name} is not read"
            )
        else:
            table.leave_out(number)
    return columns


def _split(cell: object) -> list[str]:
    text = text_of(cell)
    for separator in _SEPARATORS:
        if len(parts := re.split(rf"\s*(?:{separator})\s*", text)) > 1:
            return parts
    return [text]


class _RowReader(NamedTuple):
    """Reads one row of a routing sheet."""

    records: Records
    columns: dict[str, int]
    row: int
    cells: list[object]

    def name_in(self, role: str) -> str:
        column = self.columns[role]
        return self.records.table.name_at(self.row, column, self.cells[column])

    def fault_in(self, role: str, fault: str) -> InputError:
        return InputError(f"{self.records.table.place}{cell_name(self.row, self.columns[role])} {fault}")

    def _time(self, column: int, cell: object) -> Record | None:
        records = self.records
        holder: Record = {}
        if not is_nothing(cell):
            records.read_unit("processing_time", records.table.headings[column])
            with records.faults.at(place := f"{records.table.place}{cell_name(self.row, column)}: "):
                records.read_cell(holder, "processing_time", cell, place)
        return holder.get("processing_time")

    def _whole_route(self) -> list[_Step]:
        """From one cell, and its times from another."""
        table, route = self.records.table, self.columns["route"]
        self.name_in("route")  # which refuses an error value
        names = [table.name_at(self.row, route, name) for name in _split(self.cells[route])]
        column = self.columns.get("processing_time")
        if column is None or is_missing(self.cells[column]):
            return [(name, None) for name in names]
        times = _split(self.cells[column])
        if len(times) == len(names) - 2:  # none where the route starts and ends
            times = ["0", *times, "0"]
        if len(times) != len(names):
            raise InputError(
                f"{table.place}row {self.row} has {len(names)} places and {len(times)} times. "
                "Give each place one, or 0."
            )
        return [(name, self._time(column, time)) for name, time in zip(names, times, strict=True)]

    def _numbered_steps(self) -> Iterator[_Step]:
        """From columns such as "Step 1" and "Time 1"."""
        numbers = sorted(
            int(role.removeprefix("place ")) for role in self.columns if role.startswith("place ")
        )
        for number in numbers:
            if is_missing(self.cells[self.columns[f"place {number}"]]):
                continue
            name, time = self.name_in(f"place {number}"), None
            if (column := self.columns.get(f"time {number}")) is not None:
                time = self._time(column, self.cells[column])
            yield name, time

    def steps(self, record: Record) -> list[_Step]:
        if "place" in self.columns:
            if not (name := self.name_in("place")):
                raise self.fault_in("place", "is empty. Name a place there.")
            return [(name, record.get("processing_time"))]
        if "route" in self.columns and not is_blank(self.cells[self.columns["route"]]):
            return self._whole_route()
        return list(self._numbered_steps())

    def step_number(self, product: str, rows_so_far: dict[tuple[str, float], int]) -> float:
        if "step" not in self.columns:
            return 0.0
        if not (digits := re.search(r"\d+(?:\.\d+)?", self.name_in("step"))):
            raise self.fault_in("step", "has no number. Number each step.")
        step = float(digits[0])
        if (before := rows_so_far.setdefault((folded(product), step), self.row)) != self.row:
            raise InputError(
                f"{self.records.table.place}rows {before} and {self.row} are both step {step:g} of {shown(product)}. "
                "Keep one: machines that can stand in for each other are one station with a quantity."
            )
        return step


class _ProductRow(NamedTuple):
    place: str  # of its table, for messages
    product: str
    step: float
    figures: Record
    steps: list[_Step]


def _records(table: SheetTable, columns: dict[str, int]) -> Records:
    keys = [
        key
        for key in columns
        if key in PRODUCT_FIGURES or (key.startswith("processing_") and "place" in columns)
    ]
    records = Records(table, {key: columns[key] for key in keys})
    roles = {
        role.replace("rate", "demand"): columns[role] for role in sorted(columns, key=columns.__getitem__)
    }
    note_source("demand" if is_demand(table.headings) else "routing", table, roles, ROLES)
    return records


def _check_product_count(table: SheetTable, column: int) -> None:
    """Before the long work of reading the rows. A name that stands alone in its row may be a note."""
    rows = (cells for _, cells in table.rows if sum(not is_blank(cell) for cell in cells) > 1)
    names = {folded(text_of(cells[column])) for cells in rows if not is_blank(cells[column])}
    with fields.located(table.place):
        fields.check_count("products", len(names), fields.MAX_PRODUCTS)


def _rows(table: SheetTable) -> list[_ProductRow]:
    """In the order of their steps. A row with no product belongs to the one above."""
    columns = settled_columns(table)
    _check_product_count(table, columns["product"])
    records, merged = _records(table, columns), MergedCounts(table.place, table.merged)
    name, found, owners = "", [], {}
    rows_by_step: dict[tuple[str, float], int] = {}
    rows, sizes = table.distinct_rows(columns.values()), None
    kept = {row for row, _ in kept_rows([table], rows)}
    if "rate" in columns:
        demand = table.headings[columns["rate"]]
        sizes = LoadSizes.of(table, [demand.whole], is_chosen=bool(demand.roles))
    for row, cells in rows:
        reader = _RowReader(records, columns, row, cells)
        name = reader.name_in("product") or name
        if row not in kept:
            continue
        if all(is_blank(cells[column]) for role, column in columns.items() if role != "product"):
            continue  # a note, or a product's name above its steps
        if not name:
            raise reader.fault_in("product", "is empty. Name a product there.")
        if "rate" in columns and not is_nothing(cells[columns["rate"]]):
            merged.is_repeat(row, columns["rate"], folded(name), "demand")
        step = reader.step_number(name, rows_by_step)
        figures = records.record(row, cells, {}, f"product {shown(name)}, ")
        if sizes and "rate" in columns and not is_missing(cells[columns["rate"]]):
            figures["per_load"] = sizes.in_row(row, cells)
        found.append(_ProductRow(table.place, name, step, figures, reader.steps(figures)))
        owners[row] = folded(name)
    ask_of_variants(table, owners, columns.values())
    records.settle()
    if "rate" in columns and not sizes:
        check_are_loads(table, demand, (read.figures.get("rate", 0) for read in found))
    position = {name: i for i, name in enumerate(dict.fromkeys(folded(read.product) for read in found))}
    return sorted(found, key=lambda read: (position[folded(read.product)], read.step))


def _check_whole(products: dict[str, Record], steps: dict[str, list[_Step]], place: str) -> None:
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


def _variance(time: Record) -> float:
    return float(time.get("sd", time["mean"] * time.get("cv", time.get("phases", 1) ** -0.5)) ** 2)


def _added(first: Record, second: Record) -> Record:
    total = {"mean": first["mean"] + second["mean"]}
    if len(first | second) > 1:  # one of them says how it varies
        total["sd"] = (_variance(first) + _variance(second)) ** 0.5
    return total


def _joined(steps: list[_Step]) -> list[_Step]:
    """Steps in a row at one place are one stay there."""
    route: list[_Step] = []
    for place, time in steps:
        if route and folded(route[-1][0]) == folded(place):
            place, before = route.pop()
            if before and time and "mean" in before and "mean" in time:
                time = _added(before, time)
            time = time or before
        route.append((place, time))
    return route


def _products_have(names: list[str]) -> str:
    if len(names) == 1:
        return f"product {shown(names[0])} has"
    return f"product {shown(names[0])} and {len(names) - 1:,} more have"


def read_products(tables: Sequence[SheetTable]) -> list[Record]:
    """From a routing sheet, and any tables of demand. `times` has one time or None for each place of a `route`.

    Where demand is in pieces, so are the times. The rate is then in loads, and `per_load` has the pieces in one.
    """
    products: dict[str, Record] = {}
    steps: dict[str, list[_Step]] = defaultdict(list)
    rows = [row for table in tables for row in _rows(table)]
    spelt = spellings(row.product for row in rows)
    for row in rows:
        product = products.setdefault(folded(row.product), {"name": spelt[row.product]})
        steps[folded(row.product)] += row.steps
        for key in (*PRODUCT_FIGURES, "per_load"):
            if key in row.figures and product.setdefault(key, row.figures[key]) != row.figures[key]:
                raise InputError(
                    f"{row.place}the rows of {shown(row.product)} differ on its {key}. Give it once."
                )
    _check_whole(products, steps, tables[0].place)
    for key, product in products.items():
        product["route"], product["times"] = map(list, zip(*_joined(steps[key]), strict=True))
        for rate in product.keys() & {"rate", "min_throughput"}:
            product[rate] /= product.get("per_load", 1)
    return list(products.values())
