"""Finds matrices by their shape: those with names on one side only, with other names on each side, or with none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from lpagv.errors import shown
from lpagv.readers.charts.matrix import filled, label, names_a_chart, place_key
from lpagv.readers.charts.quantity import kind_of
from lpagv.readers.tables.cells import (
    cell_at,
    is_blank,
    is_figure,
    is_missing,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import Sheet, SheetTable

_Cells = Sequence[object]
_AXIS = re.compile(
    r"(?:(?:pos|coord|loc)\w* ?)?(?P<axis>[xy]|lat(?:itude)?|lon(?:g|gitude)?)(?: ?(?:pos|[ck]oord)\w*)?(?: \w+)?"
)


def are_coordinates(headers: Sequence[str]) -> bool:
    axes = (_AXIS.fullmatch(re.sub(r"[\W_]+", " ", text.casefold()).strip()) for text in headers)
    return {axis["axis"][:3] for axis in axes if axis} in ({"x", "y"}, {"lat", "lon"})


def _is_whole_square(rows: list[list[object]]) -> bool:
    width = max(len(filled(row)) for row in rows)
    return 1 < width <= sum(map(any, map(filled, rows)))


def _blocks(sheet: Sheet) -> Iterator[tuple[int, int, int]]:
    """Of each run of rows with figures: where the text above it starts, its first row, and its end."""
    start, top, end = 0, None, 0
    last: list[object] = ["end"]
    for number, row in enumerate([*sheet.rows, last]):
        cells = [row[column] for column in filled(row)]
        if any(map(is_figure, cells)) or (top is not None and any(map(is_missing, cells))):
            is_after_gap = number > end
            if top is not None and is_after_gap and len(cells) > 1 and _is_whole_square(sheet.rows[top:end]):
                yield start, top, end
                start, top = end, None
            if top is None:
                top = number
            end = number + 1
        elif cells and top is not None:
            yield start, top, end
            start, top = end, None


@dataclass(frozen=True)
class _Block:
    """A run of rows with figures, which may be a matrix."""

    sheet: Sheet
    numbers: list[int]  # of its rows of figures
    above: int | None  # the row that may be its header
    left: int  # its first column

    @classmethod
    def of(cls, sheet: Sheet, start: int, top: int, end: int) -> "_Block":
        rows = sheet.rows
        numbers = [number for number in range(top, end) if filled(rows[number])]
        if len(numbers) > 2 and [label(rows[top][column]) for column in filled(rows[top])] == [
            str(len(numbers) - 1)
        ]:
            numbers.pop(0)  # it only says how many places there are
        left = min(filled(rows[number])[0] for number in numbers)
        above = next(
            (number for number in reversed(range(start, top)) if len(filled(rows[number])) > 1), None
        )
        if _is_numbered_header(rows[numbers[0]], [rows[number] for number in numbers[1:]], left):
            above = numbers.pop(0)
        return cls(sheet, numbers, above, left)

    @cached_property
    def body(self) -> list[_Cells]:
        return [self.sheet.rows[number] for number in self.numbers]

    @property
    def header(self) -> _Cells:
        if self.above is None:
            return []
        return self.sheet.rows[self.above]

    def names_from(self, column: int) -> list[object]:
        return [cell for cell in self.header[column:] if not is_blank(cell)]

    @cached_property
    def labels(self) -> list[object]:
        """Down its side, if it has any."""
        if not _has_labels(self.body, self.left):
            return []
        return [row[self.left] for row in self.body]

    @cached_property
    def columns(self) -> range:
        """Those of its figures."""
        right = max(filled(row)[-1] for row in self.body) + 1
        if self.labels:
            return range(self.left + 1, right)
        if {len(row) for row in self.body} == {len(self.body)}:  # a blank diagonal hides its edges
            return range(len(self.body))
        return range(self.left, right)

    @property
    def is_square(self) -> bool:
        """With nothing on its diagonal."""
        diagonal = map(cell_at, self.body, self.columns)
        return len(self.body) == len(self.columns) > 1 and all(map(is_nothing, diagonal))

    @property
    def is_list(self) -> bool:
        """With one place to a row, such as "To, Loads per hour"."""
        names = self.names_from(self.left + 1)
        return (
            len(names) == 1
            and bool(kind_of([text_of(names[0])]))
            and not kind_of([text_of(self.header[self.left])])
        )

    @property
    def has_a_header_of_columns(self) -> bool:
        """Whether that says what the columns hold, and names no places. Only the corner can speak against that."""
        corner, names = (
            text_of(self.header[self.left] or ""),
            list(map(text_of, self.names_from(self.left + 1))),
        )
        if names_a_chart(corner):
            return False
        has_words = any(is_word(cell_at(self.body[0], column)) for column in self.columns)
        return has_words or are_coordinates(names) or any(kind_of([name]) for name in names)

    @property
    def has_names_on_both_sides(self) -> bool:
        names = self.names_from(self.left + 1)
        if len(names) < max(self.columns.stop - self.left - 1, 1):
            return False
        return bool(self.labels) or (is_word(self.header[self.left]) and is_figure(names[0]))


def _square_table(block: _Block, text_rows: range) -> SheetTable:
    """Its rows and its columns are the same places. Their names are put in a column after the figures."""
    sheet, first, size = block.sheet, block.columns.start, len(block.body)
    on_top, corner = block.names_from(first), None
    labels = block.labels or list(range(1, size + 1))
    if len(on_top) == size and first > block.left:
        corner = block.header[block.left]
    captions = list(text_rows)
    if len(on_top) == size and not any(map(is_word, block.labels)):
        labels, captions = on_top, [number for number in captions if number != block.above]
    texts = [_text(sheet.rows[number]) for number in reversed(captions)]
    rows = [
        (sheet.first + number + 1, [*(cell_at(row, column) for column in range(block.columns.stop)), name])
        for number, row, name in zip(block.numbers, block.body, labels, strict=True)
    ]
    header_row = None if block.above is None else sheet.first + block.above + 1
    headings = list(map(Heading.of, [None] * first + [*map(text_of, labels), corner]))
    return SheetTable(
        sheet, header_row, headings, rows, [*filter(None, texts), sheet.title]
    ).with_merges_filled()


def _text(row: _Cells) -> str:
    return " ".join(text_of(row[column]) for column in filled(row))


def _has_labels(body: list[_Cells], left: int) -> bool:
    """Words, or numbers that count up."""
    cells = [cell_at(row, left) for row in body]
    counts = ([str(first + n) for n in range(len(body))] for first in (0, 1))
    is_wide = max(filled(row)[-1] for row in body) - left >= len(body) > 1
    return all(map(is_word, cells)) or (is_wide and list(map(label, cells)) in counts)


def _is_numbered_header(row: _Cells, body: list[_Cells], left: int) -> bool:
    """Whether the first row of figures only numbers the columns."""
    if not body or not all(is_figure(row[n]) for n in filled(row)[1:]):
        return False
    if is_word(cell_at(row, left)) != is_word(cell_at(body[0], left)):
        return not is_missing(cell_at(body[0], left))
    width = max(filled(later)[-1] for later in body) + 1 - left - _has_labels(body, left)
    return len(filled(row)) >= width == len(body) and label(row[filled(row)[-1]]) in (
        str(width),
        str(width - 1),
    )


def _by_position(sheet: Sheet, start: int, top: int, end: int) -> tuple[SheetTable, int] | None:
    block = _Block.of(sheet, start, top, end)
    if block.is_list:
        return None
    if block.above is not None and block.has_names_on_both_sides:
        names = block.names_from(block.left + 1)
        shared = set(map(place_key, names)) & {place_key(row[block.left]) for row in block.body}
        if not shared and block.has_a_header_of_columns:
            return None
        if shared or not block.is_square:  # some places only send, or only receive
            return sheet.part(start, end).under(block.above - start, one_row=True), block.left
        sheet.reading.note(
            f"{sheet.place}its rows and its columns, from {shown(names[0])} on, are the same places."
        )
    if not block.is_square:
        return None
    return _square_table(block, range(start, top)), block.columns.stop


def unlabelled(sheet: Sheet) -> list[tuple[SheetTable, int]]:
    """Each with its column of names."""
    return [found for block in _blocks(sheet) if (found := _by_position(sheet, *block))]
