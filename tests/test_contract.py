"""What every shipped search space promises. A new TOML file in search_spaces/ joins this suite by itself."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast.api import training
from evoforecast.coordinator.shipped import shipped_spaces
from evoforecast.data.simulate import simulated_gas
from tests.support import assert_emitted_code_agrees, assert_same_run, small_space, tomorrow

DAYS, TEST, DELAY = 620, 50, 1


@pytest.fixture(scope="module")
def data():
    frame = simulated_gas(DAYS, seed=3)
    frame["price"] = np.random.default_rng(0).normal(30, 3, DAYS).round(2)
    frame.loc[[200, DAYS - 20], "demand"] = np.nan
    frame.loc[[300, DAYS - 12], "demand"] = 0.0
    frame.loc[[250, DAYS - 8], "temperature"] = np.nan
    return frame.drop(index=[150, 151])


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in shipped_spaces()]
)
def train(request, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    space = small_space(folder, request.param)

    def run(name, frame=data, **changes):
        options = {"horizon": 1, "delay": DELAY, "test": TEST, "country": "FR", "seed": 7, "workers": 0} | changes
        return evoforecast.run(frame, space=space, out=folder / name, **options)

    return run


@pytest.fixture(scope="module")
def one_step(train):
    return train("one-step")


@pytest.fixture(scope="module")
def two_steps(train):
    return train("two-steps", horizon=2)


def test_forecasts_are_sane_and_no_component_fails(two_steps):
    for step in two_steps.inspect()["areas"][0]["steps"]:
        assert step["errors"]["forecast"]["rmse"] < 2 * step["errors"]["persistence"]["rmse"]
        assert not [stage["left_out"] for stage in step["stages"].values() if stage.get("failed")]
    assert (two_steps.path / "report.html").exists()
    backtest = two_steps.backtest
    assert len(backtest) == 2 * TEST
    assert np.isfinite(backtest[["forecast", "lower", "upper"]]).all(axis=None)


@pytest.mark.parametrize("days_before_the_end", [TEST + 2, 25])
def test_later_demand_changes_no_forecast_that_could_not_have_seen_it(train, two_steps, data, days_before_the_end):
    day = data["date"].iloc[-1] - pd.Timedelta(days=days_before_the_end - 1)
    changed = data.copy()
    changed.loc[changed["date"] >= day, ["demand", "price"]] *= 1.2
    before, after = two_steps.backtest, train(f"changed-{days_before_the_end}", changed, horizon=2).backtest
    blind = before["time"] - pd.to_timedelta(before["step"] + DELAY, "D") < day
    forecasts = before.columns.difference(["actual", "reading"])
    assert blind.any()
    pd.testing.assert_frame_equal(before.loc[blind, forecasts], after.loc[blind, forecasts], check_exact=True)
    assert (before["persistence"] != after["persistence"])[~blind].any()


def test_a_run_stopped_after_every_step_and_resumed_ends_the_same(train, one_step):
    path, stops = one_step.path.with_name("stopped"), []

    def stop_at_once(status):
        if status.activity != "writing the model" and len(stops) < 8:
            stops.append(status.activity)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(path.name, progress=stop_at_once)
    while evoforecast.load(path).inspect()["status"] != "finished":
        try:
            evoforecast.resume(path, workers=0, progress=stop_at_once)
        except KeyboardInterrupt:
            continue
    assert len(stops) > 1
    assert_same_run(path, one_step.path)


def test_two_ray_actors_give_the_same_model_as_none(train, one_step, actors, monkeypatch):
    monkeypatch.setattr(training, "open_workers", lambda *_: nullcontext(actors))
    assert_same_run(train("two-workers").path, one_step.path)


@pytest.mark.parametrize("language", ["python", "c", "c++", "matlab"])
def test_emitted_code_agrees_with_the_engine(two_steps, data, language, tmp_path):
    tomorrow(data.tail(300), 2 + DELAY).to_csv(tmp_path / "tomorrow.csv", index=False)
    assert len(assert_emitted_code_agrees(two_steps, language, tmp_path / "tomorrow.csv", tmp_path)) == 2
