"""Lines of loads: at a station for a machine, or on a flow for an AGV. The oldest stands first."""

from typing import Protocol

from lpagv.records import NONE
from lpagv.simulation.state.records import Plant


class Line(Protocol):
    first_load: int
    last_load: int


def join_line(plant: Plant, line: Line, load: int) -> None:
    plant.loads[load].next = NONE
    if line.first_load == NONE:
        line.first_load = load
    else:
        plant.loads[line.last_load].next = load
    line.last_load = load


def leave_line(plant: Plant, line: Line, load: int) -> None:
    """The load may stand anywhere in the line."""
    if line.first_load == load:
        line.first_load = plant.loads[load].next
        return
    before = line.first_load
    while before != NONE and plant.loads[before].next != load:
        before = plant.loads[before].next
    if before == NONE:
        raise IndexError("A load was taken from a line that it does not stand in.")
    plant.loads[before].next = plant.loads[load].next
    if line.last_load == load:
        line.last_load = before
