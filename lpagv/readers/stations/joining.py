"""Joins the machines of one table to the flows, routes or orders of another, in a scenario's document."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, listed, near_match, shown, warn
from lpagv.plant import fields
from lpagv.plant.orders import OrderLog
from lpagv.readers.keys import Record
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import folded
from lpagv.readers.tables.sheet import SheetTable

_ROUNDING = 0.99  # an availability within this of the breakdowns' is only theirs, rounded


def _entries(document: Record, key: str) -> list[Record]:
    """Those that are well-formed. The others are reported with the rest of the document."""
    given = document.get(key)
    return [entry for entry in given if isinstance(entry, dict)] if isinstance(given, list) else []


def routes_in(document: Record) -> Iterator[list[str]]:
    ends = [[flow.get("from"), flow.get("to")] for flow in _entries(document, "flows")]
    if isinstance(log := document.get("orders"), OrderLog):
        ends += map(list, log.pairs)
    for route in ends + [product.get("route") for product in _entries(document, "products")]:
        if isinstance(route, list) and all(isinstance(place, str | int) for place in route):
            yield [fields.plain_name(str(place)) for place in route]


def stops_of_round(document: Record) -> list[str]:
    """Those that are named, and well formed."""
    table = document.get("round")
    stops = table.get("stops") if isinstance(table, dict) else None
    if isinstance(stops, list | tuple) and all(isinstance(place, str | int) for place in stops):
        return [fields.plain_name(str(place)) for place in stops]
    return []


def loaded_trips_in(document: Record, *, may_have_tours: bool) -> set[tuple[str, str]]:
    """Those that an AGV may drive with a load aboard."""
    trips = {pair for route in routes_in(document) for pair in pairwise(route)}
    if (stops := stops_of_round(document)) and not may_have_tours:
        return trips | set(pairwise([*stops, stops[0]]))
    if may_have_tours or "round" in document or document.get("capacity", 1) != 1:
        return set(permutations(places_in(document), 2))
    return trips


def places_in(document: Record) -> list[str]:
    battery = document.get("battery")
    charger = [str(battery["place"])] if isinstance(battery, dict) and "place" in battery else []
    on_routes = [place for route in routes_in(document) for place in route]
    return list(dict.fromkeys(on_routes + charger + stops_of_round(document)))


def spell_alike(document: Record) -> None:
    """Tables are typed by different people, so letter case does not tell their places apart."""
    names = [
        station["name"] for station in _entries(document, "stations") if isinstance(station.get("name"), str)
    ]
    known = {folded(name): name for name in names}

    def spelt(name: Any) -> Any:
        return known.setdefault(folded(name), name) if isinstance(name, str) and name not in names else name

    for flow in _entries(document, "flows"):
        flow |= {key: spelt(flow[key]) for key in ("from", "to") if key in flow}
    if log := document.get("orders"):
        document["orders"] = replace(log, pairs=tuple((spelt(a), spelt(b)) for a, b in log.pairs))
    for product in _entries(document, "products"):
        if isinstance(product.get("route"), list):
            product["route"] = list(map(spelt, product["route"]))
    if "idle" in document:
        document["idle"] = spelt(document["idle"])
    if isinstance(battery := document.get("battery"), dict) and "place" in battery:
        document["battery"] = battery | {"place": spelt(battery["place"])}
    if isinstance(places := document.get("places"), dict):
        document["places"] = {spelt(name): keys for name, keys in places.items()}
    if stops := stops_of_round(document):
        document["round"] = document["round"] | {"stops": list(map(spelt, stops))}


def visited(stations: list[Record], places: Sequence[str], table: SheetTable) -> list[Record]:
    """A list may have machines of other halls. But one whose name is nearly that of a place is meant for it."""
    names = {folded(station.get("name", "")) for station in stations}
    used, without_machine = (
        set(map(folded, places)),
        [place for place in places if folded(place) not in names],
    )
    idle = [station.get("name", "") for station in stations if folded(station.get("name", "")) not in used]
    slips = {name: near for name in idle if (near := near_match(name, without_machine))}
    for name, near in slips.items():
        table.reading.ask(
            f"{table.place}no flow or route names {shown(name)}. Did you mean {shown(near)}? Correct or delete it.",
            "stations.name",
            [near],
            old=f"the machine {shown(name)} is left out",
        )
    others = listed([shown(name) for name in idle if name not in slips], 9)
    if others and len(idle) == len(stations):
        raise InputError(f"{table.place}no flow or route names any of {others}. Name the places alike.")
    if others:
        warn(f"{table.place}no flow or route names {others}, so that is left out.")
    return [station for station in stations if station.get("name", "") not in idle]


def _longer(time: Record, factor: float) -> Record:
    if factor == 1:
        return time
    if "mean" not in time or any(isinstance(figure, str) for figure in time.values()):
        raise InputError("an availability or pieces per load need a time with a plain mean. Write it so.")
    return time | {key: time[key] * factor for key in ("mean", "sd") if key in time}


def _with_breakdowns(station: Record, availability: float) -> float:
    """Gives it the MTBF or MTTR that it lacks. Returns the part of the availability that those do not explain."""
    up, down = (station.get(key, {}).get("mean") for key in ("mtbf", "mttr"))
    if isinstance(up, float) and isinstance(down, float):
        return min(availability * (up + down) / up, 1)
    if availability == 1:
        station.pop("mtbf", station.pop("mttr", None))
    elif isinstance(up, float):
        station["mttr"] = {"mean": up * (1 - availability) / availability}
    elif isinstance(down, float):
        station["mtbf"] = {"mean": down * availability / (1 - availability)}
    else:
        return availability
    return 1


def slow_down(document: Record, reading: Reading) -> None:
    """A machine's availability becomes its breakdowns, or else makes its times longer."""
    stations, paces = _entries(document, "stations"), {}
    for station in (station for station in stations if "availability" in station):
        pace = _with_breakdowns(station, availability := station.pop("availability"))
        if pace < _ROUNDING and "processing_time" in station:
            station["processing_time"] = _longer(station["processing_time"], 1 / pace)
        if pace < _ROUNDING:
            paces[station.get("name")] = pace
        how = f"its times are divided by {pace:.3g}" if pace < _ROUNDING else "that is in its breakdowns"
        reading.note(
            f"{shown(station.get('name', 'A machine'))} is available {availability:.1%} of the time: {how}."
        )
    names = {station.get("name") for station in stations}
    for product in _entries(document, "products") if paces else ():
        if isinstance(times := product.get("processing_times"), list):
            places = [place for place in product["route"] if place in names]
            times = [time if isinstance(time, dict) else {"mean": time} for time in times]
            product["processing_times"] = [
                _longer(time, 1 / paces.get(place, 1)) for place, time in zip(places, times, strict=False)
            ]


def check_timed(document: Record, machine_list: Path) -> None:
    """A column of times that was not found is one fault, and not one for each machine."""
    timed = [product for product in _entries(document, "products") if product.get("processing_times")]
    stations = _entries(document, "stations")
    if not timed and not any("processing_time" in station for station in stations):
        raise InputError(
            f'{machine_list}: processing_time is missing for every machine. Add a column such as "Cycle time (min)", '
            "or name it with --column time=HEADER."
        )


def time_the_routes(document: Record) -> None:
    """A place where a routing sheet has a time is a station, and a step without one takes the station's own."""
    if not isinstance(listed := document.setdefault("stations", []), list):
        return
    stations = {str(station.get("name")): station for station in _entries(document, "stations")}
    for product in document["products"]:
        for place, time in zip(product["route"], product["times"], strict=True):
            if time and place not in stations:
                listed.append(stations.setdefault(place, {"name": place}))
    for product in document["products"]:
        steps = [
            step for step in zip(product["route"], product.pop("times"), strict=True) if step[0] in stations
        ]
        pieces = product.pop("per_load", 1)
        if any(time for _, time in steps) or (steps and pieces != 1):
            product["processing_times"] = [
                time or stations[place].get("processing_time") for place, time in steps
            ]
            if None in product["processing_times"]:
                place = steps[product["processing_times"].index(None)][0]
                raise InputError(
                    f"product {shown(product['name'])} has no time at {shown(place)}. Fill it in."
                )
            product["processing_times"] = [_longer(time, pieces) for time in product["processing_times"]]
