"""What AGVs lose by waiting for one another, as a simulation measures it. No exact model has this."""

from dataclasses import dataclass, replace

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.rows import BayRow, Fleet, TrafficFigures, ZoneRow
from lpagv.plant.network import Network

_BAYS_SUFFICE = 0.99  # of the time


@dataclass(frozen=True, eq=False, kw_only=True)
class Congestion:
    """Means over time."""

    use: Floats  # per zone: the share of the time in which it is held
    blocking: Floats  # per zone: the AGVs that wait for it
    in_bays: Floats  # [place, AGVs]: the share of the time in which that many stand beside it
    blocked_loaded: Floats  # this and the next three are one number each, and count AGVs
    blocked_empty: Floats
    detours: Floats  # what routes take longer than the quickest way
    behind_idle: Floats  # of the blocked AGVs, those that an idle one holds up
    strandings: Floats  # per unit time: such waits that went on through a break in the demand

    @property
    def blocked(self) -> float:
        return float(self.blocked_loaded + self.blocked_empty)

    def told_apart(self, fleet: Fleet, agvs: int) -> Fleet:
        """From shares in which a blocked AGV counts as loaded or empty."""
        loaded = max(fleet.loaded - float(self.blocked_loaded) / agvs, 0.0)
        empty = max(fleet.empty - float(self.blocked_empty) / agvs, 0.0)
        return replace(
            fleet,
            utilisation=min(loaded + empty, 1.0),
            loaded=loaded,
            empty=empty,
            blocked=self.blocked / agvs,
        )

    def figures(self, network: Network, fleet: Fleet) -> TrafficFigures:
        return TrafficFigures(
            traffic_factor=self._traffic_factor(network, fleet),
            zones=self._zones(network),
            bays=self._bays(network),
        )

    def _traffic_factor(self, network: Network, fleet: Fleet) -> float:
        taken = (fleet.utilisation + fleet.blocked) * network.agvs * network.availability
        if not taken:
            return 1.0
        return min(1 - (self.blocked + float(self.detours)) / taken, 1.0)

    def _zones(self, network: Network) -> list[ZoneRow]:
        zones = zip(network.zone_names, self.use.tolist(), self.blocking.tolist(), strict=True)
        return [ZoneRow(name=name, use=min(use, 1.0), blocking=blocking) for name, use, blocking in zones]

    def _bays(self, network: Network) -> list[BayRow]:
        """Only a floor plan has bays."""
        if not network.floor:
            return []
        enough = np.argmax(self.in_bays.cumsum(axis=1) >= _BAYS_SUFFICE, axis=1)
        return [
            BayRow(place=name, bays=bays) for name, bays in zip(network.places, enough.tolist(), strict=True)
        ]
