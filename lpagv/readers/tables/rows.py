"""Delimited text as rows of cells, whatever the delimiter."""

import csv
import io
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from lpagv.errors import InputError

_SAMPLE_CHARACTERS = 200_000  # that the delimiter is told by
_HINT = re.compile(r'\A"?sep=([^\w"\n])"?[^\n]*\n')
_DELIMITERS = "\t;,|"
_FIGURE = re.compile(r"[-+]?[\d.,:/]*\d(?:[eE][-+]?\d+)?|-|NA|x|inf")
_SAMPLE_ROWS = 60
_FEWEST_SPACED_ROWS = 4
_TAB_SAMPLE = 2000  # characters


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _starts_with_a_letter(cell: str) -> bool:
    return bool(re.match(r"\s*[^\W\d]", cell))


def _score(rows: list[list[str]], delimiter: str) -> tuple[int, int] | None:
    """How many rows are as wide as a header, and that width. None where no row can be a header."""
    # Decimal commas can split every row alike, but they never split a header.
    headers = {len(row) for row in rows if sum(map(_starts_with_a_letter, row)) > 1}
    widths = Counter(len(row) for row in rows if len(row) > 1)
    has_corner = rows and len(rows[0]) > 1 and re.match(r"\s*([^\W\d]|$)", rows[0][0])
    if not headers and (delimiter != "," or has_corner):  # a matrix whose places are numbers
        headers = set(widths)
    return max(((widths[width], width) for width in headers), default=None)


def _are_figures_without_header(rows: list[list[str]]) -> bool:
    widths = [len(row) for row in rows if len(row) > 1]
    return max(widths, default=0) > 2 and 2 * len(widths) >= len(rows) > 1


def find_delimiter(text: str) -> str | None:
    """The delimiter that gives most rows the same number of cells, or None for a single column."""
    if declared := _HINT.match(text):
        return declared[1]
    splits = {}
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            rows = islice(_reader(text[:_SAMPLE_CHARACTERS], delimiter), _SAMPLE_ROWS)
            splits[delimiter] = list(filter(any, rows))
    scores = {delimiter: score for delimiter, rows in splits.items() if (score := _score(rows, delimiter))}
    most_rows, _ = max(scores.values(), default=(0, 0))
    if _spaced_rows(text) > 2 * most_rows:
        return " "
    if scores:
        return max(scores, key=scores.__getitem__)
    if _are_figures_without_header(splits.get(",", [])):
        return ","
    return None


def _spaced_rows(text: str) -> int:
    """How many of the first rows look like cells with spaces between them, if most do."""
    lines = [line.split() for line in text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_ROWS] if line.strip()]
    sizes = [len(words) for words in lines if len(words) > 1 and _FIGURE.fullmatch(words[-1])]
    is_table = max(sizes, default=0) > 2 or set(map(len, lines)) == {2}
    are_most = 2 * len(sizes) >= max(len(lines) - 2, _FEWEST_SPACED_ROWS)
    if is_table and are_most and "\t" not in text[:_TAB_SAMPLE].strip():
        return len(sizes)
    return 0


def _cell_pattern(lines: list[str]) -> re.Pattern[str]:
    """Where two spaces part the figures, one may stand within a name."""
    with_figures = [line for line in lines[:_SAMPLE_ROWS] if any(map(_FIGURE.fullmatch, line.split()[1:]))]
    if all("  " in line.strip() and not re.search(r"[\d-] [\d-]", line) for line in with_figures[1:]):
        return re.compile(r'"[^"]*"|\S+(?: \S+)*')
    return re.compile(r'"[^"]*"|\S+')


def _lined_up(lines: list[str], rows: list[list[re.Match[str]]], body: set[int]) -> dict[int, list[str]]:
    """The rows of figures and their headers, by number, with each cell in the column that it stands under."""
    lined = body | {number - 1 for number in body if number and len(rows[number - 1]) > 1}
    is_padded = len(lined) > 1 and any("  " in lines[number] for number in body)
    if not is_padded or not (starts := _column_starts([rows[number] for number in lined])):
        return {}
    placed = {number: [""] * len(starts) for number in lined}
    for number, cells in placed.items():
        for cell in rows[number]:
            cells[bisect(starts, cell.start()) - 1] = cell[0].strip('"')
    return placed


def _column_starts(rows: list[list[re.Match[str]]]) -> list[int]:
    """Of rows whose cells stand under one another. It is empty where they do not."""
    starts, edge = [], -1
    for start, end in sorted({cell.span() for row in rows for cell in row}):
        if start > edge:
            starts.append(start)
        edge = max(edge, end)
    is_clear = all(len({bisect(starts, cell.start()) for cell in row}) == len(row) for row in rows)
    return starts if is_clear and len(starts) <= max(map(len, rows)) + 2 else []


def _aligned(text: str) -> Iterator[list[str]]:
    """Cells with spaces between them. Where rows lack some, the others are placed by how they line up."""
    lines = text.split("\n")
    rows = list(map(list, map(_cell_pattern(lines).finditer, lines)))
    body = {number for number, row in enumerate(rows) if any(_FIGURE.fullmatch(cell[0]) for cell in row)}
    placed, sizes = _lined_up(lines, rows, body), [len(rows[number]) for number in sorted(body)]
    widest = max(sizes, default=0)
    is_upper_triangle = len(sizes) > 2 and sizes[-3:] == [sizes[-1] + 2, sizes[-1] + 1, sizes[-1]]
    for number, row in enumerate(rows):
        cells = [cell[0].strip('"') for cell in row]
        if number in placed:
            cells = placed[number]
        elif is_upper_triangle and number in body:
            first_figure = 0 if _FIGURE.fullmatch(cells[0]) else 1
            cells[first_figure:first_figure] = [""] * (widest - len(row))
        yield cells


def split_rows(text: str, delimiter: str | None) -> Iterator[list[Any]]:
    if delimiter == " ":
        yield from _aligned(text)
        return
    try:
        # Excel's own hint is not a row of the table, but it keeps its line number.
        yield from _reader(_HINT.sub("\n", text, count=1), delimiter or "\x1f")
    except csv.Error as error:
        raise InputError(f"this is not a valid table ({error}). Look for an unclosed quote.") from error
