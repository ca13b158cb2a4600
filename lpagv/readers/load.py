"""Opens a scenario of any supported kind."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lpagv.errors import InputError
from lpagv.files import PathLike
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.plant.stops import Round
from lpagv.readers.document import is_study, scenario_from
from lpagv.readers.keys import TABLE_KEYS, Record
from lpagv.readers.options import Reading, files_in_options
from lpagv.readers.overruling import with_options
from lpagv.readers.tables import ENDINGS
from lpagv.readers.text import read_toml

if TYPE_CHECKING:
    from lpagv.plant.floor.plan import FloorPlan
    from lpagv.readers.tables.sources import Citation

_KEYS_FOR_TABLES = {"travel", "demand", "orders", "per", "sheet", "columns"}


class Loaded(NamedTuple):
    """A plant, and what `check` tells of its reading."""

    scenario: Scenario
    has_fleet: bool  # if not, the scenario has 1 AGV in its place
    sources: "list[Citation]"


def _toml_document(document: Record, file: Path, reading: Reading) -> Record:
    if is_study(document) and not {"stations", "flows", "products", "orders"} & set(document):
        raise InputError(f"{file}: this is a study, not a scenario. Run it with lpagv batch.")
    if unit := reading.time_unit:
        stated = document.setdefault("time_unit", unit)
        if units.find_unit(str(stated)) not in (unit, None):
            raise InputError(
                f"{file}: its time_unit is {stated}, but --time-unit says {unit}. Drop one of them."
            )
    document |= files_in_options(reading)
    if reading.products:
        for key in ("flows", "orders", "per"):
            document.pop(key, None)
    return with_options(document, file, reading)


def _travel_file(document: Record) -> object:
    travel = document.get("travel")
    return travel.get("file") if isinstance(travel, dict) else None


def _has_choices(reading: Reading) -> bool:
    return reading.sheet is not None or reading.travel_sheet is not None or bool(reading.columns)


def _may_name_files(document: Record) -> bool:
    has_names = any(isinstance(document.get(key), str | Path) for key in TABLE_KEYS)
    return has_names or not _KEYS_FOR_TABLES.isdisjoint(document)


def _with_fleet(
    document: Record,
    file: Path,
    agvs: int | None,
    reading: Reading,
    needs_fleet: bool,
    plan: "FloorPlan | None",
) -> Loaded:
    if agvs is not None:
        document["agvs"] = agvs
    has_fleet = "agvs" in document
    if not has_fleet and not needs_fleet:
        document["agvs"] = 1
    elif not has_fleet and _is_table(file):
        raise InputError(f"{file}: a table has no fleet size. Pass it, such as --agvs 2, or ask lpagv size.")
    return Loaded(scenario_from(document, file, reading, plan), has_fleet, reading.sources)


def _read_with_tables(
    file: Path, document: Record | None, agvs: int | None, reading: Reading, needs_fleet: bool
) -> Loaded:
    # These take longer to import than a small plant takes to solve.
    from lpagv.readers.linking.choices import Choices, choices_in_keys, not_overruled
    from lpagv.readers.linking.linked import Linker
    from lpagv.readers.linking.table_document import table_document

    options, keys = Choices.of_options(reading), Choices()
    linker = Linker(file, reading, reading.time_unit, reading.time_unit, options)
    if document is None:
        document = with_options(table_document(linker), file, reading)
    else:
        if "time_unit" in document:  # a wrong one is reported with the rest of the document
            linker.bare_unit = linker.time_unit = units.find_unit(str(document["time_unit"])) or "s"
        linker.look_for_log_in(document.get("orders"))
        keys = not_overruled(choices_in_keys(document, file), reading, options)
        linker.choices = options.over(keys)
        linker.check_choices(map(document.get, TABLE_KEYS), _travel_file(document))
    document = linker.linked(document)
    loaded = _with_fleet(document, file, agvs, reading, needs_fleet, linker.plan)
    keys.warn_unused(keys.followed(reading.sources), f"{file}: ", as_keys=True)
    reading.used |= options.followed(reading.sources)
    return loaded


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in ENDINGS


def read_plant(file: Path, agvs: int | None, reading: Reading, *, needs_fleet: bool = True) -> Loaded:
    """One `reading` may serve several plants. Call `warn_of_unused_options` after the last."""
    reading.sources = []
    document = None if _is_table(file) else _toml_document(read_toml(file, reading), file, reading)
    if document is None or _may_name_files(document) or _has_choices(reading):
        return _read_with_tables(file, document, agvs, reading, needs_fleet)
    return _with_fleet(document, file, agvs, reading, needs_fleet, None)


def warn_of_unused_options(reading: Reading, place: str) -> None:
    """Of those that no file that was read had a use for."""
    reading.warn_unused(place)
    if _has_choices(reading):
        from lpagv.readers.linking.choices import Choices

        Choices.of_options(reading).warn_unused(reading.used, place)


def load_plant(
    path: PathLike, *, agvs: int | None = None, needs_fleet: bool = True, **options: Any
) -> Loaded:
    """`options` are those of `load`."""
    reading = Reading(**options)
    loaded = read_plant(Path(path), agvs, reading, needs_fleet=needs_fleet)
    warn_of_unused_options(reading, f"{path}: ")
    return loaded


def load(
    path: PathLike,
    *,
    agvs: int | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    max_phases: int | None = None,
    travel: PathLike | None = None,
    stations: PathLike | None = None,
    products: PathLike | None = None,
    per: str | None = None,
    speed: float | str | None = None,
    handling: float | str | None = None,
    two_way: bool = False,
    availability: float | None = None,
    traffic_factor: float | None = None,
    efficiency: float | None = None,
    due: float | str | None = None,
    day: PathLike | None = None,
    capacity: int | None = None,
    load_time: float | str | None = None,
    unload_time: float | str | None = None,
    stop_time: float | str | None = None,
    round: str | Sequence[str] | Round | None = None,
    interval: float | str | None = None,
    traffic: bool | None = None,
    spacing: float | str | None = None,
    idle: str | None = None,
    sheet: str | None = None,
    travel_sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Scenario:
    """Read a scenario, a station table, a from-to chart, a routing sheet or a log of orders.

    Options replace the file's values.

    Args:
        path: The file.
        agvs: The fleet size.
        time_unit: The unit of bare times.
        encoding: Of files that are not Unicode, such as "cp1251".
        max_phases: The most phases to fit a time with.
        travel: A floor plan, or a table of distances or times.
        stations: A machine list.
        products: A routing sheet.
        per: The period that a table's loads are counted over, or the span of a log, such as "8 h".
        speed: Of the AGVs, such as "50 m/min".
        handling: Loading plus unloading, such as "1 min".
        two_way: Whether a missing trip is the same as its reverse.
        availability: The share of time that an AGV can work. Every AGV time is divided by it.
        traffic_factor: The share of their pace that congestion leaves the AGVs. It divides their times too.
        efficiency: The share that all other losses leave. So does this.
        due: How soon a load must be delivered after it is ready, such as "15 min".
        day: A table of the demand in each hour.
        capacity: The loads that an AGV or a train holds.
        load_time: For each load, such as "20 s". With `unload_time`, it takes the place of `handling`.
        unload_time: For each load.
        stop_time: For each stop, however many loads.
        round: The stops that every AGV drives, as a list or as "Store,Line 1,Line 2", or else "shortest" or a
            `Round`. With "none", the AGVs are dispatched freely.
        interval: The round's timetable, such as "20 min".
        traffic: Whether AGVs get in each other's way on the floor plan. By default, as the file says.
        spacing: With traffic, longer edges are split evenly, such as "3 m".
        idle: The place that an AGV with no order drives to, or "stay".
        sheet: The sheet of a workbook that holds the loads.
        travel_sheet: The sheet that holds the trips.
        columns: The header that has each role, such as {"loads": "Trips"}.

    Returns:
        The plant, checked.

    Raises:
        InputError: A file or an option is wrong. The message lists the faults, each with its remedy.
        LimitError: A file or the plant is past a stated limit.

    Example:
        >>> lpagv.load("scenarios/stations.csv", agvs=3).names
        ('Lathe', 'Mill', 'Grinder')
    """
    return load_plant(
        path,
        agvs=agvs,
        time_unit=time_unit,
        encoding=encoding,
        max_phases=max_phases,
        travel=travel,
        stations=stations,
        products=products,
        per=per,
        speed=speed,
        handling=handling,
        two_way=two_way,
        availability=availability,
        traffic_factor=traffic_factor,
        efficiency=efficiency,
        due=due,
        day=day,
        capacity=capacity,
        load_time=load_time,
        unload_time=unload_time,
        stop_time=stop_time,
        round=round,
        interval=interval,
        traffic=traffic,
        spacing=spacing,
        idle=idle,
        sheet=sheet,
        travel_sheet=travel_sheet,
        columns=columns,
    ).scenario
