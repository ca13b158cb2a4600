"""What each zone and each edge is worth, from the duals of the zone LP."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.shape import Clock
from lpagv.plant.network import Network
from lpagv.solving.flows.track import Track
from lpagv.solving.slopes import Slopes, held
from lpagv.solving.solved import SolvedPlant
from lpagv.tables import Row


@dataclass(frozen=True, kw_only=True)
class Worth(Row):
    """The change for a unit more of something. The last two need rates or targets."""

    derivative: float  # of the upper bound on the gain
    workload_derivative: float | None
    track_limit_derivative: float | None


@dataclass(frozen=True, kw_only=True)
class ZonePrice(Row):
    name: str
    worth: Worth  # of room for one more AGV
    second_dock: float | None  # what the track limit gains if another node takes half of the handling here


@dataclass(frozen=True, kw_only=True)
class EdgePrice(Row):
    name: str
    origin: str
    destination: str
    time: float  # with a load, where that is allowed
    worth: Worth  # of that time, and of the same with no load


@dataclass(frozen=True)
class Duals:
    """The slopes of all that a plant's LPs give."""

    of_gain: Slopes
    of_workload: Slopes | None  # of minus the workload
    track: Track | None

    @classmethod
    def of(cls, solved: SolvedPlant) -> "Duals":
        return cls(
            solved.slopes(), solved.workload_slopes(), Track.of(solved.scenario, solved.targets.total, None)
        )

    @cached_property
    def of_track_limit(self) -> Slopes | None:
        if self.track and self.track.limit is not None:
            return Slopes.from_track(self.track.lp, self.track.at_limit)
        return None

    def _worths(self, owners: dict[Clock, tuple[int, float]], count: int) -> list[Worth]:
        """Each figure counts for one of that many owners, with a weight."""

        def per_owner(slopes: Slopes | None, sign: float) -> list[float | None]:
            if slopes is None:
                return [None] * count
            sums = np.zeros(count)
            for figure, slope in slopes.figures.items():
                if figure in owners:
                    sums[owners[figure][0]] += sign * slope * owners[figure][1]
            return list((sums + 0.0).tolist())

        columns = (
            per_owner(self.of_gain, 1),
            per_owner(self.of_workload, -1),
            per_owner(self.of_track_limit, 1),
        )
        return [
            Worth(derivative=gain or 0.0, workload_derivative=workload, track_limit_derivative=limit)
            for gain, workload, limit in zip(*columns, strict=True)
        ]

    def zone_prices(self, network: Network) -> list[ZonePrice]:
        names, handling = network.zone_names, None
        if network.floor:
            names = names[: network.floor.zones.exclusive]
        if network.floor and self.track:
            at_limit, driving = self.track.at_limit, self.track.lp.driving
            handling = network.availability * driving.handling_in_zones(at_limit.loads, at_limit.moves)
        worths = self._worths({Clock("zone", z): (z, 1.0) for z in range(len(names))}, len(names))
        return [
            ZonePrice(name=name, worth=worth, second_dock=_second_dock(worth, handling, z))
            for z, (name, worth) in enumerate(zip(names, worths, strict=True))
        ]

    def edge_prices(self, network: Network) -> list[EdgePrice]:
        """Of the plan's own edges, whose pieces count together."""
        if not (floor := network.floor):
            return []
        zones, owners = floor.zones, {}
        pieces = np.bincount(zones.plan_edges)
        for e, edge in enumerate(zones.plan_edges.tolist()):
            for figure in (Clock("loaded_edge", e), Clock("empty_edge", e)):
                owners[figure] = owners[held(figure)] = edge, 1 / pieces[edge]
        usual = np.where(np.isfinite(floor.loaded_times), floor.loaded_times, floor.empty_times)
        times, worths = np.bincount(zones.plan_edges, usual).tolist(), self._worths(owners, len(pieces))
        return [
            EdgePrice(name=edge.name, origin=edge.start, destination=edge.end, time=time, worth=worth)
            for edge, time, worth in zip(zones.plan.edges, times, worths, strict=True)
        ]


def _second_dock(worth: Worth, handling: Floats | None, z: int) -> float | None:
    """To first order, and None where no load is handled."""
    if handling is None or not handling[z] or worth.track_limit_derivative is None:
        return None
    return float(worth.track_limit_derivative * handling[z] / 2)
