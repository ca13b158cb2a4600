"""What settles the questions that a table may leave open. Each is an option, a key of a scenario, and a setting."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.plant.schema import Form, Key, Kind, keys_of

DATE_ORDERS = ("dmy", "mdy", "ymd")
Pairs = Mapping[str, tuple[str, ...]]


def with_points(text: str) -> str:
    return re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", text)


def period_of(name: str, value: object, *, positive: bool = True) -> float:
    """In seconds. `name` is that of the option or the key."""
    text = with_points(str(value))
    if not isinstance(bare := units.number_or_text(text), str):
        if bare or positive:
            raise InputError(f'{name} needs its unit, as in {name} "{text} h".')
        return 0
    text = f"1 {text}" if units.find_unit(text) else text
    return fields.number(name, units.time_in("s", name, text), least=0, positive=positive)


def _period(*, positive: bool) -> Kind:
    """It stays as it was written."""

    def check(key: str, value: object) -> str:
        period_of(key, value, positive=positive)
        return str(value)

    return Kind(Form.TIME, check)


def _names(key: str, given: object, *, may_be_blank: bool = False) -> tuple[str, ...]:
    """One or several."""
    names = given if isinstance(given, list | tuple) else [given]
    for name in names:
        if (
            isinstance(name, bool)
            or not isinstance(name, str | int)
            or not (may_be_blank or str(name).strip())
        ):
            raise InputError(f'{key} must be a name in quotes, such as "Trips", not {shown(name)}.')
    return tuple(dict.fromkeys(" ".join(fields.plain_name(str(name)).split()) for name in names))


def _pairs(needs: str, example: str, *, may_be_blank: bool = False) -> Kind:
    """From a table, or from texts such as the example. A name may come several times."""

    def check(key: str, given: Any) -> Pairs:
        texts, pairs = [given] if isinstance(given, str) else given, None
        if isinstance(given, Mapping):
            pairs = list(given.items())
        elif isinstance(texts, list | tuple) and all("=" in str(text)[1:] for text in texts):
            pairs = [str(text).partition("=")[::2] for text in texts]
        if pairs is None:
            raise InputError(f"{key} needs {needs}, as in {example}, not {shown(given)}.")
        found: dict[str, tuple[str, ...]] = {}
        for name, values in pairs:
            name = str(name).strip()
            found[name] = found.get(name, ()) + _names(f"{key}: {name}", values, may_be_blank=may_be_blank)
        return found

    return Kind(Form.PAIRS, check)


def _roles(key: str, given: object) -> Pairs:
    by_word = _pairs("a role and a header", "loads=Trips").check(key, given)
    return {re.sub(r"[ -]+", "_", word.casefold()): headers for word, headers in by_word.items()}


def _one_of(*words: str) -> Kind:
    def check(key: str, value: object) -> str:
        if (word := str(value).strip().casefold()) not in words:
            raise InputError(f"{key} must be one of {', '.join(words)}, not {shown(value)}.")
        return word

    return Kind(Form.NAME, check)


def _count(key: str, value: object) -> float:
    return fields.number(key, units.number_or_text(value) if isinstance(value, str) else value, positive=True)


def _file(key: str, name: object) -> object:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f'{key} must name a table, such as "areas.csv".')
    return name


_Text = str | None


@dataclass(frozen=True, kw_only=True)
class Choices:
    sheet: Annotated[
        tuple[str, ...] | None, Key(Kind(Form.NAMES, _names), "A sheet of the loads, routing or stations.")
    ] = None
    travel_sheet: Annotated[
        tuple[str, ...] | None, Key(Kind(Form.NAMES, _names), "The sheet of the distances or times.")
    ] = None
    columns: Annotated[
        Pairs | None, Key(Kind(Form.PAIRS, _roles), "Which column holds what, such as loads=Trips.")
    ] = None
    where: Annotated[
        Pairs | None,
        Key(
            _pairs("a header and a value", "Event=created", may_be_blank=True),
            "Only such rows count, as in Event=created.",
        ),
    ] = None
    areas: Annotated[Any, Key(Kind(Form.FILE, _file), "A table that puts a log's places into areas.")] = None
    per: Annotated[
        _Text, Key(_period(positive=True), 'The working time that loads are counted over, such as "8 h".')
    ] = None
    per_load: Annotated[
        float | None, Key(Kind(Form.NUMBER, _count), "The pieces in a load, where pieces are counted.")
    ] = None
    hidden: Annotated[_Text, Key(_one_of("count", "skip"), "Hidden rows: count or skip.")] = None
    decimal: Annotated[_Text, Key(_one_of("point", "comma"), "The decimal mark: point or comma.")] = None
    zeros: Annotated[_Text, Key(_one_of("gaps", "adjacent"), "In a matrix of trips: gaps or adjacent.")] = (
        None
    )
    origins: Annotated[
        _Text, Key(_one_of("side", "top"), "Of a matrix with an unclear corner: side or top.")
    ] = None
    repeats: Annotated[
        _Text, Key(_one_of("count", "skip"), "A log's rows that come twice: count or skip.")
    ] = None
    date_order: Annotated[_Text, Key(_one_of(*DATE_ORDERS), "In a log: dmy, mdy or ymd.")] = None
    clock: Annotated[_Text, Key(_one_of("12", "24"), "Of a log with no AM or PM: 12 or 24.")] = None
    spread: Annotated[
        _Text, Key(_period(positive=False), 'What a log\'s times are rounded to, such as "1 h", or 0.')
    ] = None

    @classmethod
    def taken_from(cls, given: dict[str, Any], *, as_options: bool = False) -> Self:
        """Checked. They are removed from `given`."""
        values = {name: given.pop(name, None) for name in CHOICES}
        return cls(
            **{
                name: CHOICES[name].checked(value, as_typed(name) if as_options else name)
                for name, value in values.items()
                if value not in (None, (), [], {})
            }
        )


CHOICES = keys_of(Choices)


def as_typed(option: str) -> str:
    return "--column" if option == "columns" else f"--{option.replace('_', '-')}"
