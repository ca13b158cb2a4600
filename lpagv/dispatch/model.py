"""The exact model: a plant as a decision process. Row r is state r just after a decision."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.dispatch.dynamics import dynamics
from lpagv.dispatch.space import StateSpace, shapes_of
from lpagv.plant.scenario import Scenario
from lpagv.smdp.process import Process


def _starts(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint32)


class Model:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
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
            choice_start=_starts(allowed.sum(axis=1)),
            choice_row=after[allowed].astype(np.uint32),
            choice_action=allowed.nonzero()[1].astype(np.uint8),
            event_start=_starts(happens.sum(axis=1)),
            event_target=targets[happens].astype(np.uint32),
            event_code=codes[happens],
            rates=self.rates.ravel(),
            reward=self.total([table.reward for table in self.tables]),
        )

    def total(self, per_station: Sequence[Floats]) -> Floats:
        """Per plant state, the sum of one figure per local state of each station."""
        sums = np.zeros(self.space.size)
        for numbers, parts in self.space.chunks():
            sums[numbers] = sum(values[part] for values, part in zip(per_station, parts, strict=True))
        return sums

    def marginals(self, shares: Floats) -> list[Floats]:
        """Per station, the share of time in each local state."""
        sums: list[Floats] = [np.zeros(len(local)) for local in self.space.stations]
        for numbers, parts in self.space.chunks(shares != 0):
            for own, part in zip(sums, parts, strict=True):
                np.add.at(own, part, shares[numbers])
        return sums
