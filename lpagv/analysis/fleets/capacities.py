"""Which vehicle to buy: the fleets that other capacities would take, for the same question."""

import warnings
from dataclasses import dataclass, replace

from lpagv.analysis.fleets.fleets import Fleets
from lpagv.analysis.fleets.purchase import purchase_of
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.sizing import Sizing, sizing_of
from lpagv.deadline import check_time, each_in_time
from lpagv.errors import LpagvError, LpagvWarning
from lpagv.plant.fields import MAX_CAPACITY
from lpagv.solving.any_fleet import least_driving
from lpagv.solving.solver import Solver


@dataclass(frozen=True)
class CapacityRow:
    capacity: int
    workload: float | None = None
    fleet: FleetRow | None = None  # the one that `size` leads with, if that is enough
    error: LpagvError | None = None  # why none was tried


def _row_of(sizing: Sizing) -> CapacityRow:
    return CapacityRow(sizing.scenario.capacity, sizing.workload, sizing.shown if sizing.enough else None)


def _row_for(sizing: Sizing, solver: Solver, capacity: int) -> CapacityRow:
    question = replace(sizing.question, scenario=replace(sizing.question.scenario, capacity=capacity))
    if question.controller:
        question.controller.check_plant(question.scenario, any_fleet=True)
    if not (sizing.to_buy and (flows := least_driving(question.scenario, question.total))):
        return _row_of(sizing_of(question, solver))
    # Under the purchase's controller alone, which is far quicker than a whole sizing.
    question = replace(question, controller=sizing.found.controller, is_policy_given=True)
    bought, _ = purchase_of(Fleets(question, flows, solver.deadline))
    return CapacityRow(capacity, -flows.value, bought.fleet if bought else None)


def fleets_by_capacity(sizing: Sizing, solver: Solver) -> list[CapacityRow]:
    """For one load, half as many, the plant's own, and half as many again. AGVs that hold one load get no rows."""
    given, half = sizing.scenario.capacity, (sizing.scenario.capacity + 1) // 2

    def row_of(capacity: int) -> CapacityRow:
        try:
            with warnings.catch_warnings(action="ignore", category=LpagvWarning):  # the user never wrote this
                return _row_of(sizing) if capacity == given else _row_for(sizing, solver, capacity)
        except LpagvError as error:
            check_time(solver.deadline, "The search")
            return CapacityRow(capacity, error=error)

    capacities = sorted({1, half, given, min(given + half, MAX_CAPACITY)}) if given > 1 else []
    return each_in_time(solver.deadline, "Other capacities", capacities, row_of)
