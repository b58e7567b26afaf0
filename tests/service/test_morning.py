"""Each morning's forecast: separate weather files, today's value, areas, cron and the log."""

import io
import re
import shlex
import shutil
import time
import warnings
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from typer.testing import CliRunner

import evoforecast
from evoforecast import EvoforecastError, EvoforecastWarning
from evoforecast.cli import app
from tests.support import ROOT, assert_emitted_code_agrees, emitted_output, tomorrow

pytestmark = pytest.mark.filterwarnings("error::evoforecast.EvoforecastWarning")

TODAY = 790
"""The first row with no demand, 2021-03-01."""


def printed(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return pd.read_csv(io.StringIO(done.stdout))


def apart(gas, late=0, days=10):
    """Demand, and the observed and forecast weather."""
    weather = gas.drop(columns="demand")
    return gas[["date", "demand"]][: TODAY - late], [weather[:TODAY], weather[TODAY : TODAY + days]]


@pytest.fixture(scope="module")
def hours():
    """Two areas whose misses run on from hour to hour, up to the night on which the clocks go back."""
    random, times = np.random.default_rng(0), pd.date_range("2024-09-10", "2024-10-27 02:00", freq="h", tz="UTC")
    temperature = (10 + lfilter([1], [1, -0.95], random.normal(0, 1, len(times)))).round(1)
    noise = {area: lfilter([1], [1, -0.9], random.normal(0, 8, len(times))) for area in ("N", "S")}
    return pd.concat(
        pd.DataFrame(
            {"time": times, "state": area, "demand": 1000 - 20 * temperature + own, "temperature": temperature}
        )
        for area, own in noise.items()
    ).sort_values("time", kind="stable", ignore_index=True)


@pytest.fixture(scope="module")
def hourly(hours, tiny, tmp_path_factory):
    """Trained with its weather in a DataFrame."""
    options = {"area": "state", "total": "both", "delay": 3, "timezone": "Europe/Paris", "test": 0, "workers": 0}
    past, out = hours[:-400], tmp_path_factory.mktemp("run") / "hourly"
    weather = past.drop(columns="demand")
    return evoforecast.run(past.drop(columns="temperature"), weather=weather, space=tiny, out=out, **options)


def test_the_recipe_in_the_docs_runs(gas, tiny, tmp_path):
    demand, (observed, forecast) = apart(gas)
    for name, frame in {"demand": demand, "observed": observed, "forecast": forecast}.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    recipe = re.search(r"```\n(.*?)```", (ROOT / "docs" / "forecasting.md").read_text(), re.DOTALL)[1]
    train, morning = (shlex.split(line)[1:] for line in recipe.replace("\\\n", "").splitlines())
    with chdir(tmp_path):
        done = CliRunner().invoke(app, [*train, "--space", str(tiny), "--workers", "0"], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        found = printed(*morning)
        assert list(found["step"]) == list(range(8))
        np.testing.assert_allclose(found["forecast"], gas["demand"][TODAY : TODAY + 8], rtol=0.15)
        pd.testing.assert_frame_equal(pd.read_csv("issued.csv").drop(columns="issued"), found)

        # The weather file of training is named when it is stale or gone, and not needed if the data has weather.
        run = evoforecast.load("runs/gas")
        with pytest.raises(EvoforecastError, match=r"observed\.csv, as in training: update that, or give --weather"):
            run.forecast(demand)
        (tmp_path / "observed.csv").unlink()
        with pytest.raises(EvoforecastError, match=r"observed\.csv, from training, is not there"):
            run.forecast(demand)
        one_file = tomorrow(gas, 10)
        np.testing.assert_allclose(run.forecast(one_file)["forecast"], found["forecast"][1:])
    one_file.to_csv(tmp_path / "one.csv", index=False)
    assert emitted_output(run, "python", tmp_path / "one.csv", tmp_path).stderr == ""


def test_a_long_weather_forecast_gives_the_same_as_one_file_and_no_warning(finished, gas):
    expected, (demand, weather) = finished.forecast(tomorrow(gas[: TODAY + 3], 3)), apart(gas)
    for data, files in ((demand, weather), (gas[:TODAY], weather[1]), (demand, pd.concat(weather))):
        pd.testing.assert_frame_equal(finished.forecast(data, weather=files, strict=True), expected)


def test_short_weather_gives_fewer_steps_and_says_so_here_and_in_emitted_python(finished, gas, tmp_path):
    tomorrow(gas[: TODAY + 2], 2).to_csv(path := tmp_path / "short.csv", index=False)
    with pytest.warns(EvoforecastWarning, match="after 2021-03-02, so the forecast covers 1 of 2 days"):
        assert len(assert_emitted_code_agrees(finished, "python", path, tmp_path)) == 1
    assert "covers 1 of 2 steps" in emitted_output(finished, "python", path, tmp_path).stderr
    with pytest.warns(EvoforecastWarning, match="covers 1 of 2"):
        assert len(finished.forecast(path, drivers=True, strict=True)) == 1


def test_demand_that_stops_before_the_observed_weather_is_stale(finished, gas, tmp_path):
    demand, weather = apart(gas, late=3)
    with pytest.warns(EvoforecastWarning, match="demand is missing for 2021-02-26 to 2021-02-27"):
        finished.forecast(demand, weather=weather)
    with pytest.raises(EvoforecastError, match=r"--strict(.|\n)*bring the history up to date"):
        finished.forecast(demand, weather=weather, strict=True, log=tmp_path / "log.csv")
    assert not (tmp_path / "log.csv").exists()


def test_the_clock_tells_whether_live_data_is_stale(finished, gas, monkeypatch):
    monkeypatch.setattr(time, "time", pd.Timestamp("2021-03-01 12:00").timestamp)
    finished.forecast(tomorrow(gas, 10), strict=True)
    monkeypatch.setattr(time, "time", pd.Timestamp("2021-03-06 12:00").timestamp)
    with pytest.raises(EvoforecastError, match="Step 1 is already past"):
        finished.forecast(tomorrow(gas[: TODAY + 3], 3), strict=True)


def test_strict_stops_for_a_doubted_reading_only_while_it_is_new(finished, gas):
    frame = tomorrow(gas, 3)
    with pytest.raises(EvoforecastError, match="looks false for 2021-03-07"):
        finished.forecast(frame.assign(demand=frame["demand"].mask(frame.index == 796, 1)), strict=True)
    with pytest.warns(EvoforecastWarning, match="looks false"):
        finished.forecast(frame.assign(demand=frame["demand"].mask(frame.index == 785, 1)), strict=True)


def test_a_dropped_area_fails_strict_unless_another_is_picked(hourly, hours):
    north = tomorrow(hours, 8).query("state == 'N'")
    with pytest.raises(EvoforecastError, match="no rows for the area 'S'"):
        hourly.forecast(north, strict=True)
    assert list(hourly.forecast(north, strict=True, area="N")["area"]) == ["N"]


def test_area_picks_an_area_or_the_total_and_still_names_the_column(hourly, hours, tmp_path):
    frame = tomorrow(hours, 8)
    every = hourly.forecast(frame, area="state").set_index("area")["forecast"]
    frame.rename(columns={"state": "region"}).to_csv(path := tmp_path / "next.csv", index=False)
    for name in ("S", "both"):
        found = printed("forecast", hourly.path, path, "--area", "region", "--area", name)
        assert dict(zip(found["area"], found["forecast"], strict=True)) == pytest.approx({name: every[name]})
    with pytest.raises(EvoforecastError, match=r"no area 'bothe'.* Did you mean 'both'"):
        hourly.forecast(frame, area="bothe")


def test_the_repeated_hour_has_two_offsets_and_the_log_stays_in_utc(hourly, hours, tmp_path):
    tomorrow(hours, 8).to_csv(path := tmp_path / "next.csv", index=False)
    found = printed("forecast", hourly.path, path, "--area", "N", "--nowcast", "--local", "--log", tmp_path / "log")
    assert list(found["time"][1:3]) == ["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"]
    assert list(pd.read_csv(tmp_path / "log")["time"][1:3]) == ["2024-10-27T00:00Z", "2024-10-27T01:00Z"]
    assert list(hourly.forecast(path, area="N", nowcast=True, local=True)["time"].dt.hour) == [1, 2, 2, 3]


def test_steps_inside_the_delay_have_drivers_quantiles_totals_and_explanations(hourly, hours):
    frame = tomorrow(hours, 8)
    found = hourly.forecast(frame, nowcast=True, drivers=True, quantiles=[0.1, 0.9])
    assert list(found["step"]) == [-2, -1, 0, 1] * 3
    np.testing.assert_allclose(found.loc[:, "level":].sum(axis=1), found["forecast"])
    assert not ((drivers := found.loc[:, "level":].abs()).gt(0) & drivers.lt(1e-12)).any(axis=None)
    assert (found[["lower", "q0.1", "forecast", "q0.9", "upper"]].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    north, south, both = found["forecast"].to_numpy().reshape(3, 4)
    np.testing.assert_allclose(north + south, both)
    np.testing.assert_allclose(found.query("step == 1")["forecast"], hourly.forecast(frame)["forecast"])
    parts = hourly.forecast(frame, nowcast=True, explain=True, area="N").query("part != 'forecast'")
    np.testing.assert_allclose(parts.groupby("step")["value"].sum(), north)


def test_the_newest_reading_moves_the_first_step_inside_the_delay_and_narrows_its_interval(hourly, hours):
    frame = tomorrow(hours.query("state == 'N'"), 4)
    before = hourly.forecast(frame, nowcast=True, area="N")
    frame.loc[frame.index[-5], "demand"] += 10
    assert 5 < (hourly.forecast(frame, nowcast=True, area="N")["forecast"] - before["forecast"])[0] < 10
    widths = before["upper"] - before["lower"]
    assert widths[0] < 0.8 * widths[3]


def test_a_run_of_format_1_takes_the_new_options(tmp_path):
    old = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "old")
    run, frame = evoforecast.load(old / "run"), pd.read_csv(old / "tomorrow.csv")
    read = frame["demand"].notna()
    options = {"nowcast": True, "strict": True, "local": True, "log": tmp_path / "log.csv"}
    found = run.forecast(frame[read], weather=frame[~read].drop(columns="demand"), **options)
    assert found["step"][0] == 0
    np.testing.assert_allclose(found["forecast"][1:], pd.read_csv(old / "forecast.csv")["forecast"])


def test_the_nowcast_reaches_out_to_a_doubted_reading_and_follows_one_that_is_believed(finished, gas):
    def today(factor, days):
        frame = tomorrow(gas, 3)
        frame.loc[len(gas) - 3 - days :, "demand"] *= factor
        with warnings.catch_warnings(action="ignore", category=EvoforecastWarning):
            return finished.forecast(frame, nowcast=True, quantiles=[0.01, 0.99]).iloc[0]

    plain, high, low, believed = today(1, 1), today(2, 1), today(0.5, 1), today(2, 3)
    assert high["forecast"] == low["forecast"] == pytest.approx(plain["forecast"], rel=0.03)
    assert high["q0.99"] > high["upper"] == pytest.approx(2 * plain["upper"], rel=0.06)
    assert low["q0.01"] < low["lower"] == pytest.approx(0.5 * plain["lower"], rel=0.06)
    assert (high["lower"], low["upper"]) == pytest.approx((plain["lower"], plain["upper"]), rel=0.03)
    assert believed["forecast"] == pytest.approx(2 * plain["forecast"], rel=0.06)
