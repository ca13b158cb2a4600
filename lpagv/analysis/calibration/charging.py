"""A battery that makes the AGVs charge as often and as long as their log says."""

from contextlib import suppress

import numpy as np

from lpagv.analysis.calibration.speeds import timed_by
from lpagv.arrays import Floats
from lpagv.errors import InputError
from lpagv.plant.missions import CHARGING, Missions
from lpagv.readers.keys import Record
from lpagv.readers.running_fleet import RunningFleet
from lpagv.records import NONE
from lpagv.simulation.replaying import replays

_ENOUGH = 3  # charges that follow another of the same AGV
_LONGEST = 4  # times the median. An AGV that stays longer, as over a night, is full and only stands there
_SOME = 0.2  # of the charges. Fewer may end by chance just as an order comes
_TOPPING_UP, _NEARLY = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 0.8, 0.9, 0.95), 0.01
_TOO_OFTEN, _TO_COUNT = 1.1, 10  # times the charges of the log, where it has that many


def _charger_of(missions: Missions) -> str | None:
    """Where most of them end."""
    ends = missions.destinations[(missions.kinds == CHARGING) & (missions.destinations != NONE)]
    return missions.places[np.bincount(ends).argmax()] if len(ends) else None


def _share_in_the_way(missions: Missions) -> float:
    """Of the charges: those that began although an order was left waiting for an AGV."""
    orders, moments = missions.only(missions.is_delivered), missions.assigned[missions.kinds == CHARGING]
    if not len(orders):
        return 0.0
    come = np.searchsorted(np.sort(orders.ready), moments - missions.moment)
    served = np.searchsorted(np.sort(orders.assigned), moments + missions.moment)
    return int((come > served).sum()) / max(len(moments), 1)


def _topping_up(battery: Record, below: float, size: float) -> Record:
    """The same charges, if they begin at that level when no order waits. The battery is that much larger."""
    larger = {key: size * battery[key] / (1 - below) for key in ("runtime", "charge_time")}
    return battery | larger | {"top_up_below": below}


def _most_at_once(begins: Floats, ends: Floats) -> int:
    begins, ends = np.sort(begins), np.sort(ends)
    return int((np.arange(1, len(begins) + 1) - np.searchsorted(ends, begins, "right")).max(initial=1))


def _fitted_battery(missions: Missions, drives: Floats) -> Record | None:
    """`drives` are from each of the log's places to the chargers. None where the log has too few charges."""
    order = missions.by_agv
    done, starts = missions.only(order), missions.starts[order]
    times, charges = done.finished - done.assigned, np.flatnonzero(done.kinds == CHARGING)
    follows = np.diff(done.agvs[charges]) == 0
    if follows.sum() < _ENOUGH:
        return None
    driving = np.nan_to_num(np.where(starts == NONE, np.nanmean(drives), drives[starts]))[charges]
    driving = np.minimum(driving, times[charges] / 2)
    plugged = times[charges] - driving
    worked = np.where(done.kinds == CHARGING, 0, times.clip(max=missions.longest)).cumsum()
    used = (np.diff(worked[charges]) + driving[1:])[follows]
    per_work = plugged.clip(max=_LONGEST * np.median(plugged))[1:][follows].sum() / used.sum()
    # The safe side: an AGV charges when it must, whoever waits, and goes on until it is full.
    battery = {"runtime": used.mean(), "top_up_below": 0.0, "resume_above": 1.0}
    following = np.minimum(charges + 1, len(done) - 1)
    is_called_off = np.abs(done.ready[following] - done.finished[charges]) <= missions.moment
    if (is_called_off & (done.kinds[following] != CHARGING)).mean() > _SOME:
        del battery["resume_above"]
    return battery | {
        "charge_time": per_work * battery["runtime"],
        "chargers": _most_at_once(done.finished[charges] - plugged, done.finished[charges]),
    }


def _chargers(fleet: RunningFleet, keys: Record, missions: Missions) -> tuple[Record, Floats]:
    """Their key place, and the drive there from each of the log's places. The trips may not know where they are."""

    def standing_at(place: Record) -> tuple[Record, Floats]:
        plant = fleet.trial(keys | {"battery": {"runtime": 1, "charge_time": 1} | place})
        assert plant.network.battery
        chargers = plant.network.places[plant.network.battery.place]
        return place, timed_by(plant, (*missions.places, chargers)).empty[:-1, -1]

    if name := fleet.given.get("battery", {}).get("place") or _charger_of(missions):
        with suppress(InputError):
            return standing_at({"place": name})
    return standing_at({})


def battery_keys(fleet: RunningFleet, keys: Record, missions: Missions, stretch: Missions) -> Record:
    """The key battery, if the log shows one. `stretch` is the part of it to replay.

    Its AGVs top up as little as it takes for their charges to keep orders waiting no more often than in the log.
    """
    if not (missions.kinds == CHARGING).any():
        return {}
    place, drives = _chargers(fleet, keys, missions)
    if not (forced := _fitted_battery(missions, drives)):
        return {}
    options, measured = fleet.reading.options.keys_of("battery"), _share_in_the_way(stretch)
    charges, level, size = int((stretch.kinds == CHARGING).sum()), 0, 1.0
    for _ in range(2 * len(_TOPPING_UP)):
        battery = {"battery": _topping_up(forced, _TOPPING_UP[level], size) | place | options}
        runs = replays(fleet.trial(keys | battery), stretch.orders)
        more_often = np.mean([np.count_nonzero(run.kinds == CHARGING) for run in runs]) / max(charges, 1)
        is_in_the_way = np.mean([_share_in_the_way(run) for run in runs]) > measured + _NEARLY
        if more_often > _TOO_OFTEN and charges >= _TO_COUNT:  # one that is called off early soon comes back
            size *= float(more_often)
        elif is_in_the_way and level + 1 < len(_TOPPING_UP):
            level += 1
        else:
            break
    return battery
