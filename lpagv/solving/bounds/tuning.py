"""Chooses the index policy's lead, its threshold for waiting, and the targets' prices, by simulation.

Short trials pick the finalists. Those and the simple rules then run on fresh, common random numbers.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.deadline import check_time, share_of
from lpagv.errors import LimitError
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.index import IndexPolicy
from lpagv.policies.rules import FORMAT_1_RULES, star_rule
from lpagv.simulation.confidence import interval
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.runs import Runs
from lpagv.solving.bounds.indices import index_table
from lpagv.solving.bounds.relaxation import Relaxed
from lpagv.solving.bounds.search import SEARCH_SHARE
from lpagv.solving.bounds.station_alone import star_stations
from lpagv.solving.outcome import Outcome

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


class _Setting(NamedTuple):
    prices: Floats  # of the targets
    reserve: float = 0.0  # the last AGV at home waits for an index above this, the next for half of it
    lead: float = 0.4  # see `index_table`


class _Trial(NamedTuple):
    merit: tuple[float, float]
    setting: _Setting
    policy: IndexPolicy


@dataclass
class _Tuner:
    scenario: Scenario
    targets: Targets
    relaxed: Relaxed
    deadline: float

    def __post_init__(self) -> None:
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


def _final(tuner: _Tuner, design: Design, deadline: float) -> list[Outcome]:
    """The finalists against the simple rules. The winner comes first."""
    run = partial(Outcome.of, tuner.scenario, tuner.targets, design=design, deadline=deadline)
    outcomes = []
    for trial in tuner.tried[:_FINALISTS]:
        outcomes.append(run(INDEX, trial.policy))
        if tuner.meets_targets(outcomes[-1].runs):
            break
    finalist = outcomes[-1].runs if outcomes else None
    for name in FORMAT_1_RULES:
        rule = star_rule(tuner.scenario, name)
        if not (finalist and _clearly_loses(tuner, rule, finalist, design, deadline)):
            outcomes.append(run(name, rule))
    return sorted(outcomes, key=lambda outcome: tuner.merit(outcome.runs), reverse=True)


def tune(scenario: Scenario, targets: Targets, relaxed: Relaxed, deadline: float) -> list[Outcome]:
    """The best policy, and then those that it beat in full runs."""
    tuner = _Tuner(scenario, targets, relaxed, share_of(deadline, SEARCH_SHARE))
    with suppress(LimitError):
        tuner.search()
    with suppress(LimitError):
        return _final(tuner, tuner.design, deadline)
    return [replace(_final(tuner, tuner.design.hurried(scenario), np.inf)[0], hurried=True)]
