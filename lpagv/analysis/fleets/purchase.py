"""The fleet to buy, for a plant whose loads come at given rates."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from math import ceil, inf

from lpagv.analysis.fleets.fleets import Fleets, Margin, Setup, Terms, name_of, possible_margin
from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.smallest import FleetRow, Searched
from lpagv.errors import LimitError
from lpagv.model.rows import FlowRow
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.rules import rule_names
from lpagv.simulation.traffic.locks import unguarded_stretches
from lpagv.solving.evaluation import lengthened
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.lap import Lap
from lpagv.solving.outcome import Outcome
from lpagv.solving.standard import Service
from lpagv.tables import Row, optional

USUAL_RULES = ("fifo", "nearest")  # most controllers do the first as delivered
# For each rule, what an openTCS kernel needs besides its defaults.
_BY_COSTS = "defaultdispatcher.{}CandidatePriorities = BY_INITIAL_ROUTING_COSTS"
_KERNEL_RULES = {
    "first-idle": [],
    "fifo": [_BY_COSTS.format("vehicle")],
    "nearest": [_BY_COSTS.format("vehicle"), _BY_COSTS.format("order")],
}
_KERNEL_PARKS = "defaultdispatcher.parkIdleVehicles = true"
_MOST_FOR_FEWER_CHARGERS = 2  # times the smallest fleet. It ends that search where AGVs cost nothing
_CYCLES_OF_WAIT = 2  # the limit on the mean wait, where the user gives none
_NEAR_SHORTEST = 1.2  # where no fleet meets that, the limit is this many times the shortest wait seen


@dataclass(frozen=True, kw_only=True)
class ControllerRow(Row):
    policy: str
    idle: str  # "stay", "park" or a place
    agvs: int | None  # None where no fleet tried is enough
    mean_wait: float | None
    chargers: int | None = optional()
    kernel_settings: list[str] | None = optional()  # under openTCS control, where its kernel has this rule
    controller: Controller | None = field(repr=False)
    searched: Searched = field(repr=False)
    fleet: FleetRow | None = field(repr=False)  # at the given demand


@dataclass(frozen=True, eq=False, kw_only=True)
class Purchase:
    terms: Terms
    searched: Searched  # under those terms
    fleet: FleetRow  # the one to buy, at the given demand
    one_fewer: FleetRow | None = None  # the same with an AGV down, as far as the time allowed
    usual_wait: float | None  # the default limit, where that applies. The terms may have a longer one
    failed: tuple[tuple[Terms, Searched], ...]  # what was tried before

    @property
    def first_controller(self) -> Controller | None:
        """The given or the usual one. It differs from that of the terms where no fleet was enough under it."""
        return self.failed[0][0].controller if self.failed else self.terms.controller

    @property
    def outcome(self) -> Outcome:
        assert self.fleet.outcome
        return self.fleet.outcome

    @property
    def worst_flow(self) -> FlowRow | None:
        """The one that is latest, or with no late loads, the one that waits longest."""

        def badness(flow: FlowRow) -> tuple[float, float]:
            on_time = flow.deliveries.on_time if flow.deliveries else None
            return 0.0 if on_time is None else 1 - on_time, flow.mean_wait or 0.0

        timed = [flow for flow in self.outcome.figures.flows if flow.mean_wait is not None]
        return max(timed, key=badness, default=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    goal: str
    plant: Scenario  # with the answer's fleet and buffers
    answer: FleetRow
    curve: list[FleetRow]
    least: int  # proven
    controller: Controller | None
    service: Service
    exhaustive: bool = True  # a bound has ruled out every fleet that was skipped
    purchase: Purchase | None = None
    controllers: tuple[ControllerRow, ...] = ()

    @property
    def locked(self) -> Outcome | None:
        """Runs that locked on the floor, and so leave no fleet to rely on."""
        if self.purchase:
            return None
        searches = [row.searched for row in self.controllers]
        searches.append(Searched({row.agvs: row for row in self.curve if row.agvs <= self.answer.agvs}))
        return next(filter(None, (searched.locked for searched in searches)), None)


def _could_park(plant: Scenario) -> bool:
    """Whether idle AGVs stay on the track by default, although there are parking points."""
    floor = plant.network.floor
    return bool(floor and floor.parking and not (floor.parks or plant.idle or plant.round))


def usual_rules(question: Question) -> list[Controller]:
    """On an openTCS plan, that kernel as it is shipped comes first."""
    plant, names = question.scenario, rule_names(question.scenario)
    rules = [Controller(name, name, question.guarded, _could_park(plant)) for name in USUAL_RULES]
    if plant.floor_plan and plant.floor_plan.is_opentcs:
        rules.insert(0, Controller("first-idle", "first-idle", question.guarded))
    return [rule for rule in rules if rule.name in names]


def _controllers(question: Question) -> list[Controller | None]:
    """In the order in which they give way. An openTCS kernel cannot follow our policy."""
    floor, given = question.scenario.network.floor, question.controller
    if not question.is_policy_given:
        return [*usual_rules(question), *[None] * (not (floor and floor.is_opentcs))]
    return [given, replace(given, parks=True)] if given and _could_park(question.scenario) else [given]


def usual_wait(fleets: Fleets) -> float | None:
    """Twice the workload with one load a trip, per load. Only a limit that the user puts in its place drops it."""
    plant, flows, question = fleets.plant, fleets.flows, fleets.question
    if question.service.max_wait or plant.due or not (plant.network.has_waits and flows.loads.any()):
        return None
    if plant.round:
        # A steady round needs none. But trains that carry only a day's mean would leave its peak for the night.
        lap = max(Lap.of(plant.network, flows.loads).time, plant.round.interval or 0)
        return _CYCLES_OF_WAIT * lap if plant.day or plant.orders else None
    if plant.capacity > 1:
        flows = FlowLp(replace(plant, capacity=1), question.total, agvs_alone=True).workload()
    return _CYCLES_OF_WAIT * -flows.value / float(flows.loads.sum())


def _with_longer_wait(fleets: Fleets, terms: Terms) -> Terms | None:
    """A limit that the user never gave must not leave them with no fleet."""
    tried = fleets.smallest(terms).rows.values()
    waits = {
        row.agvs: row.outcome.wait_so_far
        for row in tried
        if row.outcome and not row.outcome.runs.falls_behind
    }
    best = min(waits, key=lambda agvs: waits[agvs] or inf, default=None)
    if not best or (waits[best] or 0) <= (terms.service.max_wait or 0):
        return None
    # Its runs ended as soon as they were over the limit, which may be long before they settle.
    row = fleets.judged(best, terms._replace(service=replace(terms.service, max_wait=None)))
    if not (row.outcome and row.mean_wait):
        return None
    shortest = lengthened(row.outcome, deadline=fleets.deadline).mean_wait or row.mean_wait
    return terms._replace(service=replace(terms.service, max_wait=_NEAR_SHORTEST * shortest))


def _searches(fleets: Fleets, wait: float | None) -> Iterator[tuple[Terms, Searched]]:
    """All that is tried, in order. The controller gives way first, then the default limit, and the margin last."""
    question = fleets.question
    service = replace(question.service, max_wait=wait or question.service.max_wait)
    possible = possible_margin(fleets.plant, question.total, question.margin)
    controllers = _controllers(question)
    for margin in [possible, Margin(possible.share / 2), Margin(0.0)] if possible.share else [possible]:
        usual = [Terms(controller, service, margin) for controller in controllers]
        eased = (_with_longer_wait(fleets, terms) for terms in usual if wait)
        yield from ((terms, fleets.smallest(terms)) for terms in chain(usual, eased) if terms)


def _cheapest(fleets: Fleets, terms: Terms, smallest: int) -> int:
    """The fleet with the lowest investment. A larger one may need so many fewer chargers that it costs less."""
    if not (fleets.plant.costs and terms.finds_chargers(fleets.plant)) or fleets.smallest(terms).is_cut_short:
        return smallest

    def investment(agvs: int) -> float:
        row = fleets.judged(agvs, terms)
        return Bill(fleets.plant, agvs, row.chargers or 0).investment if row.enough else inf

    best, least = smallest, fleets.least_chargers(terms)
    with suppress(LimitError):  # as far as the time allows
        for agvs in range(smallest + 1, min(_MOST_FOR_FEWER_CHARGERS * smallest, MAX_AGVS) + 1):
            if Bill(fleets.plant, agvs, least).investment >= investment(best):
                break
            best = min(best, agvs, key=investment)
    return best


def purchase_of(fleets: Fleets) -> tuple[Purchase | None, Terms]:
    """With the terms that it meets, or where no fleet is enough, with the first that were tried."""
    wait = usual_wait(fleets)
    failed: list[tuple[Terms, Searched]] = []
    for terms, searched in _searches(fleets, wait):
        if (locked := searched.locked) and (searched.agvs or unguarded_stretches(locked.scenario.network)):
            return None, terms  # another controller would only be luckier
        if searched.agvs:
            fleet = replace(
                fleets.measured(_cheapest(fleets, terms, searched.agvs), terms), holds_margin=True
            )
            bought = Purchase(
                terms=terms, searched=searched, fleet=fleet, usual_wait=wait, failed=tuple(failed)
            )
            if not (
                bought.outcome.runs.strands and _could_park(bought.outcome.scenario) and terms.controller
            ):
                return bought, terms
        elif searched.is_cut_short:
            raise LimitError("The time ran out before any fleet was seen to be enough. Raise --time-limit.")
        failed.append((terms, searched))
    return None, failed[0][0]


def _controller_row(fleets: Fleets, terms: Terms) -> ControllerRow:
    searched, network, controller = fleets.smallest(terms), fleets.plant.network, terms.controller
    idle = STAY if network.idle is None else network.places[network.idle]
    if network.floor and (network.floor.parks or (controller and controller.parks)):
        idle = PARK
    settings = None
    if (
        network.floor
        and network.floor.is_opentcs
        and controller
        and controller.source in tuple(_KERNEL_RULES)
    ):
        settings = [_KERNEL_PARKS] * (idle == PARK) + _KERNEL_RULES[controller.name]
    agvs = None if searched.locked else searched.agvs
    fleet = fleets.measured(_cheapest(fleets, terms, agvs), terms) if agvs else None
    return ControllerRow(
        policy=name_of(terms.controller),
        idle=idle,
        kernel_settings=settings,
        agvs=fleet.agvs if fleet else None,
        chargers=fleet.chargers if fleet else None,
        mean_wait=fleet.mean_wait if fleet else None,
        controller=terms.controller,
        searched=searched,
        fleet=fleet,
    )


def _with_chargers_bought(fleets: Fleets, bought: Purchase, agvs: int) -> FleetRow:
    """A smaller fleet at the given demand."""
    terms = bought.terms.without_margin
    chargers = bought.fleet.chargers if terms.finds_chargers(fleets.plant) else None
    return fleets.measured_with(agvs, terms, Setup(fleets.interval(agvs, terms, 1.0), chargers))


def _with_one_down(fleets: Fleets, bought: Purchase) -> Purchase:
    controller = bought.terms.controller
    if bought.fleet.agvs > 1 and not (controller and controller.only_fleet):
        with suppress(LimitError):
            return replace(bought, one_fewer=_with_chargers_bought(fleets, bought, bought.fleet.agvs - 1))
    return bought


def _row(fleets: Fleets, terms: Terms, bought: Purchase | None, agvs: int) -> FleetRow:
    """At the given demand. A fleet that holds the margin keeps the interval and the chargers for that."""
    buy = bought.fleet.agvs if bought else inf
    smallest = (bought and bought.searched.agvs) or inf
    holds_margin = agvs == buy or (agvs >= smallest and fleets.judged(agvs, terms).enough is True)
    row = fleets.measured(agvs, terms if holds_margin else terms.without_margin)
    if bought and agvs < buy and terms.finds_chargers(fleets.plant) and not holds_margin:
        as_bought = _with_chargers_bought(fleets, bought, agvs)
        row = as_bought if as_bought.enough or not row.enough else row  # so that one fleet has one wait
    if bought and bought.searched.is_cut_short and agvs < buy:
        return row
    return replace(row, holds_margin=holds_margin and not (row.outcome and row.outcome.runs.locks))


def for_rates(fleets: Fleets, also_shown: Collection[int] = ()) -> Found:
    """Where no fleet is enough, the answer is one that comes about as near as any."""
    bought, terms = purchase_of(fleets)
    if bought:
        around = bought.fleet.agvs
        bare = fleets.smallest(terms.without_margin, ceil(around / terms.demand))
        agvs = min(bare.agvs or around, around)
    elif (bare := fleets.smallest(terms.without_margin)).rows:
        agvs = around = bare.nearest
    else:
        raise LimitError(f"No fleet of up to {MAX_AGVS} AGVs is enough. Lower the rates or the targets.")
    answer, curve = _row(fleets, terms, bought, agvs), []
    assert answer.outcome
    controllers = dict.fromkeys([terms.controller, *usual_rules(fleets.question)])
    rows = tuple(_controller_row(fleets, terms._replace(controller=controller)) for controller in controllers)
    sizes = {agvs - 1, agvs, around - 1, around, around + 1, *also_shown}
    if bought and agvs == around:  # the smaller fleet may have no wait to show
        sizes.add(around + 2)
    if terms.controller and terms.controller.only_fleet:
        sizes = {agvs}
    for size in sorted(size for size in sizes if 0 < size <= MAX_AGVS):
        with suppress(LimitError):  # as far as the time allows
            curve.append(_row(fleets, terms, bought, size))
    return Found(
        goal="rates",
        plant=answer.outcome.scenario,
        answer=answer,
        curve=curve,
        least=fleets.question.least(fleets.workload),
        controller=terms.controller,
        service=terms.service,
        exhaustive=not bare.is_cut_short,
        purchase=bought and _with_one_down(fleets, bought),
        controllers=rows,
    )
