"""From a scenario to its `Network`: the defaults, the factors and the trips."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, pairwise
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields
from lpagv.plant.network import (
    MODEL_PLACES,
    Limits,
    Network,
    Replay,
    ResolvedBattery,
    ResolvedDay,
    ResolvedFlow,
    ResolvedProduct,
    ResolvedStation,
    StopTimes,
)
from lpagv.plant.parts import Flow, Station
from lpagv.plant.resolving import checks
from lpagv.plant.resolving.balance import Balance, balance
from lpagv.plant.resolving.products import cv_of, merged, reward_of, times_on_route
from lpagv.plant.resolving.stopping import limited_docks, on_its_round, stop_faults, stop_times
from lpagv.plant.resolving.traffic import PARK, STAY, has_traffic, idle_word, on_its_floor
from lpagv.plant.times import Time
from lpagv.plant.trip_times import TripTimes, trip_times

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

DEFAULT_LEVELS = 2
_MOST_REPLAYED = 20_000_000
_TIE_BREAKING_COST = 0.001  # of the reward per unit time


def _faults(messages: Iterable[str]) -> fields.Faults:
    faults = fields.Faults()
    for message in dict.fromkeys(messages):
        faults.add(message)
    return faults


def _scaled(rate: float | None, factor: float) -> float | None:
    return None if rate is None else rate * factor


class _Demand(NamedTuple):
    """The factors on what the user wrote."""

    on_rates: float
    on_targets: float

    @classmethod
    def of(cls, plant: "Scenario") -> "_Demand":
        if plant.day:
            return cls(plant.demand_factor * plant.day.mean, plant.demand_factor)
        return cls(plant.demand_factor, plant.demand_factor)


def _model_places(written: int | str | None) -> int:
    if isinstance(written, int):
        return max(written, 1)
    return MODEL_PLACES


def _described_places(written: int | str | None, left_out: float = inf) -> float:
    if written is None:
        return left_out
    if written == fields.UNLIMITED:
        return inf
    return int(written)


def _limits(
    written_stations: Sequence[Station],
    stations: Sequence[ResolvedStation],
    written_flows: Sequence[Flow],
    flows: Sequence[ResolvedFlow],
) -> Limits:
    """What the user did not limit is unlimited. Only an endless supply would fill such stations without end."""
    left_out = inf
    if any(flow.is_supply for flow in flows):
        left_out = MODEL_PLACES
    outputs: list[float] = []
    for written, station in zip(written_stations, stations, strict=True):
        if station.holds_parts:
            outputs.append(station.machines)
        elif station.output_buffer:
            outputs.append(_described_places(written.output_buffer, left_out))
        else:
            outputs.append(0)
    return Limits(
        buffers=tuple(_described_places(written.buffer, left_out) for written in written_stations),
        outputs=tuple(outputs),
        queues=tuple(
            _described_places(written.queue) if flow.queue else 0
            for written, flow in zip(written_flows, flows, strict=True)
        ),
    )


def _station(
    station: Station, demand: _Demand, arrivals: float, remainder: float, holding_cost: float, *, sends: bool
) -> ResolvedStation:
    """`sends` says whether a flow leaves it."""
    processing = station.processing_time
    if station.machines > 1:  # the model counts parallel machines, and cannot tell their phases apart
        processing = processing.modelled_with(1)
    return ResolvedStation(
        name=station.name,
        processing=processing,
        machines=station.machines,
        buffer=_model_places(station.buffer),
        output_buffer=_model_places(station.output_buffer) if sends else 0,
        holds_parts=sends and station.output_buffer == 0,
        mtbf=station.mtbf and station.mtbf.modelled_with(1),
        mttr=station.mttr and station.mttr.modelled_with(1),
        arrivals=arrivals * demand.on_rates,
        remainder=remainder,
        reward=_station_reward(station, remainder),
        holding_cost=station.holding_cost or holding_cost,
        min_throughput=_scaled(station.min_throughput, demand.on_targets),
    )


def _station_reward(station: Station, remainder: float) -> float:
    """By default, a part earns 1 where it leaves the plant."""
    if station.reward is None:
        return remainder
    return float(station.reward)


def _flow_reward(flow: Flow, balanced: Balance) -> float:
    """By default, a load earns 1 if it leaves the plant."""
    if flow.reward is not None:
        return flow.reward
    if balanced.is_station(flow.destination):
        return 0.0
    return 1.0


def _battery(plant: "Scenario", place: int) -> ResolvedBattery | None:
    if (battery := plant.battery) is None:
        return None
    chargers, levels = battery.chargers or plant.agvs, battery.levels or DEFAULT_LEVELS
    return ResolvedBattery(
        battery.runtime,
        battery.charge_time,
        chargers,
        place,
        levels,
        battery.top_up_below,
        battery.resume_above,
    )


def _day(plant: "Scenario") -> ResolvedDay | None:
    if (day := plant.day) is None:
        return None
    mean = day.mean
    return ResolvedDay(day.period, tuple(factor / mean for factor in day.demand))


def _replay(plant: "Scenario") -> Replay | None:
    if (log := plant.orders) is None:
        return None
    loads = round(len(log) * plant.demand_factor)
    fields.check_count("loads of a log at this demand", loads, _MOST_REPLAYED, "Keep fewer days.")
    return Replay(log, plant.demand_factor, plant.due)


def _charging_place(plant: "Scenario", flows: Sequence[Flow]) -> str:
    return (plant.battery and plant.battery.place) or flows[0].origin


def _named_idle_place(plant: "Scenario") -> str | None:
    assert plant.travel
    names = plant.travel.trips.names
    if plant.idle is None or idle_word(plant):
        return None
    if plant.idle not in names:
        raise InputError(
            f"idle: there is no place {shown(plant.idle)}. {suggest(plant.idle, (*names, STAY, PARK))}"
        )
    return plant.idle


def _idle_place(plant: "Scenario", network: Network) -> int | None:
    if name := _named_idle_place(plant):
        return network.places.index(name)
    is_like_a_star = len(network.goals) == 1 and not (plant.idle or plant.round or network.has_rates)
    return network.goals[0] if is_like_a_star else None


def _name_for_home(taken: Sequence[str]) -> str:
    if "home" not in taken:
        return "home"
    return next(f"home {number}" for number in count(2) if f"home {number}" not in taken)


def _star(plant: "Scenario") -> Network:
    """Flow i brings station i its parts from home, which is the last place."""
    home = len(plant.stations)
    places = (*plant.names, _name_for_home(plant.names))
    _faults(checks.star_faults(plant, places[home])).raise_any()
    out = [station.delivery_time.scaled(1 / plant.pace) for station in plant.stations]
    back = [station.return_time.scaled(1 / plant.pace) for station in plant.stations]
    empty_times = np.add.outer([*(time.mean for time in back), 0], [*(time.mean for time in out), 0])
    np.fill_diagonal(empty_times, 0)
    empty_times.flags.writeable = False
    stations = tuple(
        _station(station, _Demand.of(plant), station.arrivals or 0.0, 1.0, 0.0, sends=False)
        for station in plant.stations
    )
    flows = tuple(
        ResolvedFlow(
            origin=home, destination=i, from_station=False, to_station=True, trip=trip, due=plant.due
        )
        for i, trip in enumerate(out)
    )
    return Network(
        agvs=plant.agvs,
        places=places,
        stations=stations,
        flows=flows,
        battery=_battery(plant, home),
        limits=Limits(tuple(station.buffer for station in stations), (0,) * len(stations), (0,) * len(flows)),
        day=_day(plant),
        is_star=True,
        start=home,
        goals=(home,),
        idle=home,
        empty_times=empty_times,
        loaded_drives=empty_times,
        stop_times=StopTimes.none(len(places)),
        empty_trips=(*back, Time(1)),  # no AGV leaves home empty
        waypoints=places,
    )


def _default_holding_cost(stations: Sequence[Station], flows: Sequence[Flow], balanced: Balance) -> float:
    """A cost too small to matter, before the demand factor. It tells policies apart that would all earn the same."""
    costs = [station.holding_cost for station in stations]
    costs += [flow.holding_cost for flow in flows if not balanced.is_station(flow.origin)]
    if None in balanced.offered or any(cost is not None for cost in costs):
        return 0.0
    offered = zip(flows, balanced.offered, strict=True)
    earned = sum(_flow_reward(flow, balanced) * (loads or 0) for flow, loads in offered)
    earned += sum(
        _station_reward(station, balanced.remainders[station.name])
        * (balanced.throughputs[station.name] or 0)
        for station in stations
    )
    return _TIE_BREAKING_COST * max(earned, 0.0)


def _flows(
    plant: "Scenario",
    written: Sequence[Flow],
    ends: Sequence[tuple[int, int]],
    balanced: Balance,
    trips: TripTimes,
    times: StopTimes,
    holding_cost: float,
) -> tuple[ResolvedFlow, ...]:
    flows, demand = [], _Demand.of(plant)
    for f, (flow, (origin, destination)) in enumerate(zip(written, ends, strict=True)):
        resolved = ResolvedFlow(
            origin=origin,
            destination=destination,
            from_station=balanced.is_station(flow.origin),
            to_station=balanced.is_station(flow.destination),
            trip=replace(trips.unit_trip, mean=trips.loaded.item(origin, destination)),
            handling=(times.stop[origin] + times.load[origin])
            + (times.stop[destination] + times.unload[destination]),
            offered=_scaled(balanced.offered[f], demand.on_rates),
            share=balanced.shares[f],
            reward=_flow_reward(flow, balanced),
            min_throughput=_scaled(flow.min_throughput, demand.on_targets),
            due=flow.due or plant.due,
            has_own_due=bool(flow.due),
            priority=flow.priority,
        )
        if flow.rate is not None and not resolved.from_station:
            resolved = replace(
                resolved,
                rate=flow.rate * demand.on_rates,
                cv=cv_of(flow),
                queue=_model_places(flow.queue),
                holding_cost=flow.holding_cost or holding_cost,
            )
        flows.append(resolved)
    return tuple(flows)


def _products(
    plant: "Scenario", place_number: dict[str, int], ends: Sequence[tuple[int, int]]
) -> tuple[ResolvedProduct, ...]:
    stations = {station.name: station for station in plant.stations}
    flow_number = {pair: f for f, pair in enumerate(ends)}
    products, demand = [], _Demand.of(plant)
    for product in plant.products:
        places = tuple(place_number[name] for name in product.route)
        products.append(
            ResolvedProduct(
                name=product.name,
                rate=product.rate * demand.on_rates,
                cv=cv_of(product),
                reward=reward_of(product),
                station_rewards=sum(
                    stations[name].reward or 0.0 for name in product.route if name in stations
                ),
                min_throughput=_scaled(product.min_throughput, demand.on_targets),
                places=places,
                flows=tuple(flow_number[pair] for pair in pairwise(places)),
                times=times_on_route(product, stations),
            )
        )
    return tuple(products)


def _with_flows(plant: "Scenario") -> Network:
    _faults(checks.form_faults(plant)).raise_any()
    assert plant.travel is not None
    written_stations, written_flows, demand = plant.stations, plant.flows, _Demand.of(plant)
    if plant.orders:
        written_flows = plant.orders.flows
    if plant.products:
        written_stations, written_flows = merged(plant.stations, plant.products, plant.max_phases)
    _faults(stop_faults(plant, [(flow.origin, flow.destination) for flow in written_flows])).raise_any()

    charger = _charging_place(plant, written_flows)
    used = (name for flow in written_flows for name in (flow.origin, flow.destination))
    stops = plant.round.named_stops if plant.round else ()
    parking = _named_idle_place(plant) or charger
    places = tuple(dict.fromkeys((*plant.names, *used, charger, *stops, parking)))
    number = {name: i for i, name in enumerate(places)}
    ends = [(number[flow.origin], number[flow.destination]) for flow in written_flows]
    origins = {origin for origin, _ in ends}
    goals = tuple(sorted({*origins, number[charger], number[parking]}))

    trips = trip_times(plant.travel, places, plant.pace, has_tours=plant.capacity > 1 or bool(plant.round))
    ways = checks.way_faults(places, plant.travel.trips, ends, goals, trips)
    faults = _faults((*ways, *checks.flow_faults(written_stations, written_flows)))
    balanced = balance(written_stations, written_flows, faults)

    cost = _default_holding_cost(written_stations, written_flows, balanced) * demand.on_rates
    stations = tuple(
        _station(
            station,
            demand,
            balanced.arrivals[station.name],
            balanced.remainders[station.name],
            cost,
            sends=i in origins,
        )
        for i, station in enumerate(written_stations)
    )
    times = stop_times(plant, places)
    flows = _flows(plant, written_flows, ends, balanced, trips, times, cost)
    network = Network(
        agvs=plant.agvs,
        capacity=plant.capacity,
        docks=limited_docks(plant, number),
        availability=plant.availability,
        places=places,
        stations=stations,
        flows=flows,
        products=_products(plant, number, ends),
        battery=_battery(plant, number[charger]),
        limits=_limits(written_stations, stations, written_flows, flows),
        day=_day(plant),
        replay=_replay(plant),
        default_holding_cost=cost,
        start=flows[0].origin,
        goals=goals,
        idle=None,
        empty_times=trips.empty,
        loaded_drives=trips.loaded,
        stop_times=times,
        empty_trips=(trips.unit_trip,) * len(places),
        hop_time=trips.hop_time,
        trip_parts=trips.parts,
        waypoints=trips.waypoints,
        next_waypoints=trips.next_waypoints,
    )
    return replace(network, idle=_idle_place(plant, network))


def resolve(plant: "Scenario") -> Network:
    """Raises an error that names all that does not fit together."""
    checks.check_sizes(plant)
    network = _with_flows(plant) if plant.has_flows else _star(plant)
    if plant.round:
        network = on_its_round(plant, network)
    if has_traffic(plant):
        network = on_its_floor(plant, network)
    _faults(checks.due_faults(plant, network)).raise_any()
    return network
