"""`compare`, on simulated data."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from evoforecast.api.comparing import compare
from evoforecast.cli import app
from evoforecast.errors import EvoforecastError
from evoforecast.models.families.method import arima, simple
from evoforecast.models.families.method.recipe import Recipe

FEW = ["naive", "moving-average", "holt", "linear-regression", "knn"]
TERMS = {"horizon": 2, "delay": 1, "test": 60, "workers": 0}


@pytest.fixture(scope="module")
def few(gas):
    return compare(gas, methods=FEW, **TERMS)


def test_the_errors_are_those_worked_out_from_the_data(few, gas):
    demand = gas["demand"]
    error = pd.concat([(demand.shift(gap) - demand).tail(60) for gap in (2, 3)])
    share = 100 * error / demand[error.index]
    expected = {"mae": error.abs().mean(), "mse": (error**2).mean(), "rmse": (error**2).mean() ** 0.5, "rows": 120}
    expected |= {"mape": share.abs().mean(), "mpe": share.mean()}
    expected["mase"] = expected["mae"] / demand[:-62].diff().abs().mean()
    assert dict(few.table.set_index("method").loc["naive", list(expected)]) == pytest.approx(expected)


def test_methods_are_ranked_by_mae_on_the_same_rows(few):
    table = few.table
    assert sorted(table["method"]) == sorted(FEW)
    assert table["mae"].is_monotonic_increasing
    assert (table["method"][0], table["rank"][0]) == ("linear-regression", 1)
    assert set(table["rows"]) == {120}


def test_the_test_period_changes_no_setting_and_no_forecast_made_before_it(few, gas):
    changed = gas.copy()
    changed.loc[changed.index[-60:], "demand"] *= np.linspace(1.1, 1.3, 60)
    after = compare(changed, methods=FEW, **TERMS)
    assert dict(after.table[["method", "detail"]].to_numpy()) == dict(few.table[["method", "detail"]].to_numpy())
    for method in FEW:
        one, other = few.forecasts(method), after.forecasts(method)
        blind = one.groupby("step").cumcount() < one["step"] + 1
        assert list((one["forecast"] == other["forecast"])[blind]) == [True] * 5
        assert (one["forecast"] != other["forecast"])[~blind].all()


def test_ray_actors_give_the_same_table(few, gas, local_ray):
    table = compare(gas, methods=FEW, **TERMS | {"workers": 2}).table
    pd.testing.assert_frame_equal(*(t.drop(columns="fit_seconds") for t in (table, few.table)), check_exact=True)


def test_an_estimate_that_does_not_depend_on_the_step_is_made_once(gas):
    def estimates(horizon):
        arima.estimate.cache_clear()
        compare(gas.head(150), methods="arima", horizon=horizon, workers=0)
        return arima.estimate.cache_info().misses

    # Four candidates, and then the final fit of each one that wins at some step.
    assert estimates(1) == 5
    assert estimates(6) <= 8


def test_missing_and_false_readings_are_scored_for_no_method(gas):
    damaged = gas.copy()
    damaged.loc[damaged.index[[-30, -10]], "demand"] = [np.nan, 0.0]
    assert set(compare(damaged, methods="naive,ar", test=60, workers=0).table["rows"]) == {58}


def test_methods_that_fail_hang_or_lack_pytorch_are_listed_with_the_reason(gas, monkeypatch):
    def hang(request, **settings):
        time.sleep(60)

    monkeypatch.setitem(simple.RECIPES, "seasonal-naive", Recipe(lambda request: 1 / 0))
    monkeypatch.setitem(simple.RECIPES, "moving-average", Recipe(hang, lambda problem: [{"a": 1}, {"a": 2}]))
    monkeypatch.setattr("evoforecast.models.families.method.catalogue.find_spec", lambda name: None)
    started = time.monotonic()
    table = compare(gas, methods="naive,seasonal-naive,moving-average,lstm", time_limit=0.5, workers=0).table
    assert time.monotonic() - started < 30
    assert list(table["status"]) == ["ranked", "failed", "timed out", "skipped"]
    for detail, words in zip(table["detail"][1:], ["division by zero", "0.5 s", 'pip install ".[deep]"'], strict=True):
        assert words in detail


def test_off_the_main_thread_the_time_limit_is_checked_after_each_step(gas):
    with ThreadPoolExecutor(1) as thread:
        table = thread.submit(compare, gas, methods="ar", time_limit=1e-6, workers=0).result().table
    assert list(table["status"]) == ["timed out"]


def test_each_area_is_ranked_apart_and_unsuited_methods_are_skipped(gas):
    areas = [gas.assign(area="gross"), gas.assign(area="net", demand=gas["demand"] - gas["demand"].median())]
    table = compare(pd.concat(areas), methods="naive,holt-winters-multiplicative", test=30, workers=0).table
    assert list(zip(table["area"], table["status"], strict=True))[1:] == [
        ("gross", "ranked"),
        ("net", "ranked"),
        ("net", "skipped"),
    ]
    assert "above zero" in table["detail"].iloc[-1]


def test_archived_weather_forecasts_replace_observations_in_the_test_period(gas):
    options = {"methods": "linear-regression", "test": 60, "workers": 0}
    observed = compare(gas, **options).table
    archived = compare(gas.assign(outlook=gas["temperature"] - 4), weather_forecast="outlook", **options).table
    assert archived["mpe"][0] > observed["mpe"][0] + 1


def test_a_run_enters_with_its_own_backtest_and_lends_its_terms(finished, gas_file):
    comparison = compare(gas_file, methods="naive", run=finished.path, workers=0)
    table, backtest = comparison.table.set_index("method"), finished.backtest
    for method, column in (("evolved", "forecast"), ("naive", "persistence")):
        assert table.loc[method, "mae"] == pytest.approx((backtest[column] - backtest["actual"]).abs().mean())
    assert list(table["rows"]) == [240, 240]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"horizon": 1}, "--horizon is 1, but .* was tested with 2"),
        (None, {"delay": 0}, "--delay is 0, but .* was tested with 1"),
        (None, {"test": 200}, "last 200 rows, but .* held back 120, so the origins differ"),
        (lambda gas: gas.head(-5), {}, "The data has 795 rows .* has 800 rows"),
        (lambda gas: gas.assign(demand=gas["demand"] + 1), {}, "'demand' differs"),
        (lambda gas: gas.drop(columns="temperature"), {}, "lacks 'temperature'"),
    ],
)
def test_a_run_on_other_terms_is_refused(finished, gas, change, options, message):
    with pytest.raises(EvoforecastError, match=message):
        compare(change(gas) if change else gas, run=finished.path, workers=0, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "sarimma"}, "Did you mean 'sarima'"),
        ({"test": 0}, "no test period"),
        ({"test": 790}, "too few demand readings"),
        ({"time_limit": 0}, "--time-limit is 0"),
        ({"epochs": 0}, "--epochs is 0"),
        ({"max_rows": 5}, "--max-rows is 5. Give 24 or more"),
    ],
)
def test_a_mistaken_option_is_refused_with_the_fix(gas, options, message):
    with pytest.raises(EvoforecastError, match=message):
        compare(gas, workers=0, **options)


def test_the_command_prints_the_ranking_and_writes_a_sheet_and_a_page(gas, tmp_path):
    pd.concat([gas.assign(area="<b>x"), gas.assign(area="=y")]).to_csv(tmp_path / "gas.csv", index=False)
    options = ["--methods", "naive,ar", "--methods", "linear-regression", "--horizon", "2", "--workers", "0"]
    done = CliRunner().invoke(app, ["compare", str(tmp_path / "gas.csv"), *options, "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    assert "1  linear-regression" in done.stdout
    assert "MASE" in done.stdout
    sheet, page = pd.read_csv(tmp_path / "out/comparison.csv"), (tmp_path / "out/comparison.html").read_text()
    assert list(sheet["area"]) == ["<b>x"] * 3 + ["'=y"] * 3
    assert (page.count("<svg"), page.count('<div class="bars')) == (4, 2)
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page
