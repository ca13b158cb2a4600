"""A bare figure keeps its documented unit, unless that makes it absurd. Then it most likely has another."""

from collections.abc import Iterable
from statistics import median

from lpagv.errors import InputError
from lpagv.plant import units
from lpagv.plant.parts import STOP_TIMES

_MOST_METRES = 5000
_TIMES = ("s", "min")
# By key: the least and the most that fits an AGV, in metres and seconds, and the units that it may be meant in.
_KINDS = {
    **dict.fromkeys(("speed", "empty_speed"), (0.1, 10, ("m/s", "m/min", "km/h", "ft/min", "mm/s"))),
    **dict.fromkeys(("handling_time", *STOP_TIMES), (2, 1800, _TIMES)),
    **dict.fromkeys(("turn_time", "door_time"), (0.2, 59, _TIMES)),
    "lift_time": (2, 600, _TIMES),
    "delay": (0.2, 180, _TIMES),
    "acceleration": (0.02, 10, ("m/s2", "mm/s2", "ft/s2")),
}


def _is_plausible(key: str, text: str) -> bool:
    if key == "acceleration":
        figure = units.acceleration_in(None, "s", "", text)
    else:
        figure = units.speed_in(None, "s", "", text) if "/" in text else units.time_in("s", "", text)
    least, most, _ = _KINDS[key]
    return least <= round(figure, 9) <= most


def unit_of_bare(key: str, length: str, time: str) -> str:
    """Of a figure in a scenario with these units."""
    if key == "acceleration":
        return f"{length}/{time}2"
    return f"{length}/{time}" if "speed" in key else time


def absurd_figure(key: str, value: object, unit: str, label: str) -> InputError | None:
    """The question, if any. `unit` is that of a bare `value`, and `label` names it for the user."""
    is_bare = isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 1e15
    if key not in _KINDS or not is_bare or _is_plausible(key, literal := f"{value:g} {unit}"):
        return None
    likely = [text for other in _KINDS[key][2] if _is_plausible(key, text := f"{value:g} {other}")]
    example = f'as in "{likely[0]}", or "{literal}" to confirm' if likely else f'as in "{literal}"'
    return InputError(
        f"{label} {value:g} would be {literal}, which hardly fits an AGV. Write its unit, {example}.",
        key.replace("handling_time", "handling"),
        [*likely, literal],
    )


def absurd_distances(metres: Iterable[float], place: str) -> InputError | None:
    """The question, if any, on trips that have no unit."""
    if (usual := median([length for length in metres if length] or [0])) <= _MOST_METRES:
        return None
    return InputError(
        f"{place}the distances have no unit, and the usual trip would be {usual / 1000:,.4g} km long. "
        'Write their unit, as in "Distance (mm)", or pass --distance-unit.',
        "distance_unit",
        ("mm", "cm", "inch", "ft", "m"),
    )
