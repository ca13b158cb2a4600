"""The event loop. It is written apart from the state-space model, to check it.

Machines, AGVs, sources of parts and timers are *actors*, each with at most one event on the agenda. All that a
run knows is in its arrays, so it can stop at any time, or for an order from Python, and go on.
"""

import math

from lpagv.compiled import inner, kernel
from lpagv.policies.board import NONE, WAIT
from lpagv.simulation import events
from lpagv.simulation.batteries import run_batteries, share_chargers
from lpagv.simulation.deciding import BY_ASKING, Decider, decide
from lpagv.simulation.records import CHARGERS, REVIEW, Plant, book_flow, book_place, enter, has_spare_part

ARRIVED, NEEDS_ORDER, NEEDS_PARTS = range(3)  # why a run stopped


@inner
def _begin(p: Plant) -> None:
    for m in range(len(p.machines)):
        events.renew(p, m)
    for s in range(len(p.sources)):
        events.await_part(p, s)
    p.clock[0].begun = p.clock[0].deciding = 1


@inner
def _next_event(p: Plant) -> int:
    clock, actor = p.clock[0], p.agenda[1].who
    clock.now = p.agenda[1].key
    clock.events += 1
    if clock.levels:
        run_batteries(clock, p.agvs, clock.now)
    if clock.first_source <= actor < clock.first_timer:
        return events.source_event(p, actor - clock.first_source)
    clock.deciding = 1
    if actor < clock.first_agv:
        return events.machine_event(p, actor)
    if actor < clock.first_source:
        return events.agv_event(p, actor - clock.first_agv)
    if actor == clock.first_timer + CHARGERS:
        share_chargers(clock, p.agvs, p.agenda)
    else:
        enter(p.agenda, actor, math.inf)
    return NONE


@inner
def _book_all(p: Plant, now: float) -> None:
    for i in range(len(p.places)):
        book_place(p.places[i], now)
    for f in range(len(p.flows)):
        book_flow(p.flows[f], now)
    if p.clock[0].levels:
        run_batteries(p.clock[0], p.agvs, now)


@kernel(_nrt=False)
def advance(p: Plant, d: Decider, until: float) -> int:
    """Run up to a time, or until Python must give an order or a larger pool of parts. Returns which it was."""
    clock = p.clock[0]
    if not clock.begun:
        _begin(p)
    while not p.stop[0]:
        if not has_spare_part(clock, p.parts):  # one step takes one part at most
            return NEEDS_PARTS
        due = p.agenda[1].key
        # Constant times make events coincide, and a controller sees them together.
        if clock.deciding and clock.idle and not (clock.controller and due == clock.now):
            if d.kind == BY_ASKING and not clock.answered:
                return NEEDS_ORDER
            choice = decide(p, d)
            clock.deciding = clock.controller and choice[0] != WAIT
            if d.review and choice[0] == WAIT:
                enter(p.agenda, clock.first_timer + REVIEW, clock.now + d.review)
            station = NONE if choice[0] == WAIT else events.give_order(p, choice)
        elif due <= until:
            station = _next_event(p)
        else:
            break
        if station != NONE:
            events.start_machines(p, station)
    _book_all(p, until)
    return ARRIVED
