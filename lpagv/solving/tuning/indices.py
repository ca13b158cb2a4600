"""The index policy of a large star, and its tuning.

A station's index is the highest price of AGV time at which sending one still beats holding. We solve the station alone
for a grid of prices, by dense policy iteration on all of them at once, and interpolate where the advantage of a launch
changes sign. A discount too slight to matter keeps every policy's equations regular. A controller cannot see phases, so
the index is averaged over them.

Short trials then choose the lead, the threshold for waiting, and the targets' prices. The finalists and the simple
rules run on fresh, common random numbers.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from lpagv.arrays import Floats
from lpagv.deadline import check_time, share_of
from lpagv.errors import LimitError
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.parts import Station
from lpagv.plant.times import Time
from lpagv.policies.index import IndexPolicy, held_grid
from lpagv.policies.rules import FIRST_STAR_RULES, star_rule
from lpagv.simulation.confidence import interval
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.runs import Runs
from lpagv.solving.outcome import HURRIED_NOTE, Outcome
from lpagv.solving.plan import shape_alone
from lpagv.solving.solution import Solution
from lpagv.solving.star_lp import StarBound, StationAlone, star_stations
from lpagv.solving.tuning.search import SEARCH_SHARE, Contest

_PRICES = 48
_MOST_STATES = 200
_DISCOUNT = 1e-7  # of the slowest rate
_MOST_ROUNDS = 60
_ROUNDING = 1e-13  # of the largest value
_LEAST_TOP, _PAST_THE_TOP = 1e-9, 1.001  # the grid of prices must end above every index
_THREADS = ThreadpoolController()

INDEX = "index"
_FINALISTS = 4
_TRIAL_SEED = 1
_OTHER_LEADS = (0.1, 1.0)
_RESERVES = (0.2, 0.4, 0.6, 0.8, 1.0)  # as shares of a typical index
_TOP_PER_TYPICAL = 3  # an empty station's index is about this many times a typical one
_CLEAR_LEAD = 0.002  # of the gain

_PRICE_ROUNDS = 14
_FIRST_STEP = 0.1  # of what a part is worth
_AFTER_OVERSHOOTING, _AFTER_FALLING_SHORT = 0.5, 1.5  # factors on a price's step
_LEAST_WORTH = 1e-9


def _small_enough(station: Station, agvs: int) -> Station:
    """The index only ranks stations, so fewer phases, and then fewer places, will do where they must."""
    while count_states(shape_alone(station, agvs)) > _MOST_STATES:
        work, out, _ = station.times
        if work.phases > out.phases:
            station = replace(station, processing_time=Time(work.mean, work.phases * 3 // 4))
        elif out.phases > 1:
            station = replace(station, delivery_time=Time(out.mean, out.phases * 3 // 4))
        else:
            station = replace(station, buffer=station.buffer * 9 // 10)
    return station


def _advantages(alone: StationAlone, prices: Floats) -> Floats:
    """Per price and local state that can launch: the value of launching less that of holding."""
    size, can, (state, rate, target) = alone.states, alone.launching, alone.events
    leaving = np.bincount(state, rate, size) + _DISCOUNT * min(alone.model.rates.values())
    holding, launching = np.eye(size), np.eye(size)
    holding[state, target] = -rate / leaving[state]
    launching[can, alone.launched] = -1
    hold_earns = (alone.model.process.reward - np.outer(prices, alone.busy)) / leaving
    launch_earns = -prices[:, None] * alone.charge
    launches = np.zeros((len(prices), size), dtype=bool)
    launches[:, can] = True
    values, unsettled = np.zeros(launches.shape), np.ones(len(prices), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        system = np.where(launches[unsettled, :, None], launching, holding)
        earns = np.where(launches, launch_earns, hold_earns)[unsettled, :, None]
        values[unsettled] = np.linalg.solve(system, earns)[:, :, 0]
        advantage = (launch_earns - hold_earns + values @ (holding - launching).T)[:, can]
        flips = (advantage > 0) != launches[:, can]
        flips &= np.abs(advantage) > _ROUNDING * np.abs(values).max(axis=1, keepdims=True)
        if not (unsettled := flips.any(axis=1)).any():
            break
        launches[:, can] ^= flips
    return np.asarray(advantage)


def _crossings(advantages: Floats, prices: Floats, trip: float) -> Floats:
    """Where a launch loses even at price 0, the index is that loss per unit of AGV time."""
    last = np.where(advantages > 0, np.arange(len(prices))[:, None], 0).max(axis=0).clip(max=len(prices) - 2)
    here, there = (advantages[last + step, np.arange(len(last))] for step in (0, 1))
    share = np.divide(here, here - there, out=np.zeros(len(last)), where=here > there).clip(0, 1)
    crossing = prices[last] + share * (prices[last + 1] - prices[last])
    return np.asarray(np.where(here > 0, crossing, here / trip))


@lru_cache(maxsize=2000)
def index_table(station: Station, agvs: int, lead: float) -> Floats:
    """By stock and inbound AGVs, with minus infinity where there is no room.

    A station alone never waits for an AGV, so it orders too late. `lead` adds such a wait, as a share of the
    round trip, to the delivery time but not to the AGV time that is charged.
    """
    small = _small_enough(station, agvs)
    wait, out = lead * station.round_trip, small.delivery_time
    alone = StationAlone.of(
        replace(small, delivery_time=Time(out.mean + wait, out.phases)), agvs, with_returns=False
    )
    alone = replace(alone, charge=alone.charge - wait)
    # A lone part earns this per unit of AGV time. No launch is worth more, so it is the empty station's index.
    top = (station.reward - station.holding_cost * station.processing_time.mean) / station.round_trip
    prices = np.linspace(0, max(top, _LEAST_TOP) * _PAST_THE_TOP, _PRICES)
    # On systems this small, BLAS threads gain nothing, and on a busy machine they wait for each other.
    with _THREADS.limit(limits=1, user_api="blas"):
        advantages = _advantages(alone, prices)
    indices = np.minimum(_crossings(advantages, prices, station.round_trip), top)
    indices[0] = top
    space = alone.model.space
    blocks, parts = space.unrank(alone.launching)
    cells = space.axes[0].stock[parts[0]], space.fleet.inbound[0, blocks]
    held = held_grid(station.buffer, agvs)
    sums, counts = np.zeros((2, *held.shape))
    np.add.at(sums, cells, indices)
    np.add.at(counts, cells, 1)
    means = np.divide(sums, counts, out=np.full(held.shape, indices.min()), where=counts > 0)
    return np.where(held < station.buffer, means, -np.inf)


class _Setting(NamedTuple):
    prices: Floats  # of the targets
    reserve: float = 0.0  # the last AGV at home waits for an index above this, the next for half of it
    lead: float = 0.4  # see `index_table`


class _Trial(NamedTuple):
    merit: tuple[float, float]
    setting: _Setting
    policy: IndexPolicy


class _Tuner:
    def __init__(self, bound: StarBound, deadline: float) -> None:
        self.scenario, self.targets = bound.scenario, bound.targets
        self.relaxed, self.deadline = bound.relaxed, deadline
        self.design = Design.usual(self.scenario)
        self.weights = self.targets.weights[:, : len(self.scenario.stations)]
        self.tried: list[_Trial] = []  # the best first

    def policy(self, setting: _Setting) -> IndexPolicy:
        scenario = self.scenario
        indices = []
        for station, bonus in zip(star_stations(scenario), self.targets.bonus(setting.prices), strict=False):
            check_time(self.deadline, "The search")
            indices.append(
                index_table(replace(station, reward=station.reward + bonus), scenario.agvs, setting.lead)
            )
        thresholds = setting.reserve * 0.5 ** np.arange(-1.0, scenario.agvs)
        readable = np.vectorize(lambda value: float(f"{value:.6g}"))
        return IndexPolicy(
            PlantShape.of(scenario).observable, list(map(readable, indices)), readable(thresholds)
        )

    def shortfalls(self, runs: Runs, caution: float) -> Floats:
        """Per target, the share by which it is missed, after taking `caution` standard errors off."""
        reached = runs.throughputs @ self.weights.T / self.targets.least
        return np.asarray(
            1 - reached.mean(axis=0) + caution * reached.std(axis=0, ddof=1) / np.sqrt(len(reached))
        )

    def merit(self, runs: Runs, caution: float = 0.0) -> tuple[float, float]:
        """The targets come first, and then the gain."""
        return -float(np.maximum(self.shortfalls(runs, caution), 0).sum()), runs.gain

    def meets_targets(self, runs: Runs) -> bool:
        return self.merit(runs)[0] == 0

    def attempt(self, setting: _Setting) -> Floats:
        """Give a setting its trial, and return its shortfalls."""
        policy = self.policy(setting)
        runs = replicate(self.scenario, policy, self.design.trial(_TRIAL_SEED), self.deadline)
        self.tried.append(_Trial(self.merit(runs, caution=1), setting, policy))
        self.tried.sort(key=lambda trial: trial.merit, reverse=True)
        return self.shortfalls(runs, caution=1)

    def tune_prices(self) -> None:
        """Raise the price of a missed target and lower that of a met one, in steps that halve on overshooting."""
        setting = self.tried[0].setting
        worth = [abs(s.reward) + self.relaxed.agv_price * s.round_trip for s in star_stations(self.scenario)]
        steps = _FIRST_STEP * (
            (self.weights @ worth) / self.weights.sum(axis=1) + setting.prices + _LEAST_WORTH
        )
        last = np.zeros(len(steps))
        for _ in range(_PRICE_ROUNDS):
            signs = np.sign(self.attempt(setting))
            if not (setting.prices.any() or (signs > 0).any()):
                return
            steps *= np.where(signs * last < 0, _AFTER_OVERSHOOTING, _AFTER_FALLING_SHORT)
            setting, last = setting._replace(prices=np.maximum(setting.prices + signs * steps, 0)), signs

    def search(self) -> None:
        self.attempt(_Setting(self.relaxed.prices))
        if self.targets:
            self.tune_prices()
        tops = [table[0, 0] for table in self.tried[0].policy.indices]
        typical = max(self.relaxed.agv_price, float(np.median(tops)) / _TOP_PER_TYPICAL)
        best = self.tried[0].setting
        for lead in _OTHER_LEADS:
            self.attempt(best._replace(lead=lead))
        best = self.tried[0].setting
        for share in _RESERVES:
            self.attempt(best._replace(reserve=share * typical))


def _clearly_loses(tuner: _Tuner, rule: IndexPolicy, leader: Runs, design: Design, deadline: float) -> bool:
    """Whether the first few replications already show that a rule is behind."""
    trial = design.trial(design.seed)
    if trial == design or not tuner.meets_targets(leader):
        return False
    gains = replicate(tuner.scenario, rule, trial, deadline).gains
    least_lead, _ = interval(leader.gains[: len(gains)] - gains)
    return least_lead > _CLEAR_LEAD * abs(leader.gain)


def _final(tuner: _Tuner, design: Design, deadline: float) -> Outcome:
    """The best of the finalists and the simple rules."""
    run = partial(Outcome.of, tuner.scenario, tuner.targets, design=design, deadline=deadline)
    outcomes = []
    for trial in tuner.tried[:_FINALISTS]:
        outcomes.append(run(INDEX, trial.policy))
        if tuner.meets_targets(outcomes[-1].runs):
            break
    finalist = outcomes[-1].runs if outcomes else None
    for name in FIRST_STAR_RULES:
        rule = star_rule(tuner.scenario, name)
        if not (finalist and _clearly_loses(tuner, rule, finalist, design, deadline)):
            outcomes.append(run(name, rule))
    return max(outcomes, key=lambda outcome: tuner.merit(outcome.runs))


def tune(bound: StarBound, deadline: float) -> Outcome:
    tuner = _Tuner(bound, share_of(deadline, SEARCH_SHARE))
    with suppress(LimitError):
        tuner.search()
    with suppress(LimitError):
        return _final(tuner, tuner.design, deadline)
    return replace(_final(tuner, tuner.design.hurried(bound.scenario), np.inf), hurried=True)


def star_solution(bound: StarBound, contest: Contest) -> Solution:
    """An index cannot serve a station rarely, so with targets, a policy that tracks them gets its turn too."""
    may_track = bool(bound.targets) and bound.is_about_the_plant
    # Meeting the targets is then all that is asked, and tuning indices takes far longer.
    if may_track and not contest.thorough and (tracking := contest.described()).targets_met:
        return Solution.of(bound, tracking, tracking)
    found, described, notes = tune(bound, contest.deadline), None, []
    if found.name != INDEX:
        notes.append(f"The rule {found.name} measured better than the index policy, so it is returned.")
    if found.hurried:
        notes.append(HURRIED_NOTE)
    elif may_track:
        described = replace(contest, given={found.name: found.policy}).described()
        if described.policy is not found.policy and (described.targets_met or not found.targets_met):
            found = described
            notes = [f"The policy {found.name} did better than the index policy, so it is returned."]
    return Solution.of(bound, found, described, notes)
