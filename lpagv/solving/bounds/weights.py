"""Tunes the priced policy's weights in simulation, by the cross-entropy method."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.compiled import CORES
from lpagv.plant.scenario import Scenario
from lpagv.policies.on_board import PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.simulation.design import Design
from lpagv.simulation.pace import effort, loads_per_time, most_events
from lpagv.simulation.replications import replicate
from lpagv.simulation.runs import Runs
from lpagv.solving.bounds.merit import Merit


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
# Searches start from the best of these: for a shop, for a from-to chart, and for keeping every buffer fed.
_EAGER = {"base": 6, "crowding": 0, "release": 0}
_STARTS: tuple[dict[str, float], ...] = (
    {},
    _EAGER | {"here": 0.3, "place": 0.6, "early": 9},
    _EAGER | {"here": 2, "early": 9, "base": 4, "worth": 3},
    _EAGER | {"early": 2, "starving": 3, "held": 1, "base": 3, "worth": 3, "unused": 0},
    _EAGER | {"early": 2, "starving": 3, "held": 0, "worth": 0, "unused": 0},
)
_MOST_BIASES = 12
_TRIAL_WORK = 600_000  # events times their effort


class Tuner:
    def __init__(
        self, scenario: Scenario, blank: PricedPolicy, merit: Merit, usual: Design, deadline: float
    ) -> None:
        self.scenario, self.blank, self.merit, self.deadline = scenario, blank, merit, deadline
        network = scenario.network
        # A large shop has many weights that matter, and gets a longer search.
        self.size = min(max(sum(station.output_buffer > 0 for station in network.stations) - 5, 0) / 10, 1.0)
        horizon = max((2500 + 150 * len(network.flows)) / loads_per_time(network), usual.horizon / 10)
        horizon = min(horizon, _TRIAL_WORK / most_events(network) / effort(network))
        self.trial = Design(horizon, horizon / 6, 1, times="described")
        biases = len(network.flows) if 1 < len(network.flows) <= _MOST_BIASES else 0
        has = self._features()
        self.spread = np.array([w.spread * has[w.needs] for w in _WEIGHTS.values()] + [1.0] * biases)
        self.least = np.array([w.least for w in _WEIGHTS.values()] + [-np.inf] * biases)
        self.starts = [
            np.array([start.get(name, w.start) for name, w in _WEIGHTS.items()] + [0.0] * biases)
            for start in _STARTS
        ]
        self.best = self.starts[0 if has["outputs"] else 3 if network.stations else 1]

    def _features(self) -> dict[str, bool]:
        network = self.scenario.network
        rates, outputs = (
            any(flow.queue for flow in network.flows),
            any(s.output_buffer for s in network.stations),
        )
        return {
            "any": True,
            "goals": len(network.goals) > 1,
            "rates": rates,
            "outputs": outputs,
            "queues": rates or outputs,
            "stations": bool(network.stations),
            "supply": self.merit.has_supply,
            "targets": bool(self.merit.targets),
            "battery": bool(network.battery),
        }

    def policy(self, weights: Floats) -> PricedPolicy:
        values = weights.round(4).tolist()
        return self.blank.with_weights(dict(zip(_WEIGHTS, values, strict=False)), values[len(_WEIGHTS) :])

    def runs(self, policies: Sequence[Policy], seed: int, length: float = 1.0) -> list[Runs]:
        """One run of each, on common random numbers. Seed 0 is kept for the final measurement."""
        design, threads = replace(self.trial.scaled(length), seed=seed), ThreadPoolExecutor(CORES)
        try:
            return list(
                threads.map(lambda own: replicate(self.scenario, own, design, self.deadline), policies)
            )
        finally:
            threads.shutdown(cancel_futures=True)

    def _fitness(self, entrants: Sequence[Floats], seed: int, length: float = 1.0) -> Floats:
        return np.array(
            [self.merit.fitness(own) for own in self.runs([*map(self.policy, entrants)], seed, length)]
        )

    def choose_start(self) -> Runs:
        runs = self.runs([*map(self.policy, self.starts)], 1, 2)
        self.merit.scale = max(abs(own.gain) for own in runs) or 1.0
        best = int(np.argmax([self.merit.fitness(own) for own in runs]))
        self.best = self.starts[best]
        return runs[best]

    def search(self, enough: float, share: float = 1.0) -> None:
        """Draw weights around a mean, and move that towards the best of them, until one has `enough` fitness.

        `best` is usable whenever the time runs out.
        """
        rng, mean, spread = np.random.default_rng(0), self.best, self.spread
        count, rounds = 20 + 2 * round(6 * self.size), round(share * (8 + 12 * self.size))
        finalists, idle = [mean], 0
        ranks = np.log(count // 4 + 0.5) - np.log(np.arange(1, count // 4 + 1))
        for number in progress.counting("Tuning the policy", range(rounds)):
            steps = rng.standard_normal((count // 2, len(mean))) * spread
            drawn = np.maximum(np.vstack([mean, mean + steps, mean - steps]), self.least)
            fitness = self._fitness(list(drawn), 2 + number)
            elite = drawn[np.argsort(-fitness, kind="stable")[: len(ranks)]]
            own = np.sqrt(np.average((elite - mean) ** 2, axis=0, weights=ranks))
            mean, spread = np.average(elite, axis=0, weights=ranks), 0.75 * spread + 0.22 * own
            idle = idle + 1 if fitness.max() - fitness[0] < 2e-4 else 0
            if idle == 2 or fitness[0] >= enough:
                break
            finalists += [elite[0], mean]
            self.best = mean
        finalists = finalists[:1] + finalists[1:][-7:]
        self.best = finalists[int(self._fitness(finalists, 1000, 4).argmax())]
