"""What a change does to a plant: solved again where that is quick, and else simulated on the same random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.analysis.changes import Step, Tweak
from lpagv.arrays import Floats
from lpagv.deadline import check_time, each_in_time
from lpagv.errors import LimitError
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets, leaving_shares
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule_names
from lpagv.simulation.confidence import interval
from lpagv.solving.infeasible import BeyondModel, InfeasibleError
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json, plain

if TYPE_CHECKING:
    from lpagv.solving.outcome import Outcome

SIMULATED = "simulated"
DIGITS = 8  # of an exact effect, which the certificates bear out
_NOISE = 2e-8  # of the gain: what two certificates together leave open
_BUDGET_SHARE = 0.2  # near a limit the plant's own runs are very long, and there are many trials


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


class Trial(NamedTuple):
    change: Step | Tweak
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
    solved: SolvedPlant
    solver: Solver
    gain_only: bool = False  # where it solves again

    def trials(self, what: str, changes: Sequence[Step | Tweak], *, simulate: bool) -> list[Trial]:
        """As many as the time allows."""
        return each_in_time(self.solver.deadline, what, changes, partial(self._trial, simulate=simulate))

    def _trial(self, change: Step | Tweak, *, simulate: bool) -> Trial:
        changed = change.applied_to(self.solved.scenario)
        try:
            return (self._simulated if simulate else self._solved_again)(change, changed)
        except InfeasibleError:
            return Trial(change, "infeasible")
        except BeyondModel:
            return Trial(change, "beyond the model")
        except LimitError:
            check_time(self.solver.deadline, "A trial")
            return Trial(change, "too large")

    def _solved_again(self, change: Step | Tweak, changed: Scenario) -> Trial:
        old, new = self.solved, self.solver.like(self.solved).again(changed, self.solved)
        added = new.gain - old.level
        effect = Effect(Change(added if abs(added) > _NOISE * abs(new.gain) else 0.0))
        if not self.gain_only:
            throughput = Change.exact(new.measures.leaving(changed), old.measures.leaving(old.scenario))
            wait = Change.exact(new.measures.mean_wait(changed), old.measures.mean_wait(old.scenario))
            effect = Effect(effect.gain, throughput, wait)
        return Trial(change, new.status, new.gain, effect)

    def _within_budget(self, outcome: "Outcome") -> "Outcome":
        from lpagv.solving import long_run

        factor = np.clip(
            long_run.affordable_factor(outcome, _BUDGET_SHARE * long_run.BUDGET), _BUDGET_SHARE, 1
        )
        return outcome.under_design(outcome.design.scaled(float(factor)), self.solver.deadline)

    @cached_property
    def _unchanged(self) -> "Outcome":
        return self._within_budget(self.solver.described(self.solved))

    @cached_property
    def _pattern(self) -> "Outcome":
        """A table fits only its own states, so a policy that can be made for any plant stands in for it."""
        from lpagv.solving.bounds.search import PRICED, TOURS, best_described

        old, deadline = self._unchanged, self.solver.deadline
        if old.name in (PRICED, TOURS, *rule_names(old.scenario)):
            return old
        return self._within_budget(
            best_described(old.scenario, old.targets, deadline=deadline, thorough=False)
        )

    def _simulated(self, change: Step | Tweak, changed: Scenario) -> Trial:
        """Where the states stay the same, so does the policy. Otherwise both plants get one of the same make."""
        from lpagv.solving.bounds.search import policy_like

        targets, old = Targets.of(changed, self.solved.targets.total), self._unchanged
        if PlantShape.of(changed).observable == PlantShape.of(old.scenario).observable:
            policy = old.policy
        else:
            old = self._pattern
            policy = policy_like(old, changed, targets)
        new = old.of(changed, targets, old.name, policy, old.design, self.solver.deadline)
        effect = Effect.between(new, old)
        return Trial(
            change, SIMULATED, self.solver.described(self.solved).gain + (effect.gain.amount or 0), effect
        )
