"""Where an AGV with no order goes: to a parking point, into a bay, or nowhere.

For the plant, one that parks stays idle at its last place. It is `Agv.is_away` until it has driven to another stop.
"""

from lpagv.policies.routines.board import IDLE
from lpagv.records import NONE
from lpagv.simulation.state.agenda import NEVER
from lpagv.simulation.state.records import Plant
from lpagv.simulation.traffic import opentcs, track
from lpagv.simulation.traffic.holding import give_up_parking, leave_dock, step_aside
from lpagv.simulation.traffic.records import Floor


def _free_parking(floor: Floor, a: int) -> int:
    """The number of the nearest parking point that no other AGV stands on or is bound for, or NONE."""
    nearest, least = NONE, NEVER
    for number in range(len(floor.parking_goals)):
        node = floor.parking[number]
        point, cost = floor.zones[node], floor.costs[floor.parking_goals[number], floor.drivers[a].node]
        is_stood_on = point.holders > 0 and point.owner != a and floor.drivers[point.owner].node == node
        if cost < least and point.parked in (NONE, a) and not is_stood_on:
            nearest, least = number, cost
    return nearest


def _park(plant: Plant, floor: Floor, a: int, number: int) -> None:
    driver, agv, node = floor.drivers[a], plant.agvs[a], floor.parking[number]
    if driver.parking != node:
        give_up_parking(floor, a)
    driver.is_parking, driver.parking, floor.zones[node].parked = True, node, a
    if node == driver.node:
        return
    driver.goal, driver.stretch = floor.parking_goals[number], 1.0
    driver.is_loaded = driver.stays_put = False
    agv.is_away, agv.has_stopped = True, False
    if floor.control[0].is_opentcs:
        opentcs.take_route(plant, floor, a)
    else:
        track.take_route(plant, floor, a)
        track.go_on(plant, floor, a)


def park_idle_agvs(plant: Plant, floor: Floor) -> None:
    """After all events and orders of one moment. Under either control, the chargers are beside the track."""
    control = floor.control[0]
    control.has_idle = False
    for a in range(len(floor.drivers)):
        driver, agv = floor.drivers[a], plant.agvs[a]
        if agv.task != IDLE or not driver.is_on_track or (driver.is_parking and agv.is_away):
            continue
        charges = agv.plugged or agv.has_run_out
        number = NONE if charges else _free_parking(floor, a)
        if not control.has_track:
            leave_dock(plant, floor, a)
        elif number != NONE:
            _park(plant, floor, a, number)
        elif not control.is_opentcs:
            track.leave_track(plant, floor, a)
        elif charges:
            step_aside(plant, floor, a)
