"""Opens a scenario of any supported kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lpagv.errors import InputError, shown, warn
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.scenario import FACTORS, Scenario
from lpagv.plant.travel import TRAVEL_NUMBERS
from lpagv.readers.book import Book, star_table
from lpagv.readers.choices import Choices
from lpagv.readers.document import is_study, scenario_from
from lpagv.readers.linked import TABLE_KEYS, Linker
from lpagv.readers.options import Reading, warn_no_effect
from lpagv.readers.stations.columns import REQUIRED, is_star
from lpagv.readers.stations.table import read_stations
from lpagv.readers.tables.cells import cell_name, is_blank, name_in
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import ENDINGS, HEADER_ROWS, Table
from lpagv.readers.tables.sources import Source, note_source
from lpagv.readers.text import read_toml

_Document = dict[str, Any]
_SETTINGS = {key.replace("_", ""): key for key in ("name", "agvs", *FACTORS, *TRAVEL_NUMBERS)}


class Loaded(NamedTuple):
    scenario: Scenario
    has_fleet: bool  # if not, the scenario has 1 AGV in its place
    sources: list[Source]


def _files_in_options(reading: Reading) -> dict[str, Path]:
    named = {"stations": reading.stations, "products": reading.products}
    return {key: Path(name) for key, name in named.items() if name is not None}


def _settings(table: Table, reading: Reading) -> _Document:
    """A workbook's table of settings, as the keys of a scenario."""
    document: _Document = {}
    first = next(n for n, heading in enumerate(table.headings) if heading.key)
    note_source(reading, "settings", table, {"setting": first, "value": first + 1})
    for row, cells in table.rows:
        heading, cell = Heading.of(cells[first]), cells[first + 1]
        if is_blank(cell):
            continue
        if not (key := _SETTINGS.get(heading.key)):
            warn(f"{table.place}row {row} ({shown(heading.text)}) is no setting, and is ignored.")
            continue
        try:
            value: Any = name_in(cell)
            if key != "name":
                number, unit = (
                    table.notation.time(cell) if key == "handling_time" else table.notation.split(cell)
                )
                unit = unit or heading.note
                if not unit and key.endswith(("speed", "_time")):
                    raise InputError(f'{key} needs its unit, as in "50 m/min" or "1 min".')
                value = number / 100 if unit == "%" else f"{number!r} {unit}" if unit else number
        except InputError as error:
            raise InputError(f"{table.place}{cell_name(row, first + 1)}: {error}") from None
        (document.setdefault("travel", {}) if key in TRAVEL_NUMBERS else document)[key] = value
    return document


def _no_loads(book: Book) -> InputError:
    book.explain_missing_loads()
    whole_plant = f"the columns {', '.join(REQUIRED)}"
    if book.tables["demand"]:
        return InputError(
            f"{book.path}: it has demand, but no routes. Name the routing sheet with --products."
        )
    if book.charts or book.tables["stations"]:
        held, option = ("trips", "--travel") if book.charts else ("machines", "--stations")
        return InputError(
            f"{book.path}: it has {held}, but no loads. Name a from-to chart of loads or a routing sheet, and pass "
            f"this file as {option}. A table that is a whole plant has {whole_plant}."
        )
    hidden = [shown(sheet.title) for sheet in book.sheets if sheet.grid.is_hidden]
    skipped = f" Hidden sheets, such as {hidden[0]}, are not read." if hidden else ""
    return InputError(
        f"{book.path}: no header was found in the first {HEADER_ROWS} rows. It needs {whole_plant}, or from, to and "
        f"loads: lpagv init writes a template. Name other headers as in --column from=HEADER.{skipped}"
    )


def _routing_files(linker: Linker, book: Book) -> _Document:
    """The keys products and demand. Of the main file and --products, either may hold the one or the other."""
    file, named = book.path, linker.reading.products
    if not named:
        return {"products": file} if book.tables["products"] and not book.has_chosen_chart else {}
    other = Path(named)
    if (
        book.tables["products"]
        and linker.book(other).tables["demand"]
        and not linker.book(other).tables["products"]
    ):
        return {"products": file, "demand": other}
    if book.tables["demand"] and not (book.tables["products"] and linker.has_demand(other)):
        return {"products": other, "demand": file}
    return {"products": other}


def _table_document(linker: Linker) -> _Document:
    """A star's stations, or a document that names the file for all that it holds."""
    file, reading = linker.path, linker.reading
    linker.check_choices(
        [file, *_files_in_options(reading).values()], reading.travel and Path(reading.travel)
    )
    if table := star_table(linker.sheets(file), linker.choices):
        stations, records = read_stations(table, reading, reading.time_unit)
        linker.time_unit = reading.time_unit or records.own_unit()
        records.settle(linker.time_unit)
        unit = {"time_unit": linker.time_unit} if linker.time_unit else {}
        return {"stations": stations} | unit | _files_in_options(reading)
    book, linker.time_unit = linker.book(file), reading.time_unit or "min"
    document = _settings(table, reading) if (table := book.table("settings")) else {}
    document["time_unit"] = linker.time_unit
    if not all(is_star(table.headings, least=3) for table in book.tables["stations"]):
        document["stations"] = file
    document |= _files_in_options(reading) | _routing_files(linker, book)
    loads = None
    if "products" in document:
        if any(chart.kind == "loads" for chart in book.charts):
            warn(f"{file}: the products stand in place of its chart of loads, which is ignored.")
    elif loads := book.loads:
        document["flows"] = file
    else:
        raise _no_loads(book)
    if not reading.travel:
        if not linker.choices.travel_sheet and all(
            chart is loads or chart.kind == "loads" for chart in book.charts
        ):
            raise InputError(
                f"{file}: it has no distances or travel times. Name a table or a floor plan with --travel."
            )
        document.setdefault("travel", {})["file"] = file
    return document


def _toml_document(linker: Linker) -> _Document:
    file, reading = linker.path, linker.reading
    document = read_toml(file, reading)
    if is_study(document) and not {"stations", "flows", "products"} & set(document):
        raise InputError(f"{file}: this is a study, not a scenario. Run it with lpagv batch.")
    if unit := reading.time_unit:
        own = document.setdefault("time_unit", unit)
        if units.find_unit(str(own)) not in (unit, None):
            raise InputError(
                f"{file}: its time_unit is {own}, but --time-unit says {unit}. Drop one of them."
            )
    if "time_unit" in document:  # a wrong one is reported with the rest of the document
        linker.bare_unit = linker.time_unit = units.find_unit(str(document["time_unit"])) or "s"
    document |= _files_in_options(reading)
    if reading.products:
        document.pop("flows", None)
    return document


def _with_options(document: _Document, file: Path, reading: Reading) -> _Document:
    """The options take the place of the file's values."""
    factors = {key: getattr(reading, key) for key in FACTORS[:2]}
    document |= {key: value for key, value in factors.items() if value is not None}
    options = {key: getattr(reading, key) or None for key in ("travel", "speed", "handling", "two_way")}
    travel = document.get("travel", {})
    if not (document.get("flows") or document.get("products")):
        warn_no_effect("a star has its trips in delivery_time and return_time", f"{file}: ", **options)
    elif isinstance(travel, dict) and any(options.values()):
        if reading.travel:
            travel = {key: value for key, value in travel.items() if key not in ("times", "distances")}
            options["travel"] = Path(reading.travel)
        elif "times" in travel:
            warn_no_effect("the trips are times, not distances", f"{file}: ", speed=options.pop("speed"))
        keys = {"travel": "file", "handling": "handling_time"}
        document["travel"] = travel | {keys.get(key, key): value for key, value in options.items() if value}
    return document


def _choices_in_keys(document: _Document, file: Path) -> Choices:
    faults = fields.Faults()
    with faults.at(f"{file}: "):
        choices = Choices.of_keys(document)
    faults.raise_any()
    return choices


def _not_overruled(keys: Choices, reading: Reading, options: Choices) -> Choices:
    """An option replaces its key. And the sheet of a file goes when an option replaces that file."""
    return Choices(
        None if options.sheet or reading.products else keys.sheet,
        None if options.travel_sheet or reading.travel else keys.travel_sheet,
        {role: header for role, header in keys.columns.items() if role not in options.columns},
    )


def read_plant(file: Path, agvs: int | None, reading: Reading, *, needs_fleet: bool = True) -> Loaded:
    """One `reading` may serve several plants. Call `warn_of_unused_options` after the last."""
    reading.sources = []
    options, keys = Choices.of_options(reading), Choices()
    linker = Linker(file, reading, reading.time_unit, reading.time_unit, options)
    is_table = file.suffix.lower() in ENDINGS
    document = _with_options(_table_document(linker) if is_table else _toml_document(linker), file, reading)
    if not is_table:
        keys = _not_overruled(_choices_in_keys(document, file), reading, options)
        linker.choices, travel = options.over(keys), document.get("travel")
        linker.check_choices(
            map(document.get, TABLE_KEYS), travel.get("file") if isinstance(travel, dict) else None
        )
    document = linker.linked(document)
    if agvs is not None:
        document["agvs"] = agvs
    has_fleet = "agvs" in document
    if not has_fleet and not needs_fleet:
        document["agvs"] = 1
    elif not has_fleet and is_table:
        raise InputError(f"{file}: a table has no fleet size. Pass it, such as --agvs 2, or ask lpagv size.")
    scenario = scenario_from(document, file, reading, linker.positions)
    keys.warn_unused(keys.followed(reading.sources), f"{file}: ", as_keys=True)
    reading.used |= options.followed(reading.sources)
    return Loaded(scenario, has_fleet, reading.sources)


def warn_of_unused_options(reading: Reading, place: str) -> None:
    reading.warn_unused(place)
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
    sheet: str | None = None,
    travel_sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Scenario:
    """Read a scenario, a station table, a from-to chart or a routing sheet. Options replace the file's values.

    Args:
        path: The file.
        agvs: The fleet size.
        time_unit: The unit of bare times.
        encoding: Of files that are not Unicode, such as "cp1251".
        max_phases: The most phases to fit a time with.
        travel: A floor plan, or a table of distances or times.
        stations, products: A machine list and a routing sheet.
        per: The period that a table's loads are counted over, such as "8 h".
        speed, handling: Such as "50 m/min", and "1 min" for loading plus unloading.
        two_way: Whether a missing trip is the same as its reverse.
        availability, traffic_factor: In (0, 1]. Every AGV time is divided by their product.
        sheet, travel_sheet: The sheets of a workbook that hold the loads and the trips.
        columns: The header that has each role, such as {"loads": "Trips"}.

    Returns:
        The plant, checked.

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
        sheet=sheet,
        travel_sheet=travel_sheet,
        columns=columns,
    ).scenario
