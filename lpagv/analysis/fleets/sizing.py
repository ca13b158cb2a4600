"""How many AGVs a plant needs, and with costs, which fleet and buffers earn most."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from lpagv import progress
from lpagv.analysis.fleets.curing import Cure, blocks_against, with_blocks
from lpagv.analysis.fleets.earnings import Search, for_outputs, for_rates_and_costs, with_room
from lpagv.analysis.fleets.fleets import Fleets, name_of
from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.purchase import Found, Purchase, for_rates
from lpagv.analysis.fleets.question import Question, rounded_up
from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.deadline import is_past
from lpagv.errors import InputError, LimitError, LpagvWarning
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.simulation.pace import shared_trips
from lpagv.simulation.traffic.locks import Points
from lpagv.solving.any_fleet import Peak, bound_with_any_fleet, least_chargers, least_driving, peak_of
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.lap import Lap, lap_of
from lpagv.solving.flows.track import Track, TrackLimit
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_CURES = 3  # a larger fleet may find another lock


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Result):
    """What `size` returns."""

    recommended_agvs: int | None = None  # the fleet to buy. None without rates, or where no fleet is enough
    recommended_chargers: int | None = None
    recommended_policy: str | None = None
    recommended_mean_wait: float | None = None  # at the given demand
    margin: float | None = None  # the share more of the demand that it is enough for
    interval: float | None  # of its round
    worst_flow: Json | None = None
    purchase: Json | None = None  # what to buy, with spares and less what is owned, and its money
    one_down: Json | None = None  # the fleet that works while one AGV is out
    agvs: int  # the smallest fleet that is enough with no margin, or the one that the costs favour
    policy: str
    proven_least_agvs: int  # every smaller fleet is proven to miss the rates or the targets
    proven_least_chargers: int | None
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
    laps: float | None  # per unit time: those of the given timetable, or else those that the loads need
    track_limit: float | None  # the largest multiple of the rates and targets that any fleet could carry
    # Where AGVs lock on the floor: the points of each block that cures that. The other figures are with those blocks.
    missing_blocks: tuple[Points, ...] = ()
    bays: list[Json] | None = None  # to build beside the track, by place
    notes: tuple[str, ...] = ()  # `output` words them
    scenario: Scenario = field(repr=False)  # with the fleet `agvs` and the buffers found
    # The rest is for the package's own use.
    question: Question = field(repr=False)
    found: Found = field(repr=False)
    peak: Peak | None = field(repr=False)
    lap: Lap | None = field(repr=False)
    track: TrackLimit | None = field(repr=False)
    cure: Cure | None = field(default=None, repr=False)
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
    def bill(self) -> Bill | None:
        """For the package's own use: of the fleet to buy or, without rates, of the answer."""
        if not (self.found.purchase or (self.enough and not self.scenario.network.has_rates)):
            return None
        fleet = self.found.purchase.fleet if self.found.purchase else self.found.answer
        battery = self.scenario.network.battery
        return Bill(self.scenario, fleet.agvs, (fleet.chargers or battery.chargers) if battery else 0)

    @property
    def with_one_down(self) -> FleetRow | None:
        """For the package's own use: the fleet that then works."""
        if not ((bought := self.found.purchase) and self.bill):
            return None
        return bought.fleet if self.bill.standing_by else bought.one_fewer

    @property
    def curve(self) -> "DataFrame":
        """A row for each fleet size around the answer."""
        return frame(self.found.curve)

    @property
    def by_rule(self) -> "DataFrame":
        """The fleet that each controller would need, by the standard of `recommended_agvs`."""
        return frame(self.found.controllers, ("policy", "idle", "agvs", "mean_wait"))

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


def _found(
    question: Question, solver: Solver, flows: FlowOptimum | None, also_shown: Collection[int]
) -> Found:
    if flows and not question.uses_model(solver):
        least = question.least(-flows.value)
        progress.tell(f"The fleet is at least {least} (proven). Simulating to find what is enough.")
    if not (flows and question.scenario.network.has_rates):
        return for_outputs(Search(question, solver))
    if question.has_costs:
        return for_rates_and_costs(Fleets(question, flows, solver.deadline), solver)
    return for_rates(Fleets(question, flows, solver.deadline), also_shown)


def _with_purchase(sizing: Sizing) -> Sizing:
    sizing = replace(sizing, purchase=plain(sizing.bill))
    if not (bought := sizing.found.purchase):
        return sizing
    worst, down, traffic = (
        plain(bought.worst_flow),
        plain(sizing.with_one_down),
        bought.outcome.figures.traffic,
    )
    return replace(
        sizing,
        recommended_agvs=bought.fleet.agvs,
        recommended_chargers=bought.fleet.chargers,
        one_down=down
        and {key: down[key] for key in ("agvs", "enough", "falls_behind", "mean_wait", "on_time")},
        recommended_policy=name_of(bought.terms.controller),
        recommended_mean_wait=bought.fleet.mean_wait,
        margin=bought.terms.margin.share,
        interval=bought.fleet.interval,
        bays=plain([row for row in traffic.bays if row.bays]) if traffic and traffic.bays else None,
        worst_flow=worst
        and {key: worst[key] for key in ("from", "to", "priority", "mean_wait", "on_time") if key in worst},
    )


def _sizing(question: Question, solver: Solver, also_shown: Collection[int]) -> Sizing:
    plant, total = question.scenario, question.total
    ceiling_of = partial(bound_with_any_fleet, total=total, uses_model=question.uses_model(solver))
    ceiling, flows = ceiling_of(plant), least_driving(plant, total, solver.deadline)
    _refuse_the_unanswerable(question, ceiling)
    found = _found(question, solver, flows, also_shown)
    if found.plant.stations != plant.stations:
        ceiling = ceiling_of(found.plant)
    if found.goal == "rates" and ceiling < inf:
        found = replace(found, curve=[replace(row, upper_bound=ceiling) for row in found.curve])
    if not (answer := found.answer).evaluation:
        raise LimitError(
            f"{plant.name}: this policy has orders for {answer.agvs} AGVs, which are proven too few."
        )
    track, peak, lap = Track.of(plant, total, flows), peak_of(plant, total, flows), lap_of(plant, flows)
    limit = track.limit if track else None
    return Sizing(
        interval=found.plant.network.round_interval,
        agvs=answer.agvs,
        policy=name_of(found.controller),
        proven_least_agvs=found.least,
        proven_least_chargers=least_chargers(plant.network, -flows.value if flows else None),
        workload=-flows.value if flows else None,
        peak_workload=peak.workload if peak else None,
        working_time=plant.working_time,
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
        track_limit=limit.factor if limit else None,
        scenario=found.plant,
        question=question,
        found=found,
        peak=peak,
        lap=lap,
        track=limit,
        hurried=is_past(solver.deadline),
    )


def _cured(sizing: Sizing, solver: Solver, also_shown: Collection[int]) -> Sizing:
    """Where AGVs lock on the floor: the answer with the blocks that cure that, if any are found."""
    question, first, blocks = sizing.question, sizing.found.locked, tuple[Points, ...]()
    for _ in range(_MOST_CURES):
        locked = sizing.found.locked
        if not (first and locked and (blocks := blocks_against(locked, blocks, solver.deadline))):
            break
        try:
            cured = _sizing(
                replace(question, scenario=with_blocks(question.scenario, blocks)), solver, also_shown
            )
        except InfeasibleError:
            return replace(sizing, enough=False, missing_blocks=blocks, cure=Cure(first, is_too_slow=True))
        sizing = replace(cured, enough=False, missing_blocks=blocks, cure=Cure(first))
    return sizing


def sizing_of(question: Question, solver: Solver, also_shown: Collection[int] = ()) -> Sizing:
    """`also_shown` are fleets that the curve of a purchase must have."""
    solver = question.solver(solver)
    solver.plan(question.scenario)  # which refuses a plant that is too large
    with warnings.catch_warnings():
        # Most designs are only tried, and the user never wrote them.
        warnings.filterwarnings("ignore", "station .* fewer places", LpagvWarning)
        if question.place_cost:
            plant = with_room(question.scenario, question.total, uses_model=question.uses_model(solver))
            question = replace(question, scenario=plant)
        return _with_purchase(_cured(_sizing(question, solver, also_shown), solver, also_shown))
