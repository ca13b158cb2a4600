"""The nodes that a search has still to look at, as a binary heap with the least estimate first."""

from lpagv.simulation.traffic.records import Floor


def push(floor: Floor, node: int, estimate: float) -> None:
    heap, hole = floor.frontier, floor.control[0].frontier
    floor.control[0].frontier += 1
    while hole and heap[(hole - 1) // 2].key > estimate:
        parent = (hole - 1) // 2
        heap[hole].entrant, heap[hole].key = heap[parent].entrant, heap[parent].key
        hole = parent
    heap[hole].entrant, heap[hole].key = node, estimate


def pop(floor: Floor) -> int:
    """The first node."""
    floor.control[0].frontier -= 1
    heap, size = floor.frontier, floor.control[0].frontier
    first, last, hole = heap[0].entrant, heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += heap[child + 1].key < heap[child].key
        if heap[child].key >= last.key:
            break
        heap[hole].entrant, heap[hole].key = heap[child].entrant, heap[child].key
        hole = child
    heap[hole].entrant, heap[hole].key = last.entrant, last.key
    return first
