"""A state as a user gives it: counts by the names of stations, flows and places."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lpagv.errors import InputError, shown, suggest
from lpagv.model.shape import CARRY, DRIVE, EMPTY, IDLE, LOADED, Agv, Order, PlantShape
from lpagv.plant import fields
from lpagv.plant.parts import station_number
from lpagv.policies.state import Cargo, State, trip_name, whole_count

Counts = Mapping[Any, float] | Sequence[Any] | float | None
ABOARD = "aboard"
STAR_COUNTS = ("stock", "inbound", "returning")
PAST = ("oldest_wait", "delivered", "elapsed")
COUNTS = (*STAR_COUNTS, "down", "waiting", IDLE, LOADED, EMPTY, ABOARD, *PAST)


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


def _level(shape: PlantShape, value: object, field: str) -> int:
    level = whole_count(value, "a battery level")
    if shape.battery and level in shape.levels:
        return level
    known = f"they run from 0 to {shape.levels[0]}" if shape.battery else "the plant has no battery"
    raise InputError(f"{field}: there is no battery level {level}, since {known}. Correct it.")


def _keyed(shape: PlantShape, counts: Counts, field: str) -> list[tuple[list[int], int, Any]]:
    """Each entry's places, battery level and count."""
    ends, example = 2, "{('Store', 'Lathe'): 1}"
    if field == IDLE:
        ends, example = 1, "{'Store': 1}"
    if counts is not None and not isinstance(counts, Mapping):
        raise InputError(f"{field} takes counts by name, such as {example}.")
    entries = []
    for key, count in (counts or {}).items():
        parts = key if isinstance(key, tuple) else (key,)
        level = shape.levels[0]
        if len(parts) == ends + 1 and field in (IDLE, LOADED, EMPTY):
            level = _level(shape, parts[-1], field)
        elif len(parts) != ends:
            raise InputError(f"{field} takes counts by name, such as {example}, not by {shown(key)}.")
        places = [station_number(name, shape.places, "place") for name in parts[:ends]]
        if field == "oldest_wait":
            entries.append((places, level, fields.number(field, count, least=0)))
        else:
            entries.append((places, level, whole_count(count, field)))
    return entries


def flow_number(shape: PlantShape, origin: int, destination: int, field: str) -> int:
    if (origin, destination) not in shape.flow_numbers:
        name = trip_name(shape, origin, destination)
        known = (trip_name(shape, *ends) for ends in shape.flow_numbers)
        raise InputError(f"{field}: there is no flow {shown(name)}. {suggest(name, known)}")
    return shape.flow_numbers[origin, destination]


def _per_flow(shape: PlantShape, counts: Mapping[str, Counts], field: str) -> list[Any]:
    values = [0] * len(shape.flows)
    for (origin, destination), _, count in _keyed(shape, counts.get(field), field):
        values[flow_number(shape, origin, destination, field)] = count
    return values


def _agvs_by_station(shape: PlantShape, counts: Mapping[str, Counts]) -> Counter[Agv]:
    """Those given as `inbound` and `returning`."""
    agvs: Counter[Agv] = Counter()
    home, full = shape.start.origin, shape.levels[0]
    for field in ("inbound", "returning"):
        if counts.get(field) is not None and not shape.is_star:
            raise InputError(
                f"{field} is for a plant with one home. Give the AGVs as idle, loaded and empty."
            )
        for station, count in enumerate(_per_station(shape.names, counts.get(field), field)):
            if count and field == "inbound":
                agvs[shape.setting_out(Order(CARRY, home, station, full))] += count
            elif count:
                agvs[shape.setting_out(Order(DRIVE, station, home, full))] += count
    return agvs


def _agvs(shape: PlantShape, counts: Mapping[str, Counts]) -> Counter[Agv]:
    """Those that are reported. Trips are taken as just begun."""
    agvs = _agvs_by_station(shape, counts)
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
        agvs[Agv(IDLE, place, place, 0, level)] += count
    return agvs


def _cargo(shape: PlantShape, entry: object) -> Cargo:
    example = "[('Store', {'Lathe': 2}), (('Store', 'Lathe'), {'Lathe': 1, 'Dock': 1})]"
    if not isinstance(entry, tuple | list) or len(entry) != 2 or not isinstance(entry[1], Mapping):
        raise InputError(
            f"{ABOARD} lists each AGV's place or trip with its loads by destination, as in {example}."
        )
    where = tuple(entry[0]) if isinstance(entry[0], tuple | list) else (entry[0],)
    is_driving = len(where) > 1 and isinstance(where[1], str)
    ((ends, level, _),) = _keyed(shape, {where: 1}, LOADED if is_driving else IDLE)
    served, destinations = {flow.destination for flow in shape.flows}, []
    for name, count in entry[1].items():
        if (place := station_number(name, shape.places, "place")) not in served:
            raise InputError(f"{ABOARD}: no flow goes to {shown(name)}. Name the destination of each load.")
        destinations += [place] * min(whole_count(count, ABOARD), shape.capacity + 1)
    if len(destinations) > shape.capacity:
        raise InputError(
            f"{ABOARD}: an AGV holds at most {shape.capacity} loads. Recount them, or raise capacity."
        )
    task = LOADED
    if not destinations:
        task = IDLE if ends[0] == ends[-1] else EMPTY
    return Cargo(Agv(task, ends[0], ends[-1], int(task != IDLE), level), tuple(destinations))


def _with_cargoes(state: State, given: Counts) -> State:
    """An AGV that is given as loaded has one load, for where it is bound."""
    shape = state.shape
    if not shape.has_tours:
        if given is not None:
            raise InputError(
                f"{ABOARD} is for AGVs that hold several loads. Give these as {LOADED}, or set capacity."
            )
        return state
    if not isinstance(given, Sequence | None) or isinstance(given, str):
        raise InputError(f"{ABOARD} takes a list, with an entry for each AGV.")
    listed = [_cargo(shape, entry) for entry in given or ()]
    others = [Cargo(agv, (agv.destination,)) for agv in Counter(state.agvs).elements() if agv.task == LOADED]
    bound_for = Counter(place for cargo in listed + others for place in cargo.destinations)
    return state._replace(
        agvs=Counter(state.agvs) + Counter(cargo.agv for cargo in listed),
        cargoes=listed + others,
        on_the_way=[bound_for[station] for station in range(len(shape.stations))],
    )


def read_state(shape: PlantShape, flat: Sequence[int] | None = None, **counts: Counts) -> State:
    """A feasible state, from the flat form or from counts."""
    if shape.has_round:
        raise InputError(
            "Every AGV drives the round, so there is nothing to decide. Drop it to dispatch freely."
        )
    if unknown := counts.keys() - set(COUNTS):
        raise TypeError(f"decide() got an unexpected keyword argument {min(unknown)!r}")
    past: dict[str, Any] = {
        field: _per_flow(shape, counts, field) for field in PAST[:2] if counts.get(field) is not None
    }
    if counts.get("elapsed") is not None:
        past["elapsed"] = fields.number("elapsed", counts["elapsed"], least=0)
    if flat is not None:
        if any(given is not None for field, given in counts.items() if field not in PAST):
            raise InputError("Give the state either whole or by stock, inbound and the like, not both ways.")
        return _with_cargoes(State.from_flat(shape, flat)._replace(**past), None)
    stock, down = (_per_station(shape.names, counts.get(field), field) for field in ("stock", "down"))
    work = [parts * station.phases for parts, station in zip(stock, shape.stations, strict=True)]
    waiting = _per_flow(shape, counts, "waiting")
    state = _with_cargoes(State(shape, work, down, waiting, _agvs(shape, counts), **past), counts.get(ABOARD))
    agvs = Counter(state.agvs)
    unreported = max(shape.agvs - agvs.total(), 0)
    agvs[shape.start] += unreported
    return state._replace(agvs=agvs, unreported=unreported).checked()
