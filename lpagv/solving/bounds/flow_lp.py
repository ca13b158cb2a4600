"""The flow LP: mean loads and empty trips per unit time. It bounds the plant as described, under any policy.

Its first columns are the *streams*: each flow and each station's arrivals, or each product. Then come the empty
trips from each place to each goal. Every row but the balances is a limit: use <= capacity.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats, Ints
from lpagv.model.targets import Targets, outputs_of
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.smdp import linear
from lpagv.smdp.targets.rows import OutOfReach

_RESOURCES = ("machine", "buffer", "chargers", "fleet")


class Streams(NamedTuple):
    """Matrices with a column per stream."""

    loads: sparse.csr_array  # per flow
    parts: sparse.csr_array  # through each station
    work: sparse.csr_array  # each station's machine time, with repairs
    rewards: Floats
    rates: Floats  # infinite where there is none


class Limit(NamedTuple):
    kind: str  # "machine", "buffer", "chargers" or "fleet"
    station: str | None
    use: float
    capacity: float
    price: float  # of one more unit, in the objective


@dataclass(frozen=True, eq=False)
class FlowOptimum:
    value: float
    streams: Floats
    loads: Floats  # per flow
    throughput: Floats  # per station
    empty_trips: Floats  # [place, goal]
    limits: list[Limit]  # the machines, the buffers, the chargers and the fleet
    share_prices: Floats  # per flow: of a load more than its share
    rate_prices: Floats  # per stream
    target_prices: Floats  # what a unit more of each target costs

    @property
    def bottleneck(self) -> Limit:
        """The limit that costs most or, where none binds, that is nearest to binding."""
        limits = [limit for limit in self.limits if np.isfinite(limit.capacity)] or self.limits
        return max(limits, key=lambda own: (round(own.use / own.capacity, 6), own.price * own.use))


def _counted(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)


def _streams(network: Network) -> Streams:
    stations, flows, products = network.stations, network.flows, network.products
    if products:
        visits = [
            (i, p, time.mean)
            for p, r in enumerate(products)
            for i, time in zip(r.places, r.times, strict=True)
            if time
        ]
        shape, repairs = (
            (len(stations), len(products)),
            [station.stay / station.processing.mean for station in stations],
        )
        return Streams(
            _counted(
                [(f, p, 1) for p, product in enumerate(products) for f in product.flows],
                (len(flows), len(products)),
            ),
            _counted([(i, p, 1) for i, p, _ in visits], shape),
            _counted([(i, p, mean * repairs[i]) for i, p, mean in visits], shape),
            np.array([product.reward + product.station_rewards for product in products]),
            np.array([product.rate for product in products]),
        )
    shape = len(stations), len(flows) + len(stations)
    entering = [(flow.destination, f) for f, flow in enumerate(flows) if flow.destination < len(stations)]
    entering += [(i, len(flows) + i) for i in range(len(stations))]
    loads, parts = (
        sparse.eye_array(len(flows), shape[1], format="csr"),
        _counted([(*own, 1) for own in entering], shape),
    )
    rewards = parts.T @ np.array([station.reward for station in stations]) + loads.T @ np.array(
        [flow.reward for flow in flows]
    )
    rates = [
        *(np.inf if flow.rate is None else flow.rate for flow in flows),
        *(station.arrivals for station in stations),
    ]
    return Streams(
        loads,
        parts,
        _counted([(i, z, stations[i].stay) for i, z in entering], shape),
        rewards,
        np.array(rates),
    )


class FlowLp:
    def __init__(self, scenario: Scenario, total: float | None = None) -> None:
        self.scenario, self.network = scenario, scenario.network
        self.streams, self.targets = _streams(self.network), Targets.of(scenario, total)
        network, goals = self.network, list(self.network.goals)
        origins, own = np.nonzero(
            np.isfinite(network.empty_times[:, goals]) & (network.empty_times[:, goals] > 0)
        )
        self.trips: tuple[Ints, Ints] = origins, np.array(goals)[own]
        self.loaded_times = np.array([flow.loaded_time for flow in network.flows])
        self.unit = float(np.median(self.loaded_times))  # of time, so that the columns are near 1
        self.charging = network.battery.charge_time / network.battery.runtime if network.battery else 0.0

    def _wide(self, rows: sparse.sparray | Floats) -> sparse.csr_array:
        """Rows over the streams, with zeros for the empty trips."""
        wide = sparse.csr_array(rows, copy=True)
        wide.resize(wide.shape[0], len(self.streams.rates) + len(self.trips[0]))
        return wide

    @cached_property
    def _driving(self) -> Floats:
        return np.append(self.streams.loads.T @ self.loaded_times, self.network.empty_times[self.trips])

    @cached_property
    def _balances(self) -> sparse.csr_array:
        """As many AGVs leave each place as come, and each flow from a station carries its share."""
        network, streams = self.network, self.streams
        ends = np.hstack(
            [np.array([(flow.origin, flow.destination) for flow in network.flows]).T, self.trips]
        )
        moves = np.tile(np.arange(ends.shape[1]), 2)
        leaving = sparse.csr_array(
            (np.repeat([1.0, -1.0], ends.shape[1]), (ends.ravel(), moves)),
            shape=(len(network.places), ends.shape[1]),
        )
        flows = len(network.flows)
        rows = [sparse.hstack([leaving[:, :flows] @ streams.loads, leaving[:, flows:]])]
        own = [
            (f, flow.origin, flow.share)
            for f, flow in enumerate(network.flows)
            if flow.origin < len(network.stations)
        ]
        if own and not network.products:
            shared = streams.loads - _counted(own, (flows, len(network.stations))) @ streams.parts
            rows.append(self._wide(shared[[f for f, _, _ in own]]))
        return sparse.csr_array(sparse.vstack(rows))

    def _uses(self) -> sparse.csr_array:
        stations, streams = len(self.network.stations), self.streams
        inbound = [
            (flow.destination, f, flow.loaded_time)
            for f, flow in enumerate(self.network.flows)
            if flow.destination < stations
        ]
        held = streams.work + _counted(inbound, (stations, len(self.network.flows))) @ streams.loads
        fleet = np.outer([self.charging, 1 + self.charging], self._driving)
        return sparse.csr_array(
            sparse.vstack([self._wide(streams.work), self._wide(held), sparse.csr_array(fleet)])
        )

    def _capacities(self, agvs: float) -> Floats:
        stations, battery = self.network.stations, self.scenario.battery
        chargers = (battery.chargers if battery else None) or np.inf  # as many as AGVs never bind
        return np.array(
            [*(station.machines for station in stations), *self.network.limits.buffers, chargers, agvs]
        )

    def _demands(self, *, with_rates: bool) -> tuple[sparse.csr_array, Floats]:
        """Rows over the streams, and the least that each must reach. Those of `targets` come first."""
        streams, products = self.streams, self.network.products
        least = (
            np.array([product.min_throughput or 0.0 for product in products])
            if products
            else np.zeros(len(streams.rates))
        )
        if with_rates:
            least = np.maximum(least, np.where(np.isfinite(streams.rates), streams.rates, 0))
        by_targets = sparse.csr_array(self.targets.weights) @ sparse.vstack(
            [streams.parts, streams.loads], format="csr"
        )
        rows = sparse.vstack([by_targets, sparse.eye_array(len(least), format="csr")[least > 0]])
        return self._wide(rows), np.append(self.targets.least, least[least > 0])

    def _solve(
        self, objective: Floats | None, agvs: float, *, with_rates: bool, deadline: float
    ) -> FlowOptimum:
        """Without an objective, it finds the largest common fraction of the demands, up to 2."""
        network, streams, unit = self.network, self.streams, self.unit
        uses, capacities, (demands, least) = (
            self._uses(),
            self._capacities(agvs),
            self._demands(with_rates=with_rates),
        )
        limited, given = np.isfinite(capacities), np.isfinite(streams.rates)
        taken = self._wide(sparse.eye_array(len(given), format="csr")[given])
        blocks = [self._balances, -uses[limited] / unit, -taken, demands]
        right = [
            np.zeros(blocks[0].shape[0]),
            -capacities[limited],
            -streams.rates[given] * unit,
            least * unit,
        ]
        matrix, ends = sparse.vstack(blocks, format="csr"), np.cumsum([len(own) for own in right])
        if objective is None:
            fraction = np.concatenate([np.zeros(ends[2]), -right[3], [-1]])[:, None]
            matrix = sparse.hstack(
                [sparse.vstack([matrix, sparse.csr_array((1, matrix.shape[1]))]), fraction], format="csr"
            )
            costs, scale, right[3] = (
                np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0],
                1.0,
                np.append(0 * least, -2),
            )
        else:
            scale = float(np.abs(objective).max() or 1.0) / unit
            costs = objective / unit / scale
        program = linear.Program(
            costs, matrix, np.concatenate(right), ends[0], feasible=objective is None or not len(least)
        )
        vertex = linear.maximise(program, deadline=deadline)
        x, duals = vertex.x[: uses.shape[1]] / unit, np.split(vertex.duals * scale, ends)
        prices, rate_prices, share_prices = (
            np.zeros(len(capacities)),
            np.zeros(len(given)),
            np.zeros(len(network.flows)),
        )
        prices[limited], rate_prices[given] = np.maximum(-duals[1], 0), -duals[2] * unit
        rate_prices[demands[len(self.targets) :].indices] += duals[3][len(self.targets) :] * unit * with_rates
        if len(duals[0]) > len(network.places):
            share_prices[[flow.origin < len(network.stations) for flow in network.flows]] = (
                duals[0][len(network.places) :] * unit
            )
        own, empty = x[: len(given)], np.zeros(network.empty_times.shape)
        empty[self.trips] = x[len(given) :]
        names = [(kind, station.name) for kind in _RESOURCES[:2] for station in network.stations] + [
            (kind, None) for kind in _RESOURCES[2:]
        ]
        figures = zip(names, (uses @ x).tolist(), capacities.tolist(), prices.tolist(), strict=True)
        return FlowOptimum(
            value=vertex.value * scale + 0.0,
            streams=own,
            loads=streams.loads @ own,
            throughput=streams.parts @ own,
            empty_trips=empty,
            limits=[Limit(*name, *rest) for name, *rest in figures],
            share_prices=share_prices,
            rate_prices=rate_prices,
            target_prices=np.maximum(-duals[3][: len(self.targets)], 0) * unit,
        )

    def reach(self, agvs: float, *, with_rates: bool, deadline: float = np.inf) -> FlowOptimum:
        """Its value is the largest common fraction of the targets, and of the rates if asked, that can be met."""
        return self._solve(None, agvs, with_rates=with_rates, deadline=deadline)

    def _feasible(self, objective: Floats, agvs: float, *, with_rates: bool, deadline: float) -> FlowOptimum:
        try:
            return self._solve(objective, agvs, with_rates=with_rates, deadline=deadline)
        except linear.Infeasible:
            most = self.reach(agvs, with_rates=with_rates, deadline=deadline)
            raise OutOfReach(most.value, most.target_prices > 1e-9) from None

    def bound(self, agvs: float | None = None, deadline: float = np.inf) -> FlowOptimum:
        """Its value bounds the gain, without the default holding cost. Raises `OutOfReach`."""
        network, streams = self.network, self.streams
        costs = [
            output.holding_cost - network.default_holding_cost
            for output in outputs_of(network)[: len(network.stations)]
        ]
        objective = np.append(
            streams.rewards - streams.work.T @ np.array(costs), np.zeros(len(self.trips[0]))
        )
        return self._feasible(objective, agvs or network.agvs, with_rates=False, deadline=deadline)

    @property
    def has_demand(self) -> bool:
        """Whether any rate or target is given."""
        return len(self._demands(with_rates=True)[1]) > 0

    def workload(self, deadline: float = np.inf) -> FlowOptimum:
        """Its value is minus the fewest AGVs that meet every rate and target. Raises `OutOfReach`."""
        return self._feasible(
            -(1 + self.charging) * self._driving, np.inf, with_rates=True, deadline=deadline
        )

    def place_times(self, loads: Floats, deadline: float = np.inf) -> Floats:
        """The empty driving that one more AGV at each place would save, with these loads and up to a constant."""
        network, places = self.network, len(self.network.places)
        origins, destinations = np.array([(flow.origin, flow.destination) for flow in network.flows]).T
        spare = np.bincount(destinations, loads, places) - np.bincount(origins, loads, places)
        if np.abs(spare).max() <= 1e-9 * loads.max():
            return np.zeros(places)
        program = linear.Program(
            -network.empty_times[self.trips] / self.unit,
            self._balances[:places, len(self.streams.rates) :],
            spare / np.abs(spare).max(),
            places,
            feasible=True,
        )
        return linear.maximise(program, deadline=deadline).duals * self.unit
