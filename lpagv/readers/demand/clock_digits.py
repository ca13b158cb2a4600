"""Tells times of day without colons, such as 060345, 0603 or 06.03, from plain numbers."""

import re
from collections.abc import Sequence

_DOTTED = re.compile(r"\d\d?\.\d\d")
_WITH_MINUTES, _WITH_SECONDS = 4, 6  # digits, with the zeros that a spreadsheet drops
_ENDINGS_TO_TELL = 30  # among that many of a plain number's last two digits, some would be 60 or more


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
