"""When the next load comes from outside: after a random gap, on the clock of the day, or as the log says."""

from lpagv.records import NONE
from lpagv.simulation.events import draws
from lpagv.simulation.state.agenda import set_key
from lpagv.simulation.state.records import WHOLE, LoadSource, Plant


def _gap(plant: Plant, source: LoadSource) -> float:
    """A source's first gap is cut at random, so that takts do not all beat together."""
    key = draws.key_for(plant.status[0].seed, draws.GAP, source.stream, source.count)
    gap = draws.draw(plant, source.gap_time, key, WHOLE)
    if source.count == 0 and plant.times[source.gap_time].cv != 1:
        gap *= draws.uniform(key, 0)
    return gap


def _end_over_the_day(plant: Plant, gap: float) -> float:
    """When a gap that begins now ends, on a clock that runs at each period's pace. In a whole day it gains nothing."""
    status = plant.status[0]
    day = status.period * len(plant.periods)
    whole_days = gap // day * day
    time, gap = status.now + whole_days, gap - whole_days
    number = int(time / status.period)
    while True:
        pace, end = plant.periods[number % len(plant.periods)].pace, (number + 1) * status.period
        if gap < (end - time) * pace:
            return time + gap / pace
        gap = max(gap - (end - time) * pace, 0.0)
        time, number = end, number + 1


def _next_of_the_log(plant: Plant, source: LoadSource) -> float:
    """Move on to the next order, and return its time. After the last, the log begins again."""
    status = plant.status[0]
    if source.count:
        source.order += 1
    if source.order == len(plant.log):
        source.order = 0
        source.replay_began += status.span
    source.flow = plant.log[source.order].flow
    return max(source.replay_began + plant.log[source.order].time, status.now)


def await_arrival(plant: Plant, s: int) -> None:
    """Put a source's next event on the agenda."""
    status, source = plant.status[0], plant.sources[s]
    if source.order != NONE:
        time = _next_of_the_log(plant, source)
    elif status.period:
        time = _end_over_the_day(plant, _gap(plant, source))
    else:
        time = status.now + _gap(plant, source)
    source.count += 1
    set_key(plant.agenda, status.first_source + s, time)
