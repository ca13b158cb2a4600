"""The turns that a LIF layout forbids, by where a vehicle may rotate and which way it must face."""

from collections import defaultdict
from collections.abc import Sequence
from math import pi
from typing import NamedTuple

from lpagv.plant.floor import CORNER, Course
from lpagv.readers.layouts.track import Edge

_SENSES = {"NONE": set[str](), "CW": {"CW"}, "CCW": {"CCW"}}
_BOTH = {"CW", "CCW"}


class Rotation(NamedTuple):
    """Of an edge."""

    at_start: str
    at_end: str
    on_the_way: bool
    orientations: tuple[float, ...]  # of the vehicle. With none, it drives forwards or backwards
    is_global: bool  # those are on the map, and not to the edge

    def facings(self, course: Course) -> list[Course]:
        """Which way the vehicle may point at the two ends."""
        if self.is_global and self.orientations:
            return [Course(angle, angle) for angle in self.orientations]
        return [
            Course(course.leaves + angle, course.arrives + angle, course.slack)
            for angle in self.orientations or (0, pi)
        ]


def _may_follow(came: Edge, before: Rotation, goes: Edge, after: Rotation) -> bool:
    """Both edges must allow a rotation at their node. One sense is enough, as it may go the long way round."""
    if _SENSES.get(before.at_end, _BOTH) & _SENSES.get(after.at_start, _BOTH):
        return True
    if before.on_the_way or after.on_the_way or not (came.course and goes.course):
        return True
    turns = (old.turn_to(new) for old in before.facings(came.course) for new in after.facings(goes.course))
    return min(turns) <= CORNER


def with_turns_barred(edges: Sequence[tuple[Edge, Rotation]]) -> list[Edge]:
    """Of one vehicle type."""
    if not any(_SENSES.keys() & {rotation.at_start, rotation.at_end} for _, rotation in edges):
        return [edge for edge, _ in edges]
    leaving, found = defaultdict(list), []
    for edge, rotation in edges:
        leaving[edge.start].append((edge, rotation))
    for edge, rotation in edges:
        allowed = {goes.end for goes, after in leaving[edge.end] if _may_follow(edge, rotation, goes, after)}
        found.append(
            edge._replace(barred=tuple(sorted({goes.end for goes, _ in leaving[edge.end]} - allowed)))
        )
    return found
