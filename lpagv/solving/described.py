"""The plant as the user described it, under the best policy found: simulated, and bounded by the flow LP."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lpagv.model.targets import SIMULATED_SLACK, Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.simulation.causes import QueueFigures, queue_notes
from lpagv.simulation.runs import Runs
from lpagv.solving.contest import HURRIED_NOTE, Found
from lpagv.solving.results import Evaluation, Figures
from lpagv.solving.service import Service
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.solving.flows.flow_lp import FlowOptimum


@dataclass(frozen=True, eq=False)
class Described:
    scenario: Scenario
    targets: Targets
    optimum: "FlowOptimum"
    found: Found

    @classmethod
    def search(
        cls,
        scenario: Scenario,
        targets: Targets,
        given: Mapping[str, Policy],
        deadline: float = np.inf,
        *,
        optimum: "FlowOptimum | None" = None,
        thorough: bool = True,
        service: Service | None = None,
    ) -> "Described":
        """The first of `given` is kept unless another policy does clearly better. `service` replaces the plant's."""
        from lpagv.solving.bounds.search import best_described
        from lpagv.solving.flows.flow_lp import FlowLp

        optimum = optimum or FlowLp(scenario, targets.total).bound()
        found = best_described(
            scenario, targets, given, deadline=deadline, thorough=thorough, service=service
        )
        return cls(scenario, targets, optimum, found)

    @property
    def name(self) -> str:
        return self.found.name

    @property
    def policy(self) -> Policy:
        return self.found.policy

    @property
    def runs(self) -> Runs:
        return self.found.runs

    @property
    def gain(self) -> float:
        return self.runs.gain

    @property
    def gain_interval(self) -> tuple[float, float]:
        return self.runs.gain_interval

    @property
    def upper_bound(self) -> float:
        return self.optimum.value

    @property
    def mean_wait(self) -> float | None:
        return self.runs.measures.mean_wait(self.scenario)

    @property
    def throughput(self) -> float:
        """The parts that leave the plant per unit time."""
        return self.runs.measures.leaving(self.scenario)

    @property
    def missed_targets(self) -> tuple[str, ...]:
        missed = self.runs.measures.missed(self.scenario, SIMULATED_SLACK)
        if self.throughput < (self.targets.total or 0) * (1 - SIMULATED_SLACK):
            return (*missed, "all stations")
        return missed

    @property
    def targets_met(self) -> bool:
        return not self.missed_targets

    @property
    def notes(self) -> tuple[str, ...]:
        notes = queue_notes(self.scenario, self.runs)
        if self.found.hurried:
            notes.insert(0, HURRIED_NOTE)
        return tuple(notes)

    @cached_property
    def queues(self) -> QueueFigures:
        return QueueFigures.of(self.scenario, self.runs)

    @cached_property
    def figures(self) -> Figures:
        evaluation, measures = Evaluation.of_runs(self.runs), self.runs.measures
        figures = Figures.of(
            self.scenario, evaluation, measures, targets_met=self.targets_met, queues=self.queues
        )
        return figures.with_targets(self.scenario)

    def to_dict(self) -> Json:
        return {
            "policy": self.name,
            "gain": self.gain,
            "gain_interval": list(self.gain_interval),
            "upper_bound": self.upper_bound,
            "targets_met": self.targets_met,
            "mean_wait": self.mean_wait,
            **self.queues.to_dict(),
            **self.figures.tables_to_dict(),
        }
