"""One check per field. Each returns the clean value, or raises an error that states the rule."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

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
UNLIMITED = "unlimited"  # may stand for the places of a queue or a buffer
SMALLEST, LARGEST = 1e-12, 1e15


class Faults:
    """Collects the faults of one input, so that the user sees them all at once."""

    _MOST_SHOWN = 50

    def __init__(self) -> None:
        self.messages: list[str] = []
        self._only_limits = True

    def add(self, message: str) -> None:
        self.messages.append(message)
        self._only_limits = False

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record an error of the block under `place`, and go on."""
        try:
            yield
        except (InputError, LimitError) as error:
            self.messages += [place + line for line in str(error).split("\n")]
            self._only_limits &= isinstance(error, LimitError)

    def raise_any(self) -> None:
        if self.messages:
            lines = self.messages[: self._MOST_SHOWN]
            if len(self.messages) > len(lines):
                lines.append(f"... and {len(self.messages) - len(lines)} more faults.")
            if self._only_limits:
                raise LimitError("\n".join(lines))
            raise InputError("\n".join(lines))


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


def agvs(value: object) -> int:
    return whole("agvs", value, most=MAX_AGVS, hint="It is the number of vehicles.")


def capacity(value: object) -> int:
    return whole("capacity", value, most=MAX_CAPACITY, hint="It is the number of loads that an AGV holds.")


def phases(value: object, field: str = "phases") -> int:
    return whole(field, value, most=MAX_PHASES, hint="1 means an exponential time.")


def buffer(value: object) -> int:
    hint = "It counts the part being machined, so 1 means no waiting place."
    return whole("buffer", value, most=MAX_PLACES, hint=hint)


def _output_buffer(value: object) -> int:
    hint = "With 0, the machine holds its finished part until an AGV takes it."
    return whole("output_buffer", value, least=0, most=MAX_PLACES, hint=hint)


def _queue(value: object) -> int:
    return whole("queue", value, most=MAX_PLACES, hint="A load needs a place to wait.")


def _is_unlimited(value: object) -> bool:
    return isinstance(value, str) and value.strip().casefold() == UNLIMITED


def _or_unlimited(places: Callable[[object], int]) -> Callable[[object], int | str]:
    return lambda value: UNLIMITED if _is_unlimited(value) else places(value)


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


def _not_negative(key: str) -> Callable[[object], float]:
    return lambda value: number(key, value, least=0)


def _positive(key: str) -> Callable[[object], float]:
    return lambda value: number(key, value, positive=True)


RATES = ("rate", "arrivals", "holding_cost", "min_throughput")
# A key means the same wherever it stands.
NUMBERS: dict[str, Callable[[object], Any]] = {
    **{key: _not_negative(key) for key in (*RATES, "cv", "handling_time", "start")},
    **{key: _positive(key) for key in ("runtime", "charge_time", "speed", "empty_speed", "demand_factor")},
    **{key: _positive(key) for key in ("due", "period", "interval", "spacing")},
    **{key: _not_negative(key) for key in ("load_time", "unload_time", "stop_time")},
    "agvs": agvs,
    "capacity": capacity,
    "buffer": _or_unlimited(buffer),
    "phases": phases,
    "reward": lambda value: number("reward", value),
    "share": lambda value: fraction("share", value),
    "availability": lambda value: fraction("availability", value, positive=True),
    "traffic_factor": lambda value: fraction("traffic_factor", value, positive=True),
    "efficiency": lambda value: fraction("efficiency", value, positive=True),
    "machines": lambda value: whole("machines", value, most=MAX_PLACES, hint="They work in parallel."),
    "output_buffer": _or_unlimited(_output_buffer),
    "queue": _or_unlimited(_queue),
    "chargers": lambda value: whole("chargers", value, most=MAX_AGVS),
    "docks": lambda value: whole("docks", value, most=MAX_AGVS, hint="Leave it out for no limit."),
    "levels": lambda value: whole("levels", value, most=MAX_LEVELS),
}
# Those of format 1, which a station table has too.
STATION_NUMBERS = {key: NUMBERS[key] for key in ("buffer", "reward", "holding_cost", "min_throughput")}


def set_numbers(holder: object, values: Mapping[str, object], faults: Faults, place: str) -> None:
    """Give a frozen dataclass its checked numbers. None stands for one that was left out."""
    for key, value in values.items():
        object.__setattr__(holder, key, None)
        if value is not None:
            with faults.at(place):
                object.__setattr__(holder, key, NUMBERS[key](value))
