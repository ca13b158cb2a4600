"""A solved plant: what analyses and outputs may ask, whichever method ran."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.model.counting import count_for_json
from lpagv.model.measures import Fleet, Measures
from lpagv.model.space import StateSpace
from lpagv.model.targets import SIMULATED_SLACK, Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.smdp.certificate import CrossCheck
from lpagv.smdp.targets.rows import SHORTFALL, OutOfReach
from lpagv.solving.described import Described
from lpagv.solving.slopes import Slopes
from lpagv.tables import JSON_FORMAT, Json


class Evaluation(NamedTuple):
    """What a policy achieves. It is exact where there is no interval."""

    gain: float
    measures: Measures
    interval: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class DispatchTable:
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
    """Each figure beyond the fields is computed when it is first asked for."""

    scenario: Scenario
    targets: Targets
    prices: Floats  # of the targets
    method: str
    states: int
    status: str = "bounded"  # or "optimal"
    gain: float
    gain_kind: str  # "exact", "lower bound" or "simulated"; "upper bound" until a policy is asked for
    gain_bounds: tuple[float | None, float]
    gain_interval: tuple[float, float] | None = None
    cross_check: CrossCheck | None = None
    targets_met: bool = True
    agv_price: float | None = None  # what the bound gains per AGV
    notes: tuple[str, ...] = ()
    measured: bool = True  # whether the stations' and the fleet's figures belong to the result
    interrupted: bool = False
    can_deadlock: bool | None = False  # under some orders; None where that is unknown
    about_model: bool = True  # or the figures are those of the plant as described
    described: Described | None = None
    duals_of: str = "gain"  # or "upper bound": what the derivatives describe

    @property
    @abstractmethod
    def policy(self) -> Policy: ...

    @property
    @abstractmethod
    def measures(self) -> Measures: ...

    @abstractmethod
    def evaluate(self, name: str, policy: Policy) -> Evaluation:
        """Another policy, measured in the same way as this one."""

    @abstractmethod
    def slopes(self) -> Slopes:
        """Of the figure that `duals_of` names."""

    def workload_slopes(self) -> Slopes | None:
        """Of minus the workload, on a plant with flows whose rates and targets some fleet can meet."""
        if self.scenario.network.is_star:
            return None
        from lpagv.solving.bounds.flow_lp import FlowLp

        with suppress(OutOfReach):
            lp = FlowLp(self.scenario)
            return Slopes.from_flows(lp, lp.workload(), of_workload=True) if lp.has_demand else None
        return None

    @property
    def level(self) -> float:
        """The figure that `duals_of` names."""
        return self.gain if self.duals_of == "gain" else self.gain_bounds[1]

    def with_policy(self, deadline: float, *, thorough: bool = True) -> "SolvedPlant":
        """With the gain of a policy, where only a bound is known so far."""
        return self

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
    def fleet(self) -> Fleet:
        return self.measures.fleet(self.scenario.agvs)

    @property
    def _slack(self) -> float:
        return SIMULATED_SLACK if self.gain_kind == "simulated" else SHORTFALL

    @property
    def missed_targets(self) -> tuple[str, ...]:
        return self.measures.missed(self.scenario, self._slack)

    def output_rows(self) -> tuple[list[Json], list[Json]]:
        return self.measures.output_rows(self.scenario, self._slack, self.targets.output_prices(self.prices))

    def describe(self, deadline: float = np.inf) -> Described:
        """The plant as described, under this policy or one that does clearly better there."""
        if self.described is None:
            table = self.dispatch_table.policy
            name = (
                "dispatch table"
                if table is not self.policy
                else "optimal"
                if self.status == "optimal"
                else "best found"
            )
            self.described = Described.search(self.scenario, self.targets, {name: table}, deadline)
        return self.described

    @property
    def as_described(self) -> Described | None:
        """Where it belongs to the result: the figures are asked for, and the model is not the same."""
        return self.described if self.measured and not self.scenario.model_fit.same_as_model else None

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
            "gain_kind": self.gain_kind,
            "gain_bounds": list(self.gain_bounds),
            "gain_interval": self.gain_interval and list(self.gain_interval),
        }

    def to_dict(self) -> Json:
        result = self.headline() | {
            "targets_met": self.targets_met,
            "states": count_for_json(self.states),
            "can_deadlock": self.can_deadlock,
            "cross_check": self.cross_check and asdict(self.cross_check),
            "agv_price": self.agv_price,
            "notes": list(self.notes),
            "as_described": self.as_described and self.as_described.to_dict(),
        }
        if self.measured:
            stations, flows = self.output_rows()
            result |= {
                "mean_wait": self.measures.mean_wait(self.scenario),
                "stations": stations,
                "flows": flows,
            }
            products = self.measures.product_rows(self.scenario)
            result |= ({"products": products} if products else {}) | {"fleet": asdict(self.fleet)}
        return result
