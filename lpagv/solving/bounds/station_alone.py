"""A plant with one station, whose launches take no time: a piece of the relaxation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats, Ints
from lpagv.model.plant_model import Model
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.solving.plan import shape_alone


def star_stations(scenario: Scenario) -> list[Station]:
    """A star's stations, with the factors applied to their trips and targets."""
    network = scenario.network
    if scenario.pace == scenario.demand_factor == 1:
        return list(scenario.stations)
    return [
        replace(
            station,
            delivery_time=flow.trip,
            return_time=network.empty_trips[i],
            min_throughput=resolved.min_throughput,
        )
        for i, (station, resolved, flow) in enumerate(
            zip(scenario.stations, network.stations, network.flows, strict=True)
        )
    ]


@dataclass(frozen=True, eq=False)
class StationAlone:
    """Its columns in the LP are the time shares, and then the launches."""

    model: Model
    charge: float  # AGV time per launch that the states do not show

    @classmethod
    def of(cls, station: Station, agvs: int, *, with_returns: bool) -> "StationAlone":
        shape = shape_alone(station, agvs, with_returns=with_returns)
        plant = Scenario(agvs=shape.agvs, stations=[replace(station, name="")])
        return cls(Model.of(plant, shape), 0.0 if with_returns else station.return_time.mean)

    @property
    def states(self) -> int:
        return self.model.space.size

    @cached_property
    def launching(self) -> Ints:
        """The states in which an AGV can be sent."""
        return np.asarray(self.model.process.choice_state[self.model.process.choice_action == 1])

    @cached_property
    def launched(self) -> Ints:
        return np.asarray(self.model.process.choice_row[self.model.process.choice_action == 1], dtype=int)

    @cached_property
    def events(self) -> tuple[Ints, Floats, Ints]:
        """Each event's state, rate and target."""
        rows, _, rates, targets = map(np.concatenate, zip(*self.model.events(), strict=True))
        return rows, rates, targets.astype(int)

    @cached_property
    def busy(self) -> Ints:
        space = self.model.space
        at_home = space.fleet.states.counts[space.fleet.column[space.shape.start]]
        return np.repeat(space.shape.agvs - at_home, np.diff(space.start))

    @cached_property
    def finishing(self) -> Floats:
        return self.model.row_rates(np.array([1.0, 0.0]))

    @cached_property
    def pace(self) -> float:
        """The unit of rates in the LP."""
        return float(np.sqrt(min(self.model.rates.values()) * max(self.model.rates.values())))

    def columns(self, per_state: Floats | Ints, per_launch: float = 0.0) -> Floats:
        return np.concatenate([per_state, np.full(len(self.launching), per_launch * self.pace)])

    @property
    def agv_use(self) -> Floats:
        return self.columns(self.busy, self.charge)

    def most_gain(self, bias: Floats, agv_price: float, bonus: float) -> float:
        """The certificate for this station at these prices. It holds for any bias that no launch can raise."""
        bias = bias.copy()
        for busy in reversed(range(self.model.space.shape.agvs)):
            with_that_many = self.busy[self.launching] == busy
            states = self.launching[with_that_many]
            bias[states] = np.maximum(
                bias[states], bias[self.launched[with_that_many]] - agv_price * self.charge
            )
        state, rate, target = self.events
        drift = np.bincount(state, rate * (bias[target] - bias[state]), self.states)
        return float(
            (self.model.process.reward + bonus * self.finishing - agv_price * self.busy + drift).max()
        )

    def block(self) -> sparse.csr_array:
        """The shares add up to 1, and flow balances in every state but the empty one."""
        state, rate, target = self.events
        column = np.append(state, self.states + np.arange(len(self.launching)))
        rows = np.concatenate([state, self.launching, target, self.launched])
        rate = np.append(rate / self.pace, np.ones(len(self.launching)))
        balance = sparse.csr_array((np.append(rate, -rate), (rows, np.tile(column, 2))))
        return sparse.vstack([self.columns(np.ones(self.states))[None, :], balance[1:]], format="csr")
