"""What the user says about how to read the files, and which of it found a use."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpagv.errors import InputError, shown, warn, warn_no_effect
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.stops import SHORTEST, STOP_TIMES, Round

if TYPE_CHECKING:
    from lpagv.readers.tables.sources import Citation


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"--encoding {shown(name)} is unknown. Name one such as cp1252, cp1251, shift_jis, gbk or cp949."
        ) from None


def _with_unit(option: str, value: float | str | None, bare: str) -> str | None:
    """A bare figure means what it does to the command `layout`."""
    if value is None:
        return None
    if isinstance(value, str):
        value = units.number_or_text(re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", value))
    if isinstance(value, str):
        return value
    if number := fields.number(option, value, least=0):
        warn(f'{option} {number:g} has no unit, so it is read as "{number:g} {bare}".')
    return f"{number!r} {bare}"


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
    text = re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", str(value))
    if not isinstance(units.number_or_text(text), str):
        raise InputError(f'{name} needs its unit, as in {name} "{text} h".')
    text = f"1 {text}" if units.find_unit(text) else text
    return fields.number(name, units.time_in("s", name, text), positive=True)


@dataclass
class Reading:
    """One of these serves all files of a run, so an option counts as used if any file needs it."""

    time_unit: str | None = None
    encoding: str | None = None
    max_phases: int | None = None
    travel: PathLike | None = None
    stations: PathLike | None = None
    products: PathLike | None = None
    per: str | None = None
    speed: float | str | None = None
    handling: float | str | None = None
    two_way: bool = False
    availability: float | None = None
    traffic_factor: float | None = None
    efficiency: float | None = None
    due: float | str | None = None
    day: PathLike | None = None
    capacity: int | None = None
    load_time: float | str | None = None
    unload_time: float | str | None = None
    stop_time: float | str | None = None
    round: str | Sequence[str] | Round | None = None
    interval: float | str | None = None
    traffic: bool | None = None
    spacing: float | str | None = None
    idle: str | None = None
    sheet: str | None = None
    travel_sheet: str | None = None
    columns: Mapping[str, str] | None = None
    period: float | None = field(default=None, init=False)  # `per`, in seconds
    may_have_tours: bool = field(default=False, init=False)  # by what a study varies
    sheets: dict[object, Any] = field(default_factory=dict, init=False)  # of the files read so far
    sources: list["Citation"] = field(default_factory=list, init=False)  # of the scenario being read
    used: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            self.time_unit = units.unit(self.time_unit, "--time-unit")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.max_phases is not None:
            self.max_phases = fields.phases(self.max_phases, "--max-phases")
        if self.per is not None:
            self.period = period_of("--per", self.per)
        self.speed = _with_unit("--speed", self.speed, "m/s")
        if self.speed:
            fields.number("--speed", units.speed_in(None, "s", "--speed", self.speed), positive=True)
        self._read_handling()
        self.spacing = _with_unit("--spacing", self.spacing, "m")
        if self.spacing:
            fields.number("--spacing", units.distance_in(None, "--spacing", self.spacing), positive=True)
        if self.capacity is not None:
            self.capacity = fields.capacity(self.capacity)
        for option, share in (
            ("--availability", self.availability),
            ("--traffic-factor", self.traffic_factor),
            ("--efficiency", self.efficiency),
        ):
            if share is not None:
                fields.fraction(option, share, positive=True)

    def _read_handling(self) -> None:
        for name in ("handling", *STOP_TIMES):
            option = f"--{name.replace('_', '-')}"
            if time := _with_unit(option, getattr(self, name), "s"):
                fields.number(option, units.time_in("s", option, time), least=0)
            setattr(self, name, time)
        if self.handling and (self.load_time or self.unload_time):
            raise InputError(
                "--handling already counts the loading and the unloading. "
                "Keep either that, or --load-time and --unload-time."
            )

    @property
    def round_keys(self) -> dict[str, object]:
        """The options that take the place of a key under [round]."""
        keys: dict[str, object] = {}
        if isinstance(self.round, Round):
            keys = {key: value for key, value in vars(self.round).items() if value is not None}
        elif isinstance(self.round, str):
            keys["stops"] = stops_in(self.round)
        elif self.round is not None:
            keys["stops"] = self.round
        if self.interval is not None:
            keys["interval"] = units.number_or_text(str(self.interval))
        return keys

    @property
    def plant_keys(self) -> dict[str, object]:
        """The options that take the place of a key at the top of a scenario."""
        names = ("availability", "traffic_factor", "efficiency", "due", "capacity", "idle")
        keys = {name: getattr(self, name) for name in names}
        if isinstance(self.due, str):
            keys["due"] = units.number_or_text(self.due)
        if self.day is not None:
            keys["day"] = Path(self.day)
        return {key: value for key, value in keys.items() if value is not None}

    def warn_unused(self, place: str) -> None:
        reasons = {
            "encoding": "the input is plain ASCII, Unicode or a workbook, and needs none",
            "per": "no table has counts without a period of their own",
            "max_phases": "no time is fitted to a cv, a standard deviation or samples",
        }
        for option, reason in reasons.items():
            if option not in self.used:
                warn_no_effect(reason, place, **{option: getattr(self, option)})


def files_in_options(reading: Reading) -> dict[str, Path]:
    named = {"stations": reading.stations, "products": reading.products}
    return {key: Path(name) for key, name in named.items() if name is not None}
