"""What a policy achieves in the long run: per station, per flow and for the fleet."""

from dataclasses import dataclass, fields

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.targets import Targets, output_names, outputs_of
from lpagv.plant.scenario import Scenario
from lpagv.smdp.targets.rows import SHORTFALL
from lpagv.tables import Json


@dataclass(frozen=True)
class Fleet:
    """Shares of AGV time. `utilisation` is `loaded` plus `empty`, and with `idle` and `charging` they make 1."""

    utilisation: float
    loaded: float
    empty: float
    idle: float
    charging: float = 0.0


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
    loaded: Floats  # AGVs
    empty: Floats  # per place: AGVs that drive empty from it
    charging: float = 0.0  # AGVs

    @classmethod
    def joined(cls, parts: list["Measures"]) -> "Measures":
        """Of a star, from those of each station alone."""
        names = [own.name for own in fields(Measures) if own.name != "charging"]
        figures = {name: np.array([getattr(part, name)[0] for part in parts]) for name in names}
        return cls(**figures | {"empty": np.append(figures["empty"], 0)})  # type: ignore[arg-type]

    @property
    def outputs(self) -> Floats:
        """All that can earn a reward or have a target: the stations' throughputs, and then the flows'."""
        return np.concatenate([self.throughput, self.moved])

    def held(self, scenario: Scenario) -> Floats:
        """What each holding cost runs on, in the order of `outputs`."""
        held, flows = np.concatenate([self.stock, self.waiting]), scenario.network.flows
        for f, flow in enumerate(flows):
            if flow.origin < len(self.stock):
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
            _ratio(made - brought[i], s.arrivals)
            for i, (s, made) in enumerate(zip(network.stations, self.throughput, strict=True))
        ]
        shares += [_ratio(moved, flow.offered) for flow, moved in zip(network.flows, self.moved, strict=True)]
        return [share and min(max(share, 0.0), 1.0) for share in shares]

    def waits(self, scenario: Scenario) -> list[float | None]:
        """Per flow, by Little's law. An unlimited supply has none."""
        network = scenario.network
        return [
            _ratio(waiting, moved) if flow.queue or flow.origin < len(network.stations) else None
            for flow, waiting, moved in zip(network.flows, self.waiting, self.moved, strict=True)
        ]

    def mean_wait(self, scenario: Scenario) -> float | None:
        waits = [
            (wait, moved)
            for wait, moved in zip(self.waits(scenario), self.moved, strict=True)
            if wait is not None
        ]
        return _ratio(sum(wait * moved for wait, moved in waits), sum(moved for _, moved in waits))

    def station_rows(self, scenario: Scenario) -> list[Json]:
        keys = ("throughput", "utilisation", "mean_stock", "blocked", "down")
        figures = np.array(
            [self.throughput, self.utilisation, self.stock, self.blocked, self.down]
        ).T.tolist()
        return [
            {
                "name": station.name,
                **dict(zip(keys, own, strict=True)),
                **({"carried": carried} if station.arrivals else {}),
            }
            for station, own, carried in zip(
                scenario.network.stations, figures, self.carried(scenario), strict=False
            )
        ]

    def flow_rows(self, scenario: Scenario) -> list[Json]:
        network = scenario.network
        figures = zip(
            self.moved.tolist(), self.carried(scenario)[len(self.stock) :], self.waits(scenario), strict=True
        )
        return [
            {
                "from": network.places[flow.origin],
                "to": network.places[flow.destination],
                "throughput": moved,
                "rate": flow.offered,
                "carried": carried,
                "mean_wait": wait,
            }
            for flow, (moved, carried, wait) in zip(network.flows, figures, strict=True)
        ]

    def output_rows(
        self, scenario: Scenario, slack: float, prices: Floats | None = None
    ) -> tuple[list[Json], list[Json]]:
        """Of the stations and of the flows, each with its target."""
        rows, missed = (self.station_rows(scenario), self.flow_rows(scenario)), self.missed(scenario, slack)
        outputs = zip(
            rows[0] + rows[1], outputs_of(scenario.network), output_names(scenario.network), strict=True
        )
        for j, (row, output, name) in enumerate(outputs):
            if output.min_throughput is not None:
                row["min_throughput"] = output.min_throughput
                row |= ({} if prices is None else {"target_price": float(prices[j])}) | {
                    "target_met": name not in missed
                }
        return rows

    def product_rows(self, scenario: Scenario) -> list[Json]:
        """The model merges products, so only a simulation has these."""
        return []

    def fleet(self, agvs: int) -> Fleet:
        loaded, empty, charging = (
            float(np.sum(own)) / agvs for own in (self.loaded, self.empty, self.charging)
        )
        return Fleet(
            min(loaded + empty, 1.0), loaded, empty, max(1 - loaded - empty - charging, 0.0), charging
        )
