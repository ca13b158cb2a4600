"""The fleets of one plant whose loads come at given rates, each evaluated once, with a margin and without."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, partial
from math import ceil, floor, inf, log10
from typing import NamedTuple

from lpagv import progress
from lpagv.analysis.fleets.question import Question, rounded_up
from lpagv.analysis.fleets.smallest import FleetRow, Searched, smallest
from lpagv.deadline import check_time
from lpagv.errors import LimitError, LpagvWarning
from lpagv.model.targets import Targets
from lpagv.plant.changing import round_as_driven
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.policies.controller import Controller
from lpagv.solving import evaluation
from lpagv.solving.any_fleet import least_fleet, needs_slack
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


def at_demand(plant: Scenario, factor: float, agvs: int | None = None) -> Scenario:
    with warnings.catch_warnings(action="ignore", category=LpagvWarning):  # the user never wrote this plant
        return replace(plant, demand_factor=plant.demand_factor * factor, agvs=agvs or plant.agvs)


def possible_margin(plant: Scenario, total: float | None, asked: float) -> Margin:
    """As much of it as the flow LP lets the machines, the buffers, the timetable, the zones and the chargers take."""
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
        self.interval, self.measured = cache(self._interval), cache(self._measured)
        self.smallest = cache(self._smallest)

    def _about(self, agvs: int, controller: Controller | None, demand: float) -> AbstractContextManager[None]:
        more = f", with {demand - 1:.0%} more demand" if demand != 1 else ""
        return progress.about(f"Trying a fleet of {agvs} under {name_of(controller)}{more}")

    def _first(
        self, agvs: int, controller: Controller | None, demand: float, interval: float | None
    ) -> Outcome:
        check_time(self.deadline, "The search")
        plant, question = at_demand(self.plant, demand, agvs), self.question
        if interval and (driven := round_as_driven(self.plant.network)):
            plant = replace(plant, round=replace(driven, interval=interval))
        targets = Targets.of(plant, question.total and question.total * demand)
        with self._about(agvs, controller, demand):
            if controller:
                return first_outcome(plant, targets, controller, self.deadline)
            from lpagv.solving.tuning.search import Contest

            thorough, service = question.is_policy_given, question.service
            return Contest(plant, targets, self.deadline, thorough=thorough, service=service).first_runs()[0]

    def _interval(self, agvs: int, terms: Terms) -> float | None:
        """Trains that leave at will bunch. So a round with no timetable gets the one that does best in first runs."""
        if not self.plant.round or self.plant.round.interval:
            return None
        demand = 1 + terms.margin.share

        def badness(interval: float) -> tuple[float, float]:
            outcome = self.first(agvs, terms.controller, demand, interval)
            return Verdict.of(outcome, terms.service).shortfall, outcome.wait_so_far or 0.0

        return min(_intervals(self.plant.with_agvs(agvs), self.flows, demand), key=badness, default=None)

    def _trial(self, agvs: int, terms: Terms, demand: float, interval: float | None, hasty: bool) -> FleetRow:
        """Until the verdict is clear. A hasty one makes only the first runs, and takes doubt for a no."""
        outcome = self.first(agvs, terms.controller, demand, interval)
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

    def judged(self, agvs: int, terms: Terms, *, hasty: bool = False) -> FleetRow:
        """The runs that decide: those with the margin, unless the fleet fails only without it."""
        interval, bare = self.interval(agvs, terms), terms.without_margin
        with_margin = self.trial(agvs, bare, 1 + terms.margin.share, interval, hasty)
        if with_margin.enough and not (plain := self.trial(agvs, bare, 1.0, interval, hasty)).enough:
            return plain
        return with_margin

    def least(self, terms: Terms) -> int:
        """All smaller fleets are proven to fall short."""
        demand, workload, total = 1 + terms.margin.share, self.workload, self.question.total
        with_margin = workload * demand
        if self.plant.network.round_interval:  # its laps do not grow with the demand
            with_margin = -FlowLp(at_demand(self.plant, demand), total and total * demand).workload().value
        elif self.plant.round:  # it is to get a timetable, and no lap of that can wait for closed time
            with_margin *= self.plant.network.overtime
        return max(self.question.least(workload), least_fleet(self.plant.network, with_margin))

    def _smallest(self, terms: Terms, guess: int | None = None) -> Searched:
        controller, network, least = terms.controller, self.plant.network, self.least(terms)
        if controller and (only := controller.only_fleet):
            row = self.judged(only, terms)
            return Searched({only: replace(row, enough=row.enough and only >= least)})
        if guess is None:
            loads, is_fifo = self.flows.loads * (1 + terms.margin.share), controller and controller.is_fifo
            guess = ceil(self.workload * (1 + terms.margin.share))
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
        return found

    def _measured(self, agvs: int, terms: Terms, margin: Margin) -> FleetRow:
        """At the given demand, and on a round with the interval for that margin.

        The figures of a fleet that is enough are known well, and those of others roughly.
        """
        interval = self.interval(agvs, terms._replace(margin=margin))
        try:
            trial = self.trial(agvs, terms.without_margin, 1.0, interval, False)
        except LimitError:  # the search may have made a hasty one
            trial = self.trial(agvs, terms.without_margin, 1.0, interval, True)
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
            enough=trial.enough and agvs >= self.least(terms.without_margin),
            net_gain=outcome.gain - self.question.cost(outcome.scenario),
        )
