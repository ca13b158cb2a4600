"""Why a file lacks what it was named for, and the choices that name what is not there."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields
from lpagv.readers.charts import lists
from lpagv.readers.charts.bare_matrix import are_coordinates
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.charts.quantity import Rank, is_other_column
from lpagv.readers.demand import log_columns, mission_columns
from lpagv.readers.layouts import lane_rows
from lpagv.readers.linking.settings import is_settings
from lpagv.readers.reading import Reading
from lpagv.readers.stations import routing, table
from lpagv.readers.tables import ENDINGS, PLAN_ENDINGS
from lpagv.readers.tables.cells import cell_name, check_calculated, is_figure, is_word, text_of
from lpagv.readers.tables.files import check_sheets_exist, read_sheets
from lpagv.readers.tables.headings import Heading, columns_named
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet, SheetTable

if TYPE_CHECKING:
    from lpagv.readers.linking.book import Book

_ROLES = tuple(
    dict.fromkeys(
        (
            *lists.ROLES,
            *log_columns.ROLES,
            *mission_columns.ROLES,
            *routing.ROLES,
            *table.ROLES,
            *lane_rows.ROLES,
        )
    )
)
_MOST_HEADERS = 1000  # rows of a sheet that are searched for one


def _possible_headers(sheet: Sheet) -> list[list[Heading]]:
    """The first rows, and later ones that follow a gap or have no figures."""
    tops = (
        top
        for top, row in enumerate(sheet.rows[: HEADER_ROWS * _MOST_HEADERS])
        if row and (top < HEADER_ROWS or not sheet.rows[top - 1] or not any(map(is_figure, row)))
    )
    return [sheet.headings_at(top) for top in islice(tops, _MOST_HEADERS)]


def _likely_headers(sheets: Iterable[Sheet]) -> Iterator[str]:
    """To offer the user: of each sheet, the first row of several words. Settings have no columns to choose."""
    for sheet in sheets:
        rows = (top for top, row in enumerate(sheet.rows[:HEADER_ROWS]) if sum(map(is_word, row)) > 1)
        for top in islice(rows, 1):
            if not is_settings(headings := sheet.headings_at(top)) and sheet.rows[top + 1 : top + 2]:
                yield from (heading.text for heading in headings if heading.text)


def _check_headers_exist(reading: Reading, sheets: Sequence[Sheet]) -> None:
    wanted = [(header, "where") for header in reading.pairs("where")]
    wanted += [
        (header, f"columns.{role}")
        for role, headers in reading.pairs("columns").items()
        for header in headers
    ]
    rows = [headings for sheet in sheets for headings in _possible_headers(sheet)] if wanted else []
    for header, key in wanted if sheets else ():
        if not any(columns_named(headings, header) for headings in rows):
            files = " and ".join(dict.fromkeys(str(sheet.path) for sheet in sheets))
            known = list(dict.fromkeys(_likely_headers(sheets)))
            remedy = suggest("", map(shown, known)) if known else "Add a header row."
            purpose = key.replace("columns.", "the role ").replace("where", "--where")
            raise InputError(
                f"{files}: there is no column {shown(header)} for {purpose}. {remedy}", key, known
            )


def check_choices(reading: Reading, names: Iterable[object], travel: object) -> None:
    """Before all else, as a slip in a sheet's or a column's name causes other faults. Not all `names` are files."""
    for role in reading.pairs("columns").keys() - _ROLES:
        raise InputError(f"a column cannot have the role {shown(role)}. Choose from: {', '.join(_ROLES)}.")
    files = dict.fromkeys(reading.file(name) for name in names if isinstance(name, str | Path))
    sheets = [sheet for file in files for sheet in read_sheets(file, reading)]
    check_sheets_exist(sheets, reading.given("sheet"), "sheet")
    has_headers = reading.pairs("columns") or reading.pairs("where")
    if has_headers and isinstance(travel, str | Path) and (file := reading.file(travel)) not in files:
        if file.suffix.lower() in ENDINGS:
            sheets += read_sheets(file, reading)
        elif file.suffix.lower() not in PLAN_ENDINGS:
            return  # it may be a table, and hold the column
    _check_headers_exist(reading, sheets)


def _check_first_rows(book: "Book") -> None:
    """Where nothing is found, error values may be what hides it."""
    for sheet in book.sheets:
        for number, row in enumerate(sheet.rows[:HEADER_ROWS], 1):
            for column, cell in enumerate(row):
                with fields.located(f"{sheet.place}{cell_name(number, column)}: "):
                    check_calculated(cell)


def _no_ends(book: "Book", problem: str) -> InputError:
    """For a file in which no table is known."""
    _check_first_rows(book)
    headers = list(dict.fromkeys(_likely_headers(book.sheets)))
    if are_coordinates(headers):
        return InputError(
            f"{book.path}: it has coordinates, and those need lanes to give the trips. "
            "Name a table of lanes with --travel, and this one with --points."
        )
    hidden = [shown(sheet.title) for sheet in book.sheets if sheet.grid.is_hidden]
    message = f"{book.path}: {problem}" + (
        f" Hidden sheets, such as {hidden[0]}, are not read." if hidden else ""
    )
    if not headers or book.has_tables:
        return InputError(message)
    unnamed = [role for role in ("from", "to") if role not in book.reading.pairs("columns")]
    questions = [
        InputError(f"{book.path}: which column holds {shown(role)}?", f"columns.{role}", headers)
        for role in unnamed or ("from", "to")
    ]
    remedy = "Name the columns of the places, as in --column from=HEADER --column to=HEADER."
    return InputError(f"{message} {remedy} {suggest('', map(shown, headers))}").asking(questions)


def no_log(book: "Book") -> InputError:
    return _no_ends(
        book, "it has no log of orders. That has a row for each, with from, to and a time, and no rates."
    )


def no_trips(book: "Book", *, gives_loads: bool) -> InputError:
    if (titles := book.reading.given("travel_sheet")) and any(sheet.title for sheet in book.sheets):
        return InputError(
            f"{book.path}: the sheet {shown(titles[0])} has no distances or times. Choose another."
        )
    if gives_loads:
        return InputError(
            f"{book.path}: it has no distances or travel times. Name a table or a floor plan with --travel.",
            "travel",
        )
    problem = (
        "it has no distances or times"
        if book.charts or book.tables["list"]
        else "this is no floor plan that lpagv reads"
    )
    return _no_ends(
        book,
        f"{problem}. Give it LIF, an openTCS model, an Open-RMF or Nav2 graph, a matrix, or a table with the columns "
        "from, to, and time or distance, or name one as in --column distance=HEADER.",
    )


def _unused_figures(book: "Book", found: SheetTable) -> list[str]:
    charts = [chart for chart in book.charts if chart.table.rows is found.rows]
    taken = {number for chart in charts for number in (chart.column, *chart.columns.values())}
    return [
        heading.text
        for number, heading in enumerate(found.headings)
        if heading.text
        and number not in taken
        and any(text_of(cell)[:1].isdigit() for cell in found.sample(number))
    ]


def _figures_that_are_no_loads(book: "Book", charts: Sequence[Chart]) -> InputError | None:
    for chart in charts:
        if chart.rank == Rank.STRAY and chart.kind in ("loads", None):
            option = f"--column loads={shown(chart.name)}" if chart.name else "--sheet"
            return InputError(
                f"{book.path}: {chart.label} holds weights or costs, not loads. Give the loads that the AGVs "
                f"carry, or take it all the same with {option}.",
                *(("columns.loads", [chart.name]) if chart.name else ("sheet", [chart.table.sheet.title])),
            )
    for found in book.tables["list"]:
        if unused := _unused_figures(book, found):
            return InputError(
                f"{found.place}it has no loads: none of the columns {', '.join(map(shown, unused))} says that it "
                f'counts trips. Add one such as "Loads per hour", or choose one, as in '
                f"--column loads={shown(min(unused, key=is_other_column))}.",
                "columns.loads",
                unused,
            )
    return None


def no_loads(book: "Book", charts: Sequence[Chart], *, is_sheet_chosen: bool) -> InputError:
    """`charts` are those that could have held them."""
    if book.logs and not is_sheet_chosen:
        return InputError(
            f"{book.logs[0].table.place}this looks like a log, with a row for each order, and not a chart. Name it by "
            "orders, in place of flows. If a column holds loads that add up, pass --column loads=HEADER."
        )
    if error := _figures_that_are_no_loads(book, charts):
        return error
    if is_sheet_chosen:
        titles = list(
            dict.fromkeys(chart.table.sheet.title for chart in book.charts if chart.kind == "loads")
        )
        found = f"Loads are on {', '.join(map(shown, titles))}. " if titles else ""
        return InputError(
            f"{book.path}: the sheet {shown(book.reading.given('sheet')[0])} has no loads, routing or stations. "
            f"{found}A sheet of distances or times is chosen with --travel-sheet.",
            "sheet",
            titles,
        )
    whole_plant = f"the columns {', '.join(table.REQUIRED)}"
    if book.tables["lanes"]:
        return InputError(
            f'{book.path}: it has lanes, but no loads. Add a sheet with From, To and "Loads per hour", or name a chart '
            "of loads and pass this file as --travel."
        )
    if book.tables["demand"]:
        return InputError(
            f"{book.path}: it has demand, but no routes. Name the routing sheet with --products.", "products"
        )
    if book.charts or book.tables["stations"]:
        held, option = ("trips", "--travel") if book.charts else ("machines", "--stations")
        problem = (
            f"it has {held}, but no loads. Name a from-to chart of loads or a routing sheet, and pass this file as "
            f"{option}. A table that is a whole plant has {whole_plant}."
        )
    elif book.tables["list"] or book.tables["settings"]:
        problem = 'it has no loads. Add rows with From, To and a column such as "Loads per hour".'
    else:
        problem = (
            f"no header was found in the first {HEADER_ROWS} rows. It needs from, to and loads, or {whole_plant}: "
            "lpagv init writes a template."
        )
    return _no_ends(book, problem)
