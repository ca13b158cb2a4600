"""Policies as a controller uses them: a state in, a decision out. No solver is imported here."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.dispatch.space import StateSpace
from lpagv.dispatch.state import Counts, Frame, Local, Seen
from lpagv.errors import InputError, shown, warn
from lpagv.plant.scenario import Scenario


@dataclass(frozen=True)
class Alternative:
    action: int
    station: str | None
    probability: float
    loss: float | None  # what taking it once loses against the best action, where that is known


@dataclass(frozen=True)
class Decision:
    """`action` is 0 to wait, or the number of the station to send an AGV to, from 1."""

    action: int
    station: str | None
    probabilities: dict[int, float]
    _alternatives: Callable[[], tuple[Alternative, ...]] = field(repr=False, compare=False)

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """Every allowed action, the best first."""
        return self._alternatives()


class Policy:
    """Tells where the next AGV goes."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    @property
    def stations(self) -> tuple[str, ...]:
        return self._frame.names

    def decide(
        self,
        state: Sequence[int] | None = None,
        *,
        stock: Counts = None,
        inbound: Counts = None,
        returning: Counts = None,
        rng: random.Random | None = None,
    ) -> Decision:
        """The decision in a state, given flat or as counts per station (by name, or in the stations' order).

        Where the policy is random, the action is drawn with `rng`. Without one, it is the likeliest.
        """
        locals_ = self._frame.read(state, stock, inbound, returning)
        if state is None and self._frame.has_phases:
            warn("This policy depends on Erlang phases, so every job and trip is taken as just begun.")
        odds = self._odds(locals_)
        if rng is None or len(odds) == 1:
            action = max(odds, key=odds.__getitem__)
        else:
            action = rng.choices(list(odds), list(odds.values()))[0]
        return Decision(action, self._name(action), odds, lambda: self._alternatives(locals_, odds))

    def _check_plant(self, scenario: Scenario, source: str = "the policy") -> None:
        """Times and rewards may differ from those that the policy was made for. The states may not."""
        own, other = self._frame, Frame.of(scenario)
        if own in (other, other.without_phases()):
            return
        if own.agvs != other.agvs:
            difference = f"it is for agvs = {own.agvs}, not {other.agvs}"
        elif own.names != other.names:
            difference = f"its stations are {shown(', '.join(own.names))}"
        else:
            difference = "its buffers or phases differ"
        raise InputError(f"{source} is not of this plant: {difference}. Solve this plant with --out.")

    def _name(self, action: int) -> str | None:
        return self._frame.names[action - 1] if action else None

    def _allowed(self, seen: Seen) -> list[int]:
        held = zip(seen.stock, seen.inbound, self._frame.shapes, strict=True)
        sends = [i for i, (stock, inbound, shape) in enumerate(held, 1) if stock + inbound < shape.buffer]
        empty = seen.at_home == self._frame.agvs and not any(seen.stock)
        return ([] if empty else [0]) + (sends if seen.at_home else [])

    def _alternatives(self, locals_: list[Local], odds: dict[int, float]) -> tuple[Alternative, ...]:
        losses = self._losses(locals_)
        actions = self._allowed(self._frame.observe(locals_))
        rows = [Alternative(a, self._name(a), odds.get(a, 0.0), losses.get(a)) for a in actions]
        return tuple(sorted(rows, key=lambda row: (-row.probability, row.loss or 0.0)))

    def _odds(self, locals_: list[Local]) -> dict[int, float]:
        raise NotImplementedError

    def _losses(self, locals_: list[Local]) -> dict[int, float]:
        return {}


@dataclass(frozen=True, eq=False)
class Table:
    """An action for every state of a space."""

    space: StateSpace
    actions: Ints  # uint8; the likeliest action where the policy is random
    mixed: Ints  # the states where it is random, sorted
    odds: Floats  # per such state and action
    values: Floats | None = None  # the value of each state just after a decision; differences are losses
    losses: Floats | None = None  # or, per state and action, the losses themselves

    @classmethod
    def from_choices(
        cls, space: StateSpace, states: Ints, actions: Ints, odds: Floats, values: Floats | None = None
    ) -> "Table":
        """From one entry per action of positive probability."""
        likeliest = np.zeros(space.size, dtype=np.uint8)
        likeliest[states] = actions
        partial = odds < 1
        mixed, row = np.unique(states[partial], return_inverse=True)
        dense = np.zeros((len(mixed), len(space.shapes) + 1))
        dense[row, actions[partial]] = odds[partial]
        likeliest[mixed] = dense.argmax(axis=1)
        return cls(space, likeliest, mixed.astype(np.int64), dense, values)

    def probability(self, states: Ints, actions: Ints) -> Floats:
        result = (self.actions[states] == actions).astype(float)
        if len(self.mixed):
            row = np.minimum(np.searchsorted(self.mixed, states), len(self.mixed) - 1)
            is_mixed = self.mixed[row] == states
            result[is_mixed] = self.odds[row[is_mixed], actions[is_mixed]]
        return np.asarray(result)


class TablePolicy(Policy):
    def __init__(self, frame: Frame, table: Table) -> None:
        super().__init__(frame)
        self._table = table
        self._places: dict[tuple[int, Local], tuple[int, int, int]] = {}

    @cached_property
    def _lookups(self) -> tuple[list[list[list[int]]], list[list[int]], dict[int, int]]:
        """Plain lists, which answer one question far faster than arrays do."""
        table = self._table
        rows = {state: row for row, state in enumerate(table.mixed.tolist())}
        return table.space.skips.tolist(), table.space.tails.tolist(), rows

    def _place(self, station: int, local: Local) -> tuple[int, int, int]:
        """A local state's number, its AGVs in use, and its position among the states that use as many."""
        if (station, local) not in self._places:
            states = self._table.space.stations[station]
            number = int(states.find_parts(*(np.array([part]) for part in local))[0])
            busy = int(states.busy[number])
            self._places[station, local] = number, busy, number - int(states.first[busy])
        return self._places[station, local]

    def _odds(self, locals_: list[Local]) -> dict[int, float]:
        skips, tails, rows = self._lookups
        state, free = 0, self._frame.agvs
        for i, local in enumerate(locals_):
            _, busy, position = self._place(i, local)
            state += skips[i][free][busy] + position * tails[i + 1][free - busy]
            free -= busy
        if state in rows:
            return {action: p for action, p in enumerate(self._table.odds[rows[state]].tolist()) if p > 0}
        return {int(self._table.actions[state]): 1.0}

    def _losses(self, locals_: list[Local]) -> dict[int, float]:
        parts = np.array([[self._place(i, local)[0]] for i, local in enumerate(locals_)])
        if self._table.losses is not None:
            losses = self._table.losses[self._table.space.rank(parts)[0]]
            return dict(enumerate((losses - np.nanmin(losses)).tolist()))
        if self._table.values is None:
            return {}
        after = self._table.space.after_actions(parts)[0]
        values = {
            int(action): float(self._table.values[after[action]]) for action in np.flatnonzero(after >= 0)
        }
        return {action: max(values.values()) - value for action, value in values.items()}
