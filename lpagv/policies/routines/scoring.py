"""How the priced policy chooses: it scores every pair of an idle AGV and a place with work, and takes the best."""

from math import inf
from typing import NamedTuple

from lpagv.policies.routines.board import (
    CARRY,
    DRIVE,
    IDLE,
    NO_ORDER,
    Board,
    Choice,
    SeenFlow,
    SeenPlace,
    SeenStatus,
)
from lpagv.policies.routines.prices import Prices, TargetTerms
from lpagv.policies.routines.surveying import (
    clear_claims,
    full_at,
    has_output_space,
    has_unclaimed_load,
    room,
    survey_agvs,
    would_lock,
)
from lpagv.records import NONE

_A_MOMENT = 1e-9  # keeps a wait above 0 whatever the weights, since 0 means that the load can go now
_UNFINISHED_PART = 0.5  # what a part that is still in its machine counts for in the output buffer

# In mean loaded trips. A drive this short is made only for a load that is ready, or an AGV could shuttle for ever.
_SAME_SPOT = 0.001
URGENT = 1e6  # for each priority that a load comes before. It outbids all weights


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
                score = flow_score(board, prices, f) + URGENT * flow.urgency * (wait == 0)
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


class Bid(NamedTuple):
    """An order and its score."""

    order: Choice
    score: float


def _reached(board: Board, prices: Prices, target: TargetTerms) -> float:
    """What a target has got so far, with the loads that are on their way."""
    total = 0.0
    for k in range(target.first_link, target.first_link + target.links):
        link = prices.links[k]
        flow = board.flows[link.flow]
        total += link.counts * (flow.delivered + flow.loaded + flow.booked)
    return total


def note_urges(board: Board, prices: Prices) -> None:
    """A flow's `urge` grows with the loads by which the targets that it helps are behind."""
    weights, status, targets = prices.weights[0], board.status[0], prices.targets
    for f in range(len(board.flows)):
        board.flows[f].urge = 0.0
    elapsed = status.now - status.counted_since
    if elapsed == 0:  # without a clock, a target is behind if it is behind the others
        for t in range(len(targets)):
            elapsed += _reached(board, prices, targets[t]) / targets[t].least / len(targets)
    for t in range(len(targets)):
        target = targets[t]
        behind = target.least * (1 + weights.aim) * elapsed + weights.lead - _reached(board, prices, target)
        if behind > 0:
            for k in range(target.first_link, target.first_link + target.links):
                link = prices.links[k]
                board.flows[link.flow].urge += weights.target * behind * link.helps


def survey_work(board: Board) -> bool:
    """Note the parts per machine, and the AGVs that want a charger. Returns whether all stands still."""
    status = board.status[0]
    parts, machines, any_working = 0, 0, False
    for i in range(len(board.places)):
        place = board.places[i]
        if place.machines == 0:  # the stations come first
            break
        parts += place.stock + place.inbound + place.waiting + place.promised - place.booked
        machines += place.machines
        any_working = any_working or is_working(place)
    status.crowding = parts / max(machines, 1)
    status.charging = 0
    if status.levels:
        for a in range(len(board.agvs)):
            if board.agvs[a].destination == status.charger and board.agvs[a].level < status.levels:
                status.charging += 1
    return not (any_working or status.driving or status.charging)


def charge_lacking(status: SeenStatus, level: int) -> float:
    """The share of its charge that an AGV lacks in the middle of this level. The top level counts as full."""
    if level == status.levels:
        return 0.0
    return 1 - (level - 0.5) / status.levels


def _worth_of_an_agv(prices: Prices, at: int) -> float:
    """The score for having an empty AGV at this place."""
    return prices.weights[0].place * prices.places[at].price / prices.unit


def _best_carry(board: Board, prices: Prices, at_a_standstill: bool) -> Bid:
    """The best load to take on the spot. It also notes each place's `score_of_staying`."""
    weights, status = prices.weights[0], board.status[0]
    best = Bid(NO_ORDER, -inf)
    at = status.first_idle
    while at != NONE:
        place = board.places[at]
        place.score_of_staying = 0.0
        if at_a_standstill:
            place.score_of_staying = -inf
        elif at == status.charger:
            place.score_of_staying = weights.rest * charge_lacking(status, place.level)
        if place.first_flow != NONE:
            offer = offer_at(board, prices, at, 0)
            score = offer.score + weights.here
            if offer.wait == 0 and score > max(best.score, place.score_of_staying):
                best = Bid(Choice(CARRY, at, board.flows[offer.flow].destination, place.level, NONE), score)
            if not at_a_standstill:
                if place.idle > 1:  # the AGV that would leave is the last in line
                    offer = offer_at(board, prices, at, place.idle - 1)
                if 0 < offer.wait < inf:
                    place.score_of_staying = max(
                        place.score_of_staying, offer.score - weights.wait * offer.wait
                    )
        at = place.next_idle
    return best


def _least_score_worth_a_drive(board: Board, prices: Prices, to_beat: float) -> float:
    """A goal that scores no more than this gets no AGV, however near one is."""
    least = inf
    at = board.status[0].first_idle
    while at != NONE:
        least = min(least, max(board.places[at].score_of_staying, to_beat) + _worth_of_an_agv(prices, at))
        at = board.places[at].next_idle
    return least


def _better_drive_to(board: Board, prices: Prices, goal: int, at_goal: float, wait: float, best: Bid) -> Bid:
    """The best drive to a goal that scores `at_goal` after that wait, or else `best`."""
    weights = prices.weights[0]
    shortest = _SAME_SPOT if wait > 0 else 0.0
    at = board.status[0].first_idle
    while at != NONE:
        place, drive = board.places[at], prices.drives[at, goal] / prices.unit
        score = at_goal - _worth_of_an_agv(prices, at)
        score -= weights.drive * drive + weights.wait * max(wait - drive, 0.0)
        if score > best.score and score > place.score_of_staying and shortest < drive < inf:
            best = Bid(Choice(DRIVE, at, goal, place.level, NONE), score)
        at = place.next_idle
    return best


def _better_drive(board: Board, prices: Prices, at_a_standstill: bool, best: Bid) -> Bid:
    """The best empty drive to a load, or else `best`."""
    least = _least_score_worth_a_drive(board, prices, best.score)
    for goal in range(len(board.places)):
        place = board.places[goal]
        has_all_idle_agvs = goal == board.status[0].first_idle and place.next_idle == NONE
        if place.first_flow == NONE or has_all_idle_agvs:
            continue
        offer = offer_at(board, prices, goal, place.coming + place.idle)
        at_goal = offer.score + _worth_of_an_agv(prices, goal) - prices.weights[0].following * place.inbound
        if at_goal > least and offer.wait < inf and not (at_a_standstill and offer.wait > 0):
            best = _better_drive_to(board, prices, goal, at_goal, offer.wait, best)
    return best


def early_charge(board: Board, prices: Prices, to_beat: float) -> Choice:
    """The best drive to a free charger before the battery forces it, if one scores above `to_beat`."""
    weights, status = prices.weights[0], board.status[0]
    best = Bid(NO_ORDER, to_beat)
    for a in range(len(board.agvs)):
        agv = board.agvs[a]
        if agv.task == IDLE and agv.origin != status.charger and agv.level < status.levels:
            score = weights.charge * charge_lacking(status, agv.level)
            score -= weights.drive * prices.drives[agv.origin, status.charger] / prices.unit
            if score > best.score or (score == best.score and agv.origin < best.order.origin):
                best = Bid(Choice(DRIVE, agv.origin, status.charger, agv.level, NONE), score)
    return best.order


def by_price(board: Board, prices: Prices) -> Choice:
    """The next order. Where all stands still, a load is moved whatever its score, so the plant never stops for good."""
    status = board.status[0]
    stranded = survey_agvs(board)
    if stranded != NONE:
        return Choice(DRIVE, stranded, status.charger, 0, NONE)
    if status.first_idle == NONE:
        return NO_ORDER
    if len(prices.targets):
        note_urges(board, prices)
    at_a_standstill = survey_work(board)

    best = _best_carry(board, prices, at_a_standstill)
    if at_a_standstill and best.order.kind == CARRY:
        return best.order
    best = _better_drive(board, prices, at_a_standstill, best)
    if status.charging < status.chargers:
        to_charger = early_charge(board, prices, max(best.score, 0.0))
        if to_charger.kind == DRIVE:
            return to_charger
    return best.order
