"""A log of orders: when each load was ready, and from where to where it went."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.parts import Flow
from lpagv.plant.units import SECONDS

_ROUNDING = 1e-7
# In hours. Such pauses are closed time, if most orders lie in stretches of a shift's length.
LONG_PAUSE, _SHIFT = 4, 3
_NEIGHBOURS = 5  # a copy of an order comes between the orders that many before and after it
_HOURS_A_DAY = 24


def _stretches_of(hours: Floats) -> tuple[Ints, Ints]:
    """The first and the last load of each part between long pauses."""
    firsts = np.append(0, np.flatnonzero(np.diff(hours) > LONG_PAUSE) + 1)
    return firsts, np.append(firsts[1:], len(hours)) - 1


def are_shifts(hours: Floats) -> bool:
    """Whether most of these rising times lie in stretches of a shift's length."""
    firsts, lasts = _stretches_of(hours)
    return bool((lasts + 1 - firsts)[hours[lasts] - hours[firsts] >= _SHIFT].sum() > len(hours) / 2)


class LogClock(Enum):
    """How a log wrote its times."""

    DATES = "dates"  # its moments are seconds since the calendar began
    TIMES_OF_DAY = "times of day"  # they are seconds since a midnight
    NUMBERS = "numbers"  # they are in the plant's unit


@dataclass(frozen=True, kw_only=True)
class LogFile:
    """Where a log was read from, with all that it takes to read it so again."""

    path: Path
    choices: Mapping[str, Any] = field(default_factory=dict)  # as keys of a scenario
    skipped: int = 0  # rows from a place to itself
    is_shortened: bool = False  # its longest pauses were cut, to fit `per`


@dataclass(frozen=True, eq=False, kw_only=True)
class OrderLog:
    """The arrays have an entry for each load, in order of time. Two logs are equal if they replay alike."""

    pairs: tuple[tuple[str, str], ...]  # each flow's origin and destination
    # Per flow, where the log gives them. Two places then have a flow for each priority of their orders.
    priorities: tuple[int | None, ...] | None = None
    dues: Floats | None = field(default=None, repr=False)  # since the load was ready; 0 where it has none
    flow_numbers: Ints = field(repr=False)
    times: Floats = field(repr=False)  # from 0, in the plant's unit
    span: float  # after this, it begins again
    moments: Floats = field(repr=False, compare=False)  # as the log has them
    clock: LogClock = field(compare=False)
    hour: float | None  # in the plant's unit, if it has one
    closed: tuple[tuple[float, float], ...] = field(default=(), repr=False)  # each one's begin and end
    file: LogFile = field(compare=False)

    def __len__(self) -> int:
        return len(self.times)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OrderLog)
            and (self.pairs, self.span, self.closed) == (other.pairs, other.span, other.closed)
            and self.priorities == other.priorities
            and np.array_equal(self.own_dues, other.own_dues)
            and np.array_equal(self.flow_numbers, other.flow_numbers)
            and np.array_equal(self.times, other.times)
        )

    def __hash__(self) -> int:
        return hash((self.span, len(self)))

    @cached_property
    def loads(self) -> Ints:
        """Per flow."""
        return np.bincount(self.flow_numbers, minlength=len(self.pairs))

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """The chart that it adds up to. The cv is 0, since nothing in a replay is left to chance."""
        priorities = self.priorities or [None] * len(self.pairs)
        dues_by_flow = np.split(self.own_dues[np.argsort(self.flow_numbers)], self.loads.cumsum()[:-1])
        return tuple(
            Flow(
                *pair,
                rate=len(dues) / self.working_time,
                cv=0,
                priority=priority,
                due=float(np.median(dues[dues > 0])) if dues.any() else None,
            )
            for pair, priority, dues in zip(self.pairs, priorities, dues_by_flow, strict=True)
        )

    @property
    def own_dues(self) -> Floats:
        """Per load, and 0 where it has none."""
        return np.zeros(len(self)) if self.dues is None else self.dues

    @cached_property
    def working_time(self) -> float:
        return self.span - sum(end - begin for begin, end in self.closed)

    @cached_property
    def _in_hours(self) -> Floats:
        """The moments. With no unit of time, all count as one."""
        if self.hour is None:
            return np.zeros(len(self))
        return self.moments / (self.hour if self.clock is LogClock.NUMBERS else SECONDS["h"])

    @cached_property
    def _stretches(self) -> tuple[Ints, Ints]:
        return _stretches_of(self._in_hours)

    def with_closed_time(self) -> "OrderLog":
        """Where it is a log of shifts, its long pauses are closed time. The shortest comes once more, at its end."""
        firsts, lasts = self._stretches
        if len(firsts) == 1 or not are_shifts(self._in_hours):
            return self
        mean_gap = (self.times[lasts] - self.times[firsts]).sum() / (len(self) - len(firsts))
        pauses = self.times[firsts[1:]] - self.times[lasts[:-1]]
        ends = np.append(self.times[firsts[1:]], self.times[-1] + pauses.min())
        closed = tuple(zip((self.times[lasts] + mean_gap).tolist(), ends.tolist(), strict=True))
        return replace(self, span=closed[-1][1], closed=closed)

    @cached_property
    def hours(self) -> Ints:
        """Per load: the number of its hour on the clock, among those that have orders."""
        return np.unique(np.floor(self._in_hours), return_inverse=True)[1]

    @cached_property
    def days(self) -> Ints:
        """Per hour: the number of its day. They begin with the log, and a short last one joins the one before."""
        hours = np.unique(np.floor(self._in_hours))
        days = np.unique((hours - hours[0]) // _HOURS_A_DAY, return_inverse=True)[1]
        loads = np.bincount(days[self.hours])
        if loads[-1] < np.median(loads) / 2:
            return days.clip(max=len(loads) - 2)
        return days

    def at_demand(self, factor: float, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """More or fewer loads on the same clock: their times in order, and the load of the log that each is like."""
        loads = np.arange(len(self))
        if factor == 1:
            return self.times, loads
        luck = rng.random(len(self))
        if factor < 1:
            kept = luck <= max(factor, luck.min())
            return self.times[kept], loads[kept]
        copied = np.repeat(loads, np.floor(factor - 1 + luck).astype(int))
        firsts, lasts = self._stretches
        stretch = np.searchsorted(lasts, copied)
        earliest = self.times[np.maximum(copied - _NEIGHBOURS, firsts[stretch])]
        latest = self.times[np.minimum(copied + _NEIGHBOURS, lasts[stretch])]
        times = np.append(self.times, rng.uniform(earliest, latest))
        order = np.argsort(times, kind="stable")
        return times[order], np.append(loads, copied)[order]

    def heaviest_stretch(self, length: float, weights: Floats) -> "OrderLog":
        """The stretch of that length whose loads weigh most. `weights` has a load's for each flow."""
        if length >= self.span:
            return self
        added_up = np.append(0, np.cumsum(weights[self.flow_numbers]))
        # A load that comes exactly one length later belongs to the next stretch.
        ends = np.searchsorted(self.times, self.times + length * (1 - _ROUNDING))
        totals = added_up[ends] - added_up[:-1]
        first = int(np.argmax(totals >= totals.max() * (1 - _ROUNDING)))
        part = slice(first, ends[first])
        return replace(
            self,
            flow_numbers=self.flow_numbers[part],
            times=self.times[part] - self.times[first],
            dues=None,
            span=length,
            closed=(),
            moments=self.moments[part],
        )

    def when(self, load: int, *, to_the_hour: bool = False) -> str:
        """A load's time, much as the log has it."""
        moment = float(self.moments[load])
        if to_the_hour and self.hour:
            moment -= moment % (self.hour if self.clock is LogClock.NUMBERS else SECONDS["h"])
        if self.clock is LogClock.NUMBERS:
            return f"{moment:,.10g}"
        day, seconds = divmod(moment, SECONDS["d"])
        stamp = datetime.datetime.fromordinal(max(int(day), 1)) + datetime.timedelta(seconds=seconds)
        if self.clock is LogClock.DATES:
            return f"{stamp:%Y-%m-%d %H:%M}"
        return f"{stamp:%H:%M}"
