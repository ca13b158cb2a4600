"""What happens at one station, in one flow's queue and in the fleet, each as a table over its local states."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Ints
from lpagv.errors import SolverError
from lpagv.model.shape import EMPTY, IDLE, LOADED, Agv, Clock, PlantShape, Slot


def ramps(lengths: Ints) -> Ints:
    """0, 1, ..., length - 1 for each length in turn."""
    return np.asarray(np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths))


def spreads(most: int, groups: Sequence[tuple[int, int]]) -> Ints:
    """All ways to spread up to `most` things over some bins, as a count per bin and way.

    The bins come in groups, each given by its number of bins and by the most that they hold together.
    """
    left, steps = np.array([most]), []
    for bins, limit in groups:
        room = np.minimum(left, limit)
        for _ in range(bins):
            parent, count = np.repeat(np.arange(len(room), dtype=np.int32), room + 1), ramps(room + 1)
            left, room = left[parent] - count, room[parent] - count
            steps.append((parent, count.astype(np.int16)))
    counts = np.empty((len(steps), len(left)), dtype=np.int16)
    way: Ints = np.arange(len(left))
    for row in reversed(range(len(steps))):
        way, counts[row] = steps[row][0][way], steps[row][1][way]
    return counts


class Catalogue:
    """Finds an entry by its key: the sum of its counts, each times a fixed random weight.

    A change of counts is thus a sum of weights too. The keys are checked to differ, so finding is exact.
    """

    def __init__(self, counts: Ints) -> None:
        self.counts = counts  # per column and entry
        noise = hashlib.shake_128(b"lpagv").digest(8 * len(counts))
        self.weights: Ints = np.frombuffer(noise, dtype="<i8") >> 1
        self.keys = self.keys_of(counts)
        self.order = np.argsort(self.keys)
        self.sorted_keys = self.keys[self.order]
        if not np.diff(self.sorted_keys).all():
            raise SolverError("Two states have the same key. List the stations in another order.")

    def __len__(self) -> int:
        return len(self.keys)

    def keys_of(self, counts: Ints) -> Ints:
        return np.asarray(np.einsum("c,ce->e", self.weights, counts))

    def find(self, keys: Ints) -> Ints:
        """The entries' numbers, and -1 for a key that no entry has."""
        at = np.searchsorted(self.sorted_keys, keys).clip(max=len(self) - 1)
        return np.where(self.sorted_keys[at] == keys, self.order[at], -1)


class Event(NamedTuple):
    clock: Clock
    running: Ints  # per local state: how many such clocks run
    target: Ints  # per local state: where it leads


@dataclass(frozen=True, eq=False)
class LocalTable:
    """Local states are sorted by stock, so those that fit beside some inbound AGVs come first."""

    slots: list[Slot]
    states: Catalogue
    stock: Ints
    held: Ints  # all that costs money to hold
    at_work: Ints
    blocked: Ints  # machines that have a part to start, but no place for it afterwards
    events: list[Event]
    delivered: Ints  # per local state: the one with a part more, or -1
    taken: dict[int, Ints]  # per flow, likewise: the one with a load fewer waiting

    def __len__(self) -> int:
        return len(self.states)

    def fitting(self, inbound: Ints) -> Ints:
        """How many local states leave room for that many inbound AGVs."""
        return np.asarray(np.searchsorted(self.stock, self.stock[-1] - inbound, side="right"))


def station_table(shape: PlantShape, number: int) -> LocalTable:
    buffer, phases, machines, places, fails, _ = shape.stations[number]
    flows = [f for f, flow in enumerate(shape.flows) if flow.origin == number]
    outputs = spreads(places, [(len(flows), places)])
    most_down = machines if fails else 0
    work, down, output = np.indices((buffer * phases + 1, most_down + 1, outputs.shape[1])).reshape(3, -1)
    stock, finished = -(-work // phases), outputs.sum(axis=0)[output]
    # A machine starts only when its part will find a place, and a failed one keeps its part.
    started = np.minimum(np.minimum(stock, machines), places - finished if flows else machines)
    counts = {Slot("work", number): work}
    if fails:
        counts[Slot("down", number)] = down
    counts |= {Slot("waiting", f): waiting[output] for f, waiting in zip(flows, outputs, strict=True)}
    slots, real = list(counts), down <= started
    states = Catalogue(np.vstack(list(counts.values()))[:, real])
    work, down, stock, finished, started = (column[real] for column in (work, down, stock, finished, started))
    at_work, last_phase = started - down, (work - 1) % phases == 0

    def changed(*changes: tuple[Slot, int]) -> Ints:
        step = np.array([[dict(changes).get(slot, 0)] for slot in slots])
        return states.find(states.keys + states.keys_of(step))

    one_phase, delivered = (slots[0], -1), changed((slots[0], phases))
    events = [
        Event(Clock("work", number), at_work * ~last_phase, changed(one_phase)),
        Event(Clock("finish", number), at_work * last_phase, changed(one_phase)),
        *(
            Event(Clock("output", f), at_work * last_phase, changed(one_phase, (Slot("waiting", f), 1)))
            for f in flows
        ),
        Event(Clock("arrive", number), 1 * (delivered >= 0), delivered),
    ]
    if fails:
        events += [
            Event(Clock("fail", number), at_work, changed((slots[1], 1))),
            Event(Clock("repair", number), down, changed((slots[1], -1))),
        ]
    blocked = np.minimum(stock, machines) - started
    taken = {f: changed((Slot("waiting", f), -1)) for f in flows}
    return LocalTable(slots, states, stock, stock + finished, at_work, blocked, events, delivered, taken)


def queue_table(shape: PlantShape, flow: int) -> LocalTable:
    waiting = np.arange(shape.flows[flow].queue + 1)
    appear, nothing = Event(Clock("appear", flow), 1 * (waiting < waiting[-1]), waiting + 1), 0 * waiting
    slots, states = [Slot("waiting", flow)], Catalogue(waiting[None])
    return LocalTable(
        slots, states, waiting, waiting, nothing, nothing, [appear], nothing - 1, {flow: waiting - 1}
    )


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
