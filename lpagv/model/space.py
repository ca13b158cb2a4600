"""A plant's states and their numbers.

A state is a fleet state with one local state per *axis*, that is, per station and per flow with a rate. Each
fleet state is a *block*: a dense grid over the local states that fit beside its inbound AGVs. A state's number is
its block's start plus a mixed-radix number. Many states at once are passed as `blocks` and `parts`, the latter
with a row per axis.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpagv.arrays import Floats, Ints
from lpagv.model.counting import count_states
from lpagv.model.dynamics import Catalogue, FleetTable, Move, queue_table, station_table
from lpagv.model.shape import LOADED, PlantShape
from lpagv.plant.network import Limits

CHUNK = 1 << 16
KEPT_STATES = 30_000  # up to here, a space is kept for the next plant of its shape


class StateSpace:
    def __init__(self, shape: PlantShape) -> None:
        self.shape, self.fleet = shape, FleetTable(shape)
        self.axes = [station_table(shape, number) for number in range(len(shape.stations))]
        self.axes += [queue_table(shape, number) for number, flow in enumerate(shape.flows) if flow.queue]
        self._axis_of_flow = {flow: axis for axis, table in enumerate(self.axes) for flow in table.taken}
        inbound = self.fleet.inbound
        # Blocks with the same inbound AGVs have the same grid.
        code = reduce(
            lambda code, agvs: code * (int(agvs.max()) + 1) + agvs, inbound, np.zeros_like(self.fleet.level)
        )
        _, first, self.grid = np.unique(code, return_index=True, return_inverse=True)
        self.sizes = np.ones((len(first), len(self.axes)), dtype=np.int64)  # per grid and axis
        for axis, table in enumerate(self.axes):
            self.sizes[:, axis] = table.fitting(inbound[axis, first] if axis < len(inbound) else 0 * first)
        self.strides = np.cumprod(self.sizes[:, ::-1], axis=1)[:, ::-1] // self.sizes
        self.start = np.append(0, np.cumsum(self.sizes.prod(axis=1)[self.grid]))
        self.size = int(self.start[-1])

    def rank(self, blocks: Ints, parts: Ints) -> Ints:
        """The numbers of states, and -1 where a block or a part is -1, or the parts do not fit."""
        grids, numbers, fits = self.grid[blocks], self.start[blocks], blocks >= 0
        for part, sizes, strides in zip(parts, self.sizes.T, self.strides.T, strict=True):
            numbers += part * strides[grids]
            fits &= (part >= 0) & (part < sizes[grids])
        return np.where(fits, numbers, -1)

    def unrank(self, numbers: Ints) -> tuple[Ints, Ints]:
        blocks = np.searchsorted(self.start, numbers, side="right") - 1
        grids, rest = self.grid[blocks], numbers - self.start[blocks]
        parts = np.empty((len(self.axes), len(numbers)), dtype=np.int64)
        for axis, strides in enumerate(self.strides.T):
            parts[axis], rest = np.divmod(rest, strides[grids])
        return blocks, parts

    def chunks(self) -> Iterator[Ints]:
        """The numbers of all states, a bounded amount at a time."""
        return (np.arange(start, min(start + CHUNK, self.size)) for start in range(0, self.size, CHUNK))

    @cached_property
    def _blocks_by_grid(self) -> list[Ints]:
        return np.split(np.argsort(self.grid, kind="stable"), np.cumsum(np.bincount(self.grid))[:-1])

    def grids(self) -> Iterator[tuple[list[int], Ints, Ints]]:
        """Each grid's sizes, its blocks, and their states' numbers with a row per block."""
        for sizes, blocks in zip(self.sizes, self._blocks_by_grid, strict=True):
            yield sizes.tolist(), blocks, self.start[blocks, None] + np.arange(sizes.prod())

    def total(self, per_block: NDArray[Any], per_axis: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Per state, the sum of a figure of its block and one of each of its local states."""
        result = np.empty(self.size, dtype=np.result_type(per_block, *per_axis))
        for sizes, blocks, numbers in self.grids():
            grid = np.zeros(1, dtype=result.dtype)
            for figures, size in zip(per_axis[::-1], sizes[::-1], strict=True):
                grid = np.add.outer(figures[:size], grid).ravel()
            result[numbers] = np.add.outer(per_block[blocks], grid)
        return result

    def marginals(self, shares: Floats) -> tuple[Floats, list[Floats]]:
        """The transpose of `total`: the sum of `shares` in each block, and in each local state of each axis."""
        per_axis: list[Floats] = [np.zeros(len(table)) for table in self.axes]
        for sizes, _, numbers in self.grids():
            rest = shares[numbers].sum(axis=0)
            for sums, size in zip(per_axis, sizes, strict=True):
                sums[:size] += rest.reshape(size, -1).sum(axis=1)
                rest = rest.reshape(size, -1).sum(axis=0)
        return np.add.reduceat(shares, self.start[:-1]), per_axis

    def local_change(self, move: Move) -> tuple[int, Ints] | None:
        """The axis whose local state a move changes, and how."""
        if (
            move.clock
            and move.clock.name == "deliver"
            and (station := self.fleet.bound_for(move.before)) >= 0
        ):
            return station, self.axes[station].delivered
        if not move.clock and move.after.task == LOADED:
            flow = self.shape.flow_numbers[move.after.origin, move.after.destination]
            if (axis := self._axis_of_flow.get(flow)) is not None:
                return axis, self.axes[axis].taken[flow]
        return None

    def after(self, numbers: Ints, actions: Ints) -> Ints:
        """The states just after some orders, or -1 where one is not possible. Action 0 waits."""
        result = np.where(actions == 0, numbers, -1)
        for action in np.unique(actions[actions > 0]).tolist():
            move, ordered = self.fleet.orders[action - 1], np.flatnonzero(actions == action)
            blocks, parts = self.unrank(numbers[ordered])
            if change := self.local_change(move):
                parts[change[0]] = change[1][parts[change[0]]]
            possible = self.fleet.count(move)[blocks] > 0
            result[ordered] = self.rank(np.where(possible, self.fleet.moved(blocks, move), -1), parts)
        return result

    @cached_property
    def catalogues(self) -> list[tuple[Catalogue, list[int]]]:
        """The fleet's and each axis's, with the columns of a flat state that it covers."""
        column = {slot: number for number, slot in enumerate(self.shape.slots)}
        fleet = self.fleet.states, [len(column) + number for number in self.fleet.column.values()]
        return [fleet, *((table.states, [column[slot] for slot in table.slots]) for table in self.axes)]

    def flat(self, numbers: Ints) -> Ints:
        """States as rows of counts. For a star, that is the paper's form: all x, all t, all w, then y0."""
        blocks, parts = self.unrank(numbers)
        rows = np.empty((len(numbers), len(self.shape.slots) + len(self.fleet.column)), dtype=np.int64)
        for (catalogue, columns), entries in zip(self.catalogues, (blocks, *parts), strict=True):
            rows[:, columns] = catalogue.counts[:, entries].T
        return rows

    def numbers(self, flat: Ints) -> Ints:
        """The inverse of `flat`, with -1 for a row that is no state."""
        found = np.array(
            [catalogue.find(catalogue.keys_of(flat[:, columns].T)) for catalogue, columns in self.catalogues]
        )
        return self.rank(found[0], found[1:])

    def carried_over(self, other: "StateSpace", blocks: Ints, parts: Sequence[Ints]) -> Ints:
        """Each state's number in another space, given its blocks' and local states'. What does not fit is cut."""
        result = np.empty(self.size, dtype=np.int32)
        for sizes, in_grid, numbers in self.grids():
            there = other.grid[blocks[in_grid]]
            for grid in np.unique(there):
                inside = np.zeros(1, dtype=np.int64)
                for part, size, most, stride in zip(
                    parts, sizes, other.sizes[grid], other.strides[grid], strict=True
                ):
                    inside = np.add.outer(inside, part[:size].clip(0, most - 1) * stride).ravel()
                result[numbers[there == grid]] = np.add.outer(
                    other.start[blocks[in_grid[there == grid]]], inside
                )
        return result

    def observed(self, observable: "StateSpace") -> Ints:
        """For each state, the number of what a controller can see of it."""
        seen = observable.fleet
        weights = [
            seen.states.weights[seen.column[agv._replace(left=min(agv.left, 1))]] for agv in self.fleet.column
        ]
        blocks = seen.states.find(np.einsum("a,as->s", weights, self.fleet.states.counts))
        parts = [
            plain.states.find(plain.states.keys_of(np.vstack([table.stock, table.states.counts[1:]])))
            for table, plain in zip(self.axes, observable.axes, strict=True)
        ]
        return self.carried_over(observable, blocks, parts)


@lru_cache(maxsize=32)
def _kept_space(shape: PlantShape, described: Limits | None) -> StateSpace:
    """Equal shapes may differ in their places as described, which a policy reads from its space's shape."""
    return StateSpace(shape)


def space_of(shape: PlantShape) -> StateSpace:
    if count_states(shape) > KEPT_STATES:
        return StateSpace(shape)
    return _kept_space(shape, shape.described)
