import numpy as np
import pandas as pd
import pytest

from evoforecast import EvoforecastError
from evoforecast.data.inputs import GROUPS
from evoforecast.formula.program import ages
from tests.support import problem_of


@pytest.mark.parametrize("gap", [1, 2, 9])
def test_no_input_is_offered_before_it_is_known(gas, gap):
    inputs = problem_of(gas.assign(price=gas["demand"] / 2), gap, "FR").inputs
    age = ages(inputs.program, ["raw_demand", "raw_price"])
    assert set(inputs.groups) <= set(GROUPS)
    assert min(age.get(name, np.inf) for name in inputs.named(*GROUPS)) == gap


def test_lags_go_by_time_when_rows_are_missing(gas):
    values = problem_of(gas.drop(index=[97, 98, 99])).values
    assert values["demand_7_days_ago"][102] == gas["demand"][95]


def test_missing_and_false_readings_are_repaired_from_the_past_and_kept_out_of_the_fit(gas):
    spoilt = gas.copy()
    spoilt.loc[[200, 300, 400, 500], "demand"] = [np.nan, 0.0, 10 * gas["demand"][400], gas["demand"][500] / 4]
    problem = problem_of(spoilt)
    assert list(np.flatnonzero(problem.values["repaired"])) == [200, 300, 400, 500]
    assert not problem.usable[[200, 300, 400, 500]].any()
    np.testing.assert_allclose(problem.demand[[200, 300, 400, 500]], gas["demand"][[200, 300, 400, 500]], rtol=0.25)


def test_a_lasting_change_of_level_is_soon_believed(gas):
    shifted = gas.assign(demand=gas["demand"] * np.where(gas.index < 780, 1, 3))
    assert np.flatnonzero(problem_of(shifted).values["repaired"]).max(initial=0) < 783


def test_fahrenheit_gives_the_same_inputs_as_celsius(gas):
    fahrenheit = gas.assign(temperature=gas["temperature"] * 1.8 + 32).rename(
        columns={"temperature": "temperature (°F)"}
    )
    np.testing.assert_allclose(problem_of(fahrenheit).values["temperature"], gas["temperature"], atol=1e-9)


def test_holidays_and_bridge_days_come_from_the_country(gas):
    values = pd.DataFrame(problem_of(gas, country="FR").values, index=gas["date"])
    assert list(values.loc["2019-05-29":"2019-05-31", "holiday"]) == [0, 1, 0]  # Ascension, a Thursday.
    assert list(values.loc["2019-05-29":"2019-05-31", "bridge_day"]) == [0, 0, 1]
    assert values.loc["2020-07-13", "bridge_day"] == 1


def test_utc_data_from_a_country_with_one_time_zone_gets_its_local_hours():
    times = pd.date_range("2024-07-01", periods=400, freq="h", tz="UTC")
    frame = pd.DataFrame({"time": times, "demand": 100.0 + times.hour})
    assert problem_of(frame, country="FR").values["hour"][0] == 2
    assert problem_of(frame, country="US").values["hour"][0] == 0


@pytest.mark.parametrize(("country", "advice"), [("XX", "ISO code"), ("AU-VIK", "Did you mean 'AU-VIC'")])
def test_an_unknown_country_is_explained(gas, country, advice):
    with pytest.raises(EvoforecastError, match=advice):
        problem_of(gas, country=country)
