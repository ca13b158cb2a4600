"""With no distances: the time of every trip, from the log alone.

A trip is a sum of effects: one for all trips, its origin's, its destination's, one that it shares with its reverse, and
its own. Ridge regression lets a trip that is often driven have its mean, and leads the others by those like them.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from lpagv.analysis.calibration.legs import Legs, Timed, robust_weights
from lpagv.arrays import Floats

# How far each kind of effect is expected to go, as a share of the median leg. Of the first, nothing is known.
_REACH = (100.0, 0.15, 0.15, 0.3, 0.15)
_FIRST_SCATTER, _LEAST_SCATTER = 0.2, 0.01  # of a leg's time, in the same measure
_SHORTEST = 0.01  # of the median leg; no trip is shorter
_MOST_HANDLING = 0.9  # of the quickest loaded trips, which leaves them a drive


def _effects(places: int) -> sparse.csr_array:
    """[trip, effect], each with its reach. The trips from a place to itself have none."""
    origins, destinations = np.divmod(np.arange(places**2), places)
    both_ways = np.minimum(origins, destinations) * places + np.maximum(origins, destinations)
    trips, kinds = np.arange(places**2), (0 * origins, origins, destinations, both_ways, np.arange(places**2))
    return sparse.hstack(
        [
            sparse.csr_array((reach * (origins != destinations), (trips, effects)))
            for reach, effects in zip(_REACH, kinds, strict=True)
        ],
        format="csr",
    )


def fitted_trips(legs: Legs, places: int) -> Timed:
    """One table serves with a load and without. What a loaded trip takes longer is its handling."""
    unit, effects = float(np.median(legs.times[legs.times > 0])), _effects(places)
    kinds, kind_of = np.unique(legs.empty * places**2 + legs.loaded, return_inverse=True)
    empty, loaded = np.divmod(kinds, places**2)
    drives, stops = effects[empty] + effects[loaded], (loaded > 0).astype(float)

    def solved(weights: Floats, scatter: float = _FIRST_SCATTER, handling: float | None = None) -> Timed:
        """Legs of one kind count as their mean. The more they scatter, the less a few of them count."""
        totals = np.bincount(kind_of, weights)
        means = np.bincount(kind_of, weights * legs.times) / np.where(totals > 0, totals, 1)
        rows = sparse.diags_array(np.sqrt(totals * unit))
        design = sparse.hstack([drives, sparse.csr_array(stops[:, None] * (handling is None))])
        targets = rows @ (means - stops * (handling or 0)) / unit
        solution = lsmr(rows @ design, targets, damp=scatter, atol=1e-10, btol=1e-10, conlim=0, maxiter=2000)
        *values, own = unit * solution[0]
        table = (effects @ values).reshape(places, places).clip(min=_SHORTEST * unit) * (1 - np.eye(places))
        return Timed(table, table, float(own) if handling is None else handling)

    weights = robust_weights(legs.times, lambda weights: solved(weights).of(legs))
    scatter = max(solved(weights).scatter(legs) ** 0.5 / unit, _LEAST_SCATTER)
    timed = solved(weights, scatter)
    quickest = np.quantile((timed.of(legs) - timed.parts(legs)[0])[legs.loaded > 0], 0.02)
    return solved(weights, scatter, float(np.clip(timed.handling, 0, _MOST_HANDLING * quickest)))
