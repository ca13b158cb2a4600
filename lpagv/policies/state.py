"""One state of a plant: checked, and said in words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.model.shape import CARRY, DRIVE, EMPTY, IDLE, LOADED, WAIT, Agv, Order, PlantShape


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

    @classmethod
    def from_flat(cls, shape: PlantShape, flat: Sequence[int]) -> "State":
        numbers, count = [whole_count(value, "state") for value in flat], len(shape.slots)
        if len(numbers) != count + len(shape.agv_states):
            tasks = Counter(agv.task for agv in shape.agv_states)
            parts = (
                f"{count} for work at the stations, {tasks[LOADED]} for AGVs on the way out, "
                f"{tasks[EMPTY]} for AGVs on the way back, and 1 for AGVs at home."
                if shape.is_plain_star
                else "on this plant it is easier to give the counts by name."
            )
            raise InputError(f"state needs {count + tasks.total()} numbers, not {len(numbers)}: {parts}")
        stations = len(shape.stations)
        counts = {"work": [0] * stations, "down": [0] * stations, "waiting": [0] * len(shape.flows)}
        for slot, number in zip(shape.slots, numbers, strict=False):
            counts[slot.name][slot.owner] = number
        agvs = {agv: n for agv, n in zip(shape.agv_states, numbers[count:], strict=True) if n}
        return cls(shape, counts["work"], counts["down"], counts["waiting"], agvs).checked()

    def _faults(self) -> Iterator[str]:
        shape, finished = self.shape, [0] * len(self.shape.places)
        buffers, outputs, queues = shape.limits
        for flow, waiting, queue in zip(shape.flows, self.waiting, queues, strict=True):
            finished[flow.origin] += waiting
            if waiting > queue and flow.origin >= len(shape.stations):
                limit = f"its queue holds {queue}" if queue else "its supply is unlimited, so none wait"
                yield f"flow {trip_name(shape, *flow[:2])}: {waiting} loads wait, but {limit}. Lower that."
        for i, (stock, inbound, down) in enumerate(zip(self.stock, self.inbound, self.down, strict=True)):
            name, station, out = shape.names[i], shape.stations[i], finished[i]
            if stock + inbound > buffers[i]:
                yield (
                    f"station {shown(name)}: stock {stock} and inbound {inbound} do not fit in its "
                    f"buffer of {buffers[i]}. Lower one of them."
                )
            free = outputs[i] - out if outputs[i] else stock
            if free < 0:
                yield f"station {shown(name)}: {out} loads wait in {outputs[i]} places. Lower that."
            elif down > station.fails * min(stock, station.machines, free):
                cause = (
                    "a failed machine keeps its part and an output place"
                    if station.fails
                    else "it has no mtbf"
                )
                yield f"station {shown(name)}: it cannot have {down} down, since {cause}. Lower that."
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

    def _driving(self, task: str) -> list[int]:
        counts = [0] * len(self.shape.places)
        for agv, count in self.agvs.items():
            if agv.task == task:
                counts[agv.destination if task == LOADED else agv.origin] += count
        return counts[: len(self.work)]

    @property
    def inbound(self) -> list[int]:
        return self._driving(LOADED)

    @property
    def returning(self) -> list[int]:
        return self._driving(EMPTY)

    @property
    def ready(self) -> dict[Agv, int]:
        """The idle AGVs that may take a load."""
        return {
            a: n for a, n in self.agvs.items() if n and a.task == IDLE and (a.level or not self.shape.battery)
        }

    @property
    def may_wait(self) -> bool:
        """Whether anything can happen without an order."""
        shape, finished = self.shape, Counter[int]()
        for flow, waiting in zip(shape.flows, self.waiting, strict=True):
            finished[flow.origin] += waiting
        charger = shape.battery.place if shape.battery else -1
        charging = (
            [Agv(IDLE, charger, charger, 0, level) for level in shape.levels[1:]] if shape.battery else []
        )
        return (
            any(count and (agv.task != IDLE or agv in charging) for agv, count in self.agvs.items())
            or any(waiting < queue for waiting, queue in zip(self.waiting, shape.limits.queues, strict=True))
            or any(
                (stock and finished[i] < (shape.limits.outputs[i] or 1))
                or (station.arrivals and stock < shape.limits.buffers[i])
                for i, (station, stock) in enumerate(zip(shape.stations, self.stock, strict=True))
            )
        )

    def possible_orders(self) -> list[Order]:
        """All that the plant allows, whether or not it risks a deadlock."""
        shape, ready = self.shape, self.ready
        full = {
            i
            for i, own in enumerate(zip(self.stock, self.inbound, strict=True))
            if sum(own) >= shape.limits.buffers[i]
        }
        orders = [Order(WAIT)] * self.may_wait
        for agv in (agv for agv, count in self.agvs.items() if count and agv.task == IDLE):
            for flow, waiting in zip(shape.flows, self.waiting, strict=True) if agv in ready else ():
                if (
                    flow.origin == agv.origin
                    and (waiting or not shape.has_queue(flow))
                    and flow.destination not in full
                ):
                    orders.append(Order(CARRY, flow.origin, flow.destination, agv.level))
            goals = [shape.battery.place] if shape.battery and agv not in ready else shape.goals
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
        """What was taken for granted. On a star with no battery, an AGV that is not on a trip can only be at home."""
        shape = self.shape
        if not self.unreported or (shape.is_star and not shape.battery):
            return ()
        subject = (
            "1 AGV was not reported, and is"
            if self.unreported == 1
            else f"{self.unreported} AGVs were not reported, and are"
        )
        charge = ", with a full battery" if shape.battery else ""
        return (f"{subject} taken as idle at {shape.places[shape.start.origin]}{charge}.",)

    def in_words(self) -> str:
        shape, seen = self.shape, self.observed()

        def listed(
            title: str, names: Sequence[str], counts: Sequence[int], keep_zero: bool = False
        ) -> list[str]:
            own = [f"{name} {n}" for name, n in zip(names, counts, strict=True) if n or keep_zero]
            return [f"{title} {', '.join(own)}"] if own else []

        phrases = listed("stock", shape.names, seen.work, len(seen.work) <= 8) or ["stock none"] * bool(
            seen.work
        )
        phrases += listed("down", shape.names, self.down)
        phrases += listed("waiting", [trip_name(shape, *flow[:2]) for flow in shape.flows], self.waiting)
        if shape.is_star and not shape.battery:
            phrases += listed("inbound", shape.names, self.inbound) + listed(
                "returning", shape.names, self.returning
            )
            return "; ".join([*phrases, f"{sum(self.ready.values())} at home"])
        for (task, origin, destination, _, level), count in seen.agvs.items():
            where = f"at {shape.places[origin]}" if task == IDLE else trip_name(shape, origin, destination)
            phrases += [f"{count} {task} {where}" + f" (level {level})" * bool(shape.battery)] * bool(count)
        return "; ".join(phrases)
