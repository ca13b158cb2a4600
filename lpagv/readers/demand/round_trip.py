"""The plant of a planner who has no file, and only knows how many loads come and how long a round trip takes."""

from pathlib import Path
from typing import Any

from lpagv.errors import InputError, warn_no_effect
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario
from lpagv.readers.document import scenario_from
from lpagv.readers.linking.choices import Choices
from lpagv.readers.linking.linked import Linker
from lpagv.readers.options import KEY_OPTIONS, Reading, period_of, with_options

_ENDS = ("Pick-up", "Drop-off")
_AT_THE_TOP = {option for option, (table, _) in KEY_OPTIONS.items() if not table}
_FOR_ANY_PLANT = _AT_THE_TOP - {"agvs"} | {"day", "per", "time_unit", "encoding"}
ASSUMPTION = (
    "This takes loads to come at random times (Poisson), and all round trips to be alike and half loaded."
)


def _quantity(option: str, text: str, example: str, reading: Reading) -> float | str:
    value = units.number_or_text(text)
    if not isinstance(value, str) and not reading.time_unit:
        raise InputError(f'{option} needs its unit, as in {option} "{text}{example}".')
    return value


def _loads(rate: str, unit: str, reading: Reading) -> float:
    """Per unit time, from "40/h", from "320/8 h", or from 320 with --per."""
    count, _, period = rate.partition("/")
    if isinstance(number := units.number_or_text(count), str) or not (period or reading.per):
        loads = _quantity("--rate", rate, "/h", reading)
        return units.rate_in(unit, "--rate", loads) if isinstance(loads, str) else loads
    if period:
        warn_no_effect("--rate has its own period", per=reading.per)
    return number * units.SECONDS[unit] / period_of("--rate", period or reading.per)


def round_trip_plant(rate: str | None, cycle: str | None, **options: Any) -> Scenario:
    """One flow, after each load of which the AGV drives back. `options` are those of `load`."""
    unused = {name: options.pop(name) or None for name in list(options) if name not in _FOR_ANY_PLANT}
    unused["column"] = unused.pop("columns", None)
    warn_no_effect("--rate and --cycle are the whole plant", "", **unused)
    reading = Reading.of(**options)
    if rate is None or cycle is None:
        raise InputError(
            'size needs a file, or else both --rate and --cycle, as in --rate "40/h" --cycle "6 min".'
        )
    unit = reading.time_unit or "min"
    loads = _loads(rate, unit, reading)
    round_trip = units.time_option(unit, "--cycle", _quantity("--cycle", cycle, " min", reading))
    half, (origin, destination) = fields.number("--cycle", round_trip, positive=True) / 2, _ENDS
    document = {
        "name": "Round trip",
        "time_unit": unit,
        "agvs": 1,
        "idle": origin,
        "flows": [{"from": origin, "to": destination, "rate": fields.number("--rate", loads, positive=True)}],
        "travel": {"times": {origin: {destination: half}, destination: {origin: half}}},
    }
    source = Path("--rate and --cycle")  # as messages name it
    linker = Linker(source, reading, unit, unit, Choices())
    return scenario_from(linker.linked(with_options(document, source, reading)), source, reading)
