"""The plant written out state by state from the paper's equations. It shares nothing with the package."""

from itertools import product
from math import ceil

import numpy as np
from scipy.optimize import linprog


def _spreads(phases, most):
    return [counts for counts in product(range(most + 1), repeat=phases) if sum(counts) <= most]


def states(plant):
    per_station = [
        [
            (x, t, w)
            for x in range(s.buffer * s.processing_time.phases + 1)
            for t in _spreads(s.delivery_time.phases, plant.agvs)
            for w in _spreads(s.return_time.phases, plant.agvs - sum(t))
            if ceil(x / s.processing_time.phases) + sum(t) <= s.buffer
        ]
        for s in plant.stations
    ]
    return [state for state in product(*per_station) if at_home(plant, state) >= 0]


def at_home(plant, state):
    return plant.agvs - sum(sum(t) + sum(w) for _, t, w in state)


def flat(plant, state):
    xs, ts, ws = zip(*state, strict=True)
    return (*xs, *sum(ts, ()), *sum(ws, ()), at_home(plant, state))


def _bump(counts, phase, by):
    return tuple(count + by * (j == phase) for j, count in enumerate(counts, 1))


def _put(state, i, local):
    return (*state[:i], local, *state[i + 1 :])


def actions(plant, state):
    """Each allowed action, with the state just after it."""
    empty = at_home(plant, state) == plant.agvs and not any(x for x, _, _ in state)
    result = {} if empty else {0: state}
    for i, (s, (x, t, w)) in enumerate(zip(plant.stations, state, strict=True)):
        if at_home(plant, state) and ceil(x / s.processing_time.phases) + sum(t) < s.buffer:
            result[i + 1] = _put(state, i, (x, _bump(t, len(t), 1), w))
    return result


def events(plant, state):
    """The reward rate, and the rate to each next state."""
    reward, rates = 0.0, {}
    for i, (s, (x, t, w)) in enumerate(zip(plant.stations, state, strict=True)):
        k = s.processing_time.phases
        reward -= s.holding_cost * ceil(x / k)
        if x:
            rates[_put(state, i, (x - 1, t, w))] = k / s.processing_time.mean
            reward += s.reward * k / s.processing_time.mean * ((x - 1) % k == 0)
        for j, count in enumerate(t, 1):
            moved = _bump(_bump(t, j, -1), j - 1, 1)
            after = (x, moved, w) if j > 1 else (x + k, moved, _bump(w, len(w), 1))
            if count:
                rates[_put(state, i, after)] = count * len(t) / s.delivery_time.mean
        for j, count in enumerate(w, 1):
            if count:
                rates[_put(state, i, (x, t, _bump(_bump(w, j, -1), j - 1, 1)))] = (
                    count * len(w) / s.return_time.mean
                )
    return reward, rates


def worths(plant, bias):
    """Per flat state and action: the reward rate plus the drift of `bias`, which is keyed by flat state."""
    result = {}
    for state in states(plant):
        here = flat(plant, state)
        result[here] = {}
        for action, after in actions(plant, state).items():
            reward, rates = events(plant, after)
            result[here][action] = reward + sum(
                q * (bias[flat(plant, to)] - bias[here]) for to, q in rates.items()
            )
    return result


def best_gain(plant):
    number = {state: i for i, state in enumerate(states(plant))}
    columns, rewards = [], []
    for state in number:
        for after in actions(plant, state).values():
            reward, rates = events(plant, after)
            column = np.zeros(len(number) + 1)
            column[[number[to] for to in rates]] = list(rates.values())
            column[number[state]] -= sum(rates.values())
            column[-1] = 1
            columns.append(column)
            rewards.append(reward)
    right = np.append(np.zeros(len(number)), 1000)
    tight = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    rows = np.array(columns).T[1:]  # one balance follows from the others, and presolving can trip over it
    return -linprog(-np.array(rewards), A_eq=rows, b_eq=right[1:], options=tight).fun / 1000


def evaluate(plant, odds):
    """The gain and throughputs, from the empty plant, of the policy `odds(flat state) -> {action: probability}`."""
    number = {state: i for i, state in enumerate(states(plant))}
    steps, totals = np.zeros((len(number), len(number))), np.zeros((len(number), 2 + len(plant.stations)))
    for state, i in number.items():
        for action, probability in odds(flat(plant, state)).items():
            after = actions(plant, state)[action]
            reward, rates = events(plant, after)
            weight = probability / sum(rates.values())
            steps[i, [number[to] for to in rates]] += weight * np.array(list(rates.values()))
            finishing = [
                (x > 0 and (x - 1) % s.processing_time.phases == 0)
                * s.processing_time.phases
                / s.processing_time.mean
                for s, (x, _, _) in zip(plant.stations, after, strict=True)
            ]
            totals[i] += weight * np.array([1, reward, *finishing])
    steps = (steps + np.eye(len(number))) / 2
    for _ in range(40):
        steps = steps @ steps
        steps /= steps.sum(axis=1, keepdims=True)
    means = steps @ totals
    gain, *throughputs = steps[0] @ (means[:, 1:] / means[:, :1])
    return gain, throughputs
