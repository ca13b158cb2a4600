"""A plant solved by the flow LP and a simulated policy. All its figures are those of the plant as described."""

from dataclasses import dataclass

import numpy as np

from lpagv import progress
from lpagv.model.deadlock import routing_cycle
from lpagv.model.measures import Measures
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.solving.bounds.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.described import Described
from lpagv.solving.slopes import Slopes
from lpagv.solving.solved import Evaluation, SolvedPlant
from lpagv.tables import Json

_QUICK_FLOWS = 300  # up to here, solving the LP a few more times takes no time to speak of


@dataclass(eq=False, kw_only=True)
class SolvedByFlows(SolvedPlant):
    lp: FlowLp
    optimum: FlowOptimum

    def with_policy(self, deadline: float, *, thorough: bool = True) -> SolvedPlant:
        found = Described.search(
            self.scenario, self.targets, {}, deadline, optimum=self.optimum, thorough=thorough
        )
        self.gain, self.gain_kind, self.gain_interval = found.gain, "simulated", found.gain_interval
        self.described, self.targets_met = found, found.targets_met
        self.notes += found.notes
        return self

    @property
    def policy(self) -> Policy:
        return self.describe().policy

    @property
    def measures(self) -> Measures:
        return self.describe().runs.measures

    def describe(self, deadline: float = np.inf) -> Described:
        found = self.described or self.with_policy(deadline).described
        assert found
        return found

    def evaluate(self, name: str, policy: Policy) -> Evaluation:
        from lpagv.simulation.confidence import interval
        from lpagv.solving.bounds.search import side_runner

        runs = side_runner(self.scenario).long_run(policy, like=self.describe().found.design).runs
        return Evaluation(runs.gain, runs.measures, interval(runs.gains))

    def slopes(self) -> Slopes:
        return Slopes.from_flows(self.lp, self.optimum)

    def may_have_kinks(self) -> bool:
        return len(self.scenario.network.flows) <= _QUICK_FLOWS

    def to_dict(self) -> Json:
        figures = super().to_dict()
        return figures | self.describe().queue_figures if self.measured else figures

    @property
    def left_out(self) -> list[str]:
        return ["The exact optimum: the flow bound and a simulated policy stand in its place."]


def solve_by_flows(scenario: Scenario, targets: Targets, states: int, reason: str | None) -> SolvedPlant:
    """The bound alone. Its policy is simulated only when asked for."""
    progress.report("Solving the flow LP")
    lp = FlowLp(scenario, targets.total)
    optimum = lp.bound()
    return SolvedByFlows(
        scenario=scenario,
        targets=targets,
        prices=optimum.target_prices,
        method="relaxation",
        states=states,
        gain=optimum.value,
        gain_kind="upper bound",
        gain_bounds=(None, optimum.value),
        agv_price=optimum.limits[-1].price,
        notes=(f"The relaxation ran because {reason}.",) if reason else (),
        can_deadlock=None if routing_cycle(PlantShape.of(scenario)) else False,
        duals_of="upper bound",
        about_model=False,
        lp=lp,
        optimum=optimum,
    )
