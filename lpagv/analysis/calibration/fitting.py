"""The keys of a scenario that behaves like the fleet of a log. It sees nothing but the missions that it is given."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from lpagv.analysis.calibration.agreement import LEAD_TOLERANCE, WAIT_TOLERANCE, Agreement
from lpagv.analysis.calibration.charging import charger_of, fitted_battery
from lpagv.analysis.calibration.controller import Resting, RuleFit, fleet_size, resting_of, rule_of
from lpagv.analysis.calibration.legs import Legs, Timed, starts_at_once
from lpagv.analysis.calibration.speeds import fitted_stretch, timed_by, without_traffic
from lpagv.analysis.calibration.trips import fitted_trips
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

    def _legs(self, missions: Missions, *, at_once: bool = False) -> Legs:
        """Where idle AGVs move, only those whose start is sure. Of the others, there may be too few."""
        if at_once or self.resting.moves:
            legs = Legs.of(missions, starts_at_once(missions))
            if np.count_nonzero(legs.empty) >= _ENOUGH_LEGS or (self.resting.moves and missions.has_loading):
                return legs
        starts = missions.starts
        if self.resting.home != NONE:
            starts = np.where(missions.rests > missions.moment, self.resting.home, starts)
        return Legs.of(missions, starts)

    def _set_spread(self, timed: Timed, legs: Legs, explained: float, *, of_drives: bool = False) -> None:
        """`explained` is the scatter of the plant as it is. With traffic, only drives vary, and no handling does."""
        legs = legs.only(np.isfinite(timed.of(legs)))
        empty, loaded, handling = timed.parts(legs)
        size = np.mean(empty**2 + (loaded + handling * (not of_drives)) ** 2)
        rounding = self.missions.tick**2 / 6
        variance = self.keys["travel"].pop("cv", 0) ** 2 + (timed.scatter(legs) - explained - rounding) / size
        if variance > _LEAST_CV**2:
            self.keys["travel"]["cv"] = float(variance**0.5)

    def _set_trips(self, timed: Timed, names: tuple[str, ...]) -> None:
        rows = zip(names, timed.loaded.tolist(), strict=True)
        times = {a: {b: time for b, time in zip(names, row, strict=True) if a != b and time < np.inf} for a, row in rows}
        self.keys["travel"] = {"times": times, "handling_time": timed.handling}

    def _fit_speeds(self, legs: Legs, plant: Scenario) -> tuple[Timed, bool]:
        """One round. Returns its times, and whether another would change them."""
        travel, keys = travel_of(plant), self.keys["travel"]
        timed, speed = timed_by(plant, self.missions.places), keys.get("speed", 1)
        is_table = plant.floor_plan is None
        alike = timed._replace(empty=timed.empty * keys.pop("empty_speed", speed) / speed)
        if is_table and travel.times:
            stretch = fitted_stretch(legs, alike, may_start=False, has_speeds=False)
            self._set_trips(Timed(timed.empty, travel.trips.all_pairs[0] * stretch.loaded, stretch.handling), travel.trips.names)
            return stretch.on(alike), False
        stretch = fitted_stretch(legs, alike, may_start=is_table and not travel.acceleration, has_speeds=True)
        keys |= {"speed": speed / stretch.loaded, "handling_time": stretch.handling}
        if stretch.empty != stretch.loaded:
            keys["empty_speed"] = speed / stretch.empty
        if stretch.start:
            keys["acceleration"] = keys["speed"] / stretch.start
        is_linear = is_table and not travel.acceleration
        return stretch.on(alike), not is_linear and abs(stretch.loaded - 1) > _SETTLED

    def _fit_from_a_crawl(self, legs: Legs) -> Timed:
        assert self.fleet.travel
        metres = units.metres_in(self.fleet.travel.get("distance_unit", "m")) or 1
        self.keys["travel"] = {"speed": _CRAWL * 3600 / self.missions.hour / metres, "handling_time": 0}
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
            self.resting = resting_of(self.missions, self._fit_from_a_crawl(self._legs(self.missions, at_once=True)))
            timed = self._fit_from_a_crawl(legs := self._legs(self.missions))
        self._set_spread(timed, legs, 0.0)
        return timed

    def fit_controller(self, timed: Timed) -> None:
        network = self.plant().network
        urgencies = np.array(urgencies_of([flow.priority for flow in network.flows]))
        self.rule = rule_of(self.missions, timed.empty, urgencies)
        self.keys["policy"] = self.rule.policy
        if "idle" in self.fleet.given or self.resting.moves is None:
            return
        if network.floor and not self.resting.moves:
            self.keys["idle"] = STAY
        elif network.floor and network.floor.parking:
            self.keys["idle"] = PARK
        elif self.resting.home != NONE:
            self.keys["idle"] = self.missions.places[self.resting.home]

    def fit_battery(self) -> None:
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
            self.keys["battery"] = given | where | battery | self.fleet.reading.options.keys_of("battery")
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
            runs, timed = replays(plant, stretch.orders, _LOADS // 2), timed_by(plant, self.missions.places)
            if not self.missions.has_loading:
                runs = [replace(run, loading=run.loading * np.nan) for run in runs]
            replayed = Legs.joined([self._legs(run) for run in runs if run.is_delivered.any()] or [legs.only(legs.times < 0)])
            if len(replayed.times) < _ENOUGH_LEGS:  # they lock at once
                return
            free = without_traffic(legs, replayed, timed)
            explained = timed.scatter(without_traffic(replayed, replayed, timed))
            self._set_spread(self._fit_speeds(free, plant)[0], free, explained, of_drives=True)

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
    fit.fit_battery()
    stretch = _busiest_stretch(missions)
    if fit.plant().network.floor:
        fit.take_out_traffic(stretch)
    fit.fit_lost_time(stretch)
    fit.keys = rounded(fit.keys)
    return fit
