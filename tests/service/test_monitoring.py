"""`score`, on simulated data."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import EvoforecastError, EvoforecastWarning
from evoforecast.api.upkeep import live_areas
from evoforecast.data.simulate import simulated_gas
from tests.support import ROOT, cli, tomorrow

TRAINED, CHANGE = 1277, "2023-01-01"
HEADER = "issued,time,area,step,forecast,lower,upper,q0.5\n"


@pytest.fixture(scope="module")
def year():
    return simulated_gas(TRAINED + 365, seed=1)


@pytest.fixture(scope="module")
def trained(year, tmp_path_factory):
    out = tmp_path_factory.mktemp("score") / "run"
    return evoforecast.run(year[:TRAINED], space="equation", horizon=2, generations=40, out=out, workers=0)


def january(year, heating):
    felt = year["temperature"].ewm(alpha=0.6, adjust=False).mean()
    load = 63 * np.logaddexp(0, (15 - felt) / 1.5)
    change = heating * load / (180 + load) * (year["date"] >= CHANGE)
    return year.assign(demand=year["demand"] * (1 + change))[year["date"] < "2023-02-01"]


def test_the_replay_is_what_forecast_would_have_said(trained, year):
    data = year[: TRAINED + 3]
    said = [trained.forecast(tomorrow(year[: row + 2], 2)).iloc[0] for row in range(TRAINED, TRAINED + 3)]
    errors = np.array([own["forecast"] for own in said]) - data["demand"][TRAINED:]
    found = evoforecast.score(trained.path, data)
    step = found["areas"][0]["steps"][0]
    assert (step["rows"], found["verdict"]) == (3, "wait")
    # The first day is exact. After it `forecast` drops its oldest row each day, and the replay does not.
    slack = 1e-4 * data["demand"][TRAINED:].mean()
    assert [step["bias"], step["mae"]] == pytest.approx([errors.mean(), errors.abs().mean()], abs=slack)
    assert evoforecast.score(trained.path, data[:-2])["areas"][0]["steps"][0]["bias"] == pytest.approx(errors.iloc[0])
    tested = trained.inspect()["areas"][0]["steps"][0]
    assert step["backtest"]["rmse"] == pytest.approx(tested["errors"]["forecast"]["rmse"])


def test_the_new_rows_alone_will_do(trained, year):
    assert evoforecast.score(trained.path, year[TRAINED:]) == evoforecast.score(trained.path, year)


def test_no_morning_of_a_calm_year_calls_for_a_refit(trained, year):
    (live,), _ = live_areas(trained.folder, year, {})
    assert not [reason for today in live.readings.stamps[-365:] for reason in live.reasons(today)]


@pytest.mark.parametrize("size", [0.1, -0.1])
def test_a_change_in_heating_is_noticed_though_the_errors_hide_it(trained, year, size):
    (area,) = evoforecast.score(trained.path, january(year, heating=size))["areas"]
    (reason,), (heating,) = area["reasons"], area["responses"]
    assert area["verdict"] == "refit"
    assert "heating response" in reason
    assert heating["size"] == pytest.approx(size, abs=0.03)
    assert abs(pd.Timestamp(heating["since"]) - pd.Timestamp(CHANGE)).days <= 3
    assert area["steps"][0]["mape"] < 1.25 * area["steps"][0]["backtest"]["mape"]


def test_the_command_that_score_suggests_reads_the_data_as_score_did(trained, year, tmp_path):
    data = january(year, heating=0.1)
    data[["date", "demand"]].to_csv(tmp_path / "meter.csv", index=False)
    data.drop(columns="demand").to_csv(tmp_path / "the weather.csv", index=False)
    scored = cli("score", trained.path, "meter.csv", "--weather", "the weather.csv", "--month-first", cwd=tmp_path)
    _, *suggested = shlex.split(scored.stdout.splitlines()[-1])
    assert suggested[2:] == ["meter.csv", "--weather", "the weather.csv", "--month-first", "--out", "NEW"]
    assert cli(*suggested, cwd=tmp_path).returncode == 0


def test_a_step_in_the_level_is_told_from_heating_once_the_weather_has_varied(trained, year):
    stepped = year.assign(demand=year["demand"] * np.where(year["date"] >= CHANGE, 1.3, 1))
    (early,) = evoforecast.score(trained.path, stepped[year["date"] < "2023-02-01"])["areas"]
    assert early["responses"][0]["may_be_level"]
    (area,) = evoforecast.score(trained.path, stepped)["areas"]
    assert not area["responses"][0]["changed"]
    assert any("changed level on 2023-01-01" in note for note in area["notes"])


def test_errors_that_have_grown_call_for_a_refit(trained, year):
    noisy = year[TRAINED:].assign(demand=year["demand"][TRAINED:] * np.random.default_rng(0).lognormal(0, 0.05, 365))
    assert any("times the backtest's" in r for r in evoforecast.score(trained.path, noisy)["areas"][0]["reasons"])


def test_a_false_reading_is_scored_apart_and_one_without_weather_not_at_all(trained, year):
    data = year[: TRAINED + 40].copy()
    data.loc[TRAINED + 10, "demand"] *= 10
    data.loc[TRAINED + 20, "temperature"] = np.nan
    (area,) = evoforecast.score(trained.path, data)["areas"]
    step = area["steps"][0]
    assert (step["rows"], step["all"]["rows"], area["verdict"]) == (38, 39, "keep")
    assert step["all"]["rmse"] > 10 * step["rmse"]
    assert any("1 reading" in note for note in area["notes"])


def test_the_log_is_scored_by_the_last_whole_line_for_each_time_and_step(trained, year, tmp_path):
    day, read = f"{year['date'][TRAINED]:%F}", year["demand"][TRAINED]
    (log := tmp_path / "log.csv").write_text(
        f"{HEADER}2022-06-30T09:00:00Z,{day},all,1,{read + 2},{read + 1},{read + 3},0\n"
        f"2022-06-30T06:00:00Z,{day},all,1,1,0,2,0\n"
        f"2022-07-01T06:00:00Z,{day},all,0,{read - 1},0,9999,0\n"
        f"2022-07-01T06:00:00Z,{day},other,1,1,0,2,0\n"
        f"2022-07-01T07:00:00Z,{day},all,1,5,4,6,1"
    )
    with pytest.warns(EvoforecastWarning, match="1 line cut short"):
        today, first = evoforecast.score(trained.path, year, log=log)["areas"][0]["steps"]
    assert (today["step"], today["bias"], today["coverage"], today["backtest"]) == (0, pytest.approx(-1), 1, None)
    assert (first["rows"], first["bias"], first["coverage"], first["replayed"]["rows"]) == (1, pytest.approx(2), 0, 1)


def test_bad_input_gets_the_fix(trained, year, tmp_path):
    with pytest.raises(EvoforecastError, match=r"no demand after 2022-06-30.*Add newer readings"):
        evoforecast.score(trained.path, year[:TRAINED])
    with pytest.raises(EvoforecastError, match=r"no column 'issued'.*forecast --log"):
        evoforecast.score(trained.path, year, log=trained.path / "backtest.csv")
    with pytest.raises(EvoforecastError, match="cannot be read"):
        evoforecast.score(trained.path, year, log=tmp_path / "absent.csv")


def test_the_command_scores_a_run_of_format_1_and_loads_no_heavy_library(tmp_path):
    old = ROOT / "tests/fixtures/format-1"
    data = pd.read_csv(old / "tomorrow.csv", parse_dates=["date"]).dropna()
    pd.concat([data, data[-30:].assign(date=data["date"][-30:] + pd.Timedelta(days=30))]).to_csv(
        tmp_path / "new.csv", index=False
    )
    command = [sys.executable, "-X", "importtime", "-m", "evoforecast", "score", old / "run", tmp_path / "new.csv"]
    done = subprocess.run([*command, "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-500:]
    assert json.loads(done.stdout)["areas"][0]["steps"][0]["all"]["rows"] == 30
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "evoforecast" in loaded
    assert not loaded & {"ray", "numba", "scipy"}


@pytest.mark.parametrize(("factor", "days"), [(0.6, 30), (1.5, 20), (3, 50)])
def test_the_first_days_of_a_step_in_the_level_do_not_call_for_a_refit(trained, year, factor, days):
    data = year[: TRAINED + 15 + days]
    data = data.assign(demand=data["demand"] * np.where(data.index >= TRAINED + 15, factor, 1))
    (area,) = evoforecast.score(trained.path, data)["areas"]
    assert (area["verdict"], area["reasons"]) == ("keep", [])
    assert area["allowances"] == [
        "Demand changed level on 2022-07-16. Forecasts follow that with no refit, so the errors of 14 days just after "
        "it are not counted."
    ]


def test_errors_that_stay_large_after_a_step_still_call_for_a_refit(trained, year):
    data = year[TRAINED : TRAINED + 80]
    noisy = np.where(data.index >= TRAINED + 25, 1.6 * np.random.default_rng(0).lognormal(0, 0.07, 80), 1)
    (area,) = evoforecast.score(trained.path, data.assign(demand=data["demand"] * noisy))["areas"]
    assert (area["verdict"], len(area["allowances"])) == ("refit", 1)


def test_a_log_may_be_a_dataframe(trained, year, tmp_path):
    trained.forecast(tomorrow(year[: TRAINED + 2], 2), log=(path := tmp_path / "log.csv"))
    log = pd.read_csv(path, parse_dates=["issued", "time"])
    found = trained.score(year, log=log)
    assert [step["rows"] for step in found["areas"][0]["steps"]] == [1, 1]
    assert found["areas"][0]["steps"][0]["bias"] == pytest.approx(log["forecast"][0] - year["demand"][TRAINED])
    with pytest.raises(EvoforecastError, match="The log has no column 'issued'"):
        trained.score(year, log=log.drop(columns="issued"))
    with pytest.raises(EvoforecastError, match=r"log is \[.*Give a name, a path or a DataFrame"):
        trained.score(year, log=[path])
    with pytest.raises(EvoforecastError, match=r"log is of the type DataFrame\. Give a name or a path"):
        trained.forecast(tomorrow(year, 2), log=log)
