"""The LP with targets by Dantzig-Wolfe: a small master LP mixes policies, and a solver prices the next one.

Phase one finds the largest common fraction of the targets that a mix reaches, and stops once that is 1.
Phase two maximises the gain.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats, Ints
from lpagv.errors import LimitError, SolverError
from lpagv.smdp import linear
from lpagv.smdp.certificate import Answer, Bounds, Occupancy, allowed_gap
from lpagv.smdp.process import Process
from lpagv.smdp.targets.rows import (
    FINE,
    SHORTFALL,
    Estimate,
    HeadStart,
    Mix,
    OutOfReach,
    PolicyColumn,
    Price,
    TargetRows,
    earned,
)

_MOST_COLUMNS = 1000
_SMOOTHING = 0.5  # the master's prices swing wildly, so we price halfway back to the best so far
_LOOSE = 0.02  # where a pricing stops, as a share of the gap that is left; more blurs the final prices
_ROUGH = 0.1  # the tolerance of a new column, as a share of that of its pricing
_LOOSEST = 1e-2  # tolerance of a pricing
_LEAST_GAIN = 1e-4  # of the rewards' scale, for a tolerance
_ABOUT_AS_GOOD = 10  # a column with up to this many times the error need not be measured again
_MAGNIFIED = 1e3  # late columns differ in the ninth digit, which is past the LP solver's tolerance
# In interpolating a bias; far outside the earlier prices, it is no longer linear.
_RANK_CUTOFF, _FARTHEST = 1e-3, 4
# Phase one counts the gap left as at most the first, and prices to that gap divided by the second.
_PHASE_ONE_GAP, _PHASE_ONE_LOOSE = 0.1, 20
# A fraction that is short by the first needs to be known to the second.
_CLEARLY_SHORT, _SHORT_GAP = 1e-6, 1e-7
_BINDING = 1e-6  # a target's weight


def _guess(priced: Sequence[tuple[Floats, Floats]], prices: Floats) -> Floats:
    """The bias is nearly linear in the prices, so we interpolate between those of earlier ones."""
    last_prices, last_bias = priced[-1]
    steps = np.array([earlier - last_prices for earlier, _ in priced]).T
    weights = np.linalg.lstsq(steps, prices - last_prices, rcond=_RANK_CUTOFF)[0]
    weights /= max(np.abs(weights).sum() / _FARTHEST, 1)
    return last_bias + sum(
        weight * (bias - last_bias) for weight, (_, bias) in zip(weights[:-1], priced, strict=False)
    )


def _pricing_tolerance(value: float, high: float, offset: float, scale: float) -> float:
    """Early prices are far off, so a rough answer to them will do. `offset` is what they add to the gain."""
    gap = max(FINE * abs(value), (high - value) * _LOOSE)
    return min(gap / max(abs(value + offset), _LEAST_GAIN * scale), _LOOSEST)


@dataclass
class _Pricings:
    """The best upper bound so far, the prices that gave it, and the latest answers."""

    best: Answer
    best_prices: Floats
    high: float
    latest: Answer
    recent: deque[tuple[Floats, Floats]]  # prices, and their bias

    def record(self, answer: Answer, prices: Floats, targets: TargetRows) -> bool:
        """Returns whether it lowers the bound."""
        self.latest, bound = answer, answer.bounds.high - float(prices @ targets.least)
        if bound >= self.high:
            return False
        self.best, self.best_prices, self.high = answer, prices, bound
        return True


@dataclass
class Decomposition:
    process: Process
    price: Price
    evaluate: Callable[[Floats], Occupancy]
    deadline: float = np.inf
    watch: Callable[[Bounds], None] = lambda bounds: None
    estimate: Estimate | None = None  # a rough `evaluate`, which only the engine has
    columns: list[PolicyColumn] = field(default_factory=list)
    latest: Occupancy | None = None  # of the latest column
    # Of the latest exact columns, by the id of their picks.
    visits: dict[int, Floats] = field(default_factory=dict)
    evaluation_seconds: float = 0.0

    @property
    def _late(self) -> bool:
        """The mix's policies, and then its own, must still be evaluated before the deadline."""
        left = min(len(self.columns), len(self.columns[0].rates) + 1) + 2
        return time.monotonic() + left * self.evaluation_seconds > self.deadline

    def _column(self, picks: Ints, targets: TargetRows, error: float = 0.0) -> PolicyColumn:
        policy = self.process.policy_of(self.process.choice_start[:-1] + picks)
        if self.estimate and error and self.latest:
            occupancy = self.estimate(policy, error, self.latest.shares)
        else:
            began = time.monotonic()
            occupancy, error = self.evaluate(policy), 0.0
            self.evaluation_seconds = time.monotonic() - began
            self.visits = dict(
                [*self.visits.items(), (id(picks), occupancy.visits)][-len(targets.least) - 1 :]
            )
        self.latest = occupancy
        return PolicyColumn(
            picks, earned(self.process, occupancy), targets.reached(occupancy) * targets.least, error
        )

    def _add(self, answer: Answer, targets: TargetRows, error: float = 0.0) -> bool:
        """Make the answer's policy a column, unless it is one already, with figures about as good."""
        picks = self.process.picks_of(answer.policy)
        same = [np.array_equal(picks, column.picks) for column in self.columns]
        if any(column.error <= _ABOUT_AS_GOOD * error for column in compress(self.columns, same)):
            return False
        others = [column for column, twin in zip(self.columns, same, strict=True) if not twin]
        self.columns = [*others, self._column(picks, targets, error)]
        return True

    def _refine(self, mix: linear.Vertex, targets: TargetRows) -> bool:
        """Make the columns of this mix exact. Returns whether any was not."""
        rough = [number for number in np.flatnonzero(mix.x > 0).tolist() if self.columns[number].error]
        for number in rough:
            self.columns[number] = self._column(self.columns[number].picks, targets)
        return bool(rough)

    def _drop_rough(self) -> None:
        self.columns = [column for column in self.columns if not column.error]

    def _master(self, targets: TargetRows, fraction: float | None, *, feasible: bool = True) -> linear.Vertex:
        """The mix that earns most at this fraction of the targets. Without one, the last variable is the fraction."""
        reached = np.array([column.rates for column in self.columns]).T / targets.least[:, None]
        gains = np.array([column.gain for column in self.columns]) / self.process.reward_scale
        matrix = np.vstack([np.ones(len(gains)), _MAGNIFIED * (reached - (fraction or 0))])
        objective = _MAGNIFIED * (gains - gains[-1])
        if fraction is None:
            matrix = np.column_stack([matrix, [0, *[-_MAGNIFIED] * len(reached)]])
            objective = np.append(0 * gains, _MAGNIFIED)
        right = np.eye(len(matrix))[0]
        return linear.maximise(linear.Program(objective, sparse.csr_array(matrix), right, 1, feasible))

    def _head_start(self, targets: TargetRows, free: Answer) -> HeadStart | None:
        """Only the first search gets one, and a third of the time: phase one must still find a policy."""
        if self.columns or not self.estimate:
            return None
        from lpagv.smdp.targets.newton import head_start

        self._add(free, targets)
        assert self.latest
        if targets.met(self.latest):
            return None

        def measure(picks: Ints, tolerance: float) -> tuple[PolicyColumn, Floats]:
            column = self._column(picks, targets, tolerance)
            assert self.latest
            return column, self.latest.visits

        deadline = (2 * time.monotonic() + self.deadline) / 3
        first = self.columns[0], self.latest.visits
        start = head_start(self.process, targets, self.price, measure, free, first, deadline)
        self.columns += start.columns
        return start

    def _mix_is_exact(self, targets: TargetRows) -> bool:
        """Make the columns of the best mix exact. Returns whether that shows the targets to be in reach."""
        with suppress(linear.Infeasible):
            while self._refine(self._master(targets, 1.0, feasible=False), targets):
                pass
            return True
        return False

    def reach(self, targets: TargetRows, answer: Answer) -> float:
        """Phase one: the fraction to ask for, starting from any answer's policy. Raises `OutOfReach`."""
        self._drop_rough()  # only exact columns can prove the targets in reach
        self._add(answer, targets)
        bias, high = None, np.inf
        for _ in range(_MOST_COLUMNS):
            vertex = self._master(targets, None)
            fraction, weights = float(vertex.x[-1]), np.maximum(-vertex.duals[1:], 0)
            if fraction >= 1:
                return 1.0
            if answer.interrupted:
                raise KeyboardInterrupt
            if time.monotonic() > self.deadline:
                raise LimitError("No policy that meets the targets was found in time. Raise --time-limit.")
            priced = targets.priced(self.process, weights / weights.sum() / targets.least, reward_weight=0)
            answer = self.price(
                priced, bias, max(FINE, min(high - fraction, _PHASE_ONE_GAP) / _PHASE_ONE_LOOSE)
            )
            bias, high = answer.bias, min(high, answer.bounds.high)
            settled = high - fraction <= (_SHORT_GAP if high < 1 - _CLEARLY_SHORT else 2 * FINE)
            if settled or (not self._add(answer, targets) and answer.bounds.gap <= FINE):
                if fraction >= 1 - SHORTFALL / 2:
                    return fraction
                raise OutOfReach(fraction, weights > _BINDING)
        raise SolverError("The search for a policy that meets the targets did not settle. Try --method lp.")

    def _first_pricings(self, targets: TargetRows) -> tuple[_Pricings, float]:
        """With the fraction of the targets to ask for."""
        free, count = self.price(self.process, None, FINE), len(targets.least)
        pricings = _Pricings(free, np.zeros(count), free.bounds.high, free, deque(maxlen=count + 2))
        if start := self._head_start(targets, free):
            pricings.record(start.priced, start.prices, targets)
        pricings.recent.append((pricings.best_prices, pricings.best.bias))
        if start and self._mix_is_exact(targets):
            return pricings, 1.0
        return pricings, self.reach(targets, pricings.latest)

    def optimise(self, targets: TargetRows) -> Mix:
        """Phase two, after phase one where that is needed."""
        pricings, fraction = self._first_pricings(targets)
        scale, blend, stuck = self.process.reward_scale, _SMOOTHING, False
        for _ in range(_MOST_COLUMNS):
            vertex = self._master(targets, fraction)
            value = float(vertex.x @ [column.gain for column in self.columns])
            self.watch(Bounds(value, pricings.high))
            hurried = pricings.latest.interrupted or self._late
            if pricings.high - value <= allowed_gap(value, scale) / 2 or hurried or stuck:
                if not self._refine(vertex, targets):
                    break
                if hurried:
                    self._drop_rough()
                stuck = False
                continue
            prices = np.maximum(-vertex.duals[1:], 0) * scale / targets.least
            prices += blend * (pricings.best_prices - prices)
            tolerance = _pricing_tolerance(value, pricings.high, float(prices @ targets.least), scale)
            try:
                answer = self.price(
                    targets.priced(self.process, prices), _guess(pricings.recent, prices), tolerance
                )
                pricings.recent.append((prices, answer.bias))
                improved = pricings.record(answer, prices, targets)
                if self._add(answer, targets, tolerance * _ROUGH):
                    blend = _SMOOTHING
                elif blend or improved:
                    blend = 0.0
                else:
                    stuck = True
            except KeyboardInterrupt:
                pricings.latest = replace(pricings.latest, interrupted=True)
            except LimitError:
                self.deadline = -np.inf
        best, self.latest = replace(pricings.best, interrupted=pricings.latest.interrupted), None
        pricings.recent.clear()  # to free their memory
        return Mix(value, self._flows(vertex.x), pricings.best_prices, best)

    def _flows(self, weights: Floats) -> Floats:
        process = self.process
        flows = np.zeros(process.choices)
        for weight, column in zip(weights, self.columns, strict=False):
            if weight > 0:
                chosen = process.choice_start[:-1] + column.picks
                visits = self.visits.pop(id(column.picks), None)
                flows[chosen] += weight * (
                    self.evaluate(process.policy_of(chosen)).visits if visits is None else visits
                )
        return flows
