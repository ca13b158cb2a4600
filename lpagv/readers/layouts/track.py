"""What all kinds of floor plan have in common: a directed graph, and named places on it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lpagv.errors import InputError, LimitError, shown
from lpagv.readers.cells import Notation

_MOST_NESTING = 100


class Edge(NamedTuple):
    name: str
    start: str
    end: str
    metres: float = 0.0
    top_speed: float | None = None  # in m/s
    seconds: float | None = None  # where the file gives the time itself
    loaded: bool = True
    empty: bool = True
    load_sets: tuple[str, ...] = ()  # the only loads allowed, if any are named


class Place(NamedTuple):
    name: str
    nodes: tuple[str, ...]
    alias: str | None = None


@dataclass(frozen=True)
class Track:
    nodes: tuple[str, ...]
    places: tuple[Place, ...]
    edges: dict[str, list[Edge]]  # by vehicle type
    direct: bool = False  # edges are whole trips, to be taken as they are


def check_nesting(depth: int) -> None:
    if depth > _MOST_NESTING:
        raise LimitError(f"it is nested past the limit of {_MOST_NESTING} levels, so it is no floor plan.")


def measure(value: object, what: str, *, least: float = -math.inf) -> float:
    """A number, which exporters often write as text, and some with a decimal comma."""
    try:
        number = Notation(points=True).number(value)
    except InputError:
        number = math.nan
    if not (abs(number) < 1e15 and number >= least):
        rule = "a number" if least == -math.inf else f"a number of at least {least:g}"
        raise InputError(f"{what} must be {rule}, not {'missing' if value is None else shown(value)}.")
    return number
