"""The keys of a scenario, where a table stands in its place: its settings, and its own name for all that it holds."""

from pathlib import Path

from lpagv.errors import warn
from lpagv.readers.charts.quantity import stated
from lpagv.readers.choices import Choices
from lpagv.readers.demand.day import has_day
from lpagv.readers.keys import Record
from lpagv.readers.linking.book import Book, book_in
from lpagv.readers.linking.not_found import check_choices
from lpagv.readers.linking.settings import settings_in
from lpagv.readers.options import files_in_options
from lpagv.readers.reading import Reading
from lpagv.readers.stations.routing import has_demand
from lpagv.readers.stations.table import has_star_columns
from lpagv.readers.tables import ENDINGS
from lpagv.readers.tables.cells import is_plain_number
from lpagv.readers.tables.filters import on_chosen_sheets


def _routing_files(book: Book, other: Path) -> Record:
    """The keys products and demand. Of the main file and --products, either may hold the one or the other."""
    own, others = book.tables, book_in(other, book.reading).tables
    if own["products"] and others["demand"] and not others["products"]:
        return {"products": book.path, "demand": other}
    if own["demand"] and not (
        own["products"] and (others["demand"] or any(map(has_demand, others["products"])))
    ):
        return {"products": other, "demand": book.path}
    return {"products": other}


def _key_of_loads(book: Book, document: Record) -> str:
    has_other_trips = book.reading.options.travel or "file" in document.get("travel", {})
    key = book.key_of_loads(has_other_trips=bool(has_other_trips))
    if key == "orders" and "stations" in document and book.log_counts_loads:
        warn(f"{book.path}: machines make their own loads ready, so its loads are added up to a chart.")
        return "flows"
    return key


def _has_no_units(book: Book, document: Record) -> bool:
    """Whether a log of plain numbers comes with trips of plain numbers, and with nothing else."""
    options = book.reading.options
    others = [*options.keys.values(), *document.get("travel", {}).values(), book.reading.given("per")]
    if document.keys() - {"orders", "agvs", "travel"} or any(isinstance(value, str) for value in others):
        return False
    trips = Path(options.travel or book.path)
    has_table = trips.suffix.lower() in ENDINGS and (options.travel or book.charts)
    if "orders" not in document or not has_table or not book.orders()[0].is_bare:
        return False
    chart = book_in(trips, book.reading).trips()
    cells = (entry.cell for entry in chart.entries)
    return not stated(chart.heading, chart.table.captions).unit and all(map(is_plain_number, cells))


def _with_flows(book: Book, document: Record) -> Record:
    file, options = book.path, book.reading.options
    if not all(has_star_columns(table.headings, least=3) for table in book.tables["stations"]):
        document["stations"] = file
    document |= files_in_options(options)
    if options.products:
        document |= _routing_files(book, Path(options.products))
    elif "orders" not in document:
        document[_key_of_loads(book, document)] = file
    if "time_unit" not in document and "format" not in document and not _has_no_units(book, document):
        book.reading.time_unit = "min"
    has_own_trips = book.charts or book.tables["lanes"]
    document.setdefault("travel", {}).setdefault(
        "file", file if has_own_trips else document.get("orders", file)
    )
    return document


def table_document(reading: Reading) -> Record:
    file, options = reading.path, reading.options
    book = book_in(file, reading)
    settings = on_chosen_sheets(book.tables["settings"], "settings")
    document = settings_in(settings) if settings else {}
    reading.begin(document)
    if reading.keys != Choices():  # which may tell the tables apart
        book = reading.books[file] = Book(file, reading, book.sheets)
    travel = options.travel and Path(options.travel)
    check_choices(reading, [file, document.get("orders"), *files_in_options(options).values()], travel)
    if has_day(book.sheets):
        document["day"] = document.get("day", {}) | {"file": file}
    if book.tables["places"]:
        document["places"] = file
    if not book.star:
        return _with_flows(book, document)
    if unused := document.pop("travel", None):
        warn(
            f"{file}: a star has its trips in its stations, so these settings are not read: {', '.join(unused)}."
        )
    return document | {"stations": file} | files_in_options(options)
