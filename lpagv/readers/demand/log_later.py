"""The later times of a log's rows, such as when an order is due or was finished, counted from when it was ready."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import TypeVar

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown
from lpagv.plant import units
from lpagv.plant.orders import LogClock
from lpagv.readers.demand.log_columns import Cells, kind_of_column
from lpagv.readers.demand.log_rows import LogRows
from lpagv.readers.demand.log_times import Moments, as_dates, clocks_in, stamp_in
from lpagv.readers.keys import TIME_UNITS
from lpagv.readers.logs.stamps import Stamp, instants
from lpagv.readers.tables.cells import is_missing, text_of, time_unit_of

_Value = TypeVar("_Value")
_DAY = units.SECONDS["d"]
# A time of day up to this much before the order's own has passed, and is not tomorrow's.
_PASSED = 4 * units.SECONDS["h"]


def _each(rows: LogRows, role: str, read: Callable[[object], _Value]) -> list[_Value]:
    def or_refused(cell: object) -> _Value:
        try:
            return read(cell)
        except InputError:
            if role != "due":
                raise
            raise InputError(
                f"{shown(cell)} is no due here. Write all as moments, such as 2031-05-06 08:30, or all as times "
                'allowed, such as "30 min".'
            ) from None

    return rows.each(role, or_refused, "")


def _steadier(since_ready: Floats, as_written: Floats) -> Floats:
    """Of the two readings of a column: as moments, or as spans of time. The wrong one drifts with the clock."""
    return min(as_written, since_ready, key=lambda spans: (round(float(spans.std()), 6), abs(spans.mean())))


def _until_time_of_day(seconds: Floats, ready: Floats) -> Floats:
    return np.asarray((seconds - ready + _PASSED) % _DAY - _PASSED)


def _of_stamps(rows: LogRows, role: str, first: LogRows, ready: Moments, kind: Cells) -> Floats:
    """In seconds. `first` has the log's first row, whose clock `ready` is on."""
    log, column = rows.log, rows.log.by_role[role]
    stamps = _each(rows, role, lru_cache(stamp_in))
    anchor = first.each("ready", stamp_in, "")[0] if log.cells is Cells.STAMPS else Stamp("", "", 0.0)
    if (anchor.zone is None) != (stamps[0].zone is None):
        raise InputError(
            f"{rows.place_of(rows.rows[0], column)}: of the times when an order is ready and {role}, only one has a "
            "time zone. Write both alike."
        )
    if kind is Cells.CLOCKS or ready.clock is not LogClock.DATES:
        seconds = np.array([moment.seconds for moment in stamps])
        until = _until_time_of_day(seconds, ready.values)
        return _steadier(until, seconds) if kind is Cells.CLOCKS else until
    ahead = [anchor] * (anchor.zone is not None)
    readings = instants(
        [*ahead, *stamps],
        lambda position: f"{rows.place_of(rows.rows[max(position - len(ahead), 0)], column)}: ",
        log.table.reading.choice("date_order"),
    )
    if kind is Cells.DATES:
        log.table.remark("an order that is due on a date is on time until the end of that day.")
    spans = [
        seconds[len(ahead) :] + _DAY * (kind is Cells.DATES) - ready.values for seconds in readings.values()
    ]
    return min(spans, key=lambda reading: float(np.abs(reading).mean()))


def _of_figures(rows: LogRows, role: str, ready: Moments) -> Floats:
    """In the unit of `ready`."""
    log, table, reading = rows.log, rows.log.table, rows.log.table.reading
    heading, has_numbers = table.headings[log.by_role[role]], ready.clock is LogClock.NUMBERS
    may_be_clocks = log.cells is Cells.NUMBERS and not (has_numbers or heading.note)  # as 0830 is
    if may_be_clocks and (clocks := clocks_in(rows.each(role, text_of, ""), has_dates="date" in log.by_role)):
        return _until_time_of_day(np.array(clocks, float), ready.values)
    stated = time_unit_of(heading.note) or (log.unit if has_numbers else None)
    amounts, written = zip(
        *_each(rows, role, lambda cell: table.notation.time(cell, heading.note)), strict=True
    )
    if ready.clock is LogClock.DATES and (dates := as_dates(np.array(amounts), written[0] or stated)):
        return dates.values - ready.values
    if None in written and reading.time_unit and not (stated or reading.bare_unit):
        reading.ask(
            f"{table.place}the column {shown(heading.text)} holds plain numbers, and they could be seconds or "
            f'minutes. Write the unit in the header, as "{role.capitalize()} (min)", or pass --time-unit.',
            "time_unit",
            TIME_UNITS,
        )
    plant = reading.time_unit or "s"
    seconds = np.array(amounts) * [units.SECONDS[unit or stated or plant] for unit in written]
    if not has_numbers:
        return np.asarray(seconds)
    figures = seconds / units.SECONDS[plant]
    return _steadier(figures - ready.values, figures)


def since_ready(rows: LogRows, moments: Moments, role: str) -> Floats:
    """Per row: the time from ready until that of this role, in the unit of the moments. A blank is NaN."""
    table, column, spans = rows.log.table, rows.log.by_role[role], np.full(len(rows.rows), np.nan)
    has_one = np.array([not is_missing(cells[column]) for _, cells in rows.rows], bool)
    if not has_one.any():
        return spans
    filled = replace(rows, rows=list(compress(rows.rows, has_one)))
    # The other columns are on the clock as it was written.
    ready = moments._replace(values=(moments.values - moments.mended)[has_one])
    kind = kind_of_column(replace(table, rows=filled.rows), column) or Cells.NUMBERS
    if kind is Cells.NUMBERS or (kind is Cells.CLOCKS and moments.clock is LogClock.NUMBERS):
        spans[has_one] = _of_figures(filled, role, ready)
    elif moments.clock is LogClock.NUMBERS:
        raise InputError(
            f"{table.place}{shown(table.headings[column].text)} holds dates, but its other times are numbers. "
            "Write both alike."
        )
    else:
        spans[has_one] = _of_stamps(filled, role, replace(rows, rows=rows.rows[:1]), ready, kind)
    return spans
