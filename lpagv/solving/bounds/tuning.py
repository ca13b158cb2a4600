"""Chooses the index policy's lead, its threshold for waiting, and the targets' prices, by simulation.

Short trials pick the finalists. Those and the simple rules then run on fresh, common random numbers.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.deadline import check_time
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
from lpagv.solving.bounds.station_alone import star_stations

_PRICE_ROUNDS = 14
_FINALISTS = 4
_TRIAL_SEED = 1
_SEARCH_SHARE = 0.6  # of a time limit; the rest is for measuring what was found


class Tuned(NamedTuple):
    name: str
    policy: IndexPolicy
    runs: Runs
    rules: dict[str, Runs]
    hurried: bool = False


class _Setting(NamedTuple):
    prices: Floats  # of the targets
    reserve: float = 0.0  # the last AGV at home waits for an index above this, the next for half of it
    lead: float = 0.4  # see `index_table`


@dataclass
class _Tuner:
    scenario: Scenario
    targets: Targets
    relaxed: Relaxed
    deadline: float

    def __post_init__(self) -> None:
        self.design = Design.usual(self.scenario)
        self.weights = self.targets.weights[:, : len(self.scenario.stations)]
        self.tried: list[tuple[tuple[float, float], _Setting, IndexPolicy]] = []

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
        return -float(np.maximum(self.shortfalls(runs, caution), 0).sum()), runs.gain

    def attempt(self, setting: _Setting) -> Floats:
        policy = self.policy(setting)
        runs = replicate(self.scenario, policy, self.design.trial(_TRIAL_SEED), self.deadline)
        self.tried.append((self.merit(runs, caution=1), setting, policy))
        self.tried.sort(key=lambda entry: entry[0], reverse=True)
        return self.shortfalls(runs, caution=1)

    def tune_prices(self) -> None:
        """Raise the price of a missed target and lower that of a met one, in steps that halve on overshooting."""
        setting = self.tried[0][1]
        worth = [abs(s.reward) + self.relaxed.agv_price * s.round_trip for s in star_stations(self.scenario)]
        steps = 0.1 * ((self.weights @ worth) / self.weights.sum(axis=1) + setting.prices + 1e-9)
        last = np.zeros(len(steps))
        for _ in range(_PRICE_ROUNDS):
            signs = np.sign(self.attempt(setting))
            if not (setting.prices.any() or (signs > 0).any()):
                return
            steps *= np.where(signs * last < 0, 0.5, 1.5)
            setting, last = setting._replace(prices=np.maximum(setting.prices + signs * steps, 0)), signs

    def search(self) -> None:
        self.attempt(_Setting(self.relaxed.prices))
        if self.targets:
            self.tune_prices()
        tops = [table[0, 0] for table in self.tried[0][2].indices]
        typical = max(self.relaxed.agv_price, float(np.median(tops)) / 3)
        best = self.tried[0][1]
        for lead in (0.1, 1.0):
            self.attempt(best._replace(lead=lead))
        best = self.tried[0][1]
        for share in (0.2, 0.4, 0.6, 0.8, 1.0):
            self.attempt(best._replace(reserve=share * typical))


def _final(tuner: _Tuner, design: Design, deadline: float) -> Tuned:
    """The finalists against the simple rules."""
    scenario, entrants, rules = tuner.scenario, [], {}
    for _, _, policy in tuner.tried[:_FINALISTS]:
        entrants.append(("index", policy, replicate(scenario, policy, design, deadline)))
        if tuner.merit(entrants[-1][2])[0] == 0:
            break
    leader = entrants[-1][2] if entrants else None
    for name in FORMAT_1_RULES:  # a rule that clearly loses the first replications is spared the rest
        policy = star_rule(scenario, name)
        runs = replicate(scenario, policy, design.trial(design.seed), deadline)
        if design.replications > len(runs.gains):
            lead = interval(leader.gains[: len(runs.gains)] - runs.gains)[0] if leader else 0.0
            if leader and tuner.merit(leader)[0] == 0 and lead > 0.002 * abs(leader.gain):
                continue
            runs = replicate(scenario, policy, design, deadline)
        rules[name] = runs
        entrants.append((name, policy, runs))
    return Tuned(*max(entrants, key=lambda entrant: tuner.merit(entrant[2])), rules)


def tune(scenario: Scenario, targets: Targets, relaxed: Relaxed, deadline: float) -> Tuned:
    now = time.monotonic()
    tuner = _Tuner(scenario, targets, relaxed, now + _SEARCH_SHARE * (deadline - now))
    with suppress(LimitError):
        tuner.search()
    with suppress(LimitError):
        return _final(tuner, tuner.design, deadline)
    return _final(tuner, tuner.design.hurried(scenario), np.inf)._replace(rules={}, hurried=True)
