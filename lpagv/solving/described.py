"""The plant as the user described it, under the best policy found: simulated, and bounded by the flow LP."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np

from lpagv.model.targets import SIMULATED_SLACK, Targets, leaving_shares
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.simulation.runs import Runs
    from lpagv.solving.bounds.flow_lp import FlowOptimum
    from lpagv.solving.bounds.search import Found


@dataclass(frozen=True, eq=False)
class Described:
    scenario: Scenario
    targets: Targets
    optimum: "FlowOptimum"
    found: "Found"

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
    ) -> "Described":
        """The first of `given` is kept unless another policy does clearly better."""
        from lpagv.solving.bounds.flow_lp import FlowLp
        from lpagv.solving.bounds.search import best_described

        optimum = optimum or FlowLp(scenario, targets.total).bound()
        return cls(
            scenario,
            targets,
            optimum,
            best_described(scenario, targets, given, deadline=deadline, thorough=thorough),
        )

    @property
    def name(self) -> str:
        return self.found.name

    @property
    def policy(self) -> Policy:
        return self.found.policy

    @property
    def runs(self) -> "Runs":
        return self.found.runs

    @property
    def gain(self) -> float:
        return self.runs.gain

    @property
    def gain_interval(self) -> tuple[float, float]:
        from lpagv.simulation.confidence import interval

        return interval(self.runs.gains)

    @property
    def upper_bound(self) -> float:
        return self.optimum.value

    @property
    def mean_wait(self) -> float | None:
        return self.runs.measures.mean_wait(self.scenario)

    @property
    def throughput(self) -> float:
        """The parts that leave the plant per unit time."""
        return float(self.runs.measures.outputs @ leaving_shares(self.scenario.network))

    @property
    def missed_targets(self) -> tuple[str, ...]:
        short = self.throughput < (self.targets.total or 0) * (1 - SIMULATED_SLACK)
        return self.runs.measures.missed(self.scenario, SIMULATED_SLACK) + ("all stations",) * short

    @property
    def targets_met(self) -> bool:
        return not self.missed_targets

    @property
    def notes(self) -> tuple[str, ...]:
        from lpagv.simulation.causes import queue_notes

        notes = queue_notes(self.scenario, self.runs)
        if self.found.hurried:
            notes.insert(0, "The time limit cut the simulations short, so these figures are rough.")
        return tuple(notes)

    @property
    def queue_figures(self) -> Json:
        from lpagv.simulation.causes import queue_figures

        return queue_figures(self.scenario, self.runs)

    def to_dict(self) -> Json:
        scenario, measures = self.scenario, self.runs.measures
        stations, flows = measures.output_rows(scenario, SIMULATED_SLACK)
        return {
            "policy": self.name,
            "gain": self.gain,
            "gain_interval": list(self.gain_interval),
            "upper_bound": self.upper_bound,
            "targets_met": self.targets_met,
            "mean_wait": self.mean_wait,
            **self.queue_figures,
            "stations": stations,
            "flows": flows,
            "products": measures.product_rows(scenario),
            "fleet": asdict(measures.fleet(scenario.agvs)),
        }
