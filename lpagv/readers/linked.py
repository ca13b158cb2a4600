"""Puts the tables and the floor plan that a scenario names into its document, as if they were typed there."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, shown, warn
from lpagv.plant import fields, units
from lpagv.readers.book import LIMITS, TRAVEL_LIMITS, Book, star_table
from lpagv.readers.charts.figures import flows_in
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.choices import KEYS as CHOICE_KEYS
from lpagv.readers.choices import Choices
from lpagv.readers.keys import SPEEDS, number_of
from lpagv.readers.layouts.track import Point, Track
from lpagv.readers.options import Reading, warn_no_effect
from lpagv.readers.stations.routing import has_demand, read_products
from lpagv.readers.stations.table import read_stations
from lpagv.readers.tables.cells import folded, text_of
from lpagv.readers.tables.files import check_sheet_exists, read_sheets
from lpagv.readers.tables.records import Record
from lpagv.readers.tables.sheet import ENDINGS, Sheet

TABLE_KEYS = ("flows", "products", "demand", "stations")  # that may name a table
_PLAN_ENDINGS = (".json", ".geojson", ".lif", ".xml", ".yaml", ".yml")
PLAN_KEYS = ("vehicle", "load_set", "route", "layout")


def _entries(document: Record, key: str) -> list[Record]:
    """Those that are well-formed. The others are reported with the rest of the document."""
    given = document.get(key)
    return [entry for entry in given if isinstance(entry, dict)] if isinstance(given, list) else []


def _routes(document: Record) -> Iterator[list[str]]:
    ends = [[flow.get("from"), flow.get("to")] for flow in _entries(document, "flows")]
    for route in ends + [product.get("route") for product in _entries(document, "products")]:
        if isinstance(route, list) and all(isinstance(place, str | int) for place in route):
            yield [fields.plain_name(str(place)) for place in route]


def _places(document: Record) -> list[str]:
    battery = document.get("battery")
    charger = [str(battery["place"])] if isinstance(battery, dict) and "place" in battery else []
    return list(dict.fromkeys([place for route in _routes(document) for place in route] + charger))


@dataclass
class Linker:
    """A file is named by text, relative to the scenario, or by a `Path`, as it stands."""

    path: Path
    reading: Reading
    bare_unit: str | None
    time_unit: str | None
    choices: Choices
    positions: dict[str, Point] | None = None
    _books: dict[Path, Book] = field(default_factory=dict)
    _loads: Chart | None = None

    def _file(self, name: str | Path) -> Path:
        return name if isinstance(name, Path) else self.path.parent / name.replace("\\", "/")

    def sheets(self, name: str | Path) -> list[Sheet]:
        return read_sheets(self._file(name), LIMITS, self.reading)

    def book(self, name: str | Path) -> Book:
        if (file := self._file(name)) not in self._books:
            self._books[file] = Book.of(file, self.sheets(name), self.choices)
        return self._books[file]

    def check_choices(self, tables: Iterable[object], travel: object) -> None:
        """Before all else, as a slip in a sheet's or a column's name causes other faults. Not all need name files."""
        files = dict.fromkeys(self._file(name) for name in tables if isinstance(name, str | Path))
        sheets = [sheet for file in files for sheet in read_sheets(file, LIMITS, self.reading)]
        check_sheet_exists(sheets, self.choices.sheet)
        if (
            self.choices.columns
            and isinstance(travel, str | Path)
            and (file := self._file(travel)) not in files
        ):
            if file.suffix.lower() in ENDINGS:
                sheets += read_sheets(file, TRAVEL_LIMITS, self.reading)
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
        table = self.book(name).table("stations") if places else star_table(self.sheets(name), self.choices)
        if not table:
            columns = (
                "machine and cycle time"
                if places
                else "processing_time, delivery_time, return_time and buffer"
            )
            raise InputError(f"{file}: it has no table of stations. That has the columns {columns}.")
        stations, records = read_stations(table, self.reading, self.bare_unit, places)
        records.settle(self.time_unit)
        used = set(map(folded, places))
        idle = [own for own in stations if places and folded(own.get("name", "")) not in used]
        if idle:
            names = ", ".join(shown(own.get("name", "")) for own in idle[:9]) + ", ..." * (len(idle) > 9)
            if len(idle) == len(stations):
                raise InputError(
                    f"{table.place}no flow or route names any of {names}. Name the places alike."
                )
            warn(f"{table.place}no flow or route names {names}, so that is left out.")
        return [own for own in stations if own not in idle]

    def _travel(self, travel: Record, document: Record) -> Record:
        from lpagv.readers.layouts.opening import chart_track, read_track

        travel, name = dict(travel), travel["file"]
        if not isinstance(name, str | Path):
            raise InputError(
                f'{self.path}: travel: file must be a name such as "hall.csv", not {shown(name)}.'
            )
        if "times" in travel or "distances" in travel:
            raise InputError(f"{self.path}: travel: a file and a list both give the trips. Keep one of them.")
        file, options = (
            self._file(travel.pop("file")),
            {k: text_of(travel.pop(k)) for k in PLAN_KEYS if k in travel},
        )
        length = units.length_unit(travel["distance_unit"]) if "distance_unit" in travel else None
        in_feet = (
            "ft"
            if any(word in str(travel.get("speed")).casefold() for word in ("ft", "feet", "fpm"))
            else None
        )
        bare = {"time": self.bare_unit, "distance": length or in_feet}
        how = {"has_speed": "speed" in travel, "two_way": bool(travel.pop("two_way", False))}
        variant = options.pop("layout", None)
        if file in self._books:
            track = chart_track(self._books[file], self.reading, self._loads, variant, bare, **how)
        else:
            track = read_track(file, self.reading, self.choices, variant, bare, **how)
        if "distance" not in bare and not length:
            warn(f"{file}: the figures have no unit, so they are read as feet, like the speed.")
        faults = fields.Faults()
        with faults.at(f"{file}: "):
            travel = self._with_trips(travel, track, document, options, units.metres_in(length or "m") or 1)
        faults.raise_any()
        return travel

    def _with_trips(
        self, travel: Record, track: Track, document: Record, options: Record, metres: float
    ) -> Record:
        from lpagv.readers.layouts.routes import Router
        from lpagv.readers.layouts.travel import listed_trips, routed_trips

        seconds, places = units.SECONDS[self.time_unit or "s"], _places(document)
        if track.direct:
            warn_no_effect("a table's trips are taken as they are", **options)
            kind, trips = listed_trips(track, places)
        else:
            speed, empty_speed = (
                number_of(
                    key,
                    travel[key],
                    self.time_unit,
                    travel.get("distance_unit") and units.length_unit(travel["distance_unit"]),
                )
                * metres
                / seconds
                if key in travel
                else None
                for key in SPEEDS
            )
            router = Router(track, speed, options.get("load_set"), options.get("route"))
            carried = {pair for route in _routes(document) for pair in pairwise(route)}
            kind, trips, self.positions = routed_trips(router, places, carried, options, empty_speed)
        if kind == "distances" and "speed" not in travel:
            raise InputError('it holds distances. Give the AGVs\' speed, such as --speed "50 m/min".')
        if kind == "times":
            if not self.time_unit and not track.direct:
                raise InputError(
                    'its trips take seconds, but the plant has no unit. Set time_unit, such as "min".'
                )
            if track.direct:
                warn_no_effect("the table holds times, not distances", speed=travel.get("speed"))
            travel = {key: value for key, value in travel.items() if key not in (*SPEEDS, "distance_unit")}
        table, size = travel.setdefault(kind, {}), seconds if kind == "times" else metres
        for (origin, destination), value in trips.items():
            table.setdefault(origin, {})[destination] = float(f"{value / size:.15g}")
        return travel

    def linked(self, given: Record) -> Record:
        document = {key: value for key, value in given.items() if key not in (*CHOICE_KEYS, "demand")}
        if isinstance(name := document.get("flows"), str | Path):
            document["flows"] = self._flows(self.book(name))
        if isinstance(name := document.get("products"), str | Path):
            document["products"] = self._products(self.book(name), given.get("demand"))
        elif "demand" in given:
            raise InputError(
                f'{self.path}: demand goes with a routing sheet. Name one, as in products = "routing.csv".'
            )
        if isinstance(name := document.get("stations"), str | Path):
            document["stations"] = self._stations(name, _places(document))
        if any(isinstance(given.get(key), str | Path) for key in ("stations", "flows", "products")):
            _spell_alike(document)
        if isinstance(given.get("products"), str | Path):
            _time_the_routes(document)
        if isinstance(name := given.get("stations"), str | Path):
            _check_timed(document, self._file(name))
        if isinstance(travel := document.get("travel"), dict):
            travel = {key: value for key, value in travel.items() if key != "sheet"}
            if not isinstance(travel.get("two_way", False), bool):
                raise InputError(f"{self.path}: travel: two_way must be true or false.")
            document["travel"] = self._travel(travel, document) if "file" in travel else _both_ways(travel)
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


def _spell_alike(document: Record) -> None:
    """Tables are typed by different people, so letter case does not tell their places apart."""
    names = [own["name"] for own in _entries(document, "stations") if isinstance(own.get("name"), str)]
    known = {folded(name): name for name in names}

    def spelt(name: Any) -> Any:
        return known.setdefault(folded(name), name) if isinstance(name, str) and name not in names else name

    for flow in _entries(document, "flows"):
        flow |= {key: spelt(flow[key]) for key in ("from", "to") if key in flow}
    for product in _entries(document, "products"):
        if isinstance(product.get("route"), list):
            product["route"] = list(map(spelt, product["route"]))


def _check_timed(document: Record, machine_list: Path) -> None:
    """A column of times that was not found is one fault, and not one for each machine."""
    timed = [product for product in _entries(document, "products") if product.get("processing_times")]
    stations = _entries(document, "stations")
    if not timed and not any("processing_time" in station for station in stations):
        raise InputError(
            f'{machine_list}: processing_time is missing for every machine. Add a column such as "Cycle time (min)", '
            "or name it with --column time=HEADER."
        )


def _time_the_routes(document: Record) -> None:
    """A place where a routing sheet has a time is a station, and a step without one takes the station's own."""
    if not isinstance(listed := document.setdefault("stations", []), list):
        return
    stations = {str(own.get("name")): own for own in _entries(document, "stations")}
    for product in document["products"]:
        for place, time in zip(product["route"], product["times"], strict=True):
            if time and place not in stations:
                listed.append(stations.setdefault(place, {"name": place}))
    for product in document["products"]:
        steps = [
            step for step in zip(product["route"], product.pop("times"), strict=True) if step[0] in stations
        ]
        if any(time for _, time in steps):
            product["processing_times"] = [
                time or stations[place].get("processing_time") for place, time in steps
            ]
            if None in product["processing_times"]:
                place = steps[product["processing_times"].index(None)][0]
                raise InputError(
                    f"product {shown(product['name'])} has no time at {shown(place)}. Fill it in."
                )
