"""From a scenario to its `Network`: the defaults, the factors and the trips."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, pairwise
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant import checks, fields
from lpagv.plant.balance import Balance, balance
from lpagv.plant.network import MODEL_PLACES, Charging, Leg, Limits, Network, Route, Site
from lpagv.plant.products import cv_of, merged, reward_of, times_on_route
from lpagv.plant.station import Station
from lpagv.plant.times import Time, cvs_agree
from lpagv.plant.transport import Flow
from lpagv.plant.travel import Trips

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

DEFAULT_LEVELS = 2
# What stands for a trip of 0, as a share of the shortest other trip. The model needs more, or its solvers stall.
_NO_LENGTH, _NO_LENGTH_IN_MODEL = 1e-6, 0.01
_TIE_BREAKING_COST = 0.001  # of the reward per unit time


def _faults(messages: Iterable[str]) -> fields.Faults:
    faults = fields.Faults()
    for message in dict.fromkeys(messages):
        faults.add(message)
    return faults


def _scaled(rate: float | None, factor: float) -> float | None:
    return None if rate is None else rate * factor


def _model_places(written: int | str | None) -> int:
    return max(written, 1) if isinstance(written, int) else MODEL_PLACES


def _described_places(written: int | str | None, left_out: float = inf) -> float:
    if written is None:
        return left_out
    return written if isinstance(written, int) else inf


def _limits(
    stations: Sequence[Station], sites: Sequence[Site], flows: Sequence[Flow], legs: Sequence[Leg]
) -> Limits:
    """What the user did not limit is unlimited. Only an endless supply would fill such stations without end."""
    has_supply = any(leg.is_supply(len(sites)) for leg in legs)
    left_out = MODEL_PLACES if has_supply else inf
    outputs: list[float] = []
    for station, site in zip(stations, sites, strict=True):
        if site.holds_parts:
            outputs.append(site.machines)
        elif site.output_buffer:
            outputs.append(_described_places(station.output_buffer, left_out))
        else:
            outputs.append(0)
    return Limits(
        buffers=tuple(_described_places(station.buffer, left_out) for station in stations),
        outputs=tuple(outputs),
        queues=tuple(
            _described_places(flow.queue) if leg.queue else 0 for flow, leg in zip(flows, legs, strict=True)
        ),
    )


def _site(
    station: Station, demand: float, arrivals: float, remainder: float, holding_cost: float, *, sends: bool
) -> Site:
    return Site(
        name=station.name,
        processing=station.processing_time.modelled_with(1)
        if station.machines > 1
        else station.processing_time,
        machines=station.machines,
        buffer=_model_places(station.buffer),
        output_buffer=_model_places(station.output_buffer) if sends else 0,
        holds_parts=sends and station.output_buffer == 0,
        mtbf=station.mtbf and station.mtbf.modelled_with(1),
        mttr=station.mttr and station.mttr.modelled_with(1),
        arrivals=arrivals * demand,
        remainder=remainder,
        reward=_site_reward(station, remainder),
        holding_cost=station.holding_cost or holding_cost,
        min_throughput=_scaled(station.min_throughput, demand),
    )


def _site_reward(station: Station, remainder: float) -> float:
    return remainder if station.reward is None else float(station.reward)


def _flow_reward(flow: Flow, balanced: Balance) -> float:
    return float(flow.destination not in balanced.remainders) if flow.reward is None else flow.reward


def _charging(scenario: "Scenario", place: int) -> Charging | None:
    if (battery := scenario.battery) is None:
        return None
    chargers, levels = battery.chargers or scenario.agvs, battery.levels or DEFAULT_LEVELS
    return Charging(battery.runtime, battery.charge_time, chargers, place, levels)


def _same_times(
    scenario: "Scenario", sites: Sequence[Site], legs: Sequence[Leg], trips: Iterable[Time]
) -> bool:
    times = (time for site in sites for time in (site.processing, site.mtbf, site.mttr) if time)
    return (
        not (scenario.battery or scenario.products)
        and all(time.fits_closely for time in (*times, *trips))
        and all(cvs_agree(1, leg.cv) for leg in legs)
    )


def _star(scenario: "Scenario") -> Network:
    stations, home = scenario.stations, len(scenario.stations)
    free = (
        name for name in (f"home {i}" if i > 1 else "home" for i in count(1)) if name not in scenario.names
    )
    places = (*scenario.names, next(free))
    _faults(checks.star_faults(scenario, places[-1])).raise_any()
    slowdown = 1 / (scenario.availability * scenario.traffic_factor)
    out = [station.delivery_time.scaled(slowdown) for station in stations]
    back = [station.return_time.scaled(slowdown) for station in stations]
    empty_times = np.add.outer([*(time.mean for time in back), 0], [*(time.mean for time in out), 0])
    np.fill_diagonal(empty_times, 0)
    empty_times.flags.writeable = False
    sites = tuple(
        _site(s, scenario.demand_factor, s.arrivals or 0.0, 1.0, 0.0, sends=False) for s in stations
    )
    legs = tuple(
        Leg(home, i, None, None, 0.0, 1.0, 0, 0.0, 0.0, None, trip, 0.0) for i, trip in enumerate(out)
    )
    return Network(
        agvs=scenario.agvs,
        places=places,
        sites=sites,
        legs=legs,
        routes=(),
        charging=_charging(scenario, home),
        goals=(home,),
        start=home,
        empty_times=empty_times,
        is_star=True,
        default_holding_cost=0.0,
        limits=Limits(tuple(site.buffer for site in sites), (0,) * len(sites), (0,) * len(legs)),
        same_times=_same_times(scenario, sites, legs, out + back),
        hop_time=0.0,
        stops=places,
        empty_trips=(*back, Time(1)),  # no AGV leaves home empty
        next_stops=None,
    )


def _lengths(trips: Trips, places: Sequence[str]) -> tuple[tuple[str, ...], Floats, Ints]:
    """The table of trips in the plant's numbering: its stops, the lengths between places, and the next stops."""
    stops = tuple(dict.fromkeys((*places, *trips.names)))
    fields.check_count("places", len(stops), fields.MAX_STOPS)
    number = {name: i for i, name in enumerate(stops)}
    own = np.array([number[name] for name in trips.names])
    lengths, following = np.full((len(stops),) * 2, np.inf), np.zeros((2, len(stops), len(stops)), np.int16)
    lengths[own[:, None], own], following[:, own[:, None], own] = trips.all_pairs[0], own[trips.all_pairs[1]]
    np.fill_diagonal(lengths, 0)
    return stops, lengths[: len(places), : len(places)], following


def _without_zeros(lengths: Floats, trips: Trips) -> tuple[Floats, float]:
    """The lengths with a trace for each trip of 0, and the length that the model gives such a trip, or else 0."""
    side_by_side = (lengths == 0) & ~np.eye(len(lengths), dtype=bool)
    if not side_by_side.any():
        return lengths, 0.0
    shortest = min(length for row in trips.values() for length in row.values() if length)
    return np.where(side_by_side, _NO_LENGTH * shortest, lengths), _NO_LENGTH_IN_MODEL * shortest


def _default_holding_cost(stations: Sequence[Station], flows: Sequence[Flow], balanced: Balance) -> float:
    """Before the demand factor. It tells policies apart that would all earn the same."""
    costs = [station.holding_cost for station in stations]
    costs += [flow.holding_cost for flow in flows if flow.origin not in balanced.remainders]
    if None in balanced.offered or any(cost is not None for cost in costs):
        return 0.0
    earned = sum(_flow_reward(f, balanced) * (x or 0) for f, x in zip(flows, balanced.offered, strict=True))
    earned += sum(
        _site_reward(s, balanced.remainders[s.name]) * (balanced.throughputs[s.name] or 0) for s in stations
    )
    return _TIE_BREAKING_COST * max(earned, 0.0)


def _leg(
    flow: Flow,
    ends: tuple[int, int],
    i: int,
    balanced: Balance,
    demand: float,
    cost: float,
    trip: Time,
    handling: float,
) -> Leg:
    has_rate = flow.rate is not None and flow.origin not in balanced.remainders
    return Leg(
        *ends,
        rate=_scaled(flow.rate, demand) if has_rate else None,
        offered=_scaled(balanced.offered[i], demand),
        share=balanced.shares[i],
        cv=cv_of(flow) if has_rate else 1.0,
        queue=_model_places(flow.queue) if has_rate else 0,
        reward=_flow_reward(flow, balanced),
        holding_cost=(flow.holding_cost or cost) if has_rate else 0.0,
        min_throughput=_scaled(flow.min_throughput, demand),
        trip=trip,
        handling=handling,
    )


def _routes(
    scenario: "Scenario", number: dict[str, int], ends: Sequence[tuple[int, int]]
) -> tuple[Route, ...]:
    stations, legs = {s.name: s for s in scenario.stations}, {pair: i for i, pair in enumerate(ends)}
    return tuple(
        Route(
            name=product.name,
            rate=product.rate * scenario.demand_factor,
            cv=cv_of(product),
            reward=reward_of(product),
            station_rewards=sum(stations[name].reward or 0.0 for name in product.route if name in stations),
            min_throughput=_scaled(product.min_throughput, scenario.demand_factor),
            places=(places := tuple(number[name] for name in product.route)),
            legs=tuple(legs[pair] for pair in pairwise(places)),
            times=times_on_route(product, stations),
        )
        for product in scenario.products
    )


def _with_flows(scenario: "Scenario") -> Network:
    _faults(checks.form_faults(scenario)).raise_any()
    stations, flows, travel, demand = (
        scenario.stations,
        scenario.flows,
        scenario.travel,
        scenario.demand_factor,
    )
    assert travel is not None
    if scenario.products:
        stations, flows = merged(stations, scenario.products, scenario.max_phases)
    charger = (scenario.battery and scenario.battery.place) or flows[0].origin
    used = (name for flow in flows for name in (flow.origin, flow.destination))
    places = tuple(dict.fromkeys((*scenario.names, *used, charger)))
    number = {name: i for i, name in enumerate(places)}
    ends = [(number[flow.origin], number[flow.destination]) for flow in flows]
    origins = {origin for origin, _ in ends}
    goals = tuple(sorted({*origins, number[charger]}))
    stops, lengths, next_stops = _lengths(travel.trips, places)
    ways = checks.way_faults(places, travel.trips.names, ends, goals, lengths)
    balanced = balance(stations, flows, _faults((*ways, *checks.flow_faults(stations, flows))))

    lengths, hop = _without_zeros(lengths, travel.trips)
    pace = scenario.availability * scenario.traffic_factor
    unit_trip, handling = travel.unit_trip, (travel.handling_time or 0.0) / pace
    loaded_times = lengths / ((travel.speed or 1) * pace)
    empty_times = lengths / ((travel.empty_speed or travel.speed or 1) * pace)
    empty_times.flags.writeable = False
    cost = _default_holding_cost(stations, flows, balanced) * demand
    sites = tuple(
        _site(s, demand, balanced.arrivals[s.name], balanced.remainders[s.name], cost, sends=i in origins)
        for i, s in enumerate(stations)
    )
    legs = tuple(
        _leg(
            flow, pair, i, balanced, demand, cost, replace(unit_trip, mean=loaded_times.item(pair)), handling
        )
        for i, (flow, pair) in enumerate(zip(flows, ends, strict=True))
    )
    return Network(
        agvs=scenario.agvs,
        places=places,
        sites=sites,
        legs=legs,
        routes=_routes(scenario, number, ends),
        charging=_charging(scenario, number[charger]),
        goals=goals,
        start=ends[0][0],
        empty_times=empty_times,
        is_star=False,
        default_holding_cost=cost,
        limits=_limits(stations, sites, flows, legs),
        same_times=_same_times(scenario, sites, legs, [unit_trip]) and not hop,
        hop_time=hop / (max(travel.speed or 1, travel.empty_speed or 0) * pace),
        stops=stops,
        empty_trips=(unit_trip,) * len(places),
        next_stops=next_stops,
    )


def resolve(scenario: "Scenario") -> Network:
    """Raises an error that names all that does not fit together."""
    checks.check_sizes(scenario)
    return _with_flows(scenario) if scenario.flows or scenario.products else _star(scenario)
