"""How an optimum answers to the figures of a plant's network, read from the duals."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.measures import Measures
from lpagv.model.shape import Clock
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.solving.bounds.flow_lp import FlowLp, FlowOptimum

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


def _per_unit(*slopes: Floats) -> dict[Clock, float]:
    return {
        Clock(name, j): slope
        for name, own in zip(ABSOLUTE, slopes, strict=False)
        for j, slope in enumerate(own.tolist())
    }


@dataclass(frozen=True, eq=False)
class Slopes:
    """The change per relative rise of each figure, or per unit for those of `ABSOLUTE`. They are keyed like clocks."""

    figures: dict[Clock, float]
    of_flow_lp: bool = False

    @classmethod
    def from_clocks(
        cls, scenario: Scenario, values: dict[Clock, float], measures: Measures, targets: Floats
    ) -> "Slopes":
        relative: dict[Clock, float] = defaultdict(float)
        for clock, value in values.items():
            for name, sign in _FIGURES[clock.name].items():
                of_station = (clock.name, name) == ("output", "processing")
                owner = scenario.network.flows[clock.owner].origin if of_station else clock.owner
                relative[Clock(name, owner, clock.goal)] += sign * value
        return cls(relative | _per_unit(measures.outputs, -measures.held(scenario), targets))

    @classmethod
    def from_flows(cls, lp: "FlowLp", optimum: "FlowOptimum", *, of_workload: bool = False) -> "Slopes":
        """Of the flow LP's value: the bound, or minus the workload."""
        network, stations = lp.network, len(lp.network.stations)
        prices, earns = np.array([limit.price for limit in optimum.limits]), float(not of_workload)
        agv_price, work = prices[-1] + of_workload, lp.streams.work @ optimum.streams
        driving_price = agv_price * (1 + lp.charging) + prices[-2] * lp.charging
        relative: dict[Clock, float] = defaultdict(float)
        for i, station in enumerate(network.stations):
            cost = earns * (station.holding_cost - network.default_holding_cost)
            relative[Clock("processing", i)] = own = -(prices[i] + prices[stations + i] + cost) * work[i]
            relative[Clock("mttr", i)] = own * (1 - station.processing.mean / station.stay)
            relative[Clock("mtbf", i)] = -relative[Clock("mttr", i)]
        for f, (flow, loads) in enumerate(zip(network.flows, optimum.loads.tolist(), strict=True)):
            room_price = prices[stations + flow.destination] if flow.destination < stations else 0.0
            relative[Clock("loaded", f)] = -(driving_price + room_price) * loads * flow.loaded_time
            relative[Clock("share", f)] = optimum.share_prices[f] * loads
        for place, goal in np.argwhere(optimum.empty_trips > 0).tolist():
            busy = optimum.empty_trips[place, goal] * network.empty_times[place, goal]
            relative[Clock("empty", place, goal)] = -driving_price * busy
        flows = len(network.flows)
        for z, (price, rate) in enumerate(zip(optimum.rate_prices, lp.streams.rates, strict=True)):
            clock = (
                Clock("route", z)
                if network.products
                else Clock("rate", z)
                if z < flows
                else Clock("arrivals", z - flows)
            )
            relative[clock] = price * rate if np.isfinite(rate) else 0.0
        relative[Clock("charge_time")] = -(agv_price + prices[-2]) * optimum.limits[-2].use
        relative[Clock("runtime")] = -relative[Clock("charge_time")]
        outputs, held = np.append(optimum.throughput, optimum.loads), np.append(work, np.zeros(flows))
        targets, products = (
            lp.targets.output_prices(optimum.target_prices),
            optimum.streams[: len(network.products)],
        )
        return cls(
            relative | _per_unit(earns * outputs, -earns * held, targets, earns * products), of_flow_lp=True
        )
