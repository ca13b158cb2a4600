"""The one rule for rows, or a matrix's columns, that sum the others up."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from lpagv.errors import InputError
from lpagv.readers.tables.cells import Notation, is_blank, is_word, text_of

_TOTAL = re.compile(
    r"((grand|row|column) )?((sub)?totals?|sum|summe|gesamt(summe|ergebnis)?|average|mean|mittelwert"
    r"|[\u03c3∑]|[合小総]?計|平均)( \(?(in|out|from|to|loads|von|nach)\)?)?:?"
)
_OF_A_PIVOT_TABLE = re.compile(r"(.+) (?:Total|Ergebnis)")
_LIKE_A_TOTAL = re.compile(r"total|\bsum\b|summe|gesamt|ergebnis|[合小]計")
# Under a log these are statistics. Elsewhere they may be names.
_STATISTIC = re.compile(
    r"(avg|median|min(imum)?|max(imum)?|range|count|n|cv|var(iance)?|sd|sigma"
    r"|(st|std|standard)\W*(dev(iation)?)?(\.[sp])?)\W*"
)
_MOST_TESTED = 200

_Cells = Sequence[object]


def _figures(row: _Cells, notation: Notation) -> list[float]:
    figures = [0.0] * len(row)
    for column, cell in enumerate(row):
        if not is_blank(cell):
            with suppress(InputError):
                figures[column] = notation.time(cell)[0]
    return figures


def _adds_up(figures: list[float], above: list[list[float]], *, whole: bool) -> bool:
    """Whether most of its figures are the sums of some rows just above it. A lone figure must sum them all."""
    stated = np.array(figures) != 0
    if len(above) < 2 or not stated.any() or not math.isfinite(sum(figures)):
        return False
    sums = np.cumsum(above[::-1], axis=0)[1 if stated.sum() > 1 else -1 :]
    if whole:
        return bool(stated.sum() > 2 and np.allclose(sums[-1], figures))
    return bool((np.isclose(sums, figures)[:, stated].sum(axis=1) > stated.sum() / 2).any())


def _label(row: _Cells) -> str:
    first = next((cell for cell in row if not is_blank(cell)), None)
    return text_of(first) if is_word(first) else ""


def _named_totals(labels: list[str], *, log: bool) -> set[int]:
    names = set(labels)
    subtotals = {name for name in names if (of := _OF_A_PIVOT_TABLE.fullmatch(name)) and of[1] in names}
    named = subtotals | {name for name in names if _TOTAL.fullmatch(name.casefold())}
    found = {i for i, label in enumerate(labels) if label in named}
    if log:
        for i in reversed(range(len(labels))):
            if i not in found and not _STATISTIC.fullmatch(labels[i].casefold()):
                break
            found.add(i)
    return found


def _suspects(rows: Sequence[_Cells], labels: list[str], *, stranger: bool) -> Iterator[int]:
    """The rows that are totals if their figures bear it out."""
    most_are_named = 2 * sum(map(bool, labels)) > len(rows)
    for i, label in enumerate(labels):
        is_nameless = not label and most_are_named and not any(map(is_word, rows[i]))
        if is_nameless or _LIKE_A_TOTAL.search(label.casefold()) or (stranger and i == len(rows) - 1):
            yield i


def totals(
    rows: Sequence[_Cells], notation: Notation, *, log: bool = False, stranger: bool = False
) -> dict[int, str]:
    """The positions and labels of the totals.

    A total is named as one. Or it adds up the rows above, and has no name, a name like a total's, or is the last
    and a `stranger`, which must be the sum of all the others throughout.
    """
    labels = list(map(_label, rows))
    found = _named_totals(labels, log=log)
    if suspects := [i for i in _suspects(rows, labels, stranger=stranger) if i not in found]:
        figures = [_figures(row, notation) for row in rows[: suspects[-1] + 1]]
        for i in suspects[-_MOST_TESTED:]:
            above = [figures[j] for j in range(i) if j not in found]
            has_other_name = bool(labels[i]) and not _LIKE_A_TOTAL.search(labels[i].casefold())
            if _adds_up(figures[i], above, whole=has_other_name):
                found.add(i)
    return {i: labels[i] for i in sorted(found)}
