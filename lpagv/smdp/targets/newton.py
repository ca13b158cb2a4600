"""A head start for the decomposition: the prices of the targets by a quasi-Newton search, for the engine.

At any prices, the best gain is that of a given policy plus, over its visits to each state, what the best choice there
is worth more than its own. The rows' values are nearly linear in the prices. So one policy's visits, and slopes from
Broyden's update, foretell the best gain and policy at all prices nearby, without a sweep. Nothing here is proof.

A price here is that of a whole target, so that all are in the unit of the gain.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Flags, Floats, Ints
from lpagv.compiled.kernels import Kernel
from lpagv.errors import SolverError
from lpagv.smdp import linear
from lpagv.smdp.certificate import Answer, allowed_gap
from lpagv.smdp.engine import kernels
from lpagv.smdp.engine.kernels import Arrays
from lpagv.smdp.process import Process
from lpagv.smdp.targets.rows import HeadStart, PolicyColumn, Price, TargetRows

_FIRST_RADIUS, _LAST_RADIUS = 0.5, 300.0  # times the gain; past the last, the targets look out of reach
_BLUR = 5e-4  # the gap of a pricing, as a share of the step that led to it; more spoils the slopes
_NEAR = 100  # allowed gaps; a step that promises less is likely the last
_LEAST_SLACK = 1e-7  # the LP solver's tolerance
_LEAST_GAIN, _LEAST_SIZE = 1e-4, 0.01  # of the rewards' scale, for a tolerance and for the first radius
_CUTS, _CUTS_PER_TARGET = 10, 20
_STEPS_PER_TARGET = 8
# Shares of the allowed gap: what cutting planes leave open, what a step must promise, and the gap of the last pricing.
_CUT_GAP, _WORTH_A_STEP, _LAST_GAP = 1 / 20, 1 / 4, 1 / 10
_OF_THE_PROMISE = 1 / 100  # how well a step and its policy's figures need to be known
_GROWTH, _MOST_SHRINKING = 2, 4  # of the radius: against the last step, and against the last radius


class _Nearby(NamedTuple):
    """A policy, and the values of the rows around the prices for which it is best."""

    picks: Ints
    visits: Floats
    after: Floats
    slopes: Floats  # per row and target


@Kernel
def _may_switch(p: Arrays, near: _Nearby, radius: float, found: Flags) -> None:
    """Mark the visited states whose best choice may change within this distance."""
    for state in range(len(found)):
        if near.visits[state] > 0:
            taken = p.choice_row[p.choice_start[state] + near.picks[state]]
            for choice in range(p.choice_start[state], p.choice_start[state + 1]):
                row = p.choice_row[choice]
                lead = near.after[row] - near.after[taken]
                for target in range(near.slopes.shape[1]):
                    lead += radius * abs(near.slopes[row, target] - near.slopes[taken, target])
                found[state] |= lead > 0


@Kernel
def _switch(p: Arrays, near: _Nearby, states: Ints, step: Floats, picks: Ints, reached: Floats) -> float:
    """Make `picks` the best after the step, and add their effect to `reached`. Returns what they gain before it."""
    gained = 0.0
    for state in states:
        first = p.choice_start[state]
        taken = best = p.choice_row[first + near.picks[state]]
        most = 0.0
        for choice in range(first, p.choice_start[state + 1]):
            row = p.choice_row[choice]
            lead = near.after[row] - near.after[taken]
            for target in range(len(step)):
                lead += step[target] * (near.slopes[row, target] - near.slopes[taken, target])
            if lead > most:
                most, best, picks[state] = lead, row, choice - first
        gained += near.visits[state] * (near.after[best] - near.after[taken])
        for target in range(len(step)):
            reached[target] += near.visits[state] * (near.slopes[best, target] - near.slopes[taken, target])
    return gained


def _lowest_point(gains: Floats, reached: Floats, low: Floats, high: float) -> tuple[Floats, float]:
    """The step between `low` and `high` after which the best of some policies earns least, and what it then earns."""
    slack, count = reached.T - 1, len(low)
    # In any other unit, the nearest policy would drown in the solver's tolerance.
    unit = float(np.abs(slack[:, -1]).max()) + _LEAST_SLACK
    objective = np.concatenate([gains / unit, low, np.full(count, -high)]) / high
    walls = np.eye(count + 1, count, -1)
    matrix = sparse.csr_array(np.hstack([np.vstack([np.ones(len(gains)), slack / unit]), -walls, walls]))
    vertex = linear.maximise(linear.Program(objective, matrix, np.eye(count + 1)[0], count + 1))
    return np.clip(-vertex.duals[1:] * high, low, high), vertex.value * high * unit


class _Search:
    def __init__(self, process: Process, targets: TargetRows, price: Price, free: Answer) -> None:
        self.process, self.arrays, self.targets, self.price = process, Arrays.of(process), targets, price
        self.prices, self.answer = np.zeros(len(targets.least)), free
        self.after = self._values(process, free)
        self.slopes = np.zeros((len(self.after), len(self.prices)), dtype=np.float32)

    @staticmethod
    def _values(priced: Process, answer: Answer) -> Floats:
        after = np.empty(len(priced.reward))
        kernels.row_values(Arrays.of(priced), answer.bounds.middle, answer.bias, after, 0, len(after))
        return after

    def move(self, step: Floats, gap: float) -> None:
        """Solve for the prices after the step, to this gap, and correct the slopes by what was not foretold."""
        self.prices = self.prices + step
        priced = self.targets.priced(self.process, self.prices / self.targets.least)
        foretold = self.after + np.einsum("rk,k->r", self.slopes, step)
        guess = np.empty(self.process.states)
        kernels.settle(self.arrays, foretold, guess, 0, len(guess))
        size = max(abs(self.answer.gain + float(step.sum())), _LEAST_GAIN * self.process.reward_scale)
        self.answer = self.price(priced, guess, gap / size)
        self.after = self._values(priced, self.answer)
        if step.any():
            missed = self.after - foretold
            missed -= missed.mean()
            for slope, share in zip(self.slopes.T, step / (step @ step), strict=True):
                slope += share * missed

    def foretell(
        self, known: list[PolicyColumn], visits: Floats, radius: float, enough: float
    ) -> tuple[Floats, float, list[PolicyColumn]]:
        """By cutting planes: the best step, by how much it may lower the bound, and the policies met on the way.

        `visits` are those of the last known policy. The earlier ones keep the search from going back.
        """
        last, least = known[-1], self.targets.least
        near = _Nearby(last.picks, visits, self.after, self.slopes)
        may_switch = np.zeros(len(near.picks), dtype=bool)
        _may_switch(self.arrays, near, radius, may_switch)
        states, found = np.flatnonzero(may_switch), list[PolicyColumn]()
        step: Floats = np.zeros(len(least))
        best = step
        values: list[float] = []
        for _ in range(_CUTS + _CUTS_PER_TARGET * len(least)):
            picks, more = last.picks.copy(), np.zeros(len(least))
            gained = _switch(self.arrays, near, states, step, picks, more)
            gain = last.gain + gained - float(self.prices @ more)
            found.append(PolicyColumn(picks, gain, last.rates + more * least, error=np.inf))
            reached = np.array([column.rates for column in known + found]) / least
            gains = np.array([column.gain for column in known + found]) + (reached - 1) @ self.prices
            gains -= gains[len(known)]
            values.append(float((gains + (reached - 1) @ step).max()))
            if values[-1] == min(values):
                best = step
            step, floor = _lowest_point(gains, reached, np.maximum(-self.prices, -radius), radius)
            if min(values) - floor <= max(enough, (values[0] - floor) * _OF_THE_PROMISE):
                break
        return best, values[0] - floor, found[1:]


def head_start(
    process: Process,
    targets: TargetRows,
    price: Price,
    measure: Callable[[Ints, float], tuple[PolicyColumn, Floats]],
    free: Answer,
    first: tuple[PolicyColumn, Floats],
    deadline: float,
) -> HeadStart:
    """`measure` takes picks and a tolerance, and gives their column and visits. `first` is that for `free`."""
    search, scale = _Search(process, targets, price, free), process.reward_scale
    known, visits, foretold = [first[0]], first[1], list[PolicyColumn]()
    size, count = max(abs(free.gain), _LEAST_SIZE * scale), len(targets.least)
    radius, fine, probed = _FIRST_RADIUS * size, True, np.zeros(count, dtype=bool)
    for _ in range(_STEPS_PER_TARGET * (count + 2)):
        if radius > _LAST_RADIUS * size or time.monotonic() > deadline or search.answer.interrupted:
            break
        if search.answer.bounds.high - search.prices.sum() < process.reward.min():
            break  # less than any policy earns, so none meets the targets
        for target in np.flatnonzero((known[-1].rates < targets.least) & ~probed):
            search.move(radius * np.eye(count)[target], _BLUR * radius)
            probed[target], fine = True, False
        allowed = allowed_gap(known[-1].gain, scale)
        try:
            step, promised, near = search.foretell(known, visits, radius, allowed * _CUT_GAP)
        except SolverError:  # the decomposition does without
            break
        if fine and promised <= allowed * _WORTH_A_STEP:
            foretold = near
            break
        length, fine = float(np.abs(step).max()), promised <= _NEAR * allowed
        search.move(step, allowed * _LAST_GAP if fine else _BLUR * length)
        radius = max(_GROWTH * length, radius / _MOST_SHRINKING)
        tolerance = max(promised, allowed) * _OF_THE_PROMISE / scale
        column, visits = measure(process.picks_of(search.answer.policy), tolerance)
        known.append(column)
    return HeadStart(search.prices / targets.least, search.answer, known[1:] + foretold)
