"""The charging rule. An AGV's charge is a real number: 1 when full, and below 0 if it must go on after it has run out.

- An AGV that has run out finishes its stops, drives to the chargers, and takes no order until it has `resume_above`.
- One with no order and less than `top_up_below` drives there if a charger is free, and takes no order on the way.
- On a charger, an AGV takes orders once it has `resume_above`. From then on it gives way to one that has run out.

A table and the priced policy say themselves when an AGV tops up. Under those, any AGV at a free charger uses it.
"""

import math

from lpagv.policies.routines.board import IDLE
from lpagv.records import NONE
from lpagv.simulation.events.assignments import assign_visit
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, set_key
from lpagv.simulation.state.records import CHARGERS, SAME_CHARGE, Agv, Plant, Status

_FULL = 1 - SAME_CHARGE
_JUST_AFTER = 1 + 1e-15  # a factor that moves any time on, by as little as a float can


def _may_resume(status: Status, agv: Agv) -> bool:
    return agv.charge >= status.resume_above - SAME_CHARGE


def _note_level(status: Status, agv: Agv) -> None:
    """A policy sees the charge rounded up. It gives no order to an AGV at level 0."""
    is_held = agv.plugged and not status.plans_charging and not _may_resume(status, agv)
    if agv.has_run_out or agv.is_bound or is_held:
        agv.level = 0
    else:
        agv.level = max(math.ceil((agv.charge - SAME_CHARGE) * status.levels), 1)


def run_batteries(plant: Plant, now: float) -> None:
    """Bring all charges up to date."""
    status = plant.status[0]
    span = now - status.batteries_at
    status.batteries_at = now
    status.charging_time += span * status.plugged
    status.queueing_time += span * status.queueing
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if agv.task != IDLE:
            agv.charge -= span / status.runtime
            agv.has_run_out |= agv.charge <= SAME_CHARGE
        elif agv.plugged:
            agv.charge += span / status.charge_time
            if agv.charge >= _FULL:  # so that rounding makes no full AGV fuller than another
                agv.charge = 1.0
            agv.has_run_out &= not _may_resume(status, agv)
        _note_level(status, agv)


def _plug(plant: Plant, a: int, plugged: bool) -> None:
    plant.agvs[a].plugged = plugged
    plant.status[0].plugged += 1 if plugged else -1
    tracing.note_charger(plant, tracing.PLUG if plugged else tracing.UNPLUG, a)


def _is_at_chargers(status: Status, agv: Agv) -> bool:
    return agv.origin == status.charger and not agv.is_away


def _stands_unplugged(status: Status, agv: Agv) -> bool:
    return agv.task == IDLE and _is_at_chargers(status, agv) and not agv.plugged


def _next_to_charge(plant: Plant) -> int:
    """Of those that have run out, the one that has waited longest. Else the emptiest that is there to top up."""
    status, chosen, first = plant.status[0], NONE, (NEVER, NEVER)
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        wants_one = agv.has_run_out or agv.is_bound or (status.plans_charging and agv.charge < _FULL)
        turn = (agv.free_at if agv.has_run_out else NEVER, agv.charge)
        if _stands_unplugged(status, agv) and wants_one and turn < first:
            chosen, first = a, turn
    return chosen


def _next_to_give_way(plant: Plant) -> int:
    """The fullest AGV on a charger, if it may resume."""
    chosen = NONE
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        is_fuller = chosen == NONE or agv.charge > plant.agvs[chosen].charge + SAME_CHARGE
        if agv.plugged and _may_resume(plant.status[0], agv) and is_fuller:
            chosen = a
    return chosen


def _plug_next(plant: Plant) -> bool:
    """Returns whether an AGV got a charger."""
    status, a = plant.status[0], _next_to_charge(plant)
    if a == NONE:
        return False
    agv = plant.agvs[a]
    if status.plugged == status.chargers:
        giving_way = _next_to_give_way(plant) if agv.has_run_out else NONE
        if giving_way == NONE:
            return False
        _plug(plant, giving_way, False)
    _plug(plant, a, True)
    agv.is_bound = False
    agv.has_run_out &= not _may_resume(status, agv)
    return True


def _time_to_next_change(status: Status, agv: Agv) -> float:
    """Of an AGV on a charger: until it fills a level, or may resume."""
    goal = (max(math.floor((agv.charge + SAME_CHARGE) * status.levels), 0) + 1) / status.levels
    if not _may_resume(status, agv):
        goal = min(goal, status.resume_above)
    return (goal - agv.charge) * status.charge_time


def share_chargers(plant: Plant) -> None:
    """An AGV has come to the chargers or left them, or a charge has reached a mark."""
    status = plant.status[0]
    for a in range(len(plant.agvs)):
        if plant.agvs[a].plugged and (plant.agvs[a].task != IDLE or plant.agvs[a].charge >= _FULL):
            _plug(plant, a, False)
    while _plug_next(plant):
        pass
    status.queueing, soonest = 0, NEVER
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        agv.is_bound &= agv.task != IDLE
        status.queueing += agv.has_run_out and _stands_unplugged(status, agv)
        if agv.plugged:
            soonest = min(soonest, _time_to_next_change(status, agv))
        _note_level(status, agv)
    set_key(plant.agenda, status.first_timer + CHARGERS, max(status.now + soonest, status.now * _JUST_AFTER))


def send_to_charge(plant: Plant, a: int) -> None:
    plant.agvs[a].is_bound, plant.agvs[a].level = True, 0
    assign_visit(plant, a, plant.status[0].charger)


def _next_to_top_up(plant: Plant) -> int:
    """The emptiest idle AGV that should, if a charger is free. A train does not leave its round for that."""
    status = plant.status[0]
    chosen, least, spoken_for = NONE, status.top_up_below - SAME_CHARGE, status.plugged + status.queueing
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        spoken_for += agv.is_bound
        may_go = agv.visit == NONE or agv.origin == status.charger
        if agv.task == IDLE and not agv.plugged and may_go and agv.charge < least:
            chosen, least = a, agv.charge - SAME_CHARGE
    return chosen if spoken_for < status.chargers else NONE


def top_up(plant: Plant) -> int:
    """The policy has no order for the idle AGVs. Returns one that is to drive to the chargers, or NONE."""
    a = NONE if plant.status[0].plans_charging else _next_to_top_up(plant)
    while a != NONE and _is_at_chargers(plant.status[0], plant.agvs[a]):
        plant.agvs[a].is_bound = True
        share_chargers(plant)
        a = _next_to_top_up(plant)
    if a != NONE:
        send_to_charge(plant, a)
    return a
