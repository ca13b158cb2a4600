"""What a change does to a plant: solved again where that is quick, and else simulated on the same random numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets, leaving_shares
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule_names
from lpagv.simulation.confidence import interval
from lpagv.tables import Json, Row, plain

if TYPE_CHECKING:
    from lpagv.solving.outcome import Outcome

_BUDGET_SHARE = 0.2  # near a limit the plant's own runs are very long, and there are many trials


class Change(NamedTuple):
    """By how much one figure changes."""

    amount: float | None  # None where the figure is not known
    interval: tuple[float, float] | None = None  # 95%. None where it is exact, or a log has too few days

    @classmethod
    def paired(cls, new: Floats, old: Floats) -> "Change":
        """From the samples that both have."""
        count = min(len(new), len(old))
        changes = new[:count] - old[:count]
        if np.isnan(changes).any():
            return cls(None)
        return cls(float(changes.mean()), interval(changes) if count > 1 else None)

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


@dataclass(frozen=True)
class Effect(Row):
    """What a change to the plant, or another policy, does."""

    gain: Change
    throughput: Change  # of the parts that leave
    wait: Change

    @classmethod
    def between(cls, new: "Outcome", old: "Outcome") -> "Effect":
        """Both run on the shorter design, so that they share their random numbers."""
        design = min(new.design, old.design, key=lambda design: design.horizon * design.replications)
        wait = Change.paired(new.runs.long_run_waits, old.runs.long_run_waits)
        new, old = new.under_design(design), old.under_design(design)
        gain = Change.paired(new.runs.samples(new.runs.gains), old.runs.samples(old.runs.gains))
        return cls(gain, Change.paired(_leaving(new), _leaving(old)), wait)

    def to_dict(self) -> Json:
        return (
            self.gain.as_keys("gain_change")
            | self.throughput.as_keys("throughput_change")
            | self.wait.as_keys("wait_change")
        )


def _within_budget(outcome: "Outcome") -> "Outcome":
    from lpagv.solving import long_run

    factor = long_run.affordable_factor(outcome, _BUDGET_SHARE * long_run.BUDGET)
    return outcome.under_design(outcome.design.scaled(float(np.clip(factor, _BUDGET_SHARE, 1))))


@dataclass(frozen=True, eq=False)
class Trials:
    base: "Outcome"

    @cached_property
    def _unchanged(self) -> "Outcome":
        return _within_budget(self.base)

    @cached_property
    def _pattern(self) -> "Outcome":
        """A table fits only its own states, so a policy that can be made for any plant stands in for it."""
        from lpagv.solving.bounds.search import PRICED, TOURS, best_described

        base = self.base
        if base.name in (PRICED, TOURS, *rule_names(base.scenario)):
            return self._unchanged
        return _within_budget(best_described(base.scenario, base.targets, thorough=False))

    def effect(self, changed: Scenario) -> Effect:
        """Where the states stay the same, so does the policy. Otherwise both plants get one of the same make."""
        from lpagv.solving.bounds.search import policy_like

        targets, old = Targets.of(changed, self.base.targets.total), self._unchanged
        if PlantShape.of(changed).observable == PlantShape.of(old.scenario).observable:
            policy = old.policy
        else:
            old = self._pattern
            policy = policy_like(old, changed, targets)
        return Effect.between(old.of(changed, targets, old.name, policy, old.design), old)
