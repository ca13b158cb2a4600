"""Targets on long-run rates: the LP's extra rows, and its optimum with them.

With prices p >= 0, no policy that meets the targets earns more than the best gain for the priced rewards,
reward + p @ rates, less p @ least. That is the upper bound. The lower one is the returned policy's own gain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.errors import LpagvError
from lpagv.smdp.certificate import TOLERANCE, Answer, Occupancy
from lpagv.smdp.process import Process

SHORTFALL = 1e-9  # a target counts as met within this share of it
FINE = TOLERANCE / 10  # of a priced solve that gives the final bound

Price = Callable[[Process, Floats | None, float], Answer]  # takes a guess of the bias, and a tolerance
# Takes a policy, a tolerance and a guess of the shares.
Estimate = Callable[[Floats, float, Floats], Occupancy]


@dataclass(frozen=True, eq=False)
class TargetRows:
    """The long-run mean of rates[k], which has one entry per row, must be at least least[k] > 0."""

    rates: Floats
    least: Floats

    def reached(self, occupancy: Occupancy) -> Floats:
        """The fraction of each target."""
        return np.asarray(np.einsum("kr,r->k", self.rates, occupancy.shares) / self.least)

    def met(self, occupancy: Occupancy) -> bool:
        return bool((self.reached(occupancy) >= 1 - SHORTFALL).all())

    def priced(self, process: Process, prices: Floats, reward_weight: float = 1.0) -> Process:
        return process.with_reward(
            reward_weight * process.reward + np.einsum("k,kr->r", prices, self.rates),
            reward_weight * process.reward_scale,
        )


class OutOfReach(LpagvError):
    def __init__(self, fraction: float, binding: Flags) -> None:
        super().__init__(f"At most {fraction:.6g} of the targets can be met together.")
        self.fraction, self.binding = fraction, binding


class Mix(NamedTuple):
    """An optimum of the LP with targets."""

    value: float
    flows: Floats  # decisions per unit time, per choice
    prices: Floats
    priced: Answer  # the optimum for the priced rewards, without targets


class PolicyColumn(NamedTuple):
    """A policy, as the master LP of the decomposition sees it."""

    picks: Ints  # mostly one byte per state, so that many policies fit in memory
    gain: float
    rates: Floats
    error: float  # the tolerance of a rough estimate, 0 if exact, and infinite if only foretold


class HeadStart(NamedTuple):
    """Prices that look optimal, the answer to them, and rough columns around it."""

    prices: Floats
    priced: Answer
    columns: list[PolicyColumn]


def earned(process: Process, occupancy: Occupancy) -> float:
    return float(np.einsum("r,r", process.reward, occupancy.shares))
