"""Puts the tables and the floor plan that a scenario names into its document, as if they were typed there."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeGuard

from lpagv.errors import InputError, shown, warn, warn_no_effect
from lpagv.plant import fields, units
from lpagv.plant.floor import FloorPlan
from lpagv.plant.scenario import KEYS
from lpagv.readers.charts.figures import flows_in
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.demand.day import day_in
from lpagv.readers.demand.orders import orders_in
from lpagv.readers.keys import Record, value_of
from lpagv.readers.layouts.track import Track
from lpagv.readers.linking.book import Book, star_table
from lpagv.readers.linking.choices import KEYS as CHOICE_KEYS, Choices
from lpagv.readers.options import Reading, period_of
from lpagv.readers.stations.joining import (
    check_timed,
    loaded_trips_in,
    places_in,
    spell_alike,
    time_the_routes,
)
from lpagv.readers.stations.routing import has_demand, read_products
from lpagv.readers.stations.table import read_stations
from lpagv.readers.tables import ENDINGS
from lpagv.readers.tables.cells import folded, text_of
from lpagv.readers.tables.files import check_sheet_exists, read_sheets
from lpagv.readers.tables.sheet import Sheet

_PLAN_ENDINGS = (".json", ".geojson", ".lif", ".xml", ".yaml", ".yml")
PLAN_KEYS = ("vehicle", "load_set", "route", "layout")
SPEEDS = ("speed", "empty_speed")
_LISTED = 9  # names in a message


def _distance_unit(travel: Record) -> str | None:
    if "distance_unit" not in travel:
        return None
    return units.length_unit(travel["distance_unit"])


def _keys_of_reading(travel: Record) -> tuple[tuple[str, object], ...]:
    """Those that decide what is read of a floor plan."""
    deciding = (*PLAN_KEYS, "two_way", "distance_unit", *SPEEDS)
    return tuple((key, value) for key, value in travel.items() if key in deciding)


def _names_file(value: object) -> TypeGuard[str | Path]:
    return isinstance(value, str | Path)


@dataclass
class Linker:
    """A file is named by text, relative to the scenario, or by a `Path`, as it stands."""

    path: Path
    reading: Reading
    bare_unit: str | None
    time_unit: str | None
    choices: Choices
    plan: FloorPlan | None = None  # that the trips were measured on
    log_file: Path | None = None  # the one that may hold a log of orders
    _books: dict[Path, Book] = field(default_factory=dict)
    _loads: Chart | None = None

    def _file(self, name: str | Path) -> Path:
        return name if isinstance(name, Path) else self.path.parent / name.replace("\\", "/")

    def sheets(self, name: str | Path) -> list[Sheet]:
        return read_sheets(self._file(name), self.reading)

    def book(self, name: str | Path) -> Book:
        if (file := self._file(name)) not in self._books:
            sheets = self.sheets(name)
            if file == self.log_file:
                self._books[file] = Book.with_logs(
                    file, sheets, self.choices, is_named_as_log=file != self.path
                )
            else:
                self._books[file] = Book.of(file, sheets, self.choices)
        return self._books[file]

    def look_for_log_in(self, name: object) -> None:
        """With None, look for none. What was read before is then read again, with every list as a chart."""
        self.log_file = self._file(name) if _names_file(name) else None
        self._books.clear()

    def check_choices(self, tables: Iterable[object], travel: object) -> None:
        """Before all else, as a slip in a sheet's or a column's name causes other faults. Not all need name files."""
        files = dict.fromkeys(self._file(name) for name in tables if isinstance(name, str | Path))
        sheets = [sheet for file in files for sheet in self.sheets(file)]
        check_sheet_exists(sheets, self.choices.sheet)
        if (
            self.choices.columns
            and isinstance(travel, str | Path)
            and (file := self._file(travel)) not in files
        ):
            if file.suffix.lower() in ENDINGS:
                sheets += self.sheets(file)
            elif file.suffix.lower() not in _PLAN_ENDINGS:
                return  # it may be a table, and hold the column
        self.choices.check_headers_exist(sheets)

    def _flows(self, book: Book) -> list[Record]:
        if not (chart := book.loads):
            book.explain_missing_loads()
            raise InputError(
                f"{book.path}: it has no chart of loads. That is a matrix, or has the columns from, to and loads."
            )
        self._loads = chart
        return flows_in(chart, self.reading, self.bare_unit, self.time_unit)

    def _orders(self, given: Record) -> Record:
        """The key orders, or for a log with no times, flows."""
        if not _names_file(name := given["orders"]):
            raise InputError(f'{self.path}: orders must name a table, such as "log.csv".')
        if given.get("flows") or given.get("products"):
            raise InputError(f"{self.path}: orders stand in place of flows and products. Keep one of them.")
        if not (log := self.book(name).log()):
            self.book(name).check_first_rows()
            raise InputError(
                f"{self._file(name)}: it has no log of orders. That has a row for each, with the columns from, to and "
                "time, and no rates. Name other headers as in --column from=HEADER."
            )
        if self.reading.per:
            self.reading.used.add("per")
        per = self.reading.per or given.get("per")
        with fields.located(f"{self.path}: "):
            if per is not None:
                period_of("per", per)
        return orders_in(log, self.reading, per, self.bare_unit, self.time_unit)

    def _products(self, book: Book, demand: object) -> list[Record]:
        """`demand` may name a file of its own, which takes the place of the tables of demand in `book`."""
        if not (routing := book.table("products")):
            raise InputError(
                f"{book.path}: it has no routing sheet. That has the columns product, step, machine, time and demand."
            )
        tables = book.tables_of("demand")
        if demand is not None:
            if not isinstance(demand, str | Path):
                raise InputError(f'{self.path}: demand must name a table, such as "demand.csv".')
            if not (tables := self.book(demand).tables_of("demand")):
                raise InputError(
                    f"{self._file(demand)}: it has no table of demand. That has the columns product and demand."
                )
        return read_products([routing, *tables], self.reading, self.bare_unit, self.time_unit)

    def has_demand(self, name: str | Path) -> bool:
        tables = self.book(name).tables
        return bool(tables["demand"]) or any(map(has_demand, tables["products"]))

    def _stations(self, name: str | Path, places: list[str]) -> list[Record]:
        file = self._file(name)
        if places:
            table, columns = self.book(name).table("stations"), "machine and cycle time"
        else:
            table = star_table(self.sheets(name), self.choices)
            columns = "processing_time, delivery_time, return_time and buffer"
        if not table:
            raise InputError(f"{file}: it has no table of stations. That has the columns {columns}.")
        stations, records = read_stations(table, self.reading, self.bare_unit, places)
        records.settle(self.time_unit)
        used = set(map(folded, places))
        idle = [station for station in stations if places and folded(station.get("name", "")) not in used]
        if idle:
            names = ", ".join(shown(station.get("name", "")) for station in idle[:_LISTED])
            if len(idle) > _LISTED:
                names += ", ..."
            if len(idle) == len(stations):
                raise InputError(
                    f"{table.place}no flow or route names any of {names}. Name the places alike."
                )
            warn(f"{table.place}no flow or route names {names}, so that is left out.")
        return [station for station in stations if station not in idle]

    def _travel(self, travel: Record, document: Record) -> Record:
        from lpagv.readers.layouts.opening import chart_track, read_track

        travel, name = dict(travel), travel["file"]
        if not isinstance(name, str | Path):
            raise InputError(
                f'{self.path}: travel: file must be a name such as "hall.csv", not {shown(name)}.'
            )
        if "times" in travel or "distances" in travel:
            raise InputError(f"{self.path}: travel: a file and a list both give the trips. Keep one of them.")
        file = self._file(travel.pop("file"))
        keys = _keys_of_reading(travel)
        options = {key: text_of(travel.pop(key)) for key in PLAN_KEYS if key in travel}
        length = _distance_unit(travel)
        bare = {"time": self.bare_unit, "distance": length}
        if not length and any(word in str(travel.get("speed")).casefold() for word in ("ft", "feet", "fpm")):
            bare["distance"] = "ft"
        how = {"has_speed": "speed" in travel, "two_way": bool(travel.pop("two_way", False))}
        variant = options.pop("layout", None)
        if file in self._books:
            track = chart_track(self._books[file], self.reading, self._loads, variant, bare, **how)
        else:
            track = read_track(file, self.reading, self.choices, variant, bare, **how)
        if "distance" not in bare and not length:
            warn(f"{file}: the figures have no unit, so they are read as feet, like the speed.")
        with fields.located(f"{file}: "):
            travel = self._with_trips(travel, track, document, options, units.metres_in(length or "m") or 1)
        if self.plan:
            self.plan = replace(self.plan, file=file, keys=keys)
        return travel

    def _routed(
        self, travel: Record, track: Track, document: Record, options: Record, metres: float
    ) -> tuple[str, dict[tuple[str, str], float]]:
        """The trips on a floor plan, in metres or seconds."""
        from lpagv.readers.layouts.routes import Router
        from lpagv.readers.layouts.travel import routed_trips

        seconds = units.SECONDS[self.time_unit or "s"]
        speeds = {
            key: value_of(KEYS[key], travel[key], self.time_unit, _distance_unit(travel)) * metres / seconds
            for key in SPEEDS
            if key in travel
        }
        router = Router(track, speeds.get("speed"), options.get("load_set"), options.get("route"))
        carried = loaded_trips_in(document, may_have_tours=self.reading.may_have_tours)
        kind, trips, self.plan = routed_trips(
            router, places_in(document), carried, options, speeds.get("empty_speed")
        )
        if kind == "times" and not self.time_unit:
            raise InputError(
                'its trips take seconds, but the plant has no unit. Set time_unit, such as "min".'
            )
        return kind, trips

    def _with_trips(
        self, travel: Record, track: Track, document: Record, options: Record, metres: float
    ) -> Record:
        """`metres` is the plant's unit of distance."""
        from lpagv.readers.layouts.travel import listed_trips

        if track.direct:
            warn_no_effect("a table's trips are taken as they are", **options)
            kind, trips = listed_trips(track, places_in(document))
        else:
            kind, trips = self._routed(travel, track, document, options, metres)
        unit = metres
        if kind == "times":
            if track.direct:
                warn_no_effect("the table holds times, not distances", speed=travel.get("speed"))
            travel = {key: value for key, value in travel.items() if key not in (*SPEEDS, "distance_unit")}
            unit = units.SECONDS[self.time_unit or "s"]
        elif "speed" not in travel:
            raise InputError('it holds distances. Give the AGVs\' speed, such as --speed "50 m/min".')
        if self.plan:
            self.plan = replace(self.plan, unit=unit)
        table = travel.setdefault(kind, {})
        for (origin, destination), value in trips.items():
            table.setdefault(origin, {})[destination] = float(f"{value / unit:.15g}")
        return travel

    def _linked_travel(self, given: Record, document: Record) -> Record:
        travel = {key: value for key, value in given.items() if key != "sheet"}
        if not isinstance(travel.get("two_way", False), bool):
            raise InputError(f"{self.path}: travel: two_way must be true or false.")
        if "file" in travel:
            return self._travel(travel, document)
        return _both_ways(travel)

    def linked(self, given: Record) -> Record:
        document = {
            key: value for key, value in given.items() if key not in (*CHOICE_KEYS, "demand", "orders", "per")
        }
        if "orders" in given:
            document |= self._orders(given)
        elif "per" in given:
            raise InputError(
                f'{self.path}: per is the span of a log. Name one, as in orders = "log.csv", or drop per.'
            )
        if _names_file(day := given.get("day")):
            document["day"] = day_in(self._file(day), self.sheets(day), self.reading)
        flows, products, stations = map(given.get, ("flows", "products", "stations"))
        if _names_file(flows):
            document["flows"] = self._flows(self.book(flows))
        if _names_file(products):
            document["products"] = self._products(self.book(products), given.get("demand"))
        elif "demand" in given:
            raise InputError(
                f'{self.path}: demand goes with a routing sheet. Name one, as in products = "routing.csv".'
            )
        if _names_file(stations):
            document["stations"] = self._stations(stations, places_in(document))
        if any(map(_names_file, (flows, products, stations, given.get("orders")))):
            spell_alike(document)
        if _names_file(products):
            time_the_routes(document)
        if _names_file(stations):
            check_timed(document, self._file(stations))
        if isinstance(travel := document.get("travel"), dict):
            document["travel"] = self._linked_travel(travel, document)
        return document


def _both_ways(given: Record) -> Record:
    travel = {key: value for key, value in given.items() if key != "two_way"}
    for kind in ("times", "distances") if given.get("two_way") else ():
        table = travel.get(kind)
        if isinstance(table, dict) and all(isinstance(row, dict) for row in table.values()):
            travel[kind] = {origin: dict(row) for origin, row in table.items()}
            for origin, row in table.items():
                for destination, value in row.items():
                    travel[kind].setdefault(destination, {}).setdefault(origin, value)
    return travel
