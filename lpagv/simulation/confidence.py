"""Confidence intervals from independent replications."""

import numpy as np

from lpagv.arrays import Floats

_TWO_SIDED_95 = 0.975


def margin(samples: Floats, certainty: float | Floats) -> Floats:
    """By Student's t: with this certainty, the true mean is not further below that of the samples. Rows are samples."""
    from scipy.special import stdtrit

    count = len(samples)
    return np.asarray(stdtrit(count - 1, certainty) * samples.std(axis=0, ddof=1) / np.sqrt(count))


def interval(samples: Floats) -> tuple[float, float]:
    """The 95% interval for the mean."""
    half = margin(samples, _TWO_SIDED_95)
    return float(samples.mean() - half), float(samples.mean() + half)
