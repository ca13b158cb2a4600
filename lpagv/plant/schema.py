"""How a key of a scenario is declared: as a field of a `Part`, with its type, its default and a `Key`.

Its checks, its TOML, its option, its row in a workbook's settings, its keyword in Python, its place in a study and its
share in a batch's key all follow from that.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, fields
from enum import Enum, auto
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from lpagv.errors import InputError, shown
from lpagv.plant import fields as checks

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Form(Enum):
    """How a file or an option writes a value. The seven after the count may carry their unit."""

    NUMBER = auto()
    COUNT = auto()
    SHARE = auto()
    TIME = auto()
    RATE = auto()
    SPEED = auto()
    ACCELERATION = auto()
    LENGTH = auto()
    MONEY = auto()
    SWITCH = auto()
    NAME = auto()
    NAMES = auto()
    PAIRS = auto()  # as in loads=Trips
    FILE = auto()
    PLACE = auto()
    PLACES = auto()
    FACTORS = auto()
    RANDOM_TIME = auto()
    RANDOM_TIMES = auto()
    TRIPS = auto()
    PART = auto()
    PARTS = auto()
    NONE = auto()  # only Python gives it


class Kind(NamedTuple):
    form: Form
    # It takes the key's name, and gives the clean value.
    check: Callable[[str, Any], Any] = lambda _, value: value
    part: Any = None  # the class of a PART, or of PARTS
    most: int = 0  # of PARTS


class Key(NamedTuple):
    kind: Kind
    sentence: str
    example: str = ""  # in TOML, for the message that the key is missing
    name: str = ""  # in files, where that is not the field's
    option: str | bool = False  # whether commands and `load` take it, or else the name under which they do
    bare: str = ""  # the unit of a bare figure in that option. By default, it is the plant's
    is_fixed: bool = False  # a study cannot vary it
    is_label: bool = False  # it changes no result
    field: str = ""  # `keys_of` fills in these two
    default: Any = MISSING

    @property
    def form(self) -> Form:
        return self.kind.form

    @property
    def is_needed(self) -> bool:
        return self.default is MISSING

    def checked(self, value: object, name: str | None = None) -> Any:
        """The clean value. `name` is for the message, where that is to speak of an option."""
        try:
            return self.kind.check(name or self.name, value)
        except InputError as error:
            if self.form is not Form.COUNT:
                raise
            raise InputError(f"{error} {self.sentence}") from None


def _keys_of(part: Any) -> dict[str, Key]:
    """Of a dataclass, by their names in files."""
    keys = (
        key._replace(name=key.name or field.name, field=field.name, default=field.default)
        for field in fields(part)
        for key in getattr(field.type, "__metadata__", ())
    )
    return {key.name: key for key in keys}


keys_of: Callable[[type], dict[str, Key]] = cache(_keys_of)


def given(part: object) -> Iterator[tuple[Key, Any]]:
    """The keys that are not at their defaults, with their values."""
    values = ((key, getattr(part, key.field)) for key in keys_of(type(part)).values())
    return ((key, value) for key, value in values if value is not None and value != key.default)


def spelling_out(keys: Mapping[str, Key]) -> Callable[[_Function], _Function]:
    """Shows these in place of `**options` in a function's signature and docstring, for `help` and for notebooks."""

    def spelt_out(function: _Function) -> _Function:
        signature, text = inspect.signature(function), inspect.getdoc(function) or ""
        *own, _ = signature.parameters.values()
        options = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in keys]
        vars(function)["__signature__"] = signature.replace(parameters=own + options)
        lines = "\n    ".join(f"{name}: {key.sentence}" for name, key in keys.items())
        function.__doc__ = re.sub(r"\*\*options: .*", lambda _: lines, text)
        return function

    return spelt_out


def missing(key: Key) -> str:
    return f"{key.name} is missing. Add it, such as {key.name} = {key.example}."


class Part:
    """A frozen dataclass whose fields are keys. An instance that exists has passed their checks."""

    @property
    def label(self) -> str:
        """As messages name it."""
        return type(self).__name__.lower()

    def conflicts(self) -> Iterable[str]:
        """What is wrong between its keys."""
        return ()

    def __post_init__(self) -> None:
        faults, place = checks.Faults(), self.label and f"{self.label}: "
        for key in keys_of(type(self)).values():
            value = getattr(self, key.field)
            if value is None and key.is_needed:
                faults.add(place + missing(key))
            elif value is not key.default:
                with faults.at(place):
                    object.__setattr__(self, key.field, key.checked(value))
        for conflict in self.conflicts():
            faults.add(place + conflict)
        faults.raise_any()


_positive, _not_negative = partial(checks.number, positive=True), partial(checks.number, least=0)
NUMBER = Kind(Form.NUMBER, checks.number)
NUMBER_OR_0 = Kind(Form.NUMBER, _not_negative)
FACTOR = Kind(Form.NUMBER, _positive)
SHARE = Kind(Form.SHARE, partial(checks.fraction, positive=True))
SHARE_OR_0 = Kind(Form.SHARE, checks.fraction)
TIME = Kind(Form.TIME, _positive)
TIME_OR_0 = Kind(Form.TIME, _not_negative)
RATE = Kind(Form.RATE, _not_negative)
SPEED = Kind(Form.SPEED, _positive)
ACCELERATION = Kind(Form.ACCELERATION, _positive)
LENGTH = Kind(Form.LENGTH, _positive)
MONEY = Kind(Form.MONEY, _not_negative)
NAME = Kind(Form.NAME, lambda key, value: checks.name(value, key))
PLACE = NAME._replace(form=Form.PLACE)


def _switch(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {shown(value)}.")
    return value


SWITCH = Kind(Form.SWITCH, _switch)


def count(most: int, least: int = 1) -> Kind:
    return Kind(Form.COUNT, partial(checks.whole, most=most, least=least))


def room(least: int = 1) -> Kind:
    """The places of a queue or a buffer, which may be unlimited."""

    def check(key: str, value: object) -> int | str:
        if isinstance(value, str) and value.strip().casefold() == checks.UNLIMITED:
            return checks.UNLIMITED
        return checks.whole(key, value, least=least, most=checks.MAX_PLACES)

    return Kind(Form.COUNT, check)


def one(part: type) -> Kind:
    def check(key: str, value: object) -> object:
        if not isinstance(value, part):
            raise InputError(f"{key} must be an lpagv.{part.__name__}.")
        return value

    return Kind(Form.PART, check, part)


def several(part: type, most: int) -> Kind:
    def check(key: str, value: object) -> tuple[object, ...]:
        parts = tuple(value) if isinstance(value, Iterable) else (value,)
        if not isinstance(value, Iterable) or not all(isinstance(one, part) for one in parts):
            raise InputError(f"{key} must be a list of lpagv.{part.__name__}.")
        checks.check_count(key, len(parts), most)
        return parts

    return Kind(Form.PARTS, check, part, most)


def as_list(key: str, value: object, example: str) -> list[object]:
    """The items of a value that must be a list with something in it."""
    if isinstance(value, str | dict) or not isinstance(value, Iterable) or not (listed := list(value)):
        raise InputError(f"{key} must be a list such as {example}, not {shown(value)}.")
    return listed
