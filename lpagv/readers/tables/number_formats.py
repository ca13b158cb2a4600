"""What a number format (ECMA-376, 18.8.31) makes of a number: a date, a duration, or an amount with a unit."""

import datetime
import operator
import re
from functools import lru_cache
from typing import NamedTuple

from lpagv.plant import units
from lpagv.readers.tables.cells import FORINTS, Formatted, Labelled, Rescaled, split_at_per

EPOCH = datetime.datetime(1899, 12, 30)
# The East Asian and Thai formats that a file names only by number, each as a format that means the same.
# 34, 35, 52, 53, 55 and 56 are times in some languages and dates in others: a value of a day or more is a date.
BUILT_IN = {
    **dict.fromkeys((*range(27, 32), 36, 50, 51, 54, 57, 58, *range(71, 75), 81), "yyyy-mm-dd"),
    **dict.fromkeys((*range(32, 36), 52, 53, 55, 56, 76), "h:mm:ss"),
    **dict.fromkeys((67, 68), "0%"),
    75: "h:mm",
    77: "yyyy-mm-dd h:mm",
    78: "mm:ss",
    79: "[h]:mm:ss",
    80: "mm:ss.0",
}
_THAI_CODES = str.maketrans("วดปชนท", "dmyhms")
_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)"? | \\(?P<escaped>.)
    | \[(?P<comparison><>|[<>]=?|=)\ *(?P<threshold>-?\d+(?:\.\d+)?)\]
    | \[\$(?P<currency>[^\]-]*)[^\]]*\]
    | [_*]. | \[(?![hms]+\])[^\]]*\] | general | [ap]m?/[ap]m?  # padding, colours and the like
    | (?P<code>.)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_SCALING_COMMAS = re.compile(r"[0#?](,+)(?![0#?,])")  # each divides by 1,000
_SPLICED_DIGITS = re.compile(r"""[0#?](?:\\\.|"\.")[0#?]|[0#]"0+\"""")  # 0"."0 shows 125 as 12.5
_MULTIPLE = re.compile(r"(?:[kKM]|Mio\.?|Tsd\.?|T(?=€|EUR)|千|百万)(?![a-z])")  # 8k is 8,000 again
_MOST_TYPED_DAYS = 2.5  # 59:59, typed for minutes and stored as hours


class _Section(NamedTuple):
    """A format has up to four, for different numbers."""

    codes: str = ""
    text: str = ""  # what it prints beside the figures
    comparison: str = ""
    threshold: float = 0.0

    def applies_to(self, number: float) -> bool:
        return not self.comparison or _COMPARISONS[self.comparison](number, self.threshold)


@lru_cache(maxsize=256)
def _sections(number_format: str) -> tuple[_Section, ...]:
    sections = [_Section()]
    latin = re.sub(r"\[[ชนท]+\]", lambda elapsed: elapsed[0].translate(_THAI_CODES), number_format)
    for token in _TOKEN.finditer(latin):
        section, code = sections[-1], (token["code"] or "").translate(_THAI_CODES)
        if code == ";":
            sections.append(_Section())
        elif token["comparison"]:
            sections[-1] = section._replace(
                comparison=token["comparison"], threshold=float(token["threshold"])
            )
        elif code and code.isascii() and code != "$":
            sections[-1] = section._replace(codes=section.codes + code.lower())
        else:
            text = token["quoted"] or token["escaped"] or token["currency"] or code
            sections[-1] = section._replace(text=section.text + text)
    return tuple(
        section._replace(codes=re.sub(r"e[-+]", "", section.codes), text=section.text.strip())
        for section in sections
    )


def _section_for(number: float, number_format: str) -> _Section:
    return next((section for section in _sections(number_format) if section.applies_to(number)), _Section())


@lru_cache(maxsize=256)
def _are_calendar_codes(codes: str) -> bool:
    return bool(
        re.search("[ymdhs]", codes) or (re.search("[egb]|aaa", codes) and not re.search("[0#]", codes))
    )


def is_calendar(number_format: str) -> bool:
    """Whether it shows a number of days as a date or a time."""
    return any(_are_calendar_codes(section.codes) for section in _sections(number_format)[:2])


def _duration(days: float, section: _Section) -> object:
    """Someone who types 6:30 may mean minutes, but the spreadsheet stores hours. Such a cell is given as typed."""
    value = datetime.timedelta(milliseconds=round(days * 86_400_000))
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    shows_hours_and_minutes = re.search(r"h\]?:m", section.codes) and "s" not in section.codes
    may_be_minutes = shows_hours_and_minutes and units.find_unit(section.text) != "h"
    hides_hours = minutes >= 60 and not re.search(r"[h\[]", section.codes)
    if not seconds and days >= 0 and (hides_hours or may_be_minutes):
        return f"{minutes // 60}:{minutes % 60:02}"
    return value


def _calendar_value(days: float, section: _Section, epoch: datetime.datetime) -> object:
    is_elapsed = "[" in section.codes or re.fullmatch(r"\W*d{1,2}\W*h[hms0\W]*", section.codes)
    is_clock = re.search("[hs]", section.codes) and days < 1
    is_stopwatch = re.fullmatch(r"\W*m+\W*s[s0\W]*", section.codes) and days < _MOST_TYPED_DAYS
    try:
        if is_elapsed or is_clock or is_stopwatch:
            return _duration(days, section)
        return epoch + datetime.timedelta(days=days)
    except (OverflowError, ValueError):
        return "#VALUE!"


@lru_cache(maxsize=256)
def _is_unit(text: str) -> bool:
    if text == FORINTS:
        return False
    return bool(text == "%" or units.find_unit(split_at_per(text)[-1]) or units.metres_in(text))


def _with_text(number: float, text: str) -> float:
    if not text:
        return number
    return Formatted.of(number, text) if _is_unit(text) else Labelled.of(number, text)


def _scaled(number: float, commas: int, text: str) -> float:
    displayed = float(f"{number / 1000**commas:.15g}")
    if multiple := _MULTIPLE.match(text):
        return _with_text(number, text[multiple.end() :].strip())
    if _is_unit(text):
        return Formatted.of(displayed, text)
    return Rescaled.showing(number, displayed, text)


def as_shown(number: float, number_format: str, epoch: datetime.datetime = EPOCH) -> object:
    section = _section_for(number, number_format)
    if _are_calendar_codes(section.codes):
        return _calendar_value(number, section, epoch)
    if "%" in section.codes:
        return Formatted.of(float(f"{number * 100:.15g}"), "%")
    if number and _SPLICED_DIGITS.search(number_format):
        return Rescaled.showing(number, None, section.text)
    if number and (commas := _SCALING_COMMAS.search(section.codes)):
        return _scaled(number, len(commas[1]), section.text)
    return _with_text(number, section.text)
