"""An AGV's stops as `decide` gives them, where AGVs hold several loads."""

from dataclasses import dataclass

from lpagv.model.shape import CARRY, DRIVE, WAIT, Order
from lpagv.policies.state import State
from lpagv.tables import Json, Row, plain


@dataclass(frozen=True)
class TourStop(Row):
    """What an AGV does at one place. It unloads first."""

    place: str
    unload: int  # loads
    load: tuple[str, ...]  # the destination of each load that it takes, in their order


@dataclass(frozen=True)
class Tour:
    """One AGV's stops. The first is where it stands, if it has loads to handle there."""

    agv: int  # from 1: those given as `aboard` in their order, and then the others
    origin: str  # where it stands, or where its trip began
    stops: tuple[TourStop, ...]

    @property
    def next_stop(self) -> str | None:
        """None where it has nothing to do."""
        return self.stops[0].place if self.stops else None

    def to_dict(self) -> Json:
        return {"agv": self.agv, "from": self.origin, "next_stop": self.next_stop, "stops": plain(self.stops)}


def first_order(state: State, tours: tuple[Tour, ...]) -> Order:
    """How the first AGV that stands, and has somewhere to go, sets out."""
    names = state.shape.places
    for a, (agv, tour) in enumerate(zip(state.each_agv, tours, strict=True)):
        onward = [stop.place for stop in tour.stops if stop.place != tour.origin]
        if agv.origin == agv.destination and onward:
            aboard, first = len(state.cargo_of(a)), tour.stops[0]
            if first.place == tour.origin:
                aboard += len(first.load) - first.unload
            return Order(CARRY if aboard else DRIVE, agv.origin, names.index(onward[0]), agv.level)
    return Order(WAIT)
