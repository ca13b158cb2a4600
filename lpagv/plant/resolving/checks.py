"""Whether the parts of a scenario fit together. Each fault names its offenders and a remedy."""

import difflib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import InputError, LimitError, listed, shown, suggest
from lpagv.plant import fields
from lpagv.plant.network import Network
from lpagv.plant.parts import NO_STATIONS, Flow, Product, Station, check_names, flow_label
from lpagv.plant.resolving.balance import reached
from lpagv.plant.resolving.traffic import traffic_cautions
from lpagv.plant.travel import Trips
from lpagv.plant.trip_times import TripTimes, motion_cautions

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

SHORTHAND_OR_FLOWS = "delivery_time and return_time stand for a flow from home"
_MOST_NAMED = 20
_LONGEST_COMPARED = 200  # characters; comparing takes quadratic time
_NEARLY_THE_TRIP = 0.999  # a due of just the trip must outlast rounding, and the nudges of a derivative


def _listed(names: Iterable[str]) -> str:
    return listed(list(map(shown, names)), _MOST_NAMED)


def _nearest(word: str, known: Iterable[str], question: str = "Did you mean") -> str:
    """A sentence that offers the known name most like the word. It is empty where none is alike."""
    by_folded = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word.casefold()[:_LONGEST_COMPARED], by_folded, n=1)
    if not found:
        return ""
    return f" {question} {shown(by_folded[found[0]])}?"


def check_sizes(plant: "Scenario") -> None:
    if not (plant.stations or plant.has_flows):
        raise InputError(NO_STATIONS)
    check_names(plant.names)
    check_names((product.name for product in plant.products), "product")
    check_names((place.name for place in plant.places), "place")
    buffers = (size for station in plant.stations for size in (station.buffer, station.output_buffer))
    places = sum(size for size in buffers if isinstance(size, int))
    if places > fields.MAX_PLACES:
        raise LimitError(
            f"the buffers add up to {places:,} places, and the limit is {fields.MAX_PLACES:,}. Lower them."
        )


def star_faults(plant: "Scenario", home: str) -> Iterator[str]:
    if unfed := [station.name for station in plant.stations if station.delivery_time is None]:
        yield f"nothing feeds {_listed(unfed)}. Give each delivery_time and return_time, or add flows."
    if endless := [station.name for station in plant.stations if station.buffer == fields.UNLIMITED]:
        yield f"{_listed(endless)}: the supply from home would fill an unlimited buffer without end. State its places."
    if plant.travel:
        yield f"travel: {SHORTHAND_OR_FLOWS}, with its trips. Drop [travel], or write flows in their place."
    of_flows = {
        "capacity": plant.capacity > 1,
        "places": plant.places,
        "round": plant.round,
        "idle": plant.idle,
    }
    for key in (key for key, is_given in of_flows.items() if is_given):
        yield f"{key}: this needs the trips between all places, which a star lacks. Write flows and [travel]."
    if plant.traffic:
        yield "traffic: this needs a floor plan, which a star lacks. Write flows, and name the plan under [travel]."
    if plant.battery and (place := plant.battery.place) and place.casefold() != home:
        yield (
            f"battery: with delivery_time and return_time the chargers are at home, not at {shown(place)}. "
            "Leave place out, or write the plant with flows."
        )


def form_faults(plant: "Scenario") -> Iterator[str]:
    """The faults of a plant with flows or products that leave nothing else to check."""
    if fed := [station.name for station in plant.stations if station.delivery_time]:
        yield f"{_listed(fed)}: {SHORTHAND_OR_FLOWS}, and do not go with flows or products. Write them as flows."
    if plant.flows and plant.products:
        yield "products stand in place of flows. Keep one of the two."
    for ends, count in Counter((flow.origin, flow.destination) for flow in plant.flows).items():
        if count > 1:
            yield f"{flow_label(*ends)}: it is listed {count} times. Merge them into one."
    yield from _log_faults(plant)
    if plant.round and plant.idle:
        yield "idle does not go with a round, which the AGVs never leave. Drop one of the two."
    if plant.travel is None:
        yield "travel is missing. Add [travel.times], or [travel.distances] and a speed."
    yield from _station_faults(plant)
    stations = {station.name: station for station in plant.stations}
    for product in plant.products:
        yield from (f"product {shown(product.name)}: {fault}" for fault in _route_faults(product, stations))
    if plant.products and all(len(product.route) == 1 for product in plant.products):
        yield "no route has two places, so the AGVs have nothing to carry. Add the rest of the routes."


def _log_faults(plant: "Scenario") -> Iterator[str]:
    if not plant.orders:
        return
    if plant.flows or plant.products:
        yield "orders stand in place of flows and products. Keep one of them."
    if plant.day:
        yield "a day does not go with orders, which have their own busy hours. Drop the day."
    origins = {origin for origin, _ in plant.orders.pairs}
    if sending := [name for name in plant.names if name in origins]:
        yield (
            f"orders do not go with machines at {_listed(sending)}: the log already says when each load was ready "
            "there. Drop these stations, or give the loads as flows."
        )


def due_faults(plant: "Scenario", network: Network) -> Iterator[str]:
    """An order of a log may have been due too soon. It is then late."""
    flows = [flow for flow in network.flows if not (plant.orders and flow.has_own_due)]
    late = [flow for flow in flows if flow.due and flow.due < flow.loaded_time * _NEARLY_THE_TRIP]
    if not late:
        return
    flow, unit = max(late, key=lambda flow: flow.loaded_time), plant.time_unit or "time units"
    label = flow_label(network.places[flow.origin], network.places[flow.destination])
    others = f" The same goes for {len(late) - 1:,} more." if len(late) > 1 else ""
    yield (
        f"{label}: its due of {flow.due:.4g} {unit} is shorter than the trip itself, which takes "
        f"{flow.loaded_time:.4g} with handling.{others} Raise due, or give that flow its own."
    )


def _station_faults(plant: "Scenario") -> Iterator[str]:
    # A station needs no time of its own if every product that goes there brings one.
    timed = {place for product in plant.products if product.processing_times for place in product.route}
    timed -= {place for product in plant.products if not product.processing_times for place in product.route}
    remedy = "Add it"
    if plant.products:
        remedy += ", or processing_times to each product that goes there"
    for station in plant.stations:
        name = shown(station.name)
        if station.processing_time is None and station.name not in timed:
            yield f"station {name}: processing_time is missing. {remedy}."
        if station.arrivals and plant.products:
            yield f"station {name}: its arrivals have no route. Write a product whose route starts here."


def _route_faults(product: Product, stations: dict[str, Station]) -> Iterator[str]:
    inner = product.route[1:-1] if len(product.route) > 1 else product.route
    strangers = dict.fromkeys(place for place in inner if place not in stations)
    for place in strangers:
        yield (
            f"{shown(place)} is no station, so parts would leave the plant there.{_nearest(place, stations)} "
            "A rack on the way is a station too: add it."
        )
    visited = [place for place in product.route if place in stations]
    if product.processing_times and len(product.processing_times) != len(visited) and not strangers:
        yield (
            f"processing_times lists {len(product.processing_times)}, but the stations on its route number "
            f"{len(visited)} ({_listed(visited)}). Give one time for each."
        )


def flow_faults(stations: Sequence[Station], flows: Sequence[Flow]) -> Iterator[str]:
    by_name = {station.name: station for station in stations}
    for flow in flows:
        if flow.origin in by_name:
            continue
        if flow.share is not None:
            yield (
                f"{flow.label}: a share is of a station's parts, and {shown(flow.origin)} is no station."
                f"{_nearest(flow.origin, by_name)} Give a rate, or nothing for an unlimited supply."
            )
        elif flow.rate is None and flow.destination in by_name:
            buffer = by_name[flow.destination].buffer
            if not isinstance(buffer, int):
                yield (
                    f"station {shown(flow.destination)}: buffer is {buffer or 'missing'}, and the supply from "
                    f"{shown(flow.origin)} never runs out.{_nearest(flow.origin, by_name)} "
                    "State the buffer, or give that flow a rate."
                )


def remedy_for_no_way(table: Trips) -> str:
    if table.plan:
        return (
            "Add the missing lanes to the floor plan. Only if all its aisles run both ways, pass --two-way."
        )
    return "Trips are one-way: add the missing ones, or pass --two-way."


def way_faults(
    places: Sequence[str],
    table: Trips,
    ends: Sequence[tuple[int, int]],
    goals: Sequence[int],
    trips: TripTimes,
) -> Iterator[str]:
    """Where an AGV would have to drive, and cannot.

    `ends` are the origin and the destination of each flow.
    """
    used = sorted({*goals, *(destination for _, destination in ends)})
    yield from _unlisted_places([places[place] for place in used], table.names)
    listed_names = set(table.names)
    known = {place for place in used if places[place] in listed_names}
    for origin, destination in ends:
        if trips.loaded[origin, destination] == inf and {origin, destination} <= known:
            label = flow_label(places[origin], places[destination])
            yield f"{label}: there is no way there. {remedy_for_no_way(table)}"
    known_goals = np.array([goal for goal in goals if goal in known], dtype=int)
    named = {pair for pair in ends if trips.loaded[pair] == inf}
    for place in sorted(known):
        cut_off = known_goals[np.isinf(trips.empty[place, known_goals])].tolist()
        if names := [places[goal] for goal in cut_off if (place, goal) not in named]:
            yield (
                f"there is no way back from {shown(places[place])} to {_listed(names)}, where AGVs must go. "
                + remedy_for_no_way(table)
            )


def _unlisted_places(used: Sequence[str], listed: Sequence[str]) -> Iterator[str]:
    known = set(listed)
    for name in used:
        if name not in known:
            hint = _nearest(name, known.difference(used)) or f" {suggest(name, listed)}"
            yield f"travel has no trip to or from {shown(name)}.{hint} Correct the name, or add its trips."


def _fed_places(plant: "Scenario", network: Network) -> set[str]:
    """The places that a part can come to. A rate of 0 counts, since it is meant: a study may switch a stream off."""
    names = network.places
    sources = list(names[len(network.stations) :])
    sources += [station.name for station in network.stations if station.arrivals]
    sources += [station.name for station in plant.stations if station.arrivals is not None]
    sources += [flow.origin for flow in plant.flows if flow.rate is not None]
    sources += [product.route[0] for product in plant.products]
    links = [(names[flow.origin], names[flow.destination]) for flow in network.flows if flow.to_station]
    return reached(sources, links)


def _station_cautions(plant: "Scenario", network: Network) -> Iterator[str]:
    fed, limits = _fed_places(plant, network), network.limits
    for i, (written, station) in enumerate(zip(plant.stations, network.stations, strict=True)):
        name = shown(station.name)
        if station.name not in fed:
            twin = _nearest(station.name, network.places[len(network.stations) :], "Is it the same as")
            yield f"station {name}: no part ever reaches it.{twin} Add a flow to it, or drop it."
        too_small = None
        if limits.buffers[i] < station.machines:
            too_small = "buffer"
        elif 0 < limits.outputs[i] < station.machines:
            too_small = "output_buffer"
        if too_small:
            yield (
                f"station {name}: its {too_small} has fewer places than it has machines, "
                f"so some are always idle. Raise {too_small}."
            )
        if written.output_buffer is not None and not station.output_buffer:
            yield f"station {name}: output_buffer has no effect, since no flow leaves it."


def _flow_cautions(plant: "Scenario", network: Network) -> Iterator[str]:
    for written, flow in zip(plant.flows, network.flows, strict=False):
        idle = [key for key in ("cv", "queue", "holding_cost") if getattr(written, key) is not None]
        if idle and flow.rate is None:
            reason = "its supply is unlimited" if flow.is_supply else "its loads wait at the station"
            yield f"{written.label}: {', '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect: {reason}."


def _stop_cautions(plant: "Scenario", network: Network) -> Iterator[str]:
    if unused := [place.name for place in plant.places if place.name not in network.places]:
        yield f"places: the keys of {_listed(unused)} have no effect, since no AGV stops there."
    rides = network.round.rides if network.round else ()
    for flow, ride in zip(network.flows, rides, strict=False):
        if ride.is_tied:
            label = flow_label(network.places[flow.origin], network.places[flow.destination])
            yield f"{label}: several visits of the round give as short a ride. Its loads board only at the first."


def cautions(plant: "Scenario", network: Network) -> Iterator[str]:
    """What is valid, but hardly meant."""
    yield from filter(None, [plant.caution])
    yield from _station_cautions(plant, network)
    yield from _flow_cautions(plant, network)
    yield from _stop_cautions(plant, network)
    yield from traffic_cautions(plant, network)
    yield from motion_cautions(plant.travel) if plant.travel else ()
    if plant.due and plant.orders and plant.orders.own_dues.all():
        yield "due holds for no order, as each has its own. It only drops the default limit on the wait."
    if plant.owned_chargers and not plant.battery:
        yield "owned_chargers has no effect, since there is no [battery]."
    if plant.day and not network.has_rates:
        yield "day has no effect, since no loads come at a given rate."
