"""Writes a scenario as TOML that reads back as the same plant."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from lpagv.errors import InputError
from lpagv.files import write_csv, write_text
from lpagv.formats import FORMAT
from lpagv.output.files.starter import refuse_existing
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.plant.schema import Form, Key, Part, given
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time, nearest_phases
from lpagv.readers.keys import Record
from lpagv.readers.tables import ENDINGS

_ENDS = {"triangular": ("min", "mode", "max"), "uniform": ("min", "max")}


def check_new_scenario(path: Path) -> None:
    if path.suffix.lower() in ENDINGS:
        raise InputError(f"{path}: --out writes a scenario, not a table. Let its name end in .toml.")
    refuse_existing(path)


@dataclass
class _Writer:
    scenario: Scenario
    log: Path  # for measured times
    samples: list[tuple[int, float]] = field(default_factory=list)
    fitted: list[Time] = field(default_factory=list)

    def _time(self, time: Time) -> object:
        if time.form == "erlang":
            return time.mean if time.phases == 1 else {"mean": time.mean, "phases": time.phases}
        if time.form == "samples":
            series = self.samples[-1][0] + 1 if self.samples else 1
            self.samples += [(series, figure * time.mean) for figure in time.figures]
            return {
                "samples": self.log.name,
                "column": "time",
                "where": {"series": series},
                "phases": time.phases,
            }
        self.fitted.append(time)
        if ends := _ENDS.get(time.form):
            return {end: figure * time.mean for end, figure in zip(ends, time.figures, strict=True)}
        return {"mean": time.mean, "cv": time.described_cv}

    def _plain(self, value: Any) -> object:
        if isinstance(value, Time):
            value = self._time(value)
        if isinstance(value, Part):
            return self.table(value)
        if isinstance(value, Mapping):
            return {key: self._plain(item) for key, item in value.items() if item != {}}
        if isinstance(value, tuple):
            return list(map(self._plain, value))
        if isinstance(value, float):
            return int(value) if value.is_integer() else float(f"{value:.15g}")
        return value

    def _value(self, key: Key, value: Any, part: Any) -> object:
        unit = self.scenario.time_unit
        if unit and key.form is Form.RATE and key.name != "holding_cost":
            return f"{value * units.SECONDS['h'] / units.SECONDS[unit]:.14g}/h"
        if unit and key.form is Form.SPEED:
            return f"{value:.15g} {part.distance_unit or 'm'}/{unit}"
        return self._plain(value)

    def table(self, part: Part) -> Record:
        keys = ((key, value) for key, value in given(part) if key.form not in (Form.NONE, Form.FILE))
        return {key.name: self._value(key, value, part) for key, value in keys}

    def max_phases(self) -> int:
        """The limit that gives every time its fit again."""
        capped = [time.phases for time in self.fitted if time.phases < nearest_phases(time.described_cv)]
        if self.scenario.products:
            return self.scenario.max_phases
        return max(capped or [DEFAULT_MAX_PHASES, *(time.phases for time in self.fitted)])


def _name_from(scenario: Path, file: Path) -> str:
    with suppress(ValueError):  # on another drive, it has no relative name
        file = Path(os.path.relpath(file.parent.resolve() / file.name, scenario.parent.resolve()))
    return file.as_posix()


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Measured times go into a table beside it. A log of orders stays where it is, as does a floor plan."""
    check_new_scenario(path)
    writer = _Writer(scenario, path.with_name(f"{path.stem}-samples.csv"))
    document: Record = {"format": FORMAT, "name": scenario.name} | writer.table(scenario)
    if (most := writer.max_phases()) != DEFAULT_MAX_PHASES:
        document["max_phases"] = most
    if scenario.places:
        document["places"] = {place.pop("name"): place for place in document["places"]}
    if log := scenario.orders and scenario.orders.file:
        link = {
            "orders": _name_from(path, log.path),
            "per": log.per,
            "sheet": log.sheet,
            "columns": log.columns,
        }
        document |= {key: value for key, value in link.items() if value}
    # Traffic needs the floor plan itself, and not only the trips on it.
    if scenario.traffic and scenario.travel and (plan := scenario.travel.trips.plan) and plan.file:
        del document["travel"][scenario.travel.kind]
        document["travel"] |= {"file": _name_from(path, plan.file), **dict(plan.keys)}
    if writer.samples:
        refuse_existing(writer.log)
        write_csv(writer.log, ("series", "time"), writer.samples)
    write_text(path, f"# The plant as lpagv read it.\n{tomli_w.dumps(document)}")
