"""The orders of a log in order of time, with the span after which they begin again."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import shown, warn
from lpagv.plant import units
from lpagv.plant.orders import LONG_PAUSE, LogClock, LogFile, OrderLog
from lpagv.readers.charts.lists import holds_moments
from lpagv.readers.choices import CHOICES
from lpagv.readers.demand.log_columns import LogColumns
from lpagv.readers.demand.log_rows import LogRows
from lpagv.readers.demand.log_times import Moments
from lpagv.readers.demand.log_urgency import dues_in
from lpagv.readers.keys import Record, needs_time_unit
from lpagv.readers.tables.filters import filtered_columns
from lpagv.readers.tables.periods import WORKING_TIMES
from lpagv.readers.tables.sheet import SheetTable

_STRAY_SHARE = 0.05  # of the orders; so few, far from all others, more likely have a wrong date
_CUT_WORK = 0.75  # of the log's own working time; a shorter --per cuts more than pauses


class Orders(NamedTuple):
    """The rows that need an AGV, and their flows. The arrays have an entry for each row."""

    rows: LogRows
    pairs: tuple[tuple[str, str], ...]
    priorities: list[int]  # per flow, and 0 where it has none
    flow_numbers: Ints
    loads: Ints
    skipped: int  # rows from a place to itself


def ask_for_span(log: LogColumns, cause: str) -> float:
    """Returns a stand-in."""
    table = log.table
    others = [heading.text for n, heading in enumerate(table.headings) if holds_moments(table, n)]
    hint = ""
    if others and "ready" not in log.by_role:
        hint = f" If {shown(others[-1])} says when the loads were ready, pass --column ready={shown(others[-1])}."
    message = f'{table.place}{cause}. Pass the time that the log covers, such as --per "8 h".{hint}'
    table.reading.ask(message, "per", WORKING_TIMES)
    return 1.0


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
        return times, ask_for_span(log, "all its orders have the same time")
    if span is None:
        return times, elapsed + elapsed / gaps
    if span < elapsed:
        return _shortened(times, span * gaps / len(times)), span
    return times, span


def _check_working_time(log: LogColumns, replay: OrderLog) -> OrderLog:
    """Returns the log with its closed time, unless --per overrules that."""
    table, own, hour = log.table, replay.with_closed_time(), replay.hour or math.inf
    if table.reading.given("per"):
        return replay
    pauses = np.diff(replay.times, append=replay.times[-1])
    before = int(pauses.argmax()) + 1
    is_stray = 0 < min(before, len(replay) - before) <= _STRAY_SHARE * len(replay)
    if not own.closed and is_stray and pauses.max() > max(24 * hour, replay.span / 2):
        table.reading.ask(
            f"{table.place}the pause from {replay.when(before - 1)} to {replay.when(before)} is most of its span. "
            "Correct a wrong date, or pass the working time as --per.",
            "per",
            WORKING_TIMES,
            old=f"the long pause in {table.sheet.path.name} is working time",
            old_answer=f"{replay.span / hour!r} h",
        )
    return own


def _warn_of_short_span(log: LogColumns, hours: Floats, span: float) -> None:
    """One day's hours are an easy slip for those of all. `hours` rise."""
    pauses = np.diff(hours)
    if span < _CUT_WORK * (busy := pauses[pauses <= LONG_PAUSE].sum()):
        warn(
            f"{log.table.place}--per gives {span:.3g} h to orders that take {busy:.3g} h without their long pauses, so "
            "they come that much faster. If that is not meant, pass the working time of all days together."
        )


def _choices_of(logs: Sequence[LogColumns]) -> Record:
    """The keys with which a scenario reads it so again."""
    table, reading = logs[0].table, logs[0].table.reading
    named = {role: table.headings[n] for role, n in logs[0].by_role.items()}
    columns = {
        role: one.text for role, one in named.items() if one.roles or (role == "ready" and logs[0].rivals)
    }
    keys = {key: reading.given(key) for key in CHOICES if key in reading.used} | {
        "sheet": list(dict.fromkeys(log.table.sheet.title for log in logs if log.table.sheet.title)),
        "columns": columns,
        "where": {header: reading.pairs("where")[header] for header in filtered_columns(table).values()},
    }
    if keys.get("areas"):
        keys["areas"] = reading.file(reading.given("areas")).absolute()
    return {key: value for key, value in (keys | reading.old_answers).items() if value}


def _unrounded(moments: Moments, ranks: Ints, table: SheetTable) -> Floats:
    """Each at a random time that is rounded to its own. `ranks` make that the same for any order of the rows."""
    values, step = moments.values, moments.rounded_to
    table.remark(f"its times are rounded to {step / 60:.3g} min, so orders come at random within that.")
    if moments.clock is LogClock.NUMBERS:
        step = in_plant_unit(step, table)
    earliest, latest = values, values + step
    if moments.is_to_nearest:
        earliest, latest = (
            np.maximum(values - step / 2, values.min()),
            np.minimum(values + step / 2, values.max()),
        )
    return earliest + (latest - earliest) * np.random.default_rng(0).random(len(values))[ranks]


def replay_of(logs: Sequence[LogColumns], orders: Orders, moments: Moments, span: float | None) -> OrderLog:
    log, time_unit, values = logs[0], logs[0].table.reading.time_unit, moments.values
    # Rows of one moment go by their places, so that the order of the rows changes nothing.
    flows, dues = list(zip(orders.pairs, orders.priorities, strict=True)), dues_in(orders.rows, moments)
    ranks = np.argsort(sorted(range(len(flows)), key=flows.__getitem__))
    ties = (orders.loads,) if dues is None else (dues, orders.loads)
    order = np.lexsort((*ties, ranks[orders.flow_numbers], values))
    if moments.rounded_to:
        values = _unrounded(moments, np.argsort(order), log.table)
        order = np.argsort(values)
    times: Floats = values[order] - values.min()
    if moments.clock is not LogClock.NUMBERS:
        times = times.round(3) * in_plant_unit(1, log.table)
        dues = None if dues is None else dues.round(3) * in_plant_unit(1, log.table)
    hour = units.SECONDS["h"] / units.SECONDS[time_unit] if time_unit else None
    if span and hour:
        _warn_of_short_span(log, times / hour, span / hour)
    elapsed = float(times[-1])
    times, span = _within_span(log, times, span)
    # The flows are numbered as they first come in time.
    numbers, loads = orders.flow_numbers[order], orders.loads[order]
    by_first_order = np.argsort(np.unique(numbers, return_index=True)[1])
    priorities = tuple(orders.priorities[number] or None for number in by_first_order)
    replay = OrderLog(
        pairs=tuple(orders.pairs[number] for number in by_first_order),
        priorities=priorities if any(priorities) else None,
        dues=None if dues is None else np.repeat(dues[order], loads),
        flow_numbers=np.repeat(np.argsort(by_first_order)[numbers], loads),
        times=np.repeat(times, loads),
        span=span,
        moments=np.repeat(values[order], loads),
        clock=moments.clock,
        hour=hour,
        file=LogFile(
            path=log.table.sheet.path.absolute(), skipped=orders.skipped, is_shortened=span < elapsed
        ),
    )
    replay = _check_working_time(log, replay)
    return replace(replay, file=replace(replay.file, choices=_choices_of(logs)))


def in_plant_unit(seconds: float, table: SheetTable) -> float:
    if table.reading.time_unit is None:
        raise needs_time_unit(f"{table.place}its times have a unit")
    return seconds / units.SECONDS[table.reading.time_unit]
