"""What a log shows of its controller: its AGVs, which order and which AGV it picks, and where idle ones go."""

from typing import NamedTuple

import numpy as np

from lpagv.analysis.calibration.legs import Timed
from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant.missions import Missions
from lpagv.records import NONE

_ENOUGH, _MANY = 20, 100  # cases: to tell anything from, and to tell a share
_MOST_CASES = 10_000  # of a long log, spread over it
_SELDOM = 0.25  # of its fair share
_MOSTLY = 0.65  # of the orders
_AS_NEAR = 1.05  # fitted drives are not exact
_REST = 0.25  # of a usual mission. In that time an idle AGV gets well away
_BETTER, _SLACK = 1.5, 0.1  # another start must explain the drives that much better, plus that share of one


class Resting(NamedTuple):
    """What idle AGVs do."""

    moves: bool | None  # they leave the place where they unloaded. None where the log does not tell
    home: int = NONE  # the place that they then go to, if it is one of the log's


class RuleFit(NamedTuple):
    policy: str
    choices: int  # orders that were given while loads waited at several places
    shares: dict[str, float | None]  # of those: that went to the oldest load, and to the nearest
    is_shown: bool  # or else the log leaves it open, and fifo is the safe side


def _some(cases: Flags) -> Ints:
    numbers = np.flatnonzero(cases)
    return numbers[:: len(numbers) // _MOST_CASES + 1]


def _beats(one: Flags, other: Flags) -> bool:
    """Whether it clearly explains more of the cases that tell the two apart. A rule that is followed seldom fails."""
    wins, losses = int((one & ~other).sum()), int((other & ~one).sum())
    return wins >= 2 * losses + 3


def fleet_size(missions: Missions) -> int:
    """An AGV is in service from its first mission to its last, so one that replaces another does not count twice.

    While orders wait, all AGVs in service are at work. So those moments tell most, if there are any. A vehicle that
    seldom works, even then, such as a name for work by hand, is none of the fleet.
    """
    done = missions.only(missions.by_agv)
    firsts = np.flatnonzero(np.diff(done.agvs, prepend=NONE))
    begins, ends = done.assigned[firsts], np.maximum.reduceat(done.finished, firsts)
    waited = (done.assigned - done.ready > 2 * missions.moment) & (done.rests <= missions.moment)
    helped, chances = np.add.reduceat(waited, firsts, dtype=int), np.sort(done.assigned[waited])
    fair_share = (np.searchsorted(chances, ends) - np.searchsorted(chances, begins)) / len(firsts)
    paces = np.diff(firsts, append=len(done)) / (ends - begins + missions.usual)
    counts = (fair_share < _ENOUGH) | (helped > _SELDOM * fair_share) | (paces > _SELDOM * np.median(paces))
    begun = np.searchsorted(np.sort(begins[counts]), done.assigned, "right")
    in_service = begun - np.searchsorted(np.sort(ends[counts]), done.assigned)
    if waited.sum() < _ENOUGH:
        return int(in_service.max())
    return int(np.quantile(in_service[waited], 0.75, method="higher"))


def _oldest_waiting(orders: Missions, moments: Floats) -> Floats:
    """Per moment: when the oldest of these was ready that had no AGV just after it. Infinite where there is none."""
    by_turn = np.argsort(orders.assigned)
    from_there_on = np.append(np.minimum.accumulate(orders.ready[by_turn][::-1])[::-1], np.inf)
    oldest = from_there_on[np.searchsorted(orders.assigned[by_turn], moments, "right")]
    return np.where(oldest < moments, oldest, np.inf)


def _orders_picked(missions: Missions, drives: Floats, urgencies: Ints) -> tuple[Flags, Flags]:
    """Per order that was given while as urgent ones waited elsewhere: whether it was the oldest, and the nearest."""
    cases = _some(missions.is_delivered & (missions.starts != NONE) & (missions.rests <= missions.moment))
    given, starts, orders = missions.only(cases), missions.starts[cases], missions.only(missions.is_delivered)
    oldest, nearest = np.full((2, len(cases)), np.inf)
    queues = urgencies[orders.flows] * len(drives) + orders.origins
    by_queue = np.argsort(queues, kind="stable")
    for queue in np.split(by_queue, np.flatnonzero(np.diff(queues[by_queue])) + 1):
        urgency, place = divmod(queues[queue[0]], len(drives))
        ready = _oldest_waiting(orders.only(queue), given.assigned)
        is_rival = np.isfinite(ready) & (given.origins != place) & (urgencies[given.flows] == urgency)
        oldest = np.where(is_rival, np.minimum(oldest, ready), oldest)
        nearest = np.where(is_rival, np.fmin(nearest, drives[starts, place]), nearest)
    had_choice, drive = np.isfinite(nearest), drives[starts, given.origins]
    return (given.ready <= oldest)[had_choice], (drive <= _AS_NEAR * nearest)[had_choice]


def _agvs_picked(missions: Missions, drives: Floats) -> tuple[Flags, Flags]:
    """Per order that found several AGVs idle: whether it got the first of them, and the nearest."""
    cases = _some(missions.is_delivered & (missions.starts != NONE) & (missions.rests > missions.moment))
    given, done = missions.only(cases), missions.only(missions.by_agv)
    first, nearest = np.full((2, len(cases)), np.inf)
    for its in np.split(np.arange(len(done)), np.flatnonzero(np.diff(done.agvs)) + 1):
        last = its[(np.searchsorted(done.assigned[its], given.assigned, "right") - 1).clip(min=0)]
        is_idle = (done.finished[last] < given.assigned - missions.moment) & (last < its[-1])
        is_idle &= done.destinations[last] != NONE
        first = np.where(is_idle, np.minimum(first, done.agvs[last]), first)
        nearest = np.where(is_idle, np.fmin(nearest, drives[done.destinations[last], given.origins]), nearest)
    had_choice, drive = np.isfinite(nearest), drives[missions.starts[cases], given.origins]
    return (given.agvs < first)[had_choice], (drive <= _AS_NEAR * nearest)[had_choice]


def _ignores_the_way(missions: Missions, drives: Floats, resting: Resting) -> bool:
    """Whether an order takes an idle AGV with no regard to how near it is. Of our rules, only first-idle does."""
    if resting.home != NONE:  # all are as near
        return False
    first, nearest = _agvs_picked(missions, drives)
    is_seen = resting.moves is False and len(nearest) >= _MANY
    return _beats(first, nearest) or bool(is_seen and nearest.mean() < _MOSTLY)


def rule_of(missions: Missions, drives: Floats, urgencies: Ints, resting: Resting) -> RuleFit:
    """`urgencies` are per flow."""
    oldest, nearest = _orders_picked(missions, drives, urgencies)
    shares = {"fifo": oldest, "nearest": nearest}
    policy = "nearest" if _beats(nearest, oldest) else "fifo"
    if policy == "fifo" and _ignores_the_way(missions, drives, resting):
        policy = "first-idle"
    return RuleFit(
        policy,
        len(oldest),
        {name: float(picked.mean()) if len(picked) else None for name, picked in shares.items()},
        is_shown=policy != "fifo" or _beats(oldest, nearest),
    )


def _error(misses: Floats) -> Floats:
    """That most of them stay within, along the last axis. Some meet traffic."""
    return np.asarray(np.quantile(np.abs(misses), 0.7, axis=-1))


def resting_of(missions: Missions, timed: Timed, *, may_name_home: bool) -> Resting:
    """After a rest, the drive to a load takes as long as it does from where the AGV spent that rest."""
    carrying = timed.loaded[missions.origins, missions.destinations] + timed.handling
    loading = np.where(np.isfinite(missions.loading), missions.loading, missions.finished - carrying)
    fetching = loading - missions.assigned
    expected = timed.empty[missions.starts, missions.origins]
    is_known = missions.is_delivered & (missions.starts != NONE) & np.isfinite(expected)
    rested = _some(is_known & (missions.rests > _REST * missions.usual))
    if len(rested) < _ENOUGH:
        return Resting(None)
    staying = _error(fetching[rested] - expected[rested])
    from_homes = _error(fetching[rested] - timed.empty[:, missions.origins[rested]])
    home = int(np.nanargmin(from_homes))
    # How far off such a guess is where the start is sure.
    noise = (fetching - expected)[is_known & (missions.rests <= missions.moment)]
    if len(noise) < _MANY and missions.has_loading:
        noise = (missions.finished - missions.loading - carrying)[is_known & np.isfinite(missions.loading)]
    slack = _SLACK * np.nanmean(timed.empty)
    if _BETTER * from_homes[home] + slack < staying:
        return Resting(True, home if may_name_home else NONE)
    return Resting(bool(2 * _error(noise) + slack < staying) if len(noise) >= _ENOUGH else None)
