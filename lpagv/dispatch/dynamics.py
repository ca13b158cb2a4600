"""What happens at one station, as tables over its local states. Every model of the plant reads these."""

from dataclasses import dataclass

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.dispatch.space import LocalStates
from lpagv.plant.scenario import Station

WORK, OUT, BACK = range(3)  # the legs, in the order of `Station.times`


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A *slot* is one kind of event: a phase of work ends, or one particular phase of a trip does."""

    local: LocalStates
    target: Ints  # per local state and slot: where the event leads, or -1
    count: Ints  # likewise: how many machines or AGVs are in that phase
    leg: Ints  # per slot
    phase_rate: Floats  # per leg
    finishing: Floats  # per local state: finished parts per unit time
    reward: Floats  # per local state, per unit time

    @property
    def rate(self) -> Floats:
        return self.count * self.phase_rate[self.leg]


def dynamics(station: Station, local: LocalStates) -> Dynamics:
    _, work_phases, out, back = local.shape
    slots = out + back + 1  # slot j belongs to column j + 1 of the state's row, so work comes last
    count = local.vectors[:, 1:].copy()
    count[:, -1] = local.work > 0
    target = np.full((len(local), slots), -1, dtype=np.int32)
    for slot in range(slots):
        active = count[:, slot] > 0
        after = local.vectors[active]
        after[:, slot + 1] -= 1
        if slot < out + back - 1:  # on to the next phase, or from the trip out into the trip back
            after[:, slot + 2] += 1
        elif slot == out + back - 1:  # home
            after[:, 0] -= 1
        if slot == out - 1:  # a part is delivered
            after[:, -1] += work_phases
        target[active, slot] = local.find(after)
    phase_rate = np.array([time.phases / time.mean for time in station.times])
    finishing = phase_rate[WORK] * ((local.work > 0) & ((local.work - 1) % work_phases == 0))
    reward = station.reward * finishing - station.holding_cost * local.stock
    leg = np.repeat([OUT, BACK, WORK], [out, back, 1])
    return Dynamics(local, target, count, leg, phase_rate, finishing, reward)
