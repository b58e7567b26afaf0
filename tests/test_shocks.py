"""Lasting changes are followed, true readings are believed, and every row is scored. All series are simulated."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast.cli.inspection import describe
from evoforecast.data.simulate import simulated_gas
from tests.support import TINY, problem_of, write_space

DAYS, TEST = 900, 200
EQUATION = {"family": "equation", "search": {"population": 8, "generations": 20}}
LAGGED = {"family": "regression", "memory": "lags"}


@pytest.fixture
def train(tmp_path):
    space = write_space(
        tmp_path, TINY | {"components": {"equations": EQUATION, "lagged": LAGGED, **TINY["components"]}}
    )
    options = {"space": space, "out": tmp_path / "run", "test": TEST, "workers": 0}
    return lambda frame, **changes: evoforecast.run(frame, **options | changes)


@pytest.fixture(scope="module")
def calm():
    return simulated_gas(DAYS, seed=4, cold_snap=0)


def mape(rows, column):
    return float((rows[column] / rows["reading"] - 1).abs().mean())


@pytest.mark.parametrize(
    ("factor", "words"), [(2, "higher by a factor of 2"), (0.75, "2[3-7] % lower"), (0.001, "change of unit")]
)
def test_both_models_follow_a_lasting_change_within_two_weeks_and_name_it(train, calm, factor, words):
    start = DAYS - 160
    run = train(calm.assign(demand=calm["demand"] * np.where(calm.index < start, 1, factor)), delay=1)
    rows = run.backtest.set_index(calm.index[-TEST:])
    for model in ("equation", "ensemble"):
        assert mape(rows.loc[start + 14 : start + 28], model) < 0.035
        assert mape(rows.loc[start + 14 :], model) < 0.035
    width = (rows["upper"] - rows["lower"]) / rows["forecast"]
    assert width[start + 2] > 2 * width[start - 1]
    later = rows.loc[start + 14 :]
    assert 0.8 < later["reading"].between(later["lower"], later["upper"]).mean() < 0.98
    assert rows["actual"].notna().all()
    (change,) = run.inspect()["areas"][0]["changes"]
    assert change["time"] == f"{calm['date'][start]:%Y-%m-%d}"
    assert pd.Series([change["words"]]).str.contains(words).all()
    assert change["words"] in (run.path / "report.html").read_text()


def test_a_change_in_the_training_rows_does_not_spoil_the_fit(train, calm):
    run = train(calm.assign(demand=calm["demand"] * np.where(calm.index < 400, 1, 3)))
    assert max(mape(run.backtest, model) for model in ("equation", "ensemble")) < 0.025


def test_an_hourly_ensemble_follows_a_lasting_change(train, tiny):
    times, draw = pd.date_range("2023-01-02", periods=24 * 150, freq="h"), np.random.default_rng(0)
    demand = (100 + 30 * np.sin(times.hour / 24 * 2 * np.pi)) * draw.normal(1, 0.01, len(times))
    frame = pd.DataFrame({"time": times, "demand": demand * np.where(times < "2023-05-10", 1, 2)})
    rows = train(frame, space=tiny, delay=23, test=24 * 30).backtest
    assert mape(rows[rows["time"] >= "2023-05-14"], "forecast") < 0.02


def test_demand_that_is_never_negative_gets_no_negative_forecast_or_bound(train, calm):
    frame = calm.assign(demand=(calm["demand"] - calm["demand"].quantile(0.35)).clip(lower=0))
    rows = train(frame).backtest
    assert (rows["reading"] == 0).sum() > 20
    assert rows[["forecast", "lower", "ensemble"]].min(axis=None) == 0


def test_net_load_below_zero_is_believed():
    times, draw = pd.date_range("2023-02-01", periods=24 * 120, freq="h"), np.random.default_rng(0)
    sun = np.maximum(np.sin((times.hour - 6) / 12 * np.pi), 0) * draw.uniform(100, 900, 120).repeat(24)
    frame = pd.DataFrame({"time": times, "demand": 120 - 0.15 * sun + draw.normal(0, 1, len(times)), "radiation": sun})
    assert 0.005 < (frame["demand"] < 0).mean() < 0.05
    assert not problem_of(frame).values["repaired"].any()


def test_a_yearly_shutdown_is_forecast_and_scored(train):
    frame = simulated_gas(1100, seed=4)
    shut = frame["date"].dt.strftime("%m-%d").isin(["12-25", "12-26", "01-01"])
    rows = train(frame.assign(demand=frame["demand"].mask(shut, 0.0)), country="GB").backtest.set_index("time")
    assert rows["actual"].notna().all()
    assert list(rows.loc[["2021-12-25", "2021-12-26", "2022-01-01"], "forecast"]) == [0, 0, 0]
    assert mape(rows.loc["2021-12-27":"2021-12-31"], "forecast") < 0.08


def test_a_short_event_is_scored_and_the_forecast_comes_back_after_it(train, calm):
    event = calm.index.isin([750, 751, 752])
    rows = train(calm.assign(demand=calm["demand"] * np.where(event, 1.5, 1))).backtest.set_index(calm.index[-TEST:])
    assert rows["actual"].notna().all()
    assert mape(rows.loc[754:760], "forecast") < 0.04


def test_a_reading_judged_false_stays_in_the_backtest_and_in_a_second_score(train, calm):
    spoilt = calm.copy()
    spoilt.loc[800, "demand"] *= 3
    run = train(spoilt)
    rows, (step,) = run.backtest, run.inspect()["areas"][0]["steps"]
    np.testing.assert_allclose(rows["reading"], spoilt["demand"][-TEST:])
    assert list(np.flatnonzero(rows["actual"].isna())) == [100]
    every = np.sqrt(np.mean((rows["forecast"] - rows["reading"]) ** 2))
    assert step["all_errors"]["forecast"]["rmse"] == pytest.approx(every)
    assert every > 2 * step["errors"]["forecast"]["rmse"]
    assert "With the 1 reading judged false scored too" in "\n".join(describe(run.inspect()))
    assert "With every reading" in (run.path / "report.html").read_text()


def test_a_step_that_is_not_searched_is_compared_with_components_that_saw_as_much(train, tiny):
    times, draw = pd.date_range("2023-01-02", periods=24 * 100, freq="h"), np.random.default_rng(0)
    frame = pd.DataFrame({"time": times, "demand": 500 + draw.normal(0, 1, len(times)).cumsum()})
    steps = train(frame, space=tiny, horizon=24, test=24 * 20).inspect()["areas"][0]["steps"]
    early, last = steps[1]["errors"], steps[-1]["errors"]
    assert steps[1]["searched_step"] == 24
    assert early["linear"]["rmse"] < 0.6 * last["linear"]["rmse"]
    assert early["linear"]["rmse"] == pytest.approx(early["forecast"]["rmse"], rel=0.05)
    assert early["forecast"]["rmse"] < 1.05 * early["persistence"]["rmse"]  # Which is the best there is for a walk.


def test_each_archived_forecast_replaces_its_own_column_and_the_rest_are_named(train, calm):
    noise = np.random.default_rng(0).normal(0, 25, len(calm))  # Corrected, it is about as good as no forecast.
    wrong = calm.assign(temperature_forecast=calm["temperature"], wind_forecast=calm["wind"] + noise)
    some = train(wrong, weather_forecast="temperature_forecast")
    assert any("still uses 'wind' as observed" in note for note in some.inspect()["notes"])
    every = train(wrong, weather_forecast=["temperature_forecast", "wind_forecast"], out=some.path.with_name("all"))
    assert not any("still uses" in note for note in every.inspect()["notes"])
    assert mape(every.backtest, "forecast") > 1.25 * mape(some.backtest, "forecast")
