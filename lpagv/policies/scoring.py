"""How the priced policy chooses: it scores every pair of an idle AGV and a place with work, and takes the best.

The simulator compiles every function here, so they keep to numbers, records and loops. Times are in mean loaded
trips. docs/simulation.md explains the terms.
"""

from math import inf
from typing import NamedTuple

from lpagv.arrays import Floats
from lpagv.policies.board import CARRY, DRIVE, IDLE, NO_ORDER, NONE, Board, Choice, Record, Records, record
from lpagv.policies.choosing import full_at, room, survey, would_lock

# A drive this short is made only for a load that is ready, or an AGV could go to and fro without end.
_SAME_SPOT = 0.001

WEIGHTS = record(
    floats="base here drive place early wait soon queue age full blocked starving busy held leaving "
    "release crowding unused worth target lead aim charge rest"
)
PLACE_TERMS = record(floats="price gap load")  # `gap`: between its parts, or its loads if it has no machine
FLOW_TERMS = record("loses", "worth unused bias")
TARGET = record("first count", "least")  # its links, and the deliveries that it needs per unit time
LINK = record(
    "flow", "counts helps"
)  # what a load adds to the target: on delivery, and in the end per AGV time


class Prices(NamedTuple):
    weights: Records  # just one
    places: Records
    flows: Records
    targets: Records
    links: Records
    drives: Floats
    unit: float  # the mean loaded trip


def _reached(flows: Records, prices: Prices, target: Record) -> float:
    total = 0.0
    for k in range(target.first, target.first + target.count):
        link = prices.links[k]
        total += link.counts * (flows[link.flow].delivered + flows[link.flow].loaded)
    return total


def _press_targets(clock: Record, flows: Records, prices: Prices) -> None:
    """A flow's `urge` grows with the loads by which the targets that it helps are behind."""
    w, elapsed = prices.weights[0], clock.now - clock.start
    for f in range(len(flows)):
        flows[f].urge = 0.0
    if elapsed == 0:  # without a clock, a target is behind if it is behind the others
        for t in range(len(prices.targets)):
            elapsed += (
                _reached(flows, prices, prices.targets[t]) / prices.targets[t].least / len(prices.targets)
            )
    for t in range(len(prices.targets)):
        target = prices.targets[t]
        behind = target.least * (1 + w.aim) * elapsed + w.lead - _reached(flows, prices, target)
        for k in range(target.first, target.first + target.count * (behind > 0)):
            flows[prices.links[k].flow].urge += w.target * behind * prices.links[k].helps


def _is_working(place: Record) -> bool:
    return bool(place.stock and (place.output_buffer == 0 or place.finished < place.output_buffer))


def _take_stock(clock: Record, places: Records, agvs: Records) -> bool:
    """Note the parts per machine and the AGVs that want a charger. Returns whether all stands still."""
    parts, machines, still = 0, 0, clock.driving == 0
    for i in range(len(places)):
        place = places[i]
        if place.machines == 0:
            break
        parts += place.stock + place.inbound + place.finished
        machines += place.machines
        still = still and not _is_working(place)
    clock.crowding, clock.charging = parts / max(machines, 1), 0
    for a in range(len(agvs) if clock.levels else 0):
        clock.charging += agvs[a].destination == clock.charger and agvs[a].level < clock.levels
    return bool(still and not clock.charging)


def _flow_score(clock: Record, places: Records, flow: Record, f: int, prices: Prices) -> float:
    """All that does not depend on the AGV or the origin. The flow's `claimed` loads count as on their way."""
    w, terms, there = prices.weights[0], prices.flows[f], places[flow.destination]
    score = w.base + terms.bias + w.worth * terms.worth + flow.urge
    held = (there.stock + there.inbound + flow.claimed) / max(there.machines, 1)
    if there.machines:
        own = prices.places[flow.destination]
        score += w.starving * (1 + w.busy * own.load * own.load) / (1 + held * own.gap / prices.unit)
    else:
        score, held = score + w.leaving, 0.0
    if flow.unlimited:
        if terms.loses and flow.urge == 0:
            return -inf
        score += w.release - w.crowding * clock.crowding - w.unused * terms.unused - w.held * held
    elif flow.waiting > flow.claimed:
        left = flow.waiting - flow.claimed
        score += w.age * (clock.now - flow.oldest) / prices.unit * left / flow.waiting
        if flow.queue:
            fill = min(left / full_at(flow.queue), 1.0)
            score += w.full * fill * fill
    return float(score)


def _best_flow(
    clock: Record, places: Records, flows: Records, at: int, prices: Prices
) -> tuple[int, float, float]:
    """Among a place's unclaimed loads: the flow, its score, and the wait for room. Those with room come first."""
    w, best, most, least_wait = prices.weights[0], NONE, -inf, inf
    f = places[at].first_flow
    while f != NONE:
        flow = flows[f]
        if flow.unlimited or flow.waiting > flow.claimed:
            there, wait = places[flow.destination], 0.0
            short = flow.claimed + 1 - room(there)
            if short > 0:
                gap = prices.places[flow.destination].gap / prices.unit
                wait = w.soon * gap * short + 1e-9 if _is_working(there) else inf
            elif would_lock(clock, places, flows, at, flow.destination):
                wait = inf
            if wait < inf and (wait == 0 or least_wait > 0):
                score = _flow_score(clock, places, flow, f, prices)
                first_with_room = wait == 0 and least_wait > 0 and score > -inf
                if first_with_room or score - w.wait * wait > most:
                    best, most, least_wait = f, score - w.wait * wait, wait
        f = flow.next_flow
    return best, most + w.wait * least_wait if best != NONE else -inf, least_wait


def _offer(
    clock: Record, places: Records, flows: Records, at: int, claims: int, prices: Prices
) -> tuple[int, float, float]:
    """What a place has for an AGV once `claims` others have had their pick: a flow, a score and a wait."""
    w, place, terms = prices.weights[0], places[at], prices.places[at]
    left = place.finished - claims
    best, score, wait = NONE, -inf, inf
    if left > 0 or place.supplies:
        f = place.first_flow
        while f != NONE:
            flows[f].claimed, f = 0, flows[f].next_flow
        for _ in range(claims + 1):
            best, score, wait = _best_flow(clock, places, flows, at, prices)
            if best == NONE:
                break
            flows[best].claimed += 1
    elif not place.machines or -left < place.stock + place.inbound:  # a load that is still to come
        score, wait = (
            w.base,
            w.soon * terms.gap / prices.unit * (1 - left + (place.stock < place.machines)) + 1e-9,
        )
    if place.machines:
        fill = min(max(left, 1 - (wait > 0) / 2) / full_at(place.output_buffer), 1.0)
        score += w.blocked * (1 + w.busy * terms.load * terms.load) * fill * fill
    return best, score + w.queue * max(left, 0) - (w.early if wait > 0 else 0.0), wait


def _need(clock: Record, level: int) -> float:
    """The share of its charge that an AGV of this level lacks, or 0 where it counts as full."""
    return float(1 - (level - 0.5) / clock.levels) if level < clock.levels else 0.0


def _loading(
    clock: Record, places: Records, flows: Records, prices: Prices, still: bool
) -> tuple[Choice, float]:
    """The best load to take on the spot. It also notes what an AGV must be offered to leave each place."""
    w, choice, most, at = prices.weights[0], NO_ORDER, -inf, clock.first_idle
    while at != NONE:
        place = places[at]
        resting = w.rest * _need(clock, place.level) if at == clock.charger else 0.0
        place.holds = -inf if still else resting
        if place.first_flow != NONE:
            f, score, wait = _offer(clock, places, flows, at, 0, prices)
            if wait == 0 and score + w.here > max(most, place.holds):
                choice, most = (CARRY, at, flows[f].destination, place.level), score + w.here
            if place.idle > 1 and not still:
                f, score, wait = _offer(clock, places, flows, at, place.idle - 1, prices)
            if 0 < wait < inf and not still:
                place.holds = max(place.holds, score - w.wait * wait)
        at = place.next_idle
    return choice, most


def _fetching(
    clock: Record, places: Records, flows: Records, prices: Prices, still: bool, most: float
) -> tuple[Choice, float]:
    """The best empty drive, if it scores above `most`."""
    w, choice, at, lowest = prices.weights[0], NO_ORDER, clock.first_idle, inf
    while at != NONE:
        lowest = min(lowest, max(places[at].holds, most) + w.place * prices.places[at].price / prices.unit)
        at = places[at].next_idle
    for goal in range(len(places)):
        place = places[goal]
        if place.first_flow == NONE or (goal == clock.first_idle and place.next_idle == NONE):
            continue
        _, score, wait = _offer(clock, places, flows, goal, place.coming + place.idle, prices)
        score += w.place * prices.places[goal].price / prices.unit
        at = clock.first_idle if score > lowest and wait < inf and not (still and wait > 0) else NONE
        shortest = _SAME_SPOT if wait > 0 else 0.0
        while at != NONE:
            drive = prices.drives[at, goal] / prices.unit
            own = score - w.place * prices.places[at].price / prices.unit
            own -= w.drive * drive + w.wait * max(wait - drive, 0.0)
            if own > most and own > places[at].holds and shortest < drive < inf:
                choice, most = (DRIVE, at, goal, places[at].level), own
            at = places[at].next_idle
    return choice, most


def _charging(clock: Record, agvs: Records, prices: Prices, most: float) -> Choice:
    """The best drive to a free charger before the battery forces it, if it scores above `most`."""
    w, choice = prices.weights[0], NO_ORDER
    for a in range(len(agvs) if clock.charging < clock.chargers else 0):
        agv = agvs[a]
        if agv.task == IDLE and agv.origin != clock.charger and agv.level < clock.levels:
            own = (
                w.charge * _need(clock, agv.level)
                - w.drive * prices.drives[agv.origin, clock.charger] / prices.unit
            )
            if own > most or (own == most and agv.origin < choice[1]):
                choice, most = (DRIVE, agv.origin, clock.charger, agv.level), own
    return choice


def by_price(board: Board, prices: Prices) -> Choice:
    """Where all stands still, a load is moved whatever its score, so the plant never stops for good."""
    clock, places, flows = board.clock[0], board.places, board.flows
    stranded = survey(clock, places, board.agvs)
    if stranded != NONE:
        return DRIVE, stranded, clock.charger, 0
    if clock.first_idle == NONE:
        return NO_ORDER
    if len(prices.targets):
        _press_targets(clock, flows, prices)
    still = _take_stock(clock, places, board.agvs)
    choice, most = _loading(clock, places, flows, prices, still)
    if still and choice[0] == CARRY:
        return choice
    drive, most = _fetching(clock, places, flows, prices, still, most)
    choice = drive if drive[0] == DRIVE else choice
    drive = _charging(clock, board.agvs, prices, max(most, 0.0))
    return drive if drive[0] == DRIVE else choice
