"""How large a table may be. A file is measured before it is parsed, and again as its rows arrive."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from lpagv.errors import LimitError
from lpagv.readers.tables.cells import is_blank
from lpagv.readers.tables.rows import SAMPLE_CHARACTERS, find_delimiter

MOST_COLUMNS = 1000
MOST_SHEETS = 1000
_CELLS_PER_ROW = 50
_UNPACKED_PER_PACKED = 8
_BLANK = b' \t\r\n\0,;|"'  # all that a row of empty cells is made of
_ALL_BUT_SPACES_AS_X = bytes(code if code in b" \n" else ord("x") for code in range(256))

Cells = list[object]


class FileLimits(NamedTuple):
    rows: int
    megabytes: int
    trial_rows: int | None = None  # of each sheet, where only its first rows are to be read
    header_rows: int = 0  # which do not count

    @property
    def unpacked_megabytes(self) -> int:
        return _UNPACKED_PER_PACKED * self.megabytes

    def check_row(self, number: int) -> None:
        """`number` is that of a row that holds something."""
        if number > self.rows + self.header_rows:
            raise LimitError(
                f"row {number:,} is filled, and is past the limit of {self.rows:,} rows. Keep only what is needed."
            )

    def check_cells(self, columns: int, cells: int = 0) -> None:
        most_cells = _CELLS_PER_ROW * self.rows
        if columns > MOST_COLUMNS or cells > most_cells:
            raise LimitError(
                f"it is past the limit of {MOST_COLUMNS:,} columns or {most_cells:,} cells. Delete some."
            )


def check_sheet_count(count: int) -> None:
    if count > MOST_SHEETS:
        raise LimitError(f"it is past the limit of {MOST_SHEETS:,} sheets. Keep only what is needed.")


def _count_separators(line: bytes, delimiter: str) -> int:
    if delimiter == " ":  # a run of spaces is one separator
        return line.translate(_ALL_BUT_SPACES_AS_X).count(b"x ")
    return line.count(delimiter.encode())


def check_text_size(data: bytes, limits: FileLimits) -> None:
    """By counting bytes, which are the same for line ends and separators in all our encodings."""
    filled = data.rstrip(_BLANK)
    padding = b"\0" if b"\0" in data[:400] else b""  # of UTF-16, where the byte alone may be half a letter
    lines = 1 + (filled.count(b"\n" + padding) or filled.count(b"\r" + padding))
    limits.check_row(lines)
    sample = filled[:SAMPLE_CHARACTERS].replace(b"\0", b"").replace(b"\r", b"\n").decode("latin-1")
    delimiter = find_delimiter(sample)
    if delimiter is None or (lines > 1 and b"\n" not in filled):
        return
    limits.check_cells(0, lines + _count_separators(filled, delimiter))
    for line in io.BytesIO(filled):
        if len(line) > MOST_COLUMNS and _count_separators(line, delimiter) >= MOST_COLUMNS:
            start = line.rstrip(_BLANK)[: 1000 * MOST_COLUMNS]
            limits.check_cells(1 + _count_separators(re.sub(rb'"[^"]*"', b"x", start), delimiter))


@dataclass
class RowCollector:
    """Keeps the rows of one file's sheets, and counts their cells together."""

    limits: FileLimits
    cells: int = 0

    def collect(self, rows: Iterable[tuple[Cells, int]]) -> list[Cells]:
        """Each row comes with how often it is repeated. Blank rows at the end are left off."""
        kept: list[Cells] = []
        blank_rows = 0
        for row, repeats in islice(rows, self.limits.trial_rows):
            if all(map(is_blank, row)):
                blank_rows += repeats
                continue
            while len(row) > MOST_COLUMNS and is_blank(row[-1]):
                row.pop()
            self.cells += len(row) * repeats
            self.limits.check_row(len(kept) + blank_rows + repeats)
            self.limits.check_cells(len(row), self.cells)
            kept += [[]] * blank_rows + [row] * repeats
            blank_rows = 0
        return kept
