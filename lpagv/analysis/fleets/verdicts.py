"""Whether a fleet is enough in simulation, how sure that is, and what stands in the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lpagv.model.targets import ENOUGH_CARRIED, SIMULATED_SLACK
from lpagv.simulation.confidence import interval
from lpagv.solving.described import Described
from lpagv.solving.service import Service

_BUSY = 0.9  # past this share of its time, a note says what one more AGV would bring
_NAMED_TARGETS = 5
_HELPS = 0.8  # a larger fleet that leaves less than this share of the wait does
_IN_THE_WAY = 0.1  # of the fleet's time
_UNSETTLED = 0.01  # queues that have not settled count like this share of the loads lost


def _rounded(wait: float) -> str:
    """To three digits, and with no exponent for a thousand seconds."""
    return f"{float(f'{wait:.3g}'):,g}"


@dataclass(frozen=True)
class Needs:
    """What a fleet must do beyond the targets."""

    has_rates: bool = False
    service: Service = field(default_factory=Service)
    max_utilisation: float | None = None  # the workload over the AGVs

    @property
    def has_limits(self) -> bool:
        return bool(self.service or self.max_utilisation)

    @property
    def are_simulated(self) -> bool:
        """Whether only a simulation can tell if they are met."""
        return self.has_rates or bool(self.service)

    def shortfall(self, found: Described) -> float:
        """0 where the runs show that it is enough. Otherwise a share, by which fleets can be compared."""
        runs, targets, short = found.runs, found.targets, 0.0
        if not found.targets_met:
            reached = (targets.weights @ runs.measures.outputs / targets.least).min(initial=1)
            short = max(1 - reached, SIMULATED_SLACK)
        if runs.deadlocks:
            short += 1
        if not runs.settled:
            short += _UNSETTLED
        if self.has_rates:
            short += max(ENOUGH_CARRIED - runs.carried, 0)
        return float(short + self.service.shortfall(found.scenario, runs))

    def _close_to_the_limits(self, found: Described) -> Iterator[str]:
        max_wait, on_time = self.service.max_wait, self.service.on_time
        if max_wait is not None and (waits := found.runs.wait_interval(found.scenario)):
            low, high = waits
            if low <= max_wait < high:
                yield f"the mean wait lies between {_rounded(low)} and {_rounded(high)}, against {max_wait:.4g}"
        if on_time is not None:
            low, high = interval(found.runs.on_time)
            if low < on_time <= high:
                yield f"the share on time lies between {low:.1%} and {min(high, 1):.1%}, against {on_time:.1%}"

    def close_calls(self, found: Described) -> list[str]:
        """The tests whose limit lies within the 95% interval of what was simulated."""
        runs, targets, calls = found.runs, found.targets, []
        if not runs.settled:
            return []
        if self.has_rates:
            low, high = interval(runs.least_carried)
            if low < ENOUGH_CARRIED <= high:
                calls.append(
                    f"the least share carried lies between {low:.1%} and {min(high, 1):.1%}, against 99%"
                )
        calls += self._close_to_the_limits(found)
        if targets:
            reached = [
                interval(shares) for shares in targets.weights @ runs.outputs.T / targets.least[:, None]
            ]
            low, high = min(reached)
            if low < 1 - SIMULATED_SLACK <= min(most for _, most in reached):
                name = targets.names[reached.index((low, high))] or "all stations"
                calls.append(f"{name} reaches between {low:.1%} and {high:.1%} of its target")
        return [f"A close call. With {found.scenario.agvs}, {call} (95% interval)." for call in calls]


def limit_in_words(found: Described) -> str:
    """What keeps a plant back although AGVs are to spare."""
    from lpagv.simulation.causes import cause_of, where_blocked

    cause = cause_of(found.scenario, found.runs)
    if cause.kind != "dispatching":
        return cause.words
    if found.missed_targets:
        names = ", ".join(found.missed_targets[:_NAMED_TARGETS])
        return f"Buffers limit it: {names} cannot be kept supplied. Add places."
    if found.figures.fleet.blocked > _IN_THE_WAY:
        where = where_blocked(found.scenario, found.runs.measures)
        return f"Loads wait for AGVs that are blocked, {where}. Allow them more time."
    if found.scenario.round and found.scenario.round.interval:
        return "Loads wait for the timetable. Shorten the interval, raise the capacity, or allow more time."
    if found.scenario.round:
        return "Loads wait for the round to come by, however many AGVs drive it. Shorten it, or allow them more time."
    if not (found.scenario.stations or np.isfinite(found.scenario.network.limits.queues).any()):
        return "Loads wait for an AGV to drive to them, however many there are. Allow them more time."
    return (
        "Loads wait for room at their destination, or for an AGV to drive there. "
        "Add places, or allow them more time."
    )


def too_close_note(found: Described) -> list[str]:
    if found.runs.settled or found.runs.falls_behind:
        return []
    length = f"{found.found.design.horizon:,.0f} {found.scenario.time_unit or 'time units'}"
    return [
        f"A fleet of {found.scenario.agvs} is too close to call: its queues had not settled in runs of {length}."
    ]


def busy_fleet_note(found: Described, larger: Described | None) -> list[str]:
    busy = found.runs.measures.fleet(found.scenario.agvs).busy
    if busy <= _BUSY or not larger or not found.mean_wait or larger.mean_wait is None:
        return []
    share = f"{busy:.0%}".replace("100%", "over 99%")
    opening = f"A fleet of {found.scenario.agvs} is busy {share} of the time. One more AGV"
    if found.scenario.round:  # it is driven with no loads too
        opening = f"One AGV more than {found.scenario.agvs}"
    return [
        f"{opening} would take the mean wait from {_rounded(found.mean_wait)} to {_rounded(larger.mean_wait)} "
        f"{found.scenario.time_unit or 'time units'}."
    ]


def congestion_note(fleets: dict[int, Described], agvs: int) -> list[str]:
    """Where a fleet that is larger than this one did no better in simulation, because of its own traffic."""
    from lpagv.simulation.causes import congestion_of, where_blocked

    found, largest = fleets[agvs], fleets[max(fleets)]
    if largest is found or not congestion_of(largest.scenario, largest.runs.measures):
        return []
    if (
        found.mean_wait is not None
        and largest.mean_wait is not None
        and largest.mean_wait < _HELPS * found.mean_wait
    ):
        return []
    return [
        f"More AGVs stop helping: in simulation, {max(fleets)} do little or no better than {agvs}. They are blocked "
        f"{largest.figures.fleet.blocked:.0%} of the time, {where_blocked(largest.scenario, largest.runs.measures)}. "
        "That is no proof: a better control might carry more."
    ]


def longest_wait_note(found: Described) -> list[str]:
    waits = {flow: flow.mean_wait for flow in found.figures.flows if flow.mean_wait is not None}
    if len(waits) < 2 or not any(waits.values()):
        return []
    flow = max(waits, key=waits.__getitem__)
    unit = found.scenario.time_unit or "time units"
    agvs = found.scenario.agvs
    return [f"With {agvs}, loads from {flow.name} wait longest: {_rounded(waits[flow])} {unit} on average."]
