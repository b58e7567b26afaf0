import io
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from evoforecast import EvoforecastError, EvoforecastWarning
from evoforecast.api.planning import plan_battery
from evoforecast.cli import app
from evoforecast.store.sheets import csv_text
from tests.report.pages import HOSTILE, Page
from tests.support import tomorrow, write_space

BATTERY = {"capacity": 10, "power": 5}
HOURS = pd.date_range("2024-01-10", periods=48, freq="h")
SITE = pd.DataFrame({"time": HOURS, "demand": 4.0 + HOURS.hour % 3, "price": 1.0 + HOURS.hour // 12, "sun": 500.0})


def command(*arguments):
    return CliRunner().invoke(app, ["plan", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def site_file(tmp_path):
    SITE.to_csv(tmp_path / "site.csv", index=False)
    return tmp_path / "site.csv"


def test_the_battery_command_prints_the_schedule_and_draws_it(site_file, tmp_path):
    options = ["--capacity", 10, "--power", 5, "--sell-price", 0.25, "--irradiance", "sun", "--pv-area", 10]
    done = command("battery", site_file, *options, "--tariff", 0.5, "--chart", tmp_path / "plan.html")
    schedule = pd.read_csv(io.StringIO(done.stdout))
    assert list(schedule.loc[0, ["time", "pv", "buy_price", "sell_price"]]) == ["2024-01-10T00:00", 1, 1.5, 0.25]
    without = ((SITE["demand"] - 1) * (SITE["price"] + 0.5)).sum()
    saving = f"against {without:.2f} with no battery: a saving of {without - schedule['cost'].sum():.2f}"
    assert saving in done.stderr
    assert saving in Page(tmp_path / "plan.html").text


def test_the_appliance_command_keeps_names_as_text(site_file, tmp_path):
    heater = {"name": f"={HOSTILE}", "power": 1, "duration": 1, "earliest": 11, "latest": "24:00"}
    outputs = ["--out", tmp_path / "plan.csv", "--chart", tmp_path / "plan.html"]
    done = command("appliances", write_space(tmp_path, {"appliance": [heater]}), "--prices", site_file, *outputs)
    assert "The appliances cost 1.00" in done.stdout
    assert pd.read_csv(tmp_path / "plan.csv")["appliance"][0] == f"'={HOSTILE}"
    assert Page(tmp_path / "plan.html").row(f"={HOSTILE}")[1] == "Wed 11:00"


def test_a_plan_does_not_overwrite_its_input_or_mislabel_its_chart(site_file, tmp_path):
    with pytest.raises(EvoforecastError, match="would overwrite"):
        command("appliances", "--prices", site_file, "--out", site_file)
    with pytest.raises(EvoforecastError, match="web page"):
        command("appliances", "--prices", site_file, "--chart", tmp_path / "plan.png")


def test_the_output_of_forecast_is_a_load(finished, gas, tmp_path):
    rows = finished.forecast_rows(tomorrow(gas, 3))
    (tmp_path / "load.csv").write_text(csv_text(rows))
    prices = pd.DataFrame({"time": pd.date_range(rows[1][0], periods=48, freq="h"), "price": SITE["price"]})
    plan = plan_battery(tmp_path / "load.csv", prices=prices, **BATTERY)
    assert list(plan.schedule["load"]) == pytest.approx(np.repeat([rows[1][3], rows[2][3]], 24))


@pytest.mark.parametrize("minutes", [5, 45, 120])
def test_any_step_keeps_the_energy_of_the_load(minutes):
    schedule = plan_battery(SITE, step=minutes, **BATTERY).schedule
    assert len(schedule) == 48 * 60 / minutes
    assert schedule["load"].sum() * minutes / 60 == pytest.approx(SITE["demand"].sum())


def test_energy_readings_become_power_and_prices_come_from_their_own_file():
    load = pd.DataFrame({"time": pd.date_range("2024-01-10T12:00", periods=8, freq="15min"), "demand": 1.0})
    prices = pd.concat([SITE.assign(area="A"), SITE.assign(area="B", price=70.0)])
    options = {"prices": prices, "price_scale": 0.001, **BATTERY}
    assert plan_battery(load, energy=True, price_where="area=B", **options).cost == pytest.approx(8 * 0.07)
    in_kwh = load.rename(columns={"demand": "Load (kWh)"})
    assert plan_battery(in_kwh, price_where="area=B", **options).cost == pytest.approx(8 * 0.07)
    with pytest.raises(EvoforecastError, match="--price-where"):
        plan_battery(load, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prices": SITE[:40]}, "no value for 2024-01-11T16:00 and 7 more"),
        ({"prices": SITE.drop(index=5)}, "no value for 2024-01-10T05:00. "),
        ({"prices": SITE.assign(time=HOURS.tz_localize("UTC"))}, "Give --timezone"),
        ({"price": "prize"}, "Did you mean 'price'"),
        ({"efficiency": 0.85}, "percentage, such as 85"),
        ({"capacity": float("nan")}, "--capacity is nan"),
        ({"irradiance": "sun"}, "needs --pv-area"),
        ({"irradiance": "sun", "pv": "sun"}, "Drop one"),
        ({"wind_rating": 5}, "--wind-speed"),
        ({"start": "03/04/2024"}, "Write it like"),
        ({"start": "2024-02-01"}, "does not hold a step"),
        ({"end": "2204-01-01"}, "the limit is"),
    ],
)
def test_a_mistake_in_the_inputs_is_named(options, words):
    with pytest.raises(EvoforecastError, match=words):
        plan_battery(SITE, **BATTERY | options)


HALVES = SITE.assign(time=pd.date_range("2024-01-10", periods=48, freq="30min"))
FORECASTS = HALVES.rename(columns={"demand": "forecast"}).assign(lower=0.0, upper=9.0)


@pytest.mark.parametrize(
    ("site", "options", "words"),
    [
        (SITE.rename(columns={"demand": "load (MW)"}), {}, "is in MW, and is not converted"),
        (SITE.rename(columns={"price": "price (EUR/MWh)"}), {}, "is per MWh.*--price-scale"),
        (FORECASTS, {}, "taken as mean power.*--energy"),
        (SITE.rename(columns={"demand": "load (kWh)", "price": "price (EUR/kWh)"}), {}, None),
        (SITE.rename(columns={"price": "price (EUR/MWh)"}), {"price_scale": 0.001}, None),
        (FORECASTS, {"energy": True}, None),
        (FORECASTS, {"target": "forecast"}, None),
    ],
)
@pytest.mark.filterwarnings("error::evoforecast.EvoforecastWarning")
def test_a_unit_that_may_be_misread_is_warned_of(site, options, words):
    with pytest.warns(EvoforecastWarning, match=words) if words else nullcontext():
        plan_battery(site, **BATTERY, **options)
