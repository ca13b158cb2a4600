"""What the order of a log's rows tells of its times: where a day begins, and where the clock was changed.

All times are in seconds, and in the order of the rows. A log that is in no order tells nothing, and stays as it is.
"""

import datetime
import re

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, shown
from lpagv.plant import units
from lpagv.plant.orders import LONG_PAUSE
from lpagv.readers.demand.log_rows import LogRows
from lpagv.readers.tables.cells import text_of
from lpagv.readers.tables.periods import spaced

_HOUR, _DAY = units.SECONDS["h"], units.SECONDS["d"]
_QUARTER = _HOUR / 4  # rows that are sorted by their ends are seldom further out of order
_FEWEST_A_DAY = 4
_NEIGHBOURS = 20
_TITLES_A_DAY = re.compile(
    r"day|tag\b|shift|schicht|日|^(?:mon?|tue|wed|thu|fri?|sat?|sun|di|mi|do|so)\b|^[\d. -]+$"
)
_NUMBERS_A_DAY = re.compile("year|month|day|weekday|week|jahr|monat|tag|wochentag|woche|kw")
_NAMES_A_DAY = re.compile(r"day|date|shift|week|tag\b|datum|schicht|日")


def is_newest_first(seconds: Floats) -> bool:
    steps = np.diff(seconds)
    return bool((steps < 0).sum() > (steps > 0).sum())


def _is_in_order(seconds: Floats, slack: float = _HOUR) -> bool:
    return not (np.diff(seconds) < -slack).any()


def _unwrapped(seconds: Floats, period: float) -> Floats | None:
    """With a period more at each step back within a date. None unless that puts the log in order."""
    is_first = np.append(True, np.diff(seconds // _DAY) != 0)
    firsts = np.maximum.accumulate(np.where(is_first, np.arange(len(seconds)), 0))
    steps = np.diff(seconds, prepend=seconds[0])
    wraps = np.cumsum((steps < -period / 2).astype(int) - (steps > period - _HOUR))
    mended = seconds + period * (wraps - wraps[firsts])
    return mended if _is_in_order(mended) and (mended - mended[firsts]).max() < _DAY else None


def _with_afternoons(rows: LogRows, seconds: Floats) -> Floats:
    """For a log that has only the hours from 1 to 12."""
    table, hours = rows.log.table, set(np.unique(seconds % _DAY // _HOUR).tolist())
    if not hours <= set(range(1, 13)) or _is_in_order(seconds):
        return seconds
    mended = _unwrapped(seconds - 12 * _HOUR * (seconds % _DAY >= 12 * _HOUR), 12 * _HOUR)
    if mended is None and not {1, 12} <= hours:
        return seconds
    if not (clock := table.reading.choice("clock")):
        table.reading.ask(
            f"{table.place}its hours run from 1 to 12, and may be those of a 12-hour clock with no AM or PM. "
            "Export it with those, or pass --clock 12 or --clock 24.",
            "clock",
            ("12", "24"),
            old=f"{table.sheet.path.name} has a 24-hour clock",
            old_answer="24",
        )
    if clock != "12":
        return seconds
    if mended is None:
        raise InputError(
            f"{table.place}its rows are in no order that tells AM from PM. Export it with those."
        )
    table.reading.note(f"{table.place}where its clock steps back, the afternoon begins.")
    return mended


def may_change_clocks(second: float) -> bool:
    """That is done in the small hours of a Sunday, in spring and in autumn."""
    day = datetime.date.fromordinal(int(second // _DAY))
    return day.isoweekday() == 7 and day.month in (3, 4, 9, 10, 11) and _HOUR <= second % _DAY < 4 * _HOUR


def _clock_changes(seconds: Floats) -> Ints:
    """Per step: 1 where an hour comes twice, and -1 where one is missing among orders that come steadily."""
    steps, changes = np.diff(seconds), np.zeros(len(seconds) - 1, int)
    for step in np.flatnonzero((steps < -_QUARTER) & (np.diff(seconds // _HOUR) == 0)):
        changes[step] = may_change_clocks(seconds[step])
    for step in np.flatnonzero((steps >= _HOUR) & (np.diff(seconds // _HOUR) == 2)):
        around = np.append(steps[max(step - _NEIGHBOURS, 0) : step], steps[step + 1 : step + _NEIGHBOURS])
        is_steady = len(around) >= _NEIGHBOURS and max(np.median(around), steps[step] - _HOUR) < _QUARTER
        changes[step] = -int(is_steady and may_change_clocks(seconds[step] + _HOUR))
    return changes


def with_dates_mended(rows: LogRows, seconds: Floats, *, has_zones: bool) -> Floats:
    table, seconds = rows.log.table, _with_afternoons(rows, seconds)
    if not _is_in_order(seconds) and (mended := _unwrapped(seconds, _DAY)) is not None:
        table.reading.note(f"{table.place}times that run on past midnight are the next day's.")
        seconds = mended
    if has_zones or not _is_in_order(seconds) or not (changes := _clock_changes(seconds)).any():
        return seconds
    if not _is_in_order(mended := seconds + _HOUR * np.append(0, np.cumsum(changes)), _QUARTER):
        return seconds
    table.reading.note(f"{table.place}the clocks change in it, and later times are moved by that hour.")
    return np.asarray(mended)


def _is_sorted_by_a_column(rows: LogRows, starts: Ints) -> bool:
    """Such as the vehicle. Then the runs that begin at `starts` lie side by side."""
    if len({table.sheet.title for table in rows.tables}) > 1:
        return not all(_TITLES_A_DAY.search(table.sheet.title.casefold()) for table in rows.tables)
    runs = np.split(np.arange(len(rows.rows)), starts)
    by_role, headings = rows.log.by_role, rows.log.table.headings
    keys = [(n,) for n, heading in enumerate(headings) if not _NAMES_A_DAY.search(spaced(heading.text))]

    def values(key: tuple[int, ...], run: Ints) -> set[tuple[object, ...]]:
        return {tuple(rows.rows[n][1][column] for column in key) for n in run}

    for key in (*keys, (by_role["from"], by_role["to"])):
        if len(values(key, np.array([run[0] for run in runs]))) == len(runs) and all(
            len(values(key, run)) == 1 for run in runs
        ):
            return True
    return False


def with_days_counted(rows: LogRows, seconds: Floats) -> Floats:
    """For times with no dates. In a log that is in order, each step back begins a day."""
    steps = np.diff(seconds)
    backs = steps < -min(_HOUR, float(np.ptp(seconds)) / 2)
    is_in_order = max((steps < 0).sum(), backs.sum() + 1) * _FEWEST_A_DAY <= len(seconds)
    if not backs.any() or not is_in_order or _is_sorted_by_a_column(rows, np.flatnonzero(backs) + 1):
        return seconds
    days = np.append(0, np.cumsum(backs.astype(int) - (steps > _DAY - _HOUR)))
    rows.log.table.reading.note(
        f"{rows.log.table.place}it has no dates, so each step back in time begins a day."
    )
    return np.asarray(seconds + _DAY * days)


def times_of_day(rows: LogRows, seconds: Floats) -> Floats:
    """In no order, they make one day. That begins after the longest pause, which for a night shift is by day."""
    seconds = _with_afternoons(rows, seconds)
    if (counted := with_days_counted(rows, seconds)) is not seconds:
        return counted
    table, in_order = rows.log.table, np.sort(seconds)
    columns = [n for n, heading in enumerate(table.headings) if _NUMBERS_A_DAY.fullmatch(heading.key)]
    names = [tuple(text_of(cells[n]).zfill(4) for n in columns) for _, cells in rows.rows] if columns else []
    if len(days := {name: number for number, name in enumerate(sorted(set(names)))}) > 1:
        table.reading.note(
            f"{table.place}it has no dates, and {len(days):,} days by {shown(table.headings[columns[-1]].text)}."
        )
        return np.asarray(seconds + [days[name] * _DAY for name in names])
    pauses = np.diff(in_order, append=in_order[0] + _DAY)
    longest, first = int(pauses.argmax()), in_order[0]
    if in_order[-1] < _DAY and pauses[longest] > max(pauses[-1], LONG_PAUSE * _HOUR):
        first = in_order[longest + 1]
    table.reading.note(f"{table.place}it has no dates, and is one day from {first // _HOUR:.0f} o'clock.")
    return np.where(seconds < first, seconds + _DAY, seconds)
