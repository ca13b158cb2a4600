"""An AGV that holds several loads under a rule, or any AGV on a round: it decides at each stop, and plans no further.

Its list has FILL_UP and then MOVE_ON for the place that it is bound for, and after those the deliveries in the order
in which it took the loads. On a round, HALT comes first where it may have to wait for its turn or for its charge.
"""

from lpagv.policies.routines.board import DROP_OFF, FILL_UP, HALT, IDLE, MOVE_ON, PICK_UP, VISIT
from lpagv.policies.routines.filling import nearest_destination, next_to_take
from lpagv.policies.routines.insertion import link_stop
from lpagv.records import NONE
from lpagv.simulation.events.assignments import book_load, last_stop, new_stop
from lpagv.simulation.state.agenda import set_key
from lpagv.simulation.state.records import REVIEW, Agv, Plant, board_of


def fill_up(plant: Plant, a: int) -> None:
    """Book the loads that wait here now, oldest first, as far as there is space. FILL_UP is first on the list."""
    status, agv, board = plant.status[0], plant.agvs[a], board_of(plant)
    is_flat = status.levels > 0 and agv.level == 0
    if agv.visit == NONE and (is_flat or agv.aboard + agv.booked == 0):  # an empty one asks the rule first
        return
    before, last = agv.first_stop, last_stop(plant, a)
    while plant.stops[plant.stops[before].next].action == PICK_UP:
        before = plant.stops[before].next
    while agv.aboard + agv.booked < status.capacity:
        f = next_to_take(board, agv.origin, agv.visit, status.guarded)
        if f == NONE:
            return
        pick_up = book_load(plant, f)
        link_stop(board, a, before, pick_up)
        link_stop(board, a, last, plant.stops[pick_up].drop_off)
        before, last = pick_up, plant.stops[pick_up].drop_off
        agv.booked += 1


def _may_have_to_wait(plant: Plant, visit: int) -> bool:
    status = plant.status[0]
    has_chargers = status.levels > 0 and plant.round[visit] == status.charger
    return has_chargers or (visit == 0 and status.interval > 0)


def move_on(plant: Plant, a: int) -> None:
    """Send an AGV to the next stop of its round, or else to the nearest destination of its loads, if it has any."""
    agv, board = plant.agvs[a], board_of(plant)
    if agv.visit == NONE:
        goal = nearest_destination(board, plant.loaded_drives, a)
    else:
        agv.visit = (agv.visit + 1) % len(plant.round)
        plant.status[0].legs += 1
        goal = plant.round[agv.visit]
    if goal != NONE:
        begin_visit(plant, a, goal)


def begin_visit(plant: Plant, a: int, place: int) -> None:
    """Put what an AGV does at a place at the front of its list."""
    board, visit = board_of(plant), plant.agvs[a].visit
    plant.status[0].assignments += 1
    link_stop(board, a, NONE, new_stop(plant, MOVE_ON, place))
    link_stop(board, a, NONE, new_stop(plant, FILL_UP, place))
    if visit != NONE and _may_have_to_wait(plant, visit):
        link_stop(board, a, NONE, new_stop(plant, HALT, place))


def unload_first(plant: Plant, a: int) -> None:
    """All that an AGV has aboard for the place where it stands moves to the front of its list."""
    agv, board = plant.agvs[a], board_of(plant)
    last_moved, before, s = NONE, NONE, agv.first_stop
    while s != NONE:
        stop, following = plant.stops[s], plant.stops[s].next
        if not (stop.action == DROP_OFF and stop.place == agv.origin and stop.is_aboard):
            before = s
        elif before == last_moved:  # it is at the front already
            before = last_moved = s
        else:
            plant.stops[before].next = following
            link_stop(board, a, last_moved, s)
            last_moved = s
        s = following


def _may_go_on(plant: Plant, agv: Agv) -> bool:
    status = plant.status[0]
    must_charge = status.levels > 0 and agv.level == 0 and agv.origin == status.charger
    is_early = agv.visit == 0 and agv.first_stop != NONE and status.now < status.next_turn
    return agv.task == IDLE and not must_charge and not is_early


def next_on_round(plant: Plant) -> int:
    """Let the AGV go on that has stood longest, of those that have their charge and their turn. NONE if none has."""
    status, chosen = plant.status[0], NONE
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if _may_go_on(plant, agv) and (chosen == NONE or agv.free_at < plant.agvs[chosen].free_at):
            chosen = a
    if chosen == NONE:
        return NONE
    agv = plant.agvs[chosen]
    if agv.first_stop == NONE:  # the run has just begun
        begin_visit(plant, chosen, agv.origin)
        return chosen
    plant.stops[agv.first_stop].action = VISIT
    if agv.visit == 0 and status.interval:
        status.next_turn = status.now + status.interval
        set_key(plant.agenda, status.first_timer + REVIEW, status.next_turn)
    return chosen
