"""The margin: how much more demand a recommended fleet must keep up with."""

import warnings
from dataclasses import replace
from math import floor, inf
from typing import NamedTuple

from lpagv.errors import LpagvWarning
from lpagv.plant.scenario import Scenario
from lpagv.solving.any_fleet import needs_slack
from lpagv.solving.flows.flow_lp import FlowLp

USUAL_MARGIN = 0.1
_MOST_USE = 0.98  # of a machine, where times vary. Nearer to 100%, its queue would not settle in any run
_ROUNDING = 1e-6
_STEPS = 1000  # a margin that is cut is rounded down to thousandths


class Margin(NamedTuple):
    share: float
    why_cut: str | None = None  # where it is less than was asked for

    def on_plant(self, plant: Scenario) -> Scenario:
        with warnings.catch_warnings(action="ignore", category=LpagvWarning):
            return replace(plant, demand_factor=plant.demand_factor * (1 + self.share))

    def on_target(self, total: float | None) -> float | None:
        return total and total * (1 + self.share)


def possible_margin(plant: Scenario, total: float | None, asked: float) -> Margin:
    """As much of it as the flow LP lets the machines, the buffers, the timetable, the zones and the chargers take."""
    if not asked or not (plant.stations or plant.battery or plant.round or plant.network.has_zones):
        return Margin(asked)
    most_use = _MOST_USE if needs_slack(plant.network) else 1.0
    tried = Margin((1 + asked) / most_use - 1)
    reach = FlowLp(tried.on_plant(plant), tried.on_target(total)).reach(inf, with_rates=True)
    if reach.value > 1 - _ROUNDING:
        return Margin(asked)
    factor, bottleneck = reach.value * (1 + asked), reach.bottleneck.words
    share = floor((factor - 1) * _STEPS) / _STEPS
    if share <= 0:
        return Margin(0.0, f"your demand takes {most_use / factor:.0%} of {bottleneck} already")
    return Margin(share, f"that takes {most_use:.0%} of {bottleneck}")
