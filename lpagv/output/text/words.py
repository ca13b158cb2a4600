"""Numbers and users' names as terminal text."""

import math
from collections.abc import Sequence

from lpagv.plant import units
from lpagv.plant.fields import UNLIMITED
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.units import SECONDS

LISTED_ROWS = 30
_PLAIN_FROM, _PLAIN_BELOW = 1e-4, 1e12  # other figures get an exponent


def figure(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    if not _PLAIN_FROM <= abs(value) < _PLAIN_BELOW:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}"


def signed(value: float | None, digits: int = 3) -> str:
    if value is not None and value > 0:
        return "+" + figure(value, digits)
    return figure(value, digits)


def from_to(ends: Sequence[float], digits: int = 4) -> str:
    return " to ".join(figure(end, digits) for end in ends)


def percent(share: float | None, decimals: int = 1) -> str:
    if share is None:
        return "-"
    return f"{round(100 * share, decimals) + 0.0:.{decimals}f}%"


def percent_rounded_down(share: float) -> str:
    """So that a share which just misses a limit does not seem to meet it."""
    return percent(math.floor(round(share * 1000, 6)) / 1000)


def short_percent(share: float) -> str:
    """A share that the user wrote, or might have: 10%, or 99.5%."""
    return f"{100 * share:.4g}%"


def wait_in_figures(wait: float | None) -> str:
    return figure(wait, 3)


def unit_of_waits(scenario: Scenario) -> tuple[float, str]:
    """With the factor to it. It is seconds or minutes, whichever is nearer to the plant's unit."""
    if scenario.time_unit in ("h", "d"):
        return in_minutes(scenario)
    if scenario.time_unit == "ms":
        return SECONDS["ms"], "s"
    return 1.0, time_units(scenario)


def time_in_figures(scenario: Scenario, time: float) -> str:
    factor, unit = unit_of_waits(scenario)
    return f"{wait_in_figures(time * factor)} {unit}"


def interval_in_words(scenario: Scenario, interval: float) -> str:
    """Of a timetable, so that it can be set as it is written."""
    if not scenario.time_unit:
        return f"{interval:.6g} time units"
    seconds = round(interval * SECONDS[scenario.time_unit], 6)
    return f"{seconds:.6g} s" if seconds % SECONDS["min"] else f"{seconds / SECONDS['min']:.6g} min"


def per(scenario: Scenario) -> str:
    return f"per {scenario.time_unit or 'time unit'}"


def time_units(scenario: Scenario) -> str:
    return scenario.time_unit or "time units"


def places_in_words(places: float) -> str | None:
    """The size of a queue or a buffer as described. One that does not exist has 0."""
    if places == math.inf:
        return UNLIMITED
    if places == 0:
        return None
    return f"{places:.0f}"


def counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def shortened(count: int, what: str) -> list[str]:
    """The line under a table that shows only the first `LISTED_ROWS`."""
    if count > LISTED_ROWS:
        return [f"... and {count - LISTED_ROWS:,} more {what}."]
    return []


def hourly(scenario: Scenario) -> tuple[float, str]:
    """What turns a rate into one per hour, and its words. A plant with no unit keeps its own."""
    if scenario.time_unit:
        return SECONDS["h"] / SECONDS[scenario.time_unit], "an hour"
    return 1.0, per(scenario)


def in_minutes(scenario: Scenario) -> tuple[float, str]:
    """The same for a time."""
    return units.in_minutes(scenario.time_unit)


def time_in_words(time: Time) -> str:
    """As it was described."""
    if time.form == "constant":
        spread = "constant"
    elif time.form != "erlang":
        spread = f"{time.form}, cv {time.described_cv:.2g}"
    elif time.phases == 1:
        spread = "exponential"
    else:
        spread = f"{time.phases} phases"
    return f"{time.mean:.4g} ({spread})"


def lists_flows(scenario: Scenario) -> bool:
    """A star's flows would only repeat its stations, so no output lists them."""
    return not scenario.network.is_star


def output_noun(scenario: Scenario) -> str:
    """A title for what leaves the plant."""
    return "Parts out" if scenario.stations else "Loads"


def under(policy: str, scenario: Scenario) -> str:
    """How a fleet runs, from its policy in words. On a round there is no policy to speak of."""
    return "on the round" if scenario.round else f"under {policy}"
