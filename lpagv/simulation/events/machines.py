"""What machines do: they start, work, fail, are repaired, and finish."""

from math import inf

from lpagv.records import NONE
from lpagv.simulation.events import draws
from lpagv.simulation.events.loads import leave_plant, wait_for_agv
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, schedule
from lpagv.simulation.state.pools import leave_line
from lpagv.simulation.state.records import DOWN, FAILING, WHOLE, WORKING, Machine, Plant
from lpagv.simulation.state.totals import changing_place


def draw_life(plant: Plant, m: int) -> None:
    """Draw a machine's working time until its next failure."""
    machine = plant.machines[m]
    time = plant.places[machine.place].time_to_failure
    if time == NONE:
        machine.life = inf
    else:
        key = draws.key_for(plant.status[0].seed, draws.FAILURE, m, machine.failures)
        machine.life = draws.draw(plant, time, key, WHOLE)


def _work_on(plant: Plant, m: int) -> None:
    """Run a machine to the end of its job or phase, or until it fails. Only working time wears it."""
    machine = plant.machines[m]
    if machine.life < machine.work:
        machine.state, span = FAILING, machine.life
    else:
        machine.state, span = WORKING, machine.work
    machine.work -= span
    machine.life -= span
    schedule(plant, m, span)


def _start_job(plant: Plant, i: int) -> None:
    """The station's first free machine takes the first part in its line."""
    place = plant.places[i]
    m, load = place.free_machine, plant.loads[place.first_load]
    machine = plant.machines[m]
    place.free_machine = machine.next_free
    machine.load = place.first_load
    leave_line(plant, place, machine.load)
    if load.step == NONE:
        machine.job_time = place.work_time
        machine.job_key = draws.key_for(plant.status[0].seed, draws.WORK, i, place.jobs)
    else:
        machine.job_time = plant.steps[load.step].work_time
        machine.job_key = draws.hashed(load.key, -1 - load.step)
    place.jobs += 1
    place.started += 1
    machine.phases_left = draws.phases_to_time(plant, machine.job_time)
    machine.work = draws.draw(plant, machine.job_time, machine.job_key, machine.phases_left)
    _work_on(plant, m)


def start_machines(plant: Plant, i: int) -> None:
    """Start all that can at a place that has just changed. A machine starts only if its part will find a place."""
    place = plant.places[i]
    while place.first_load != NONE and place.free_machine != NONE:
        if place.output_buffer and place.started + place.waiting >= place.output_buffer:
            return
        _start_job(plant, i)


def _flow_onward(plant: Plant, machine: Machine) -> int:
    """The flow that a finished part takes: by its route, or else drawn by the shares. NONE if it leaves the plant."""
    step = plant.loads[machine.load].step
    if step != NONE:
        return plant.steps[step].flow
    f, luck = plant.places[machine.place].first_flow, draws.uniform(machine.job_key, 0)
    while f != NONE and luck >= plant.flows[f].share:
        luck -= plant.flows[f].share
        f = plant.flows[f].next_flow
    return f


def _finish(plant: Plant, m: int) -> None:
    machine = plant.machines[m]
    place = changing_place(plant, machine.place)
    place.stock -= 1
    place.started -= 1
    place.made += 1
    machine.next_free = place.free_machine
    place.free_machine = m
    schedule(plant, m, NEVER)
    f = _flow_onward(plant, machine)
    if f == NONE:
        leave_plant(plant, machine.load)
    else:
        plant.flows[f].offered += 1
        wait_for_agv(plant, f, machine.load)


def _fail(plant: Plant, m: int) -> None:
    machine = plant.machines[m]
    place = changing_place(plant, machine.place)
    place.down += 1
    machine.state = DOWN
    key = draws.key_for(plant.status[0].seed, draws.REPAIR, m, machine.failures)
    machine.failures += 1
    schedule(plant, m, draws.draw(plant, place.repair_time, key, WHOLE))
    tracing.note(plant, tracing.FAIL, machine.place, NONE, NONE)


def machine_event(plant: Plant, m: int) -> int:
    """Returns the place where a machine may now start, or NONE."""
    machine = plant.machines[m]
    if machine.state == FAILING:
        _fail(plant, m)
        return NONE
    if machine.state == DOWN:  # the work resumes where it broke off
        changing_place(plant, machine.place).down -= 1
        tracing.note(plant, tracing.REPAIR, machine.place, NONE, NONE)
        draw_life(plant, m)
    elif machine.phases_left > 1:
        machine.phases_left -= 1
        time = plant.times[machine.job_time]
        machine.work = draws.erlang_phase(time, machine.job_key, time.mean, machine.phases_left)
    else:
        _finish(plant, m)
        return machine.place
    _work_on(plant, m)
    return NONE
