"""A from-to chart under the rule `nearest` in SimPy, with Poisson loads and constant trips, written in two ways."""

import random
from collections import defaultdict, deque
from collections.abc import Iterator

import simpy

from lpagv.plant.network import Network, ResolvedFlow


class Lean:
    """As quick as we can make it: a trip is one event with a callback, and only the sum of the waits is kept."""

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

    def _arrive(self, place: int, was_empty: bool) -> None:
        self.coming[place] -= was_empty
        self.idle.append(place)
        self._dispatch()

    def _drive(self, at: int, goal: int, time: float, *, empty: bool) -> None:
        self.idle.remove(at)
        self.coming[goal] += empty
        self._time_trip(goal, time, empty)

    def _time_trip(self, goal: int, time: float, empty: bool) -> None:
        self.clock.timeout(time).callbacks.append(lambda _: self._arrive(goal, empty))

    def _carry(self, ready: float, flow: ResolvedFlow) -> None:
        self.taken, self.waited = self.taken + 1, self.waited + self.clock.now - ready
        self._drive(flow.origin, flow.destination, flow.loaded_time, empty=False)

    def _dispatch(self) -> None:
        """Loads on the spot come first. Then the nearest AGV drives to a load that no AGV is coming for."""
        for at in list(self.idle):
            if self.waiting[at]:
                ready, flow = self.waiting[at].popleft()
                self._carry(ready, flow)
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


class Usual(Lean):
    """As SimPy is taught: a trip is a process. It keeps each load's wait and lead time by flow, as lpagv does."""

    def __init__(self, network: Network, seed: int) -> None:
        super().__init__(network, seed)
        self.waits, self.lead_times = defaultdict(list), defaultdict(list)

    def _trip(self, goal: int, time: float, empty: bool) -> Iterator[simpy.Event]:
        yield self.clock.timeout(time)
        self._arrive(goal, empty)

    def _time_trip(self, goal: int, time: float, empty: bool) -> None:
        self.clock.process(self._trip(goal, time, empty))

    def _carry(self, ready: float, flow: ResolvedFlow) -> None:
        wait = self.clock.now - ready
        self.waits[flow.origin, flow.destination].append(wait)
        self.lead_times[flow.origin, flow.destination].append(wait + flow.loaded_time)
        super()._carry(ready, flow)
