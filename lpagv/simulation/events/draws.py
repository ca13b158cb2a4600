"""Random times. Each is drawn from a *key*: a hash of the seed, its stream and its number there.

So the n-th job at a station, or a product's n-th part, takes the same time under every policy.
"""

import math

import numpy as np

from lpagv.arrays import Floats
from lpagv.simulation.state.records import WHOLE, Plant, RandomTime

FORMS = ("erlang", "gamma", "constant", "triangular", "uniform", "samples", "lognormal")
_ERLANG, _GAMMA, _CONSTANT, _TRIANGULAR, _UNIFORM, _SAMPLES, _LOGNORMAL = range(len(FORMS))

# A stream's number is one of these plus three times its owner's. Changing them would change every seeded result.
POLICY, WORK, LOADED_TRIP, EMPTY_TRIP = range(4)
FAILURE, REPAIR, GAP = (1 << 40) + 1, (1 << 40) + 2, (1 << 40) + 3

_SPLITMIX_STEP = np.uint64(0x9E3779B97F4A7C15)


def hashed(key: np.uint64, count: int) -> np.uint64:
    """Output number `count` of the SplitMix64 generator that starts at `key`. The count may be negative."""
    z = key + np.uint64(np.int64(count + 1)) * _SPLITMIX_STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def key_for(seed: np.uint64, stream: int, owner: int, count: int) -> np.uint64:
    """The key of draw number `count` in a stream of one station, flow, place, machine or source."""
    return hashed(hashed(seed, stream + 3 * owner), count)


def uniform(key: np.uint64, count: int) -> float:
    """Strictly between 0 and 1. A time uses the counts from 1 on, which leaves 0 for another use of the same key."""
    return (float(hashed(key, count) >> np.uint64(12)) + 0.5) / 2.0**52


def _normal(key: np.uint64, count: int) -> float:
    """By Box and Muller's method, which uses two counts."""
    return math.sqrt(-2 * math.log(uniform(key, count))) * math.cos(2 * math.pi * uniform(key, count + 1))


def _gamma(key: np.uint64, shape: float) -> float:
    """With a mean of 1, by Marsaglia and Tsang's method and in their letters."""
    boost, d = 1.0, shape - 1 / 3
    if shape < 1:  # the method needs a shape of at least 1
        boost, d = math.exp(math.log(uniform(key, 1)) / shape), shape + 1 - 1 / 3
    count = 2
    while True:
        x = _normal(key, count)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and math.log(uniform(key, count + 2)) < x * x / 2 + d * (1 - v + math.log(v)):
            return boost * d * v / shape
        count += 3


def _with_mean_1(time: RandomTime, samples: Floats, key: np.uint64) -> float:
    """A time that is neither Erlang nor constant."""
    if time.form == _GAMMA:
        return _gamma(key, 1 / (time.cv * time.cv))
    if time.form == _LOGNORMAL:
        variance = math.log(1 + time.cv * time.cv)
        return math.exp(math.sqrt(variance) * _normal(key, 1) - variance / 2)
    luck, width = uniform(key, 1), time.high - time.low
    if time.form == _SAMPLES:
        return float(samples[time.first_sample + int(luck * time.samples)])
    if time.form == _UNIFORM:
        return time.low + luck * width
    if luck * width < time.mode - time.low:
        return time.low + math.sqrt(luck * width * (time.mode - time.low))
    return time.high - math.sqrt((1 - luck) * width * (time.high - time.mode))


def erlang_phase(time: RandomTime, key: np.uint64, mean: float, phase: int) -> float:
    """One phase of an Erlang time with that mean in all."""
    return -math.log(uniform(key, phase)) * mean / time.phases


def duration(time: RandomTime, samples: Floats, key: np.uint64, mean: float, phase: int) -> float:
    """A time of that form and mean: one phase of it, or with WHOLE all of it."""
    if time.form == _CONSTANT:
        return mean
    if time.form != _ERLANG:
        return mean * _with_mean_1(time, samples, key)
    if phase != WHOLE:
        return erlang_phase(time, key, mean, phase)
    total = 0.0
    for count in range(1, time.phases + 1):
        total -= math.log(uniform(key, count))
    return total * mean / time.phases


def draw(plant: Plant, time: int, key: np.uint64, phase: int) -> float:
    """As `duration`, for one of the plant's times at its own mean."""
    return duration(plant.times[time], plant.samples, key, plant.times[time].mean, phase)


def phases_to_time(plant: Plant, time: int) -> int:
    """How many events a job or trip takes. Only a policy that sees phases needs an event for each."""
    if plant.status[0].controller:
        return WHOLE
    return plant.times[time].phases


def luck_of_decision(plant: Plant) -> float:
    """Between 0 and 1, for a policy that is random."""
    return uniform(hashed(plant.status[0].seed, POLICY), plant.status[0].decisions)
