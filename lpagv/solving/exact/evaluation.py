"""The exact long-run figures of a policy."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.deadline import within
from lpagv.model.measures import Measures
from lpagv.model.plant_model import Model
from lpagv.smdp.certificate import Occupancy
from lpagv.smdp.process import Process
from lpagv.smdp.targets.rows import earned


def occupancy_of(process: Process, policy: Floats, deadline: float = np.inf) -> Occupancy:
    """By the transposed sweep for a process built for the engine, and directly otherwise."""
    if process.blocks:
        from lpagv.smdp.engine import long_run

        return long_run.occupancy(process, policy, deadline)
    from lpagv.smdp.direct import chain

    return within(
        deadline, process.states, "Finding the time shares", partial(chain.occupancy, process, policy)
    )


class LongRunFigures(NamedTuple):
    gain: float
    measures: Measures
    occupancy: Occupancy


def evaluate(model: Model, policy: Floats) -> LongRunFigures:
    """`policy` has the probability of each choice of the model's process."""
    occupancy = occupancy_of(model.process, policy)
    return LongRunFigures(earned(model.process, occupancy), model.measures(occupancy.shares), occupancy)
