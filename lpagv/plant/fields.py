"""The limits, and checks of single values. Each returns the clean value, or raises an error that states the rule."""

import math
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real

from lpagv.errors import InputError, LimitError, shown

MAX_STATIONS = 500
MAX_AGVS = 500
MAX_PLACES = 10_000
MAX_PHASES = 100
MAX_WAYPOINTS = 500  # the names in a table of trips
MAX_FLOWS = 10_000
MAX_PRODUCTS = 2_000
MAX_ROUTE = 200
MAX_LEVELS = 100
MAX_CAPACITY = 200  # loads on one AGV
MAX_STOPS = 500  # of a round
MAX_ZONES = 30_000  # of a floor plan with traffic
MAX_PERIODS = 10_000  # of a day
MAX_ORDERS = 1_000_000  # rows of a log
MAX_PRIORITY = 1_000_000
MAX_YEARS = 100
UNLIMITED = "unlimited"  # may stand for the places of a queue or a buffer
SMALLEST, LARGEST = 1e-12, 1e15


def placed(place: str, error: InputError) -> InputError:
    """An error of one line, with `place` before it."""
    return InputError(f"{place}{error}", error.key, error.choices)


class Faults:
    """Collects the faults of one input, so that the user sees them all at once."""

    _MOST_SHOWN = 50

    def __init__(self) -> None:
        self.messages: list[str] = []
        self.questions: list[InputError] = []
        self._only_limits = True

    def add(self, message: str) -> None:
        self.messages.append(message)
        self._only_limits = False

    def add_at(self, place: str, error: InputError | LimitError) -> None:
        self.messages += [place + line for line in str(error).split("\n")]
        self._only_limits &= isinstance(error, LimitError)
        if isinstance(error, InputError):
            self.questions += (placed(place, question) for question in error.questions)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record an error of the block under `place`, and go on."""
        try:
            yield
        except (InputError, LimitError) as error:
            self.add_at(place, error)

    def raise_any(self) -> None:
        if self.messages:
            lines = self.messages[: self._MOST_SHOWN]
            if len(self.messages) > len(lines):
                lines.append(f"... and {len(self.messages) - len(lines)} more faults.")
            if self._only_limits:
                raise LimitError("\n".join(lines))
            raise InputError("\n".join(lines)).asking(self.questions)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` before each line of an error."""
    faults = Faults()
    with faults.at(place):
        yield
    faults.raise_any()


def _as_float(value: object) -> float:
    """NaN for anything that is not a number, so that every comparison fails."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _hint_for_text(value: object) -> str:
    """The remedy for a number that was given as text."""
    if not isinstance(value, str) or not value.strip()[:1].isdigit():
        return ""
    if value.strip()[-1].isdigit():
        return " Write it without quotes."
    return " Give a plain number, in the plant's units."


def number(field: str, value: object, *, least: float | None = None, positive: bool = False) -> float:
    result = _as_float(value)
    if not math.isfinite(result) or (positive and result <= 0) or (least is not None and result < least):
        rule = ""
        if positive:
            rule = " above 0"
        elif least is not None:
            rule = f" of at least {least:g}"
        raise InputError(f"{field} must be a finite number{rule}, not {shown(value)}.{_hint_for_text(value)}")
    if abs(result) > LARGEST or (positive and result < SMALLEST):
        raise InputError(
            f"{field} is {result:g}, outside {SMALLEST:g} to {LARGEST:g}. Choose another unit for it."
        )
    return result


def whole(field: str, value: object, *, most: int, least: int = 1, hint: str = "") -> int:
    result = _as_float(value)
    if not (result >= least and result.is_integer()):
        message = f"{field} must be a whole number of at least {least}, not {shown(value)}. {hint}"
        raise InputError(message.rstrip())
    if result > most:
        raise LimitError(f"{field} is {shown(value)}, and the limit is {most:,}. Lower it.")
    return int(result)


def name(value: object, field: str = "name") -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f'{field} must be text in quotes, such as "Lathe", not {shown(value)}.')
    return plain_name(value)


def plain_name(text: str) -> str:
    """Names that look the same are the same, however their accents and spaces were typed."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def phases(value: object, field: str = "phases") -> int:
    return whole(field, value, most=MAX_PHASES, hint="1 means an exponential time.")


def fraction(field: str, value: object, *, positive: bool = False) -> float:
    result = number(field, value, least=0, positive=positive)
    if result > 1:
        example = result if 2 <= result <= 100 else 70
        raise InputError(
            f"{field} must be at most 1, not {result:g}. Write {example:g}% as {example / 100:g}."
        )
    return result


def check_count(kind: str, count: int, most: int, remedy: str = "Split the plant.") -> None:
    if count > most:
        raise LimitError(f"{count:,} {kind} are past the limit of {most:,}. {remedy}")
