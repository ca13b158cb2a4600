"""How many AGVs a plant needs, and with costs, which fleet and buffers earn most."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from lpagv import progress
from lpagv.dispatch.infeasible import InfeasibleError, explain
from lpagv.dispatch.relaxation import most_throughput, with_any_fleet
from lpagv.dispatch.solution import Solution
from lpagv.dispatch.solve import Solver
from lpagv.dispatch.space import count_states, shapes_of
from lpagv.dispatch.targets import Targets
from lpagv.errors import InputError, LimitError
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario
from lpagv.smdp.floors import OutOfReach
from lpagv.tables import JSON_FORMAT, Row, frame

if TYPE_CHECKING:
    from pandas import DataFrame

NEAR = 0.01  # with no target and no cost, the share of the best gain that may be given up


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing:
    agvs: int  # to buy: `working_agvs` over the availability, rounded up
    working_agvs: int
    goal: str  # "targets", "net gain" or "near best"
    search: str  # "exhaustive" or "local"
    gain: float
    gain_kind: str
    net_gain: float | None
    gain_with_any_fleet: float  # an upper bound
    spreadsheet_agvs: int
    availability: float
    scenario: Scenario = field(repr=False)  # with the working fleet and the buffers found
    _curve: list[Row] = field(repr=False)

    @property
    def curve(self) -> "DataFrame":
        return frame(self._curve)

    def to_dict(self) -> Row:
        figures = {key: value for key, value in vars(self).items() if key not in ("scenario", "_curve")}
        buffers = [{"station": station.name, "buffer": station.buffer} for station in self.scenario.stations]
        return {"format": JSON_FORMAT, **figures, "buffers": buffers, "curve": self._curve}


def _round_up(agvs: float) -> int:
    return max(ceil(agvs - 1e-9), 1)


def spreadsheet_agvs(scenario: Scenario, total: float | None) -> float:
    """Rate times round trip, summed. The rates are the targets or, with none, the machines' own."""
    machines = np.array([1 / station.processing_time.mean for station in scenario.stations])
    rates = np.array([station.min_throughput or 0.0 for station in scenario.stations])
    if total and total > rates.sum():
        spare = np.maximum(machines - rates, 0)
        rates += (total - rates.sum()) * spare / spare.sum()
    return float((rates if rates.any() else machines) @ [station.round_trip for station in scenario.stations])


@dataclass
class Search:
    """Solves each variant of a plant once, each from the last."""

    solver: Solver
    agv_cost: float = 0.0
    place_cost: float = 0.0
    _rows: dict[Scenario, Row] = field(default_factory=dict)
    _last: Solution | None = None

    def row(self, plant: Scenario) -> Row:
        if plant not in self._rows:
            progress.report(f"Trying a fleet of {plant.agvs}")
            row: Row = {"agvs": plant.agvs, "status": "infeasible"}
            row |= dict.fromkeys(("gain", "gain_kind", "net_gain", "upper_bound", "method"))
            # Busy AGVs are throughput times round trip, so the targets alone rule small fleets out.
            if sum((s.min_throughput or 0) * s.round_trip for s in plant.stations) <= plant.agvs * (1 + 1e-9):
                with suppress(InfeasibleError):
                    last = self._last = self.solver.again(plant, self._last)
                    row |= {"status": last.status, "gain": last.gain, "gain_kind": last.gain_kind}
                    row |= {"net_gain": last.gain - self.cost(plant), "upper_bound": last.gain_bounds[1]}
                    row |= {"method": last.method, "targets_met": last.targets_met}
            self._rows[plant] = row | {"targets_met": row.get("targets_met", False)}
        return self._rows[plant]

    def cost(self, plant: Scenario) -> float:
        return self.agv_cost * plant.agvs + self.place_cost * sum(
            station.buffer for station in plant.stations
        )

    def net(self, plant: Scenario) -> float:
        row = self.row(plant)
        return float(row["net_gain"]) if row["targets_met"] else -np.inf

    def ceiling(self, plant: Scenario) -> float:
        """What no fleet can beat. Raises `InfeasibleError` where no fleet is enough."""
        targets = Targets.of(plant, self.solver.total)
        try:
            return with_any_fleet(plant, targets)
        except OutOfReach as found:
            states = count_states(plant.agvs, shapes_of(plant))
            raise explain(plant, targets, "relaxation", states, found, any_fleet=True) from found

    def fleets(self, plant: Scenario) -> Iterator[Scenario]:
        for agvs in itertools.count(1):
            if agvs > fields.MAX_AGVS:
                raise LimitError(f"No fleet of up to {fields.MAX_AGVS} AGVs is enough. Lower the targets.")
            yield plant.with_agvs(agvs)

    def smallest(self, plant: Scenario) -> Scenario:
        return next(fleet for fleet in self.fleets(plant) if self.row(fleet)["targets_met"])

    def near_best(self, plant: Scenario) -> Scenario:
        best, tried = self.ceiling(plant), []
        for fleet in self.fleets(plant):
            tried.append(fleet)
            gains = [self.row(one)["gain"] for one in tried]
            # The ceiling is out of reach where the rule against an empty plant costs something.
            if len(gains) > 2 and gains[-1] - gains[-3] <= 1e-2 * NEAR * abs(gains[-1]):
                best = max(gains)
            for one, gain in zip(tried, gains, strict=True):
                if gain >= best - NEAR * abs(best):
                    return one
        raise AssertionError

    def best_fleet(self, plant: Scenario) -> Scenario:
        ceiling, best = self.ceiling(plant), self.smallest(plant)
        fleet = best
        while ceiling - self.cost(fleet) - self.agv_cost > self.net(best):
            fleet = fleet.with_agvs(fleet.agvs + 1)
            best = max(best, fleet, key=self.net)
        return best

    def best_design(self, plant: Scenario) -> Scenario:
        """Climb by one AGV or one place at a time. The fleet stays as it is unless AGVs have a cost."""
        for station in plant.stations:
            target = station.min_throughput or 0
            while 0 < target * station.processing_time.mean < 1 and most_throughput(station) <= target:
                station = replace(station, buffer=station.buffer + 1)
                plant = plant.with_station(station.name, buffer=station.buffer)
        self.ceiling(plant)
        if self.agv_cost:
            plant = self.best_fleet(plant)
        elif self.net(plant) == -np.inf:
            plant = self.smallest(plant)
        while True:
            near = [plant.with_agvs(plant.agvs + d) for d in (-1, 1) if self.agv_cost and plant.agvs + d]
            near += [
                plant.with_station(s.name, buffer=s.buffer + d)
                for s in plant.stations
                for d in (-1, 1)
                if s.buffer + d
            ]
            best = max(plant, *near, key=self.net)
            if best is plant:
                return plant
            plant = best

    def curve(self, plant: Scenario) -> list[Row]:
        """From one AGV to one more than the plant has, and on through the fleets already tried."""
        rows = []
        for fleet in map(plant.with_agvs, range(1, fields.MAX_AGVS + 1)):
            if fleet.agvs > plant.agvs + 1 and fleet not in self._rows:
                break
            try:
                rows.append(self.row(fleet))
            except LimitError:
                rows.append({**dict.fromkeys(self.row(plant)), "agvs": fleet.agvs, "status": "too large"})
        return rows


def _rate(scenario: Scenario, option: str, value: float | str | None) -> float:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            value = units.rate_in(scenario.time_unit, option, str(value))
    return 0.0 if value is None else fields.number(option, value, least=0)


def size(
    scenario: Scenario,
    *,
    throughput: float | str | None = None,
    agv_cost: float | str | None = None,
    place_cost: float | str | None = None,
    availability: float = 1.0,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Sizing:
    """The smallest fleet that meets the targets, or with costs per unit time the design with the best net gain.

    With neither, the smallest fleet within 1% of what any fleet earns.
    """
    if fields.number("--availability", availability, positive=True) > 1:
        raise InputError(
            f"--availability is a share of time, such as 0.85, so it cannot be {availability:g}."
        )
    total = _rate(scenario, "--throughput", throughput) or None
    costs = (
        _rate(scenario, "--agv-cost", agv_cost) / availability,
        _rate(scenario, "--place-cost", place_cost),
    )
    search = Search(Solver(method, time_limit, max_memory, total), *costs)
    if search.place_cost:
        goal, plant = "net gain", search.best_design(scenario)
    elif search.agv_cost:
        goal, plant = "net gain", search.best_fleet(scenario)
    elif Targets.of(scenario, total):
        search.ceiling(scenario)
        goal, plant = "targets", search.smallest(scenario)
    else:
        goal, plant = "near best", search.near_best(scenario)
    row = search.row(plant)
    return Sizing(
        agvs=_round_up(plant.agvs / availability),
        working_agvs=plant.agvs,
        goal=goal,
        search="local" if search.place_cost else "exhaustive",
        gain=row["gain"],
        gain_kind=row["gain_kind"],
        net_gain=row["net_gain"] if goal == "net gain" else None,
        gain_with_any_fleet=search.ceiling(plant),
        spreadsheet_agvs=_round_up(spreadsheet_agvs(scenario, total) / availability),
        availability=float(availability),
        scenario=plant,
        _curve=search.curve(plant),
    )
