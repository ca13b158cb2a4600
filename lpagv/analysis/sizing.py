"""How many AGVs a plant needs, and with costs, which fleet and buffers earn most."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from dataclasses import fields as fields_of
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from lpagv.analysis.fleet_search import Search
from lpagv.analysis.fleet_verdicts import (
    Needs,
    busy_fleet_note,
    limit_in_words,
    longest_wait_note,
    too_close_note,
)
from lpagv.errors import InputError, LimitError, LpagvWarning
from lpagv.model.targets import Targets
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.readers.options import warn_no_effect
from lpagv.solving.any_fleet import has_rates
from lpagv.solving.bounds.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Result):
    agvs: int
    working_agvs: int  # the same: availability is applied to the times
    proven_least_agvs: int  # every smaller fleet is proven to miss the rates or the targets
    workload: float | None
    enough: bool  # or something other than the fleet is short, and `agvs` comes as near as any
    goal: str  # "rates", "targets", "net gain" or "near best"
    search: str  # "exhaustive" or "local"
    gain: float
    gain_kind: str
    net_gain: float | None
    mean_wait: float | None
    mean_wait_interval: list[float] | None  # 95%
    gain_with_any_fleet: float | None  # an upper bound, where there is one
    spreadsheet_agvs: int
    availability: float
    notes: tuple[str, ...]
    scenario: Scenario = field(repr=False)  # with the fleet and the buffers found
    curve_rows: list[Json] = field(repr=False)
    with_buffers: bool = field(repr=False)
    max_wait: float | None = field(repr=False)
    fleets: Search = field(repr=False)

    @property
    def simulated(self) -> SolvedPlant | None:
        """The answer's plant, where that was simulated as described."""
        return self.fleets.simulated.get(self.scenario)

    def row_for(self, agvs: int) -> Json | None:
        with suppress(LimitError):
            return self.fleets.row(self.scenario.with_agvs(agvs), thorough=False)
        return None

    @property
    def curve(self) -> "DataFrame":
        return frame(self.curve_rows)

    def to_dict(self) -> Json:
        figures = {own.name: getattr(self, own.name) for own in fields_of(self) if own.repr} | {
            "notes": list(self.notes)
        }
        network = self.scenario.network
        buffers = [{"station": station.name, "buffer": station.buffer} for station in network.stations]
        for row, places in zip(buffers, network.limits.buffers, strict=True):
            if places == np.inf:
                row["unlimited"] = True
        return {"format": JSON_FORMAT, **figures, "buffers": buffers, "curve": self.curve_rows}


def spreadsheet_agvs(scenario: Scenario, total: float | None, flows: FlowOptimum | None) -> float:
    """Rate times round trip, summed. On a star with no target, the rates are the machines' own."""
    network = scenario.network
    trips = [flow.loaded_time + network.empty_times[flow.destination, flow.origin] for flow in network.flows]
    if not network.is_star or has_rates(scenario):
        return float((flows or FlowLp(scenario).bound(fields.MAX_AGVS)).loads @ trips)
    machines = np.array([station.machines / station.stay for station in network.stations])
    rates = np.array([station.min_throughput or 0.0 for station in network.stations])
    if total and total > rates.sum():
        spare = np.maximum(machines - rates, 0)
        rates += (total - rates.sum()) * spare / spare.sum()
    return float((rates if rates.any() else machines) @ trips)


def _notes(search: Search, plant: Scenario) -> Iterator[str]:
    fleets = {
        own.agvs: solved.describe()
        for own, solved in search.simulated.items()
        if own.stations == plant.stations
    }
    smaller, found, larger = (fleets.get(plant.agvs + step) for step in (-1, 0, 1))
    if not found:
        return
    for agvs in sorted(fleets):
        if agvs < plant.agvs:
            yield from too_close_note(fleets[agvs])
    if search.needs.shortfall(found):
        yield limit_in_words(found)
    elif smaller and plant.agvs > search.least_by_workload(plant):
        yield from search.needs.close_calls(smaller)
    yield from search.needs.close_calls(found)
    yield from busy_fleet_note(found, larger)
    yield from longest_wait_note(found)
    yield from found.notes


def has_demand(scenario: Scenario) -> bool:
    return has_rates(scenario) or bool(Targets.of(scenario))


def with_availability(scenario: Scenario, availability: float | None) -> Scenario:
    if availability is not None and fields.number("--availability", availability, positive=True) > 1:
        raise InputError(
            f"--availability is a share of time, such as 0.85, so it cannot be {availability:g}."
        )
    return scenario if availability is None else replace(scenario, availability=availability)


def _found(search: Search, scenario: Scenario) -> tuple[str, Scenario]:
    """The goal that the options set, and the plant that meets it."""
    asked = has_demand(scenario) or search.solver.total
    if search.place_cost:
        return "net gain", search.best_design(scenario)
    if search.ceiling(scenario) == np.inf and (search.agv_cost or not asked):
        raise InputError(
            f"{scenario.name}: a flow has no rate and no machine to limit it, so every further AGV earns as much. "
            "Give it a rate, or size for a --throughput without --agv-cost."
        )
    if search.agv_cost:
        return "net gain", search.best_fleet(scenario)
    if asked or search.needs.max_wait is not None:
        return "rates" if search.needs.has_rates else "targets", search.smallest(scenario)
    return "near best", search.near_best(scenario)


def _rate(scenario: Scenario, option: str, value: float | str | None) -> float:
    value = units.number_or_text(value) if isinstance(value, str) else value
    if isinstance(value, str):
        value = units.rate_in(scenario.time_unit, option, value)
    return 0.0 if value is None else fields.number(option, value, least=0)


def size(
    scenario: Scenario,
    *,
    throughput: float | str | None = None,
    agv_cost: float | str | None = None,
    place_cost: float | str | None = None,
    availability: float | None = None,
    max_wait: float | str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Sizing:
    """The smallest fleet that meets the rates and targets, or with costs the design with the best net gain.

    With neither, the smallest fleet within 1% of what any fleet earns.

    Args:
        scenario: The plant.
        throughput: A total to reach, as 0.4 or "24/h".
        agv_cost, place_cost: Of an AGV and of a buffer place, per unit time.
        availability: The share of time that an AGV can work, in place of the scenario's.
        max_wait: The most that a load may wait for an AGV on average, as 5 or "5 min".
        method, time_limit, max_memory: As for `solve`.

    Returns:
        The fleet size, and the curve of the fleets tried.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> lpagv.size(cell, agv_cost="12/h").agvs
        3
    """
    check_scenario(scenario)
    scenario = with_availability(scenario, availability)
    total, network = _rate(scenario, "--throughput", throughput) or None, scenario.network
    wait = units.number_or_text(max_wait) if isinstance(max_wait, str) else max_wait
    wait = units.time_in(scenario.time_unit, "--max-wait", wait) if isinstance(wait, str) else wait
    if wait is not None and not any(
        flow.queue or flow.origin < len(network.stations) for flow in network.flows
    ):
        warn_no_effect("no load of this plant waits for an AGV", max_wait=wait)
        wait = None
    needs = Needs(
        has_rates(scenario), None if wait is None else fields.number("--max-wait", wait, positive=True)
    )
    solver = Solver(method, time_limit, max_memory, total).for_sizing(scenario, simulate=needs != Needs())
    search = Search(
        solver, _rate(scenario, "--agv-cost", agv_cost), _rate(scenario, "--place-cost", place_cost), needs
    )
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "station .* fewer places", LpagvWarning
        )  # of designs that are only tried
        goal, plant = _found(search, scenario)
        curve, row, flows = search.curve(plant), search.row(plant), search.least_driving(plant)
    ceiling = search.ceiling(plant)
    return Sizing(
        agvs=plant.agvs,
        working_agvs=plant.agvs,
        proven_least_agvs=search.least_possible(plant).agvs,
        workload=-flows.value if flows else None,
        enough=row["enough"],
        goal=goal,
        search="exhaustive" if search.exhaustive else "local",
        gain=row["gain"],
        gain_kind=row["gain_kind"],
        net_gain=row["net_gain"] if goal == "net gain" else None,
        mean_wait=row["mean_wait"],
        mean_wait_interval=row["mean_wait_interval"],
        gain_with_any_fleet=ceiling if ceiling < np.inf else None,
        spreadsheet_agvs=max(ceil(spreadsheet_agvs(plant, total, flows) - 1e-9), 1),
        availability=scenario.availability,
        notes=tuple(dict.fromkeys(_notes(search, plant))),
        scenario=plant,
        curve_rows=curve,
        with_buffers=bool(search.place_cost),
        max_wait=needs.max_wait,
        fleets=search,
    )
