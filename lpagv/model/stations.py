"""What happens at one station, or in one flow's queue, as a table over its local states."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Ints
from lpagv.model.catalogue import Catalogue, spreads
from lpagv.model.shape import Clock, PlantShape, Slot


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
