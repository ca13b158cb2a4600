"""Finds the matrices on a sheet, wherever they stand and however they are labelled."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from lpagv.errors import shown, warn
from lpagv.readers.charts.quantity import kind_of
from lpagv.readers.tables.cells import (
    cell_at,
    folded,
    is_blank,
    is_figure,
    is_missing,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.headings import Heading, holds_units
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet, Table

_Row = Sequence[object]
_LOOK_AHEAD = 40  # rows that must bear a header out
_DIRECTION = re.compile(r"^(?:from|to|von|nach)[ :_]+(?=\S)", re.IGNORECASE)


def label(cell: object) -> str:
    return "" if is_blank(cell) else _DIRECTION.sub("", text_of(cell))


def _key(cell: object) -> str:
    return folded(label(cell))


def _filled(row: _Row) -> list[int]:
    return [column for column, cell in enumerate(row) if not is_blank(cell)]


def _with_corner(header: _Row, body: list[_Row]) -> list[object]:
    """A header that has no cell for the corner stands one column too far left."""
    first, *_, last = _filled(header)
    is_short = max(_filled(row)[-1] for row in body) > last or len(body[0]) == len(header) + 1
    if is_short and _key(header[first]) == _key(cell_at(body[0], first)):
        return [*header[:first], None, *header[first:]]
    return list(header)


def _label_columns(header: _Row, body: list[_Row]) -> list[int]:
    """The columns down which the header's names come again, with figures under those names."""
    keys, found = [_key(cell) for cell in header], []
    for column, corner in enumerate(header):
        if is_figure(corner):
            continue
        labels = [_key(cell_at(row, column)) for row in body]
        common = (set(labels) & set(keys)) - {"", keys[column]}
        common = {key for key in common if not is_missing(key)}
        if len(common) < 2:
            continue
        if is_figure(next(filter(None, labels))) and not any(map(is_figure, common)):
            continue  # those names belong to a matrix further down
        own = [row for row, key in zip(body, labels, strict=True) if key in common][: len(common)]
        cells = [cell_at(row, n) for row in own for n, key in enumerate(keys) if key in common]
        if 2 * sum(map(is_word, cells)) >= len(cells):
            continue
        if all(map(is_figure, common)):  # figures may come again by chance, but hardly in the same order
            first = [key for key in labels if is_figure(key)][: len(common)]
            order = list(dict.fromkeys(key for key in keys if key in common))
            if not is_word(corner) and (
                not is_blank(corner) or first != order or order != sorted(order, key=lambda k: (len(k), k))
            ):
                continue
        found.append(column)
    return found


def _end(rows: list[list[object]], top: int, header: _Row, column: int) -> int:
    """After the last row of the matrix whose header is at `top`."""
    names = {_key(cell) for cell in header} - {"", _key(header[column])}
    seen: set[str] = set()
    end, after_header = top + 1, False
    for number in range(top + 1, len(rows)):
        row = rows[number]
        key, rest = _key(cell_at(row, column)), [row[n] for n in _filled(row) if n != column]
        is_stranger = key not in names or sum(is_word(cell) and _key(cell) in names for cell in rest[:9]) > 1
        if is_stranger and len(rest) > 1 and (seen or not holds_units(row)):
            if row == rows[top]:  # again on a new page, or that of the next chart
                after_header = True
                continue
            if all(map(is_word, rest)) or (
                seen and [_key(c) for c in rest] == [k for k in map(_key, header) if k in names]
            ):
                break
        if after_header and key in seen:
            break
        if key in names or any(map(is_figure, rest)):
            seen.add(key)
            end, after_header = number + 1, False
    return end


def labelled(sheet: Sheet) -> tuple[list[tuple[Table, int]], Sheet]:
    """Each matrix with names along both sides, with its column of names. And the rest of the sheet."""
    rows, found, rest = list(sheet.rows), [], list(sheet.rows)
    start, tried, after_gap = 0, 0, True
    for top, row in enumerate(sheet.rows):
        if top < start or (tried > HEADER_ROWS and not after_gap and len(row) > 1 and all(row[:2])):
            continue
        size, was_after_gap = len(_filled(row)), after_gap
        after_gap, tried = size < 2, tried + bool(size)
        if size < 2 or (tried > HEADER_ROWS and (not was_after_gap or any(map(is_figure, row)))):
            continue
        body: list[_Row] = list(islice(filter(_filled, rows[top + 1 : top + 3 * _LOOK_AHEAD]), _LOOK_AHEAD))
        if not body or not (columns := _label_columns(header := _with_corner(row, body), body)):
            continue
        end = _end(rows, top, header, columns[0])
        rows[top] = header
        if all(len(_filled(own)) < 2 for own in rows[end:]):
            end = len(rows)  # with the notes under it
        first = top
        while first > start and not any(map(is_figure, rows[first - 1][1:])):
            first -= 1
        for column, edges in zip(columns, pairwise((0, *columns[1:], None)), strict=True):
            if len(_filled(header[slice(*edges)])) > 1:
                part = replace(sheet, rows=rows).part(first, end, slice(*edges) if len(columns) > 1 else None)
                found.append((part.under(top - first, one_row=True), column))
        rest[first:end] = [[]] * (end - first)
        start, tried = end, 0
    return found, replace(sheet, rows=rest)


def _blocks(sheet: Sheet) -> Iterator[tuple[int, int, int]]:
    """Of each run of rows with figures: where the text above it starts, its first row, and its end."""
    start, top, end = 0, None, 0
    last: list[object] = ["end"]
    for number, row in enumerate([*sheet.rows, last]):
        cells = [row[n] for n in _filled(row)]
        if any(map(is_figure, cells)) or (top is not None and any(map(is_missing, cells))):
            width = (
                max(len(_filled(own)) for own in sheet.rows[top:end])
                if top is not None and number > end
                else 0
            )
            if (
                top is not None
                and 1 < width <= sum(map(any, map(_filled, sheet.rows[top:end])))
                and len(cells) > 1
            ):
                yield start, top, end  # a blank row after a whole square
                start, top = end, None
            top, end = number if top is None else top, number + 1
        elif cells and top is not None:
            yield start, top, end
            start, top = end, None


def _has_labels(body: list[_Row], left: int) -> bool:
    """Words, or numbers that count up."""
    cells = [cell_at(row, left) for row in body]
    counts = ([str(first + n) for n in range(len(body))] for first in (0, 1))
    is_wide = max(_filled(row)[-1] for row in body) - left >= len(body) > 1
    return all(map(is_word, cells)) or (is_wide and list(map(label, cells)) in counts)


def _is_numbered_header(row: _Row, body: list[_Row], left: int) -> bool:
    """Whether the first row of figures only numbers the columns."""
    if not body or not all(is_figure(row[n]) for n in _filled(row)[1:]):
        return False
    if is_word(cell_at(row, left)) != is_word(cell_at(body[0], left)):
        return not is_missing(cell_at(body[0], left))
    width = max(_filled(own)[-1] for own in body) + 1 - left - _has_labels(body, left)
    return len(_filled(row)) >= width == len(body) and label(row[_filled(row)[-1]]) in (
        str(width),
        str(width - 1),
    )


def _by_position(sheet: Sheet, start: int, top: int, end: int) -> tuple[Table, int] | None:
    rows = sheet.rows
    numbers = [n for n in range(top, end) if _filled(rows[n])]
    if len(numbers) > 2 and [label(rows[top][n]) for n in _filled(rows[top])] == [str(len(numbers) - 1)]:
        numbers.pop(0)  # how many places there are
    left = min(_filled(rows[n])[0] for n in numbers)
    above = next((n for n in reversed(range(start, top)) if len(_filled(rows[n])) > 1), None)
    if _is_numbered_header(rows[numbers[0]], [rows[n] for n in numbers[1:]], left):
        above = numbers.pop(0)
    body: list[_Row] = [rows[n] for n in numbers]
    header = [] if above is None else rows[above]
    names = [cell for cell in header[left + 1 :] if not is_blank(cell)]
    if len(names) == 1 and kind_of([text_of(names[0])]) and not kind_of([text_of(header[left])]):
        return None  # a list with one place to a row, such as "To, Loads per hour"
    labels = [row[left] for row in body] if _has_labels(body, left) else []
    first, right = left + bool(labels), max(_filled(row)[-1] for row in body) + 1
    if not labels and {len(row) for row in body} == {len(body)}:  # a blank diagonal hides its edges
        first, right = 0, len(body)
    diagonal = (cell_at(row, first + i) for i, row in enumerate(body))
    is_square = len(body) == right - first > 1 and all(map(is_nothing, diagonal))
    if (
        above is not None
        and len(names) >= max(right - left - 1, 1)
        and (labels or (is_word(header[left]) and is_figure(names[0])))
    ):
        if not is_square or {*map(_key, names)} & {_key(row[left]) for row in body}:
            return sheet.part(start, end).under(
                above - start, one_row=True
            ), left  # some places only send, or only receive
        warn(
            f"{sheet.place}its rows and its columns, from {shown(names[0])} on, are taken as the same places."
        )
    if not is_square:
        return None
    on_top = [cell for cell in header[first:] if not is_blank(cell)]
    if len(on_top) == len(body) and not any(map(is_word, labels)):
        labels = on_top
    labels = labels or list(range(1, len(body) + 1))
    corner = header[left] if first > left and header and len(on_top) == len(body) else None
    texts = (
        " ".join(text_of(rows[n][c]) for c in _filled(rows[n]))
        for n in range(start, top)
        if n != above or labels is not on_top
    )
    table = Table(
        sheet,
        None if above is None else sheet.first + above + 1,
        list(map(Heading.of, [None] * first + [*map(text_of, labels), corner])),
        [
            (sheet.first + n + 1, [*(cell_at(row, column) for column in range(right)), name])
            for n, row, name in zip(numbers, body, labels, strict=True)
        ],
        [*filter(None, [*texts][::-1]), sheet.title],
    )
    return table.with_merges_filled(), right


def unlabelled(sheet: Sheet) -> list[tuple[Table, int]]:
    """Matrices with names on one side only, with other names on each side, or with none."""
    return [found for block in _blocks(sheet) if (found := _by_position(sheet, *block))]
