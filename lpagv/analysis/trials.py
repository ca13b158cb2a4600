"""What a change does to the plant as described, by simulations that share their random numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets, leaving_shares
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule_names
from lpagv.solving.described import Described
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.solving.bounds.search import Found


def paired(name: str, new: Floats, old: Floats) -> Json:
    """The mean difference and its interval, over the replications that both have."""
    from lpagv.simulation.confidence import interval

    count = min(len(new), len(old))
    changes = new[:count] - old[:count]
    if np.isnan(changes).any():
        return {name: None, f"{name}_interval": None}
    return {name: float(changes.mean()), f"{name}_interval": list(interval(changes))}


@dataclass(frozen=True, eq=False)
class Trials:
    base: Described

    @cached_property
    def _unchanged(self) -> "Found":
        return self._within_budget(self.base.found)

    @cached_property
    def _pattern(self) -> "Found":
        """A table fits only its own states, so a policy that can be made for any plant stands in for it."""
        from lpagv.solving.bounds.search import PRICED, best_described

        base = self.base
        if base.name in (PRICED, *rule_names(base.scenario)):
            return self._unchanged
        return self._within_budget(best_described(base.scenario, base.targets, thorough=False))

    def _within_budget(self, found: "Found") -> "Found":
        """Near a limit the plant's own runs are very long, and there are many trials."""
        from lpagv.simulation.replications import replicate
        from lpagv.solving.bounds.search import side_runner

        design = side_runner(self.base.scenario).shortened(found.policy, found.design)
        if design == found.design:
            return found
        return found._replace(design=design, runs=replicate(self.base.scenario, found.policy, design))

    def effect(self, changed: Scenario) -> Json:
        """The changes in gain, in parts that leave, and in the mean wait, each with its 95% interval.

        Where the states stay the same, so does the policy. Otherwise both plants get a policy of the same make.
        """
        from lpagv.simulation.replications import replicate
        from lpagv.solving.bounds.search import policy_like

        base = self.base
        if PlantShape.of(changed).observable == PlantShape.of(base.scenario).observable:
            new, old = replicate(changed, base.policy, self._unchanged.design), self._unchanged.runs
        else:
            policy = policy_like(self._pattern, changed, Targets.of(changed, base.targets.total))
            new, old = replicate(changed, policy, self._pattern.design), self._pattern.runs
        leaving = (
            new.outputs @ leaving_shares(changed.network),
            old.outputs @ leaving_shares(base.scenario.network),
        )
        return (
            paired("gain_change", new.gains, old.gains)
            | paired("throughput_change", *leaving)
            | paired("wait_change", new.long_run_waits, old.long_run_waits)
        )
