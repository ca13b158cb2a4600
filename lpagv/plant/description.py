"""All that a user wrote about a plant, before it is checked as a whole. `Scenario` adds those checks."""

from dataclasses import dataclass

from lpagv.plant.station import Station
from lpagv.plant.transport import Battery, Flow, Product
from lpagv.plant.travel import Travel

FACTORS = ("availability", "traffic_factor", "demand_factor")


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

    @property
    def names(self) -> tuple[str, ...]:
        """The stations' names."""
        return tuple(station.name for station in self.stations)

    @property
    def pace(self) -> float:
        """What divides every time of an AGV."""
        return self.availability * self.traffic_factor
