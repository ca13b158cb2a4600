"""What a 0 means in a matrix of trips: that two places stand side by side, or that there is no trip."""

from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from lpagv.errors import shown, warn

Pair = tuple[str, str]
_MANY = 1 / 3  # of the listed trips. So many places hardly stand side by side.
_FAR_SHORTER = 0.5


def _shortest_shortcut(trips: Mapping[Pair, float], zeros: Sequence[Pair]) -> float:
    """How far a way through one of the zeros cuts a listed trip down, as a share of it. With no shortcut it is 1."""
    number = {name: i for i, name in enumerate({name for pair in trips for name in pair})}
    listed = np.full((len(number), len(number)), np.inf)
    for (start, end), length in trips.items():
        listed[number[start], number[end]] = length
    least = 1.0
    for start, end in zeros:
        a, b = number[start], number[end]
        for direct, through_zero in ((listed[a], listed[b]), (listed[:, b], listed[:, a])):
            is_trip = (direct > 0) & np.isfinite(direct)
            least = min(least, (through_zero[is_trip] / direct[is_trip]).min(initial=1.0))
        if not least:
            break
    return least


def _has_blanks(trips: Mapping[Pair, float]) -> bool:
    origins, destinations = {start for start, _ in trips}, {end for _, end in trips}
    return len(trips) < len(origins) * len(destinations) - len(origins & destinations)


def _are_gaps(trips: Mapping[Pair, float], zeros: Sequence[Pair]) -> bool:
    """Places that stand side by side are few, and about as far from any other place."""
    shortcut, are_many = _shortest_shortcut(trips, zeros), len(zeros) >= _MANY * len(trips)
    if _has_blanks(trips):  # so it has another way to mark its gaps
        return are_many and not shortcut
    if shortcut == 1 and all(trips.get((end, start)) == 0 for start, end in zeros):
        return False
    # Where all other trips are the same both ways, a 0 opposite a long trip is one that was left out.
    usual = median(trips.values())
    one_sided = [pair for pair, length in trips.items() if trips.get(pair[::-1], length) != length and length]
    is_left_out = len(one_sided) == len(zeros) and all(
        not trips[pair[::-1]] and trips[pair] >= usual for pair in one_sided
    )
    return are_many or shortcut < _FAR_SHORTER or is_left_out


def _one_triangle(trips: Mapping[Pair, float], names: Sequence[str]) -> dict[Pair, float] | None:
    """Its trips both ways, where one triangle is whole, and the other has blanks or zeros."""
    order = {name: i for i, name in enumerate(names)}
    sides = {order[start] < order[end] for (start, end), length in trips.items() if length}
    half = {
        (start, end): length for (start, end), length in trips.items() if (order[start] < order[end]) in sides
    }
    if len(sides) != 1 or 2 * len(half) != len(names) * (len(names) - 1):
        return None
    return half | {(end, start): length for (start, end), length in half.items()}


def matrix_trips(
    trips: Mapping[Pair, float], names: Sequence[str], place: str, *, two_way: bool
) -> dict[Pair, float]:
    """The trips that a matrix means by those that it lists."""
    if mirrored := _one_triangle(trips, names):
        zeros = [pair for pair, length in mirrored.items() if not length]
        if not zeros or len(trips) < len(mirrored) or not _are_gaps(mirrored, zeros):
            if not two_way:
                warn(f"{place}only one triangle is filled, so each trip is taken to be the same both ways.")
            trips = mirrored
    if not (zeros := [pair for pair, length in trips.items() if not length]):
        return dict(trips)
    example = f"as from {shown(zeros[0][0])} to {shown(zeros[0][1])}"
    if _are_gaps(trips, zeros):
        warn(
            f"{place}the matrix uses 0 for its gaps, so a 0, {example}, is read as no direct trip. "
            "For places side by side, give a small figure, or list the trips in rows of from, to and distance."
        )
        return {pair: length for pair, length in trips.items() if length}
    if not _has_blanks(trips):
        warn(
            f"{place}a 0, {example}, is read as places side by side. If it marks a gap, leave the cell blank."
        )
    return dict(trips)
