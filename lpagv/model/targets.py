"""Production targets as rows of the LP. A plant's *outputs* are its stations' throughputs, and then its flows'."""

from dataclasses import dataclass

import numpy as np

from lpagv.arrays import Floats
from lpagv.plant.network import Network, ResolvedFlow, ResolvedStation
from lpagv.plant.scenario import Scenario

ENOUGH_CARRIED = 0.99  # of each given rate
SIMULATED_SLACK = 0.001  # a target counts as met where the simulated mean is this close to it


def outputs_of(network: Network) -> list[ResolvedStation | ResolvedFlow]:
    return [*network.stations, *network.flows]


def output_names(network: Network) -> list[str]:
    flows = (f"{network.places[flow.origin]} to {network.places[flow.destination]}" for flow in network.flows)
    return [*(station.name for station in network.stations), *flows]


def leaving_shares(network: Network) -> Floats:
    """Of each output, the share that leaves the plant."""
    flows = (not flow.to_station for flow in network.flows)
    return np.array([*(station.remainder for station in network.stations), *flows], dtype=float)


@dataclass(frozen=True, eq=False)
class Targets:
    """weights @ outputs >= least. There is a row per output with a target, then one for all that leaves the plant."""

    weights: Floats
    least: Floats
    outputs: tuple[int, ...]  # those with a row
    names: tuple[str | None, ...]  # per row; None for the total

    @classmethod
    def of(cls, scenario: Scenario, total: float | None = None) -> "Targets":
        network = scenario.network
        outputs = outputs_of(network)
        wanted = {j: output.min_throughput for j, output in enumerate(outputs) if output.min_throughput}
        weights, least = np.zeros((len(wanted), len(outputs))), list(wanted.values())
        weights[range(len(wanted)), list(wanted)] = 1
        names: list[str | None] = [name for j, name in enumerate(output_names(network)) if j in wanted]
        if total:
            weights = np.vstack([weights, leaving_shares(network)])
            least.append(total)
            names.append(None)
        return cls(weights, np.array(least, dtype=float), tuple(wanted), tuple(names))

    def __len__(self) -> int:
        return len(self.least)

    @property
    def total(self) -> float | None:
        if len(self.least) == len(self.outputs):
            return None
        return float(self.least[-1])

    def output_prices(self, prices: Floats) -> Floats:
        """The change in gain per unit of each output's target."""
        result = np.zeros(self.weights.shape[1])
        result[list(self.outputs)] -= prices[: len(self.outputs)]
        return result

    def bonus(self, prices: Floats) -> Floats:
        """What the prices add to each output's reward."""
        return prices @ self.weights
