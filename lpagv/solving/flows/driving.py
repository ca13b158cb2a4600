"""The least AGV time that carrying some loads takes: one load a trip, several, or on a round.

That time has two parts. Each load takes a time of its own. The rest is in *moves*, such as empty trips or laps, which
are the flow LP's last columns. Rows tie the moves to the loads.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats, Ints
from lpagv.model.shape import Clock
from lpagv.plant.network import Network, ResolvedFlow, ResolvedRound
from lpagv.plant.parts import STOP_TIMES
from lpagv.solving.flows.streams import summed

_ROUNDING = 1e-12
# What a time consists of, for the slopes: each figure, and what the time gains as that rises.
Parts = Iterator[tuple[Clock, float]]


class Ties(NamedTuple):
    """Rows of the form of_loads @ loads + of_moves @ moves, with the loads per flow."""

    of_loads: sparse.csr_array
    of_moves: sparse.csr_array


class MovePrices(NamedTuple):
    """What one more move per unit time would cost the LP's objective."""

    time: float  # for each unit of AGV time
    zones: Floats  # for each unit of time in that zone
    balances: Floats  # for each unit in that row
    zone_uses: Floats  # as shares. These are no prices, but tell which zones may soon have one


def held(figure: Clock) -> Clock:
    """The same time, as far as a zone or a dock is held for it. That leaves out the time out of service."""
    return figure._replace(name=f"held {figure.name}")


def standing_time(network: Network, parts: Iterable[tuple[Clock, float]]) -> float:
    """The sum of some times at stops."""
    times = dict(zip(STOP_TIMES, network.stop_times, strict=True))
    return float(sum(count * times[figure.name][figure.owner] for figure, count in parts))


def leaving(network: Network, origins: Ints, destinations: Ints) -> sparse.csr_array:
    """[place, trip]: 1 where the trip starts, and -1 where it ends."""
    trips, signs = np.tile(np.arange(len(origins)), 2), np.repeat([1.0, -1.0], len(origins))
    shape = len(network.places), len(origins)
    return sparse.csr_array((signs, (np.append(origins, destinations), trips)), shape=shape)


def flow_ends(network: Network) -> tuple[Ints, Ints]:
    """The origins, and the destinations."""
    flows = network.flows
    return np.array([flow.origin for flow in flows]), np.array([flow.destination for flow in flows])


def empty_trips(network: Network) -> tuple[Ints, Ints]:
    """The ends of those that an AGV can make: from each place to each goal."""
    to_goals = network.empty_times[:, list(network.goals)]
    origins, goal_numbers = np.nonzero(np.isfinite(to_goals) & (to_goals > 0))
    return origins, np.array(network.goals)[goal_numbers]


def _handling_parts(flow: ResolvedFlow) -> Parts:
    yield Clock("load_time", flow.origin), 1.0
    yield Clock("unload_time", flow.destination), 1.0


def _is_faster_empty(network: Network) -> bool:
    return bool((network.empty_times < network.loaded_drives * (1 - _ROUNDING)).any())


class Driving(ABC):
    """Every time here is one that no policy can undercut."""

    load_times: Floats  # per flow: the AGV time of one load, beside the moves
    rides: Floats  # per flow: from when a load's loading begins until it is delivered
    move_times: Floats

    def __init__(self, network: Network) -> None:
        self.network = network

    def _no_ties(self) -> Ties:
        return Ties(summed([], (0, len(self.load_times))), summed([], (0, len(self.move_times))))

    def balances(self) -> Ties:
        """Rows that equal 0."""
        return self._no_ties()

    def needs(self) -> Ties:
        """Rows that are at least 0."""
        return self._no_ties()

    def without_spare(self, loads: Floats, moves: Floats) -> Floats:
        """Where AGV time is left over, the LP may spend it on laps or stops, and the fleet would seem to bind."""
        needs = self.needs()
        (rows, columns), needed = needs.of_moves.nonzero(), -needs.of_loads @ loads
        least = moves.copy()
        least[columns] = 0
        np.maximum.at(least, columns, needed[rows])
        return least

    def add_paying_moves(self, prices: MovePrices) -> int:
        """Where the moves are too many to list: add some that would improve the LP, and return how many."""
        return 0

    def standing_parts(self, f: int) -> Parts:
        """The times for which one load keeps an AGV standing at a place."""
        return _handling_parts(self.network.flows[f])

    def standing_moves(self) -> list[int]:
        """Those in which an AGV stands at a place."""
        return []

    def standing_parts_of_move(self, move: int) -> Parts:
        return (part for part in self.move_parts(move) if part[0].name in STOP_TIMES)

    def handling_time(self, loads: Floats, moves: Floats) -> float:
        """The AGV time that so many of each spend standing at places."""
        of_loads = [standing_time(self.network, self.standing_parts(f)) for f in range(len(loads))]
        of_moves = (
            moves[move] * standing_time(self.network, self.standing_parts_of_move(move))
            for move in self.standing_moves()
        )
        return float(loads @ of_loads + sum(of_moves))

    @abstractmethod
    def empty_time(self, loads: Floats, moves: Floats) -> float:
        """And driving empty. Where an AGV holds several loads, each free space has its share."""

    def _at_docks(self) -> Iterator[tuple[int, int, Clock]]:
        """Each time that is spent at limited docks: their zone, and the flow or, after the flows, the move."""
        zone_of, flows = {place: z for z, (place, _) in enumerate(self.network.docks)}, len(self.load_times)
        if not zone_of:
            return
        columns = [(f, self.standing_parts(f)) for f in range(flows)]
        columns += [(flows + move, self.standing_parts_of_move(move)) for move in self.standing_moves()]
        for column, parts in columns:
            yield from (
                (zone_of[figure.owner], column, figure) for figure, _ in parts if figure.owner in zone_of
            )

    def zone_times(self) -> Ties:
        """The AGV time that is spent in each zone."""
        network, flows = self.network, len(self.load_times)
        cells = [(z, column, standing_time(network, [(figure, 1)])) for z, column, figure in self._at_docks()]
        times = summed(cells, (len(network.docks), flows + len(self.move_times)))
        return Ties(times[:, :flows], times[:, flows:])

    def zone_costs(self, loads: Floats, moves: Floats, prices: Floats) -> Parts:
        """What a unit more of each time costs, at these prices of the time in each zone."""
        counts = np.append(loads, moves)
        return ((held(figure), prices[z] * counts[column]) for z, column, figure in self._at_docks())

    def parts_of_moves(self, moves: Floats) -> Parts:
        """Of so many of each."""
        for move in np.flatnonzero(moves > 0).tolist():
            yield from ((figure, amount * moves[move]) for figure, amount in self.move_parts(move))

    def move_parts(self, move: int) -> Parts:
        raise NotImplementedError

    @abstractmethod
    def load_parts(self, f: int) -> Parts: ...

    @abstractmethod
    def ride_parts(self, f: int) -> Parts: ...


class SingleLoads(Driving):
    """Each load is a trip. The moves are the empty trips, by which as many AGVs leave each place as come."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.trips = empty_trips(network)
        self.load_times = self.rides = np.array([flow.loaded_time for flow in network.flows])
        self.move_times = network.empty_times[self.trips]

    def balances(self) -> Ties:
        return Ties(leaving(self.network, *flow_ends(self.network)), leaving(self.network, *self.trips))

    def empty_time(self, loads: Floats, moves: Floats) -> float:
        return float(moves @ self.move_times)

    def standing_parts(self, f: int) -> Parts:
        flow = self.network.flows[f]
        yield from _handling_parts(flow)
        yield from ((Clock("stop_time", place), 1.0) for place in (flow.origin, flow.destination))

    def load_parts(self, f: int) -> Parts:
        yield Clock("loaded", f), self.load_times[f]

    def ride_parts(self, f: int) -> Parts:
        return self.load_parts(f)

    def move_parts(self, move: int) -> Parts:
        origins, goals = self.trips
        yield Clock("empty", int(origins[move]), int(goals[move])), self.move_times[move]


class SeveralLoads(Driving):
    """An AGV is `capacity` spaces that drive together, so each space bears that share of a drive.

    A load's space goes to its destination by the quickest chain of trips at best, at the loaded speed. The first moves
    are the trips of free spaces, by which as many spaces leave each place as come. Those may ride beside a load or
    not, and so get the faster of the two speeds. The other moves are the stops at the places where those take time.
    """

    def __init__(self, network: Network) -> None:
        from scipy.sparse.csgraph import floyd_warshall

        super().__init__(network)
        ends, self._free_drive = (
            flow_ends(network),
            "empty_drive" if _is_faster_empty(network) else "loaded_drive",
        )
        drives = {"loaded_drive": network.loaded_drives, "empty_drive": network.empty_times}
        self._chains = {
            name: floyd_warshall(
                sparse.csr_array(np.nan_to_num(drives[name], posinf=0)), return_predecessors=True
            )
            for name in {"loaded_drive", self._free_drive}
        }
        chains, free_chains = (self._chains[name][0] for name in ("loaded_drive", self._free_drive))

        load, unload, stop = map(np.array, network.stop_times)
        handling = load[ends[0]] + unload[ends[1]]
        self.trips, self.stops = empty_trips(network), np.flatnonzero(stop)
        self.load_times = handling + chains[ends] / network.capacity
        self.rides = handling + chains[ends] + stop[ends[1]]
        self.move_times = np.append(free_chains[self.trips] / network.capacity, stop[self.stops])

    def balances(self) -> Ties:
        network = self.network
        of_trips = leaving(network, *self.trips)
        of_trips.resize(len(network.places), len(self.move_times))
        return Ties(leaving(network, *flow_ends(network)), of_trips)

    def needs(self) -> Ties:
        """One stop loads at most `capacity`, and unloads at most that, or what the buffer there has places for."""
        network, count = self.network, len(self.stops)
        row_of = {place: row for row, place in enumerate(self.stops.tolist())}
        buffers = dict(enumerate(network.limits.buffers))
        shares = []  # of a stop
        for f, flow in enumerate(network.flows):
            if flow.origin in row_of:
                shares.append((row_of[flow.origin], f, -1 / network.capacity))
            if flow.destination in row_of:
                at_once = min(network.capacity, buffers.get(flow.destination, np.inf))
                shares.append((count + row_of[flow.destination], f, -1 / at_once))
        stops = [(row, len(self.trips[0]) + row % count, 1.0) for row in range(2 * count)]
        return Ties(
            summed(shares, (2 * count, len(network.flows))), summed(stops, (2 * count, len(self.move_times)))
        )

    def standing_moves(self) -> list[int]:
        return list(range(len(self.trips[0]), len(self.move_times)))

    def empty_time(self, loads: Floats, moves: Floats) -> float:
        trips = len(self.trips[0])
        return float(moves[:trips] @ self.move_times[:trips])

    def _chain_parts(self, drive: str, origin: int, goal: int, share: float) -> Parts:
        while goal != origin:
            before = int(self._chains[drive][1][origin, goal])
            yield Clock(drive, before, goal), share
            goal = before

    def load_parts(self, f: int) -> Parts:
        flow = self.network.flows[f]
        yield from _handling_parts(flow)
        yield from self._chain_parts("loaded_drive", flow.origin, flow.destination, 1 / self.network.capacity)

    def ride_parts(self, f: int) -> Parts:
        flow = self.network.flows[f]
        yield from _handling_parts(flow)
        yield from self._chain_parts("loaded_drive", flow.origin, flow.destination, 1.0)
        yield Clock("stop_time", flow.destination), 1.0

    def move_parts(self, move: int) -> Parts:
        (origins, goals), share = self.trips, 1 / self.network.capacity
        if move < len(origins):
            yield from self._chain_parts(self._free_drive, int(origins[move]), int(goals[move]), share)
        else:
            yield Clock("stop_time", int(self.stops[move - len(origins)])), 1.0


class Laps(Driving):
    """The one move is a lap of the round. There must be enough of those for the loads on each leg.

    A lap takes the empty time of a leg, or the loaded one if that is less and some flow rides there. Where loads slow
    an AGV down, each load bears its share of that.
    """

    def __init__(self, network: Network, driven: ResolvedRound) -> None:
        super().__init__(network)
        self.round, self._is_faster_empty = driven, _is_faster_empty(network)
        rides = enumerate(driven.rides)
        shares = [(leg, f, 1 / network.capacity) for f, ride in rides for leg in driven.legs_of(ride)]
        # [leg, flow]: the laps that one load needs there.
        self.on_legs = summed(shares, (len(driven.legs), len(network.flows)))

        legs = tuple(np.transpose(driven.legs))
        loaded, empty = network.loaded_drives[legs], network.empty_times[legs]
        self._is_timed_empty = self._is_faster_empty | (self.on_legs.sum(axis=1) == 0)
        self.leg_times = np.where(self._is_timed_empty, empty, loaded)
        # Per flow: its share of what loads slow the AGVs down by.
        self.slowing = self.on_legs.T @ (loaded - self.leg_times)
        self.stopping = sum(network.stop_times.stop[place] for place in driven.stops)

        (origins, destinations), (load, unload, _) = flow_ends(network), map(np.array, network.stop_times)
        self.load_times = load[origins] + unload[destinations] + self.slowing
        self.rides = np.array([flow.loaded_time for flow in network.flows])
        self.move_times = np.array([self.leg_times.sum() + self.stopping])

    def needs(self) -> Ties:
        return Ties(-self.on_legs, sparse.csr_array(np.ones((len(self.round.legs), 1))))

    def standing_moves(self) -> list[int]:
        return [0]

    def empty_time(self, loads: Floats, moves: Floats) -> float:
        return float((moves[0] - self.on_legs @ loads) @ self.leg_times)

    def _legs_ridden(self, f: int) -> list[tuple[int, int]]:
        return [self.round.legs[leg] for leg in self.round.legs_of(self.round.rides[f])]

    def load_parts(self, f: int) -> Parts:
        yield from _handling_parts(self.network.flows[f])
        if self._is_faster_empty:
            for leg in self._legs_ridden(f):
                yield Clock("loaded_drive", *leg), 1 / self.network.capacity
                yield Clock("empty_drive", *leg), -1 / self.network.capacity

    def ride_parts(self, f: int) -> Parts:
        yield from _handling_parts(self.network.flows[f])
        for origin, goal in self._legs_ridden(f):
            yield Clock("loaded_drive", origin, goal), 1.0
            yield Clock("stop_time", goal), 1.0

    def move_parts(self, move: int) -> Parts:
        for (origin, goal), is_timed_empty in zip(self.round.legs, self._is_timed_empty, strict=True):
            yield Clock("empty_drive" if is_timed_empty else "loaded_drive", origin, goal), 1.0
            yield Clock("stop_time", goal), 1.0


def driving_of(network: Network) -> Driving:
    """On empty aisles. `routes` has the driving on a floor with traffic."""
    if network.round:
        return Laps(network, network.round)
    if network.capacity > 1:
        return SeveralLoads(network)
    return SingleLoads(network)
