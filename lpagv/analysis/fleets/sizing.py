"""How many AGVs a plant needs, and with costs, which fleet and buffers earn most."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from dataclasses import fields as fields_of
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.search import Search
from lpagv.analysis.fleets.simulated import search_over
from lpagv.analysis.fleets.variants import Variants
from lpagv.analysis.fleets.verdicts import (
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
from lpagv.solving.bounds.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame


_ROUNDING = 1e-9  # of an AGV


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Result):
    """What `size` returns."""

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
    # The rest is for the package's own use.
    answer: FleetRow = field(repr=False)
    curve_rows: list[FleetRow] = field(repr=False)
    with_buffers: bool = field(repr=False)
    max_wait: float | None = field(repr=False)
    variants: Variants = field(repr=False)

    @property
    def simulated(self) -> SolvedPlant | None:
        """The answer's plant, where that was simulated as described."""
        return self.variants.simulated.get(self.scenario)

    def row_for(self, agvs: int) -> FleetRow | None:
        """For the package's own use: another fleet, unless it is too large to solve."""
        with suppress(LimitError):
            return self.variants.row(self.scenario.with_agvs(agvs), thorough=False)
        return None

    @property
    def curve(self) -> "DataFrame":
        """A row for each fleet size tried."""
        return frame(self.curve_rows)

    def to_dict(self) -> Json:
        """What `size --json` prints."""
        figures = {key.name: plain(getattr(self, key.name)) for key in fields_of(self) if key.repr}
        network = self.scenario.network
        buffers = [{"station": station.name, "buffer": station.buffer} for station in network.stations]
        for row, places in zip(buffers, network.limits.buffers, strict=True):
            if places == np.inf:
                row["unlimited"] = True
        return {"format": JSON_FORMAT, **figures, "buffers": buffers, "curve": plain(self.curve_rows)}


def rounded_up(agvs: float) -> int:
    """The whole fleet for a workload."""
    return max(ceil(agvs - _ROUNDING), 1)


def spreadsheet_agvs(scenario: Scenario, total: float | None, flows: FlowOptimum | None) -> float:
    """Rate times round trip, summed. On a star with no target, the rates are the machines' own."""
    network = scenario.network
    trips = [flow.loaded_time + network.empty_times[flow.destination, flow.origin] for flow in network.flows]
    if not network.is_star or network.has_rates:
        return float((flows or FlowLp(scenario).bound(fields.MAX_AGVS)).loads @ trips)
    machines = np.array([station.machines / station.stay for station in network.stations])
    rates = np.array([station.min_throughput or 0.0 for station in network.stations])
    if total and total > rates.sum():
        spare = np.maximum(machines - rates, 0)
        rates += (total - rates.sum()) * spare / spare.sum()
    if not rates.any():
        rates = machines
    return float(rates @ trips)


def _notes(variants: Variants, plant: Scenario) -> Iterator[str]:
    fleets = {
        tried.agvs: solved.describe()
        for tried, solved in variants.simulated.items()
        if tried.stations == plant.stations
    }
    smaller, found, larger = (fleets.get(plant.agvs + step) for step in (-1, 0, 1))
    if not found:
        return
    for agvs in sorted(fleets):
        if agvs < plant.agvs:
            yield from too_close_note(fleets[agvs])
    if variants.needs.shortfall(found):
        yield limit_in_words(found)
    elif smaller and plant.agvs > variants.least_by_workload(plant):
        yield from variants.needs.close_calls(smaller)
    yield from variants.needs.close_calls(found)
    yield from busy_fleet_note(found, larger)
    yield from longest_wait_note(found)
    yield from found.notes


def has_demand(scenario: Scenario) -> bool:
    """Whether the plant has rates or targets to size a fleet for."""
    return scenario.network.has_rates or bool(Targets.of(scenario))


def with_availability(scenario: Scenario, availability: float | None) -> Scenario:
    """The plant with the option's availability, if that was given."""
    if availability is None:
        return scenario
    if fields.number("--availability", availability, positive=True) > 1:
        raise InputError(
            f"--availability is a share of time, such as 0.85, so it cannot be {availability:g}."
        )
    return replace(scenario, availability=availability)


def _found(search: Search, scenario: Scenario) -> tuple[str, Scenario]:
    """The goal that the options set, and the plant that meets it."""
    variants = search.variants
    asked = has_demand(scenario) or variants.solver.total
    if variants.place_cost:
        return "net gain", search.best_design(scenario)
    if variants.ceiling(scenario) == np.inf and (variants.agv_cost or not asked):
        raise InputError(
            f"{scenario.name}: a flow has no rate and no machine to limit it, so every further AGV earns as much. "
            "Give it a rate, or size for a --throughput without --agv-cost."
        )
    if variants.agv_cost:
        return "net gain", search.best_fleet(scenario)
    if variants.needs.has_rates:
        return "rates", search.smallest(scenario)
    if asked or variants.needs.max_wait is not None:
        return "targets", search.smallest(scenario)
    return "near best", search.near_best(scenario)


def _rate(scenario: Scenario, option: str, value: float | str | None) -> float:
    if value is None:
        return 0.0
    if isinstance(value, str):
        value = units.number_or_text(value)
    if isinstance(value, str):
        value = units.rate_in(scenario.time_unit, option, value)
    return fields.number(option, value, least=0)


def _max_wait(scenario: Scenario, value: float | str | None) -> float | None:
    if value is None:
        return None
    wait = units.time_option(scenario.time_unit, "--max-wait", value)
    if all(flow.is_supply for flow in scenario.network.flows):
        warn_no_effect("no load of this plant waits for an AGV", max_wait=wait)
        return None
    return fields.number("--max-wait", wait, positive=True)


def _sizing(search: Search, scenario: Scenario) -> Sizing:
    variants = search.variants
    with warnings.catch_warnings():
        # Most designs are only tried, and the user never wrote them.
        warnings.filterwarnings("ignore", "station .* fewer places", LpagvWarning)
        goal, plant = _found(search, scenario)
        curve, answer, flows = search.curve(plant), variants.row(plant), variants.least_driving(plant)
    ceiling = variants.ceiling(plant)
    assert answer.evaluation
    return Sizing(
        agvs=plant.agvs,
        working_agvs=plant.agvs,
        proven_least_agvs=search.least_possible(plant).agvs,
        workload=-flows.value if flows else None,
        enough=bool(answer.enough),
        goal=goal,
        search="exhaustive" if search.exhaustive else "local",
        gain=answer.evaluation.gain,
        gain_kind=answer.evaluation.kind.value,
        net_gain=answer.net_gain if goal == "net gain" else None,
        mean_wait=answer.mean_wait,
        mean_wait_interval=plain(answer.queues and answer.queues.mean_wait_interval),
        gain_with_any_fleet=ceiling if ceiling < np.inf else None,
        spreadsheet_agvs=rounded_up(spreadsheet_agvs(plant, variants.solver.total, flows)),
        availability=scenario.availability,
        notes=tuple(dict.fromkeys(_notes(variants, plant))),
        scenario=plant,
        answer=answer,
        curve_rows=curve,
        with_buffers=variants.place_cost > 0,
        max_wait=variants.needs.max_wait,
        variants=variants,
    )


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
        agv_cost: Of an AGV per unit time, as 0.2 or "12/h".
        place_cost: Of a buffer place per unit time.
        availability: The share of time that an AGV can work, in place of the scenario's.
        max_wait: The most that a load may wait for an AGV on average, as 5 or "5 min".
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        The fleet size, and the curve of the fleets tried.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: It is proven that no fleet meets the rates and targets.
        LimitError: The plant is too large, or the time or the memory ran out.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> lpagv.size(cell, agv_cost="12/h").agvs
        3
    """
    check_scenario(scenario)
    scenario = with_availability(scenario, availability)
    total = _rate(scenario, "--throughput", throughput) or None
    needs = Needs(scenario.network.has_rates, _max_wait(scenario, max_wait))
    solver = Solver(method, time_limit, max_memory, total).for_sizing(scenario, simulate=needs != Needs())
    costs = _rate(scenario, "--agv-cost", agv_cost), _rate(scenario, "--place-cost", place_cost)
    return _sizing(search_over(Variants(solver, *costs, needs)), scenario)
