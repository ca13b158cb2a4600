"""The exact model: a plant as a decision process. Row r is state r just after a decision."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.model.deadlock import Safe, routing_cycle, without_traps
from lpagv.model.expansion import expand, multiples
from lpagv.model.measures import Measures
from lpagv.model.shape import Clock, PlantShape
from lpagv.model.space import CHUNK, StateSpace, space_of
from lpagv.model.targets import Targets, outputs_of
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.smdp.process import Blocks, Process
from lpagv.smdp.targets.rows import TargetRows

_RISING = ("arrive", "appear", "fail", "drain")  # the clocks whose events lead to higher states


def clock_rates(network: Network) -> dict[Clock, float]:
    """Only of the clocks that can run."""
    rates: dict[Clock, float] = {}
    working = [station.processing.phases / station.processing.mean for station in network.stations]
    for i, station in enumerate(network.stations):
        rates |= {Clock("work", i): working[i], Clock("finish", i): working[i] * station.remainder}
        rates[Clock("arrive", i)] = station.arrivals
        if station.mtbf and station.mttr:
            rates |= {Clock("fail", i): 1 / station.mtbf.mean, Clock("repair", i): 1 / station.mttr.mean}
    for f, flow in enumerate(network.flows):
        loaded_time = max(flow.loaded_time, network.hop_time)
        rates |= dict.fromkeys((Clock("loaded", f), Clock("deliver", f)), flow.trip.phases / loaded_time)
        rates |= {
            Clock("appear", f): flow.rate or 0.0,
            Clock("output", f): flow.share and flow.share * working[flow.origin],
        }
    for place, goal in itertools.product(range(len(network.places)), network.goals):
        if place != goal:
            empty_time = max(float(network.empty_times[place, goal]), network.hop_time)
            rates[Clock("empty", place, goal)] = network.empty_trips[place].phases / empty_time
    if battery := network.battery:
        rates |= {
            Clock("drain"): battery.levels / battery.runtime,
            Clock("charge"): battery.levels / battery.charge_time,
        }
    return {clock: rate for clock, rate in rates.items() if rate > 0}


@dataclass(eq=False)
class Model:
    """Rewards and holding costs come with one entry per output: the stations, and then the flows."""

    space: StateSpace
    rates: dict[Clock, float]
    rewards: Floats
    holding_costs: Floats
    for_engine: bool = False
    deadline: float = np.inf  # for building it

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        shape: PlantShape | None = None,
        *,
        for_engine: bool = False,
        deadline: float = np.inf,
    ) -> "Model":
        money = np.array(
            [(output.reward, output.holding_cost) for output in outputs_of(scenario.network)], dtype=float
        )
        space = space_of(shape or PlantShape.of(scenario))
        return cls(space, clock_rates(scenario.network), money[:, 0], money[:, 1], for_engine, deadline)

    @cached_property
    def safe(self) -> Safe:
        space = self.space
        all_down = not any(clock.name in _RISING for clock in self.rates)
        level = np.append(-1, space.fleet.level[1:])  # dropped states lead to the start from every level
        process = Process(
            *expand(space, tuple(self.rates), compiled=self.for_engine, deadline=self.deadline),
            rates=np.outer(
                np.fromiter(self.rates.values(), float), np.arange(multiples(space), dtype=float)
            ).ravel(),
            reward=self.row_rates(self.rewards, self.holding_costs),
            blocks=Blocks(space.start, level, all_down) if self.for_engine else None,
        )
        # Where only the ends of trips happen, one order per event never sets a second AGV going. The states
        # in which several drive cannot be reached then, and would earn more.
        shape, others = space.shape, any(clock.name in ("appear", "arrive", "drain") for clock in self.rates)
        only_trips = not others and all(flow.destination >= len(shape.stations) for flow in shape.flows)
        if not only_trips and not routing_cycle(shape.modelled):
            return Safe(process, np.zeros(space.size, dtype=bool), False)
        arrivals = np.repeat([clock.name == "arrive" for clock in self.rates], multiples(space))
        return without_traps(space, process, arrivals, only_reached=only_trips)

    @property
    def process(self) -> Process:
        return self.safe.process

    def output_of(self, clock: Clock) -> int | None:
        """The output that the clock's events count towards."""
        shape = self.space.shape
        if clock.name == "deliver":
            return len(shape.stations) + clock.owner
        if clock.name == "output":
            return shape.flows[clock.owner].origin
        if clock.name == "finish":
            return clock.owner
        return None

    def row_rates(self, rewards: Floats, holding_costs: Floats | None = None) -> Floats:
        """Per row: what it earns per unit time, at these rewards and holding costs."""
        space, stations = self.space, len(self.space.shape.stations)

        def earned(clock: Clock | None) -> float:
            if clock is None or (output := self.output_of(clock)) is None:
                return 0.0
            return float(rewards[output] * self.rates.get(clock, 0.0))

        per_block, per_axis = np.zeros(len(space.fleet)), []
        for move in space.fleet.events:
            if earned(move.clock):
                per_block += earned(move.clock) * space.fleet.count(move)
        for axis, table in enumerate(space.axes):
            owner = axis if axis < stations else stations + table.slots[0].owner
            cost = 0.0 if holding_costs is None else holding_costs[owner]
            per_axis.append(
                sum(earned(event.clock) * event.running for event in table.events) - cost * table.held
            )
        return space.total(per_block, per_axis)

    def target_rows(self, targets: Targets) -> TargetRows:
        rates = np.empty((len(targets), self.space.size))
        for row, weights in zip(rates, targets.weights, strict=True):
            row[:] = self.row_rates(weights)
        return TargetRows(rates, targets.least)

    def running(self, per_block: Floats, per_axis: list[Floats]) -> dict[Clock, float]:
        """The mean number of each clock that runs, from the shares of time in blocks and local states."""
        means: dict[Clock, float] = defaultdict(float)
        for move in self.space.fleet.events:
            assert move.clock
            means[move.clock] += float(np.einsum("s,s", self.space.fleet.count(move), per_block))
        for table, shares in zip(self.space.axes, per_axis, strict=True):
            means.update({event.clock: float(shares @ event.running) for event in table.events})
        return means

    def measures(self, shares: Floats) -> Measures:
        """From the share of time in each row."""
        shape, (per_block, per_axis) = self.space.shape, self.space.marginals(shares)
        running, stations, flows = self.running(per_block, per_axis), len(shape.stations), len(shape.flows)
        outputs, empty, waiting = np.zeros(stations + flows), np.zeros(len(shape.places)), np.zeros(flows)
        for clock, rate in self.rates.items():
            if (output := self.output_of(clock)) is not None:
                outputs[output] += rate * running[clock]
            elif clock.name == "empty":
                empty[clock.owner] += running[clock]
        figures = np.zeros((len(per_axis), 3))
        for axis, (table, in_states) in enumerate(zip(self.space.axes, per_axis, strict=True)):
            figures[axis] = in_states @ table.stock, in_states @ table.at_work, in_states @ table.blocked
            for slot, counts in zip(table.slots, table.states.counts, strict=True):
                if slot.name == "waiting":
                    waiting[slot.owner] = in_states @ counts
        machines = np.array([station.machines for station in shape.stations])
        return Measures(
            throughput=outputs[:stations],
            stock=figures[:stations, 0],
            utilisation=figures[:stations, 1] / machines,
            blocked=figures[:stations, 2] / machines,
            down=np.array([running[Clock("repair", i)] for i in range(stations)]) / machines,
            moved=outputs[stations:],
            waiting=waiting,
            loaded=np.array(
                [running[Clock("loaded", f)] + running[Clock("deliver", f)] for f in range(flows)],
                dtype=float,
            ),
            empty=empty,
            charging=running[Clock("charge")],
        )

    def events(self) -> Iterator[tuple[Ints, Ints, Floats, Ints]]:
        """Row, code, rate and target of every event, a bounded amount at a time."""
        process = self.process
        for first in range(0, process.states, CHUNK):
            starts = process.event_start[first : first + CHUNK + 1]
            span = slice(starts[0], starts[-1])
            rows = np.repeat(np.arange(first, first + len(starts) - 1), np.diff(starts))
            codes = process.event_code[span]
            yield rows, codes, process.rates[codes], process.event_target[span]

    def clock_values(
        self, shares: Floats, bias: Floats, row_values: Floats, bonus: Floats
    ) -> dict[Clock, float]:
        """Per clock: what the gain rises by per relative rise of its rate. `bonus` is added to the rewards."""
        sums = np.zeros(len(self.process.rates))
        for rows, codes, rates, targets in self.events():
            sums += np.bincount(codes, shares[rows] * rates * (bias[targets] - row_values[rows]), len(sums))
        values = dict(zip(self.rates, sums.reshape(len(self.rates), -1).sum(axis=1).tolist(), strict=True))
        running = self.running(*self.space.marginals(shares))
        for clock, rate in self.rates.items():
            if (output := self.output_of(clock)) is not None:
                values[clock] += float(self.rewards[output] + bonus[output]) * rate * running[clock]
        return values
