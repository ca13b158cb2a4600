"""From a log's stamps to durations and instants, in the usual spellings of dates.

The clock is cut out of each stamp, and the text around it is read once for all stamps that share it. Words there go to
dateparser. It does not get the clock, as it takes 午後0:50 for ten to one at night.
"""

import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown
from lpagv.readers.choices import DATE_ORDERS
from lpagv.readers.tables.cells import check_calculated, text_of

SERIAL_DATES = range(32_874, 73_051)  # 1990 to 2099, as a spreadsheet counts days
_HOUR, _DAY = 3600, 86_400
_MOST_HOURS = 47  # a night shift may count on past 24
_CLOCK = re.compile(
    r"(?<![\d:+])(?P<hours>\d\d?)(?::|[時时点시] ?)(?P<minutes>\d\d?)"
    r"(?:(?::|[分분] ?)(?P<seconds>\d\d?(?:[.,]\d+)?))?[分秒분초]?"
)
# After a date, some databases write 06.03.45.
_DOTTED_CLOCK = re.compile(r"(?<=\d)[ -](\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?![\d.])")
# 20310506060345, also with a T, and as a spreadsheet groups it: 20.310.506.060.345
_PACKED = re.compile(
    r"((?:19|20)\d\d[01]\d[0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d(?:[.,]\d+)?)?((?: ?[-+Z].*)?)"
)
_GROUPED = re.compile(r"\d\d(?:[., ]\d{3}){4}")
# Marks of the half of the day, as Windows writes them. Before the clock, "am" and "sa" are German, and "a" Spanish.
_HALF_AFTER = re.compile(
    r"(?i)\s*(?:(?P<am>a\.? ?m|π\.?μ|a|vorm|sa|ص|dop|de|ap|fm|pg|पूर्वाह्न)"
    r"|(?P<pm>p\.? ?m|μ\.?μ|p|nachm|ch|م|odp|du|ip|em|ptg|अपराह्न))(?!\w)\.?"
)
_HALF_BEFORE = re.compile(
    r"(?:(?P<am>\bAM|\bde\.|ÖÖ|午前|上午|凌晨|早上|오전)|(?P<pm>\bPM|\bdu\.|ÖS|午後|下午|晚上|오후)|(?P<noon>中午))\s*$"
)
_OFFSET = re.compile(
    r"(?i)\s*(?:(?:utc|gmt)? ?(?P<sign>[-+\u2212])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?![-/.]?\d)|(?:z|utc|gmt)\b)"
    r"(?: ?(?:\(.*\)|\[.*\]|[a-z]+/\S+|[a-z]{1,4}[tzc]\b))?"  # a name after an offset is that of the same zone
)
_REGION = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w-]+){1,2}|(?:[A-Z][a-z]*\.? )+Time\b")  # Europe/Berlin
# The T of ISO, and the signs, eras and weekdays of East Asia.
_SEPARATORS = re.compile(r"(?<=\d)T|(?:星期|周|週)\w|令和|平成|[年月日火水木金土曜년월일화수목금토요]")
_MONTH_IN_WORDS = re.compile(r"\d\d?\W*[^\W\d]{3}\D*\d\d|[^\W\d]{3}\W*\d\d?\D+\d\d")
_LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl", "pl", "ru"]
_EXAMPLE = "Write it like 2031-05-06 08:00:00."
_NEARLY_A_YEAR = 360 * _DAY


class Stamp(NamedTuple):
    place: str
    date: str  # as written, and empty for a time of day
    seconds: float  # since that day began, by the local clock
    zone: str | float | None = None  # its region, or its hours ahead of UTC


class _Around(NamedTuple):
    """What the text around a time of day says."""

    date: str
    half: str | None
    zone: str | float | None


@cache
def _parser() -> Any:
    from dateparser.date import DateDataParser

    return DateDataParser(_LANGUAGES, settings={"PARSERS": ["absolute-time"], "DATE_ORDER": "DMY"})


def _in_figures(before: str, after: str) -> tuple[str, float | None]:
    """The date around a clock, and the hours ahead of UTC of any zone that is named there."""
    date = f"{before} {after}".strip()
    before, after = (_SEPARATORS.sub(" ", text) for text in (before, after))
    figures = re.findall(r"\d+", date)
    if not any(map(str.isalpha, before + after)):
        return date if figures else "", None
    moment = _parser().get_date_data(f"{before} 01:00 {after}").date_obj
    if moment is None or moment.time() != datetime.time(1):
        raise InputError(f"{shown(date)} in it is not understood, and may change the time. {_EXAMPLE}")
    offset = moment.utcoffset()
    zone = None if offset is None else offset.total_seconds() / _HOUR
    if (
        len(figures) == 2
    ):  # beside a month in words. Figures alone may stand in another order than dateparser's
        return f"{moment:%Y-%m-%d}", zone
    return date if figures else "", zone


@lru_cache(maxsize=4096)
def _around(before: str, after: str) -> _Around:
    zone: str | float | None = None
    if half := _HALF_AFTER.match(after):
        after = after[half.end() :]
    elif half := _HALF_BEFORE.search(before):
        before = before[: half.start()]
    if offset := _OFFSET.match(after):
        hours = int(offset["hours"] or 0) + int(offset["minutes"] or 0) / 60
        after, zone = after[offset.end() :], hours if offset["sign"] == "+" else -hours
    elif region := _REGION.search(after):
        after, zone = after.replace(region[0], " "), region[0]
    date, named_zone = _in_figures(before, after)
    return _Around(date, half.lastgroup if half else None, named_zone if zone is None else zone)


def _hour_of_day(hours: int, half: str | None) -> int:
    if half is None or (half == "noon" and hours >= 11):
        return hours
    if hours > 12 and half == "am":
        raise InputError(f"{hours} o'clock is not in the morning. {_EXAMPLE}")
    return hours % 12 + 12 * (half != "am")


def _unpacked(text: str) -> str:
    if packed := _PACKED.fullmatch(re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text):
        return "{} {}:{}:{}{}".format(*packed.groups("0"))
    return re.sub(r"(?<=\d{4}) (\d\d?)\.(\d\d)$", r" \1:\2", _DOTTED_CLOCK.sub(r" \1:\2:\3", text))


def is_packed(cell: object) -> bool:
    return ":" not in (text := text_of(cell)) and ":" in _unpacked(text)


def stamp(cell: object, place: str) -> Stamp:
    if isinstance(cell, datetime.timedelta):
        return Stamp(place, "", cell.total_seconds())
    text = cell[:100] if isinstance(cell, str) else text_of(cell)
    if not text.isascii():  # Windows puts marks of the writing direction around each figure
        text = re.sub("[\u200e\u200f]", "", unicodedata.normalize("NFKC", text))
    if not (clock := _CLOCK.search(text)):
        clock = _CLOCK.search(text := _unpacked(text.strip()))
    try:
        if not clock or int(clock["hours"]) > _MOST_HOURS or int(clock["minutes"]) > 59:
            check_calculated(cell)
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
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 or "年" in date or "년" in date:
        order = "ymd"
    year = "%Y" if len(parts[order.index("y")]) == 4 else "%y"
    with suppress(ValueError):
        pattern = " ".join(f"%{letter}" for letter in order).replace("%y", year)
        return datetime.datetime.strptime(" ".join(part.zfill(2) for part in parts), pattern).toordinal()
    return None


def date_in(text: str) -> str | None:
    """As a `Stamp` has it. None unless the text is a date, in some order of day, month and year."""
    date = text
    if len(re.findall(r"\d+", text)) == 2 and _MONTH_IN_WORDS.search(text):
        with suppress(InputError):
            date = _around(text, "").date
    return date if any(_day(date, order) for order in DATE_ORDERS) else None


def _hours_ahead(moment: Stamp, order: str) -> float:
    """Of UTC."""
    if not isinstance(moment.zone, str):
        return moment.zone or 0
    try:
        region = zoneinfo.ZoneInfo(moment.zone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{moment.place}{shown(moment.zone)} is no zone. Write offsets, as in 2031-05-06 08:00+02:00."
        ) from None
    midnight = datetime.datetime.fromordinal(_day(moment.date, order) or 1)
    offset = region.utcoffset(midnight + datetime.timedelta(seconds=moment.seconds))
    return offset.total_seconds() / _HOUR if offset else 0


def _clock_change(start: Stamp, end: Stamp, order: str) -> float:
    """How many hours the clock of the end is ahead of the clock of the start."""
    if start.zone is None or end.zone is None or (start.zone == end.zone and "/" not in str(end.zone)):
        return 0
    return _hours_ahead(end, order) - _hours_ahead(start, order)


def _duration(start: Stamp, end: Stamp, order: str) -> float:
    seconds = end.seconds - start.seconds - _clock_change(start, end, order) * _HOUR
    if start.date and end.date:
        days = (_day(end.date, order) or 0) - (_day(start.date, order) or 0)
        return round(days * _DAY + seconds, 3)
    return round(seconds % _DAY, 3)


def _orders_that_fit(
    dates: Iterable[str], place_of: Callable[[str], str], given: str | None, others: Iterable[str] = ()
) -> Sequence[str]:
    """Those in which all dates can be read, and as many of the others as can."""
    orders, are_dotted = [given] if given else DATE_ORDERS, True
    for date in dates:
        if not (orders := [order for order in orders if _day(date, order)]):
            raise InputError(
                f"{place_of(date)}{shown(date)} is no date, or not written like the others. Correct it."
            )
        are_dotted &= bool(re.search(r"\d\.\d", date))
    for date in others:
        orders = [order for order in orders if _day(date, order)] or orders
    if "dmy" in orders and are_dotted:  # nobody writes month.day.year
        return [order for order in orders if order != "mdy"]
    return orders


def _check_span(start: Stamp, end: Stamp, readings: Sequence[float]) -> None:
    """`readings` are its seconds in each order of dates."""
    if len(set(readings)) > 1:
        raise InputError(
            f"{start.place}how long {shown(start.date)} to {shown(end.date)} is depends on which figure is "
            'the day. Add date_order = "dmy" or "mdy".',
            "date_order",
            DATE_ORDERS[:2],
        )
    if readings[0] < 0:
        raise InputError(f"{end.place}it ends before it starts. Correct that row.")


def durations(spans: Sequence[tuple[Stamp, Stamp]], others: Iterable[str], order: str | None) -> list[float]:
    """In seconds. `others` are the dates of the rows that are not wanted, which may settle their order."""
    dates = {moment.date: moment for span in spans for moment in span if moment.date}
    orders = _orders_that_fit(dates, lambda date: dates[date].place, order, others)
    if not dates:
        orders = orders[:1]
    readings = [[_duration(*span, one) for span in spans] for one in orders]
    # A day that is taken for a year shows at once.
    readings = [times for times in readings if max(map(abs, times), default=0) < _NEARLY_A_YEAR] or readings
    for (start, end), *seconds in zip(spans, *readings, strict=True):
        _check_span(start, end, seconds)
    return readings[0]


def instants(stamps: Sequence[Stamp], place_of: Callable[[int], str], order: str | None) -> dict[str, Floats]:
    """In seconds since the calendar began, or with no dates since midnight, on the clock of the first stamp.

    They are given for each order of day and month that spreads them differently, and the closest first.
    `place_of` names a stamp by its position, and is asked only for a message.
    """
    firsts = {moment.date: position for position, moment in reversed(list(enumerate(stamps)))}
    if "" in firsts and len(firsts) > 1:
        raise InputError(f"{place_of(firsts[''])}it has no date, unlike other rows. Add it.")
    dates = sorted(firsts, key=firsts.__getitem__)
    orders = _orders_that_fit(filter(None, dates), lambda date: place_of(firsts[date]), order)
    days = {one: {date: _day(date, one) or 0 for date in dates} for one in orders}
    spreads = {int(np.ptp(list(days[one].values()))): one for one in reversed(orders)}
    readings: dict[str, Floats] = {}
    for spread, one in sorted(spreads.items()):
        if readings and spread >= _NEARLY_A_YEAR / _DAY:  # a day that is taken for a year
            break
        seconds = readings[one] = np.array(
            [days[one][moment.date] * _DAY + moment.seconds for moment in stamps]
        )
        for position, moment in enumerate(stamps):
            try:
                if moment.zone is not None:
                    seconds[position] -= _clock_change(stamps[0], moment, one) * _HOUR
            except InputError as error:
                raise InputError(f"{place_of(position)}{error}") from None
    return readings
