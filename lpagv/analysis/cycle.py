"""The cycle by its parts: what the AGV time of a mean load goes into."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpagv.model.measures import Measures
from lpagv.plant.scenario import Scenario
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.optimum import FlowOptimum
from lpagv.tables import Row

_ROUNDING = 1e-9  # of an AGV


@dataclass(frozen=True)
class CycleRow(Row):
    part: str  # "loaded", "empty", "handling", "traffic", "losses" or "charging"
    time: float  # per load
    agvs: float  # that it keeps busy


class _Busy(NamedTuple):
    """In AGVs. The first three are as the plant's factors stretch them."""

    loaded: float
    empty: float
    handling: float
    charging: float
    blocked: float = 0.0

    def rows(self, plant: Scenario, loads: float) -> list[CycleRow]:
        """Driving and handling are given at the vehicle's own pace, so that they follow from its data."""
        stretched = self.loaded + self.empty + self.handling
        in_traffic = stretched * plant.pace / plant.traffic_factor
        parts = {name: getattr(self, name) * plant.pace for name in ("loaded", "empty", "handling")}
        parts |= {
            "traffic": in_traffic - stretched * plant.pace + self.blocked,
            "losses": stretched - in_traffic,
        }
        parts["charging"] = self.charging
        return [
            CycleRow(name, agvs / loads, agvs) if agvs > _ROUNDING else CycleRow(name, 0.0, 0.0)
            for name, agvs in parts.items()
            if loads
        ]


def least_cycle(lp: FlowLp, flows: FlowOptimum) -> list[CycleRow]:
    """Its parts add up to the workload."""
    handling = lp.driving.handling_time(flows.loads, flows.moves)
    empty, driving = lp.driving.empty_time(flows.loads, flows.moves), -flows.value / (1 + lp.charging)
    busy = _Busy(driving - handling - empty, empty, handling, driving * lp.charging)
    return busy.rows(lp.scenario, float(flows.loads.sum()))


def measured_cycle(scenario: Scenario, measures: Measures) -> list[CycleRow]:
    """Its parts add up to the fleet's busy time."""
    network, agvs, fleet = scenario.network, scenario.agvs, measures.fleet(scenario.agvs)
    (load, unload, _), flows = network.stop_times, network.flows
    per_load = [load[f.origin] + unload[f.destination] if network.has_tours else f.handling for f in flows]
    loaded_standing = float(np.dot(measures.moved, per_load)) + measures.loaded_stopping
    busy = _Busy(
        loaded=fleet.loaded * agvs - loaded_standing,
        empty=fleet.empty * agvs - measures.empty_stopping,
        handling=loaded_standing + measures.empty_stopping,
        charging=(fleet.charging + fleet.queueing) * agvs,
        blocked=fleet.blocked * agvs,
    )
    return busy.rows(scenario, float(measures.moved.sum()))
