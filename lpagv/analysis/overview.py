"""All the analyses that a report shows, for the fleet that it recommends."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from lpagv.analysis.comparison import Comparison, comparison_of
from lpagv.analysis.fleets.capacities import CapacityRow
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.variants import Variants
from lpagv.analysis.improvements import Improvement, improvements
from lpagv.analysis.sensitivity import Sensitivity, sensitivity_of
from lpagv.analysis.traffic.throughput import Throughputs, throughputs
from lpagv.errors import LimitError
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.solving.described import Described
from lpagv.solving.flows.lap import Lap
from lpagv.solving.results import About, Figures
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver

_CURVE_STATES = 5_000_000  # with targets, a solve takes up to twenty times as long
_CURVE_POINTS = 12
_CURVE_BEYOND = 2  # of those, past the file's fleet


@dataclass(frozen=True, eq=False)
class Overview:
    solved: SolvedPlant
    described: Described
    sizing: Sizing | None
    own_fleet: FleetRow | None  # the file's, where another is recommended
    curve: list[FleetRow]
    sensitivity: Sensitivity
    improvements: list[Improvement]
    comparison: Comparison
    left_out: list[str]
    throughputs: Throughputs | None  # where AGVs wait for one another
    capacities: Sequence[CapacityRow] = ()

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
        if not self.sizing:
            return None
        if self.sizing.to_buy:
            return self.sizing.to_buy.controller
        return self.sizing.variants.controller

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


def _curve_row(variants: Variants, solver: Solver, fleet: Scenario, given: int) -> FleetRow | None:
    """None where it would take too long. `given` is the file's fleet size."""
    with suppress(LimitError):
        if variants.solver.simulates and abs(fleet.agvs - given) <= 1:
            return variants.row(fleet, thorough=variants.solver.may_use_model)
        if variants.solver.simulates:
            return variants.bounded_row(fleet)
        if fleet.agvs == given or solver.plan(fleet).states <= _CURVE_STATES:
            return variants.row(fleet, thorough=False)
    return None


def _curve(solved: SolvedPlant, solver: Solver, left_out: list[str]) -> list[FleetRow]:
    """Around the file's own fleet."""
    scenario, variants = solved.scenario, Variants(solver.for_sizing(solved.scenario, simulate=False))
    if solved.bound.about is About.PLANT:
        variants.record(solved)
    last = scenario.agvs + _CURVE_BEYOND
    sizes = range(max(last + 1 - _CURVE_POINTS, 1), min(last, MAX_AGVS) + 1)
    rows = {agvs: _curve_row(variants, solver, scenario.with_agvs(agvs), scenario.agvs) for agvs in sizes}
    if skipped := [str(agvs) for agvs, row in rows.items() if row is None]:
        left_out.append(
            f"Fleets of {', '.join(skipped)}: solving them would take too long. lpagv size tries them."
        )
    return [row for row in rows.values() if row]


def _curve_of(sizing: Sizing, agvs: int) -> list[FleetRow]:
    """With the fleet that the report is about. The fleets around one to buy all run under its controller."""
    if sizing.to_buy and sizing.to_buy.controller != sizing.variants.controller:
        tried = sizing.buyer.variants_under(sizing.to_buy.controller).simulated
        sizes = {plant.agvs for plant in tried} | {max(agvs - 1, 1), min(agvs + 1, MAX_AGVS)}
        return [row for size in sorted(sizes) if (row := sizing.row_for(size))]
    rows = {row.agvs: row for row in sizing.curve_rows}
    if row := sizing.row_for(agvs):
        rows[agvs] = row
    return [rows[size] for size in sorted(rows)]


def overview(
    scenario: Scenario, solver: Solver, sizing: Sizing | None, *, has_own_fleet: bool = True
) -> Overview:
    if sizing and sizing.to_buy:
        solved = sizing.to_buy.solved
    elif sizing:
        solved = sizing.simulated or solver.first(sizing.scenario)
    else:
        solved = solver.first(scenario)
    left_out = list(solved.left_out)
    sensitivity = sensitivity_of(solved, solver, steps=False)
    described = solver.described(solved)
    ours = (sizing and sizing.under_our_policy(solved.scenario)) or solved
    own_fleet, track_limit = None, sensitivity.track.limit if sensitivity.track else None
    if has_own_fleet and sizing and solved.scenario.agvs != scenario.agvs:
        own_fleet = sizing.row_for(scenario.agvs)
    return Overview(
        solved=solved,
        described=described,
        sizing=sizing,
        own_fleet=own_fleet,
        curve=_curve_of(sizing, solved.scenario.agvs) if sizing else _curve(solved, solver, left_out),
        sensitivity=sensitivity,
        improvements=improvements(solved, solver, sensitivity.derivative_rows),
        comparison=comparison_of(ours, solver, {}),
        left_out=left_out,
        throughputs=throughputs(described, track_limit) if scenario.network.has_zones else None,
    )
