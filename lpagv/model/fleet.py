"""What happens in the fleet, as a table over its states: how many AGVs are in each state of a single one."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Ints
from lpagv.model.catalogue import Catalogue, spreads
from lpagv.model.shape import EMPTY, IDLE, LOADED, Agv, Clock, PlantShape


class Move(NamedTuple):
    """One AGV changes its state: by an event, which has a clock, or by an order."""

    before: Agv
    after: Agv
    clock: Clock | None = None


def _trip_events(shape: PlantShape) -> Iterator[Move]:
    for agv in (agv for agv in shape.agv_states if agv.task != IDLE):
        _, origin, there, left, level = agv
        after = agv._replace(left=left - 1) if left > 1 else Agv(IDLE, there, there, 0, level)
        if agv.task == EMPTY:
            yield Move(agv, after, Clock("empty", origin, there))
            continue
        if left == 1 and len(shape.goals) == 1:  # it starts back at once
            back = Agv(EMPTY, there, origin, shape.empty_phases[there], level)
            after = back if back.left else shape.start
        yield Move(agv, after, Clock("loaded" if left > 1 else "deliver", shape.flow_numbers[origin, there]))


def _battery_events(shape: PlantShape) -> Iterator[Move]:
    if not (battery := shape.battery):
        return
    for agv in shape.agv_states:
        if agv.task != IDLE and agv.level > 0:
            yield Move(agv, agv._replace(level=agv.level - 1), Clock("drain"))
        elif agv.task == IDLE and agv.origin == battery.place and agv.level < battery.levels:
            yield Move(agv, agv._replace(level=agv.level + 1), Clock("charge"))


def _phases_to_idle(shape: PlantShape, agv: Agv) -> int:
    if agv.task == LOADED and len(shape.goals) == 1:  # it will start back at once
        return agv.left + shape.empty_phases[agv.destination]
    return agv.left


class FleetTable:
    """Its states are sorted by the phases left, so that trips lead down and orders up. The start is state 0.

    Every move changes a state's `level`, so the states of one level have nothing to do with each other.
    """

    def __init__(self, shape: PlantShape) -> None:
        self.shape = shape
        self.column = {agv: number for number, agv in enumerate(shape.agv_states)}
        self.events = [*_trip_events(shape), *_battery_events(shape)]
        self.orders = [  # action 1, 2, ...
            Move(Agv(IDLE, order.origin, order.origin, 0, order.level), shape.setting_out(order))
            for order in shape.orders[1:]
        ]
        counts, full = self._all_counts(), shape.levels[0]
        left = [_phases_to_idle(shape, agv) for agv in self.column]
        weights = np.array(left) * (shape.agvs * full + 1) + [full - agv.level for agv in self.column]
        level = np.einsum("a,as->s", weights, counts)
        order = np.lexsort((-counts[self.column[shape.start]], level))
        self.states, self.level = Catalogue(np.ascontiguousarray(counts[:, order])), level[order]
        self.inbound = np.zeros((len(shape.stations), len(order)), dtype=np.int16)
        for agv, count in zip(self.column, self.states.counts, strict=True):
            if (station := self.bound_for(agv)) >= 0:
                self.inbound[station] += count

    def __len__(self) -> int:
        return len(self.states)

    def bound_for(self, agv: Agv) -> int:
        """The station in which this AGV's load holds a place, or -1."""
        return agv.destination if agv.task == LOADED and agv.destination < len(self.shape.stations) else -1

    def _all_counts(self) -> Ints:
        shape = self.shape
        away = sorted((agv for agv in self.column if agv != shape.start), key=self.bound_for)
        groups = [
            (len(list(agvs)), shape.stations[station].buffer if station >= 0 else shape.agvs)
            for station, agvs in groupby(away, self.bound_for)
        ]
        spread = spreads(shape.agvs, groups)
        counts = np.empty((len(self.column), spread.shape[1]), dtype=np.int16)
        counts[[self.column[agv] for agv in away]] = spread
        counts[self.column[shape.start]] = shape.agvs - spread.sum(axis=0)
        return counts

    def count(self, move: Move) -> Ints:
        """Per fleet state, how many AGVs can make this move."""
        count: Ints = self.states.counts[self.column[move.before]]
        if not move.clock and (station := self.bound_for(move.after)) >= 0:
            count = count * (self.inbound[station] < self.shape.stations[station].buffer)
        if move.clock == Clock("charge") and self.shape.battery:  # the lowest levels come first
            lower = [self.column[move.before._replace(level=level)] for level in range(move.before.level)]
            count = np.clip(self.shape.battery.chargers - self.states.counts[lower].sum(axis=0), 0, count)
        return count

    def moved(self, states: Ints, move: Move) -> Ints:
        before, after = (self.states.weights[self.column[agv]] for agv in move[:2])
        return self.states.find(self.states.keys[states] + (after - before))
