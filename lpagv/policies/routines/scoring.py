"""How the priced policy chooses: it scores every pair of an idle AGV and a place with work, and takes the best."""

from math import inf
from typing import NamedTuple

from lpagv.policies.routines.board import CARRY, DRIVE, IDLE, NO_ORDER, Board, Choice, SeenStatus
from lpagv.policies.routines.offers import is_working, offer_at
from lpagv.policies.routines.prices import Prices, TargetTerms
from lpagv.policies.routines.surveying import survey_agvs
from lpagv.records import NONE

# In mean loaded trips. A drive this short is made only for a load that is ready, or an AGV could shuttle for ever.
_SAME_SPOT = 0.001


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
