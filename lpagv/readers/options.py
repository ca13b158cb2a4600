"""What the user says about how to read the files, and the options that take the place of their keys."""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from lpagv.errors import InputError, shown, warn, warn_no_effect
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.parts import SHORTEST, Round
from lpagv.plant.scenario import TABLES
from lpagv.plant.schema import Form, Key, Kind, count, given, keys_of
from lpagv.readers.keys import Record, has_flows, value_of

if TYPE_CHECKING:
    from lpagv.readers.tables.sources import Citation

NO_ROUND = "none"  # as the option, it drops the round of the file
_FILE, _NAME, _SWITCH = Kind(Form.FILE), Kind(Form.NAME), Kind(Form.SWITCH)
# By option: the table of a scenario, and the key there that it replaces. A list has no options.
KEY_OPTIONS = {
    key.name if key.option is True else key.option: (table, key)
    for table, part in TABLES.items()
    for key in keys_of(part).values()
    if key.option and (not table or keys_of(TABLES[""])[table].form is Form.PART)
}


def _encoding(option: str, name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"{option} {shown(name)} is unknown. Name one such as cp1252, cp1251, shift_jis, gbk or cp949."
        ) from None
    return name


def _with_points(text: str) -> str:
    return re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", text)


def stops_in(text: str) -> list[str] | str:
    """Of a round, from names with commas between, or else semicolons or arrows. Double quotes keep a name whole."""
    if text.strip().casefold() == SHORTEST:
        return SHORTEST
    if "," in text:
        (names,) = csv.reader([" ".join(text.splitlines())], skipinitialspace=True)
    else:
        names = re.split(r";|-?>|→", text)
    if len(names := [name for name in names if name.strip()]) < 2:
        raise InputError(f'a round needs two stops at least, as in "Store,Line 1", not {shown(text)}.')
    return names


def period_of(name: str, value: object) -> float:
    """In seconds. `name` is that of the option or the key."""
    text = _with_points(str(value))
    if not isinstance(units.number_or_text(text), str):
        raise InputError(f'{name} needs its unit, as in {name} "{text} h".')
    text = f"1 {text}" if units.find_unit(text) else text
    return fields.number(name, units.time_in("s", name, text), positive=True)


def _as_typed(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _as_in_a_file(option: str, key: Key, value: object) -> object:
    """Checked as far as it can be before the plant's units are known."""
    if isinstance(value, str) and key.form is Form.PLACES:
        if value.strip().casefold() == NO_ROUND:
            return NO_ROUND
        value = stops_in(value)
    elif isinstance(value, str) and key.form not in (Form.PLACE, Form.NAME):
        value = units.number_or_text(_with_points(value))
    checked = value_of(key, value, "s", name=_as_typed(option))
    if isinstance(value, str):
        return value
    if key.bare and checked:
        warn(f'{_as_typed(option)} {checked:g} has no unit, so it is read as "{checked:g} {key.bare}".')
    return f"{checked!r} {key.bare}" if key.bare else checked


@dataclass
class Reading:
    """One of these serves all files of a run, so an option counts as used if any file needs it."""

    travel: Annotated[PathLike | None, Key(_FILE, "A floor plan, or a table of distances or times.")] = None
    stations: Annotated[PathLike | None, Key(_FILE, "A machine list.")] = None
    products: Annotated[PathLike | None, Key(_FILE, "A routing sheet.")] = None
    day: Annotated[PathLike | None, Key(_FILE, "A table of the demand in each hour.")] = None
    sheet: Annotated[
        str | None, Key(_NAME, "The sheet that holds the loads, the routing or the stations.")
    ] = None
    travel_sheet: Annotated[str | None, Key(_NAME, "The sheet that holds the distances or times.")] = None
    columns: Annotated[
        Mapping[str, str] | None,
        Key(Kind(Form.NONE), 'The header that has each role, as in {"loads": "Trips"}.'),
    ] = None
    per: Annotated[
        str | None, Key(Kind(Form.TIME), 'The period of bare counts or of a log, such as "8 h".')
    ] = None
    two_way: Annotated[bool, Key(_SWITCH, "A missing trip is the same as its reverse.")] = False
    traffic: Annotated[
        bool | None, Key(_SWITCH, "Whether AGVs get in each other's way on the floor plan.")
    ] = None
    time_unit: Annotated[
        str | None,
        Key(
            Kind(Form.NAME, lambda option, unit: units.unit(unit, option)),
            "Of bare times: ms, s, min, h or d.",
        ),
    ] = None
    encoding: Annotated[
        str | None, Key(Kind(Form.NAME, _encoding), "Of files that are not Unicode, such as cp1251 or gbk.")
    ] = None
    max_phases: Annotated[
        int | None, Key(count(fields.MAX_PHASES), "The most phases to fit a time with. By default, 4.")
    ] = None
    keys: Record = field(default_factory=dict)  # the options of `KEY_OPTIONS`, as a file would have them
    period: float | None = field(default=None, init=False)  # `per`, in seconds
    may_have_tours: bool = field(default=False, init=False)  # by what a study varies
    sheets: dict[object, Any] = field(default_factory=dict, init=False)  # of the files read so far
    sources: list["Citation"] = field(default_factory=list, init=False)  # of the scenario being read
    used: set[str] = field(default_factory=set, init=False)

    @classmethod
    def of(cls, **options: Any) -> Self:
        """From the keywords of `load`."""
        if isinstance(whole := options.get("round"), Round):
            interval = options.get("interval")
            options |= {"round": whole.stops, "interval": whole.interval if interval is None else interval}
        values = {option: options.pop(option, None) for option in KEY_OPTIONS}
        keys = {
            option: _as_in_a_file(option, KEY_OPTIONS[option][1], value)
            for option, value in values.items()
            if value is not None
        }
        return cls(**options, keys=keys)

    def __post_init__(self) -> None:
        for key, value in given(self):
            setattr(self, key.field, key.checked(value, _as_typed(key.name)))
        if self.per is not None:
            self.period = period_of("--per", self.per)
        if "handling" in self.keys and {"load_time", "unload_time"} & set(self.keys):
            raise InputError(
                "--handling already counts the loading and the unloading. "
                "Keep either that, or --load-time and --unload-time."
            )

    def options_of(self, table: str) -> Record:
        """Those for one table of a scenario, with "" for its top."""
        return {option: value for option, value in self.keys.items() if KEY_OPTIONS[option][0] == table}

    def keys_of(self, table: str) -> Record:
        """The same, by the keys that they replace."""
        return {KEY_OPTIONS[option][1].name: value for option, value in self.options_of(table).items()}

    def warn_unused(self, place: str) -> None:
        reasons = {
            "encoding": "the input is plain ASCII, Unicode or a workbook, and needs none",
            "per": "no table has counts without a period of their own",
            "max_phases": "no time is fitted to a cv, a standard deviation or samples",
        }
        for option, reason in reasons.items():
            if option not in self.used:
                warn_no_effect(reason, place, **{option: getattr(self, option)})


# All that `load` takes.
OPTIONS = {option: key for option, (_, key) in KEY_OPTIONS.items()} | keys_of(Reading)


def files_in_options(reading: Reading) -> dict[str, Path]:
    named = {"stations": reading.stations, "products": reading.products}
    return {key: Path(name) for key, name in named.items() if name is not None}


def _travel_with_options(travel: Record, file: Path, reading: Reading) -> Record:
    keys, replaced = reading.keys_of("travel"), set()
    if "handling_time" in keys:  # the file may give the handling in the other of its two forms
        replaced |= {"load_time", "unload_time"}
    elif {"load_time", "unload_time"} <= set(keys):
        replaced.add("handling_time")
    elif {"load_time", "unload_time"} & set(keys) and "handling_time" in travel:
        raise InputError(
            f"{file}: its handling_time already counts the loading and the unloading. "
            "To replace it, pass both --load-time and --unload-time."
        )
    if reading.travel:
        replaced |= {"times", "distances"}
        keys["file"] = Path(reading.travel)
    elif "times" in travel:
        warn_no_effect("the trips are times, not distances", f"{file}: ", speed=keys.pop("speed", None))
    if reading.two_way:
        keys["two_way"] = True
    return {key: value for key, value in travel.items() if key not in replaced} | keys


def _round_with_options(table: Record, file: Path, reading: Reading) -> Record:
    keys = reading.keys_of("round")
    if keys.get("stops") == NO_ROUND:
        warn_no_effect("there is no round", interval=keys.get("interval"))
        return {}
    if keys and "stops" not in table | keys:
        raise InputError(
            f'{file}: --interval is the timetable of a round. Add one, as in --round "Store,Line 1".'
        )
    return table | keys


def _table_with_options(name: str, document: Record, file: Path, reading: Reading) -> object:
    """None where the plant is to have no such table."""
    written = document.get(name)
    table = written if isinstance(written, dict) else {}
    if name == "traffic" and reading.traffic is False:
        warn_no_effect("there is no traffic", **reading.options_of(name))
        return None
    if name == "traffic":  # a spacing asks for it too
        return table | reading.keys_of(name) or reading.traffic or written
    if written is not None and written is not table:  # it names a file, or is reported with the other faults
        return written
    if name == "travel" and not has_flows(document):
        options = {"travel": reading.travel, **reading.options_of(name), "two_way": reading.two_way or None}
        warn_no_effect("a star has its trips in delivery_time and return_time", f"{file}: ", **options)
        return written
    if name == "travel":
        return _travel_with_options(table, file, reading) or written
    if name == "round" and reading.keys_of(name):
        return _round_with_options(table, file, reading) or None
    return table | reading.keys_of(name) or written


def with_options(document: Record, file: Path, reading: Reading) -> Record:
    """The options take the place of the file's values."""
    document |= reading.keys_of("") | ({"day": Path(reading.day)} if reading.day else {})
    for name in dict.fromkeys(table for table, _ in KEY_OPTIONS.values() if table):
        document[name] = _table_with_options(name, document, file, reading)
    return {key: value for key, value in document.items() if value is not None}
