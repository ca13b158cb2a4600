"""Which vehicle to buy: the fleets that other capacities would take, for the same question."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

from lpagv import progress
from lpagv.analysis.fleets.buying import Buyer
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.variants import Variants
from lpagv.errors import LpagvError, LpagvWarning
from lpagv.plant.fields import MAX_CAPACITY
from lpagv.plant.scenario import Scenario
from lpagv.solving.described import Described
from lpagv.solving.infeasible import InfeasibleError

_PROVEN_NONE, _NONE_FOUND = "no fleet is enough (proven)", "no fleet tried was enough"


@dataclass(frozen=True, kw_only=True)
class CapacityRow:
    capacity: int
    workload: float | None = None
    agvs: int | None = None  # to buy, or without a recommendation the answer of `size`
    described: Described | None = None  # that fleet, where it was simulated
    note: str = ""  # why there is none


def _capacities_beside(capacity: int) -> list[int]:
    """One load, half as many, the plant's own, and half as many again."""
    half = (capacity + 1) // 2
    return sorted({1, half, capacity, min(capacity + half, MAX_CAPACITY)})


def _row_of(sizing: Sizing) -> CapacityRow:
    row = CapacityRow(capacity=sizing.scenario.capacity, workload=sizing.workload)
    if bought := sizing.to_buy:
        return replace(row, agvs=bought.agvs, described=bought.described)
    if not sizing.enough:
        return replace(row, note=_NONE_FOUND)
    return replace(row, agvs=sizing.agvs, described=sizing.simulated.describe() if sizing.simulated else None)


def _bought_alike(sizing: Sizing, plant: Scenario) -> CapacityRow:
    """Under the recommendation's controller alone, which is far quicker than a whole sizing."""
    assert sizing.to_buy
    variants = Variants(
        sizing.variants.solver, needs=sizing.variants.needs, controller=sizing.to_buy.controller
    )
    flows = variants.least_driving(plant)
    row = CapacityRow(capacity=plant.capacity, workload=-flows.value if flows else None)
    if bought := Buyer(variants, plant).recommendation(sizing.asked_margin, is_policy_given=True):
        return replace(row, agvs=bought.agvs, described=bought.described)
    return replace(row, note=_NONE_FOUND)


def fleets_by_capacity(sizing: Sizing, size: Callable[[Scenario], Sizing]) -> list[CapacityRow]:
    """`size` asks another plant the same question. There are no rows for AGVs that hold one load."""
    scenario, controller = sizing.scenario, sizing.variants.controller
    if scenario.capacity == 1:
        return []

    def row_for(capacity: int) -> CapacityRow:
        if capacity == scenario.capacity:
            return _row_of(sizing)
        if controller and controller.is_saved:
            return CapacityRow(capacity=capacity, note="your policy is for another capacity")
        try:
            plant = replace(scenario, capacity=capacity)
            return _bought_alike(sizing, plant) if sizing.to_buy else _row_of(size(plant))
        except InfeasibleError:
            return CapacityRow(capacity=capacity, note=_PROVEN_NONE)
        except LpagvError as error:
            return CapacityRow(capacity=capacity, note=str(error).split(". ")[0])

    with warnings.catch_warnings(action="ignore", category=LpagvWarning):  # the user never wrote these plants
        capacities = progress.counting("Other capacities", _capacities_beside(scenario.capacity))
        return list(map(row_for, capacities))
