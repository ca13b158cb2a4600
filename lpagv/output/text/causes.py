"""What limits a plant, and why a fleet is not enough. Each cause is worded here, and nowhere else."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.errors import listed
from lpagv.output.text.words import percent, percent_rounded_down, short_percent, time_in_figures
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.simulation.causes import Cause, QueueFigures
    from lpagv.simulation.traffic.locks import Lock
    from lpagv.solving.flows.optimum import Limit
    from lpagv.solving.outcome import Outcome
    from lpagv.solving.standard import Check, Verdict

_NAMED_TARGETS = 5
_IN_THE_WAY = 0.1  # of the fleet's time
_RESOURCES = {
    "machine": "the machine at",
    "buffer": "the buffer of",
    "leg": "the timetable on the leg from",
    "zone": "the zone",
    "docks": "the docks of",
}


class Worded(NamedTuple):
    """Two sentences, without their full stops."""

    what: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.what}. {self.remedy}."


def resource_in_words(limit: "Limit") -> str:
    """Of the flow LP."""
    if limit.kind in _RESOURCES:
        return f"{_RESOURCES[limit.kind]} {limit.station}"
    return f"the {limit.kind}"


def where_blocked(scenario: Scenario, zones: tuple[str, ...]) -> str:
    return f"mostly before {', '.join(map(scenario.network.zone_in_words, zones))}"


def lock_in_words(scenario: Scenario, lock: "Lock") -> str:
    names, in_words = scenario.network.zone_names, scenario.network.zone_in_words
    waits = [
        f"AGV {a + 1} on {in_words(names[node])} waits for {in_words(names[zone])}"
        for a, node, zone in zip(lock.agvs, lock.nodes, lock.zones, strict=True)
    ]
    how = "meet head-on" if lock.is_head_on else "wait in a circle"
    return f"After {time_in_figures(scenario, lock.time)}, AGVs {how}: {listed(waits, separator='; ')}"


def _of_a_round(cause: "Cause") -> Worded:
    fullness = f"the leg from {cause.leg} is {percent(cause.share, 0)} full"
    return {
        "timetable": Worded(
            f"The timetable limits it: {fullness}", "Shorten the interval, or raise the capacity"
        ),
        "agvs": Worded(f"The AGVs limit it: {fullness}", "Add one, or raise the capacity"),
    }[cause.kind]


def cause_in_words(scenario: Scenario, cause: "Cause") -> Worded:
    names, share = ", ".join(cause.names), percent(cause.share, 0)
    if cause.leg:
        return _of_a_round(cause)
    if cause.lock:
        return Worded(
            lock_in_words(scenario, cause.lock),
            f"{'Put' if cause.lock.is_head_on else 'Use fewer AGVs, or put'} those points in one block: "
            "lpagv size finds and tries it",
        )
    if cause.kind == "idle":
        can_park = (
            scenario.network.floor and scenario.network.floor.parking and not scenario.network.floor.parks
        )
        return Worded(
            f"Idle AGVs stand in the way: the others wait behind them for {share} of the time, "
            f"{where_blocked(scenario, cause.names)}",
            "Let them park, with --idle park" if can_park else "Add parking points to the floor plan",
        )
    if cause.kind == "traffic":
        blocked = f"the AGVs are blocked {share} of the time, {where_blocked(scenario, cause.names)}"
        if scenario.network.floor:
            return Worded(
                f"Traffic limits it: {blocked}", "In the floor plan, add a way round or a second node there"
            )
        return Worded(f"The docks limit it: {blocked}", "Add docks there")
    full = f"it takes in {percent(cause.share)}" if cause.share else "loads wait for room there"
    return {
        "agvs": Worded(f"The AGVs limit it: they are {share} busy", "Add one"),
        "machine": Worded(
            f"The machine at {names} limits it: it is {share} busy", "Add a machine there, or speed it up"
        ),
        "chargers": Worded(
            f"The chargers limit it: the AGVs wait for one for {share} of their time", "Add one"
        ),
        "buffer": Worded(f"The buffer of {names} limits it: {full}", "Add places"),
        "queue": Worded(f"The queue of {names} limits it: {full}", "Add places"),
        "output_buffer": Worded(
            f"The output buffer of {names} limits it: it blocks {share} of the work time", "Add places"
        ),
        "deadlock": Worded(
            f"The stations {names} lock one another: each is full, and its finished parts are bound for another",
            "Add places there, or let the controller hold such a load back",
        ),
        "dispatching": Worded(
            "No AGV or machine is near its limit", "Loads wait for room, or for the policy to send an AGV"
        ),
    }[cause.kind]


def cause_line(scenario: Scenario, queues: "QueueFigures | None") -> list[str]:
    """Where the runs lock, fall behind or lose loads."""
    if queues and queues.cause:
        return [str(cause_in_words(scenario, queues.cause))]
    return []


def obstacle_in_words(found: "Outcome") -> Worded:
    """What keeps a plant back although AGVs are to spare."""
    from lpagv.simulation.causes import cause_of, worst_zones

    scenario, cause = found.scenario, cause_of(found.scenario, found.runs)
    if cause.kind != "dispatching":
        return cause_in_words(scenario, cause)
    if found.missed_targets:
        return Worded(
            f"Buffers limit it: {listed(found.missed_targets, _NAMED_TARGETS)} cannot be kept supplied",
            "Add places",
        )
    if found.figures.fleet.blocked > _IN_THE_WAY:
        where = where_blocked(scenario, worst_zones(scenario, found.runs.measures))
        return Worded(f"Loads wait for AGVs that are blocked, {where}", "Allow them more time")
    if scenario.round:
        return Worded(
            "Loads wait for the round to come by",
            "Shorten it or its interval, raise the capacity, or allow more time",
        )
    if not (scenario.stations or np.isfinite(scenario.network.limits.queues).any()):
        return Worded(
            "Loads wait for an AGV to drive to them, however many there are",
            "Allow them more time" + ", or try --idle" * (not scenario.idle),
        )
    return Worded(
        "Loads wait for room at their destination, or for an AGV to drive there",
        "Add places, or allow them more time",
    )


def _subject(check: "Check") -> str:
    return f"the {check.name}" if check.name else "the loads"


def fault_in_words(scenario: Scenario, verdict: "Verdict") -> str:
    """Why a fleet is not enough. It follows "With 5 AGVs,"."""
    if verdict.locks:
        return "the plant locks"
    if verdict.falls_behind:
        return "the plant falls behind"
    if not (check := verdict.worst) or not (verdict.settled or verdict.is_clear):
        return "it is too close to call: the queues had not settled when the runs ended"
    share = percent_rounded_down(check.value)
    return {
        "wait": f"the mean wait is over {time_in_figures(scenario, check.limit)}",
        "on_time": f"{'only' if verdict.settled else 'at most'} {share} of {_subject(check)} are on time",
        "carried": f"only {share} of one rate is carried",
        "target": f"{check.name} makes only {share} of its target",
    }[check.kind]


def fault_in_short(verdict: "Verdict") -> str:
    """The same, for a table."""
    if verdict.locks:
        return "locks"
    if verdict.falls_behind:
        return "falls behind"
    if not (check := verdict.worst) or not (verdict.settled or check.kind in ("wait", "on_time")):
        return "too close to call"
    return {
        "wait": "waits too long",
        "on_time": "too many late",
        "carried": "loses loads",
        "target": "misses a target",
    }[check.kind]


def close_call_lines(scenario: Scenario, verdict: "Verdict", fleet: str) -> list[str]:
    """`fleet` is such as "With 5 AGVs"."""
    lines = []
    for check in verdict.close_calls:
        limit = time_in_figures(scenario, check.limit) if check.kind == "wait" else short_percent(check.limit)
        subject = {
            "wait": "the mean wait",
            "on_time": f"the share of {_subject(check)} that are on time",
            "carried": "the least share carried",
            "target": f"what {check.name} makes of its target",
        }[check.kind]
        lines.append(f"A close call. {fleet}, {subject} is so near {limit} that chance could tip it.")
    return lines
