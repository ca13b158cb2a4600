"""All that a plant's states and orders depend on. Times and rewards are not part of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from lpagv.plant.network import Limits, ResolvedStation, urgencies_of
from lpagv.plant.scenario import Scenario

IDLE, LOADED, EMPTY = "idle", "loaded", "empty"
WAIT, CARRY, DRIVE = "wait", "carry", "drive"


class StationShape(NamedTuple):
    buffer: int
    phases: int = 1
    machines: int = 1
    output_buffer: int = 0  # 0 where no flow leaves
    fails: bool = False
    arrivals: bool = False

    @classmethod
    def of(cls, station: ResolvedStation) -> "StationShape":
        return cls(
            buffer=station.buffer,
            phases=station.processing.phases,
            machines=station.machines,
            output_buffer=station.output_buffer,
            fails=bool(station.mtbf),
            arrivals=station.arrivals > 0,
        )


class FlowShape(NamedTuple):
    origin: int
    destination: int
    phases: int = 1
    queue: int = 0  # 0 for a flow from a station or from an unlimited supply


class BatteryShape(NamedTuple):
    levels: int
    chargers: int
    place: int


class Agv(NamedTuple):
    """The state of one AGV. An idle one has its place as both origin and destination."""

    task: str
    origin: int
    destination: int
    left: int = 0  # phases of its trip
    level: int = 0  # of its battery, if it has one


class Order(NamedTuple):
    kind: str
    origin: int = -1
    destination: int = -1
    level: int = 0


class Slot(NamedTuple):
    """A count that is not of AGVs: the "work" or the machines "down" at a station, or a flow's "waiting" loads."""

    name: str
    owner: int


class Clock(NamedTuple):
    """A kind of event with one rate: that of a single machine, AGV or stream."""

    name: str
    owner: int = 0  # its station, flow or place
    goal: int = 0  # of an empty trip


@dataclass(frozen=True)
class PlantShape:
    agvs: int
    places: tuple[str, ...]  # the stations come first
    stations: tuple[StationShape, ...]
    flows: tuple[FlowShape, ...]
    empty_phases: tuple[int, ...]  # of the trips from each place; with 0, an AGV is back at once
    battery: BatteryShape | None = None
    is_star: bool = False  # written with trips from and to home, so that flow i serves station i
    capacity: int = 1  # of an AGV. The model takes only 1, and no round
    has_round: bool = False
    # The places of the plant as described, where those differ. They have no part in the model's states.
    described: Limits | None = field(default=None, compare=False)
    priorities: tuple[int | None, ...] = field(default=(), compare=False)  # per flow, where any has one

    @classmethod
    def star(cls, agvs: int, names: tuple[str, ...], rows: Sequence[Sequence[int]]) -> "PlantShape":
        """The paper's plant, from each station's buffer and phases: of work, of the trip out, and back."""
        stations = tuple(StationShape(row[0], row[1]) for row in rows)
        flows = tuple(FlowShape(len(rows), i, row[2]) for i, row in enumerate(rows))
        return cls(agvs, (*names, "home"), stations, flows, (*(row[3] for row in rows), 1), is_star=True)

    @classmethod
    def of(cls, scenario: Scenario) -> "PlantShape":
        network, battery = scenario.network, scenario.network.battery
        shape = cls(
            agvs=network.agvs,
            places=network.places,
            stations=tuple(map(StationShape.of, network.stations)),
            flows=tuple(
                FlowShape(flow.origin, flow.destination, flow.trip.phases, flow.queue)
                for flow in network.flows
            ),
            empty_phases=tuple(trip.phases for trip in network.empty_trips),
            battery=BatteryShape(battery.levels, battery.chargers, battery.place) if battery else None,
            capacity=network.capacity,
            has_round=bool(network.round),
            described=None if scenario.model_fit.same_places else network.limits,
            priorities=tuple(flow.priority for flow in network.flows) if network.by_priority else (),
        )
        if network.is_star:
            stations = len(shape.stations)
            return replace(
                shape,
                places=(*shape.names, "home"),
                empty_phases=(*shape.empty_phases[:stations], 1),
                is_star=True,
            )
        return shape

    @property
    def has_tours(self) -> bool:
        """As that of a `Network`."""
        return self.capacity > 1 or self.has_round

    @cached_property
    def limits(self) -> Limits:
        """What the counts of a state must keep to."""
        return self.described or Limits(
            buffers=tuple(station.buffer for station in self.stations),
            outputs=tuple(station.output_buffer for station in self.stations),
            queues=tuple(flow.queue for flow in self.flows),
        )

    @cached_property
    def modelled(self) -> "PlantShape":
        """The same, with the model's places as its limits."""
        return replace(self, described=None) if self.described else self

    @cached_property
    def is_plain_star(self) -> bool:
        """Whether it has nothing that the paper's plant lacks."""
        return self.counts_by_station and all(
            station == StationShape(station.buffer, station.phases) for station in self.stations
        )

    @cached_property
    def counts_by_station(self) -> bool:
        """Whether `inbound` and `returning` tell all about the AGVs."""
        return self.is_star and not self.battery

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.places[: len(self.stations)]

    @cached_property
    def flow_numbers(self) -> dict[tuple[int, int], int]:
        """Where a log has several between two places, it is the most urgent one."""
        numbers = sorted(range(len(self.flows)), key=self.urgencies.__getitem__)
        return {(self.flows[f].origin, self.flows[f].destination): f for f in numbers}

    @cached_property
    def urgencies(self) -> list[int]:
        """Per flow: how many priorities come after its own."""
        return urgencies_of(self.priorities or [None] * len(self.flows))

    @cached_property
    def goals(self) -> list[int]:
        """The places that an empty AGV may drive to."""
        goals = {flow.origin for flow in self.flows}
        if self.battery:
            goals.add(self.battery.place)
        return sorted(goals)

    @cached_property
    def visited(self) -> list[int]:
        """The places that an AGV can be at."""
        return sorted({*self.goals, *(flow.destination for flow in self.flows)})

    @cached_property
    def idle_places(self) -> list[int]:
        """With one goal, an AGV starts back as soon as it has delivered, so it is never idle elsewhere."""
        if len(self.goals) == 1:
            return self.goals
        return self.visited

    @cached_property
    def levels(self) -> range:
        """The battery's, from full down."""
        return range(self.battery.levels if self.battery else 0, -1, -1)

    @cached_property
    def start(self) -> Agv:
        return Agv(IDLE, self.flows[0].origin, self.flows[0].origin, 0, self.levels[0])

    @cached_property
    def agv_states(self) -> list[Agv]:
        """All that one AGV can be in."""
        trips = [(LOADED, flow.origin, flow.destination, flow.phases) for flow in self.flows]
        trips += [
            (EMPTY, at, goal, self.empty_phases[at])
            for at in self.visited
            for goal in self.goals
            if at != goal
        ]
        states = [
            (task, origin, goal, left)
            for task, origin, goal, phases in trips
            for left in range(1, phases + 1)
        ]
        states += [(IDLE, place, place, 0) for place in self.idle_places]
        return [Agv(*state, level) for level in self.levels for state in states]

    @cached_property
    def orders(self) -> list[Order]:
        """By their action's number. An AGV with a flat battery may only drive to the charger."""
        carries, drives = [], []
        for level in self.levels:
            goals = self.goals
            if self.battery and level == 0:
                goals = [self.battery.place]
            else:
                carries += [Order(CARRY, flow.origin, flow.destination, level) for flow in self.flows]
            drives += [
                Order(DRIVE, at, goal, level) for at in self.idle_places for goal in goals if at != goal
            ]
        return [Order(WAIT), *carries, *drives]

    @cached_property
    def actions(self) -> dict[Order, int]:
        return {order: action for action, order in enumerate(self.orders)}

    def setting_out(self, order: Order) -> Agv:
        """The AGV just after an order."""
        kind, origin, destination, level = order
        if kind == CARRY:
            return Agv(
                LOADED, origin, destination, self.flows[self.flow_numbers[origin, destination]].phases, level
            )
        return Agv(EMPTY, origin, destination, self.empty_phases[origin], level)

    def has_queue(self, flow: FlowShape) -> bool:
        """Whether its loads wait, unlike those of an unlimited supply."""
        return flow.queue > 0 or flow.origin < len(self.stations)

    @cached_property
    def slots(self) -> list[Slot]:
        """A flat state has a count for each of these, and then one for each of `agv_states`."""
        return [
            *(Slot("work", i) for i in range(len(self.stations))),
            *(Slot("down", i) for i, station in enumerate(self.stations) if station.fails),
            *(Slot("waiting", f) for f, flow in enumerate(self.flows) if self.has_queue(flow)),
        ]

    @cached_property
    def has_phases(self) -> bool:
        return self != self.observable

    @cached_property
    def observable(self) -> "PlantShape":
        """What a controller can see: the same, without phases."""
        return replace(
            self,
            stations=tuple(station._replace(phases=1) for station in self.stations),
            flows=tuple(flow._replace(phases=1) for flow in self.flows),
            empty_phases=(1,) * len(self.places),
        )
