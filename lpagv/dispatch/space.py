"""Which states a plant has, and their numbers. Nothing here depends on times or rewards.

A station's *local state* is its phases of work left (the paper's x) and its AGVs on the way out (t) and back
(w), by phases left. A plant state is one local state per station whose AGVs fit in the fleet. States are
numbered in lexicographic order by counting, without a dictionary. Every event leads to a lower number, and
only a launch to a higher one. Saved binary policies rely on this numbering.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant.scenario import Scenario, Station

CHUNK = 1 << 16


class Shape(NamedTuple):
    """All that a station's states depend on."""

    buffer: int
    work_phases: int = 1
    out_phases: int = 1
    back_phases: int = 1

    @classmethod
    def of(cls, station: Station) -> "Shape":
        return cls(station.buffer, *(time.phases for time in station.times))


def shapes_of(scenario: Scenario) -> tuple[Shape, ...]:
    return tuple(Shape.of(station) for station in scenario.stations)


@lru_cache(maxsize=64)
def count_states(agvs: int, shapes: tuple[Shape, ...]) -> int:
    """The exact number of feasible states, in closed form, however large."""
    ways: NDArray[Any] = np.ones(1, dtype=object)  # by the number of inbound AGVs
    for buffer, work, out, _ in shapes:
        own = [comb(t + out - 1, t) * (work * (buffer - t) + 1) for t in range(min(buffer, agvs) + 1)]
        ways = np.convolve(ways, np.array(own, dtype=object))[: agvs + 1]
    back = sum(shape.back_phases for shape in shapes)
    return int(sum(count * comb(agvs - inbound + back, back) for inbound, count in enumerate(ways)))


def lone_states(station: Station, agvs: int) -> int:
    """The states of a station on its own, with its returning AGVs left out."""
    return count_states(agvs, (Shape.of(station)._replace(back_phases=0),))


def _ramps(lengths: Ints) -> Ints:
    """0, 1, ..., length - 1 for each length in turn."""
    return np.asarray(np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths))


def _keys(vectors: Ints) -> NDArray[Any]:
    """Each row as one value that sorts as the row does."""
    return np.ascontiguousarray(vectors, dtype=">u4").view(f"S{4 * vectors.shape[1]}").ravel()


class LocalStates:
    """One station's states, as sorted rows: AGVs in use, outbound, returning, work. Most phases left come first."""

    def __init__(self, shape: Shape, agvs: int) -> None:
        self.shape, self.agvs = shape, agvs
        buffer, work_phases, out, back = shape
        fleets: Ints = np.zeros((1, 0), dtype=np.int32)
        for column in range(out + back):
            lengths = (min(buffer, agvs) if column < out else agvs) - fleets.sum(axis=1) + 1
            fleets = np.column_stack([np.repeat(fleets, lengths, axis=0), _ramps(lengths)])
        fleets = np.column_stack([fleets.sum(axis=1), fleets]).astype(np.int32)
        fleets = fleets[np.argsort(fleets[:, 0], kind="stable")]
        lengths = work_phases * (buffer - fleets[:, 1 : 1 + out].sum(axis=1)) + 1
        self._fleet_keys, self._fleet_first = _keys(fleets), np.cumsum(lengths) - lengths
        self.vectors: Ints = np.column_stack(
            [np.repeat(fleets, lengths, axis=0), _ramps(lengths).astype(np.int32)]
        )
        self.busy, self.work = self.vectors[:, 0].copy(), self.vectors[:, -1].copy()
        self.stock: Ints = -(-self.work // work_phases)
        self.inbound: Ints = self.vectors[:, 1 : 1 + out].sum(axis=1, dtype=np.int32)
        self.returning: Ints = self.busy - self.inbound
        self.first: Ints = np.searchsorted(self.busy, np.arange(agvs + 2))  # by AGVs in use

    def __len__(self) -> int:
        return len(self.vectors)

    def find(self, vectors: Ints) -> Ints:
        """The numbers of feasible rows."""
        return np.asarray(
            self._fleet_first[np.searchsorted(self._fleet_keys, _keys(vectors[:, :-1]))] + vectors[:, -1]
        )

    def find_parts(self, work: Ints, outbound: Ints, returning: Ints) -> Ints:
        """As `find`, from the paper's x, t and w, whose columns count phases left from 1."""
        busy = outbound.sum(axis=1) + returning.sum(axis=1)
        return self.find(np.column_stack([busy, outbound[:, ::-1], returning[:, ::-1], work]))

    @property
    def phases_left(self) -> Ints:
        """How many events would empty the station and bring its AGVs home."""
        _, work, out, back = self.shape
        per_column = [*range(work + back + out, work + back, -1), *range(back, 0, -1), 1]
        return np.asarray(self.vectors[:, 1:] @ per_column)

    @cached_property
    def launch(self) -> Ints:
        """The local state after an AGV is sent here, or -1 where there is no room or no AGV."""
        possible = (self.stock + self.inbound < self.shape.buffer) & (self.busy < self.agvs)
        after = self.vectors[possible]
        after[:, :2] += 1
        launch = np.full(len(self), -1, dtype=np.int32)
        launch[possible] = self.find(after)
        return launch


class StateSpace:
    """Many states at once are passed as `parts`: an array of local state numbers, one row per station."""

    def __init__(self, agvs: int, shapes: Sequence[Shape]) -> None:
        self.agvs, self.shapes = agvs, tuple(shapes)
        distinct = {shape: LocalStates(shape, agvs) for shape in set(shapes)}
        self.stations = [distinct[shape] for shape in shapes]
        # tails[i, free]: the states of stations i onward, with `free` AGVs left for them.
        # skips[i, free, busy]: those among them in which station i uses fewer than `busy`.
        self.tails = np.ones((len(shapes) + 1, agvs + 1), dtype=np.int64)
        self.skips = np.zeros((len(shapes), agvs + 1, agvs + 2), dtype=np.int64)
        left = np.subtract.outer(np.arange(agvs + 1), np.arange(agvs + 1))
        for i in reversed(range(len(shapes))):
            sizes = np.where(left >= 0, np.diff(self.stations[i].first) * self.tails[i + 1, left], 0)
            self.skips[i, :, 1:] = np.cumsum(sizes, axis=1)
            self.tails[i] = self.skips[i, :, -1]
        self.size = int(self.tails[0, agvs])

    def rank(self, parts: Ints) -> Ints:
        """The numbers of states. With only the first stations given, of the first state that starts so."""
        numbers = np.zeros(parts.shape[1], dtype=np.int64)
        free = np.full(parts.shape[1], self.agvs)
        for i, part in enumerate(parts):
            local = self.stations[i]
            busy = local.busy[part]
            numbers += self.skips[i, free, busy] + (part - local.first[busy]) * self.tails[i + 1, free - busy]
            free -= busy
        return numbers

    def unrank(self, numbers: Ints) -> Ints:
        parts = np.empty((len(self.stations), len(numbers)), dtype=np.int64)
        rest, free = numbers.astype(np.int64), np.full(len(numbers), self.agvs)
        for i, local in enumerate(self.stations):
            # Lifting each row of skips above the one before lets one search serve every `free`.
            lift = np.arange(self.agvs + 1) * (self.size + 1)
            found = np.searchsorted((self.skips[i] + lift[:, None]).ravel(), rest + lift[free], side="right")
            busy = found - 1 - free * (self.agvs + 2)
            position, rest = np.divmod(rest - self.skips[i, free, busy], self.tails[i + 1, free - busy])
            parts[i] = local.first[busy] + position
            free = free - busy
        return parts

    def chunks(self, only: Flags | None = None) -> Iterator[tuple[Ints, Ints]]:
        """The numbers and parts of all states, or of those marked, a bounded amount at a time."""
        for start in range(0, self.size, CHUNK):
            numbers = np.arange(start, min(start + CHUNK, self.size))
            if only is not None:
                numbers = numbers[only[start : start + CHUNK]]
            yield numbers, self.unrank(numbers)

    def total(self, per_station: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Per plant state, the sum of one figure per local state of each station."""
        tails = dict.fromkeys(range(self.agvs + 1), np.zeros(1, dtype=per_station[0].dtype))
        for i in reversed(range(len(self.stations))):
            groups, later, tails = np.split(per_station[i], self.stations[i].first[1:-1]), tails, {}
            for free in range(self.agvs + 1) if i else [self.agvs]:
                tails[free] = np.empty(self.tails[i, free], dtype=later[0].dtype)
                for busy, block in enumerate(self._by_busy(tails[free], i, free)):
                    np.add.outer(groups[busy], later[free - busy], out=block)
        return tails[self.agvs]

    def where(self, station: int, values: NDArray[Any]) -> NDArray[Any]:
        """Per plant state, a figure of one station's local state."""
        zeros = [np.zeros(len(local), dtype=values.dtype) for local in self.stations]
        return self.total([*zeros[:station], values, *zeros[station + 1 :]])

    def marginals(self, shares: Floats) -> list[Floats]:
        """The transpose of `total`: per station, the sum of `shares` in each local state."""
        sums: list[Floats] = []
        tails = {self.agvs: shares}
        for i, local in enumerate(self.stations):
            sums.append(np.zeros(len(local)))
            earlier, tails = tails, {free: np.zeros(size) for free, size in enumerate(self.tails[i + 1])}
            for free, own in earlier.items():
                for busy, block in enumerate(self._by_busy(own, i, free)):
                    sums[i][local.first[busy] : local.first[busy + 1]] += block.sum(axis=1)
                    tails[free - busy] += block.sum(axis=0)
        return sums

    def _by_busy(self, values: NDArray[Any], station: int, free: int) -> Iterator[NDArray[Any]]:
        """Views of a tail's values, as this station's local states by those of the later ones."""
        for busy in range(free + 1):
            span = slice(*self.skips[station, free, busy : busy + 2])
            yield values[span].reshape(-1, self.tails[station + 1, free - busy])

    def column(self, name: str, parts: Ints) -> Ints:
        """An attribute of `LocalStates`, such as "stock", with one row per station."""
        return np.array(
            [getattr(local, name)[part] for local, part in zip(self.stations, parts, strict=True)]
        )

    def at_home(self, parts: Ints) -> Ints:
        return np.asarray(self.agvs - self.column("busy", parts).sum(axis=0))

    def moved(self, parts: Ints, station: int, to: Ints) -> Ints:
        """The numbers of the states with one station's local state replaced."""
        changed = parts.copy()
        changed[station] = to
        return self.rank(changed)

    def after_actions(self, parts: Ints) -> Ints:
        """Per state and action, the state just after that decision, or -1 where it is not allowed."""
        after = np.full((parts.shape[1], len(self.stations) + 1), -1)
        numbers = self.rank(parts)
        after[:, 0] = np.where(numbers > 0, numbers, -1)  # the empty plant may not wait
        has_agv = self.at_home(parts) > 0
        for i, launched in enumerate(self.column("launch", parts)):
            allowed = has_agv & (launched >= 0)
            after[allowed, i + 1] = self.moved(parts[:, allowed], i, launched[allowed])
        return after

    def flat(self, parts: Ints) -> Ints:
        """States as the paper writes them, one per row: all x, all t, all w, then y0."""
        rows = [
            (local.vectors[part], local.shape.out_phases)
            for local, part in zip(self.stations, parts, strict=True)
        ]
        outbound = [vectors[:, out:0:-1] for vectors, out in rows]
        returning = [vectors[:, -2:out:-1] for vectors, out in rows]
        return np.column_stack([self.column("work", parts).T, *outbound, *returning, self.at_home(parts)])

    def split(self, flat: Ints) -> list[tuple[Ints, Ints, Ints]]:
        """Each station's x, t and w in rows as the paper writes them."""
        count = len(self.shapes)
        widths = [shape.out_phases for shape in self.shapes] + [shape.back_phases for shape in self.shapes]
        legs = np.split(flat[:, count:], np.cumsum(widths), axis=1)
        return [(flat[:, i], legs[i], legs[count + i]) for i in range(count)]

    def parts_of(self, flat: Ints) -> Ints:
        """The inverse of `flat`, for feasible states."""
        return np.array(
            [local.find_parts(*own) for local, own in zip(self.stations, self.split(flat), strict=True)]
        )
