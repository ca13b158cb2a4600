"""The options of a run, and how they take the place of a file's keys."""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from lpagv.errors import InputError, shown, warn_no_effect
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.parts import SHORTEST, Round
from lpagv.plant.scenario import TABLES
from lpagv.plant.schema import Form, Key, Kind, count, given, keys_of
from lpagv.readers.absurd import absurd_figure
from lpagv.readers.choices import CHOICES, Choices, as_typed, with_points
from lpagv.readers.keys import Record, has_flows, value_of

NO_ROUND = "none"  # as the option, it drops the round of the file
_FILE, _NAME, _SWITCH = Kind(Form.FILE), Kind(Form.NAME), Kind(Form.SWITCH)
_OF_PLANS = ("points", "route", "vehicle", "load_set")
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


def _as_in_a_file(option: str, key: Key, value: object) -> object:
    """Checked as far as it can be before the plant's units are known."""
    if isinstance(value, str) and key.form is Form.PLACES:
        if value.strip().casefold() == NO_ROUND:
            return NO_ROUND
        value = stops_in(value)
    elif isinstance(value, str) and key.form not in (Form.PLACE, Form.NAME):
        value = units.number_or_text(with_points(value))
    checked = value_of(key, value, "s", name=as_typed(option))
    if isinstance(value, str):
        return value
    return f"{checked!r} {key.bare}" if key.bare else checked


@dataclass
class Options:
    """One of these serves all files of a run, so an option counts as used if any file needs it."""

    travel: Annotated[PathLike | None, Key(_FILE, "A floor plan, or a table of distances or times.")] = None
    points: Annotated[PathLike | None, Key(_FILE, "The table of points, beside one of lanes.")] = None
    stations: Annotated[PathLike | None, Key(_FILE, "A machine list.")] = None
    products: Annotated[PathLike | None, Key(_FILE, "A routing sheet.")] = None
    day: Annotated[PathLike | None, Key(_FILE, "A table of the demand in each hour.")] = None
    two_way: Annotated[bool, Key(_SWITCH, "A missing trip is the same as its reverse.")] = False
    route: Annotated[str | None, Key(_NAME, "On the floor plan: quickest or shortest.")] = None
    vehicle: Annotated[str | None, Key(_NAME, "The floor plan's vehicle type.")] = None
    load_set: Annotated[str | None, Key(_NAME, "The floor plan's load set that AGVs carry.")] = None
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
    choices: Choices = field(default_factory=Choices)
    questions: list[InputError] = field(default_factory=list)  # that they leave open
    may_have_tours: bool = field(default=False, init=False)  # by what a study varies, as is the next
    varies_trips: bool = field(default=False, init=False)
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
        doubts = (
            absurd_figure(key.name, units.number_or_text(with_points(str(value))), key.bare, as_typed(option))
            for option, value in values.items()
            if (key := KEY_OPTIONS[option][1]).bare
        )
        if options.get("areas") is not None:
            options["areas"] = Path(options["areas"])
        choices = Choices.taken_from(options, as_options=True)
        return cls(**options, keys=keys, choices=choices, questions=list(filter(None, doubts)))

    def __post_init__(self) -> None:
        for key, value in given(self):
            setattr(self, key.field, key.checked(value, as_typed(key.name)))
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

    @property
    def of_trips(self) -> Record:
        """Those that say how to read the trips, as keys of [travel]."""
        keys = {key: value for key in ("two_way", *_OF_PLANS) if (value := getattr(self, key))}
        return keys | ({"points": Path(self.points)} if self.points else {})

    def warn_unused(self, place: str) -> None:
        reasons = {
            "encoding": "the input is plain ASCII, Unicode or a workbook, and needs none",
            "max_phases": "no time is fitted to a cv, a standard deviation or samples",
        }
        for option, reason in reasons.items():
            if option not in self.used:
                warn_no_effect(reason, place, **{option: getattr(self, option)})


# All that `load` takes.
OPTIONS = {option: key for option, (_, key) in KEY_OPTIONS.items()} | keys_of(Options) | CHOICES


def files_in_options(options: Options) -> dict[str, Path]:
    named = {"stations": options.stations, "products": options.products}
    return {key: Path(name) for key, name in named.items() if name is not None}


def _travel_with_options(travel: Record, file: Path, options: Options) -> Record:
    keys, replaced = options.keys_of("travel"), set()
    if "handling_time" in keys:  # the file may give the handling in the other of its two forms
        replaced |= {"load_time", "unload_time"}
    elif {"load_time", "unload_time"} <= set(keys):
        replaced.add("handling_time")
    elif {"load_time", "unload_time"} & set(keys) and "handling_time" in travel:
        raise InputError(
            f"{file}: its handling_time already counts the loading and the unloading. "
            "To replace it, pass both --load-time and --unload-time."
        )
    if options.travel:
        replaced |= {"times", "distances"}
        keys["file"] = Path(options.travel)
    elif "times" in travel:
        warn_no_effect("the trips are times, not distances", f"{file}: ", speed=keys.pop("speed", None))
    keys |= options.of_trips
    if "file" not in travel | keys:
        warn_no_effect(
            "there is no floor plan", f"{file}: ", **{key: keys.pop(key, None) for key in _OF_PLANS}
        )
    return {key: value for key, value in travel.items() if key not in replaced} | keys


def _round_with_options(table: Record, file: Path, options: Options) -> Record:
    keys = options.keys_of("round")
    if keys.get("stops") == NO_ROUND:
        warn_no_effect("there is no round", interval=keys.get("interval"))
        return {}
    if keys and "stops" not in table | keys:
        raise InputError(
            f'{file}: --interval is the timetable of a round. Add one, as in --round "Store,Line 1".'
        )
    return table | keys


def _table_with_options(name: str, document: Record, file: Path, options: Options) -> object:
    """None where the plant is to have no such table."""
    written = document.get(name)
    table = written if isinstance(written, dict) else {}
    if name == "traffic" and options.traffic is False:
        warn_no_effect("there is no traffic", **options.options_of(name))
        return False
    if name == "traffic":  # any of its options asks for it too
        return table | options.keys_of(name) or options.traffic or written
    if written is not None and written is not table:  # it names a file, or is reported with the other faults
        return written
    if name == "travel" and not has_flows(document):
        unused = {"travel": options.travel, **options.options_of(name), **options.of_trips}
        warn_no_effect("a star has its trips in delivery_time and return_time", f"{file}: ", **unused)
        return written
    if name == "travel":
        return _travel_with_options(table, file, options) or written
    if name == "round" and options.keys_of(name):
        return _round_with_options(table, file, options) or None
    return table | options.keys_of(name) or written


def with_options(document: Record, file: Path, options: Options) -> Record:
    """The options take the place of the file's values."""
    document |= options.keys_of("") | ({"day": Path(options.day)} if options.day else {})
    for name in dict.fromkeys(table for table, _ in KEY_OPTIONS.values() if table):
        document[name] = _table_with_options(name, document, file, options)
    return {key: value for key, value in document.items() if value is not None}
