"""A policy with an action for every state."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.errors import InputError
from lpagv.model.shape import Order
from lpagv.model.space import StateSpace
from lpagv.policies.policy import Policy
from lpagv.policies.state import State
from lpagv.smdp.process import Process


class Losses(NamedTuple):
    """Each state's allowed actions, and what taking one once loses."""

    start: Ints
    action: Ints
    loss: Floats


@dataclass(frozen=True, eq=False)
class ActionTable:
    space: StateSpace
    actions: Ints  # the likeliest where the policy is random, and one past the last in a dropped state
    mixed: Ints  # the states where it is random, sorted
    odds: Floats  # per such state and action
    # Of each state just after a decision, or minus infinity. Their differences are losses.
    values: Floats | None = None
    losses: Losses | None = None  # or the losses themselves

    @classmethod
    def from_choices(
        cls,
        space: StateSpace,
        states: Ints,
        actions: Ints,
        odds: Floats,
        values: Floats | None = None,
        dropped: Ints | None = None,
    ) -> "ActionTable":
        """From one entry per action of positive probability."""
        likeliest = np.zeros(space.size, dtype=np.min_scalar_type(len(space.shape.orders)))
        likeliest[states] = actions
        partial = odds < 1
        mixed, row = np.unique(states[partial], return_inverse=True)
        dense = np.zeros((len(mixed), len(space.fleet.orders) + 1))
        dense[row, actions[partial]] = odds[partial]
        likeliest[mixed] = dense.argmax(axis=1)
        if dropped is not None:
            likeliest[dropped] = len(space.shape.orders)
        return cls(space, likeliest, mixed.astype(np.int64), dense, values)

    @property
    def dropped(self) -> Flags:
        """The states from which the plant may lock for good."""
        return np.asarray(self.actions == len(self.space.shape.orders))

    def probability(self, states: Ints, actions: Ints) -> Floats:
        result = (self.actions[states] == actions).astype(float)
        if len(self.mixed):
            row = np.minimum(np.searchsorted(self.mixed, states), len(self.mixed) - 1)
            is_mixed = self.mixed[row] == states
            result[is_mixed] = self.odds[row[is_mixed], actions[is_mixed]]
        return np.asarray(result)


class TablePolicy(Policy):
    plans_charging = True

    def __init__(self, table: ActionTable) -> None:
        super().__init__(table.space.shape)
        self.table = table
        self._number = lru_cache(maxsize=1 << 16)(lambda flat: int(table.space.numbers(np.array([flat]))[0]))

    def __reduce__(self) -> tuple[object, ...]:
        return TablePolicy, (self.table,)

    @cached_property
    def _mixed_rows(self) -> dict[int, int]:
        return {state: row for row, state in enumerate(self.table.mixed.tolist())}

    def odds(self, state: State) -> dict[Order, float]:
        number, orders = self._number(tuple(state.clipped().flat())), self.shape.orders
        if number in self._mixed_rows:
            return {
                order: p
                for order, p in zip(orders, self.table.odds[self._mixed_rows[number]].tolist(), strict=True)
                if p > 0
            }
        if self.table.actions[number] == len(orders):
            raise InputError(
                "state: this policy never lets the plant come to this state, and has no order for it. "
                "Check the counts. If the plant is locked, take a part out of a full station by hand."
            )
        return {orders[self.table.actions[number]]: 1.0}

    def choice_odds(self, space: StateSpace, process: Process) -> Floats:
        states = process.choice_state
        seen = states if space.shape == self.shape else space.observed(self.table.space)[states]
        return self.table.probability(seen, process.choice_action) + self.table.dropped[seen]

    def losses(self, state: State) -> dict[Order, float | None]:
        state = state.clipped()
        table, number = self.table, self._number(tuple(state.flat()))
        if table.losses:
            span = slice(*table.losses.start[number : number + 2])
            actions, values = table.losses.action[span], -table.losses.loss[span]
        else:
            actions = np.array(
                sorted(self.shape.actions[order] for order in state.possible_orders()), dtype=int
            )
            after = table.space.after(np.full(len(actions), number), actions)
            if table.values is None:
                safe = table.actions[after] < len(self.shape.orders)
                return dict.fromkeys(self.shape.orders[action] for action in actions[safe])
            values = table.values[after].astype(float)
        losses = zip(actions.tolist(), (values.max() - values).tolist(), strict=True)
        return {self.shape.orders[action]: loss for action, loss in losses if loss < np.inf}
