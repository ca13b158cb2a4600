"""The keys of a document, and their values in the plant's units."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields, units
from lpagv.plant.schema import Form, Key
from lpagv.readers.tables import PLAN_ENDINGS

Record = dict[str, Any]
TABLE_KEYS = ("flows", "products", "demand", "stations", "places", "orders", "day")  # that may name a table
TIME_UNITS = ("s", "min", "h", "ms", "d")  # to offer
# The forms of a value that a cell or a study can give.
PLAIN_FORMS = {
    *(Form.NUMBER, Form.COUNT, Form.SHARE, Form.TIME, Form.RATE, Form.SPEED, Form.LENGTH, Form.MONEY),
    *(Form.ACCELERATION, Form.SWITCH, Form.PLACE, Form.PLACES, Form.FACTORS, Form.RANDOM_TIME),
}


def needs_time_unit(cause: str) -> InputError:
    return InputError(
        f'{cause}, but the plant has none. Set time_unit, such as "min".', "time_unit", TIME_UNITS
    )


def refuse_plan(file: Path) -> None:
    """For a file that is to hold loads."""
    if file.suffix.lower() in PLAN_ENDINGS:
        raise InputError(
            f"{file}: such a file is read only as a floor plan, by --travel or lpagv layout. Save orders or loads as "
            "a table, such as a .csv with the columns From, To and Created."
        )


def has_flows(document: Mapping[str, Any]) -> bool:
    """Otherwise it describes a star."""
    return any(document.get(key) for key in ("flows", "products", "orders"))


def _remedy(key: str, known: Collection[str]) -> str:
    leg, _, shape = key.rpartition("_")
    if f"{leg}_time" in known and shape in ("cv", "sd", "phases"):  # as a station table names them
        return f"Write {leg}_time = {{ mean = ..., {shape} = ... }}."
    return suggest(key, known)


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    unknown = [f"unknown key {shown(key)}. {_remedy(key, known)}" for key in table if key not in known]
    if unknown:
        raise InputError("\n".join(unknown))


def mean_time(field: str, value: object, time_unit: str | None) -> float:
    if isinstance(value, str):
        value = units.time_in(time_unit, field, value)
    return fields.number(field, value, positive=True)


def _as_name(place: object) -> object:
    """A from-to chart often numbers its places."""
    return str(place) if type(place) is int and abs(place) < 10**15 else place


def value_of(
    key: Key, value: object, time_unit: str | None, distance_unit: str | None = None, name: str | None = None
) -> Any:
    """Checked, and without its unit. `name` is for the message, where that is to speak of an option."""
    name = name or key.name
    match key.form, value:
        case Form.TIME, str(text):
            value = units.time_in(time_unit, name, text)
        case Form.RATE, str(text):
            value = units.rate_in(time_unit, name, text)
        case Form.SPEED, str(text):
            value = units.speed_in(distance_unit, time_unit, name, text)
        case Form.ACCELERATION, str(text):
            value = units.acceleration_in(distance_unit, time_unit, name, text)
        case Form.LENGTH, str(text):
            value = units.distance_in(None, name, text)
        case Form.SHARE, str(text) if text.strip().endswith("%"):
            value = units.share_option(name, text)
        case Form.PLACE, _:
            value = _as_name(value)
        case Form.PLACES, list(places):
            value = list(map(_as_name, places))
    return key.checked(value, name)


def trip_in(kind: str, value: object, time_unit: str | None, distance_unit: str | None) -> object:
    """A listed trip without its unit. `kind` is "times" or "distances"."""
    if not isinstance(value, str):
        return value
    if kind == "times":
        return units.time_in(time_unit, "a trip", value)
    return units.distance_in(distance_unit, "a trip", value)
