"""The relaxed LP, in which only the mean number of busy AGVs must fit in the fleet.

Each station becomes a small process of its own: time shares of its local states, and flows of instant
launches between them. One row couples the stations, and its dual is the price of an AGV. Every real policy
gives a feasible point, so the optimum bounds the gain from above.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats
from lpagv.errors import SolverError
from lpagv.model.counting import count_states
from lpagv.model.targets import Targets
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.smdp import linear
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.bounds.station_alone import StationAlone, star_stations
from lpagv.solving.plan import check_states_alone, shape_alone

_SHARES_TOTAL = 1000.0  # of one station, so that rare states stay above the solver's tolerance
_BINDING = 1e-6  # a target binds if its price is above this
_FEW_AGVS, _FEW_STATES = 12, 4000  # up to here, the stations' states count the returning AGVs too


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
    check_states_alone(scenario, MAX_AGVS)
    stations = [StationAlone.of(station, MAX_AGVS, with_returns=False) for station in star_stations(scenario)]
    return relax(stations, np.inf, targets).bound


def most_throughput(station: Station) -> float:
    """What a station makes when an AGV sets out for every place the moment it is free."""
    alone = Scenario(agvs=1, stations=[replace(station, reward=1, holding_cost=0, min_throughput=None)])
    return with_any_fleet(alone, Targets.of(alone))
