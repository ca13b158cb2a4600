"""With distances or a floor plan: how much longer the drives take than a plant says, and the handling."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from lpagv.analysis.calibration.legs import Legs, Timed, are_usual, robust_weights
from lpagv.arrays import Floats
from lpagv.plant.scenario import Scenario

_SIGNIFICANT = 12  # a further key must bring the squared errors down by this many legs' worth
_MATTERS = 0.02  # of the speed; a further key that changes it less is left out
_SHORT = 0.3  # of the median leg. A shorter one varies no less, by the rounding and by small delays
_LEAST_STRETCH, _LEAST_CV = 1e-3, 0.02
_BY_ITS_KIND = 2  # legs. A drive that the replays saw less often meets about the traffic of all others


class Stretch(NamedTuple):
    """What multiplies the drives, and what is added to them."""

    empty: float
    loaded: float
    start: float  # for each drive, as speeding up and braking take
    handling: float

    def on(self, plant: Timed) -> Timed:
        empty, loaded = (
            factor * drives + self.start * _has_length(drives, plant)
            for factor, drives in ((self.empty, plant.empty), (self.loaded, plant.loaded))
        )
        return Timed(empty, loaded, self.handling)


def _has_length(drives: Floats, plant: Timed) -> Floats:
    """Places may stand side by side."""
    return np.asarray(drives > 1e-3 * np.nanmean(plant.loaded), float)


def timed_by(plant: Scenario, places: tuple[str, ...]) -> Timed:
    """In the log's numbering. Only loaded trips that the plant has flows for mean anything."""
    network = plant.network
    numbers = [network.places.index(name) if name in network.places else -1 for name in places]
    empty, loaded = (
        np.pad(np.where(np.isfinite(drives), drives, np.nan), (0, 1), constant_values=np.nan)[
            np.ix_(numbers, numbers)
        ]
        for drives in (network.empty_times, network.loaded_drives)
    )
    return Timed(empty, loaded, network.flows[0].handling)


def _fit(columns: Floats, times: Floats, weights: Floats) -> tuple[Floats, float]:
    """The factors, none below 0, and the sum of the squared errors."""
    factors, error = nnls((columns * np.sqrt(weights)).T, times * np.sqrt(weights))
    return factors, error**2


def fitted_stretch(
    legs: Legs, plant: Timed, weights: Floats | None, *, may_start: bool, has_speeds: bool
) -> Stretch:
    """One factor for all drives, unless the log clearly shows another for the empty ones, or a time for each start.

    With no `weights`, it finds the outliers itself, and takes a leg to vary in proportion to its time.
    """
    (empty, loaded, _), stops = plant.parts(legs), (legs.loaded > 0).astype(float)
    columns = np.array([empty, loaded, _has_length(empty, plant) + _has_length(loaded, plant), stops])
    # Each model says which of these columns share a factor.
    plain = np.array([[1, 1, 0, 0], [0, 0, 0, 1]])
    richer = [np.eye(4)[[0, 1, 3]]] * has_speeds + [np.vstack([plain, np.eye(4)[2]])] * may_start

    def best(weights: Floats) -> Floats:
        factors, error = _fit(plain @ columns, legs.times, weights)
        chosen = simplest = factors @ plain
        least = error * (1 - _SIGNIFICANT / len(weights))
        for model in richer:
            factors, error = _fit(model @ columns, legs.times, weights)
            stretch = factors @ model
            matters = np.abs(stretch[:2] - simplest[:2]).max() > _MATTERS * simplest[0]
            if error < least and matters and stretch[:2].min() > _MATTERS * simplest[0]:
                chosen, least = stretch, error
        return np.asarray(chosen)

    if weights is None:
        weights = robust_weights(legs.times, lambda weights: best(weights) @ columns)
        weights = np.minimum(weights, 1 / (_SHORT * np.median(legs.times[weights > 0]))) ** 2
    return Stretch(*np.maximum(best(weights), [_LEAST_STRETCH, _LEAST_STRETCH, 0, 0]).tolist())


def without_traffic(legs: Legs, replayed: Legs, plant: Timed) -> tuple[Legs, Floats]:
    """The usual legs, less what the same drives lost to other AGVs in a replay. And their weights.

    A drive weighs the less, the more it varied there.
    """
    replayed, legs = (some.only(are_usual(some.times, plant.of(some))) for some in (replayed, legs))
    both, seen = Legs.joined([replayed, legs]), len(replayed.times)
    expected = plant.of(both)

    def by_drive(values: Floats) -> Floats:
        """For both: the mean of the replay's values, by whether a leg has a load, and then by its drives."""
        means = np.zeros(len(expected))
        for kinds in (both.loaded > 0, both.empty * plant.empty.size + both.loaded):
            _, kinds = np.unique(kinds, return_inverse=True)
            count, total = (
                np.bincount(kinds[:seen], v, kinds.max() + 1) for v in (None, values - means[:seen])
            )
            means += (total / (count + _BY_ITS_KIND))[kinds]
        return means

    lost = replayed.times - expected[:seen]
    delays = by_drive(lost)
    sizes = np.maximum(expected, _SHORT * np.median(expected))
    variances = (by_drive(((lost - delays[:seen]) / sizes[:seen]) ** 2) + _LEAST_CV**2) * sizes**2
    return legs._replace(times=legs.times - delays[seen:]), 1 / variances[seen:]
