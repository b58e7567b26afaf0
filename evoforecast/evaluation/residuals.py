"""What is left in a forecast's errors that a better model could have used."""

import math

import numpy as np
from scipy.special import chdtrc, ndtr

from evoforecast.arrays import Floats
from evoforecast.evaluation.significance import Significance


def autocorrelation(values: Floats, lags: int) -> Floats:
    """At lags 0 to `lags`. A missing value adds nothing, and a constant series has no correlation."""
    known = np.isfinite(values)
    if not known.any() or np.ptp(values[known]) == 0:
        return np.r_[1.0, np.zeros(lags)]
    centred = np.where(known, values - values[known].mean(), 0.0)
    power = np.abs(np.fft.rfft(centred, 2 * (len(values) + lags))) ** 2
    covariance = np.fft.irfft(power)[: lags + 1]
    return covariance / covariance[0]


def ljung_box(errors: Floats, lags: int) -> Significance:
    """Whether one-step errors are correlated at any of the first `lags` lags."""
    count = int(np.isfinite(errors).sum())
    terms = autocorrelation(errors, lags)[1:] ** 2 / (count - np.arange(1, lags + 1))
    statistic = count * (count + 2) * float(terms.sum())
    return Significance(statistic, float(chdtrc(lags, statistic)))


def carry_over(errors: Floats, gap: int) -> Significance:
    """The correlation with the newest error known when the forecast was made.

    Newer errors overlap with this one however good the model is; Bartlett's variance allows for that.
    """
    correlations = autocorrelation(errors, gap)
    spread = math.sqrt((1 + 2 * float(np.sum(correlations[1:gap] ** 2))) / int(np.isfinite(errors).sum()))
    return Significance(float(correlations[gap]), float(2 * ndtr(-abs(correlations[gap]) / spread)))


def correlation(one: Floats, other: Floats) -> float | None:
    """Pearson's, over the rows that have both. None where either never varies."""
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < 3 or np.ptp(one[both]) == 0 or np.ptp(other[both]) == 0:
        return None
    return float(np.corrcoef(one[both], other[both])[0, 1])
