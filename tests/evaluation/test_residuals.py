import numpy as np
import pytest
from scipy import signal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from evoforecast.evaluation.residuals import autocorrelation, carry_over, correlation, ljung_box

NOISE = np.random.default_rng(0).normal(size=600)
STICKY = signal.lfilter([1], [1, -0.8], NOISE)


def test_autocorrelation_matches_statsmodels_across_gaps():
    values = np.where(np.arange(600) % 17 == 0, np.nan, STICKY)
    np.testing.assert_allclose(autocorrelation(values, 30), acf(values, nlags=30, missing="conservative"), atol=1e-12)


def test_ljung_box_matches_statsmodels():
    assert ljung_box(NOISE, 10) == pytest.approx(tuple(acorr_ljungbox(NOISE, [10]).iloc[0]))


def test_carry_over_ignores_the_overlap_of_a_longer_step_but_finds_real_memory():
    overlapping = signal.lfilter(np.ones(3), 1, NOISE)
    assert carry_over(overlapping, 1).significant
    assert not carry_over(overlapping, 3).significant
    assert carry_over(STICKY, 3).significant


def test_a_constant_series_correlates_with_nothing():
    assert not autocorrelation(np.full(20, 0.1), 5)[1:].any()
    assert correlation(np.ones(600), NOISE) is None
    assert correlation(np.r_[np.nan, NOISE], np.r_[5, -2 * NOISE]) == pytest.approx(-1)
