"""The relaxation's answer in the plant's terms: a proven bound, and a policy measured by simulation."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lpagv import progress
from lpagv.deadline import within
from lpagv.model.measures import Measures
from lpagv.model.shape import Clock
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.simulation.design import Design
from lpagv.simulation.runs import Runs
from lpagv.solving.bounds.relaxation import Relaxed, relax, stations_alone
from lpagv.solving.outcome import HURRIED_NOTE, Described, Outcome
from lpagv.solving.plan import Plan
from lpagv.solving.results import About, Bound, Evaluation, Source, about_its_model
from lpagv.solving.slopes import Slopes
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.standard import Service

_BLOCKS_QUICKER = 5  # its LP falls into blocks, and solves as fast as an exact one this many times smaller


@dataclass(eq=False, kw_only=True)
class SolvedByRelaxation(SolvedPlant):
    """The LP pins the bias down only in visited states, so it gives no worth of a part and no ranges."""

    relaxed: Relaxed
    found: Outcome | None = None  # the policy, once there is one
    rule_runs: dict[str, Runs] = field(default_factory=dict)  # of the rules that ran on the way to it

    @property
    def policy(self) -> Policy:
        assert self.found, "only the bound is known"
        return self.found.policy

    @property
    def measures(self) -> Measures:
        assert self.found, "only the bound is known"
        return self.found.runs.measures

    def _under(self, found: Outcome, described: Described | None, *notes: str) -> "SolvedByRelaxation":
        return replace(
            self,
            found=found,
            evaluation=Evaluation.of_runs(found.runs),
            targets_met=found.targets_met,
            described=described,
            notes=self.notes + notes,
        )

    def with_policy(
        self, deadline: float, *, thorough: bool = True, service: Service | None = None
    ) -> SolvedPlant:
        """An index cannot serve a station rarely, so with targets, a policy that tracks them gets its turn too."""
        from lpagv.solving.bounds.tuning import INDEX, tune

        may_track = bool(self.targets) and self.bound.about is About.PLANT
        if may_track and not thorough:
            tracking = self.search({}, deadline, thorough=False)
            if tracking.targets_met:  # which is all that was asked, and tuning indices takes far longer
                return self._under(tracking, tracking)

        ranked, described, notes = tune(self.scenario, self.targets, self.relaxed, deadline), None, []
        found, rule_runs = ranked[0], {one.name: one.runs for one in ranked if not one.hurried}
        if found.name != INDEX:
            notes.append(f"The rule {found.name} measured better than the index policy, so it is returned.")
        if found.hurried:
            notes.append(HURRIED_NOTE)
        elif may_track:
            given = {found.name: found.policy}
            described = self.search(given, deadline, thorough=thorough)
            if described.policy is not found.policy and (described.targets_met or not found.targets_met):
                found = described
                notes = [f"The policy {found.name} did better than the index policy, so it is returned."]
        return replace(self._under(found, described, *notes), rule_runs=rule_runs)

    @property
    def evaluates_rules(self) -> bool:
        return True

    def evaluate(self, name: str, policy: Policy) -> tuple[Evaluation, Measures]:
        from lpagv.simulation.replications import replicate

        runs = self.rule_runs.get(name) or replicate(self.scenario, policy, Design.usual(self.scenario))
        return Evaluation.of_runs(runs), runs.measures

    def slopes(self) -> Slopes:
        relaxed, measures, values = self.relaxed, [], {}
        stations = zip(
            relaxed.stations, relaxed.shares, relaxed.biases, self.targets.bonus(self.prices), strict=False
        )
        for i, (alone, shares, bias, bonus) in enumerate(stations):
            measures.append(of_station := alone.model.measures(shares))
            for clock, value in alone.model.clock_values(shares, bias, bias, np.array([bonus, 0])).items():
                values[Clock(clock.name, i, clock.goal and len(relaxed.stations))] = value
            values[Clock("empty", i, len(relaxed.stations))] += (
                relaxed.agv_price * alone.charge * of_station.throughput[0]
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
    """The bound alone. `with_policy` adds a simulated policy."""
    progress.report("Solving the relaxed LP")
    stations = stations_alone(scenario)
    size = sum(alone.states for alone in stations) // _BLOCKS_QUICKER
    relaxed = within(
        deadline, size, "The relaxed LP", partial(relax, stations, scenario.agvs, targets, deadline)
    )
    return SolvedByRelaxation(
        scenario=scenario,
        targets=targets,
        prices=relaxed.prices,
        method="relaxation",
        states=plan.states,
        bound=Bound(
            high=relaxed.bound,
            source=Source.STAR_RELAXATION,
            about=about_its_model(scenario),
            agv_price=relaxed.agv_price,
        ),
        notes=plan.notes,
        relaxed=relaxed,
    )
