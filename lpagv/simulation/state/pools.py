"""The arrays that grow: the loads, the stops and the trace. And the lines that loads stand in, oldest first."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from lpagv.errors import LimitError
from lpagv.plant.network import Network
from lpagv.records import NONE, Record, copied
from lpagv.simulation.state.records import LOADS, STOPS, TRACE, Plant

RESERVE = 32  # more records than one step of the event loop takes from any pool, with one load a trip
_PER_FURTHER_LOAD = 4  # in one step, an AGV may change all its loads
_PER_MOVE = 4  # and where there are zones, every AGV may move
_PER_CHARGER = 3  # and every charger may change hands
MOST_LOADS = 1 << 23  # in one run at a time, at 64 bytes each
MOST_TRACE_ROWS = 1 << 22  # at 56 bytes each


class Linked(Protocol):
    next: int


def reserve_for(network: Network) -> int:
    reserve = RESERVE + _PER_FURTHER_LOAD * (network.capacity - 1)
    if network.battery:
        reserve += _PER_CHARGER * min(network.battery.chargers, network.agvs)
    if network.has_zones:
        reserve += network.agvs * _PER_MOVE
    if floor := network.floor:
        blocks = Counter(passage.edge for passage in floor.zones.passages)
        reserve += network.agvs * (floor.zones.most_under + _PER_MOVE) * (1 + max(blocks.values(), default=0))
    return reserve


def take_unused(plant: Plant, pool: int, length: int) -> int:
    """The number of the next record that was never used, in an array of that length."""
    number = plant.pools[pool].used
    if number >= length:
        raise IndexError("One step took more records from a pool than its reserve.")
    plant.pools[pool].used += 1
    if length - number <= plant.status[0].reserve:
        plant.status[0].needs_room = True
    return number


def take(plant: Plant, pool: int, records: Sequence[Linked]) -> int:
    """The number of a free record. Its fields still hold what its last use left there."""
    number = plant.pools[pool].first_returned
    if number == NONE:
        return take_unused(plant, pool, len(records))
    plant.pools[pool].first_returned = records[number].next
    return number


def give_back(plant: Plant, pool: int, records: Sequence[Linked], number: int) -> None:
    records[number].next = plant.pools[pool].first_returned
    plant.pools[pool].first_returned = number


def _with_reserve(records: Sequence[Record], used: int, reserve: int) -> Sequence[Record]:
    if len(records) - used >= reserve:
        return records
    return copied(records, 2 * len(records))


def with_room(plant: Plant) -> Plant:
    """The same run, with twice the length for each array that is running low."""
    used, reserve = [pool.used for pool in plant.pools], plant.status[0].reserve
    if used[LOADS] + reserve > MOST_LOADS:
        raise LimitError(
            f"The plant falls behind, and {MOST_LOADS:,} waiting loads are the most that a run holds. "
            "Lower --horizon, or leave it out."
        )
    # The run goes on untraced, since a trace must change no result.
    if used[TRACE] + reserve > MOST_TRACE_ROWS:
        plant.status[0].tracing = False
        used[TRACE] = 0
    plant.status[0].needs_room = False
    return plant._replace(
        loads=_with_reserve(plant.loads, used[LOADS], reserve),
        stops=_with_reserve(plant.stops, used[STOPS], reserve),
        trace=_with_reserve(plant.trace, used[TRACE], reserve),
    )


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
