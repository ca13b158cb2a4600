"""A plant solved by the flow LP and a simulated policy. All its figures are those of the plant as described."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpagv import progress
from lpagv.model.deadlock import routing_cycle
from lpagv.model.measures import Measures
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.outcome import Described, Outcome
from lpagv.solving.plan import Plan
from lpagv.solving.results import About, Bound, Evaluation, Figures, Source
from lpagv.solving.slopes import Slopes
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.standard import Service

_QUICK_FLOWS = 300  # up to here, solving the LP a few more times takes no time to speak of


@dataclass(eq=False, kw_only=True)
class SolvedWithoutModel(SolvedPlant):
    lp: FlowLp
    optimum: FlowOptimum

    def with_policy(
        self, deadline: float, *, thorough: bool = True, service: Service | None = None
    ) -> SolvedPlant:
        from lpagv.solving.bounds.search import best_described

        return self.with_outcome(
            best_described(self.scenario, self.targets, deadline=deadline, thorough=thorough, service=service)
        )

    def with_outcome(self, outcome: Outcome) -> SolvedPlant:
        """This bound needs no model, so it goes with any policy."""
        found = outcome.bounded_by(self.optimum)
        return replace(
            self,
            evaluation=Evaluation.of_runs(found.runs),
            described=found,
            targets_met=found.targets_met,
            notes=self.notes + found.notes,
        )

    def describe(self, deadline: float = np.inf) -> Described:
        assert self.described, "only the bound is known"
        return self.described

    @property
    def policy(self) -> Policy:
        return self.describe().policy

    @property
    def measures(self) -> Measures:
        return self.describe().runs.measures

    @cached_property
    def figures(self) -> Figures:
        return self.describe().figures.with_targets(self.scenario, self.targets.output_prices(self.prices))

    def slopes(self) -> Slopes:
        return Slopes.from_flows(self.lp, self.optimum)

    def may_have_kinks(self) -> bool:
        return len(self.scenario.network.flows) <= _QUICK_FLOWS

    @property
    def left_out(self) -> list[str]:
        return ["The exact optimum: the flow bound and a simulated policy stand in its place."]


def solve_flow_lp(scenario: Scenario, targets: Targets, plan: Plan) -> SolvedWithoutModel:
    """The bound alone. `with_policy` adds a simulated policy."""
    progress.report("Solving the flow LP")
    lp = FlowLp(scenario, targets.total)
    optimum = lp.bound()
    return SolvedWithoutModel(
        scenario=scenario,
        targets=targets,
        prices=optimum.target_prices,
        method="relaxation",
        states=plan.states,
        bound=Bound(
            high=optimum.value,
            source=Source.FLOW_LP,
            about=About.PLANT,
            agv_price=optimum.fleet.price * scenario.network.overtime,
        ),
        notes=plan.notes,
        can_deadlock=None if routing_cycle(PlantShape.of(scenario)) else False,
        lp=lp,
        optimum=optimum,
    )
