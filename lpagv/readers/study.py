"""A study: scenarios, and the values to try for some of their keys. All of it is checked before any solve."""

import glob
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LimitError, shown, warn
from lpagv.files import is_our_table
from lpagv.formats import check_format
from lpagv.plant import fields
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import ASKING, BUYING, Scenario
from lpagv.readers.absurd import absurd_figure, unit_of_bare
from lpagv.readers.axes import Axis, magnitude, read_axis, varied
from lpagv.readers.document import is_study
from lpagv.readers.keys import check_keys
from lpagv.readers.load import read_plant
from lpagv.readers.options import Options
from lpagv.readers.reading import Reading, warn_of_unused_options
from lpagv.readers.text import read_toml

MOST_CASES = 1_000_000
_SWITCHES = ("derivatives", "rules", "size")
_KEYS = ("format", "scenarios", "vary", *_SWITCHES)


@dataclass(frozen=True)
class Base:
    file: str  # as the user would know it
    scenario: Scenario
    axes: tuple[Axis, ...]


@dataclass(frozen=True)
class Study:
    bases: tuple[Base, ...]
    derivatives: bool = False
    rules: bool = False
    size: bool = False  # each case is sized, and not solved

    @property
    def keys(self) -> list[str]:
        return [axis.key for axis in self.bases[0].axes]

    def __len__(self) -> int:
        return len(self.bases) * prod(len(axis.values) for axis in self.bases[0].axes)

    def cases(self) -> Iterator[tuple[Base, tuple[Any, ...], Scenario]]:
        """In a fixed order: by scenario, and then with the last key changing fastest."""
        for base in self.bases:
            for values in itertools.product(*(axis.values for axis in base.axes)):
                yield base, values, varied(base.scenario, base.axes, values)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests a dotted key that has no quotes."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not {"from", "to", "steps"} & set(value):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _count(key: str, given: Any) -> int:
    if isinstance(given, dict):
        check_keys(given, ("from", "to", "steps"))
        if len(given) < 3:
            raise InputError("a range needs all of { from = 1.0, to = 4.0, steps = 7 }.")
        return fields.whole("steps", given["steps"], least=2, most=MOST_CASES, hint="It counts both ends.")
    if not isinstance(given, list) or not given:
        raise InputError(f"{key} needs a list such as [1, 2, 3], or a range with from, to and steps.")
    return len(given)


def _base(reading: Reading, label: str, vary: dict[str, Any]) -> Base:
    reading.options.may_have_tours = bool({"capacity", "round.stops"} & set(vary))
    reading.options.varies_trips = any(key.startswith(("travel.times.", "travel.distances.")) for key in vary)
    scenario = read_plant(reading).scenario
    reading.close()
    faults, axes = fields.Faults(), []
    for key, given in vary.items():
        with faults.at(f"{label}: vary {shown(key)}: "):
            axes.append(read_axis(key, given, scenario))
    faults.raise_any()
    for extreme in (max, min):  # limits and sums of shares fail at the one end, and ways out at the other
        with faults.at(f"{label}: "):
            varied(scenario, axes, [extreme(axis.values, key=magnitude) for axis in axes])
        faults.raise_any()
    return Base(label, scenario, tuple(axes))


def _ask_of_absurd(study: Reading, plant: Scenario, key: str, values: Any) -> None:
    if not plant.time_unit or not plant.travel:
        return
    name = key.rpartition(".")[2]
    unit = unit_of_bare(name, plant.travel.distance_unit or "m", plant.time_unit)
    for value in (values["from"], values["to"]) if isinstance(values, dict) else values:
        if question := absurd_figure(name, value, unit, f"{study.path}: vary {shown(key)}:"):
            study.put(question, old=f"{key} is in {unit}")


def _is_study(file: Path, options: Options) -> bool:
    return file.suffix.lower() == ".toml" and is_study(read_toml(file, options))


def _matches(pattern: str, root: Path, options: Options, *, with_tables: bool) -> list[Path]:
    """A folder gives its scenarios and, where the fleet size is known, its station tables."""
    named = root / pattern
    if os.path.isfile(named):
        return [named]
    if os.path.isdir(named):
        endings = (".toml", ".csv", ".xlsx", ".xls", ".ods") if with_tables else (".toml",)
        found = sorted(
            named / name for name in glob.glob("[!~]*", root_dir=named) if name.lower().endswith(endings)
        )
    else:
        found = [root / name for name in sorted(glob.glob(pattern, root_dir=root, recursive=True))]
    found = [
        file for file in found if file.is_file() and not _is_study(file, options) and not is_our_table(file)
    ]
    if not found:
        raise InputError(
            f"{shown(pattern)} matches no scenario file. Check the name, which is relative to {root}."
        )
    return found


def _varied(document: dict[str, Any], faults: fields.Faults, place: str) -> tuple[dict[str, Any], int]:
    """The well-formed entries of [vary], and the size of their grid."""
    vary, grid = {}, 1
    table = document.get("vary", {})
    if not isinstance(table, dict):
        faults.add(f"{place}vary must be a table. Start it with [vary].")
        table = {}
    for key, given in _flattened(table):
        with faults.at(f"{place}vary {shown(key)}: "):
            grid *= _count(key, given)
            vary[key] = given
    return vary, grid


def _document(sources: Sequence[Path], options: Options) -> tuple[dict[str, Any], Path, str]:
    """The study's keys, the folder that its names are relative to, and how messages begin."""
    studies = [source for source in sources if os.path.isfile(source) and _is_study(source, options)]
    if not studies:
        return {"scenarios": list(map(str, sources))}, Path(), ""
    if len(sources) > 1:
        raise InputError(f"{studies[0]}: a study runs on its own. Name either one study, or only scenarios.")
    document = read_toml(studies[0], options)
    check_format(document, studies[0])
    return document, studies[0].parent, f"{studies[0]}: "


def _switches(document: dict[str, Any], faults: fields.Faults, place: str) -> dict[str, Any]:
    switches = {key: document.get(key, False) for key in _SWITCHES}
    for key, value in switches.items():
        if not isinstance(value, bool):
            faults.add(f"{place}{key} must be true or false, not {shown(value)}.")
    return switches


def _patterns(document: dict[str, Any], faults: fields.Faults, place: str) -> list[str]:
    given = document.get("scenarios")
    if isinstance(given, str):
        given = [given]
    if (
        isinstance(given, list)
        and given
        and all(isinstance(name, str) and "\0" not in name for name in given)
    ):
        return [name.replace("\\", "/") for name in given]
    faults.add(f'{place}scenarios must list files or patterns, such as ["cell.toml", "variants/*.toml"].')
    return []


def _plants_among(files: list[Path], options: Options) -> list[Path]:
    """Each once, and without the tables that an option names as a part of every plant."""
    parts = {
        Path(name).resolve()
        for name in (options.travel, options.stations, options.products, options.day)
        if name
    }
    return [file for file in dict.fromkeys(files) if file.resolve() not in parts or len(files) == 1]


def _warn_of_idle_keys(vary: dict[str, Any], switches: dict[str, Any], place: str) -> None:
    if not switches["size"]:
        for key in (key for key in vary if key.partition(".")[0] in (*ASKING, *BUYING)):
            warn(f"{place}{key} changes no result of a batch without --size.")
        return
    for key in [*vary.keys() & {"agvs"}, *(key for key in ("derivatives", "rules") if switches[key])]:
        warn(f"{place}{key} has no effect with --size, which finds each case's fleet.")


def read_study(sources: Sequence[Path], *, size: bool = False, **given: Any) -> Study:
    """From one study file, or from scenario files and folders. `given` are the options of `load`."""
    faults, options = fields.Faults(), Options.of(**given)
    document, root, place = _document(sources, options)
    with faults.at(place):
        check_keys(document, _KEYS)
    switches, patterns = _switches(document, faults, place), _patterns(document, faults, place)
    vary, grid = _varied(document, faults, place)
    switches["size"] = size or switches["size"]
    _warn_of_idle_keys(vary, switches, place)
    if "agvs" in vary or switches["size"]:
        if "agvs" in options.keys:
            warn(f"{place}the study {'varies' if 'agvs' in vary else 'finds'} agvs, so --agvs is ignored.")
        options.keys["agvs"] = 1
    files: list[Path] = []
    for pattern in patterns:
        with faults.at(place):
            files += _matches(pattern, root, options, with_tables="agvs" in options.keys)
    files = _plants_among(files, options)
    if grid * max(len(files), 1) > MOST_CASES:
        raise LimitError(
            f"{place}{grid * len(files):,} cases are past the limit of {MOST_CASES:,}. Vary fewer values."
        )
    bases, varies_handling = [], any(key.endswith(("handling_time", *STOP_TIMES)) for key in vary)
    needs_handling = bool(switches["size"]) and not varies_handling
    for file in files:
        with faults.at(place):
            label = file.relative_to(root) if file.is_relative_to(root) else file
            reading = Reading(file, options, document.get("format"), is_for_buying=needs_handling)
            bases.append(_base(reading, label.as_posix(), vary))
    faults.raise_any()
    with (study := Reading(root / sources[0].name, options, document.get("format"))).asking():
        for base, (key, values) in itertools.product(bases, vary.items()):
            _ask_of_absurd(study, base.scenario, key, values)
    warn_of_unused_options(options, place)
    return Study(tuple(bases), **switches)
