"""Changes to a plant that an analysis tries: a step in whole units, or a tenth more or less of a parameter."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lpagv.analysis.parameters.parameter import Parameter, with_values
from lpagv.errors import LpagvWarning
from lpagv.model.measures import Measures
from lpagv.plant.changing import changed_places
from lpagv.plant.fields import MAX_AGVS, MAX_CAPACITY
from lpagv.plant.scenario import Scenario
from lpagv.simulation.causes import worst_zones
from lpagv.tables import Json, Row


@dataclass(frozen=True)
class Tweak:
    """A parameter, changed by an amount."""

    parameter: Parameter
    change: float

    def applied_to(self, scenario: Scenario) -> Scenario:
        return with_values(scenario, {self.parameter: self.parameter.value + self.change})

    def to_dict(self) -> Json:
        tried = {"parameter": self.parameter.key, "value": self.parameter.value, "change": self.change}
        return self.parameter.owner.to_dict() | tried


@dataclass(frozen=True)
class Step(Row):
    """One AGV, place, machine, charger, dock or load on each AGV more or fewer."""

    parameter: str
    station: str | None
    change: int

    def applied_to(self, scenario: Scenario) -> Scenario:
        count = _counts(scenario)[self.parameter, self.station] + self.change
        # The user never wrote this plant.
        with warnings.catch_warnings(action="ignore", category=LpagvWarning):
            if self.station and self.parameter == "docks":
                return replace(
                    scenario, places=changed_places(scenario.places, {self.station: {"docks": count}})
                )
            if self.station:
                return scenario.with_station(self.station, **{self.parameter: count})
            if self.parameter == "agvs":
                return scenario.with_agvs(count)
            if self.parameter == "capacity":
                return replace(scenario, capacity=count)
            return scenario.with_battery(chargers=count)


def _counts(scenario: Scenario) -> dict[tuple[str, str | None], int]:
    """All that comes in whole units and is not unlimited, by its key and its station."""
    network = scenario.network
    counts: dict[tuple[str, str | None], int] = {("agvs", None): scenario.agvs}
    for station, buffer, output in zip(
        network.stations, network.limits.buffers, network.limits.outputs, strict=True
    ):
        for key, count in {"buffer": buffer, "machines": station.machines, "output_buffer": output}.items():
            if 0 < count < np.inf:
                counts[key, station.name] = int(count)
    if network.battery:
        counts["chargers", None] = network.battery.chargers
    if network.has_tours:
        counts["capacity", None] = network.capacity
    return counts | {("docks", network.places[place]): docks for place, docks in network.docks}


def steps_of(scenario: Scenario, *, with_machines: bool) -> Iterator[Step]:
    """Every step that the plant allows."""
    without_places = {station.name for station in scenario.network.stations if station.holds_parts}
    for (key, station), count in _counts(scenario).items():
        if key == "machines" and not with_machines:
            continue
        if count != {"capacity": MAX_CAPACITY, "docks": MAX_AGVS}.get(key):
            yield Step(key, station, 1)
        ends_tours = key == "capacity" and count == 2 and not scenario.round  # that takes another policy
        if count > 1 and not ends_tours and not (key == "output_buffer" and station in without_places):
            yield Step(key, station, -1)


def telling_steps(scenario: Scenario, measures: Measures, steps: list[Step], most: int) -> list[Step]:
    """Each step costs a run. Of the stations, only the busiest and the most blocked get theirs, and so for docks."""
    busiest, blocked = (
        {scenario.names[i] for i in np.argsort(-shares, kind="stable")[:most] if shares[i]}
        for shares in (measures.machines_in_use, measures.blocked)
    )
    chosen = {"buffer": busiest, "machines": busiest, "output_buffer": blocked}
    if scenario.network.docks:
        chosen["docks"] = set(worst_zones(scenario, measures))
    return [
        step
        for step in steps
        if not step.station or (step.change > 0 and step.station in chosen[step.parameter])
    ]
