"""What a load is worth to the priced policy, whichever AGV takes it. Waits are in mean loaded trips."""

from math import inf
from typing import NamedTuple

from lpagv.policies.routines.board import Board, SeenFlow, SeenPlace
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.surveying import (
    clear_claims,
    full_at,
    has_output_space,
    has_unclaimed_load,
    room,
    would_lock,
)
from lpagv.records import NONE

_A_MOMENT = 1e-9  # keeps a wait above 0 whatever the weights, since 0 means that the load can go now
_UNFINISHED_PART = 0.5  # what a part that is still in its machine counts for in the output buffer


class Offer(NamedTuple):
    """The best that one place has for an AGV."""

    flow: int  # NONE where no load is ready
    score: float
    wait: float  # until the load is ready and has room; infinite where that is not in sight


NO_OFFER = Offer(NONE, -inf, inf)


def is_working(place: SeenPlace) -> bool:
    return place.stock > 0 and has_output_space(place)


def flow_score(board: Board, prices: Prices, f: int) -> float:
    """The score of a flow's first unclaimed load, without what its origin adds. Claimed loads count as on their way."""
    weights, terms, flow = prices.weights[0], prices.flows[f], board.flows[f]
    status, destination = board.status[0], board.places[flow.destination]
    score = weights.base + terms.bias + weights.worth * terms.worth + flow.urge
    score -= weights.sharing * destination.inbound

    parts_per_machine = 0.0
    if destination.machines:
        coming = destination.promised + flow.claimed - flow.booked
        parts_per_machine = (destination.stock + destination.inbound + coming) / destination.machines
        there = prices.places[flow.destination]
        work_in_hand = parts_per_machine * there.gap / prices.unit
        score += weights.starving * (1 + weights.busy * there.load * there.load) / (1 + work_in_hand)
    else:
        score += weights.leaving

    if flow.is_supply:
        if terms.loses and flow.urge == 0:
            return -inf
        return score + (
            weights.release
            - weights.crowding * status.crowding
            - weights.unused * terms.unused
            - weights.held * parts_per_machine
        )
    unclaimed = flow.waiting - flow.claimed
    score += weights.age * (status.now - flow.oldest_ready) / prices.unit * unclaimed / flow.waiting
    if terms.slack:
        used = (status.now - flow.oldest_ready) * unclaimed / flow.waiting / terms.slack
        if used <= 1:  # hurrying a load that is late already would only make others late
            score += weights.due * used * used
    if flow.queue:
        fill = min(unclaimed / full_at(flow.queue), 1.0)
        score += weights.full * fill * fill
    return score


def _wait_for_room(board: Board, prices: Prices, flow: SeenFlow) -> float:
    """Until the flow's first unclaimed load may set out: 0 if it may now, and infinite if it must not."""
    destination = board.places[flow.destination]
    places_lacking = destination.promised + flow.claimed - flow.booked + 1 - room(destination)
    if places_lacking <= 0:
        if would_lock(board, flow.origin, flow.destination):
            return inf
        return 0.0
    if not is_working(destination):
        return inf
    gap = prices.places[flow.destination].gap / prices.unit
    return prices.weights[0].soon * gap * places_lacking + _A_MOMENT


def _best_ready_load(board: Board, prices: Prices, at: int) -> Offer:
    """The best of the unclaimed loads at a place. One that has room beats any that must wait for it."""
    wait_weight = prices.weights[0].wait
    best, highest, best_wait = NONE, -inf, inf  # `highest` is net of the wait
    f = board.places[at].first_with_loads
    while f != NONE:
        flow = board.flows[f]
        if has_unclaimed_load(flow):
            wait = _wait_for_room(board, prices, flow)
            if wait == 0 or (wait < inf and best_wait > 0):
                score = flow_score(board, prices, f)
                is_first_with_room = wait == 0 and best_wait > 0 and score > -inf
                if is_first_with_room or score - wait_weight * wait > highest:
                    best, highest, best_wait = f, score - wait_weight * wait, wait
        f = flow.next_with_loads
    if best == NONE:
        return NO_OFFER
    return Offer(best, highest + wait_weight * best_wait, best_wait)


def _ready_load_left_over(board: Board, prices: Prices, at: int, earlier_agvs: int) -> Offer:
    clear_claims(board, at)
    while True:
        offer = _best_ready_load(board, prices, at)
        if offer.flow == NONE or earlier_agvs == 0:
            return offer
        board.flows[offer.flow].claimed += 1
        earlier_agvs -= 1


def _load_to_come(place: SeenPlace, prices: Prices, at: int, agvs_ahead: int) -> Offer:
    """A load that is not ready yet. `agvs_ahead` wait for such loads too, and get theirs first."""
    if place.machines and agvs_ahead >= place.stock + place.inbound:
        return NO_OFFER
    weights, gaps = prices.weights[0], 1 + agvs_ahead
    if place.stock < place.machines:  # the part must reach its machine first
        gaps += 1
    return Offer(NONE, weights.base, weights.soon * prices.places[at].gap / prices.unit * gaps + _A_MOMENT)


def _output_fill(place: SeenPlace, unclaimed: int, wait: float) -> float:
    """The share of a station's output buffer that is full. The load on offer counts, or half if it cannot go yet."""
    on_offer = _UNFINISHED_PART if wait > 0 else 1.0
    return min(max(unclaimed, on_offer) / full_at(place.output_buffer), 1.0)


def origin_score(board: Board, prices: Prices, at: int, unclaimed: int, wait: float, score: float) -> float:
    """The score, with what a place adds to it for having that many unclaimed loads."""
    weights, place = prices.weights[0], board.places[at]
    if place.machines:
        fill, load = _output_fill(place, unclaimed, wait), prices.places[at].load
        score += weights.blocked * (1 + weights.busy * load * load) * fill * fill
    return score + weights.queue * max(unclaimed, 0)


def offer_at(board: Board, prices: Prices, at: int, earlier_agvs: int) -> Offer:
    """The load that an AGV would get at a place, if that many others took theirs first."""
    weights, place = prices.weights[0], board.places[at]
    unclaimed = place.waiting - place.booked - earlier_agvs
    if unclaimed > 0 or place.has_supply:
        flow, score, wait = _ready_load_left_over(board, prices, at, earlier_agvs)
    else:
        flow, score, wait = _load_to_come(place, prices, at, -unclaimed)
    score = origin_score(board, prices, at, unclaimed, wait, score)
    if wait > 0:
        score -= weights.early
    return Offer(flow, score, wait)
