"""Workbooks as grids of cells. In xlsx and xls a cell means what its number format shows."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import openpyxl
from openpyxl.packaging.relationship import get_dependents
from openpyxl.reader.workbook import WorkbookParser
from openpyxl.utils.datetime import MAC_EPOCH, to_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.cell_range import CellRange

from lpagv.errors import InputError, LimitError, LpagvError
from lpagv.readers.tables.cells import Uncalculated
from lpagv.readers.tables.grid import MOST_MEGABYTES, Cells, Grid, Merge, clear_covered, collected
from lpagv.readers.tables.number_formats import BUILT_IN, EPOCH, as_shown, is_calendar
from lpagv.readers.tables.outlines import ods_outlines, outline_xlsx
from lpagv.readers.text import MEGABYTE

_MOST_UNPACKED = 2 * MOST_MEGABYTES
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_LONG_SECONDS = re.compile(rb"(<v>(?:[-\d]+T)?\d\d:\d\d:|<v>PT[\dHM]*?)(\d+\.\d{4,})(?=[SZ]?</v>)")
_TO_RECALCULATE = re.compile(rb"""calcPr\b[^>]*(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))""")


def _shown(cell: Any, epoch: datetime.datetime) -> object:
    value = cell.value
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return unescape(value)
    number_format = BUILT_IN.get(cell.style_array.numFmtId) or cell.number_format or ""
    if isinstance(value, int | float):
        return as_shown(value, number_format, epoch)
    # openpyxl has made a date or a time of it, by rules that know fewer formats.
    if not is_calendar(number_format):
        return value
    reread = as_shown(to_excel(value, epoch), number_format, epoch)
    return value if isinstance(reread, datetime.date) and isinstance(value, datetime.date) else reread


def _with_formulas(results: Any, formulas: Any, *, stale: bool) -> Iterator[Cells]:
    """A formula with no result is stored as a blank or, in a `stale` book, as 0."""
    arrays: list[Any] = []  # only the first cell of an array formula holds it

    def value(cell: Any, source: Any) -> object:
        if source.data_type == "f":
            is_zero = not cell.value or cell.value in (datetime.time(), EPOCH)
            if (cell.value is None and cell.data_type == "n") or (stale and is_zero):
                if ref := getattr(source.value, "ref", None):
                    arrays.append(CellRange(ref))
                return Uncalculated(source.value if isinstance(source.value, str) else "=...")
        elif arrays and cell.value is not None and any(cell.coordinate in array for array in arrays):
            return Uncalculated("=...")
        return _shown(cell, results.parent.epoch)

    formulas.reset_dimensions()
    for row, (cells, sources) in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
        arrays[:] = [array for array in arrays if array.max_row >= row]
        yield [value(*pair) for pair in zip(cells, sources, strict=True)]


def _xlsx(data: bytes) -> list[Grid]:
    opened = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    book, archive = opened(io.BytesIO(data), data_only=True), zipfile.ZipFile(io.BytesIO(data))
    links = get_dependents(archive, "_rels/.rels")
    contents = next(link.target for link in links if link.Type.endswith("/officeDocument"))
    (parser := WorkbookParser(archive, contents, keep_links=False)).parse()
    parts = {sheet.name: link.target for sheet, link in parser.find_sheets()}
    is_stale = bool(_TO_RECALCULATE.search(archive.read(contents)))
    grids, formulas = [], None
    for sheet in book.worksheets:
        grids.append(grid := Grid(unescape(sheet.title), is_hidden=sheet.sheet_state != "visible"))
        if grid.is_hidden:
            continue
        sheet.reset_dimensions()  # some programs state a wrong size
        if outline_xlsx(archive.open(parts[sheet.title]), grid):
            formulas = formulas or opened(io.BytesIO(data))
            grid.rows = collected(_with_formulas(sheet, formulas[sheet.title], stale=is_stale))
        else:
            grid.rows = collected([_shown(cell, book.epoch) for cell in row] for row in sheet.iter_rows())
    return grids


def _xls(data: bytes) -> list[Grid]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value_of(cell: Any) -> object:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            key = book.xf_list[cell.xf_index].format_key
            number_format = BUILT_IN.get(key) or book.format_map[key].format_str or ""
            return as_shown(cell.value, number_format, MAC_EPOCH if book.datemode else EPOCH)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def grid_of(sheet: Any) -> Grid:
        return Grid(
            sheet.name,
            rows=collected(list(map(value_of, row)) for row in sheet.get_rows()),
            # xlrd counts rows from 0, and leaves a range's ends out.
            merges=[Merge(top + 1, left, end, right - 1) for top, end, left, right in sheet.merged_cells],
            hidden_rows={row + 1 for row, looks in sheet.rowinfo_map.items() if looks.hidden},
            hidden_columns={column for column, looks in sheet.colinfo_map.items() if looks.hidden},
        )

    return [
        Grid(sheet.name, is_hidden=True) if sheet.visibility else grid_of(sheet) for sheet in book.sheets()
    ]


def _ods(data: bytes, outlines: list[Grid]) -> list[Grid]:
    from python_calamine import CalamineWorkbook, CellError, SheetVisibleEnum

    book, by_title = CalamineWorkbook.from_filelike(io.BytesIO(data)), {grid.title: grid for grid in outlines}
    for about in book.sheets_metadata:
        grid = by_title[about.name]
        grid.is_hidden = about.visible != SheetVisibleEnum.Visible
        if not grid.is_hidden:
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
            rows = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
            grid.rows = collected([c.value if isinstance(c, CellError) else c for c in row] for row in rows)
    return [by_title[name] for name in book.sheet_names]


def _rounded_seconds(found: re.Match[bytes]) -> bytes:
    start, seconds = found[1], round(float(found[2]), 3)
    if clock := re.fullmatch(rb"<v>(\d\d):(\d\d):", start):
        return b"<v>PT%bH%bM%.3fS" % (clock[1], clock[2], seconds)
    return start + b"%06.3f" % (seconds if b"PT" in start else min(seconds, 59.999))


def _not_strict(archive: zipfile.ZipFile) -> bytes:
    """Strict Open XML has namespaces that openpyxl does not know, and times like 29.99999 s, which it misreads."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in archive.namelist():
            part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            target.writestr(name, _LONG_SECONDS.sub(_rounded_seconds, part))
    return copy.getvalue()


def _grids(data: bytes) -> list[Grid]:
    if not data.startswith(b"PK"):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED * MEGABYTE:
        raise LimitError(f"unpacked, it is past the limit of {_MOST_UNPACKED} MB. Save the table as CSV.")
    if archive.testzip():  # also where a part is larger than it states
        raise zipfile.BadZipFile
    if "content.xml" in archive.namelist():
        return _ods(data, list(ods_outlines(archive.open("content.xml"))))
    return _xlsx(_not_strict(archive) if _STRICT.search(archive.read("_rels/.rels")) else data)


def read_workbook(data: bytes) -> list[Grid]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            grids = _grids(data)
    except (LpagvError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and the libraries each have their own errors
        raise InputError(
            "this is not a readable workbook, or it has a password. Save it again as xlsx or CSV."
        ) from error
    for grid in grids:
        clear_covered(grid.rows, grid.merges)
    return grids
