"""The stops that a policy gives each AGV in one state, where AGVs hold several loads.

It runs the simulator's routines on a board made from counts. Those tell of no booking, so all is planned afresh.
"""

from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise

from lpagv.arrays import Floats
from lpagv.model.shape import PlantShape
from lpagv.policies.policy import Tour, TourStop
from lpagv.policies.routines import board as seen
from lpagv.policies.routines.board import (
    DROP_OFF,
    EMPTY,
    IDLE,
    LOADED,
    PICK_UP,
    VISIT,
    Board,
    Choice,
    SeenStop,
)
from lpagv.policies.routines.choosing import (
    BOOKING,
    RuleTerms,
    book_for_coming_agvs,
    by_rule,
    note_booking,
)
from lpagv.policies.routines.filling import next_to_take
from lpagv.policies.routines.insertion import link_load, link_stop
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.surveying import survey_agvs
from lpagv.policies.routines.touring import charging_order, next_insertion, review_tours
from lpagv.policies.state import State
from lpagv.records import NONE

_REVIEWS = 3  # of each booked load


def _stops_of(board: Board, a: int) -> Iterator[int]:
    s = board.agvs[a].first_stop
    while s != NONE:
        yield s
        s = board.stops[s].next


def _new_stop(board: Board, stop: SeenStop) -> int:
    assert isinstance(board.stops, list)
    board.stops.append(stop)
    return len(board.stops) - 1


def _append(board: Board, a: int, s: int) -> None:
    *_, last = NONE, *_stops_of(board, a)
    link_stop(board, a, last, s)


def _book(board: Board, f: int) -> int:
    """Returns the load's PICK_UP, which is on no list yet."""
    flow = board.flows[f]
    drop_off = _new_stop(
        board, SeenStop(action=DROP_OFF, place=flow.destination, flow=f, ready=flow.unbooked_ready)
    )
    note_booking(board, f)
    return _new_stop(board, SeenStop(action=PICK_UP, place=flow.origin, flow=f, drop_off=drop_off))


def _delivery_order(drives: Floats, at: int, destinations: tuple[int, ...]) -> list[int]:
    """Of the loads aboard. Each destination goes where the deliveries take least time in all."""

    def time_in_all(order: list[int]) -> float:
        return float(sum(accumulate(drives[leg] for leg in pairwise([at, *order]))))

    order: list[int] = []
    for place in dict.fromkeys(destinations):
        if place != at:
            loads = [place] * destinations.count(place)
            order = min((order[:i] + loads + order[i:] for i in range(len(order) + 1)), key=time_in_all)
    return [at] * destinations.count(at) + order


def _list_deliveries(board: Board, a: int, destinations: list[int]) -> None:
    for place in destinations:
        f = next(f for f, flow in enumerate(board.flows) if flow.destination == place)
        _append(board, a, _new_stop(board, SeenStop(action=DROP_OFF, place=place, flow=f)))


def _begin_list(board: Board, a: int) -> None:
    """With a visit to where the AGV is or is bound for, since nothing is planned before a first stop."""
    agv = board.agvs[a]
    link_stop(board, a, NONE, _new_stop(board, SeenStop(action=VISIT, place=agv.destination)))
    agv.task = LOADED if agv.aboard else EMPTY


def _agv_for(board: Board, order: Choice) -> int:
    wanted = IDLE, order.origin, order.level
    return next(a for a, agv in enumerate(board.agvs) if (agv.task, agv.origin, agv.level) == wanted)


def _send(board: Board, a: int, goal: int) -> None:
    board.agvs[a].task, board.agvs[a].destination = EMPTY, goal
    _append(board, a, _new_stop(board, SeenStop(action=VISIT, place=goal)))


def plan_by_price(board: Board, state: State, prices: Prices) -> None:
    for a, agv in enumerate(board.agvs):
        if agv.origin != agv.destination:  # its trip has just begun
            agv.free_at = (
                prices.drives[agv.origin, agv.destination] - prices.places[agv.destination].stop_time
            )
        if agv.task != IDLE:
            _list_deliveries(board, a, _delivery_order(prices.drives, agv.destination, state.cargo_of(a)))
            _begin_list(board, a)
    booked = []
    while (found := next_insertion(board, prices)).agv != NONE:
        booked.append(_book(board, found.flow))
        link_load(board, found, booked[-1])
        if board.agvs[found.agv].task == IDLE:
            _begin_list(board, found.agv)
    for s in booked * _REVIEWS:
        board.stops[s].reviewed_at = -1.0  # the board's clock stands at 0
        if (a := review_tours(board, prices)) != NONE:
            _begin_list(board, a)
    while (order := charging_order(board, prices)).kind == seen.DRIVE:
        _send(board, _agv_for(board, order), order.destination)


def _take(board: Board, a: int, f: int) -> int:
    """An AGV under a rule loads one. Returns its destination."""
    _append(board, a, _book(board, f))
    return board.flows[f].destination


def _fill_and_move_on(board: Board, rule: RuleTerms, a: int, destinations: list[int]) -> None:
    """For a standing AGV that has loads for these places."""
    agv, status = board.agvs[a], board.status[0]
    agv.task = LOADED
    while len(destinations) < status.capacity and (agv.level or not status.levels):
        if (f := next_to_take(board, agv.origin, NONE, rule.guarded)) == NONE:
            break
        destinations.append(_take(board, a, f))
    goal = min(destinations, key=lambda place: rule.drives[agv.origin, place])
    _list_deliveries(board, a, [goal] * destinations.count(goal))


def plan_by_rule(board: Board, state: State, rule: RuleTerms) -> None:
    """A rule looks no further than to each AGV's next stop."""
    for a, agv in enumerate(board.agvs):
        cargo = state.cargo_of(a)
        _list_deliveries(board, a, [place for place in cargo if place == agv.destination])
        if agv.origin != agv.destination:
            _begin_list(board, a)
        elif left := [place for place in cargo if place != agv.origin]:
            _fill_and_move_on(board, rule, a, left)
        else:
            agv.task = IDLE
    if rule.number in BOOKING:
        survey_agvs(board)
        book_for_coming_agvs(board)
    while (order := by_rule(board, rule)).kind != seen.WAIT:
        a = _agv_for(board, order)
        if order.kind == seen.CARRY:
            f = state.shape.flow_numbers[order.origin, order.destination]
            _fill_and_move_on(board, rule, a, [_take(board, a, f)])
        else:
            _send(board, a, order.destination)
        if order.books != NONE:
            note_booking(board, order.books)


def _tour(board: Board, shape: PlantShape, a: int) -> Tour:
    agv, names, stops = board.agvs[a], shape.places, []
    for place, group in groupby((board.stops[s] for s in _stops_of(board, a)), lambda stop: stop.place):
        here = list(group)
        taken = tuple(names[board.flows[stop.flow].destination] for stop in here if stop.action == PICK_UP)
        unloaded = sum(stop.action == DROP_OFF for stop in here)
        if taken or unloaded or place != agv.origin:
            stops.append(TourStop(names[place], unloaded, taken))
    stays = all(stop.place == names[agv.origin] for stop in stops)
    if stays and agv.origin not in shape.idle_places:  # it drives back to where all loads start
        stops.append(TourStop(names[shape.goals[0]], 0, ()))
    return Tour(a + 1, names[agv.origin], tuple(stops))


def tours_on(board: Board, shape: PlantShape) -> tuple[Tour, ...]:
    """After they have been planned."""
    return tuple(_tour(board, shape, a) for a in range(len(board.agvs)))
