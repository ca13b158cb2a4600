"""What it costs to put one more load's two stops into an AGV's list, and where that costs least.

The cost is time: the new load's until it is delivered, the delay to every delivery that is planned already, and what
the tour grows by. Each of those has a weight. A load's two stops delay those after them independently of each other,
so one pass over the list finds the best pair of positions.
"""

from math import inf
from typing import NamedTuple

from lpagv.policies.routines.board import DROP_OFF, IDLE, PICK_UP, Board, SeenFlow, SeenStop
from lpagv.policies.routines.prices import Prices
from lpagv.records import NONE

_URGENT_WEIGHT = 100.0  # for each priority that a load comes before


class Insertion(NamedTuple):
    """Where a load of a flow goes. NONE is the front of a list that is empty."""

    agv: int
    flow: int
    load_after: int  # the stop that its loading follows
    unload_after: int  # the same for its unloading. Where the two are equal, it follows the loading at once
    cost: float


NO_INSERTION = Insertion(NONE, NONE, NONE, NONE, inf)


def link_stop(board: Board, a: int, before: int, s: int) -> None:
    """Put a stop on an AGV's list after another, or with NONE at its front."""
    if before == NONE:
        board.stops[s].next = board.agvs[a].first_stop
        board.agvs[a].first_stop = s
    else:
        board.stops[s].next = board.stops[before].next
        board.stops[before].next = s


def unlink_stop(board: Board, a: int, s: int) -> None:
    """Take a stop off an AGV's list. It must not be the first."""
    before = board.agvs[a].first_stop
    while board.stops[before].next != s:
        before = board.stops[before].next
    board.stops[before].next = board.stops[s].next


def link_load(board: Board, insertion: Insertion, pick_up: int) -> None:
    """Put a load's two stops where an insertion says."""
    a, load_after, unload_after = insertion.agv, insertion.load_after, insertion.unload_after
    link_stop(board, a, load_after, pick_up)
    link_stop(
        board, a, pick_up if unload_after == load_after else unload_after, board.stops[pick_up].drop_off
    )
    board.agvs[a].booked += 1


def _ride(prices: Prices, origin: int, destination: int) -> float:
    """Of a load that goes straight there, with its handling."""
    return float(
        prices.places[origin].load_time
        + prices.drives[origin, destination]
        + prices.places[destination].unload_time
    )


def first_weight(flow: SeenFlow) -> float:
    """Of a load's delivery, when it is booked."""
    return 1 + _URGENT_WEIGHT * flow.urgency


def delivery_weight(board: Board, prices: Prices, stop: SeenStop) -> float:
    """It grows while the stop is put off, so that none is for ever, and more as the load is about to be late."""
    weights, now, slack = prices.weights[0], board.status[0].now, prices.flows[stop.flow].slack
    weight = first_weight(board.flows[stop.flow]) + weights.patience * (now - stop.planned_at) / prices.unit
    if slack and now - stop.ready <= slack + prices.unit:
        used = (now - stop.ready) / (slack + prices.unit)
        weight += weights.due * used * used
    return weight


def survey_tour(board: Board, prices: Prices, a: int) -> None:
    """Note at each stop when it will be done, with how many loads aboard, and the weight of the stops up to it."""
    agv = board.agvs[a]
    at, aboard, weight = agv.destination, agv.aboard, 0.0
    clock = max(agv.free_at - board.status[0].now, 0.0)
    is_driving = agv.origin != agv.destination
    if is_driving:
        clock += prices.places[at].stop_time
    s = agv.first_stop
    while s != NONE:
        stop, handling = board.stops[s], 0.0
        if stop.action == PICK_UP:
            aboard, handling = aboard + 1, prices.places[stop.place].load_time
            weight += prices.weights[0].wait
        elif stop.action == DROP_OFF:
            aboard, handling = aboard - 1, prices.places[stop.place].unload_time
            weight += delivery_weight(board, prices, stop)
        if is_driving or s != agv.first_stop:  # or else `free_at` is when this stop ends
            clock += prices.drives[at, stop.place] + handling
        stop.done_in, stop.aboard, stop.weight_so_far = clock, aboard, weight
        at, s = stop.place, stop.next
    agv.tour_time, agv.tour_weight = clock, weight


def _cost_of_ending(prices: Prices, at: int, last: int) -> float:
    """Where a tour would end at `last` and no longer at `at`: what the flow LP says that the AGV loses by it."""
    return prices.weights[0].place * (prices.places[at].price - prices.places[last].price)


def _from_idle(board: Board, prices: Prices, a: int, f: int, weight: float) -> float:
    at, origin, destination = board.agvs[a].origin, board.flows[f].origin, board.flows[f].destination
    drive = prices.drives[at, origin]
    cost = (weight + prices.weights[0].growth) * (drive + _ride(prices, origin, destination))
    return float(cost + prices.weights[0].wait * drive + _cost_of_ending(prices, at, destination))


def cheapest_insertion(board: Board, prices: Prices, a: int, f: int, weight: float) -> Insertion:
    """After `survey_tour`, for a load whose delivery has that weight. The stop that an AGV is making stays first."""
    agv, origin, destination = board.agvs[a], board.flows[f].origin, board.flows[f].destination
    if agv.task == IDLE:
        return Insertion(a, f, NONE, NONE, _from_idle(board, prices, a, f, weight))
    drives, weights, capacity = prices.drives, prices.weights[0], board.status[0].capacity
    load_time, unload_time = prices.places[origin].load_time, prices.places[destination].unload_time
    ride = _ride(prices, origin, destination)
    load_after, unload_after, least = NONE, NONE, inf
    # The cheapest loading so far, since which the AGV has always had space.
    open_loading, loading_cost = NONE, inf
    s = agv.first_stop
    while s != NONE:
        stop = board.stops[s]
        if stop.aboard >= capacity:
            open_loading, loading_cost = NONE, inf
        else:
            at, drive = stop.place, drives[stop.place, origin]
            # The weight of all after this stop.
            delayed = weights.growth + agv.tour_weight - stop.weight_so_far
            wait, delivery = weights.wait * (stop.done_in + drive), weight * stop.done_in
            detour = inf  # for the loading alone
            if stop.next == NONE:
                delivery += _cost_of_ending(prices, at, destination)
            else:
                following = board.stops[stop.next].place
                delivery += delayed * (drives[destination, following] - drives[at, following])
                detour = drive + load_time + drives[origin, following] - drives[at, following]

            unloaded_here = (
                loading_cost + (weight + delayed) * (drives[at, destination] + unload_time) + delivery
            )
            if unloaded_here < least:
                load_after, unload_after, least = open_loading, s, unloaded_here
            both_here = wait + (weight + delayed) * (drive + ride) + delivery
            if both_here < least:
                load_after, unload_after, least = s, s, both_here
            loaded_here = wait + (weight + delayed) * detour
            if loaded_here <= loading_cost:
                open_loading, loading_cost = s, loaded_here
        s = stop.next
    return Insertion(a, f, load_after, unload_after, least)
