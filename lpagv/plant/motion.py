"""How long driving takes, with starting, braking, corners, doors and lifts.

What an edge takes depends on the edges before and after it. So routes are searched on a graph of *states*: where an
AGV is, by which edge it came, and how fast it is. A *move* drives one edge, from one state to another. Few speeds can
be best at a node: the highest that the AGV can have reached, and those from which it just manages to brake for
something ahead. With these as states, the shortest path is the exact optimum over all routes and all ways to drive
them. Where nothing depends on the edge before, the states are the nodes, and the moves are the edges.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, isclose, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant import fields
from lpagv.plant.floor import DOOR, LIFT, Lanes, is_corner

if TYPE_CHECKING:
    from scipy import sparse

DOOR_SECONDS = 8.0  # Open-RMF plans with 4 s to open a door, and 4 s to close it
# The columns of what a drive consists of. The first four are times, and the others are counts.
STARTING = 0  # what starting, braking and turning add
WAITING = 1  # for doors, lifts and other delays
AT_TOP_SPEED = 2  # 1% more speed saves 1% of this
ACCELERATING = 3  # 1% more acceleration saves 1% of this
CORNERS, RIDES, DOORS = 4, 5, 6
PARTS = 7
_MOST_MOVES = 1_000_000
_ROUNDING = 1e-9
_STATES_TIE_BREAK = 1e-6  # it must stand clear of rounding, as it also decides how fast a way is driven
_TIE_BREAK = 1e-9  # so that of equally short ways the quickest is taken


class Motion(NamedTuple):
    """Of a vehicle, in metres and any one unit of time."""

    acceleration: float = inf
    turn_time: float = 0.0
    lift_time: float = inf  # no route takes a lift whose time is not known
    door_time: float = DOOR_SECONDS
    second: float = 1.0  # in that unit

    def at_pace(self, pace: float) -> "Motion":
        """With every time divided by it."""
        return Motion(self.acceleration * pace**2, *(time / pace for time in self[1:]))


def peak_speed(metres: float, top: float, first: float, last: float, acceleration: float) -> float:
    """On a stretch that is entered and left at these speeds."""
    return min(top, sqrt((first**2 + last**2) / 2 + acceleration * metres))


def time_lost(metres: float, top: float, first: float, last: float, acceleration: float) -> float:
    """What such a stretch takes longer than at its top speed."""
    peak = peak_speed(metres, top, first, last, acceleration)
    if peak == 0 or metres == 0:
        return 0.0
    level = metres - (2 * peak**2 - first**2 - last**2) / (2 * acceleration)
    return (2 * peak - first - last) / acceleration + level / peak - metres / top


def single_runs(metres: Floats, top: float, acceleration: float) -> Floats:
    """[..., part]: of runs from standstill to standstill."""
    parts, ramp = np.zeros((*metres.shape, PARTS)), np.minimum(metres, top**2 / acceleration)
    parts[..., ACCELERATING] = np.sqrt(ramp / acceleration)
    parts[..., STARTING] = 2 * parts[..., ACCELERATING] - ramp / top
    parts[..., AT_TOP_SPEED] = (metres - ramp) / top
    return parts


class Search(NamedTuple):
    """The best ways from some states."""

    costs: Floats  # per state
    before: Ints  # the state before it on that way, or a negative number


@dataclass(frozen=True, eq=False, kw_only=True)
class Moves:
    """State i is that of an AGV that sets out from node i. No move leads there, unless the states are the nodes."""

    lanes: Lanes
    driving: Floats  # per edge: what it takes at the highest speed that is allowed
    nodes: Ints  # per state
    speeds: Floats
    # These are per move, in the order of the states at their two ends.
    starts: Ints
    ends: Ints
    edges: Ints
    times: Floats  # infinite where that is forbidden
    tops: Floats  # the highest speed that is allowed
    parts: Floats  # [move, part]

    @cached_property
    def costs(self) -> Floats:
        """Per move, what routes go by, as a time. For the shortest way, that is the weight at the mean speed."""
        usable, weights = np.isfinite(self.times), self.lanes.weights[self.edges]
        if not (self.lanes.plan.by_distance and weights[usable].any()):
            return self.times
        tie_break = _TIE_BREAK if len(self.nodes) == self.lanes.nodes else _STATES_TIE_BREAK
        return np.asarray(
            weights * (self.times[usable].sum() / weights[usable].sum()) + tie_break * self.times
        )

    @cached_property
    def _at_rest(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for state in np.flatnonzero(self.speeds == 0).tolist():
            found[int(self.nodes[state])].append(state)
        return found

    def stops_at(self, nodes: Collection[int]) -> list[int]:
        """The states in which a route to one of these nodes ends."""
        return [state for node in nodes for state in self._at_rest[node]]

    def graph(self, weights: Floats) -> "sparse.csr_array":
        """[from, to], for SciPy's searches. It lacks the moves whose weight is infinite."""
        from scipy import sparse

        usable = np.isfinite(weights)
        ends = self.starts[usable].astype(np.int32), self.ends[usable].astype(np.int32)
        return sparse.csr_array((weights[usable], ends), shape=(len(self.nodes),) * 2)

    def to_nodes(self, weights: Floats, goals: Collection[int]) -> Floats:
        """Per state: the least sum of weights on a way to any of the goals."""
        from scipy.sparse.csgraph import dijkstra

        return np.asarray(dijkstra(self.graph(weights).T, indices=self.stops_at(goals), min_only=True))

    @cached_property
    def _keys(self) -> Ints:
        return self.starts * len(self.nodes) + self.ends

    def between(self, starts: Ints, ends: Ints) -> Ints:
        """The moves that join these states."""
        return np.searchsorted(self._keys, starts.astype(np.int64) * len(self.nodes) + ends)

    @cached_property
    def _by_cost(self) -> "sparse.csr_array":
        return self.graph(self.costs)

    def search(self, states: Sequence[int], *, backwards: bool = False) -> Search:
        from scipy.sparse.csgraph import dijkstra

        graph = self._by_cost.T if backwards else self._by_cost
        return Search(*dijkstra(graph, indices=states, min_only=True, return_predecessors=True)[:2])

    def times_of(self, search: Search, *, backwards: bool = False) -> Floats:
        """Per state: how long its best way takes."""
        from scipy.sparse.csgraph import dijkstra

        if self.costs is self.times:
            return search.costs
        reached = np.flatnonzero(search.before >= 0)
        ends = (reached, search.before[reached]) if backwards else (search.before[reached], reached)
        taken, on_a_way = self.between(*ends), np.full(len(self.times), inf)
        on_a_way[taken] = self.times[taken]
        graph, roots = self.graph(on_a_way), np.flatnonzero((search.before < 0) & (search.costs == 0))
        return np.asarray(dijkstra(graph.T if backwards else graph, indices=roots, min_only=True))

    def routes(self, before: Ints, ends: Ints) -> "sparse.csr_array":
        """[end, move]: 1 for those on the way to each of these states."""
        from scipy import sparse

        rows, states, cells = np.arange(len(ends)), ends, [np.zeros((2, 0), np.int64)]
        while (goes_on := before[states] >= 0).any():
            rows, states = rows[goes_on], states[goes_on]
            cells.append(np.stack([rows, self.between(before[states], states)]))
            states = before[states]
        found = np.hstack(cells)
        return sparse.csr_array((np.ones(found.shape[1]), tuple(found)), shape=(len(ends), len(self.times)))


class _State(NamedTuple):
    """At the end of an edge. Speeds are squared here, as that grows evenly with the distance."""

    edge: int
    square: float
    anchor: float  # the same where it began to speed up, or will end to brake
    is_braking: bool = False


class _Builder:
    """Finds the states that can be reached, and the moves between them."""

    def __init__(
        self, lanes: Lanes, times: Floats, tops: Floats, waits: Floats, motion: Motion, via: Collection[int]
    ) -> None:
        self.lanes, self.via = lanes, via
        self.ends, self.waits, self.caps = lanes.ends.tolist(), waits.tolist(), (tops**2).tolist()
        self.gains = (2 * motion.acceleration * lanes.lengths).tolist() if motion.acceleration < inf else []
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for e in np.flatnonzero(np.isfinite(times)).tolist():
            self.leaving[int(lanes.starts[e])].append(e)
        # Per edge: those that may follow it, and whether round a corner.
        self.onward = {e: dict(self._turns(e)) for edges in list(self.leaving.values()) for e in edges}
        self.targets: dict[int, dict[float, _State]] = defaultdict(dict)

    def _turns(self, e: int) -> Iterator[tuple[int, bool]]:
        lanes, came = self.lanes, self.lanes.plan_edge(e)
        for f in self.leaving[self.ends[e]]:
            if self.ends[e] >= len(lanes.plan.nodes):  # within a lane, it drives on
                if lanes.plan_edges[f] == lanes.plan_edges[e]:
                    yield f, False
            elif (goes := lanes.plan_edge(f)).end not in came.barred:
                yield f, is_corner(came, goes)
            elif self.ends[e] in self.via:
                yield f, True

    def _must_stop(self, e: int, f: int) -> bool:
        return self.onward[e][f] or self.waits[f] > 0

    def find_targets(self, stops: Collection[int]) -> None:
        """The speeds that an AGV may have to brake to: at the end of each edge, and on the way there."""
        rolling, pending = defaultdict(list), []
        for e, onward in self.onward.items():
            squares = {0.0 if self._must_stop(e, f) else self.caps[f] for f in onward}
            squares |= {0.0} if self.ends[e] in stops else set()
            pending += [_State(e, square, square) for square in squares if square < self.caps[e]]
            for f in (f for f in onward if not self._must_stop(e, f)):
                rolling[f].append(e)
        for state in pending:  # which grows meanwhile
            _check_size(len(pending))
            if self.targets[state.edge].setdefault(_rounded(state.square), state) is state:
                square = state.square + self.gains[state.edge]
                pending += [
                    _State(e, square, state.anchor, is_braking=True)
                    for e in rolling[state.edge]
                    if square < min(self.caps[e], self.caps[state.edge])
                ]

    def _after(self, state: _State, f: int) -> Iterator[_State]:
        """The states at the end of an edge that is entered in this one."""
        if not self.gains:
            yield _State(f, 0.0, 0.0)
            return
        least, most = state.square - self.gains[f], min(state.square + self.gains[f], self.caps[f])
        if not state.is_braking:
            yield _State(f, most, most if most == self.caps[f] else state.anchor)
        for target in self.targets[f].values():
            is_just = isclose(target.square + self.gains[f], state.square, rel_tol=_ROUNDING)
            if is_just if state.is_braking else is_just or least < target.square < most:
                yield target

    def steps(self, node: int, state: _State | None) -> Iterator[tuple[bool, _State]]:
        """From a state, or with None from the start of a route: whether round a corner, and to which state."""
        if state is None:
            for f in self.leaving[node]:
                yield from ((False, after) for after in self._after(_AT_REST, f))
            return
        for f, turns in self.onward[state.edge].items():
            if state.square <= (0 if self._must_stop(state.edge, f) else self.caps[f] * (1 + _ROUNDING)):
                yield from ((turns, after) for after in self._after(state, f))


_AT_REST = _State(-1, 0.0, 0.0)


def _rounded(square: float) -> float:
    """So that one speed, reached in two ways, is one state."""
    return float(f"{square:.11g}")


def _check_size(moves: int) -> None:
    remedy = "Check the acceleration, which is very low for points that lie so close."
    fields.check_count("ways to drive an edge", moves, _MOST_MOVES, remedy)


def _ramp(state: _State, peak: float, acceleration: float) -> float:
    """What 100% more acceleration would save between that state and the peak, to first order."""
    speed = sqrt(state.square)
    return (peak - speed + (state.anchor and state.anchor * (1 / peak - 1 / speed))) / (2 * acceleration)


def _speed_parts(metres: float, top: float, ends: Sequence[_State], acceleration: float) -> list[float]:
    """`STARTING`, `AT_TOP_SPEED` and `ACCELERATING`."""
    if not metres:
        return [0.0, 0.0, 0.0]
    first, last = (sqrt(state.square) for state in ends)
    peak = peak_speed(metres, top, first, last, acceleration)
    level = metres - (2 * peak**2 - first**2 - last**2) / (2 * acceleration)
    ramps = sum(_ramp(state, peak, acceleration) for state in ends)
    return [time_lost(metres, top, first, last, acceleration), max(level, 0.0) / top, ramps]


def _with_states(plain: Moves, motion: Motion, stops: Collection[int], via: Collection[int]) -> Moves:
    lanes = plain.lanes
    builder = _Builder(lanes, plain.times, plain.tops, plain.parts[:, WAITING], motion, via)
    if builder.gains:
        builder.find_targets(stops)
    nodes, states = list(range(lanes.nodes)), list[_State | None]([None] * lanes.nodes)
    numbers: dict[tuple[int, float, bool], int] = {}
    moves: dict[tuple[int, int], tuple[int, bool]] = {}
    for start, state in enumerate(states):  # which grow meanwhile
        _check_size(len(moves))
        for turns, after in builder.steps(nodes[start], state):
            end = numbers.setdefault((after.edge, _rounded(after.square), after.is_braking), len(states))
            if end == len(states):
                states.append(after)
                nodes.append(builder.ends[after.edge])
            moves[start, end] = after.edge, turns and nodes[start] not in via
    known = [state or _AT_REST for state in states]
    rows = np.array([(*ends, *move) for ends, move in sorted(moves.items())], np.int64).reshape(-1, 4)
    starts, ends, edges, corners = rows.T
    parts, tops = plain.parts[edges], plain.tops[edges]
    if builder.gains and len(rows):
        figures = zip(lanes.lengths[edges].tolist(), tops.tolist(), rows.tolist(), strict=True)
        starting, at_top, ramps = np.transpose(
            [
                _speed_parts(metres, top, (known[row[0]], known[row[1]]), motion.acceleration)
                for metres, top, row in figures
            ]
        )
        parts[:, STARTING], parts[:, ACCELERATING] = starting, ramps
        parts[:, AT_TOP_SPEED] = np.where(parts[:, AT_TOP_SPEED] > 0, at_top, 0)
    parts[:, CORNERS] = corners
    parts[:, STARTING] += corners * motion.turn_time
    return Moves(
        lanes=lanes,
        driving=plain.driving,
        nodes=np.array(nodes),
        speeds=np.sqrt([state.square for state in known]),
        starts=starts,
        ends=ends,
        edges=edges,
        times=plain.times[edges] + parts[:, STARTING],
        tops=tops,
        parts=parts,
    )


def moves_on(
    lanes: Lanes, unlimited: Floats, motion: Motion, stops: Collection[int] = (), via: Collection[int] = ()
) -> Moves:
    """`unlimited` is what each edge takes at the vehicle's top speed. Routes may end on the nodes `stops`.

    On the nodes `via` they may make a stop on the way, where turning is part of the handling.
    """
    of_plan = [(e.limit, e.delay, e.device == LIFT, e.device == DOOR) for e in lanes.plan.edges]
    limits, delays, rides, doors = np.array(of_plan, dtype=float).reshape(-1, 4)[lanes.plan_edges].T
    driving = np.maximum(unlimited, lanes.lengths / limits * motion.second)
    parts = np.zeros((len(driving), PARTS))
    parts[:, RIDES], parts[:, DOORS] = rides * lanes.is_first, doors * lanes.is_first
    waits = delays * lanes.is_first * motion.second + parts[:, DOORS] * motion.door_time
    times = driving + waits + np.where(parts[:, RIDES], motion.lift_time, 0)
    usable = np.isfinite(times)
    parts[usable, WAITING] = times[usable] - driving[usable]
    parts[:, AT_TOP_SPEED] = np.where(usable & (driving == unlimited), driving, 0)
    has_length = (lanes.lengths > 0) & (driving > 0)
    plain = Moves(
        lanes=lanes,
        driving=driving,
        nodes=np.arange(lanes.nodes),
        speeds=np.zeros(lanes.nodes),
        starts=lanes.starts,
        ends=lanes.ends,
        edges=np.arange(len(times)),
        times=times,
        tops=np.divide(lanes.lengths, driving, out=np.full(len(times), inf), where=has_length),
        parts=parts,
    )
    if motion.acceleration < inf or motion.turn_time or any(edge.barred for edge in lanes.plan.edges):
        return _with_states(plain, motion, stops, via)
    return plain
