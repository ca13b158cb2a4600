"""Multiplies the stations' and the fleet's tables out into the arrays of a process. It knows no rule of the plant.

`_expand` is one function run two ways: compiled for large plants, and as it stands for small ones, which are
solved before the machine code would have loaded.
"""

import time
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from lpagv.arrays import Ints
from lpagv.deadline import check_time
from lpagv.model.dynamics import Move
from lpagv.model.shape import Clock
from lpagv.model.space import CHUNK, KEPT_STATES, StateSpace
from lpagv.smdp.process import starts_of


class _Tables(NamedTuple):
    """Flat arrays. The local states of all axes are numbered in one run, and so are all maps of them."""

    start: Ints
    grid: Ints
    sizes: Ints
    strides: Ints
    first_local: Ints
    local_start: Ints  # the events of each local state
    local_target: Ints
    local_code: Ints
    move_start: Ints  # the moves of each block: its events, then its orders
    move_target: Ints
    move_code: Ints  # an event's code, or minus an order's action
    move_kind: Ints
    resized: Ints  # per kind of move: the axis whose size it changes, or -1
    mapped: Ints  # the axis whose local state it changes, or -1
    map_start: Ints
    maps: Ints


class Expansion(NamedTuple):
    """An event's code is its clock's number times `multiples`, plus how many such clocks run."""

    choice_start: Ints
    choice_row: Ints
    choice_action: Ints
    event_start: Ints
    event_target: Ints
    event_code: Ints


def _expand(  # noqa: C901 (one function, so that it runs as it stands or compiled)
    tables: _Tables, out: Expansion, write: bool, first: int, last: int, block: int, part: Any, earlier: Any
) -> None:
    """Count or write the events and choices of consecutive states, the first of which has this block and part."""
    start, grid, sizes, strides, first_local, local_start, local_target, local_code = tables[:8]
    move_start, move_target, move_code, move_kind, resized, mapped, map_start, maps = tables[8:]
    choice_start, choice_row, choice_action, event_start, event_target, event_code = out
    axes = len(first_local)
    event, choice = 0, 0
    if write:
        event, choice = int(event_start[first]), int(choice_start[first])
    for state in range(first, last):
        block += state == start[block + 1]
        here = grid[block] * axes  # where this block's sizes and strides begin
        first_event, first_choice, in_block = event, choice, 0

        for axis in range(axes):
            earlier[axis] = in_block  # the number that the earlier axes form alone
            in_block = in_block * sizes[here + axis] + part[axis]
        # What happens at a station or in a queue changes one axis, and stays in the block. The nearest comes first.
        for axis in range(axes - 1, -1, -1):
            local = first_local[axis] + part[axis]
            for entry in range(local_start[local], local_start[local + 1]):
                if local_target[entry] < sizes[here + axis]:
                    if write:
                        event_target[event] = (
                            state + (local_target[entry] - part[axis]) * strides[here + axis]
                        )
                        event_code[event] = local_code[entry]
                    event += 1

        # A move of an AGV leads to another block. It may change the size of one axis, and the state on one.
        for move in range(move_start[block], move_start[block + 1]):
            code, kind, target = move_code[move], move_kind[move], move_target[move]
            if target == block:  # waiting, which comes after the events, and needs one
                if event == first_event:
                    continue
                number = state
            else:
                there, number, axis = grid[target] * axes, start[target] + in_block, resized[kind]
                if axis >= 0:
                    if part[axis] >= sizes[there + axis]:
                        continue
                    number += (
                        earlier[axis] * (sizes[there + axis] - sizes[here + axis]) * strides[here + axis]
                    )
                axis = mapped[kind]
                if axis >= 0:
                    if maps[map_start[kind] + part[axis]] < 0:
                        continue
                    number += (maps[map_start[kind] + part[axis]] - part[axis]) * strides[there + axis]
            if write and code > 0:
                event_target[event], event_code[event] = number, code
            elif write:
                choice_row[choice], choice_action[choice] = number, -code
            event += code > 0
            choice += code <= 0

        if not write:
            event_start[state + 1], choice_start[state + 1] = event - first_event, choice - first_choice
        for axis in range(axes - 1, -1, -1):  # count on like an odometer
            part[axis] += 1
            if part[axis] < sizes[here + axis]:
                break
            part[axis] = 0


class _Moves(NamedTuple):
    """One kind of move, in all the blocks where it is possible."""

    blocks: Ints
    targets: Ints
    codes: Ints
    resized: int = -1
    mapped: int = -1
    changes: Ints = np.zeros(0, dtype=int)  # of the mapped axis


def _moves_of(space: StateSpace, move: Move, codes: Ints) -> _Moves:
    """`codes` has one for each block."""
    fleet = space.fleet
    blocks = np.flatnonzero(fleet.count(move))
    moves = _Moves(
        blocks.astype(np.int32), fleet.moved(blocks, move).astype(np.int32), codes[blocks].astype(np.int32)
    )
    before, after = fleet.bound_for(move.before), fleet.bound_for(move.after)
    if before != after:
        moves = moves._replace(resized=max(before, after))
    if change := space.local_change(move):
        moves = moves._replace(mapped=change[0], changes=change[1])
    return moves


def _all_moves(space: StateSpace, codes: dict[Clock, int]) -> list[_Moves]:
    """The events, then waiting, and then the orders."""
    fleet, every_block = space.fleet, np.arange(len(space.fleet), dtype=np.int32)
    events = [
        _moves_of(space, move, codes[move.clock] + fleet.count(move).astype(int))
        for move in fleet.events
        if move.clock in codes
    ]
    orders = [
        _moves_of(space, move, np.full(len(fleet), -action)) for action, move in enumerate(fleet.orders, 1)
    ]
    return [*events, _Moves(every_block, every_block, np.zeros_like(every_block)), *orders]


def multiples(space: StateSpace) -> int:
    return 1 + max([space.shape.agvs, *(int(table.at_work.max()) for table in space.axes)])


def _by_source(size: int, entries: Sequence[Sequence[Ints]]) -> list[Ints]:
    """Groups of columns, joined and sorted by the first, which becomes the start of each source's entries."""
    source, *columns = (
        map(np.concatenate, zip(*entries, strict=True)) if entries else np.zeros((3, 0), dtype=int)
    )
    order = np.argsort(source, kind="stable")
    return [starts_of(np.bincount(source, minlength=size)), *(column[order] for column in columns)]


def _tables(space: StateSpace, clocks: Sequence[Clock]) -> _Tables:
    codes = {clock: number * multiples(space) for number, clock in enumerate(clocks)}
    first_local = np.cumsum([0, *map(len, space.axes)])
    local = []
    for table, first in zip(space.axes, first_local, strict=False):
        for clock, running, target in table.events:
            if clock in codes:
                runs = np.flatnonzero(running)
                local.append((first + runs, target[runs], codes[clock] + running[runs]))
    kinds = _all_moves(space, codes)
    moves = [
        (kind.blocks, kind.targets, kind.codes, np.full_like(kind.blocks, number))
        for number, kind in enumerate(kinds)
    ]
    maps = [kind.changes for kind in kinds]
    arrays = (
        *(space.start, space.grid, space.sizes.ravel(), space.strides.ravel(), first_local[:-1]),
        *_by_source(first_local[-1], local),
        *_by_source(len(space.fleet), moves),
        [kind.resized for kind in kinds],
        [kind.mapped for kind in kinds],
        np.cumsum([0, *map(len, maps)]),
        np.concatenate(maps),
    )
    return _Tables(*(np.asarray(array, dtype=np.int32) for array in arrays))


@cache
def _compiled() -> Callable[..., None]:
    from lpagv.compiled.kernels import Kernel

    return Kernel(_expand)


def _compiled_pass(space: StateSpace, tables: _Tables, out: Expansion, write: bool, deadline: float) -> float:
    """Returns the deadline, put off by the time that loading or compiling the kernel took."""
    from lpagv.compiled.threads import side_by_side

    firsts, began = np.arange(0, space.size, CHUNK), time.monotonic()
    blocks, parts = space.unrank(firsts)
    _compiled()(tables, out, write, 0, 0, 0, firsts, firsts)
    deadline += time.monotonic() - began

    def chunk(first: int, block: int, part: Ints) -> None:
        check_time(deadline, "Building the model")
        _compiled()(
            tables, out, write, first, min(first + CHUNK, space.size), block, part.copy(), part.copy()
        )

    side_by_side(chunk, list(zip(firsts.tolist(), blocks.tolist(), parts.T, strict=True)))
    return deadline


def _expanded(
    space: StateSpace, clocks: tuple[Clock, ...], compiled: bool, deadline: float = np.inf
) -> Expansion:
    action_type = np.min_scalar_type(len(space.fleet.orders))
    code_type = np.min_scalar_type(max(len(clocks) * multiples(space), 256))
    choice_start, event_start = (np.zeros(space.size + 1, dtype=np.uint32) for _ in range(2))
    tables, axes = _tables(space, clocks), len(space.axes)
    lists: Any = None if compiled else [table.tolist() for table in tables]
    for write in (False, True):  # the first pass only counts
        choices, events = (np.cumsum(starts, out=starts)[-1] for starts in (choice_start, event_start))
        rows, targets = np.empty(choices, dtype=np.uint32), np.empty(events, dtype=np.uint32)
        out = Expansion(
            choice_start,
            rows,
            np.empty(choices, action_type),
            event_start,
            targets,
            np.empty(events, code_type),
        )
        if compiled:
            deadline = _compiled_pass(space, tables, out, write, deadline)
        else:
            _expand(lists, out, write, 0, space.size, 0, [0] * axes, [0] * axes)
    return out


_kept = lru_cache(maxsize=32)(_expanded)


def expand(
    space: StateSpace, clocks: tuple[Clock, ...], *, compiled: bool, deadline: float = np.inf
) -> Expansion:
    """With the events of `clocks` alone. A state may wait where one of them can happen."""
    if space.size <= KEPT_STATES:
        return _kept(space, clocks, compiled)
    return _expanded(space, clocks, True, deadline)
