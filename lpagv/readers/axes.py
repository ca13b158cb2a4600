"""The keys that a study can vary, and the scenario that their values make."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from lpagv.errors import InputError, near_match, shown, suggest
from lpagv.plant import fields
from lpagv.plant.changing import changed, changed_or_new, changed_places, trip_changes
from lpagv.plant.parts import ALL_TIMES, TIMES, Traffic, station_number
from lpagv.plant.scenario import TABLES, Scenario, travel_of, warn_of_leaving_the_plan
from lpagv.plant.schema import SWITCH, Key, keys_of
from lpagv.plant.times import Time, as_time
from lpagv.plant.travel import trip_length
from lpagv.readers.keys import PLAIN_FORMS, check_keys, mean_time, trip_in, value_of

PHASES = {key.replace("_time", "_phases"): key for key in TIMES}
_FIELDS = {
    table: [
        n
        for n, key in keys_of(part).items()
        if key.form in PLAIN_FORMS and not (key.is_fixed or key.is_label)
    ]
    for table, part in TABLES.items()
}
_FIELDS[""] += ("traffic", "policy")
_FIELDS["traffic"] += ("control",)
_FIELDS["stations"] += PHASES
_LISTS = {"stations": "stations.*.", "flows": "flows.*.*.", "products": "products.*.", "places": "places.*."}
_KNOWN = [
    _LISTS.get(group, group and f"{group}.") + field for group, known in _FIELDS.items() for field in known
]


@dataclass(frozen=True)
class Axis:
    """One varied key, with its values in a scenario's units."""

    key: str
    group: str  # a key of `_FIELDS`, or "trips"
    field: str
    targets: tuple[Any, ...]  # numbers in the group's list, names of places, or the ends of trips
    values: tuple[Any, ...]

    @property
    def has_text(self) -> bool:
        return any(isinstance(value, str) for value in self.values)


class Listed(str):
    """The factors of a day, the stops of a round, a place, or a switch. Tables and plots show them as text."""

    entries: object
    size: float

    def __new__(cls, text: str, entries: object, size: float) -> "Listed":
        listed = super().__new__(cls, text)
        listed.entries, listed.size = entries, size
        return listed


def _as_cell(value: Any) -> Any:
    """A checked value, as an axis has it."""
    if isinstance(value, bool):
        return Listed(str(value).lower(), value, value)
    if isinstance(value, tuple) and isinstance(value[0], str):
        return Listed(", ".join(value), value, len(value))
    if isinstance(value, tuple):
        return Listed(" ".join(f"{factor:g}" for factor in value), value, max(value))
    if isinstance(value, str) and value != fields.UNLIMITED:
        return Listed(value, value, 0)
    return value


def magnitude(value: Any) -> float:
    """By which the values of an axis are put in order."""
    if isinstance(value, Listed):
        return value.size
    return inf if value == fields.UNLIMITED else float(value)


_Edits = dict[str, dict[Any, dict[str, Any]]]  # by group, then target, then key


def _edits(scenario: Scenario, axes: Sequence[Axis], values: Sequence[Any]) -> _Edits:
    edits: _Edits = defaultdict(lambda: defaultdict(dict))
    for axis, value in zip(axes, values, strict=True):
        key = PHASES.get(axis.field, axis.field)
        for target in axis.targets:
            edit = edits[axis.group][target]
            if key in ALL_TIMES:
                old = edit.get(key) or getattr(scenario.stations[target], key)
                edit[key] = Time(old.mean, value) if axis.field in PHASES else as_time(key, value, old)
            else:
                edit.pop({"rate": "share", "share": "rate"}.get(key, ""), None)  # a flow has one or the other
                edit[key] = value.entries if isinstance(value, Listed) else value
    return edits


def varied(scenario: Scenario, axes: Sequence[Axis], values: Sequence[Any]) -> Scenario:
    """All at once, since a plant with only some of the changes need not be valid."""
    edits = _edits(scenario, axes, values)
    changes = edits[""][None]
    for group in ("stations", "flows", "products"):
        if edits[group]:
            parts = changes[group] = list(getattr(scenario, group))
            for number in sorted(edits[group]):
                parts[number] = changed(parts[number], edits[group][number])
    if edits["places"]:
        changes["places"] = changed_places(scenario.places, edits["places"])
    if trips := {ends: edit[travel_of(scenario).kind] for ends, edit in edits["trips"].items()}:
        edits["travel"][None] |= trip_changes(travel_of(scenario), trips)
    has_traffic = changes.pop("traffic", None)  # where the study does not vary that, its keys ask for it
    for group, part in TABLES.items():
        if group and group not in _LISTS and (keys := edits[group][None]):
            old = travel_of(scenario) if group == "travel" else getattr(scenario, group)
            changes[group] = changed_or_new(part, old, keys)
    if has_traffic is not None:
        changes["traffic"] = changes.get("traffic", scenario.traffic or Traffic()) if has_traffic else False
    if not changes:
        return scenario
    return replace(scenario, **changes)


def _products(name: str, scenario: Scenario) -> Sequence[int]:
    names = [product.name for product in scenario.products]
    if name == "*" and names:
        return range(len(names))
    return [station_number(name, names, "product")]


def _places(name: str, scenario: Scenario) -> Sequence[str]:
    names = scenario.network.places
    if name == "*":
        return names
    return [names[station_number(name, names, "place")]]


def _pairs(pattern: str, pairs: Sequence[tuple[str, str]], kind: str) -> list[int]:
    """Those that FROM.TO stands for. A name may have dots of its own."""
    wanted = fields.plain_name(pattern)
    found = [i for i, (a, b) in enumerate(pairs) if wanted in (f"{a}.{b}", f"{a}.*", f"*.{b}", "*.*", "*")]
    if not found:
        remedy = suggest(wanted, (f"{a}.{b}" for a, b in pairs)) if pairs else "The plant lists none."
        raise InputError(f"there is no {kind} {shown(pattern)}. {remedy}")
    return found


def _flows(pattern: str, field: str, scenario: Scenario) -> list[int]:
    found = _pairs(pattern, [(flow.origin, flow.destination) for flow in scenario.flows], "flow")
    if "*" not in pattern.split(".") or field in ("reward", "min_throughput", "due", "priority"):
        return found
    network = scenario.network

    def has_field(i: int) -> bool:
        is_rated, flow = scenario.flows[i].rate is not None, network.flows[i]
        if field == "share":
            return flow.from_station and not is_rated
        if field == "rate":
            return is_rated
        return flow.rate is not None

    if found := list(filter(has_field, found)):
        return found
    raise InputError(f"none of these flows has a {field}. Name the flow that is to have one.")


def _stations(name: str, field: str, scenario: Scenario) -> list[int]:
    stations, key = scenario.stations, PHASES.get(field, field)
    if name != "*":
        found = [station_number(name, scenario.names)]
    elif not stations:
        raise InputError("the plant has no stations. Drop this key.")
    else:
        owners = scenario.network.stations if key == "output_buffer" else stations
        partial = key in (*ALL_TIMES, "output_buffer")
        found = [i for i, owner in enumerate(owners) if partial and getattr(owner, key)]
        found = found or list(range(len(stations)))
    if key in TIMES and getattr(stations[found[0]], key) is None:
        raise InputError(f"station {shown(stations[found[0]].name)} has no {key}. Vary a key that it has.")
    return found


def _trips(kind: str, pattern: str, scenario: Scenario) -> list[tuple[str, str]]:
    travel = travel_of(scenario)
    if scenario.traffic:
        raise InputError(
            "with [traffic], the trips are those of the floor plan. List several plans as scenarios."
        )
    warn_of_leaving_the_plan(scenario)
    if kind != travel.kind:
        raise InputError(f"the plant's trips are {travel.kind}. Vary travel.{travel.kind}.FROM.TO.")
    pairs = [(a, b) for a, row in travel.trips.items() for b in row]
    if "*" not in pattern.split("."):
        pairs = [(a, b) for a in travel.trips.names for b in travel.trips.names if a != b]
    return [pairs[i] for i in _pairs(pattern, pairs, "trip")]


def _subject(key: str, scenario: Scenario) -> tuple[str, str, Sequence[Any]]:
    """The group, the field and the targets of a key."""
    group, rest = "", key
    if "." in key:
        group, rest = key.split(".", 1)
    kind, _, ends = rest.partition(".")
    if group == "travel" and kind in ("times", "distances"):
        return "trips", kind, _trips(kind, ends, scenario)
    name, _, field = rest.rpartition(".")
    is_list = group in _LISTS
    if group not in _FIELDS or bool(name) != is_list or (not group and key not in _FIELDS[""]):
        whole_keys = [known for known in _KNOWN if known.endswith(f".{field}")]
        likely = whole_keys if whole_keys and not near_match(key, _FIELDS[""]) else _KNOWN
        raise InputError(f"unknown key. {suggest(key, likely)}")
    check_keys({field: None}, _FIELDS[group])
    if group == "products":
        return group, field, _products(name, scenario)
    if group == "places":
        return group, field, _places(name, scenario)
    if group == "stations":
        return group, field, _stations(name, field, scenario)
    if group == "flows":
        return group, field, _flows(name, field, scenario)
    return group, field, [None]


def _check_of(group: str, field: str, scenario: Scenario) -> Callable[[object], Any]:
    time_unit, distance_unit = scenario.time_unit, scenario.travel.distance_unit if scenario.travel else None
    if group == "trips":
        return lambda value: trip_length(trip_in(field, value, time_unit, distance_unit))
    if field in ALL_TIMES:
        return lambda value: mean_time(field, value, time_unit)
    if field in PHASES:
        return lambda value: fields.phases(value, field)
    key = Key(SWITCH, "", name=field) if field == "traffic" else keys_of(TABLES[group])[field]
    return lambda value: _as_cell(value_of(key, value, time_unit, distance_unit))


def read_axis(key: str, given: Any, scenario: Scenario) -> Axis:
    group, field, targets = _subject(key, scenario)
    checked = _check_of(group, field, scenario)
    if isinstance(given, dict):
        ends = checked(given["from"]), checked(given["to"])
        if any(isinstance(end, str) for end in ends):
            raise InputError('a range needs two numbers. List the values, as in [2, 4, "unlimited"].')
        steps = np.linspace(*ends, int(given["steps"])).tolist()
        given = [float(f"{step:.12g}") for step in steps]
    return Axis(key, group, field, tuple(targets), tuple(map(checked, given)))
