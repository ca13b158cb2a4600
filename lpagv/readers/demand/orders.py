"""A log of orders as the keys of a scenario: the log to replay or, with no times, the chart that it adds up to."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, LimitError, listed, shown, warn
from lpagv.plant import fields, units
from lpagv.plant.orders import LogClock, LogFile, OrderLog
from lpagv.readers.charts.lists import column_roles, holds_moments
from lpagv.readers.demand.log_columns import ROLES, LogColumns
from lpagv.readers.demand.log_times import moments_in
from lpagv.readers.keys import Record
from lpagv.readers.options import Reading, period_of
from lpagv.readers.tables.cells import cell_name, folded, is_blank, name_in, spellings, text_of
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.sources import note_source

MOST_LOADS = 5_000_000  # in all rows together
_LONG_PAUSE, _ROWS_TO_TELL = 0.6, 20  # of the span, in a log of at least that many rows
_STATUS = re.compile("stat(?:us|e)|result|zustand|状態")
_CANCELLED = re.compile("(?i)cancel|storn|delet|abort|abgebrochen|void|reject|取消|中止")


class _Orders(NamedTuple):
    """The rows that need an AGV. The arrays have an entry for each."""

    rows: list[NumberedRow]
    pairs: tuple[tuple[str, str], ...]
    flow_numbers: Ints
    loads: Ints
    skipped: int  # rows from a place to itself
    notes: list[int]  # the numbers of the rows that are no orders


def _is_note(log: LogColumns, cells: list[object]) -> bool:
    """Such as a row of units, or "412 rows exported" under the last order."""
    is_one_cell = sum(not is_blank(cell) for cell in cells) == 1
    return is_one_cell or all(is_blank(cells[column]) for column in log.by_role.values())


def _count(log: LogColumns, row: int, cells: list[object]) -> int:
    if (column := log.by_role.get("loads")) is None:
        return 1
    try:
        if is_blank(cells[column]):
            raise InputError("it is empty. Fill in the number of loads.")
        count = log.table.notation.number(cells[column])
        return fields.whole(
            "the number of loads", count, least=0, most=MOST_LOADS, hint="Each takes one trip."
        )
    except InputError as error:
        raise InputError(f"{log.table.place}{cell_name(row, column)}: {error}") from None


def _orders(log: LogColumns) -> _Orders:
    table, start, end = log.table, log.by_role["from"], log.by_role["to"]
    name_of = lru_cache(maxsize=None, typed=True)(name_in)
    rows, ends, loads, notes, skipped = [], [], [], [], 0
    for row, cells in table.distinct_rows(log.by_role.values()):
        try:
            pair = name_of(cells[start]), name_of(cells[end])
        except InputError:
            pair = table.name_at(row, start, cells[start]), table.name_at(row, end, cells[end])
        if not all(pair):
            if _is_note(log, cells):
                notes.append(row)
                continue
            column = end if pair[0] else start
            raise InputError(
                f"{table.place}{cell_name(row, column)} is empty. Name a place there, or delete the row."
            )
        if folded(pair[0]) == folded(pair[1]):
            skipped += 1
        elif count := _count(log, row, cells):
            rows.append((row, cells))
            ends.append(pair)
            loads.append(count)
    if not rows:
        raise InputError(
            f"{table.place}no order takes a load from one place to another. Check the columns from and to."
        )
    written = dict.fromkeys(ends)
    spelt = spellings(name for pair in written for name in pair)
    numbers: dict[tuple[str, str], int] = {}
    number_of = {(a, b): numbers.setdefault((spelt[a], spelt[b]), len(numbers)) for a, b in written}
    flow_numbers = np.array([number_of[pair] for pair in ends])
    return _Orders(rows, tuple(numbers), flow_numbers, np.array(loads), skipped, notes)


def _check_sizes(log: LogColumns, orders: _Orders) -> None:
    with fields.located(log.table.place):
        fields.check_count(
            "rows of a log", len(orders.rows) + orders.skipped, fields.MAX_ORDERS, "Keep fewer days."
        )
        fields.check_count(
            "flows", len(orders.pairs), fields.MAX_FLOWS, "Name areas in place of single locations."
        )
    if (loads := int(orders.loads.sum())) > MOST_LOADS:
        raise LimitError(
            f"{log.table.place}its rows add up to {loads:,} loads, and the limit is {MOST_LOADS:,}. "
            "Check that the column of loads counts trips, or keep fewer days."
        )


def _remark_on_columns(log: LogColumns) -> None:
    table, roles = log.table, column_roles(log.table)
    unused = {
        n: heading.text
        for n, heading in enumerate(table.headings)
        if heading.text and n not in log.by_role.values()
    }
    counts = [text for number, text in unused.items() if roles[number] == "loads"]
    if counts and "loads" not in log.by_role:
        table.remark(
            f"each row is one load. If {shown(counts[0])} counts loads, pass --column loads={shown(counts[0])}."
        )
    if ignored := [shown(text) for text in unused.values()]:
        table.remark(f"these columns are ignored: {listed(ignored)}.")
    if log.is_guess:
        table.remark(
            f"the column {shown(table.headings[log.by_role['ready']].text)} is taken for when each load was ready. "
            "To take another, pass --column ready=HEADER."
        )


def _remark_on_rows(log: LogColumns, orders: _Orders) -> None:
    if orders.skipped:
        rows = "1 row is" if orders.skipped == 1 else f"{orders.skipped:,} rows are"
        log.table.remark(f"{rows} skipped, since a load from a place to itself takes no AGV.")
    if orders.notes:
        log.table.remark(
            f"these rows are no orders, and are ignored: {listed(list(map(str, orders.notes)))}."
        )
    for column, heading in enumerate(log.table.headings):
        if _STATUS.search(heading.key):
            states = Counter(text_of(cells[column]) for _, cells in orders.rows)
            for state in filter(_CANCELLED.search, states):
                log.table.remark(
                    f"{shown(heading.text)} says {shown(state)} in {states[state]:,} of its rows, and these count as "
                    "loads too. Delete them if no AGV would have driven."
                )


def _needs_span(log: LogColumns, cause: str) -> InputError:
    table = log.table
    others = [heading.text for n, heading in enumerate(table.headings) if holds_moments(table, n)]
    hint = ""
    if others and "ready" not in log.by_role:
        hint = f" If {shown(others[-1])} says when the loads were ready, pass --column ready={shown(others[-1])}."
    return InputError(f'{table.place}{cause}. Pass the time that the log covers, such as --per "8 h".{hint}')


def _as_chart(log: LogColumns, orders: _Orders, span: float | None) -> list[Record]:
    if span is None:
        raise _needs_span(log, "it has a row for each order, but no time of day at which that was ready")
    loads = np.bincount(orders.flow_numbers, orders.loads).tolist()
    return [
        {"from": a, "to": b, "rate": count / span} for (a, b), count in zip(orders.pairs, loads, strict=True)
    ]


def _shortened(times: Floats, length: float) -> Floats:
    """Cuts the longest pauses, such as nights, all down to one size, so that the times end at `length`."""
    pauses = np.diff(times)
    in_order = np.sort(pauses)
    shorter = np.append(0, np.cumsum(in_order)[:-1])  # the sum of the pauses before each
    sizes = (length - shorter) / np.arange(len(pauses), 0, -1)  # if that one and all longer ones are cut
    longest = sizes[np.argmax(sizes <= in_order)]
    return np.append(0, np.cumsum(np.minimum(pauses, longest)))


def _within_span(log: LogColumns, times: Floats, span: float | None) -> tuple[Floats, float]:
    """The times of the replay, and its span. `times` rise from 0."""
    elapsed, gaps = float(times[-1]), len(times) - 1
    if span is None and not elapsed:
        raise _needs_span(log, "all its orders have the same time")
    if span is None:
        return times, elapsed + elapsed / gaps
    if span < elapsed:
        return _shortened(times, span * gaps / len(times)), span
    return times, span


def _warn_of_one_long_pause(log: LogColumns, times: Floats) -> None:
    if len(times) > _ROWS_TO_TELL and np.diff(times).max() > _LONG_PAUSE * times[-1]:
        warn(
            f"{log.table.place}one pause takes up most of its span. "
            "Look for a wrong date, or pass the working time as --per."
        )


def _warn_of_cut_pauses(log: LogColumns, moments: Floats, clock: LogClock, share: float) -> None:
    """`share` is of the time from the first order to the last. One day's hours are an easy slip for those of all."""
    why = f"its orders take {1 / share:.3g} times as long as --per"
    if clock is LogClock.DATES and (days := len(np.unique(moments // units.SECONDS["d"]))) > 1:
        hours = share * np.ptp(moments) / units.SECONDS["h"] / days
        why = f"--per gives {hours:.3g} working hours to each of the {days:,} days that have orders"
    warn(
        f"{log.table.place}{why}, so its longest pauses are cut to fit. "
        "If that is not right, pass the working time of all its days together."
    )


def _warn_of_whole_hours(log: LogColumns, seconds: Floats) -> None:
    has_several_an_hour = len(seconds) > len(np.unique(seconds)) > 1
    if has_several_an_hour and not (seconds % units.SECONDS["h"]).any():
        warn(
            f"{log.table.place}its times are whole hours, so the loads of an hour all come at once, which takes more "
            "AGVs. If they come one by one, add the minutes, or give a chart with --day."
        )


def _in_plant_unit(seconds: float, place: str, time_unit: str | None) -> float:
    if time_unit is None:
        raise InputError(
            f'{place}its times have a unit, but the plant has none. Set time_unit, such as "min".'
        )
    return seconds / units.SECONDS[time_unit]


def orders_in(
    log: LogColumns, reading: Reading, per: str | None, bare_unit: str | None, time_unit: str | None
) -> Record:
    """The key orders, or else flows. `per` is the span, where the user gave one."""
    table, orders = log.table, _orders(log)
    _check_sizes(log, orders)
    span = None if per is None else _in_plant_unit(period_of("per", per), table.place, time_unit)
    _remark_on_columns(log)
    _remark_on_rows(log, orders)
    if "ready" not in log.by_role:
        flows = _as_chart(log, orders, span)
        table.remark("it gives no times, so its loads are taken to come at random.")
        note_source(reading, "loads", table, log.by_role, ROLES)
        return {"flows": flows}

    moments, clock = moments_in(log, orders.rows, bare_unit, time_unit)
    note_source(reading, "orders", table, log.by_role, ROLES)
    # Rows of one moment go by their places, so that the order of the rows changes nothing.
    ranks = np.argsort(sorted(range(len(orders.pairs)), key=orders.pairs.__getitem__))
    order = np.lexsort((ranks[orders.flow_numbers], moments))
    times: Floats = moments[order] - moments.min()
    if clock is not LogClock.NUMBERS:
        _warn_of_whole_hours(log, moments)
        times = times.round(3) * _in_plant_unit(1, table.place, time_unit)
    elapsed = float(times[-1])
    times, span = _within_span(log, times, span)
    if span < elapsed:
        _warn_of_cut_pauses(log, moments, clock, span / elapsed)
    # The flows are numbered as they first come in time.
    numbers, loads = orders.flow_numbers[order], orders.loads[order]
    by_first_order = np.argsort(np.unique(numbers, return_index=True)[1])
    chosen = {role: table.headings[n].text for role, n in log.by_role.items() if table.headings[n].roles}
    file = LogFile(
        path=table.sheet.path.absolute(),
        per=per,
        sheet=table.sheet.title or None,
        columns=chosen,
        skipped=orders.skipped,
        is_shortened=span < elapsed,
    )
    read = OrderLog(
        pairs=tuple(orders.pairs[number] for number in by_first_order),
        flow_numbers=np.repeat(np.argsort(by_first_order)[numbers], loads),
        times=np.repeat(times, loads),
        span=span,
        moments=np.repeat(moments[order], loads),
        clock=clock,
        hour=units.SECONDS["h"] / units.SECONDS[time_unit] if time_unit else None,
        file=file,
    )
    if per is None and not (read := read.with_closed_time()).closed:
        _warn_of_one_long_pause(log, times)
    return {"orders": read}
