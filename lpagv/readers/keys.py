"""The keys of a document, and their values in the plant's units."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields, units
from lpagv.plant.stops import STOP_TIMES

Record = dict[str, Any]
TABLE_KEYS = ("flows", "products", "demand", "stations", "orders", "day")  # that may name a table
DURATIONS = ("runtime", "charge_time", "handling_time", "due", "period", "start", "interval", *STOP_TIMES)
SPEEDS = ("speed", "empty_speed")


def check_format(document: Mapping[str, Any], path: Path, newest: int) -> None:
    version = document.get("format", newest)
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(
            f"{path}: format must be {' or '.join(map(str, range(1, newest + 1)))}, not {shown(version)}."
        )
    if version > newest:
        raise InputError(f"{path}: format {shown(version)} is newer than format {newest}. Upgrade lpagv.")


def _remedy(key: str, known: Sequence[str]) -> str:
    leg, _, shape = key.rpartition("_")
    if f"{leg}_time" in known and shape in ("cv", "sd", "phases"):  # as a station table names them
        return f"Write {leg}_time = {{ mean = ..., {shape} = ... }}."
    return suggest(key, known)


def check_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    unknown = [f"unknown key {shown(key)}. {_remedy(key, known)}" for key in table if key not in known]
    if unknown:
        raise InputError("\n".join(unknown))


def mean_time(field: str, value: object, time_unit: str | None) -> float:
    if isinstance(value, str):
        value = units.time_in(time_unit, field, value)
    return fields.number(field, value, positive=True)


def number_of(key: str, value: object, time_unit: str | None, distance_unit: str | None = None) -> Any:
    """The checked value of any key that holds one number."""
    if isinstance(value, str):
        if key in fields.RATES:
            value = units.rate_in(time_unit, key, value)
        elif key in DURATIONS:
            value = units.time_in(time_unit, key, value)
        elif key in SPEEDS:
            value = units.speed_in(distance_unit, time_unit, key, value)
        elif key == "spacing":
            value = units.distance_in(None, key, value)
    return fields.NUMBERS[key](value)


def trip_in(kind: str, value: object, time_unit: str | None, distance_unit: str | None) -> object:
    """A listed trip without its unit. `kind` is "times" or "distances"."""
    if not isinstance(value, str):
        return value
    if kind == "times":
        return units.time_in(time_unit, "a trip", value)
    return units.distance_in(distance_unit, "a trip", value)
