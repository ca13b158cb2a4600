"""How an optimum answers to the figures of a plant's network, read from the duals."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.measures import Measures
from lpagv.model.shape import Clock
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum

# The figure that each clock's rate is proportional to, or with -1 inversely so.
_FIGURES = {
    "work": {"processing": -1},
    "finish": {"processing": -1, "remainder": 1},
    "output": {"processing": -1, "share": 1},
    "arrive": {"arrivals": 1},
    "fail": {"mtbf": -1},
    "repair": {"mttr": -1},
    "appear": {"rate": 1},
    "loaded": {"loaded": -1},
    "deliver": {"loaded": -1},
    "empty": {"empty": -1},
    "drain": {"runtime": -1},
    "charge": {"charge_time": -1},
}
ABSOLUTE = ("reward", "holding_cost", "min_throughput", "route_reward")


def held(figure: Clock) -> Clock:
    """The same time, as far as a zone or a dock is held for it. That leaves out the time out of service."""
    return figure._replace(name=f"held {figure.name}")


def _per_unit(*slopes: Floats) -> dict[Clock, float]:
    return {
        Clock(name, j): slope
        for name, per_output in zip(ABSOLUTE, slopes, strict=False)
        for j, slope in enumerate(per_output.tolist())
    }


@dataclass(frozen=True, eq=False)
class Slopes:
    """The change per relative rise of each figure, or per unit for those of `ABSOLUTE`. They are keyed like clocks.

    The drives and the times at stops, of which tours consist, count per unit too, as do edges and zones.
    """

    figures: dict[Clock, float]
    of_flow_lp: bool = False

    @classmethod
    def from_clocks(
        cls, scenario: Scenario, values: dict[Clock, float], measures: Measures, targets: Floats
    ) -> "Slopes":
        relative: dict[Clock, float] = defaultdict(float)
        for clock, value in values.items():
            for name, sign in _FIGURES[clock.name].items():
                owner = clock.owner
                # The clock is a flow's, the figure its station's.
                if clock.name == "output" and name == "processing":
                    owner = scenario.network.flows[owner].origin
                relative[Clock(name, owner, clock.goal)] += sign * value
        return cls(relative | _per_unit(measures.outputs, -measures.held(scenario), targets))

    @classmethod
    def from_flows(cls, lp: "FlowLp", optimum: "FlowOptimum", *, of_workload: bool = False) -> "Slopes":
        """Of the flow LP's value: the bound, or minus the workload."""
        network, streams = lp.network, lp.streams
        earns = 0.0 if of_workload else 1.0  # the workload knows no rewards and no costs
        agv_price = optimum.fleet.price + (1 - earns)
        work = streams.work @ optimum.streams
        relative = _of_stations(network, optimum, work, earns) | _of_driving(lp, optimum, agv_price)
        for clock, price, rate in zip(streams.clocks, optimum.rate_prices, streams.rates, strict=True):
            relative[clock] = price * rate if np.isfinite(rate) else 0.0
        relative[Clock("charge_time")] = -(agv_price + optimum.chargers.price) * optimum.chargers.use
        relative[Clock("runtime")] = -relative[Clock("charge_time")]
        absolute = _per_unit(
            earns * np.append(optimum.throughput, optimum.loads),
            -earns * np.append(work, np.zeros(len(network.flows))),
            lp.targets.output_prices(optimum.target_prices),
            earns * optimum.streams[: len(network.products)],
        )
        return cls(relative | absolute, of_flow_lp=True)

    @classmethod
    def from_track(cls, lp: "FlowLp", at_limit: "FlowOptimum") -> "Slopes":
        """Of the track limit. It has them for the zones and the times of the AGVs alone."""
        return cls(_of_driving(lp, at_limit, 0.0), of_flow_lp=True)


def _of_stations(network: Network, optimum: "FlowOptimum", work: Floats, earns: float) -> dict[Clock, float]:
    """A longer job takes machine time and a place, and holds its part for longer."""
    slopes: dict[Clock, float] = {}
    for i, station in enumerate(network.stations):
        cost = earns * (station.holding_cost - network.default_holding_cost)
        processing = -(optimum.machines[i].price + optimum.buffers[i].price + cost) * work[i]
        repairs = processing * (1 - station.processing.mean / station.stay)
        slopes |= {Clock("processing", i): processing, Clock("mttr", i): repairs, Clock("mtbf", i): -repairs}
    return slopes


def _of_driving(lp: "FlowLp", optimum: "FlowOptimum", agv_price: float) -> dict[Clock, float]:
    """A longer trip takes AGV time and charging, and a loaded one holds its place at the destination."""
    network, driving = lp.network, lp.driving
    driving_price = agv_price * (1 + lp.charging) + optimum.chargers.price * lp.charging
    slopes: dict[Clock, float] = defaultdict(float)

    def add(parts: Iterable[tuple[Clock, float]], cost: float) -> None:
        for figure, amount in parts:
            slopes[figure] -= cost * amount

    for f, (flow, loads) in enumerate(zip(network.flows, optimum.loads.tolist(), strict=True)):
        add(driving.load_parts(f), driving_price * loads)
        if flow.to_station:
            add(driving.ride_parts(f), optimum.buffers[flow.destination].price * loads)
        slopes[Clock("share", f)] = optimum.share_prices[f] * loads
    add(driving.parts_of_moves(optimum.moves), driving_price)
    zone_prices = np.array([zone.price for zone in optimum.zones])
    add(driving.zone_costs(optimum.loads, optimum.moves, zone_prices), network.availability)
    slopes |= {Clock("zone", z): zone.price for z, zone in enumerate(optimum.zones)}
    slopes[Clock("interval")] = -optimum.lap_price * lp.most_laps
    return dict(slopes)
