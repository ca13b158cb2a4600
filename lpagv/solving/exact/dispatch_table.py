"""A policy that a controller can follow, although it cannot see Erlang phases.

The best such policy is a partially observed problem, so this is an approximation, evaluated exactly. A
policy's shortfall is the sum of its visits times its actions' losses. So each observable state takes the
action of least loss over its hidden phases, weighted by visits: first the optimum's, then the table's own.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.errors import SolverError
from lpagv.model.measures import Measures
from lpagv.model.plant_model import Model
from lpagv.model.space import space_of
from lpagv.policies.policy import Policy
from lpagv.policies.table import ActionTable, Losses, TablePolicy
from lpagv.smdp.certificate import Answer, Occupancy
from lpagv.smdp.process import starts_of
from lpagv.smdp.targets.rows import earned
from lpagv.solving.exact.methods import occupancy_of
from lpagv.tables import Row

_MOST_ROUNDS = 8
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class DispatchTable(Row):
    """The policy without phases that a controller can follow, and what it earns."""

    policy: Policy = field(repr=False)
    gain: float
    loss: float  # per unit time, against the policy that sees phases
    missed_targets: tuple[str, ...]
    measures: Measures = field(repr=False)


class _Projection:
    """Averages figures per choice over the phases that an observable state hides, into its *cells*."""

    def __init__(self, model: Model) -> None:
        self.space, process = space_of(model.space.shape.observable), model.process
        self.seen, self.owner = model.space.observed(self.space), process.choice_state
        counts = np.zeros(self.space.size, dtype=np.int64)
        counts[self.seen] = np.diff(process.choice_start)
        self.start, self.state = starts_of(counts), np.repeat(np.arange(self.space.size), counts)
        shift = self.start[self.seen].astype(np.int64) - process.choice_start[:-1]
        self.cell = shift[self.owner] + np.arange(process.choices)
        self.action = np.zeros(len(self.state), dtype=process.choice_action.dtype)
        self.action[self.cell] = process.choice_action
        if (self.action[self.cell] != process.choice_action).any():
            raise SolverError(
                "The allowed orders depend on phases, so there is no dispatch table. Use fewer phases."
            )

    def mean(self, values: Floats, visits: Floats) -> Floats:
        totals = np.bincount(self.seen, visits, self.space.size)[self.seen]
        weights = np.divide(visits, totals, out=np.ones(len(visits)), where=totals > 0)[self.owner]
        return np.asarray(np.bincount(self.cell, weights * values) / np.bincount(self.cell, weights))

    def odds(self, losses: Floats, visits: Floats, policy: Floats | None) -> Floats:
        """Per cell: the action of least loss or, in the states that it visits, the mean of `policy`."""
        odds = np.zeros(len(losses))
        odds[np.lexsort((losses, self.state))[self.start[:-1][np.diff(self.start) > 0]]] = 1
        if policy is not None:
            visited = np.bincount(self.seen, visits, self.space.size)[self.state] > 0
            odds[visited] = self.mean(policy, visits)[visited]
            odds[odds < _ROUNDING] = 0
            odds /= np.bincount(self.state, odds)[self.state]
        return odds


def derive(model: Model, answer: Answer, visits: Floats, losses: Floats) -> tuple[TablePolicy, Occupancy]:
    """For a plant with phases. Without them, the optimal policy is its own dispatch table."""
    cells, binding = _Projection(model), bool(answer.prices.any())
    best: tuple[float, Occupancy, Floats, Floats] | None = None
    for _ in range(1 if binding else _MOST_ROUNDS):
        progress.report("Deriving the dispatch table")
        mean_losses = cells.mean(losses, visits)
        odds = cells.odds(mean_losses, visits, answer.policy if binding else None)
        occupancy = occupancy_of(model.process, odds[cells.cell])
        gain, visits = earned(model.process, occupancy), occupancy.visits
        if best and gain <= best[0] + _ROUNDING * abs(best[0]):
            break
        best = gain, occupancy, odds, mean_losses
    assert best
    _, occupancy, odds, mean_losses = best
    used = cells.state[odds > 0], cells.action[odds > 0], odds[odds > 0]
    table = ActionTable.from_choices(cells.space, *used, dropped=cells.seen[model.safe.dropped])
    return TablePolicy(replace(table, losses=Losses(cells.start, cells.action, mean_losses))), occupancy
