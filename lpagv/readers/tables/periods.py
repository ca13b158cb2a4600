"""The period that a rate is counted over: "loads/h", "per 8 h shift", "weekly"."""

import re
import unicodedata

from lpagv.plant import units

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
    if word in ("day", "shift", "schicht") and len(hours) == 1:  # "per shift (8 h)"
        return _seconds(hours[0], "h") or word
    return word


def period_in(text: str) -> float | str | None:
    """In seconds, or as the word that leaves its length open."""
    plain = spaced(text)
    for counted, amount, word in _COUNTED.findall(plain) + _JAPANESE.findall(plain):
        if (unit := units.find_unit(word)) and not units.metres_in(counted.lstrip("0123456789")):
            if unit == "d" and not amount:
                return _named_period("day", plain)
            return _seconds(amount, unit) or None
    if named := _NAMED.search(plain):
        return _named_period(named[0], plain)
    return None


WORKING_TIMES = ("8 h", "16 h", "24 h", "40 h", "80 h")  # to offer
