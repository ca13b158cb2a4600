"""A plant as the user wrote it. An instance that exists is valid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields as fields_of, replace
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from lpagv.errors import InputError, check_kind, suggest, warn
from lpagv.plant import fields, units
from lpagv.plant.changing import AnyPart, changed, changed_or_new, trip_changes
from lpagv.plant.differences import ModelFit
from lpagv.plant.floor import FloorPlan
from lpagv.plant.network import Network
from lpagv.plant.orders import OrderLog
from lpagv.plant.parts import (
    ALL_TIMES,
    STOP_TIMES,
    TIMES,
    Battery,
    Costs,
    Day,
    Flow,
    Place,
    Product,
    Round,
    Station,
    Traffic,
    flow_label,
    station_number,
)
from lpagv.plant.resolving.checks import cautions
from lpagv.plant.resolving.resolve import resolve
from lpagv.plant.schema import (
    FACTOR,
    NAME,
    PLACE,
    SHARE,
    SHARE_OR_0,
    TIME,
    Form,
    Key,
    Kind,
    Part,
    count,
    given,
    keys_of,
    one,
    several,
)
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time
from lpagv.plant.travel import Travel

# Keys that ask, and keys of the purchase. Neither describe a plant.
ASKING = ("policy", "margin", "max_wait", "on_time", "max_utilisation")
BUYING = ("spare", "owned", "owned_chargers", "costs")
_IN_THE_PAPER = {"name", "caution", "agvs", "time_unit", "max_phases", "stations", *ASKING, *BUYING}
_SOME_OR_NONE = count(fields.MAX_AGVS, least=0)
_AT_ITS_STATIONS = {"name", *TIMES, "buffer", "reward", "holding_cost", "min_throughput"}


def _log(key: str, orders: object) -> OrderLog:
    if not isinstance(orders, OrderLog):
        raise InputError(f"{key} must be those of a scenario that lpagv.load has read from a log.")
    return orders


def _text(key: str, text: object) -> str:
    if not isinstance(text, str):
        raise InputError(f"{key} must be a text in quotes.")
    return text


def _traffic(key: str, traffic: object) -> object:
    if isinstance(traffic, bool):
        return traffic and Traffic()
    return one(Traffic).check(key, traffic)


def _with_one(parts: Sequence[AnyPart], number: int, changes: Mapping[str, Any]) -> tuple[AnyPart, ...]:
    copies = list(parts)
    copies[number] = changed(parts[number], changes)
    return tuple(copies)


class AsRead(NamedTuple):
    """What an answer must know of how the plant's files were read."""

    old_readings: tuple[
        str, ...
    ] = ()  # that a file of an earlier format keeps, where a new one would get a question
    before_buying: InputError | None = None  # a question that only `size` and `report` put


@dataclass(frozen=True, kw_only=True)
class Scenario(Part):
    """A fleet of AGVs, and what it carries: from home to the stations, or along flows or products' routes.

    Unnamed stations become W1, W2, ... `max_phases` limits the fit to the merged times of products. A load is on time
    if it is delivered within `due` of being ready. `orders` is a log that `load` has read. `capacity` is the loads
    that an AGV holds, `places` are those with docks or times of their own, and with a `round` every AGV drives just
    that. A `travel` that `load` has read from a floor plan brings `traffic`, unless that is False. `idle` is the place
    that an AGV with no order drives to, or "stay" or "park". `policy`, `margin`, `max_wait`, `on_time` and
    `max_utilisation` are the defaults of those options. `spare`, `owned`, `owned_chargers` and `costs` turn a fleet
    into a purchase. A `caution` is given as a warning.
    """

    agvs: Annotated[int, Key(count(fields.MAX_AGVS), "It is the number of vehicles.", "2", option=True)]
    stations: Annotated[Sequence[Station], Key(several(Station, fields.MAX_STATIONS), "The machines.")] = ()
    name: Annotated[str, Key(NAME, "By default, that of the file.", is_label=True)] = "plant"
    time_unit: Annotated[
        str | None, Key(Kind(Form.NAME, lambda _, unit: units.unit(unit)), "Of bare figures.", is_label=True)
    ] = None
    flows: Annotated[Sequence[Flow], Key(several(Flow, fields.MAX_FLOWS), "What the AGVs carry.")] = ()
    products: Annotated[
        Sequence[Product], Key(several(Product, fields.MAX_PRODUCTS), "In place of flows.")
    ] = ()
    battery: Annotated[Battery | None, Key(one(Battery), "Left out, AGVs never charge.")] = None
    travel: Annotated[Travel | None, Key(one(Travel), "The trips. A star has none.")] = None
    availability: Annotated[float, Key(SHARE, "The share of time that an AGV can work.", option=True)] = 1.0
    traffic_factor: Annotated[
        float,
        Key(
            SHARE,
            "The share of their pace that congestion leaves the AGVs, such as 0.85. It divides their times.",
            option=True,
        ),
    ] = 1.0
    demand_factor: Annotated[float, Key(FACTOR, "It multiplies every rate and target.", option=True)] = 1.0
    max_phases: Annotated[
        int, Key(count(fields.MAX_PHASES), "1 means an exponential time.", is_fixed=True)
    ] = DEFAULT_MAX_PHASES
    efficiency: Annotated[float, Key(SHARE, "What all other losses leave of their pace.", option=True)] = 1.0
    due: Annotated[
        float | None, Key(TIME, 'How soon a load must be delivered, such as "15 min".', option=True)
    ] = None
    day: Annotated[Day | None, Key(one(Day), "Left out, the demand is steady.")] = None
    orders: Annotated[OrderLog | None, Key(Kind(Form.FILE, _log), "A log, in place of flows.")] = None
    capacity: Annotated[
        int, Key(count(fields.MAX_CAPACITY), "It is the number of loads that an AGV holds.", option=True)
    ] = 1
    places: Annotated[
        Sequence[Place], Key(several(Place, fields.MAX_WAYPOINTS), "Those with docks or times of their own.")
    ] = ()
    round: Annotated[Round | None, Key(one(Round), "Left out, AGVs are dispatched freely.")] = None
    traffic: Annotated[
        Traffic | Literal[False] | None,
        Key(one(Traffic)._replace(check=_traffic), "A floor plan has it, unless this is false."),
    ] = None
    idle: Annotated[
        str | None, Key(PLACE, "Where an AGV with no order goes: stay, park, or a place.", option=True)
    ] = None
    policy: Annotated[
        str | None, Key(NAME, 'The controller: a rule, a policy\'s file, or "described" for our own.')
    ] = None
    margin: Annotated[float | None, Key(SHARE_OR_0, "More demand to be enough for. By default, 10%.")] = None
    max_wait: Annotated[float | None, Key(TIME, 'The longest mean wait of a load, such as "5 min".')] = None
    on_time: Annotated[float | None, Key(SHARE, "Of the loads, within their due. By default, 95%.")] = None
    max_utilisation: Annotated[float | None, Key(SHARE, "The most workload per AGV, such as 85%.")] = None
    spare: Annotated[
        int, Key(_SOME_OR_NONE, "It is the number of AGVs to buy on top, which stand by.", option=True)
    ] = 0
    owned: Annotated[
        int, Key(_SOME_OR_NONE, "It is the number of AGVs that the plant has already.", option=True)
    ] = 0
    owned_chargers: Annotated[
        int, Key(_SOME_OR_NONE, "It is the number of chargers that the plant has already.", option=True)
    ] = 0
    costs: Annotated[Costs | None, Key(one(Costs), "Left out, a purchase has no money.")] = None
    caution: Annotated[
        str | None, Key(Kind(Form.NAME, _text), "Every command repeats it as a warning.", is_label=True)
    ] = None
    as_read: AsRead = field(default=AsRead(), compare=False, repr=False)
    # Copies share it, so that no warning repeats.
    _warned: set[str] = field(default_factory=set, compare=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        numbered = enumerate(self.stations, 1)
        vars(self)["stations"] = tuple(s if s.name else replace(s, name=f"W{i}") for i, s in numbered)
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

    @property
    def label(self) -> str:
        """Messages about its own keys need none."""
        return ""

    @property
    def names(self) -> tuple[str, ...]:
        """The stations' names."""
        return tuple(station.name for station in self.stations)

    @property
    def has_flows(self) -> bool:
        """Whether its loads are given as flows, products or orders. Otherwise it is a star."""
        return bool(self.flows or self.products or self.orders)

    @property
    def floor_plan(self) -> FloorPlan | None:
        """That its trips were measured on."""
        return self.travel.trips.plan if self.travel else None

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
    def states_handling(self) -> bool:
        """Whether any time for loading or unloading is given, be it 0."""
        keys = ("handling_time", *STOP_TIMES)
        return any(
            getattr(part, key, None) is not None for part in (self.travel, *self.places) for key in keys
        )

    @property
    def pace(self) -> float:
        """What divides every time of an AGV."""
        return self.availability * self.traffic_factor * self.efficiency

    @cached_property
    def is_the_papers(self) -> bool:
        """Whether it is a star with no key that the paper's plant lacks."""
        return all(key.name in _IN_THE_PAPER for key, _ in given(self)) and all(
            all(key.name in _AT_ITS_STATIONS for key, _ in given(station))
            and station.buffer != fields.UNLIMITED
            and not any(time.form in ("triangular", "uniform") for time in station.times)
            for station in self.stations
        )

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
        return replace(self, battery=changed_or_new(Battery, self.battery, changes))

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
        warn_of_leaving_the_plan(self)
        return self.with_travel(**trip_changes(travel_of(self), {(origin, destination): value}))


# The class of each table of a scenario, with "" for its top.
TABLES = {"": Scenario} | {name: key.kind.part for name, key in keys_of(Scenario).items() if key.kind.part}
# A key means the same wherever it stands.
KEYS = {name: key for part in reversed(TABLES.values()) for name, key in keys_of(part).items()}


def travel_of(scenario: Scenario) -> Travel:
    """Its trips. Raises `InputError` for a star, which has none."""
    if scenario.travel is None:
        raise InputError("the plant has no [travel]. Change its stations' delivery_time and return_time.")
    return scenario.travel


def warn_of_leaving_the_plan(scenario: Scenario) -> None:
    """Before a trip of a plant changes, whose traffic was not asked for but came with its plan."""
    if scenario.traffic is None and scenario.network.floor:
        warn("A changed trip is not on the floor plan, so that plant has no traffic.")


def check_scenario(value: object) -> None:
    """Refuse an argument that is no `Scenario`."""
    check_kind(value, Scenario, "lpagv.load")
