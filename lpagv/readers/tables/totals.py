"""The one rule for rows, or a matrix's columns, that sum the others up."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from lpagv.errors import InputError
from lpagv.readers.tables.cells import Notation, is_blank, is_word, text_of

_TOTAL = re.compile(
    r"((grand|row|column) )?((sub)?totals?|sum|summe|gesamt(summe)?|average|mean|mittelwert|[\u03c3∑]|[合小総]?計|平均)"
    r"( \(?(in|out|from|to|loads|von|nach)\)?)?:?"
)
_LIKE_A_TOTAL = re.compile(r"total|\bsum\b|summe|gesamt|[合小]計")
# Under a log these are statistics. Elsewhere they may be names.
_STATISTIC = re.compile(
    r"(avg|median|min(imum)?|max(imum)?|range|count|n|cv|var(iance)?|sd|sigma"
    r"|(st|std|standard)\W*(dev(iation)?)?(\.[sp])?)\W*"
)
_MOST_TESTED = 200

Json = Sequence[object]


def _figures(row: Json, notation: Notation) -> list[float]:
    figures = [0.0] * len(row)
    for column, cell in enumerate(row):
        if not is_blank(cell):
            with suppress(InputError):
                figures[column] = notation.time(cell)[0]
    return figures


def _adds_up(own: list[float], above: list[list[float]], *, whole: bool) -> bool:
    """Whether most of its figures are the sums of some rows just above it. A lone figure must sum them all."""
    stated = np.array(own) != 0
    if len(above) < 2 or not stated.any() or not math.isfinite(sum(own)):
        return False
    sums = np.cumsum(above[::-1], axis=0)[1 if stated.sum() > 1 else -1 :]
    if whole:
        return bool(stated.sum() > 2 and np.allclose(sums[-1], own))
    return bool((np.isclose(sums, own)[:, stated].sum(axis=1) > stated.sum() / 2).any())


def totals(
    rows: Sequence[Json], notation: Notation, *, log: bool = False, stranger: bool = False
) -> dict[int, str]:
    """The positions and labels of the totals.

    A total is named as one. Or it adds up the rows above, and has no name, a name like a total's, or is the last
    and a `stranger`, which must be the sum of all the others throughout.
    """
    firsts = [next((cell for cell in row if not is_blank(cell)), None) for row in rows]
    labels = [text_of(cell) if is_word(cell) else "" for cell in firsts]
    found = {i: label for i, label in enumerate(labels) if label and _TOTAL.fullmatch(label.casefold())}
    for i in reversed(range(len(rows) * log)):
        if i not in found and not _STATISTIC.fullmatch(labels[i].casefold()):
            break
        found[i] = labels[i]
    named = 2 * sum(map(bool, labels)) > len(rows)
    suspects = [
        i
        for i, label in enumerate(labels)
        if i not in found
        and (
            (stranger and i == len(rows) - 1)
            or (_LIKE_A_TOTAL.search(label.casefold()) if label else named and not any(map(is_word, rows[i])))
        )
    ]
    if suspects:
        figures = [_figures(row, notation) for row in rows[: suspects[-1] + 1]]
        for i in suspects[-_MOST_TESTED:]:
            if _adds_up(
                figures[i],
                [own for j, own in enumerate(figures[:i]) if j not in found],
                whole=bool(labels[i]) and not _LIKE_A_TOTAL.search(labels[i].casefold()),
            ):
                found[i] = labels[i]
    return dict(sorted(found.items()))
