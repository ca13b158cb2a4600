"""The period that a rate is counted over: "loads/h", "per 8 h shift", "weekly"."""

import re
import unicodedata
from collections.abc import Iterable

from lpagv.errors import InputError, shown, warn
from lpagv.plant import units
from lpagv.readers.options import Reading

_ADVERBS = {
    **dict.fromkeys(("hourly", "pph", "uph", "jph", "stündlich", "毎時"), "h"),
    **dict.fromkeys(("daily", "täglich"), "d"),
}
# How long these are depends on the working hours.
_CALENDAR = r"shifts?|(?:week|month|year|annual)(?:s|ly)?|wk|yr|annum|p\.a|schicht|woche|monat|jahr|シフト|直|週|月|年"
_AMOUNT = r"(\d+(?:[.,]\d+)?)?[ -]?"
_COUNTED = re.compile(rf"(\w*) ?(?:/|\b(?:per|pro|je|every|in(?= \d))\b) ?(?={_AMOUNT}([^\W\d]+))")
_JAPANESE = re.compile(rf"(){_AMOUNT}(時間|分|日|直|週|月|年)(?:あたり|当た?り)")
_NAMED = re.compile(rf"\b(?:{'|'.join(_ADVERBS)}|{_CALENDAR})\b|毎時")
_LENGTH = re.compile(rf"{_AMOUNT}([^\W\d]+)")


def spaced(text: str) -> str:
    """In lower case, with the words of LoadsPerHour and loads_per_hour apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", text[:300])).casefold()


def _seconds(amount: str, unit: str) -> float:
    return float(amount.replace(",", ".") or 1) * units.SECONDS[unit]


def _named_period(word: str, plain: str) -> float | str:
    """Of a word such as "hourly" or "shift", in its text."""
    if unit := _ADVERBS.get(word):
        return "day" if unit == "d" else units.SECONDS[unit]
    hours = [amount for amount, unit in _LENGTH.findall(plain) if amount and units.find_unit(unit) == "h"]
    if word in ("shift", "schicht") and len(hours) == 1:  # "per shift (8 h)"
        return _seconds(hours[0], "h") or word
    return word


def period_in(text: str) -> float | str | None:
    """In seconds, or as the word that leaves its length open."""
    plain = spaced(text)
    for counted, amount, word in _COUNTED.findall(plain) + _JAPANESE.findall(plain):
        if (unit := units.find_unit(word)) and not units.metres_in(counted.lstrip("0123456789")):
            if unit == "d" and not amount:
                return "day"
            return _seconds(amount, unit) or None
    if named := _NAMED.search(plain):
        return _named_period(named[0], plain)
    return None


def rate_period(texts: Iterable[str], reading: Reading) -> float | None:
    """In seconds: by the first of the texts that names a period, else by --per."""
    stated = next(filter(None, map(period_in, texts)), None)
    if isinstance(stated, float) and stated != reading.period:
        return stated
    if reading.period:
        reading.used.add("per")
    elif stated == "day":
        warn(
            'A rate per day is spread over 24 hours. For a shorter working day, pass one such as --per "16 h".'
        )
        return units.SECONDS["d"]
    elif stated:
        raise InputError(
            f"the unit of a rate is {shown(stated)}, whose length depends on the working hours. "
            'Pass them, such as --per "8 h".'
        )
    return reading.period
