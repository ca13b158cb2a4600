"""Puts the tables that a scenario names into its document, as if they were typed there."""

from pathlib import Path
from typing import TypeGuard

from lpagv.errors import InputError
from lpagv.plant import fields
from lpagv.plant.floor import FloorPlan
from lpagv.readers.charts.flows import flows_in
from lpagv.readers.demand.day import day_in
from lpagv.readers.demand.orders import orders_in
from lpagv.readers.keys import TABLE_KEYS, Record, has_flows
from lpagv.readers.linking.book import book_in
from lpagv.readers.linking.linked_travel import linked_travel
from lpagv.readers.linking.not_found import check_choices
from lpagv.readers.reading import Reading
from lpagv.readers.stations import joining
from lpagv.readers.stations.routing import read_products
from lpagv.readers.stations.table import read_places, read_stations
from lpagv.readers.tables.files import read_sheets


def _names_file(value: object) -> TypeGuard[str | Path]:
    return isinstance(value, str | Path)


def _orders(given: Record, reading: Reading) -> Record:
    """The key orders, or for a log with no times, flows."""
    if not _names_file(name := given["orders"]):
        raise InputError(f'{reading.path}: orders must name a table, such as "log.csv".')
    if given.get("flows") or given.get("products"):
        raise InputError(f"{reading.path}: orders stand in place of flows and products. Keep one of them.")
    book = book_in(reading.file(name), reading)
    keys, book.read_orders = orders_in(book.orders())
    return keys


def _products(name: str | Path, demand: object, reading: Reading) -> list[Record]:
    """`demand` may name a file of its own, which takes the place of the routing's tables of demand."""
    book = book_in(reading.file(name), reading)
    if not (routing := book.tables_of("products")):
        raise InputError(
            f"{book.path}: it has no routing sheet. That has the columns product, step, machine, time and demand."
        )
    if demand is None:
        return read_products([*routing, *book.tables_of("demand")])
    if not _names_file(demand):
        raise InputError(f'{reading.path}: demand must name a table, such as "demand.csv".')
    if not (tables := book_in(file := reading.file(demand), reading).tables_of("demand")):
        raise InputError(f"{file}: it has no table of demand. That has the columns product and demand.")
    return read_products([*routing, *tables])


def _loads(given: Record, reading: Reading) -> Record:
    """The keys that tables give, of orders, flows and products."""
    keys = _orders(given, reading) if "orders" in given else {}
    if _names_file(flows := given.get("flows")):
        chart = book_in(reading.file(flows), reading).loads()
        keys["flows"] = flows_in(chart, has_machines=bool(given.get("stations")))
    if _names_file(products := given.get("products")):
        keys["products"] = _products(products, given.get("demand"), reading)
    elif "demand" in given:
        raise InputError(
            f'{reading.path}: demand goes with a routing sheet. Name one, as in products = "routing.csv".'
        )
    return keys


def _stations(file: Path, document: Record, reading: Reading) -> list[Record]:
    book, places = book_in(file, reading), joining.places_in(document) if has_flows(document) else []
    if not (tables := book.tables_of("stations") if places else book.star):
        columns = (
            "machine and cycle time" if places else "processing_time, delivery_time, return_time and buffer"
        )
        raise InputError(f"{file}: it has no table of stations. That has the columns {columns}.")
    stations = [station for table in tables for station in read_stations(table, places)]
    return joining.visited(stations, places, tables[0]) if places else stations


def _day(given: object, reading: Reading) -> object:
    """A workbook's settings may give its period and its start."""
    keys = dict(given) if isinstance(given, dict) else {"file": given}
    if not _names_file(name := keys.pop("file", None)):
        return given
    return day_in(file := reading.file(name), read_sheets(file, reading), keys)


def _with_loads_and_stations(given: Record, reading: Reading) -> Record:
    from_tables = _loads(given, reading)
    document = {key: value for key, value in given.items() if key not in ("demand", "orders")} | from_tables
    if _names_file(stations := given.get("stations")):
        document["stations"] = _stations(reading.file(stations), document, reading)
    if _names_file(places := given.get("places")):
        if not (tables := book_in(file := reading.file(places), reading).tables_of("places")):
            raise InputError(
                f"{file}: it has no table of places. That has the columns place, and docks or times."
            )
        document["places"] = {name: keys for table in tables for name, keys in read_places(table).items()}
    if from_tables or _names_file(stations):
        joining.spell_alike(document)
    if "products" in from_tables:
        joining.time_the_routes(document)
    if _names_file(stations):
        joining.check_timed(document, reading.file(stations))
        joining.slow_down(document, reading)
    return document


def linked(given: Record, reading: Reading) -> tuple[Record, FloorPlan | None]:
    """The document, and the floor plan that its trips were measured on. A fault in one file hides none in another."""
    if not reading.is_table:  # which has had that done, before its tables were told apart
        travel = given.get("travel")
        check_choices(reading, map(given.get, TABLE_KEYS), isinstance(travel, dict) and travel.get("file"))
    faults, plan, document = fields.Faults(), None, None
    with faults.at(""):
        document = _with_loads_and_stations(given, reading)
        reading.places = joining.places_in(document)
    with faults.at(""):
        day = _day(given.get("day"), reading)
    if isinstance(travel := given.get("travel"), dict):
        with faults.at(""):
            travel, plan = linked_travel(travel, document, reading)
    faults.raise_any()
    document = (document or {}) | {
        key: value for key, value in (("day", day), ("travel", travel)) if value is not None
    }
    if reading.time_unit:  # a table may have given it
        document.setdefault("time_unit", reading.time_unit)
    return document, plan
