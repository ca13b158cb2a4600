"""A CSV file or a workbook as sheets of cells, and a sheet as a header with rows under it."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from lpagv.errors import InputError, LimitError, LpagvError, shown, warn
from lpagv.plant import units
from lpagv.readers.cells import Notation
from lpagv.readers.rows import find_delimiter, split_rows
from lpagv.readers.text import MEGABYTE, decode, read_bytes

ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
MOST_COLUMNS = 1000
HEADER_ROWS = 50  # in which a header is looked for
_MOST_SHEETS = 100
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|average|mean|合計|平均):?", re.IGNORECASE)


class Limits(NamedTuple):
    rows: int
    megabytes: int


class Heading(NamedTuple):
    """A header cell such as "Processing time (s)": its words joined as a key, and its note."""

    text: str
    key: str
    note: str

    @classmethod
    def of(cls, cell: object) -> "Heading":
        text = " ".join(unicodedata.normalize("NFKC", "" if cell is None else str(cell))[:300].split())
        name, note = text, ""
        if split := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]\W*", text):
            name, note = split[1], split[2].strip()
        elif (
            split := re.fullmatch(r"(.+?)(?: in |_in_|[ _/,-]+)((?:per[ _]|/ ?)?[^\W_]+)", text)
        ) and units.find_unit(re.sub(r"^(per[ _]|/ ?)", "", split[2])):
            name, note = split[1], split[2].replace("_", " ")
        return cls(text, re.sub(r"[\W_]+", "", name.casefold()), note)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _holds_units(row: list[object]) -> bool:
    """Whether a row under the header only gives the columns' units."""
    texts = [str(cell).strip("()[] ") for cell in row if not is_blank(cell)]
    return any(map(units.find_unit, texts)) and not any(re.match(r"[\d.,]+$", text) for text in texts)


def cell_name(row: int, column: int) -> str:
    letters, column = "", column + 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return f"cell {letters}{row}"


@dataclass(frozen=True)
class Table:
    place: str  # the start of a message about it
    headings: list[Heading]
    rows: list[tuple[int, list[object]]]  # row number and cells, as many as headings; no blank rows
    delimiter: str | None

    @cached_property
    def notation(self) -> Notation:
        return Notation.of((cell for _, cells in self.rows for cell in cells), self.delimiter)


@dataclass(frozen=True)
class Sheet:
    place: str
    rows: list[list[object]]
    delimiter: str | None = None

    def table(self, is_header: Callable[[list[Heading]], bool]) -> Table | None:
        """The rows under the first row that passes for the header, which may have a title above it."""
        for number, row in enumerate(self.rows[:HEADER_ROWS], 1):
            if any(not is_blank(cell) for cell in row) and is_header(headings := list(map(Heading.of, row))):
                return self._under(number, headings)
        return None

    def _under(self, number: int, headings: list[Heading]) -> Table:
        header, rows = self.rows[number - 1], []
        body = self.rows[number:]
        if self.delimiter is None:  # a workbook's rows end where their last cell does
            headings += [Heading.of("")] * (max(map(len, body), default=0) - len(headings))
        named = 1 + max(column for column, heading in enumerate(headings) if heading.text)
        for own, row in enumerate(body, number + 1):
            spill = row[named:] if self.delimiter == "," else row[len(headings) :]
            if len(row) > len(headings) and any(not is_blank(cell) for cell in spill):
                raise InputError(
                    f"{self.place}row {own} has more cells than the header. "
                    "Put quotes around a name or a decimal comma that holds the separator."
                )
            if row != header and any(not is_blank(cell) for cell in row):
                rows.append((own, (row + [None] * len(headings))[: len(headings)]))
        if rows and _holds_units(rows[0][1]):
            notes = [str(cell or "").strip("()[] ") for cell in rows.pop(0)[1]]
            headings = [
                old._replace(note=old.note or note) for old, note in zip(headings, notes, strict=True)
            ]
        for own, row in rows[-3:]:
            if _TOTAL.fullmatch(label := str(next(cell for cell in row if not is_blank(cell))).strip()):
                warn(f"{self.place}row {own} ({shown(label)}) sums the others up, and is ignored.")
                rows.remove((own, row))
        return Table(self.place, headings, rows, self.delimiter)


def _limited(rows: Iterable[Iterable[object]], path: Path, limits: Limits) -> list[list[object]]:
    kept, cells = [], 0
    for row in islice(rows, limits.rows + 1):
        kept.append(list(row))
        while len(kept[-1]) > MOST_COLUMNS and is_blank(kept[-1][-1]):
            kept[-1].pop()
        cells += len(kept[-1])
        if len(kept[-1]) > MOST_COLUMNS or cells > 50 * limits.rows:
            raise LimitError(
                f"{path}: it is past the limit of {MOST_COLUMNS:,} columns or {50 * limits.rows:,} cells. Delete some."
            )
    if len(kept) > limits.rows and any(not is_blank(cell) for row in kept[-HEADER_ROWS:] for cell in row):
        raise LimitError(f"{path}: it is past the limit of {limits.rows:,} rows. Keep only what is needed.")
    return kept


def _values(computed: Any, written: Any) -> Iterator[list[object]]:
    """A formula that was never calculated would look like a blank cell, so it stays as its text."""
    for sheet in (computed, written):
        sheet.reset_dimensions()  # some programs state a wrong size
    for values, formulas in zip(computed.iter_rows(), written.iter_rows(values_only=True), strict=True):
        yield [
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(values, formulas, strict=True)
        ]


def _workbook(data: bytes, path: Path, limits: Limits) -> list[Sheet]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > 8 * limits.megabytes * MEGABYTE
        ):
            raise LimitError(
                f"{path}: unpacked, it is past the limit of {8 * limits.megabytes} MB. Keep only the table."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag)
                for flag in (True, False)
            ]
            pairs = list(zip(*(book.worksheets[:_MOST_SHEETS] for book in books), strict=True))
            return [
                Sheet(f"{path}: sheet {shown(pair[0].title)}: ", _limited(_values(*pair), path, limits))
                for pair in pairs
                if pair[0].sheet_state == "visible"
            ]
    except LpagvError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own
        raise InputError(
            f"{path}: this is not a readable xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def sheets_in(data: bytes, path: Path, limits: Limits) -> list[Sheet]:
    if data.startswith(b"PK"):
        return _workbook(data, path, limits)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old or password-protected workbook. Save it as plain xlsx or CSV."
        )
    text = decode(data, path)
    delimiter = find_delimiter(text)
    return [Sheet(f"{path}: ", _limited(split_rows(text, path, delimiter), path, limits), delimiter or "")]


def read_sheets(path: Path, limits: Limits) -> list[Sheet]:
    return sheets_in(read_bytes(path, limits.megabytes * MEGABYTE), path, limits)
