"""What a log shows that no scenario can hold. A model may match today in spite of it, and be wrong at more demand."""

from typing import NamedTuple

import numpy as np

from lpagv.analysis.calibration.legs import Legs, Timed, are_usual, starts_at_once
from lpagv.arrays import Floats, Ints
from lpagv.plant.missions import Missions

_ENOUGH, _MANY = 20, 100  # cases
_CROWDED = 0.9  # of the missions begin with at most so many AGVs at work
_FEW = 0.7  # of the fleet. A log need not have all that its AGVs do
_SLOWER = 1.05  # less may be chance


class Unmodelled(NamedTuple):
    delay: float | None  # until an order gets an AGV that is free, in the median
    crowding: float | None  # how many times as long trips take when most AGVs work, as on the whole
    short_hours: dict[int, int]  # of the day: how few AGVs work while orders wait


def _at_work(missions: Missions, moments: Floats) -> Ints:
    """Charging counts too."""
    begins, ends = (np.sort(times[missions.is_done]) for times in (missions.assigned, missions.finished))
    return np.searchsorted(begins - missions.moment, moments) - np.searchsorted(ends, moments)


def _crowding(missions: Missions, timed: Timed) -> float | None:
    at_work, stretches = _at_work(missions, missions.assigned), []
    for chosen in (at_work >= np.quantile(at_work[missions.is_delivered], _CROWDED), missions.is_delivered):
        legs = timed.known(Legs.of(missions.only(chosen), starts_at_once(missions)[chosen]))
        if len(legs.times) < _MANY:
            return None
        legs = legs.only(are_usual(legs.times, timed.of(legs)) & (legs.loaded > 0))
        stretches.append(legs.times.sum() / timed.of(legs).sum())
    crowding = float(stretches[0] / stretches[1])
    return crowding if crowding > _SLOWER else None


def _short_hours(missions: Missions, agvs: int, delay: float) -> dict[int, int]:
    waiting = missions.only(
        missions.is_delivered & (missions.assigned - missions.ready > delay + 2 * missions.moment)
    )
    moments = (waiting.ready + delay + waiting.assigned) / 2
    at_work, hours = _at_work(missions, moments), (moments // missions.hour).astype(int) % 24
    usual = {
        hour: int(np.median(at_work[hours == hour]))
        for hour in np.flatnonzero(np.bincount(hours) >= _ENOUGH).tolist()
    }
    return {hour: count for hour, count in usual.items() if count < _FEW * agvs}


def unmodelled(missions: Missions, timed: Timed | None, agvs: int) -> Unmodelled:
    """`timed` is None where traffic is simulated."""
    queueing = (missions.assigned - missions.ready)[missions.is_delivered]
    delay = float(np.median(np.fmin(queueing, missions.rests[missions.is_delivered])))
    if is_delayed := delay > 2 * missions.moment:  # it may be longer than AGVs ever rest
        delay = max(delay, float(np.quantile(queueing, 0.05)))
    return Unmodelled(
        delay=delay if is_delayed else None,
        crowding=_crowding(missions, timed) if timed else None,
        short_hours=_short_hours(missions, agvs, delay),
    )
