"""How loads enter the plant, begin to wait for an AGV, and leave."""

from lpagv.policies.routines.surveying import has_unpromised_room, list_with_loads, would_lock
from lpagv.records import NONE
from lpagv.simulation.events import draws
from lpagv.simulation.state import pools, tracing
from lpagv.simulation.state.agenda import set_key
from lpagv.simulation.state.pools import join_line
from lpagv.simulation.state.records import LOADS, WHOLE, LoadSource, Place, Plant, board_of
from lpagv.simulation.state.totals import changing_flow, changing_place

_ROUTE_DRAWS = -2  # a count that no time uses, to turn the key of a gap into that of a load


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


def new_load(plant: Plant) -> int:
    load = pools.take(plant, LOADS, plant.loads)
    plant.loads[load].step = NONE
    plant.loads[load].entered = plant.status[0].now
    return load


def leave_plant(plant: Plant, load: int) -> None:
    step = plant.loads[load].step
    if step != NONE:
        product = plant.products[plant.steps[step].product]
        product.made += 1
        product.flow_time += plant.status[0].now - plant.loads[load].entered
    pools.give_back(plant, LOADS, plant.loads, load)


def mark_ready(plant: Plant, f: int, load: int) -> None:
    """The load is ready for this flow, and gets its number."""
    status, flow = plant.status[0], plant.flows[f]
    status.loads += 1
    plant.loads[load].number = status.loads
    plant.loads[load].ready = status.now
    plant.loads[load].due = flow.due
    if status.period:
        plant.loads[load].period = int(status.now / status.period) % len(plant.periods)
    tracing.note(plant, tracing.READY, flow.origin, flow.destination, status.loads)


def wait_for_agv(plant: Plant, f: int, load: int) -> None:
    mark_ready(plant, f, load)
    flow = changing_flow(plant, f)
    if not flow.waiting:
        flow.oldest_ready = plant.status[0].now
        list_with_loads(board_of(plant), f)
    if flow.first_unbooked == NONE:
        flow.first_unbooked, flow.unbooked_ready = load, plant.status[0].now
    flow.waiting += 1
    plant.places[flow.origin].waiting += 1
    join_line(plant, flow, load)


def wait_for_machine(plant: Plant, place: Place, load: int) -> None:
    """The place must come from `changing_place`."""
    place.stock += 1
    join_line(plant, place, load)


def _admit(plant: Plant, source: LoadSource, f: int) -> bool:
    """Count what the source offers, to that flow or with NONE to its station, and say whether it finds room."""
    if f != NONE:
        flow = plant.flows[f]
        flow.offered += 1
        if flow.waiting < flow.queue:
            return True
        flow.lost += 1
        tracing.note(plant, tracing.LOST, flow.origin, flow.destination, NONE)
        return False
    place = plant.places[source.place]
    place.offered += 1
    if has_unpromised_room(place) and not would_lock(board_of(plant), NONE, source.place):
        return True
    place.lost += 1
    tracing.note(plant, tracing.LOST, source.place, NONE, NONE)
    return False


def source_event(plant: Plant, s: int) -> int:
    """A load appears, or a part comes to a station. Returns the place where a machine may now start, or NONE."""
    status, source = plant.status[0], plant.sources[s]
    f, order = source.flow, source.order
    await_arrival(plant, s)
    if not _admit(plant, source, f):
        return NONE
    status.decision_due = True
    load = new_load(plant)
    plant.loads[load].step = source.step
    if source.step != NONE:
        gap_key = draws.key_for(status.seed, draws.GAP, source.stream, source.count)
        plant.loads[load].key = draws.hashed(gap_key, _ROUTE_DRAWS)
    if f != NONE:
        wait_for_agv(plant, f, load)
        if order != NONE:
            plant.loads[load].period = plant.log[order].period
            plant.loads[load].due = plant.log[order].due
        return NONE
    wait_for_machine(plant, changing_place(plant, source.place), load)
    return source.place
