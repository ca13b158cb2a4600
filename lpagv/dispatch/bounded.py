"""The relaxation's answer in the plant's terms: a proven bound, and a policy measured by simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats
from lpagv.dispatch.dynamics import BACK
from lpagv.dispatch.measures import Measures
from lpagv.dispatch.rules import IndexPolicy
from lpagv.dispatch.targets import Targets
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.dispatch.relaxation import Relaxed
    from lpagv.dispatch.tuning import Tuned


@dataclass(eq=False)
class Bounded:
    """The counterpart of `Exact`. Its duals are those of the bound, not of the best gain."""

    scenario: Scenario
    targets: Targets
    relaxed: "Relaxed"
    deadline: float

    @cached_property
    def tuned(self) -> "Tuned":
        from lpagv.dispatch.tuning import tune

        return tune(self.scenario, self.targets, self.relaxed, self.deadline)

    @property
    def policy(self) -> IndexPolicy:
        return self.tuned.policy

    @property
    def measures(self) -> Measures:
        return self.tuned.runs.measures

    @property
    def prices(self) -> Floats:
        return self.relaxed.prices

    @cached_property
    def lp_measures(self) -> Measures:
        return Measures.from_shares([lone.table for lone in self.relaxed.lones], self.relaxed.shares)

    def leg_values(self) -> Floats:
        relaxed, values = self.relaxed, np.zeros((len(self.scenario.stations), 3))
        for own, lone, shares, bias in zip(
            values, relaxed.lones, relaxed.shares, relaxed.biases, strict=True
        ):
            np.add.at(own, lone.table.leg, shares @ lone.drifts(bias))
            own[BACK] += relaxed.agv_price * lone.charge * (shares @ lone.table.finishing)
        return values

    def part_worth(self) -> list[float | None]:
        """The LP pins the bias down only in visited states, and one more part usually leaves those."""
        return [None] * len(self.scenario.stations)
