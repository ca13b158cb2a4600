"""What a priced policy consists of: weights that were tuned, and terms that come from the plant and its flow LP."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lpagv.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Weights:
    """What each circumstance adds to the score of an order, or takes from it. Times count in mean loaded trips.

    A new weight must have no effect at 0, which is what it is in the policies that were saved before it.
    """

    base: float = 0.0  # for any work at all
    here: float = 0.0  # for a load on the spot
    drive: float = 0.0  # against the empty drive
    place: float = 0.0  # for what an empty AGV is worth there, less what it is worth here
    early: float = 0.0  # against setting out before there is a load, or room for it
    wait: float = 0.0  # against the wait for that
    soon: float = 0.0  # how many gaps between parts that wait is taken to be
    queue: float = 0.0  # for each unclaimed load at the origin
    age: float = 0.0  # for the oldest wait, so that no flow starves
    due: float = 0.0  # for a load that is about to be late
    full: float = 0.0  # for a queue that is about to lose loads
    blocked: float = 0.0  # for a full output buffer
    starving: float = 0.0  # for a destination with little work in hand
    busy: float = 0.0  # raises the last two at a busy machine
    held: float = 0.0  # against a new part, for each part per machine that its destination has
    leaving: float = 0.0  # for a part that leaves the plant
    release: float = 0.0  # for a new part, from an unlimited supply
    crowding: float = 0.0  # against it, for each part per machine that is in the plant
    unused: float = 0.0  # against it, if the flow LP does without it
    worth: float = 0.0  # for its reward per AGV time, over its whole way
    target: float = 0.0  # for each load by which a target is behind
    lead: float = 0.0  # the loads by which a target should be ahead
    aim: float = 0.0  # the share by which a target should be exceeded
    charge: float = 0.0  # for driving to a free charger early
    rest: float = 0.0  # for staying there
    sharing: float = (
        0.0  # with zones: against a load, for each other one that is on its way to the same docks
    )
    following: float = 0.0  # and against an empty drive, for each load that is on its way to its goal

    # These are for tours. There `wait` weighs a load's wait beside its lead time, and `due` a delivery's delay.
    growth: float = 0.0  # of the time that a tour grows by, against that of one delivery
    patience: float = 0.0  # what a delivery's weight grows by while it is put off
    ahead: float = 0.0  # the loads that an AGV may have booked, beyond its capacity


@dataclass(frozen=True, kw_only=True)
class PlaceTerms:
    price: float  # what an empty AGV is worth here, as driving time
    gap: float  # the mean time between its finished parts, or between its loads if it has no machine
    load: float  # the share of the time that its machines are to work
    load_time: float = 0.0  # this and the next two are for tours
    unload_time: float = 0.0
    stop_time: float = 0.0


@dataclass(frozen=True, kw_only=True)
class FlowTerms:
    loses: bool  # whether a load loses money over the rest of its way
    worth: float  # a new part's reward per AGV time, as a share of the best flow's, less 1
    unused: float  # 1 if the flow LP does without it, and else 0
    slack: float = 0.0  # the longest that a load can wait and be on time; 0 where it has no due
    bias: float = 0.0  # tuned, like a weight


@dataclass(frozen=True, kw_only=True)
class TargetTerms:
    least: float  # the deliveries that it needs per unit time
    first_link: int
    links: int  # how many it has


@dataclass(frozen=True, kw_only=True)
class Link:
    """What a load of one flow does for a target."""

    flow: int
    counts: float  # on delivery
    helps: float  # in the end, per AGV time, as a share of what the best flow does


class Prices(NamedTuple):
    weights: Sequence[Weights]  # just one
    places: Sequence[PlaceTerms]
    flows: Sequence[FlowTerms]
    targets: Sequence[TargetTerms]
    links: Sequence[Link]
    # [from, to]: the times of empty trips, or for tours of loaded ones with the stop at their end.
    drives: Floats
    unit: float  # the mean loaded trip
    runtime: float = 0.0  # for tours: of a full battery
