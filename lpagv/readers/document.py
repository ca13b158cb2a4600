"""Turns the keys of a scenario document into a `Scenario`, reporting all faults at once."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

from lpagv.errors import InputError, LimitError, LpagvError, shown
from lpagv.plant import fields, units
from lpagv.plant.floor import FloorPlan
from lpagv.plant.parts import (
    NO_STATIONS,
    TIMES,
    Flow,
    Place,
    Station,
    Traffic,
    breakdown_conflicts,
    check_names,
    flow_label,
)
from lpagv.plant.scenario import AsRead, Scenario
from lpagv.plant.schema import Form, Key, as_list, keys_of, missing
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time
from lpagv.plant.travel import Travel, Trips
from lpagv.readers.choices import CHOICES
from lpagv.readers.keys import Record, check_keys, has_flows, trip_in, value_of
from lpagv.readers.reading import Reading
from lpagv.readers.tables.faults import merge_alike
from lpagv.readers.times import Context, Fit, read_time, warn_of_fits

# `Reading.begin` and `linked` have used all but the scenario's own.
_AT_THE_TOP = ("format", *keys_of(Scenario), "demand", *CHOICES)
_UNNAMED = {"stations": "W", "products": "Product "}


def is_study(document: Mapping[str, Any]) -> bool:
    return bool({"scenarios", "vary"} & set(document))


def _trips(kind: str, table: object, context: Context) -> object:
    """Without their units. `Trips` checks the rest."""
    if not isinstance(table, dict) or not all(isinstance(row, dict) for row in table.values()):
        return table
    faults, plain = fields.Faults(), {origin: dict(row) for origin, row in table.items()}
    for origin, row in plain.items():
        for destination in (name for name, value in row.items() if isinstance(value, str) and name != origin):
            with faults.at(f"{kind} from {shown(origin)} to {shown(destination)}: "):
                row[destination] = trip_in(kind, row[destination], context.time_unit, context.distance_unit)
    faults.raise_any()
    return plain


def _value(key: Key, value: object, context: Context) -> Any:
    match key.form:
        case Form.RANDOM_TIME:
            return read_time(key.name, value, context)
        case Form.RANDOM_TIMES:
            times = as_list(key.name, value, "[4, { mean = 7, cv = 0.1 }]")
            return [read_time(key.name, time, context) for time in times]
        case Form.TRIPS:
            return Trips(key.name, _trips(key.name, value, context), context.plan)
        case Form.PART:
            return _one_part(key, value, context)
        case Form.PARTS:
            return _several_parts(key, value, context)
    return value_of(key, value, context.time_unit, context.distance_unit)


def _missing(key: Key, context: Context) -> str:
    """With a unit in its example, where the plant has one."""
    if context.time_unit and key.form in (Form.TIME, Form.RANDOM_TIME):
        key = key._replace(example=f'"{key.example} min"')
    elif context.time_unit and key.form is Form.RATE:
        key = key._replace(example='"3/h"')
    return missing(key)


def _values(
    part: type,
    table: Mapping[str, Any],
    context: Context,
    faults: fields.Faults,
    needed: Collection[str] = (),
) -> Record:
    """The well-formed values of a table, as the arguments of its class."""
    values: Record = {}
    for name, key in keys_of(part).items():
        if name in table:
            with faults.at(""):
                values[key.field] = _value(key, table[name], context)
        elif key.is_needed or name in needed:
            faults.add(_missing(key, context))
    return values


def _station_conflicts(table: Record, context: Context) -> Iterator[str]:
    yield from breakdown_conflicts(table)
    if context.has_flows and (shorthand := [key for key in TIMES[1:] if key in table]):
        yield (
            f"{' and '.join(shorthand)} cannot go with flows or products. "
            "Write a flow to the station, with its trips under [travel]."
        )


def _part(part: type, table: Record, context: Context, label: str) -> Any:
    faults, known = (
        fields.Faults(),
        [name for name, key in keys_of(part).items() if key.form is not Form.NONE],
    )
    # TOML gives a key below a [table] to that table.
    if misplaced := [name for name in table if name in _AT_THE_TOP and name not in known]:
        faults.add(f"{', '.join(misplaced)} belongs to the whole plant. Move it to the top of the file.")
    with faults.at(""):
        check_keys({name: None for name in table if name not in misplaced}, known)
    of_a_star = (*TIMES, "buffer") if part is Station and not context.has_flows else ()
    values = _values(part, table, context, faults, of_a_star)
    for conflict in _station_conflicts(table, context) if part is Station else ():
        faults.add(conflict)
    with fields.located(f"{label}: "):
        faults.raise_any()
    if part is Travel and context.plan:
        values["positions"] = context.plan.positions
    return part(**values)


def _one_part(key: Key, table: object, context: Context) -> Any:
    if key.kind.part is Traffic and isinstance(table, bool):
        return table
    if not isinstance(table, dict):
        raise InputError(f"{key.name} must be one table. Start it with [{key.name}], in single brackets.")
    if "distance_unit" in table:
        with suppress(InputError):  # a wrong one is reported with the other keys
            context = replace(context, distance_unit=units.length_unit(table["distance_unit"]))
    return _part(key.kind.part, table, context, key.name)


def _tables(key: Key, given: object) -> Sequence[Record]:
    """The entries of a list, each with its name if it has one."""
    name = key.name
    if key.kind.part is Place:
        if not isinstance(given, dict) or not all(isinstance(table, dict) for table in given.values()):
            raise InputError("places must have a table for each place. Start each as in [places.Store].")
        given = [table | {"name": place} for place, table in given.items()]
    if not isinstance(given, list) or not all(isinstance(table, dict) for table in given):
        raise InputError(
            f"{name} must be a list. Start each {name[:-1]} with [[{name}]], in double brackets, or name a table file."
        )
    fields.check_count(name, len(given), key.kind.most)
    if name not in _UNNAMED:
        return given
    return [{"name": f"{_UNNAMED[name]}{number}"} | table for number, table in enumerate(given, 1)]


def _label(key: Key, table: Record, number: int) -> str:
    if key.kind.part is Flow and {"from", "to"} <= set(table):
        return flow_label(table["from"], table["to"])
    name = table.get("name")
    return f"{key.name[:-1]} {shown(fields.plain_name(name)) if isinstance(name, str) else number}"


def _several_parts(key: Key, given: object, context: Context) -> list[Any]:
    faults, tables, parts = fields.Faults(), _tables(key, given), []
    for number, table in enumerate(tables, 1):
        with faults.at(""):
            parts.append(_part(key.kind.part, table, context, _label(key, table, number)))
    with faults.at(""):
        names = [fields.plain_name(name) for table in tables if isinstance(name := table.get("name"), str)]
        check_names(names, key.name[:-1])
    faults.messages = merge_alike(faults.messages)
    faults.raise_any()
    return parts


def _warn_of_fits(scenario: Scenario, context: Context) -> None:
    """Of the times that more phases could change. The model takes the others as exponential in any case."""
    fitted = []
    for written, resolved in zip(scenario.stations, scenario.network.stations, strict=True):
        times: dict[str, Time | None] = dict(zip(TIMES, written.times, strict=True))
        times["processing_time"] = resolved.processing if resolved.machines == 1 else None
        fitted += [Fit(written.name, key, time) for key, time in times.items() if time]
    warn_of_fits(fitted, context)


def _context(document: Mapping[str, Any], reading: Reading, plan: FloorPlan | None) -> Context:
    """A wrong value is reported with the other keys, and only once. Until then, another stands in."""
    context = Context(reading, plan=plan, has_flows=has_flows(document))
    if "time_unit" in document:
        context.time_unit = units.find_unit(str(document["time_unit"])) or "s"
    with suppress(LpagvError):
        context.max_phases = fields.phases(document.get("max_phases"))
    return context


def _policy(name: object, reading: Reading) -> object:
    """A rule's name stays, and a file's is relative to the scenario."""
    return str(reading.file(name).absolute()) if isinstance(name, str) and "." in name else name


def _scenario(values: Record, reading: Reading, plan: FloorPlan | None) -> Scenario:
    """A file from before a plan meant traffic still opens, where its plan cannot take any."""
    try:
        return Scenario(**values, as_read=AsRead(tuple(reading.old_readings), reading.before_buying))
    except (InputError, LimitError) as error:
        if not (plan and reading.is_old) or values.get("traffic") is not None:
            raise
        reading.ask(str(error), "traffic", old="AGVs pass one another, since its plan cannot take traffic")
        return _scenario(values | {"traffic": False}, reading, plan)


def scenario_from(document: Mapping[str, Any], reading: Reading, plan: FloorPlan | None = None) -> Scenario:
    """`linked` has put the files that the document names in their place."""
    path, faults, context = reading.path, fields.Faults(), _context(document, reading, plan)
    with faults.at(""):
        check_keys(document, _AT_THE_TOP)
    if "agvs" not in document:
        faults.add("agvs is missing. Put a line such as agvs = 2 at the top, or pass --agvs.")
    if not context.has_flows and document.get("stations", []) == []:
        faults.add(NO_STATIONS)
    name = document.get("name") or path.stem.strip() or "plant"
    values = _values(Scenario, {"agvs": 1, **document, "name": name}, context, faults)
    values["max_phases"] = context.most_phases() if values.get("products") else DEFAULT_MAX_PHASES
    values["policy"] = _policy(values.get("policy"), reading)
    is_open = reading.questions or reading.options.questions  # then its warnings would be about stand-ins
    if not faults.messages:
        with faults.at(""), warnings.catch_warnings(action="ignore") if is_open else nullcontext():
            scenario = _scenario(values, reading, plan)
    faults.messages = merge_alike(faults.messages)
    with fields.located(f"{path}: "):
        faults.raise_any()
    if not is_open:
        _warn_of_fits(scenario, context)
    return scenario
