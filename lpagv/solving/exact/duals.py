"""What an exact answer's duals say about changes to the plant."""

from math import prod

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.space import StateSpace
from lpagv.smdp.process import Process
from lpagv.solving.exact.optimum import LEAST_PRICE, Optimum

_NOISE = 1e-10  # of the largest slope


def _advantages(process: Process, reward: Floats, policy: Floats) -> Floats:
    """Per choice, how far its worth exceeds the gain of `policy`, for this reward. It is linear in the reward."""
    from lpagv.smdp.certificate import worth
    from lpagv.smdp.direct import chain

    other = process.with_reward(reward)
    gain, bias = chain.gain_and_bias(other, policy)
    return worth(other, bias) - gain


def stable_ranges(optimum: Optimum) -> list[list[tuple[float, float]]]:
    """Per station, how far its reward and its holding cost may each move while the policy stays optimal.

    This is the LP's ratio test. With targets, their prices move along, so that the mixed actions stay tied.
    """
    from lpagv.smdp.direct.completion import with_one_class

    model, process, answer, targets = optimum.model, optimum.process, optimum.answer, optimum.targets
    policy = process.policy_of(with_one_class(process, process.best(answer.policy)))
    slack = np.maximum(-_advantages(process, process.reward, policy), 0)
    used = (answer.policy > 0) & (policy == 0)
    slopes = [
        [_advantages(process, model.row_rates(*money), policy) for money in ((one, 0 * one), (0 * one, one))]
        for one in np.eye(len(model.rewards))[: len(model.space.shape.stations)]
    ]
    binding = answer.prices > LEAST_PRICE
    by_targets = [
        _advantages(process, model.row_rates(weights), policy) for weights in targets.weights[binding]
    ]
    by_price = np.array(by_targets).reshape(-1, process.choices).T

    def ratio_test(slope: Floats) -> tuple[float, float]:
        noise = _NOISE * np.abs(slope).max()
        repricing = np.linalg.lstsq(by_price[used], -slope[used])[0]
        repricing[np.abs(repricing) < _NOISE * np.abs(repricing).max(initial=0)] = 0
        slope = slope + by_price @ repricing
        if (np.abs(slope[used]) > noise).any():
            return 0.0, 0.0
        slope[np.abs(slope) <= noise] = 0
        slope, room = np.append(slope, -repricing), np.append(slack, answer.prices[binding])
        steps = room[slope != 0] / slope[slope != 0]
        rising = slope[slope != 0] > 0
        return float(steps[~rising].max(initial=-np.inf)), float(steps[rising].min(initial=np.inf))

    return [list(map(ratio_test, pair)) for pair in slopes]


def part_worth(optimum: Optimum) -> list[float | None]:
    """Per station: the bias that one more part would add, averaged over the time when there is room for it."""
    space, dropped = optimum.model.space, optimum.model.safe.dropped
    added, weights = np.zeros((2, len(space.shape.stations)))
    for sizes, _, numbers in space.grids():
        in_grid = optimum.answer.bias[numbers], optimum.occupancy.shares[numbers], ~dropped[numbers]
        for i in range(len(added)):
            values, time, kept = (figures.reshape(-1, sizes[i], prod(sizes[i + 1 :])) for figures in in_grid)
            more = space.axes[i].delivered[: sizes[i]]
            room = np.flatnonzero((more >= 0) & (more < sizes[i]))
            time = time[:, room] * kept[:, more[room]]
            added[i] += (time * (values[:, more[room]] - values[:, room])).sum()
            weights[i] += time.sum()
    return [float(total / weight) if weight else None for total, weight in zip(added, weights, strict=True)]


def bias_for(space: StateSpace, optimum: Optimum) -> Floats:
    """A first guess for a plant that differs in its fleet or its buffers: each state takes a like one's."""
    other = optimum.model.space
    fleet, start = other.fleet.states, other.fleet.column[other.shape.start]
    spare = fleet.weights[[start]] * (other.shape.agvs - space.shape.agvs)
    found = [fleet.find(space.fleet.states.keys + spare)]
    found += [there.states.find(here.states.keys) for here, there in zip(space.axes, other.axes, strict=True)]
    # A state that the other plant lacks takes the last one before it that it has.
    blocks, *parts = (
        numbers[np.maximum.accumulate(np.where(numbers >= 0, np.arange(len(numbers)), 0))]
        for numbers in found
    )
    return optimum.answer.bias[space.carried_over(other, blocks, parts)]
