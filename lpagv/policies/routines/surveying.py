"""What every routine asks of the board: where there is room, where AGVs are ready, and what would lock the plant."""

from lpagv.arrays import Floats
from lpagv.plant.network import MODEL_PLACES
from lpagv.policies.routines.board import EMPTY, ENDLESS, IDLE, Board, SeenFlow, SeenPlace
from lpagv.records import NONE


def room(place: SeenPlace) -> int:
    """How many more loads may set out for this place."""
    return place.buffer - place.stock - place.inbound


def has_unpromised_room(place: SeenPlace) -> bool:
    """Whether it has a place that is not kept for a booked load."""
    return room(place) > place.promised


def has_output_space(place: SeenPlace) -> bool:
    """Whether a part that is finished there finds a place, or needs none."""
    return place.output_buffer == 0 or place.waiting < place.output_buffer


def has_unclaimed_load(flow: SeenFlow) -> bool:
    return flow.is_supply or flow.waiting > flow.claimed


def has_unbooked_load(flow: SeenFlow) -> bool:
    return flow.is_supply or flow.waiting > flow.booked


def any_unbooked_load(board: Board) -> bool:
    """Whether a load anywhere has no AGV yet."""
    found = False
    for i in range(len(board.places)):
        place = board.places[i]
        found |= place.has_supply | (place.waiting > place.booked)
    return found


def has_room_after_claims(board: Board, flow: SeenFlow) -> bool:
    """Whether its first unclaimed load would find a place. Its booked loads count among the claimed ones."""
    destination = board.places[flow.destination]
    return room(destination) - destination.promised > flow.claimed - flow.booked


def _has_output_space_ahead(place: SeenPlace) -> bool:
    """The same as `has_output_space`, once the booked loads have gone."""
    return place.output_buffer == 0 or place.waiting - place.booked < place.output_buffer


def full_at(places: int) -> int:
    """The count at which a policy takes a queue or a buffer for full. An unlimited one has the model's places."""
    if places == ENDLESS:
        return MODEL_PLACES
    return places


def _listed_before(board: Board, f: int) -> int:
    """Of the flows with loads at this one's origin, the last that comes before it. NONE if there is none."""
    before, following = NONE, board.places[board.flows[f].origin].first_with_loads
    while following != NONE and following < f:
        before, following = following, board.flows[following].next_with_loads
    return before


def list_with_loads(board: Board, f: int) -> None:
    """A load now waits on a flow that had none. The routines look only at listed flows, which are mostly few."""
    flow, before = board.flows[f], _listed_before(board, f)
    if before == NONE:
        flow.next_with_loads = board.places[flow.origin].first_with_loads
        board.places[flow.origin].first_with_loads = f
    else:
        flow.next_with_loads = board.flows[before].next_with_loads
        board.flows[before].next_with_loads = f


def strike_from_list(board: Board, f: int) -> None:
    """The flow's last load has gone."""
    flow, before = board.flows[f], _listed_before(board, f)
    if before == NONE:
        board.places[flow.origin].first_with_loads = flow.next_with_loads
    else:
        board.flows[before].next_with_loads = flow.next_with_loads


def clear_claims(board: Board, at: int) -> None:
    """Only booked loads stay claimed."""
    f = board.places[at].first_with_loads
    while f != NONE:
        board.flows[f].claimed = board.flows[f].booked
        f = board.flows[f].next_with_loads


def nearest_idle(board: Board, drives: Floats, goal: int) -> int:
    """After `survey_agvs`: the place of the ready AGV with the shortest drive to the goal. Of equals, the fullest."""
    nearest = at = board.status[0].first_idle
    while at != NONE:
        drive, shortest = drives[at, goal], drives[nearest, goal]
        if drive < shortest or (drive == shortest and board.places[at].charge > board.places[nearest].charge):
            nearest = at
        at = board.places[at].next_idle
    return nearest


def would_lock(board: Board, origin: int, destination: int) -> bool:
    """Whether one more part for `destination` leaves it full, with all stations that its finished parts are bound for.

    Booked loads count as gone, since nothing can keep them.
    If so, the stations of that deadlock have this search's number in `found_in`.
    """
    status, places, flows = board.status[0], board.places, board.flows
    place = places[destination]
    if room(place) - place.promised != 1 or _has_output_space_ahead(place):
        return False
    status.search += 1
    places[destination].found_in = status.search
    places[destination].next_found = NONE
    pending = destination
    while pending != NONE:
        f = places[pending].first_flow
        pending = places[pending].next_found
        while f != NONE:
            onward = flows[f].destination
            place = places[onward]
            if flows[f].waiting > flows[f].booked and place.found_in != status.search:
                if onward == origin:  # the part frees a place there by leaving
                    return False
                if has_unpromised_room(place) or _has_output_space_ahead(place):
                    return False
                place.found_in = status.search
                place.next_found = pending
                pending = onward
            f = flows[f].next_flow
    return True


def survey_agvs(board: Board) -> int:
    """Note at each place the AGVs that are ready there, and the empty ones that are coming.

    Returns the first place where an AGV stands that has run out, and must drive to the chargers. NONE if there is none.
    """
    status, places = board.status[0], board.places
    for i in range(len(places)):
        places[i].coming = 0
        places[i].idle = 0
        places[i].level = NONE
        places[i].charge = 0.0
    status.driving = 0
    stranded = NONE
    for a in range(len(board.agvs)):
        agv = board.agvs[a]
        place = places[agv.destination]
        is_idle = agv.task == IDLE
        status.driving += not is_idle
        if status.levels and agv.level == 0:
            is_stranded = is_idle and agv.origin != status.charger
            if is_stranded and (stranded == NONE or agv.origin < stranded):
                stranded = agv.origin
            continue
        # With `if` and `and`, this would compile to branches that no one can foresee, and take a fifth of a run.
        place.idle += is_idle
        place.level = max(place.level, agv.level if is_idle else NONE)
        place.charge = max(place.charge, agv.charge * is_idle)
        is_driving = agv.origin != agv.destination  # no load should wait for a stay to end
        place.coming += (agv.task == EMPTY) & is_driving
    status.first_idle = NONE
    for i in range(len(places) - 1, -1, -1):
        places[i].next_idle = status.first_idle
        status.first_idle = i if places[i].idle else status.first_idle
    return stranded
