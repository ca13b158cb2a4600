"""Opens a scenario of any supported kind."""

import gc
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lpagv.errors import InputError
from lpagv.files import PathLike
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.plant.schema import spelling_out
from lpagv.readers.absurd import absurd_distances, absurd_figure, unit_of_bare
from lpagv.readers.document import is_study, scenario_from
from lpagv.readers.keys import TABLE_KEYS, Record, refuse_plan
from lpagv.readers.options import OPTIONS, Options, files_in_options, with_options
from lpagv.readers.reading import Reading, warn_of_unused_options
from lpagv.readers.text import read_toml

if TYPE_CHECKING:
    from lpagv.plant.floor import FloorPlan
    from lpagv.readers.tables.sources import Citation


class Loaded(NamedTuple):
    """A plant, and what `check` tells of its reading."""

    scenario: Scenario
    has_fleet: bool  # if not, the scenario has 1 AGV in its place
    sources: "list[Citation]"
    notes: list[str]


def _absurd_figures(document: Record, reading: Reading) -> Iterator[tuple[InputError | None, str]]:
    """Each question that the typed figures may raise, with their documented unit in words."""
    travel, places = (
        table if isinstance(table := document.get(key), dict) else {} for key in ("travel", "places")
    )
    length = str(travel.get("distance_unit", "m"))
    if not reading.time_unit or not units.metres_in(length):
        return
    for table in (travel, *(place for place in places.values() if isinstance(place, dict))):
        for key, value in table.items():
            unit = unit_of_bare(key, length, reading.time_unit)
            yield absurd_figure(key, value, unit, f"{reading.path}: {key} ="), f"{key} is in {unit}"
    if isinstance(rows := travel.get("distances"), dict) and "distance_unit" not in travel:
        cells = (cell for row in rows.values() if isinstance(row, dict) for cell in row.values())
        metres = (cell for cell in cells if isinstance(cell, int | float) and abs(cell) < 1e300)
        yield absurd_distances(metres, f"{reading.path}: "), "the distances are in m"


def _toml_document(reading: Reading) -> Record:
    file, options = reading.path, reading.options
    refuse_plan(file)
    document = read_toml(file, options)
    if is_study(document) and not {"stations", "flows", "products", "orders"} & set(document):
        raise InputError(f"{file}: this is a study, not a scenario. Run it with lpagv batch.")
    reading.format = None  # a study's does not hold for its scenarios
    reading.begin(document)
    document |= files_in_options(options)
    if options.products:
        document = {key: value for key, value in document.items() if key not in ("flows", "orders")}
    return document


def _names_files(document: Record) -> bool:
    has_names = any(isinstance(document.get(key), str | Path) for key in TABLE_KEYS)
    return has_names or not {"travel", "demand", "orders"}.isdisjoint(document)


def _check_figures(document: Record, reading: Reading) -> None:
    for question, old in _absurd_figures(document, reading):
        if question:
            reading.put(question, old=old)


def _document(reading: Reading) -> tuple[Record, "FloorPlan | None"]:
    """With the options in place of its keys, and the tables in place of their names.

    The readers of tables take longer to import than a small plant takes to solve.
    """
    if reading.is_table:
        from lpagv.readers.linking.table_document import table_document

        document = table_document(reading)
    else:
        document = _toml_document(reading)
    document = with_options(document, reading.path, reading.options)
    _check_figures(document, reading)
    if not (_names_files(document) or reading.pairs("columns")):
        return document, None
    from lpagv.readers.linking.linked import linked

    return linked(document, reading)


@contextmanager
def without_collecting() -> Iterator[None]:
    """A long log makes millions of objects and no cycles. Scanning them again and again takes longer than reading."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_plant(reading: Reading, *, needs_fleet: bool = True) -> Loaded:
    """Its options may serve several plants. Call `warn_of_unused_options` after the last."""
    with without_collecting(), reading.asking():
        document, plan = _document(reading)
        if not (has_fleet := "agvs" in document) and needs_fleet and reading.is_table:
            reading.ask(
                f"{reading.path}: it has no fleet size. Pass it, such as --agvs 2, or ask lpagv size.", "agvs"
            )
            needs_fleet = False
        try:
            scenario = scenario_from(document if needs_fleet else {"agvs": 1} | document, reading, plan)
        finally:  # what a fault says is missing may be on one of them
            reading.name_unread_sheets()
    reading.warn_of_unused_keys()
    return Loaded(scenario, has_fleet, reading.sources, list(reading.notes))


def load_plant(
    path: PathLike, *, needs_fleet: bool = True, is_for_buying: bool = False, **options: Any
) -> Loaded:
    """`options` are those of `load`."""
    reading = Reading(Path(path), Options.of(**options), is_for_buying=is_for_buying)
    with closing(reading):
        loaded = read_plant(reading, needs_fleet=needs_fleet)
    warn_of_unused_options(reading.options, f"{path}: ")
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
        InputError: A file or an option is wrong, or leaves something open. The message lists the faults and
            `questions`, each with its remedy.
        LimitError: A file or the plant is past a stated limit.

    Example:
        >>> lpagv.load("scenarios/stations.csv", agvs=3).names
        ('Lathe', 'Mill', 'Grinder')
    """
    return load_plant(path, **options).scenario
