"""Stored formats. lpagv writes the newest, and all that it takes to open the earlier ones stands here.

Later formats of scenarios and studies only add keys, so those files open as they are. Where a reader now asks,
`Reading.ask` keeps what an earlier format meant.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpagv.errors import InputError, shown

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

FORMAT = 4  # of scenarios, studies and JSON policies
FIRST_THAT_ASKS = 4
_WEIGHTS_SINCE_FORMAT_3 = ("due", "sharing", "following", "growth", "patience", "ahead")
# A batch's key leaves out what is at its default, but for these, which stored keys have in any case.
ALWAYS_IN_A_KEY = {
    *("stations", "flows", "products", "battery", "travel", "machines"),
    *("availability", "traffic_factor", "demand_factor", "max_phases"),
}


def check_format(document: Mapping[str, Any], path: Path, newest: int = FORMAT) -> None:
    version = document.get("format", newest)
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(
            f"{path}: format must be {' or '.join(map(str, range(1, newest + 1)))}, not {shown(version)}."
        )
    if version > newest:
        raise InputError(f"{path}: format {shown(version)} is newer than format {newest}. Upgrade lpagv.")


def newest_policy(document: dict[str, Any]) -> dict[str, Any]:
    """Before format 4, a JSON policy left out the keys that it had no use for."""
    if document["format"] >= 4:
        return document
    document = {"capacity": 1, "round": False} | document
    if "weights" in document:
        document["weights"] = dict.fromkeys(_WEIGHTS_SINCE_FORMAT_3, 0) | document["weights"]
        document["flows"] = [{"slack": 0} | flow for flow in document["flows"]]
    return document


def stations_in_a_key(plant: "Scenario") -> list[list[object]]:
    """A batch of format 1 knew the paper's plant by these rows, and later ones still do."""
    if not plant.is_the_papers:
        return []
    return [
        [s.name, *((t.mean, t.phases) for t in s.times), s.buffer, s.reward, s.holding_cost, s.min_throughput]
        for s in plant.stations
    ]


def marks_in_a_key(plant: "Scenario", *, with_rules: bool) -> list[str]:
    """They keep a batch from using a stored result that no longer holds."""
    network, marks = plant.network, []
    if network.limits.any_unlimited:  # format 2 solved for 50 places in their stead
        marks.append("unlimited places")
    # Up to format 3, a log had other intervals, all AGVs ran out together, and rules sent idle AGVs back.
    if plant.orders or plant.battery or (with_rules and len(network.goals) == 1 and network.idle is None):
        marks.append("format 4")
    return marks
