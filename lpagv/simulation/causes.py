"""What keeps a simulated plant from carrying its loads or meeting its targets."""

from dataclasses import dataclass
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np

from lpagv.model.measures import Measures
from lpagv.model.rows import Deliveries
from lpagv.model.targets import ENOUGH_CARRIED, output_names
from lpagv.plant.scenario import Scenario
from lpagv.simulation.runs import Runs
from lpagv.simulation.traffic.locks import Lock
from lpagv.tables import Json, Row

_FLAT_OUT = 0.97  # what is in use for this share of the time is the cause, whatever else happens
_BUSY = 0.9  # and for this share, if no buffer is to blame
_FULL_ONE_WAY = 0.45  # AGVs that hold several loads are about this full at least, where they limit the plant
_QUEUEING = 0.05  # of the fleet's time is lost waiting for a charger
_TIMETABLE_KEPT = 0.99  # of its laps
_CONGESTED = 0.25  # of the fleet's time is lost waiting for zones
_BEHIND_IDLE = 0.5  # of that
_NAMED_ZONES = 3
_BLOCKED = 0.05  # of a machine's time


class Cause(NamedTuple):
    # "agvs", "timetable", "machine", "chargers", "buffer", "output_buffer", "queue", "deadlock", "traffic",
    # "idle" or "dispatching"
    kind: str
    names: tuple[str, ...]  # of the stations, the zones, the flow or the leg
    share: float = 0.0  # the figure that shows it: how busy, full or blocked that is, or what it takes in
    leg: str | None = None  # on a round, the share is that of its fullest leg
    lock: Lock | None = None  # of a deadlock on the floor

    def to_dict(self) -> Json:
        circle = {"agvs": [a + 1 for a in self.lock.agvs], "time": self.lock.time} if self.lock else {}
        return {"kind": self.kind, "names": list(self.names), **circle}


def worst_zones(scenario: Scenario, measures: Measures) -> tuple[str, ...]:
    """Those for which AGVs wait most."""
    assert measures.congestion
    blocking, names = measures.congestion.blocking, scenario.network.zone_names
    return tuple(names[z] for z in np.argsort(-blocking, kind="stable")[:_NAMED_ZONES] if blocking[z])


def congestion_of(scenario: Scenario, measures: Measures) -> Cause | None:
    """Where the AGVs lose much of their time waiting for one another, or a zone that they wait for is seldom free."""
    blocked = measures.fleet(scenario.agvs).blocked
    if not (measures.congestion and blocked) or (
        blocked < _CONGESTED and measures.congestion.use.max() < _BUSY
    ):
        return None
    return Cause("traffic", worst_zones(scenario, measures), blocked)


def idle_in_the_way(scenario: Scenario, measures: Measures) -> Cause | None:
    """Where most of the time that AGVs are blocked, it is by one that has no order, or that strands them in a break."""
    lost = measures.congestion
    if not (lost and (lost.strandings or lost.behind_idle > _BEHIND_IDLE * lost.blocked)):
        return None
    return Cause("idle", worst_zones(scenario, measures), float(lost.behind_idle) / scenario.agvs)


def lack_of_chargers(scenario: Scenario, measures: Measures) -> Cause | None:
    """Where the AGVs lose much of their time waiting for one, or those are seldom free for an AGV that has run out."""
    battery, queueing = scenario.network.battery, measures.fleet(scenario.agvs).queueing
    if not (battery and queueing):
        return None
    is_short = queueing > _QUEUEING or measures.charging > _FLAT_OUT * battery.chargers
    return Cause("chargers", (), queueing) if is_short else None


def fleet_in_use(scenario: Scenario, measures: Measures) -> tuple[float, Cause]:
    """The share of the fleet that is in use. AGVs that never stand may still have space to spare."""
    if congestion := congestion_of(scenario, measures):
        return measures.fleet(scenario.agvs).busy, congestion
    if not scenario.round:
        share = measures.fleet(scenario.agvs).busy
        cause = Cause("agvs", (), share)
        if scenario.capacity > 1:
            share *= min((measures.fill or 0) / _FULL_ONE_WAY, 1)
        return share, cause
    share, leg = measures.fullest_leg(scenario)
    if (measures.timetable_kept(scenario) or 0) > _FLAT_OUT:
        return share, Cause("timetable", (leg,), share, leg)
    return share, Cause("agvs", (), share, leg)


def _busiest(scenario: Scenario, runs: Runs) -> tuple[float, Cause]:
    """Among the AGVs and the machines: the one most in use, and its share of the time."""
    measures = runs.measures
    share, cause = fleet_in_use(scenario, measures)
    if scenario.network.has_tours:  # AGVs fill up behind whatever else is flat out
        share = min(share, _FLAT_OUT)
    found = [(share, cause)]
    for name, share in zip(scenario.names, measures.machines_in_use.tolist(), strict=True):
        found.append((share, Cause("machine", (name,), share)))
    return max(found, key=lambda entry: entry[0])


def _first_jam(scenario: Scenario, runs: Runs) -> int | None:
    """The station that the longest growing queue waits for, or else the one that is blocked most."""
    measures, network, stations = runs.measures, scenario.network, len(scenario.stations)
    if runs.growing.any():
        queue = int(np.argmax(np.append(measures.stock, measures.waiting) * runs.growing))
        if queue < stations:
            return queue
        flow = network.flows[queue - stations]
        if flow.to_station and network.limits.buffers[flow.destination] < inf:
            return flow.destination
    if stations and measures.blocked.max() > _BLOCKED:
        return int(measures.blocked.argmax())
    return None


def _buffer(scenario: Scenario, runs: Runs) -> Cause | None:
    """Follows a jam downstream, to the buffer where it starts."""
    network, measures = scenario.network, runs.measures
    buffers, station, seen = network.limits.buffers, _first_jam(scenario, runs), set()
    if station is None:
        return None
    while measures.blocked[station] > _BLOCKED and station not in seen:
        seen.add(station)
        outflows = [f for f, flow in enumerate(network.flows) if flow.origin == station]
        onward = network.flows[max(outflows, key=lambda f: measures.waiting[f])].destination
        if onward >= len(buffers) or measures.stock[onward] < buffers[onward] / 2:  # so there is room
            return Cause("output_buffer", (scenario.names[station],), float(measures.blocked[station]))
        station = onward
    if buffers[station] == inf:
        return None
    return Cause("buffer", (scenario.names[station],))


def _losing_entry(scenario: Scenario, runs: Runs) -> Cause | None:
    """The stated queue or buffer that turns most away of what comes from outside."""
    network, stations = scenario.network, len(scenario.stations)
    places = [*network.limits.buffers, *network.limits.queues]
    from_outside = [station.arrivals > 0 for station in network.stations] + [
        flow.queue > 0 for flow in network.flows
    ]
    shares = {
        j: share
        for j, share in enumerate(runs.measures.carried(scenario))
        if from_outside[j] and places[j] < inf and share is not None and share < ENOUGH_CARRIED
    }
    if not shares:
        return None
    worst = min(shares, key=shares.__getitem__)
    return Cause("buffer" if worst < stations else "queue", (output_names(network)[worst],), shares[worst])


def cause_of(scenario: Scenario, runs: Runs) -> Cause:
    """Of runs that lock, fall behind, lose loads or miss a target."""
    if runs.locks:
        lock, names = runs.locks[0], scenario.network.zone_names
        return Cause("deadlock", tuple(names[z] for z in lock.zones), lock=lock)
    if runs.deadlocks:
        return Cause("deadlock", tuple(compress(scenario.names, runs.locked)))
    if idle := idle_in_the_way(scenario, runs.measures):
        return idle
    share, busiest = _busiest(scenario, runs)
    is_a_full_machine = busiest.kind == "machine" and share >= _FLAT_OUT
    if not is_a_full_machine and (chargers := lack_of_chargers(scenario, runs.measures)):
        return chargers
    if share >= _FLAT_OUT:
        return busiest
    if buffer := _buffer(scenario, runs):
        return buffer
    if share >= _BUSY:
        return busiest
    return _losing_entry(scenario, runs) or Cause("dispatching", ())


def _trouble_of(scenario: Scenario, runs: Runs) -> Cause | None:
    """The cause, where the runs lock, fall behind, strand loads, or lose more of them than may be lost."""
    if runs.falls_behind or runs.strands or runs.carried < ENOUGH_CARRIED:
        return cause_of(scenario, runs)
    return None


@dataclass(frozen=True, kw_only=True)
class QueueFigures(Row):
    """What every simulated result says of its queues, beside the mean wait."""

    mean_wait_interval: tuple[float, float] | None  # 95%
    settled: bool  # so that the figures are those of the long run
    falls_behind: bool  # or locks
    cause: Cause | None  # of that, or of lost loads
    deliveries: Deliveries

    @classmethod
    def of(cls, scenario: Scenario, runs: Runs) -> "QueueFigures":
        return cls(
            mean_wait_interval=runs.wait_interval(scenario),
            settled=runs.settled,
            falls_behind=runs.falls_behind,
            cause=_trouble_of(scenario, runs),
            deliveries=runs.measures.timing.deliveries(),
        )


def queue_notes(scenario: Scenario, runs: Runs) -> list[str]:
    """What is wrong with the queues, in sentences. There are none where all is well."""
    if runs.deadlocks:
        notes = [f"The plant locked in {runs.deadlocks} of {len(runs.gains)} runs, and stayed locked."]
    elif runs.falls_behind:
        notes = ["The plant falls behind: its queues grow without end, so there is no long-run wait."]
    elif not runs.settled:
        notes = ["This is too close to call: the queues had not settled when the runs ended."]
    else:
        notes = []
    if not runs.settled and runs.measures.mean_wait(scenario) is not None:
        notes.append(
            "The waits are those of runs of this length. Without --horizon and --warm-up, lpagv chooses it."
        )
    return notes + timetable_notes(scenario, runs)


def timetable_notes(scenario: Scenario, runs: Runs) -> list[str]:
    if (kept := runs.measures.timetable_kept(scenario)) is None or kept >= _TIMETABLE_KEPT:
        return []
    return [f"A fleet of {scenario.agvs} is behind the timetable: it makes {kept:.0%} of its laps."]
