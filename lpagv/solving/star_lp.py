"""The relaxed LP, in which only the mean number of busy AGVs must fit in the fleet.

Each station becomes a small process of its own: time shares of its local states, and flows of instant
launches between them. One row couples the stations, and its dual is the price of an AGV. Every real policy
gives a feasible point, so the optimum bounds the gain from above.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from lpagv import progress
from lpagv.arrays import Floats, Ints
from lpagv.deadline import within
from lpagv.errors import LimitError, SolverError
from lpagv.model.counting import count_states
from lpagv.model.measures import Measures
from lpagv.model.plant_model import Model
from lpagv.model.shape import Clock
from lpagv.model.targets import Targets
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.smdp import linear
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.bound import Bound, Slopes, slopes_of_clocks
from lpagv.solving.plan import shape_alone, states_alone

_SHARES_TOTAL = 1000.0  # of one station, so that rare states stay above the solver's tolerance
_BINDING = 1e-6  # a target binds if its price is above this
_FEW_AGVS, _FEW_STATES = 12, 4000  # up to here, the stations' states count the returning AGVs too

_BLOCKS_QUICKER = 5  # its LP falls into blocks, and solves as fast as an exact one this many times smaller


def star_stations(scenario: Scenario) -> list[Station]:
    """A star's stations, with the factors applied to their trips and targets."""
    network = scenario.network
    if scenario.pace == scenario.demand_factor == 1:
        return list(scenario.stations)
    return [
        replace(
            station,
            delivery_time=flow.trip,
            return_time=network.empty_trips[i],
            min_throughput=resolved.min_throughput,
        )
        for i, (station, resolved, flow) in enumerate(
            zip(scenario.stations, network.stations, network.flows, strict=True)
        )
    ]


@dataclass(frozen=True, eq=False)
class StationAlone:
    """A plant with one station, whose launches take no time. Its columns are the time shares, and then the launches."""

    model: Model
    charge: float  # AGV time per launch that the states do not show

    @classmethod
    def of(cls, station: Station, agvs: int, *, with_returns: bool) -> "StationAlone":
        shape = shape_alone(station, agvs, with_returns=with_returns)
        plant = Scenario(agvs=shape.agvs, stations=[replace(station, name="")])
        return cls(Model.of(plant, shape), 0.0 if with_returns else station.return_time.mean)

    @property
    def states(self) -> int:
        return self.model.space.size

    @cached_property
    def launching(self) -> Ints:
        """The states in which an AGV can be sent."""
        return np.asarray(self.model.process.choice_state[self.model.process.choice_action == 1])

    @cached_property
    def launched(self) -> Ints:
        return np.asarray(self.model.process.choice_row[self.model.process.choice_action == 1], dtype=int)

    @cached_property
    def events(self) -> tuple[Ints, Floats, Ints]:
        """Each event's state, rate and target."""
        rows, _, rates, targets = map(np.concatenate, zip(*self.model.events(), strict=True))
        return rows, rates, targets.astype(int)

    @cached_property
    def busy(self) -> Ints:
        space = self.model.space
        at_home = space.fleet.states.counts[space.fleet.column[space.shape.start]]
        return np.repeat(space.shape.agvs - at_home, np.diff(space.start))

    @cached_property
    def finishing(self) -> Floats:
        return self.model.row_rates(np.array([1.0, 0.0]))

    @cached_property
    def pace(self) -> float:
        """The unit of rates in the LP."""
        return float(np.sqrt(min(self.model.rates.values()) * max(self.model.rates.values())))

    def columns(self, per_state: Floats | Ints, per_launch: float = 0.0) -> Floats:
        return np.concatenate([per_state, np.full(len(self.launching), per_launch * self.pace)])

    @property
    def agv_use(self) -> Floats:
        return self.columns(self.busy, self.charge)

    def most_gain(self, bias: Floats, agv_price: float, bonus: float) -> float:
        """The certificate for this station at these prices. It holds for any bias that no launch can raise."""
        bias = bias.copy()
        for busy in reversed(range(self.model.space.shape.agvs)):
            with_that_many = self.busy[self.launching] == busy
            states = self.launching[with_that_many]
            bias[states] = np.maximum(
                bias[states], bias[self.launched[with_that_many]] - agv_price * self.charge
            )
        state, rate, target = self.events
        drift = np.bincount(state, rate * (bias[target] - bias[state]), self.states)
        return float(
            (self.model.process.reward + bonus * self.finishing - agv_price * self.busy + drift).max()
        )

    def block(self) -> sparse.csr_array:
        """The shares add up to 1, and flow balances in every state but the empty one."""
        state, rate, target = self.events
        column = np.append(state, self.states + np.arange(len(self.launching)))
        rows = np.concatenate([state, self.launching, target, self.launched])
        rate = np.append(rate / self.pace, np.ones(len(self.launching)))
        balance = sparse.csr_array((np.append(rate, -rate), (rows, np.tile(column, 2))))
        return sparse.vstack([self.columns(np.ones(self.states))[None, :], balance[1:]], format="csr")


@dataclass(frozen=True, eq=False)
class Relaxed:
    stations: list[StationAlone]
    bound: float
    agv_price: float
    prices: Floats  # of the targets
    shares: list[Floats]  # per station and local state
    biases: list[Floats]  # likewise


def _solve(
    stations: list[StationAlone], agvs: float, targets: Targets, deadline: float, *, fraction: bool
) -> Relaxed:
    """With `fraction`, the objective is the common fraction of the targets that is met."""
    scale = max(float(np.abs(alone.model.process.reward).max()) for alone in stations) or 1.0
    total = _SHARES_TOTAL
    finishing = sparse.block_diag(
        [sparse.csr_array(alone.columns(alone.finishing)[None, :]) for alone in stations], format="csr"
    )
    reaching = sparse.csr_array(targets.weights[:, : len(stations)] / targets.least[:, None]) @ finishing
    fleet = -np.concatenate([alone.agv_use for alone in stations])[None, :] / agvs
    matrix = sparse.vstack(
        [sparse.block_diag([alone.block() for alone in stations]), fleet, reaching], format="csr"
    )
    starts = np.cumsum([0, *(alone.states for alone in stations)])
    height = int(starts[-1])
    right = np.concatenate([np.zeros(height), [-total], np.full(len(targets), 0.0 if fraction else total)])
    right[starts[:-1]] = total
    objective = np.concatenate([alone.columns(alone.model.process.reward) for alone in stations]) / scale
    if fraction:
        matrix = sparse.hstack(
            [matrix, np.where(np.arange(len(right)) > height, -1.0, 0)[:, None]], format="csr"
        )
        objective, scale = np.append(0 * objective, 1), 1.0
    vertex = linear.maximise(
        linear.Program(objective, matrix, right, height, feasible=fraction or not targets), deadline=deadline
    )
    columns = np.split(vertex.x / total, np.cumsum([len(alone.agv_use) for alone in stations]))
    duals = np.split(vertex.duals * scale, starts[1:])
    return Relaxed(
        stations,
        bound=vertex.value * scale / total,
        agv_price=max(-float(duals[-1][0]) / agvs, 0.0),
        prices=np.maximum(-duals[-1][1:], 0) / targets.least,
        shares=[values[: alone.states] for alone, values in zip(stations, columns, strict=False)],
        biases=[
            np.append(0, values[1:]) / alone.pace for alone, values in zip(stations, duals, strict=False)
        ],
    )


def relax(stations: list[StationAlone], agvs: float, targets: Targets, deadline: float = np.inf) -> Relaxed:
    """Raises `OutOfReach` where even the relaxation cannot meet the targets."""
    try:
        relaxed = _solve(stations, agvs, targets, deadline, fraction=False)
    except SolverError as error:  # HiGHS may also give up on an infeasible LP without saying so
        if targets:
            most = _solve(stations, agvs, targets, deadline, fraction=True)
            if most.bound < 1 or isinstance(error, linear.Infeasible):
                raise OutOfReach(most.bound, most.prices * targets.least > _BINDING) from None
        raise SolverError(
            "HiGHS cannot solve the relaxed LP. Use fewer phases or smaller buffers."
        ) from error
    # The bound is taken from the duals on the original rates, so it does not rest on the solver's tolerances.
    price = relaxed.agv_price
    gains = map(
        StationAlone.most_gain,
        stations,
        relaxed.biases,
        [price] * len(stations),
        targets.bonus(relaxed.prices),
    )
    return replace(
        relaxed, bound=sum(gains) + (price and price * agvs) - float(relaxed.prices @ targets.least)
    )


def stations_alone(scenario: Scenario) -> list[StationAlone]:
    """Returning AGVs swell a station's states, and tighten the bound only where the fleet is small."""
    agvs = scenario.agvs
    small = agvs <= _FEW_AGVS
    if small:
        shapes = (shape_alone(station, agvs, with_returns=True) for station in scenario.stations)
        small = sum(map(count_states, shapes)) <= _FEW_STATES
    return [StationAlone.of(station, agvs, with_returns=small) for station in star_stations(scenario)]


def with_any_fleet(scenario: Scenario, targets: Targets) -> float:
    """An upper bound on what the stations earn with any number of AGVs."""
    if not states_alone(scenario, MAX_AGVS):
        raise LimitError(
            "A station has too many states for the relaxation. Use fewer phases or smaller buffers."
        )
    stations = [StationAlone.of(station, MAX_AGVS, with_returns=False) for station in star_stations(scenario)]
    return relax(stations, np.inf, targets).bound


def most_throughput(station: Station) -> float:
    """What a station makes when an AGV sets out for every place the moment it is free."""
    alone = Scenario(agvs=1, stations=[replace(station, reward=1, holding_cost=0, min_throughput=None)])
    return with_any_fleet(alone, Targets.of(alone))


@dataclass(frozen=True, eq=False, kw_only=True)
class StarBound(Bound):
    """The LP pins the bias down only in visited states, so it gives no worth of a part and no ranges."""

    relaxed: Relaxed

    @classmethod
    def of(cls, scenario: Scenario, targets: Targets, deadline: float) -> "StarBound":
        progress.report("Solving the relaxed LP")
        stations = stations_alone(scenario)
        size = sum(alone.states for alone in stations) // _BLOCKS_QUICKER
        relaxed = within(
            deadline, size, "The relaxed LP", partial(relax, stations, scenario.agvs, targets, deadline)
        )
        return cls(
            scenario=scenario,
            targets=targets,
            prices=relaxed.prices,
            high=relaxed.bound,
            agv_price=relaxed.agv_price,
            relaxed=relaxed,
        )

    def slopes(self) -> Slopes:
        relaxed, measures, values = self.relaxed, [], {}
        stations = zip(
            relaxed.stations, relaxed.shares, relaxed.biases, self.targets.bonus(self.prices), strict=False
        )
        for i, (alone, shares, bias, bonus) in enumerate(stations):
            measures.append(of_station := alone.model.measures(shares))
            for clock, value in alone.model.clock_values(shares, bias, bias, np.array([bonus, 0])).items():
                values[Clock(clock.name, i, clock.goal and len(relaxed.stations))] = value
            values[Clock("empty", i, len(relaxed.stations))] += (
                relaxed.agv_price * alone.charge * of_station.throughput[0]
            )
        return slopes_of_clocks(
            self.scenario, values, Measures.joined(measures), self.targets.output_prices(self.prices)
        )
