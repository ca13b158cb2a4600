"""The parts of a scenario, each with its keys. None stands for what the user left out."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from math import fsum
from typing import Annotated, Any

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields
from lpagv.plant.schema import (
    LENGTH,
    MONEY,
    NAME,
    NUMBER,
    NUMBER_OR_0,
    PLACE,
    RATE,
    SHARE_OR_0,
    TIME,
    TIME_OR_0,
    Form,
    Key,
    Kind,
    Part,
    as_list,
    count,
    given,
    room,
)
from lpagv.plant.times import Time, as_time

TIMES = ("processing_time", "delivery_time", "return_time")
ALL_TIMES = (*TIMES, "mtbf", "mttr")
STOP_TIMES = ("load_time", "unload_time", "stop_time")
SHORTEST = "shortest"  # may stand for the stops of a round
# As in typeshed: None is possible, but code that works on stars never meets it, and need not test for it.
MaybeNone = Any

_RANDOM_TIME = Kind(Form.RANDOM_TIME, as_time)
_REWARD = Key(NUMBER, "For each part or load.")
_HOLDING_COST = Key(RATE, "For each part or load that waits, per unit time.")
_TARGET = Key(RATE, "A target.")
_GAPS = Key(NUMBER_OR_0, "With 1 they come at random, and with 0 in a takt.")
LOAD_TIME = Key(TIME_OR_0, 'For each load, such as "20 s".', option=True, bare="s")
UNLOAD_TIME = Key(
    TIME_OR_0, "For each load. These two take the place of the handling.", option=True, bare="s"
)
STOP_TIME = Key(TIME_OR_0, "For each stop, however many loads.", option=True, bare="s")


@dataclass(frozen=True)
class Station(Part):
    """Machines with their buffers. A bare time is exponential.

    With `delivery_time` and `return_time` it is fed from home, as in a star. Otherwise flows or products feed
    it, and what was left out stays None: `Scenario.network` has the defaults. Either buffer may be "unlimited".
    """

    name: Annotated[str, Key(NAME, "By default W1, W2 and so on.")] = ""
    _: KW_ONLY
    processing_time: Annotated[Time | MaybeNone, Key(_RANDOM_TIME, "Of one part.", "6.0")] = None
    delivery_time: Annotated[Time | MaybeNone, Key(_RANDOM_TIME, "From home, with handling.", "1.5")] = None
    return_time: Annotated[Time | MaybeNone, Key(_RANDOM_TIME, "Back home, empty.", "1.0")] = None
    buffer: Annotated[
        int | MaybeNone, Key(room(), "It counts the part being machined, so 1 means no waiting place.", "2")
    ] = None
    reward: Annotated[float | MaybeNone, _REWARD] = None
    holding_cost: Annotated[float | MaybeNone, _HOLDING_COST] = None
    min_throughput: Annotated[float | None, _TARGET] = None
    machines: Annotated[int, Key(count(fields.MAX_PLACES), "They work in parallel.")] = 1
    output_buffer: Annotated[
        int | MaybeNone, Key(room(0), "With 0, the machine holds its finished part until an AGV takes it.")
    ] = None
    mtbf: Annotated[Time | MaybeNone, Key(_RANDOM_TIME, "The working time between failures.")] = None
    mttr: Annotated[Time | MaybeNone, Key(_RANDOM_TIME, "The time to repair.")] = None
    arrivals: Annotated[float | None, Key(RATE, "Parts that come at random, without an AGV.")] = None

    def __post_init__(self) -> None:
        if self._is_fed_from_home:
            defaults = {"reward": 1.0, "holding_cost": 0.0}
            vars(self).update({key: value for key, value in defaults.items() if vars(self)[key] is None})
        super().__post_init__()

    @property
    def _is_fed_from_home(self) -> bool:
        return self.delivery_time is not None or self.return_time is not None

    @property
    def label(self) -> str:
        return f"station {shown(self.name)}" if self.name else "station"

    def conflicts(self) -> Iterator[str]:
        for key in (*TIMES, "buffer") if self._is_fed_from_home else ():
            if getattr(self, key) is None:
                yield f"{key} is missing. A station that is fed from home needs it."
        yield from breakdown_conflicts([key.name for key, _ in given(self)])

    @property
    def times(self) -> tuple[Time, Time, Time]:
        """Those of a station that is fed from home."""
        return self.processing_time, self.delivery_time, self.return_time

    @property
    def round_trip(self) -> float:
        """The mean time from home to the station and back."""
        if self.delivery_time is None:
            raise InputError(f"station {shown(self.name)} is not fed from home, so it has no round trip.")
        return float(self.delivery_time.mean + self.return_time.mean)


def breakdown_conflicts(keys: Collection[str]) -> Iterator[str]:
    """Of a station's keys, mtbf and mttr come together or not at all."""
    if "mtbf" in keys and "mttr" not in keys:
        yield "mtbf comes with mttr. Add the mean time of a repair, or drop mtbf."
    if "mttr" in keys and "mtbf" not in keys:
        yield "mttr comes with mtbf. Add the mean working time between failures, or drop mttr."


def flow_label(origin: object, destination: object) -> str:
    return f"flow from {shown(origin)} to {shown(destination)}"


@dataclass(frozen=True)
class Flow(Part):
    """Loads that go from one place to another: at a `rate`, as a `share` of a station's parts, or on demand."""

    origin: Annotated[str, Key(PLACE, "Where its loads start.", '"Store"', name="from", is_fixed=True)]
    destination: Annotated[str, Key(PLACE, "Where they end.", '"Lathe"', name="to", is_fixed=True)]
    _: KW_ONLY
    rate: Annotated[float | None, Key(RATE, "Left out, the supply never runs out.")] = None
    share: Annotated[float | None, Key(SHARE_OR_0, "Of the parts that its origin finishes.")] = None
    cv: Annotated[float | None, _GAPS] = None
    queue: Annotated[int | str | None, Key(room(), "A load needs a place to wait.")] = None
    reward: Annotated[float | None, _REWARD] = None
    holding_cost: Annotated[float | None, _HOLDING_COST] = None
    min_throughput: Annotated[float | None, _TARGET] = None
    due: Annotated[float | None, Key(TIME, "In place of the plant's.")] = None
    priority: Annotated[
        int | None, Key(count(fields.MAX_PRIORITY), "1 comes first, and a flow with none comes last.")
    ] = None

    @property
    def label(self) -> str:
        return flow_label(self.origin, self.destination)

    def conflicts(self) -> Iterator[str]:
        if self.origin == self.destination:
            yield "it leads to the place that it starts from. Correct one end, or drop it."
        if self.rate is not None and self.share is not None:
            yield "rate and share both say how much it carries. Keep one of them."


_A_ROUTE = '["Store", "Lathe", "Dock"]'


def _route(key: str, route: object) -> tuple[str, ...]:
    listed = as_list(key, route, _A_ROUTE)
    fields.check_count("places on a route", len(listed), fields.MAX_ROUTE)
    names = tuple(fields.name(place, "a place of the route") for place in listed)
    if twice := [shown(name) for name, following in pairwise(names) if name == following]:
        raise InputError(
            f"its route goes from {', '.join(dict.fromkeys(twice))} to the same place. "
            "Name it once, and add up the times there."
        )
    return names


def _random_times(key: str, times: object) -> tuple[Time, ...]:
    return tuple(as_time(key, time) for time in as_list(key, times, "[4, 7]"))


@dataclass(frozen=True)
class Product(Part):
    """Parts that come at a `rate` and follow a `route`, with one of `processing_times` at each station on it."""

    name: Annotated[str, Key(NAME, "By default Product 1, Product 2 and so on.", '"Shaft"')]
    route: Annotated[Sequence[str], Key(Kind(Form.PLACES, _route), "Its places.", _A_ROUTE, is_fixed=True)]
    _: KW_ONLY
    rate: Annotated[float, Key(RATE, "How many parts come.", "0.05")]
    processing_times: Annotated[
        Sequence[Time | MaybeNone] | None,
        Key(Kind(Form.RANDOM_TIMES, _random_times), "Left out, the stations' own.", is_fixed=True),
    ] = None
    reward: Annotated[float | None, _REWARD] = None
    cv: Annotated[float | None, _GAPS] = None
    min_throughput: Annotated[float | None, _TARGET] = None

    @property
    def label(self) -> str:
        return f"product {shown(self.name)}"


@dataclass(frozen=True)
class Battery(Part):
    """An AGV drives for `runtime` on a full charge, which takes `charge_time` at one of the `chargers`."""

    runtime: Annotated[float, Key(TIME, "Of driving, from full until it must charge.", "360")]
    charge_time: Annotated[float, Key(TIME, "From empty to full.", "90")]
    chargers: Annotated[
        int | None,
        Key(
            count(fields.MAX_AGVS), "Left out, size finds how many. Elsewhere each AGV has one.", option=True
        ),
    ] = None
    place: Annotated[str | None, Key(PLACE, "Of the chargers. By default, the first flow's origin.")] = None
    levels: Annotated[int | None, Key(count(fields.MAX_LEVELS), "A controller tells that many apart.")] = None
    _: KW_ONLY
    top_up_below: Annotated[
        float, Key(SHARE_OR_0, "With less charge, an idle AGV tops up. By default, 80%.", option=True)
    ] = 0.8
    resume_above: Annotated[
        float, Key(SHARE_OR_0, "With more, an AGV on a charger takes orders. By default, 30%.", option=True)
    ] = 0.3


@dataclass(frozen=True, kw_only=True)
class Costs(Part):
    """What a purchase costs and saves. The fixed costs and the saving are those of this purchase alone."""

    currency: Annotated[str | None, Key(NAME, 'Of all costs, such as "EUR".')] = None
    agv: Annotated[float, Key(MONEY, "The price of one AGV.", "60000")]
    charger: Annotated[float, Key(MONEY, "The price of one charger.")] = 0.0
    fixed: Annotated[float, Key(MONEY, "Paid once, such as for the controller and installation.")] = 0.0
    agv_per_year: Annotated[float, Key(MONEY, "What one AGV costs to run.")] = 0.0
    fixed_per_year: Annotated[float, Key(MONEY, "What the rest costs to run.")] = 0.0
    saving_per_year: Annotated[float, Key(MONEY, "What the purchase saves, such as wages.")] = 0.0
    years: Annotated[int | None, Key(count(fields.MAX_YEARS), "For the net present value.")] = None
    interest: Annotated[float, Key(SHARE_OR_0, "Per year, for the net present value.")] = 0.0


@dataclass(frozen=True)
class Place(Part):
    """The docks of one place, and its times where they are not those of `Travel`.

    `load_time` and `unload_time` are for each load, and `stop_time` is for each stop, however many loads. `docks`
    is how many AGVs can handle loads there at once.
    """

    name: Annotated[str, Key(NAME, "In a file, it heads the table.", '"Store"')]
    _: KW_ONLY
    load_time: Annotated[float | None, LOAD_TIME] = None
    unload_time: Annotated[float | None, UNLOAD_TIME] = None
    stop_time: Annotated[float | None, STOP_TIME] = None
    docks: Annotated[int | None, Key(count(fields.MAX_AGVS), "Leave it out for no limit.")] = None

    @property
    def label(self) -> str:
        return f"place {shown(self.name)}"


_SOME_STOPS = f'["Store", "Line 1", "Line 2"] or "{SHORTEST}"'


def _stops(key: str, stops: object) -> tuple[str, ...] | str:
    """People close a round by naming its first stop again, which is dropped."""
    if isinstance(stops, str) and stops.strip().casefold() == SHORTEST:
        return SHORTEST
    if isinstance(stops, set | frozenset):
        raise InputError("stops must be in their order, which a set lacks. Give a list.")
    names = [fields.name(name, "a stop") for name in as_list(key, stops, _SOME_STOPS)]
    if len(names) > 1 and names[0] == names[-1]:
        names.pop()
    fields.check_count("stops", len(names), fields.MAX_STOPS, "Split the round.")
    if len(names) < 2:
        raise InputError('a round needs two stops at least. Name them, as in ["Store", "Line 1"].')
    for name, following in zip(names, [*names[1:], names[0]], strict=True):
        if name == following:
            raise InputError(f"{shown(name)} follows itself in stops. Drop one of the two.")
    return tuple(names)


@dataclass(frozen=True)
class Round(Part):
    """Every AGV drives from stop to stop, back to the first, and so on.

    With "shortest" for the stops, it is the shortest round through all places. `interval` is a timetable: the least
    time from one AGV's turn to load at the first stop to the next one's.
    """

    stops: Annotated[
        Sequence[str] | str,
        Key(
            Kind(Form.PLACES, _stops),
            'Every AGV drives this, as in "Store,Line 1,Line 2", shortest or none.',
            _SOME_STOPS,
            option="round",
        ),
    ]
    _: KW_ONLY
    interval: Annotated[
        float | None, Key(TIME, 'The timetable of the round, such as "20 min".', option=True)
    ] = None

    @property
    def named_stops(self) -> Sequence[str]:
        """None are named where the shortest round is to be found."""
        return () if isinstance(self.stops, str) else self.stops


def _factor(label: str, value: object) -> float:
    factor = fields.number(label, value)
    if factor < 0:
        raise InputError(f"{label} is {factor:g}, but a factor cannot be negative. Write 0 for no loads.")
    return factor and fields.number(label, factor, positive=True)


def _factors(key: str, demand: object) -> tuple[float, ...]:
    listed = as_list(key, demand, "[0.5, 1.5, 1]")
    fields.check_count("periods", len(listed), fields.MAX_PERIODS, "Make them longer.")
    faults, factors = fields.Faults(), []
    for number, factor in enumerate(listed, 1):
        with faults.at(""):
            factors.append(_factor(f"the demand of period {number}", factor))
    faults.raise_any()
    if not any(factors):
        raise InputError(
            "every factor of demand is 0, so no load ever comes. Write 1 for the rates as given."
        )
    return tuple(factors)


@dataclass(frozen=True)
class Day(Part):
    """A factor on every rate and arrival rate, for each `period` of a day that repeats.

    `start` is the time of day at which the first period begins. It only names the periods, and changes no result.
    """

    period: Annotated[float, Key(TIME, "How long each factor holds.", "60")]
    demand: Annotated[Sequence[float], Key(Kind(Form.FACTORS, _factors), "They repeat.", "[0.5, 1.5, 1]")]
    _: KW_ONLY
    start: Annotated[float | None, Key(TIME_OR_0, "When the first period begins.", is_label=True)] = None

    @property
    def length(self) -> float:
        """Of all its periods together."""
        return self.period * len(self.demand)

    @property
    def mean(self) -> float:
        """The factor on the demand of the long run."""
        return fsum(self.demand) / len(self.demand)

    @property
    def peak(self) -> "Day":
        """A day that keeps to the largest factor."""
        return Day(self.period, [max(self.demand)])


OPENTCS, SAFE = CONTROLS = ("opentcs", "safe")


def _control(key: str, value: object) -> str:
    if (control := fields.name(value, key).casefold()) not in CONTROLS:
        raise InputError(f"{key} must be {' or '.join(CONTROLS)}, not {shown(value)}.")
    return control


@dataclass(frozen=True, kw_only=True)
class Traffic(Part):
    """AGVs get in each other's way: each node of the floor plan is a zone, and holds one of them.

    `control` is "opentcs" or "safe". `spacing` is the metres of track that one AGV takes up. By default, both are
    as the floor plan has them.
    """

    control: Annotated[
        str | None,
        Key(
            Kind(Form.NAME, _control),
            "The traffic control: opentcs, or safe, which never locks.",
            option=True,
        ),
    ] = None
    spacing: Annotated[
        float | None,
        Key(LENGTH, 'The track that one AGV takes up, such as "3 m".', option=True, bare="m"),
    ] = None


def check_names(names: Iterable[str], kind: str = "station") -> None:
    """Refuse names that are there twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(
            "\n".join(
                f"{kind} {shown(name)}: the name is a duplicate. Give each its own." for name in repeated
            )
        )


NO_STATIONS = "stations is missing: a plant without flows needs at least one. Add a [[stations]] block."


def station_number(name: str, names: Iterable[str], kind: str = "station") -> int:
    """The place of a station, or of another named thing, in the plant's list, from 0."""
    known = list(names)
    name = name if name in known else fields.plain_name(str(name))
    if name not in known:
        remedy = suggest(str(name), known) if known else "The plant has none."
        raise InputError(f"there is no {kind} {shown(name)}. {remedy}")
    return known.index(name)
