"""The options of `size` and `report`, as they are given. `question` checks them against the plant."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from lpagv.plant.scenario import ASKING, KEYS, Scenario
from lpagv.plant.schema import RATE, SHARE, TIME, Key, keys_of

Amount = float | str | None  # text may carry a unit


@dataclass(frozen=True, kw_only=True)
class Asked:
    policy: Annotated[Any, KEYS["policy"]] = None
    max_wait: Annotated[Amount, KEYS["max_wait"]] = None
    due: Annotated[Amount, Key(TIME, "How soon a load must be delivered, in place of the scenario's.")] = None
    on_time: Annotated[Amount, KEYS["on_time"]] = None
    max_utilisation: Annotated[Amount, KEYS["max_utilisation"]] = None
    margin: Annotated[Amount, KEYS["margin"]] = None
    availability: Annotated[float | None, Key(SHARE, "Of an AGV, in place of the scenario's.")] = None
    throughput: Annotated[Amount, Key(RATE, 'Parts that must leave, as 0.4 or "24/h".')] = None
    agv_cost: Annotated[Amount, Key(RATE, 'The cost of an AGV per unit time, as 0.2 or "12/h".')] = None
    place_cost: Annotated[Amount, Key(RATE, "The cost of a buffer place per unit time.")] = None

    def or_as_in(self, scenario: Scenario) -> "Asked":
        """With the scenario's keys for the options that were not given."""
        return replace(self, **{key: getattr(scenario, key) for key in ASKING if getattr(self, key) is None})


# The fleet is given there, and has no margin.
HEADROOM_OPTIONS = {
    name: key for name, key in keys_of(Asked).items() if name not in ("margin", "agv_cost", "place_cost")
}
