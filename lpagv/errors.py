"""Everything that lpagv raises on purpose, each with the exit code it gives on the command line."""

import difflib
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Self


class LpagvError(Exception):
    """The base of all our errors. The message names the cause and the remedy."""

    exit_code = 1

    def __reduce__(self) -> tuple[object, ...]:
        """Subclasses take arguments of their own, so an error goes to another process without its __init__."""
        return type(self).__new__, (type(self), *self.args), vars(self)


class SolverError(LpagvError):
    """A solver failed, or two solvers disagreed."""


class InputError(LpagvError, ValueError):
    """A file or an argument is wrong, or leaves something open.

    Where an answer settles it, `key` is the keyword of `load` that takes the answer, and `choices` has possible ones.
    `questions` has an error for each thing that is open, and `key` and `choices` are those of the first.
    """

    exit_code = 2

    def __init__(self, message: str, key: str | None = None, choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.key, self.choices = key, tuple(choices)
        self._several: tuple[InputError, ...] = ()

    @property
    def questions(self) -> tuple["InputError", ...]:
        """All that are open, each with its own message, `key` and `choices`."""
        return self._several or ((self,) if self.key else ())

    def asking(self, questions: Sequence["InputError"]) -> Self:
        """Itself, as the error that lists these."""
        if questions:
            self.key, self.choices, self._several = questions[0].key, questions[0].choices, tuple(questions)
        return self


class LimitError(LpagvError):
    """A stated limit of size, memory or time left no result."""

    exit_code = 4


class LpagvWarning(UserWarning):
    """The result stands, but something about it needs a look."""


def warn(message: str) -> None:
    """Give an `LpagvWarning`."""
    warnings.warn(message, LpagvWarning, stacklevel=3)


def shown(value: object) -> str:
    """A user's value as a message quotes it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def listed(names: Sequence[str], most: int = 12, separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + more


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold()[:200], by_folded, n=1)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    names = list(by_folded.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def near_match(word: str, known: Iterable[str]) -> str | None:
    """The known word that it may be a slip for. "Line 2" is none for "Line 1"."""

    def numbers(text: str) -> list[str]:
        return re.findall(r"[1-9]\d*", text)

    alike = {name.casefold(): name for name in known if numbers(name) == numbers(word)}
    nearest = difflib.get_close_matches(
        word.casefold()[:200], alike, n=1, cutoff=0.75 if len(word) < 8 else 0.85
    )
    return alike[nearest[0]] if nearest else None


def check_kind(value: object, kind: type, source: str) -> None:
    """Refuse an argument of another type. `source` is the function that returns the right one."""
    if not isinstance(value, kind):
        raise InputError(f"a {kind.__name__} is needed, not a {type(value).__name__}. {source} returns one.")


def warn_no_effect(reason: str, place: str = "", **options: object) -> None:
    """Warn of those options that were given. None stands for one that was not."""
    if given := [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]:
        warn(f"{place}{', '.join(given)} {'has' if len(given) == 1 else 'have'} no effect: {reason}.")
