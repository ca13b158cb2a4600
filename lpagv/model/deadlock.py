"""Routings with cycles can fill up for good. This finds the states and orders that risk it."""

import graphlib
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Ints
from lpagv.model.shape import PlantShape
from lpagv.model.space import StateSpace
from lpagv.smdp.process import Process, starts_of


class Safe(NamedTuple):
    process: Process
    dropped: Flags
    can_deadlock: bool


def routing_cycle(shape: PlantShape) -> list[str]:
    """Stations that can fill up and feed each other in a ring, with the first again at the end.

    Without such a ring, nothing can lock.
    """
    places = zip(shape.limits.buffers, shape.limits.outputs, strict=True)
    can_fill = {i for i, (buffer, output) in enumerate(places) if buffer + output < np.inf}
    feeders: dict[int, list[int]] = {}
    for flow in shape.flows:
        if flow.origin in can_fill and flow.destination in can_fill:
            feeders.setdefault(flow.destination, []).append(flow.origin)
    try:
        graphlib.TopologicalSorter(feeders).prepare()
    except graphlib.CycleError as found:
        ring = found.args[1][1:]
        first = ring.index(min(ring))
        return [shape.places[station] for station in (*ring[first:], *ring[: first + 1])]
    return []


def locked(shape: PlantShape, held: Iterable[Ints], waiting: dict[int, Ints]) -> Flags:
    """Whether some full stations have all their finished parts bound for one another.

    `held` has each station's stock and inbound loads, and `waiting` each flow's loads, in any number of states.
    """
    outflows = [
        [f for f, flow in enumerate(shape.flows) if flow.origin == i] for i in range(len(shape.stations))
    ]
    stuck = [
        (parts == station.buffer) & (sum(waiting[f] for f in flows) == station.output_buffer) & bool(flows)
        for parts, station, flows in zip(held, shape.stations, outflows, strict=True)
    ]
    remaining = None
    while remaining != (remaining := np.count_nonzero(stuck)):  # strike out any with a part bound elsewhere
        for is_stuck, flows in zip(stuck, outflows, strict=True):
            for f in flows:
                there = shape.flows[f].destination
                is_stuck &= (waiting[f] == 0) | (stuck[there] if there < len(stuck) else False)
    return np.asarray(np.any(stuck, axis=0))


def _locked_states(space: StateSpace) -> Flags:
    result = np.empty(space.size, dtype=bool)
    for chunk in space.chunks():
        blocks, parts = space.unrank(chunk)
        stations = list(zip(space.axes, parts, space.fleet.inbound, strict=False))
        waiting = {
            slot.owner: counts[part]
            for table, part, _ in stations
            for slot, counts in zip(table.slots, table.states.counts, strict=True)
            if slot.name == "waiting"
        }
        result[chunk] = locked(
            space.shape, (t.stock[part] + inbound[blocks] for t, part, inbound in stations), waiting
        )
    return result


def _owners(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def _connected(process: Process, events: Flags, choices: Flags, *, to_start: bool) -> Flags:
    """The states that can be reached from the start, or that can reach it."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    states = process.states  # the graph has these, and then the rows
    tails = np.concatenate([process.choice_state[choices], _owners(process.event_start)[events] + states])
    heads = np.concatenate([process.choice_row[choices] + states, process.event_target[events]]).astype(
        np.int32
    )
    edges = (heads, tails) if to_start else (tails, heads)
    graph = sparse.csr_array((np.ones(len(heads), dtype=np.int8), edges), shape=(2 * states,) * 2)
    found = np.zeros(2 * states, dtype=bool)
    found[breadth_first_order(graph, 0, return_predecessors=False)] = True
    return np.asarray(found[:states] if to_start else found[:states] | found[states:])


def without_traps(space: StateSpace, process: Process, arrival_codes: Flags, *, only_reached: bool) -> Safe:
    """Keep the states that can return to the start, by orders whose every event stays among them.

    A dropped state keeps its number. No order leads to it, and it leads straight to the start, so it has no
    frequency in the LP and does not affect the gain.
    """
    rows = _owners(process.event_start)
    happens = ~(arrival_codes[process.event_code] & _locked_states(space)[process.event_target])
    moving = np.bincount(rows[happens], minlength=process.states) > 0
    reached = _connected(process, happens, moving[process.choice_row], to_start=False)
    kept = reached | (not only_reached)
    while True:
        safe_rows = moving & (
            np.bincount(rows[happens & ~kept[process.event_target]], minlength=len(kept)) == 0
        )
        allowed = safe_rows[process.choice_row] & kept[process.choice_state]
        returning = _connected(process, happens, allowed, to_start=True)
        if np.array_equal(returning, kept):
            break
        kept = returning
    dropped = np.flatnonzero(~kept)

    def rebuilt(owner: Ints, keep: Flags, *columns: tuple[Ints, Ints | int]) -> list[Ints]:
        """The kept entries, with one more for each dropped state."""
        at = np.searchsorted(owner[keep], dropped)
        counts = np.bincount(owner[keep], minlength=len(kept)) + ~kept
        return [starts_of(counts), *(np.insert(column[keep], at, filler) for column, filler in columns)]

    choices = rebuilt(
        process.choice_state, allowed, (process.choice_row, dropped), (process.choice_action, 0)
    )
    fastest = int(process.event_code[process.rates[process.event_code].argmax()])
    events = rebuilt(rows, happens & kept[rows], (process.event_target, 0), (process.event_code, fastest))
    names = ("choice_start", "choice_row", "choice_action", "event_start", "event_target", "event_code")
    arrays = dict(zip(names, choices + events, strict=True))
    return Safe(replace(process, **arrays), ~kept, bool(reached[dropped].any()))  # type: ignore[arg-type]
