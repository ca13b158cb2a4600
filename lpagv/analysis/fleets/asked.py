"""The options of `size` and `report`, as they are given. `question` checks them against the plant."""

from dataclasses import dataclass
from typing import Annotated, Any

from lpagv.plant.schema import NAME, RATE, SHARE, TIME, Key

Amount = float | str | None  # text may carry a unit


@dataclass(frozen=True, kw_only=True)
class Asked:
    policy: Annotated[
        Any,
        Key(
            NAME,
            'The controller: a rule, a policy or its file, or "described" for our own. With rates, fifo by default.',
        ),
    ] = None
    max_wait: Annotated[Amount, Key(TIME, 'The longest mean wait of a load, such as "5 min".')] = None
    due: Annotated[Amount, Key(TIME, "How soon a load must be delivered, in place of the scenario's.")] = None
    on_time: Annotated[Amount, Key(SHARE, "Of the loads, within their due. By default, 95%.")] = None
    max_utilisation: Annotated[Amount, Key(SHARE, "The most workload per AGV, such as 85%.")] = None
    margin: Annotated[Amount, Key(SHARE, "More demand to be enough for. By default, 10%.")] = None
    availability: Annotated[float | None, Key(SHARE, "Of an AGV, in place of the scenario's.")] = None
    throughput: Annotated[Amount, Key(RATE, 'Parts that must leave, as 0.4 or "24/h".')] = None
    agv_cost: Annotated[Amount, Key(RATE, 'The cost of an AGV per unit time, as 0.2 or "12/h".')] = None
    place_cost: Annotated[Amount, Key(RATE, "The cost of a buffer place per unit time.")] = None
