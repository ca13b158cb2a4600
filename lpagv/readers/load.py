"""Opens a scenario of any supported kind."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lpagv.errors import InputError
from lpagv.files import PathLike
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.plant.schema import spelling_out
from lpagv.readers.document import is_study, scenario_from
from lpagv.readers.keys import TABLE_KEYS, Record
from lpagv.readers.options import OPTIONS, Reading, files_in_options, with_options
from lpagv.readers.tables import ENDINGS
from lpagv.readers.text import read_toml

if TYPE_CHECKING:
    from lpagv.plant.floor import FloorPlan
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
    document: Record, file: Path, reading: Reading, needs_fleet: bool, plan: "FloorPlan | None"
) -> Loaded:
    has_fleet = "agvs" in document
    if not has_fleet and not needs_fleet:
        document["agvs"] = 1
    elif not has_fleet and _is_table(file):
        raise InputError(f"{file}: a table has no fleet size. Pass it, such as --agvs 2, or ask lpagv size.")
    return Loaded(scenario_from(document, file, reading, plan), has_fleet, reading.sources)


def _read_with_tables(file: Path, document: Record | None, reading: Reading, needs_fleet: bool) -> Loaded:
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
    loaded = _with_fleet(document, file, reading, needs_fleet, linker.plan)
    keys.warn_unused(keys.followed(reading.sources), f"{file}: ", as_keys=True)
    reading.used |= options.followed(reading.sources)
    return loaded


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in ENDINGS


def read_plant(file: Path, reading: Reading, *, needs_fleet: bool = True) -> Loaded:
    """One `reading` may serve several plants. Call `warn_of_unused_options` after the last."""
    reading.sources = []
    document = None if _is_table(file) else _toml_document(read_toml(file, reading), file, reading)
    if document is None or _may_name_files(document) or _has_choices(reading):
        return _read_with_tables(file, document, reading, needs_fleet)
    return _with_fleet(document, file, reading, needs_fleet, None)


def warn_of_unused_options(reading: Reading, place: str) -> None:
    """Of those that no file that was read had a use for."""
    reading.warn_unused(place)
    if _has_choices(reading):
        from lpagv.readers.linking.choices import Choices

        Choices.of_options(reading).warn_unused(reading.used, place)


def load_plant(path: PathLike, *, needs_fleet: bool = True, **options: Any) -> Loaded:
    """`options` are those of `load`."""
    reading = Reading.of(**options)
    loaded = read_plant(Path(path), reading, needs_fleet=needs_fleet)
    warn_of_unused_options(reading, f"{path}: ")
    return loaded


@spelling_out(OPTIONS)
def load(path: PathLike, **options: Any) -> Scenario:
    """Read a scenario, a station table, a from-to chart, a routing sheet or a log of orders.

    Options replace the file's values.

    Args:
        path: The file.
        **options: As the commands have them.

    Returns:
        The plant, checked.

    Raises:
        InputError: A file or an option is wrong. The message lists the faults, each with its remedy.
        LimitError: A file or the plant is past a stated limit.

    Example:
        >>> lpagv.load("scenarios/stations.csv", agvs=3).names
        ('Lathe', 'Mill', 'Grinder')
    """
    return load_plant(path, **options).scenario
