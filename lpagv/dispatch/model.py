"""The exact model: a plant as a decision process. Row r is state r just after a decision."""

from functools import cached_property

import numpy as np

from lpagv.dispatch.dynamics import dynamics
from lpagv.dispatch.measures import Measures
from lpagv.dispatch.space import StateSpace, shapes_of
from lpagv.dispatch.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.smdp.certificate import Occupancy
from lpagv.smdp.floors import Floors
from lpagv.smdp.process import Process, starts_of


class Model:
    def __init__(self, scenario: Scenario, *, compiled: bool = False) -> None:
        """`compiled` builds the process with Numba, for the engine. Small plants do better without its import."""
        self.scenario, self.compiled = scenario, compiled
        self.space = StateSpace(scenario.agvs, shapes_of(scenario))
        self.tables = [dynamics(*pair) for pair in zip(scenario.stations, self.space.stations, strict=True)]
        # An event's code stands for its station, its leg, and how many are in its phase.
        self.rates = np.multiply.outer([t.phase_rate for t in self.tables], np.arange(scenario.agvs + 1))
        self.codes = [
            np.ravel_multi_index((i, t.leg, t.count), self.rates.shape).astype(np.uint16)
            for i, t in enumerate(self.tables)
        ]

    @cached_property
    def process(self) -> Process:
        space = self.space
        if self.compiled:
            from lpagv.dispatch.compiled_model import build

            return build(space, self.tables, self.codes, self.rates.ravel())
        parts = space.unrank(np.arange(space.size))
        after = space.after_actions(parts)
        allowed = after >= 0
        codes = np.hstack([own[part] for own, part in zip(self.codes, parts, strict=True)])
        columns = []
        for i, table in enumerate(self.tables):
            for to in table.target[parts[i]].T:
                columns.append(np.full(space.size, -1))
                columns[-1][to >= 0] = space.moved(parts[:, to >= 0], i, to[to >= 0])
        targets = np.column_stack(columns)
        happens = targets >= 0
        return Process(
            choice_start=starts_of(allowed.sum(axis=1)),
            choice_row=after[allowed].astype(np.uint32),
            choice_action=allowed.nonzero()[1].astype(np.uint8),
            event_start=starts_of(happens.sum(axis=1)),
            event_target=targets[happens].astype(np.uint32),
            event_code=codes[happens],
            rates=self.rates.ravel(),
            reward=space.total([table.reward for table in self.tables]),
        )

    def measures(self, occupancy: Occupancy) -> Measures:
        return Measures.from_shares(self.tables, self.space.marginals(occupancy.shares))

    def floors(self, targets: Targets) -> Floors:
        rates = np.empty((len(targets), self.space.size))
        for row, weights in zip(rates, targets.weights, strict=True):
            row[:] = self.space.total(
                [w * table.finishing for w, table in zip(weights, self.tables, strict=True)]
            )
        return Floors(rates, targets.least)
