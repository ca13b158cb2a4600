"""All the analyses that a report shows, for the fleet that it recommends."""

from dataclasses import dataclass, replace

from lpagv.analysis.comparison import Comparison, comparison_of
from lpagv.analysis.fleets.capacities import CapacityRow, fleets_by_capacity
from lpagv.analysis.fleets.earnings import Search
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.sizing import Sizing, sizing_of
from lpagv.analysis.improvements import improvements, is_quick_to_solve
from lpagv.analysis.sensitivity import Sensitivity, sensitivity_of
from lpagv.analysis.traffic.throughput import Throughputs, throughputs
from lpagv.analysis.what_if import Trial
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.solving.flows.lap import Lap
from lpagv.solving.outcome import Described
from lpagv.solving.results import About, Figures
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver

_SIZING_SHARE, _TUNING_SHARE = 0.6, 0.3  # of the time that is left
_CURVE_STATES = 5_000_000  # with targets, a solve takes up to twenty times as long
_CURVE_POINTS = 12
_CURVE_BEYOND = 2  # of those, past the file's fleet


@dataclass(frozen=True, eq=False)
class Overview:
    solved: SolvedPlant
    described: Described
    sizing: Sizing | None
    own_agvs: int | None  # the file's fleet
    curve: list[FleetRow]
    sensitivity: Sensitivity
    improvements: list[Trial]
    comparison: Comparison
    left_out: list[str]
    throughputs: Throughputs | None  # where AGVs wait for one another
    capacities: list[CapacityRow]

    @property
    def scenario(self) -> Scenario:
        return self.solved.scenario

    @property
    def fleet_mark(self) -> str:
        """What to call the fleet that the report is about. One that fails the limits is not recommended."""
        if not self.sizing:
            return "this fleet"
        if self.sizing.enough:
            return "recommended"
        return "comes nearest"

    @property
    def controller(self) -> Controller | None:
        """What the fleet that the report is about runs under. None for our policy."""
        return self.sizing.found.controller if self.sizing else None

    @property
    def has_money(self) -> bool:
        return self.scenario.has_money or bool(self.sizing and self.sizing.question.has_costs)

    @property
    def effects_are_exact(self) -> bool:
        return is_quick_to_solve(self.solved)

    @property
    def is_for_rates(self) -> bool:
        """Whether the question is only to carry given rates, so that gains are of no interest."""
        return self.sizing is not None and self.sizing.goal == "rates"

    @property
    def figures(self) -> Figures:
        """Those of the plant as described."""
        return self.solved.plant_figures

    @property
    def lap(self) -> Lap | None:
        """As it is driven by this fleet."""
        if not self.scenario.round:
            return None
        return Lap.of(self.scenario.network, self.figures.measures.moved, self.figures.measures.laps)

    @property
    def throughput(self) -> float:
        return self.figures.measures.leaving(self.scenario)


def _curve(solved: SolvedPlant, solver: Solver, left_out: list[str]) -> list[FleetRow]:
    """Around the file's own fleet, where nothing is asked of it."""
    plant, question = solved.scenario, Question(scenario=solved.scenario)
    search = Search(question, question.solver(solver))
    if solved.bound.about is About.PLANT:
        search.take(solved)
    curve = search.curve(
        plant, max(plant.agvs + _CURVE_BEYOND + 1 - _CURVE_POINTS, 1), _CURVE_BEYOND, _CURVE_STATES
    )
    if skipped := [str(row.agvs) for row in curve if row.status == "too large"]:
        left_out.append(
            f"Fleets of {', '.join(skipped)}: solving them would take too long. lpagv size tries them."
        )
    return [row for row in curve if row.status != "too large"]


def overview(question: Question, solver: Solver, *, is_sized: bool, has_own_fleet: bool) -> Overview:
    scenario, sizing = question.scenario, None
    if is_sized:
        sizing = sizing_of(question, solver.for_part(_SIZING_SHARE), [scenario.agvs] if has_own_fleet else [])
    solver = replace(solver, total=question.total)
    if sizing and (outcome := sizing.shown.outcome):
        solved = ours = solver.around(outcome)
        if sizing.found.controller and not scenario.round:
            ours = solved.with_policy(solver.for_part(_TUNING_SHARE).deadline, service=question.service)
    else:
        solved = ours = solver.first(sizing.scenario if sizing else scenario)
    left_out = list(solved.left_out)
    if not sizing and scenario.capacity > 1:
        left_out.append("Fleets by capacity: no rate, target or cost says what a fleet must do.")
    sensitivity, described = sensitivity_of(solved, solver, steps=False), solver.described(solved)
    return Overview(
        solved=solved,
        described=described,
        sizing=sizing,
        own_agvs=scenario.agvs if has_own_fleet else None,
        curve=sizing.found.curve if sizing else _curve(solved, solver, left_out),
        sensitivity=sensitivity,
        improvements=improvements(solved, solver, sensitivity.derivative_rows),
        comparison=comparison_of(ours, solver, {}, guarded=is_sized and question.guarded),
        left_out=left_out,
        throughputs=throughputs(described, sensitivity.track, solver.deadline),
        capacities=fleets_by_capacity(sizing, solver) if sizing else [],
    )
