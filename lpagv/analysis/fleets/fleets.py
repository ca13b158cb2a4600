"""The fleets of one plant whose loads come at given rates, each evaluated once, with a margin and without."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cache, partial
from math import ceil, floor, inf, log10
from typing import Any, NamedTuple

from lpagv import progress
from lpagv.analysis.fleets.question import Question, rounded_up
from lpagv.analysis.fleets.smallest import FleetRow, Searched, fewest_chargers, smallest
from lpagv.deadline import check_time
from lpagv.errors import LimitError, LpagvWarning
from lpagv.model.targets import Targets
from lpagv.plant.changing import round_as_driven
from lpagv.plant.resolving.traffic import PARK
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.plant.variants import with_its_track
from lpagv.policies.controller import Controller
from lpagv.simulation.traffic.locks import unguarded_stretches
from lpagv.solving import evaluation
from lpagv.solving.any_fleet import least_chargers, least_fleet, needs_slack
from lpagv.solving.evaluation import Saturation, first_outcome
from lpagv.solving.flows.driving import Laps
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.optimum import Limit
from lpagv.solving.outcome import Outcome
from lpagv.solving.standard import Service, Verdict

_MOST_USE = 0.98  # of a machine, where times vary. Nearer to 100%, its queue would not settle in any run
_ROUNDING = 1e-6
_STEPS = 1000  # a margin that is cut is rounded down to thousandths

OURS = "described"  # the name under which `simulate` and `decide` run our policy
_SLACKS = (1.02, 1.06, 1.12, 1.25)  # the intervals tried, over the shortest that a fleet could keep
# For a fleet that fails: times the usual width of intervals, and times the usual budget.
_ROUGH, _ROUGH_BUDGET = 5, 0.03


class Margin(NamedTuple):
    share: float
    cut_by: Limit | None = None  # what leaves no room for more, by the flow LP
    use: float = 0.0  # the share of that which the demand takes, with this margin


class Setup(NamedTuple):
    """What is chosen along with a fleet. None leaves it as the plant has it."""

    interval: float | None = None  # of a round
    chargers: int | None = None


def at_demand(plant: Scenario, factor: float, agvs: int | None = None, **changes: Any) -> Scenario:
    with warnings.catch_warnings(action="ignore", category=LpagvWarning):  # the user never wrote this plant
        return replace(plant, demand_factor=plant.demand_factor * factor, agvs=agvs or plant.agvs, **changes)


def possible_margin(plant: Scenario, total: float | None, asked: float) -> Margin:
    """As much of it as the flow LP lets the machines, the buffers, the timetable, the zones and the chargers take."""
    if (tracked := with_its_track(plant)) is not plant:
        return min(_margin_of(plant, total, asked), _margin_of(tracked, total, asked), key=lambda m: m.share)
    return _margin_of(plant, total, asked)


def _margin_of(plant: Scenario, total: float | None, asked: float) -> Margin:
    if not asked or not (plant.stations or plant.battery or plant.round or plant.network.has_zones):
        return Margin(asked)
    most_use = _MOST_USE if needs_slack(plant.network) else 1.0
    tried = (1 + asked) / most_use
    reach = FlowLp(at_demand(plant, tried), total and total * tried).reach(inf, with_rates=True)
    if reach.value > 1 - _ROUNDING:
        return Margin(asked)
    factor = reach.value * (1 + asked)
    share = max(floor((factor - 1) * _STEPS) / _STEPS, 0.0)
    return Margin(share, reach.bottleneck, most_use * (1 + share) / factor)


def name_of(controller: Controller | None) -> str:
    return controller.name if controller else OURS


class Terms(NamedTuple):
    """What a fleet is held to."""

    controller: Controller | None  # None for our policy
    service: Service
    margin: Margin

    @property
    def without_margin(self) -> "Terms":
        return self._replace(margin=Margin(0.0))

    @property
    def demand(self) -> float:
        """As a multiple of the given one."""
        return 1 + self.margin.share

    def finds_chargers(self, plant: Scenario) -> bool:
        """Whether their number is left to the search. A table has orders for only one."""
        is_table = self.controller and self.controller.only_fleet
        return bool(plant.battery and not plant.battery.chargers and not is_table)


def _intervals(plant: Scenario, flows: FlowOptimum, demand: float) -> list[float]:
    """For a round: rounded up to two digits, in seconds where the plant has a unit."""
    network, battery = plant.network, plant.network.battery
    assert network.round
    laps, driving = Laps(network, network.round), float(plant.agvs)
    if battery:
        driving /= 1 + battery.charge_time / battery.runtime
    driving -= demand * float(flows.loads @ laps.load_times)
    if driving <= 0 or plant.agvs < rounded_up(demand * -flows.value):
        return []
    seconds, intervals = SECONDS.get(plant.time_unit or "", 1), []
    for slack in _SLACKS:
        interval = slack * float(laps.move_times[0] / driving) * seconds
        step = 10.0 ** floor(log10(interval) - 1)
        intervals.append(float(f"{ceil(interval / step) * step:.2g}") / seconds)
    return list(dict.fromkeys(intervals))


class Fleets:
    """`flows` are those of the plant's workload. Past the deadline, a fleet that has no verdict raises `LimitError`."""

    def __init__(self, question: Question, flows: FlowOptimum, deadline: float) -> None:
        self.question, self.flows, self.deadline = question, flows, deadline
        self.plant, self.workload = question.scenario, -flows.value
        self.first, self.trial = cache(self._first), cache(self._trial)
        self.interval, self.setup = cache(self._interval), cache(self._setup)
        self.workload_at, self.measured_with = cache(self._workload_at), cache(self._measured_with)
        self.smallest = cache(self._smallest)

    def _about(self, agvs: int, controller: Controller | None, demand: float) -> AbstractContextManager[None]:
        more = f", with {demand - 1:.0%} more demand" if demand != 1 else ""
        return progress.about(f"Trying a fleet of {agvs} under {name_of(controller)}{more}")

    def _first(self, agvs: int, controller: Controller | None, demand: float, setup: Setup) -> Outcome:
        check_time(self.deadline, "The search")
        question, changes = self.question, dict[str, Any]()
        if setup.interval and (driven := round_as_driven(self.plant.network)):
            changes["round"] = replace(driven, interval=setup.interval)
        if setup.chargers and self.plant.battery:
            changes["battery"] = replace(self.plant.battery, chargers=setup.chargers)
        if controller and controller.parks:
            changes["idle"] = PARK
        plant = at_demand(self.plant, demand, agvs, **changes)
        targets = Targets.of(plant, question.total and question.total * demand)
        with self._about(agvs, controller, demand):
            if controller:
                return first_outcome(plant, targets, controller, self.deadline)
            from lpagv.solving.tuning.search import Contest

            thorough, service = question.is_policy_given, question.service
            return Contest(plant, targets, self.deadline, thorough=thorough, service=service).first_runs()[0]

    def _interval(self, agvs: int, terms: Terms, demand: float) -> float | None:
        """Trains that leave at will bunch. So a round with no timetable gets the one that does best in first runs."""
        if not self.plant.round or self.plant.round.interval:
            return None

        def badness(interval: float) -> tuple[float, float]:
            outcome = self.first(agvs, terms.controller, demand, Setup(interval))
            return Verdict.of(outcome, terms.service).shortfall, outcome.wait_so_far or 0.0

        return min(_intervals(self.plant.with_agvs(agvs), self.flows, demand), key=badness, default=None)

    def _trial(self, agvs: int, terms: Terms, demand: float, setup: Setup, hasty: bool) -> FleetRow:
        """Until the verdict is clear. A hasty one makes only the first runs, and takes doubt for a no."""
        outcome = self.first(agvs, terms.controller, demand, setup)
        with self._about(agvs, terms.controller, demand):
            outcome = evaluation.lengthened(
                outcome,
                lambda found: hasty or Verdict.of(found, terms.service).is_clear,
                deadline=self.deadline,
            )
        if outcome.hurried:
            check_time(self.deadline, "The search")
        row = FleetRow.simulated(outcome, terms.service)
        assert row.verdict
        return replace(row, enough=False) if hasty and not row.verdict.is_clear else row

    def _judged_with(self, agvs: int, terms: Terms, setup: Setup, hasty: bool) -> FleetRow:
        """The runs that decide: those with the margin, unless the fleet fails only without it."""
        with_margin = self.trial(agvs, terms.without_margin, terms.demand, setup, hasty)
        if (
            with_margin.enough
            and not (plain := self.trial(agvs, terms.without_margin, 1.0, setup, hasty)).enough
        ):
            return plain
        return with_margin

    def _setup(self, agvs: int, terms: Terms, hasty: bool) -> Setup:
        """With the fewest chargers that are enough, or else those that come nearest."""
        interval = self.interval(agvs, terms.without_margin, terms.demand)
        if not terms.finds_chargers(self.plant):
            return Setup(interval)
        chargers = fewest_chargers(
            lambda chargers: self._judged_with(agvs, terms, Setup(interval, chargers), hasty),
            min(self.least_chargers(terms), agvs),
            agvs,
        )
        return Setup(interval, chargers)

    def judged(self, agvs: int, terms: Terms, *, hasty: bool = False) -> FleetRow:
        return self._judged_with(agvs, terms, self.setup(agvs, terms, hasty), hasty)

    def _workload_at(self, demand: float) -> float:
        if not self.plant.network.round_interval:
            return self.workload * demand
        total = self.question.total  # the laps of a timetable do not grow with the demand
        return -FlowLp(at_demand(self.plant, demand), total and total * demand).workload().value

    def least(self, terms: Terms) -> int:
        """All smaller fleets are proven to fall short."""
        network, with_margin = self.plant.network, self.workload_at(terms.demand)
        if network.round and not network.round_interval:
            with_margin *= network.overtime  # it is to get a timetable, and no lap can wait for closed time
        return max(self.question.least(self.workload), least_fleet(network, with_margin))

    def least_chargers(self, terms: Terms) -> int:
        """Fewer are proven to fall short."""
        return least_chargers(self.plant.network, self.workload_at(terms.demand)) or 1

    def _smallest(self, terms: Terms, guess: int | None = None) -> Searched:
        controller, network, least = terms.controller, self.plant.network, self.least(terms)
        if controller and (only := controller.only_fleet):
            row = self.judged(only, terms)
            return Searched({only: replace(row, enough=row.enough and only >= least)})
        if guess is None:
            loads, is_fifo = self.flows.loads * terms.demand, controller and controller.is_fifo
            guess = ceil(self.workload * terms.demand)
            if is_fifo and not network.has_tours:
                guess = Saturation.of(network, loads).fleet
        search: Callable[..., Searched] = partial(
            smallest, least=least, guess=guess, is_crowded=network.has_zones, deadline=self.deadline
        )
        seen = Searched({})
        if self.deadline < inf and controller:  # to have an answer before a close call takes the time
            seen = search(partial(self.judged, terms=terms, hasty=True))
        found = search(partial(self.judged, terms=terms))
        if found.is_cut_short and seen.agvs:
            return replace(found, rows={seen.agvs: seen.rows[seen.agvs]} | found.rows)
        if found.agvs and (locked := self._locked(found.agvs, terms)):
            return replace(found, rows=found.rows | {found.agvs: FleetRow.simulated(locked, terms.service)})
        return found

    def _locked(self, agvs: int, terms: Terms) -> Outcome | None:
        """A lock can be too rare for the runs that judge the waits. So longer ones follow where one may come."""
        if not ((floor := self.plant.network.floor) and floor.is_opentcs and agvs > 1):
            return None
        with suppress(LimitError):  # as far as the time allows
            outcome = self.measured(agvs, terms).outcome
            assert outcome
            if not outcome.runs.locks and unguarded_stretches(outcome.scenario.network):
                factor = max(evaluation.affordable_factor(outcome, evaluation.BUDGET), 1)
                with self._about(agvs, terms.controller, 1.0):
                    outcome = outcome.under_design(outcome.design.scaled(factor), self.deadline)
            return outcome if outcome.runs.locks else None
        return None

    def measured(self, agvs: int, terms: Terms) -> FleetRow:
        """At the given demand, with the setup for the margin of these terms."""
        try:
            setup = self.setup(agvs, terms, False)
        except LimitError:  # the search may have made only hasty trials
            setup = self.setup(agvs, terms, True)
        return self.measured_with(agvs, terms.without_margin, setup)

    def _measured_with(self, agvs: int, terms: Terms, setup: Setup) -> FleetRow:
        """For terms with no margin. A fleet that is enough is measured well, and any other roughly."""
        try:
            trial = self.trial(agvs, terms, 1.0, setup, False)
        except LimitError:
            trial = self.trial(agvs, terms, 1.0, setup, True)
        assert trial.outcome
        lengthened = partial(evaluation.lengthened, trial.outcome, deadline=self.deadline)
        with self._about(agvs, terms.controller, 1.0):
            if trial.enough:
                outcome = lengthened()
            else:
                outcome = lengthened(
                    lambda found: found.runs.settled and evaluation.imprecision(found) < _ROUGH,
                    budget=_ROUGH_BUDGET * evaluation.BUDGET,
                )
        return replace(
            FleetRow.simulated(outcome, terms.service),
            enough=trial.enough and agvs >= self.least(terms) and not outcome.runs.locks,
            net_gain=outcome.gain - self.question.cost(outcome.scenario),
        )
