"""What an exact answer's duals say about changes to the plant."""

import numpy as np

from lpagv.arrays import Floats
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.space import StateSpace
from lpagv.smdp.process import Process


def has_spare_ties(exact: Exact) -> bool:
    """Whether visited states have more best actions than the binding targets account for."""
    visits, losses = exact.occupancy.visits, exact.choice_losses()
    tied = exact.process.state_sums((losses <= 1e-7 * np.abs(exact.answer.bias).max()) * 1.0)
    spare = np.sort((visits * np.maximum(tied - 1, 0))[(tied > 1) & (visits > 0)])[::-1]
    binding = np.count_nonzero(exact.answer.prices > 1e-9)
    return bool(spare[binding:].sum() > 1e-5 * visits.sum() or (tied > 2)[visits > 1e-5 * visits.sum()].any())


def _advantages(process: Process, reward: Floats, policy: Floats) -> Floats:
    """Per choice, how far its worth exceeds the gain of `policy`, for this reward. It is linear in the reward."""
    from lpagv.smdp import chain
    from lpagv.smdp.certificate import worth

    other = process.with_reward(reward)
    gain, bias = chain.gain_and_bias(other, policy)
    return worth(other, bias) - gain


def stable_ranges(exact: Exact) -> list[list[tuple[float, float]]]:
    """Per station, how far its reward and its holding cost may each move while the policy stays optimal.

    This is the LP's ratio test. With targets, their prices move along, so that the mixed actions stay tied.
    """
    from lpagv.smdp.completion import with_one_class

    process, answer, space = exact.process, exact.answer, exact.model.space
    policy = process.policy_of(with_one_class(process, process.best(answer.policy)))
    slack = np.maximum(-_advantages(process, process.reward, policy), 0)
    used = (answer.policy > 0) & (policy == 0)
    slopes = [
        [
            _advantages(process, space.where(i, own), policy)
            for own in (table.finishing, -1.0 * table.local.stock)
        ]
        for i, table in enumerate(exact.model.tables)
    ]
    binding = answer.prices > 1e-9
    by_price = (exact.targets.weights[binding] @ np.array([by_reward for by_reward, _ in slopes])).T

    def ratio_test(slope: Floats) -> tuple[float, float]:
        noise = 1e-10 * np.abs(slope).max()
        repricing = np.linalg.lstsq(by_price[used], -slope[used])[0]
        repricing[np.abs(repricing) < 1e-10 * np.abs(repricing).max(initial=0)] = 0
        slope = slope + by_price @ repricing
        if (np.abs(slope[used]) > noise).any():
            return 0.0, 0.0
        slope[np.abs(slope) <= noise] = 0
        slope, room = np.append(slope, -repricing), np.append(slack, answer.prices[binding])
        steps = room[slope != 0] / slope[slope != 0]
        rising = slope[slope != 0] > 0
        return float(steps[~rising].max(initial=-np.inf)), float(steps[rising].min(initial=np.inf))

    return [list(map(ratio_test, pair)) for pair in slopes]


def warm_start(exact: Exact, space: StateSpace) -> Floats | None:
    """The bias carried over to a plant that is larger or smaller in fleet and buffers, as a first guess."""
    old = exact.model.space
    growth = np.array(
        [space.agvs - old.agvs, *(a.buffer - b.buffer for a, b in zip(space.shapes, old.shapes, strict=True))]
    )
    if growth.min() < 0 < growth.max():
        return None
    small, large = (old, space) if growth.min() >= 0 else (space, old)
    # The smaller plant's states are among the larger one's, in the same order.
    over = [
        (local.stock + local.inbound > shape.buffer) * 1
        for local, shape in zip(large.stations, small.shapes, strict=True)
    ]
    shared = (large.total(over) == 0) & (large.total([local.busy for local in large.stations]) <= small.agvs)
    return np.asarray(exact.answer.bias[shared if large is old else np.cumsum(shared) - 1])
