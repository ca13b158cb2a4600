"""One lap of a round: how often it is driven, what its time goes into, and how full its legs are."""

from dataclasses import dataclass

from lpagv.arrays import Floats
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.solving.flows.driving import Laps
from lpagv.solving.flows.optimum import FlowOptimum
from lpagv.tables import Json, Row, plain


@dataclass(frozen=True, kw_only=True)
class LegRow(Row):
    origin: str
    destination: str
    time: float  # of the driving
    loads: float  # per unit time
    fill: float  # the share of the capacity that those take; above 1 where the timetable has too few laps

    @property
    def name(self) -> str:
        return f"{self.origin} to {self.destination}"


@dataclass(frozen=True, kw_only=True)
class Lap:
    """For given loads. The three times are those of one lap."""

    laps: float  # per unit time: those driven, or else those of the timetable, or else those that are needed
    needed: float  # by the fullest leg
    driving: float
    stopping: float
    handling: float
    legs: list[LegRow]

    @classmethod
    def of(cls, network: Network, loads: Floats, driven: float | None = None) -> "Lap":
        """`loads` are per flow and unit time. `driven` are the laps of a simulation."""
        assert network.round
        driving, interval = Laps(network, network.round), network.round.interval
        needs = (driving.on_legs @ loads).tolist()
        laps = driven or (1 / interval if interval else max(needs))
        per_lap = 1 / laps if laps else 0.0
        legs = [
            LegRow(
                origin=network.places[origin],
                destination=network.places[goal],
                time=time,
                loads=need * network.capacity,
                fill=need * per_lap,
            )
            for (origin, goal), time, need in zip(
                network.round.legs, driving.leg_times.tolist(), needs, strict=True
            )
        ]
        return cls(
            laps=laps,
            needed=max(needs),
            driving=float(driving.leg_times.sum() + loads @ driving.slowing * per_lap),
            stopping=driving.stopping,
            handling=float(loads @ (driving.load_times - driving.slowing) * per_lap),
            legs=legs,
        )

    @property
    def time(self) -> float:
        return self.driving + self.stopping + self.handling

    @property
    def fullest(self) -> LegRow:
        """Of equals, the first."""
        return max(self.legs, key=lambda leg: round(leg.fill, 9))

    def to_dict(self) -> Json:
        return {
            "stops": [leg.origin for leg in self.legs],
            "laps_needed": self.needed,
            "lap_time": self.time,
            "driving": self.driving,
            "stopping": self.stopping,
            "handling": self.handling,
            "fullest_leg": plain(self.fullest),
            "legs": plain(self.legs),
        }


def lap_of(scenario: Scenario, flows: FlowOptimum | None) -> Lap | None:
    """Where the plant has a round."""
    return Lap.of(scenario.network, flows.loads) if scenario.round and flows else None
