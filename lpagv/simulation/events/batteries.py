"""Each AGV's charge as a real number, 1 when full, and who has the chargers."""

import math

from lpagv.policies.routines.board import IDLE
from lpagv.records import NONE
from lpagv.simulation.state.agenda import NEVER, set_key
from lpagv.simulation.state.records import CHARGERS, Agv, Plant

_ROUNDING = 1e-6  # of a level
_JUST_AFTER = 1 + 1e-15  # a factor that moves any time on, by as little as a float can


def _note_level(agv: Agv, levels: int) -> None:
    """A policy sees the charge rounded up. An AGV that has run out stays at level 0 until its first level is full."""
    filled = agv.charge * levels
    if agv.resting:
        agv.resting = filled < 1 - _ROUNDING
    else:
        agv.resting = filled <= _ROUNDING
    agv.level = 0 if agv.resting else math.ceil(filled - _ROUNDING)


def run_batteries(plant: Plant, now: float) -> None:
    """Bring all charges up to date."""
    status = plant.status[0]
    span = now - status.batteries_at
    status.batteries_at = now
    status.charging_time += span * status.plugged
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if agv.task != IDLE:
            agv.charge -= span / status.runtime
        elif agv.plugged:
            agv.charge = min(agv.charge + span / status.charge_time, 1.0)
        _note_level(agv, status.levels)


def _next_to_charge(plant: Plant) -> int:
    """The emptiest AGV that stands at the chargers and has none. It is NONE where all those are full."""
    status = plant.status[0]
    emptiest, least = NONE, 1 - _ROUNDING / status.levels
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if agv.task == IDLE and agv.origin == status.charger and not agv.plugged and agv.charge < least:
            emptiest, least = a, agv.charge
    return emptiest


def share_chargers(plant: Plant) -> None:
    """The emptiest AGVs at the chargers get them, until one of those has filled a level."""
    status = plant.status[0]
    for a in range(len(plant.agvs)):
        plant.agvs[a].plugged = False
    status.plugged = 0
    due = NEVER
    while status.plugged < status.chargers:
        a = _next_to_charge(plant)
        if a == NONE:
            break
        agv = plant.agvs[a]
        agv.plugged = True
        status.plugged += 1
        next_level = max(math.floor(agv.charge * status.levels + _ROUNDING), 0) + 1
        due = min(due, status.now + (next_level / status.levels - agv.charge) * status.charge_time)
    set_key(plant.agenda, status.first_timer + CHARGERS, max(due, status.now * _JUST_AFTER))
