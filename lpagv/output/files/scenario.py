"""A scenario as the keys that read back as the same plant, and as TOML."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from lpagv.errors import InputError
from lpagv.files import write_csv, write_text
from lpagv.formats import FORMAT
from lpagv.output.files.ownership import refuse_existing
from lpagv.plant import units
from lpagv.plant.parts import ALL_TIMES
from lpagv.plant.scenario import KEYS, Scenario
from lpagv.plant.schema import Form, Part, given
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time, nearest_phases
from lpagv.readers.absurd import absurd_distances, absurd_figure
from lpagv.readers.keys import Record
from lpagv.readers.tables import ENDINGS

_ENDS = {"triangular": ("min", "mode", "max"), "uniform": ("min", "max")}


def check_new_scenario(path: Path, endings: str = ".toml") -> None:
    if path.suffix.lower() in ENDINGS:
        raise InputError(f"{path}: --out writes a scenario, not a table. Let its name end in {endings}.")
    refuse_existing(path)


def _name_from(scenario: Path, file: Path) -> str:
    with suppress(ValueError):  # on another drive, it has no relative name
        file = Path(os.path.relpath(file.parent.resolve() / file.name, scenario.parent.resolve()))
    return file.as_posix()


class Written:
    """Its `document` has plain numbers in the plant's units, and names files relative to `path`.

    A log of orders stays where it is, as does a floor plan that the plant needs. Measured times are in `samples`.
    """

    def __init__(self, scenario: Scenario, path: Path, *, names_its_plan: bool = False) -> None:
        self.samples: list[tuple[int, float]] = []
        self._fitted: list[Time] = []
        document: Record = {"format": FORMAT, "name": scenario.name} | self._table(scenario)
        if (most := self._max_phases(scenario)) != DEFAULT_MAX_PHASES:
            document["max_phases"] = most
        if scenario.places:
            document["places"] = {place.pop("name"): place for place in document["places"]}
        if scenario.policy and Path(scenario.policy).is_absolute():
            document["policy"] = _name_from(path, Path(scenario.policy))
        if log := scenario.orders and scenario.orders.file:
            files = {"orders": log.path} | {
                key: file for key, file in log.choices.items() if isinstance(file, Path)
            }
            document |= {**log.choices} | {key: _name_from(path, file) for key, file in files.items()}
        travel = scenario.travel
        if (
            travel
            and (scenario.traffic is not False or names_its_plan or travel.is_timed_on_its_plan)
            and (plan := travel.trips.plan)
            and plan.file
        ):
            del document["travel"][travel.kind]
            document["travel"] |= {
                key: _name_from(path, value) if isinstance(value, Path) else value
                for key, value in (("file", plan.file), *plan.keys)
            }
        self.document = document

    def _time(self, time: Time) -> object:
        if time.form == "erlang":
            return time.mean if time.phases == 1 else {"mean": time.mean, "phases": time.phases}
        if time.form == "samples":
            series = self.samples[-1][0] + 1 if self.samples else 1
            self.samples += [(series, figure * time.mean) for figure in time.figures]
            return {"column": "time", "where": {"series": series}, "phases": time.phases}
        self._fitted.append(time)
        if ends := _ENDS.get(time.form):
            return {end: figure * time.mean for end, figure in zip(ends, time.figures, strict=True)}
        return {"mean": time.mean, "cv": time.described_cv}

    def _plain(self, value: Any) -> object:
        if isinstance(value, Time):
            value = self._time(value)
        if isinstance(value, Part):
            return self._table(value)
        if isinstance(value, Mapping):
            return {key: self._plain(item) for key, item in value.items() if item != {}}
        if isinstance(value, tuple):
            return list(map(self._plain, value))
        if isinstance(value, float):
            return int(value) if value.is_integer() else value
        return value

    def _table(self, part: Part) -> Record:
        keys = ((key, value) for key, value in given(part) if key.form not in (Form.NONE, Form.FILE))
        return {key.name: self._plain(value) for key, value in keys}

    def _max_phases(self, scenario: Scenario) -> int:
        """The limit that gives every time its fit again."""
        capped = [time.phases for time in self._fitted if time.phases < nearest_phases(time.described_cv)]
        if scenario.products:
            return scenario.max_phases
        return max(capped or [DEFAULT_MAX_PHASES, *(time.phases for time in self._fitted)])


def _in_toml(name: str, value: Any, unit: str | None, length: str, samples: Path) -> Any:
    """With the units that make it plain. `name` is its key."""
    if isinstance(value, list):
        return [_in_toml(name, item, unit, length, samples) for item in value]
    if isinstance(value, dict) and name not in ("columns", "where"):
        has_keys = name not in ("times", "distances")  # these have the names of places
        table = {
            key: _in_toml(key if has_keys else name, item, unit, length, samples)
            for key, item in value.items()
        }
        is_sampled = name in (*ALL_TIMES, "processing_times") and "column" in value
        return {"samples": samples.name} | table if is_sampled else table
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    form = name in KEYS and KEYS[name].form
    if unit and form is Form.RATE and name != "holding_cost":
        return f"{value * units.SECONDS['h'] / units.SECONDS[unit]:.14g}/h"
    if unit and form is Form.SPEED:
        return f"{value:.15g} {length}/{unit}"
    if unit and form is Form.ACCELERATION:
        return f"{value / units.SECONDS[unit] ** 2:.15g} {length}/s2"
    if unit and absurd_figure(name, value, unit, name):
        return f"{value:.15g} {unit}"
    return value if isinstance(value, int) else float(f"{value:.15g}")


def check_scenario_file(path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        refuse_existing(path)
    else:
        check_new_scenario(path, ".toml or .xlsx")


def write_scenario(scenario: Scenario, path: Path) -> None:
    """As TOML, with measured times in a table beside it, or else as a workbook."""
    check_scenario_file(path)
    if path.suffix.lower() == ".xlsx":
        from lpagv.output.files.plant_workbook import write_plant_workbook

        write_plant_workbook(scenario, path)
        return
    written, samples = Written(scenario, path), path.with_name(f"{path.stem}-samples.csv")
    length = written.document.get("travel", {}).get("distance_unit", "m")
    document = _in_toml("", written.document, scenario.time_unit, length, samples)
    rows = document.get("travel", {}).get("distances", {}).values()
    if absurd_distances((trip for row in rows for trip in row.values()), ""):
        document["travel"].setdefault("distance_unit", "m")
    if written.samples:
        refuse_existing(samples)
        write_csv(samples, ("series", "time"), written.samples)
    write_text(path, f"# The plant as lpagv read it.\n{tomli_w.dumps(document)}")
