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


def error(samples: Floats) -> float:
    """Half the width of that interval, over the samples that are known. It is infinite with fewer than two."""
    known = samples[~np.isnan(samples)]
    if len(known) < 2:
        return np.inf
    return float(margin(known, _TWO_SIDED_95))


def ratio_samples(tops: Floats, bottoms: Floats) -> Floats:
    """Their mean is the ratio of the two sums, and their spread tells how well that is known (the delta method)."""
    if not bottoms.any():
        return np.full(len(tops), np.nan)
    ratio = tops.sum() / bottoms.sum()
    return np.asarray(ratio + (tops - ratio * bottoms) / bottoms.mean())
