"""Replays a trace with traffic against the hall that it ran in. It uses nothing of the simulator or the readers."""

from collections import Counter, defaultdict
from math import isclose

from trace_checker import Replay


class ZoneReplay(Replay):
    """It needs constant trips. `speeds` are with a load and without."""

    def __init__(self, hall, agvs, start, capacity, speeds):
        super().__init__(agvs, start, capacity)
        self.hall, self.speeds = hall, speeds
        self.holders, self.held = {}, defaultdict(set)  # by zone, and by AGV
        self.nodes = {}  # where each AGV last stood
        self.moves = {}  # that each AGV is making: the edge, and when it must end
        self.last_moved, self.held_time, self.since = Counter(), Counter(), {}

    def _blocks_of(self, edge):
        for name, (is_single, aisles) in self.hall.blocks.items():
            if edge in aisles or edge[::-1] in aisles:
                yield name, is_single, edge in aisles

    def claim(self, event):
        assert event.at not in self.holders, f"the zone is held already: {event}"
        if not self.held[event.agv]:
            beside = (
                [self.nodes[event.agv]]
                if event.agv in self.nodes
                else self.hall.places[self.vehicles[event.agv].at]
            )
            assert event.at in beside, f"its bay is not there: {event}"
            self.nodes[event.agv] = event.at
        self.holders[event.at], self.since[event.at] = event.agv, event.time
        self.held[event.agv].add(event.at)

    def free(self, event):
        assert self.holders.pop(event.at) == event.agv, f"it is another's zone: {event}"
        self.held[event.agv].remove(event.at)
        self.held_time[event.at] += event.time - self.since.pop(event.at)
        if event.agv in self.moves:
            (start, end), ends_at = self.moves.pop(event.agv)
            assert event.at == start and isclose(event.time, ends_at), f"the move ends at {ends_at}: {event}"
            self.nodes[event.agv] = end

    def drive(self, event):
        edge, vehicle = (event.at, event.to), self.vehicles[event.agv]
        assert edge in self.hall.metres, f"there is no such edge: {event}"
        assert event.agv not in self.moves and self.nodes[event.agv] == event.at, f"it is not there: {event}"
        blocks = list(self._blocks_of(edge))
        needed = {*edge, *(name for name, is_single, _ in blocks if is_single)}
        assert self.held[event.agv] == needed, f"it holds {self.held[event.agv]}: {event}"
        for other, _ in self.moves.values():
            against = {(name, False, not forwards) for name, _, forwards in self._blocks_of(other)}
            assert not against & set(blocks), f"another AGV comes the other way in its block: {event}"
        speed = self.speeds[0] if vehicle.loads else self.speeds[1]
        self.moves[event.agv] = edge, event.time + self.hall.metres[edge] / speed
        self.last_moved[event.agv] = event.time

    def arrive(self, event):
        assert self.nodes[event.agv] in self.hall.places[event.at], f"it is not at that place: {event}"
        self.vehicles[event.agv].at = event.at

    def _check_at_a_dock(self, event):
        (node,) = self.held[event.agv]
        assert node in self.hall.places[event.at], f"it holds no node of that place: {event}"

    def load(self, event):
        self._check_at_a_dock(event)
        super().load(event)

    def unload(self, event):
        self._check_at_a_dock(event)
        super().unload(event)


def replayed_in(hall, plant, events):
    network, travel = plant.network, plant.travel
    in_service = plant.traffic_factor * plant.efficiency
    speeds = in_service * travel.speed, in_service * (travel.empty_speed or travel.speed)
    return ZoneReplay(hall, plant.agvs, network.places[network.start], plant.capacity, speeds).follow(events)
