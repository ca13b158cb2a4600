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
    Column,
    Estimate,
    HeadStart,
    Mix,
    OutOfReach,
    Price,
    TargetRows,
    earned,
)

_MOST_COLUMNS = 1000
_SMOOTHING = 0.5  # the master's prices swing wildly, so we price halfway back to the best so far
_LOOSE = 0.02  # where a pricing stops, as a share of the gap that is left; more blurs the final prices
_ROUGH = 0.1  # the tolerance of a new column, as a share of that of its pricing


def _guess(priced: Sequence[tuple[Floats, Floats]], prices: Floats) -> Floats:
    """The bias is nearly linear in the prices, so we interpolate between those of earlier ones."""
    last, bias = priced[-1]
    steps = np.array([own - last for own, _ in priced]).T
    weights = np.linalg.lstsq(steps, prices - last, rcond=1e-3)[0]
    weights /= max(np.abs(weights).sum() / 4, 1)  # far outside, that no longer holds
    return bias + sum(weight * (own - bias) for weight, (_, own) in zip(weights[:-1], priced, strict=False))


@dataclass
class Decomposition:
    process: Process
    price: Price
    evaluate: Callable[[Floats], Occupancy]
    deadline: float = np.inf
    watch: Callable[[Bounds], None] = lambda bounds: None
    estimate: Estimate | None = None  # a rough `evaluate`, which only the engine has
    columns: list[Column] = field(default_factory=list)
    latest: Occupancy | None = None  # of the latest column
    visits: dict[int, Floats] = field(
        default_factory=dict
    )  # of the latest exact columns, by id of their picks
    evaluation_seconds: float = 0.0

    @property
    def _late(self) -> bool:
        """The mix's policies, and then its own, must still be evaluated before the deadline."""
        left = min(len(self.columns), len(self.columns[0].rates) + 1) + 2
        return time.monotonic() + left * self.evaluation_seconds > self.deadline

    def _column(self, picks: Ints, targets: TargetRows, error: float = 0.0) -> Column:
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
        return Column(
            picks, earned(self.process, occupancy), targets.reached(occupancy) * targets.least, error
        )

    def _add(self, answer: Answer, targets: TargetRows, error: float = 0.0) -> bool:
        """Make the answer's policy a column, unless it is one already, with figures about as good."""
        picks = self.process.picks_of(answer.policy)
        same = [np.array_equal(picks, column.picks) for column in self.columns]
        if any(column.error <= 10 * error for column in compress(self.columns, same)):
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
        # Late columns differ in the ninth digit, so we magnify the rows past the solver's tolerance.
        matrix = np.vstack([np.ones(len(gains)), 1e3 * (reached - (fraction or 0))])
        objective = 1e3 * (gains - gains[-1])
        if fraction is None:
            matrix = np.column_stack([matrix, [0, *[-1e3] * len(reached)]])
            objective = np.append(0 * gains, 1e3)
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

        def measure(picks: Ints, tolerance: float) -> tuple[Column, Floats]:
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
            priced = targets.priced(self.process, weights / weights.sum() / targets.least, own=0)
            answer = self.price(priced, bias, max(FINE, min(high - fraction, 0.1) / 20))
            bias, high = answer.bias, min(high, answer.bounds.high)
            settled = high - fraction <= (1e-7 if high < 1 - 1e-6 else 2 * FINE)
            if settled or (not self._add(answer, targets) and answer.bounds.gap <= FINE):
                if fraction >= 1 - SHORTFALL / 2:
                    return fraction
                raise OutOfReach(fraction, weights > 1e-6)
        raise SolverError("The search for a policy that meets the targets did not settle. Try --method lp.")

    def optimise(self, targets: TargetRows) -> Mix:
        best = latest = self.price(self.process, None, FINE)
        best_prices: Floats = np.zeros(len(targets.least))
        high = best.bounds.high
        if start := self._head_start(targets, best):
            latest = start.priced
            if (bound := latest.bounds.high - float(start.prices @ targets.least)) < high:
                best, best_prices, high = latest, start.prices, bound
        fraction = 1.0 if start and self._mix_is_exact(targets) else self.reach(targets, latest)
        scale, blend, stuck = self.process.reward_scale, _SMOOTHING, False
        priced = deque([(best_prices, best.bias)], maxlen=len(best_prices) + 2)
        for _ in range(_MOST_COLUMNS):
            vertex = self._master(targets, fraction)
            value = float(vertex.x @ [column.gain for column in self.columns])
            self.watch(Bounds(value, high))
            prices = np.maximum(-vertex.duals[1:], 0) * scale / targets.least
            hurried = latest.interrupted or self._late
            if high - value <= allowed_gap(value, scale) / 2 or hurried or stuck:
                if not self._refine(vertex, targets):
                    break
                if hurried:
                    self._drop_rough()
                stuck = False
                continue
            prices += blend * (best_prices - prices)
            offset = float(prices @ targets.least)
            # Early prices are far off, so a rough answer to them will do.
            tolerance = max(FINE * abs(value), (high - value) * _LOOSE) / max(
                abs(value + offset), 1e-4 * scale
            )
            try:
                latest = self.price(
                    targets.priced(self.process, prices), _guess(priced, prices), min(tolerance, 1e-2)
                )
                priced.append((prices, latest.bias))
                improved = latest.bounds.high - offset < high
                if improved:
                    best, best_prices, high = latest, prices, latest.bounds.high - offset
                if self._add(latest, targets, min(tolerance, 1e-2) * _ROUGH):
                    blend = _SMOOTHING
                elif blend or improved:
                    blend = 0.0
                else:
                    stuck = True
            except KeyboardInterrupt:
                latest = replace(latest, interrupted=True)
            except LimitError:
                self.deadline = -np.inf
        best, self.latest = replace(best, interrupted=latest.interrupted), None
        priced.clear()
        return Mix(value, self._flows(vertex.x), best_prices, best)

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
