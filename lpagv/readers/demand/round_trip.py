"""The plant of a planner who has no file, and only knows how many loads come and how long a round trip takes."""

from pathlib import Path
from typing import Any

from lpagv.errors import InputError, warn_no_effect
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario
from lpagv.readers.choices import period_of
from lpagv.readers.document import scenario_from
from lpagv.readers.linking.linked import linked
from lpagv.readers.options import KEY_OPTIONS, Options, with_options
from lpagv.readers.reading import Reading

_ENDS = ("Pick-up", "Drop-off")
_AT_THE_TOP = {option for option, (table, _) in KEY_OPTIONS.items() if not table}
_FOR_ANY_PLANT = _AT_THE_TOP - {"agvs"} | {"day", "per", "time_unit", "encoding"}
ASSUMPTION = (
    "This takes loads to come at random times (Poisson), and all round trips to be alike and half loaded."
)


def _quantity(option: str, text: str, example: str, options: Options) -> float | str:
    value = units.number_or_text(text)
    if not isinstance(value, str) and not options.time_unit:
        raise InputError(f'{option} needs its unit, as in {option} "{text}{example}".')
    return value


def _loads(rate: str, unit: str, options: Options) -> float:
    """Per unit time, from "40/h", from "320/8 h", or from 320 with --per."""
    count, _, period = rate.partition("/")
    if isinstance(number := units.number_or_text(count), str) or not (period or options.choices.per):
        loads = _quantity("--rate", rate, "/h", options)
        return units.rate_in(unit, "--rate", loads) if isinstance(loads, str) else loads
    if period:
        warn_no_effect("--rate has its own period", per=options.choices.per)
    return number * units.SECONDS[unit] / period_of("--rate", period or options.choices.per)


def round_trip_plant(rate: str | None, cycle: str | None, **given: Any) -> Scenario:
    """One flow, after each load of which the AGV drives back. `given` are the options of `load`."""
    unused = {name: given.pop(name) or None for name in list(given) if name not in _FOR_ANY_PLANT}
    unused["column"] = unused.pop("columns", None)
    warn_no_effect("--rate and --cycle are the whole plant", "", **unused)
    options = Options.of(**given)
    if rate is None or cycle is None:
        raise InputError(
            'size needs a file, or else both --rate and --cycle, as in --rate "40/h" --cycle "6 min".'
        )
    unit = options.time_unit or "min"
    loads = _loads(rate, unit, options)
    round_trip = units.time_option(unit, "--cycle", _quantity("--cycle", cycle, " min", options))
    half, (origin, destination) = fields.number("--cycle", round_trip, positive=True) / 2, _ENDS
    document = {
        "name": "Round trip",
        "time_unit": unit,
        "agvs": 1,
        "idle": origin,
        "flows": [{"from": origin, "to": destination, "rate": fields.number("--rate", loads, positive=True)}],
        "travel": {"times": {origin: {destination: half}, destination: {origin: half}}},
    }
    reading = Reading(
        Path("--rate and --cycle"), options, time_unit=unit, bare_unit=unit
    )  # as messages name it
    with reading.asking():
        return scenario_from(linked(with_options(document, reading.path, options), reading)[0], reading)
