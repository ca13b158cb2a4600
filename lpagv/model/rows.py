"""What a policy achieves at one station, on one flow, for one product, in one period and with the fleet.

Rates are per unit time.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from lpagv.tables import Row, optional


@dataclass(frozen=True)
class Fleet:
    """Shares of AGV time. `utilisation` is `loaded` plus `empty`, and with the other four it makes 1."""

    utilisation: float
    loaded: float
    empty: float
    idle: float
    charging: float = 0.0
    blocked: float = 0.0  # waiting for a zone or a dock
    queueing: float = 0.0  # waiting for a charger, after running out

    @property
    def busy(self) -> float:
        """The share that is not free for more work."""
        return self.utilisation + self.charging + self.blocked + self.queueing


@dataclass(frozen=True, kw_only=True)
class TargetRow(Row):
    min_throughput: float
    target_price: float | None = optional()  # the change in gain for each further part that it asks for
    target_met: bool


@dataclass(frozen=True, kw_only=True)
class StationRow(Row):
    name: str
    throughput: float
    utilisation: float  # a share of its machines' time, as are `blocked` and `down`
    mean_stock: float
    blocked: float
    down: float
    has_arrivals: bool = field(repr=False)
    carried: float | None = optional()  # the share of those that it takes in
    target: TargetRow | None = optional()
    throughput_interval: tuple[float, float] | None = optional()

    def keys_kept_when_none(self) -> Collection[str]:
        return ("carried",) if self.has_arrivals else ()


@dataclass(frozen=True, kw_only=True)
class Deliveries(Row):
    """Of one flow's loads, or of all. What is not known is None."""

    lead_time: float | None = None  # the mean, from ready until delivered
    lead_time_95: float | None = None
    on_time: float | None = None  # the share of the loads that have a due. A lost load is late


@dataclass(frozen=True, kw_only=True)
class PeriodRow(Row):
    """One period of the day."""

    start: float  # since the day began
    demand: float  # its factor
    mean_wait: float | None  # of the loads that became ready in it
    busy: float  # the share of the AGVs' time


@dataclass(frozen=True, kw_only=True)
class FlowRow(Row):
    origin: str
    destination: str
    priority: int | None = optional()
    throughput: float
    rate: float | None  # what it carries if nothing is lost
    carried: float | None  # as a share of that
    mean_wait: float | None
    wait_95: float | None = optional()
    deliveries: Deliveries | None = optional()  # where loads were timed one by one, as only a simulation does
    target: TargetRow | None = optional()

    @property
    def name(self) -> str:
        return f"{self.origin} to {self.destination}"

    def keys_kept_when_none(self) -> Collection[str]:
        return ("wait_95",) if self.deliveries else ()


@dataclass(frozen=True, kw_only=True)
class PriorityRow(Row):
    """The loads of one priority."""

    priority: int | None  # None for those that have none
    throughput: float
    mean_wait: float | None
    wait_95: float | None
    deliveries: Deliveries


@dataclass(frozen=True, kw_only=True)
class ZoneRow(Row):
    """A node or a block of the floor plan, or the docks of a place."""

    name: str
    use: float  # the share of the time in which it is held
    blocking: float | None = optional()  # simulated: the AGV time that is lost waiting for it, per unit time


@dataclass(frozen=True, kw_only=True)
class BayRow(Row):
    place: str
    bays: int  # no more AGVs stand beside it at once, for 99% of the time


@dataclass(frozen=True, kw_only=True)
class TrafficFigures(Row):
    # What the trips would take on empty aisles by the quickest way, over what they took.
    traffic_factor: float
    zones: list[ZoneRow]
    bays: list[BayRow]


@dataclass(frozen=True, kw_only=True)
class ProductRow(Row):
    name: str
    throughput: float
    flow_time: float | None  # from entering the plant to leaving it
