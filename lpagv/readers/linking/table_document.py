"""The keys of a scenario, where a table stands in its place."""

import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from lpagv.errors import InputError, shown, warn
from lpagv.plant.fields import MAX_CAPACITY
from lpagv.plant.scenario import KEYS, TABLES
from lpagv.plant.schema import SWITCH, Form, Key, keys_of
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.demand.day import has_day
from lpagv.readers.keys import PLAIN_FORMS, Record
from lpagv.readers.linking.book import Book, star_table
from lpagv.readers.linking.linked import Linker
from lpagv.readers.options import Reading, files_in_options, stops_in
from lpagv.readers.stations.table import REQUIRED, has_star_columns, read_stations
from lpagv.readers.tables.cells import Notation, cell_name, is_blank, name_in
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import HEADER_ROWS, SheetTable
from lpagv.readers.tables.sources import note_source

# By its row's name: a setting's table in a scenario, and its key there.
_SETTINGS = {
    ("round" if name == "stops" else name.replace("_", "")): (table, key)
    for table in ("", "travel", "round", "traffic")
    for name, key in keys_of(TABLES[table]).items()
    if key.form in PLAIN_FORMS and not key.is_fixed
} | {"name": ("", KEYS["name"]), "traffic": ("", Key(SWITCH, "", name="traffic"))}
_SWITCH = dict.fromkeys(("yes", "true", "on", "1"), True) | dict.fromkeys(("no", "false", "off", "0"), False)
_WORDS_FOR_LOADS = re.compile(
    r"(?:loads?|pallets?|carts?|trolleys?|trailers?|totes?|boxes|bins?|pcs|units?)?"
)


def _loads_held(cell: object, heading: Heading, notation: Notation) -> float | None:
    """None for a capacity that is no count of loads, such as a payload in kg."""
    with suppress(InputError):
        number, unit = notation.split(cell)
        if _WORDS_FOR_LOADS.fullmatch((unit or heading.note or "").casefold()) and number <= MAX_CAPACITY:
            return number
    return None


def _setting(key: Key, cell: object, heading: Heading, notation: Notation) -> object:
    if key.form in (Form.NAME, Form.PLACE):
        return name_in(cell)
    if key.name == "capacity":
        return _loads_held(cell, heading, notation)
    if key.form is Form.PLACES:
        return stops_in(name_in(cell))
    if key.form is Form.SWITCH:
        return _SWITCH.get(str(cell).strip().casefold().removesuffix(".0"))
    number, unit = notation.time(cell) if key.form is Form.TIME else notation.split(cell)
    unit = unit or heading.note
    if not unit and key.form in (Form.TIME, Form.SPEED, Form.RATE):
        raise InputError(f'{key.name} needs its unit, as in "50 m/min" or "1 min".')
    if unit == "%":
        return number / 100
    return f"{number!r} {unit}" if unit else number


def _settings(table: SheetTable, reading: Reading) -> Record:
    """A workbook's table of settings, as the keys of a scenario."""
    tables: dict[str, Record] = defaultdict(dict)
    first = next(n for n, heading in enumerate(table.headings) if heading.key)
    note_source(reading, "settings", table, {"setting": first, "value": first + 1})
    for row, cells in table.rows:
        heading, cell = Heading.of(cells[first]), cells[first + 1]
        if is_blank(cell):
            continue
        if heading.key not in _SETTINGS:
            warn(f"{table.place}row {row} ({shown(heading.text)}) is no setting, and is ignored.")
            continue
        within, key = _SETTINGS[heading.key]
        try:
            value = _setting(key, cell, heading, table.notation)
        except InputError as error:
            raise InputError(f"{table.place}{cell_name(row, first + 1)}: {error}") from None
        if value is None:
            wanted = "neither yes nor no" if key.form is Form.SWITCH else "no number of loads"
            warn(f"{table.place}row {row} ({shown(heading.text)}) is {wanted}, and is ignored.")
        else:
            tables[within][key.name] = value
    document = tables.pop("", {})
    if "round" in tables and "stops" not in tables["round"] and "round" not in reading.keys:
        warn(f"{table.place}its interval is ignored, since there is no round. Add one, or pass --round.")
        del tables["round"]
    if "traffic" in tables and not document.get(
        "traffic"
    ):  # alone, that row could mean the spacing of anything
        warn(f"{table.place}its spacing is ignored, since there is no row Traffic with yes.")
        del tables["traffic"]
    return document | tables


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


def _routing_files(linker: Linker, book: Book) -> Record:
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


def _star_document(linker: Linker, table: SheetTable) -> Record:
    reading = linker.reading
    stations, records = read_stations(table, reading, reading.time_unit)
    linker.time_unit = reading.time_unit or records.own_unit()
    records.settle(linker.time_unit)
    document: Record = {"stations": stations}
    if linker.time_unit:
        document["time_unit"] = linker.time_unit
    return document | files_in_options(reading)


def _check_has_trips(book: Book, loads: Chart | None) -> None:
    if not book.choices.travel_sheet and all(
        chart is loads or chart.kind == "loads" for chart in book.charts
    ):
        raise InputError(
            f"{book.path}: it has no distances or travel times. Name a table or a floor plan with --travel."
        )


def _has_log(book: Book, document: Record, reading: Reading) -> bool:
    """Machines make their own loads ready, so beside those, a log that counts its loads only adds up to a chart."""
    if "products" in document or not book.logs:
        return False
    if not book.is_mainly_a_log(has_other_trips=bool(reading.travel)):
        if (title := book.logs[0].table.sheet.title) and not reading.sheet:
            warn(f"{book.path}: its chart gives the loads. To replay its log, pass --sheet {shown(title)}.")
        return False
    if "stations" in document and all("loads" in log.by_role for log in book.logs):
        warn(
            f"{book.path}: with machines, its loads are added up to a chart, and its times are not replayed."
        )
        return False
    return True


def table_document(linker: Linker) -> Record:
    """A star's stations, or a document that names the file for all that it holds."""
    file, reading = linker.path, linker.reading
    linker.look_for_log_in(file)
    linker.check_choices([file, *files_in_options(reading).values()], reading.travel and Path(reading.travel))
    if table := star_table(linker.sheets(file), linker.choices):
        return _star_document(linker, table)
    book, linker.time_unit = linker.book(file), reading.time_unit or "min"
    document = _settings(table, reading) if (table := book.table("settings")) else {}
    document["time_unit"] = linker.time_unit
    if not all(has_star_columns(table.headings, least=3) for table in book.tables["stations"]):
        document["stations"] = file
    document |= files_in_options(reading) | _routing_files(linker, book)
    if has_day(book.sheets):
        document["day"] = file
    loads, is_log = None, _has_log(book, document, reading)
    if book.logs and not is_log:
        linker.look_for_log_in(None)
        book = linker.book(file)
    if is_log:
        document["orders"] = file
    elif "products" in document:
        if any(chart.kind == "loads" for chart in book.charts):
            warn(f"{file}: the products stand in place of its chart of loads, which is ignored.")
    elif loads := book.loads:
        document["flows"] = file
    else:
        raise _no_loads(book)
    if not reading.travel:
        _check_has_trips(book, loads)
        document.setdefault("travel", {})["file"] = file
    return document
