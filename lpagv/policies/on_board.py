"""The policies that choose by a routine over a board: the rules on flows, and the priced policy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.shape import LOADED, Order, PlantShape
from lpagv.policies.policy import Policy, Tour
from lpagv.policies.routines.board import (
    ORDER_KINDS,
    TASKS,
    Board,
    Choice,
    SeenAgv,
    SeenFlow,
    SeenPlace,
    SeenStatus,
    lay_out,
)
from lpagv.policies.routines.choosing import BOOKING, RuleTerms, book_for_coming_agvs, by_rule
from lpagv.policies.routines.prices import Prices, Weights
from lpagv.policies.routines.scoring import by_price
from lpagv.policies.routines.surveying import list_with_loads, survey_agvs
from lpagv.policies.state import State, trip_name
from lpagv.policies.tour_planning import plan_by_price, plan_by_rule, tours_on
from lpagv.records import NONE


def _board_of(state: State) -> Board:
    """Its clock stands at 0, so the past has negative times."""
    shape = state.shape
    status = SeenStatus(
        counted_since=-state.elapsed, capacity=shape.capacity, has_priorities=any(shape.urgencies)
    )
    if battery := shape.battery:
        status.levels, status.charger, status.chargers = battery.levels, battery.place, battery.chargers
    places = [SeenPlace() for _ in shape.places]
    flows = [
        SeenFlow(origin=flow.origin, destination=flow.destination, urgency=urgency)
        for flow, urgency in zip(shape.flows, shape.urgencies, strict=True)
    ]
    lay_out(places, flows, [station.machines for station in shape.stations], shape.limits)

    for place, stock, inbound, down in zip(places, state.stock, state.inbound, state.down, strict=False):
        place.stock, place.inbound, place.down = stock, inbound, down
    for flow, waiting in zip(flows, state.waiting, strict=True):
        flow.waiting = waiting
        places[flow.origin].waiting += waiting
    for flow, wait in zip(flows, state.oldest_wait, strict=False):
        flow.oldest_ready = flow.unbooked_ready = -wait
    for flow, delivered in zip(flows, state.delivered, strict=False):
        flow.delivered = delivered

    agvs = []
    for a, agv in enumerate(state.each_agv):
        seen = SeenAgv(
            task=TASKS.index(agv.task), origin=agv.origin, destination=agv.destination, level=agv.level
        )
        seen.aboard, seen.charge = len(state.cargo_of(a)), agv.level / (status.levels or 1)
        agvs.append(seen)
        if agv.task == LOADED and not shape.has_tours:
            flows[shape.flow_numbers[agv.origin, agv.destination]].loaded += 1
    board = Board([status], places, flows, agvs, [])
    for f in reversed(range(len(flows))):
        if flows[f].waiting:
            list_with_loads(board, f)
    return board


def _for_certain(choice: Choice) -> dict[Order, float]:
    return {Order(ORDER_KINDS[choice.kind], choice.origin, choice.destination, choice.level): 1.0}


class FlowRule(Policy):
    """One of the rules on flows."""

    def __init__(self, shape: PlantShape, name: str, number: int, drives: Floats, *, guarded: bool) -> None:
        super().__init__(shape)
        self.name, self.guarded = name, guarded
        self._number, self._drives = number, np.array(drives, dtype=float, order="C")

    @property
    def terms(self) -> RuleTerms:
        return RuleTerms(self._number, self.guarded, self._drives)

    def _choice(self, state: State) -> Choice:
        board = _board_of(state)
        if self.terms.number in BOOKING:
            survey_agvs(board)
            book_for_coming_agvs(board)
        return by_rule(board, self.terms)

    def odds(self, state: State) -> dict[Order, float]:
        return _for_certain(self._choice(state))

    def tours_in(self, state: State) -> tuple[Tour, ...]:
        if not self.shape.has_tours:
            return ()
        plan_by_rule(board := _board_of(state), state, self.terms)
        return tours_on(board, self.shape)

    def notes_on(self, state: State) -> tuple[str, ...]:
        if self.shape.has_tours or (f := self._choice(state).books) == NONE:
            return ()
        trip = trip_name(self.shape, *self.shape.flows[f][:2])
        return (f"This AGV is to fetch the oldest load from {trip} that has no AGV yet, and no other.",)

    def for_fleet(self, shape: PlantShape) -> Policy:
        return FlowRule(shape, self.name, self.terms.number, self.terms.drives, guarded=self.guarded)


class PricedPolicy(Policy):
    """Scores orders by the flow LP's duals, with weights that were tuned in simulation.

    Where AGVs hold several loads, it plans tours.
    """

    plans_charging = True

    def __init__(self, shape: PlantShape, prices: Prices, review: float = 0.0) -> None:
        super().__init__(shape)
        self.prices, self.review = prices, review

    @property
    def weights(self) -> Weights:
        return self.prices.weights[0]

    def with_weights(self, changes: Mapping[str, float], biases: Sequence[float] = ()) -> "PricedPolicy":
        """A copy with some weights changed, and with a new bias for every flow if those are given."""
        prices = self.prices._replace(weights=[replace(self.weights, **changes)])
        if biases:
            flows = [replace(terms, bias=bias) for terms, bias in zip(prices.flows, biases, strict=True)]
            prices = prices._replace(flows=flows)
        return PricedPolicy(self.shape, prices, self.review)

    def for_fleet(self, shape: PlantShape) -> Policy:
        return PricedPolicy(shape, self.prices, self.review)

    def tours_in(self, state: State) -> tuple[Tour, ...]:
        if not self.shape.has_tours:
            return ()
        plan_by_price(board := _board_of(state), state, self.prices)
        return tours_on(board, self.shape)

    def notes_on(self, state: State) -> tuple[str, ...]:
        if not self.shape.has_tours:
            return ()
        return (
            "These tours are planned afresh. Follow each AGV's next stop, and ask again when one is done.",
        )

    def odds(self, state: State) -> dict[Order, float]:
        with np.errstate(invalid="ignore"):  # a weight of 0 times a drive that does not exist
            return _for_certain(by_price(_board_of(state), self.prices))
