"""The options of `size`, checked and in the plant's units."""

from dataclasses import replace

from lpagv.analysis.fleets.margins import USUAL_MARGIN
from lpagv.analysis.fleets.verdicts import Needs
from lpagv.errors import InputError, warn_no_effect
from lpagv.model.targets import Targets
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario
from lpagv.solving.service import Service

_MOST_MARGIN = 1  # a bare 10 is far more likely 10% than 1,000%


def has_demand(scenario: Scenario) -> bool:
    """Whether the plant has rates or targets to size a fleet for."""
    return scenario.network.has_rates or bool(Targets.of(scenario))


def with_options(scenario: Scenario, availability: float | None, due: float | str | None) -> Scenario:
    """The plant with those of the two that were given, in place of its own."""
    changes: dict[str, float] = {}
    if availability is not None:
        if fields.number("--availability", availability, positive=True) > 1:
            raise InputError(
                f"--availability is a share of time, such as 0.85, so it cannot be {availability:g}."
            )
        changes["availability"] = availability
    if due is not None:
        changes["due"] = fields.number(
            "--due", units.time_option(scenario.time_unit, "--due", due), positive=True
        )
    if not changes:
        return scenario
    return replace(scenario, **changes)  # type: ignore[arg-type]


def rate_option(scenario: Scenario, option: str, value: float | str | None) -> float:
    """0 where it was not given."""
    if value is None:
        return 0.0
    if isinstance(value, str):
        value = units.number_or_text(value)
    if isinstance(value, str):
        value = units.rate_in(scenario.time_unit, option, value)
    return fields.number(option, value, least=0)


def _max_wait(scenario: Scenario, value: float | str | None) -> float | None:
    if value is None:
        return None
    wait = units.time_option(scenario.time_unit, "--max-wait", value)
    if not scenario.network.has_waits:
        warn_no_effect("no load of this plant waits for an AGV", max_wait=wait)
        return None
    return fields.number("--max-wait", wait, positive=True)


def _share(option: str, value: float | str) -> float:
    return fields.fraction(option, units.share_option(option, value), positive=True)


def _on_time(scenario: Scenario, value: float | str | None) -> float | None:
    if value is None:
        return Service.usual(scenario).on_time
    if not scenario.network.has_dues:
        raise InputError('--on-time needs a time by which loads are due. Add one, such as --due "15 min".')
    return _share("--on-time", value)


def needs_of(
    scenario: Scenario,
    total: float | None,
    max_wait: float | str | None,
    on_time: float | str | None,
    max_utilisation: float | str | None,
) -> Needs:
    most_busy = None
    if max_utilisation is not None:
        most_busy = _share("--max-utilisation", max_utilisation)
    if not (has_demand(scenario) or total):
        warn_no_effect("with no rate or target, the plant has no workload", max_utilisation=most_busy)
        most_busy = None
    service = Service(_max_wait(scenario, max_wait), _on_time(scenario, on_time))
    return Needs(scenario.network.has_rates, service, most_busy)


def margin_option(scenario: Scenario, value: float | str | None) -> float:
    if value is None:
        return USUAL_MARGIN
    margin = fields.number("--margin", units.share_option("--margin", value), least=0)
    if margin > _MOST_MARGIN and "%" not in str(value):
        raise InputError(f"--margin is a share of the demand. Write {margin:g}% or {margin / 100:g}.")
    if not scenario.network.has_rates:
        warn_no_effect("no loads come at a given rate", margin=margin)
    return margin
