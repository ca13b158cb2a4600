"""All the ways to write a time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lpagv.errors import InputError, listed, shown, warn
from lpagv.plant import fields, units
from lpagv.plant.floor import FloorPlan
from lpagv.plant.times import DEFAULT_MAX_PHASES, Time, nearest_phases
from lpagv.readers.choices import DATE_ORDERS
from lpagv.readers.keys import check_keys, mean_time
from lpagv.readers.reading import Reading

_RANGE = ("min", "mode", "max")
_SHAPES = ("phases", "cv", "sd")
_NAMED_STATIONS = 20
_KEYS = ("mean", *_SHAPES, "samples", "column", "unit", "start", "end", "where", "date_order", "sheet")


@dataclass
class Context:
    """What the values of one document are read with."""

    reading: Reading
    time_unit: str | None = None
    max_phases: int = DEFAULT_MAX_PHASES
    plan: FloorPlan | None = None  # that its trips were measured on
    has_flows: bool = False
    distance_unit: str | None = None

    def most_phases(self) -> int:
        self.reading.options.used.add("max_phases")
        return self.reading.options.max_phases or self.max_phases


def _misfit(time: Time, max_phases: int) -> str | None:
    """Why the model's Erlang time is not the one described."""
    cv, wanted = time.described_cv, nearest_phases(time.described_cv)
    is_near = cv <= 1 and (wanted <= max_phases or time.phases != max_phases)
    if is_near if time.form == "samples" else time.fits_closely:
        return None
    if cv > 1:
        return "No Erlang time varies more than cv 1, so the model is optimistic."
    if max_phases == fields.MAX_PHASES < wanted:
        return "That is the steadiest time that lpagv models."
    if wanted > max_phases:
        return (
            "Raise max_phases for a closer fit, up to --max-phases {}, but every phase multiplies the states."
        )
    return "That is the nearest Erlang time."


class Fit(NamedTuple):
    station: str
    key: str
    time: Time


def _stations_in_words(names: list[str]) -> str:
    if len(names) == 1:
        return f"station {shown(names[0])}"
    return f"stations {listed(list(map(shown, names)), _NAMED_STATIONS)}"


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys((f"{min(values):.3g}", f"{max(values):.3g}")))


def _misfits_in_words(fits: list[Fit], cause: str) -> str:
    keys_of: dict[str, list[str]] = defaultdict(list)
    for key in dict.fromkeys(fit.key for fit in fits):
        keys_of[_stations_in_words([fit.station for fit in fits if fit.key == key])].append(key)
    names = "; ".join(f"{stations}: {', '.join(keys)}" for stations, keys in keys_of.items())
    described = [fit.time.described_cv for fit in fits]
    fitted, phases = _span([fit.time.cv for fit in fits]), _span([fit.time.phases for fit in fits])
    wanted = min(max(map(nearest_phases, described)), fields.MAX_PHASES)
    return f"{names}: cv {_span(described)} is fitted as {fitted} (phases = {phases}). {cause.format(wanted)}"


def warn_of_fits(fits: Iterable[Fit], context: Context) -> None:
    """Once for all times."""
    by_cause: dict[str, list[Fit]] = defaultdict(list)
    for fit in fits:
        if cause := _misfit(fit.time, context.reading.options.max_phases or context.max_phases):
            by_cause[cause].append(fit)
    if by_cause:
        sentences = " ".join(_misfits_in_words(group, cause) for cause, group in by_cause.items())
        warn(
            f"{context.reading.path}: {sentences} "
            "The model uses the fit, while simulation as described uses the time as written."
        )


def _measured(value: dict[str, Any], context: Context) -> Time:
    from lpagv.readers.logs.samples import read_samples

    check_keys(value, _KEYS)
    if {"mean", "cv", "sd"} & set(value):
        raise InputError("samples give the mean and the cv. Keep either those or the samples.")
    if not all(isinstance(value.get(key, ""), str) for key in ("samples", "column", "start", "end")):
        raise InputError('write samples as { samples = "lathe.csv", column = "seconds" }.')
    if "column" in value and {"start", "end"} & set(value):
        raise InputError("column gives the times, and so do start and end. Keep one of the two.")
    if not isinstance(value.get("where", {}), dict):
        raise InputError('write where as { machine = "Saw" }.')
    if value.get("date_order", "dmy") not in DATE_ORDERS:
        raise InputError(
            f"date_order must be one of {', '.join(DATE_ORDERS)}, not {shown(value['date_order'])}."
        )
    keys = value | ({"unit": units.unit(value["unit"], "unit")} if "unit" in value else {})
    seconds = read_samples(context.reading.file(value["samples"]), keys, context.time_unit, context.reading)
    time = Time.sampled(seconds, max_phases=1 if "phases" in value else context.most_phases())
    mean = time.mean / units.SECONDS[context.time_unit or "s"]
    return replace(time, mean=mean, phases=value.get("phases", time.phases))


def _amount(key: str, value: object, time_unit: str | None) -> float:
    return fields.number(
        key, units.time_in(time_unit, key, value) if isinstance(value, str) else value, least=0
    )


def _ranged(value: dict[str, Any], context: Context) -> Time:
    if others := [key for key in value if key in _KEYS]:
        raise InputError(f"min and max give the mean and the variability. Keep either those or {others[0]}.")
    check_keys(value, _RANGE)
    if missing := [key for key in ("min", "max") if key not in value]:
        raise InputError(f"{missing[0]} is missing. Write {{ min = 4, max = 8 }}, or with mode = 5 too.")
    figures = {key: _amount(key, figure, context.time_unit) for key, figure in value.items()}
    if "mode" in figures:
        return Time.triangular(**figures, max_phases=context.most_phases())
    return Time.uniform(**figures, max_phases=context.most_phases())


def _stated(value: dict[str, Any], context: Context) -> Time:
    faults = fields.Faults()
    mean, phases, cv = 1.0, 1, None
    with faults.at(""):
        check_keys(value, ("mean", *_SHAPES, "samples", *_RANGE))
    with faults.at(""):
        if "mean" not in value:
            raise InputError("mean is missing. Write it as { mean = 6, phases = 3 }.")
        mean = mean_time("mean", value["mean"], context.time_unit)
    with faults.at(""):
        if len(given := [shape for shape in _SHAPES if shape in value]) > 1:
            raise InputError(f"{given[0]} and {given[1]} both set the variability. Keep one of them.")
        if "sd" in value:
            cv = float(f"{_amount('sd', value['sd'], context.time_unit) / mean:.15g}")
        elif "cv" in value:
            cv = fields.number("cv", value["cv"], least=0)
        phases = fields.phases(value.get("phases", 1))
    faults.raise_any()
    return Time(mean, phases) if cv is None else Time.gamma(mean, cv, max_phases=context.most_phases())


def read_time(key: str, value: object, context: Context) -> Time:
    if not isinstance(value, dict):
        return Time(mean_time(key, value, context.time_unit))
    read = _stated
    if "samples" in value:
        read = _measured
    elif set(_RANGE) & set(value):
        read = _ranged
    with fields.located(f"{key}: "):
        return read(value, context)
