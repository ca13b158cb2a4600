"""The flow LP: mean loads and moves per unit time. It bounds the plant as described, under any policy.

Its columns are the streams, and then the moves of `driving`, such as empty trips. Each family of rows has a method:

    _agv_balances   as many AGVs leave each place as come
    _moves_needed   there are enough stops for the loads, or on a round enough laps
    _shares         each flow from a station carries its share
    _machine_use, _buffer_use, _leg_use, _zone_use, _charger_use, _fleet_use   each use is at most its capacity
    _rates          no stream takes in more than is offered
    _demands        the targets are met, and for the workload, the rates and the timetable

With traffic, the moves are those of `routes`, and it is called the *zone LP*.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats
from lpagv.model.targets import Targets
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.smdp import linear
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.flows.driving import Driving, MovePrices, Ties, driving_of, empty_trips, flow_ends, leaving
from lpagv.solving.flows.optimum import FlowOptimum as FlowOptimum, Limit
from lpagv.solving.flows.streams import streams_of, summed

_ROUNDING = 1e-9
_THRIFT = 1e-5  # of the highest reward: a cost for the time of a loaded trip that only breaks ties
_MOST_FRACTION = 2  # of the demands; it keeps that LP bounded
MOST_MULTIPLE = 1e6  # the same where the rates grow with them
_ALL = 1 - 1e-12  # of the demands
# What is out of date once there are more moves.
_OF_THE_MOVES = ("_agv_times", "_agv_balances", "_moves_needed", "_uses")


class _Rows(NamedTuple):
    """matrix @ columns >= least, or for a balance, = least. The columns count per `FlowLp.unit` of time."""

    matrix: sparse.csr_array
    least: Floats


class _Posed(NamedTuple):
    objective: Floats
    rows: dict[str, _Rows]
    scale: float  # what the objective was divided by
    time_cost: float  # what it counted before that for a unit of AGV time


def _driving_of(network: Network) -> Driving:
    if not network.floor:
        return driving_of(network)
    from lpagv.solving.flows.routes import Routes

    return Routes(network, network.floor)


class _Solved(NamedTuple):
    value: float
    columns: Floats  # per unit of the plant's time
    duals: dict[str, Floats]  # by the family of rows


class FlowLp:
    def __init__(
        self,
        scenario: Scenario,
        total: float | None = None,
        *,
        agvs_alone: bool = False,
        track_alone: bool = False,
        timetable: bool = True,
    ) -> None:
        """With `agvs_alone`, machines, buffers, legs, zones and chargers have no capacity to run out of.

        With `track_alone`, only the zones have, and in `reach` the rates and the fleet grow with the demands.
        Without `timetable`, the workload has only the laps that the loads need.
        """
        network = scenario.network
        self.scenario, self.network, self.agvs_alone = scenario, network, agvs_alone
        self.streams, self.targets = streams_of(network), Targets.of(scenario, total)
        self.track_alone, self.driving = track_alone, _driving_of(network)
        # Of time, so that the columns are near 1.
        self.unit = float(np.median([flow.loaded_time for flow in network.flows]))
        self.charging = 0.0  # per unit of driving time
        if network.battery:
            self.charging = network.battery.charge_time / network.battery.runtime
        self.most_laps = self._least_laps = 0.0  # per unit time; 0 where there is no timetable
        if network.round and network.round.interval:
            self.most_laps = 1 / network.round.interval
        if timetable:
            self._least_laps = self.most_laps

    def _wide(self, rows: sparse.sparray | Floats) -> sparse.csr_array:
        """Rows over the streams, with zeros for the moves."""
        wide = sparse.csr_array(rows, copy=True)
        wide.resize(wide.shape[0], len(self._agv_times))
        return wide

    @cached_property
    def _agv_times(self) -> Floats:
        """What one unit of each column takes."""
        return np.append(self.streams.loads.T @ self.driving.load_times, self.driving.move_times)

    def _tied(self, ties: Ties) -> _Rows:
        matrix = sparse.csr_array(sparse.hstack([ties.of_loads @ self.streams.loads, ties.of_moves]))
        return _Rows(matrix, np.zeros(matrix.shape[0]))

    @cached_property
    def _agv_balances(self) -> _Rows:
        return self._tied(self.driving.balances())

    @cached_property
    def _moves_needed(self) -> _Rows:
        return self._tied(self.driving.needs())

    @cached_property
    def _flows_with_shares(self) -> list[int]:
        """Products have routes in their place."""
        if self.network.products:
            return []
        return [f for f, flow in enumerate(self.network.flows) if flow.from_station]

    def _shares(self) -> _Rows:
        flows, shared = self.network.flows, self._flows_with_shares
        shares = summed(
            [(f, flows[f].origin, flows[f].share) for f in shared], (len(flows), len(self.network.stations))
        )
        beyond_share = self.streams.loads - shares @ self.streams.parts
        return _Rows(self._wide(beyond_share[np.array(shared, dtype=int)]), np.zeros(len(shared)))

    def _machine_use(self) -> sparse.csr_array:
        return self._wide(self.streams.work)

    def _buffer_use(self) -> sparse.csr_array:
        """A part holds its place from when it is loaded until it is finished."""
        flows, rides = self.network.flows, self.driving.rides
        trips = [(flow.destination, f, rides[f]) for f, flow in enumerate(flows) if flow.to_station]
        inbound = summed(trips, (len(self.network.stations), len(flows))) @ self.streams.loads
        return self._wide(self.streams.work + inbound)

    @cached_property
    def _legs(self) -> list[str]:
        """Those that a timetable limits."""
        if not (self.network.round and self.most_laps):
            return []
        return [self.network.leg_name(leg) for leg in range(len(self.network.round.legs))]

    def _leg_use(self) -> sparse.csr_array:
        """The laps that the loads on each need."""
        return self._wide(-self.driving.needs().of_loads[: len(self._legs)] @ self.streams.loads)

    @cached_property
    def _zones(self) -> list[tuple[str, str, float]]:
        """The kind, the name and the capacity of each that has a row."""
        network = self.network
        if network.floor:
            return [("zone", name, 1.0) for name in network.zone_names[: network.floor.zones.exclusive]]
        return [("docks", network.places[place], docks) for place, docks in network.docks]

    def _zone_use(self) -> sparse.csr_array:
        """An AGV that is out of service stands in a bay."""
        return self.network.availability * self._tied(self.driving.zone_times()).matrix

    def _charger_use(self) -> sparse.csr_array:
        return sparse.csr_array(self.charging * self._agv_times[None])

    def _fleet_use(self) -> sparse.csr_array:
        return sparse.csr_array((1 + self.charging) * self._agv_times[None])

    @cached_property
    def _uses(self) -> sparse.csr_array:
        """In the order of `FlowOptimum.limits`, as are the capacities."""
        uses = [
            self._machine_use(),
            self._buffer_use(),
            self._leg_use(),
            self._zone_use(),
            self._charger_use(),
            self._fleet_use(),
        ]
        return sparse.csr_array(sparse.vstack(uses))

    def _capacities(self, agvs: float) -> Floats:
        network, battery = self.network, self.scenario.battery
        chargers = np.inf  # as many as AGVs never bind
        if battery and battery.chargers:
            chargers = battery.chargers
        others = [*(station.machines for station in network.stations), *network.limits.buffers]
        others += [self.most_laps for _ in self._legs]
        zones = [capacity for _, _, capacity in self._zones]
        if self.agvs_alone or self.track_alone:
            others, chargers = [np.inf] * len(others), np.inf
        if self.agvs_alone:
            zones = [np.inf] * len(zones)
        return np.array([*others, *zones, chargers, agvs])

    def _limits(self, agvs: float) -> _Rows:
        """Work may be finished in closed time, so only the whole clock proves a limit."""
        capacities = self._capacities(agvs) * self.network.overtime
        limited = np.isfinite(capacities)
        return _Rows(-self._uses[limited] / self.unit, -capacities[limited])

    def _rates(self) -> _Rows:
        given = np.isfinite(self.streams.rates)
        taken_in = self._wide(sparse.eye_array(len(given), format="csr")[given])
        return _Rows(-taken_in, -self.streams.rates[given] * self.unit)

    def _least_streams(self, *, with_rates: bool) -> Floats:
        streams = self.streams
        if with_rates:
            return np.maximum(streams.least, np.where(np.isfinite(streams.rates), streams.rates, 0))
        return streams.least

    def _demands(self, *, with_rates: bool) -> _Rows:
        """The rows of `targets` come first, and then one for each stream that must reach something.

        Last comes that of the laps, where a timetable asks for them.
        """
        streams, least = self.streams, self._least_streams(with_rates=with_rates)
        outputs = sparse.vstack([streams.parts, streams.loads], format="csr")
        of_streams = sparse.eye_array(len(least), format="csr")[least > 0]
        rows = sparse.vstack([sparse.csr_array(self.targets.weights) @ outputs, of_streams])
        rows, wanted = self._wide(rows), np.append(self.targets.least, least[least > 0])
        if with_rates and self._least_laps:
            laps = np.eye(1, len(self._agv_times), len(least))
            rows, wanted = sparse.vstack([rows, laps], format="csr"), np.append(wanted, self._least_laps)
        return _Rows(rows, wanted * self.unit)

    def _rows(self, agvs: float, *, with_rates: bool) -> dict[str, _Rows]:
        """The two families of balances come first."""
        return {
            "agv balances": self._agv_balances,
            "shares": self._shares(),
            "moves needed": self._moves_needed,
            "limits": self._limits(agvs),
            "rates": self._rates(),
            "demands": self._demands(with_rates=with_rates),
        }

    def _move_prices(self, solved: _Solved, agvs: float, time_cost: float) -> MovePrices:
        """`time_cost` is what the objective itself counts for a unit of AGV time."""
        prices, uses = self._limit_prices(solved, agvs), self._uses @ solved.columns
        zones, (chargers, fleet) = slice(-2 - len(self._zones), -2), prices[-2:]
        return MovePrices(
            time=time_cost + chargers * self.charging + fleet * (1 + self.charging),
            zones=prices[zones] * self.network.availability,
            balances=solved.duals["agv balances"] * self.unit,
            zone_uses=uses[zones],
        )

    def _maximise(
        self, posed: Callable[[], _Posed], agvs: float, deadline: float, *, is_feasible: bool = False
    ) -> _Solved:
        """Solves it again for as long as the driving finds moves that pay. `posed` gives the LP with those so far."""
        solver, old, new = linear.Solver(deadline), 0, len(self._agv_times)
        while True:
            objective, rows, scale, time_cost = posed()
            program = linear.Program(
                objective,
                sparse.vstack([family.matrix for family in rows.values()], format="csr"),
                np.concatenate([family.least for family in rows.values()]),
                len(rows["agv balances"].least) + len(rows["shares"].least),
                # With no demands, an empty plant meets every row.
                feasible=is_feasible or not rows["demands"].least.any(),
            )
            vertex = solver.maximise(program, slice(old, new))
            ends = np.cumsum([len(family.least) for family in rows.values()])
            duals = dict(zip(rows, np.split(vertex.duals * scale, ends), strict=False))
            solved = _Solved(vertex.value * scale + 0.0, vertex.x[:new] / self.unit, duals)
            if not (added := self.driving.add_paying_moves(self._move_prices(solved, agvs, time_cost))):
                return solved
            old, new = new, new + added
            for name in _OF_THE_MOVES:
                vars(self).pop(name, None)

    def _limit_prices(self, solved: _Solved, agvs: float) -> Floats:
        capacities = self._capacities(agvs)
        prices = np.zeros(len(capacities))
        prices[np.isfinite(capacities)] = np.maximum(-solved.duals["limits"], 0)
        return prices

    def _limits_at(self, solved: _Solved, agvs: float) -> list[Limit]:
        capacities, prices, names = (
            self._capacities(agvs),
            self._limit_prices(solved, agvs),
            self.scenario.names,
        )
        owners: list[tuple[str, str | None]] = [
            (kind, name) for kind in ("machine", "buffer") for name in names
        ]
        owners += [("leg", name) for name in self._legs]
        owners += [*((kind, name) for kind, name, _ in self._zones), ("chargers", None), ("fleet", None)]
        figures = zip(
            owners, (self._uses @ solved.columns).tolist(), capacities.tolist(), prices.tolist(), strict=True
        )
        return [Limit(kind, name, use, capacity, price) for (kind, name), use, capacity, price in figures]

    def _optimum(self, solved: _Solved, agvs: float, *, with_rates: bool) -> FlowOptimum:
        """Reads a solution in the plant's terms."""
        network, unit, duals = self.network, self.unit, solved.duals
        streams, moves = np.split(solved.columns, [len(self.streams.rates)])
        if not with_rates:
            least_moves = self.driving.without_spare(self.streams.loads @ streams, moves)
            solved = solved._replace(columns=np.append(streams, least_moves))
        is_wanted = self._least_streams(with_rates=with_rates) > 0
        of_targets, of_streams, of_laps = np.split(
            duals["demands"], np.cumsum([len(self.targets), is_wanted.sum()])
        )
        rate_prices, share_prices = np.zeros(len(streams)), np.zeros(len(network.flows))
        rate_prices[np.isfinite(self.streams.rates)] = -duals["rates"] * unit
        if with_rates:  # a higher rate then asks for more, too
            rate_prices[is_wanted] += of_streams * unit
        share_prices[self._flows_with_shares] = duals["shares"] * unit
        *limits, chargers, fleet = self._limits_at(solved, agvs)
        machines, buffers, legs = (
            [limit for limit in limits if limit.kind == kind] for kind in ("machine", "buffer", "leg")
        )
        return FlowOptimum(
            value=solved.value,
            streams=streams,
            loads=self.streams.loads @ streams,
            throughput=self.streams.parts @ streams,
            moves=moves,
            machines=machines,
            buffers=buffers,
            legs=legs,
            zones=limits[len(limits) - len(self._zones) :],
            chargers=chargers,
            fleet=fleet,
            share_prices=share_prices,
            rate_prices=rate_prices,
            target_prices=np.maximum(-of_targets, 0) * unit,
            lap_price=float(of_laps.sum() * unit + sum(leg.price for leg in legs)),
        )

    def _with_fraction(self, agvs: float, *, with_rates: bool, rates_grow: bool) -> _Posed:
        """The LP with a last column, which multiplies the demands, and if asked the rates."""
        rows, columns = {}, len(self._agv_times)
        for name, (matrix, least) in self._rows(agvs, with_rates=with_rates).items():
            grows = np.full(len(least), name == "demands" or (name == "rates" and rates_grow))
            if name == "limits" and self.track_alone and agvs < np.inf:
                grows[-1] = True
            rows[name] = _Rows(sparse.hstack([matrix, -(least * grows)[:, None]]), least * ~grows)
        fraction = np.eye(1, columns + 1, columns)
        most = MOST_MULTIPLE if rates_grow else _MOST_FRACTION
        rows["most fraction"] = _Rows(sparse.csr_array(-fraction), np.array([-most]))
        return _Posed(fraction[0], rows, scale=1.0, time_cost=0.0)

    def reach(self, agvs: float, *, with_rates: bool, deadline: float = np.inf) -> FlowOptimum:
        """Its value is the largest common fraction of the targets, and of the rates if asked, that can be met."""
        posed = partial(self._with_fraction, agvs, with_rates=with_rates, rates_grow=self.track_alone)
        return self._optimum(self._maximise(posed, agvs, deadline), agvs, with_rates=with_rates)

    def most_demand(self, agvs: float, deadline: float = np.inf) -> FlowOptimum:
        """Its value is the largest multiple of all rates and targets that this fleet could meet."""
        posed = partial(self._with_fraction, agvs, with_rates=True, rates_grow=True)
        return self._optimum(self._maximise(posed, agvs, deadline), agvs, with_rates=True)

    def _best(
        self, rewards: Floats, time_cost: float, agvs: float, *, with_rates: bool, deadline: float
    ) -> FlowOptimum:
        """The most that the streams earn, less a cost for each unit of AGV time."""

        def objective() -> Floats:
            return np.append(rewards, np.zeros(len(self.driving.move_times))) - time_cost * self._agv_times

        def posed() -> _Posed:
            return _Posed(
                objective() / self.unit / scale, self._rows(agvs, with_rates=with_rates), scale, time_cost
            )

        scale = float(np.abs(objective()).max() or 1.0) / self.unit
        with suppress(linear.Infeasible):
            return self._optimum(self._maximise(posed, agvs, deadline), agvs, with_rates=with_rates)
        # The most that can be met decides. Moves may have been missing, or rounding may have misled HiGHS.
        most = self.reach(agvs, with_rates=with_rates, deadline=deadline)
        if most.value < _ALL:
            raise OutOfReach(most.value, most.target_prices > _ROUNDING)
        solved = self._maximise(posed, agvs, deadline, is_feasible=True)
        return self._optimum(solved, agvs, with_rates=with_rates)

    def bound(self, agvs: float | None = None, deadline: float = np.inf) -> FlowOptimum:
        """Its value bounds the gain, without the default holding cost. Raises `OutOfReach`."""
        network, streams = self.network, self.streams
        costs = np.array(
            [station.holding_cost - network.default_holding_cost for station in network.stations]
        )
        rewards = streams.rewards - streams.work.T @ costs
        best = partial(self._best, rewards, agvs=agvs or network.agvs, with_rates=False, deadline=deadline)
        optimum = best(0.0)
        if not network.floor or optimum.fleet.price:
            return optimum
        # Where AGV time is left over, the LP may spend it on any route, and the fleet or a zone would seem to bind.
        thrifty = best(_THRIFT * float(np.abs(rewards).max() or 1.0) / self.unit)
        return optimum.with_uses_of(thrifty)

    @property
    def has_demand(self) -> bool:
        """Whether any rate or target is given."""
        return bool(self.targets) or bool(self._least_streams(with_rates=True).any())

    def workload(self, deadline: float = np.inf) -> FlowOptimum:
        """Its value is minus the fewest AGVs that meet every rate and target. Raises `OutOfReach`."""
        return self._best(
            np.zeros(len(self.streams.rates)), 1 + self.charging, np.inf, with_rates=True, deadline=deadline
        )

    def workload_if_any(self, deadline: float = np.inf) -> FlowOptimum | None:
        """None with no rate or target, and where no fleet meets them."""
        with suppress(OutOfReach):
            return self.workload(deadline) if self.has_demand else None
        return None

    def place_times(self, loads: Floats, deadline: float = np.inf) -> Floats:
        """The empty driving that one more AGV at each place would save, with these loads and up to a constant."""
        network, trips = self.network, empty_trips(self.network)
        (origins, destinations), places = flow_ends(network), len(network.places)
        spare = np.bincount(destinations, loads, places) - np.bincount(origins, loads, places)
        if np.abs(spare).max() <= _ROUNDING * loads.max():
            return np.zeros(places)
        times = network.empty_times[trips] / self.unit
        program = linear.Program(
            -times, leaving(network, *trips), spare / np.abs(spare).max(), places, feasible=True
        )
        return linear.maximise(program, deadline=deadline).duals * self.unit
