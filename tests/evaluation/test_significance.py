import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.regression.linear_model import OLS

from evoforecast.evaluation.significance import bandwidth, diebold_mariano, paired_t_test


def overlapping(random, size, gap):
    """The errors of a good forecast made `gap` steps ahead."""
    return signal.lfilter(np.ones(gap), 1, random.normal(size=size + gap))[gap:]


@pytest.mark.parametrize("gap", [1, 2, 8, 24])
def test_diebold_mariano_is_the_newey_west_test_with_the_short_sample_correction(gap):
    random, size = np.random.default_rng(gap), 400
    one, other = overlapping(random, size, gap), 1.1 * overlapping(random, size, gap)
    options = {"maxlags": bandwidth(size, gap), "use_correction": False}
    plain = OLS(one**2 - other**2, np.ones(size)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    expected = plain * np.sqrt((size + 1 - 2 * gap + gap * (gap - 1) / size) / size)
    p_value = 2 * stats.t.sf(abs(expected), 1.5 * size / (bandwidth(size, gap) + 1))
    assert diebold_mariano(one, other, gap) == pytest.approx((expected, p_value))


def test_equally_good_forecasts_a_week_ahead_fool_the_t_test_but_rarely_diebold_mariano():
    random = np.random.default_rng(0)
    pairs = [(overlapping(random, 365, 8), overlapping(random, 365, 8)) for _ in range(2000)]
    assert 0.02 < np.mean([diebold_mariano(*pair, 8).significant for pair in pairs]) < 0.09
    assert np.mean([paired_t_test(*pair).significant for pair in pairs]) > 0.2


def test_the_paired_t_test_matches_scipy_and_skips_missing_rows():
    one, other = np.random.default_rng(1).normal(size=(2, 50))
    one[3] = np.nan
    expected = stats.ttest_rel(np.abs(one), np.abs(other), nan_policy="omit")
    assert paired_t_test(one, other) == pytest.approx((expected.statistic, expected.pvalue))


def test_identical_forecasts_do_not_differ_and_an_exact_one_wins():
    errors = np.ones(30)
    assert diebold_mariano(errors, errors).p_value == paired_t_test(errors, errors).p_value == 1
    assert diebold_mariano(0 * errors, errors) == (-np.inf, 0)


def test_a_test_period_that_is_short_for_the_step_gives_no_result():
    one, other = np.random.default_rng(2).normal(size=(2, 30))
    assert diebold_mariano(one, other, gap=24) is None
    assert paired_t_test(one[:3], other[:3]) is None
