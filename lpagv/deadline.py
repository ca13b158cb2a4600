"""Holds work to a time limit, also where it cannot look at the clock.

A factorisation or a run of HiGHS can take many seconds in one call. Under a time limit, such work runs in a
process of its own, which can be ended.
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from typing import TypeVar

from lpagv import progress
from lpagv.errors import LimitError, SolverError, warn

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

GRACE_SECONDS = 0.7  # for finishing the answer, once the limit has passed
_QUICK_STATES = 4_000  # up to here, no single step takes that long


def is_past(deadline: float) -> bool:
    return time.monotonic() > deadline


def share_of(deadline: float, share: float) -> float:
    """When that share of the time that is left will have passed."""
    now = time.monotonic()
    return now + share * (deadline - now)


def _late(what: str) -> LimitError:
    return LimitError(f"{what} did not finish in time. Raise --time-limit.")


def check_time(deadline: float, what: str) -> None:
    if is_past(deadline):
        raise _late(what)


def each_in_time(
    deadline: float, what: str, items: Sequence[_Item], work: Callable[[_Item], _Result]
) -> list[_Result]:
    """The results of as many as the time allows. A warning tells of the rest."""
    results: list[_Result] = []
    try:
        for number, item in enumerate(items, 1):
            check_time(deadline, what)
            with progress.about(f"{what}, {number} of {len(items)}"):
                results.append(work(item))
    except LimitError:
        if not is_past(deadline):
            raise
        warn(f"{what}: the time limit left {len(items) - len(results)} of {len(items)} untried.")
    return results


def within(deadline: float, states: int, what: str, work: Callable[[], _Result]) -> _Result:
    """The result of `work`, which must be picklable, or a `LimitError` soon after the deadline."""
    if deadline == float("inf") or states <= _QUICK_STATES:
        return work()
    check_time(deadline, what)
    from lpagv.worker import Worker

    try:
        with closing(Worker()) as worker:
            return worker.call(work, deadline + GRACE_SECONDS - time.monotonic())
    except TimeoutError:
        raise _late(what) from None
    except BrokenExecutor as error:
        raise SolverError(f"{what} crashed, and memory may have run out. Try another --method.") from error
