"""Searches over fleet sizes and buffers."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil

import numpy as np

from lpagv import progress
from lpagv.analysis.fleet_verdicts import Needs
from lpagv.errors import LimitError
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.solving.any_fleet import bound_with_any_fleet, least_driving, least_fleet
from lpagv.solving.bounds.flow_lp import FlowOptimum
from lpagv.solving.bounds.relaxation import most_throughput
from lpagv.solving.bounds.station_alone import star_stations
from lpagv.solving.infeasible import InfeasibleError, flow_causes
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json

NEAR = 0.01  # with no target and no cost, the share of the best gain that may be given up
_SPARE_FLEETS = 5  # solved after the gain has levelled off, where that completes the proof
_EXACT_STATES = 100_000  # past this, a search on flows simulates a fleet rather than solving it
_SPARE = 0.5  # a fleet that is busy for less of its time than this is not the limit
_EMPTY_ROW = dict.fromkeys(
    (
        *("agvs", "status", "gain", "gain_kind", "gain_interval", "net_gain", "upper_bound", "method"),
        *("targets_met", "enough", "mean_wait", "carried", "throughput"),
        *("mean_wait_interval", "settled", "falls_behind", "cause"),
    )
)


def _with_stated_buffers(plant: Scenario) -> Scenario:
    """Where places cost money, none is unlimited. The search starts from the model's."""
    stations = zip(plant.stations, plant.network.stations, strict=True)
    return replace(plant, stations=tuple(replace(station, buffer=site.buffer) for station, site in stations))


def _with_room_for_flows(plant: Scenario, total: float | None) -> Scenario:
    """Add places where the flow LP shows that a buffer cannot let through what is asked."""
    while short := [
        row for row in flow_causes(plant, total, np.inf, with_rates=True) if row["cause"] == "buffer"
    ]:
        for row in short:
            plant = plant.with_station(
                row["station"], buffer=max(ceil(row["needed"]), int(row["available"]) + 1)
            )
    return plant


def _with_room_for_targets(plant: Scenario, total: float) -> Scenario:
    """Add places until the buffers let through what is asked, where the machines can make it."""
    stations = star_stations(plant)

    def grown(station: Station) -> Station:
        return replace(station, buffer=station.buffer + 1)

    for i, station in enumerate(stations):
        target = station.min_throughput or 0
        while 0 < target * station.processing_time.mean < 1 and most_throughput(stations[i]) <= target:
            stations[i] = grown(stations[i])
    machines = np.array([1 / station.processing_time.mean for station in stations])
    if 0 < total < machines.sum():
        most = np.array(list(map(most_throughput, stations)))
        while most.sum() <= total:
            i = int(np.argmax(machines - most))
            stations[i] = grown(stations[i])
            most[i] = most_throughput(stations[i])
    return replace(
        plant,
        stations=tuple(
            replace(own, buffer=s.buffer) for own, s in zip(plant.stations, stations, strict=True)
        ),
    )


@dataclass
class Search:
    """Solves each variant of a plant once, each from the last. It simulates only where a bound leaves hope."""

    solver: Solver
    agv_cost: float = 0.0
    place_cost: float = 0.0
    needs: Needs = field(default_factory=Needs)
    exhaustive: bool = True  # so far, a bound has ruled out every fleet that was skipped
    simulated: dict[Scenario, SolvedPlant] = field(default_factory=dict)
    _rows: dict[Scenario, Json] = field(default_factory=dict)
    _bounds: dict[Scenario, SolvedPlant] = field(default_factory=dict)  # until their policy is tuned
    _workloads: dict[tuple[Station, ...], FlowOptimum | None] = field(default_factory=dict)
    _last: SolvedPlant | None = None

    def record(self, solved: SolvedPlant) -> None:
        plant = solved.scenario
        row = _EMPTY_ROW | {"agvs": plant.agvs, "status": solved.status, "method": solved.method}
        row["upper_bound"] = solved.gain_bounds[1]
        if solved.gain_kind != "upper bound":
            row |= {
                "gain": solved.gain,
                "gain_kind": solved.gain_kind,
                "net_gain": solved.gain - self.cost(plant),
            }
            row |= {"gain_interval": solved.gain_interval and list(solved.gain_interval)}
            row["targets_met"] = row["enough"] = solved.targets_met
        if solved.gain_kind == "simulated" and not solved.about_model:
            self.simulated[plant], found = solved, solved.describe()
            row |= {"mean_wait": found.mean_wait, "throughput": found.throughput} | found.queue_figures
            row["carried"] = found.runs.carried if self.needs.has_rates else None
            row["enough"] = not self.needs.shortfall(found) and plant.agvs >= self.least_by_workload(plant)
        self._rows[plant], self._last = row, solved

    def _solver_for(self, plant: Scenario) -> Solver:
        shape = PlantShape.of(plant)
        too_slow = (
            self.solver.method == "auto" and not shape.is_plain_star and count_states(shape) > _EXACT_STATES
        )
        return replace(self.solver, by_flows=True) if too_slow else self.solver

    def bounded_row(self, plant: Scenario) -> Json:
        """As `row`, but without a gain where that would need a simulation."""
        if plant not in self._rows:
            progress.report(f"Trying a fleet of {plant.agvs}")
            infeasible = _EMPTY_ROW | {
                "agvs": plant.agvs,
                "status": "infeasible",
                "targets_met": False,
                "enough": False,
            }
            try:
                if not self.needs.has_rates and plant.agvs < self.least_by_workload(plant):
                    return self._rows.setdefault(plant, infeasible)
                self.record(solved := self._solver_for(plant).again(plant, self._last))
            except InfeasibleError:
                return self._rows.setdefault(plant, infeasible)
            if solved.gain_kind == "upper bound":
                self._bounds[plant] = solved
        return self._rows[plant]

    def row(self, plant: Scenario, *, thorough: bool = True) -> Json:
        """Without `thorough`, a simulated policy is not tuned. Tuning never takes a fleet's "enough" away."""
        before, earlier = self.bounded_row(plant), self.simulated.get(plant)
        if earlier and not earlier.describe().found.tuning_left:
            return before
        if plant in self._bounds and (thorough or before["gain"] is None):
            bound = self._bounds.pop(plant) if thorough else self._bounds[plant]
            self.record(self.solver.simulated(bound, thorough=thorough))
            if earlier and before["enough"] and not self._rows[plant]["enough"]:
                self._rows[plant], self.simulated[plant] = before, earlier
        return self._rows[plant]

    def least_by_workload(self, plant: Scenario) -> int:
        flows = self.least_driving(plant)
        return least_fleet(plant.network, -flows.value) if flows else 1

    def least_driving(self, plant: Scenario) -> FlowOptimum | None:
        """Its value is minus the workload."""
        if plant.stations not in self._workloads:
            self._workloads[plant.stations] = least_driving(plant, self.solver.total)
        return self._workloads[plant.stations]

    def cost(self, plant: Scenario) -> float:
        return self.agv_cost * plant.agvs + self.place_cost * sum(
            station.buffer for station in plant.network.stations
        )

    def net(self, plant: Scenario, *, thorough: bool = True) -> float:
        row = self.row(plant, thorough=thorough)
        return float(row["net_gain"]) if row["enough"] else -np.inf

    def hope(self, plant: Scenario) -> float:
        """An upper bound on the net gain."""
        bound = self.bounded_row(plant)["upper_bound"]
        return -np.inf if bound is None else float(bound) - self.cost(plant)

    def ceiling(self, plant: Scenario) -> float:
        """What no fleet can beat. Raises `InfeasibleError` where no fleet is enough."""
        return bound_with_any_fleet(plant, self.solver.total, by_flows=self.solver.by_flows)

    def fleets(self, plant: Scenario, first: int = 1) -> Iterator[Scenario]:
        yield from map(plant.with_agvs, range(first, fields.MAX_AGVS + 1))
        raise LimitError(
            f"No fleet of up to {fields.MAX_AGVS} AGVs is enough. Lower the rates or the targets."
        )

    def least_possible(self, plant: Scenario) -> Scenario:
        """All smaller fleets are proven to miss the rates or the targets."""
        return next(
            fleet for fleet in self.fleets(plant, self.least_by_workload(plant)) if self.hope(fleet) > -np.inf
        )

    def smallest(self, plant: Scenario) -> Scenario:
        least = self.least_possible(plant).agvs
        if self.solver.by_flows:
            return self._smallest_in_simulation(plant, least)
        for fleet in itertools.islice(self.fleets(plant, least), least + 11):
            if self.row(fleet, thorough=False)["enough"] or self.row(fleet)["enough"]:
                return fleet
        raise LimitError(
            f"At least {least} AGVs are needed, but no policy found for up to {fleet.agvs} met the targets. "
            "They are at the edge of what the stations can make: lower them slightly, or add buffer places."
        )

    def _smallest_in_simulation(self, plant: Scenario, least: int) -> Scenario:
        """Quick runs find a fleet that is enough, in growing steps. Tuned ones then try the fleets below it.

        Where AGVs stop helping first, it is the smallest fleet that comes about as near as any.
        """
        short: dict[int, float] = {}

        def is_enough(agvs: int, *, thorough: bool) -> bool:
            row = self.row(fleet := plant.with_agvs(agvs), thorough=thorough)
            short[agvs] = self.needs.shortfall(self.simulated[fleet].describe())
            return bool(row["enough"])

        low, high = least - 1, least
        while not is_enough(high, thorough=False):
            shares = self.simulated[plant.with_agvs(high)].fleet
            stalled = low >= least and short[high] > 0.9 * short[low] and shares.idle > _SPARE
            if stalled or high == fields.MAX_AGVS or high > 4 * least + 20:
                if is_enough(high, thorough=True):
                    break
                return plant.with_agvs(
                    min(n for n, own in short.items() if own <= min(short.values()) * 1.1 + 0.002)
                )
            low, high = high, min(high + max((high - least) // 2, 1), fields.MAX_AGVS)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_enough(middle, thorough=False) else (middle, high)
        while high > least and is_enough(high - 1, thorough=True):
            high -= 1
        return plant.with_agvs(high)

    def near_best(self, plant: Scenario) -> Scenario:
        best, fleets, hopes = self.ceiling(plant), self.fleets(plant), []
        gains: dict[Scenario, float] = {}
        while not (near := [fleet for fleet, gain in gains.items() if gain >= best - NEAR * abs(best)]):
            hopes.append(self.hope(fleet := next(fleets)))
            flat = len(hopes) > 2 and hopes[-1] - hopes[-3] <= 1e-2 * NEAR * abs(hopes[-1])
            if flat or hopes[-1] >= best - NEAR * abs(best) or self.bounded_row(fleet)["gain"] is not None:
                gains[fleet] = self.row(fleet)["gain"]
            # No policy may reach the ceiling, for one because none may leave the plant empty.
            last = list(gains.values())[-3:]
            if flat and len(last) == 3 and last[-1] - last[0] <= 1e-2 * NEAR * abs(last[-1]):
                best = max(gains.values())
        return near[0]

    def _has_levelled_off(self, plant: Scenario) -> bool:
        """Whether the two AGVs before this one earned next to nothing of their cost."""
        if plant.agvs < 4:
            return False
        last, earlier = (self.hope(plant.with_agvs(plant.agvs - back)) for back in (1, 3))
        return earlier - last >= 2 * self.agv_cost * (1 - NEAR)

    def best_fleet(self, plant: Scenario) -> Scenario:
        ceiling = self.ceiling(plant)
        best = self.smallest(plant)
        if self.net(best) == -np.inf:  # something other than the fleet is short
            return best
        waiting: list[Scenario] = []
        larger = best.with_agvs(best.agvs + 1)
        while True:  # best first: the fleet with the most hope, where all that are yet larger count as one
            waiting.sort(key=self.hope)
            beyond, within = ceiling - self.cost(larger), self.hope(waiting[-1]) if waiting else -np.inf
            if max(beyond, within) <= self.net(best):
                return best
            if within >= beyond:
                best = max(best, waiting.pop(), key=self.net)
            elif self._has_levelled_off(larger) and beyond - self.net(best) > _SPARE_FLEETS * self.agv_cost:
                self.exhaustive, ceiling = False, -np.inf  # no policy may reach the ceiling
            else:
                waiting.append(larger)
                larger = larger.with_agvs(larger.agvs + 1)

    def _neighbours(self, plant: Scenario, number: int) -> list[Scenario]:
        """One place more or fewer at a station or, for the number after the last, one AGV."""
        if number == len(plant.stations):
            return [
                plant.with_agvs(plant.agvs + step) for step in (-1, 1) if self.agv_cost and plant.agvs + step
            ]
        station = plant.network.stations[number]
        sizes = [
            station.buffer - 1,
            station.buffer + 1,
            *[station.buffer // 2] * (self.solver.by_flows and station.buffer > 4),
        ]
        return [plant.with_station(station.name, buffer=size) for size in sizes if size]

    def best_design(self, plant: Scenario) -> Scenario:
        """Climb by one AGV or one place at a time. Without a cost for AGVs, the fleet grows only for targets."""
        plant = _with_stated_buffers(plant)
        total, on_a_star = self.solver.total, not self.solver.by_flows and PlantShape.of(plant).is_plain_star
        plant = _with_room_for_targets(plant, total or 0) if on_a_star else _with_room_for_flows(plant, total)
        self.exhaustive = False
        self.ceiling(plant)
        if self.agv_cost or self.net(plant) == -np.inf:
            plant = self.best_fleet(plant) if self.agv_cost else self.smallest(plant)
        by_bound = on_a_star and self.solver.simulates  # hundreds of simulations would take too long
        first, before = plant, None
        while plant is not before:
            before = plant
            for number in range(len(plant.stations) + 1):
                plant = max(
                    [plant, *self._neighbours(plant, number)],
                    key=self.hope if by_bound else partial(self.net, thorough=False),
                )
        if by_bound and self.agv_cost:
            with suppress(LimitError):
                plant = self.best_fleet(plant)
        return max(first, plant, key=self.net)

    def curve(self, plant: Scenario) -> list[Json]:
        """To one AGV more than the plant has, and on through the fleets already tried.

        In simulation it starts just under the workload, and goes one further, to show how the waits fall.
        """
        rows, by_flows = [], self.solver.by_flows
        first = max(self.least_by_workload(plant) - 1, 1) if by_flows and self.needs.has_rates else 1
        last = max([plant.agvs + 1 + self.needs.has_rates, *(own.agvs for own in self.simulated)])
        for agvs in range(first, fields.MAX_AGVS + 1):
            fleet, near = plant.with_agvs(agvs), -1 <= agvs - plant.agvs <= 1 + self.needs.has_rates
            if agvs > last and fleet not in self._rows:
                break
            try:
                if near:
                    thorough = agvs == plant.agvs if by_flows else bool(self.agv_cost)
                    rows.append(self.row(fleet, thorough=thorough))
                elif agvs < plant.agvs or fleet in self._rows:
                    rows.append(self.bounded_row(fleet))
            except LimitError:
                rows.append(_EMPTY_ROW | {"agvs": agvs, "status": "too large"})
        return rows
