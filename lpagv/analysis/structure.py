"""Tests the two conjectures with which Tamaki, Hu and Ohno end. An action that ties with the best is optimal.

1. If station i is optimal in a state, it stays optimal with one phase of work less at i.
2. For identical stations with equal round trips, listed by growing delivery time: if i is optimal, then with
   one phase of work less at every station, some station up to i is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import isclose
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, LimitError
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.solving.exact.solved import SolvedExactly
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED = 50
_STATEMENTS = (
    "A station that is optimal stays optimal when it has one phase of work less.",
    "With one phase of work less everywhere, the optimal station is no farther away.",
)


@dataclass(frozen=True, eq=False)
class Structure(Result):
    solution: Solution
    property_rows: list[Json] = field(repr=False)

    @property
    def properties(self) -> "DataFrame":
        return frame(self.property_rows)

    def to_dict(self) -> Json:
        return self.solution.solved.headline() | {"properties": self.property_rows}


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


def _losses(solved: SolvedExactly, states: Ints) -> Floats:
    space, actions = solved.model.space, np.arange(len(solved.scenario.stations) + 1)
    after = space.after(np.repeat(states, len(actions)), np.tile(actions, len(states))).reshape(
        -1, len(actions)
    )
    values = np.where(after > 0, solved.after_decision[0][after], -np.inf)  # the empty plant may not wait
    return np.asarray(values.max(axis=1, keepdims=True) - values)


def _violations(solved: SolvedExactly, number: int) -> Iterator[tuple[Ints, Ints, int, Floats, Floats]]:
    """In groups: states, their lower partners, the station optimal in the first, and the partners' losses."""
    space, tie = solved.model.space, solved.tie
    for states in space.chunks():
        losses, (blocks, work) = _losses(solved, states), space.unrank(states)
        for i in range(len(work)):
            lowered = np.arange(len(work)) == i if number == 1 else np.ones(len(work), dtype=bool)
            own = (losses[:, i + 1] <= tie) & (work[lowered] > 0).all(axis=0)
            lower = space.rank(blocks[own], work[:, own] - lowered[:, None])
            there = _losses(solved, lower)
            margin = there[:, (i if number == 1 else 0) + 1 : i + 2].min(axis=1)
            fails = margin > 10 * tie
            yield states[own][fails], lower[fails], i + 1, there[fails], margin[fails]


def _property(solved: SolvedExactly, number: int) -> Json:
    why_not = _failed_premise(solved.scenario) if number == 2 else None
    row = {
        "name": f"property-{number}",
        "statement": _STATEMENTS[number - 1],
        "applies": not why_not,
        "why_not": why_not,
    }
    if why_not:
        return row | {"holds": None, "violations": 0, "counterexamples": []}
    count, examples = 0, []
    for upper, lower, action, losses, margins in _violations(solved, number):
        count += len(margins)
        for j in np.argsort(-margins)[:_LISTED]:
            states = (",".join(map(str, solved.model.space.flat(own[[j]])[0])) for own in (upper, lower))
            example: Json = dict(zip(("state", "lower_state"), states, strict=True))
            examples.append(
                example
                | {"action": action, "lower_action": int(losses[j].argmin()), "loss": float(margins[j])}
            )
    examples.sort(key=lambda example: -example["loss"])
    return row | {"holds": not count, "violations": count, "counterexamples": examples[:_LISTED]}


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
        method, time_limit, max_memory: As for `solve`.

    Returns:
        A verdict for each, with the clearest counterexamples.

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
    solved = Solver(method, time_limit, max_memory).exactly(scenario)
    if solved.status != "optimal":
        raise LimitError("The conjectures are about the optimum, which was not reached. Raise --time-limit.")
    return Structure(Solution.of(solved), [_property(solved, 1), _property(solved, 2)])
