"""What holds for a plant whatever its fleet: the workload, that of its busiest time, and a bound on the gain."""

from dataclasses import replace
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats
from lpagv.model.targets import Targets
from lpagv.plant.changing import round_as_driven
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.network import Network, ResolvedFlow
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.variants import with_its_track
from lpagv.smdp import linear
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.flows.driving import driving_of
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.lap import Lap, lap_of
from lpagv.solving.flows.optimum import Limit
from lpagv.solving.flows.track import Track
from lpagv.solving.infeasible import InfeasibleError, Obstacle, explain, flow_causes
from lpagv.solving.plan import has_star_relaxation
from lpagv.solving.star_lp import with_any_fleet

_ROUNDING = 1e-6  # relative, of the LP's figures
_NEGLIGIBLE = 1e-9  # of all loaded trips


def _no_fleet(scenario: Scenario, total: float | None, found: OutOfReach) -> InfeasibleError:
    targets, causes = Targets.of(scenario, total), flow_causes(scenario, total, inf, with_rates=True)
    if scenario.network.has_rates and causes:
        error = InfeasibleError(scenario, None, found.fraction, causes, "rate", *["target"] * bool(targets))
    else:
        error = explain(scenario, targets, None, found)
    if (track := Track.of(scenario, total, None)) and track.limit:
        error.track_limit = track.limit.factor
    return error


def least_driving(scenario: Scenario, total: float | None, deadline: float = inf) -> FlowOptimum | None:
    """The flows that meet every rate and target with the fewest AGVs. Raises `InfeasibleError` where none do."""
    lp = FlowLp(scenario, total)
    if not lp.has_demand:
        return None
    if (tracked := with_its_track(scenario)) is not scenario:  # whose limit holds too
        least_driving(tracked, total, deadline)
    try:
        flows = lp.workload(deadline)
    except OutOfReach as found:
        raise _no_fleet(scenario, total, found) from found
    full_legs = [leg for leg in flows.legs if _is_flat_out(leg, scenario.network)]
    if full_legs and _takes_all_loads(scenario.network) and needs_slack(scenario.network):
        raise InfeasibleError(scenario, None, 1.0, [Obstacle.of(leg, 1.0) for leg in full_legs], "rate")
    return flows


def _is_flat_out(limit: Limit, network: Network) -> bool:
    return limit.use > limit.capacity * network.overtime * (1 - _ROUNDING)


def _entry_places(network: Network) -> set[float]:
    """The sizes of the queues and buffers that parts come to at a given rate."""
    buffers, _, queues = network.limits
    of_stations = {
        places for station, places in zip(network.stations, buffers, strict=True) if station.arrivals
    }
    return of_stations | {places for flow, places in zip(network.flows, queues, strict=True) if flow.rate}


def _takes_all_loads(network: Network) -> bool:
    """Otherwise less can be taken in than the workload counts."""
    return not network.has_supply and _entry_places(network) == {inf}


def _all_times(network: Network) -> list[Time]:
    """Of jobs, trips, failures and repairs."""
    times = [*(flow.trip for flow in network.flows), *network.empty_trips]
    times += [time for station in network.stations for time in (station.mtbf, station.mttr) if time]
    if network.products:  # each part has its own times
        return times + [time for product in network.products for time in product.times if time]
    return times + [station.processing for station in network.stations]


def _has_random_loads(network: Network) -> bool:
    """Whether chance decides when loads come, or where they go."""
    if network.products:
        return any(product.cv and product.rate for product in network.products)
    if any(station.arrivals for station in network.stations):
        return True
    return any((flow.cv and flow.rate) or 0 < flow.share < 1 for flow in network.flows)


def needs_slack(network: Network) -> bool:
    """Whether what is busy all the time falls behind: some loads are never turned away, and something varies."""
    if inf not in _entry_places(network):
        return False
    return _has_random_loads(network) or any(time.form != "constant" for time in _all_times(network))


def least_fleet(network: Network, workload: float) -> int:
    """No smaller fleet is enough for this workload, under any policy."""
    if not network.round_interval:  # no lap of a timetable can wait for closed time
        workload /= network.overtime
    if needs_slack(network):
        return floor(workload * (1 + _ROUNDING)) + 1
    return max(ceil(workload * (1 - _ROUNDING)), 1)


def least_chargers(network: Network, workload: float | None) -> int | None:
    """The same for the chargers, which must put back all that the work drains."""
    if not (battery := network.battery) or workload is None:
        return None
    return least_fleet(network, workload * battery.charge_time / (battery.runtime + battery.charge_time))


def must_fall_behind(scenario: Scenario) -> bool:
    """Whether the flow LP proves that queues grow without end, under any policy."""
    network = scenario.network
    if not _takes_all_loads(network):
        return False
    try:
        flows = FlowLp(scenario, timetable=False).workload()
    except OutOfReach:
        return not Targets.of(scenario) and not any(product.min_throughput for product in network.products)
    # A zone may be full only because the least driving leads through it.
    flat_out = any(_is_flat_out(limit, network) for limit in flows.limits if limit.kind != "zone")
    return scenario.agvs < least_fleet(network, -flows.value) or (flat_out and needs_slack(network))


def _only_agvs_limit(network: Network, flow: ResolvedFlow) -> bool:
    """Whether every further AGV carries as much more of it."""
    if not flow.is_supply or flow.to_station or network.floor or network.round_interval:
        return False
    load, unload, stop = network.stop_times
    standing = {flow.origin: load[flow.origin], flow.destination: unload[flow.destination]}
    return not any(standing[place] + stop[place] for place, _ in network.docks if place in standing)


def bound_with_any_fleet(scenario: Scenario, total: float | None, *, uses_model: bool) -> float:
    """Infinite where nothing but the fleet limits a flow. It may raise `InfeasibleError`."""
    if any(flow.reward > 0 and _only_agvs_limit(scenario.network, flow) for flow in scenario.network.flows):
        return inf
    if not (scenario.stations or scenario.products or scenario.network.has_supply):  # which saves a large LP
        return sum(max(flow.reward, 0) * (flow.rate or 0) for flow in scenario.network.flows)
    try:
        if uses_model and has_star_relaxation(scenario) and has_star_relaxation(scenario.with_agvs(MAX_AGVS)):
            return with_any_fleet(scenario, Targets.of(scenario, total))
        return FlowLp(scenario, total).bound(inf).value
    except OutOfReach as found:
        raise _no_fleet(scenario, total, found) from found


def least_empty_trips(network: Network, loaded: Floats) -> Floats:
    """The least empty driving that some loaded trips need. Both are per unit time, from each place to each."""
    spare = (loaded.sum(axis=0) - loaded.sum(axis=1)) / (loaded.sum() or 1)
    trips, ends = np.zeros(loaded.shape), np.nonzero(np.outer(spare > _NEGLIGIBLE, spare < -_NEGLIGIBLE))
    if len(ends[0]):
        moves, times = np.tile(np.arange(len(ends[0])), 2), network.empty_times[ends]
        signs = np.repeat([-1.0, 1.0], len(times))  # no more leave a place than are spare, and enough come
        rows = sparse.csr_array((signs, (np.concatenate(ends), moves)), shape=(len(spare), len(times)))
        trips[ends] = (
            linear.maximise(linear.Program(-times / times.max(), rows, -spare - 2 * _NEGLIGIBLE, 0)).x
            * loaded.sum()
        )
    return trips


class Peak(NamedTuple):
    workload: float
    plant: Scenario  # with that demand throughout
    lap: Lap | None = None  # of its round


def _peak(plant: Scenario, total: float | None) -> Peak:
    """Machines, buffers, a timetable and chargers set no limit here, since they may catch up afterwards."""
    flows = FlowLp(plant, total, agvs_alone=True).workload()
    return Peak(-flows.value, plant, lap_of(plant, flows))


def peak_of(scenario: Scenario, total: float | None, flows: FlowOptimum | None) -> Peak | None:
    """`flows` gives the workload of the long run. A log with no unit of time has no hour, and so no peak."""
    if flows is None:
        return None
    driven = round_as_driven(scenario.network)
    if scenario.day:
        return _peak(replace(scenario, day=scenario.day.peak, round=driven), total)
    if not scenario.orders:
        return Peak(-flows.value, scenario)
    if (hour := scenario.orders.hour) is None:
        return None
    # An LP for every hour would take too long. So two hours are tried: that with most loaded driving, and that whose
    # loads add most to the workload of the long run, empty trips included.
    network = scenario.network
    loaded_times = driving_of(network).load_times
    added_workloads = (-flows.rate_prices[: len(network.flows)]).clip(min=0)
    hours = (scenario.orders.heaviest_stretch(hour, weights) for weights in (loaded_times, added_workloads))
    peaks = [_peak(replace(scenario, orders=log, round=driven), total) for log in dict.fromkeys(hours)]
    return max(peaks, key=lambda peak: peak.workload)
