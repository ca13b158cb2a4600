"""Changes to the plant that someone can act on, each with its effect."""

from collections.abc import Iterator

from lpagv.analysis.changes import Step, Tweak, steps_of, telling_steps
from lpagv.analysis.derivatives import Derivative
from lpagv.analysis.what_if import DIGITS, Trial, WhatIf
from lpagv.model.measures import Measures
from lpagv.model.targets import ENOUGH_CARRIED
from lpagv.plant.scenario import Scenario
from lpagv.plant.stops import STOP_TIMES
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver

_STATIONS_TRIED = 2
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


def keeps_up(scenario: Scenario, measures: Measures) -> bool:
    shares = [share for share in measures.carried(scenario) if share is not None]
    return scenario.network.has_rates and min(shares, default=0) >= ENOUGH_CARRIED


def improvements(solved: SolvedPlant, solver: Solver, derivatives: list[Derivative]) -> list[Trial]:
    """The best first: by the wait saved where all loads are carried, and otherwise by the gain."""
    simulate, changes = not is_quick_to_solve(solved), list(_changes(solved, derivatives))
    measures = solver.described(solved).runs.measures if simulate else solved.measures
    trials = WhatIf(solved, solver).trials("Trying improvements", changes, simulate=simulate)
    found = [trial for trial in trials if trial.gain is not None]
    if keeps_up(solved.scenario, measures) and all(trial.effect.wait.amount is not None for trial in found):
        return sorted(found, key=lambda trial: trial.effect.wait.amount or 0)
    return sorted(found, key=lambda trial: -round(trial.gain_added, DIGITS))
