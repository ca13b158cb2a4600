"""The demand over a day."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import fsum

from lpagv.errors import InputError
from lpagv.plant import fields
from lpagv.plant.transport import as_list

DAY_NUMBERS = ("period", "start")


@dataclass(frozen=True, init=False)
class Day:
    """A factor on every rate and arrival rate, for each `period` of a day that repeats.

    `start` is the time of day at which the first period begins. It only names the periods, and changes no result.
    """

    period: float
    demand: tuple[float, ...]
    start: float | None

    def __init__(self, period: float, demand: Iterable[float], *, start: float | None = None) -> None:
        faults, place = fields.Faults(), "day: "
        if period is None:
            faults.add(f"{place}period is missing. Add how long each factor holds.")
        fields.set_numbers(self, {"period": period, "start": start}, faults, place)
        with faults.at(place):
            object.__setattr__(self, "demand", checked_factors(demand))
        faults.raise_any()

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


def checked_factors(demand: object) -> tuple[float, ...]:
    """The value of the key demand."""
    listed = as_list("demand", demand, "[0.5, 1.5, 1]")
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


def _factor(label: str, value: object) -> float:
    factor = fields.number(label, value)
    if factor < 0:
        raise InputError(f"{label} is {factor:g}, but a factor cannot be negative. Write 0 for no loads.")
    return factor and fields.number(label, factor, positive=True)
