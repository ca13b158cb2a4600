"""A fleet that already runs: its log of missions, and the plant that the log's files give with any fitted keys."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LpagvWarning, warn
from lpagv.files import PathLike
from lpagv.plant.missions import Missions
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import Scenario
from lpagv.readers.demand.mission_columns import with_mission_columns
from lpagv.readers.demand.missions import LeftOut, missions_in
from lpagv.readers.document import scenario_from
from lpagv.readers.keys import Record
from lpagv.readers.linking.book import Book, book_in
from lpagv.readers.linking.linked import linked
from lpagv.readers.linking.linked_travel import linked_travel
from lpagv.readers.linking.table_document import table_document
from lpagv.readers.load import without_collecting
from lpagv.readers.options import KEY_OPTIONS, Options, with_options
from lpagv.readers.reading import Reading, warn_of_unused_options

_NOT_BUILT = ("round", "stations", "products", "day", "places", "capacity")
_FITTED = {
    "": ("availability", "traffic_factor", "efficiency", "policy", "caution"),
    "travel": ("speed", "empty_speed", "handling_time", *STOP_TIMES, "cv", "phases"),
}
OPTIONS_OF_NO_USE = [
    *(
        option
        for option, (table, key) in KEY_OPTIONS.items()
        if key.name in _FITTED.get(table, ()) or table == "round"
    ),
    *("capacity", "stations", "products", "day", "max_phases", "per_load", "spread"),
]


@dataclass(frozen=True)
class RunningFleet:
    missions: Missions
    left_out: LeftOut
    given: Record  # the keys that the user gave, with the orders as they were read
    travel: Record | None  # the same of the trips. With None, they are to be fitted
    reading: Reading

    def plant(self, keys: Record) -> Scenario:
        """With these keys of a scenario. Times under travel take the place of the user's trips."""
        document = self.given | keys
        if "runtime" not in document.get("battery", {}):  # options alone make no battery
            document.pop("battery", None)
        travel = keys["travel"] if "times" in keys["travel"] else (self.travel or {}) | keys["travel"]
        with self.reading.asking():
            travel, plan = linked_travel(travel, document, self.reading)
            return scenario_from(document | {"travel": travel}, self.reading, plan)

    def trial(self, keys: Record) -> Scenario:
        """The same for keys that are not final, so nothing is said of them."""
        with warnings.catch_warnings(action="ignore", category=LpagvWarning):
            return self._without_dues.plant(keys)

    @cached_property
    def _without_dues(self) -> "RunningFleet":
        """A trial may be too slow for them."""
        given = {key: value for key, value in self.given.items() if key != "due"}
        return replace(self, given=given | {"orders": replace(given["orders"], dues=None)})

    def close(self) -> None:
        """After the last plant, whose reading may have used a choice."""
        self.reading.name_unread_sheets()
        self.reading.warn_of_unused_keys()
        warn_of_unused_options(self.reading.options, f"{self.reading.path}: ")
        self.reading.close()


def _without_what_is_fitted(document: Record, file: Path) -> Record:
    if refused := [key for key in _NOT_BUILT if document.get(key) not in (None, 1)]:  # a capacity may be 1
        raise InputError(
            f"{file}: calibrate fits AGVs that carry one load at a time, as the log orders them. It is not built for "
            f"{' and '.join(refused)}. Drop that."
        )
    tables = {"": document, "travel": document["travel"]}
    if dropped := [
        key for name, keys in _FITTED.items() for key in keys if tables[name].pop(key, None) is not None
    ]:
        warn(f"calibrate takes {', '.join(dropped)} from the log, so what you gave has no effect.")
    return document


def _log_in(reading: Reading) -> tuple[Record, Book]:
    """The keys beside it, and the file that holds it."""
    if not reading.is_table:
        raise InputError(f"{reading.path}: calibrate reads a log of missions. Name its .csv or .xlsx file.")
    document: Record = {"travel": {}, "orders": reading.path} | table_document(reading)
    book = book_in(reading.file(document["orders"]), reading)
    with_mission_columns(book.orders()[0])  # what it lacks is told before a long log is read
    document.pop("flows", None)
    reading.time_unit = reading.time_unit or "min"
    return _without_what_is_fitted(with_options(document, reading.path, reading.options), reading.path), book


def read_running_fleet(path: PathLike, **options: Any) -> RunningFleet:
    """`options` are those of `load`."""
    reading = Reading(Path(path), Options.of(**options))
    with without_collecting(), reading.asking():
        document, book = _log_in(reading)
        travel = document.pop("travel")
        document, _ = linked(document, reading)
        assert book.read_orders
        log, columns = document["orders"], book.read_orders.rows.log
        missions, left_out = missions_in(book.read_orders, log)
    # The scenario does not name the columns of the missions, so one of those might pass for this one.
    ready = {"ready": columns.table.headings[columns.by_role["ready"]].text}
    choices = {**log.file.choices, "columns": log.file.choices.get("columns", {}) | ready}
    document["orders"] = replace(log, file=replace(log.file, choices=choices))
    if reading.file(travel["file"]) != book.path or book.has_trips:
        return RunningFleet(missions, left_out, document, travel, reading)
    if unused := travel.keys() - {"file"}:
        warn(
            f"{', '.join(sorted(unused))}: this has no effect, since there is no table of trips or floor plan."
        )
    return RunningFleet(missions, left_out, document, None, reading)
