"""What happened in one run, as a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lpagv.records import NONE, column
from lpagv.simulation.state.records import TRACE, Plant, TraceRow
from lpagv.simulation.state.tracing import EVENTS, SET_OUT, WARMED_UP

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ("time", "event", "agv", "load", "at", "to", "assignment")
_ROWS_AT_ONCE = 65_536  # as Python objects, all rows together could take gigabytes


@dataclass(frozen=True, eq=False)
class Trace:
    columns: dict[str, NDArray[Any]]  # as numbers, with NONE for a blank
    places: Sequence[str]  # and then the zones
    is_whole: bool  # or it reached its limit before the run ended

    @classmethod
    def of(cls, plant: Plant, places: Sequence[str], warm_up: float, end: float) -> "Trace":
        """Of a run that has come to its end."""
        noted, is_whole = plant.trace[: plant.pools[TRACE].used], plant.status[0].tracing
        mark = TraceRow(time=warm_up, event=WARMED_UP, agv=NONE, load=NONE, at=NONE, to=NONE, assignment=NONE)
        columns = {name: np.append(column(noted, name), getattr(mark, name)) for name in COLUMNS}
        columns["agv"][columns["agv"] != NONE] += 1
        # A loaded drive is noted ahead of its time, when the loading begins.
        times = columns["time"]
        if not is_whole:
            end = times[:-1][columns["event"][:-1] != SET_OUT].max()
        order = np.argsort(times, kind="stable")[: np.count_nonzero(times <= end)]
        return cls({name: values[order] for name, values in columns.items()}, places, is_whole)

    def __len__(self) -> int:
        return len(self.columns["time"])

    def _names(self, name: str) -> Sequence[str] | None:
        """What the numbers of a column stand for, if they stand for text."""
        return {"event": EVENTS, "at": self.places, "to": self.places}.get(name)

    def _cells(self, name: str, rows: slice) -> list[object]:
        values = self.columns[name][rows]
        cells = values.astype(object)
        if names := self._names(name):
            cells = np.array(names, dtype=object)[values]
        cells[values == NONE] = None
        return list(cells)

    def rows(self) -> Iterator[tuple[object, ...]]:
        """In the order of `COLUMNS`, with None for a blank."""
        for first in range(0, len(self), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            yield from zip(*(self._cells(name, rows) for name in COLUMNS), strict=True)

    def frame(self) -> "DataFrame":
        import pandas as pd

        table = pd.DataFrame({"time": self.columns["time"]})
        for name in COLUMNS[1:]:
            values = self.columns[name]
            if names := self._names(name):
                # A zone may have the name of a place.
                codes, distinct = pd.Index(names).factorize()
                table[name] = pd.Categorical.from_codes(np.append(codes, NONE)[values], pd.Index(distinct))
            else:
                table[name] = pd.arrays.IntegerArray(values, values == NONE)
        return table
