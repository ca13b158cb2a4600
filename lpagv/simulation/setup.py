"""From a network to the arrays that a run starts with."""

from functools import lru_cache
from math import ceil

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.motion import STARTING, WAITING
from lpagv.plant.network import Network, Replay, urgencies_of
from lpagv.plant.times import Time
from lpagv.policies.routines.board import lay_out
from lpagv.records import NONE, column, copied, packed, zeroed
from lpagv.simulation.events.draws import FORMS
from lpagv.simulation.state.agenda import tournament
from lpagv.simulation.state.bins import BINS
from lpagv.simulation.state.pools import reserve_for
from lpagv.simulation.state.records import (
    TIMERS,
    Agv,
    Flow,
    Load,
    LoadSource,
    LoggedLoad,
    Machine,
    Match,
    Period,
    Place,
    Plant,
    Pool,
    ProductTotals,
    RandomTime,
    RouteStep,
    Status,
    Stop,
    TraceRow,
)

_FIRST_LOADS = 4096
_WITH_SOME_LEFT = 1.1  # times the charge that a drive takes
_LEAST_TIME = 1 / 128  # of the shortest loaded trip; all shorter times share a bin


class _Times:
    """Gives each random time its number. `mode` is one of `design.TIMES`."""

    def __init__(self, mode: str) -> None:
        self.mode = mode
        self.records: list[RandomTime] = []
        self.samples: list[float] = []
        self._first_samples: dict[tuple[float, ...], int] = {}

    def _add(self, time: Time, form: str, mean: float) -> int:
        record = RandomTime(form=FORMS.index(form), phases=time.phases, mean=mean, cv=time.described_cv)
        if form in ("erlang", "lognormal"):
            record.cv = time.cv
        elif form in ("triangular", "uniform"):
            record.low, record.mode, record.high = time.figures[0], time.figures[1], time.figures[-1]
        elif form == "samples":
            if time.figures not in self._first_samples:
                self._first_samples[time.figures] = len(self.samples)
                self.samples += time.figures
            record.first_sample, record.samples = self._first_samples[time.figures], len(time.figures)
        self.records.append(record)
        return len(self.records) - 1

    def of_work(self, time: Time | None, mean: float | None = None) -> int:
        """A job or a trip, which every mode but "described" changes."""
        if time is None:
            return NONE
        form = time.form if self.mode == "described" else self.mode
        return self._add(time, form, mean or time.mean)

    def of_chance(self, time: Time | None, mean: float | None = None) -> int:
        """A gap, a time to failure or a repair, which only the mode "erlang" changes."""
        if time is None:
            return NONE
        form = "erlang" if self.mode == "erlang" else time.form
        return self._add(time, form, mean or time.mean)

    def of_gap(self, rate: float, cv: float) -> int:
        if cv == 1:
            return self.of_chance(Time(1), 1 / rate)
        return self.of_chance(Time.gamma(1, cv).modelled_with(1), 1 / rate)


def _places_and_machines(network: Network, times: _Times) -> tuple[list[Place], list[Machine]]:
    places = [
        Place(empty_trip_time=times.of_work(trip), next_changed=i + 1)
        for i, trip in enumerate(network.empty_trips)
    ]
    places[-1].next_changed = NONE
    if network.times_stops:
        in_service = network.availability if network.has_zones else 1.0
        for place, load, unload, stop in zip(places, *network.stop_times, strict=True):
            at_stop = (load, unload, stop) if network.has_tours else (stop + load, stop + unload, 0.0)
            place.load_time, place.unload_time, place.stop_time = (time * in_service for time in at_stop)
    machines: list[Machine] = []
    for i, (place, station) in enumerate(zip(places, network.stations, strict=False)):
        place.work_time = times.of_work(station.processing)
        place.time_to_failure = times.of_chance(station.mtbf)
        place.repair_time = times.of_chance(station.mttr)
        place.holds_parts = station.holds_parts
        place.first_machine = place.free_machine = len(machines)
        for _ in range(int(min(station.machines, network.limits.buffers[i]))):  # more would never get a part
            machines.append(Machine(place=i, next_free=len(machines) + 1))
        machines[-1].next_free = NONE
    return places, machines


def _flows(network: Network, times: _Times) -> list[Flow]:
    load, _, stop = network.stop_times
    flows = [
        Flow(
            origin=flow.origin,
            destination=flow.destination,
            trip_time=times.of_work(flow.trip, flow.loaded_time),
            loading_share=(stop[flow.origin] + load[flow.origin]) / flow.loaded_time,
            share=flow.share,
            due=flow.due or 0.0,
        )
        for flow in network.flows
    ]
    for flow, urgency in zip(flows, urgencies_of([flow.priority for flow in network.flows]), strict=True):
        flow.urgency = urgency
    if network.round:
        for flow, ride in zip(flows, network.round.rides, strict=True):
            flow.boards = ride.boards
    return flows


def _sources_of_products(network: Network, times: _Times) -> tuple[list[LoadSource], list[RouteStep]]:
    """A source for each product, and the steps of their routes."""
    sources: list[LoadSource] = []
    steps: list[RouteStep] = []
    for number, product in enumerate(network.products):
        if product.rate:
            gap_time = times.of_gap(product.rate, product.cv)
            source = LoadSource(place=product.places[0], step=len(steps), gap_time=gap_time, stream=number)
            if not product.times[0]:  # its route starts with a trip
                source.flow = product.flows[0]
            sources.append(source)
        for flow, time in zip((*product.flows, NONE), product.times, strict=True):
            steps.append(RouteStep(product=number, work_time=times.of_work(time), flow=flow))
    return sources, steps


def _sources_of_rates(network: Network, times: _Times) -> list[LoadSource]:
    """Flows have the even streams of random numbers, and stations the odd ones."""
    if network.replay:
        sources = [LoadSource(place=NONE, order=0, gap_time=NONE, stream=0)]
    else:
        sources = [
            LoadSource(place=flow.origin, flow=f, gap_time=times.of_gap(flow.rate, flow.cv), stream=2 * f)
            for f, flow in enumerate(network.flows)
            if flow.rate
        ]
    sources += [
        LoadSource(place=i, gap_time=times.of_gap(station.arrivals, 1), stream=2 * i + 1)
        for i, station in enumerate(network.stations)
        if station.arrivals
    ]
    return sources


def _status(network: Network, machines: int, sources: int, *, controller: bool) -> Status:
    status = Status(
        controller=controller or network.times_stops,
        times_stops=network.times_stops,
        reserve=reserve_for(network),
        capacity=network.capacity,
        has_tours=network.has_tours,
        has_priorities=network.has_priorities,
        hop_time=network.hop_time,
        least_time=_LEAST_TIME * min(flow.loaded_time for flow in network.flows),
        first_agv=machines,
        first_source=machines + network.agvs,
        first_timer=machines + network.agvs + sources,
        idle=network.agvs,
    )
    if network.round:
        status.interval = network.round.interval or 0.0
    elif len(network.goals) == 1:
        status.only_goal = network.goals[0]
    if network.idle is not None:
        status.idle_place = network.idle
    if network.day:
        status.period = network.day.period
    if network.replay:
        status.span = network.replay.log.span
    if battery := network.battery:
        status.levels, status.charger, status.chargers = battery.levels, battery.place, battery.chargers
        status.runtime, status.charge_time = battery.runtime, battery.charge_time
        # An AGV that left with too little to reach a load would turn back for ever.
        to_a_load = max(network.empty_times[battery.place, flow.origin] for flow in network.flows)
        least = 0.0 if network.round else min(_WITH_SOME_LEFT * to_a_load / battery.runtime, 1.0)
        status.top_up_below, status.resume_above = battery.top_up_below, max(battery.resume_above, least)
    return status


def _agvs(network: Network) -> list[Agv]:
    """Their charges are spread evenly, or all would run out together."""
    agvs = [Agv(origin=network.start, destination=network.start) for _ in range(network.agvs)]
    for a, agv in enumerate(agvs):
        if network.round:
            agv.visit = 0
        if network.battery:
            agv.charge = 1 - a / network.agvs
            agv.level = ceil(network.battery.levels * (network.agvs - a) / network.agvs)
    return agvs


# Tuning runs one plant hundreds of times, and a large one takes longer to set up than to run.
@lru_cache(maxsize=1)
def _empty_plant(network: Network, mode: str, *, controller: bool) -> Plant:
    times = _Times(mode)
    (places, machines), flows = _places_and_machines(network, times), _flows(network, times)
    lay_out(places, flows, [station.machines for station in network.stations], network.limits)
    for f, flow in enumerate(flows):
        places[flow.destination].a_flow_in = f
    if network.products and mode != "erlang":  # the model's times merge the products
        sources, steps = _sources_of_products(network, times)
    else:
        sources, steps = _sources_of_rates(network, times), []
    status = _status(network, len(machines), len(sources), controller=controller)
    paces = network.day.paces if network.day else ()
    if network.replay:
        paces = (1.0,) * len(network.replay.log.days)
    return Plant(
        status=packed(Status, [status]),
        places=packed(Place, places),
        flows=packed(Flow, flows),
        agvs=packed(Agv, _agvs(network)),
        machines=packed(Machine, machines),
        sources=packed(LoadSource, sources),
        products=zeroed(ProductTotals, len(network.products)),
        periods=packed(Period, [Period(pace=pace) for pace in paces]),
        agenda=packed(Match, tournament(status.first_timer + len(TIMERS))),
        ranking=packed(Match, tournament(len(network.stations))),
        waits=np.zeros((len(flows), BINS), np.int32),
        lead_times=np.zeros((len(flows), BINS), np.int32),
        pools=packed(Pool, [Pool(), Pool(), Pool()]),
        loads=zeroed(Load, _FIRST_LOADS),
        stops=zeroed(Stop, 2 * status.reserve),
        trace=zeroed(TraceRow, 2 * status.reserve),
        steps=packed(RouteStep, steps),
        times=packed(RandomTime, times.records),
        samples=np.array(times.samples, dtype=float),
        log=zeroed(LoggedLoad, 0),
        drives=np.array(network.empty_times, dtype=float, order="C"),
        loaded_drives=np.array(network.loaded_drives, dtype=float, order="C"),
        slowing=_slowing(network),
        round=np.array(network.round.stops if network.round else (), dtype=np.int64),
        cancelled=np.zeros(1, dtype=bool),
    )


def _slowing(network: Network) -> Floats:
    if network.floor or not network.trip_parts:
        return np.zeros((0, 0, 0, 0))
    return np.array([parts[..., [STARTING, WAITING]] for parts in network.trip_parts.parts], order="C")


def empty_plant(network: Network, mode: str, *, controller: bool) -> Plant:
    """The plant before its first event. Each run works on a `fresh` copy, and all these are cancelled together."""
    return _empty_plant(network, mode, controller=controller)._replace(cancelled=np.zeros(1, dtype=bool))


def fresh(empty: Plant, seed: np.uint64) -> Plant:
    """A copy for one run. Its large arrays are all zeros, which cost nothing until they are written."""
    plant = empty._replace(
        status=copied(empty.status),
        places=copied(empty.places),
        flows=copied(empty.flows),
        agvs=copied(empty.agvs),
        machines=copied(empty.machines),
        sources=copied(empty.sources),
        products=copied(empty.products),
        periods=copied(empty.periods),
        agenda=copied(empty.agenda),
        ranking=copied(empty.ranking),
        waits=np.zeros(empty.waits.shape, empty.waits.dtype),
        lead_times=np.zeros(empty.lead_times.shape, empty.lead_times.dtype),
        pools=copied(empty.pools),
        loads=zeroed(Load, len(empty.loads)),
        stops=zeroed(Stop, len(empty.stops)),
        trace=zeroed(TraceRow, len(empty.trace)),
    )
    plant.status[0].seed = seed
    return plant


def with_orders(plant: Plant, times: Floats, flows: Ints) -> Plant:
    """A fresh run, with these as its log."""
    loads = zeroed(LoggedLoad, len(times))
    column(loads, "time")[:], column(loads, "flow")[:] = times, flows
    return plant._replace(log=loads)


def with_log(plant: Plant, replay: Replay, begin: float) -> Plant:
    """A fresh run, which begins at that time of the log. With another demand, it draws its own loads."""
    log, source = replay.log, plant.sources[0]
    times, like = log.at_demand(replay.factor, np.random.default_rng(plant.status[0].seed))
    plant = with_orders(plant, times, log.flow_numbers[like])
    column(plant.log, "period")[:] = log.hours[like]
    column(plant.log, "due")[:] = np.where(log.own_dues > 0, log.own_dues, replay.due or 0.0)[like]
    source.order, source.replay_began = int(np.searchsorted(times, begin)), -begin
    return plant
