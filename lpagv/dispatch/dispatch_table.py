"""A policy that a controller can follow, although it cannot see Erlang phases.

The best such policy is a partially observed problem, so this is an approximation, evaluated exactly. A
policy's shortfall is the sum of its visits times its actions' losses. So each observable state takes the
action of least loss over its hidden phases, weighted by visits: first the optimum's, then the table's own.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.dispatch.evaluate import evaluate, observed_numbers
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.measures import Measures
from lpagv.dispatch.policy import Policy, Table, TablePolicy
from lpagv.dispatch.space import StateSpace
from lpagv.dispatch.state import Frame
from lpagv.tables import Row

_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class DispatchTable:
    policy: Policy
    gain: float
    loss: float  # per unit time, against the policy that sees phases
    missed_targets: tuple[str, ...]
    _measures: Measures = field(repr=False)

    def to_dict(self) -> Row:
        return {"gain": self.gain, "loss": self.loss, "missed_targets": list(self.missed_targets)}


class _Projection:
    """Averages figures per choice over the phases that an observable state hides."""

    def __init__(self, exact: Exact, space: StateSpace) -> None:
        self.exact, self.space, process = exact, space, exact.process
        self.seen = observed_numbers(exact.model.space, space)
        self.shape = space.size, len(space.shapes) + 1
        self.cell = self.seen[process.choice_state].astype(np.int64) * self.shape[1] + process.choice_action
        self.losses = exact.choice_losses()

    def _mean(self, values: Floats, visits: Floats) -> Floats:
        """Per observable state and action. NaN marks an action that is not allowed."""
        totals = np.bincount(self.seen, visits, self.space.size)[self.seen]
        weights = np.divide(visits, totals, out=np.ones(len(visits)), where=totals > 0)[
            self.exact.process.choice_state
        ]
        size = self.shape[0] * self.shape[1]
        sums, counts = (np.bincount(self.cell, own, size) for own in (weights * values, weights))
        means: Floats = np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0)
        return means.reshape(self.shape)

    def table(self, visits: Floats, *, keep_odds: bool) -> Table:
        losses = self._mean(self.losses, visits)
        odds = np.eye(self.shape[1])[np.nanargmin(losses, axis=1)]
        if keep_odds:
            visited = np.bincount(self.seen, visits, self.space.size) > 0
            odds[visited] = np.nan_to_num(self._mean(self.exact.answer.policy, visits))[visited]
            odds[odds < 1e-9] = 0
            odds /= odds.sum(axis=1, keepdims=True)
        states, actions = odds.nonzero()
        return replace(Table.from_choices(self.space, states, actions, odds[states, actions]), losses=losses)


def derive(exact: Exact) -> DispatchTable:
    """For a plant with phases. Without them, the optimal policy is its own dispatch table."""
    scenario, process = exact.model.scenario, exact.process
    frame = Frame.of(scenario).without_phases()
    projection = _Projection(exact, StateSpace(frame.agvs, frame.shapes))
    binding = bool(exact.answer.prices.any())
    visits, best = exact.occupancy.visits, None
    for _ in range(1 if binding else _MOST_ROUNDS):
        progress.report("Deriving the dispatch table")
        table = projection.table(visits, keep_odds=binding)
        result = evaluate(
            exact.model, table.probability(projection.seen[process.choice_state], process.choice_action)
        )
        if best and result.gain <= best.gain + 1e-9 * abs(best.gain):
            break
        loss = max(exact.answer.gain - result.gain, -np.inf if binding else 0.0)
        best = DispatchTable(
            TablePolicy(frame, table), result.gain, loss, result.measures.missed(scenario), result.measures
        )
        visits = result.visits
    assert best
    return best
