"""What every method proves: a bound on the gain, and from the duals, how that answers to the plant's figures."""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from typing import ClassVar

from lpagv.arrays import Floats
from lpagv.model.measures import Measures
from lpagv.model.shape import Clock
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario

# The figure that each clock's rate is proportional to, or with -1 inversely so.
_FIGURES = {
    "work": {"processing": -1},
    "finish": {"processing": -1, "remainder": 1},
    "output": {"processing": -1, "share": 1},
    "arrive": {"arrivals": 1},
    "fail": {"mtbf": -1},
    "repair": {"mttr": -1},
    "appear": {"rate": 1},
    "loaded": {"loaded": -1},
    "deliver": {"loaded": -1},
    "empty": {"empty": -1},
    "drain": {"runtime": -1},
    "charge": {"charge_time": -1},
}
ABSOLUTE = ("reward", "holding_cost", "min_throughput", "route_reward")
# The change per relative rise of each figure, or per unit for those of `ABSOLUTE`. The drives and the times at stops,
# of which tours consist, count per unit too, as do edges and zones.
Slopes = dict[Clock, float]


def per_unit(*slopes: Floats) -> Slopes:
    """From an array for each figure of `ABSOLUTE`, in turn."""
    return {
        Clock(name, j): slope
        for name, per_output in zip(ABSOLUTE, slopes, strict=False)
        for j, slope in enumerate(per_output.tolist())
    }


def slopes_of_clocks(
    scenario: Scenario, values: dict[Clock, float], measures: Measures, targets: Floats
) -> Slopes:
    """From what a model's clocks are worth, and the prices of the outputs' targets."""
    relative: Slopes = defaultdict(float)
    for clock, value in values.items():
        for name, sign in _FIGURES[clock.name].items():
            owner = clock.owner
            # The clock is a flow's, the figure its station's.
            if clock.name == "output" and name == "processing":
                owner = scenario.network.flows[owner].origin
            relative[Clock(name, owner, clock.goal)] += sign * value
    return relative | per_unit(measures.outputs, -measures.held(scenario), targets)


@dataclass(frozen=True, eq=False, kw_only=True)
class Bound(ABC):
    """Where the best possible gain is proven to lie: by a model's `Optimum`, a `StarBound` or a `FlowBound`."""

    scenario: Scenario
    targets: Targets
    prices: Floats  # of the targets
    high: float
    low: float | None = None
    agv_price: float | None = None  # what `high` gains per AGV, where a relaxation gave it
    method: str = "relaxation"
    status: str = "bounded"  # or "optimal"
    can_deadlock: bool | None = False  # under some orders; None where that is unknown
    notes: tuple[str, ...] = ()
    is_from_a_model: ClassVar[bool] = True

    @abstractmethod
    def slopes(self) -> Slopes:
        """Of `level`."""

    @property
    def level(self) -> float:
        """The figure that the duals describe."""
        return self.high

    @property
    def is_about_the_plant(self) -> bool:
        """And not about a model that differs from it."""
        return not self.is_from_a_model or self.scenario.model_fit.same_as_model

    def may_have_kinks(self) -> bool:
        return True
