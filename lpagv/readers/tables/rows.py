"""Delimited text as rows of cells, whatever the delimiter."""

import csv
import io
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from lpagv.errors import InputError

SAMPLE_CHARACTERS = 200_000  # that the delimiter is told by
_HINT = re.compile(r'\A"?sep=([^\w"\n])"?[^\n]*\n')
_DELIMITERS = "\t;,|"
_FIGURE = re.compile(r"[-+]?[\d.,:/]*\d(?:[eE][-+]?\d+)?|-|NA|x|inf")


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def find_delimiter(text: str) -> str | None:
    """The delimiter that gives most rows the same number of cells, or None for a single column."""
    declared = _HINT.match(text)
    if declared:
        return declared[1]
    scores, plain = {}, None
    for delimiter in _DELIMITERS:
        try:
            rows = [row for row in islice(_reader(text[:SAMPLE_CHARACTERS], delimiter), 60) if any(row)]
        except csv.Error:
            continue
        # Decimal commas can split every row alike, but they never split a header.
        headers = {len(row) for row in rows if sum(bool(re.match(r"\s*[^\W\d]", cell)) for cell in row) > 1}
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if delimiter != "," or (rows and len(rows[0]) > 1 and re.match(r"\s*([^\W\d]|$)", rows[0][0])):
            headers = headers or set(widths)  # a matrix whose places are numbers
        if headers:
            scores[delimiter] = max((widths[width], width) for width in headers)
        if delimiter == "," and max(widths, default=0) > 2 and 2 * widths.total() >= len(rows) > 1:
            plain = ","  # figures with no header
    best = max(scores, key=scores.__getitem__, default=None)
    return " " if _spaced_rows(text) > 2 * (scores[best][0] if best else 0) else best or plain


def _spaced_rows(text: str) -> int:
    """How many of the first rows look like cells with spaces between them, if most do."""
    lines = [line.split() for line in text[:SAMPLE_CHARACTERS].split("\n")[:60] if line.strip()]
    sizes = [len(words) for words in lines if len(words) > 1 and _FIGURE.fullmatch(words[-1])]
    is_table = max(sizes, default=0) > 2 or set(map(len, lines)) == {2}
    return len(sizes) * (
        is_table and 2 * len(sizes) >= max(len(lines) - 2, 4) and "\t" not in text[:2000].strip()
    )


def _column_starts(rows: list[list[re.Match[str]]]) -> list[int]:
    """Of rows whose cells stand under one another. It is empty where they do not."""
    starts, edge = [], -1
    for start, end in sorted({cell.span() for row in rows for cell in row}):
        starts += [start] * (start > edge)
        edge = max(edge, end)
    is_clear = all(len({bisect(starts, cell.start()) for cell in row}) == len(row) for row in rows)
    return starts if is_clear and len(starts) <= max(map(len, rows)) + 2 else []


def _aligned(text: str) -> Iterator[list[str]]:
    """Cells with spaces between them. Where rows lack some, the others are placed by how they line up."""
    lines = text.split("\n")
    figures = [line for line in lines[:60] if any(map(_FIGURE.fullmatch, line.split()[1:]))]
    # Where two spaces part the figures, one may stand within a name.
    wide = all("  " in line.strip() and not re.search(r"[\d-] [\d-]", line) for line in figures[1:])
    pattern = re.compile(r'"[^"]*"|\S+(?: \S+)*' if wide else r'"[^"]*"|\S+')
    rows = [list(pattern.finditer(line)) for line in lines]
    body = {n for n, row in enumerate(rows) if any(_FIGURE.fullmatch(cell[0]) for cell in row)}
    lined = body | {n - 1 for n in body if n and len(rows[n - 1]) > 1}
    sizes = [len(rows[n]) for n in sorted(body)]
    is_padded = len(lined) > 1 and any("  " in lines[n] for n in body)
    starts = _column_starts([rows[n] for n in lined]) if is_padded else []
    most, falls = (
        max(sizes, default=0),
        len(sizes) > 2 and sizes[-3:] == [sizes[-1] + 2, sizes[-1] + 1, sizes[-1]],
    )
    for n, row in enumerate(rows):
        cells = [cell[0].strip('"') for cell in row]
        if starts and n in lined:
            placed = {bisect(starts, cell.start()) - 1: own for cell, own in zip(row, cells, strict=True)}
            cells = [placed.get(column, "") for column in range(len(starts))]
        elif falls and n in body:  # an upper triangle
            named = not _FIGURE.fullmatch(cells[0])
            cells[named:named] = [""] * (most - len(row))
        yield cells


def split_rows(text: str, path: Path, delimiter: str | None) -> Iterator[list[str]]:
    if delimiter == " ":
        yield from _aligned(text)
        return
    try:
        # Excel's own hint is not a row of the table, but it keeps its line number.
        yield from _reader(_HINT.sub("\n", text, count=1), delimiter or "\x1f")
    except csv.Error as error:
        raise InputError(
            f"{path}: this is not a valid table ({error}). Look for an unclosed quote."
        ) from error
