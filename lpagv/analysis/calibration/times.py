"""The keys of [travel] with which a plant's trips take as long as those of a log."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpagv.analysis.calibration.controller import Resting, resting_of
from lpagv.analysis.calibration.legs import Legs, Timed, starts_at_once
from lpagv.analysis.calibration.speeds import fitted_stretch, timed_by, without_traffic
from lpagv.analysis.calibration.trips import fitted_trips
from lpagv.arrays import Floats
from lpagv.plant import units
from lpagv.plant.missions import Missions
from lpagv.plant.scenario import Scenario, travel_of
from lpagv.readers.keys import Record
from lpagv.readers.running_fleet import RunningFleet
from lpagv.simulation.replaying import replays

_CRAWL = 0.1  # m/s. The fit rises from a speed below a plan's limits, since above them speed changes nothing
_MOST_ROUNDS, _SETTLED = 8, 0.003  # of the speed, where a drive is more than its length over that
_ROUNDS_WITH_TRAFFIC = 3
_ENOUGH_LEGS = 50
_LEAST_CV = 0.02


class Times(NamedTuple):
    travel: Record
    timed: Timed
    resting: Resting
    availability: float  # what the delays that the fit passes over leave of the AGVs' time


def _legs(missions: Missions, resting: Resting) -> Legs:
    """Those after a rest count where it is known where the AGV spent it."""
    rested = resting.home if resting.moves else missions.starts
    return Legs.of(missions, np.where(missions.rests > missions.moment, rested, missions.starts))


def _as_table(names: tuple[str, ...], times: Floats, handling: float) -> Record:
    rows = {a: zip(names, row, strict=True) for a, row in zip(names, times.tolist(), strict=True)}
    table = {a: {b: time for b, time in row if a != b and time < np.inf} for a, row in rows.items()}
    return {"times": table, "handling_time": handling}


@dataclass(frozen=True)
class TimeFitter:
    fleet: RunningFleet
    missions: Missions

    def _speed(self, metres_per_second: float) -> float:
        """In the plant's units."""
        metres = units.metres_in((self.fleet.travel or {}).get("distance_unit", "m")) or 1
        return metres_per_second * units.SECONDS["h"] / self.missions.hour / metres

    def _refitted(
        self, plant: Scenario, keys: Record, legs: Legs, weights: Floats | None = None
    ) -> tuple[Record, Timed]:
        """One round, from the plant that has these keys."""
        travel, plan = travel_of(plant), plant.floor_plan
        speed: float = keys["speed"]
        timed = timed_by(plant, self.missions.places)
        at_one_speed = timed.empty * keys.get("empty_speed", speed) / speed
        timed = timed._replace(empty=at_one_speed)
        has_speed = bool(plan or travel.distances)
        may_start = has_speed and not (plan or travel.acceleration)
        stretch = fitted_stretch(timed.known(legs), timed, weights, may_start=may_start, has_speeds=has_speed)
        if not has_speed:
            table = travel.trips.all_pairs[0] * stretch.loaded
            return _as_table(travel.trips.names, table, stretch.handling), stretch.on(timed)
        most = self._speed(plan.top_speed) if plan else np.inf
        loaded, empty = (min(speed / factor, most) for factor in (stretch.loaded, stretch.empty))
        keys = {"speed": loaded, "handling_time": stretch.handling}
        if empty != loaded:
            keys["empty_speed"] = empty
        if stretch.start:
            keys["acceleration"] = loaded / stretch.start
        return keys, stretch.on(timed)

    def _on_empty_aisles(self, legs: Legs) -> tuple[Record, Timed, Scenario]:
        keys = {"speed": self._speed(_CRAWL), "handling_time": 0.0}
        for _ in range(_MOST_ROUNDS):
            plant, before = self.fleet.trial({"agvs": 1, "travel": keys}), keys["speed"]
            keys, timed = self._refitted(plant, keys, legs)
            is_linear = not (plant.floor_plan or travel_of(plant).acceleration)
            if is_linear or "speed" not in keys or abs(keys["speed"] / before - 1) < _SETTLED:
                break
        return keys, timed, plant

    def _spread(self, timed: Timed, legs: Legs, *, cv: float = 0.0, explained: float = 0.0) -> Record:
        """The key cv, if times vary. `explained` is the scatter of a plant that has that `cv`."""
        empty, loaded, handling = timed.parts(legs := timed.known(legs))
        by_rounding = self.missions.tick**2 / 6  # of both ends of a leg
        unexplained = timed.scatter(legs) - explained - by_rounding
        variance = cv**2 + unexplained / np.mean(empty**2 + (loaded + handling) ** 2)
        return {"cv": float(variance**0.5)} if variance > _LEAST_CV**2 else {}

    def times(self) -> Times:
        """With traffic on a floor plan, they are still to be freed of that."""
        missions = self.missions
        legs, sure = _legs(missions, Resting(None)), Legs.of(missions, starts_at_once(missions))
        has_sure = np.count_nonzero(sure.empty) >= _ENOUGH_LEGS
        if self.fleet.travel is None:  # the trips stand for drives from wherever idle AGVs go
            timed = fitted_trips(legs, len(missions.places))
            between = fitted_trips(sure, len(missions.places)) if has_sure else timed
            resting = resting_of(missions, between, may_name_home=False)
            keys = _as_table(missions.places, timed.loaded, timed.handling)
        else:
            _, timed, plant = self._on_empty_aisles(sure if has_sure else legs)
            floor = plant.network.floor
            resting = resting_of(missions, timed, may_name_home=not (floor and floor.parking))
            if len(_legs(missions, resting).times) >= _ENOUGH_LEGS:
                legs = _legs(missions, resting)
            keys, timed, _ = self._on_empty_aisles(legs)
        legs = timed.known(legs.only(legs.times < missions.longest))
        availability = min(float(timed.of(legs).sum() / legs.times.sum()), 1.0)
        return Times(keys | self._spread(timed, legs), timed, resting, availability)

    def without_traffic(self, keys: Record, resting: Resting, stretch: Missions) -> Record:
        """The log's drives met other AGVs, and so will the simulated ones. That must not count twice.

        `keys` are those of the whole plant, and `stretch` is the part of the log to replay.
        """
        legs, travel = _legs(self.missions, resting), {k: v for k, v in keys["travel"].items() if k != "cv"}
        for _ in range(_ROUNDS_WITH_TRAFFIC):
            plant = self.fleet.trial(keys | {"travel": travel})
            runs = [run for run in replays(plant, stretch.orders) if run.is_done.sum() >= _ENOUGH_LEGS]
            if not runs:  # its AGVs lock at once
                break
            if not self.missions.has_loading:
                runs = [replace(run, loading=run.loading * np.nan) for run in runs]
            timed = timed_by(plant, self.missions.places)
            replayed = timed.known(Legs.joined([_legs(run, resting) for run in runs]))
            free, weights = without_traffic(timed.known(legs), replayed, timed)
            explained = timed.scatter(without_traffic(replayed, replayed, timed)[0])
            speeds, timed = self._refitted(plant, travel, free, weights)
            travel = speeds | self._spread(timed, free, cv=travel.get("cv", 0), explained=explained)
        return travel
