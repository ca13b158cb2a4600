"""Replays a trace, and fails where it tells of something that no plant can do. It uses nothing of the simulator."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple


class Event(NamedTuple):
    time: float
    event: str
    agv: int | None
    load: int | None
    at: str | None
    to: str | None
    assignment: int | None


def events_of(trace):
    """From the DataFrame."""
    return [Event(*row) for row in trace.astype(object).where(trace.notna(), None).itertuples(index=False)]


@dataclass
class Vehicle:
    at: str | None  # None while it drives
    bound_for: str | None = None
    loads: dict = field(default_factory=dict)  # with the assignment of each


class Replay:
    def __init__(self, agvs, start, capacity=1):
        self.capacity, self.fullest = capacity, 0
        self.vehicles = {number: Vehicle(start) for number in range(1, agvs + 1)}
        self.waiting, self.aboard, self.delivered = {}, {}, set()
        self.owners = {}  # of assignments
        self.down = Counter()
        self.plugged, self.most_plugged = set(), 0
        self.counting = False
        self.waits, self.moved = defaultdict(list), Counter()  # by flow, after the warm-up

    def follow(self, events):
        now = 0.0
        for event in events:
            assert event.time >= now, f"time runs backwards: {event}"
            now = event.time
            if event.assignment is not None:
                owner = self.owners.setdefault(event.assignment, event.agv)
                assert owner == event.agv, f"two AGVs have one assignment: {event}"
            getattr(self, event.event.replace("-", "_"))(event)
        return self

    def warmed_up(self, event):
        assert not self.counting, "the warm-up ends twice"
        self.counting = True

    def ready(self, event):
        so_far = len(self.waiting) + len(self.aboard) + len(self.delivered)
        assert event.load == so_far + 1, f"a load is doubled or skipped: {event}"
        self.waiting[event.load] = event

    def lost(self, event):
        assert event.load is None, f"a load that had a place is lost: {event}"

    def load(self, event):
        vehicle = self.vehicles[event.agv]
        assert event.load in self.waiting, f"this load does not wait: {event}"
        ready = self.aboard[event.load] = self.waiting.pop(event.load)
        assert (ready.at, ready.to) == (event.at, event.to), f"this load waits elsewhere: {event}"
        assert vehicle.at == event.at, f"the AGV is not there: {event}"
        assert len(vehicle.loads) < self.capacity, f"the AGV is full: {event}"
        vehicle.loads[event.load] = event.assignment
        self.fullest = max(self.fullest, len(vehicle.loads))
        if self.counting:
            self.waits[event.at, event.to].append(event.time - ready.time)

    def drive(self, event):
        vehicle = self.vehicles[event.agv]
        assert vehicle.at == event.at, f"the AGV is not there: {event}"
        vehicle.at, vehicle.bound_for = None, event.to

    def arrive(self, event):
        vehicle = self.vehicles[event.agv]
        assert vehicle.bound_for == event.at, f"the AGV is not on its way there: {event}"
        vehicle.at, vehicle.bound_for = event.at, None

    def unload(self, event):
        vehicle = self.vehicles[event.agv]
        if vehicle.at is None:  # a single load's trip ends with its unloading
            self.arrive(event)
        assert vehicle.at == event.at, f"the AGV is not there: {event}"
        assert vehicle.loads.pop(event.load, None) == event.assignment, f"not its load: {event}"
        ready = self.aboard.pop(event.load)
        assert ready.to == event.at, f"the load is at the wrong place: {event}"
        self.delivered.add(event.load)
        if self.counting:
            self.moved[ready.at, ready.to] += 1

    def plug(self, event):
        assert self.vehicles[event.agv].at == event.at, f"the AGV is not at the chargers: {event}"
        assert event.agv not in self.plugged, f"it has two chargers: {event}"
        self.plugged.add(event.agv)
        self.most_plugged = max(self.most_plugged, len(self.plugged))

    def unplug(self, event):
        self.plugged.remove(event.agv)

    def fail(self, event):
        self.down[event.at] += 1

    def repair(self, event):
        assert self.down[event.at] > 0, f"no machine is down there: {event}"
        self.down[event.at] -= 1


def replayed(plant, events):
    network = plant.network
    return Replay(plant.agvs, network.places[network.start], plant.capacity).follow(events)
