"""The priority of each order of a log, and how soon it is due."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import TypeVar

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.plant.orders import LogClock
from lpagv.readers.charts.lists import column_roles
from lpagv.readers.demand.log_columns import URGENCY_ROLES, Cells, LogColumns, kind_of_column
from lpagv.readers.demand.log_rows import LogRows
from lpagv.readers.demand.log_times import Moments, as_dates, clocks_in, stamp_in
from lpagv.readers.keys import TIME_UNITS
from lpagv.readers.logs.stamps import Stamp, instants
from lpagv.readers.tables.cells import is_missing, text_of, time_unit_of
from lpagv.readers.tables.records import priority_in

_Value = TypeVar("_Value")
_DAY = units.SECONDS["d"]
# A time of day up to this much before the order's own has passed, and is not tomorrow's.
_OVERDUE = 4 * units.SECONDS["h"]
_HINTS = {"priority": "If 1 comes first there", "due": "If it says when a load must be delivered"}


def name_unread_columns(log: LogColumns) -> None:
    for heading, role in zip(log.table.headings, column_roles(log.table), strict=True):
        role = "due" if heading.key.startswith(("due", "deadline")) else role
        if role in URGENCY_ROLES and role not in log.by_role:
            name = shown(heading.text)
            log.table.remark(f"the column {name} is not read. {_HINTS[role]}, pass --column {role}={name}.")


def priorities_in(rows: LogRows) -> Ints:
    """Per row, and 0 where it has none."""
    if (column := rows.log.by_role.get("priority")) is None:
        return np.zeros(len(rows.rows), int)
    priorities: dict[object, int] = {}
    for row in rows.rows:
        if (cell := row[1][column]) not in priorities:
            try:
                priorities[cell] = priority_in(cell, rows.log.table) or 0
            except InputError as error:
                raise fields.placed(f"{rows.place_of(row, column)}: ", error) from None
    return np.array([priorities[cells[column]] for _, cells in rows.rows], int)


def _with_a_due(rows: LogRows) -> tuple[LogRows, Flags]:
    """Those rows, and which they are."""
    has_one = np.array([not is_missing(cells[rows.log.by_role["due"]]) for _, cells in rows.rows], bool)
    return replace(rows, rows=list(compress(rows.rows, has_one))), has_one


def _each_due(rows: LogRows, read: Callable[[object], _Value]) -> list[_Value]:
    def or_refused(cell: object) -> _Value:
        try:
            return read(cell)
        except InputError:
            raise InputError(
                f"{shown(cell)} is no due here. Write all as moments, such as 2031-05-06 08:30, or all as times "
                'allowed, such as "30 min".'
            ) from None

    return rows.each("due", or_refused, "")


def _steadier(since_ready: Floats, as_written: Floats) -> Floats:
    """Of the two readings of a column: as moments, or as times allowed. The wrong one drifts with the clock."""
    return min(as_written, since_ready, key=lambda dues: (round(float(dues.std()), 6), abs(dues.mean())))


def _until_time_of_day(seconds: Floats, ready: Floats) -> Floats:
    return np.asarray((seconds - ready + _OVERDUE) % _DAY - _OVERDUE)


def _of_stamps(rows: LogRows, first: LogRows, ready: Moments, kind: Cells) -> Floats:
    """In seconds. `first` has the log's first row, whose clock `ready` is on."""
    log, column = rows.log, rows.log.by_role["due"]
    stamps = _each_due(rows, cache(stamp_in))
    anchor = first.each("ready", stamp_in, "")[0] if log.cells is Cells.STAMPS else Stamp("", "", 0.0)
    if (anchor.zone is None) != (stamps[0].zone is None):
        raise InputError(
            f"{rows.place_of(rows.rows[0], column)}: of the times when an order is ready and due, only one has a time "
            "zone. Write both alike."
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
    dues = [
        seconds[len(ahead) :] + _DAY * (kind is Cells.DATES) - ready.values for seconds in readings.values()
    ]
    return min(dues, key=lambda reading: float(np.abs(reading).mean()))


def _of_figures(rows: LogRows, ready: Moments) -> Floats:
    """In the unit of `ready`."""
    log, table, reading = rows.log, rows.log.table, rows.log.table.reading
    heading, has_numbers = table.headings[log.by_role["due"]], ready.clock is LogClock.NUMBERS
    may_be_clocks = log.cells is Cells.NUMBERS and not (has_numbers or heading.note)  # as 0830 is
    if may_be_clocks and (
        clocks := clocks_in(rows.each("due", text_of, ""), has_dates="date" in log.by_role)
    ):
        return _until_time_of_day(np.array(clocks, float), ready.values)
    stated = time_unit_of(heading.note) or (log.unit if has_numbers else None)
    amounts, written = zip(
        *_each_due(rows, lambda cell: table.notation.time(cell, heading.note)), strict=True
    )
    if ready.clock is LogClock.DATES and (dates := as_dates(np.array(amounts), written[0] or stated)):
        return dates.values - ready.values
    if None in written and reading.time_unit and not (stated or reading.bare_unit):
        reading.ask(
            f"{table.place}the column {shown(heading.text)} holds plain numbers, and they could be seconds or "
            'minutes. Write the unit in the header, as "Due (min)", or pass --time-unit.',
            "time_unit",
            TIME_UNITS,
        )
    plant = reading.time_unit or "s"
    seconds = np.array(amounts) * [units.SECONDS[unit or stated or plant] for unit in written]
    if not has_numbers:
        return np.asarray(seconds)
    figures = seconds / units.SECONDS[plant]
    return _steadier(figures - ready.values, figures)


def dues_in(rows: LogRows, moments: Moments) -> Floats | None:
    """Per row: the time from ready until due, in the unit of the moments, and 0 where it has none."""
    if "due" not in rows.log.by_role:
        return None
    (filled, has_one), table, column = _with_a_due(rows), rows.log.table, rows.log.by_role["due"]
    if not has_one.any():
        raise InputError(f"{table.place}{shown(table.headings[column].text)} is empty. Drop --column due.")
    ready, dues = moments._replace(values=moments.values[has_one]), np.zeros(len(rows.rows))
    kind = kind_of_column(replace(table, rows=filled.rows), column) or Cells.NUMBERS
    if kind is Cells.NUMBERS or (kind is Cells.CLOCKS and moments.clock is LogClock.NUMBERS):
        dues[has_one] = _of_figures(filled, ready)
    elif moments.clock is LogClock.NUMBERS:
        raise InputError(
            f"{table.place}its dues are dates, but its other times are numbers. Write both alike."
        )
    else:
        dues[has_one] = _of_stamps(filled, replace(rows, rows=rows.rows[:1]), ready, kind)
    overdue = has_one & (dues <= 0)
    if overdue.sum() > has_one.sum() / 2:
        raise InputError(
            f"{rows.place_of(rows.rows[int(overdue.argmax())], column)}: this order is due by the time it is ready, as "
            "are most. Check that --column due names the time by which a load must be delivered."
        )
    if overdue.any():
        table.remark(
            f"{overdue.sum():,} orders are due by the time they are ready. No fleet helps that, so they have no due."
        )
    return dues.clip(min=0)
