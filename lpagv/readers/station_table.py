"""A table with one row per station, turned into the keys of a scenario document."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, shown, warn
from lpagv.plant import fields, units
from lpagv.plant.scenario import TIMES
from lpagv.readers.cells import rate_unit, split_at_per, text_of, time_unit_of
from lpagv.readers.sheet import Table, cell_name, is_blank
from lpagv.readers.station_grid import REQUIRED, SHAPES, find_stations

_RATES = ("holding_cost", "min_throughput")


def _check_basis(column: str, note: str) -> None:
    """A header may state a basis that we would otherwise overlook."""
    parts = split_at_per(note)
    scaled = "%" in note or any(re.match(r"\d{2}", part) for part in parts[1:])
    if scaled or (column == "reward" and units.find_unit(parts[-1])):
        basis = {"reward": "per part", "holding_cost": "per part and unit of time"}.get(
            column, "in plain units"
        )
        raise InputError(f"{column} is given {basis}, not as {shown(note)}. Convert the column.")


@dataclass
class _Reader:
    table: Table
    columns: dict[str, int]
    given_unit: str | None
    faults: fields.Faults
    header_units: dict[str, str | None] = field(default_factory=dict)
    amounts: list[tuple[dict[str, Any], str, float, str | None, str]] = field(default_factory=list)

    def read_header_units(self) -> None:
        for column in (*TIMES, *_RATES, "reward"):
            if column in self.columns:
                heading = self.table.headings[self.columns[column]]
                with self.faults.at(f"{self.table.place}column {shown(heading.text)}: "):
                    _check_basis(column, heading.note)
                    if column != "reward":
                        self.header_units[column] = (time_unit_of if column in TIMES else rate_unit)(
                            heading.note
                        )

    def _cell(self, station: dict[str, Any], column: str, cell: object, place: str) -> None:
        notation = self.table.notation
        if column in TIMES:
            value, unit = notation.time(cell, self.table.headings[self.columns[column]].note)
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
        elif column in SHAPES:
            time, shape = SHAPES[column]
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
                elif column in REQUIRED:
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
    table, columns, rows = find_stations(path)
    faults = fields.Faults()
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
