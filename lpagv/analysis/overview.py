"""All the analyses that a report shows, for the fleet that it recommends."""

from dataclasses import dataclass
from functools import cached_property

from lpagv.analysis.comparison import Comparison, comparison_of
from lpagv.analysis.fleet_search import Search
from lpagv.analysis.improvements import Improvement, improvements
from lpagv.analysis.sensitivity import Sensitivity, sensitivity_of
from lpagv.analysis.sizing import Sizing
from lpagv.errors import LimitError
from lpagv.model.measures import Measures
from lpagv.model.targets import leaving_shares
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.solving.described import Described
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json

_CURVE_STATES = 5_000_000  # with targets, a solve takes up to twenty times as long
_CURVE_POINTS = 12


@dataclass(frozen=True, eq=False)
class Overview:
    solved: SolvedPlant
    described: Described
    sizing: Sizing | None
    own_fleet: Json | None  # the file's, where another is recommended
    curve: list[Json]
    sensitivity: Sensitivity
    improvements: list[Improvement]
    comparison: Comparison
    left_out: list[str]

    @property
    def scenario(self) -> Scenario:
        return self.solved.scenario

    @property
    def is_exact(self) -> bool:
        """Whether the model's own figures are those of the plant as described."""
        return self.solved.gain_kind == "exact" and self.scenario.model_fit.same_as_model

    @property
    def fleet_mark(self) -> str:
        """What to call the fleet that the report is about. One that fails the limits is not recommended."""
        if not self.sizing:
            return "this fleet"
        return "recommended" if self.sizing.enough else "comes nearest"

    @property
    def _as_solved(self) -> bool:
        return self.scenario.model_fit.same_as_model or not self.solved.about_model

    @cached_property
    def figures(self) -> Json:
        """The gain, stations, flows and fleet of the plant as described."""
        return (self.solved if self._as_solved else self.described).to_dict()

    @property
    def measures(self) -> Measures:
        return self.solved.measures if self._as_solved else self.described.runs.measures

    @property
    def throughput(self) -> float:
        return float(self.measures.outputs @ leaving_shares(self.scenario.network))


def _curve(solved: SolvedPlant, solver: Solver, left_out: list[str]) -> list[Json]:
    """Around the file's own fleet."""
    scenario, rows, skipped = solved.scenario, [], []
    search = Search(solver.for_sizing(scenario, simulate=False))
    if scenario.model_fit.same_as_model or not solved.about_model:
        search.record(solved)
    for agvs in range(max(scenario.agvs + 3 - _CURVE_POINTS, 1), min(scenario.agvs + 2, MAX_AGVS) + 1):
        fleet = scenario.with_agvs(agvs)
        try:
            if search.solver.simulates:
                near = abs(agvs - scenario.agvs) <= 1
                rows.append(
                    search.row(fleet, thorough=not search.solver.by_flows)
                    if near
                    else search.bounded_row(fleet)
                )
            elif agvs == scenario.agvs or solver.plan(fleet).states <= _CURVE_STATES:
                rows.append(search.row(fleet, thorough=False))
            else:
                skipped.append(str(agvs))
        except LimitError:
            skipped.append(str(agvs))
    if skipped:
        left_out.append(
            f"Fleets of {', '.join(skipped)}: solving them would take too long. lpagv size tries them."
        )
    return rows


def overview(
    scenario: Scenario, solver: Solver, sizing: Sizing | None, *, has_own_fleet: bool = True
) -> Overview:
    solved = (sizing and sizing.simulated) or solver.first(sizing.scenario if sizing else scenario)
    left_out = list(solved.left_out)
    sensitivity = sensitivity_of(solved, solver, steps=False)
    compared = has_own_fleet and sizing is not None and sizing.agvs != scenario.agvs
    return Overview(
        solved=solved,
        described=solver.described(solved),
        sizing=sizing,
        own_fleet=sizing.row_for(scenario.agvs) if sizing and compared else None,
        curve=sizing.curve_rows if sizing else _curve(solved, solver, left_out),
        sensitivity=sensitivity,
        improvements=improvements(solved, solver, sensitivity.derivative_rows),
        comparison=comparison_of(solved, solver),
        left_out=left_out,
    )
