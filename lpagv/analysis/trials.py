"""What a change does to the plant as described, by simulations that share their random numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets, leaving_shares
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule_names
from lpagv.simulation.confidence import interval
from lpagv.solving.contest import Found
from lpagv.solving.described import Described
from lpagv.tables import Json, Row, plain


class Change(NamedTuple):
    """By how much one figure changes. It is exact where there is no interval."""

    amount: float | None  # None where the figure is not known
    interval: tuple[float, float] | None = None  # 95%

    @classmethod
    def paired(cls, new: Floats, old: Floats) -> "Change":
        """From the replications that both have."""
        count = min(len(new), len(old))
        changes = new[:count] - old[:count]
        if np.isnan(changes).any():
            return cls(None)
        return cls(float(changes.mean()), interval(changes))

    @property
    def beyond_noise(self) -> float | None:
        """The amount, or 0 where the interval has 0 in it."""
        if self.interval and self.interval[0] <= 0 <= self.interval[1]:
            return 0.0
        return self.amount

    def as_keys(self, name: str) -> Json:
        return {name: self.amount, f"{name}_interval": plain(self.interval)}


@dataclass(frozen=True)
class Effect(Row):
    """What a change to the plant does."""

    gain: Change
    throughput: Change  # of the parts that leave
    wait: Change

    def to_dict(self) -> Json:
        return (
            self.gain.as_keys("gain_change")
            | self.throughput.as_keys("throughput_change")
            | self.wait.as_keys("wait_change")
        )


@dataclass(frozen=True, eq=False)
class Trials:
    base: Described

    @cached_property
    def _unchanged(self) -> Found:
        return self._within_budget(self.base.found)

    @cached_property
    def _pattern(self) -> Found:
        """A table fits only its own states, so a policy that can be made for any plant stands in for it."""
        from lpagv.solving.bounds.search import PRICED, TOURS, best_described

        base = self.base
        if base.name in (PRICED, TOURS, *rule_names(base.scenario)):
            return self._unchanged
        return self._within_budget(best_described(base.scenario, base.targets, thorough=False))

    def _within_budget(self, found: Found) -> Found:
        """Near a limit the plant's own runs are very long, and there are many trials."""
        from lpagv.simulation.replications import replicate
        from lpagv.solving.bounds.search import side_runner

        design = side_runner(self.base.scenario).shortened(found.policy, found.design)
        if design == found.design:
            return found
        return found._replace(design=design, runs=replicate(self.base.scenario, found.policy, design))

    def effect(self, changed: Scenario) -> Effect:
        """Where the states stay the same, so does the policy. Otherwise both plants get one of the same make."""
        from lpagv.simulation.replications import replicate
        from lpagv.solving.bounds.search import policy_like

        base = self.base
        if PlantShape.of(changed).observable == PlantShape.of(base.scenario).observable:
            new, old = replicate(changed, base.policy, self._unchanged.design), self._unchanged.runs
        else:
            policy = policy_like(self._pattern, changed, Targets.of(changed, base.targets.total))
            new, old = replicate(changed, policy, self._pattern.design), self._pattern.runs
        new_leaving = new.outputs @ leaving_shares(changed.network)
        old_leaving = old.outputs @ leaving_shares(base.scenario.network)
        return Effect(
            gain=Change.paired(new.gains, old.gains),
            throughput=Change.paired(new_leaving, old_leaving),
            wait=Change.paired(new.long_run_waits, old.long_run_waits),
        )
