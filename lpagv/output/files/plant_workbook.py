"""Writes a whole plant as a workbook. Its rows and columns are the keys of a scenario, and come from their schema."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isclose
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LpagvError
from lpagv.files import written_whole
from lpagv.output.files.scenario import Written
from lpagv.output.sheets import Page, write_pages
from lpagv.plant import units
from lpagv.plant.parts import TIMES, Flow, Place, Product, Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.schema import Form, Key, keys_of
from lpagv.readers.charts.matrix import label
from lpagv.readers.choices import CHOICES
from lpagv.readers.keys import Record, value_of
from lpagv.readers.linking.settings import SETTINGS
from lpagv.readers.load import load

_Row = list[object]
_EXPLANATIONS = {
    "Settings": "What holds for the whole plant. A blank value has its default. Any value may carry its own unit.",
    "Loads": "A row for each flow. For the loads, unlimited is an endless supply, and all is what a machine makes.",
    "Trips": "One way, from the place on the left. A missing one is the shortest chain of the others.",
    "Stations": "Optional: the machines. A time varies much, unless its cv is given, or a range: { min = 4, max = 8 }",
    "Products": "Optional, in place of the loads: a row for each step of a route. Fill in the demand once a product.",
    "Places": "Optional: those with docks or times of their own.",
    "Day": "Optional: a factor on all loads, from each start until the next, such as 06:00 and 1.5.",
}
_SAMPLES = "Samples"  # the sheet of measured times
_HEADERS = {"mtbf": "MTBF", "mttr": "MTTR"}
_PERIODS = {"h": "hour", "d": "24 h"}  # "per day" would leave its working hours open
_SELDOM_SET = {*CHOICES, "route", "vehicle", "load_set", "layout", "points", "made_for"}
_UNITS = {Form.TIME: "{time}", Form.SPEED: "{length}/{time}", Form.ACCELERATION: "{length}/{time}2"}
_HOUR, _DAY = units.SECONDS["h"], units.SECONDS["d"]


def _inline(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_inline(item)}' for key, item in value.items())} }}"
    return json.dumps(value)


def _cell(value: object) -> object:
    """A number that a spreadsheet would round stays text."""
    if isinstance(value, Mapping):
        return _inline({"sheet": _SAMPLES} | {**value} if "where" in value else value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return repr(value) if isinstance(value, float) and float(f"{value:.15g}") != value else value


def _short(number: float) -> float:
    return float(f"{number:.10g}")


@dataclass
class _Sheets:
    document: Record

    def __post_init__(self) -> None:
        self.unit: str | None = self.document.get("time_unit")
        self.travel: Record = self.document.get("travel", {})
        self.length: str = self.travel.get("distance_unit", "m")

    def _column(self, key: Key, title: str, values: Sequence[Any]) -> _Row:
        """With its header. Rates are per hour, where that gives the very same numbers."""
        if self.unit and key.form in (Form.TIME, Form.RANDOM_TIME):
            title += f" ({self.unit})"
        if self.unit and key.form is Form.RATE:
            seconds, period = units.SECONDS[self.unit], self.unit
            hourly = {v: _short(v * _HOUR / seconds) for v in values if isinstance(v, int | float)}
            if key.name != "holding_cost" and all(rate * seconds / _HOUR == v for v, rate in hourly.items()):
                values, period = [hourly.get(value, value) for value in values], "h"
            per = f"per {_PERIODS.get(period, period)}"
            title += f" {per}" if key.name == "rate" else f" ({per})"
        return [title, *map(_cell, values)]

    def _table(self, keys: Mapping[str, Key], records: Sequence[Record], **titles: str) -> list[_Row]:
        columns = []
        for name, key in keys.items():
            values = [record.get(name) for record in records]
            title = (_HEADERS | titles).get(name) or name.replace("_", " ").capitalize()
            if name != "processing_time":
                columns.append(self._column(key, title, values))
                continue
            times = [
                value if isinstance(value, dict) and "cv" in value else {"mean": value} for value in values
            ]
            columns.append(self._column(key, title, [time["mean"] for time in times]))
            columns.append(["Processing cv", *(_cell(time.get("cv")) for time in times)])
        return list(map(list, zip(*columns, strict=True)))

    def _in_a_plain_unit(self, key: Key, value: Any) -> tuple[object, str | None]:
        """The first in which it is a short number, and reads back as the same."""
        if key.form is Form.LENGTH:
            return value, "m"
        if not self.unit or isinstance(value, str) or key.form not in _UNITS:
            return value, None
        spelt = [
            _UNITS[key.form].format(length=self.length, time=time) for time in (self.unit, "s", "min", "h")
        ]
        for unit in spelt if value else ():
            number = _short(value / value_of(key, f"1 {unit}", self.unit, self.length))
            if value_of(key, f"{number!r} {unit}", self.unit, self.length) == value:
                return number, unit
        return value, None if value else spelt[0]

    def _setting_rows(self, title: str, key: Key, value: Any) -> Iterator[_Row]:
        if key.form is Form.PAIRS and value:
            pairs = (
                (name, items if isinstance(items, tuple | list) else [items]) for name, items in value.items()
            )
            value = [f"{name}={item}" for name, items in pairs for item in items]
        elif key.form is Form.PLACES and isinstance(value, list):
            value = ", ".join(
                '"{}"'.format(name.replace('"', '""')) if {*name} & {*',"'} else name for name in value
            )
        if value is not None or key.name not in _SELDOM_SET:
            for item in value if isinstance(value, list) else [value]:
                number, unit = self._in_a_plain_unit(key, item)
                yield [title, _cell(number), unit, key.sentence]

    def settings(self) -> list[_Row]:
        document: Record = self.document | {"day": {} if self._day_starts() else self.document.get("day", {})}
        rows: list[_Row] = [["Setting", "Value", "Unit", "Meaning"]]
        for title, (table, key) in SETTINGS.items():
            value = (document.get(table, {}) if table else document).get(key.name)
            if key.name == "traffic":
                value = document["traffic"] is not False if "traffic" in document else None
            if self.travel or table not in ("travel", "round", "traffic"):
                rows += self._setting_rows(title, key, value)
        return rows

    def loads(self) -> list[_Row]:
        machines = {station["name"] for station in self.document.get("stations", [])}
        flows = [
            flow if "share" in flow else {"rate": "all" if flow["from"] in machines else "unlimited"} | flow
            for flow in self.document.get("flows", [])
        ]
        return self._table(keys_of(Flow), flows, rate="Loads", cv="CV")

    def trips(self) -> list[_Row]:
        """As a matrix where all are listed. In one with gaps or zeros, those would need explaining."""
        title = f"Distance ({self.length})"
        if "times" in self.travel:
            title = f"Travel time ({self.unit})" if self.unit else "Travel time"
        table: dict[str, Record] = self.travel.get("times") or self.travel.get("distances", {})
        listed = [
            [origin, end, _cell(length)] for origin, row in table.items() for end, length in row.items()
        ]
        is_whole = len(table) > 2 and all({*row} == table.keys() - {origin} for origin, row in table.items())
        if (
            not is_whole
            or not all(length for *_, length in listed)
            or any(label(name) != name for name in table)
        ):
            return [["From", "To", title], *listed]
        return [
            [title, *table],
            *([origin, *map(_cell, map(row.get, table))] for origin, row in table.items()),
        ]

    def stations(self) -> list[_Row]:
        keys = {
            name: key for name, key in keys_of(Station).items() if not self.travel or name not in TIMES[1:]
        }
        return self._table(keys, self.document.get("stations", []), name="Station")

    def products(self) -> list[_Row]:
        machines, steps = {station["name"] for station in self.document.get("stations", [])}, []
        for product in self.document.get("products", []):
            times = iter(product.get("processing_times", ()))
            for number, place in enumerate(product["route"], 1):
                step = {
                    "step": number,
                    "place": place,
                    "processing_time": next(times, None) if place in machines else None,
                }
                steps.append((product if number == 1 else {"name": product["name"]}) | step)
        own = {name: key for name, key in keys_of(Product).items() if not key.is_fixed}
        name = own.pop("name")
        keys = {
            "name": name,
            "step": name,
            "place": name,
            "processing_time": keys_of(Station)["processing_time"],
        }
        return self._table(keys | own, steps, name="Product", place="Machine", rate="Demand", cv="Arrival cv")

    def places(self) -> list[_Row]:
        places = [{"name": name} | keys for name, keys in self.document.get("places", {}).items()]
        return self._table(keys_of(Place), places, name="Place")

    def _day_starts(self) -> list[str]:
        """None are given where the clock cannot tell its periods."""
        day = self.document.get("day", {})
        if not self.unit or "start" not in day or len(day["demand"]) < 2:
            return []
        start, period = (day[key] * units.SECONDS[self.unit] / 60 for key in ("start", "period"))
        if start % 1 or period % 1 or start * 60 >= _DAY or period * 60 * len(day["demand"]) > _DAY:
            return []
        minutes = (int(start + period * number) % (24 * 60) for number in range(len(day["demand"])))
        return ["{:02}:{:02}".format(*divmod(minute, 60)) for minute in minutes]

    def day(self) -> list[_Row]:
        factors = list(map(_cell, self.document.get("day", {}).get("demand", ())))
        if (starts := self._day_starts()) or not factors:
            return [["Start", "Factor"], *map(list, zip(starts, factors, strict=True))]
        return [["Factor"], *([factor] for factor in factors)]

    def pages(self) -> dict[str, Page]:
        tables = {
            "Settings": self.settings,
            "Stations": self.stations,
            "Places": self.places,
            "Day": self.day,
        }
        if self.travel:
            first = {
                "Settings": self.settings,
                "Loads": self.loads,
                "Trips": self.trips,
                "Stations": self.stations,
            }
            tables = first | {"Products": self.products} | tables
        titles = {"Trips": "Travel times" if "times" in self.travel else "Distances"}
        return {
            titles.get(title, title): Page(_EXPLANATIONS[title], rows()) for title, rows in tables.items()
        }


def blank_pages() -> dict[str, Page]:
    """The tables of a plant, with no rows."""
    pages = _Sheets({"time_unit": "min", "travel": {"distances": {}}}).pages()
    return {title: page for title, page in pages.items() if title != "Settings"}


def _difference(one: Any, other: Any, key: str = "") -> str | None:
    """The first key at which two documents differ by more than rounding."""
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        pairs = [(one.get(name), other.get(name), f"{key}.{name}") for name in {**one, **other}]
    elif isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other):
        pairs = [(*pair, key) for pair in zip(one, other, strict=True)]
    else:
        are_numbers = isinstance(one, int | float) and isinstance(other, int | float)
        return None if one == other or (are_numbers and isclose(one, other, rel_tol=1e-12)) else key[1:]
    return next(filter(None, (_difference(*pair) for pair in pairs)), None)


def write_plant_workbook(scenario: Scenario, path: Path) -> None:
    """It is read back first, since tables take some names for what they are not, such as a place called Total."""
    written = Written(scenario, path, names_its_plan=True)
    pages = _Sheets(written.document).pages()
    if written.samples:
        pages[_SAMPLES] = Page("", [("series", "time"), *written.samples])
    with written_whole(path) as scratch, warnings.catch_warnings(action="ignore"):
        write_pages(scratch, pages)
        try:
            again = Written(load(scratch), path, names_its_plan=True)
            key = _difference(
                written.document | {"samples": written.samples}, again.document | {"samples": again.samples}
            )
        except LpagvError as error:
            key = f"names ({str(error).replace(str(scratch), path.name).splitlines()[0]})"
        if key:
            raise InputError(
                f"{path}: a workbook would not give back this plant's {key}. Write a .toml instead."
            )
