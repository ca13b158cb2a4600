"""The relaxation's answer in the plant's terms: a proven bound, and a policy measured by simulation."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from lpagv import progress
from lpagv.deadline import within
from lpagv.model.measures import Measures
from lpagv.model.shape import Clock
from lpagv.model.targets import SIMULATED_SLACK, Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.solving.bounds.relaxation import Relaxed, relax, stations_alone
from lpagv.solving.described import Described
from lpagv.solving.plan import Plan
from lpagv.solving.slopes import Slopes
from lpagv.solving.solved import Evaluation, SolvedPlant

if TYPE_CHECKING:
    from lpagv.solving.bounds.tuning import Tuned


@dataclass(eq=False, kw_only=True)
class SolvedByRelaxation(SolvedPlant):
    """The LP pins the bias down only in visited states, so it gives no worth of a part and no ranges."""

    relaxed: Relaxed
    deadline: float
    tracking: Described | None = None  # a policy that tracks the targets, where that does better

    @cached_property
    def tuned(self) -> "Tuned":
        from lpagv.solving.bounds.tuning import tune

        return tune(self.scenario, self.targets, self.relaxed, self.deadline)

    @property
    def policy(self) -> Policy:
        return self.tracking.policy if self.tracking else self.tuned.policy

    @property
    def measures(self) -> Measures:
        return (self.tracking or self.tuned).runs.measures

    def with_policy(self, deadline: float, *, thorough: bool = True) -> SolvedPlant:
        from lpagv.simulation.confidence import interval

        self.deadline = deadline
        if self.targets and self.scenario.model_fit.same_as_model and not thorough:
            found = Described.search(self.scenario, self.targets, {}, deadline, thorough=False)
            if found.targets_met:  # which is all that was asked, and tuning indices takes far longer
                self.tracking = self.described = found
                self.gain, self.gain_kind, self.gain_interval = found.gain, "simulated", found.gain_interval
                return self
        name, policy, runs, _, hurried = self.tuned
        notes = (f"The rule {name} measured better than the index policy, so it is returned.",) * (
            name != "index"
        )
        notes += ("The time limit cut the simulations short, so these figures are rough.",) * hurried
        if self.targets and self.scenario.model_fit.same_as_model and not hurried:
            # An index cannot serve a station rarely, so it may overshoot one target and miss another.
            self.described = Described.search(
                self.scenario, self.targets, {name: policy}, self.deadline, thorough=thorough
            )
            if self.described.policy is not policy and (
                self.described.targets_met or not self._meets(runs.measures)
            ):
                self.tracking, runs = self.described, self.described.runs
                notes = (
                    f"The policy {self.described.name} did better than the index policy, so it is returned.",
                )
        self.gain, self.gain_kind, self.gain_interval = runs.gain, "simulated", interval(runs.gains)
        self.targets_met, self.notes = self._meets(runs.measures), self.notes + notes
        return self

    def _meets(self, measures: Measures) -> bool:
        return bool(
            (self.targets.weights @ measures.outputs >= self.targets.least * (1 - SIMULATED_SLACK)).all()
        )

    def evaluate(self, name: str, policy: Policy) -> Evaluation:
        from lpagv.simulation.confidence import interval
        from lpagv.simulation.design import Design
        from lpagv.simulation.replications import replicate

        runs = self.tuned.rules.get(name) or replicate(self.scenario, policy, Design.usual(self.scenario))
        return Evaluation(runs.gain, runs.measures, interval(runs.gains))

    def slopes(self) -> Slopes:
        relaxed, measures, values = self.relaxed, [], {}
        stations = zip(
            relaxed.stations, relaxed.shares, relaxed.biases, self.targets.bonus(self.prices), strict=False
        )
        for i, (alone, shares, bias, bonus) in enumerate(stations):
            measures.append(own := alone.model.measures(shares))
            for clock, value in alone.model.clock_values(shares, bias, bias, np.array([bonus, 0])).items():
                values[Clock(clock.name, i, clock.goal and len(relaxed.stations))] = value
            values[Clock("empty", i, len(relaxed.stations))] += (
                relaxed.agv_price * alone.charge * own.throughput[0]
            )
        return Slopes.from_clocks(
            self.scenario, values, Measures.joined(measures), self.targets.output_prices(self.prices)
        )

    @property
    def left_out(self) -> list[str]:
        return [
            "The exact optimum: a bound on it and a simulated policy stand in its place.",
            "Simulations of fleets more than one AGV from this one: only their bounds are shown.",
        ]


def solve_relaxation(scenario: Scenario, targets: Targets, plan: Plan, deadline: float) -> SolvedPlant:
    """The bound alone. Its policy is simulated only when asked for."""
    progress.report("Solving the relaxed LP")
    stations = stations_alone(scenario)
    size = sum(alone.states for alone in stations) // 5  # its LP falls into blocks, and factors quickly
    relaxed = within(
        deadline, size, "The relaxed LP", partial(relax, stations, scenario.agvs, targets, deadline)
    )
    return SolvedByRelaxation(
        scenario=scenario,
        targets=targets,
        prices=relaxed.prices,
        method="relaxation",
        states=plan.states,
        gain=relaxed.bound,
        gain_kind="upper bound",
        gain_bounds=(None, relaxed.bound),
        agv_price=relaxed.agv_price,
        notes=(f"The relaxation ran because {plan.reason}.",) if plan.reason else (),
        duals_of="upper bound",
        relaxed=relaxed,
        deadline=deadline,
    )
