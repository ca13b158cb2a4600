"""A solved plant: what analyses and outputs may ask, whichever method ran."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.model.counting import count_for_json
from lpagv.model.measures import Measures
from lpagv.model.space import StateSpace
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.smdp.certificate import CrossCheck
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.results import About, Bound, Evaluation, Figures, Kind, Source, about_its_model
from lpagv.solving.slopes import Slopes
from lpagv.solving.standard import Service
from lpagv.tables import JSON_FORMAT, Json, plain

if TYPE_CHECKING:
    from lpagv.solving.outcome import Described


@dataclass(frozen=True, eq=False)
class DispatchTable:
    """The policy without phases that a controller can follow, and what it earns."""

    policy: Policy
    gain: float
    loss: float  # per unit time, against the policy that sees phases
    missed_targets: tuple[str, ...]
    measures: Measures = field(repr=False)

    def to_dict(self) -> Json:
        return {"gain": self.gain, "loss": self.loss, "missed_targets": list(self.missed_targets)}


class FrequentDecision(NamedTuple):
    state: list[int]
    share: float  # of all real choices


@dataclass(eq=False, kw_only=True)
class SolvedPlant(ABC):
    """A bound, and mostly a policy too. Each figure beyond the fields is computed when it is first asked for."""

    scenario: Scenario
    targets: Targets
    prices: Floats  # of the targets
    method: str
    states: int
    bound: Bound
    evaluation: Evaluation | None = None  # None until there is a policy
    status: str = "bounded"  # or "optimal"
    cross_check: CrossCheck | None = None
    targets_met: bool = True
    notes: tuple[str, ...] = ()
    measured: bool = True  # whether the stations' and the fleet's figures belong to the result
    interrupted: bool = False
    can_deadlock: bool | None = False  # under some orders; None where that is unknown
    described: "Described | None" = None  # once it has been asked for

    @property
    @abstractmethod
    def policy(self) -> Policy: ...

    @property
    @abstractmethod
    def measures(self) -> Measures: ...

    @abstractmethod
    def slopes(self) -> Slopes:
        """Of the figure that `duals_of` names."""

    @property
    def evaluated(self) -> Evaluation:
        """For code that has asked for a policy."""
        assert self.evaluation, "only the bound is known"
        return self.evaluation

    @property
    def gain(self) -> float:
        """The policy's, and until there is one, the bound."""
        if self.evaluation is None:
            return self.bound.high
        return self.evaluation.gain

    @property
    def duals_of(self) -> str:
        """What the derivatives describe."""
        if self.bound.source is Source.CERTIFICATE:
            return "gain"
        return "upper bound"

    @property
    def level(self) -> float:
        """The figure that `duals_of` names."""
        if self.bound.source is Source.CERTIFICATE:
            return self.gain
        return self.bound.high

    @property
    def model_answers(self) -> bool:
        """Whether a model was solved that is the plant as described, so that nothing else needs simulating."""
        return self.bound.about is About.PLANT and self.bound.is_from_a_model

    @property
    def is_exact(self) -> bool:
        """Whether its figures are exact, and those of the plant as described."""
        return self.model_answers and self.evaluated.kind is Kind.EXACT

    def with_policy(
        self, deadline: float, *, thorough: bool = True, service: Service | None = None
    ) -> "SolvedPlant":
        """The same with a policy and its gain, where only a bound is known so far."""
        return self

    @property
    def evaluates_rules(self) -> bool:
        """Whether `evaluate` can measure the simple rules."""
        return False

    def evaluate(self, name: str, policy: Policy) -> tuple[Evaluation, Measures]:
        """Another policy, measured in the same way as this one."""
        raise NotImplementedError

    def workload_slopes(self) -> Slopes | None:
        """Of minus the workload, on a plant with flows whose rates and targets some fleet can meet."""
        if self.scenario.network.is_star:
            return None
        from lpagv.solving.flows.flow_lp import FlowLp

        lp = FlowLp(self.scenario)
        if lp.has_demand:
            with suppress(OutOfReach):
                return Slopes.from_flows(lp, lp.workload(), of_workload=True)
        return None

    @property
    def dispatch_table(self) -> DispatchTable:
        return DispatchTable(self.policy, self.gain, 0.0, self.missed_targets, self.measures)

    @property
    def left_out(self) -> list[str]:
        """What this solve could not give, in words."""
        return []

    def may_have_kinks(self) -> bool:
        return True

    def part_worth(self) -> list[float | None]:
        """Per station: the bias that one more part would add, averaged over the time when there is room for it."""
        return [None] * len(self.scenario.stations)

    def stable_ranges(self) -> list[list[tuple[float, float]]]:
        """Per station, how far its reward and its holding cost may each move while the policy stays optimal."""
        return []

    def frequent_decisions(self, count: int) -> list[FrequentDecision]:
        return []

    def choice_columns(self, states: Ints, actions: Ints) -> dict[str, list[object]]:
        """What a policy file can tell of these choices."""
        return {}

    def bias_for(self, space: StateSpace) -> Floats | None:
        """A first guess of the bias of a plant like this one."""
        return None

    @property
    def missed_targets(self) -> tuple[str, ...]:
        return self.measures.missed(self.scenario, self.evaluated.slack)

    @cached_property
    def figures(self) -> Figures:
        """They are true of what the bound is about."""
        figures = Figures.of(self.scenario, self.evaluated, self.measures, targets_met=self.targets_met)
        return figures.with_targets(self.scenario, self.targets.output_prices(self.prices))

    @property
    def plant_figures(self) -> Figures:
        """Those of the plant as described. They are simulated now if the solve was about a model that differs."""
        if self.bound.about is About.PLANT:
            return self.figures
        return self.describe().figures

    def describe(self, deadline: float = np.inf) -> "Described":
        """The plant as described, under this policy or one that does clearly better there."""
        if self.described is None:
            self.described = self.search(self._entrants(), deadline)
        return self.described

    def search(self, given: dict[str, Policy], deadline: float, *, thorough: bool = True) -> "Described":
        """The first of `given` is kept unless another policy does clearly better."""
        from lpagv.solving.bounds.search import best_described
        from lpagv.solving.flows.flow_lp import FlowLp

        optimum = FlowLp(self.scenario, self.targets.total).bound()
        found = best_described(self.scenario, self.targets, given, deadline=deadline, thorough=thorough)
        return found.bounded_by(optimum)

    def _entrants(self) -> dict[str, Policy]:
        """What this solve puts forward for the plant as described, by name."""
        if self.scenario.network.has_parking:  # the model's policy knows no such trips
            return {}
        table = self.dispatch_table.policy
        if table is not self.policy:
            return {"dispatch table": table}
        if self.status == "optimal":
            return {"optimal": table}
        return {"best found": table}

    @property
    def as_described(self) -> "Described | None":
        """Where it belongs to the result: the figures are asked for, and the model is not the same."""
        if self.measured and about_its_model(self.scenario) is About.MODEL:
            return self.described
        return None

    def headline(self) -> Json:
        """The keys that every result built on a solved plant begins with."""
        return {
            "format": JSON_FORMAT,
            "name": self.scenario.name,
            "time_unit": self.scenario.time_unit,
            "agvs": self.scenario.agvs,
            "status": self.status,
            "method": self.method,
            "gain": self.gain,
            "gain_kind": self.evaluated.kind.value,
            "gain_bounds": [self.bound.low, self.bound.high],
            "gain_interval": plain(self.evaluated.interval),
        }

    def to_dict(self) -> Json:
        result = self.headline() | {
            "targets_met": self.targets_met,
            "states": count_for_json(self.states),
            "can_deadlock": self.can_deadlock,
            "cross_check": self.cross_check and asdict(self.cross_check),
            "agv_price": self.bound.agv_price,
            "notes": list(self.notes),
            "as_described": plain(self.as_described),
        }
        if self.measured:
            figures = self.figures
            result |= {"mean_wait": figures.mean_wait} | figures.tables_to_dict()
            if not figures.products:
                del result["products"]
            if figures.queues:
                result |= figures.queues.to_dict()
        return result
