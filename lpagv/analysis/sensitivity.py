"""What to improve first: derivatives from one solve's duals, and whole steps by solving again."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from lpagv.analysis.changes import steps_of, telling_steps
from lpagv.analysis.derivatives import Derivative, derivatives_of
from lpagv.analysis.traffic.prices import Duals, EdgePrice, ZonePrice
from lpagv.analysis.what_if import Trial, WhatIf
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.solving.results import Source
from lpagv.solving.solution import Solution
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, Row, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.solving.flows.track import Track

_LISTED_STATES = 20
_CHECKS = 3
_SIMULATED_STATIONS = 3
_NOT_OF_THE_PLANT = ("reward", "holding_cost", "rate", "arrivals", "share", "demand_factor")


@dataclass(frozen=True)
class CheckRow(Row):
    """A recommendation, tried by paired simulation of the plant as described."""

    trial: Trial
    predicted_change: float

    def to_dict(self) -> Json:
        """With the change and its effect as keys of its own."""
        change, _, _, effect = self.trial
        return change.to_dict() | {"predicted_change": self.predicted_change} | effect.to_dict()


@dataclass(frozen=True)
class WorthRow(Row):
    """What stock is worth at one station."""

    station: str
    worth: float | None  # of one more part there


@dataclass(frozen=True)
class RangeRow(Row):
    """Where a parameter may lie while the policy stays optimal. None is no end."""

    station: str
    parameter: str
    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class LossRow(Row):
    """What taking one order once loses, in one state."""

    state: str
    action: int | None
    station: str | None
    loss: float | None
    order: str
    origin: str | None
    destination: str | None
    level: int | None


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """What `sensitivity` returns."""

    solution: Solution
    derivative_rows: list[Derivative] = field(repr=False)
    step_rows: list[Trial] = field(repr=False)
    part_rows: list[WorthRow] = field(repr=False)
    range_rows: list[RangeRow] = field(repr=False)
    loss_rows: list[LossRow] = field(repr=False)
    check_rows: list[CheckRow] = field(repr=False)
    zone_rows: list[ZonePrice] = field(repr=False, default_factory=list)
    edge_rows: list[EdgePrice] = field(repr=False, default_factory=list)
    track: "Track | None" = field(repr=False, default=None)

    @property
    def about(self) -> str:
        """Which plant the derivatives are about: the "plant as described", or a "model" that differs from it."""
        return self.solution.solved.bound.about.value

    @property
    def checks(self) -> "DataFrame":
        """The first recommendations, each tried by paired simulation of the plant as described."""
        return frame(self.check_rows)

    @property
    def of(self) -> str:
        """What the derivatives and steps describe: the "gain", or the relaxation's "upper bound" on it."""
        return self.solution.solved.duals_of

    @property
    def derivatives(self) -> "DataFrame":
        """A row for each parameter, ranked by the effect of an equal percentage change."""
        return frame(self.derivative_rows)

    @property
    def steps(self) -> "DataFrame":
        """What one AGV, place, machine or charger more or fewer earns."""
        return frame(self.step_rows, ("parameter", "station", "change", "status", "gain", "gain_change"))

    @property
    def part_worth(self) -> "DataFrame":
        """What one more part in stock is worth at each station."""
        return frame(self.part_rows)

    @property
    def ranges(self) -> "DataFrame":
        """How far each reward and holding cost may move while the policy stays optimal."""
        return frame(self.range_rows, ("station", "parameter", "value", "low", "high"))

    @property
    def action_losses(self) -> "DataFrame":
        """Reduced costs in the states where a choice is made most often."""
        return frame(self.loss_rows, ("state", "action", "station", "loss", "order", "from", "to", "level"))

    @property
    def zones(self) -> "DataFrame":
        """With traffic or docks: what room for one more AGV in each zone is worth, to first order."""
        return frame(self.zone_rows)

    @property
    def edges(self) -> "DataFrame":
        """With traffic: the derivatives by the time of each edge of the floor plan."""
        return frame(self.edge_rows)

    def to_dict(self) -> Json:
        """What `sensitivity --json` prints."""
        return self.solution.solved.headline() | {
            "of": self.of,
            "about": self.about,
            "checks": plain(self.check_rows),
            "derivatives": plain(self.derivative_rows),
            "steps": plain(self.step_rows),
            "part_worth": plain(self.part_rows),
            "ranges": plain(self.range_rows),
            "action_losses": plain(self.loss_rows),
            "track_limit": self.track.limit if self.track else None,
            "zones": plain(self.zone_rows),
            "edges": plain(self.edge_rows),
        }


def _step_rows(what_if: WhatIf) -> list[Trial]:
    solved, scenario = what_if.solved, what_if.solved.scenario
    steps = list(steps_of(scenario, with_machines=not PlantShape.of(scenario).is_plain_star))
    if simulate := solved.bound.source is Source.FLOW_LP:  # that bound is blind to most of these steps
        steps = telling_steps(scenario, solved.measures, steps, _SIMULATED_STATIONS)
    return what_if.trials("Steps", steps, simulate=simulate)


def _check_rows(what_if: WhatIf, derivatives: list[Derivative]) -> list[CheckRow]:
    """The most promising changes to the plant itself, tried as described."""
    described = what_if.solver.described(what_if.solved)

    def promise(row: Derivative) -> float:
        if row.parameter.key == "interval":  # it decides the waits, which no derivative here sees
            return np.inf
        return row.gain_added / (abs(described.gain) or 1) + row.agvs_saved / described.scenario.agvs

    changeable = [
        row
        for row in derivatives
        if row.parameter.part and row.parameter.key not in _NOT_OF_THE_PLANT and row.improving.change
    ]
    best = sorted(changeable, key=promise, reverse=True)[:_CHECKS]
    trials = what_if.trials("Checking by simulation", [row.improving for row in best], simulate=True)
    return [CheckRow(trial, row.gain_added) for trial, row in zip(trials, best, strict=False)]


def _range_rows(solved: SolvedPlant) -> list[RangeRow]:
    rows = []
    for station, ranges in zip(solved.scenario.network.stations, solved.stable_ranges(), strict=False):
        for parameter, steps in zip(("reward", "holding_cost"), ranges, strict=True):
            value = getattr(station, parameter)
            low, high = (value + step if np.isfinite(step) else None for step in steps)
            if parameter == "holding_cost":
                low = max(low or 0.0, 0.0)
            rows.append(RangeRow(station.name, parameter, value, low, high))
    return rows


def _loss_rows(solved: SolvedPlant) -> list[LossRow]:
    return [
        LossRow(
            ",".join(map(str, state)),
            row.action,
            row.station,
            row.loss,
            row.order,
            row.origin,
            row.destination,
            row.level,
        )
        for state, _ in solved.frequent_decisions(_LISTED_STATES)
        for row in solved.policy.decide(state).alternatives
    ]


def sensitivity_of(solved: SolvedPlant, solver: Solver, *, steps: bool) -> Sensitivity:
    """As `sensitivity`, for a plant that is solved already."""
    duals, network = Duals.of(solved), solved.scenario.network
    derivatives = sorted(
        derivatives_of(solved, solver, duals), key=lambda row: -abs(row.slope * row.parameter.value)
    )
    what_if = WhatIf(solved, solver, gain_only=True)
    return Sensitivity(
        Solution.of(solved),
        derivative_rows=derivatives,
        step_rows=_step_rows(what_if) if steps else [],
        part_rows=list(map(WorthRow, solved.scenario.names, solved.part_worth())),
        range_rows=_range_rows(solved),
        loss_rows=_loss_rows(solved),
        check_rows=_check_rows(what_if, derivatives) if steps and not solved.model_answers else [],
        zone_rows=duals.zone_prices(network),
        edge_rows=duals.edge_prices(network),
        track=duals.track,
    )


def sensitivity(
    scenario: Scenario,
    *,
    steps: bool = True,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Sensitivity:
    """How the best gain answers to every time, reward and cost.

    Args:
        scenario: The plant.
        steps: Also try an AGV, a place and the like more and fewer, and check by simulation where that differs.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        The derivatives, the steps, the worth of a part, and the ranges in which the policy stays optimal.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: The targets cannot be met.
        LimitError: The plant is too large, or the time or the memory ran out.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> lpagv.sensitivity(cell, steps=False).derivatives.station[0]
        'Grinder'
    """
    solver = Solver(method, time_limit, max_memory)
    return sensitivity_of(solver.first(scenario), solver, steps=steps)
