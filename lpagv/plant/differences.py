"""What the exact model cannot hold of a plant. The choice of method follows from this, and from nothing else.

For most features the model has a stand-in, such as an Erlang time for a constant one. It is then solved, and the plant
as described is simulated beside it. A feature with no stand-in needs no model at all: such a plant is bounded by the
flow LP and simulated, and the exact methods refuse it by name.
"""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from lpagv.plant.network import Network
from lpagv.plant.times import cvs_agree


class StandIn(Enum):
    """What the model takes in place of a feature."""

    ERLANG_TIMES = "Erlang times"
    LIMITED_PLACES = "limited places"
    MEAN_WAITS = "mean waits alone"
    ORDERS = "the policy's own orders"
    NONE = "nothing"


class Difference(NamedTuple):
    feature: str  # in the planner's words, to follow "the model cannot hold"
    stand_in: StandIn
    applies_to: Callable[[Network], bool]


def _has_other_times(network: Network) -> bool:
    times = [flow.trip for flow in network.flows] + list(network.empty_trips)
    for station in network.stations:
        times += [time for time in (station.processing, station.mtbf, station.mttr) if time]
    return not all(time.fits_closely for time in times)


def _has_other_gaps(network: Network) -> bool:
    return not all(cvs_agree(1, flow.cv) for flow in network.flows)


def _has_held_parts(network: Network) -> bool:
    return any(station.holds_parts for station in network.stations)


DIFFERENCES = [
    Difference("times that are not Erlang", StandIn.ERLANG_TIMES, _has_other_times),
    Difference("loads that do not come at random", StandIn.ERLANG_TIMES, _has_other_gaps),
    Difference("a trip of no length", StandIn.ERLANG_TIMES, lambda network: network.hop_time > 0),
    Difference("a battery's exact charge", StandIn.ERLANG_TIMES, lambda network: bool(network.battery)),
    Difference(
        "each product's route and times", StandIn.ERLANG_TIMES, lambda network: bool(network.products)
    ),
    Difference("unlimited places", StandIn.LIMITED_PLACES, lambda network: network.limits.any_unlimited),
    Difference("a machine that holds its finished part", StandIn.LIMITED_PLACES, _has_held_parts),
    Difference("loads that are due", StandIn.MEAN_WAITS, lambda network: network.has_dues),
    Difference("a place for idle AGVs", StandIn.ORDERS, lambda network: network.has_parking),
    Difference("priorities", StandIn.ORDERS, lambda network: network.has_priorities),
    Difference("a demand that changes over the day", StandIn.NONE, lambda network: bool(network.day)),
    Difference("a log of orders", StandIn.NONE, lambda network: bool(network.replay)),
    Difference("AGVs that carry several loads", StandIn.NONE, lambda network: network.capacity > 1),
    Difference("a round", StandIn.NONE, lambda network: bool(network.round)),
    Difference("traffic", StandIn.NONE, lambda network: bool(network.floor)),
    Difference("a limited number of docks", StandIn.NONE, lambda network: bool(network.docks)),
]


class ModelFit(NamedTuple):
    """How well the exact model fits one plant."""

    differences: tuple[Difference, ...]

    @classmethod
    def of(cls, network: Network) -> "ModelFit":
        return cls(tuple(difference for difference in DIFFERENCES if difference.applies_to(network)))

    def _features(self, stand_in: StandIn) -> list[str]:
        return [difference.feature for difference in self.differences if difference.stand_in is stand_in]

    @property
    def same_as_model(self) -> bool:
        return not self.differences

    @property
    def same_times(self) -> bool:
        return not self._features(StandIn.ERLANG_TIMES)

    @property
    def same_places(self) -> bool:
        return not self._features(StandIn.LIMITED_PLACES)

    @property
    def unmodelled(self) -> list[str]:
        """The features for which the model has no stand-in."""
        return self._features(StandIn.NONE)
