"""A solution of the flow LP, in the plant's terms."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats

_ROUNDING = 1e-9  # of the highest price


class Limit(NamedTuple):
    kind: str  # "machine", "buffer", "leg", "zone", "docks", "chargers" or "fleet"
    station: str | None  # or the name of the leg, the zone or the place
    use: float
    capacity: float
    price: float  # of one more unit, in the objective


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowOptimum:
    value: float
    streams: Floats
    loads: Floats  # per flow
    throughput: Floats  # per station
    moves: Floats  # the first ones of the LP's, which may have found more since
    machines: list[Limit]  # per station
    buffers: list[Limit]
    legs: list[Limit]  # of a round with a timetable, in laps
    zones: list[Limit]  # of the floor plan, or the places' docks
    chargers: Limit
    fleet: Limit
    share_prices: Floats  # per flow: of a load more than its share
    rate_prices: Floats  # per stream
    target_prices: Floats  # what a unit more of each target costs
    lap_price: float  # of one more lap in the timetable

    @property
    def limits(self) -> list[Limit]:
        return [*self.machines, *self.buffers, *self.legs, *self.zones, self.chargers, self.fleet]

    def with_uses_of(self, other: "FlowOptimum") -> "FlowOptimum":
        """For an optimum that is as good: how much that uses the zones, the chargers and the fleet."""
        return replace(
            self,
            zones=[zone._replace(use=its.use) for zone, its in zip(self.zones, other.zones, strict=True)],
            chargers=self.chargers._replace(use=other.chargers.use),
            fleet=self.fleet._replace(use=other.fleet.use),
        )

    @property
    def binding_zones(self) -> list[Limit]:
        """Those with a price. Together they prove the optimum, which a zone that merely is full does not."""
        highest = max((zone.price for zone in self.zones), default=0.0)
        return [zone for zone in self.zones if zone.price > _ROUNDING * highest]

    @property
    def bottleneck(self) -> Limit:
        """The limit that costs most or, where none binds, that is nearest to binding."""
        # A zone with no price may be full only because the quickest ways lead through it.
        limits = [limit for limit in self.limits if limit.kind != "zone" or limit.price]
        limits = [limit for limit in limits if np.isfinite(limit.capacity)] or limits
        return max(limits, key=lambda limit: (round(limit.use / limit.capacity, 6), limit.price * limit.use))
