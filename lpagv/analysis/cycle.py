"""The cycle by its parts: what the AGV time of a mean load goes into."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpagv.analysis.drives import drives_of
from lpagv.arrays import Floats
from lpagv.model.measures import Measures
from lpagv.plant.motion import STARTING, WAITING
from lpagv.plant.scenario import Scenario
from lpagv.solving.flows.bound import agv_times
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.optimum import FlowOptimum
from lpagv.tables import Row

_ROUNDING = 1e-9  # of an AGV


@dataclass(frozen=True)
class CycleRow(Row):
    part: str  # "loaded", "empty", "starting", "doors", "handling", "traffic", "losses" or "charging"
    time: float  # per load
    agvs: float  # that it keeps busy


class _Busy(NamedTuple):
    """In AGVs. The first three are as the plant's factors stretch them."""

    loaded: float
    empty: float
    handling: float
    charging: float
    blocked: float = 0.0

    def _driving(self, shares: Floats | None) -> dict[str, float]:
        """`shares` are [empty or loaded, STARTING or WAITING], of the driving. With None, it has no such parts."""
        if shares is None:
            return {"loaded": self.loaded, "empty": self.empty}
        parts = shares * [[self.empty], [self.loaded]]
        (empty, loaded), (starting, doors) = parts.sum(axis=1).tolist(), parts.sum(axis=0).tolist()
        return {
            "loaded": self.loaded - loaded,
            "empty": self.empty - empty,
            "starting": starting,
            "doors": doors,
        }

    def shares(self, slowing: Floats) -> Floats:
        """From those parts in AGVs."""
        return np.asarray(slowing / np.maximum([[self.empty], [self.loaded]], _ROUNDING))

    def rows(self, plant: Scenario, loads: float, shares: Floats | None) -> list[CycleRow]:
        """Driving and handling are given at the vehicle's own pace, so that they follow from its data."""
        stretched = self.loaded + self.empty + self.handling
        in_traffic = stretched * plant.pace / plant.traffic_factor
        own = self._driving(shares) | {"handling": self.handling}
        parts = {name: agvs * plant.pace for name, agvs in own.items()}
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


def _least_shares(lp: FlowLp, flows: FlowOptimum, busy: _Busy) -> Floats | None:
    """On tours, the LP does not tell which of them have a load."""
    if not lp.network.trip_parts:
        return None
    times, slowing = agv_times(lp, flows), np.zeros((2, 2))
    for drive in drives_of(lp.scenario):
        if drive.parts is not None and drive.figure in times:
            slowing[int(drive.is_loaded)] += (
                times[drive.figure] / drive.unit * drive.parts[[STARTING, WAITING]]
            )
    if lp.network.has_tours:
        return np.tile(slowing.sum(axis=0) / (busy.empty + busy.loaded), (2, 1))
    return busy.shares(slowing)


def least_cycle(lp: FlowLp, flows: FlowOptimum) -> list[CycleRow]:
    """Its parts add up to the workload."""
    handling = lp.driving.handling_time(flows.loads, flows.moves)
    empty, driving = lp.driving.empty_time(flows.loads, flows.moves), -flows.value / (1 + lp.charging)
    busy = _Busy(driving - handling - empty, empty, handling, driving * lp.charging)
    return busy.rows(lp.scenario, float(flows.loads.sum()), _least_shares(lp, flows, busy))


def _measured(scenario: Scenario, measures: Measures) -> _Busy:
    network, agvs, fleet = scenario.network, scenario.agvs, measures.fleet(scenario.agvs)
    (load, unload, _), flows = network.stop_times, network.flows
    per_load = [load[f.origin] + unload[f.destination] if network.has_tours else f.handling for f in flows]
    loaded_standing = float(np.dot(measures.moved, per_load)) + measures.loaded_stopping
    return _Busy(
        loaded=fleet.loaded * agvs - loaded_standing,
        empty=fleet.empty * agvs - measures.empty_stopping,
        handling=loaded_standing + measures.empty_stopping,
        charging=(fleet.charging + fleet.queueing) * agvs,
        blocked=fleet.blocked * agvs,
    )


def measured_cycle(scenario: Scenario, measures: Measures, simulated: Measures) -> list[CycleRow]:
    """Its parts add up to the fleet's busy time. Only a simulation tells what the driving consists of."""
    shares = None
    if scenario.network.trip_parts:
        shares = _measured(scenario, simulated).shares(np.reshape(simulated.slowing, (2, 2)))
    return _measured(scenario, measures).rows(scenario, float(measures.moved.sum()), shares)
