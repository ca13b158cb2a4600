"""Whether the parts of a scenario fit together. Each fault names its offenders and a remedy."""

import difflib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import LimitError, shown, suggest
from lpagv.plant import fields
from lpagv.plant.balance import reached
from lpagv.plant.station import Station, check_names, check_station_count
from lpagv.plant.transport import Flow, Product, flow_label

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

SHORTHAND_OR_FLOWS = "delivery_time and return_time stand for a flow from home"
_MOST_NAMED = 20


def _listed(names: Iterable[str]) -> str:
    quoted = [shown(name) for name in names]
    more = len(quoted) - _MOST_NAMED
    return ", ".join(quoted[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _nearest(word: str, known: Iterable[str]) -> str:
    by_folded = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word.casefold()[:200], by_folded, n=1)
    return f" Did you mean {shown(by_folded[found[0]])}?" if found else ""


def check_sizes(scenario: "Scenario") -> None:
    if scenario.stations or not (scenario.flows or scenario.products):
        check_station_count(len(scenario.stations))
    fields.check_count("flows", len(scenario.flows), fields.MAX_FLOWS)
    fields.check_count("products", len(scenario.products), fields.MAX_PRODUCTS)
    check_names(scenario.names)
    check_names((product.name for product in scenario.products), "product")
    buffers = (size for station in scenario.stations for size in (station.buffer, station.output_buffer))
    places = sum(size for size in buffers if isinstance(size, int))
    if places > fields.MAX_PLACES:
        raise LimitError(
            f"the buffers add up to {places:,} places, and the limit is {fields.MAX_PLACES:,}. Lower them."
        )


def star_faults(scenario: "Scenario", home: str) -> Iterator[str]:
    if unfed := [station.name for station in scenario.stations if station.delivery_time is None]:
        yield f"nothing feeds {_listed(unfed)}. Give each delivery_time and return_time, or add flows."
    if endless := [station.name for station in scenario.stations if station.buffer == fields.UNLIMITED]:
        yield f"{_listed(endless)}: the supply from home would fill an unlimited buffer without end. State its places."
    if scenario.travel:
        yield f"travel: {SHORTHAND_OR_FLOWS}, with its trips. Drop [travel], or write flows in their place."
    if scenario.battery and (place := scenario.battery.place) and place.casefold() != home:
        yield (
            f"battery: with delivery_time and return_time the chargers are at home, not at {shown(place)}. "
            "Leave place out, or write the plant with flows."
        )


def form_faults(scenario: "Scenario") -> Iterator[str]:
    """Those of a plant with flows or products that leave nothing else to check."""
    if fed := [station.name for station in scenario.stations if station.delivery_time]:
        yield f"{_listed(fed)}: {SHORTHAND_OR_FLOWS}, and do not go with flows or products. Write them as flows."
    if scenario.flows and scenario.products:
        yield "products stand in place of flows. Keep one of the two."
    if scenario.travel is None:
        yield "travel is missing. Add [travel.times], or [travel.distances] and a speed."
    stations = {station.name: station for station in scenario.stations}
    timed = {place for p in scenario.products if p.processing_times for place in p.route}
    timed -= {place for p in scenario.products if not p.processing_times for place in p.route}
    for name, station in stations.items():
        if station.processing_time is None and name not in timed:
            remedy = ", or processing_times to each product that goes there" if scenario.products else ""
            yield f"station {shown(name)}: processing_time is missing. Add it{remedy}."
        if station.arrivals and scenario.products:
            yield f"station {shown(name)}: its arrivals have no route. Write a product whose route starts here."
    for product in scenario.products:
        yield from (f"product {shown(product.name)}: {fault}" for fault in _route_faults(product, stations))
    if scenario.products and all(len(product.route) == 1 for product in scenario.products):
        yield "no route has two places, so the AGVs have nothing to carry. Add the rest of the routes."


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
    for ends, count in Counter((flow.origin, flow.destination) for flow in flows).items():
        if count > 1:
            yield f"{flow_label(*ends)}: it is listed {count} times. Merge them into one."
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


def way_faults(
    places: Sequence[str],
    listed: Sequence[str],
    ends: Sequence[tuple[int, int]],
    goals: Sequence[int],
    trips: Floats,
) -> Iterator[str]:
    """`listed` are the names in the table of trips, and `ends` those of the flows."""
    known = set(listed)
    used = sorted({*goals, *(destination for _, destination in ends)})
    for name in (places[place] for place in used if places[place] not in known):
        hint = _nearest(name, known.difference(places[place] for place in used)) or " " + suggest(
            name, listed
        )
        yield f"travel has no trip to or from {shown(name)}.{hint} Correct the name, or add its trips."
    for origin, destination in ends:
        if trips[origin, destination] == np.inf and {places[origin], places[destination]} <= known:
            label = flow_label(places[origin], places[destination])
            yield f"{label}: there is no way there. Add that trip to [travel], or some that join up, or pass --two-way."
    known_goals, carried = np.array([goal for goal in goals if places[goal] in known], dtype=int), set(ends)
    for place in (place for place in used if places[place] in known):
        cut_off = known_goals[np.isinf(trips[place, known_goals])].tolist()
        if names := [places[goal] for goal in cut_off if (place, goal) not in carried]:
            yield (
                f"there is no way back from {shown(places[place])} to {_listed(names)}, where AGVs must go. "
                "Trips are one-way: add the missing ones to [travel], or pass --two-way."
            )


def cautions(scenario: "Scenario") -> Iterator[str]:
    """What is valid, but hardly meant."""
    network = scenario.network
    names = network.places
    links = [
        (names[leg.origin], names[leg.destination])
        for leg in network.legs
        if leg.destination < len(network.sites)
    ]
    outside = names[len(network.sites) :]
    sources = [*outside, *(site.name for site in network.sites if site.arrivals)]
    # A rate of 0 is meant, as when a study switches a stream off.
    sources += [station.name for station in scenario.stations if station.arrivals is not None]
    sources += [flow.origin for flow in scenario.flows if flow.rate is not None]
    fed = reached([*sources, *(product.route[0] for product in scenario.products)], links)
    stations = zip(
        scenario.stations, network.sites, network.limits.buffers, network.limits.outputs, strict=True
    )
    for station, site, buffer, output in stations:
        if site.name not in fed:
            twin = _nearest(site.name, outside).replace("Did you mean", "Is it the same as")
            yield f"station {shown(site.name)}: no part ever reaches it.{twin} Add a flow to it, or drop it."
        if buffer < site.machines or 0 < output < site.machines:
            key = "buffer" if buffer < site.machines else "output_buffer"
            yield (
                f"station {shown(site.name)}: its {key} has fewer places than it has machines, "
                f"so some are always idle. Raise {key}."
            )
        if station.output_buffer is not None and not site.output_buffer:
            yield f"station {shown(site.name)}: output_buffer has no effect, since no flow leaves it."
    for flow, leg in zip(scenario.flows, network.legs, strict=False):
        idle = [key for key in ("cv", "queue", "holding_cost") if getattr(flow, key) is not None]
        if idle and leg.rate is None:
            reason = "its supply is unlimited" if flow.origin in outside else "its loads wait at the station"
            yield f"{flow.label}: {', '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect: {reason}."
