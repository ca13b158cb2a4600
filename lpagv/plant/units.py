"""Units, and quantities that carry their own: "90 s", "9/h", "50 m/min"."""

import re
import unicodedata

from lpagv.errors import InputError, shown

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds sek sekunde sekunden 秒",
    "min": "min mins minute minutes minuten 分",
    "h": "h hr hrs hour hours std stunde stunden 時間",
    "d": "d day days tag tage 日",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_LENGTHS = {
    0.001: "mm millimetre millimetres millimeter millimeters",
    0.01: "cm centimetre centimetres centimeter centimeters",
    1.0: "m metre metres meter meters metern mtr メートル 米",
    1000.0: "km kilometre kilometres kilometer kilometers",
    0.0254: "inch inches",
    0.3048: "ft foot feet",
    0.9144: "yd yds yard yards",
    1609.344: "mi mile miles",
}
_METRES = {spelling: metres for metres, spellings in _LENGTHS.items() for spelling in spellings.split()}
CURRENCY_SIGNS, CURRENCY_CODES = "[$€£¥円]", "EUR|USD|GBP|JPY|CHF"  # as patterns
_LONGEST_QUANTITY = 100  # characters
_NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)"
_TIME = re.compile(_NUMBER + r" ?([^\W\d]+)\.?", re.IGNORECASE)
_SPEED = re.compile(_NUMBER + r" ?([^\W\d]+)(?: ?/ ?| per )([^\W\d]+)", re.IGNORECASE)
_ACCELERATION = re.compile(
    _NUMBER + r" ?([^\W\d]+)(?: ?/ ?| per )([^\W\d]+)(?:\^?2|\*\*2| ?/ ?\3| squared)", re.IGNORECASE
)
_RATE = re.compile(
    _NUMBER + rf" ?(?:(?:parts|pcs|loads|pallets|{CURRENCY_CODES}|{CURRENCY_SIGNS}) ?)?(?:/|per) ?([^\W\d]+)",
    re.IGNORECASE,
)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold().rstrip(".")


def find_unit(text: str) -> str | None:
    return _UNITS.get(_folded(text))


def metres_in(text: str) -> float | None:
    """The size of a unit of length, or None for any other text."""
    return _METRES.get(_folded(text))


def unit(value: object, field: str = "time_unit") -> str:
    if isinstance(value, str) and (found := find_unit(value)):
        return found
    raise InputError(f"{field} must be one of {', '.join(SECONDS)}, not {shown(value)}.")


def _parts(pattern: re.Pattern[str], example: str, field: str, text: str) -> tuple[str, ...]:
    match = None
    if len(text) < _LONGEST_QUANTITY:
        match = pattern.fullmatch(" ".join(unicodedata.normalize("NFKC", text).split()))
    if match is None:
        raise InputError(
            f'{field} must be a number without quotes, or one with a unit such as "{example}", '
            f"not {shown(text)}."
        )
    return match.groups()


def _split(pattern: re.Pattern[str], example: str, field: str, text: str) -> tuple[float, str]:
    amount, written_unit = _parts(pattern, example, field, text)
    return float(amount), unit(written_unit, f"the unit of {field}")


def _plant_seconds(time_unit: str | None, field: str) -> float:
    if time_unit is None:
        raise InputError(f'{field} carries a unit, but the plant has none. Set time_unit, such as "min".')
    return SECONDS[time_unit]


def time_in(time_unit: str | None, field: str, text: str) -> float:
    amount, written_unit = _split(_TIME, "90 s", field, text)
    return amount * SECONDS[written_unit] / _plant_seconds(time_unit, field)


def rate_in(time_unit: str | None, field: str, text: str) -> float:
    amount, written_unit = _split(_RATE, "9/h", field, text)
    return amount * _plant_seconds(time_unit, field) / SECONDS[written_unit]


def length_unit(value: object, field: str = "distance_unit") -> str:
    if isinstance(value, str) and (metres := metres_in(value)):
        return _LENGTHS[metres].split()[0]
    raise InputError(f"{field} must be one of mm, cm, m, km, inch, ft, yd, mi, not {shown(value)}.")


def distance_in(distance_unit: str | None, field: str, text: str) -> float:
    amount, written_unit = _parts(_TIME, "40 m", field, text)
    return (
        float(amount)
        * _METRES[length_unit(written_unit, f"the unit of {field}")]
        / _METRES[distance_unit or "m"]
    )


def speed_in(distance_unit: str | None, time_unit: str | None, field: str, text: str) -> float:
    spelt_out = re.sub(
        r"(?i)mph\s*$", "mi/h", re.sub(r"(?i)k[mp]h\s*$", "km/h", text[: 2 * _LONGEST_QUANTITY])
    )
    spelt_out = re.sub(r"(?i)fpm\s*$", "ft/min", spelt_out)
    amount, length, period = _parts(_SPEED, "50 m/min", field, spelt_out)
    distance = distance_in(distance_unit, field, f"{amount} {length}")
    return distance * _plant_seconds(time_unit, field) / SECONDS[unit(period, f"the unit of {field}")]


def acceleration_in(distance_unit: str | None, time_unit: str | None, field: str, text: str) -> float:
    amount, length, period = _parts(_ACCELERATION, "0.5 m/s2", field, text)
    periods = _plant_seconds(time_unit, field) / SECONDS[unit(period, f"the unit of {field}")]
    return distance_in(distance_unit, field, f"{amount} {length}") * periods**2


def number_or_text(text: str) -> float | str:
    """An option's value: a bare number, or a quantity with a unit still to be read."""
    try:
        return float(text)
    except ValueError:
        return text


def time_option(time_unit: str | None, option: str, value: float | str) -> float:
    """An option's time in the plant's unit, from a number or from text such as "5" or "90 s"."""
    if isinstance(value, str):
        value = number_or_text(value)
    if isinstance(value, str):
        return time_in(time_unit, option, value)
    return value


def share_option(option: str, value: float | str) -> float:
    """An option's share, from a number or from text such as "0.85" or "85%"."""
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFKC", value).strip()
    share = number_or_text(text.removesuffix("%").replace(",", "."))
    if isinstance(share, str):
        raise InputError(f"{option} must be a share such as 0.85 or 85%, not {shown(value)}.")
    if text.endswith("%"):
        return share / 100
    return share


def in_minutes(time_unit: str | None) -> tuple[float, str]:
    """What turns a time into minutes, and their name. A plant with no unit keeps its own."""
    if time_unit:
        return SECONDS[time_unit] / SECONDS["min"], "min"
    return 1.0, "time units"
