"""Turns the keys of a scenario document into a `Scenario`, reporting all faults at once."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from lpagv.errors import InputError, shown
from lpagv.plant import fields, station, units
from lpagv.plant.demand.day import DAY_NUMBERS, Day, checked_factors
from lpagv.plant.description import FACTORS
from lpagv.plant.floor.plan import FloorPlan, Traffic
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import ALL_TIMES, TIMES, Station, check_breakdowns, check_names, check_station_count
from lpagv.plant.stops import PLACE_NUMBERS, SHORTEST, Place, Round, checked_stops
from lpagv.plant.times import Time
from lpagv.plant.transport import (
    BATTERY_NUMBERS,
    FLOW_NUMBERS,
    PRODUCT_NUMBERS,
    Battery,
    Flow,
    Product,
    as_list,
    checked_route,
    flow_label,
)
from lpagv.plant.travel import TRAVEL_NUMBERS, Travel, Trips
from lpagv.readers.keys import Record, check_keys, number_of, trip_in
from lpagv.readers.keys import check_format as check_format
from lpagv.readers.options import Reading
from lpagv.readers.tables.faults import merge_alike
from lpagv.readers.times import Context, Fit, read_time, warn_of_bare_handling, warn_of_fits

FORMAT = 4
MOST_ENTRIES = {"stations": fields.MAX_STATIONS, "flows": fields.MAX_FLOWS, "products": fields.MAX_PRODUCTS}
_PLANT_KEYS = (
    "format",
    "name",
    "time_unit",
    "agvs",
    "max_phases",
    *FACTORS,
    *MOST_ENTRIES,
    "battery",
    "travel",
    "due",
    "day",
    "orders",
    "capacity",
    "places",
    "round",
    "traffic",
    "idle",
)
_TABLE_KEYS = ("sheet", "columns", "demand", "per")  # `linked` has used these; they are for slips of the pen
# TOML gives a key below a [table] to that table.
_OFTEN_MISPLACED = (
    "time_unit",
    "agvs",
    "max_phases",
    *FACTORS,
    "sheet",
    "due",
    "orders",
    "day",
    "capacity",
    "traffic",
    "idle",
)
_STAR_NEEDS = {"processing_time": "6.0", "delivery_time": "1.5", "return_time": "1.0", "buffer": "2"}
_Part = TypeVar("_Part")


def is_study(document: Mapping[str, Any]) -> bool:
    return bool({"scenarios", "vary"} & set(document))


def place_name(key: str, value: object) -> str:
    """A from-to chart often numbers its places."""
    return str(value) if type(value) is int and abs(value) < 10**15 else fields.name(value, key)


def _value(key: str, value: object, context: Context, distance_unit: str | None) -> Any:
    if key in fields.NUMBERS:
        return number_of(key, value, context.time_unit, distance_unit)
    if key in ALL_TIMES:
        return read_time(key, value, context)
    if key == "route":
        places = as_list(key, value, '["Store", "Lathe", "Dock"]')
        return checked_route(place_name("a place of the route", place) for place in places)
    if key == "stops":
        if isinstance(value, list):
            value = [place_name("a stop", place) for place in value]
        return checked_stops(value)
    if key == "processing_times":
        return [read_time(key, time, context) for time in as_list(key, value, "[4, { mean = 7, cv = 0.1 }]")]
    if key in ("times", "distances"):
        return _trips(key, value, context, distance_unit)
    if key == "demand":
        return checked_factors(value)
    if key == "distance_unit":
        return units.length_unit(value)
    return fields.name(value) if key == "name" else place_name(key, value)


def _values(
    table: Record,
    keys: Sequence[str],
    needed: Mapping[str, str],
    context: Context,
    place: str,
    faults: fields.Faults,
) -> Record:
    """The well-formed values of a table. `needed` has an example for each key that it must have."""
    values: Record = {}
    with faults.at(place):
        if misplaced := [key for key in table if key in _OFTEN_MISPLACED and key not in keys]:
            faults.add(
                f"{place}{', '.join(misplaced)} belongs to the whole plant. Move it to the top of the file."
            )
        check_keys({key: None for key in table if key not in misplaced}, keys)
    for key in keys:
        if key in table:
            with faults.at(place):
                values[key] = _value(key, table[key], context, values.get("distance_unit"))
        elif example := needed.get(key):
            if context.time_unit and key in (*TIMES, *BATTERY_NUMBERS):
                example = f'"{example} min"'
            faults.add(f"{place}{key} is missing. Add it, such as {key} = {example}.")
    return values


def _station(name: str, table: Record, context: Context, with_flows: bool) -> Station:
    faults, place = fields.Faults(), f"station {shown(name)}: "
    keys = ("name", *ALL_TIMES, *station.NUMBERS)
    values = _values(table, keys, {} if with_flows else _STAR_NEEDS, context, place, faults)
    with faults.at(place):
        check_breakdowns(table)
    if with_flows and (shorthand := [key for key in TIMES[1:] if key in table]):
        faults.add(
            f"{place}{' and '.join(shorthand)} cannot go with flows or products. "
            "Write a flow to the station, with its trips under [travel]."
        )
    faults.raise_any()
    return Station(values.pop("name", name), **values)


def _flow(number: int, table: Record, context: Context) -> Flow:
    faults = fields.Faults()
    label = flow_label(table["from"], table["to"]) if {"from", "to"} <= set(table) else f"flow {number}"
    needed = {"from": '"Store"', "to": '"Lathe"'}
    values = _values(table, (*needed, *FLOW_NUMBERS), needed, context, f"{label}: ", faults)
    faults.raise_any()
    return Flow(values.pop("from"), values.pop("to"), **values)


def _product(name: str, table: Record, context: Context) -> Product:
    faults = fields.Faults()
    needed = {"route": '["Store", "Lathe", "Dock"]', "rate": '"3/h"' if context.time_unit else "0.05"}
    keys = ("name", "route", "processing_times", *PRODUCT_NUMBERS)
    values = _values(table, keys, needed, context, f"product {shown(name)}: ", faults)
    faults.raise_any()
    return Product(values.pop("name", name), **values)


def _one_table(key: str, table: object) -> Record:
    if not isinstance(table, dict):
        raise InputError(f"{key} must be one table. Start it with [{key}], in single brackets.")
    return table


def _battery(table: object, context: Context) -> Battery:
    faults, needed = fields.Faults(), {"runtime": "360", "charge_time": "90"}
    values = _values(
        _one_table("battery", table), (*BATTERY_NUMBERS, "place"), needed, context, "battery: ", faults
    )
    faults.raise_any()
    return Battery(**values)


def _day(table: object, context: Context) -> Day:
    faults = fields.Faults()
    needed = {"period": '"1 h"' if context.time_unit else "60", "demand": "[0.5, 1.5, 1]"}
    values = _values(_one_table("day", table), (*DAY_NUMBERS, "demand"), needed, context, "day: ", faults)
    faults.raise_any()
    return Day(**values)


def _round(table: object, context: Context) -> Round:
    faults, needed = fields.Faults(), {"stops": f'["Store", "Line 1", "Line 2"] or "{SHORTEST}"'}
    values = _values(_one_table("round", table), ("stops", "interval"), needed, context, "round: ", faults)
    faults.raise_any()
    return Round(**values)


def _places(tables: object, context: Context) -> list[Place]:
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError("places must have a table for each place. Start each as in [places.Store].")
    fields.check_count("places", len(tables), fields.MAX_WAYPOINTS)
    faults = fields.Faults()
    times = {
        name: _values(table, PLACE_NUMBERS, {}, context, f"place {shown(name)}: ", faults)
        for name, table in tables.items()
    }
    faults.raise_any()
    for table in tables.values():
        warn_of_bare_handling(table, context)
    return [Place(name, **values) for name, values in times.items()]


def _trips(kind: str, table: object, context: Context, distance_unit: str | None) -> object:
    """Without their units. `Travel` checks the rest."""
    if not isinstance(table, dict) or not all(isinstance(row, dict) for row in table.values()):
        return table
    faults, plain = fields.Faults(), {origin: dict(row) for origin, row in table.items()}
    for origin, row in plain.items():
        for destination in (name for name, value in row.items() if isinstance(value, str) and name != origin):
            with faults.at(f"{kind} from {shown(origin)} to {shown(destination)}: "):
                row[destination] = trip_in(kind, row[destination], context.time_unit, distance_unit)
    faults.raise_any()
    return plain


def _travel(given: object, context: Context) -> Travel:
    faults, table = fields.Faults(), _one_table("travel", given)
    keys = ("distance_unit", *TRAVEL_NUMBERS, "times", "distances")
    values = _values(table, keys, {}, context, "travel: ", faults)
    faults.raise_any()
    warn_of_bare_handling(table, context)
    if plan := context.plan:
        values |= {kind: Trips(kind, values[kind], plan) for kind in ("times", "distances") if kind in values}
        values["positions"] = plan.positions
    return Travel(**values)


def _traffic(table: object, context: Context) -> Traffic | None:
    """True may stand for the table, and false for none."""
    if isinstance(table, bool):
        return Traffic() if table else None
    faults = fields.Faults()
    values = _values(_one_table("traffic", table), ("spacing",), {}, context, "traffic: ", faults)
    faults.raise_any()
    return Traffic(**values)


def _tables(key: str, given: object) -> list[Record]:
    """The entries of stations, flows or products, each as its keys."""
    if not isinstance(given, list) or not all(isinstance(table, dict) for table in given):
        raise InputError(
            f"{key} must be a list. Start each {key[:-1]} with [[{key}]], in double brackets, or name a table file."
        )
    fields.check_count(key, len(given), MOST_ENTRIES[key])
    return given


def _named(tables: Sequence[Record], prefix: str) -> list[tuple[str, Record]]:
    given = [table.get("name") for table in tables]
    return [
        (fields.plain_name(name) if isinstance(name, str) and name.strip() else f"{prefix}{i}", table)
        for i, (name, table) in enumerate(zip(given, tables, strict=True), 1)
    ]


def has_flows(document: Mapping[str, Any]) -> bool:
    """Otherwise it describes a star."""
    return any(document.get(key) for key in ("flows", "products", "orders"))


def _idle(value: object, _: Context) -> str:
    return place_name("idle", value)


def _parts(document: Mapping[str, Any], context: Context, faults: fields.Faults) -> Record:
    """The arguments of `Scenario` that have tables of their own."""
    place, with_flows = f"{context.path}: ", has_flows(document)

    def tried(read: Callable[..., _Part], *arguments: Any) -> _Part | None:
        with faults.at(place):
            return read(*arguments)
        return None

    lists = {key: tried(_tables, key, document.get(key, [])) for key in MOST_ENTRIES}
    if not with_flows and lists["stations"] == []:
        tried(check_station_count, 0)
    stations, products = _named(lists["stations"] or [], "W"), _named(lists["products"] or [], "Product ")
    parts: Record = {
        "stations": [tried(_station, name, table, context, with_flows) for name, table in stations],
        "flows": [tried(_flow, i, table, context) for i, table in enumerate(lists["flows"] or [], 1)],
        "products": [tried(_product, name, table, context) for name, table in products],
    }
    tried(check_names, [name for name, _ in stations])
    readers = {
        "battery": _battery,
        "travel": _travel,
        "day": _day,
        "places": _places,
        "round": _round,
        "traffic": _traffic,
        "idle": _idle,
    }
    for key, read in readers.items():
        if key in document:
            parts[key] = tried(read, document[key], context)
    if "due" in document:
        parts["due"] = tried(number_of, "due", document["due"], context.time_unit)
    parts["orders"] = document.get("orders")
    if products:
        parts["max_phases"] = context.most_phases()
    return parts


def _warn_of_fits(scenario: Scenario, context: Context) -> None:
    """Of the times that more phases could change. The model takes the others as exponential in any case."""
    fitted = []
    for written, resolved in zip(scenario.stations, scenario.network.stations, strict=True):
        times: dict[str, Time | None] = dict(zip(TIMES, written.times, strict=True))
        times["processing_time"] = resolved.processing if resolved.machines == 1 else None
        fitted += [Fit(written.name, key, time) for key, time in times.items() if time]
    warn_of_fits(fitted, context)


def scenario_from(
    document: Mapping[str, Any], path: Path, reading: Reading, plan: FloorPlan | None = None
) -> Scenario:
    """`linked` has put the files that the document names in their place."""
    check_format(document, path, FORMAT)
    faults, context, place = fields.Faults(), Context(path, reading, plan=plan), f"{path}: "
    values: Record = {}
    with faults.at(place):
        check_keys(document, (*_PLANT_KEYS, *_TABLE_KEYS))
    with faults.at(place):
        values["name"] = fields.name(document.get("name") or path.stem.strip() or "plant")
    if "agvs" not in document:
        faults.add(f"{place}agvs is missing. Put agvs = 2 above the first station, or pass --agvs.")
    for key in ("agvs", "capacity", *FACTORS):
        if key in document:
            with faults.at(place):
                values[key] = fields.NUMBERS[key](document[key])
    with faults.at(place):
        if "time_unit" in document:
            context.time_unit = "s"  # stands in for a wrong unit, which is then reported only once
            context.time_unit = units.unit(document["time_unit"])
    with faults.at(place):
        context.max_phases = fields.phases(document.get("max_phases", context.max_phases), "max_phases")
    values |= _parts(document, context, faults)
    faults.messages = merge_alike(faults.messages)
    faults.raise_any()
    with faults.at(place):
        scenario = Scenario(time_unit=context.time_unit, **values)
    faults.messages = merge_alike(faults.messages)
    faults.raise_any()
    _warn_of_fits(scenario, context)
    return scenario
