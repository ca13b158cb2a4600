"""Changes to the plant that someone can act on, each with its effect."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from lpagv import progress
from lpagv.analysis.changes import Step, Tweak, steps_of, telling_steps
from lpagv.analysis.derivatives import Derivative
from lpagv.analysis.trials import Change, Effect, Trials
from lpagv.errors import LimitError
from lpagv.model.measures import Measures
from lpagv.model.targets import ENOUGH_CARRIED
from lpagv.plant.scenario import Scenario
from lpagv.plant.stops import STOP_TIMES
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver

_STATIONS_TRIED = 2
_DIGITS = 8  # of an exact effect, which the certificates bear out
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


class Improvement(NamedTuple):
    change: Step | Tweak
    effect: Effect

    @property
    def gain_added(self) -> float:
        return self.effect.gain.amount or 0.0


def is_quick_to_solve(solved: SolvedPlant) -> bool:
    """Whether the model answers for the plant as described, and for its variants, in seconds."""
    effort = solved.states
    if solved.targets:
        effort *= _TARGET_EFFORT
    return solved.status == "optimal" and solved.model_answers and effort <= _EXACT_STATES


def _changes(solved: SolvedPlant, derivatives: list[Derivative]) -> Iterator[Step | Tweak]:
    scenario = solved.scenario
    more = [step for step in steps_of(scenario, with_machines=True) if step.change > 0]
    for step in telling_steps(scenario, solved.measures, more, _STATIONS_TRIED):
        if step.parameter != "chargers" or (scenario.battery and scenario.battery.chargers):
            yield step
    for keys, most in _KINDS.items():
        rows = [row for row in derivatives if row.parameter.key in keys and row.parameter.value]
        rows.sort(key=lambda row: (row.gain_added, row.agvs_saved), reverse=True)
        yield from (row.improving for row in rows[:most] if row.parameter.part)


def _exact_change(new: float | None, old: float | None) -> Change:
    if new is None or old is None:
        return Change(None)
    return Change(round(float(new - old), _DIGITS))


def _solved_again(solved: SolvedPlant, solver: Solver, changed: Scenario) -> Effect:
    other, plant = solver.like(solved).again(changed, solved), solved.scenario
    return Effect(
        gain=_exact_change(other.gain, solved.gain),
        throughput=_exact_change(other.measures.leaving(changed), solved.measures.leaving(plant)),
        wait=_exact_change(other.measures.mean_wait(changed), solved.measures.mean_wait(plant)),
    )


def keeps_up(scenario: Scenario, measures: Measures) -> bool:
    shares = [share for share in measures.carried(scenario) if share is not None]
    return scenario.network.has_rates and min(shares, default=0) >= ENOUGH_CARRIED


def improvements(solved: SolvedPlant, solver: Solver, derivatives: list[Derivative]) -> list[Improvement]:
    """The best first: by the wait saved where all loads are carried, and otherwise by the gain."""
    scenario, found = solved.scenario, []
    effect_of: Callable[[Scenario], Effect]
    if is_quick_to_solve(solved):
        effect_of, measures = partial(_solved_again, solved, solver), solved.measures
    else:
        trials = Trials(solver.described(solved))
        effect_of, measures = trials.effect, trials.base.runs.measures
    changes = list(_changes(solved, derivatives))
    for number, change in enumerate(changes, 1):
        changed = change.applied_to(scenario)
        with suppress(LimitError, InfeasibleError), progress.about(f"Improvement {number} of {len(changes)}"):
            found.append(Improvement(change, effect_of(changed)))
    if keeps_up(scenario, measures) and all(tried.effect.wait.amount is not None for tried in found):
        return sorted(found, key=lambda tried: tried.effect.wait.amount or 0)
    return sorted(found, key=lambda tried: -tried.gain_added)
