"""The stretches of missions whose times a log gives, and a fit to them that a few wild times cannot spoil."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant.missions import Missions
from lpagv.records import NONE

_PASSES = 3
_OUTLYING = 4.5  # standard deviations, of a ratio's cube root. That root makes a gamma time about normal
_LEAST_SPREAD = 0.02  # of that root, so that steady AGVs are not held to the second
_MAD_TO_DEVIATION = 1.4826


class Legs(NamedTuple):
    """Each has an empty drive, or a loaded one with its handling, or both where the log does not tell them apart.

    A drive is a number into a flattened [from, to] of the log's places. So 0, from a place to itself, is none.
    """

    empty: Ints
    loaded: Ints
    times: Floats

    @classmethod
    def of(cls, missions: Missions, starts: Ints) -> "Legs":
        """`starts` has the place where each mission's AGV stood, or NONE."""
        places, done, origins = len(missions.places), missions.is_delivered, missions.origins
        empty, loaded = (
            (starts * places + origins) * (starts != origins),
            origins * places + missions.destinations,
        )
        is_known, is_split, none = starts != NONE, np.isfinite(missions.loading), np.zeros(len(missions), int)
        kinds = (
            (is_split, none, loaded, missions.finished - missions.loading),
            (is_split & is_known & (empty > 0), empty, none, missions.loading - missions.assigned),
            (~is_split & is_known, empty, loaded, missions.finished - missions.assigned),
        )
        return cls.joined([cls(*leg).only(done & has_it) for has_it, *leg in kinds])

    @classmethod
    def joined(cls, parts: "list[Legs]") -> "Legs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, chosen: Flags) -> "Legs":
        return Legs(self.empty[chosen], self.loaded[chosen], self.times[chosen])


def starts_at_once(missions: Missions) -> Ints:
    """Only where the AGV had just finished, and so is sure to stand there."""
    return np.where(missions.rests <= missions.moment, missions.starts, NONE)


def are_usual(times: Floats, expected: Floats) -> Flags:
    slack = np.median(times) / 4  # a few seconds are much for a short drive, and yet no outlier
    roots = np.cbrt((times + slack) / (expected + slack))
    distances = np.abs(roots - np.median(roots))
    return np.asarray(distances <= _OUTLYING * max(_MAD_TO_DEVIATION * np.median(distances), _LEAST_SPREAD))


def robust_weights(times: Floats, fit: Callable[[Floats], Floats]) -> Floats:
    """For least squares: 0 for an outlier. `fit` gives the expected times from such weights.

    The others weigh by one over their expected time, so that the expected times add up to the real ones.
    """
    median = np.median(times[times > 0])
    weights = median / np.maximum(times, median) ** 2  # at first, the longer a time, the less it can pull
    for _ in range(_PASSES):
        expected = fit(weights)
        weights = are_usual(times, expected) / np.maximum(expected, median / 10)
    return np.asarray(weights)


class Timed(NamedTuple):
    """What a fit expects on empty aisles. The drives are by [from, to], and NaN where it knows no way."""

    empty: Floats
    loaded: Floats
    handling: float

    def parts(self, legs: Legs) -> Floats:
        """[empty drive, loaded drive or handling, leg]."""
        drives = self.empty.ravel()[legs.empty], self.loaded.ravel()[legs.loaded]
        return np.array([*drives, self.handling * (legs.loaded > 0)])

    def of(self, legs: Legs) -> Floats:
        return np.asarray(self.parts(legs).sum(axis=0))

    def known(self, legs: Legs) -> Legs:
        return legs.only(np.isfinite(self.of(legs)))

    def scatter(self, legs: Legs) -> float:
        """The mean square of what it misses the usual legs by."""
        expected = self.of(legs)
        return float(np.mean((legs.times - expected)[are_usual(legs.times, expected)] ** 2))
