"""The flow LP's bound on the gain, and the slopes that its duals give."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import Clock, PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.solving.bound import Bound, Slopes, per_unit
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.outcome import Outcome
from lpagv.solving.solution import Solution

_QUICK_FLOWS = 300  # up to here, solving the LP a few more times takes no time to speak of


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowBound(Bound):
    lp: FlowLp
    optimum: FlowOptimum
    is_from_a_model: ClassVar[bool] = False

    @classmethod
    def of(cls, scenario: Scenario, targets: Targets) -> "FlowBound":
        progress.report("Solving the flow LP")
        lp = FlowLp(scenario, targets.total)
        optimum = lp.bound()
        return cls(
            scenario=scenario,
            targets=targets,
            prices=optimum.target_prices,
            high=optimum.value,
            agv_price=optimum.fleet.price * scenario.network.overtime,
            can_deadlock=None if routing_cycle(PlantShape.of(scenario)) else False,
            lp=lp,
            optimum=optimum,
        )

    def slopes(self) -> Slopes:
        return slopes_of(self.lp, self.optimum)

    def may_have_kinks(self) -> bool:
        return len(self.scenario.network.flows) <= _QUICK_FLOWS

    def beside(self, outcome: Outcome) -> Solution:
        """This bound needs no model, so it goes with any policy."""
        described = outcome.bounded_by(self.optimum)
        return Solution.of(self, described, described, described.notes)


def slopes_of(lp: FlowLp, optimum: FlowOptimum, *, of_workload: bool = False) -> Slopes:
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
    absolute = per_unit(
        earns * np.append(optimum.throughput, optimum.loads),
        -earns * np.append(work, np.zeros(len(network.flows))),
        lp.targets.output_prices(optimum.target_prices),
        earns * optimum.streams[: len(network.products)],
    )
    return relative | absolute


def track_slopes(lp: FlowLp, at_limit: FlowOptimum) -> Slopes:
    """Of the track limit. It has them for the zones and the times of the AGVs alone."""
    return _of_driving(lp, at_limit, 0.0)


def agv_times(lp: FlowLp, optimum: FlowOptimum) -> Slopes:
    """What the AGVs' time gains as each figure rises, with the same loads and moves."""
    times: Slopes = defaultdict(float)
    for f, loads in enumerate(optimum.loads.tolist()):
        for figure, amount in lp.driving.load_parts(f):
            times[figure] += loads * amount
    for figure, amount in lp.driving.parts_of_moves(optimum.moves):
        times[figure] += amount
    return dict(times)


def _of_stations(network: Network, optimum: FlowOptimum, work: Floats, earns: float) -> Slopes:
    """A longer job takes machine time and a place, and holds its part for longer."""
    slopes: Slopes = {}
    for i, station in enumerate(network.stations):
        cost = earns * (station.holding_cost - network.default_holding_cost)
        processing = -(optimum.machines[i].price + optimum.buffers[i].price + cost) * work[i]
        repairs = processing * (1 - station.processing.mean / station.stay)
        slopes |= {Clock("processing", i): processing, Clock("mttr", i): repairs, Clock("mtbf", i): -repairs}
    return slopes


def _of_driving(lp: FlowLp, optimum: FlowOptimum, agv_price: float) -> Slopes:
    """A longer trip takes AGV time and charging, and a loaded one holds its place at the destination."""
    network, driving = lp.network, lp.driving
    driving_price = agv_price * (1 + lp.charging) + optimum.chargers.price * lp.charging
    slopes: Slopes = defaultdict(float)

    def add(parts: Iterable[tuple[Clock, float]], cost: float) -> None:
        for figure, amount in parts:
            slopes[figure] -= cost * amount

    for f, (flow, loads) in enumerate(zip(network.flows, optimum.loads.tolist(), strict=True)):
        if flow.to_station:
            add(driving.ride_parts(f), optimum.buffers[flow.destination].price * loads)
        slopes[Clock("share", f)] = optimum.share_prices[f] * loads
    add(agv_times(lp, optimum).items(), driving_price)
    zone_prices = np.array([zone.price for zone in optimum.zones])
    add(driving.zone_costs(optimum.loads, optimum.moves, zone_prices), network.availability)
    slopes |= {Clock("zone", z): zone.price for z, zone in enumerate(optimum.zones)}
    slopes[Clock("interval")] = -optimum.lap_price * lp.most_laps
    return dict(slopes)
