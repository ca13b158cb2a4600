"""Numbers, tables and users' names as terminal text."""

import math
import unicodedata
from collections.abc import Sequence

from rich.cells import cell_len

from lpagv.plant.fields import UNLIMITED
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.units import SECONDS

LISTED_ROWS = 30
_DIRECTION_MARKS = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot move the cursor or recolour the terminal."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in _DIRECTION_MARKS else c
        for c in text
    )


def figure(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float | None, decimals: int = 1) -> str:
    return "-" if share is None else f"{round(100 * share, decimals) + 0.0:.{decimals}f}%"


def per(scenario: Scenario) -> str:
    return f"per {scenario.time_unit or 'time unit'}"


def time_units(scenario: Scenario) -> str:
    return scenario.time_unit or "time units"


def places_in_words(places: float) -> str:
    """The size of a queue or a buffer as described. One that does not exist has 0."""
    if places == math.inf:
        return UNLIMITED
    return f"{places:.0f}" if places else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Lines of aligned columns. `align` has "<" or ">" for each."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        gap = " " * (width - cell_len(cell))
        return cell + gap if side == "<" else gap + cell

    return ["  ".join(map(padded, row, widths, align)).rstrip() for row in cells]


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def shortened(count: int, what: str) -> list[str]:
    """The line under a table that shows only the first `LISTED_ROWS`."""
    return [f"... and {count - LISTED_ROWS:,} more {what}."] * (count > LISTED_ROWS)


def hourly(scenario: Scenario) -> tuple[float, str]:
    """What turns a rate into one per hour, and its words. A plant with no unit keeps its own."""
    return (3600 / SECONDS[scenario.time_unit], "an hour") if scenario.time_unit else (1.0, per(scenario))


def in_minutes(scenario: Scenario) -> tuple[float, str]:
    return (SECONDS[scenario.time_unit] / 60, "min") if scenario.time_unit else (1.0, time_units(scenario))


def time_in_words(time: Time) -> str:
    """As it was described."""
    spread = {
        "constant": "constant",
        "erlang": "exponential" if time.phases == 1 else f"{time.phases} phases",
    }
    return f"{time.mean:.4g} ({spread.get(time.form) or f'{time.form}, cv {time.described_cv:.2g}'})"


def output_noun(scenario: Scenario) -> str:
    """A title for what leaves the plant."""
    return "Parts out" if scenario.stations else "Loads"
