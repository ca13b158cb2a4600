"""How many AGVs a plant needs, and with costs, which fleet and buffers earn most."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from functools import cache
from math import ceil, inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv import progress
from lpagv.analysis.fleets.earnings import Search
from lpagv.analysis.fleets.fleets import Fleets, name_of
from lpagv.analysis.fleets.places import with_room
from lpagv.analysis.fleets.purchase import (
    ControllerRow,
    Purchase,
    controller_rows,
    curve_of,
    purchase_of,
    row_of,
)
from lpagv.analysis.fleets.question import Question, rounded_up
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.deadline import is_past
from lpagv.errors import InputError, LimitError, LpagvWarning, warn
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.policies.controller import Controller
from lpagv.simulation.pace import shared_trips
from lpagv.solving.any_fleet import least_driving
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.lap import Lap
from lpagv.solving.flows.peak import Peak, peak_of
from lpagv.solving.flows.track import Track, TrackLimit, warn_of_crowding
from lpagv.solving.solver import Solver
from lpagv.solving.standard import Service
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Result):
    """What `size` returns."""

    recommended_agvs: int | None  # the fleet to buy. None without rates, or where no fleet is enough
    recommended_policy: str | None
    recommended_mean_wait: float | None  # at the given demand
    margin: float | None  # the share more of the demand that it is enough for
    interval: float | None  # of its round
    worst_flow: Json | None
    agvs: int  # the smallest fleet that is enough with no margin, or the one that the costs favour
    policy: str
    working_agvs: int  # the same: availability is applied to the times
    proven_least_agvs: int  # every smaller fleet is proven to miss the rates or the targets
    workload: float | None
    peak_workload: float | None  # of the busiest period of the day, or the busiest hour of the log
    working_time: float | None  # of the log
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
    laps: float | None  # on a round, per unit time: those of the timetable
    track_limit: float | None  # the largest multiple of the rates and targets that any fleet could carry
    notes: tuple[str, ...] = ()  # `output` words them
    scenario: Scenario = field(repr=False)  # with the fleet `agvs` and the buffers found
    # The rest is for the package's own use.
    question: Question = field(repr=False)
    found: "Found" = field(repr=False)
    peak: Peak | None = field(repr=False)
    lap: Lap | None = field(repr=False)
    track: TrackLimit | None = field(repr=False)
    hurried: bool = field(repr=False)  # the time limit left something out

    @property
    def to_buy(self) -> Purchase | None:
        """For the package's own use: the purchase, unless costs decide."""
        return self.found.purchase if self.goal == "rates" else None

    @property
    def shown(self) -> FleetRow:
        """For the package's own use: the fleet that the answer leads with."""
        return self.to_buy.fleet if self.to_buy else self.found.answer

    @property
    def curve(self) -> "DataFrame":
        """A row for each fleet size around the answer."""
        return frame(self.found.curve)

    @property
    def by_rule(self) -> "DataFrame":
        """The fleet that each controller would need, by the standard of `recommended_agvs`."""
        return frame(self.found.controllers, ("policy", "agvs", "mean_wait"))

    def to_dict(self) -> Json:
        """What `size --json` prints."""
        figures = {key.name: plain(getattr(self, key.name)) for key in fields(self) if key.repr}
        network = self.scenario.network
        buffers = [{"station": station.name, "buffer": station.buffer} for station in network.stations]
        for row, places in zip(buffers, network.limits.buffers, strict=True):
            if places == inf:
                row["unlimited"] = True
        tables = {
            "by_rule": plain(self.found.controllers),
            "buffers": buffers,
            "curve": plain(self.found.curve),
        }
        return {"format": JSON_FORMAT, **figures, **tables}


class Found(NamedTuple):
    """What a search has come to."""

    goal: str
    plant: Scenario
    answer: FleetRow
    curve: list[FleetRow]
    least: int
    controller: Controller | None
    service: Service
    exhaustive: bool
    purchase: Purchase | None = None
    controllers: tuple[ControllerRow, ...] = ()


def spreadsheet_agvs(scenario: Scenario, total: float | None, flows: FlowOptimum | None) -> float:
    """Rate times round trip, summed. On a star with no target, the rates are the machines' own.

    Several loads share a trip, but not its handling. On a round, the spreadsheet has the same formula as the LP.
    """
    network = scenario.network
    if network.round:
        return (flows or FlowLp(scenario).bound(MAX_AGVS)).fleet.use
    trips = [flow.loaded_time + network.empty_times[flow.destination, flow.origin] for flow in network.flows]
    if network.has_tours:
        trips = shared_trips(network, trips)
    if not network.is_star or network.has_rates:
        return float((flows or FlowLp(scenario).bound(MAX_AGVS)).loads @ trips)
    machines = np.array([station.machines / station.stay for station in network.stations])
    rates = np.array([station.min_throughput or 0.0 for station in network.stations])
    if total and total > rates.sum():
        spare = np.maximum(machines - rates, 0)
        rates += (total - rates.sum()) * spare / spare.sum()
    if not rates.any():
        rates = machines
    return float(rates @ trips)


def _for_outputs(search: Search, plant: Scenario) -> Found:
    """With only targets, costs or a supply."""
    question, goal = search.question, "net gain"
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
    curve, least = search.curve(plant), search.least_possible(plant)
    answer = search.tried[plant] if is_past(search.deadline) else search.row(plant)
    curve = [answer if row.agvs == plant.agvs else row for row in curve]
    return Found(goal, plant, answer, curve, least, question.controller, question.service, search.exhaustive)


def _for_rates(fleets: Fleets, also_shown: Collection[int]) -> Found:
    (bought, terms), least = purchase_of(fleets), fleets.question.least(-fleets.flows.value)
    buy = bought.fleet.agvs if bought else None
    if bought and bought.searched.is_cut_short:
        agvs = bought.fleet.agvs
    else:
        bare = fleets.smallest(terms.without_margin, buy and ceil(buy / (1 + terms.margin.share)))
        if not (buy or bare.rows):
            raise LimitError(f"No fleet of up to {MAX_AGVS} AGVs is enough. Lower the rates or the targets.")
        agvs = min(bare.agvs or buy, buy) if buy else bare.nearest
    answer, controllers = row_of(fleets, terms, bought, agvs), controller_rows(fleets, terms, bought)
    around = buy or agvs
    curve = curve_of(fleets, terms, bought, {agvs - 1, agvs, around - 1, around, around + 1, *also_shown})
    assert answer.outcome
    exhaustive = not (bought and bought.searched.is_cut_short)
    plant, service = answer.outcome.scenario, terms.service
    return Found(
        "rates",
        plant,
        answer,
        curve,
        least,
        terms.controller,
        service,
        exhaustive,
        bought,
        tuple(controllers),
    )


def _for_rates_and_costs(fleets: Fleets, solver: Solver) -> Found:
    """The best net gain among the fleets and buffers that meet the terms of the purchase."""
    question = fleets.question
    bought, terms = purchase_of(fleets)
    if not bought:
        return _for_rates(fleets, ())

    @cache
    def fleets_with(stations: tuple[Station, ...]) -> Fleets:
        if stations == fleets.plant.stations:
            return fleets
        return Fleets(
            replace(question, scenario=replace(fleets.plant, stations=stations)),
            fleets.flows,
            fleets.deadline,
        )

    def simulate(plant: Scenario) -> FleetRow:
        its = fleets_with(plant.stations)
        holds_margin = plant.agvs >= its.least(terms) and its.judged(plant.agvs, terms).enough
        return replace(
            its.measured(plant.agvs, terms, its.interval(plant.agvs, terms)), holds_margin=holds_margin
        )

    search, plant = (
        Search(question, solver, fleets.deadline, simulate),
        fleets.plant.with_agvs(bought.fleet.agvs),
    )
    if question.agv_cost:
        plant = search.best_fleet(plant)
    if question.place_cost:
        plant = search.best_design(plant)
    found = _for_rates(fleets_with(plant.stations), ())
    curve = search.curve(plant, first=max(found.least - 1, 1))
    return found._replace(
        goal="net gain", plant=plant, answer=search.row(plant), curve=curve, exhaustive=search.exhaustive
    )


def _refuse_the_unanswerable(question: Question, ceiling: float) -> None:
    is_table = question.controller and question.controller.only_fleet
    if is_table and (question.has_costs or not question.has_demand):
        raise InputError(
            "This --policy is a table with orders for one fleet and its buffers, so size can only tell whether that "
            "meets the rates and targets. Drop --policy, or use lpagv simulate."
        )
    if ceiling == inf and not question.place_cost and (question.agv_cost or not question.has_demand):
        raise InputError(
            f"{question.scenario.name}: a flow has no rate and no machine to limit it, so every further AGV earns as "
            "much. Give it a rate, or size for a --throughput without --agv-cost."
        )


def _sizing(question: Question, solver: Solver, deadline: float, also_shown: Collection[int]) -> Sizing:
    if question.place_cost:
        question = replace(question, scenario=with_room(question.scenario, question.total, solver))
    plant, total, search = question.scenario, question.total, Search(question, solver, deadline)
    ceiling, flows = search.ceiling(plant), least_driving(plant, total, deadline)
    _refuse_the_unanswerable(question, ceiling)
    if flows and not solver.may_use_model:
        least = question.least(-flows.value)
        progress.tell(f"The fleet is at least {least} (proven). Simulating to find what is enough.")
    peak, track = peak_of(plant, total, flows), Track.of(plant, total, flows)
    if not (flows and plant.network.has_rates):
        found = _for_outputs(search, plant)
    elif question.has_costs:
        found = _for_rates_and_costs(Fleets(question, flows, deadline), solver)
    else:
        found = _for_rates(Fleets(question, flows, deadline), also_shown)
    if found.plant.stations != plant.stations:
        ceiling = search.ceiling(found.plant)
    if found.goal == "rates" and ceiling < inf:
        found = found._replace(curve=[replace(row, upper_bound=ceiling) for row in found.curve])

    answer, bought = found.answer, found.purchase
    if not answer.evaluation:
        raise LimitError(
            f"{plant.name}: this policy has orders for {answer.agvs} AGVs, which are proven too few."
        )
    worst, driven = bought and bought.worst_flow, bought.outcome.scenario if bought else found.plant
    lap = Lap.of(driven.network, flows.loads) if plant.round and flows else None
    return Sizing(
        recommended_agvs=bought.fleet.agvs if bought else None,
        recommended_policy=name_of(bought.terms.controller) if bought else None,
        recommended_mean_wait=bought.fleet.mean_wait if bought else None,
        margin=bought.terms.margin.share if bought else None,
        interval=driven.round.interval if driven.round else None,
        worst_flow={key: worst.to_dict()[key] for key in ("from", "to", "mean_wait", "on_time")}
        if worst
        else None,
        agvs=answer.agvs,
        policy=name_of(found.controller),
        working_agvs=answer.agvs,
        proven_least_agvs=found.least,
        workload=-flows.value if flows else None,
        peak_workload=peak.workload if peak else None,
        working_time=plant.orders.working_time if plant.orders else None,
        enough=bool(answer.enough),
        goal=found.goal,
        search="exhaustive" if found.exhaustive else "local",
        gain=answer.evaluation.gain,
        gain_kind=answer.evaluation.kind.value,
        net_gain=answer.net_gain if found.goal == "net gain" else None,
        mean_wait=answer.mean_wait,
        mean_wait_interval=plain(answer.wait_interval),
        gain_with_any_fleet=ceiling if ceiling < inf else None,
        spreadsheet_agvs=rounded_up(spreadsheet_agvs(plant, total, flows)),
        availability=plant.availability,
        laps=lap.laps if lap else None,
        track_limit=track.limit if track else None,
        scenario=found.plant,
        question=question,
        found=found,
        peak=peak,
        lap=lap,
        track=track.proven if track else None,
        hurried=is_past(deadline),
    )


def sizing_of(question: Question, solver: Solver, also_shown: Collection[int] = ()) -> Sizing:
    """The solver's time limit is for all of it. `also_shown` are fleets that the curve of a purchase must have."""
    solver = question.solver(solver)
    solver.plan(question.scenario)  # which refuses wrong settings
    deadline = solver.deadline()
    warn_of_crowding(question.scenario, question.total)
    with warnings.catch_warnings():
        # Most designs are only tried, and the user never wrote them.
        warnings.filterwarnings("ignore", "station .* fewer places", LpagvWarning)
        return _sizing(question, solver, deadline, also_shown)
