"""All that a report shows: the analyses of the fleet that it recommends, and the other fleets beside that."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpagv.analysis.comparison import Comparison, comparison_of
from lpagv.analysis.cycle import CycleRow, measured_cycle
from lpagv.analysis.fleets.asked import Asked
from lpagv.analysis.fleets.earnings import Search
from lpagv.analysis.fleets.fleets import Fleets, at_demand
from lpagv.analysis.fleets.headroom import Headroom, headroom_of_purchase
from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.purchase import purchase_of
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.sizing import Sizing, sizing_of
from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.analysis.sensitivity import Sensitivity, improvements, is_quick_to_solve, sensitivity_of
from lpagv.analysis.what_if import Trial
from lpagv.arrays import Floats
from lpagv.deadline import check_time, each_in_time
from lpagv.errors import LpagvError, LpagvWarning
from lpagv.model.shape import PlantShape
from lpagv.plant.fields import MAX_AGVS, MAX_CAPACITY
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.any_fleet import least_driving
from lpagv.solving.flows.lap import Lap
from lpagv.solving.flows.track import TrackLimit
from lpagv.solving.outcome import Described
from lpagv.solving.results import Figures
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.solving.tuning.pricing import aim_of

_MOST_DEMAND = 3.0  # times the given one
_LARGEST_FLEET, _FLEETS = 3, 12  # times the given one, and how many are tried up to there
_SHARE_OF_A_RUN = 0.25  # a throughput is known much sooner than a wait

_SIZING_SHARE, _HEADROOM_SHARE, _TUNING_SHARE = 0.6, 0.3, 0.3  # of the time that is left
_CURVE_STATES = 5_000_000  # with targets, a solve takes up to twenty times as long
_CURVE_POINTS = 12
_CURVE_BEYOND = 2  # of those, past the file's fleet


@dataclass(frozen=True)
class CapacityRow:
    capacity: int
    workload: float | None = None
    fleet: FleetRow | None = None  # the one that `size` leads with, if that is enough
    error: LpagvError | None = None  # why none was tried


def _row_of(sizing: Sizing) -> CapacityRow:
    return CapacityRow(
        sizing.scenario.capacity, sizing.workload, sizing.shown if sizing.found.answer.enough else None
    )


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


class FleetThroughput(NamedTuple):
    agvs: int
    loads: float  # per unit time, counted by `_weights`
    blocked: float  # the share of the fleet's time


class Throughputs(NamedTuple):
    demand_factor: float  # what was offered, over the plant's own demand
    rows: list[FleetThroughput]


def _weights(scenario: Scenario) -> Floats:
    """Per flow: the AGV time of a load, with the empty driving that it causes, over that of the mean load.

    A fleet that falls behind carries the short trips first, and would else seem to carry more than it can.
    """
    flows, offered = scenario.network.flows, [flow.offered for flow in scenario.network.flows]
    if None in offered or not any(offered):
        return np.ones(len(flows))
    prices = aim_of(scenario).prices
    times = np.array([flow.loaded_time + prices[flow.origin] - prices[flow.destination] for flow in flows])
    return np.asarray(times / np.average(times, weights=np.array(offered)))


def throughputs(found: Described, track: TrackLimit | None, deadline: float) -> Throughputs | None:
    """Under the same policy. Each is offered all that the track can take, up to thrice the demand."""
    if not found.scenario.network.has_zones:
        return None
    factor = min(track.factor if track else _MOST_DEMAND, _MOST_DEMAND)
    busier = at_demand(found.scenario, factor)
    largest = min(_LARGEST_FLEET * busier.agvs, MAX_AGVS)
    fleets = sorted({busier.agvs, *np.linspace(1, largest, _FLEETS).round().astype(int).tolist()})
    design = replace(Design.usual(busier, "described").trial(0), cycle=0.0).scaled(_SHARE_OF_A_RUN)
    weights = _weights(found.scenario)
    if is_asked(found.policy):
        design = design.for_python()

    def row_of(agvs: int) -> FleetThroughput:
        plant = busier.with_agvs(agvs)
        policy = found.policy.for_fleet(PlantShape.of(plant).observable)
        assert policy, "only tables are for one fleet, and those run no plant with zones"
        policy.guarded = found.policy.guarded
        measures = replicate(plant, policy, design, deadline).measures
        return FleetThroughput(agvs, float(measures.moved @ weights), measures.fleet(agvs).blocked)

    rows = each_in_time(deadline, "Offering more to each fleet", fleets, row_of)
    return Throughputs(factor, rows) if len(rows) == len(fleets) else None


@dataclass(frozen=True, eq=False)
class Overview:
    solution: Solution
    sizing: Sizing | None
    headroom: Headroom | None  # of the fleet to buy
    own_agvs: int | None  # the file's fleet
    fleets: list[FleetRow]
    sensitivity: Sensitivity
    improvements: list[Trial]
    comparison: Comparison
    throughputs: Throughputs | None  # where AGVs wait for one another
    capacities: list[CapacityRow]

    @property
    def scenario(self) -> Scenario:
        return self.solution.scenario

    @property
    def curve(self) -> list[FleetRow]:
        return [row for row in self.fleets if row.status != "too large"]

    @property
    def fleet_mark(self) -> str:
        """What to call the fleet that the report is about. One that fails the limits is not recommended."""
        if not self.sizing:
            return "this fleet"
        if self.sizing.to_buy and self.bill and self.bill.agvs != self.scenario.agvs:
            return "at work"
        if self.sizing.found.answer.enough:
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
        return is_quick_to_solve(self.solution)

    @property
    def is_for_rates(self) -> bool:
        """Whether the question is only to carry given rates, so that gains are of no interest."""
        return self.sizing is not None and self.sizing.goal == "rates"

    @property
    def shows_gains(self) -> bool:
        """Without money, a gain only counts parts."""
        return self.has_money and not self.is_for_rates

    @property
    def figures(self) -> Figures:
        """Those of the plant as described."""
        return self.solution.plant_figures

    @property
    def lap(self) -> Lap | None:
        """As it is driven by this fleet."""
        if not self.scenario.round:
            return None
        return Lap.of(self.scenario.network, self.figures.measures.moved, self.figures.measures.laps)

    @property
    def bill(self) -> Bill | None:
        """Where the fleet that the report is about is the one to buy."""
        sizing = self.sizing
        return sizing.bill if sizing and (sizing.to_buy or not sizing.found.purchase) else None

    @property
    def cycle(self) -> list[CycleRow]:
        return measured_cycle(self.scenario, self.figures.measures, self.solution.outcome.measures)

    @property
    def throughput(self) -> float:
        return self.figures.measures.leaving(self.scenario)


def _curve(solution: Solution, solver: Solver) -> list[FleetRow]:
    """Around the file's own fleet, where nothing is asked of it."""
    plant, question = solution.scenario, Question.of(solution.scenario, Asked())
    search = Search(question, question.solver(solver))
    if solution.bound.is_about_the_plant:
        search.take(solution)
    first = max(plant.agvs + _CURVE_BEYOND + 1 - _CURVE_POINTS, 1)
    return search.curve(plant, first, _CURVE_BEYOND, _CURVE_STATES)


def overview(question: Question, solver: Solver, *, is_sized: bool, has_own_fleet: bool) -> Overview:
    scenario, sizing = question.scenario, None
    if is_sized:
        sizing = sizing_of(question, solver.for_part(_SIZING_SHARE), [scenario.agvs] if has_own_fleet else [])
    headroom = headroom_of_purchase(sizing, solver.for_part(_HEADROOM_SHARE).deadline) if sizing else None
    solver = replace(solver, total=question.total)
    if sizing and (outcome := sizing.shown.outcome):
        solution = solver.flow_bound(outcome.scenario).beside(outcome)
    else:
        solution = solver.first(sizing.scenario if sizing else scenario)
    # First, since the rest can be cut short.
    sensitivity = sensitivity_of(solution.scenario, solution, solver, steps=False)
    solution = ours = solver.described(solution)
    if sizing and sizing.found.controller and not scenario.round:
        ours = solver.for_part(_TUNING_SHARE).with_policy(solution.bound, service=question.service)
    curve = sizing.found.curve if sizing else _curve(solution, solver)
    return Overview(
        solution=solution,
        sizing=sizing,
        headroom=headroom,
        own_agvs=scenario.agvs if has_own_fleet else None,
        fleets=curve,
        sensitivity=sensitivity,
        improvements=improvements(solution, solver, sensitivity),
        comparison=comparison_of(ours, solver, {}, guarded=is_sized and question.guarded),
        throughputs=throughputs(solution.outcome, sensitivity.track, solver.deadline),
        capacities=fleets_by_capacity(sizing, solver) if sizing else [],
    )
