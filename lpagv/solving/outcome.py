"""What one policy achieves on one plant in simulation. It is plain data, and never changes."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lpagv.model.measures import Measures
from lpagv.model.targets import SIMULATED_SLACK, Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.simulation.causes import QueueFigures, queue_notes
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.runs import Runs
from lpagv.solving.results import Evaluation, Figures
from lpagv.tables import Json, plain

if TYPE_CHECKING:
    from lpagv.solving.flows.optimum import FlowOptimum

HURRIED_NOTE = "The time limit cut the simulations short, so these figures are rough."


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    targets: Targets
    name: str  # of the policy: "priced", "index", a rule's, or that of a given one
    policy: Policy
    design: Design
    raw_runs: Runs  # with the waits of runs of this length, settled or not
    hurried: bool = False  # the time limit cut something short
    is_final: bool = False  # longer runs would not tell more

    @staticmethod
    def of(
        scenario: Scenario,
        targets: Targets,
        name: str,
        policy: Policy,
        design: Design,
        deadline: float = np.inf,
    ) -> "Outcome":
        """Of the runs of one design. Raises `LimitError` past the deadline."""
        return Outcome(scenario, targets, name, policy, design, replicate(scenario, policy, design, deadline))

    def under_design(self, design: Design, deadline: float = np.inf) -> "Outcome":
        if design == self.design:
            return self
        return Outcome.of(self.scenario, self.targets, self.name, self.policy, design, deadline)

    @cached_property
    def runs(self) -> Runs:
        """Without waits, unless the queues have settled."""
        return self.raw_runs if self.raw_runs.settled else self.raw_runs.without_waits()

    @property
    def gain(self) -> float:
        return self.runs.gain

    @property
    def gain_interval(self) -> tuple[float, float] | None:
        return self.runs.gain_interval

    @property
    def evaluation(self) -> Evaluation:
        return Evaluation.of_runs(self.runs)

    @property
    def measures(self) -> Measures:
        return self.runs.measures

    @cached_property
    def mean_wait(self) -> float | None:
        return self.measures.mean_wait(self.scenario)

    @cached_property
    def wait_so_far(self) -> float | None:
        """Runs begin with an empty plant, so where the queues have not settled, the long-run wait is longer."""
        return self.raw_runs.measures.mean_wait(self.scenario)

    @property
    def throughput(self) -> float:
        """The parts that leave the plant per unit time."""
        return self.measures.leaving(self.scenario)

    @property
    def missed_targets(self) -> tuple[str, ...]:
        missed = self.measures.missed(self.scenario, SIMULATED_SLACK)
        if self.throughput < (self.targets.total or 0) * (1 - SIMULATED_SLACK):
            return (*missed, "all stations")
        return missed

    @property
    def targets_met(self) -> bool:
        return not self.missed_targets

    @property
    def notes(self) -> tuple[str, ...]:
        return (*[HURRIED_NOTE] * self.hurried, *queue_notes(self.scenario, self.runs))

    @cached_property
    def queues(self) -> QueueFigures:
        return QueueFigures.of(self.scenario, self.runs)

    @cached_property
    def figures(self) -> Figures:
        figures = Figures.of(self.scenario, self.evaluation, self.measures, self.targets_met, self.queues)
        return figures.with_targets(self.scenario)

    def bounded_by(self, optimum: "FlowOptimum") -> "Described":
        return Described(*(getattr(self, part.name) for part in fields(Outcome)), optimum=optimum)


@dataclass(frozen=True, eq=False, kw_only=True)
class Described(Outcome):
    """The answer for the plant as described: an outcome, beside the flow LP's bound on any."""

    optimum: "FlowOptimum"

    @property
    def upper_bound(self) -> float:
        return self.optimum.value

    def to_dict(self) -> Json:
        return {
            "policy": self.name,
            "gain": self.gain,
            "gain_interval": plain(self.gain_interval),
            "upper_bound": self.upper_bound,
            "targets_met": self.targets_met,
            "mean_wait": self.mean_wait,
            **self.queues.to_dict(),
            **self.figures.tables_to_dict(),
        }
