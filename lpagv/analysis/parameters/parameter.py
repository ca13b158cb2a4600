"""One number of a scenario, and a copy of the scenario with other values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lpagv.model.shape import Clock
from lpagv.plant.changing import changed, changed_places, round_as_driven, trip_changes
from lpagv.plant.scenario import Scenario
from lpagv.solving.slopes import Slopes
from lpagv.tables import Row, optional

Terms = dict[Clock, float]


@dataclass(frozen=True, kw_only=True)
class Owner(Row):
    """The station, flow, trip, product or place that a parameter belongs to. With none, it is the whole plant's."""

    station: str | None = None
    origin: str | None = optional()
    destination: str | None = optional()
    product: str | None = optional()
    place: str | None = optional()

    @property
    def name(self) -> str | None:
        if self.origin:
            return f"{self.origin} to {self.destination}"
        return self.product or self.station or self.place


@dataclass(frozen=True, eq=False)
class Parameter:
    key: str
    value: float
    terms: Terms  # what each of the slopes counts towards its derivative
    part: str | None = None  # where the scenario has it; None where it cannot be set alone
    number: Any = 0  # within that part; a trip has the names of its ends, and a place its name
    owner: Owner = field(default_factory=Owner)

    def derivative(self, slopes: Slopes) -> float:
        total = sum(weight * slopes.figures.get(figure, 0.0) for figure, weight in self.terms.items())
        return float(total) + 0.0  # never -0.0


def _with_share(scenario: Scenario, flows: list[Any], number: int, share: float) -> None:
    """The station's other shares and its remainder make way in proportion."""
    old = flows[number].share or scenario.network.flows[number].share
    for f, flow in enumerate(flows):
        if f == number:
            flows[f] = replace(flow, share=share)
        elif flow.origin == flows[number].origin and flow.rate is None:
            flows[f] = replace(flow, share=flow.share * (1 - share) / (1 - old))


def with_values(scenario: Scenario, values: Mapping[Parameter, float]) -> Scenario:
    """One copy with all these changes. A shortest round stays the one that it is."""
    lists = {part: list(getattr(scenario, part)) for part in ("stations", "flows", "products")}
    changes: dict[str, Any] = {"round": round_as_driven(scenario.network)}
    trips = {parameter.number: value for parameter, value in values.items() if parameter.part == "trips"}
    if trips and scenario.travel:
        changes["travel"] = changed(scenario.travel, trip_changes(scenario.travel, trips))
    for parameter, value in values.items():
        key, part, number = parameter.key, parameter.part, parameter.number
        if key == "share":
            _with_share(scenario, lists["flows"], number, value)
        elif part in lists:
            lists[part][number] = changed(lists[part][number], {key: value})
        elif part in ("battery", "travel"):
            changes[part] = changed(changes.get(part) or getattr(scenario, part), {key: value})
        elif part == "places":
            changes[part] = changed_places(changes.get(part, scenario.places), {number: {key: value}})
        elif part == "round":
            changes[part] = replace(changes[part], interval=value)
        elif part == "plant":
            changes[key] = value
    changes |= lists
    return replace(scenario, **changes)
