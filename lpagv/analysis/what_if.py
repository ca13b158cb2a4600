"""What a change does to a plant: solved again where that is quick, and else simulated on the same random numbers.

A change is a `Step` in whole units, a `Tweak` of a parameter, or an `Upgrade` of the floor.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.analysis.parameters import Parameter, with_values
from lpagv.analysis.upgrades import Upgrade
from lpagv.arrays import Floats
from lpagv.deadline import check_time, each_in_time
from lpagv.errors import LimitError, LpagvWarning
from lpagv.model.measures import Measures
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets, leaving_shares
from lpagv.plant.changing import changed_places
from lpagv.plant.fields import MAX_AGVS, MAX_CAPACITY
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule_names
from lpagv.simulation.causes import worst_zones
from lpagv.simulation.confidence import interval
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.infeasible import BeyondModel, InfeasibleError
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Row, plain

if TYPE_CHECKING:
    from lpagv.solving.outcome import Outcome

SIMULATED = "simulated"
DIGITS = 8  # of an exact effect, which the certificates bear out
_NOISE = 2e-8  # of the gain: what two certificates together leave open
_BUDGET_SHARE = 0.2  # near a limit the plant's own runs are very long, and there are many trials


@dataclass(frozen=True)
class Tweak:
    """A parameter, changed by an amount."""

    parameter: Parameter
    change: float

    def applied_to(self, scenario: Scenario) -> Scenario:
        return with_values(scenario, {self.parameter: self.parameter.value + self.change})

    def to_dict(self) -> Json:
        tried = {"parameter": self.parameter.key, "value": self.parameter.value, "change": self.change}
        return self.parameter.owner.to_dict() | tried


@dataclass(frozen=True)
class Step(Row):
    """One AGV, place, machine, charger, dock or load on each AGV more or fewer."""

    parameter: str
    station: str | None
    change: int

    def applied_to(self, scenario: Scenario) -> Scenario:
        count = _counts(scenario)[self.parameter, self.station] + self.change
        # The user never wrote this plant.
        with warnings.catch_warnings(action="ignore", category=LpagvWarning):
            if self.station and self.parameter == "docks":
                return replace(
                    scenario, places=changed_places(scenario.places, {self.station: {"docks": count}})
                )
            if self.station:
                return scenario.with_station(self.station, **{self.parameter: count})
            if self.parameter == "agvs":
                return scenario.with_agvs(count)
            if self.parameter == "capacity":
                return replace(scenario, capacity=count)
            return scenario.with_battery(chargers=count)


def _counts(scenario: Scenario) -> dict[tuple[str, str | None], int]:
    """All that comes in whole units and is not unlimited, by its key and its station."""
    network = scenario.network
    counts: dict[tuple[str, str | None], int] = {("agvs", None): scenario.agvs}
    for station, buffer, output in zip(
        network.stations, network.limits.buffers, network.limits.outputs, strict=True
    ):
        for key, count in {"buffer": buffer, "machines": station.machines, "output_buffer": output}.items():
            if 0 < count < np.inf:
                counts[key, station.name] = int(count)
    if network.battery:
        counts["chargers", None] = network.battery.chargers
    if network.has_tours:
        counts["capacity", None] = network.capacity
    return counts | {("docks", network.places[place]): docks for place, docks in network.docks}


def steps_of(scenario: Scenario, *, with_machines: bool) -> Iterator[Step]:
    """Every step that the plant allows."""
    without_places = {station.name for station in scenario.network.stations if station.holds_parts}
    for (key, station), count in _counts(scenario).items():
        if key == "machines" and not with_machines:
            continue
        if count != {"capacity": MAX_CAPACITY, "docks": MAX_AGVS}.get(key):
            yield Step(key, station, 1)
        ends_tours = key == "capacity" and count == 2 and not scenario.round  # that takes another policy
        if count > 1 and not ends_tours and not (key == "output_buffer" and station in without_places):
            yield Step(key, station, -1)


def telling_steps(scenario: Scenario, measures: Measures, steps: list[Step], most: int) -> list[Step]:
    """Each step costs a run. Of the stations, only the busiest and the most blocked get theirs, and so for docks."""
    busiest, blocked = (
        {scenario.names[i] for i in np.argsort(-shares, kind="stable")[:most] if shares[i]}
        for shares in (measures.machines_in_use, measures.blocked)
    )
    chosen = {"buffer": busiest, "machines": busiest, "output_buffer": blocked}
    if scenario.network.docks:
        chosen["docks"] = set(worst_zones(scenario, measures))
    return [
        step
        for step in steps
        if not step.station or (step.change > 0 and step.station in chosen[step.parameter])
    ]


class Change(NamedTuple):
    """By how much one figure changes."""

    amount: float | None = None  # None where the figure is not known
    interval: tuple[float, float] | None = None  # 95%. None where it is exact, or a log has too few days

    @classmethod
    def paired(cls, new: Floats, old: Floats) -> "Change":
        """From the samples that both have."""
        count = min(len(new), len(old))
        changes = new[:count] - old[:count]
        if np.isnan(changes).any():
            return cls()
        return cls(float(changes.mean()), interval(changes) if count > 1 else None)

    @classmethod
    def exact(cls, new: float | None, old: float | None) -> "Change":
        return cls() if new is None or old is None else cls(round(float(new - old), DIGITS))

    @property
    def beyond_noise(self) -> float | None:
        """The amount, or 0 where the interval has 0 in it."""
        if self.interval and self.interval[0] <= 0 <= self.interval[1]:
            return 0.0
        return self.amount

    def as_keys(self, name: str) -> Json:
        return {name: self.amount, f"{name}_interval": plain(self.interval)}


def _leaving(outcome: "Outcome") -> Floats:
    return outcome.runs.samples(outcome.runs.outputs @ leaving_shares(outcome.scenario.network))


class Effect(NamedTuple):
    """What a change to the plant, or another policy, does."""

    gain: Change = Change()
    throughput: Change = Change()  # of the parts that leave
    wait: Change = Change()
    busy: Change = Change()  # AGVs. It is known only where trips are more than a length at one speed

    @classmethod
    def between(cls, new: "Outcome", old: "Outcome") -> "Effect":
        """Both run on the shorter design, so that they share their random numbers."""
        design = min(new.design, old.design, key=lambda design: design.horizon * design.replications)
        wait = Change.paired(new.runs.long_run_waits, old.runs.long_run_waits)
        new, old = new.under_design(design), old.under_design(design)
        gain = Change.paired(new.runs.samples(new.runs.gains), old.runs.samples(old.runs.gains))
        busy = Change()
        if old.scenario.network.trip_parts:
            busy = Change.paired(new.runs.samples(new.runs.busy), old.runs.samples(old.runs.busy))
        return cls(gain, Change.paired(_leaving(new), _leaving(old)), wait, busy)

    def to_dict(self) -> Json:
        return (
            self.gain.as_keys("gain_change")
            | self.throughput.as_keys("throughput_change")
            | self.wait.as_keys("wait_change")
            | (self.busy.as_keys("busy_change") if self.busy.amount is not None else {})
        )


class Trial(NamedTuple):
    change: Step | Tweak | Upgrade
    status: str  # a solve's, SIMULATED, or why there is no gain
    gain: float | None = None
    effect: Effect = Effect()

    @property
    def gain_added(self) -> float:
        return self.effect.gain.amount or 0.0

    def to_dict(self) -> Json:
        keys = {"status": self.status, "gain": self.gain, "gain_change": self.effect.gain.amount}
        return self.change.to_dict() | keys | (self.effect.to_dict() if self.status == SIMULATED else {})


@dataclass(frozen=True, eq=False)
class WhatIf:
    solution: Solution  # where changes are simulated, with the plant as described
    solver: Solver
    gain_only: bool = False  # where it solves again

    def trials(self, what: str, changes: Sequence[Step | Tweak | Upgrade], *, simulate: bool) -> list[Trial]:
        """As many as the time allows."""
        return each_in_time(self.solver.deadline, what, changes, partial(self._trial, simulate=simulate))

    def _trial(self, change: Step | Tweak | Upgrade, *, simulate: bool) -> Trial:
        changed = change.applied_to(self.solution.scenario)
        try:
            return (self._simulated if simulate else self._solved_again)(change, changed)
        except InfeasibleError:
            return Trial(change, "infeasible")
        except BeyondModel:
            return Trial(change, "beyond the model")
        except LimitError:
            check_time(self.solver.deadline, "A trial")
            return Trial(change, "too large")

    def _solved_again(self, change: Step | Tweak | Upgrade, changed: Scenario) -> Trial:
        old, new = self.solution, self.solver.again(changed, self.solution.bound)
        added = new.level - old.bound.level
        effect = Effect(Change(added if abs(added) > _NOISE * abs(new.level) else 0.0))
        if isinstance(new, Optimum) and not self.gain_only:
            throughput = Change.exact(new.measures.leaving(changed), old.measures.leaving(old.scenario))
            effect = Effect(
                effect.gain, throughput, Change.exact(new.measures.mean_wait(changed), old.mean_wait)
            )
        return Trial(change, new.status, new.level, effect)

    def _within_budget(self, outcome: "Outcome") -> "Outcome":
        from lpagv.solving import evaluation

        factor = np.clip(
            evaluation.affordable_factor(outcome, _BUDGET_SHARE * evaluation.BUDGET), _BUDGET_SHARE, 1
        )
        return outcome.under_design(outcome.design.scaled(float(factor)), self.solver.deadline)

    @cached_property
    def _unchanged(self) -> "Outcome":
        return self._within_budget(self.solution.outcome)

    @cached_property
    def _pattern(self) -> "Outcome":
        """A table fits only its own states, so a policy that can be made for any plant stands in for it."""
        from lpagv.solving.tuning.search import PRICED, TOURS, Contest

        old, deadline = self._unchanged, self.solver.deadline
        if old.name in (PRICED, TOURS, *rule_names(old.scenario)):
            return old
        return self._within_budget(Contest(old.scenario, old.targets, deadline, thorough=False).winner())

    def _simulated(self, change: Step | Tweak | Upgrade, changed: Scenario) -> Trial:
        """Where the states stay the same, so does the policy. Otherwise both plants get one of the same make."""
        from lpagv.solving.tuning.search import policy_like

        targets, old = Targets.of(changed, self.solution.bound.targets.total), self._unchanged
        if PlantShape.of(changed).observable == PlantShape.of(old.scenario).observable:
            policy = old.policy
        else:
            old = self._pattern
            policy = policy_like(old, changed, targets)
        new = old.of(changed, targets, old.name, policy, old.design, self.solver.deadline)
        effect = Effect.between(new, old)
        return Trial(change, SIMULATED, self.solution.outcome.gain + (effect.gain.amount or 0), effect)
