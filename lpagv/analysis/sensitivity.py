"""What to improve first: derivatives from one solve's duals, and whole steps by solving again."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from lpagv import progress
from lpagv.analysis.parameters import parameters_of, with_values
from lpagv.analysis.slopes import derivative_rows
from lpagv.analysis.trials import Trials
from lpagv.errors import LimitError, LpagvWarning
from lpagv.model.measures import Measures
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.solving.infeasible import BeyondModel, InfeasibleError
from lpagv.solving.solution import Solution
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED_STATES = 20
_CHECKS = 3
_SIMULATED_STATIONS = 3
_NOT_OF_THE_PLANT = ("reward", "holding_cost", "rate", "arrivals", "share", "demand_factor")
_BETTER_HIGHER = ("reward", "rate", "arrivals", "demand_factor", "mtbf", "runtime", "speed", "empty_speed")


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    solution: Solution
    derivative_rows: list[Json] = field(repr=False)
    step_rows: list[Json] = field(repr=False)
    part_rows: list[Json] = field(repr=False)
    range_rows: list[Json] = field(repr=False)
    loss_rows: list[Json] = field(repr=False)
    check_rows: list[Json] = field(repr=False)

    @property
    def about(self) -> str:
        """Which plant the derivatives are about: the "plant as described", or a "model" that differs from it."""
        solved = self.solution.solved
        return (
            "model"
            if solved.about_model and not solved.scenario.model_fit.same_as_model
            else "plant as described"
        )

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
        """Ranked by the effect of an equal percentage change."""
        return frame(self.derivative_rows)

    @property
    def steps(self) -> "DataFrame":
        columns = ("parameter", "station", "change", "status", "gain", "gain_change")
        return frame(self.step_rows, list(self.step_rows[0]) if self.step_rows else columns)

    @property
    def part_worth(self) -> "DataFrame":
        return frame(self.part_rows)

    @property
    def ranges(self) -> "DataFrame":
        return frame(self.range_rows, ("station", "parameter", "value", "low", "high"))

    @property
    def action_losses(self) -> "DataFrame":
        """Reduced costs in the states where a choice is made most often."""
        return frame(self.loss_rows, ("state", "action", "station", "loss", "order", "from", "to", "level"))

    def to_dict(self) -> Json:
        return self.solution.solved.headline() | {
            "of": self.of,
            "about": self.about,
            "checks": self.check_rows,
            "derivatives": self.derivative_rows,
            "steps": self.step_rows,
            "part_worth": self.part_rows,
            "ranges": self.range_rows,
            "action_losses": self.loss_rows,
        }


def _counts(scenario: Scenario) -> Iterator[tuple[str, str | None, int]]:
    """The key, the station and the value of all that comes in whole units, and is not unlimited."""
    network = scenario.network
    yield "agvs", None, scenario.agvs
    for station, buffer, output in zip(
        network.stations, network.limits.buffers, network.limits.outputs, strict=True
    ):
        counts = {"buffer": buffer, "machines": station.machines, "output_buffer": output}
        yield from ((key, station.name, int(count)) for key, count in counts.items() if 0 < count < np.inf)
    if network.battery:
        yield "chargers", None, network.battery.chargers


def stepped(scenario: Scenario, row: Json) -> Scenario:
    """The plant after the step of a row."""
    key, station = row["parameter"], row["station"]
    count = row["change"] + next(own[2] for own in _counts(scenario) if own[:2] == (key, station))
    with warnings.catch_warnings(
        action="ignore", category=LpagvWarning
    ):  # about a plant that the user never wrote
        if station:
            return scenario.with_station(station, **{key: count})
        return scenario.with_agvs(count) if key == "agvs" else scenario.with_battery(chargers=count)


def _step(solved: SolvedPlant, solver: Solver, row: Json) -> Json:
    try:
        other = solver.again(stepped(solved.scenario, row), solved)
    except (InfeasibleError, LimitError) as error:
        status = "infeasible" if isinstance(error, InfeasibleError) else "too large"
        status = "beyond the model" if isinstance(error, BeyondModel) else status
        return row | {"status": status, "gain": None, "gain_change": None}
    difference = other.gain - solved.level
    noise = abs(difference) <= 2e-8 * abs(other.gain)
    return row | {"status": other.status, "gain": other.gain, "gain_change": 0.0 if noise else difference}


def steps_of(scenario: Scenario, *, with_machines: bool) -> list[Json]:
    holding = {("output_buffer", site.name) for site in scenario.network.stations if site.holds_parts}
    steps: list[Json] = []
    for key, station, count in _counts(scenario):
        if key == "machines" and not with_machines:
            continue
        steps.append({"parameter": key, "station": station, "change": 1})
        if count > 1 and (key, station) not in holding:
            steps.append({"parameter": key, "station": station, "change": -1})
    return steps


def telling_steps(scenario: Scenario, measures: Measures, steps: list[Json], most: int) -> list[Json]:
    """Each step costs a run. Of the stations, only the busiest and the most blocked get theirs."""
    busiest, blocked = (
        {scenario.names[i] for i in np.argsort(-own, kind="stable")[:most] if own[i]}
        for own in (measures.utilisation + measures.down, measures.blocked)
    )
    chosen = {"buffer": busiest, "machines": busiest, "output_buffer": blocked}
    return [
        row
        for row in steps
        if not row["station"] or (row["change"] > 0 and row["station"] in chosen[row["parameter"]])
    ]


def _simulated_step(trials: Trials, row: Json) -> Json:
    effect = trials.effect(stepped(trials.base.scenario, row))
    return row | {"status": "simulated", "gain": trials.base.gain + effect["gain_change"]} | effect


def _step_rows(solved: SolvedPlant, solver: Solver, trials: Trials | None) -> list[Json]:
    scenario = solved.scenario
    steps = steps_of(scenario, with_machines=not PlantShape.of(scenario).is_plain_star)
    if trials and not solved.about_model:  # the flow bound is blind to most of these steps
        steps = telling_steps(scenario, solved.measures, steps, _SIMULATED_STATIONS)
        return [_simulated_step(trials, step) for step in progress.counting("Steps", steps)]
    return [_step(solved, solver, step) for step in progress.counting("Steps", steps)]


def improving(row: Json) -> float:
    """The change of a row's parameter by 10% for the better. A share of time stays within 1."""
    key, tenth = row["parameter"], abs(row["value"]) / 10
    if key in ("availability", "traffic_factor", "share") and row["derivative"] >= 0:
        return float(min(tenth, 1 - row["value"]))
    return float(tenth if key in _BETTER_HIGHER else -tenth)


def _check_rows(trials: Trials, rows: list[Json]) -> list[Json]:
    """The most promising changes to the plant itself, tried as described."""
    scenario = trials.base.scenario
    settable = {
        (own.key, *own.labels.values()): own for own in parameters_of(scenario, of_flow_lp=True) if own.part
    }
    checks: list[Json] = []

    def promise(row: Json) -> float:
        by_gain = row["derivative"] * improving(row) / (abs(trials.base.gain) or 1)
        return float(by_gain - row.get("workload_derivative", 0) * improving(row) / scenario.agvs)

    for row in sorted(
        (row for row in rows if row["parameter"] not in _NOT_OF_THE_PLANT), key=promise, reverse=True
    ):
        labels = {key: row[key] for key in ("station", "from", "to", "product") if row.get(key)}
        if (
            len(checks) < _CHECKS
            and improving(row)
            and (own := settable.get((row["parameter"], *labels.values())))
        ):
            progress.report("Checking by simulation", len(checks), _CHECKS)
            effect = trials.effect(with_values(scenario, {own: own.value + improving(row)}))
            head = {
                "station": None,
                **labels,
                "parameter": own.key,
                "value": own.value,
                "change": improving(row),
            }
            checks.append(head | {"predicted_change": row["derivative"] * improving(row)} | effect)
    return checks


def _range_rows(solved: SolvedPlant) -> list[Json]:
    rows = []
    for station, pair in zip(solved.scenario.network.stations, solved.stable_ranges(), strict=False):
        for parameter, steps in zip(("reward", "holding_cost"), pair, strict=True):
            value = getattr(station, parameter)
            low, high = (value + step if np.isfinite(step) else None for step in steps)
            low = max(low or 0.0, 0.0) if parameter == "holding_cost" else low
            rows.append(
                {"station": station.name, "parameter": parameter, "value": value, "low": low, "high": high}
            )
    return rows


def _loss_rows(solved: SolvedPlant) -> list[Json]:
    return [
        {"state": ",".join(map(str, state))}
        | {key: own for key, own in other.to_dict().items() if key != "probability"}
        for state, _ in solved.frequent_decisions(_LISTED_STATES)
        for other in solved.policy.decide(state).alternatives
    ]


def sensitivity_of(solved: SolvedPlant, solver: Solver, *, steps: bool) -> Sensitivity:
    worths = zip(solved.scenario.names, solved.part_worth(), strict=True)
    rows = sorted(derivative_rows(solved, solver), key=lambda row: -abs(row["derivative"] * row["value"]))
    simulates = steps and not (solved.about_model and solved.scenario.model_fit.same_as_model)
    trials = Trials(solver.described(solved)) if simulates else None
    return Sensitivity(
        Solution.of(solved),
        derivative_rows=rows,
        step_rows=_step_rows(solved, solver.like(solved), trials) if steps else [],
        part_rows=[{"station": name, "worth": worth} for name, worth in worths],
        range_rows=_range_rows(solved),
        loss_rows=_loss_rows(solved),
        check_rows=_check_rows(trials, rows) if trials else [],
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
        method, time_limit, max_memory: As for `solve`.

    Returns:
        The derivatives, the steps, the worth of a part, and the ranges in which the policy stays optimal.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> lpagv.sensitivity(cell, steps=False).derivatives.station[0]
        'Grinder'
    """
    solver = Solver(method, time_limit, max_memory)
    return sensitivity_of(solver.first(scenario), solver, steps=steps)
