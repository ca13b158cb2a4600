"""One state of a plant: checked, and said in words."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.model.shape import CARRY, DRIVE, EMPTY, IDLE, LOADED, WAIT, Agv, FlowShape, Order, PlantShape

_ALL_LISTED = 8  # stations; with more, those with no stock are left out


def whole_count(value: object, field: str) -> int:
    if type(value) is int and value >= 0:
        return value
    if (
        isinstance(value, Integral | float)
        and not isinstance(value, bool)
        and value % 1 == 0
        and int(value) >= 0
    ):
        return int(value)
    raise InputError(f"{field} must hold whole numbers of at least 0, not {shown(value)}.")


def trip_name(shape: PlantShape, origin: int, destination: int) -> str:
    return f"{shape.places[origin]} to {shape.places[destination]}"


def whereabouts(shape: PlantShape, agv: Agv) -> str:
    """Such as "idle at Store" or "loaded Store to Lathe"."""
    if agv.origin == agv.destination:
        return f"{agv.task} at {shape.places[agv.origin]}"
    return f"{agv.task} {trip_name(shape, agv.origin, agv.destination)}"


def _listed(title: str, names: Sequence[str], counts: Sequence[int], *, keep_zero: bool = False) -> list[str]:
    """One phrase, or none where there is nothing to list."""
    if entries := [
        f"{name} {count}" for name, count in zip(names, counts, strict=True) if count or keep_zero
    ]:
        return [f"{title} {', '.join(entries)}"]
    return []


def _flat_parts(shape: PlantShape) -> str:
    """What the numbers of a flat state stand for."""
    if not shape.is_plain_star:
        return "on this plant it is easier to give the counts by name."
    tasks = Counter(agv.task for agv in shape.agv_states)
    return (
        f"{len(shape.slots)} for work at the stations, {tasks[LOADED]} for AGVs on the way out, "
        f"{tasks[EMPTY]} for AGVs on the way back, and 1 for AGVs at home."
    )


class Cargo(NamedTuple):
    """An AGV that may hold several loads, and what it has aboard."""

    agv: Agv
    destinations: tuple[int, ...]  # of each load


class State(NamedTuple):
    shape: PlantShape
    work: list[int]  # per station: the phases left, which is the stock where there are none
    down: list[int]  # per station
    waiting: list[int]  # per flow
    agvs: dict[Agv, int]
    # What some policies take from the past. The first two are per flow, or empty where all are 0.
    oldest_wait: Sequence[float] = ()
    delivered: Sequence[int] = ()
    elapsed: float = 0.0  # the time over which `delivered` was counted
    unreported: int = 0  # AGVs that the user left out, and that count as idle where the plant starts
    # Per station: the loads bound for it. If left out, each loaded AGV has one.
    on_the_way: Sequence[int] = ()
    cargoes: Sequence[Cargo] = ()  # for `decide`, where AGVs hold several loads. `agvs` counts these too

    @classmethod
    def from_flat(cls, shape: PlantShape, flat: Sequence[int]) -> "State":
        numbers, count = [whole_count(value, "state") for value in flat], len(shape.slots)
        if len(numbers) != (needed := count + len(shape.agv_states)):
            raise InputError(f"state needs {needed} numbers, not {len(numbers)}: {_flat_parts(shape)}")
        stations = len(shape.stations)
        counts = {"work": [0] * stations, "down": [0] * stations, "waiting": [0] * len(shape.flows)}
        for slot, number in zip(shape.slots, numbers, strict=False):
            counts[slot.name][slot.owner] = number
        agvs = {agv: n for agv, n in zip(shape.agv_states, numbers[count:], strict=True) if n}
        return cls(shape, counts["work"], counts["down"], counts["waiting"], agvs).checked()

    @property
    def _finished(self) -> list[int]:
        """Per place: the loads that wait there."""
        finished = [0] * len(self.shape.places)
        for flow, waiting in zip(self.shape.flows, self.waiting, strict=True):
            finished[flow.origin] += waiting
        return finished

    def _station_faults(self) -> Iterator[str]:
        buffers, outputs, _ = self.shape.limits
        counts = zip(self.shape.stations, self.stock, self.inbound, self.down, self._finished, strict=False)
        for i, (station, stock, inbound, down, finished) in enumerate(counts):
            subject = f"station {shown(self.shape.names[i])}"
            if stock + inbound > buffers[i]:
                yield (
                    f"{subject}: stock {stock} and inbound {inbound} do not fit in its buffer of {buffers[i]}. "
                    "Lower one of them."
                )
            free = outputs[i] - finished if outputs[i] else stock
            if free < 0:
                yield f"{subject}: {finished} loads wait in {outputs[i]} places. Lower that."
            elif down and not station.fails:
                yield f"{subject}: it cannot have {down} down, since it has no mtbf. Lower that."
            elif down > min(stock, station.machines, free):
                yield (
                    f"{subject}: it cannot have {down} down, since a failed machine keeps its part "
                    "and an output place. Lower that."
                )

    def _faults(self) -> Iterator[str]:
        shape = self.shape
        for flow, waiting, queue in zip(shape.flows, self.waiting, shape.limits.queues, strict=True):
            if waiting > queue and flow.origin >= len(shape.stations):
                limit = f"its queue holds {queue}" if queue else "its supply is unlimited, so none wait"
                yield f"flow {trip_name(shape, *flow[:2])}: {waiting} loads wait, but {limit}. Lower that."
        yield from self._station_faults()
        if (total := sum(self.agvs.values())) != shape.agvs:
            yield f"its AGVs add up to {total}, but the plant has {shape.agvs}. Recount them."

    def checked(self) -> "State":
        if faults := [f"state: {fault}" for fault in self._faults()]:
            raise InputError("\n".join(faults))
        return self

    @property
    def stock(self) -> list[int]:
        return [
            -(-work // station.phases) for work, station in zip(self.work, self.shape.stations, strict=True)
        ]

    @property
    def each_agv(self) -> list[Agv]:
        """Those of `cargoes` come first."""
        listed = [cargo.agv for cargo in self.cargoes]
        return listed + list((Counter(self.agvs) - Counter(listed)).elements())

    def cargo_of(self, a: int) -> tuple[int, ...]:
        """The destinations of the loads aboard one of `each_agv`."""
        return self.cargoes[a].destinations if a < len(self.cargoes) else ()

    def _per_station(self, task: str, station_of: Callable[[Agv], int]) -> list[int]:
        counts = [0] * len(self.shape.places)
        for agv, count in self.agvs.items():
            if agv.task == task:
                counts[station_of(agv)] += count
        return counts[: len(self.work)]

    @property
    def inbound(self) -> list[int]:
        """Per station: the loads that AGVs bring it."""
        if self.on_the_way:
            return list(self.on_the_way)
        return self._per_station(LOADED, lambda agv: agv.destination)

    @property
    def returning(self) -> list[int]:
        """Per station: the AGVs that drive away from it empty."""
        return self._per_station(EMPTY, lambda agv: agv.origin)

    @property
    def ready(self) -> dict[Agv, int]:
        """The idle AGVs that may take a load."""
        idle = {agv: count for agv, count in self.agvs.items() if count and agv.task == IDLE}
        return {agv: count for agv, count in idle.items() if agv.level or not self.shape.battery}

    def _is_busy(self, agv: Agv) -> bool:
        """Whether it drives or charges."""
        battery = self.shape.battery
        return agv.task != IDLE or bool(
            battery and agv.origin == battery.place and agv.level < battery.levels
        )

    @property
    def may_wait(self) -> bool:
        """Whether anything can happen without an order."""
        buffers, outputs, queues = self.shape.limits
        if any(count and self._is_busy(agv) for agv, count in self.agvs.items()):
            return True
        if any(waiting < queue for waiting, queue in zip(self.waiting, queues, strict=True)):
            return True
        for i, (station, stock, finished) in enumerate(
            zip(self.shape.stations, self.stock, self._finished, strict=False)
        ):
            can_work = stock and finished < (outputs[i] or 1)
            if can_work or (station.arrivals and stock < buffers[i]):
                return True
        return False

    def _open_flows(self) -> list[FlowShape]:
        """Those that have a load, and room for it at their destination."""
        shape = self.shape
        held = zip(self.stock, self.inbound, shape.limits.buffers, strict=True)
        full = {i for i, (stock, inbound, buffer) in enumerate(held) if stock + inbound >= buffer}
        return [
            flow
            for flow, waiting in zip(shape.flows, self.waiting, strict=True)
            if (waiting or not shape.has_queue(flow)) and flow.destination not in full
        ]

    def possible_orders(self) -> list[Order]:
        """All that the plant allows, whether or not it risks a deadlock."""
        shape, ready, open_flows, orders = self.shape, self.ready, self._open_flows(), []
        if self.may_wait:
            orders.append(Order(WAIT))
        for agv, count in self.agvs.items():
            if not count or agv.task != IDLE:
                continue
            goals = shape.goals
            if agv in ready:
                orders += [
                    Order(CARRY, flow.origin, flow.destination, agv.level)
                    for flow in open_flows
                    if flow.origin == agv.origin
                ]
            elif shape.battery:
                goals = [shape.battery.place]
            orders += [Order(DRIVE, agv.origin, goal, agv.level) for goal in goals if goal != agv.origin]
        return orders

    def clipped(self) -> "State":
        """What a policy of the model sees: the counts, cut down to the model's places."""
        shape = self.shape
        if not shape.described:
            return self
        waiting = [min(count, flow.queue) for count, flow in zip(self.waiting, shape.flows, strict=True)]
        work, down = list(self.work), list(self.down)
        for i, (station, stock, inbound) in enumerate(
            zip(shape.stations, self.stock, self.inbound, strict=True)
        ):
            outflows = [f for f, flow in enumerate(shape.flows) if flow.origin == i]
            free = station.output_buffer
            for most in (1, station.output_buffer):  # first a load of each flow, so that none is hidden
                for f in outflows:
                    seen = min(self.waiting[f] - waiting[f], most, free)
                    waiting[f] += seen
                    free -= seen
            seen_stock = min(stock, station.buffer - inbound)
            may_start = min(seen_stock, free) if outflows else seen_stock
            down[i] = min(down[i], may_start)
            phases_done = stock * station.phases - work[i] if may_start else 0
            work[i] = seen_stock * station.phases - phases_done
        return self._replace(shape=shape.modelled, work=work, down=down, waiting=waiting)

    def flat(self) -> list[int]:
        """Raises `InputError` for an AGV that stands where the model never lets one."""
        for agv in self.agvs:
            if agv.task == IDLE and agv.origin not in self.shape.idle_places:
                raise InputError(
                    f"{IDLE}: under this policy, no AGV stays at {shown(self.shape.places[agv.origin])}. "
                    f"Give it as {EMPTY}, on its way back."
                )
        counts = [getattr(self, slot.name)[slot.owner] for slot in self.shape.slots]
        return [*counts, *(self.agvs.get(agv, 0) for agv in self.shape.agv_states)]

    def observed(self) -> "State":
        """What a controller can see of it."""
        agvs: Counter[Agv] = Counter()
        for agv, count in self.agvs.items():
            agvs[agv._replace(left=min(agv.left, 1))] += count
        return self._replace(shape=self.shape.observable, work=self.stock, agvs=agvs)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was taken for granted."""
        shape = self.shape
        # On a star, an AGV that is not on a trip can only be at home.
        if not self.unreported or shape.counts_by_station:
            return ()
        subject = f"{self.unreported} AGVs were not reported, and are"
        if self.unreported == 1:
            subject = "1 AGV was not reported, and is"
        charge = ", with a full battery" if shape.battery else ""
        return (f"{subject} taken as idle at {shape.places[shape.start.origin]}{charge}.",)

    def in_words(self) -> str:
        shape, seen = self.shape, self.observed()
        phrases = _listed("stock", shape.names, seen.work, keep_zero=len(seen.work) <= _ALL_LISTED)
        if seen.work and not phrases:
            phrases = ["stock none"]
        phrases += _listed("down", shape.names, self.down)
        phrases += _listed("waiting", [trip_name(shape, *flow[:2]) for flow in shape.flows], self.waiting)
        if shape.counts_by_station:
            phrases += _listed("inbound", shape.names, self.inbound)
            phrases += _listed("returning", shape.names, self.returning)
            return "; ".join([*phrases, f"{sum(self.ready.values())} at home"])
        for agv, count in seen.agvs.items():
            if count and shape.battery:
                phrases.append(f"{count} {whereabouts(shape, agv)} (level {agv.level})")
            elif count:
                phrases.append(f"{count} {whereabouts(shape, agv)}")
        return "; ".join(phrases)
