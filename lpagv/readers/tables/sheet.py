"""A sheet of cells, and the tables on it: each a header with rows under it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, islice, pairwise, takewhile, zip_longest
from pathlib import Path

from lpagv.errors import InputError, shown, warn
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import (
    Notation,
    cell_at,
    cell_name,
    column_letters,
    is_blank,
    is_figure,
    is_missing,
    is_unit,
    is_word,
    name_in,
    text_of,
    with_unit,
)
from lpagv.readers.tables.grid import Grid, Merge, NumberedRow, spread
from lpagv.readers.tables.headings import Heading, holds_units, stacked, with_roles, with_unit_below
from lpagv.readers.tables.periods import period_in
from lpagv.readers.tables.totals import totals

HEADER_ROWS = 50  # in which a header is looked for
SAMPLE_ROWS = 50  # that show what a column holds
_MOST_NOTES = 10
_UNIT_HEADERS = (
    "unit",
    "uom",
    "unitofmeasure",
    "timeunit",
    "distanceunit",
    "einheit",
    "単位",
    "per",
    "period",
)
_PAGE = re.compile(r"\b(?:page|seite)\b|ページ", re.IGNORECASE)


@dataclass(frozen=True)
class SheetTable:
    sheet: "Sheet"
    header_row: int | None
    headings: list[Heading]
    rows: list[NumberedRow]  # each with as many cells as there are headings; no blank rows
    captions: list[str]  # the text above the header, nearest first, and the sheet's title
    merged: dict[tuple[int, int], Merge] = field(default_factory=dict)  # by row and column
    once_used: list[Callable[[], None]] = field(default_factory=list)  # notes and questions wait until then
    totals: list[NumberedRow] = field(default_factory=list)  # that were taken out of the rows

    @property
    def place(self) -> str:
        return self.sheet.place

    @property
    def reading(self) -> Reading:
        return self.sheet.reading

    @cached_property
    def notation(self) -> Notation:
        cells = chain.from_iterable(cells for _, cells in self.rows)
        return Notation.of(cells, self.sheet.delimiter, self._has_decimal_point)

    def _has_decimal_point(self, digits: str) -> bool:
        """For a number such as 1.200, where the table does not show what its mark is."""
        if mark := self.reading.choice("decimal"):
            return bool(mark == "point")
        small, large = float(digits.replace(",", ".")), re.sub("[.,]", "", digits)
        doubt = InputError(
            f"{shown(digits)} is ambiguous: it may mean {small:g} or {large}. Write one of those, or pass "
            "--decimal point or --decimal comma.",
            "decimal",
            ("point", "comma"),
        )
        if "," in digits or self.sheet.delimiter == ";" or not self.reading.is_old:
            raise doubt
        self.reading.ask(
            str(doubt), "decimal", old=f"{self.sheet.path.name} has decimal points", old_answer="point"
        )
        return True

    def remark(self, text: str) -> None:
        self.once_used.append(partial(self.reading.note, f"{self.place}{text}"))

    def leave_out(self, column: int) -> None:
        """Figures of a machine may be about what lpagv does not model, such as set-up times."""
        text = self.headings[column].text
        message = f"{self.place}the column {shown(text) if text else column_letters(column)} is not read."
        has_figures = any(map(is_figure, self.sample(column)))
        self.once_used.append(partial(warn if has_figures else self.reading.note, message))

    def doubt(self, text: str, key: str, choices: Iterable[str] = (), *, old: str) -> None:
        self.once_used.append(partial(self.reading.ask, f"{self.place}{text}", key, choices, old=old))

    def name_at(self, row: int, column: int, cell: object) -> str:
        try:
            return name_in(cell)
        except InputError as error:
            raise InputError(f"{self.place}{cell_name(row, column)}: {error}") from None

    def sample(self, column: int) -> list[object]:
        """The first cells of a column that hold something."""
        return [cells[column] for _, cells in self.rows[:SAMPLE_ROWS] if not is_missing(cells[column])]

    def with_merges_filled(self) -> "SheetTable":
        headed = [column for column, heading in enumerate(self.headings) if heading.text]
        return replace(self, merged=spread(self.rows, self.sheet.grid.merges, headed))

    def with_totals_as_rows(self, column: int) -> "SheetTable":
        """Those with something in this column, where a total has nothing. They only bear a total's name."""
        rows = self.rows + [(number, cells) for number, cells in self.totals if not is_blank(cells[column])]
        return replace(self, rows=sorted(rows, key=lambda row: row[0]), once_used=[])

    def distinct_rows(self, columns: Iterable[int]) -> list[NumberedRow]:
        """Without the rows that, in these columns, only continue the merged cells of the row above."""
        if not self.merged:
            return self.rows
        wanted = list(columns)

        def is_continued(row: int, cells: list[object]) -> bool:
            merges = [self.merged.get((row, column)) for column in wanted if not is_blank(cells[column])]
            return bool(merges) and all(merge and merge.top < row for merge in merges)

        return [(row, cells) for row, cells in self.rows if not is_continued(row, cells)]


def two_columns(table: SheetTable, role: str, headers: Sequence[str]) -> InputError:
    if len(set(headers)) == 1:
        return InputError(f"{table.place}two columns hold {role}. Rename or delete one.")
    return InputError(
        f"{table.place}{'two' if len(headers) == 2 else 'several'} columns hold {shown(role)}: "
        f"{' and '.join(map(shown, headers))}. Choose one, as in --column {role}={shown(headers[0])}.",
        f"columns.{role}",
        headers,
    )


def _size(row: list[object]) -> int:
    return sum(not is_blank(cell) for cell in row)


def _words(row: list[object]) -> tuple[str, ...]:
    return tuple(text_of(cell) for cell in row if is_word(cell))


def _as_unit(text: str, heading: Heading) -> str:
    """Empty where it is none."""
    if heading.key not in ("per", "period"):
        return text if is_unit(text) else ""
    return f"per {text}" if not text[-1:].isdigit() and period_in(f"per {text}") else ""


def _join_unit_columns(table: SheetTable) -> None:
    """An ERP system exports a figure's unit in the column after it."""
    for column, heading in enumerate(table.headings):
        if not column or heading.key not in _UNIT_HEADERS or heading.roles:
            continue
        rows = [cells for _, cells in table.rows if not is_missing(cells[column])]
        texts = {cell: _as_unit(text_of(cell), heading) for cell in {cells[column] for cells in rows}}
        if rows and all(texts.values()) and not any(is_word(cells[column - 1]) for cells in rows):
            for cells in rows:
                cells[column - 1], cells[column] = with_unit(cells[column - 1], texts[cells[column]]), None
            table.headings[column] = Heading.of("")


@dataclass(frozen=True)
class Sheet:
    reading: Reading
    path: Path
    rows: list[list[object]]
    grid: Grid  # the whole sheet, of which `rows` may be a part
    delimiter: str | None = None  # None in a workbook
    first: int = 0  # how many rows are above these

    @property
    def title(self) -> str:
        return self.grid.title

    @cached_property
    def place(self) -> str:
        """The start of a message about it."""
        return f"{self.path}: sheet {shown(self.title)}: " if self.delimiter is None else f"{self.path}: "

    def part(self, start: int, end: int | None, columns: slice | None = None) -> "Sheet":
        rows = self.rows[start:end]
        if columns:
            rows = [[None] * columns.start + row[columns] for row in rows]
        return replace(self, rows=rows, first=self.first + start)

    def _filled_merges(self, top: int) -> list[Merge]:
        """Those that begin in the row at `top`."""
        merges = self.grid.merges_by_top.get(self.first + top + 1, [])
        return [merge for merge in merges if not is_blank(cell_at(self.rows[top], merge.left))]

    def _has_two_header_rows(self, top: int) -> bool:
        return top + 1 < len(self.rows) and any(
            merge.bottom > merge.top for merge in self._filled_merges(top)
        )

    def _shares_heading(self, top: int, merge: Merge, column: int) -> bool:
        """Whether a column under a merged header has data of its own, and not just its neighbour's unit."""
        below = self.rows[top + 1 : top + 1 + SAMPLE_ROWS]
        if any(is_figure(cell_at(row, merge.left)) for row in below):
            return any(is_figure(cell_at(row, column)) for row in below)
        return any(is_word(cell_at(row, column)) or is_figure(cell_at(row, column)) for row in below)

    def headings_at(self, top: int, *, one_row: bool = False) -> list[Heading]:
        """The row at `top` as a header. Where some of its cells are merged downwards, the next row belongs to it."""
        headings = dict(enumerate(map(Heading.of, self.rows[top])))
        for merge in self._filled_merges(top - 1) if top and not one_row else []:
            if merge.bottom > merge.top:
                headings[merge.left] = Heading.of(self.rows[top - 1][merge.left])
        lower = self.rows[top + 1] if self._has_two_header_rows(top) and not one_row else []
        widest = max(map(len, self.rows[top : top + SAMPLE_ROWS]))
        groups: set[int] = set()
        for merge in self._filled_merges(top):
            for column in range(merge.left + 1, min(merge.right + 1, widest)):
                if not is_blank(cell_at(lower, column)) or self._shares_heading(top, merge, column):
                    headings[column] = headings[merge.left]
                    groups |= {merge.left, column}
        blank = Heading.of("")
        upper = [headings.get(column, blank) for column in range(max(headings, default=-1) + 1)]
        pairs = enumerate(zip_longest(upper, map(Heading.of, lower), fillvalue=blank))
        joined = [stacked(*pair, is_group=column in groups) for column, pair in pairs]
        return with_roles(joined, self.reading.pairs("columns"))

    def table(self, is_header: Callable[[list[Heading]], bool], *, log: bool = False) -> SheetTable | None:
        """The rows under the first row that passes for the header, which may have a title above it."""
        filled = (top for top, row in enumerate(self.rows) if _size(row))
        for top in islice(filled, HEADER_ROWS):
            if is_header(self.headings_at(top)):
                return self.under(top, log=log)
        return None

    def _continues(self, first_top: int, start: int, top: int) -> bool:
        """Whether the header at `top` only repeats the one at `first_top`, as on a new page.

        It starts another table if it has a new title, from row `start` on, and rows that were there already.
        """
        if self.rows[top] != self.rows[first_top]:
            return False
        above = self.rows[max(first_top - HEADER_ROWS, 0) : first_top]
        titles = [row for row in self.rows[start:top] if row and row not in above]
        if all(_PAGE.search(" ".join(_words(row))) for row in titles):
            return True
        earlier = {_words(row) for row in self.rows[first_top + 1 : start][:SAMPLE_ROWS] if _size(row) > 1}
        return not any(
            _words(row) in earlier for row in takewhile(bool, self.rows[top + 1 : top + SAMPLE_ROWS])
        )

    def side_by_side(self, is_header: Callable[[list[Heading]], bool]) -> list["Sheet"]:
        """Its parts, where several tables stand in the same rows with a blank column between them."""
        for top, row in enumerate(self.rows[:HEADER_ROWS]):
            blanks = [-1, *(column for column, cell in enumerate(row) if is_blank(cell)), len(row)]
            runs = [slice(left + 1, right) for left, right in pairwise(blanks) if right - left > 2]
            starts = [run.start for run in runs if len(runs) > 1 and is_header(self.headings_at(top)[run])]
            if len(starts) > 1:
                return [self.part(0, None, slice(*ends)) for ends in pairwise((0, *starts[1:], None))]
        return [self]

    def tables(self, is_header: Callable[[list[Heading]], bool]) -> Iterator[SheetTable]:
        """All that stand one above the other. After the first, each needs a blank row or a title above it."""
        found: list[tuple[int, int]] = []  # where the text above a header starts, and the header
        start, tried = 0, 0
        for top, row in enumerate(self.rows):
            if (len(row) < 2 or is_blank(row[0]) or is_blank(row[1])) and _size(row) < 2:  # quickly for most
                continue
            tried += 1
            is_due = (start < top and not any(map(is_figure, row))) if found else tried <= HEADER_ROWS
            if (
                is_due
                and not (found and self._continues(found[-1][1], start, top))
                and is_header(self.headings_at(top))
            ):
                found.append((start if found else 0, top))
            start = top + 1
        for (start, top), (end, _) in pairwise([*found, (len(self.rows), 0)]):
            yield self.part(start, end).under(top - start)

    def _body(
        self, start: int, header: list[list[object]], headings: list[Heading], *, log: bool
    ) -> list[NumberedRow]:
        """The rows from `start` on. A printed report has its `header` again on each page."""
        rows: list[NumberedRow] = []
        width = len(headings)
        named = 1 + max(column for column, heading in enumerate(headings) if heading.text)
        for number, row in enumerate(self.rows[start:], self.first + start + 1):
            if len(row) > width:
                spill = row[named:] if self.delimiter == "," else row[width:]
                if _size(spill) and (self.delimiter != " " or any(map(is_figure, row))):
                    raise InputError(
                        f"{self.place}row {number} has more cells than the header. "
                        "Put quotes around a name or a decimal comma that holds the separator."
                    )
            may_underline_header = not (rows or log) and _size(row) > 1
            if row not in header and not all(map(is_missing if may_underline_header else is_blank, row)):
                rows.append((number, (row + [None] * width)[:width]))
        return rows

    def under(self, top: int, *, log: bool = False, one_row: bool = False) -> SheetTable:
        """The table whose header is the row at `top`, without its totals."""
        headings = self.headings_at(top, one_row=one_row)
        start = top + (2 if self._has_two_header_rows(top) and not one_row else 1)
        if self.delimiter is None:  # a workbook's rows end where their last cell does
            headings += [Heading.of("")] * (max(map(len, self.rows[top:])) - len(headings))
        rows = self._body(start, self.rows[top:start], headings, log=log)
        # The value of the first setting may be a unit.
        has_settings = any(heading.key in ("setting", "parameter") for heading in headings)
        if rows and holds_units(rows[0][1]) and not has_settings:
            headings = list(map(with_unit_below, headings, rows.pop(0)[1]))
        above = [" ".join(str(c) for c in row if not is_blank(c)) for row in reversed(self.rows[:top])]
        table = SheetTable(
            self, self.first + top + 1, headings, rows, list(filter(None, (*above, self.title)))
        )
        # Before merged cells are filled in, which would put a place's name in front of "Subtotal".
        summing = totals([cells for _, cells in rows], table.notation, log=log)
        for position, label in islice(summing.items(), _MOST_NOTES):
            name = f" ({shown(label)})" if label else ""
            table.remark(f"row {rows[position][0]}{name} sums the others up, and is ignored.")
        table.totals.extend(rows[position] for position in summing)
        rows[:] = [row for position, row in enumerate(rows) if position not in summing]
        table = table.with_merges_filled()
        _join_unit_columns(table)
        return table
