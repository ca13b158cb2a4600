"""A routing sheet: a row for each step of each product, or a row for each product with its whole route."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.readers.keys import Record
from lpagv.readers.options import Reading
from lpagv.readers.stations.routing_columns import PRODUCT_FIGURES, ROLES, is_demand, settled_columns
from lpagv.readers.tables.cells import (
    cell_name,
    folded,
    is_blank,
    is_missing,
    is_nothing,
    spellings,
    text_of,
)
from lpagv.readers.tables.merges import MergedCounts
from lpagv.readers.tables.records import Records
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import note_source

_Step = tuple[str, Record | None]  # a place, and the time there
# In a route; the first found counts.
_SEPARATORS = ("[-=]*>|→|⇒", "[;|]", "[,、]", " [-\u2013] ", "[-\u2013]", " ")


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


def _records(table: SheetTable, columns: dict[str, int], reading: Reading, bare_unit: str | None) -> Records:
    keys = [
        key
        for key in columns
        if key in PRODUCT_FIGURES or (key.startswith("processing_") and "place" in columns)
    ]
    records = Records(table, {key: columns[key] for key in keys}, reading, bare_unit)
    roles = {
        role.replace("rate", "demand"): columns[role] for role in sorted(columns, key=columns.__getitem__)
    }
    note_source(reading, "demand" if is_demand(table.headings) else "routing", table, roles, ROLES)
    return records


def _check_product_count(table: SheetTable, column: int) -> None:
    """Before the long work of reading the rows. A name that stands alone in its row may be a note."""
    rows = (cells for _, cells in table.rows if sum(not is_blank(cell) for cell in cells) > 1)
    names = {folded(text_of(cells[column])) for cells in rows if not is_blank(cells[column])}
    faults = fields.Faults()
    with faults.at(table.place):
        fields.check_count("products", len(names), fields.MAX_PRODUCTS)
    faults.raise_any()


def _rows(
    table: SheetTable, reading: Reading, bare_unit: str | None, time_unit: str | None
) -> list[_ProductRow]:
    """In the order of their steps. A row with no product belongs to the one above."""
    columns = settled_columns(table)
    _check_product_count(table, columns["product"])
    records, merged = _records(table, columns, reading, bare_unit), MergedCounts(table.place, table.merged)
    name, found = "", []
    rows_by_step: dict[tuple[str, float], int] = {}
    for row, cells in table.distinct_rows(columns.values()):
        reader = _RowReader(records, columns, row, cells)
        name = reader.name_in("product") or name
        if all(is_blank(cells[column]) for role, column in columns.items() if role != "product"):
            continue  # a note, or a product's name above its steps
        if not name:
            raise reader.fault_in("product", "is empty. Name a product there.")
        if "rate" in columns and not is_nothing(cells[columns["rate"]]):
            merged.is_repeat(row, columns["rate"], folded(name), "demand")
        step = reader.step_number(name, rows_by_step)
        figures = records.record(row, cells, {}, f"product {shown(name)}, ")
        found.append(_ProductRow(table.place, name, step, figures, reader.steps(figures)))
    records.settle(time_unit)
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


def read_products(
    tables: Sequence[SheetTable], reading: Reading, bare_unit: str | None, time_unit: str | None
) -> list[Record]:
    """From a routing sheet, and any tables of demand. `times` has one time or None for each place of a `route`."""
    products: dict[str, Record] = {}
    steps: dict[str, list[_Step]] = defaultdict(list)
    rows = [row for table in tables for row in _rows(table, reading, bare_unit, time_unit)]
    spelt = spellings(row.product for row in rows)
    for row in rows:
        product = products.setdefault(folded(row.product), {"name": spelt[row.product]})
        steps[folded(row.product)] += row.steps
        for key in PRODUCT_FIGURES:
            if key in row.figures and product.setdefault(key, row.figures[key]) != row.figures[key]:
                raise InputError(
                    f"{row.place}the rows of {shown(row.product)} differ on its {key}. Give it once."
                )
    _check_whole(products, steps, tables[0].place)
    for key, product in products.items():
        product["route"], product["times"] = map(list, zip(*_joined(steps[key]), strict=True))
    return list(products.values())
