"""How the priced policy plans tours, for AGVs that hold several loads.

A load with room at its destination is booked at once, by the AGV in whose list it costs least. Those lists have a
limit. Where loads are left over, the score of `scoring` less that cost says which is booked next. Booked loads are
taken out and put back in turn, so that they move to an AGV that has become a better choice.
"""

from math import inf

from lpagv.policies.routines.board import DRIVE, IDLE, NO_ORDER, PICK_UP, Board, Choice
from lpagv.policies.routines.insertion import (
    NO_INSERTION,
    Insertion,
    cheapest_insertion,
    delivery_weight,
    first_weight,
    link_load,
    survey_tour,
    unlink_stop,
)
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.scoring import (
    URGENT,
    charge_lacking,
    early_charge,
    flow_score,
    note_urges,
    origin_score,
    survey_work,
)
from lpagv.policies.routines.surveying import (
    any_unbooked_load,
    has_unbooked_load,
    has_unpromised_room,
    survey_agvs,
    would_lock,
)
from lpagv.records import NONE


def _has_room(board: Board, prices: Prices, a: int) -> bool:
    """On its list."""
    return board.agvs[a].booked < board.status[0].capacity + prices.weights[0].ahead


def _takes_more(board: Board, prices: Prices, a: int) -> bool:
    """After `survey_tour`: whether its list has room, and its battery would last to the end of that."""
    agv, status = board.agvs[a], board.status[0]
    if status.levels and (agv.level == 0 or agv.tour_time >= agv.charge * prices.runtime):
        return False
    return _has_room(board, prices, a)


def _survey_tours(board: Board, prices: Prices) -> None:
    for a in range(len(board.agvs)):
        survey_tour(board, prices, a)


def _may_book(board: Board, prices: Prices) -> bool:
    """Whether a load has no AGV yet, and an AGV's list has room. Mostly not, and this tells quickly."""
    has_room = False
    for a in range(len(board.agvs)):
        has_room = has_room or _has_room(board, prices, a)
    return has_room and any_unbooked_load(board)


def _best_insertion(board: Board, prices: Prices, f: int, weight: float, holder: int) -> Insertion:
    """Over all AGVs. `holder` had this load before, and may keep it in any case. It may be NONE."""
    status, best = board.status[0], NO_INSERTION
    for a in range(len(board.agvs)):
        if a == holder or _takes_more(board, prices, a):
            agv, found = board.agvs[a], cheapest_insertion(board, prices, a, f, weight)
            cost = found.cost
            if status.levels and agv.task == IDLE and agv.origin == status.charger:
                cost += prices.weights[0].rest * charge_lacking(status, agv.level) * prices.unit
            if cost < best.cost:
                best = Insertion(a, f, found.load_after, found.unload_after, cost)
    return best


def next_insertion(board: Board, prices: Prices) -> Insertion:
    """The next load to book, if any. One from a supply must score above 0, unless all stands still."""
    if not _may_book(board, prices):
        return NO_INSERTION
    _survey_tours(board, prices)
    survey_agvs(board)
    if len(prices.targets):
        note_urges(board, prices)
    least_for_supply = -inf if survey_work(board) else 0.0
    best, highest = NO_INSERTION, -inf
    for at in range(len(board.places)):
        place = board.places[at]
        f = place.first_with_loads
        while f != NONE:
            flow = board.flows[f]
            has_room = has_unpromised_room(board.places[flow.destination])
            if has_unbooked_load(flow) and has_room and not would_lock(board, at, flow.destination):
                flow.claimed = flow.booked
                found = _best_insertion(board, prices, f, first_weight(flow), NONE)
                score = origin_score(
                    board, prices, at, place.waiting - place.booked, 0.0, flow_score(board, prices, f)
                )
                cost = found.cost / (first_weight(flow) + prices.weights[0].growth)
                score += URGENT * flow.urgency - prices.weights[0].drive * cost / prices.unit
                if score > highest and (score > least_for_supply or not flow.is_supply):
                    best, highest = found, score
            f = flow.next_with_loads
    return best


def _replan(board: Board, prices: Prices, a: int, pick_up: int) -> int:
    """Take a booked load out of an AGV's list, and put it where it costs least. Returns the AGV that has it now."""
    drop_off = board.stops[pick_up].drop_off
    unlink_stop(board, a, pick_up)
    unlink_stop(board, a, drop_off)
    board.agvs[a].booked -= 1
    survey_tour(board, prices, a)
    weight = delivery_weight(board, prices, board.stops[drop_off])
    found = _best_insertion(board, prices, board.stops[pick_up].flow, weight, a)
    link_load(board, found, pick_up)
    return found.agv


def _longest_unreviewed(board: Board) -> tuple[int, int]:
    """The AGV and the stop of the booked load that was looked at longest ago, and not at this moment."""
    holder, chosen, reviewed_at = NONE, NONE, board.status[0].now
    for a in range(len(board.agvs)):
        s = board.agvs[a].first_stop
        while s != NONE:
            stop = board.stops[s]
            # An AGV goes through with its first stop.
            if stop.action == PICK_UP and stop.reviewed_at < reviewed_at and s != board.agvs[a].first_stop:
                holder, chosen, reviewed_at = a, s, stop.reviewed_at
            s = stop.next
    return holder, chosen


def review_tours(board: Board, prices: Prices) -> int:
    """Plan one booked load afresh. Returns an idle AGV that got it by this, or NONE."""
    a, s = _longest_unreviewed(board)
    if a == NONE:
        return NONE
    _survey_tours(board, prices)
    board.stops[s].reviewed_at = board.status[0].now
    a = _replan(board, prices, a, s)
    return a if board.agvs[a].task == IDLE else NONE


def charging_order(board: Board, prices: Prices) -> Choice:
    """For an idle AGV that got no load: a drive to the chargers, if it has run out or one of those is free."""
    status = board.status[0]
    if not status.levels:
        return NO_ORDER
    stranded = survey_agvs(board)
    if stranded != NONE:
        return Choice(DRIVE, stranded, status.charger, 0, NONE)
    survey_work(board)
    if status.charging < status.chargers:
        return early_charge(board, prices, 0.0)
    return NO_ORDER
