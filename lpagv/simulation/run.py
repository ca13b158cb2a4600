"""One run of the simulator, driven from Python."""

import random
from collections.abc import Callable, Iterator

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.deadline import check_time
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.simulation.deciders.adapter import ask, decider_of, is_asked
from lpagv.simulation.design import Design
from lpagv.simulation.events.builds import loop_for
from lpagv.simulation.events.loop import DONE, NEEDS_ROOM
from lpagv.simulation.setup import empty_plant, fresh, with_log, with_orders
from lpagv.simulation.state.pools import with_room
from lpagv.simulation.state.records import Plant
from lpagv.simulation.traffic.records import Floor
from lpagv.simulation.traffic.setup import empty_floor, fresh_floor

_PER_RUN, _PER_SEED = (5**0.5 - 1) / 2, 2**0.5  # the fractions of their multiples spread evenly


class Simulator:
    """What all runs of one plant, policy and design share."""

    def __init__(self, scenario: Scenario, policy: Policy, design: Design, deadline: float = np.inf) -> None:
        self.policy, self.design, self.deadline = policy, design, deadline
        self.names = scenario.network.places + scenario.network.zone_names  # as the trace numbers them
        self.replay = scenario.network.replay
        self.shape = PlantShape.of(scenario).observable if is_asked(policy) else policy.shape
        self.decider = decider_of(policy, controller=design.controller)
        self.empty = empty_plant(scenario.network, design.times, controller=design.controller)
        self.floor = empty_floor(scenario.network)
        self._loop = loop_for(scenario.network, self.decider)
        # Any compiling happens here, and not on the threads of the runs, so that progress shows and Ctrl-C is heard.
        self.advancing(self.empty, self.floor)
        self.seeds = np.random.SeedSequence(design.seed).generate_state(design.replications, np.uint64)

    def advancing(self, plant: Plant, floor: Floor | None) -> Callable[[], int]:
        """The event loop of one run, ready to call."""
        return self._loop.by_reference(plant, floor, self.decider)

    def cancel(self) -> None:
        """End all runs, on whichever thread they are."""
        self.empty.cancelled[0] = True


class Run:
    """One replication, from the empty plant on. `once` has the times and flows of orders that replace the log's."""

    def __init__(self, simulator: Simulator, number: int, *, once: tuple[Floats, Ints] | None = None) -> None:
        self.simulator, self.seed = simulator, simulator.seeds[number]
        self.plant = fresh(simulator.empty, self.seed)
        self.floor = simulator.floor and fresh_floor(simulator.floor)
        self._log_began = 0.0
        if once:
            self.plant = with_orders(self.plant, *once)
            self.plant.status[0].span = np.inf
        elif replay := simulator.replay:
            # Each run meets the log at another point. With the seed 0, the first begins where the log does.
            begin = (number * _PER_RUN + simulator.design.seed * _PER_SEED) % 1 * replay.log.span
            self.plant, self._log_began = with_log(self.plant, replay, begin), -begin
        self._loop = simulator.advancing(self.plant, self.floor)
        self._rng = random.Random(int(self.seed))

    def shifts(self, begin: float, end: float) -> Iterator[tuple[float, bool]]:
        """Cuts that time where a log's closed time begins or ends: each piece's end, and whether it is working time."""
        if (replay := self.simulator.replay) and replay.log.closed:
            span = replay.log.span
            for turn in range(
                int((begin - self._log_began) // span), int((end - self._log_began) // span) + 1
            ):
                for edge, time in enumerate(
                    (self._log_began + turn * span + np.ravel(replay.log.closed)).tolist()
                ):
                    if time > begin:
                        yield min(time, end), edge % 2 == 0
                    if time >= end:
                        return
        yield end, True

    def _advance(self) -> int:
        # Uncompiled, NumPy would warn that hashes wrap around.
        with np.errstate(over="ignore", invalid="ignore"):
            return self._loop()

    def run_to(self, until: float) -> None:
        """Go on through all events up to this time. `plant` may be another object afterwards."""
        simulator = self.simulator
        self.plant.status[0].until = until
        while (stop := self._advance()) != DONE:
            check_time(simulator.deadline, "The simulation")
            if stop == NEEDS_ROOM:
                self.plant = with_room(self.plant)
                self._loop = simulator.advancing(self.plant, self.floor)
            else:
                simulator.decider.answer[:] = ask(self.plant, simulator.shape, simulator.policy, self._rng)
