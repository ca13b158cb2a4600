"""Tests the two conjectures with which Tamaki, Hu and Ohno end. An action that ties with the best is optimal.

1. If station i is optimal in a state, it stays optimal with one phase of work less at i.
2. For identical stations with equal round trips, listed by growing delivery time: if i is optimal, then with
   one phase of work less at every station, some station up to i is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from math import isclose
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, LimitError
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, Row, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED = 50
_CLEAR = 10  # ties; a smaller loss may be the solver's rounding
_STATEMENTS = (
    "A station that is optimal stays optimal when it has one phase of work less.",
    "With one phase of work less everywhere, the optimal station is no farther away.",
)


@dataclass(frozen=True)
class Counterexample(Row):
    """Two states that contradict a conjecture."""

    state: str
    lower_state: str  # the same with less work
    action: int  # optimal in the first
    lower_action: int  # optimal in the second
    loss: float  # there, of the best action that the conjecture allows


@dataclass(frozen=True, kw_only=True)
class Verdict(Row):
    """Whether one conjecture applies to the plant, and holds."""

    name: str
    statement: str
    applies: bool
    why_not: str | None = None
    holds: bool | None = None
    violations: int = 0
    counterexamples: Sequence[Counterexample] = ()  # the clearest


@dataclass(frozen=True, eq=False)
class Structure(Result):
    """What `structure` returns."""

    solution: Solution
    verdicts: list[Verdict] = field(repr=False)

    @property
    def properties(self) -> "DataFrame":
        """A row for each conjecture."""
        return frame(self.verdicts)

    def to_dict(self) -> Json:
        """What `structure --json` prints."""
        return self.solution.headline() | {"properties": plain(self.verdicts)}


def _failed_premise(scenario: Scenario) -> str | None:
    """Of the second conjecture. The first has none."""
    first = scenario.stations[0]
    for station in scenario.stations:
        twin = replace(
            station, name=first.name, delivery_time=first.delivery_time, return_time=first.return_time
        )
        if twin != first or [time.phases for time in station.times] != [time.phases for time in first.times]:
            return "the stations are not identical"
        if not isclose(station.round_trip, first.round_trip, rel_tol=1e-9):
            return "the round trips differ"
    if any(a.delivery_time.mean >= b.delivery_time.mean for a, b in pairwise(scenario.stations)):
        return "the delivery times do not grow from station to station"
    return None


def _losses(optimum: Optimum, states: Ints) -> Floats:
    """What each action loses against the best one, with a row for each state."""
    space, actions = optimum.model.space, np.arange(len(optimum.scenario.stations) + 1)
    after = space.after(np.repeat(states, len(actions)), np.tile(actions, len(states))).reshape(
        -1, len(actions)
    )
    values = np.where(after > 0, optimum.after_decision[0][after], -np.inf)  # the empty plant may not wait
    return np.asarray(values.max(axis=1, keepdims=True) - values)


def _violations(optimum: Optimum, number: int) -> Iterator[tuple[int, list[Counterexample]]]:
    """For each group of states: in how many the conjecture fails, and the clearest of those."""
    space, stations = optimum.model.space, np.arange(len(optimum.scenario.stations))
    for states in space.chunks():
        losses, (blocks, work) = _losses(optimum, states), space.unrank(states)
        for station in stations.tolist():
            action = station + 1
            if number == 1:
                lowered, allowed = stations == station, slice(action, action + 1)
            else:
                lowered, allowed = np.full(len(stations), True), slice(1, action + 1)
            cases = np.flatnonzero((losses[:, action] <= optimum.tie) & (work[lowered] > 0).all(axis=0))
            lower = space.rank(blocks[cases], work[:, cases] - lowered[:, None])
            lower_losses = _losses(optimum, lower)
            margins = lower_losses[:, allowed].min(axis=1)
            failing = np.flatnonzero(margins > _CLEAR * optimum.tie)
            clearest = [
                Counterexample(
                    state=optimum.written(states[cases[j]]),
                    lower_state=optimum.written(lower[j]),
                    action=action,
                    lower_action=int(lower_losses[j].argmin()),
                    loss=float(margins[j]),
                )
                for j in failing[np.argsort(-margins[failing])[:_LISTED]]
            ]
            yield len(failing), clearest


def _property(optimum: Optimum, number: int) -> Verdict:
    verdict = Verdict(name=f"property-{number}", statement=_STATEMENTS[number - 1], applies=True)
    if number == 2 and (why_not := _failed_premise(optimum.scenario)):
        return replace(verdict, applies=False, why_not=why_not)
    counts, groups = zip(*_violations(optimum, number), strict=True)
    examples = sorted(chain(*groups), key=lambda example: -example.loss)
    return replace(verdict, holds=not any(counts), violations=sum(counts), counterexamples=examples[:_LISTED])


def structure(
    scenario: Scenario,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Structure:
    """Whether the paper's two conjectures hold on this plant.

    Args:
        scenario: The plant.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        A verdict for each, with the clearest counterexamples.

    Raises:
        InputError: It is not the paper's plant.
        InfeasibleError: The targets cannot be met.
        LimitError: The optimum is out of reach.

    Example:
        >>> lpagv.structure(lpagv.load("scenarios/example-2.toml")).properties.holds.tolist()
        [True, True]
    """
    check_scenario(scenario)
    if not PlantShape.of(scenario).is_plain_star:
        raise InputError(
            f"{scenario.name}: the conjectures are about the paper's star, and have no meaning with flows, "
            "breakdowns, parallel machines or batteries. Try lpagv compare."
        )
    solver = Solver(method, time_limit, max_memory)
    optimum = solver.optimise(scenario)
    if optimum.status != "optimal":
        raise LimitError("The conjectures are about the optimum, which was not reached. Raise --time-limit.")
    if (solution := solver.finished(optimum)).interrupted:
        raise KeyboardInterrupt
    return Structure(solution, [_property(optimum, 1), _property(optimum, 2)])
