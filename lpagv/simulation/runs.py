"""What the replications of one design measured."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.model.measures import Measures
from lpagv.model.rows import FlowRow, PeriodRow, PriorityRow, ProductRow
from lpagv.plant.scenario import Scenario
from lpagv.simulation.confidence import error, interval, ratio_samples
from lpagv.simulation.settling import Trend
from lpagv.simulation.timing import Timing, known
from lpagv.simulation.traffic.locks import Lock
from lpagv.smdp.targets.rows import SHORTFALL

if TYPE_CHECKING:
    from lpagv.simulation.trace import Trace

_NO_WIDTH = 1e-6  # of the wait. Days that are all alike say nothing of other days


def _numbers(values: Floats) -> list[float | None]:
    return list(map(known, values.tolist()))


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedMeasures(Measures):
    """Loads are counted and timed one by one here. What is not known is NaN."""

    shares: Floats  # carried, in the order of `outputs`
    timing: Timing
    timing_by_priority: Timing | None
    busy_by_period: Floats  # the share of the AGVs' time
    made: Floats  # per product
    flow_times: Floats

    def carried(self, scenario: Scenario) -> list[float | None]:
        return _numbers(self.shares)

    def waits(self, scenario: Scenario) -> list[float | None]:
        return _numbers(self.timing.waits)

    def missed(self, scenario: Scenario, slack: float = SHORTFALL) -> tuple[str, ...]:
        products = zip(scenario.network.products, self.made, strict=False)
        short = (
            product.name for product, made in products if made < (product.min_throughput or 0) * (1 - slack)
        )
        return (*super().missed(scenario, slack), *short)

    def flow_rows(self, scenario: Scenario) -> list[FlowRow]:
        rows = zip(super().flow_rows(scenario), _numbers(self.timing.wait_95), strict=True)
        return [
            replace(row, wait_95=wait, deliveries=self.timing.deliveries(f))
            for f, (row, wait) in enumerate(rows)
        ]

    def priority_rows(self, scenario: Scenario) -> list[PriorityRow]:
        if not (timing := self.timing_by_priority):
            return []
        return [
            PriorityRow(
                priority=priority,
                throughput=float(self.moved[flows].sum()),
                mean_wait=known(timing.waits[number]),
                wait_95=known(timing.wait_95[number]),
                deliveries=timing.deliveries(number),
            )
            for number, (priority, flows) in enumerate(scenario.network.by_priority.items())
        ]

    def period_rows(self, scenario: Scenario) -> list[PeriodRow]:
        if not (day := scenario.day):
            return []
        periods = zip(
            day.demand, _numbers(self.timing.period_waits), self.busy_by_period.tolist(), strict=True
        )
        return [
            PeriodRow(start=number * day.period, demand=factor, mean_wait=wait, busy=min(busy, 1.0))
            for number, (factor, wait, busy) in enumerate(periods)
        ]

    @property
    def worst_period(self) -> tuple[int, float] | None:
        waits = self.timing.period_waits
        if np.isnan(waits).all():
            return None
        return int(np.nanargmax(waits)), float(np.nanmax(waits))

    def product_rows(self, scenario: Scenario) -> list[ProductRow]:
        """There are none where the model's own times merged the products."""
        products = zip(scenario.network.products, self.made.tolist(), _numbers(self.flow_times), strict=False)
        return [
            ProductRow(name=product.name, throughput=made, flow_time=time) for product, made, time in products
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs:
    """Arrays of figures have a row for each replication."""

    gains: Floats
    throughputs: Floats  # and a column for each station
    outputs: Floats  # and one for each station, and then each flow
    made: Floats  # and one for each product
    busy: Floats  # the AGVs that have an order. It is not known on tours
    mean_waits: Floats  # NaN where no load waits
    day_waits: Floats | None  # of a log: a sample for each day, since every replication sees the same days
    punctual: Floats  # [group of `Network.due_groups`, replication]: the loads that were on time
    owed: Floats  # and those that should have been
    lead_times: Floats  # the mean
    on_time: Floats  # NaN where no load has a due
    least_carried: Floats  # NaN with no rates or arrivals
    measures: SimulatedMeasures
    carried: float  # the least over all rates and arrivals, with the replications pooled
    events: int
    deadlocks: int  # replications that locked
    locked: Flags  # per place: whether it had a part in a lock
    locks: tuple[Lock, ...]  # of the replications whose AGVs locked on the floor, the earliest first
    growing: Flags  # per station, then flow: whether its queue was still growing
    trend: Trend
    trace: "Trace | None" = None  # of the first replication, where the design asks for it

    @property
    def gain(self) -> float:
        return float(self.gains.mean())

    def samples(self, per_replication: Floats) -> Floats:
        """The replays of a log tell nothing of how a figure would vary from day to day, so they count as one."""
        if self.day_waits is None:
            return per_replication
        return per_replication.mean(keepdims=True)

    @property
    def gain_interval(self) -> tuple[float, float] | None:
        return interval(self.gains) if self.day_waits is None else None

    @property
    def settled(self) -> bool:
        return self.trend is Trend.SETTLED

    @property
    def falls_behind(self) -> bool:
        return self.trend is Trend.BEHIND

    @property
    def strands(self) -> bool:
        """Whether an idle AGV kept others from their work through a break in the demand."""
        return bool(self.measures.congestion and self.measures.congestion.strandings)

    @property
    def wait_samples(self) -> Floats:
        """What the interval of the mean wait comes from."""
        return self.mean_waits if self.day_waits is None else self.day_waits

    @property
    def long_run_waits(self) -> Floats:
        """The same, but NaN unless the queues have settled."""
        if self.settled:
            return self.wait_samples
        return np.full_like(self.wait_samples, np.nan)

    @cached_property
    def on_time_by_due(self) -> list[tuple[float, float]]:
        """Per group of `Network.due_groups`: the share on time, and half the width of its 95% interval."""
        shares = []
        for punctual, owed in zip(self.punctual, self.owed, strict=True):
            samples = ratio_samples(punctual, owed)
            # Where none of a few loads was late, the runs agree, but up to three in that many still may be.
            shares.append((float(samples.mean()), max(error(samples), 3 / max(owed.sum(), 1))))
        return shares

    def wait_interval(self, scenario: Scenario) -> tuple[float, float] | None:
        wait, half = self.measures.mean_wait(scenario), error(self.wait_samples)
        if wait is None or half == np.inf or (scenario.orders and half <= _NO_WIDTH * wait):
            return None
        return max(wait - half, 0.0), wait + half

    def without_waits(self) -> "Runs":
        """For runs whose waits tell only how long they ran."""
        no_flow_times = np.full_like(self.measures.flow_times, np.nan)
        by_priority = self.measures.timing_by_priority
        measures = replace(
            self.measures,
            timing=self.measures.timing.unknown(),
            timing_by_priority=by_priority and by_priority.unknown(),
            flow_times=no_flow_times,
        )
        return replace(self, measures=measures)
