"""The relaxed LP, in which only the mean number of busy AGVs must fit in the fleet.

Each station becomes a small process of its own: time shares of its local states, and flows of instant
launches between them. One row couples the stations, and its dual is the price of an AGV. Every real policy
gives a feasible point, so the optimum bounds the gain from above.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats, Ints
from lpagv.dispatch.dynamics import Dynamics, dynamics
from lpagv.dispatch.plan import check_lone_states
from lpagv.dispatch.space import LocalStates, Shape, count_states, shapes_of
from lpagv.dispatch.targets import Targets
from lpagv.errors import SolverError
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario, Station
from lpagv.smdp import linear
from lpagv.smdp.floors import OutOfReach


@dataclass(frozen=True, eq=False)
class Lone:
    """A station on its own. Its columns are the time shares, and then the launches."""

    table: Dynamics
    charge: float  # AGV time per launch that the local states do not show

    @classmethod
    def of(cls, station: Station, agvs: int, *, with_returns: bool) -> "Lone":
        shape = Shape.of(station) if with_returns else Shape.of(station)._replace(back_phases=0)
        local = LocalStates(shape, agvs if with_returns else min(agvs, station.buffer))
        return cls(dynamics(station, local), 0.0 if with_returns else station.return_time.mean)

    @cached_property
    def launching(self) -> Ints:
        return np.flatnonzero(self.table.local.launch >= 0)

    @cached_property
    def pace(self) -> float:
        """The unit of rates in the LP."""
        return float(np.sqrt(self.table.phase_rate.min() * self.table.phase_rate.max()))

    def columns(self, per_state: Floats | Ints, per_launch: float = 0.0) -> Floats:
        return np.concatenate([per_state, np.full(len(self.launching), per_launch * self.pace)])

    @property
    def agv_use(self) -> Floats:
        return self.columns(self.table.local.busy, self.charge)

    def drifts(self, bias: Floats) -> Floats:
        """Per local state and slot, the rate at which that event changes the bias."""
        return np.asarray(self.table.rate * (bias[self.table.target] - bias[:, None]))

    def most_gain(self, bias: Floats, agv_price: float, bonus: float) -> float:
        """The certificate for this station at these prices. It holds for any bias that no launch can raise."""
        table, local, bias = self.table, self.table.local, bias.copy()
        for busy in reversed(range(local.agvs)):
            own = self.launching[local.busy[self.launching] == busy]
            bias[own] = np.maximum(bias[own], bias[local.launch[own]] - agv_price * self.charge)
        return float(
            (
                table.reward
                + bonus * table.finishing
                - agv_price * local.busy
                + self.drifts(bias).sum(axis=1)
            ).max()
        )

    def block(self) -> sparse.csr_array:
        """The shares add up to 1, and flow balances in every local state but the empty one."""
        table, size = self.table, len(self.table.local)
        state, slot = np.nonzero(table.target >= 0)
        column = np.concatenate([state, size + np.arange(len(self.launching))])
        source = np.concatenate([state, self.launching])
        target = np.concatenate([table.target[state, slot], table.local.launch[self.launching]])
        rate = np.concatenate([table.rate[state, slot] / self.pace, np.ones(len(self.launching))])
        balance = sparse.csr_array((np.append(rate, -rate), (np.append(source, target), np.tile(column, 2))))
        return sparse.vstack([self.columns(np.ones(size))[None, :], balance[1:]], format="csr")


@dataclass(frozen=True, eq=False)
class Relaxed:
    lones: list[Lone]
    bound: float
    agv_price: float
    prices: Floats  # of the targets
    shares: list[Floats]  # per station and local state
    biases: list[Floats]  # likewise


def _solve(lones: list[Lone], agvs: float, targets: Targets, deadline: float, *, fraction: bool) -> Relaxed:
    """With `fraction`, the objective is the common fraction of the targets that is met."""
    scale = max(float(np.abs(lone.table.reward).max()) for lone in lones) or 1.0
    total = 1000.0  # for the shares of one station, so that rare states stay above the solver's tolerance
    finishing = sparse.block_diag(
        [sparse.csr_array(lone.columns(lone.table.finishing)[None, :]) for lone in lones], format="csr"
    )
    reaching = sparse.csr_array(targets.weights / targets.least[:, None]) @ finishing
    fleet = -np.concatenate([lone.agv_use for lone in lones])[None, :] / agvs
    matrix = sparse.vstack(
        [sparse.block_diag([lone.block() for lone in lones]), fleet, reaching], format="csr"
    )
    starts = np.cumsum([0, *(len(lone.table.local) for lone in lones)])
    height = int(starts[-1])
    right = np.concatenate([np.zeros(height), [-total], np.full(len(targets), 0.0 if fraction else total)])
    right[starts[:-1]] = total
    objective = np.concatenate([lone.columns(lone.table.reward) for lone in lones]) / scale
    if fraction:
        matrix = sparse.hstack([matrix, -1.0 * (np.arange(len(right)) > height)[:, None]], format="csr")
        objective, scale = np.append(0 * objective, 1), 1.0
    vertex = linear.maximise(
        linear.Program(objective, matrix, right, height, feasible=fraction or not targets), deadline=deadline
    )
    columns = np.split(vertex.x / total, np.cumsum([len(lone.agv_use) for lone in lones]))
    duals = np.split(vertex.duals * scale, starts[1:])
    return Relaxed(
        lones,
        bound=vertex.value * scale / total,
        agv_price=max(-float(duals[-1][0]) / agvs, 0.0),
        prices=np.maximum(-duals[-1][1:], 0) / targets.least,
        shares=[own[: len(lone.table.local)] for lone, own in zip(lones, columns, strict=False)],
        biases=[np.append(0, own[1:]) / lone.pace for lone, own in zip(lones, duals, strict=False)],
    )


def relax(lones: list[Lone], agvs: float, targets: Targets, deadline: float = np.inf) -> Relaxed:
    """Raises `OutOfReach` where even the relaxation cannot meet the targets."""
    try:
        relaxed = _solve(lones, agvs, targets, deadline, fraction=False)
    except SolverError as error:  # HiGHS may also give up on an infeasible LP without saying so
        if targets:
            most = _solve(lones, agvs, targets, deadline, fraction=True)
            if most.bound < 1 or isinstance(error, linear.Infeasible):
                raise OutOfReach(most.bound, most.prices * targets.least > 1e-6) from None
        raise SolverError(
            "HiGHS cannot solve the relaxed LP. Use fewer phases or smaller buffers."
        ) from error
    # The bound is taken from the duals on the original rates, so it does not rest on the solver's tolerances.
    price = relaxed.agv_price
    gains = map(Lone.most_gain, lones, relaxed.biases, [price] * len(lones), targets.bonus(relaxed.prices))
    return replace(
        relaxed, bound=sum(gains) + (price and price * agvs) - float(relaxed.prices @ targets.least)
    )


def lones_of(scenario: Scenario) -> list[Lone]:
    """Returning AGVs swell a station's states, and tighten the bound only where the fleet is small."""
    agvs = scenario.agvs
    small = agvs <= 12 and sum(count_states(agvs, (shape,)) for shape in shapes_of(scenario)) <= 4000
    return [Lone.of(station, agvs, with_returns=small) for station in scenario.stations]


def with_any_fleet(scenario: Scenario, targets: Targets) -> float:
    """An upper bound on what the stations earn with any number of AGVs."""
    check_lone_states(scenario, MAX_AGVS)
    lones = [Lone.of(station, MAX_AGVS, with_returns=False) for station in scenario.stations]
    return relax(lones, np.inf, targets).bound


def most_throughput(station: Station) -> float:
    """What a station makes when an AGV sets out for every place the moment it is free."""
    alone = Scenario(agvs=1, stations=[replace(station, reward=1, holding_cost=0, min_throughput=None)])
    return with_any_fleet(alone, Targets.of(alone))
