"""From a log's stamps to durations and instants, in the usual spellings of dates."""

import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown, warn
from lpagv.readers.logs import words
from lpagv.readers.tables.cells import check_calculated

ORDERS = ("dmy", "mdy", "ymd")
_HOUR, _DAY = 3600, 86_400
_MOST_HOURS = 47  # a night shift may count on past 24
_CLOCK = re.compile(
    r"(?<![\d:+])(?P<hours>\d\d?)(?::|[時时点시] ?)(?P<minutes>\d\d?)"
    r"(?:(?::|[分분] ?)(?P<seconds>\d\d?(?:[.,]\d+)?))?[分秒분초]?"
)
# After a date, some databases write 06.03.45.
_DOTTED_CLOCK = re.compile(r"(?<=\d)[ -](\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?![\d.])")
_DOTTED_MARK = re.compile(r"^\s*(\w)\. ?(\w)\b\.?")  # p. m.
_OFFSET = re.compile(
    r"(?:utc|gmt)? ?(?P<sign>[-+\u2212])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?![-/.]?\d)", re.IGNORECASE
)
# Europe/Berlin, or Central European Time
_REGION = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w-]+){1,2}|(?:[A-Z][a-z]*\.? )+Time\b")
_WORD = re.compile(r"(?:[^\W\d_]|[\u0900-\u097f])+")  # the range has the vowel signs of Hindi
_ZONE_NAME = re.compile("[A-Z]{1,4}[TZ]")
_REPEATED_ZONE = re.compile(rf"^ ?(?:\(.*\)|\[.*\]|{_REGION.pattern}|{_ZONE_NAME.pattern}\b|UTC)")
_EXAMPLE = "Write it like 2031-05-06 08:00:00."
_NEARLY_A_YEAR = 360 * _DAY


class Stamp(NamedTuple):
    place: str
    date: str  # as written, and empty for a time of day
    seconds: float  # since that day began, by the local clock
    zone: str | float | None = None  # its name, or its hours ahead of UTC


class _Around(NamedTuple):
    """What the text around a time of day says."""

    date: str
    half: str | None
    zone: str | float | None


def _without_half(before: str, after: str) -> tuple[str, str, str | None]:
    """The two texts without the mark of AM or PM that touches the time, and that mark."""
    after = _DOTTED_MARK.sub(r"\1\2", after).lstrip()
    if (following := _WORD.match(after)) and following[0].casefold() in words.HALVES:
        return before, after[following.end() :].lstrip("."), following[0].casefold()
    for mark in words.LEADING_HALVES:
        if before.rstrip().casefold().endswith(mark):
            return before.rstrip()[: -len(mark)], after, mark
    if leading := re.search(r"(?<=[\d.] )([AP]M|d[eu]\.) ?$", before):  # the second pair is Hungarian
        return before[: leading.start()], after, leading[1].casefold().rstrip(".")
    return before, after, None


def _without_zone(after: str) -> tuple[str, str | float | None]:
    if offset := _OFFSET.match(after.lstrip()):
        hours = int(offset["hours"]) + int(offset["minutes"] or 0) / 60
        # A name after the offset is that of the same zone.
        rest = _REPEATED_ZONE.sub(" ", after.lstrip()[offset.end() :], count=1)
        return rest, hours if offset["sign"] == "+" else -hours
    if region := _REGION.search(after):
        return after.replace(region[0], " "), region[0]
    for word in _WORD.findall(after):
        if word.casefold() in words.ZONE_HOURS or (
            _ZONE_NAME.fullmatch(word) and not _is_in_dates(word.casefold())
        ):
            return after.replace(word, " ", 1), word.casefold()
    return after, None


def _month(word: str) -> int | None:
    return next((number for number, start in enumerate(words.MONTHS, 1) if start.match(word)), None)


def _is_in_dates(word: str) -> bool:
    return bool(words.FILLER.fullmatch(word) or _month(word))


@lru_cache(maxsize=4096)
def _around(before: str, after: str) -> _Around:
    before, after, half = _without_half(before, after)
    after, zone = _without_zone(after)
    date = f"{before} {after}".strip().casefold()
    has_date = bool(re.search(r"\d", date))
    for word in _WORD.findall(date):
        if not (words.FILLER.fullmatch(word) or (has_date and _month(word))):
            raise InputError(f"{shown(word)} in it is not understood, and may change the time. {_EXAMPLE}")
    return _Around(date if has_date else "", half, zone)


def _hour_of_day(hours: int, half: str | None) -> int:
    if half is None or (half == words.NOON and hours >= 11):
        return hours
    if hours > 12 and not words.HALVES[half]:
        raise InputError(f"{hours} o'clock is not in the morning. {_EXAMPLE}")
    return hours % 12 + words.HALVES[half]


def stamp(cell: object, place: str) -> Stamp:
    if isinstance(cell, datetime.timedelta):
        return Stamp(place, "", cell.total_seconds())
    # Windows puts marks of the writing direction around each figure.
    text = re.sub("[\u200e\u200f]", "", unicodedata.normalize("NFKC", str(cell)[:100]))
    clock = _CLOCK.search(text)
    if not clock:
        text = _DOTTED_CLOCK.sub(r" \1:\2:\3", text)
        clock = _CLOCK.search(text)
    try:
        check_calculated(cell)
        if not clock or int(clock["hours"]) > _MOST_HOURS or int(clock["minutes"]) > 59:
            raise InputError(f"it has no time of day. {_EXAMPLE}")
        around = _around(text[: clock.start()], text[clock.end() :])
        hours = _hour_of_day(int(clock["hours"]), around.half)
    except InputError as error:
        raise InputError(f"{place}{shown(cell)}: {error}") from None
    seconds = hours * _HOUR + int(clock["minutes"]) * 60 + float((clock["seconds"] or "0").replace(",", "."))
    return Stamp(place, around.date, seconds, around.zone)


@lru_cache(maxsize=4096)
def _day(date: str, order: str) -> int | None:
    """Its number in the calendar, or None where it cannot be read in that order."""
    parts = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", date))
    # The last such word, since Tuesday may begin like March, and stands first.
    month = next(filter(None, map(_month, reversed(_WORD.findall(date)))), None)
    if month and len(parts) == 2:
        parts.insert(1, str(month))
        order = "dmy"
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 or "年" in date or "년" in date:
        order = "ymd"
    elif len(parts[2]) == 4 and order == "ymd":
        return None
    year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
    try:
        return datetime.date(year + 2000 * (year < 100), month, day).toordinal()
    except (ValueError, OverflowError):
        return None


def is_date(text: str) -> bool:
    """In some order of day, month and year."""
    return any(_day(text.casefold(), order) for order in ORDERS)


def _hours_ahead(moment: Stamp, order: str) -> float | None:
    """Of UTC. None where its zone is not known."""
    if not isinstance(moment.zone, str):
        return moment.zone
    day = _day(moment.date, order)
    if "/" not in moment.zone or day is None:
        return words.ZONE_HOURS.get(moment.zone)
    try:
        local = datetime.datetime.fromordinal(day) + datetime.timedelta(seconds=moment.seconds)
        offset = zoneinfo.ZoneInfo(moment.zone).utcoffset(local)
    except (KeyError, ValueError, OSError, OverflowError):
        return None
    return None if offset is None else offset.total_seconds() / _HOUR


def _clock_change(start: Stamp, end: Stamp, order: str) -> float:
    """How many hours the clock of the end is ahead of the clock of the start."""
    if start.zone is None or end.zone is None:
        return 0
    before, after = _hours_ahead(start, order), _hours_ahead(end, order)
    if before is not None and after is not None:
        return after - before
    if start.zone == end.zone:
        return 0
    if words.WINTER_TIME_OF.get(str(end.zone)) == start.zone:
        return 1
    if words.WINTER_TIME_OF.get(str(start.zone)) == end.zone:
        return -1
    unknown = str(start.zone if before is None else end.zone)
    raise InputError(
        f"{end.place}it is in another zone than an earlier time, and {shown(unknown.upper())} is not one zone that "
        "lpagv knows. Write offsets, as in 2031-05-06 08:00+02:00."
    )


def _duration(start: Stamp, end: Stamp, order: str) -> float:
    seconds = end.seconds - start.seconds - _clock_change(start, end, order) * _HOUR
    if start.date and end.date:
        days = (_day(end.date, order) or 0) - (_day(start.date, order) or 0)
        return round(days * _DAY + seconds, 3)
    return round(seconds % _DAY, 3)


def _orders_that_fit(
    dates: dict[str, Stamp], others: Sequence[Stamp], orders: Sequence[str]
) -> Sequence[str]:
    """Those in which all dates can be read, and as many of the others as can."""
    for date, moment in dates.items():
        if not (orders := [order for order in orders if _day(date, order)]):
            raise InputError(
                f"{moment.place}{shown(date)} is no date, or not written like the others. Correct it."
            )
    for date in dict.fromkeys(moment.date for moment in others):
        orders = [order for order in orders if _day(date, order)] or orders
    if "dmy" in orders and all(re.search(r"\d\.\d", date) for date in dates):  # nobody writes month.day.year
        return [order for order in orders if order != "mdy"]
    return orders


def _check_span(start: Stamp, end: Stamp, readings: Sequence[float]) -> None:
    """`readings` are its seconds in each order of dates."""
    seconds = readings[0]
    if len(set(readings)) > 1:
        raise InputError(
            f"{start.place}how long {shown(start.date)} to {shown(end.date)} is depends on which figure is "
            'the day. Add date_order = "dmy" or "mdy".'
        )
    if seconds < 0:
        raise InputError(f"{end.place}it ends before it starts. Correct that row.")
    if seconds > _DAY / 2 and end.seconds < start.seconds and not (start.date and end.date):
        warn(f"{end.place}it is before its start, so it is read as {seconds / _HOUR:.3g} h, across midnight.")


def durations(
    spans: Sequence[tuple[Stamp, Stamp]], others: Sequence[Stamp], order: str | None
) -> list[float]:
    """In seconds. `others` are the stamps of the rows that are not wanted, which may settle the order of dates."""
    dates = {moment.date: moment for span in spans for moment in span if moment.date}
    orders = _orders_that_fit(dates, others, [order] if order else ORDERS)
    if not dates:
        orders = orders[:1]
    readings = [[_duration(*span, one) for span in spans] for one in orders]
    # A day that is taken for a year shows at once.
    readings = [times for times in readings if max(map(abs, times), default=0) < _NEARLY_A_YEAR] or readings
    for (start, end), *seconds in zip(spans, *readings, strict=True):
        _check_span(start, end, seconds)
    return readings[0]


def _order_of_dates(dates: dict[str, Stamp]) -> str:
    """Of the orders that fit, the one in which the dates lie closest together."""
    days = {
        order: [_day(date, order) or 0 for date in dates] for order in _orders_that_fit(dates, (), ORDERS)
    }
    closest = min(days, key=lambda order: np.ptp(days[order]))
    spreads = {int(np.ptp(numbers)) for numbers in days.values()}
    if len(spreads) > 1 and sorted(spreads)[1] < _NEARLY_A_YEAR / _DAY:
        date, moment = next(iter(dates.items()))
        warn(
            f"{moment.place}dates such as {shown(date)} leave open which figure is the day. They are read so that they "
            f"span {min(spreads) + 1} days. Written like 2031-05-06, they leave no doubt."
        )
    return closest


def instants(stamps: Sequence[Stamp], place_of: Callable[[int], str]) -> Floats:
    """In seconds since the calendar began, or with no dates since midnight, on the clock of the first stamp.

    `place_of` names a stamp by its position, since a log may have too many to name them all beforehand.
    """
    dates: dict[str, Stamp] = {}
    for position, moment in enumerate(stamps):
        if moment.date not in dates:
            dates[moment.date] = moment._replace(place=place_of(position))
    if "" in dates and len(dates) > 1:
        raise InputError(f"{dates[''].place}it has no date, unlike other rows. Add it.")
    order = ORDERS[0] if "" in dates else _order_of_dates(dates)
    days = {date: _day(date, order) or 0 for date in dates}
    seconds = np.array([days[moment.date] * _DAY + moment.seconds for moment in stamps])
    for position, moment in enumerate(stamps):
        if moment.zone is not None:
            try:
                seconds[position] -= _clock_change(stamps[0], moment, order) * _HOUR
            except InputError as error:
                raise InputError(f"{place_of(position)}{error}") from None
    return seconds
