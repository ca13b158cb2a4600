"""What happens in the plant: one function for each kind of event, and one for each kind of order."""

import math

from lpagv.compiled import inner
from lpagv.policies import choosing
from lpagv.policies.board import CARRY, EMPTY, IDLE, LOADED, NONE, Choice
from lpagv.simulation import draws
from lpagv.simulation.batteries import share_chargers
from lpagv.simulation.draws import duration, job_key
from lpagv.simulation.records import (
    BINS,
    BINS_PER_DOUBLING,
    DOWN,
    FAILING,
    WORKING,
    Plant,
    append,
    book_flow,
    changing,
    enter,
    new_part,
)

_MOST_HOP_DELAY = 100  # times the model's time for a trip of no length, which makes the shortest other trip


@inner
def _leave(p: Plant, part: int) -> None:
    clock, own = p.clock[0], p.parts[part]
    if own.step != NONE:
        product = p.products[p.steps[own.step].product]
        product.made += 1
        product.flow_time += clock.now - own.born
    own.next, clock.spare_part = clock.spare_part, part


@inner
def _wait_for_agv(p: Plant, f: int, part: int) -> None:
    flow, now = p.flows[f], p.clock[0].now
    book_flow(flow, now)
    if not flow.waiting:
        flow.oldest = now
    flow.waiting += 1
    p.places[flow.origin].finished += 1
    p.parts[part].ready = now
    append(p.parts, flow, part)


@inner
def _work_on(p: Plant, m: int, fresh: bool) -> None:
    """Run a machine to the end of its job or phase, or until it fails. Only working time wears it."""
    clock, machine = p.clock[0], p.machines[m]
    if fresh:
        time = p.times[machine.time]
        machine.work = duration(time, p.samples, machine.job, time.mean, machine.left)
    span = min(machine.work, machine.life)
    machine.state = FAILING if machine.life < machine.work else WORKING
    machine.work -= span
    machine.life -= span
    enter(p.agenda, m, clock.now + span)


@inner
def start_machines(p: Plant, i: int) -> None:
    """A machine starts only when its part will find a place. Parts are served in order of arrival."""
    clock, place = p.clock[0], p.places[i]
    while place.head != NONE and place.spare_machine != NONE:
        if place.output_buffer and place.started + place.finished >= place.output_buffer:
            return
        m, part = place.spare_machine, p.parts[place.head]
        machine = p.machines[m]
        machine.part, place.head, place.spare_machine = place.head, part.next, machine.next
        if part.step == NONE:
            machine.time, machine.job = place.work, job_key(clock.seed, draws.WORK, i, place.jobs)
        else:
            machine.time, machine.job = p.steps[part.step].work, draws.hashed(part.job, -1 - part.step)
        machine.left = 0 if clock.controller else p.times[machine.time].phases
        place.jobs += 1
        place.started += 1
        _work_on(p, m, True)


@inner
def _finish(p: Plant, m: int) -> None:
    machine = p.machines[m]
    place, step = changing(p.clock[0], p.places, machine.place), p.parts[machine.part].step
    place.stock -= 1
    place.started -= 1
    place.made += 1
    machine.next, place.spare_machine = place.spare_machine, m
    f = place.first_flow if step == NONE else p.steps[step].flow
    if step == NONE and f != NONE:
        luck = draws.uniform(machine.job, 0)
        while f != NONE and luck >= p.flows[f].share:
            luck -= p.flows[f].share
            f = p.flows[f].next_flow
    if f == NONE:
        _leave(p, machine.part)
    else:
        p.flows[f].offered += 1
        _wait_for_agv(p, f, machine.part)


@inner
def _fail(p: Plant, m: int) -> None:
    clock, machine = p.clock[0], p.machines[m]
    place = changing(clock, p.places, machine.place)
    place.down += 1
    machine.state = DOWN
    time, job = p.times[place.repair], job_key(clock.seed, draws.REPAIR, m, machine.failures)
    enter(p.agenda, m, clock.now + duration(time, p.samples, job, time.mean, 0))
    machine.failures += 1


@inner
def renew(p: Plant, m: int) -> None:
    """Draw a machine's working time until its next failure."""
    machine = p.machines[m]
    failure, machine.life = p.places[machine.place].failure, math.inf
    if failure != NONE:
        job = job_key(p.clock[0].seed, draws.FAILURE, m, machine.failures)
        machine.life = duration(p.times[failure], p.samples, job, p.times[failure].mean, 0)


@inner
def machine_event(p: Plant, m: int) -> int:
    """Like the other events and the orders, it returns the station where a machine may now start, if any."""
    machine = p.machines[m]
    if machine.state == FAILING:
        _fail(p, m)
        return NONE
    repaired = machine.state == DOWN
    if repaired:
        changing(p.clock[0], p.places, machine.place).down -= 1
        renew(p, m)
    elif machine.left > 1:
        machine.left -= 1
    else:
        enter(p.agenda, m, math.inf)
        _finish(p, m)
        return int(machine.place)
    _work_on(p, m, not repaired)
    return NONE


@inner
def await_part(p: Plant, s: int) -> None:
    """A stream's first gap is cut at random, so that takts do not all beat together."""
    clock, source = p.clock[0], p.sources[s]
    time, job = p.times[source.gap], job_key(clock.seed, draws.GAP, source.stream, source.count)
    gap = duration(time, p.samples, job, time.mean, 0)
    if source.count == 0 and time.cv != 1:
        gap *= draws.uniform(job, 0)
    source.count += 1
    enter(p.agenda, clock.first_source + s, clock.now + gap)


@inner
def source_event(p: Plant, s: int) -> int:
    """A load appears, or a part arrives at a station. If it is lost, nothing has changed and nothing is decided."""
    clock, source = p.clock[0], p.sources[s]
    await_part(p, s)
    if source.flow != NONE:
        flow = p.flows[source.flow]
        lost = flow.waiting >= flow.queue
        flow.offered += 1
        flow.lost += lost
    else:
        place = p.places[source.place]
        lost = not choosing.room(place) or choosing.would_lock(clock, p.places, p.flows, NONE, source.place)
        place.offered += 1
        place.lost += lost
    if lost:
        return NONE
    part, clock.deciding = new_part(clock, p.parts), 1
    p.parts[part].step = source.step
    p.parts[part].job = draws.hashed(job_key(clock.seed, draws.GAP, source.stream, source.count), -2)
    if source.flow != NONE:
        _wait_for_agv(p, source.flow, part)
        return NONE
    changing(clock, p.places, source.place).stock += 1
    append(p.parts, p.places[source.place], part)
    return int(source.place)


@inner
def _drive_on(p: Plant, a: int) -> None:
    clock, agv = p.clock[0], p.agvs[a]
    span = duration(p.times[agv.time], p.samples, agv.job, agv.mean, agv.left)
    enter(p.agenda, clock.first_agv + a, clock.now + span)


@inner
def _set_out_empty(p: Plant, a: int, goal: int) -> None:
    clock, agv = p.clock[0], p.agvs[a]
    place = changing(clock, p.places, agv.origin)
    agv.task, agv.destination, agv.time, agv.mean = EMPTY, goal, place.trip, p.drives[agv.origin, goal]
    agv.hops = agv.hops + 1 if agv.mean < clock.hop_time else 0
    if agv.hops > 1:  # a policy that goes to and fro between two places on one spot must not stop the clock
        agv.mean = clock.hop_time * min(agv.hops - 1, _MOST_HOP_DELAY)
    agv.job = job_key(clock.seed, draws.EMPTY_TRIP, agv.origin, place.trips)
    agv.left = 0 if clock.controller else p.times[agv.time].phases
    place.trips += 1
    place.leaving += 1


@inner
def _take_load(p: Plant, f: int) -> int:
    clock, flow = p.clock[0], p.flows[f]
    if flow.unlimited:
        return new_part(clock, p.parts)
    part: int = flow.head
    wait, flow.head = clock.now - flow.oldest, p.parts[part].next
    if flow.head != NONE:
        flow.oldest = p.parts[flow.head].ready
    flow.waiting -= 1
    flow.taken += 1
    flow.waited += wait
    own = 1 + BINS_PER_DOUBLING * math.log2(wait / clock.least_wait) if wait >= clock.least_wait else 0.0
    p.waits[f, min(int(own), BINS - 1)] += 1
    changing(clock, p.places, flow.origin).finished -= 1
    return part


@inner
def _note_lock(p: Plant) -> None:
    """`would_lock` has just marked the stations that lock one another."""
    for i in range(len(p.places)):
        if p.places[i].mark == p.clock[0].stamp:
            p.places[i].locked = 1


@inner
def _set_out_loaded(p: Plant, a: int, destination: int) -> None:
    clock, agv = p.clock[0], p.agvs[a]
    f = destination if clock.is_star else p.places[agv.origin].first_flow
    while p.flows[f].destination != destination:
        f = p.flows[f].next_flow
    flow = p.flows[f]
    if choosing.would_lock(clock, p.places, p.flows, agv.origin, destination):
        _note_lock(p)
    book_flow(flow, clock.now)
    agv.task, agv.destination, agv.flow, agv.part = LOADED, destination, f, _take_load(p, f)
    agv.time, agv.mean, agv.hops = flow.trip, p.times[flow.trip].mean, 0
    agv.job = job_key(clock.seed, draws.LOADED_TRIP, f, flow.trips)
    agv.left = 0 if clock.controller else p.times[agv.time].phases
    flow.trips += 1
    flow.loaded += 1
    changing(clock, p.places, destination).inbound += 1


@inner
def _deliver(p: Plant, a: int) -> None:
    clock, agv = p.clock[0], p.agvs[a]
    flow, place, part = p.flows[agv.flow], changing(clock, p.places, agv.destination), p.parts[agv.part]
    book_flow(flow, clock.now)
    flow.loaded -= 1
    flow.delivered += 1
    flow.moved += 1
    place.inbound -= 1
    part.step += part.step != NONE
    if place.machines:
        place.stock += 1
        append(p.parts, place, agv.part)
    else:
        _leave(p, agv.part)


@inner
def agv_event(p: Plant, a: int) -> int:
    clock, agv, station = p.clock[0], p.agvs[a], NONE
    if agv.left > 1:
        agv.left -= 1
    else:
        if agv.task == LOADED:
            _deliver(p, a)
            station = agv.destination
        else:
            changing(clock, p.places, agv.origin).leaving -= 1
        agv.origin = agv.destination
        if clock.only_goal == NONE or clock.only_goal == agv.origin:
            agv.task, agv.left = IDLE, 0
            clock.idle += 1
            enter(p.agenda, clock.first_agv + a, math.inf)
            if clock.levels and agv.origin == clock.charger:
                share_chargers(clock, p.agvs, p.agenda)
            return station
        _set_out_empty(p, a, clock.only_goal)
    _drive_on(p, a)
    return station


@inner
def give_order(p: Plant, choice: Choice) -> int:
    """It goes to the fullest AGV of its level."""
    clock, a = p.clock[0], NONE
    kind, origin, destination, level = choice
    for other in range(len(p.agvs)):
        agv = p.agvs[other]
        fits = agv.task == IDLE and agv.origin == origin and agv.level == level
        if fits and (a == NONE or agv.charge > p.agvs[a].charge):
            a = other
            if not clock.levels:
                break
    clock.idle -= 1
    if kind == CARRY:
        _set_out_loaded(p, a, destination)
    else:
        _set_out_empty(p, a, destination)
    _drive_on(p, a)
    if clock.levels and origin == clock.charger:
        share_chargers(clock, p.agvs, p.agenda)
    return origin if kind == CARRY else NONE
