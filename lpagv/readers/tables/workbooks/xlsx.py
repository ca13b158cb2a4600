"""The sheets of an Office Open XML workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from lpagv.readers.tables.cells import Uncalculated
from lpagv.readers.tables.limits import Cells, FileLimits, RowCollector
from lpagv.readers.tables.workbooks.grid import Grid
from lpagv.readers.tables.workbooks.number_formats import BUILT_IN, EPOCH, as_shown, is_calendar
from lpagv.readers.tables.workbooks.xlsx_survey import survey_of, unescaped

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_LONG_SECONDS = re.compile(rb"(<v>(?:[-\d]+T)?\d\d:\d\d:|<v>PT[\dHM]*?)(\d+\.\d{4,})(?=[SZ]?</v>)")
_TO_RECALCULATE = re.compile(rb"""calcPr\b[^>]*(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))""")


def _rounded_seconds(found: re.Match[bytes]) -> bytes:
    """The library cuts 29.99999 s off after three digits, and misreads such a duration."""
    start, seconds = found[1], round(float(found[2]), 3)
    if clock := re.fullmatch(rb"<v>(\d\d):(\d\d):", start):
        return b"<v>PT%bH%bM%.3fS" % (clock[1], clock[2], seconds)
    return start + b"%06.3f" % (seconds if b"PT" in start else min(seconds, 59.999))


def _adapted(archive: zipfile.ZipFile) -> bytes:
    """A copy without what openpyxl misreads.

    It knows only the usual namespaces, and not those of Strict Open XML. And it deletes x005F_ from shared texts,
    after which the name _x000D_ cannot be told from a carriage return. It leaves x005f_ alone, which means the same.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            part = _LONG_SECONDS.sub(_rounded_seconds, part)
            target.writestr(name, part.replace(b"_x005F_", b"_x005f_"))
    return copy.getvalue()


def _shown(cell: Any, epoch: datetime.datetime) -> object:
    value = cell.value
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return unescaped(value)
    number_format = BUILT_IN.get(cell.style_array.numFmtId) or cell.number_format or ""
    if isinstance(value, int | float):
        return as_shown(value, number_format, epoch)
    # openpyxl has made a date or a time of it, by rules that know fewer formats.
    from openpyxl.utils.datetime import to_excel

    if not is_calendar(number_format):
        return value
    reread = as_shown(to_excel(value, epoch), number_format, epoch)
    return value if isinstance(reread, datetime.date) and isinstance(value, datetime.date) else reread


def _values(computed: Any, written: Any, *, stale: bool) -> Iterator[Cells]:
    """A formula with no result is stored as a blank or, in a `stale` book, as 0."""
    from openpyxl.worksheet.cell_range import CellRange

    for sheet in (computed, written):
        sheet.reset_dimensions()  # some programs state a wrong size
    arrays: list[Any] = []  # only the first cell of an array formula holds it

    def value(cell: Any, source: Any) -> object:
        if source.data_type == "f":
            if (cell.value is None and cell.data_type == "n") or (stale and _is_nothing(cell.value)):
                if ref := getattr(source.value, "ref", None):
                    arrays.append(CellRange(ref))
                return Uncalculated(source.value if isinstance(source.value, str) else "=...")
        elif arrays and cell.value is not None and any(cell.coordinate in array for array in arrays):
            return Uncalculated("=...")
        return _shown(cell, computed.parent.epoch)

    if written is computed:
        yield from ([_shown(cell, computed.parent.epoch) for cell in row] for row in computed.iter_rows())
        return
    for row, (cells, sources) in enumerate(zip(computed.iter_rows(), written.iter_rows(), strict=True), 1):
        arrays[:] = [array for array in arrays if array.max_row >= row]
        yield [value(*pair) for pair in zip(cells, sources, strict=True)]


def _is_nothing(value: object) -> bool:
    return not value or value in (datetime.time(), EPOCH)


def read_grids(archive: zipfile.ZipFile, data: bytes, limits: FileLimits) -> list[Grid]:
    survey = survey_of(archive, limits)

    import openpyxl

    if _STRICT.search(survey.workbook) or survey.has_escaped_underscores:
        data = _adapted(archive)

    def sheets(*, results: bool) -> dict[str, Any]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
        return {unescaped(sheet.title): sheet for sheet in book.worksheets}

    computed = sheets(results=True)
    written = sheets(results=False) if survey.has_formulas else computed
    collector, is_stale = RowCollector(limits), bool(_TO_RECALCULATE.search(survey.workbook))
    for grid in survey.grids:
        if not grid.is_hidden:
            rows = _values(computed[grid.title], written[grid.title], stale=is_stale)
            grid.rows = collector.collect((row, 1) for row in rows)
    return survey.grids
