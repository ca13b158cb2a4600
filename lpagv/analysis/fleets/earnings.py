"""Searches over fleets and buffers for what they make and earn.

A variant is simulated only where its bound leaves hope.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from math import inf

from lpagv import progress
from lpagv.analysis.fleets.fleets import Fleets
from lpagv.analysis.fleets.found import Found
from lpagv.analysis.fleets.purchase import for_rates, purchase_of
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.smallest import smallest
from lpagv.deadline import check_time
from lpagv.errors import LimitError, warn
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.solving.any_fleet import bound_with_any_fleet, least_driving
from lpagv.solving.evaluation import evaluate
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.results import Source
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver

NEAR = 0.01  # with no target and no cost, the share of the best gain that may be given up
_FLAT = NEAR / 100  # two more AGVs that add less than this share of the gain add nothing
_SPARE_FLEETS = 5  # solved after the gain has levelled off, where that completes the proof
_FLEETS_PAST_THE_LEAST = 11  # where none of these meets the targets, AGVs are not what is short
_EXACT_STATES = 100_000  # past this, a plant with flows is simulated rather than solved
_HALVED_FROM = 5  # places; the model's buffers can be far too large to climb down from one at a time
_SHARE_OF_THE_TIME = 0.5  # of that which is left, for one solve


def _is_flat(gains: list[float]) -> bool:
    """Whether the last two AGVs added nothing."""
    return len(gains) >= 3 and gains[-1] - gains[-3] <= _FLAT * abs(gains[-1])


def _is_near(gain: float, best: float) -> bool:
    return gain >= best - NEAR * abs(best)


def _fleets(plant: Scenario, first: int = 1) -> Iterator[Scenario]:
    yield from map(plant.with_agvs, range(first, MAX_AGVS + 1))
    raise LimitError(f"No fleet of up to {MAX_AGVS} AGVs is enough. Lower the rates or the targets.")


class Search:
    """Each variant is bounded once, and simulated once: by `simulate`, where that is given."""

    def __init__(
        self, question: Question, solver: Solver, simulate: Callable[[Scenario], FleetRow] | None = None
    ) -> None:
        self.question, self.solver, self._simulate = question, solver, simulate
        self.exhaustive = True  # so far, a bound has ruled out every fleet that was skipped
        self.tried: dict[Scenario, FleetRow] = {}  # the best that is known of each
        self._bounds: dict[Scenario, SolvedPlant | None] = {}
        self._simulated = cache(self._with_policy)
        self._last: SolvedPlant | None = None  # the next solve starts from it
        self._workload = cache(
            lambda stations: least_driving(replace(question.scenario, stations=stations), solver.total)
        )

    def _solver_for(self, plant: Scenario) -> Solver:
        check_time(self.solver.deadline, "The search")
        solver, shape = self.solver.for_part(_SHARE_OF_THE_TIME), PlantShape.of(plant)
        if solver.method == "auto" and not shape.is_plain_star and count_states(shape) > _EXACT_STATES:
            return replace(solver, method=Source.FLOW_LP)
        return solver

    def _least(self, plant: Scenario) -> int:
        flows = self._workload(plant.stations)
        return self.question.least(-flows.value if flows else None)

    def _solve(self, plant: Scenario) -> SolvedPlant | None:
        """None where it is proven to miss the targets."""
        with suppress(InfeasibleError), progress.about(f"Trying a fleet of {plant.agvs}"):
            if plant.agvs >= self._least(plant):
                self._last = self._solver_for(plant).again(plant, self._last)
                return self._last
        return None

    def _row_of(self, solved: SolvedPlant) -> FleetRow:
        row = FleetRow(agvs=solved.scenario.agvs, status=solved.status, method=solved.method)
        if solved.evaluation and solved.bound.source is Source.FLOW_LP:
            return FleetRow.simulated(solved.describe(), self.question.service)
        if solved.evaluation:
            return replace(
                row, evaluation=solved.evaluation, targets_met=solved.targets_met, enough=solved.targets_met
            )
        return row

    def _priced(self, row: FleetRow, bound: SolvedPlant) -> FleetRow:
        net_gain = None if row.gain is None else row.gain - self.question.cost(bound.scenario)
        return replace(row, upper_bound=bound.bound.high, net_gain=net_gain)

    def take(self, solved: SolvedPlant) -> None:
        """A variant that has been solved already."""
        self._bounds[solved.scenario] = self._last = solved

    def bounded_row(self, plant: Scenario) -> FleetRow:
        """As `row`, but without a gain where that would need a simulation."""
        if plant not in self.tried:
            row = FleetRow(agvs=plant.agvs, status="infeasible", targets_met=False, enough=False)
            if plant not in self._bounds:
                self._bounds[plant] = self._solve(plant)
            if bound := self._bounds[plant]:
                row = self._priced(self._row_of(bound), bound)
            self.tried[plant] = row
        return self.tried[plant]

    def _with_policy(self, bound: SolvedPlant, thorough: bool) -> FleetRow:
        plant, question = bound.scenario, self.question
        if self._simulate:
            return self._priced(self._simulate(plant), bound)
        deadline = self._solver_for(plant).deadline
        with progress.about(f"Trying a fleet of {plant.agvs}"):
            if question.controller:
                row = FleetRow.simulated(
                    evaluate(plant, bound.targets, question.controller, deadline), question.service
                )
            else:
                row = self._row_of(bound.with_policy(deadline, thorough=thorough, service=question.service))
        return self._priced(row, bound)

    def row(self, plant: Scenario, *, thorough: bool = True) -> FleetRow:
        """Without `thorough`, our policy is tuned only to meet targets. Tuning never takes a fleet's "enough" away."""
        known, bound = self.bounded_row(plant), self._bounds[plant]
        if bound and not bound.evaluation and (thorough or not known.evaluation):
            row = self._simulated(bound, thorough or bool(self.question.controller))
            if row.enough or not known.enough:
                self.tried[plant] = row
        return self.tried[plant]

    def net(self, plant: Scenario, *, thorough: bool = True) -> float:
        """The net gain, and minus infinity for a variant that is not enough."""
        row = self.row(plant, thorough=thorough)
        if row.enough and row.holds_margin is not False and row.net_gain is not None:
            return row.net_gain
        return -inf

    def hope(self, plant: Scenario) -> float:
        """An upper bound on the net gain."""
        bound = self.bounded_row(plant).upper_bound
        return -inf if bound is None else bound - self.question.cost(plant)

    def ceiling(self, plant: Scenario) -> float:
        """What no fleet can beat. Raises `InfeasibleError` where no fleet is enough."""
        return bound_with_any_fleet(plant, self.solver.total, may_use_model=self.solver.may_use_model)

    def least_possible(self, plant: Scenario) -> int:
        """All smaller fleets are proven to miss the rates or the targets."""
        return next(fleet.agvs for fleet in _fleets(plant, self._least(plant)) if self.hope(fleet) > -inf)

    def smallest(self, plant: Scenario, at_least: int = 1) -> Scenario:
        """The smallest fleet that is enough. In simulation, with none, the smallest that comes about as near as any."""
        least, controller = max(self.least_possible(plant), at_least), self.question.controller
        if controller and controller.only_fleet:
            return plant.with_agvs(controller.only_fleet)
        if self.solver.may_use_model:
            for fleet in itertools.islice(_fleets(plant, least), least + _FLEETS_PAST_THE_LEAST):
                if self.row(fleet, thorough=False).enough or self.row(fleet).enough:
                    return fleet
            raise LimitError(
                f"At least {least} AGVs are needed, but no policy found for up to {fleet.agvs} met the targets. "
                "They are at the edge of what the stations can make: lower them slightly, or add buffer places."
            )
        quickly = smallest(
            lambda agvs: self.row(plant.with_agvs(agvs), thorough=False),
            least,
            is_crowded=plant.network.has_zones,
        )
        agvs = quickly.agvs or max(quickly.rows)
        if not (quickly.agvs or self.row(plant.with_agvs(agvs)).enough):
            return plant.with_agvs(quickly.nearest)
        while agvs > least and self.row(plant.with_agvs(agvs - 1)).enough:  # a tuned policy may do with fewer
            agvs -= 1
        return plant.with_agvs(agvs)

    def near_best(self, plant: Scenario) -> Scenario:
        """The smallest fleet that earns nearly as much as any."""
        fleets, best = _fleets(plant), self.ceiling(plant)
        hopes: list[float] = []
        gains: dict[Scenario, float] = {}
        while not (near := [fleet for fleet, gain in gains.items() if _is_near(gain, best)]):
            fleet = next(fleets)
            hopes.append(self.hope(fleet))
            if _is_flat(hopes) or _is_near(hopes[-1], best) or self.bounded_row(fleet).evaluation:
                gains[fleet] = self.row(fleet).gain or 0.0
            # No policy may reach the ceiling, for one because none may leave the plant empty.
            if _is_flat(hopes) and _is_flat(list(gains.values())):
                # The smaller fleets that were skipped may come near. In traffic, they may even earn more.
                seen, smaller = max(gains.values()), map(plant.with_agvs, range(1, fleet.agvs))
                gains |= {
                    rival: self.row(rival).gain or 0.0
                    for rival in smaller
                    if _is_near(self.hope(rival), seen)
                }
                best = max(gains.values())
        return min(near, key=lambda fleet: fleet.agvs)

    def _has_levelled_off(self, plant: Scenario) -> bool:
        """Whether the two AGVs before this one earned next to nothing of their cost."""
        last, earlier = plant.agvs - 1, plant.agvs - 3
        if earlier < 1:
            return False
        last_hope, earlier_hope = (self.hope(plant.with_agvs(agvs)) for agvs in (last, earlier))
        return earlier_hope - last_hope >= (last - earlier) * self.question.agv_cost * (1 - NEAR)

    def best_fleet(self, best: Scenario) -> Scenario:
        """The greatest net gain, from the smallest fleet that is enough. That with most hope is tried first."""
        ceiling = self.ceiling(best)
        if self.net(best) == -inf:  # something other than the fleet is short
            return best
        bounded: list[Scenario] = []  # fleets whose bound is known, but not their gain
        larger = best.with_agvs(best.agvs + 1)  # it stands for all fleets that have no bound of their own yet
        while True:
            bounded.sort(key=self.hope)
            hope_beyond = ceiling - self.question.cost(larger)
            hope_within = max(map(self.hope, bounded), default=-inf)
            if max(hope_beyond, hope_within) <= self.net(best):
                return best
            is_far_from_proof = hope_beyond - self.net(best) > _SPARE_FLEETS * self.question.agv_cost
            if hope_within >= hope_beyond:
                best = max(best, bounded.pop(), key=self.net)
            elif self._has_levelled_off(larger) and is_far_from_proof:
                self.exhaustive, ceiling = False, -inf  # no policy may reach the ceiling
            else:
                bounded.append(larger)
                larger = larger.with_agvs(larger.agvs + 1)

    def _climbed(self, plant: Scenario, height: Callable[[Scenario], float]) -> Scenario:
        """By one place or one AGV at a time, until no such step leads higher."""
        before = None
        while plant is not before:
            before = plant
            for number, name in enumerate(plant.names):
                buffer = plant.network.stations[number].buffer
                halves = buffer >= _HALVED_FROM and not self.solver.may_use_model
                sizes = (buffer - 1, buffer + 1, halves * buffer // 2)
                plant = max(
                    [plant, *(plant.with_station(name, buffer=size) for size in sizes if size)], key=height
                )
            if self.question.agv_cost:
                fleets = (plant.agvs - 1, plant.agvs + 1)
                plant = max([plant, *(plant.with_agvs(agvs) for agvs in fleets if agvs)], key=height)
        return plant

    def best_design(self, plant: Scenario) -> Scenario:
        """A local search of buffers and fleet, from a plant that is enough if any is."""
        self.exhaustive = False
        # Hundreds of simulations would take too long, and on a star each station alone tells what its buffer lets by.
        if self.solver.method == "relaxation":
            found = self._climbed(plant, self.hope)
            if self.question.agv_cost:
                with suppress(LimitError):
                    found = self.best_fleet(self.smallest(found))
        else:
            found = self._climbed(plant, partial(self.net, thorough=False))
        return max(plant, found, key=self.net)

    def curve(
        self, plant: Scenario, first: int = 1, beyond: int = 1, most_states: float = inf
    ) -> list[FleetRow]:
        """To so many AGVs more than the plant has, and on through the fleets already tried."""
        controller, rows = self.question.controller, []
        if controller and controller.only_fleet:
            return [self.row(plant)]
        for agvs in range(first, MAX_AGVS + 1):
            fleet = plant.with_agvs(agvs)
            if agvs > plant.agvs + beyond and fleet not in self.tried:
                break
            is_tuned = self.question.agv_cost > 0 if self.solver.may_use_model else agvs == plant.agvs
            row = FleetRow(agvs=agvs, status="too large")
            if (
                self.solver.simulates
                or agvs == plant.agvs
                or count_states(PlantShape.of(fleet)) <= most_states
            ):
                with suppress(LimitError):
                    row = (
                        self.row(fleet, thorough=is_tuned)
                        if abs(agvs - plant.agvs) <= 1
                        else self.bounded_row(fleet)
                    )
            rows.append(row)
        return rows


def for_outputs(search: Search) -> Found:
    """With only targets, costs or a supply."""
    question, plant, goal = search.question, search.question.scenario, "net gain"
    if question.agv_cost:
        plant = search.best_fleet(search.smallest(plant))
    elif question.place_cost:
        plant = search.smallest(plant) if search.net(plant) == -inf else plant
    elif question.has_demand or question.service.max_wait:
        if not question.has_demand:
            warn(
                "The plant has no rate or target, so a small fleet may meet --max-wait by making little. "
                "Add --throughput."
            )
        goal, plant = "targets", search.smallest(plant)
    else:
        goal, plant = "near best", search.near_best(plant)
        if question.service:
            plant = search.smallest(plant, at_least=plant.agvs)
    if question.place_cost:
        plant = search.best_design(plant)
    with suppress(LimitError):
        search.row(plant)
    return Found(
        goal=goal,
        plant=plant,
        curve=search.curve(plant),
        answer=search.tried[plant],
        least=search.least_possible(plant),
        controller=question.controller,
        service=question.service,
        exhaustive=search.exhaustive,
    )


def for_rates_and_costs(fleets: Fleets, solver: Solver) -> Found:
    """The best net gain among the fleets and buffers that meet the terms of the purchase."""
    question, (bought, terms) = fleets.question, purchase_of(fleets)
    if not bought:
        return for_rates(fleets)

    @cache
    def fleets_with(stations: tuple[Station, ...]) -> Fleets:
        if stations == fleets.plant.stations:
            return fleets
        design = replace(question, scenario=replace(fleets.plant, stations=stations))
        return Fleets(design, fleets.flows, fleets.deadline)

    def simulate(plant: Scenario) -> FleetRow:
        its, agvs = fleets_with(plant.stations), plant.agvs
        holds_margin = agvs >= its.least(terms) and its.judged(agvs, terms).enough
        return replace(its.measured(agvs, terms, terms.margin), holds_margin=holds_margin)

    search, plant = Search(question, solver, simulate), fleets.plant
    if question.agv_cost:
        plant = search.best_fleet(plant.with_agvs(bought.fleet.agvs))
    if question.place_cost:
        plant = search.best_design(plant.with_agvs(max(plant.agvs, bought.fleet.agvs)))
    found = for_rates(fleets_with(plant.stations))
    curve, answer = search.curve(plant, max(found.least - 1, 1)), search.row(plant)
    return replace(
        found, goal="net gain", plant=plant, answer=answer, curve=curve, exhaustive=search.exhaustive
    )
