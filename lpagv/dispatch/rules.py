"""Policies that score each station by what can be seen of it: the simple rules, and the index policy."""

from collections.abc import Callable, Sequence

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.dispatch.policy import Policy
from lpagv.dispatch.state import Frame, Local
from lpagv.plant.scenario import Scenario, Station


class IndexPolicy(Policy):
    """Sends an AGV to the station of the greatest index, if that is above the threshold. Ties go to the first.

    `indices[station][stock, inbound]` is minus infinity where there is no room. `thresholds` has one entry per
    number of AGVs at home. With `proportional`, the station is drawn in proportion to its index.
    """

    def __init__(
        self, frame: Frame, indices: Sequence[Floats], thresholds: Floats, *, proportional: bool = False
    ) -> None:
        super().__init__(frame)
        self._indices, self._thresholds, self._proportional = list(indices), thresholds, proportional
        self._lists = [table.tolist() for table in indices]

    def _odds(self, locals_: list[Local]) -> dict[int, float]:
        seen = self._frame.observe(locals_)
        if not seen.at_home:
            return {0: 1.0}
        scores = [table[s][i] for table, s, i in zip(self._lists, seen.stock, seen.inbound, strict=True)]
        best, empty = max(scores), seen.at_home == self._frame.agvs and not any(seen.stock)
        if best <= self._thresholds[seen.at_home] and not empty:
            return {0: 1.0}
        if self._proportional:
            total = sum(score for score in scores if score > 0)
            return {action: score / total for action, score in enumerate(scores, 1) if score > 0}
        return {scores.index(best) + 1: 1.0}


def held_grid(buffer: int, agvs: int) -> Ints:
    """Stock plus inbound AGVs, for each cell of a station's index table."""
    return np.add.outer(np.arange(buffer + 1), np.arange(min(buffer, agvs) + 1))


_SCORES: dict[str, Callable[[Station, Ints], Floats | Ints | float]] = {
    "most-free": lambda station, held: station.buffer - held,
    "least-stock": lambda station, held: -held,
    "nearest": lambda station, held: -station.delivery_time.mean,
    "random-free": lambda station, held: station.buffer - held,
}
RULES = tuple(_SCORES)


def rule(scenario: Scenario, name: str) -> IndexPolicy:
    """One of `RULES`. Each sends an AGV whenever it may."""
    indices = []
    for station in scenario.stations:
        held = held_grid(station.buffer, scenario.agvs)
        indices.append(np.where(held < station.buffer, _SCORES[name](station, held), -np.inf))
    always = np.full(scenario.agvs + 1, -np.inf)
    return IndexPolicy(
        Frame.of(scenario).without_phases(), indices, always, proportional=name.startswith("random")
    )
