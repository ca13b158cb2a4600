"""The zone LP's moves: routes on the floor plan.

A variable for each edge and destination would make hundreds of thousands on a large plan. Any such flow is a sum of
routes, and an optimum needs few of those. So the LP starts with the quickest ones, and gets each further route that
would pay at its prices, until there is none. Its optimum is then that of the LP over all edges.

The routes of one *errand* serve one purpose, such as the loads of a flow. As without traffic, an AGV that holds several
loads counts as that many spaces, each of which bears its share of a drive.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from lpagv.arrays import Floats, Ints
from lpagv.model.shape import Clock
from lpagv.plant.network import EITHER, EMPTY, LOADED, RIDING, Network, ResolvedFloor
from lpagv.solving.flows.driving import Driving, MovePrices, Parts, Ties, driving_of, held, standing_time
from lpagv.solving.flows.streams import summed

STANDING = -1  # in place of how an errand is driven. Its routes have no moves
_NEW_PER_ERRAND, _NEW_IN_ALL = 3, 500  # routes in one round of pricing
_ROUNDING = 1e-9  # of the prices. A route must pay by more, and this much of its time breaks ties
_SHYNESS = 0.02  # of the highest price. The first search keeps clear of zones that are nearly full, which saves rounds
_NEARLY_FULL = 8  # the power of a zone's use that this grows with


@dataclass(frozen=True, eq=False, kw_only=True)
class _Errand:
    mode: int
    starts: tuple[int, ...]  # nodes
    ends: tuple[int, ...]
    share: float = 1.0  # of each drive
    at_start: tuple[Clock, ...] = ()  # the times for which it stands on its first node
    at_end: tuple[Clock, ...] = ()
    keeps_balance: bool = False  # as many of such routes leave each node as come
    # Its routes add up to this many for each load of a flow, and for each of the first moves. With neither, to any.
    per_load: dict[int, float] = field(default_factory=dict)
    per_move: dict[int, float] = field(default_factory=dict)


class _Route(NamedTuple):
    errand: int
    start: int
    end: int
    moves: tuple[int, ...]  # those of the floor, for its errand's mode


def move_figure(mode: int, m: int) -> Clock:
    """The time of one of the floor's moves."""
    return Clock("edge", mode, m)


class _Found(NamedTuple):
    """The best ways from each dock."""

    sums: Floats  # [dock, dock]
    ends: Ints  # the same for their last states
    before: Ints  # [dock, state]


def _mode_of_loads(network: Network) -> int:
    return RIDING if network.has_tours else LOADED


def _trips(network: Network, floor: ResolvedFloor, plain: Driving) -> Iterator[_Errand]:
    """Of AGVs that are dispatched freely."""
    share, docks = 1 / network.capacity, floor.all_docks
    for f, flow in enumerate(network.flows):
        handling = [figure for figure, _ in plain.standing_parts(f)]
        yield _Errand(
            mode=_mode_of_loads(network),
            starts=floor.loading[flow.origin],
            ends=floor.unloading[flow.destination],
            share=share,
            at_start=tuple(figure for figure in handling if figure.owner == flow.origin),
            at_end=tuple(figure for figure in handling if figure.owner == flow.destination),
            keeps_balance=True,
            per_load={f: 1.0},
        )
    mode = EITHER if network.has_tours else EMPTY
    for node in docks:
        yield _Errand(mode=mode, starts=(node,), ends=docks, share=share, keeps_balance=True)


def _legs(network: Network, floor: ResolvedFloor) -> Iterator[_Errand]:
    """Of a round. On each, the loads need so many laps loaded. The other laps may be driven loaded or not."""
    assert network.round
    riders: list[dict[int, float]] = [{} for _ in network.round.legs]
    for f, (flow, ride) in enumerate(zip(network.flows, network.round.rides, strict=True)):
        for leg in network.round.legs_of(ride):
            riders[leg][f] = 1 / network.capacity
        for nodes, figure in (
            (floor.loading[flow.origin], Clock("load_time", flow.origin)),
            (floor.unloading[flow.destination], Clock("unload_time", flow.destination)),
        ):
            yield _Errand(mode=STANDING, starts=nodes, ends=nodes, at_start=(figure,), per_load={f: 1.0})
    for (origin, goal), full in zip(network.round.legs, riders, strict=True):
        starts, ends = floor.nodes_of(origin), floor.nodes_of(goal)
        if full:
            yield _Errand(mode=LOADED, starts=starts, ends=ends, per_load=full)
        rest = {f: -laps for f, laps in full.items()}
        yield _Errand(mode=EITHER, starts=starts, ends=ends, per_load=rest, per_move={0: 1.0})


def _zones_of_nodes(floor: ResolvedFloor) -> sparse.csr_array:
    """[zone, node]: 1 where an AGV holds that zone while it stands there."""
    zones = floor.zones
    cells = [
        (zone, node, 1.0) for node in range(zones.nodes) for zone in (node, *zones.blocks_at.get(node, ()))
    ]
    return summed(cells, (zones.exclusive, zones.nodes))


def _nodes_under(floor: ResolvedFloor) -> sparse.csr_array:
    """[node, node]: 1 for those that an AGV on the second is sure to cover. At a dock, it may come from a bay."""
    zones, bays, cells = floor.zones, {*floor.all_docks, *floor.parking}, []
    ways_in = np.bincount(zones.ends, minlength=zones.nodes)
    only_edge = {end: e for e, end in enumerate(zones.ends.tolist()) if ways_in[end] == 1 and end not in bays}
    for front in range(zones.nodes):
        node, covered = front, 0.0
        for _ in range(zones.most_under):
            cells.append((node, front, 1.0))
            if node not in only_edge or (covered := covered + zones.metres[only_edge[node]]) >= zones.reach:
                break
            node = int(zones.starts[only_edge[node]])
    return summed(cells, (zones.nodes, zones.nodes))


@lru_cache(maxsize=1)  # the LPs of one plant share it
def _zones_of_edges(floor: ResolvedFloor) -> sparse.csr_array:
    """[zone, edge]: 1 where an AGV is sure to hold that zone while it drives there."""
    zones, standing = floor.zones, _zones_of_nodes(floor)
    blocks = [(zone, edge, 1.0) for edge, zone, _ in zones.passages if zone < zones.exclusive]
    behind, ahead = (standing @ _nodes_under(floor))[:, zones.starts], standing[:, zones.ends]
    return sparse.csr_array((behind + ahead + summed(blocks, ahead.shape)).sign())


class Routes(Driving):
    """Its first moves are the laps or the stops of the plant without traffic. The routes follow, and grow in number."""

    def __init__(self, network: Network, floor: ResolvedFloor) -> None:
        super().__init__(network)
        self.floor, self._plain = floor, driving_of(network)
        self._first_moves = self._plain.standing_moves()
        self._errands = list(_legs(network, floor) if network.round else _trips(network, floor, self._plain))
        for number, move in enumerate(self._first_moves):
            for figure, _ in self._plain.standing_parts_of_move(move):
                nodes = floor.nodes_of(figure.owner)
                self._errands.append(
                    _Errand(
                        mode=STANDING, starts=nodes, ends=nodes, at_start=(figure,), per_move={number: 1.0}
                    )
                )
        self._tied = [n for n, errand in enumerate(self._errands) if errand.per_load or errand.per_move]
        self._docks, self._riding = np.array(floor.all_docks), _mode_of_loads(network)
        self._node_zones, self._edge_zones = _zones_of_nodes(floor), _zones_of_edges(floor)
        self._routes: dict[_Route, None] = {}  # in the order of their columns

        flows = range(len(network.flows))
        self.load_times = np.array([standing_time(network, self._plain.standing_parts(f)) for f in flows])
        self.move_times = np.array(
            [standing_time(network, self._plain.standing_parts_of_move(move)) for move in self._first_moves]
        )
        self._zone_times = sparse.csr_array((floor.zones.exclusive, len(self.move_times)))
        self._begin_with_the_quickest()

    def _standing(self, figures: tuple[Clock, ...]) -> float:
        return standing_time(self.network, ((figure, 1.0) for figure in figures))

    def _search(self, mode: int, weights: Floats | None = None) -> _Found:
        """By the sum of the moves' times, each with the weight of its edge."""
        moves = self.floor.moves[mode]
        graph = moves.graph(moves.times if weights is None else weights[moves.edges] * moves.times)
        sums, before = dijkstra(graph, indices=self._docks, return_predecessors=True)
        stops = (np.array(moves.stops_at([dock])) for dock in self._docks.tolist())
        ends = np.column_stack([states[sums[:, states].argmin(axis=1)] for states in stops])
        return _Found(np.take_along_axis(sums, ends, axis=1), ends, before)

    def _sums(self, found: _Found, starts: Sequence[int], ends: Sequence[int]) -> Floats:
        return found.sums[np.searchsorted(self._docks, starts)[:, None], np.searchsorted(self._docks, ends)]

    def _way(self, mode: int, start: int, end: int, found: _Found) -> tuple[int, ...]:
        row, column = np.searchsorted(self._docks, [start, end])
        states = [found.ends[row, column]]
        while states[-1] != start:
            states.append(found.before[row, states[-1]])
        way = np.array(states[::-1])
        return tuple(self.floor.moves[mode].between(way[:-1], way[1:]).tolist())

    def _route(self, errand: int, start: int, end: int, searches: dict[int, _Found]) -> _Route:
        mode = self._errands[errand].mode
        return _Route(errand, start, end, self._way(mode, start, end, searches[mode]))

    def _add(self, found: list[_Route]) -> int:
        """Returns how many of these are new."""
        routes = [route for route in dict.fromkeys(found) if route not in self._routes]
        self._routes |= dict.fromkeys(routes)
        driving, standing = [], []
        for column, route in enumerate(routes):
            errand = self._errands[route.errand]
            moves = self.floor.moves[errand.mode]
            driving += [(moves.edges[m], column, errand.share * moves.times[m]) for m in route.moves]
            standing.append((route.start, column, self._standing(errand.at_start)))
            standing.append((route.end, column, self._standing(errand.at_end)))
        on_edges = summed(driving, (len(self.floor.zones.starts), len(routes)))
        in_zones = self._edge_zones @ on_edges + self._node_zones @ summed(
            standing, (self.floor.zones.nodes, len(routes))
        )
        self.move_times = np.append(self.move_times, on_edges.sum(axis=0))
        self._zone_times = sparse.csr_array(sparse.hstack([self._zone_times, in_zones]))
        return len(routes)

    def _begin_with_the_quickest(self) -> None:
        """For each errand that must be run, with a way back after each load. Those give the least rides too."""
        modes = {errand.mode for errand in self._errands} | {self._riding}
        searches = {mode: self._search(mode) for mode in modes - {STANDING}}
        tied = set(self._tied)
        ways_back = {errand.starts[0]: n for n, errand in enumerate(self._errands) if n not in tied}
        routes = []
        for number in self._tied:
            errand = self._errands[number]
            if errand.mode == STANDING:
                routes += [_Route(number, start, start, ()) for start in errand.starts]
                continue
            for start, end in product(errand.starts, errand.ends):
                wanted = [(number, start, end)] + (
                    [(ways_back[end], end, start)] if errand.keeps_balance else []
                )
                for n, first, last in wanted:
                    if self._sums(searches[self._errands[n].mode], [first], [last]).item() < np.inf:
                        routes.append(self._route(n, first, last, searches))
        self._add(routes)
        self._least_drives = [
            self._least_drive(f, searches[self._riding]) for f in range(len(self.network.flows))
        ]
        drives = [self.floor.moves[self._riding].times[list(moves)].sum() for moves in self._least_drives]
        self.rides = self.load_times + drives

    def _least_drive(self, f: int, found: _Found) -> tuple[int, ...]:
        """The moves of the quickest way that a load of this flow can take."""
        flow = self.network.flows[f]
        starts, ends = self.floor.loading[flow.origin], self.floor.unloading[flow.destination]
        times = self._sums(found, starts, ends)
        row, column = np.unravel_index(times.argmin(), times.shape)
        return self._way(self._riding, starts[row], ends[column], found)

    def _totals(self) -> Ties:
        """Per tied errand: what its routes must add up to, from the loads and the first moves."""
        errands = [self._errands[number] for number in self._tied]
        per_load = [
            (row, f, count) for row, errand in enumerate(errands) for f, count in errand.per_load.items()
        ]
        per_move = [
            (row, m, count) for row, errand in enumerate(errands) for m, count in errand.per_move.items()
        ]
        return Ties(
            summed(per_load, (len(errands), len(self.load_times))),
            summed(per_move, (len(errands), len(self.move_times))),
        )

    def _members(self) -> sparse.csr_array:
        """[tied errand, move]: 1 for its routes."""
        row_of = {number: row for row, number in enumerate(self._tied)}
        routes = enumerate(self._routes, len(self._first_moves))
        cells = [(row_of[route.errand], move, 1.0) for move, route in routes if route.errand in row_of]
        return summed(cells, (len(row_of), len(self.move_times)))

    def balances(self) -> Ties:
        """A row for each tied errand, and then one for each dock."""
        row_of, leaving = {node: row for row, node in enumerate(self._docks.tolist())}, []
        for move, route in enumerate(self._routes, len(self._first_moves)):
            if self._errands[route.errand].keeps_balance:
                leaving += [(row_of[route.start], move, 1.0), (row_of[route.end], move, -1.0)]
        totals, at_docks = self._totals(), summed(leaving, (len(row_of), len(self.move_times)))
        of_loads = sparse.vstack([-totals.of_loads, summed([], (len(row_of), len(self.load_times)))])
        of_moves = sparse.vstack([self._members() - totals.of_moves, at_docks])
        return Ties(sparse.csr_array(of_loads), sparse.csr_array(of_moves))

    def needs(self) -> Ties:
        of_loads, of_moves = self._plain.needs()
        first = sparse.csr_array(of_moves[:, np.array(self._first_moves, dtype=int)])
        first.resize(first.shape[0], len(self.move_times))
        return Ties(of_loads, first)

    def zone_times(self) -> Ties:
        return Ties(summed([], (self.floor.zones.exclusive, len(self.load_times))), self._zone_times)

    def without_spare(self, loads: Floats, moves: Floats) -> Floats:
        """Routes cannot be dropped one by one. `FlowLp.bound` solves for the least."""
        return moves

    def _paying_routes(self, prices: MovePrices, zone_prices: Floats) -> list[_Route]:
        """The new ones that pay most at these prices of the zones."""
        highest = max(prices.time, float(zone_prices.max()))
        weights = prices.time + self._edge_zones.T @ zone_prices + _ROUNDING * (highest or 1)
        searches = {
            mode: self._search(mode, weights) for mode in {e.mode for e in self._errands} - {STANDING}
        }
        of_errands, of_docks = np.zeros(len(self._errands)), np.zeros(self.floor.zones.nodes)
        of_errands[self._tied], of_docks[self._docks] = np.split(prices.balances, [len(self._tied)])
        on_nodes = self._node_zones.T @ zone_prices
        least, paying = -_ROUNDING * np.abs(prices.balances).max(), []
        for number, errand in enumerate(self._errands):
            if errand.mode == STANDING:  # it has all its routes
                continue
            starts, ends = list(errand.starts), list(errand.ends)
            at_start = (
                on_nodes[starts] * self._standing(errand.at_start) + errand.keeps_balance * of_docks[starts]
            )
            at_end = on_nodes[ends] * self._standing(errand.at_end) - errand.keeps_balance * of_docks[ends]
            drives = errand.share * self._sums(searches[errand.mode], starts, ends)
            costs = (of_errands[number] + at_start[:, None] + drives + at_end).ravel()
            for pair in np.argsort(costs, kind="stable")[:_NEW_PER_ERRAND].tolist():
                if costs[pair] < least:
                    paying.append((costs[pair], number, starts[pair // len(ends)], ends[pair % len(ends)]))
        routes = (self._route(n, start, end, searches) for _, n, start, end in sorted(paying))
        return list(islice((route for route in routes if route not in self._routes), _NEW_IN_ALL))

    def add_paying_moves(self, prices: MovePrices) -> int:
        if not prices.balances.any():
            return 0
        shy = prices.zones + _SHYNESS * prices.zones.max() * prices.zone_uses**_NEARLY_FULL
        return self._add(self._paying_routes(prices, shy)) or self._add(
            self._paying_routes(prices, prices.zones)
        )

    def load_parts(self, f: int) -> Parts:
        return self._plain.standing_parts(f)

    def ride_parts(self, f: int) -> Parts:
        yield from self.load_parts(f)
        yield from ((move_figure(self._riding, m), 1.0) for m in self._least_drives[f])

    def _driven(self, moves: Floats) -> Iterator[tuple[_Route, _Errand, float]]:
        for route, count in zip(self._routes, moves[len(self._first_moves) :].tolist(), strict=False):
            if count > 0:
                yield route, self._errands[route.errand], count

    def handling_time(self, loads: Floats, moves: Floats) -> float:
        first = len(self._first_moves)
        return float(loads @ self.load_times + moves[:first] @ self.move_times[:first])

    def empty_time(self, loads: Floats, moves: Floats) -> float:
        return sum(
            count * errand.share * float(self.floor.moves[errand.mode].times[list(route.moves)].sum())
            for route, errand, count in self._driven(moves)
            if errand.mode in (EMPTY, EITHER)
        )

    def parts_of_moves(self, moves: Floats) -> Parts:
        for move, count in zip(self._first_moves, moves.tolist(), strict=False):
            yield from ((figure, count * times) for figure, times in self._plain.standing_parts_of_move(move))
        for route, errand, count in self._driven(moves):
            yield from ((move_figure(errand.mode, m), count * errand.share) for m in route.moves)

    def zone_costs(self, loads: Floats, moves: Floats, prices: Floats) -> Parts:
        of_edges, of_nodes = self._edge_zones.T @ prices, self._node_zones.T @ prices
        for route, errand, count in self._driven(moves):
            for m in route.moves:
                price = of_edges[self.floor.moves[errand.mode].edges[m]]
                yield held(move_figure(errand.mode, m)), count * errand.share * price
            yield from ((held(figure), count * of_nodes[route.start]) for figure in errand.at_start)
            yield from ((held(figure), count * of_nodes[route.end]) for figure in errand.at_end)

    def handling_in_zones(self, moves: Floats) -> Floats:
        """The AGV time that is spent standing in each."""
        handling = np.zeros(self.floor.zones.exclusive)
        for route, errand, count in self._driven(moves):
            handling[route.start] += count * self._standing(errand.at_start)
            handling[route.end] += count * self._standing(errand.at_end)
        return handling
