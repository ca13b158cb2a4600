"""Tunes the priced policy's weights in simulation, by the cross-entropy method."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.compiled.threads import CORES
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.policies.on_board import PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.simulation.design import Design
from lpagv.simulation.pace import effort, loads_per_time, most_events
from lpagv.simulation.replications import replicate
from lpagv.simulation.run import Simulator
from lpagv.simulation.runs import Runs
from lpagv.solving.tuning.merit import Merit


class _Weight(NamedTuple):
    start: float
    spread: float
    least: float
    needs: str  # what a plant must have for it to matter


_WEIGHTS = {
    "base": _Weight(2, 1, -np.inf, "any"),
    "here": _Weight(3, 1.5, 0, "goals"),
    "drive": _Weight(1, 0.4, 0.05, "goals"),
    "place": _Weight(0.5, 0.25, 0, "goals"),
    "early": _Weight(0.5, 1, 0, "goals"),
    "wait": _Weight(0.6, 0.3, 0.01, "goals"),
    "soon": _Weight(1.5, 0.8, 0, "goals"),
    "queue": _Weight(0.1, 0.08, 0, "queues"),
    "age": _Weight(0.01, 0.015, 0.002, "queues"),  # above 0, so that no load waits for ever
    "full": _Weight(1, 1.5, 0, "rates"),
    "blocked": _Weight(1, 0.8, 0, "outputs"),
    "starving": _Weight(1, 1, 0, "stations"),
    "busy": _Weight(1.4, 1, 0, "stations"),
    "leaving": _Weight(0, 0.7, -np.inf, "outputs"),
    "held": _Weight(0.2, 0.6, 0, "supply"),
    "release": _Weight(2.8, 1.5, -np.inf, "supply"),
    "crowding": _Weight(2.2, 1, 0, "supply"),
    "unused": _Weight(2, 2, 0, "supply"),
    "worth": _Weight(1, 1.5, 0, "any"),
    "target": _Weight(0.5, 0.3, 0.05, "targets"),
    "lead": _Weight(1, 1, 0, "targets"),
    "aim": _Weight(0.002, 0.001, 0.001, "targets"),
    "charge": _Weight(2, 2, 0, "battery"),
    "rest": _Weight(2, 2, 0, "battery"),
}
# Only with a due, so that the search on other plants draws no random numbers for it.
_DUE_WEIGHT = {"due": _Weight(0, 1, 0, "any")}
# The same where AGVs wait for one another.
_ZONE_WEIGHTS = {"sharing": _Weight(0, 0.15, 0, "any"), "following": _Weight(0, 0.2, 0, "goals")}
# A search starts from the best of these changes to the weights above.
_EAGER = {"base": 6, "crowding": 0, "release": 0}
_STARTS: dict[str, dict[str, float]] = {
    "a shop": {},
    "a from-to chart": _EAGER | {"here": 0.3, "place": 0.6, "early": 9},
    "loads on the spot first": _EAGER | {"here": 2, "early": 9, "base": 4, "worth": 3},
    "feeding what pays": _EAGER | {"early": 2, "starving": 3, "held": 1, "base": 3, "worth": 3, "unused": 0},
    "feeding every buffer": _EAGER | {"early": 2, "starving": 3, "held": 0, "worth": 0, "unused": 0},
}
_STARTS_FOR_DUES: dict[str, dict[str, float]] = {
    "a chart with dues": _STARTS["a from-to chart"] | {"due": 1},
    "a chart with tight dues": _STARTS["a from-to chart"] | {"due": 2.5, "early": 1, "base": 3},
    "a shop with dues": {"due": 1.5},
}
_STARTS_FOR_ZONES: dict[str, dict[str, float]] = {
    "a hall with busy aisles": _STARTS["a from-to chart"] | {"following": 0.4},
    "a hall with busy docks": _STARTS["a from-to chart"] | {"sharing": 0.2, "following": 0.25},
}
# For tours, these take the place of the weights for choosing one empty drive. A spread of 0 keeps a weight as it is.
_UNUSED_ON_TOURS = ("here", "early", "soon")
_TOUR_WEIGHTS = {
    "base": _Weight(6, 2, -np.inf, "supply"),
    "drive": _Weight(1, 0, 1, "any"),
    "place": _Weight(0.5, 0.25, 0, "goals"),
    "wait": _Weight(0, 0.2, 0, "any"),
    "queue": _Weight(0, 0.05, 0, "outputs"),
    "age": _Weight(0.05, 0.02, 0.005, "queues"),
    "growth": _Weight(0.7, 0.35, 0, "any"),
    "patience": _Weight(0.05, 0.04, 0.01, "any"),  # above 0, so that no stop is put off for ever
    "ahead": _Weight(12, 4, 0, "stations"),
}
_UNHURRIED: dict[str, float] = {"crowding": 0, "release": 0}
_TOUR_STARTS: dict[str, dict[str, float]] = {
    "a from-to chart": _UNHURRIED,
    "AGVs to spare": _UNHURRIED | {"growth": 0.1},
    "short waits": _UNHURRIED | {"growth": 0.3, "wait": 1},
}
# A booked load keeps a place at its destination, so among stations it may pay to plan less far ahead.
_TOUR_STARTS_FOR_STATIONS: dict[str, dict[str, float]] = {
    "a shop": {"ahead": 2, "base": 4},
    "feeding what pays": _UNHURRIED | {"starving": 3, "held": 1, "worth": 3, "unused": 0, "ahead": 2},
}
_TOUR_STARTS_FOR_DUES: dict[str, dict[str, float]] = {"a chart with dues": _UNHURRIED | {"due": 3}}
_SLOW_SEARCH = 0.5  # of the rounds, since tours and traffic are slow to try
_MOST_BIASES = 12  # flows; with more, none gets a bias of its own
_DIGITS = 4  # of a weight

_TRIAL_LOADS, _TRIAL_LOADS_PER_FLOW = 2500, 150
_LEAST_TRIAL = 10  # a trial is at least this part of a usual run
_TRIAL_WORK = 600_000  # and at most this many events times their effort
_TRIAL_PER_WARM_UP = 6
# Seed 0 is kept for the contest. The first and the last trials are this many times as long as a round's.
_FIRST_SEED, _FIRST_LENGTH = 1, 2
_LAST_SEED, _LAST_LENGTH = 1000, 4

# A large shop has many weights that matter, so the search grows between these counts of stations with outputs.
_SMALL_SHOP, _LARGE_SHOP = 5, 15
_PAIRS, _MORE_PAIRS = 10, 6  # of opposite draws in a round
_ROUNDS, _MORE_ROUNDS = 8, 12
_DRAWS_PER_ELITE = 4
_SPREAD_KEPT, _SPREAD_LEARNT = 0.75, 0.22  # they add up to under 1, so that the search narrows
_LEAST_PROGRESS = 2e-4  # in fitness
_IDLE_ROUNDS = 2  # without that much, the search ends
_FINALISTS = 7  # beside the start


def _features(network: Network, merit: Merit) -> dict[str, bool]:
    """Which of the things that weights need this plant has."""
    rates = any(flow.queue for flow in network.flows)
    outputs = any(station.output_buffer for station in network.stations)
    return {
        "any": True,
        "goals": len(network.goals) > 1,
        "rates": rates,
        "outputs": outputs,
        "queues": rates or outputs,
        "stations": bool(network.stations),
        "supply": network.has_supply,
        "targets": bool(merit.targets),
        "battery": bool(network.battery),
    }


def _weights_and_starts(
    network: Network, merit: Merit
) -> tuple[dict[str, _Weight], dict[str, dict[str, float]]]:
    weights, starts, for_dues = _WEIGHTS, _STARTS, _STARTS_FOR_DUES
    if network.has_tours:
        weights = {name: weight for name, weight in weights.items() if name not in _UNUSED_ON_TOURS}
        weights |= _TOUR_WEIGHTS
        starts, for_dues = _TOUR_STARTS, _TOUR_STARTS_FOR_DUES
        if network.stations:
            starts = starts | _TOUR_STARTS_FOR_STATIONS
    elif network.has_zones:
        weights, starts = weights | _ZONE_WEIGHTS, starts | _STARTS_FOR_ZONES
    if merit.service.on_time:
        return weights | _DUE_WEIGHT, starts | for_dues
    return weights, starts


def _trial_design(network: Network, usual: Design) -> Design:
    loads = _TRIAL_LOADS + _TRIAL_LOADS_PER_FLOW * len(network.flows)
    horizon = max(loads / loads_per_time(network), usual.horizon / _LEAST_TRIAL)
    horizon = min(horizon, _TRIAL_WORK / most_events(network) / effort(network))
    return Design(horizon, horizon / _TRIAL_PER_WARM_UP, 1, times="described")


class Tuner:
    """It works on vectors that have the weights, and then the flows' biases. `best` is usable at any time."""

    def __init__(
        self, scenario: Scenario, blank: PricedPolicy, merit: Merit, usual: Design, deadline: float
    ) -> None:
        self.scenario, self.blank, self.merit, self.deadline = scenario, blank, merit, deadline
        network = scenario.network
        self.trial = _trial_design(network, usual)
        senders = sum(station.output_buffer > 0 for station in network.stations)
        self.size = min(max(senders - _SMALL_SHOP, 0) / (_LARGE_SHOP - _SMALL_SHOP), 1.0)

        self.weights, starts = _weights_and_starts(network, merit)
        has, weights = _features(network, merit), self.weights.values()
        biases = len(network.flows) if 1 < len(network.flows) <= _MOST_BIASES else 0
        self.spread = np.array(
            [weight.spread if has[weight.needs] else 0.0 for weight in weights] + [1.0] * biases
        )
        self.least = np.array([weight.least for weight in weights] + [-np.inf] * biases)
        self.starts = {
            purpose: np.array(
                [start.get(name, weight.start) for name, weight in self.weights.items()] + [0.0] * biases
            )
            for purpose, start in starts.items()
        }
        if has["outputs"]:
            self.best = self.starts["a shop"]
        elif has["stations"]:
            self.best = self.starts["feeding what pays"]
        else:
            self.best = self.starts["a from-to chart"]

    def policy(self, vector: Floats) -> PricedPolicy:
        values = vector.round(_DIGITS).tolist()
        return self.blank.with_weights(
            dict(zip(self.weights, values, strict=False)), values[len(self.weights) :]
        )

    def _runs(self, policies: Sequence[Policy], seed: int, length: float) -> list[Runs]:
        """One run of each, on common random numbers."""
        design, threads = replace(self.trial.scaled(length), seed=seed), ThreadPoolExecutor(CORES)
        # Any compiling happens here, and not on the threads, so that progress shows and Ctrl-C is heard.
        Simulator(self.scenario, policies[0], design)
        try:
            return list(
                threads.map(lambda policy: replicate(self.scenario, policy, design, self.deadline), policies)
            )
        finally:
            threads.shutdown(cancel_futures=True)

    def first_runs(self, policies: Sequence[Policy]) -> list[Runs]:
        """On the random numbers on which the start is chosen."""
        return self._runs(policies, _FIRST_SEED, _FIRST_LENGTH)

    def _fitness(self, vectors: Sequence[Floats], seed: int, length: float = 1.0) -> Floats:
        tried = self._runs([self.policy(vector) for vector in vectors], seed, length)
        return np.array([self.merit.fitness(runs) for runs in tried])

    def choose_start(self) -> Runs:
        """Make the best start `best`, and return its trial. This also gives the merit its scale."""
        starts = list(self.starts.values())
        tried = self.first_runs([self.policy(start) for start in starts])
        self.merit.scale = max(abs(runs.gain) for runs in tried) or 1.0
        best = int(np.argmax([self.merit.fitness(runs) for runs in tried]))
        self.best = starts[best]
        return tried[best]

    def search(self, enough: float, share: float = 1.0) -> None:
        """Draw vectors around a mean, and move that towards the best of them, until it has `enough` fitness."""
        rng, mean, spread = np.random.default_rng(0), self.best, self.spread
        pairs = _PAIRS + round(_MORE_PAIRS * self.size)
        if self.scenario.network.has_tours or self.scenario.network.floor:
            share *= _SLOW_SEARCH
        rounds = round(share * (_ROUNDS + _MORE_ROUNDS * self.size))
        elites = 2 * pairs // _DRAWS_PER_ELITE
        influence = np.log(elites + 0.5) - np.log(np.arange(1, elites + 1))  # by rank, as in CMA-ES
        start, promising, idle_rounds = mean, [], 0
        for number in progress.counting("Tuning the policy", range(rounds)):
            steps = rng.standard_normal((pairs, len(mean))) * spread
            drawn = np.maximum(np.vstack([mean, mean + steps, mean - steps]), self.least)
            fitness = self._fitness(list(drawn), _FIRST_SEED + 1 + number)
            elite = drawn[np.argsort(-fitness, kind="stable")[:elites]]
            elite_spread = np.sqrt(np.average((elite - mean) ** 2, axis=0, weights=influence))
            mean = np.average(elite, axis=0, weights=influence)
            spread = _SPREAD_KEPT * spread + _SPREAD_LEARNT * elite_spread
            idle_rounds = idle_rounds + 1 if fitness.max() - fitness[0] < _LEAST_PROGRESS else 0
            if idle_rounds == _IDLE_ROUNDS or fitness[0] >= enough:
                break
            promising += [elite[0], mean]
            self.best = mean
        finalists = [start, *promising[-_FINALISTS:]]
        self.best = finalists[int(self._fitness(finalists, _LAST_SEED, _LAST_LENGTH).argmax())]
