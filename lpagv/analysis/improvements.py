"""Changes to the plant that someone can act on, each with its effect."""

from collections.abc import Iterator
from typing import NamedTuple

from lpagv import progress
from lpagv.analysis.parameters import parameters_of, with_values
from lpagv.analysis.sensitivity import improving, stepped, steps_of, telling_steps
from lpagv.analysis.trials import Trials
from lpagv.errors import LimitError
from lpagv.model.measures import Measures
from lpagv.model.targets import ENOUGH_CARRIED, leaving_shares
from lpagv.plant.scenario import Scenario
from lpagv.solving.any_fleet import has_rates
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json

_EXACT_STATES = 250_000  # over the effort of a solve; past this, effects are simulated
_TARGET_EFFORT = 20
# How many of each kind are tried: those that the derivatives rank first.
_KINDS = {
    ("handling_time",): 1,
    ("times", "distances", "delivery_time", "return_time"): 2,
    ("processing_time",): 2,
    ("mtbf",): 1,
    ("charge_time",): 1,
}


class Improvement(NamedTuple):
    change: Json  # a step, or a parameter with its `change`
    effect: Json
    simulated: bool


def is_quick_to_solve(solved: SolvedPlant) -> bool:
    """Whether the model answers for the plant as described, and for its variants, in seconds."""
    exact = solved.status == "optimal" and solved.scenario.model_fit.same_as_model
    return exact and solved.states * (_TARGET_EFFORT if solved.targets else 1) <= _EXACT_STATES


def _changes(solved: SolvedPlant, derivatives: list[Json]) -> Iterator[tuple[Json, Scenario]]:
    scenario = solved.scenario
    more = [step for step in steps_of(scenario, with_machines=True) if step["change"] > 0]
    for step in telling_steps(scenario, solved.measures, more, most=2):
        if step["parameter"] != "chargers" or (scenario.battery and scenario.battery.chargers):
            yield step, stepped(scenario, step)
    settable = {
        (own.key, *own.labels.values()): own for own in parameters_of(scenario, of_flow_lp=True) if own.part
    }

    def promise(row: Json) -> tuple[float, float]:
        by_workload = -row.get("workload_derivative", 0) * improving(row)
        return row["derivative"] * improving(row), by_workload

    for keys, most in _KINDS.items():
        rows = sorted(
            (row for row in derivatives if row["parameter"] in keys and row["value"]),
            key=promise,
            reverse=True,
        )
        for row in rows[:most]:
            labels = [row[key] for key in ("station", "from", "to") if row.get(key)]
            if own := settable.get((row["parameter"], *labels)):
                yield (
                    row | {"change": improving(row)},
                    with_values(scenario, {own: own.value + improving(row)}),
                )


def _solved_again(solved: SolvedPlant, solver: Solver, changed: Scenario) -> Json:
    both = solver.like(solved).again(changed, solved), solved
    new, old = (
        (
            own.gain,
            own.measures.outputs @ leaving_shares(own.scenario.network),
            own.measures.mean_wait(own.scenario),
        )
        for own in both
    )
    keys = ("gain_change", "throughput_change", "wait_change")
    return {
        key: None if a is None or b is None else round(float(a - b), 8)
        for key, a, b in zip(keys, new, old, strict=True)
    }


def keeps_up(scenario: Scenario, measures: Measures) -> bool:
    shares = [share for share in measures.carried(scenario) if share is not None]
    return has_rates(scenario) and min(shares, default=0) >= ENOUGH_CARRIED


def improvements(solved: SolvedPlant, solver: Solver, derivatives: list[Json]) -> list[Improvement]:
    """The best first: by the wait saved where all loads are carried, and otherwise by the gain."""
    scenario, found = solved.scenario, []
    trials = None if is_quick_to_solve(solved) else Trials(solver.described(solved))
    for change, changed in progress.counting("Trying improvements", list(_changes(solved, derivatives))):
        try:
            effect = trials.effect(changed) if trials else _solved_again(solved, solver, changed)
        except (LimitError, InfeasibleError):
            continue
        found.append(Improvement(change, effect, trials is not None))
    measures = trials.base.runs.measures if trials else solved.measures
    if keeps_up(scenario, measures) and all(own.effect["wait_change"] is not None for own in found):
        return sorted(found, key=lambda own: own.effect["wait_change"])
    return sorted(found, key=lambda own: -own.effect["gain_change"])
