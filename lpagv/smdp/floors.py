"""Floors on long-run rates: the LP's extra rows, and the way from its flows back to a policy.

With prices p >= 0, no policy that meets the floors earns more than the best gain for the priced rewards,
reward + p @ rates, less p @ least. That is the upper bound. The lower one is the returned policy's own gain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.errors import LpagvError
from lpagv.smdp.certificate import Answer, Bounds, Occupancy, allowed_gap
from lpagv.smdp.process import Process

SHORTFALL = 1e-9  # a floor counts as met within this share of it


@dataclass(frozen=True, eq=False)
class Floors:
    """The long-run mean of rates[k], which has one entry per row, must be at least least[k] > 0."""

    rates: Floats
    least: Floats

    def reached(self, occupancy: Occupancy) -> Floats:
        """The fraction of each floor."""
        return np.asarray(np.einsum("kr,r->k", self.rates, occupancy.shares) / self.least)

    def met(self, occupancy: Occupancy) -> bool:
        return bool((self.reached(occupancy) >= 1 - SHORTFALL).all())

    def priced(self, process: Process, prices: Floats, own: float = 1.0) -> Process:
        return process.with_reward(
            own * process.reward + np.einsum("k,kr->r", prices, self.rates), own * process.reward_scale
        )


class OutOfReach(LpagvError):
    def __init__(self, fraction: float, binding: Flags) -> None:
        super().__init__(f"At most {fraction:.6g} of the floors can be met together.")
        self.fraction, self.binding = fraction, binding


class Mix(NamedTuple):
    """An optimum of the LP with floors."""

    value: float
    flows: Floats  # decisions per unit time, per choice
    prices: Floats
    priced: Answer  # the optimum for the priced rewards, without floors


def earned(process: Process, occupancy: Occupancy) -> float:
    return float(np.einsum("r,r", process.reward, occupancy.shares))


def _policy(process: Process, flows: Floats, elsewhere: Floats) -> Floats:
    """Each choice in proportion to its frequency, not to its time."""
    visits = process.state_sums(flows)[process.choice_state]
    return np.divide(flows, visits, out=elsewhere.copy(), where=visits > 0)


def realise(
    process: Process,
    floors: Floors,
    optimise: Callable[[Floors], Mix],
    evaluate: Callable[[Floats], Occupancy],
) -> Answer:
    """The LP's optimum as a stationary policy, with that policy's own figures."""
    mix = optimise(floors)
    policy = _policy(process, mix.flows, mix.priced.policy)
    occupancy = evaluate(policy)
    gain = earned(process, occupancy)
    if not floors.met(occupancy) or gain < mix.value - allowed_gap(gain, process.reward_scale):
        # The flows mix closed classes that the policy does not connect. A trace of a policy that tries
        # everything connects them, and slightly higher floors make up for it.
        trace = 1e-3 if process.blocks else 1e-6
        try:
            flows = optimise(replace(floors, least=floors.least / (1 - 2 * trace))).flows
        except OutOfReach:
            flows = mix.flows
        roaming = _policy(process, np.ones(process.choices), policy)
        flows = (1 - trace) * flows + trace * evaluate(roaming).visits[process.choice_state] * roaming
        policy = _policy(process, flows, roaming)
        occupancy = evaluate(policy)
        gain = earned(process, occupancy)
    offset = float(mix.prices @ floors.least)
    bounds = Bounds(gain if floors.met(occupancy) else -np.inf, mix.priced.bounds.high - offset)
    from_lp = None if mix.priced.from_lp is None else process.state_sums(mix.flows) > 0
    return Answer(
        gain, bounds, mix.priced.bias, policy, occupancy, from_lp, mix.prices, offset, mix.priced.interrupted
    )
