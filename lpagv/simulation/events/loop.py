"""The event loop.

Machines, AGVs, sources and timers are *actors*, each with at most one event on the agenda. A *step* of the loop is one
event, or one order of the policy. After it, at most one AGV goes on with its stops, and one place starts its machines.
Where AGVs wait for one another, further steps let those go that can, and park those that got no order.
"""

from typing import NamedTuple

from lpagv.policies.routines.board import IDLE, NO_ORDER, WAIT
from lpagv.policies.routines.choosing import FIFO, FIRST_IDLE, NEAREST
from lpagv.records import NONE
from lpagv.simulation.deciders.decider import BY_ASKING, BY_RULE, BY_TOURS, Decider, decide, needs_answer
from lpagv.simulation.events.agvs import arrive, follow_stops
from lpagv.simulation.events.assignments import assign, assign_load, plan_tours, send_to_idle_place
from lpagv.simulation.events.batteries import run_batteries, share_chargers, top_up
from lpagv.simulation.events.loads import await_arrival, source_event
from lpagv.simulation.events.machines import draw_life, machine_event, start_machines
from lpagv.simulation.events.onward import next_on_round
from lpagv.simulation.events.trips import trip_goes_on
from lpagv.simulation.state.agenda import FINAL, NEVER, schedule
from lpagv.simulation.state.records import CHARGERS, REVIEW, Plant
from lpagv.simulation.state.totals import book_fleet, book_flow, book_periods, book_place
from lpagv.simulation.traffic.control import drive_goes_on, serve_queue, take_places
from lpagv.simulation.traffic.dispatching import next_match
from lpagv.simulation.traffic.holding import book_floor
from lpagv.simulation.traffic.parking import park_idle_agvs
from lpagv.simulation.traffic.records import Floor

DONE, NEEDS_ANSWER, NEEDS_ROOM = range(3)  # why a run stopped


class Sequel(NamedTuple):
    """What a step leaves to do. The loop does it, so that this code is compiled once and not into every event."""

    agv: int  # which goes on with its stops, or NONE
    place: int  # where a machine may start, or NONE


_NOTHING = Sequel(NONE, NONE)


def _begin(plant: Plant, floor: Floor | None, decider: Decider) -> None:
    if floor is not None:
        take_places(plant, floor)
    plant.status[0].guarded = decider.rule.guarded
    plant.status[0].plans_charging = decider.plans_charging
    # Our own policies always send an AGV back to the only goal, as the model does. A rule does so only if told to.
    if decider.kind in (BY_RULE, BY_ASKING) and plant.status[0].idle_place == NONE:
        plant.status[0].only_goal = NONE
    for m in range(len(plant.machines)):
        draw_life(plant, m)
    for s in range(len(plant.sources)):
        await_arrival(plant, s)
    if plant.status[0].levels:
        share_chargers(plant)
    plant.status[0].begun = True
    plant.status[0].decision_due = True


def _next_event(plant: Plant, floor: Floor | None) -> Sequel:
    status, actor = plant.status[0], plant.agenda[FINAL].entrant
    status.now = plant.agenda[FINAL].key
    status.events += 1
    is_of_an_agv = status.first_agv <= actor < status.first_source
    if floor is not None and is_of_an_agv and drive_goes_on(plant, floor, actor - status.first_agv):
        return _NOTHING  # the plant knows nothing of single moves
    if status.levels:
        run_batteries(plant, status.now)
    if status.period:
        book_periods(plant, status.now)
    if status.first_source <= actor < status.first_timer:  # what it offers may be lost, and change nothing
        return Sequel(NONE, source_event(plant, actor - status.first_source))

    status.decision_due = True
    if actor < status.first_agv:
        return Sequel(NONE, machine_event(plant, actor))
    if is_of_an_agv:
        a = actor - status.first_agv
        if trip_goes_on(plant, a):
            return _NOTHING
        arrive(plant, a)
        return Sequel(a, plant.agvs[a].origin)
    if actor == status.first_timer + CHARGERS:
        share_chargers(plant)
    else:
        schedule(plant, actor, NEVER)
    return _NOTHING


def _is_time_to_decide(plant: Plant, decider: Decider) -> bool:
    status = plant.status[0]
    # Constant times make events coincide, and a controller sees them together.
    more_at_this_moment = status.controller and plant.agenda[FINAL].key == status.now
    has_a_choice = status.idle > 0 or decider.kind == BY_TOURS
    return status.decision_due and has_a_choice and not more_at_this_moment


def next_order(plant: Plant, floor: Floor | None, decider: Decider) -> Sequel:
    """A controller is asked until it says to wait. The model's policies give one order for each event."""
    status, a = plant.status[0], NONE
    if len(plant.round):
        a = next_on_round(plant)
    elif decider.kind == BY_TOURS:
        a = plan_tours(plant, decider.prices)
    if a != NONE:
        return Sequel(a, plant.agvs[a].origin) if plant.agvs[a].task == IDLE else _NOTHING

    rule = decider.rule.number if decider.kind == BY_RULE else NONE
    if floor is not None and floor.control[0].dispatches and rule in (FIFO, FIRST_IDLE, NEAREST):
        a, f = next_match(plant, floor, decider.rule)
        if f != NONE:
            assign_load(plant, a, f)
            return Sequel(a, plant.agvs[a].origin)
        order = NO_ORDER
    else:
        order = decide(plant, decider)
    if order.kind == WAIT:
        a = top_up(plant) if status.levels else NONE
        if a == NONE:
            a = send_to_idle_place(plant)
        if a != NONE:
            return Sequel(a, NONE)
        status.decision_due = False
        if floor is not None and status.levels:  # an AGV that stays on the track may have got a charger
            floor.control[0].has_idle = True
        if decider.review:
            schedule(plant, status.first_timer + REVIEW, decider.review)
        return _NOTHING
    status.decision_due = status.controller
    return Sequel(assign(plant, order, rule == FIRST_IDLE), order.origin)


def _book_all(plant: Plant, now: float) -> None:
    for i in range(len(plant.places)):
        book_place(plant.places[i], now)
    for f in range(len(plant.flows)):
        book_flow(plant.flows[f], now)
    book_fleet(plant.status[0], now)
    if plant.status[0].levels:
        run_batteries(plant, now)
    if plant.status[0].period:
        book_periods(plant, now)


def advance(plant: Plant, floor: Floor | None, decider: Decider) -> int:
    """Run up to `Status.until`, or until Python must give an order or make a pool longer. Returns which it was."""
    until = plant.status[0].until
    if not plant.status[0].begun:
        _begin(plant, floor, decider)
    while not plant.cancelled[0]:
        if plant.status[0].needs_room:
            return NEEDS_ROOM
        is_moment_over = plant.agenda[FINAL].key > plant.status[0].now
        if floor is not None and floor.control[0].is_due and is_moment_over:
            serve_queue(plant, floor)
            continue
        if _is_time_to_decide(plant, decider):
            if needs_answer(decider):
                return NEEDS_ANSWER
            sequel = next_order(plant, floor, decider)
        elif floor is not None and floor.control[0].has_idle and is_moment_over:
            park_idle_agvs(plant, floor)
            continue
        elif plant.agenda[FINAL].key <= until:
            sequel = _next_event(plant, floor)
        else:
            break
        if sequel.agv != NONE:
            follow_stops(plant, floor, sequel.agv)
        if sequel.place != NONE and plant.places[sequel.place].machines:
            start_machines(plant, sequel.place)
    _book_all(plant, until)
    if floor is not None:
        book_floor(plant, floor, until)
    return DONE
