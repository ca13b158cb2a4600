"""What the replications of one design measured."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.model.measures import Measures
from lpagv.model.rows import FlowRow, PeriodRow, ProductRow
from lpagv.plant.scenario import Scenario
from lpagv.simulation.confidence import interval
from lpagv.simulation.settling import Trend
from lpagv.simulation.timing import Timing, known
from lpagv.smdp.targets.rows import SHORTFALL

if TYPE_CHECKING:
    from lpagv.simulation.trace import Trace


def _numbers(values: Floats) -> list[float | None]:
    return list(map(known, values.tolist()))


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedMeasures(Measures):
    """Loads are counted and timed one by one here. What is not known is NaN."""

    shares: Floats  # carried, in the order of `outputs`
    timing: Timing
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
    mean_waits: Floats  # NaN where no load waits
    lead_times: Floats  # the mean
    on_time: Floats  # NaN where no load has a due
    least_carried: Floats  # NaN with no rates or arrivals
    measures: SimulatedMeasures
    carried: float  # the least over all rates and arrivals, with the replications pooled
    events: int
    deadlocks: int  # replications that locked
    locked: Flags  # per place: whether it had a part in a lock
    growing: Flags  # per station, then flow: whether its queue was still growing
    trend: Trend
    trace: "Trace | None" = None  # of the first replication, where the design asks for it

    @property
    def gain(self) -> float:
        return float(self.gains.mean())

    @property
    def gain_interval(self) -> tuple[float, float]:
        return interval(self.gains)

    @property
    def settled(self) -> bool:
        return self.trend is Trend.SETTLED

    @property
    def falls_behind(self) -> bool:
        return self.trend is Trend.BEHIND

    @property
    def long_run_waits(self) -> Floats:
        """As `mean_waits`, but NaN unless the queues have settled."""
        if self.settled:
            return self.mean_waits
        return np.full_like(self.mean_waits, np.nan)

    @property
    def wait_error(self) -> float:
        """Half the width of the mean wait's 95% interval."""
        waits = self.mean_waits[~np.isnan(self.mean_waits)]
        if len(waits) < 2:
            return np.inf
        low, high = interval(waits)
        return (high - low) / 2

    def wait_interval(self, scenario: Scenario) -> tuple[float, float] | None:
        wait = self.measures.mean_wait(scenario)
        if wait is None or self.wait_error == np.inf:
            return None
        return max(wait - self.wait_error, 0.0), wait + self.wait_error

    def without_waits(self) -> "Runs":
        """For runs whose waits tell only how long they ran."""
        no_flow_times = np.full_like(self.measures.flow_times, np.nan)
        measures = replace(self.measures, timing=self.measures.timing.unknown(), flow_times=no_flow_times)
        return replace(self, measures=measures)
