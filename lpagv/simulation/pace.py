"""Rough guesses at how fast a plant moves, from which the length of its runs is chosen. No result rests on them."""

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from lpagv.plant.network import Network, ResolvedFloor, ResolvedStation

_PARTS_PER_STATION, _LEAST_STATIONS = 2500, 4  # in a usual run of a star
_LOADS, _LOADS_PER_FLOW = 20_000, 200  # in a usual run of a plant with flows
_FLOWS_PER_EFFORT = 30  # looking at this many flows or AGVs costs as much as the rest of an event
_EFFORT_OF_A_MOVE, _AGVS_PER_EFFORT = 9, 100  # with traffic; that many AGVs double it
SHARE_WITH_TRAFFIC = 0.25  # of the loads in a usual run, since each takes many moves
_EVENTS_OF_HANDLING = 2  # more for each load on tours, and for each stop of a round
_WANDERING = 0.7  # of the time that theory gives a queue to forget its length


class Pace(NamedTuple):
    events: float  # per unit time, at most
    effort: float  # what an event costs under the plant's usual policies, against one in a small plant
    usual_horizon: float
    least_memories: int  # a run that is shorter than this many times the plant's memory gets a warning

    @classmethod
    @lru_cache(maxsize=1)  # every run asks
    def of(cls, network: Network) -> "Pace":
        if network.is_star:  # its policies look only at what has changed, and its buffers are small
            parts = _PARTS_PER_STATION * max(len(network.stations), _LEAST_STATIONS)
            events = _events(network, sum(_most_loads(network)))
            return cls(events, 1.0, parts / _parts_of_a_star(network), least_memories=100)
        loads = loads_per_time(network)
        horizon = (_LOADS + _LOADS_PER_FLOW * len(network.flows)) / loads
        if network.floor:
            horizon *= SHARE_WITH_TRAFFIC
        return cls(_events(network, loads), effort(network), horizon, least_memories=10)


def most_events(network: Network) -> float:
    """Per unit time."""
    return Pace.of(network).events


def effort(network: Network, *, by_rule: bool = False) -> float:
    """What an event costs, against one in a small plant. Our policy looks at every flow, and a rule at every place."""
    if network.floor:  # most events are moves, which no policy looks at
        return _EFFORT_OF_A_MOVE * (1 + network.agvs / _AGVS_PER_EFFORT)
    looked_at = min(len(network.flows), len(network.places)) if by_rule else len(network.flows)
    return 1 + (looked_at + network.agvs) / _FLOWS_PER_EFFORT


def _round_trips(network: Network) -> list[float]:
    """Per flow: its loaded trip, and the shortest drive on from there."""
    onward = network.empty_times[:, list(network.goals)].min(axis=1).tolist()
    return [flow.loaded_time + onward[flow.destination] for flow in network.flows]


def shared_trips(network: Network, round_trips: list[float]) -> list[float]:
    """Per flow: one load's part of its round trip on an AGV that drives full. Its own handling it shares with none."""
    load, unload, _ = network.stop_times
    handling = np.array([load[flow.origin] + unload[flow.destination] for flow in network.flows])
    return list(handling + (round_trips - handling) / network.capacity)


def _agv_times(network: Network) -> list[float]:
    """Per flow: about what one load takes of an AGV."""
    if network.has_tours:
        return shared_trips(network, _round_trips(network))
    return _round_trips(network)


def _lap_time(network: Network) -> float:
    """Without any handling, and 0 where there is no round."""
    legs = network.round.legs if network.round else ()
    return sum(network.loaded_drives[at, goal] + network.stop_times.stop[goal] for at, goal in legs)


def _within_the_fleet(network: Network, rates: list[float]) -> float:
    """The sum of these rates, one for each flow, or as much of it as the AGVs can carry."""
    workload = np.array(rates) @ _agv_times(network)
    return float(np.sum(rates) * min(1, network.agvs / workload))


def _parts_of_a_star(network: Network) -> float:
    """Per unit time."""
    rates = [
        min(station.machines / station.stay, station.buffer / flow.loaded_time)
        for station, flow in zip(network.stations, network.flows, strict=True)
    ]
    return _within_the_fleet(network, rates)


def _most_loads(network: Network) -> list[float]:
    """Per flow and unit time, if it had the whole fleet."""
    capacities = [station.machines / station.stay for station in network.stations]
    capacities += [inf] * (len(network.places) - len(capacities))
    return [
        min(
            inf if flow.offered is None else flow.offered,
            capacities[flow.origin] * (flow.share or 1),
            capacities[flow.destination],
            network.agvs / trip,
        )
        for flow, trip in zip(network.flows, _agv_times(network), strict=True)
    ]


def loads_per_time(network: Network) -> float:
    """Never 0."""
    rates = _most_loads(network)
    if not any(rates):
        return float(1 / np.mean(_round_trips(network)))
    return _within_the_fleet(network, rates)


def _moves(network: Network, floor: ResolvedFloor, loads: float) -> float:
    """Along edges and per unit time, with that many loads."""
    times = np.minimum(*(moves.driving for moves in floor.moves[:2]))
    driving = (
        network.agvs if network.round else min(loads * float(np.mean(_round_trips(network))), network.agvs)
    )
    return float(driving / times.mean()) if len(times) else 0.0


def _events(network: Network, loads: float) -> float:
    """Per unit time, with that many loads."""
    stations, flows = network.stations, network.flows
    job_phases = [station.processing.phases for station in stations] + [0] * (
        len(network.places) - len(stations)
    )
    per_load = max(
        flow.trip.phases + job_phases[flow.destination] + network.empty_trips[flow.destination].phases
        for flow in flows
    )
    from_outside = sum(flow.rate or 0 for flow in flows)
    from_outside += sum(station.arrivals * (1 + station.processing.phases) for station in stations)
    events = loads * per_load + from_outside
    if network.times_stops:
        events += loads * _EVENTS_OF_HANDLING
    if network.floor:
        events += _moves(network, network.floor, loads)
    if network.round:  # it is driven with no loads too
        laps = 1 / max(_lap_time(network) / network.agvs, network.round.interval or 0, network.hop_time)
        events += laps * _EVENTS_OF_HANDLING * len(network.round.stops)
    events += sum(
        2 * station.machines / (station.mtbf.mean + station.mttr.mean)
        for station in stations
        if station.mtbf and station.mttr
    )
    if battery := network.battery:
        events += network.agvs * battery.levels / (battery.runtime + battery.charge_time)
    return events


def _memory_of_a_stock(station: ResolvedStation, entering: float) -> float:
    """How long a station takes to forget its stock. That of an M/M/1 queue grows without bound near its capacity."""
    gap, gaps = station.stay / station.machines, float(station.buffer)
    if (load := entering * gap) < 1:
        gaps = min((1 - load**0.5) ** -2, station.buffer**2) * _WANDERING
    return max(gaps * gap, station.stay)


def slowest_part(network: Network) -> float:
    """The longest that any part of the plant takes to forget its state."""
    trips = _round_trips(network)
    entering = [station.arrivals for station in network.stations]
    longest_trip = [0.0] * len(entering)
    for flow, trip in zip(network.flows, trips, strict=True):
        if flow.to_station:
            entering[flow.destination] += inf if flow.offered is None else flow.offered
            longest_trip[flow.destination] = max(longest_trip[flow.destination], trip)
    memories = list(trips)
    for station, rate, trip in zip(network.stations, entering, longest_trip, strict=True):
        memories.append(_memory_of_a_stock(station, rate) + trip)
        if station.mtbf and station.mttr:
            memories.append(station.mtbf.mean + station.mttr.mean)
    if network.round:
        memories.append(max(_lap_time(network), network.round.interval or 0))
    if network.battery:
        memories.append((network.battery.runtime + network.battery.charge_time) / 2)
    return max(memories)
