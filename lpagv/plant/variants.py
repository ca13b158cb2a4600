"""Copies of a plant that lpagv makes for its own work, such as that on empty aisles."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lpagv.errors import InputError, LimitError, LpagvWarning
from lpagv.plant.changing import with_plan
from lpagv.plant.floor import FloorPlan
from lpagv.plant.scenario import Scenario, travel_of


def variant_of(scenario: Scenario, **changes: Any) -> Scenario:
    """A copy that the user never wrote, so it warns of nothing, and keeps no later copy from warning."""
    with warnings.catch_warnings(action="ignore", category=LpagvWarning):
        return replace(scenario, **changes, _warned=set())


def on_another_plan(scenario: Scenario, plan: FloorPlan) -> Scenario:
    """As `with_plan`."""
    return variant_of(scenario, travel=with_plan(travel_of(scenario), plan))


def on_empty_aisles(scenario: Scenario) -> Scenario:
    """Without the traffic that a floor plan brings unasked. Any other plant stays as it is."""
    if scenario.traffic is None and scenario.network.floor:
        return variant_of(scenario, traffic=False)
    return scenario


def with_its_track(scenario: Scenario) -> Scenario:
    """With traffic in place of a factor that stands in for it. Any other plant stays as it is."""
    if scenario.traffic is None and scenario.floor_plan and not scenario.network.floor:
        with suppress(InputError, LimitError):  # the plan cannot take traffic
            return variant_of(scenario, traffic_factor=1.0)
    return scenario
