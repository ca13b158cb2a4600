"""The exact long-run figures of a policy that sees no phases."""

from dataclasses import dataclass

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.dispatch.exact import occupancy_of
from lpagv.dispatch.measures import Measures
from lpagv.dispatch.model import Model
from lpagv.dispatch.policy import Policy, TablePolicy
from lpagv.dispatch.rules import IndexPolicy
from lpagv.dispatch.space import StateSpace
from lpagv.smdp.floors import earned


@dataclass(frozen=True, eq=False)
class Evaluation:
    gain: float
    measures: Measures
    visits: Floats


def observed_numbers(space: StateSpace, observable: StateSpace) -> Ints:
    """For each state, the number of what can be seen of it."""
    if space.shapes == observable.shapes:
        return np.arange(space.size, dtype=np.int32)
    seen = [
        plain.find_parts(own.stock, own.inbound[:, None], own.returning[:, None])
        for own, plain in zip(space.stations, observable.stations, strict=True)
    ]
    result = np.empty(space.size, dtype=np.int32)
    for numbers, parts in space.chunks():
        result[numbers] = observable.rank(
            np.array([own[part] for own, part in zip(seen, parts, strict=True)])
        )
    return result


def _by_index(model: Model, policy: IndexPolicy) -> Floats:
    process, space = model.process, model.space
    at_home = space.agvs - space.total([local.busy for local in space.stations])
    scores = policy._thresholds[at_home][process.choice_state]
    for i, (local, table) in enumerate(zip(space.stations, policy._indices, strict=True)):
        sends = process.choice_action == i + 1
        scores[sends] = space.where(i, table[local.stock, local.inbound])[process.choice_state[sends]]
    if not policy._proportional:
        return process.policy_of(process.best(scores))  # waiting comes first, so it wins a tie
    scores = np.maximum(scores, 1e-300 * (np.diff(process.choice_start) == 1)[process.choice_state])
    return np.asarray(scores / process.state_sums(scores)[process.choice_state])


def probabilities(model: Model, policy: Policy) -> Floats:
    """The policy as one probability per choice of the model's process."""
    if isinstance(policy, IndexPolicy):
        return _by_index(model, policy)
    assert isinstance(policy, TablePolicy)
    seen = observed_numbers(model.space, policy._table.space)
    return policy._table.probability(seen[model.process.choice_state], model.process.choice_action)


def evaluate(model: Model, policy: Floats) -> Evaluation:
    occupancy = occupancy_of(model.process, policy)
    return Evaluation(earned(model.process, occupancy), model.measures(occupancy), occupancy.visits)
