"""What to improve first: derivatives from one solve's duals, and the changes that are worth trying."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from lpagv.analysis.derivatives import Derivative, Duals, EdgePrice, ZonePrice, derivatives_of
from lpagv.analysis.upgrades import SECOND_CAR, Upgrade, UpgradeRow, upgrade_rows
from lpagv.analysis.what_if import DIGITS, Step, Trial, Tweak, WhatIf, steps_of, telling_steps
from lpagv.model.measures import Measures
from lpagv.model.shape import PlantShape
from lpagv.model.targets import ENOUGH_CARRIED
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import Scenario
from lpagv.plant.variants import with_its_track
from lpagv.solving.exact.duals import part_worth, stable_ranges
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.track import TrackLimit
from lpagv.solving.plan import DIRECT_STATES
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, Row, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED_STATES = 20
_LOSS_COLUMNS = ("action", "station", "loss", "order", "from", "to", "level")
_CHECKS = 3
_SIMULATED_STATIONS = 3
_NOT_OF_THE_PLANT = ("reward", "holding_cost", "rate", "arrivals", "share", "demand_factor")

_STATIONS_TRIED = 2  # among the report's improvements
_EXACT_STATES = 250_000  # over the effort of a solve; past this, effects are simulated
_TARGET_EFFORT = 20
# How many of each kind are tried: those that the derivatives rank first.
_KINDS = {
    ("handling_time", *STOP_TIMES): 1,
    ("interval",): 1,
    ("times", "distances", "delivery_time", "return_time"): 2,
    ("processing_time",): 2,
    ("mtbf",): 1,
    ("charge_time",): 1,
}
# And these, where trips are more than a length at one speed.
_KINDS_OF_MOTION = {
    ("speed", "empty_speed"): 1,
    ("acceleration", "turn_time"): 1,
    ("lift_time", "door_time", "delay"): 1,
}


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


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """What `sensitivity` returns."""

    solution: Solution
    charger_price: float | None  # what the flow LP's bound gains with one more, to first order
    derivative_rows: list[Derivative] = field(repr=False)
    step_rows: list[Trial] = field(repr=False)
    part_rows: list[WorthRow] = field(repr=False)
    range_rows: list[RangeRow] = field(repr=False)
    loss_rows: list[Json] = field(repr=False)
    check_rows: list[CheckRow] = field(repr=False)
    zone_rows: list[ZonePrice] = field(repr=False)
    edge_rows: list[EdgePrice] = field(repr=False)
    upgrade_rows: list[UpgradeRow] = field(repr=False)
    track: TrackLimit | None = field(repr=False)

    @property
    def about(self) -> str:
        """Which plant the derivatives are about: the "plant as described", or a "model" that differs from it."""
        return "plant as described" if self.solution.bound.is_about_the_plant else "model"

    @property
    def checks(self) -> "DataFrame":
        """The first recommendations, each tried by paired simulation of the plant as described."""
        return frame(self.check_rows)

    @property
    def of(self) -> str:
        """What the derivatives and steps describe: the "gain", or the relaxation's "upper bound" on it."""
        return "gain" if self.solution.optimum else "upper bound"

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
        return frame(self.loss_rows, ("state", *_LOSS_COLUMNS))

    @property
    def zones(self) -> "DataFrame":
        """With traffic or docks: what room for one more AGV in each zone is worth, to first order."""
        return frame(self.zone_rows)

    @property
    def edges(self) -> "DataFrame":
        """With traffic: the derivatives by the time of each edge of the floor plan."""
        return frame(self.edge_rows)

    @property
    def upgrades(self) -> "DataFrame":
        """What a second car for a lift, or a door that stands open, does to the workload and the track limit."""
        return frame(self.upgrade_rows, ("kind", "name", "agvs_saved", "track_limit"))

    def to_dict(self) -> Json:
        """What `sensitivity --json` prints."""
        return self.solution.headline() | {
            "of": self.of,
            "about": self.about,
            "charger_price": self.charger_price,
            "checks": plain(self.check_rows),
            "derivatives": plain(self.derivative_rows),
            "steps": plain(self.step_rows),
            "part_worth": plain(self.part_rows),
            "ranges": plain(self.range_rows),
            "action_losses": plain(self.loss_rows),
            "track_limit": self.track.factor if self.track else None,
            "zones": plain(self.zone_rows),
            "edges": plain(self.edge_rows),
            "upgrades": plain(self.upgrade_rows),
        }


def _to_try(rows: list[UpgradeRow], scenario: Scenario) -> list[Upgrade]:
    """On empty aisles, no AGV waits for a car."""
    return [row.upgrade for row in rows if scenario.network.floor or row.upgrade.kind != SECOND_CAR]


def _step_rows(solution: Solution, solver: Solver, upgrades: list[UpgradeRow]) -> list[Trial]:
    scenario = solution.scenario
    steps = list(steps_of(scenario, with_machines=not PlantShape.of(scenario).is_plain_star))
    if simulate := not solution.bound.is_from_a_model:  # the flow bound is blind to most of these steps
        steps = telling_steps(scenario, solution.measures, steps, _SIMULATED_STATIONS)
    changes: list[Step | Upgrade] = [*steps, *_to_try(upgrades, scenario)]
    return WhatIf(solution, solver, gain_only=True).trials("Steps", changes, simulate=simulate)


def _check_rows(solution: Solution, solver: Solver, derivatives: list[Derivative]) -> list[CheckRow]:
    """The most promising changes to the plant itself, tried as described."""
    what_if, described = WhatIf(solution, solver), solution.outcome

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


def is_quick_to_solve(solution: Solution) -> bool:
    """Whether the model answers for the plant as described, and for its variants, in seconds."""
    effort = solution.states * (_TARGET_EFFORT if solution.bound.targets else 1)
    return solution.status == "optimal" and solution.model_answers and effort <= _EXACT_STATES


def _changes(solution: Solution, found: Sensitivity) -> Iterator[Step | Tweak | Upgrade]:
    scenario, derivatives = solution.scenario, found.derivative_rows
    yield from _to_try(found.upgrade_rows, scenario)
    more = [step for step in steps_of(scenario, with_machines=True) if step.change > 0]
    for step in telling_steps(scenario, solution.measures, more, _STATIONS_TRIED):
        if step.parameter != "chargers" or (scenario.battery and scenario.battery.chargers):
            yield step
    for keys, most in (_KINDS | (_KINDS_OF_MOTION if scenario.network.trip_parts else {})).items():
        rows = [row for row in derivatives if row.parameter.key in keys and row.parameter.value]
        rows.sort(key=lambda row: (row.gain_added, row.agvs_saved), reverse=True)
        yield from (row.improving for row in rows[:most] if row.parameter.part)


def keeps_up(scenario: Scenario, measures: Measures) -> bool:
    """Whether loads come at given rates, and all are carried."""
    shares = [share for share in measures.carried(scenario) if share is not None]
    return scenario.network.has_rates and min(shares, default=0) >= ENOUGH_CARRIED


def improvements(solution: Solution, solver: Solver, prices: Sensitivity) -> list[Trial]:
    """The best first: by the wait saved where all loads are carried, and otherwise by the gain."""
    simulate, changes = not is_quick_to_solve(solution), list(_changes(solution, prices))
    measures = solution.outcome.measures if simulate else solution.measures
    trials = WhatIf(solution, solver).trials("Trying improvements", changes, simulate=simulate)
    found = [trial for trial in trials if trial.gain is not None]
    if keeps_up(solution.scenario, measures) and all(trial.effect.wait.amount is not None for trial in found):
        return sorted(found, key=lambda trial: trial.effect.wait.amount or 0)
    return sorted(found, key=lambda trial: -round(trial.gain_added, DIGITS))


def _range_rows(solution: Solution) -> list[RangeRow]:
    if not solution.optimum or solution.status != "optimal" or solution.states > DIRECT_STATES:
        return []
    rows = []
    for station, ranges in zip(
        solution.scenario.network.stations, stable_ranges(solution.optimum), strict=True
    ):
        for parameter, steps in zip(("reward", "holding_cost"), ranges, strict=True):
            value = getattr(station, parameter)
            low, high = (value + step if np.isfinite(step) else None for step in steps)
            if parameter == "holding_cost":
                low = max(low or 0.0, 0.0)
            rows.append(RangeRow(station.name, parameter, value, low, high))
    return rows


def _loss_rows(optimum: Optimum) -> list[Json]:
    """What taking each order once loses, in the states where a choice is made most often."""
    return [
        {"state": ",".join(map(str, state))} | {key: row.get(key) for key in _LOSS_COLUMNS}
        for state, _, _ in optimum.frequent_decisions(_LISTED_STATES)
        for row in plain(optimum.policy.decide(state).alternatives)
    ]


def _charger_price(solution: Solution) -> float | None:
    scenario = solution.scenario
    if not scenario.battery:
        return None
    return FlowLp(scenario, solution.bound.targets.total).bound().chargers.price * scenario.network.overtime


def sensitivity_of(plant: Scenario, solution: Solution, solver: Solver, *, steps: bool) -> Sensitivity:
    """As `sensitivity`, for a plant that is solved already, perhaps on empty aisles."""
    duals, scenario, optimum = Duals.of(solution.bound), solution.scenario, solution.optimum
    derivatives = derivatives_of(solution, solver, duals)
    derivatives.sort(key=lambda row: -abs(row.slope * row.parameter.value))
    worths = part_worth(optimum) if optimum else [None] * len(scenario.names)
    upgrades = upgrade_rows(with_its_track(plant), solution.bound.targets.total, solver.deadline)
    step_rows, check_rows = _step_rows(solution, solver, upgrades) if steps else [], []
    if steps and not solution.model_answers:
        solution = solver.described(solution)
        check_rows = _check_rows(solution, solver, derivatives)
    return Sensitivity(
        solution,
        charger_price=_charger_price(solution),
        derivative_rows=derivatives,
        step_rows=step_rows,
        part_rows=list(map(WorthRow, scenario.names, worths)),
        range_rows=_range_rows(solution),
        loss_rows=_loss_rows(optimum) if optimum else [],
        check_rows=check_rows,
        zone_rows=duals.zone_prices(scenario.network),
        edge_rows=duals.edge_prices(scenario.network),
        upgrade_rows=upgrades,
        track=duals.track.limit if duals.track else None,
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
    return sensitivity_of(scenario, solver.first(solver.as_solved(scenario)), solver, steps=steps)
