"""A policy as the event loop follows it: arrays, and a routine for each kind."""

from typing import NamedTuple

from lpagv.arrays import Ints
from lpagv.policies.routines import choosing, scoring, touring
from lpagv.policies.routines.board import CARRY, NO_ORDER, Choice
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.surveying import would_lock
from lpagv.records import NONE
from lpagv.simulation.deciders.indices import Indices, by_index
from lpagv.simulation.deciders.tables import Lookup, by_table
from lpagv.simulation.state.records import Plant, board_of

BY_TABLE, BY_INDEX, BY_RULE, BY_PRICE, BY_TOURS, BY_ROUND, BY_ASKING = range(7)


class Decider(NamedTuple):
    """Every kind of policy fills the same types, so that the simulator compiles once. It uses only its own fields."""

    kind: int
    review: float  # after a wait, decide again this much later at the latest; 0 for never
    lookup: Lookup  # BY_TABLE
    indices: Indices  # BY_INDEX
    rule: choosing.RuleTerms  # BY_RULE
    prices: Prices  # BY_PRICE and BY_TOURS
    # BY_ASKING: the fields of the `Choice` that Python gave. The first is NONE once that is used.
    answer: Ints


def needs_answer(decider: Decider) -> bool:
    """Whether Python must be asked before `decide` can go on."""
    return decider.kind == BY_ASKING and decider.answer[0] == NONE


def decide(plant: Plant, decider: Decider) -> Choice:
    plant.status[0].decisions += 1
    if decider.kind == BY_TABLE:
        return by_table(plant, decider.lookup)
    if decider.kind == BY_INDEX:
        return by_index(plant, decider.indices)
    if decider.kind == BY_RULE:
        return choosing.by_rule(board_of(plant), decider.rule)
    if decider.kind == BY_PRICE:
        return scoring.by_price(board_of(plant), decider.prices)
    if decider.kind == BY_TOURS:  # the loads are planned already
        return touring.charging_order(board_of(plant), decider.prices)
    if decider.kind == BY_ROUND:
        return NO_ORDER
    answer = decider.answer
    order = Choice(answer[0], answer[1], answer[2], answer[3], NONE)
    answer[0] = NONE
    if decider.rule.guarded and order.kind == CARRY and would_lock(board_of(plant), answer[1], answer[2]):
        return NO_ORDER
    return order
