"""How many AGVs a plant needs, and with costs, which fleet and buffers earn most."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from dataclasses import fields as fields_of
from typing import TYPE_CHECKING

import numpy as np

from lpagv.analysis.fleets.buying import Buyer, ControllerRow, Recommendation, name_of
from lpagv.analysis.fleets.options import has_demand, margin_option, needs_of, rate_option, with_options
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.search import Search
from lpagv.analysis.fleets.simulated import search_over
from lpagv.analysis.fleets.variants import Variants, rounded_up
from lpagv.analysis.fleets.verdicts import (
    busy_fleet_note,
    congestion_note,
    limit_in_words,
    longest_wait_note,
    too_close_note,
)
from lpagv.errors import InputError, LimitError, LpagvWarning, warn
from lpagv.files import PathLike
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.controller import Controller
from lpagv.policies.policy import Policy
from lpagv.policies.rules import ROUND
from lpagv.policies.user_rules import Rule
from lpagv.simulation.pace import shared_trips
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.lap import Lap
from lpagv.solving.flows.peak import Peak, peak_of
from lpagv.solving.flows.track import Track, warn_of_crowding
from lpagv.solving.long_run import sharing_runs
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Result):
    """What `size` returns."""

    recommended_agvs: int | None  # the fleet to buy. None without rates, or where no fleet is enough
    recommended_policy: str | None
    recommended_mean_wait: float | None
    margin: float | None  # the share more of the demand that it keeps up with
    agvs: int  # the smallest fleet that meets the limits under `policy`, or the one that the costs favour
    policy: str
    working_agvs: int  # the same: availability is applied to the times
    proven_least_agvs: int  # every smaller fleet is proven to miss the rates or the targets
    workload: float | None
    peak_workload: float | None  # of the busiest period of the day, or the busiest hour of the log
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
    variants: Variants = field(repr=False)
    peak: Peak | None = field(repr=False)
    lap: Lap | None = field(repr=False)
    track: Track | None = field(repr=False)
    asked_margin: float = field(repr=False)
    buyer: Buyer = field(repr=False)
    recommendation: Recommendation | None = field(repr=False)
    controller_rows: list[ControllerRow] = field(repr=False)

    @property
    def laps(self) -> float | None:
        """On a round, per unit time: those of the timetable, or else those that the loads need."""
        return self.lap.laps if self.lap else None

    @property
    def track_limit(self) -> float | None:
        """With traffic or docks: the largest multiple of the rates and targets that any fleet could carry."""
        return self.track.limit if self.track else None

    @property
    def simulated(self) -> SolvedPlant | None:
        """The answer's plant, where that was simulated as described."""
        return self.variants.simulated.get(self.scenario)

    @property
    def to_buy(self) -> Recommendation | None:
        """For the package's own use: the recommendation, unless costs decide."""
        return self.recommendation if self.goal == "rates" else None

    def under_our_policy(self, plant: Scenario) -> SolvedPlant | None:
        """For the package's own use: one of the fleets, where they are simulated."""
        ours = self.buyer.variants_under(None)
        if ours.solver.may_use_model:
            return None
        ours.row(plant)
        return ours.simulated.get(plant)

    def row_for(self, agvs: int) -> FleetRow | None:
        """For the package's own use: another fleet, unless it is too large to solve.

        It runs under the controller of the fleet to buy, if there is one.
        """
        variants = self.buyer.variants_under(self.to_buy.controller) if self.to_buy else self.variants
        with suppress(LimitError):
            return variants.row(self.scenario.with_agvs(agvs), thorough=False)
        return None

    @property
    def curve(self) -> "DataFrame":
        """A row for each fleet size tried."""
        return frame(self.curve_rows)

    @property
    def by_rule(self) -> "DataFrame":
        """The fleet that each controller would need, under the same limits as `agvs`."""
        return frame(self.controller_rows, ("policy", "agvs", "mean_wait"))

    def to_dict(self) -> Json:
        """What `size --json` prints."""
        figures = {key.name: plain(getattr(self, key.name)) for key in fields_of(self) if key.repr}
        network = self.scenario.network
        buffers = [{"station": station.name, "buffer": station.buffer} for station in network.stations]
        for row, places in zip(buffers, network.limits.buffers, strict=True):
            if places == np.inf:
                row["unlimited"] = True
        tables = {"by_rule": plain(self.controller_rows), "buffers": buffers, "curve": plain(self.curve_rows)}
        return {
            "format": JSON_FORMAT,
            **figures,
            "laps": self.laps,
            "track_limit": self.track_limit,
            **tables,
        }


def spreadsheet_agvs(scenario: Scenario, total: float | None, flows: FlowOptimum | None) -> float:
    """Rate times round trip, summed. On a star with no target, the rates are the machines' own.

    Several loads share a trip, but not its handling. On a round, the spreadsheet has the same formula as the LP.
    """
    network = scenario.network
    if network.round:
        return (flows or FlowLp(scenario).bound(fields.MAX_AGVS)).fleet.use
    trips = [flow.loaded_time + network.empty_times[flow.destination, flow.origin] for flow in network.flows]
    if network.has_tours:
        trips = shared_trips(network, trips)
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
    least = variants.least_under_controller(plant)
    for agvs in sorted(fleets):
        if least <= agvs < plant.agvs:
            yield from too_close_note(fleets[agvs])
    yield from congestion_note(fleets, plant.agvs)
    if variants.needs.shortfall(found):
        yield limit_in_words(found)
    elif smaller and plant.agvs > least:
        yield from variants.needs.close_calls(smaller)
    yield from variants.needs.close_calls(found)
    yield from busy_fleet_note(found, larger)
    yield from longest_wait_note(found)
    yield from found.notes


def _found(search: Search, scenario: Scenario) -> tuple[str, Scenario]:
    """The goal that the options set, and the plant that meets it."""
    variants = search.variants
    asked = has_demand(scenario) or variants.solver.total
    is_table = variants.controller and variants.controller.only_fleet
    if is_table and (variants.agv_cost or variants.place_cost or not asked):
        raise InputError(
            "This --policy is a table with orders for one fleet and its buffers, so size can only tell whether that "
            "meets the rates and targets. Drop --policy, or use lpagv simulate."
        )
    if variants.place_cost:
        return "net gain", search.best_design(scenario)
    if variants.ceiling(scenario) == np.inf and (variants.agv_cost or not asked):
        raise InputError(
            f"{scenario.name}: a flow has no rate and no machine to limit it, so every further AGV earns as much. "
            "Give it a rate, or size for a --throughput without --agv-cost."
        )
    search.tell_what_is_proven(scenario)
    if variants.agv_cost:
        return "net gain", search.best_fleet(scenario)
    if variants.needs.has_rates:
        return "rates", search.smallest(scenario)
    if asked or variants.needs.service.max_wait:
        if not asked:
            warn(
                "The plant has no rate or target, so a small fleet may meet --max-wait by making little. "
                "Add --throughput."
            )
        return "targets", search.smallest(scenario)
    plant = search.near_best(scenario)
    if variants.needs.service:
        plant = search.smallest(plant, at_least=plant.agvs)
    return "near best", plant


def _lap_of(plant: Scenario, flows: FlowOptimum | None) -> Lap | None:
    return Lap.of(plant.network, flows.loads) if plant.round and flows else None


def _sizing(search: Search, scenario: Scenario, margin: float, *, is_policy_given: bool) -> Sizing:
    variants = search.variants
    with warnings.catch_warnings():
        # Most designs are only tried, and the user never wrote them.
        warnings.filterwarnings("ignore", "station .* fewer places", LpagvWarning)
        goal, plant = _found(search, scenario)
        curve, answer, flows = search.curve(plant), variants.row(plant), variants.least_driving(plant)
        notes = tuple(dict.fromkeys(_notes(variants, plant)))
        buyer, rows, bought = Buyer(variants, plant), [], None
        if goal == "rates":
            buyer.take_smallest(plant.agvs if answer.enough else None)
        if variants.needs.has_rates:
            rows, bought = buyer.by_rule(), buyer.recommendation(margin, is_policy_given=is_policy_given)
        peak = peak_of(plant, variants.solver.total, flows)
    ceiling = variants.ceiling(plant)
    assert answer.evaluation
    return Sizing(
        recommended_agvs=bought.agvs if bought else None,
        recommended_policy=bought.policy if bought else None,
        recommended_mean_wait=bought.described.mean_wait if bought else None,
        margin=bought.margin.share if bought else None,
        agvs=plant.agvs,
        policy=name_of(variants.controller),
        working_agvs=plant.agvs,
        proven_least_agvs=search.least_possible(plant).agvs,
        workload=-flows.value if flows else None,
        peak_workload=peak.workload if peak else None,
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
        notes=notes,
        scenario=plant,
        answer=answer,
        curve_rows=curve,
        with_buffers=variants.place_cost > 0,
        variants=variants,
        peak=peak,
        lap=_lap_of(plant, flows),
        track=Track.of(plant, variants.solver.total, flows),
        asked_margin=margin,
        buyer=buyer,
        recommendation=bought,
        controller_rows=rows,
    )


def size(
    scenario: Scenario,
    *,
    throughput: float | str | None = None,
    agv_cost: float | str | None = None,
    place_cost: float | str | None = None,
    availability: float | None = None,
    max_wait: float | str | None = None,
    due: float | str | None = None,
    on_time: float | str | None = None,
    max_utilisation: float | str | None = None,
    margin: float | str | None = None,
    policy: PathLike | Policy | Rule | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Sizing:
    """The smallest fleet that meets the rates and targets, or with costs the design with the best net gain.

    With neither, the smallest fleet within 1% of what any fleet earns. Where loads come at given rates, it also
    recommends a fleet to buy, and says what other controllers would need.

    Args:
        scenario: The plant.
        throughput: A total to reach, as 0.4 or "24/h".
        agv_cost: Of an AGV per unit time, as 0.2 or "12/h".
        place_cost: Of a buffer place per unit time.
        availability: The share of time that an AGV can work, in place of the scenario's.
        max_wait: The most that a load may wait for an AGV on average, as 5 or "5 min".
        due: How soon a load must be delivered after it is ready, in place of the scenario's.
        on_time: The share of the loads that must be, as 0.98 or "98%". By default 95%.
        max_utilisation: The most that the workload may be of the fleet, as 0.85 or "85%".
        margin: How much more demand the recommended fleet must keep up with. By default 10%.
        policy: What the fleet runs under: a rule by name or as a function, a `Policy`, or the file of one.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        The fleet sizes, and the curve of the fleets tried.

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
    scenario = with_options(scenario, availability, due)
    total = rate_option(scenario, "--throughput", throughput) or None
    warn_of_crowding(scenario, total)
    needs, controller = needs_of(scenario, total, max_wait, on_time, max_utilisation), None
    if scenario.round and policy is None:
        policy = ROUND
    if policy is not None and (controller := Controller.given(scenario, policy)):
        controller.check_plant(scenario, any_fleet=True)
    solver = Solver(method, time_limit, max_memory, total)
    solver = solver.for_sizing(scenario, simulate=needs.are_simulated or controller is not None)
    costs = rate_option(scenario, "--agv-cost", agv_cost), rate_option(scenario, "--place-cost", place_cost)
    search = search_over(Variants(solver, *costs, needs, controller))
    with sharing_runs():
        return _sizing(search, scenario, margin_option(scenario, margin), is_policy_given=policy is not None)
