"""The index policy of a star. The simple rules have its form there too."""

from collections.abc import Sequence

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.model.shape import CARRY, WAIT, Order, PlantShape
from lpagv.model.space import StateSpace
from lpagv.policies.policy import Policy
from lpagv.policies.state import State
from lpagv.smdp.process import Process

_NEXT_TO_NOTHING = 1e-300


class IndexPolicy(Policy):
    """Sends an AGV to the station of the greatest index, if that is above the threshold. Ties go to the first.

    `indices[station][stock, inbound]` is minus infinity where there is no room. `thresholds` has one entry per
    number of AGVs at home. With `proportional`, the station is drawn in proportion to its index.
    """

    def __init__(
        self, shape: PlantShape, indices: Sequence[Floats], thresholds: Floats, *, proportional: bool = False
    ) -> None:
        super().__init__(shape)
        self.indices, self.thresholds, self.proportional = list(indices), thresholds, proportional
        self._lists = [table.tolist() for table in indices]

    def odds(self, state: State) -> dict[Order, float]:
        if not (ready := state.ready):
            return {Order(WAIT): 1.0}
        counts = zip(self._lists, state.stock, state.inbound, strict=True)
        scores = [table[stock][inbound] for table, stock, inbound in counts]
        best, fullest = max(scores), max(ready, key=lambda agv: agv.level)
        home, level = fullest.origin, fullest.level
        if best == -np.inf or (best <= self.thresholds[sum(ready.values())] and state.may_wait):
            return {Order(WAIT): 1.0}
        if self.proportional:
            total = sum(score for score in scores if score > 0)
            return {
                Order(CARRY, home, i, level): score / total for i, score in enumerate(scores) if score > 0
            }
        return {Order(CARRY, home, scores.index(best), level): 1.0}

    def choice_odds(self, space: StateSpace, process: Process) -> Floats | None:
        if space.shape.battery:
            return None
        fleet, scores = space.fleet, np.empty(process.choices)
        for chunk in space.chunks():
            span = slice(*process.choice_start[[chunk[0], chunk[-1] + 1]])
            (blocks, parts), actions = space.unrank(process.choice_state[span]), process.choice_action[span]
            scores[span] = self.thresholds[fleet.states.counts[fleet.column[space.shape.start], blocks]]
            for i, table in enumerate(self.indices):
                serves = actions == i + 1
                scores[span][serves] = table[
                    space.axes[i].stock[parts[i, serves]], fleet.inbound[i, blocks[serves]]
                ]
        if not self.proportional:
            return process.policy_of(process.best(scores))  # waiting comes first, so it wins a tie
        is_only_choice = (np.diff(process.choice_start) == 1)[process.choice_state]
        scores = np.maximum(scores, np.where(is_only_choice, _NEXT_TO_NOTHING, 0))
        return np.asarray(scores / process.state_sums(scores)[process.choice_state])


def held_grid(buffer: int, agvs: int) -> Ints:
    """Stock plus inbound AGVs, for each cell of a station's index table."""
    return np.add.outer(np.arange(buffer + 1), np.arange(min(buffer, agvs) + 1))
