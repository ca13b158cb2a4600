"""A plant as the user wrote it. An instance that exists is valid."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from dataclasses import fields as fields_of
from functools import cached_property
from typing import Any

from lpagv.errors import InputError, LpagvWarning, check_kind, suggest, warn
from lpagv.plant import fields, units
from lpagv.plant.changing import Part, changed, changed_battery, trip_changes
from lpagv.plant.demand.day import Day
from lpagv.plant.demand.orders import OrderLog
from lpagv.plant.description import FACTORS, Description
from lpagv.plant.differences import ModelFit
from lpagv.plant.floor.plan import Traffic
from lpagv.plant.formats import oldest_format
from lpagv.plant.network import Network
from lpagv.plant.resolving.checks import cautions
from lpagv.plant.resolving.resolve import resolve
from lpagv.plant.station import ALL_TIMES, Station, station_number
from lpagv.plant.stops import Place, Round
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time
from lpagv.plant.transport import Battery, Flow, Product, flow_label
from lpagv.plant.travel import Travel


def _all_of(key: str, given: Iterable[Part], kind: type[Part]) -> tuple[Part, ...]:
    if isinstance(given, Iterable):
        parts = tuple(given)
        if all(isinstance(part, kind) for part in parts):
            return parts
    raise InputError(f"{key} must be a list of lpagv.{kind.__name__}.")


def _with_one(parts: tuple[Part, ...], number: int, changes: Mapping[str, Any]) -> tuple[Part, ...]:
    copies = list(parts)
    copies[number] = changed(parts[number], changes)
    return tuple(copies)


@dataclass(frozen=True, init=False)
class Scenario(Description):
    """A fleet of AGVs, and what it carries: from home to the stations, or along flows or products' routes.

    Unnamed stations become W1, W2, ... `max_phases` limits the fit to the merged times of products. A load is on time
    if it is delivered within `due` of being ready. `orders` is a log that `load` has read. `capacity` is the loads
    that an AGV holds, `places` are those with docks or times of their own, and with a `round` every AGV drives just
    that. `traffic` needs a `travel` that `load` has read from a floor plan. `idle` is the place that an AGV with
    no order drives to, or "stay".
    """

    _warned: set[str] = field(compare=False, repr=False)  # copies share it, so that no warning repeats

    def __init__(
        self,
        *,
        agvs: int,
        stations: Iterable[Station] = (),
        name: str = "plant",
        time_unit: str | None = None,
        flows: Iterable[Flow] = (),
        products: Iterable[Product] = (),
        battery: Battery | None = None,
        travel: Travel | None = None,
        availability: float = 1.0,
        traffic_factor: float = 1.0,
        demand_factor: float = 1.0,
        max_phases: int = DEFAULT_MAX_PHASES,
        efficiency: float = 1.0,
        due: float | None = None,
        day: Day | None = None,
        orders: OrderLog | None = None,
        capacity: int = 1,
        places: Iterable[Place] = (),
        round: Round | None = None,
        traffic: Traffic | None = None,
        idle: str | None = None,
        _warned: set[str] | None = None,
    ) -> None:
        for part, kind in (
            (battery, Battery),
            (travel, Travel),
            (day, Day),
            (round, Round),
            (traffic, Traffic),
        ):
            if not isinstance(part, kind | None):
                raise InputError(f"{kind.__name__.lower()} must be an lpagv.{kind.__name__}.")
        if not isinstance(orders, OrderLog | None):
            raise InputError("orders must be those of a scenario that lpagv.load has read from a log.")
        given = _all_of("stations", stations, Station)
        factors = zip(FACTORS, (availability, traffic_factor, demand_factor, efficiency), strict=True)
        vars(self).update(
            {key: fields.NUMBERS[key](value) for key, value in factors},
            agvs=fields.agvs(agvs),
            stations=tuple(s if s.name else replace(s, name=f"W{i}") for i, s in enumerate(given, 1)),
            name=fields.name(name),
            time_unit=None if time_unit is None else units.unit(time_unit),
            flows=_all_of("flows", flows, Flow),
            products=_all_of("products", products, Product),
            battery=battery,
            travel=travel,
            max_phases=fields.phases(max_phases, "max_phases"),
            due=None if due is None else fields.NUMBERS["due"](due),
            day=day,
            orders=orders,
            capacity=fields.capacity(capacity),
            places=_all_of("places", places, Place),
            round=round,
            traffic=traffic,
            idle=None if idle is None else fields.name(idle, "idle"),
            _warned=set() if _warned is None else _warned,
        )
        for caution in cautions(self, self.network):  # building the network checks the whole
            if caution not in self._warned:
                self._warned.add(caution)
                warn(caution)

    def __getstate__(self) -> dict[str, Any]:
        """Without the network, which is larger than the rest and quick to build again."""
        return {part.name: getattr(self, part.name) for part in fields_of(self)}

    @cached_property
    def network(self) -> Network:
        """The plant with every default and factor applied."""
        return resolve(self)

    @cached_property
    def model_fit(self) -> ModelFit:
        """What the exact model cannot hold of this plant."""
        return ModelFit.of(self.network)

    @cached_property
    def format(self) -> int:
        """The oldest format of scenario files that can say all of this."""
        return oldest_format(self)

    def fits(self) -> list[dict[str, Any]]:
        """For each time that the model takes as a fit: that fit, beside the cv as described.

        With products a station's time is their mixture.
        """
        times: list[tuple[str, str, Time | None]] = []
        for written, station in zip(self.stations, self.network.stations, strict=True):
            of_station = (
                station.processing,
                written.delivery_time,
                written.return_time,
                station.mtbf,
                station.mttr,
            )
            times += [(written.name, key, time) for key, time in zip(ALL_TIMES, of_station, strict=True)]
        return [
            {
                "station": name,
                "parameter": key,
                "mean": time.mean,
                "phases": time.phases,
                "measured_cv": time.measured_cv,
                "fitted_cv": time.cv,
            }
            for name, key, time in times
            if time and time.measured_cv is not None
        ]

    def with_agvs(self, agvs: int) -> "Scenario":
        """A copy with another fleet size.

        Args:
            agvs: The number of AGVs.

        Returns:
            The changed copy.

        Raises:
            InputError: It is no whole number within the limits.

        Example:
            >>> cell = lpagv.load("scenarios/machining-cell.toml")
            >>> cell.with_agvs(5).agvs
            5
        """
        return replace(self, agvs=agvs)

    def with_station(self, name: str, /, **changes: Any) -> "Scenario":
        """A copy with some fields of one station changed.

        Args:
            name: The station's.
            **changes: Arguments of `Station`. A bare time sets the mean, and keeps the shape.

        Returns:
            The changed copy.

        Raises:
            InputError: There is no such station, or the copy would not be a valid plant.

        Example:
            >>> cell = lpagv.load("scenarios/machining-cell.toml")
            >>> cell.with_station("Lathe", buffer=4).stations[0].buffer
            4
        """
        return replace(self, stations=_with_one(self.stations, station_number(name, self.names), changes))

    def with_flow(self, origin: str, destination: str, /, **changes: Any) -> "Scenario":
        """A copy with some fields of one flow changed.

        Args:
            origin: Where the flow starts.
            destination: Where it ends.
            **changes: Arguments of `Flow`. A rate takes the place of a share, and the other way round.

        Returns:
            The changed copy.

        Raises:
            InputError: There is no such flow, or the copy would not be a valid plant.

        Example:
            >>> trips = lpagv.Travel(times={"Store": {"Dock": 3}, "Dock": {"Store": 2}})
            >>> line = lpagv.Scenario(agvs=1, flows=[lpagv.Flow("Store", "Dock", rate=0.1)], travel=trips)
            >>> line.with_flow("Store", "Dock", rate=0.15).flows[0].rate
            0.15
        """
        ends = [(flow.origin, flow.destination) for flow in self.flows]
        wanted = (fields.name(origin, "from"), fields.name(destination, "to"))
        if wanted not in ends:
            known = [f"{a} to {b}" for a, b in ends]
            remedy = suggest(" to ".join(wanted), known) if ends else "The plant lists no flows."
            raise InputError(f"there is no {flow_label(*wanted)}. {remedy}")
        return replace(self, flows=_with_one(self.flows, ends.index(wanted), changes))

    def with_product(self, name: str, /, **changes: Any) -> "Scenario":
        """A copy with some fields of one product changed.

        Args:
            name: The product's.
            **changes: Arguments of `Product`. Bare times set the means, and keep the shapes.

        Returns:
            The changed copy.

        Raises:
            InputError: There is no such product, or the copy would not be a valid plant.

        Example:
            >>> trips = lpagv.Travel(times={"Store": {"Dock": 3}, "Dock": {"Store": 2}})
            >>> crates = lpagv.Product("Crate", ["Store", "Dock"], rate=0.1)
            >>> shop = lpagv.Scenario(agvs=1, products=[crates], travel=trips)
            >>> shop.with_product("Crate", reward=5).products[0].reward
            5.0
        """
        number = station_number(name, (product.name for product in self.products), "product")
        return replace(self, products=_with_one(self.products, number, changes))

    def with_battery(self, **changes: Any) -> "Scenario":
        """A copy with some fields of the battery changed.

        Args:
            **changes: Arguments of `Battery`. A plant with none needs `runtime` and `charge_time`.

        Returns:
            The changed copy.

        Raises:
            InputError: The copy would not be a valid plant.

        Example:
            >>> cell = lpagv.load("scenarios/machining-cell.toml")
            >>> cell.with_battery(runtime=360, charge_time=90).battery.runtime
            360.0
        """
        return replace(self, battery=changed_battery(self.battery, changes))

    def with_travel(self, **changes: Any) -> "Scenario":
        """A copy with some fields of `travel` changed.

        Args:
            **changes: Arguments of `Travel`.

        Returns:
            The changed copy.

        Raises:
            InputError: The plant is a star, or the copy would not be a valid plant.

        Example:
            >>> trips = lpagv.Travel(times={"Store": {"Dock": 3}, "Dock": {"Store": 2}})
            >>> line = lpagv.Scenario(agvs=1, flows=[lpagv.Flow("Store", "Dock", rate=0.1)], travel=trips)
            >>> line.with_travel(handling_time=0.5).travel.handling_time
            0.5
        """
        return replace(self, travel=changed(travel_of(self), changes))

    def with_trip(self, origin: str, destination: str, value: float) -> "Scenario":
        """A copy with one trip changed.

        Args:
            origin: Where the trip starts.
            destination: Where it ends.
            value: Its time or its distance, whichever `travel` has.

        Returns:
            The changed copy.

        Raises:
            InputError: The plant is a star, or a place is unknown.

        Example:
            >>> trips = lpagv.Travel(times={"Store": {"Dock": 3}, "Dock": {"Store": 2}})
            >>> line = lpagv.Scenario(agvs=1, flows=[lpagv.Flow("Store", "Dock", rate=0.1)], travel=trips)
            >>> line.with_trip("Dock", "Store", 4).travel.times["Dock"]["Store"]
            4.0
        """
        return self.with_travel(**trip_changes(travel_of(self), {(origin, destination): value}))


def travel_of(scenario: Scenario) -> Travel:
    """Its trips. Raises `InputError` for a star, which has none."""
    if scenario.travel is None:
        raise InputError("the plant has no [travel]. Change its stations' delivery_time and return_time.")
    return scenario.travel


def trial_with_traffic(scenario: Scenario) -> Scenario:
    """A copy that the user never wrote, so it warns of nothing, and keeps no later copy from warning."""
    with warnings.catch_warnings(action="ignore", category=LpagvWarning):
        return replace(scenario, traffic=Traffic(), _warned=set())


def check_scenario(value: object) -> None:
    """Refuse an argument that is no `Scenario`."""
    check_kind(value, Scenario, "lpagv.load")
