"""The keys of a scenario that behaves like the fleet of a log. It sees nothing but the missions that it is given."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from lpagv.analysis.calibration.agreement import LEAD_TOLERANCE, WAIT_TOLERANCE, Agreement
from lpagv.analysis.calibration.charging import battery_keys
from lpagv.analysis.calibration.controller import Resting, RuleFit, fleet_size, rule_of
from lpagv.analysis.calibration.times import TimeFitter
from lpagv.analysis.calibration.unmodelled import Unmodelled, unmodelled
from lpagv.plant.missions import Missions
from lpagv.plant.network import Network, urgencies_of
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.scenario import Scenario
from lpagv.readers.keys import Record
from lpagv.readers.running_fleet import RunningFleet
from lpagv.records import NONE
from lpagv.simulation.replaying import LOADS

_LEAST_AVAILABILITY, _STEP = 0.5, 0.1  # what is left beyond that is no lost time, but another plant
_LEANING = 0.5  # of one tolerance, for the wait and the lead time together


class Fit(NamedTuple):
    keys: Record
    rule: RuleFit
    resting: Resting
    unmodelled: Unmodelled


def _rounded(value: Any) -> Any:
    """To the digits that a log can tell."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _busiest_stretch(missions: Missions) -> Missions:
    """Of a long log, only that is replayed for each trial."""
    ready = missions.orders.ready
    if len(ready) <= LOADS:
        return missions
    first = int(np.argmin(ready[LOADS:] - ready[:-LOADS]))
    return missions.only((missions.ready >= ready[first]) & (missions.ready <= ready[first + LOADS]))


def _idle_keys(resting: Resting, network: Network, places: tuple[str, ...]) -> Record:
    if resting.home != NONE:
        return {"idle": places[resting.home]}
    if not network.floor or resting.moves is None or (resting.moves and not network.floor.parking):
        return {}
    return {"idle": PARK if resting.moves else STAY}


def _last_factor(plant: Scenario, stretch: Missions, measured: float) -> float:
    """The availability at which loads take as long as in the log. It stands for all that the model lacks.

    It only ever slows the plant, so a controller that is cleverer than its rule cannot pass for faster AGVs. And
    it leans to the `measured` one, since time that is lost today will be missed more at a higher demand.
    """

    @cache
    def lateness(availability: float) -> float:
        wait, lead_time = Agreement.of(replace(plant, availability=availability), stretch).errors
        too_slow = min(wait / WAIT_TOLERANCE + lead_time / LEAD_TOLERANCE, 10)  # finite, where AGVs lock
        return too_slow - _LEANING * (availability > measured)

    above = below = 1.0
    while lateness(below) < 0 and below > _LEAST_AVAILABILITY:
        above, below = below, max(below - _STEP, _LEAST_AVAILABILITY)
    if lateness(above) < 0 < lateness(below):
        return float(brentq(lateness, below, above, xtol=0.002))
    return below


def fitted(fleet: RunningFleet, missions: Missions, *, of_this_fleet: Missions | None = None) -> Fit:
    """Where the number of AGVs changed, only the part `of_this_fleet` is counted and replayed."""
    latest = of_this_fleet or missions
    fitter, stretch = TimeFitter(fleet, missions), _busiest_stretch(latest)
    travel, timed, resting, availability = fitter.times()
    keys = {"agvs": fleet.given.get("agvs") or fleet_size(latest), "travel": travel}
    network = fleet.trial(keys).network
    urgencies = np.array(urgencies_of([flow.priority for flow in network.flows]))
    rule = rule_of(missions, timed.empty, urgencies, resting)
    keys["policy"] = rule.policy
    if "idle" not in fleet.given:
        keys |= _idle_keys(resting, network, missions.places)
    if not network.floor:  # on one, the long delays are mostly traffic
        keys["availability"] = availability
    keys |= battery_keys(fleet, keys, missions, stretch)
    if network.floor:
        keys["travel"] = fitter.without_traffic(keys, resting, stretch)
    keys = _rounded(keys)
    keys["availability"] = round(_last_factor(fleet.trial(keys), stretch, keys.get("availability", 1.0)), 3)
    return Fit(keys, rule, resting, unmodelled(latest, None if network.floor else timed, keys["agvs"]))
