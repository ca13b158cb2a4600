"""Measures an ods file's sheets by their bytes, so that one past the limits is refused before it is parsed."""

import re
from collections.abc import Iterator
from itertools import chain

from lpagv.readers.tables.limits import FileLimits, check_sheet_count

_TABLE_PREFIX = re.compile(rb"""xmlns:([\w.-]+)=["']urn:oasis:names:tc:opendocument:xmlns:table:1\.0""")
_ROW_REPEATS = re.compile(rb"""number-rows-repeated=["'](\d{1,18})""")
_VALUE = b":value-type="


def check_size(chunks: Iterator[bytes], limits: FileLimits) -> int:
    """Returns the number of sheets.

    Blank rows and cells are repeated to a sheet's edges, so they count only where a value follows.
    """
    first = next(chunks)
    declared = _TABLE_PREFIX.search(first)
    prefix = declared[1] if declared else b"table"
    sheet_start, row_end = b"<%b:table " % prefix, b"</%b:table-row>" % prefix
    # A long run of cells that hold a value, or of blank ones that are followed by a value.
    long_run = re.compile(
        rb"""number-columns-repeated=["'](\d{2,18})(?:[^<>]*/>\s*<%b:table-cell)?[^<>]*%b"""
        % (prefix, _VALUE)
    )

    def rows_in(markup: bytes) -> int:
        repeats = _ROW_REPEATS.findall(markup) if b"number-rows-repeated" in markup else []  # to save time
        return markup.count(row_end) + sum(int(count) - 1 for count in repeats)

    sheets = rows = cells = 0
    for chunk in chain([first], chunks):
        for number, markup in enumerate(chunk.split(sheet_start)):
            if number:
                sheets, rows = sheets + 1, 0
                check_sheet_count(sheets)
            up_to_last_value, value, rest = markup.rpartition(_VALUE)
            rows += rows_in(up_to_last_value)
            if value:
                limits.check_row(rows + 1)
            rows += rows_in(rest)
        runs = list(map(int, long_run.findall(chunk))) if b"number-columns-repeated" in chunk else []
        cells += sum(runs)
        limits.check_cells(max(runs, default=0), cells)
    return sheets
