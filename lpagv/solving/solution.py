"""A bound together with a policy: what `solve` returns, and what every analysis builds on."""

import random
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from lpagv.model.counting import count_for_json, count_states
from lpagv.model.measures import Measures
from lpagv.model.rows import Fleet
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.counts import Counts, read_state
from lpagv.policies.policy import Decision, Policy
from lpagv.smdp.certificate import CrossCheck
from lpagv.solving.bound import Bound
from lpagv.solving.exact.dispatch_table import DispatchTable
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.results import Figures, Kind
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.solving.outcome import Described, Outcome


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Result):
    """What `solve` returns."""

    scenario: Scenario = field(repr=False)
    status: str  # "optimal" or "bounded"
    method: str
    gain: float
    gain_kind: str  # "exact", "lower bound" or "simulated"
    gain_bounds: tuple[float | None, float]
    gain_interval: tuple[float, float] | None
    states: int
    cross_check: CrossCheck | None = None
    targets_met: bool
    agv_price: float | None  # what the relaxation's bound gains per AGV
    can_deadlock: bool | None
    notes: tuple[str, ...]
    # The rest is for the package's own use, as are the methods after `to_dict`.
    bound: Bound = field(repr=False)
    found: "Optimum | Outcome" = field(repr=False)  # the policy, and what it achieves where the bound holds
    described: "Described | None" = field(repr=False)  # where the plant as described has been simulated
    measured: bool = field(repr=False, default=True)  # the stations' and the fleet's figures belong to it
    interrupted: bool = field(repr=False, default=False)

    @classmethod
    def of(
        cls,
        bound: Bound,
        found: "Optimum | Outcome",
        described: "Described | None" = None,
        notes: Sequence[str] = (),
    ) -> "Solution":
        """For the package's own use."""
        return cls(
            scenario=bound.scenario,
            status=bound.status,
            method=bound.method,
            gain=found.evaluation.gain,
            gain_kind=found.evaluation.kind.value,
            gain_bounds=(bound.low, bound.high),
            gain_interval=found.evaluation.interval,
            states=count_states(PlantShape.of(bound.scenario)),
            targets_met=found.targets_met,
            agv_price=bound.agv_price,
            can_deadlock=bound.can_deadlock,
            notes=(*bound.notes, *notes),
            bound=bound,
            found=found,
            described=described,
        )

    @property
    def policy(self) -> Policy:
        """The optimal policy, or with the status "bounded" the best one found."""
        return self.found.policy

    @property
    def dispatch_table(self) -> DispatchTable:
        """The policy without phases that a controller can follow, and what it earns."""
        if self.optimum and self.policy.shape.has_phases:
            return self.optimum.dispatch_table
        return DispatchTable(self.policy, self.gain, 0.0, self.missed_targets, self.measures)

    @property
    def stations(self) -> "DataFrame":
        """Each station's throughput, stock, and the use of its machines."""
        return frame(self.figures.stations)

    @property
    def flows(self) -> "DataFrame":
        """Each flow's loads, and how long they wait."""
        return frame(self.figures.flows)

    @property
    def mean_wait(self) -> float | None:
        """Of a load for an AGV, over all loads."""
        return self.figures.mean_wait

    @property
    def fleet(self) -> Fleet:
        """The shares of the AGVs' time."""
        return self.figures.fleet

    @property
    def as_described(self) -> "Described | None":
        """The simulated answer for the plant as described, where that differs from the model."""
        return self.described if self.measured and not self.scenario.model_fit.same_as_model else None

    def decide(
        self, state: Sequence[int] | None = None, *, rng: random.Random | None = None, **counts: Counts
    ) -> Decision:
        """The decision in a state. Counts show no phases, so for them the dispatch table answers.

        Args:
            state: As for `Policy.decide`.
            rng: As for `Policy.decide`.
            **counts: As for `Policy.decide`.

        Returns:
            The order, and its alternatives.

        Raises:
            InputError: The plant cannot be in this state.

        Example:
            >>> lpagv.solve(lpagv.load("scenarios/example-1.toml")).decide(stock=[2, 1, 1]).station
            'W2'
        """
        policy = self.dispatch_table.policy if state is None and self.policy.shape.has_phases else self.policy
        return policy.decide_in(read_state(PlantShape.of(self.scenario), state, **counts), rng)

    def to_dict(self) -> Json:
        """What `solve --json` prints."""
        result = self.headline() | {
            "targets_met": self.targets_met,
            "states": count_for_json(self.states),
            "can_deadlock": self.can_deadlock,
            "cross_check": self.cross_check and asdict(self.cross_check),
            "agv_price": self.agv_price,
            "notes": list(self.notes),
            "as_described": plain(self.as_described),
        }
        if self.measured:
            result |= {"mean_wait": self.mean_wait} | self.figures.tables_to_dict()
            result |= plain(self.figures.queues) or {}
            if not self.figures.products:
                del result["products"]
        return result

    def headline(self) -> Json:
        """The keys that every result built on a solution begins with."""
        plant = {key: getattr(self.scenario, key) for key in ("name", "time_unit", "agvs")}
        result = {"status": self.status, "method": self.method, **self.found.evaluation.to_dict()}
        return {"format": JSON_FORMAT, **plant, **result, "gain_bounds": list(self.gain_bounds)}

    @property
    def optimum(self) -> Optimum | None:
        """Where an exact method ran."""
        return self.found if isinstance(self.found, Optimum) else None

    @property
    def measures(self) -> Measures:
        """What the policy achieves."""
        return self.found.measures

    @property
    def missed_targets(self) -> tuple[str, ...]:
        """By their names."""
        return self.measures.missed(self.scenario, self.found.evaluation.slack)

    @property
    def model_answers(self) -> bool:
        """Whether a model was solved that is the plant as described, so that nothing else needs simulating."""
        return self.bound.is_from_a_model and self.bound.is_about_the_plant

    @property
    def is_exact(self) -> bool:
        """Whether its figures are exact, and those of the plant as described."""
        return self.model_answers and self.found.evaluation.kind is Kind.EXACT

    @cached_property
    def figures(self) -> Figures:
        """They are true of what the bound is about."""
        queues = None if self.bound.is_from_a_model else self.outcome.queues
        figures = Figures.of(self.scenario, self.found.evaluation, self.measures, self.targets_met, queues)
        return figures.with_targets(self.scenario, self.bound.targets.output_prices(self.bound.prices))

    @property
    def plant_figures(self) -> Figures:
        """Those of the plant as described."""
        return self.figures if self.bound.is_about_the_plant else self.outcome.figures

    @cached_property
    def outcome(self) -> "Described":
        """The plant as described. It is simulated now, unless it has been."""
        return self.described or self._search(inf)

    def with_outcome(self, deadline: float) -> "Solution":
        """The same, with the plant as described simulated by then."""
        return self if self.described else replace(self, described=self._search(deadline))

    def _search(self, deadline: float) -> "Described":
        """For the plant as described: this policy, or one that does clearly better there."""
        from lpagv.solving.tuning.search import Contest

        given = {}
        if not self.scenario.network.needs_own_orders:
            name = "optimal" if self.status == "optimal" else "best found"
            given["dispatch table" if self.policy.shape.has_phases else name] = self.dispatch_table.policy
        return Contest(self.scenario, self.bound.targets, deadline, given).described()
