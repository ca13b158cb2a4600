"""All that a user wrote about a plant, before it is checked as a whole. `Scenario` adds those checks."""

from dataclasses import dataclass

from lpagv.plant.demand.day import Day
from lpagv.plant.demand.orders import OrderLog
from lpagv.plant.floor.plan import Traffic
from lpagv.plant.station import Station
from lpagv.plant.stops import Place, Round
from lpagv.plant.transport import Battery, Flow, Product
from lpagv.plant.travel import Travel

FACTORS = ("availability", "traffic_factor", "demand_factor", "efficiency")
STAY = "stay"


@dataclass(frozen=True, init=False)
class Description:
    agvs: int
    stations: tuple[Station, ...]
    name: str
    time_unit: str | None
    flows: tuple[Flow, ...]
    products: tuple[Product, ...]
    battery: Battery | None
    travel: Travel | None
    availability: float  # the share of the time that an AGV can work
    traffic_factor: float  # the share of its speed that an AGV keeps among others
    demand_factor: float  # on every rate and target
    max_phases: int  # of the fit to the merged times of products
    efficiency: float  # the share of its pace that an AGV keeps, after all other losses
    due: float | None  # a load is on time if it is delivered this soon after it is ready
    day: Day | None
    orders: OrderLog | None  # in place of flows
    capacity: int  # the loads that an AGV holds
    places: tuple[Place, ...]  # those with docks or times of their own
    round: Round | None
    traffic: Traffic | None
    idle: str | None  # where an AGV with no order goes, or STAY

    @property
    def names(self) -> tuple[str, ...]:
        """The stations' names."""
        return tuple(station.name for station in self.stations)

    @property
    def has_flows(self) -> bool:
        """Whether its loads are given as flows, products or orders. Otherwise it is a star."""
        return bool(self.flows or self.products or self.orders)

    @property
    def working_time(self) -> float | None:
        """Of its log."""
        return self.orders.working_time if self.orders else None

    @property
    def has_money(self) -> bool:
        """Whether the user wrote a reward or a cost. Otherwise the gain only counts parts."""
        parts = (*self.stations, *self.flows, *self.products)
        return any(getattr(part, key, None) for part in parts for key in ("reward", "holding_cost"))

    @property
    def pace(self) -> float:
        """What divides every time of an AGV."""
        return self.availability * self.traffic_factor * self.efficiency
