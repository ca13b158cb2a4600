"""How much demand a given fleet is enough for: `size` asked the other way round."""

from dataclasses import dataclass, field, replace
from math import inf, sqrt
from typing import Any

from lpagv.analysis.fleets.asked import HEADROOM_OPTIONS, Asked
from lpagv.analysis.fleets.fleets import Fleets, Setup, Terms, at_demand, name_of
from lpagv.analysis.fleets.purchase import purchase_of
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.deadline import is_past
from lpagv.errors import InputError, LimitError
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.plant.schema import spelling_out
from lpagv.plant.units import SECONDS
from lpagv.solving.any_fleet import least_driving
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.optimum import Limit
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, Row

_PRECISION = 1.02  # the factor between the demand that is given, and one at which the fleet is not enough
_LEAST_SHARE = 0.01  # of the proven most. A fleet that fails with less lacks something other than AGVs
_WITH_ROOM = 0.8  # of what any fleet could carry


@dataclass(frozen=True, eq=False, kw_only=True)
class Headroom(Result, Row):
    """What `headroom` returns."""

    agvs: int
    chargers: int | None
    policy: str
    demand_factor: float | None  # the largest multiple of the demand that it is enough for, if any
    loads_per_hour: float | None  # that demand
    mean_wait: float | None  # at that demand
    interval: float | None  # of its round, at that demand
    proven_most: float  # the multiple that no controller can pass
    is_cut_short: bool  # by the time limit, so that it may be enough for more
    # The rest is for the package's own use.
    scenario: Scenario = field(repr=False)
    question: Question = field(repr=False)
    terms: Terms = field(repr=False)
    beyond: FleetRow | None = field(repr=False)  # at the least demand that it was seen to fail at
    bottleneck: Limit = field(repr=False)  # at the proven most

    def to_dict(self) -> Json:
        """What `headroom --json` prints."""
        return {"format": JSON_FORMAT, **Row.to_dict(self)}


@dataclass
class _Bracket:
    """The fleet is enough at the demand `low`, and not above `high`."""

    low: float
    high: float
    within: FleetRow | None = None
    beyond: FleetRow | None = None

    def narrow(self, fleets: Fleets, agvs: int, terms: Terms, chargers: int | None) -> None:
        least, most_use = _LEAST_SHARE * self.high, fleets.question.max_utilisation or inf
        while self.high > max(_PRECISION * self.low, least):
            demand = sqrt(self.low * self.high) if self.low else self.high / 2
            if most_use < inf and fleets.workload_at(demand) > most_use * agvs:
                self.high, self.beyond = demand, None
                continue
            setup = Setup(fleets.interval(agvs, terms, demand), chargers)
            if (row := fleets.trial(agvs, terms, demand, setup, False)).enough:
                self.low, self.within = demand, row
            else:
                self.high, self.beyond = demand, row


def _headroom(fleets: Fleets, plant: Scenario, terms: Terms, *, at_least: float = 0.0) -> Headroom:
    """`plant` has the fleet and the user's demand. That of `fleets` may be lower."""
    scale, agvs, battery = fleets.plant.demand_factor / plant.demand_factor, plant.agvs, plant.network.battery
    total, chargers = fleets.question.total, battery.chargers if battery else None
    most = FlowLp(plant, total and total / scale, timetable=False).most_demand(agvs)
    bracket, is_cut_short = _Bracket(at_least, most.value / scale), False
    try:
        bracket.narrow(fleets, agvs, terms.without_margin, plant.battery.chargers if plant.battery else None)
    except LimitError:
        if not (is_past(fleets.deadline) and bracket.low):
            raise
        is_cut_short = True
    loads, within = bracket.low * float(fleets.flows.loads.sum()), bracket.within
    return Headroom(
        agvs=agvs,
        chargers=chargers,
        policy=name_of(terms.controller),
        demand_factor=bracket.low * scale or None,
        loads_per_hour=loads * SECONDS["h"] / SECONDS[plant.time_unit] if loads and plant.time_unit else None,
        mean_wait=within.mean_wait if within else None,
        interval=within.interval if within else None,
        proven_most=most.value,
        is_cut_short=is_cut_short,
        scenario=plant,
        question=fleets.question,
        terms=terms,
        beyond=bracket.beyond,
        bottleneck=most.bottleneck,
    )


def headroom_of_purchase(sizing: Sizing, deadline: float) -> Headroom | None:
    """Of the fleet to buy, with its chargers."""
    question, bought = sizing.question, sizing.to_buy
    if not (bought and (flows := least_driving(question.scenario, question.total))):
        return None
    plant = at_demand(question.scenario, 1.0, bought.fleet.agvs, battery=bought.outcome.scenario.battery)
    return _headroom(Fleets(question, flows, deadline), plant, bought.terms, at_least=bought.terms.demand)


def _within_reach(question: Question) -> Question:
    """Where no fleet could carry the demand, or hardly, the limits of `size` are taken at a lower one."""
    plant, total = question.scenario, question.total
    scale = _WITH_ROOM * FlowLp(plant, total, timetable=False).most_demand(inf).value
    if scale >= 1:
        return question
    return replace(question, scenario=at_demand(plant, scale), total=total and total * scale)


@spelling_out(HEADROOM_OPTIONS)
def headroom(scenario: Scenario, *, time_limit: float | None = None, **options: Any) -> Headroom:
    """The largest multiple of the demand at which the scenario's fleet is enough, by the limits of `size`.

    Args:
        scenario: The plant, with its fleet. Its chargers are those given, else those owned, else one for each AGV.
        time_limit: In seconds. Then the answer is the largest demand at which the fleet was seen to be enough.
        **options: The limits and the controller.

    Returns:
        That multiple to 2%, its loads per hour, and the multiple that no controller can pass.

    Raises:
        InputError: An argument is wrong, or no loads come at given rates.
        LimitError: The time ran out.

    Example:
        >>> shop = lpagv.load("scenarios/data/shop.toml", agvs=6)
        >>> round(lpagv.headroom(shop).proven_most, 2)
        1.66
    """
    if unknown := options.keys() - HEADROOM_OPTIONS.keys():
        raise TypeError(f"headroom() got an unexpected keyword argument {min(unknown)!r}")
    check_scenario(scenario)
    if scenario.battery and scenario.owned_chargers and not scenario.battery.chargers:
        scenario = scenario.with_battery(chargers=scenario.owned_chargers)
    asked, deadline = Question.of(scenario, Asked(**options)), Solver(time_limit=time_limit).deadline
    question = _within_reach(asked) if asked.scenario.network.has_rates else None
    if not (question and (flows := least_driving(question.scenario, question.total))):
        raise InputError(
            f"{scenario.name}: no loads come at a given rate, so there is no demand to multiply. lpagv solve says "
            "what this fleet can make."
        )
    fleets = Fleets(question, flows, deadline)
    try:
        _, terms = purchase_of(fleets)  # whose controller and limits may have had to give way
        return _headroom(fleets, asked.scenario, terms)
    except LimitError:
        if not is_past(deadline):
            raise
        raise LimitError(
            "The time ran out before this fleet was seen to be enough. Raise --time-limit."
        ) from None
