"""What a fleet did: which AGV served which order, and when. A controller's log and a replay of it are both this."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant.orders import LONG_PAUSE
from lpagv.records import NONE

TRANSPORT, CHARGING, OTHER = range(3)  # another mission may park the AGV, or was cancelled on the way


@dataclass(frozen=True, eq=False, kw_only=True)
class Missions:
    """The arrays have an entry for each, in the order in which they were ready. Times are in the plant's unit.

    What is not known is NaN or NONE. An order whose row is of no use has only `ready`, and is demand all the same.
    """

    places: tuple[str, ...]
    vehicles: tuple[str, ...]  # in the order of their names
    hour: float
    kinds: Ints
    flows: Ints  # as the plant's log of orders numbers them
    origins: Ints
    destinations: Ints
    agvs: Ints
    ready: Floats  # whole days after a midnight, where the log has a clock
    assigned: Floats
    loading: Floats
    finished: Floats

    def __len__(self) -> int:
        return len(self.ready)

    def _with(self, arrays: dict[str, Any]) -> "Missions":
        return replace(self, **arrays)

    def only(self, chosen: Flags | Ints | slice) -> "Missions":
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        return self._with({name: v[chosen] for name, v in values.items() if isinstance(v, np.ndarray)})

    def with_charges(self, agvs: Ints, assigned: Floats, finished: Floats) -> "Missions":
        more: dict[str, Any] = dict.fromkeys(("flows", "origins", "destinations"), NONE) | {
            "kinds": CHARGING,
            "agvs": agvs,
        }
        more |= {"ready": assigned, "assigned": assigned, "loading": np.nan, "finished": finished}
        both = {name: np.append(getattr(self, name), np.broadcast_to(more[name], len(agvs))) for name in more}
        return self._with(both).only(np.argsort(both["ready"], kind="stable"))

    @cached_property
    def orders(self) -> "Missions":
        return self.only(self.kinds == TRANSPORT)

    @cached_property
    def is_done(self) -> Flags:
        return np.asarray(np.isfinite(self.finished))

    @cached_property
    def is_delivered(self) -> Flags:
        return np.asarray(self.is_done & (self.kinds == TRANSPORT))

    @cached_property
    def has_loading(self) -> bool:
        return bool(np.isfinite(self.loading).any())

    @cached_property
    def by_agv(self) -> Ints:
        """The finished ones, AGV by AGV, in the order in which they were driven."""
        done = np.flatnonzero(self.is_done)
        return done[np.lexsort((self.finished[done], self.assigned[done], self.agvs[done]))]

    @cached_property
    def before(self) -> Ints:
        """Per mission: the one that its AGV drove before."""
        before, order = np.full(len(self), NONE), self.by_agv
        before[order[1:]] = np.where(np.diff(self.agvs[order]) == 0, order[:-1], NONE)
        return before

    @cached_property
    def starts(self) -> Ints:
        """Per mission: the place where its AGV had last finished."""
        return np.where(self.before == NONE, NONE, self.destinations[self.before])

    @cached_property
    def rests(self) -> Floats:
        """Per mission: how long its AGV had been free."""
        return np.where(self.before == NONE, np.nan, self.assigned - self.finished[self.before])

    @cached_property
    def usual(self) -> float:
        """The median time of a transport, by which other times are long or short."""
        return float(np.median((self.finished - self.assigned)[self.is_delivered]))

    @property
    def longest(self) -> float:
        """A mission that takes longer was left open, and kept no AGV that busy."""
        return 20 * self.usual

    @cached_property
    def tick(self) -> float:
        """What the times are rounded to, where that is a second or more. Otherwise 0."""
        seconds = self.finished[self.is_done] * 3600 / self.hour
        is_whole = np.abs(seconds - seconds.round()).max() < 0.01
        return float(is_whole * np.gcd.reduce(np.diff(seconds.round().astype(int))) * self.hour / 3600)

    @property
    def moment(self) -> float:
        """Times that lie this close count as one, given a controller's delays and the rounding."""
        return 0.05 * self.usual + self.tick

    def worked_until(self, times: Floats) -> Floats:
        """The working time from the first order on. The long pauses between orders are none."""
        ready = self.orders.ready
        gaps = np.diff(ready)
        worked = np.append(0, np.cumsum(gaps * (gaps <= LONG_PAUSE * self.hour)))
        return np.asarray(np.interp(times, ready, worked))
