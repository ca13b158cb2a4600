"""A state as a user gives it: counts by the names of stations, flows and places."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lpagv.errors import InputError, shown, suggest
from lpagv.model.shape import CARRY, DRIVE, EMPTY, IDLE, LOADED, Agv, Order, PlantShape
from lpagv.plant import fields
from lpagv.plant.station import station_number
from lpagv.policies.state import State, trip_name, whole_count

Counts = Mapping[Any, float] | Sequence[int] | float | None
STAR_COUNTS = ("stock", "inbound", "returning")
PAST = ("oldest_wait", "delivered", "elapsed")
COUNTS = (*STAR_COUNTS, "down", "waiting", IDLE, LOADED, EMPTY, *PAST)


def _per_station(names: Sequence[str], counts: Counts, field: str) -> list[int]:
    values = [0] * len(names)
    if counts is None:
        return values
    labelled: dict[str, int] = getattr(counts, "to_dict", dict)()
    if any(isinstance(label, str) for label in labelled):  # a pandas Series by name
        counts = labelled
    if isinstance(counts, Mapping):
        for name, count in counts.items():
            values[station_number(name, names)] = whole_count(count, field)
        return values
    if isinstance(counts, int | float) or len(counts) != len(values):
        given = shown(counts) if isinstance(counts, int | float) else len(counts)
        raise InputError(f"{field} needs {len(values)} numbers, one per station, not {given}.")
    return [whole_count(count, field) for count in counts]


def _keyed(shape: PlantShape, counts: Counts, field: str) -> list[tuple[list[int], int, Any]]:
    """Each entry's places, battery level and count."""
    ends, entries = 1 if field == IDLE else 2, []
    example = "{'Store': 1}" if field == IDLE else "{('Store', 'Lathe'): 1}"
    if counts is not None and not isinstance(counts, Mapping):
        raise InputError(f"{field} takes counts by name, such as {example}.")
    for key, count in (counts or {}).items():
        parts = key if isinstance(key, tuple) else (key,)
        if not ends <= len(parts) <= ends + (field in (IDLE, LOADED, EMPTY)):
            raise InputError(f"{field} takes counts by name, such as {example}, not by {shown(key)}.")
        level = whole_count(parts[-1], "a battery level") if len(parts) > ends else shape.levels[0]
        if level not in shape.levels or (len(parts) > ends and not shape.battery):
            known = f"they run from 0 to {shape.levels[0]}" if shape.battery else "the plant has no battery"
            raise InputError(f"{field}: there is no battery level {level}, since {known}. Correct it.")
        entries.append(
            (
                [station_number(name, shape.places, "place") for name in parts[:ends]],
                level,
                fields.number(field, count, least=0) if field == "oldest_wait" else whole_count(count, field),
            )
        )
    return entries


def flow_number(shape: PlantShape, origin: int, destination: int, field: str) -> int:
    if (origin, destination) not in shape.flow_numbers:
        name, known = (
            trip_name(shape, origin, destination),
            (trip_name(shape, *ends) for ends in shape.flow_numbers),
        )
        raise InputError(f"{field}: there is no flow {shown(name)}. {suggest(name, known)}")
    return shape.flow_numbers[origin, destination]


def _per_flow(shape: PlantShape, counts: Mapping[str, Counts], field: str) -> list[Any]:
    values = [0] * len(shape.flows)
    for (origin, destination), _, count in _keyed(shape, counts.get(field), field):
        values[flow_number(shape, origin, destination, field)] = count
    return values


def _agvs(shape: PlantShape, counts: Mapping[str, Counts]) -> Counter[Agv]:
    """Those that are reported. Trips are taken as just begun."""
    agvs: Counter[Agv] = Counter()
    for field in STAR_COUNTS[1:]:
        if counts.get(field) is not None and not shape.is_star:
            raise InputError(
                f"{field} is for a plant with one home. Give the AGVs as idle, loaded and empty."
            )
        for there, count in enumerate(_per_station(shape.names, counts.get(field), field)):
            if count:
                ends = (
                    (CARRY, shape.start.origin, there)
                    if field == "inbound"
                    else (DRIVE, there, shape.start.origin)
                )
                agvs[shape.setting_out(Order(*ends, shape.levels[0]))] += count
    for (origin, destination), level, count in _keyed(shape, counts.get(LOADED), LOADED):
        flow_number(shape, origin, destination, LOADED)
        agvs[shape.setting_out(Order(CARRY, origin, destination, level))] += count
    for (origin, goal), level, count in _keyed(shape, counts.get(EMPTY), EMPTY):
        if goal not in shape.goals or origin not in shape.visited or origin == goal:
            raise InputError(
                f"{EMPTY}: no AGV drives empty from {trip_name(shape, origin, goal)}. "
                "Name a trip from another place to where a flow starts, or to the charger."
            )
        agvs[shape.setting_out(Order(DRIVE, origin, goal, level))] += count
    for (place,), level, count in _keyed(shape, counts.get(IDLE), IDLE):
        if place not in (shape.goals if len(shape.goals) == 1 else shape.visited):
            raise InputError(
                f"{IDLE}: no AGV stays at {shown(shape.places[place])}. Give it as {EMPTY}, on its way back."
            )
        agvs[Agv(IDLE, place, place, 0, level)] += count
    return agvs


def read_state(shape: PlantShape, flat: Sequence[int] | None = None, **counts: Counts) -> State:
    """A feasible state, from the flat form or from counts."""
    if unknown := counts.keys() - set(COUNTS):
        raise TypeError(f"decide() got an unexpected keyword argument {min(unknown)!r}")
    past: dict[str, Any] = {
        field: _per_flow(shape, counts, field) for field in PAST[:2] if counts.get(field) is not None
    }
    if counts.get("elapsed") is not None:
        past["elapsed"] = fields.number("elapsed", counts["elapsed"], least=0)
    if flat is not None:
        if any(own is not None for field, own in counts.items() if field not in PAST):
            raise InputError("Give the state either whole or by stock, inbound and the like, not both ways.")
        return State.from_flat(shape, flat)._replace(**past)
    stock, down = (_per_station(shape.names, counts.get(field), field) for field in ("stock", "down"))
    work = [parts * station.phases for parts, station in zip(stock, shape.stations, strict=True)]
    waiting = _per_flow(shape, counts, "waiting")
    agvs = _agvs(shape, counts)
    unreported = max(shape.agvs - agvs.total(), 0)
    agvs[shape.start] += unreported
    return State(shape, work, down, waiting, agvs, unreported=unreported, **past).checked()
