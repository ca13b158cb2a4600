"""The iterative engine: a dual solution of the LP by accelerated Gauss-Seidel sweeps.

A sweep sets each row's value to (reward - gain + sum of rate * bias) / sum of rate, and each state's bias to
the best value among its choices. Adding a constant to all values changes nothing, so we let their mean carry
the gain: gain = mean / horizon, where the horizon is the time that one cycle of sweeps looks ahead. A gain
that is too low then lifts the values, which corrects it, and the whole is one fixed point for Anderson.

When Anderson stalls, as on slow modes, policy iteration by GMRES takes over. Neither has a guarantee, so damped
value iteration follows, and each round is twice as long as the last. That converges on every weakly
communicating process, periodic or not.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.compiled.threads import short_spans, side_by_side
from lpagv.deadline import check_time, is_past
from lpagv.errors import LimitError
from lpagv.smdp.certificate import TOLERANCE, Answer, Bounds, allowed_gap
from lpagv.smdp.engine import kernels, krylov
from lpagv.smdp.engine.anderson import Anderson
from lpagv.smdp.process import Process

_SWEEPS = 4  # per cycle
_PATIENCE = 20  # cycles in which the residual must halve
_POLICIES = 12  # frozen policies in which the gap must halve
_PASSES = 3  # of GMRES for one policy
_FRUITLESS = 4  # rounds of all three methods that leave the gap as it was


class _Search:
    def __init__(
        self, process: Process, tolerance: float, deadline: float, watch: Callable[[Bounds], None]
    ) -> None:
        self.process, self.arrays = process, kernels.Arrays.of(process)
        self.tolerance, self.deadline, self.watch = tolerance, deadline, watch
        self.scale = process.reward_scale
        self.spans, self.row_spans = short_spans(process.states), short_spans(len(process.reward))
        self.schedule = process.blocks and kernels.schedule(process.blocks.start, process.blocks.level)
        self.after, self.bias = np.zeros(len(process.reward)), np.zeros(process.states)
        self.least_residual = np.inf  # that a frozen policy has begun with
        self.best: tuple[Bounds, Floats, Ints] | None = None

    @property
    def bounds(self) -> Bounds:
        assert self.best is not None
        return self.best[0]

    @property
    def wanted_gap(self) -> float:
        return allowed_gap(min(map(abs, self.bounds)) * self.tolerance / TOLERANCE, self.scale)

    @property
    def finished(self) -> bool:
        return self.bounds.gap <= self.wanted_gap or is_past(self.deadline)

    def value_rows(self, arrays: kernels.Arrays, gain: float) -> None:
        side_by_side(partial(kernels.row_values, arrays, gain, self.bias, self.after), self.row_spans)

    def sweep(self, gain: float, count: int, arrays: kernels.Arrays | None = None) -> None:
        """The result depends on `after` alone, as acceleration needs: events that lead up must not see an old bias."""
        arrays, blocks = arrays or self.arrays, self.process.blocks
        sweep = partial(kernels.sweep, arrays, gain, self.after, self.bias)
        for done in range(count):
            if done and is_past(self.deadline):
                break
            if not blocks or not (done or blocks.all_down):
                side_by_side(partial(kernels.settle, arrays, self.after, self.bias), self.spans)
            if not self.schedule:
                self.value_rows(arrays, gain)
            for step in self.schedule or ():
                side_by_side(sweep, step)

    def cycle(self, gain: float, sweeps: int, arrays: kernels.Arrays | None = None) -> None:
        """Sweeps, of which the last counts half: or values that go round every few sweeps would pass for steady."""
        self.sweep(gain, sweeps - 1, arrays)
        earlier = self.after.copy()
        self.sweep(gain, 1, arrays)
        self.after += earlier
        self.after /= 2

    def certify(self) -> tuple[Bounds, Floats, Ints]:
        """Bound the gain by the present bias, and keep that bias if it is the best so far."""
        worth, picks = np.empty(len(self.bias)), np.empty(len(self.bias), dtype=self.process.pick_type)
        side_by_side(partial(kernels.greedy, self.arrays, self.bias, worth, picks), self.spans)
        bounds = Bounds(float(worth.min()), float(worth.max()))
        if self.best is None or bounds.gap <= self.bounds.gap:
            kept = self.best[1] if self.best else np.empty(len(self.bias))  # a second copy would be the peak
            kept[:] = self.bias
            self.best = bounds, kept, picks
            self.watch(bounds)
        return bounds, worth, picks

    def horizon(self, gain: float, sweeps: int, spare: Floats) -> float:
        """Measure how far a cycle looks ahead, as the fall in value per unit of gain, and recentre the values."""
        nudge, means = 1e-4 * self.scale, []
        spare[:] = self.after
        for trial in (gain + nudge, gain):
            self.after[:] = spare
            self.sweep(trial, 1)
            means.append(self.after.mean())
        horizon = sweeps * float(means[1] - means[0]) / nudge
        self.after += gain * horizon - means[1]
        return horizon

    def accelerate(self, gain: float, sweeps: int, *, cold: bool) -> float | None:
        """Run until finished or stalled, and return the gain reached, or None on divergence."""
        anderson = Anderson(self.after)
        mark, marked, checked = np.inf, 0, 0
        gap_per_residual = 0.0
        cycle = 0
        while cycle - marked <= _PATIENCE and not (cycle and self.finished):
            if cycle in (0, 2 * cold):  # the first policies wait too long, which stretches the horizon
                horizon = self.horizon(gain, sweeps, anderson.point)
                if not horizon > 0:
                    self.certify()
                    return None
                anderson.restart(self.after)
            (self.cycle if sweeps > _SWEEPS else self.sweep)(gain, sweeps)
            residual = np.inf if is_past(self.deadline) else anderson.step(self.after)
            if not residual < 1e6 * mark:
                self.certify()
                return None
            if residual < mark / 2:
                mark, marked = residual, cycle
            # The certificate costs a few sweeps, so it waits until the residual says that it may close.
            if (
                not cycle
                or cycle - checked >= 16
                or gap_per_residual * residual <= self.wanted_gap
                or self.finished
            ):
                gap_per_residual, checked = self.certify()[0].gap / max(residual, 1e-150), cycle
            gain, cycle = float(self.after.mean()) / horizon, cycle + 1
        return gain if self.bounds.low <= gain <= self.bounds.high else None

    def evaluate(self, frozen: kernels.Arrays, gain: float, sweeps: int, reach: float) -> tuple[float, bool]:
        """Solve a policy's equations by GMRES. Returns its gain, and whether the basis was long enough.

        They are singular where the policy has several closed classes, so they look only `reach` cycles ahead.
        """
        linear, point = frozen._replace(reward=np.zeros(len(self.after))), self.after.copy()
        self.after[:] = 0
        self.sweep(-1.0, 1, linear)
        horizon = sweeps * float(self.after.mean())
        point += gain * horizon - point.mean()

        def cycle(arrays: kernels.Arrays) -> None:
            self.cycle(float(self.after.mean()) / horizon, sweeps, arrays)
            check_time(self.deadline, "A step")

        for again in range(_PASSES):
            self.after[:] = point
            cycle(frozen)
            self.after -= point
            residual = krylov.norm(self.after)
            self.least_residual = self.least_residual if again else min(self.least_residual, residual)
            solved = krylov.correct(point, self.after, partial(cycle, linear), 1e-6 * residual, 1 / reach)
            if residual <= 100 * self.least_residual:  # or one new long wait would blur all that was settled
                break
        self.after[:] = point
        return float(point.mean()) / horizon, solved

    def improve(self, gain: float, sweeps: int) -> None:
        """Policy iteration, until finished or stalled."""
        chosen = np.empty(self.process.states, dtype=np.uint32)
        one_each = np.arange(len(chosen) + 1, dtype=np.uint32)
        frozen = self.arrays._replace(choice_start=one_each, choice_row=chosen)
        mark, marked, reach, most_sweeps = np.inf, 0, 1e6, 4 * sweeps
        self.least_residual = np.inf
        for step in itertools.count():
            self.cycle(gain, sweeps)
            if (gap := self.certify()[0].gap) < mark / 2:
                mark, marked = gap, step
            if self.finished or step - marked > _POLICIES:
                return
            # By value, not by worth: a very long wait has almost the worth of the best choice, whatever it loses.
            side_by_side(partial(kernels.best_rows, self.arrays, self.after, chosen), self.spans)
            gain, solved = self.evaluate(frozen, gain, sweeps, reach)
            reach, sweeps = min(4 * reach, 1e12), sweeps if solved else min(2 * sweeps, most_sweeps)

    def value_iteration(self, steps: int) -> bool:
        """The sure method. Returns False once rounding keeps the bounds from closing further."""
        assert self.best is not None
        fastest = kernels.fastest_exit(self.arrays)
        self.bias[:] = self.best[1]
        for _ in range(steps):
            bounds, worth, _ = self.certify()
            if self.finished:
                break
            self.bias += (worth - bounds.middle) * (0.9 / fastest)
        return bool(self.bounds.gap > 8 * fastest * np.spacing(np.abs(self.bias).max()))

    def run(self, start: Floats | None) -> None:
        gain: float | None = float(self.process.reward.mean())
        if start is not None:
            self.bias[:] = start
            gain = float(np.median(self.certify()[1][:: 1 + len(start) // 10_000]))
        assert gain is not None
        self.value_rows(self.arrays, gain)
        if is_past(self.deadline):
            self.sweep(gain, 1)
            self.certify()
            return
        gaps = [np.inf] * _FRUITLESS
        for failures in itertools.count():
            sweeps = _SWEEPS * 2**failures
            gain = self.accelerate(gain, sweeps, cold=start is None and not failures)
            if self.finished:
                return
            with suppress(LimitError):
                self.improve(self.resume() if gain is None else gain, sweeps)
            if self.finished or not self.value_iteration(20 * 2**failures) or self.finished:
                return
            gaps.append(self.bounds.gap)
            if gaps[-1] > gaps[-1 - _FRUITLESS] * (1 - 1e-3):  # as where some states earn more for ever
                return
            gain = self.resume()

    def resume(self) -> float:
        """Go back to the best bias so far, and return a gain to go with it."""
        assert self.best is not None
        self.bias[:] = self.best[1]
        self.value_rows(self.arrays, self.bounds.middle)
        return self.bounds.middle


def solve(
    process: Process,
    start: Floats | None = None,
    deadline: float = np.inf,
    watch: Callable[[Bounds], None] = lambda bounds: None,
    tolerance: float = TOLERANCE,
) -> Answer:
    """The best policy so far at the deadline or at Ctrl-C, with its true bounds. `start` is a guess of the bias."""
    search, interrupted = _Search(process, tolerance, deadline, watch), False
    try:
        search.run(start)
    except KeyboardInterrupt:
        if search.best is None:
            raise
        interrupted = True
        search.certify()
    assert search.best is not None
    bounds, bias, picks = search.best
    gain = bounds.middle if bounds.gap <= search.wanted_gap else bounds.low
    del search
    bias -= bias[0]
    return Answer(
        gain, bounds, bias, process.policy_of(process.choice_start[:-1] + picks), interrupted=interrupted
    )
