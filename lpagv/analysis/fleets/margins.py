"""The margin: how much more demand the fleet to buy must be enough for."""

import warnings
from dataclasses import replace
from math import floor, inf
from typing import NamedTuple

from lpagv.errors import LpagvWarning
from lpagv.plant.scenario import Scenario
from lpagv.solving.any_fleet import needs_slack
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.optimum import Limit

_MOST_USE = 0.98  # of a machine, where times vary. Nearer to 100%, its queue would not settle in any run
_ROUNDING = 1e-6
_STEPS = 1000  # a margin that is cut is rounded down to thousandths


class Margin(NamedTuple):
    share: float
    cut_by: Limit | None = None  # what leaves no room for more, by the flow LP
    use: float = 0.0  # the share of that which the demand takes, with this margin


def at_demand(plant: Scenario, factor: float, agvs: int | None = None) -> Scenario:
    with warnings.catch_warnings(action="ignore", category=LpagvWarning):  # the user never wrote this plant
        return replace(plant, demand_factor=plant.demand_factor * factor, agvs=agvs or plant.agvs)


def possible_margin(plant: Scenario, total: float | None, asked: float) -> Margin:
    """As much of it as the flow LP lets the machines, the buffers, the timetable, the zones and the chargers take."""
    if not asked or not (plant.stations or plant.battery or plant.round or plant.network.has_zones):
        return Margin(asked)
    most_use = _MOST_USE if needs_slack(plant.network) else 1.0
    tried = (1 + asked) / most_use
    reach = FlowLp(at_demand(plant, tried), total and total * tried).reach(inf, with_rates=True)
    if reach.value > 1 - _ROUNDING:
        return Margin(asked)
    factor = reach.value * (1 + asked)
    share = max(floor((factor - 1) * _STEPS) / _STEPS, 0.0)
    return Margin(share, reach.bottleneck, most_use * (1 + share) / factor)
