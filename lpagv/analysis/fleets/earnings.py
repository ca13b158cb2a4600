"""Searches over fleets and buffers for what they make and earn.

A variant is simulated only where its bound leaves hope.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from math import ceil, inf

import numpy as np

from lpagv import progress
from lpagv.analysis.fleets.fleets import Fleets
from lpagv.analysis.fleets.purchase import Found, for_rates, purchase_of
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.smallest import FleetRow, smallest
from lpagv.deadline import check_time
from lpagv.errors import LimitError, warn
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.solving.any_fleet import bound_with_any_fleet, least_driving
from lpagv.solving.bound import Bound
from lpagv.solving.evaluation import evaluate
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.infeasible import InfeasibleError, flow_causes
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.solving.star_lp import most_throughput, star_stations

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
    """Each variant is bounded once, and simulated only when asked for: by `simulate`, where that is given."""

    def __init__(
        self, question: Question, solver: Solver, simulate: Callable[[Scenario], FleetRow] | None = None
    ) -> None:
        self.question, self.solver, self._simulate = question, solver, simulate
        self.uses_model = question.uses_model(solver)
        self._rows: dict[Scenario, FleetRow] = {}  # the best that is known of each variant
        self._open: dict[Scenario, Bound] = {}  # those of which simulation could tell more
        self._last: Bound | None = None  # the next solve starts from it
        self._workload = cache(
            lambda stations: least_driving(replace(question.scenario, stations=stations), solver.total)
        )

    def _least(self, plant: Scenario) -> int:
        flows = self._workload(plant.stations)
        return self.question.least(-flows.value if flows else None)

    def _solver(self) -> Solver:
        check_time(self.solver.deadline, "The search")
        return self.solver.for_part(_SHARE_OF_THE_TIME)

    def _bound(self, plant: Scenario) -> Bound | None:
        """None where it is proven to miss the targets."""
        shape = PlantShape.of(plant)
        is_slow = (
            self.solver.method == "auto" and not shape.is_plain_star and count_states(shape) > _EXACT_STATES
        )
        with suppress(InfeasibleError), progress.about(f"Trying a fleet of {plant.agvs}"):
            if plant.agvs < self._least(plant):
                return None
            if is_slow or not self.uses_model:
                return self._solver().flow_bound(plant)
            self._last = self._solver().variant(plant, self._last)
            return self._last
        return None

    def _row_of(self, solution: Solution) -> FleetRow:
        if not solution.bound.is_from_a_model:
            return FleetRow.simulated(solution.outcome, self.question.service)
        met, bounded = solution.targets_met, FleetRow.bounded(solution.bound)
        return replace(bounded, evaluation=solution.found.evaluation, targets_met=met, enough=met)

    def _priced(self, row: FleetRow, bound: Bound) -> FleetRow:
        return replace(
            row, upper_bound=bound.high, net_gain=(row.gain or 0) - self.question.cost(bound.scenario)
        )

    def take(self, solution: Solution) -> None:
        """A variant that has been solved already."""
        self._rows[solution.scenario] = self._priced(self._row_of(solution), solution.bound)
        self._last = solution.bound

    def known(self, plant: Scenario) -> FleetRow:
        """As `row`, but without a gain where that would need a further simulation."""
        if plant not in self._rows:
            if isinstance(bound := self._bound(plant), Optimum):
                self.take(Solution.of(bound, bound))
            elif bound:
                self._rows[plant], self._open[plant] = FleetRow.bounded(bound), bound
            else:
                self._rows[plant] = FleetRow(
                    agvs=plant.agvs, status="infeasible", targets_met=False, enough=False
                )
        return self._rows[plant]

    def _simulated(self, bound: Bound, *, thorough: bool) -> FleetRow:
        plant, controller, service = bound.scenario, self.question.controller, self.question.service
        if self._simulate:
            return self._simulate(plant)
        with progress.about(f"Trying a fleet of {plant.agvs}"):
            if not controller:
                return self._row_of(self._solver().with_policy(bound, thorough=thorough, service=service))
            return FleetRow.simulated(
                evaluate(plant, bound.targets, controller, self._solver().deadline), service
            )

    def row(self, plant: Scenario, *, thorough: bool = True) -> FleetRow:
        """Without `thorough`, our policy is tuned only to meet targets. Tuning never takes a fleet's "enough" away."""
        known = self.known(plant)
        if (bound := self._open.get(plant)) and (thorough or not known.evaluation):
            row = self._priced(self._simulated(bound, thorough=thorough), bound)
            self._rows[plant] = row if row.enough or not known.enough else known
            if thorough or self.question.controller:
                del self._open[plant]
        return self._rows[plant]

    def net(self, plant: Scenario, *, thorough: bool = True) -> float:
        """The net gain, and minus infinity for a variant that is not enough."""
        row = self.row(plant, thorough=thorough)
        if row.enough and row.holds_margin is not False and row.net_gain is not None:
            return row.net_gain
        return -inf

    def hope(self, plant: Scenario) -> float:
        """An upper bound on the net gain."""
        bound = self.known(plant).upper_bound
        return -inf if bound is None else bound - self.question.cost(plant)

    def ceiling(self, plant: Scenario) -> float:
        """What no fleet can beat. Raises `InfeasibleError` where no fleet is enough."""
        return bound_with_any_fleet(plant, self.solver.total, uses_model=self.uses_model)

    def least_possible(self, plant: Scenario) -> int:
        """All smaller fleets are proven to miss the rates or the targets."""
        return next(fleet.agvs for fleet in _fleets(plant, self._least(plant)) if self.hope(fleet) > -inf)

    def smallest(self, plant: Scenario, at_least: int = 1) -> Scenario:
        """The smallest fleet that is enough. In simulation, with none, the smallest that comes about as near as any."""
        least, controller = max(self.least_possible(plant), at_least), self.question.controller
        if controller and controller.only_fleet:
            return plant.with_agvs(controller.only_fleet)
        if self.uses_model:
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
            if _is_flat(hopes) or _is_near(hopes[-1], best) or self.known(fleet).evaluation:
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

    def best_fleet(self, best: Scenario) -> tuple[Scenario, bool]:
        """The greatest net gain from this fleet on, and whether a bound rules out every fleet that was skipped."""
        ceiling = self.ceiling(best)
        if self.net(best) == -inf:  # something other than the fleet is short
            return best, True
        bounded: list[Scenario] = []  # fleets whose bound is known, but not their gain
        larger = best.with_agvs(best.agvs + 1)  # it stands for all fleets that have no bound of their own yet
        while True:
            bounded.sort(key=self.hope)  # that with most hope is tried first
            hope_beyond = ceiling - self.question.cost(larger)
            hope_within = max(map(self.hope, bounded), default=-inf)
            if max(hope_beyond, hope_within) <= self.net(best):
                return best, ceiling > -inf
            is_far_from_proof = hope_beyond - self.net(best) > _SPARE_FLEETS * self.question.agv_cost
            if hope_within >= hope_beyond:
                best = max(best, bounded.pop(), key=self.net)
            elif self._has_levelled_off(larger) and is_far_from_proof:
                ceiling = -inf  # no policy may reach the ceiling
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
                halves = buffer >= _HALVED_FROM and not self.uses_model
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
        # Hundreds of simulations would take too long, and on a star each station alone tells what its buffer lets by.
        if self.uses_model and self.solver.method == "relaxation":
            found = self._climbed(plant, self.hope)
            if self.question.agv_cost:
                with suppress(LimitError):
                    found, _ = self.best_fleet(self.smallest(found))
        else:
            found = self._climbed(plant, partial(self.net, thorough=False))
        return max(plant, found, key=self.net)

    def curve(
        self, plant: Scenario, first: int = 1, beyond: int = 1, most_states: float = inf
    ) -> list[FleetRow]:
        """To so many AGVs more than the plant has, and on through the fleets already tried."""
        if self.question.controller and self.question.controller.only_fleet:
            return [self.row(plant)]
        rows = []
        for agvs in range(first, MAX_AGVS + 1):
            fleet, row = plant.with_agvs(agvs), FleetRow(agvs=agvs, status="too large")
            if agvs > plant.agvs + beyond and fleet not in self._rows:
                break
            is_tuned = self.question.agv_cost > 0 if self.uses_model else agvs == plant.agvs
            is_quick = self.solver.method == "relaxation" or count_states(PlantShape.of(fleet)) <= most_states
            if is_quick or agvs == plant.agvs:
                with suppress(LimitError):
                    row = (
                        self.row(fleet, thorough=is_tuned)
                        if abs(agvs - plant.agvs) <= 1
                        else self.known(fleet)
                    )
            rows.append(row)
        return rows


def for_outputs(search: Search) -> Found:
    """With only targets, costs or a supply."""
    question, plant, goal, exhaustive = search.question, search.question.scenario, "net gain", True
    if question.agv_cost:
        plant, exhaustive = search.best_fleet(search.smallest(plant))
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
        plant, exhaustive = search.best_design(plant), False
    with suppress(LimitError):
        search.row(plant)
    return Found(
        goal=goal,
        plant=plant,
        curve=search.curve(plant),
        answer=search.known(plant),
        least=search.least_possible(plant),
        controller=question.controller,
        service=question.service,
        exhaustive=exhaustive,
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
        return replace(its.measured(agvs, terms), holds_margin=holds_margin)

    search, plant = Search(question, solver, simulate), fleets.plant
    if question.agv_cost:
        plant, exhaustive = search.best_fleet(plant.with_agvs(bought.fleet.agvs))
    if question.place_cost:
        plant, exhaustive = search.best_design(plant.with_agvs(max(plant.agvs, bought.fleet.agvs))), False
    found = for_rates(fleets_with(plant.stations))
    curve, answer = search.curve(plant, max(found.least - 1, 1)), search.row(plant)
    return replace(found, goal="net gain", plant=plant, answer=answer, curve=curve, exhaustive=exhaustive)


def with_room(plant: Scenario, total: float | None, *, uses_model: bool) -> Scenario:
    """Where places cost money, none is unlimited. These are the model's, and any that are proven to lack."""
    plant = _with_buffers(plant, [station.buffer for station in plant.network.stations])
    if uses_model and PlantShape.of(plant).is_plain_star:
        return _with_room_for_targets(plant, total or 0)
    return _with_room_for_flows(plant, total)


def _with_buffers(plant: Scenario, buffers: list[int]) -> Scenario:
    stations = zip(plant.stations, buffers, strict=True)
    return replace(plant, stations=tuple(replace(station, buffer=buffer) for station, buffer in stations))


def _with_room_for_flows(plant: Scenario, total: float | None) -> Scenario:
    """Add places where the flow LP shows that a buffer cannot let through what is asked."""
    while short := [
        found for found in flow_causes(plant, total, inf, with_rates=True) if found.cause == "buffer"
    ]:
        for found in short:
            assert found.station and found.needed and found.available
            plant = plant.with_station(
                found.station, buffer=max(ceil(found.needed), int(found.available) + 1)
            )
    return plant


def _grown(station: Station) -> Station:
    return replace(station, buffer=station.buffer + 1)


def _with_room_for_targets(plant: Scenario, total: float) -> Scenario:
    """On the paper's plant: add places until the buffers let through what is asked, where the machines can make it."""
    stations = star_stations(plant)
    for i, station in enumerate(stations):
        target = station.min_throughput or 0
        machine_can = 0 < target * station.processing_time.mean < 1
        while machine_can and most_throughput(stations[i]) <= target:
            stations[i] = _grown(stations[i])
    machines = np.array([1 / station.processing_time.mean for station in stations])
    if 0 < total < machines.sum():
        most = np.array(list(map(most_throughput, stations)))
        while most.sum() <= total:
            tightest = int(np.argmax(machines - most))
            stations[tightest] = _grown(stations[tightest])
            most[tightest] = most_throughput(stations[tightest])
    return _with_buffers(plant, [station.buffer for station in stations])
