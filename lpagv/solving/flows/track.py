"""What the track, or the docks, let through whatever the fleet."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from lpagv.model.rows import ZoneRow
from lpagv.plant.scenario import Scenario
from lpagv.plant.variants import with_its_track
from lpagv.solving.flows.flow_lp import MOST_MULTIPLE, FlowLp
from lpagv.solving.flows.optimum import FlowOptimum, Limit

_ROUNDING = 1e-9  # of the workload


def zone_rows(zones: list[Limit], factor: float = 1.0) -> list[ZoneRow]:
    return [
        ZoneRow(name=str(zone.station), use=max(zone.use, 0.0) * factor / zone.capacity) for zone in zones
    ]


class TrackLimit(NamedTuple):
    factor: float  # the largest multiple of the demand that any fleet could carry
    zones: tuple[str, ...]  # those that prove it
    is_of_docks: bool  # with no floor


@dataclass(frozen=True, eq=False)
class Track:
    """For a plant that has zones, and rates or targets. Machines, buffers and chargers set no limit here."""

    lp: FlowLp
    at_limit: FlowOptimum
    least_driving: FlowOptimum | None  # None where no fleet is enough
    deadline: float = inf

    @classmethod
    def of(
        cls, scenario: Scenario, total: float | None, least_driving: FlowOptimum | None, deadline: float = inf
    ) -> "Track | None":
        """None for any other plant."""
        if (tracked := with_its_track(scenario)) is not scenario:
            return cls.of(tracked, total, FlowLp(tracked, total).workload_if_any(deadline), deadline)
        if not scenario.network.has_zones:
            return None
        lp = FlowLp(scenario, total, track_alone=True, timetable=False)
        if not lp.has_demand:
            return None
        return cls(lp, lp.reach(inf, with_rates=True, deadline=deadline), least_driving, deadline)

    @property
    def limit(self) -> TrackLimit | None:
        """None where no zone limits the demand."""
        zones = tuple(str(zone.station) for zone in self.at_limit.binding_zones)
        if self.at_limit.value >= MOST_MULTIPLE:
            return None
        return TrackLimit(self.at_limit.value, zones, not self.lp.network.floor)

    @cached_property
    def zones(self) -> list[ZoneRow]:
        """At the given demand, and with the least driving. Where ways tie, they keep the fullest zone emptiest."""
        if self.least_driving is None:
            return zone_rows(self.at_limit.zones, 1 / (self.at_limit.value or inf))
        if self.lp.most_laps or not self.lp.network.floor:
            return zone_rows(self.least_driving.zones)
        workload = -self.least_driving.value * (1 + _ROUNDING) / self.lp.network.overtime
        # Few of the routes that reach the limit are of use here, and all would slow it down.
        lp = FlowLp(self.lp.scenario, self.lp.targets.total, track_alone=True)
        spread = lp.reach(workload, with_rates=True, deadline=self.deadline)
        return zone_rows(spread.zones, 1 / spread.value)
