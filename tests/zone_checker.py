"""Replays a trace with traffic against the hall that it ran in. It uses nothing of the simulator or the readers."""

from collections import Counter, defaultdict

from trace_checker import Replay

_MOMENT = 1e-9


class ZoneReplay(Replay):
    """It needs constant trips. `speeds` are with a load and without."""

    def __init__(self, hall, agvs, start, capacity, speeds, is_safe, has_bays):
        super().__init__(agvs, start, capacity)
        self.hall, self.speeds, self.is_safe, self.has_bays = hall, speeds, is_safe, has_bays
        self.holders, self.held = {}, defaultdict(set)  # by zone, and by AGV
        self.nodes = {}  # where each AGV stands, or is driving to
        self.edges = defaultdict(
            list
        )  # that each has driven since it came onto the track. The first has no start
        self.arrivals = Counter()
        self.last_moved, self.held_time, self.since = Counter(), Counter(), {}

    def _blocks_of(self, edge):
        for name, (is_single, aisles) in self.hall.blocks.items():
            if edge in aisles or edge[::-1] in aisles:
                yield name, is_single, edge in aisles
        yield from ((name, True, True) for name, points in self.hall.areas.items() if edge[1] in points)

    def _is_moving(self, agv, time):
        return time < self.arrivals[agv] - _MOMENT

    def _needed(self, agv, time):
        """The zones of the edge that it drives on, and of those that it covers."""
        behind, covered = list(self.edges[agv]), 0.0
        under = [behind.pop()] if self._is_moving(agv, time) else []
        while behind and covered < 0.99 * self.hall.vehicle_length:
            under.append(behind.pop())
            covered += self.hall.metres.get(under[-1], 0)
        blocks = {name for edge in under for name, is_single, _ in self._blocks_of(edge) if is_single}
        return blocks | {end for _, end in under}

    def claim(self, event):
        assert event.at not in self.holders, f"the zone is held already: {event}"
        if not self.held[event.agv]:
            if event.agv in self.nodes:
                assert event.at == self.nodes[event.agv], f"its bay is not there: {event}"
            elif event.time or self.is_safe:
                beside = [*self.hall.places[self.vehicles[event.agv].at], *self.hall.parking]
                assert event.at in beside, f"it does not start there: {event}"
            self.nodes[event.agv], self.edges[event.agv] = event.at, [(None, event.at)]
        self.holders[event.at], self.since[event.at] = event.agv, event.time
        self.held[event.agv].add(event.at)

    def free(self, event):
        assert self.holders.pop(event.at) == event.agv, f"it is another's zone: {event}"
        self.held[event.agv].remove(event.at)
        self.held_time[event.at] += event.time - self.since.pop(event.at)
        if event.at in self._needed(event.agv, event.time):
            assert self.has_bays and not self._is_moving(event.agv, event.time), f"it is still there: {event}"
            self.edges[event.agv] = []

    def drive(self, event):
        agv, edge = event.agv, (event.at, event.to)
        assert edge in self.hall.metres, f"there is no such edge: {event}"
        assert self.edges[agv] and self.nodes[agv] == event.at, f"it is not there: {event}"
        assert not self._is_moving(agv, event.time), f"its last move ends at {self.arrivals[agv]}: {event}"
        for other, edges in self.edges.items():
            if self._is_moving(other, event.time):
                assert set(edges[-1]) != set(edge), f"another AGV is on its path: {event}"
                against = {(name, False, not forwards) for name, _, forwards in self._blocks_of(edges[-1])}
                # Under openTCS control, an AGV that is in a block may turn there.
                assert not (self.is_safe and against & set(self._blocks_of(edge))), (
                    f"one comes the other way: {event}"
                )
        speed = self.speeds[0] if self.vehicles[agv].loads else self.speeds[1]
        self.edges[agv].append(edge)
        self.nodes[agv], self.arrivals[agv] = event.to, event.time + self.hall.metres[edge] / speed
        self.last_moved[agv] = event.time
        needed, held = self._needed(agv, event.time), self.held[agv]
        spare = (held - needed) - self.hall.blocks.keys() - self.hall.areas.keys()
        assert needed <= held and len(spare) <= (0 if self.is_safe else 1), f"it holds {held}: {event}"

    def _check_is_there(self, event):
        assert self.nodes[event.agv] in self.hall.places[event.at], f"it is not at that place: {event}"
        assert not self._is_moving(event.agv, event.time), f"it is still driving: {event}"

    def arrive(self, event):
        self._check_is_there(event)
        self.vehicles[event.agv].at = event.at

    def _check_at_a_dock(self, event):
        self._check_is_there(event)
        assert self.edges[event.agv], f"it is in a bay: {event}"
        assert self._needed(event.agv, event.time) <= self.held[event.agv], f"it holds too little: {event}"

    def load(self, event):
        self._check_at_a_dock(event)
        super().load(event)

    def unload(self, event):
        self._check_at_a_dock(event)
        super().unload(event)


def replayed_in(hall, plant, events):
    network, travel, is_safe = plant.network, plant.travel, plant.traffic.control == "safe"
    in_service = plant.traffic_factor * plant.efficiency
    speeds = in_service * travel.speed, in_service * (travel.empty_speed or travel.speed)
    start, has_bays = network.places[network.start], is_safe or bool(plant.battery)
    return ZoneReplay(hall, plant.agvs, start, plant.capacity, speeds, is_safe, has_bays).follow(events)
