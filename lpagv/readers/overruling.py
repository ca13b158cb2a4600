"""Lets the options of a command take the place of a scenario's keys."""

from pathlib import Path

from lpagv.errors import InputError, warn, warn_no_effect
from lpagv.plant.stops import STOP_TIMES
from lpagv.readers.document import has_flows
from lpagv.readers.keys import Record
from lpagv.readers.options import Reading

NO_ROUND = "none"  # as the option, it drops the round of the file


def _without_replaced_handling(travel: Record, options: Record, file: Path) -> Record:
    """The file may give the handling in the other of its two forms."""
    replaced: tuple[str, ...] = ()
    if options["handling"]:
        replaced = ("load_time", "unload_time")
    elif options["load_time"] and options["unload_time"]:
        replaced = ("handling_time",)
    elif (options["load_time"] or options["unload_time"]) and "handling_time" in travel:
        raise InputError(
            f"{file}: its handling_time already counts the loading and the unloading. "
            "To replace it, pass both --load-time and --unload-time."
        )
    return {key: value for key, value in travel.items() if key not in replaced}


def _travel_with_options(travel: Record, options: Record, file: Path) -> Record:
    travel = _without_replaced_handling(travel, options, file)
    if options["travel"]:
        travel = {key: value for key, value in travel.items() if key not in ("times", "distances")}
        options["travel"] = Path(options["travel"])
    elif "times" in travel:
        warn_no_effect("the trips are times, not distances", f"{file}: ", speed=options.pop("speed"))
    keys = {"travel": "file", "handling": "handling_time"}
    return travel | {keys.get(key, key): value for key, value in options.items() if value}


def _set_round(document: Record, file: Path, reading: Reading) -> None:
    if isinstance(reading.round, str) and reading.round.strip().casefold() == NO_ROUND:
        warn_no_effect("there is no round", interval=reading.interval)
        document.pop("round", None)
        return
    keys, table = reading.round_keys, document.get("round", {})
    if not keys or not isinstance(table, dict):  # a wrong table is reported with the rest of the document
        return
    if "stops" not in table | keys:
        raise InputError(
            f'{file}: --interval is the timetable of a round. Add one, as in --round "Store,Line 1".'
        )
    interval, unit = keys.get("interval"), document.get("time_unit")
    if isinstance(reading.interval, str) and isinstance(interval, float) and unit:
        warn(f'--interval {interval:g} has no unit, so it is read as "{interval:g} {unit}".')
    document["round"] = table | keys


def _set_traffic(document: Record, reading: Reading) -> None:
    """A spacing asks for traffic too."""
    table = document.get("traffic")
    if reading.traffic is False:
        warn_no_effect("there is no traffic", spacing=reading.spacing)
        document.pop("traffic", None)
    elif reading.spacing:
        document["traffic"] = (table if isinstance(table, dict) else {}) | {"spacing": reading.spacing}
    elif reading.traffic:
        document["traffic"] = table or True


def with_options(document: Record, file: Path, reading: Reading) -> Record:
    """The options take the place of the file's values."""
    document |= reading.plant_keys
    _set_round(document, file, reading)
    _set_traffic(document, reading)
    names = ("travel", "speed", "handling", "two_way", *STOP_TIMES)
    options = {name: getattr(reading, name) or None for name in names}
    travel = document.get("travel", {})
    if not has_flows(document):
        warn_no_effect("a star has its trips in delivery_time and return_time", f"{file}: ", **options)
    elif isinstance(travel, dict) and any(options.values()):
        document["travel"] = _travel_with_options(travel, options, file)
    return document
