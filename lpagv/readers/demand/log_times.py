"""When each order of a log was ready: from dates, times of day or numbers, in any order."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.plant.orders import LONG_PAUSE, LogClock, are_shifts
from lpagv.readers.choices import period_of
from lpagv.readers.demand.clocks import is_newest_first, times_of_day, with_dates_mended, with_days_counted
from lpagv.readers.demand.log_columns import HALVES, Cells
from lpagv.readers.demand.log_rows import LogRows
from lpagv.readers.keys import TIME_UNITS, needs_time_unit
from lpagv.readers.logs.stamps import SERIAL_DATES, Stamp, date_in, instants, stamp
from lpagv.readers.tables.cells import check_calculated, folded, is_blank, text_of
from lpagv.readers.tables.number_formats import EPOCH

_DOTTED = re.compile(r"\d\d?\.\d\d")
_WITH_MINUTES, _WITH_SECONDS = 4, 6  # digits, with the zeros that a spreadsheet drops
_ENDINGS_TO_TELL = 30  # among that many of a plain number's last two digits, some would be 60 or more

_DAY = units.SECONDS["d"]
_HOUR = units.SECONDS["h"]
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal() * _DAY
_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_HALF_DAY = 12 * units.SECONDS["h"]
_ROUNDINGS = (
    900,
    1200,
    1800,
    3600,
)  # in seconds. Finer ones hardly change a wait, and coarser ones are waves
_FILL_IN = (
    "Fill in when this order was ready, delete its row, or take another column with --column ready=HEADER."
)


def _seconds(digits: str) -> int | None:
    """Since midnight, or None where it is no time of day."""
    hours, minutes, seconds = int(digits[:2]), int(digits[2:4]), int(digits[4:] or 0)
    if hours >= 24 or minutes >= 60 or seconds >= 60:
        return None
    return 3600 * hours + 60 * minutes + seconds


def clocks_in(texts: Sequence[str], *, has_dates: bool) -> list[int] | None:
    """In seconds since midnight. None unless all can be times of day, and something speaks for that."""
    if all(map(_DOTTED.fullmatch, texts)):
        texts = [text.replace(".", "") for text in texts]
        is_padded = any(len(text) == _WITH_MINUTES and text[0] == "0" for text in texts)
    else:
        is_padded = len(set(map(len, texts))) == 1 and any(text[0] == "0" for text in texts)
    longest = max(map(len, texts))
    if not (all(map(str.isdecimal, texts)) and _WITH_MINUTES - 1 <= longest <= _WITH_SECONDS):
        return None
    width = _WITH_SECONDS if longest > _WITH_MINUTES else _WITH_MINUTES
    has_many_endings = len({text[-2:] for text in texts}) >= _ENDINGS_TO_TELL
    if not ((is_padded and longest == width) or has_many_endings or (has_dates and width == _WITH_SECONDS)):
        return None
    clocks = [seconds for text in texts if (seconds := _seconds(text.zfill(width))) is not None]
    return clocks if len(clocks) == len(texts) else None


class Moments(NamedTuple):
    values: Floats  # per row, as `LogClock` says
    clock: LogClock
    rounded_to: float = 0  # in seconds
    is_to_nearest: bool = False  # and not down
    mended: Floats | float = 0  # what they have on top of the clock as it was written. Dates keep their days


def _date(cell: object) -> str:
    check_calculated(cell)
    if isinstance(cell, datetime.date):
        return f"{cell:%Y-%m-%d}"
    text = text_of(cell)
    if ":" in text:
        return stamp(cell, "").date
    if text.isdecimal() and int(text[:9]) in SERIAL_DATES:
        return f"{EPOCH + datetime.timedelta(days=int(text)):%Y-%m-%d}"
    if not (date := date_in(text)):
        raise InputError(f"{shown(cell)} is no date. Write it like 2031-05-06.")
    return date


def stamp_in(cell: object) -> Stamp:
    if isinstance(cell, datetime.datetime):
        seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        return Stamp("", cell.date().isoformat(), seconds)
    try:
        return stamp(cell, "")
    except InputError:
        if not date_in(text := text_of(cell)) or re.search(r"[:時时点시]", text):
            raise
    return Stamp("", _date(cell), 0.0)  # midnight


def _hours_of_half(cell: object) -> int:
    if (half := folded(text_of(cell))) not in HALVES:
        raise InputError(f"{shown(cell)} is neither AM nor PM. Write one of them.")
    return HALVES[half]


def _in_the_closest_order(rows: LogRows, readings: dict[str, Floats], example: str) -> Floats:
    """Which figure is the day matters only where the pauses between the days are no closed time."""
    table, (order, *others) = rows.log.table, readings
    if not others:
        return readings[order]
    hours = np.sort(readings[order]) / _HOUR
    runs_over_midnight = (np.diff(hours)[np.diff(hours // 24) > 0] <= LONG_PAUSE).any()
    if runs_over_midnight or are_shifts(hours) or table.reading.given("per"):
        table.reading.note(
            f"{table.place}dates such as {shown(example)} are {order}, so that they lie close together."
        )
    else:
        table.reading.ask(
            f"{table.place}dates such as {shown(example)} leave open which figure is the day, and so how long the log "
            f"is. Pass --date-order {order} or --date-order {others[0]}.",
            "date_order",
            readings,
            old=f"the dates of {table.sheet.path.name} are {order}",
            old_answer=order,
        )
    return readings[order]


def _fill_dates_down(rows: LogRows) -> None:
    """A report prints a date only in its first row."""
    column = rows.log.by_role["date"]
    for table in rows.tables:
        for (_, above), (_, cells) in pairwise(table.rows):
            if is_blank(cells[column]):
                cells[column] = above[column]


def _of_stamps(rows: LogRows, stamps: list[Stamp]) -> Moments:
    by_role, reading = rows.log.by_role, rows.log.table.reading
    if "half" in by_role:
        halves = rows.each("half", _hours_of_half, _FILL_IN)
        stamps = [
            moment._replace(seconds=moment.seconds % _HALF_DAY + hours * _HOUR)
            for moment, hours in zip(stamps, halves, strict=True)
        ]
    if "date" in by_role:
        _fill_dates_down(rows)
        dates = rows.each("date", cache(_date), _FILL_IN)
        stamps = [
            Stamp("", date, moment.seconds, moment.zone) for date, moment in zip(dates, stamps, strict=True)
        ]

    def place_of(position: int) -> str:
        return f"{rows.place_of(rows.rows[position], by_role.get('date', by_role['ready']))}: "

    readings = instants(stamps, place_of, reading.choice("date_order") if stamps[0].date else None)
    seconds = _in_the_closest_order(rows, readings, stamps[0].date)
    mend, clock = partial(with_dates_mended, has_zones=stamps[0].zone is not None), LogClock.DATES
    if not stamps[0].date:
        mend, clock = partial(times_of_day), LogClock.TIMES_OF_DAY
    values = _by_row_order(mend, rows, seconds)
    return Moments(values, clock, mended=((values - seconds).round() + _HALF_DAY) % _DAY - _HALF_DAY)


def _by_row_order(mend: Callable[[LogRows, Floats], Floats], rows: LogRows, seconds: Floats) -> Floats:
    if is_newest_first(seconds):
        return mend(replace(rows, rows=rows.rows[::-1]), seconds[::-1])[::-1]
    return mend(rows, seconds)


def as_dates(numbers: Floats, unit: str | None) -> Moments | None:
    """Where they are what a spreadsheet or a database counts dates in."""
    least, most = numbers.min(), numbers.max()
    # As seconds or minutes, such figures would lie absurdly close together.
    are_days = (
        SERIAL_DATES.start <= least < most < SERIAL_DATES.stop and np.median(np.diff(np.sort(numbers))) < 0.1
    )
    if are_days and unit in (None, "d") and (numbers.round() != numbers).any():
        seconds = np.asarray(((numbers + EPOCH.toordinal()) * _DAY).round(3))
        has_two_decimals = (numbers.round(2) == numbers).all()
        return Moments(seconds, LogClock.DATES, _DAY / 100 * has_two_decimals, is_to_nearest=True)
    for counted_in in ("s", "ms"):
        size = units.SECONDS[counted_in]
        if unit in (None, counted_in) and _UNIX_SECONDS[0] < least * size and most * size < _UNIX_SECONDS[1]:
            return Moments(np.asarray(numbers * size + _UNIX_EPOCH), LogClock.DATES)
    return None


def _of_numbers(rows: LogRows) -> Moments:
    table, reading, stated = rows.log.table, rows.log.table.reading, rows.log.unit
    heading = shown(table.headings[rows.log.by_role["ready"]].text)

    def read(cell: object) -> tuple[float, str | None]:
        value, unit = table.notation.time(cell)
        return value if abs(value) < fields.LARGEST else fields.number("a time", value), unit or stated

    amounts, written_units = zip(*rows.each("ready", read, _FILL_IN), strict=True)
    numbers, kinds = np.array(amounts), set(written_units)
    if len(kinds) == 1 and (dates := as_dates(numbers, written_units[0])):
        reading.note(
            f"{table.place}the numbers in {heading} are dates, as a spreadsheet or a database counts them."
        )
        return dates
    if not reading.time_unit:
        if kinds != {None}:
            raise needs_time_unit(f"{table.place}the column {heading} has a unit")
        return Moments(numbers, LogClock.NUMBERS)
    if None in kinds and not reading.bare_unit:
        first = ", ".join(f"{number:g}" for number in numbers[:3])
        reading.ask(
            f"{table.place}the column {heading} holds plain numbers ({first}, ...), and "
            'they could be seconds or minutes. Write the unit in the header, as "Time (s)", or pass --time-unit.',
            "time_unit",
            TIME_UNITS,
            old=f"the times of {table.sheet.path.name} are minutes",
        )
    plant = units.SECONDS[reading.time_unit]
    sizes = {unit: units.SECONDS[unit] / plant if unit else 1 for unit in kinds}
    times = numbers * [sizes[unit] for unit in written_units]
    days: Floats | float = 0
    if times.max() * plant < _DAY:  # so they may begin again each day
        days = (_by_row_order(with_days_counted, rows, times * plant) - times * plant).round() / plant
    return Moments(times + days, LogClock.NUMBERS, mended=days)


def _written_moments(rows: LogRows) -> Moments:
    log, table, has_dates = rows.log, rows.log.table, "date" in rows.log.by_role
    if log.cells is not Cells.NUMBERS:
        return _of_stamps(rows, rows.each("ready", stamp_in, _FILL_IN))
    heading = shown(table.headings[log.by_role["ready"]].text)
    if not log.unit and (clocks := clocks_in(rows.each("ready", text_of, _FILL_IN), has_dates=has_dates)):
        table.reading.note(f"{table.place}the figures in {heading} are times of day, as 0830 is 8:30.")
        return _of_stamps(rows, [Stamp("", "", seconds) for seconds in clocks])
    if not has_dates:
        return _of_numbers(rows)
    amounts = rows.each("ready", table.notation.number, _FILL_IN)  # since that day began
    if not (
        unit := log.unit or ("d" if 0 < max(amounts) < 1 else None)
    ):  # a spreadsheet's time is a part of a day
        raise InputError(
            f"{table.place}the column {heading} goes with a date, but holds bare numbers. "
            'Write times such as 08:30, or put their unit in the header, as in "Time (min)".'
        )
    return _of_stamps(rows, [Stamp("", "", amount * units.SECONDS[unit]) for amount in amounts])


def _rounding(rows: LogRows, moments: Moments) -> float:
    """In seconds. Orders that share a full hour may have come at once, or one by one."""
    table = rows.log.table
    if given := table.reading.choice("spread"):
        return period_of("spread", given, positive=False)
    if moments.rounded_to or moments.clock is LogClock.NUMBERS:
        return moments.rounded_to
    distinct = np.unique(moments.values.round()).astype(int)
    if (
        len(moments.values) >= 2 * len(distinct) > 2
        and (step := int(np.gcd.reduce(distinct % 86_400))) in _ROUNDINGS
    ):
        table.reading.ask(
            f"{table.place}its times are multiples of {step // 60} min, so many orders share one. If they are "
            f'rounded, pass --spread "{step // 60} min". If the orders do come at once, pass --spread 0.',
            "spread",
            (f"{step // 60} min", "0"),
            old=f"orders of one time in {table.sheet.path.name} come at once",
            old_answer="0",
        )
    return 0


def moments_in(rows: LogRows) -> Moments:
    moments = _written_moments(rows)
    return moments._replace(rounded_to=_rounding(rows, moments))
