"""A log of orders: when each load was ready, and from where to where it went."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from pathlib import Path

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.transport import Flow
from lpagv.plant.units import SECONDS

_ROUNDING = 1e-7


class LogClock(Enum):
    """How a log wrote its times."""

    DATES = "dates"  # its moments are seconds since the calendar began
    TIMES_OF_DAY = "times of day"  # they are seconds since a midnight
    NUMBERS = "numbers"  # they are in the plant's unit


@dataclass(frozen=True, kw_only=True)
class LogFile:
    """Where a log was read from, with all that it takes to read it so again."""

    path: Path
    per: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # the headers that the user chose, by role
    skipped: int = 0  # rows from a place to itself
    is_shortened: bool = False  # its longest pauses were cut, to fit `per`


@dataclass(frozen=True, eq=False, kw_only=True)
class OrderLog:
    """The arrays have an entry for each load, in order of time. Two logs are equal if they replay alike."""

    pairs: tuple[tuple[str, str], ...]  # each flow's origin and destination
    flow_numbers: Ints = field(repr=False)
    times: Floats = field(repr=False)  # from 0, in the plant's unit
    span: float  # after this, it begins again
    moments: Floats = field(repr=False, compare=False)  # as the log has them
    clock: LogClock = field(compare=False)
    file: LogFile = field(compare=False)

    def __len__(self) -> int:
        return len(self.times)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OrderLog)
            and (self.pairs, self.span) == (other.pairs, other.span)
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
        counted = zip(self.pairs, self.loads.tolist(), strict=True)
        return tuple(Flow(*pair, rate=loads / self.span, cv=0) for pair, loads in counted)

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
            span=length,
            moments=self.moments[part],
        )

    def when(self, load: int) -> str:
        """A load's time, much as the log has it."""
        moment = float(self.moments[load])
        if self.clock is LogClock.NUMBERS:
            return f"{moment:,.10g}"
        day, seconds = divmod(moment, SECONDS["d"])
        stamp = datetime.datetime.fromordinal(max(int(day), 1)) + datetime.timedelta(seconds=seconds)
        if self.clock is LogClock.DATES:
            return f"{stamp:%Y-%m-%d %H:%M}"
        return f"{stamp:%H:%M}"
