"""The workload of a plant's busiest time: the largest factor of its day, or the busiest hour of its log."""

from dataclasses import replace
from typing import NamedTuple

from lpagv.plant.changing import round_as_driven
from lpagv.plant.scenario import Scenario
from lpagv.solving.flows.driving import driving_of
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.lap import Lap, lap_of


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
