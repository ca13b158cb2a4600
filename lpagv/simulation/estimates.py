"""From the totals of replications to estimates."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from lpagv.arrays import Flags, Floats, Ints
from lpagv.model.measures import Measures
from lpagv.model.targets import outputs_of
from lpagv.plant.network import MODEL_PLACES, Network
from lpagv.plant.scenario import Scenario
from lpagv.simulation.records import BINS_PER_DOUBLING
from lpagv.simulation.settling import Queues, Trend, growing, trend_of
from lpagv.smdp.targets.rows import SHORTFALL
from lpagv.tables import Row


def interval(samples: Floats) -> tuple[float, float]:
    """Student's 95% interval for the mean."""
    half = stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1) / np.sqrt(len(samples))
    return float(samples.mean() - half), float(samples.mean() + half)


class Totals(NamedTuple):
    """Each is by name, and then [replication, half of the run, owner], per unit time of the whole run."""

    places: dict[str, Floats]
    flows: dict[str, Floats]
    products: dict[str, Floats]
    charging: float
    wait_95: Floats
    events: int
    locked: Flags  # [replication, place]
    horizon: float


def _numbers(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _over(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0))


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedMeasures(Measures):
    """Loads are counted and timed one by one here. What is not known is NaN."""

    shares: Floats  # carried, in the order of `outputs`
    timed_waits: Floats  # per flow
    wait_95: Floats
    made: Floats  # per product
    flow_times: Floats

    def carried(self, scenario: Scenario) -> list[float | None]:
        return _numbers(self.shares)

    def waits(self, scenario: Scenario) -> list[float | None]:
        return _numbers(self.timed_waits)

    def missed(self, scenario: Scenario, slack: float = SHORTFALL) -> tuple[str, ...]:
        own = zip(scenario.network.routes, self.made, strict=False)
        short = (route.name for route, made in own if made < (route.min_throughput or 0) * (1 - slack))
        return (*super().missed(scenario, slack), *short)

    def flow_rows(self, scenario: Scenario) -> list[Row]:
        rows = zip(super().flow_rows(scenario), _numbers(self.wait_95), strict=True)
        return [row | {"wait_95": wait} for row, wait in rows]

    def product_rows(self, scenario: Scenario) -> list[Row]:
        """There are none where the model's own times merged the products."""
        own = zip(scenario.network.routes, self.made.tolist(), _numbers(self.flow_times), strict=False)
        return [{"name": route.name, "throughput": made, "flow_time": time} for route, made, time in own]


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs:
    gains: Floats  # these are per replication
    throughputs: Floats  # and station
    outputs: Floats  # and station, then flow
    made: Floats  # and product
    mean_waits: Floats  # NaN where no load waits
    least_carried: Floats  # NaN with no rates or arrivals
    measures: SimulatedMeasures
    carried: float  # the least over all rates and arrivals, with the replications pooled
    events: int
    deadlocks: int  # replications that locked
    locked: Flags  # per place: whether it had a part in a lock
    growing: Flags  # per station, then flow: whether its queue was still growing
    trend: Trend

    @property
    def gain(self) -> float:
        return float(self.gains.mean())

    @property
    def settled(self) -> bool:
        return self.trend is Trend.SETTLED

    @property
    def falls_behind(self) -> bool:
        return self.trend is Trend.BEHIND

    @property
    def long_run_waits(self) -> Floats:
        """As `mean_waits`, but NaN unless the queues have settled."""
        return self.mean_waits if self.settled else np.full_like(self.mean_waits, np.nan)

    @property
    def wait_error(self) -> float:
        """Half the width of the mean wait's 95% interval."""
        waits = self.mean_waits[~np.isnan(self.mean_waits)]
        if len(waits) < 2:
            return np.inf
        low, high = interval(waits)
        return (high - low) / 2

    def wait_interval(self, scenario: Scenario) -> list[float] | None:
        wait = self.measures.mean_wait(scenario)
        if wait is None or self.wait_error == np.inf:
            return None
        return [max(wait - self.wait_error, 0.0), wait + self.wait_error]

    def without_waits(self) -> "Runs":
        """For runs whose waits tell only how long they ran."""
        unknown = np.full_like(self.measures.timed_waits, np.nan)
        no_flow_times = np.full_like(self.measures.flow_times, np.nan)
        measures = replace(self.measures, timed_waits=unknown, wait_95=unknown, flow_times=no_flow_times)
        return replace(self, measures=measures)


def percentile_95(counts: Ints, least_wait: float) -> Floats:
    """Per flow, from its counts of waits in bins that widen by a constant factor."""
    below = counts.cumsum(axis=1)
    wanted, flows = 0.95 * below[:, -1], np.arange(len(counts))
    own = (below >= wanted[:, None]).argmax(axis=1)
    rest = _over(below[flows, own] - wanted, counts[flows, own] * 1.0)
    return np.asarray(least_wait * 2 ** ((own - rest) / BINS_PER_DOUBLING) * (own > 0))


def _queues(network: Network, totals: Totals) -> Queues:
    place, flow, count = totals.places, totals.flows, len(network.sites)
    brought = np.zeros_like(place["made"])
    np.add.at(brought.T, [leg.destination for leg in network.legs], flow["moved"].T)

    def joined(of_places: Floats, of_flows: Floats) -> Floats:
        return np.concatenate([of_places[:, :, :count], of_flows], axis=2)

    entered = joined(brought + place["offered"] - place["lost"], flow["offered"] - flow["lost"])
    return Queues(
        lengths=2 * joined(place["stock_time"], flow["waiting_time"]),
        entered=entered * totals.horizon,
        growth=(entered - joined(place["made"], flow["taken"])) * totals.horizon,
    )


def _passed_on(network: Network, shares: Floats) -> Floats:
    """Fills in the flows from stations: what their shares make of all that is taken in.

    Counting their loads would add the noise of the arrivals, which is no loss.
    """
    count, legs = len(network.sites), network.legs
    if not any(leg.offered and leg.origin < count for leg in legs):
        return shares
    kept, onward = np.nan_to_num(shares, nan=1.0), np.eye(count)
    entering = kept[:count] * [site.arrivals for site in network.sites]
    for leg, own in zip(legs, kept[count:], strict=True):
        if leg.destination < count and leg.origin < count:
            onward[leg.destination, leg.origin] -= leg.share
        elif leg.destination < count:
            entering[leg.destination] += own * (leg.rate or 0)
    through, shares = np.linalg.solve(onward, entering), shares.copy()
    for f, leg in enumerate(legs):
        if leg.offered and leg.origin < count:
            shares[count + f] = min(round(through[leg.origin] * leg.share / leg.offered, 12), 1)
    return shares


def _losses(
    network: Network, place: dict[str, Floats], flow: dict[str, Floats], growth: Floats
) -> tuple[Floats, Floats]:
    """Per replication and output: what is offered from outside, and what is lost of it.

    What a queue grows by, per unit time, is never carried, so it counts as lost. Growth inside the plant is spread
    over all that enters.
    """
    count = len(network.sites)
    has_rate = np.array([bool(leg.queue) for leg in network.legs])
    offered = np.hstack([place["offered"][:, :count], flow["offered"] * has_rate])
    lost = np.hstack([place["lost"][:, :count], flow["lost"]])
    if growth.any():
        outside = np.append(np.zeros(count, dtype=bool), has_rate)
        inside = np.nan_to_num(_over(growth[:, ~outside].sum(axis=1), offered.sum(axis=1)))
        lost = lost + growth * outside + offered * inside[:, None]
    return offered, lost


def _gains(scenario: Scenario, outputs: Floats, made: Floats, stock: Floats, waiting: Floats) -> Floats:
    network = scenario.network
    sites, legs = network.sites, network.legs
    if network.default_holding_cost:  # it only breaks ties, so a backlog must not swamp the gain
        stock, waiting = np.minimum(stock, MODEL_PLACES), np.minimum(waiting, MODEL_PLACES)
    costs = [sites[leg.origin].holding_cost if leg.origin < len(sites) else leg.holding_cost for leg in legs]
    if made.size:
        earned = made @ [route.reward for route in network.routes]
        earned += outputs[:, : len(sites)] @ np.array(
            [station.reward or 0.0 for station in scenario.stations]
        )
    else:
        earned = outputs @ np.array([output.reward for output in outputs_of(network)], dtype=float)
    return np.asarray(earned - stock @ np.array([site.holding_cost for site in sites]) - waiting @ costs)


def estimates(scenario: Scenario, totals: Totals) -> Runs:
    network, count = scenario.network, len(scenario.network.sites)
    place, flow, product = ({name: own.sum(axis=1) for name, own in part.items()} for part in totals[:3])
    queues, deadlocks = _queues(network, totals), int(totals.locked.any(axis=1).sum())
    grows = growing(queues)
    offered, lost = _losses(network, place, flow, queues.growth.sum(axis=1) * grows / totals.horizon)
    shares = (1 - _over(lost.sum(axis=0), offered.sum(axis=0))).clip(0, 1)
    outputs, stock = np.hstack([place["made"][:, :count], flow["moved"]]), place["stock_time"][:, :count]
    machines = np.array([site.machines for site in network.sites])
    busy, blocked, down = (
        place[name][:, :count].mean(axis=0) / machines for name in ("busy_time", "blocked_time", "down_time")
    )
    measures = SimulatedMeasures(
        throughput=outputs[:, :count].mean(axis=0),
        stock=stock.mean(axis=0),
        utilisation=busy,
        blocked=blocked,
        down=down,
        moved=flow["moved"].mean(axis=0),
        waiting=flow["waiting_time"].mean(axis=0),
        loaded=flow["loaded_time"].mean(axis=0),
        empty=place["empty_time"].mean(axis=0),
        charging=totals.charging,
        shares=_passed_on(network, shares),
        timed_waits=_over(flow["waited"].sum(axis=0), flow["taken"].sum(axis=0)),
        wait_95=totals.wait_95,
        made=product["made"].mean(axis=0),
        flow_times=_over(product["flow_time"].sum(axis=0), product["made"].sum(axis=0)),
    )
    return Runs(
        gains=_gains(scenario, outputs, product["made"], stock, flow["waiting_time"]),
        throughputs=outputs[:, :count],
        outputs=outputs,
        made=product["made"],
        mean_waits=_over(flow["waited"].sum(axis=1), flow["taken"].sum(axis=1)),
        least_carried=np.fmin.reduce((1 - _over(lost, offered)).clip(0, 1), axis=1),
        measures=measures,
        carried=float(np.fmin.reduce(shares)),
        events=totals.events,
        deadlocks=deadlocks,
        locked=totals.locked.any(axis=0),
        growing=grows,
        trend=Trend.BEHIND if deadlocks else trend_of(network, queues, bool(grows.any())),
    )
