"""From the totals of replications to estimates. A plant's *outputs* are its stations, and then its flows."""

from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.model.congestion import Congestion
from lpagv.model.targets import outputs_of
from lpagv.plant.network import MODEL_PLACES, Network
from lpagv.plant.orders import OrderLog
from lpagv.plant.scenario import Scenario
from lpagv.simulation.confidence import ratio_samples
from lpagv.simulation.runs import Runs, SimulatedMeasures
from lpagv.simulation.settling import Queues, Trend, growing, trend_of
from lpagv.simulation.timing import Counted, Timing, loads_owed, over
from lpagv.simulation.traffic.locks import Lock

ByName = dict[str, Floats]
_LEAST_DAYS = 3
_SHARE_DIGITS = 12  # so that a flow that loses nothing carries exactly 1


class Totals(NamedTuple):
    """The first four are by the names in `state/records`, and then [replication, half of the run, record].

    They are per unit of working time in the whole run, so that the two halves add up to a mean.
    """

    places: ByName
    flows: ByName
    products: ByName
    periods: ByName
    fleet: dict[str, float]  # the totals of the status, as means over all runs
    floor: ByName  # the same for the fields of `Congestion`, where AGVs wait for one another
    counted: Counted
    events: int
    locked: Flags  # [replication, place]
    locks: list[Lock | None]  # per replication, on the floor
    horizon: float


def _whole_runs(totals: ByName) -> ByName:
    return {name: halves.sum(axis=1) for name, halves in totals.items()}


def _queues(network: Network, totals: Totals) -> Queues:
    places, flows = totals.places, totals.flows
    brought = np.zeros_like(places["made"])
    np.add.at(brought.T, [flow.destination for flow in network.flows], flows["moved"].T)

    def per_output(of_places: Floats, of_flows: Floats) -> Floats:
        return np.concatenate([of_places[:, :, : len(network.stations)], of_flows], axis=2)

    entered = per_output(brought + places["offered"] - places["lost"], flows["offered"] - flows["lost"])
    return Queues(
        lengths=2 * per_output(places["stock_time"], flows["waiting_time"]),
        entered=entered * totals.horizon,
        growth=(entered - per_output(places["made"], flows["taken"])) * totals.horizon,
    )


def _passed_on(network: Network, carried: Floats) -> Floats:
    """Fills in the shares carried of the flows from stations: what their shares make of all that is taken in.

    Counting their loads would add the noise of the arrivals, which is no loss.
    """
    stations, flows = len(network.stations), network.flows
    if not any(flow.offered and flow.from_station for flow in flows):
        return carried
    kept, onward = np.nan_to_num(carried, nan=1.0), np.eye(stations)
    entering = kept[:stations] * [station.arrivals for station in network.stations]
    for flow, share_kept in zip(flows, kept[stations:], strict=True):
        if flow.to_station and flow.from_station:
            onward[flow.destination, flow.origin] -= flow.share
        elif flow.to_station:
            entering[flow.destination] += share_kept * (flow.rate or 0)
    through, carried = np.linalg.solve(onward, entering), carried.copy()
    for f, flow in enumerate(flows):
        if flow.offered and flow.from_station:
            carried[stations + f] = min(
                round(through[flow.origin] * flow.share / flow.offered, _SHARE_DIGITS), 1
            )
    return carried


def _losses(network: Network, places: ByName, flows: ByName, growth: Floats) -> tuple[Floats, Floats]:
    """Per replication and output: what is offered from outside, and what is lost of it.

    What a queue grows by, per unit time, is never carried, so it counts as lost. Growth inside the plant is spread
    over all that enters.
    """
    stations = len(network.stations)
    has_rate = np.array([bool(flow.queue) for flow in network.flows])
    offered = np.hstack([places["offered"][:, :stations], np.where(has_rate, flows["offered"], 0)])
    lost = np.hstack([places["lost"][:, :stations], flows["lost"]])
    if growth.any():
        is_outside = np.append(np.zeros(stations, dtype=bool), has_rate)
        share_stuck = np.nan_to_num(over(growth[:, ~is_outside].sum(axis=1), offered.sum(axis=1)))
        lost = lost + np.where(is_outside, growth, 0) + offered * share_stuck[:, None]
    return offered, lost


def _gains(scenario: Scenario, outputs: Floats, made: Floats, stock: Floats, waiting: Floats) -> Floats:
    """Per replication. `made` is per product, `stock` per station, and `waiting` per flow."""
    network = scenario.network
    stations = network.stations
    if made.size:
        earned = made @ [product.reward for product in network.products]
        earned += outputs[:, : len(stations)] @ np.array(
            [written.reward or 0.0 for written in scenario.stations]
        )
    else:
        earned = outputs @ np.array([output.reward for output in outputs_of(network)], dtype=float)
    if network.default_holding_cost:  # it only breaks ties, so a backlog must not swamp the gain
        stock, waiting = np.minimum(stock, MODEL_PLACES), np.minimum(waiting, MODEL_PLACES)
    stock_costs = np.array([station.holding_cost for station in stations])
    waiting_costs = [
        stations[flow.origin].holding_cost if flow.from_station else flow.holding_cost
        for flow in network.flows
    ]
    return np.asarray(earned - stock @ stock_costs - waiting @ waiting_costs)


def _loaded_and_fill(
    network: Network, totals: Totals, aboard: Floats, empty: float
) -> tuple[Floats, float | None]:
    """From the loads aboard per flow, and the AGVs that have none. AGVs with several are shared among their flows."""
    if network.has_tours:
        loaded = aboard * (totals.fleet["carrying_time"] / (aboard.sum() or 1))
        riding, moving = totals.fleet["riding_time"], totals.fleet["moving_time"]
    else:
        loaded, riding = aboard, float(aboard @ [flow.trip.mean / flow.loaded_time for flow in network.flows])
        moving = riding + empty
    return loaded, riding / moving / network.capacity if moving else None


def _measures(network: Network, totals: Totals, carried: Floats, owed: Floats) -> SimulatedMeasures:
    """Over all replications."""
    places, flows, products = map(_whole_runs, (totals.places, totals.flows, totals.products))
    periods = _whole_runs(totals.periods)
    machines = np.array([station.machines for station in network.stations])

    def per_station(name: str) -> Floats:
        return np.asarray(places[name][:, : len(machines)].mean(axis=0))

    empty = places["empty_time"].mean(axis=0)
    loaded, fill = _loaded_and_fill(network, totals, flows["loaded_time"].mean(axis=0), float(empty.sum()))
    in_service = network.availability if network.has_zones else 1.0  # the rest of a stop is spent in a bay
    return SimulatedMeasures(
        throughput=per_station("made"),
        stock=per_station("stock_time"),
        utilisation=per_station("busy_time") / machines,
        blocked=per_station("blocked_time") / machines,
        down=per_station("down_time") / machines,
        moved=flows["moved"].mean(axis=0),
        waiting=flows["waiting_time"].mean(axis=0),
        loaded=loaded,
        empty=empty,
        charging=totals.fleet["charging_time"],
        queueing=totals.fleet["queueing_time"],
        loaded_stopping=totals.fleet["loaded_stop_time"] / in_service,
        empty_stopping=totals.fleet["empty_stop_time"] / in_service,
        slowing=tuple(
            totals.fleet[f"{load}_{part}"] for load in ("empty", "loaded") for part in ("starting", "waiting")
        ),
        fill=fill,
        laps=totals.fleet["legs"] / len(network.round.stops) if network.round else 0.0,
        congestion=Congestion(**totals.floor) if totals.floor else None,
        shares=_passed_on(network, carried),
        timing=Timing.of(flows, periods, totals.counted, owed),
        timing_by_priority=Timing.of_groups(list(network.by_priority.values()), flows, totals.counted, owed),
        busy_by_period=periods["busy_time"].mean(axis=0) * periods["busy_time"].shape[1] / network.agvs,
        made=products["made"].mean(axis=0),
        flow_times=over(products["flow_time"].sum(axis=0), products["made"].sum(axis=0)),
    )


def _day_waits(log: OrderLog, hours: ByName) -> Floats:
    """Over all replications. With too few days to compare, there is just the mean."""
    waited, taken = (np.bincount(log.days, hours[name].sum(axis=0)) for name in ("waited", "taken"))
    if len(taken) < _LEAST_DAYS:
        return over(waited.sum(keepdims=True), taken.sum(keepdims=True))
    return ratio_samples(waited, taken)


def _by_due(network: Network, loads: Floats) -> Floats:
    """From [replication, flow] to [group of `Network.due_groups`, replication]."""
    return np.array([loads[:, flows].sum(axis=1) for flows in network.due_groups])


def estimates(scenario: Scenario, totals: Totals) -> Runs:
    network, stations = scenario.network, len(scenario.stations)
    places, flows, products = map(_whole_runs, (totals.places, totals.flows, totals.products))
    queues = _queues(network, totals)
    grows = growing(queues)
    is_locked = totals.locked.any(axis=1) | [lock is not None for lock in totals.locks]
    growth = np.where(grows | is_locked[:, None], queues.growth.sum(axis=1), 0) / totals.horizon
    offered, lost = _losses(network, places, flows, growth)
    carried = (1 - over(lost.sum(axis=0), offered.sum(axis=0))).clip(0, 1)
    outputs = np.hstack([places["made"][:, :stations], flows["moved"]])
    owed = loads_owed(network, flows, growth[:, stations:])
    deadlocks = int(is_locked.sum())
    mean_waits = over(flows["waited"].sum(axis=1), flows["taken"].sum(axis=1))
    return Runs(
        gains=_gains(
            scenario, outputs, products["made"], places["stock_time"][:, :stations], flows["waiting_time"]
        ),
        throughputs=outputs[:, :stations],
        outputs=outputs,
        made=products["made"],
        mean_waits=mean_waits,
        busy=flows["loaded_time"].sum(axis=1)
        + places["empty_time"].sum(axis=1)
        + (np.nan if network.has_tours else 0),
        day_waits=_day_waits(network.replay.log, _whole_runs(totals.periods)) if network.replay else None,
        punctual=_by_due(network, flows["punctual"]) * totals.horizon,
        owed=_by_due(network, owed) * totals.horizon,
        lead_times=over(flows["led"].sum(axis=1), flows["moved"].sum(axis=1)),
        on_time=over(flows["punctual"].sum(axis=1), owed.sum(axis=1)),
        least_carried=np.fmin.reduce((1 - over(lost, offered)).clip(0, 1), axis=1),
        measures=_measures(network, totals, carried, owed),
        carried=float(np.fmin.reduce(carried)),
        events=totals.events,
        deadlocks=deadlocks,
        locked=totals.locked.any(axis=0),
        locks=tuple(sorted(filter(None, totals.locks))),
        growing=grows,
        trend=Trend.BEHIND if deadlocks else trend_of(network, queues, bool(grows.any())),
    )
