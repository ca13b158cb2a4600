"""The proof that comes with every answer.

For any vector `bias`, let worth(choice) = reward + sum of rate * (bias[target] - bias[state]). The best
gain lies between the least and the greatest, over states, of the best worth in a state. A policy earns at
least the least worth among its own choices.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.smdp.process import Process

TOLERANCE = 1e-8
FLOOR = 1e-12


def allowed_gap(gain: float, reward_scale: float) -> float:
    return max(TOLERANCE * abs(gain), FLOOR * reward_scale)


class Bounds(NamedTuple):
    low: float
    high: float

    @property
    def gap(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def closed(self, reward_scale: float) -> bool:
        return abs(self.gap) <= allowed_gap(min(abs(self.low), abs(self.high)), reward_scale)


@dataclass(frozen=True)
class CrossCheck:
    gain: float
    agrees: bool


class Occupancy(NamedTuple):
    """Where a policy spends the long run, from state 0."""

    visits: Floats  # decisions per unit time, per state
    shares: Floats  # share of time, per row


@dataclass(frozen=True, eq=False)
class Answer:
    """What every solver returns."""

    gain: float
    bounds: Bounds
    bias: Floats  # for the priced rewards, where there are targets
    policy: Floats
    occupancy: Occupancy | None = None  # where the solver had to compute it anyway
    from_lp: Flags | None = None  # the states whose action a positive LP variable gave
    prices: Floats = field(default_factory=lambda: np.zeros(0))  # gain lost per unit of each target
    offset: float = 0.0  # prices times targets
    interrupted: bool = False

    @property
    def priced_gain(self) -> float:
        """The gain that goes with `bias`."""
        return self.gain + self.offset


def worth(process: Process, bias: Floats) -> Floats:
    rates = process.choice_rates
    # Differences first: a large bias would otherwise cancel away the digits that the bounds need.
    here = np.repeat(bias[process.choice_state], np.diff(rates.indptr))
    drift = np.add.reduceat(rates.data * (bias[rates.indices] - here), rates.indptr[:-1])
    return np.asarray(process.reward[process.choice_row] + drift)


def certify(process: Process, bias: Floats, policy: Floats) -> Bounds:
    """`policy` earns at least `low`, and no policy earns more than `high`."""
    values = worth(process, bias)
    return Bounds(float(values[policy > 0].min()), float(values.max()))
