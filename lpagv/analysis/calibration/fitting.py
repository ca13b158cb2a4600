"""The keys of a scenario that behaves like the fleet of a log. It sees nothing but the missions that it is given."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from lpagv.analysis.calibration.agreement import LEAD_TOLERANCE, WAIT_TOLERANCE, Agreement
from lpagv.analysis.calibration.charging import charger_of, fitted_battery, share_in_the_way, topping_up
from lpagv.analysis.calibration.controller import Resting, RuleFit, fleet_size, resting_of, rule_of
from lpagv.analysis.calibration.legs import Legs, Timed, starts_at_once
from lpagv.analysis.calibration.speeds import fitted_stretch, timed_by, without_traffic
from lpagv.analysis.calibration.trips import fitted_trips
from lpagv.arrays import Floats
from lpagv.errors import InputError
from lpagv.plant import units
from lpagv.plant.missions import Missions
from lpagv.plant.network import urgencies_of
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.scenario import Scenario, travel_of
from lpagv.readers.keys import Record
from lpagv.readers.running_fleet import RunningFleet
from lpagv.records import NONE
from lpagv.simulation.replaying import replays

_CRAWL = 0.1  # m/s. The fit rises from a speed below a plan's limits, since above them speed changes nothing
_MOST_ROUNDS, _SETTLED = 8, 0.003  # of the speed, where a drive is more than its length over that
_ROUNDS_WITH_TRAFFIC = 3
_LOADS = 10_000  # that are simulated for each trial. A longer log gives its busiest stretch
_ENOUGH_LEGS = 50
_TOPPING_UP, _NEARLY = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 0.8, 0.9, 0.95), 0.01
_LEAST_CV = 0.02
_LEAST_AVAILABILITY = 0.5  # what is left beyond that is no lost time, but another plant


def rounded(value: Any) -> Any:
    """To the digits that a log can tell."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value


@dataclass
class Fit:
    """Each step leaves its result in `keys`."""

    fleet: RunningFleet
    missions: Missions
    keys: Record
    resting: Resting = Resting(None)
    rule: RuleFit = RuleFit("fifo", 0, {}, is_shown=False)

    def plant(self) -> Scenario:
        return self.fleet.trial(rounded(self.keys))

    def _legs(self, missions: Missions) -> Legs:
        """Those after a rest count where it is known where the AGV spent it."""
        rested = self.resting.home if self.resting.moves else missions.starts
        return Legs.of(missions, np.where(missions.rests > missions.moment, rested, missions.starts))

    def _set_spread(self, timed: Timed, legs: Legs, explained: float) -> None:
        """`explained` is the scatter of the plant as it is."""
        legs = timed.known(legs)
        empty, loaded, handling = timed.parts(legs)
        size = np.mean(empty**2 + (loaded + handling) ** 2)
        rounding = self.missions.tick**2 / 6
        variance = self.keys["travel"].pop("cv", 0) ** 2 + (timed.scatter(legs) - explained - rounding) / size
        if variance > _LEAST_CV**2:
            self.keys["travel"]["cv"] = float(variance**0.5)

    def _set_trips(self, timed: Timed, names: tuple[str, ...]) -> None:
        rows = zip(names, timed.loaded.tolist(), strict=True)
        times = {a: {b: time for b, time in zip(names, row, strict=True) if a != b and time < np.inf} for a, row in rows}
        self.keys["travel"] = {"times": times, "handling_time": timed.handling}

    def _fit_speeds(self, legs: Legs, plant: Scenario, weights: Floats | None = None) -> tuple[Timed, bool]:
        """One round. Returns its times, and whether another would change them."""
        travel, keys = travel_of(plant), self.keys["travel"]
        timed, speed = timed_by(plant, self.missions.places), keys.get("speed", 1)
        is_table = plant.floor_plan is None
        alike = timed._replace(empty=timed.empty * keys.pop("empty_speed", speed) / speed)
        if is_table and travel.times:
            stretch = fitted_stretch(alike.known(legs), alike, weights, may_start=False, has_speeds=False)
            self._set_trips(Timed(timed.empty, travel.trips.all_pairs[0] * stretch.loaded, stretch.handling), travel.trips.names)
            return stretch.on(alike), False
        stretch = fitted_stretch(alike.known(legs), alike, weights, may_start=is_table and not travel.acceleration, has_speeds=True)
        most = self._in_plant_units(plant.floor_plan.top_speed) if plant.floor_plan else np.inf
        keys |= {"speed": min(speed / stretch.loaded, most), "handling_time": stretch.handling}
        if (empty_speed := min(speed / stretch.empty, most)) != keys["speed"]:
            keys["empty_speed"] = empty_speed
        if stretch.start:
            keys["acceleration"] = keys["speed"] / stretch.start
        is_linear = is_table and not travel.acceleration
        return stretch.on(alike), not is_linear and abs(keys["speed"] / speed - 1) > _SETTLED

    def _in_plant_units(self, metres_per_second: float) -> float:
        metres = units.metres_in((self.fleet.travel or {}).get("distance_unit", "m")) or 1
        return metres_per_second * 3600 / self.missions.hour / metres

    def _fit_from_a_crawl(self, legs: Legs) -> Timed:
        self.keys["travel"] = {"speed": self._in_plant_units(_CRAWL), "handling_time": 0}
        for _ in range(_MOST_ROUNDS):
            timed, goes_on = self._fit_speeds(legs, self.plant())
            if not goes_on:
                break
        return timed

    def fit_times(self) -> Timed:
        """On empty aisles, and with what idle AGVs do."""
        if self.fleet.travel is None:
            timed = fitted_trips(legs := self._legs(self.missions), len(self.missions.places))
            self._set_trips(timed, self.missions.places)
        else:
            legs = Legs.of(self.missions, starts_at_once(self.missions))
            if np.count_nonzero(legs.empty) < _ENOUGH_LEGS:
                legs = self._legs(self.missions)
            self.resting = resting_of(self.missions, self._fit_from_a_crawl(legs))
            if len((more := self._legs(self.missions)).times) >= _ENOUGH_LEGS:
                legs = more
            timed = self._fit_from_a_crawl(legs)
        self._set_spread(timed, legs, 0.0)
        return timed

    def fit_controller(self, timed: Timed) -> None:
        network = self.plant().network
        urgencies = np.array(urgencies_of([flow.priority for flow in network.flows]))
        self.rule = rule_of(self.missions, timed.empty, urgencies)
        if self.rule.policy == "first-idle" and self.resting.home != NONE:  # all idle AGVs are as near
            self.rule = self.rule._replace(policy="fifo")
        self.keys["policy"] = self.rule.policy
        if "idle" in self.fleet.given or self.resting.moves is None:
            return
        if network.floor and not self.resting.moves:
            self.keys["idle"] = STAY
        elif network.floor and network.floor.parking:
            self.keys["idle"] = PARK
        elif self.resting.home != NONE:
            self.keys["idle"] = self.missions.places[self.resting.home]

    def _fit_topping_up(self, battery: Record, stretch: Missions) -> None:
        """The least at which charges keep orders waiting no more often than in the log."""
        options, measured = self.fleet.reading.options.keys_of("battery"), share_in_the_way(stretch)
        for below in _TOPPING_UP:
            self.keys["battery"] = topping_up(battery, below) | options
            runs = replays(self.plant(), stretch.orders, _LOADS)
            if np.mean([share_in_the_way(run) for run in runs if run.is_delivered.any()] or 0) <= measured + _NEARLY:
                return

    def fit_battery(self, stretch: Missions) -> None:
        """Where the trips do not know the chargers' place, they stand where the first load starts."""
        given, name = self.fleet.given.get("battery", {}), charger_of(self.missions)
        self.keys["battery"] = where = {"runtime": 1, "charge_time": 1}
        network = self.plant().network
        if name := given.get("place", name):
            with suppress(InputError):
                network = self.fleet.trial(self.keys | {"battery": where | {"place": name}}).network
                where["place"] = name
        assert network.battery
        drives = dict(zip(network.places, network.empty_times[:, network.battery.place].tolist(), strict=True))
        known = np.array([drives.get(place, np.inf) for place in self.missions.places])
        if battery := fitted_battery(self.missions, np.where(known < np.inf, known, np.nan)):
            self._fit_topping_up(given | where | battery, stretch)
        elif "runtime" in given:
            self.keys["battery"] = given
        else:
            del self.keys["battery"]

    def take_out_traffic(self, stretch: Missions) -> None:
        """The log's drives met other AGVs, and so will the simulated ones. That must not count twice."""
        legs = self._legs(self.missions)
        self.keys["travel"].pop("cv", None)
        for _ in range(_ROUNDS_WITH_TRAFFIC):
            plant = self.plant()
            runs, timed = replays(plant, stretch.orders, _LOADS), timed_by(plant, self.missions.places)
            if not self.missions.has_loading:
                runs = [replace(run, loading=run.loading * np.nan) for run in runs]
            replayed = Legs.joined([self._legs(run) for run in runs if run.is_delivered.any()] or [legs.only(legs.times < 0)])
            if len(replayed.times) < _ENOUGH_LEGS:  # they lock at once
                return
            free, weights = without_traffic(timed.known(legs), replayed := timed.known(replayed), timed)
            explained = timed.scatter(without_traffic(replayed, replayed, timed)[0])
            self._set_spread(self._fit_speeds(free, plant, weights)[0], free, explained)

    def fit_lost_time(self, stretch: Missions) -> None:
        """The last factor: all else that keeps loads waiting, such as faults, delays and a controller's slowness."""
        plant = self.plant()

        @cache
        def lateness(availability: float) -> float:
            wait, lead_time = Agreement.of(replace(plant, availability=availability), stretch, _LOADS).errors
            return min(wait / WAIT_TOLERANCE + lead_time / LEAD_TOLERANCE, 10)

        availability = 1.0
        while lateness(availability) < 0 and availability > _LEAST_AVAILABILITY:
            availability = round(availability - 0.1, 1)
        if availability < 1 and lateness(availability) >= 0:
            availability = brentq(lateness, availability, round(availability + 0.1, 1), xtol=0.002)
        if (availability := round(availability, 3)) < 1:
            self.keys["availability"] = availability


def _busiest_stretch(missions: Missions) -> Missions:
    ready = missions.orders.ready
    if len(ready) <= _LOADS:
        return missions
    first = int(np.argmin(ready[_LOADS:] - ready[:-_LOADS]))
    return missions.only((missions.ready >= ready[first]) & (missions.ready < ready[first + _LOADS]))


def fitted(fleet: RunningFleet, missions: Missions) -> Fit:
    fit = Fit(fleet, missions, {"agvs": fleet.given.get("agvs") or fleet_size(missions)})
    fit.fit_controller(fit.fit_times())
    fit.fit_battery(stretch := _busiest_stretch(missions))
    if fit.plant().network.floor:
        fit.take_out_traffic(stretch)
    fit.fit_lost_time(stretch)
    fit.keys = rounded(fit.keys)
    return fit
