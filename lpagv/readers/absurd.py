"""A bare figure keeps its documented unit, unless that makes it absurd. Then it most likely has another."""

from collections.abc import Iterable
from statistics import median

from lpagv.errors import InputError
from lpagv.plant import units
from lpagv.plant.parts import STOP_TIMES

_SPEEDS, _HANDLING_SECONDS, _MOST_METRES = (0.1, 10), (2, 1800), 5000
_KINDS = {
    **dict.fromkeys(("speed", "empty_speed"), ("m/s", "m/min", "km/h", "ft/min", "mm/s")),
    **dict.fromkeys(("handling_time", *STOP_TIMES), ("s", "min")),
}


def _is_plausible(text: str) -> bool:
    if "/" in text:
        return _SPEEDS[0] <= round(units.speed_in(None, "s", "", text), 9) <= _SPEEDS[1]
    return _HANDLING_SECONDS[0] <= round(units.time_in("s", "", text), 9) <= _HANDLING_SECONDS[1]


def absurd_figure(key: str, value: object, unit: str, label: str) -> InputError | None:
    """The question, if any. `unit` is that of a bare `value`, and `label` names it for the user."""
    is_bare = isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 1e15
    if key not in _KINDS or not is_bare or _is_plausible(literal := f"{value:g} {unit}"):
        return None
    likely = [text for other in _KINDS[key] if _is_plausible(text := f"{value:g} {other}")]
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
