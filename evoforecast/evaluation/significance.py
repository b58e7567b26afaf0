"""Whether a difference between two forecasts' errors could be chance. Every test is two-sided."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from evoforecast.arrays import Floats

LEVEL = 0.05
FEWEST_ROWS = 8


class Significance(NamedTuple):
    statistic: float
    """Below zero where the first forecast has the smaller errors."""
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < LEVEL


def diebold_mariano(errors: Floats, others: Floats, gap: int = 1) -> Significance | None:
    """On squared errors, of forecasts made `gap` steps ahead. None where there are too few rows to tell."""
    return mean_test(errors**2 - others**2, gap)


def paired_t_test(errors: Floats, others: Floats) -> Significance | None:
    """On absolute errors. It takes rows as independent, so it is too sure of itself where errors run in spells."""
    difference = np.abs(errors) - np.abs(others)
    difference = difference[np.isfinite(difference)]
    if len(difference) < FEWEST_ROWS:
        return None
    return _student(float(difference.mean()), float(difference.var(ddof=1)) / len(difference), len(difference) - 1)


def mean_test(values: Floats, gap: int = 1) -> Significance | None:
    """Whether the mean of a correlated series is zero.

    The variance is Newey and West's, with Harvey, Leybourne and Newbold's correction for short samples.
    """
    known = np.isfinite(values)
    count = int(known.sum())
    if count < max(FEWEST_ROWS, 3 * gap):
        return None
    mean = float(values[known].mean())
    # A gap stays in place as a zero, so that a lag still means that many steps.
    centred, lags = np.where(known, values - mean, 0.0), bandwidth(count, gap)
    # Bartlett's weights fall out of squaring moving sums, which cannot give a negative variance.
    sums = np.convolve(centred, np.ones(lags + 1))
    variance = float(sums @ sums) / (lags + 1) / count**2
    variance *= count / (count + 1 - 2 * gap + gap * (gap - 1) / count)
    # The variance rests on few independent stretches; with count - 1 degrees of freedom, chance passes too often.
    return _student(mean, variance, 1.5 * count / (lags + 1))


def bandwidth(count: int, gap: int) -> int:
    """Errors overlap for `gap - 1` steps, and tapered weights must reach well past that to count it all.

    Weather keeps errors correlated even one step ahead, so there are never fewer lags than the usual cube root.
    """
    return max(2 * (gap - 1), round(count ** (1 / 3)))


def _student(mean: float, variance: float, freedom: float) -> Significance:
    statistic = mean / math.sqrt(variance) if variance > 0 else math.copysign(math.inf, mean) if mean else 0.0
    return Significance(statistic, float(2 * stdtr(freedom, -abs(statistic))))
