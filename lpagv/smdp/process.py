"""The one representation of a decision process that all solvers read.

A *state* has *choices*. A choice points to a *row*: a reward rate, and *events* that lead to states at
given rates. A general semi-Markov process gives every choice its own row, with rate = probability / time.
Choices may also share rows, as in a plant, where the row is the state just after the decision.

A *policy* is one probability per choice. The process starts in state 0 and must be weakly communicating.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy import sparse


def starts_of(lengths: Ints) -> Ints:
    starts = np.zeros(len(lengths) + 1, dtype=np.uint32)
    starts[1:] = lengths
    return np.cumsum(starts, out=starts)


class Blocks(NamedTuple):
    """A promise of order: row s belongs to state s, and choices lead to the own row or up. Most events lead down.

    States form consecutive blocks, by rising level. Whatever leaves a block leaves its level too, so the blocks of
    one level can be swept side by side.
    """

    start: Ints
    level: Ints
    all_down: bool = False  # every event leads down


@dataclass(frozen=True, eq=False)
class Process:
    choice_start: Ints  # uint32; the choices of state s are choice_start[s] up to choice_start[s + 1]
    choice_row: Ints  # uint32
    choice_action: Ints  # uint8; the caller's label
    event_start: Ints  # uint32; likewise the events of a row
    event_target: Ints  # uint32
    event_code: Ints  # uint16 index into `rates`: a quarter of the memory of the rate itself
    rates: Floats
    reward: Floats  # per row, per unit time
    blocks: Blocks | None = None
    least_scale: float = 0.0  # for rewards that are a sum whose terms may cancel

    @property
    def states(self) -> int:
        return len(self.choice_start) - 1

    @property
    def choices(self) -> int:
        return len(self.choice_row)

    @property
    def reward_scale(self) -> float:
        """The largest reward rate in size, or 1 where nothing is earned."""
        return max(float(self.reward.max()), -float(self.reward.min()), self.least_scale) or 1.0

    @cached_property
    def pick_type(self) -> "np.dtype[Any]":
        """The smallest type that can say which of its choices a state takes."""
        return np.min_scalar_type(int(np.diff(self.choice_start).max()) - 1)

    @cached_property
    def choice_state(self) -> Ints:
        return np.repeat(np.arange(self.states, dtype=np.int32), np.diff(self.choice_start))

    @cached_property
    def choice_rates(self) -> "sparse.csr_array":
        """The rate from each choice to each state, for the solvers that hold a matrix."""
        from scipy import sparse

        parts = (
            self.rates[self.event_code],
            self.event_target.astype(np.int32),
            self.event_start.astype(np.int32),
        )
        return sparse.csr_array(parts, shape=(len(self.reward), self.states))[self.choice_row]

    @cached_property
    def choice_time(self) -> Floats:
        """The mean time from each choice to the next decision."""
        return np.asarray(1 / self.choice_rates.sum(axis=1))

    def with_reward(self, reward: Floats, least_scale: float = 0.0) -> "Process":
        other = replace(self, reward=reward, least_scale=least_scale)
        # Share the cached properties.
        vars(other).update({name: value for name, value in vars(self).items() if name not in vars(other)})
        return other

    def best(self, values: Floats) -> Ints:
        """For each state, its first choice of the greatest value."""
        starts = self.choice_start[:-1]
        greatest = np.maximum.reduceat(values, starts)[self.choice_state]
        numbers = np.where(values == greatest, np.arange(self.choices), self.choices)
        return np.minimum.reduceat(numbers, starts)

    def policy_of(self, chosen: Ints) -> Floats:
        policy = np.zeros(self.choices)
        policy[chosen] = 1.0
        return policy

    def picks_of(self, policy: Floats) -> Ints:
        """Which of its choices each state takes, under a policy that draws nowhere."""
        return np.asarray(np.flatnonzero(policy) - self.choice_start[:-1]).astype(self.pick_type)

    def state_sums(self, values: Floats) -> Floats:
        """Add up a figure per choice into one per state."""
        return np.add.reduceat(values, self.choice_start[:-1])
