"""A station: its machines and its buffers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields
from lpagv.plant.times import Time, as_time

TIMES = ("processing_time", "delivery_time", "return_time")
ALL_TIMES = (*TIMES, "mtbf", "mttr")
NUMBERS = (*fields.STATION_NUMBERS, "machines", "output_buffer", "arrivals")
# As in typeshed: None is possible, but code that works on stars never meets it, and need not test for it.
MaybeNone = Any


@dataclass(frozen=True, init=False)
class Station:
    """Machines with their buffers. A bare time is exponential.

    With `delivery_time` and `return_time` it is fed from home, as in a star. Otherwise flows or products feed
    it, and what was left out stays None: `Scenario.network` has the defaults. Either buffer may be "unlimited".
    """

    name: str
    processing_time: Time | MaybeNone
    delivery_time: Time | MaybeNone
    return_time: Time | MaybeNone
    buffer: int | MaybeNone
    reward: float | MaybeNone
    holding_cost: float | MaybeNone
    min_throughput: float | None
    machines: int
    output_buffer: int | MaybeNone
    mtbf: Time | None
    mttr: Time | None
    arrivals: float | None

    def __init__(
        self,
        name: str = "",
        *,
        processing_time: Time | float | None = None,
        delivery_time: Time | float | None = None,
        return_time: Time | float | None = None,
        buffer: int | str | None = None,
        reward: float | None = None,
        holding_cost: float | None = None,
        min_throughput: float | None = None,
        machines: int = 1,
        output_buffer: int | str | None = None,
        mtbf: Time | float | None = None,
        mttr: Time | float | None = None,
        arrivals: float | None = None,
    ) -> None:
        faults = fields.Faults()
        place = f"station {shown(name)}: " if name else "station: "
        with faults.at(place):
            object.__setattr__(self, "name", name if name == "" else fields.name(name))
        times = dict(zip(ALL_TIMES, (processing_time, delivery_time, return_time, mtbf, mttr), strict=True))
        for key, time in times.items():
            with faults.at(place):
                object.__setattr__(self, key, None if time is None else as_time(key, time))
        if delivery_time is not None or return_time is not None:
            reward = 1.0 if reward is None else reward
            holding_cost = 0.0 if holding_cost is None else holding_cost
            for key, value in (*((key, times[key]) for key in TIMES), ("buffer", buffer)):
                if value is None:
                    faults.add(f"{place}{key} is missing. A station that is fed from home needs it.")
        numbers = (buffer, reward, holding_cost, min_throughput, machines or 0, output_buffer, arrivals)
        fields.set_numbers(self, dict(zip(NUMBERS, numbers, strict=True)), faults, place)
        with faults.at(place):
            check_breakdowns([key for key, time in times.items() if time is not None])
        faults.raise_any()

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


def check_breakdowns(keys: Iterable[str]) -> None:
    """Of a station's keys, mtbf and mttr come together or not at all."""
    given = {"mtbf", "mttr"}.intersection(keys)
    if given == {"mtbf"}:
        raise InputError("mtbf comes with mttr. Add the mean time of a repair, or drop mtbf.")
    if given == {"mttr"}:
        raise InputError("mttr comes with mtbf. Add the mean working time between failures, or drop mttr.")


def check_names(names: Iterable[str], kind: str = "station") -> None:
    """Refuse names that are there twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(
            "\n".join(
                f"{kind} {shown(name)}: the name is a duplicate. Give each its own." for name in repeated
            )
        )


def check_station_count(count: int) -> None:
    """Refuse a star with no stations, or a plant with too many."""
    if count == 0:
        raise InputError(
            "stations is missing: a plant without flows needs at least one. Add a [[stations]] block."
        )
    fields.check_count("stations", count, fields.MAX_STATIONS)


def station_number(name: str, names: Iterable[str], kind: str = "station") -> int:
    """The place of a station, or of another named thing, in the plant's list, from 0."""
    known = list(names)
    name = name if name in known else fields.plain_name(str(name))
    if name not in known:
        remedy = suggest(str(name), known) if known else "The plant has none."
        raise InputError(f"there is no {kind} {shown(name)}. {remedy}")
    return known.index(name)
