"""A from-to chart under the rule `nearest`, as one would write it in SimPy: Poisson loads and constant trips."""

import random
from collections import deque
from collections.abc import Iterator

import simpy

from lpagv.plant.network import Network, ResolvedFlow


class Chart:
    def __init__(self, network: Network, seed: int) -> None:
        self.clock, self.rng = simpy.Environment(), random.Random(seed)
        self.drives = network.empty_times.tolist()
        self.waiting = [deque() for _ in network.places]  # when each load was ready, and its flow
        self.coming = [0] * len(network.places)  # empty AGVs
        self.idle = [network.start] * network.agvs  # their places
        self.taken, self.waited = 0, 0.0
        for flow in network.flows:
            self.clock.process(self._source(flow))

    def _source(self, flow: ResolvedFlow) -> Iterator[simpy.Event]:
        while True:
            yield self.clock.timeout(self.rng.expovariate(flow.rate))
            self.waiting[flow.origin].append((self.clock.now, flow))
            self._dispatch()

    def _arrive(self, trip: simpy.Event) -> None:
        place, was_empty = trip.value
        self.coming[place] -= was_empty
        self.idle.append(place)
        self._dispatch()

    def _drive(self, at: int, goal: int, time: float, *, empty: bool) -> None:
        """A callback costs SimPy less than a process for each AGV would."""
        self.idle.remove(at)
        self.coming[goal] += empty
        self.clock.timeout(time, (goal, empty)).callbacks.append(self._arrive)

    def _dispatch(self) -> None:
        """Loads on the spot come first. Then the nearest AGV drives to a load that no AGV is coming for."""
        for at in list(self.idle):
            if self.waiting[at]:
                ready, flow = self.waiting[at].popleft()
                self.taken, self.waited = self.taken + 1, self.waited + self.clock.now - ready
                self._drive(at, flow.destination, flow.loaded_time, empty=False)
        while self.idle:
            drives = [
                (self.drives[at][goal], loads[self.coming[goal]][0], at, goal)
                for goal, loads in enumerate(self.waiting)
                if len(loads) > self.coming[goal]
                for at in self.idle
            ]
            if not drives:
                return
            time, _, at, goal = min(drives)
            self._drive(at, goal, time, empty=True)

    def mean_wait(self, warm_up: float, horizon: float) -> float:
        self.clock.run(warm_up)
        taken, waited = self.taken, self.waited
        self.clock.run(warm_up + horizon)
        return (self.waited - waited) / (self.taken - taken)
