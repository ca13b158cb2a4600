"""What a policy achieves in the long run: per station, per flow and for the fleet."""

from dataclasses import MISSING, dataclass, fields

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.congestion import Congestion
from lpagv.model.rows import Fleet, FlowRow, PeriodRow, PriorityRow, ProductRow, StationRow, TargetRow
from lpagv.model.targets import Targets, leaving_shares, output_names, outputs_of
from lpagv.plant.scenario import Scenario
from lpagv.smdp.targets.rows import SHORTFALL


def _ratio(top: float, bottom: float | None) -> float | None:
    return float(top / bottom) if bottom else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Measures:
    """Means over time."""

    throughput: Floats  # these are per station
    stock: Floats  # in its input buffer
    utilisation: Floats  # this and the next two are shares of its machines' time
    blocked: Floats
    down: Floats
    moved: Floats  # these are per flow: loads delivered per unit time
    waiting: Floats  # loads
    loaded: Floats  # AGVs. One with several loads is shared among their flows
    empty: Floats  # per place: AGVs that drive empty from it
    charging: float = 0.0  # AGVs
    queueing: float = 0.0  # AGVs that wait for a charger
    loaded_stopping: float = 0.0  # on tours: the loaded AGVs that spend a place's stop time
    empty_stopping: float = 0.0
    slowing: tuple[
        float, ...
    ] = ()  # simulated: the AGVs that start and that wait for devices, empty and loaded
    fill: float | None = None  # simulated: the share of the capacity that is in use while driving
    laps: float = 0.0  # of a round, per unit time
    congestion: Congestion | None = None  # where AGVs wait for one another

    @classmethod
    def joined(cls, parts: list["Measures"]) -> "Measures":
        """Of a star, from those of each station alone."""
        names = [measure.name for measure in fields(Measures) if measure.default is MISSING]
        figures = {name: np.array([getattr(part, name)[0] for part in parts]) for name in names}
        return cls(**figures | {"empty": np.append(figures["empty"], 0)})  # type: ignore[arg-type]

    @property
    def outputs(self) -> Floats:
        """All that can earn a reward or have a target: the stations' throughputs, and then the flows'."""
        return np.concatenate([self.throughput, self.moved])

    @property
    def machines_in_use(self) -> Floats:
        """Per station: the share of its machines' time in which they work or are being repaired."""
        return self.utilisation + self.down

    def held(self, scenario: Scenario) -> Floats:
        """What each holding cost runs on, in the order of `outputs`."""
        held, flows = np.concatenate([self.stock, self.waiting]), scenario.network.flows
        for f, flow in enumerate(flows):
            if flow.from_station:
                held[flow.origin] += self.waiting[f]
                held[len(self.stock) + f] = 0
        return held

    def missed(self, scenario: Scenario, slack: float = SHORTFALL) -> tuple[str, ...]:
        """The names of the targets that are not met."""
        targets = Targets.of(scenario)
        short = targets.weights @ self.outputs < targets.least * (1 - slack)
        return tuple(name for name, missed in zip(targets.names, short, strict=True) if name and missed)

    def carried(self, scenario: Scenario) -> list[float | None]:
        """The share of each stream that is taken in: the stations' arrivals, and then the flows."""
        network = scenario.network
        brought = np.bincount([flow.destination for flow in network.flows], self.moved, len(network.places))
        shares = [
            _ratio(self.throughput[i] - brought[i], station.arrivals)
            for i, station in enumerate(network.stations)
        ]
        shares += [_ratio(moved, flow.offered) for flow, moved in zip(network.flows, self.moved, strict=True)]
        return [share and min(max(share, 0.0), 1.0) for share in shares]

    def waits(self, scenario: Scenario) -> list[float | None]:
        """Per flow, by Little's law. An unlimited supply has none."""
        return [
            None if flow.is_supply else _ratio(waiting, moved)
            for flow, waiting, moved in zip(scenario.network.flows, self.waiting, self.moved, strict=True)
        ]

    def mean_wait(self, scenario: Scenario) -> float | None:
        waits = [
            (wait, moved)
            for wait, moved in zip(self.waits(scenario), self.moved, strict=True)
            if wait is not None
        ]
        return _ratio(sum(wait * moved for wait, moved in waits), sum(moved for _, moved in waits))

    def station_rows(self, scenario: Scenario) -> list[StationRow]:
        carried = self.carried(scenario)
        return [
            StationRow(
                name=station.name,
                throughput=float(self.throughput[i]),
                utilisation=float(self.utilisation[i]),
                mean_stock=float(self.stock[i]),
                blocked=float(self.blocked[i]),
                down=float(self.down[i]),
                has_arrivals=station.arrivals > 0,
                carried=carried[i] if station.arrivals else None,
            )
            for i, station in enumerate(scenario.network.stations)
        ]

    def flow_rows(self, scenario: Scenario) -> list[FlowRow]:
        network = scenario.network
        carried, waits = self.carried(scenario)[len(network.stations) :], self.waits(scenario)
        return [
            FlowRow(
                origin=network.places[flow.origin],
                destination=network.places[flow.destination],
                priority=flow.priority,
                throughput=float(self.moved[f]),
                rate=flow.offered,
                carried=carried[f],
                mean_wait=waits[f],
            )
            for f, flow in enumerate(network.flows)
        ]

    def product_rows(self, scenario: Scenario) -> list[ProductRow]:
        """The model merges products, so only a simulation has these."""
        return []

    def priority_rows(self, scenario: Scenario) -> list[PriorityRow]:
        """The model has no priorities, so only a simulation has these."""
        return []

    def period_rows(self, scenario: Scenario) -> list[PeriodRow]:
        """The model has no day, so only a simulation has these."""
        return []

    @property
    def worst_period(self) -> tuple[int, float] | None:
        """Of a simulated day, or among a log's hours: the number of the one whose loads wait longest, and that wait."""
        return None

    def target_rows(self, scenario: Scenario, slack: float, prices: Floats | None) -> list[TargetRow | None]:
        """In the order of `outputs`, and None for one with no target."""
        network, missed = scenario.network, self.missed(scenario, slack)
        rows: list[TargetRow | None] = []
        for j, (output, name) in enumerate(zip(outputs_of(network), output_names(network), strict=True)):
            if output.min_throughput is None:
                rows.append(None)
                continue
            price = None if prices is None else float(prices[j])
            rows.append(
                TargetRow(
                    min_throughput=output.min_throughput, target_price=price, target_met=name not in missed
                )
            )
        return rows

    def leaving(self, scenario: Scenario) -> float:
        """The parts that leave the plant per unit time."""
        return float(self.outputs @ leaving_shares(scenario.network))

    def timetable_kept(self, scenario: Scenario) -> float | None:
        """The share of its laps that are driven, where there is one."""
        if scenario.round and scenario.round.interval:
            return min(self.laps * scenario.round.interval, 1.0)
        return None

    def fullest_leg(self, scenario: Scenario) -> tuple[float, str]:
        """Of its round: the share of the capacity that is in use there, and the leg's name."""
        network = scenario.network
        assert network.round
        loads = network.round.on_legs(self.moved.tolist())
        share = _ratio(max(loads), self.laps * network.capacity) or 0.0
        return min(share, 1.0), network.leg_name(loads.index(max(loads)))

    def fleet(self, agvs: int) -> Fleet:
        loaded, empty = float(np.sum(self.loaded)) / agvs, float(np.sum(self.empty)) / agvs
        charging, queueing = float(self.charging) / agvs, self.queueing / agvs
        idle = max(1 - loaded - empty - charging - queueing, 0.0)
        fleet = Fleet(min(loaded + empty, 1.0), loaded, empty, idle, charging, queueing=queueing)
        if self.congestion:
            return self.congestion.told_apart(fleet, agvs)
        return fleet
