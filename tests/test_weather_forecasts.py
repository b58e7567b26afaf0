"""Weather forecasts that are corrected by their own errors, and several stations. The data is simulated."""

import re

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast.cli.inspection import describe
from evoforecast.data.simulate import simulated_gas
from tests.support import assert_emitted_code_agrees, emitted_output

pytestmark = pytest.mark.xdist_group("weather forecasts")

HORIZON = 5


@pytest.fixture(scope="module")
def load():
    """The forecast is four degrees too warm in the afternoon, and has noise of its own."""
    random = np.random.default_rng(0)
    times = pd.date_range("2024-01-01", "2024-04-02", freq="h")
    temperature = 8 + pd.Series(random.normal(0, 24, len(times))).ewm(alpha=0.05).mean().to_numpy()
    demand = 1000 - 20 * temperature + 300 * (times.hour == 8) + random.normal(0, 8, len(times))
    guessed = temperature + 4 * (times.hour >= 12) + random.normal(0, 1, len(times))
    return pd.DataFrame({"demand": demand, "temperature": temperature, "guessed": guessed}).round(2).assign(time=times)


@pytest.fixture(scope="module")
def run(load, tiny, tmp_path_factory):
    options = {"horizon": HORIZON, "test": 360, "weather_forecast": "guessed", "workers": 0}
    return evoforecast.run(load, space=tiny, out=tmp_path_factory.mktemp("archive") / "run", **options)


@pytest.fixture(scope="module")
def morning(load):
    """It ends in an afternoon that is yet to be observed."""
    frame = load[load["time"] <= "2024-04-01 17:00"].copy()
    frame.loc[frame.index[-HORIZON:], ["demand", "temperature"]] = np.nan
    return frame


def test_the_bias_is_taken_out_and_the_interval_allows_for_the_rest(run):
    rows = run.backtest.query("step == 5")
    errors = (rows["forecast"] - rows["actual"]).groupby(rows["time"].dt.hour >= 12)
    assert errors.mean().abs().max() < 8  # Uncorrected, the afternoon would be 80 low.
    assert errors.std().min() > 16  # On observed weather it would be 8.
    assert 0.85 < rows["actual"].between(rows["lower"], rows["upper"]).mean() < 0.95


def test_a_forecast_is_made_on_the_corrected_weather(run, load, morning):
    forecast = run.forecast(morning).merge(load, on="time")
    assert len(forecast) == HORIZON
    assert abs((forecast["forecast"] - forecast["demand"]).mean()) < 30
    tested = run.backtest.merge(forecast, on=["time", "step"])
    np.testing.assert_allclose(tested["upper_x"] - tested["lower_x"], tested["upper_y"] - tested["lower_y"], rtol=0.25)
    np.testing.assert_allclose(tested["forecast_x"], tested["forecast_y"], atol=15)  # The deployed fit saw more rows.


def test_data_with_no_archive_is_forecast_from_its_own_weather(run, morning):
    plain = morning.assign(temperature=morning["temperature"].fillna(morning["guessed"])).drop(columns="guessed")
    with pytest.warns(evoforecast.EvoforecastWarning, match="used as it is.*give it as 'guessed'"):
        uncorrected = run.forecast(plain)
    assert (run.forecast(morning)["forecast"] - uncorrected["forecast"]).mean() == pytest.approx(80, abs=20)


def test_a_step_with_neither_observation_nor_forecast_is_refused(run, morning):
    with pytest.raises(evoforecast.EvoforecastError, match="no 'guessed' for 2024-04-01T14:00"):
        run.forecast(morning.assign(guessed=morning["guessed"].mask(morning["time"] == "2024-04-01 14:00")))


@pytest.mark.parametrize("language", ["python", "c", "matlab"])
@pytest.mark.parametrize("archive", [True, False])
def test_emitted_code_corrects_alike_and_can_do_without(run, morning, language, archive, tmp_path):
    frame = morning.tail(450)
    if not archive:
        frame = frame.assign(temperature=frame["temperature"].fillna(frame["guessed"])).drop(columns="guessed")
    frame.to_csv(tmp_path / "morning.csv", index=False)
    assert_emitted_code_agrees(run, language, tmp_path / "morning.csv", tmp_path)
    if language == "python":
        warned = "so it is not corrected" in emitted_output(run, language, tmp_path / "morning.csv", tmp_path).stderr
        assert warned == (not archive)


def test_the_other_verbs_do_without_the_archive(run, load, tmp_path):
    refitted = evoforecast.refit(run.path, load.drop(columns="guessed"), out=tmp_path / "refit")
    assert refitted.backtest["forecast"].notna().all()


@pytest.fixture(scope="module")
def stations():
    """Demand follows the mean of the north and the south. The airport is far from both."""
    frame, random = simulated_gas(900, seed=2).drop(columns="wind"), np.random.default_rng(0)
    own = {name: frame["temperature"] + random.normal(0, 3, 900) for name in ("airport", "north", "south", "east")}
    cold = np.maximum(15 - (own["north"] + own["south"]) / 2, 0)
    named = {f"temperature {name}": values.round(1) for name, values in own.items()}
    return frame.drop(columns="temperature").assign(demand=400 + 30 * cold + random.normal(0, 8, 900), **named)


def test_the_stations_that_explain_demand_are_found_and_the_others_are_not_needed(stations, tmp_path):
    run = evoforecast.run(stations, space="equation", generations=20, test=100, workers=0, out=tmp_path / "run")
    assert np.sqrt(((run.backtest["forecast"] - run.backtest["actual"]) ** 2).mean()) < 12
    assert "temperature is 50 % 'temperature north' and 50 % 'temperature south'." in " ".join(describe(run.inspect()))
    assert "2 of 4 stations that explain" in (run.path / "model.py").read_text()
    assert not [one for one in evoforecast.check(stations)["areas"][0]["suspect"] if one["column"] != "demand"]
    morning = stations.drop(columns=["temperature airport", "temperature east"])
    morning.loc[morning.index[-1], "demand"] = np.nan
    cold = max(15 - morning[["temperature north", "temperature south"]].iloc[-1].mean(), 0)
    assert run.forecast(morning, drivers=True)["temperature"].item() == pytest.approx(30 * cold, abs=15)
    morning.to_csv(tmp_path / "morning.csv", index=False)
    assert_emitted_code_agrees(run, "python", tmp_path / "morning.csv", tmp_path)
    assert run.outlook(morning, until=str(morning["date"].max().year + 1))["forecast"].max() > 700


def test_a_station_that_the_user_chose_is_not_averaged_with_the_others(stations, tmp_path):
    options = {"space": "equation", "generations": 5, "temperature": "temperature airport", "workers": 0}
    run = evoforecast.run(stations, out=tmp_path / "run", **options)
    assert run.inspect()["areas"][0]["stations"] == {}
    code = (run.path / "model.py").read_text()
    assert "stations that explain" not in code
    assert re.search(r"Heating below \S+ C \(temperature \d", code)  # The others are still weather.


def test_a_station_too_sparse_to_use_leaves_the_other_alone(stations, tmp_path):
    sparse = stations[["date", "demand", "temperature north"]].join(stations["temperature south"][-50:])
    run = evoforecast.run(sparse, space="equation", generations=5, workers=0, out=tmp_path / "run")
    assert run.inspect()["areas"][0]["stations"] == {}
