"""Keeps users' text harmless on a terminal. It stands apart so that `--help` imports no more than this."""

import unicodedata

_NOT_IN_XML = set("\ufffe\uffff")
_DIRECTION_MARKS = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")  # Unicode's controls, surrogates and separators


def _spelled(character: str) -> str:
    if (
        unicodedata.category(character) in _UNPRINTABLE
        or character in _DIRECTION_MARKS
        or character in _NOT_IN_XML
    ):
        return ascii(character)[1:-1]
    return character


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot move the cursor or recolour the terminal."""
    return "".join(map(_spelled, text))
