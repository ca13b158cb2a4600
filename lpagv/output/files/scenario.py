"""Writes a scenario as TOML that reads back as the same plant."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from dataclasses import fields as fields_of
from pathlib import Path
from typing import Any

from lpagv.errors import InputError
from lpagv.files import write_csv, write_text
from lpagv.output.files.starter import refuse_existing
from lpagv.plant import fields, units
from lpagv.plant.demand.orders import LogFile
from lpagv.plant.description import FACTORS
from lpagv.plant.scenario import Scenario
from lpagv.plant.stops import PLACE_NUMBERS
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time, nearest_phases
from lpagv.plant.travel import Travel
from lpagv.readers.keys import SPEEDS
from lpagv.readers.tables import ENDINGS

_KEYS = {"origin": "from", "destination": "to"}
_ENDS = {"triangular": ("min", "mode", "max"), "uniform": ("min", "max")}


def quoted(text: str) -> str:
    plain = json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]", lambda found: f"\\u{ord(found[0]):04x}", plain)


def check_new_scenario(path: Path) -> None:
    if path.suffix.lower() in ENDINGS:
        raise InputError(f"{path}: --out writes a scenario, not a table. Let its name end in .toml.")
    refuse_existing(path)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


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

    def value(self, value: Any) -> str:
        if isinstance(value, Time):
            value = self._time(value)
        if isinstance(value, Mapping):
            return f"{{ {', '.join(f'{_key(key)} = {self.value(item)}' for key, item in value.items())} }}"
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, tuple):
            return f"[{', '.join(map(self.value, value))}]"
        return quoted(value) if isinstance(value, str) else f"{value:.15g}"

    def lines(self, header: str, part: Any) -> Iterator[str]:
        yield f"\n{header}"
        unit = self.scenario.time_unit
        for declared in fields_of(part):
            key, value = _KEYS.get(declared.name, declared.name), getattr(part, declared.name)
            if (
                value is None
                or not declared.compare
                or key in ("times", "distances")
                or (key, value) == ("machines", 1)
            ):
                continue
            if unit and key in fields.RATES and key != "holding_cost":
                value = f"{value * units.SECONDS['h'] / units.SECONDS[unit]:.14g}/h"
            elif unit and key in SPEEDS:
                value = f"{value:.15g} {part.distance_unit or 'm'}/{unit}"
            yield f"{key} = {self.value(value)}"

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


def _link_to(log: LogFile, scenario: Path) -> dict[str, object]:
    """The keys that read the log again."""
    name = _name_from(scenario, log.path)
    return {"orders": name, "per": log.per, "sheet": log.sheet, "columns": log.columns or None}


def _travel_lines(travel: Travel, writer: _Writer, path: Path) -> list[str]:
    """Traffic needs the floor plan itself, and not only the trips on it."""
    plan = travel.trips.plan
    if writer.scenario.traffic and plan and plan.file:
        keys = {"file": _name_from(path, plan.file), **dict(plan.keys)}
        others = [line for line in writer.lines("[travel]", travel) if line.split(" = ")[0] not in keys]
        return others + [f"{key} = {writer.value(value)}" for key, value in keys.items()]
    trips = [f"{_key(origin)} = {writer.value(row)}" for origin, row in travel.trips.items() if row]
    return [*writer.lines("[travel]", travel), f"\n[travel.{travel.kind}]", *trips]


def _tables(scenario: Scenario, writer: _Writer, path: Path) -> list[str]:
    body: list[str] = []
    for key in ("stations", "flows", "products"):
        body += [line for part in getattr(scenario, key) for line in writer.lines(f"[[{key}]]", part)]
    for key in ("battery", "day", "round", "traffic"):
        if part := getattr(scenario, key):
            body += writer.lines(f"[{key}]", part)
    for place in scenario.places:
        times = {key: time for key in PLACE_NUMBERS if (time := getattr(place, key)) is not None}
        body += [
            f"\n[places.{_key(place.name)}]",
            *(f"{key} = {writer.value(time)}" for key, time in times.items()),
        ]
    if scenario.travel:
        body += _travel_lines(scenario.travel, writer, path)
    return body


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Measured times go into a table beside it. A log of orders stays where it is, as does a floor plan."""
    check_new_scenario(path)
    writer = _Writer(scenario, path.with_name(f"{path.stem}-samples.csv"))
    body = _tables(scenario, writer, path)
    head = {key: getattr(scenario, key) for key in ("format", "name", "time_unit", "agvs", "due", "idle")}
    head |= {key: value for key in ("capacity", *FACTORS) if (value := getattr(scenario, key)) != 1}
    if scenario.orders:
        head |= _link_to(scenario.orders.file, path)
    if (most := writer.max_phases()) != DEFAULT_MAX_PHASES:
        head["max_phases"] = most
    if writer.samples:
        refuse_existing(writer.log)
        write_csv(writer.log, ("series", "time"), writer.samples)
    lines = [f"{key} = {writer.value(value)}" for key, value in head.items() if value is not None]
    write_text(path, "\n".join(["# The plant as lpagv read it.", *lines, *body, ""]))
