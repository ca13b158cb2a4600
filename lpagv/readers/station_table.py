"""A table with one row per station, turned into the keys of a scenario document."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.plant import fields, units
from lpagv.plant.scenario import TIMES, check_station_count
from lpagv.readers.cells import rate_unit, text_of, time_unit_of
from lpagv.readers.sheet import HEADER_ROWS, Heading, Limits, Table, cell_name, is_blank, read_sheets

_LIMITS = Limits(rows=10_000, megabytes=16)
_RATES = ("holding_cost", "min_throughput")
_REQUIRED = (*TIMES, "buffer")
_SHAPES = {
    f"{time.removesuffix('_time')}_{shape}": (time, shape) for time in TIMES for shape in ("phases", "cv")
}
_COLUMNS = ("name", *TIMES, *_SHAPES, *fields.STATION_NUMBERS)
_SPELLINGS = {
    **{column.replace("_", ""): column for column in _COLUMNS},
    **{(time + shape).replace("_", ""): column for column, (time, shape) in _SHAPES.items()},
    **{time.removesuffix("_time"): time for time in TIMES},
    **dict.fromkeys(("station", "stationname"), "name"),
    "buffersize": "buffer",
    "minimumthroughput": "min_throughput",
}


def _column_of(heading: Heading) -> str | None:
    """Only a note of "cv" or "phases" changes which column it is."""
    return _SPELLINGS.get(heading.key + heading.note.casefold()) or _SPELLINGS.get(heading.key)


def _find_table(path: Path) -> Table:
    def is_header(headings: list[Heading]) -> bool:
        known = set(map(_column_of, headings)) - {None}
        return len(known) >= 3

    tables = [table for sheet in read_sheets(path, _LIMITS) if (table := sheet.table(is_header))]
    if not tables:
        raise InputError(
            f"{path}: no header was found in the first {HEADER_ROWS} rows. It needs the columns "
            f"{', '.join(_REQUIRED)}: lpagv init writes a template."
        )
    if len(tables) > 1:
        warn(
            f"{tables[0].place}this is the first of {len(tables)} sheets with a station table, and the only one read."
        )
    return tables[0]


def _columns(table: Table, faults: fields.Faults) -> dict[str, int]:
    columns: dict[str, int] = {}
    for number, heading in enumerate(table.headings):
        column = _column_of(heading)
        if column in columns:
            faults.add(f"{table.place}two columns hold {column}. Keep one of them.")
        elif column:
            columns[column] = number
        elif heading.text or any(not is_blank(cells[number]) for _, cells in table.rows):
            hint = suggest(heading.text.replace(" ", "_"), _COLUMNS)
            name = shown(heading.text) if heading.text else cell_name(0, number)[5:-1]
            warn(
                f"{table.place}the column {name} is ignored. {hint if hint.startswith('Did') else ''}".rstrip()
            )
    for column in _REQUIRED:
        if column not in columns:
            faults.add(f"{table.place}the column {column} is missing. Add it.")
    return columns


def _station_rows(table: Table, columns: dict[str, int]) -> list[tuple[int, list[object]]]:
    """Without the notes that people put under a table."""
    rows = list(table.rows)
    while rows:
        number, cells = rows[-1]
        filled = [text_of(cell) for cell in cells if not is_blank(cell)]
        figures = [cell for key in _REQUIRED if not is_blank(cell := cells[columns[key]])]
        is_note = len(filled) <= 2 and not any(text_of(cell)[0].isdigit() for cell in figures)
        if not is_note:
            break
        warn(f"{table.place}row {number} ({shown(filled[0])}) is not a station, and is ignored.")
        rows.pop()
    return rows


@dataclass
class _Reader:
    table: Table
    columns: dict[str, int]
    given_unit: str | None
    faults: fields.Faults
    header_units: dict[str, str | None] = field(default_factory=dict)
    amounts: list[tuple[dict[str, Any], str, float, str | None, str]] = field(default_factory=list)

    def read_header_units(self) -> None:
        for column in (*TIMES, *_RATES):
            if column in self.columns:
                heading = self.table.headings[self.columns[column]]
                with self.faults.at(f"{self.table.place}column {shown(heading.text)}: "):
                    self.header_units[column] = (time_unit_of if column in TIMES else rate_unit)(heading.note)

    def _cell(self, station: dict[str, Any], column: str, cell: object, place: str) -> None:
        notation = self.table.notation
        if column in TIMES:
            value, unit = notation.time(cell)
            amount = fields.number(column, value, positive=True)
            self.amounts.append(
                (station[column], "mean", amount, unit or self.header_units.get(column), place)
            )
        elif column in _RATES:
            value, rest = notation.split(cell)
            unit = (
                (rate_unit(rest) or units.unit(rest, "its unit")) if rest else self.header_units.get(column)
            )
            self.amounts.append((station, column, fields.number(column, value, least=0), unit, place))
        elif column in _SHAPES:
            time, shape = _SHAPES[column]
            value, rest = notation.split(cell)
            in_percent = rest == "%" or ("%" in self.table.headings[self.columns[column]].note and value > 2)
            value = value / 100 if in_percent else notation.number(cell)
            station[time][shape] = (
                fields.phases(value, column) if shape == "phases" else fields.number(column, value, least=0)
            )
        else:
            value = notation.number(cell)
            station[column] = fields.STATION_NUMBERS[column](int(value) if value.is_integer() else value)

    def station(self, row: int, cells: list[object]) -> dict[str, Any]:
        station: dict[str, Any] = {time: {} for time in TIMES}
        if "name" in self.columns and not is_blank(name := cells[self.columns["name"]]):
            station["name"] = text_of(name)
        for column, number in self.columns.items():
            owner = f"station {shown(station['name'])}, " if "name" in station else ""
            place = f"{self.table.place}{cell_name(row, number)} ({owner}{column}): "
            with self.faults.at(place):
                if (
                    column != "name"
                    and not is_blank(cells[number])
                    and text_of(cells[number]) not in ("-", "\u2013")
                ):
                    self._cell(station, column, cells[number], place)
                elif column in _REQUIRED:
                    raise InputError("it is empty. Fill it in.")
                elif column in ("reward", "holding_cost"):
                    warn(f"{place}it is empty, so it counts as {1 if column == 'reward' else 0}.")
        return station

    def settle_units(self) -> str | None:
        """Bring all times and rates into the plant's unit, and return that."""
        in_headers = [unit for column in TIMES if (unit := self.header_units.get(column))]
        own = [unit for _, _, _, unit, _ in self.amounts if unit]
        plant = self.given_unit or next(iter(in_headers + own), None)
        for holder, key, amount, unit, place in self.amounts:
            if amount and plant and not unit and not self.given_unit and len(set(in_headers)) != 1:
                raise InputError(
                    f"{place}{amount:g} has no unit, but other cells have. Put one in the header, or pass --time-unit."
                )
            ratio = units.SECONDS[unit] / units.SECONDS[plant] if unit and plant and unit != plant else 1
            holder[key] = (
                float(f"{amount * ratio if key == 'mean' else amount / ratio:.15g}") if ratio != 1 else amount
            )
        return plant


def table_document(path: Path, agvs: int | None, time_unit: str | None) -> dict[str, Any]:
    table, faults = _find_table(path), fields.Faults()
    columns = _columns(table, faults)
    faults.raise_any()
    rows = _station_rows(table, columns)
    with faults.at(table.place):
        if not rows:
            raise InputError("there is no station under the header. Add a row for each.")
        check_station_count(len(rows))
    faults.raise_any()
    if agvs is None:
        faults.add(f"{path}: a station table has no fleet size. Pass it, such as --agvs 2.")
    reader = _Reader(table, columns, time_unit, faults)
    reader.read_header_units()
    document: dict[str, Any] = {"agvs": agvs, "stations": [reader.station(*row) for row in rows]}
    with faults.at(""):
        if unit := reader.settle_units():
            document["time_unit"] = unit
    faults.raise_any()
    return document
