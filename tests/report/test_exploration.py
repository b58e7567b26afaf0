import numpy as np
import pandas as pd
import pytest

from evoforecast.data.reading import read_table
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.simulate import simulated_fleet
from evoforecast.report.exploration import write_exploration
from tests.report.pages import HOSTILE, Page


@pytest.fixture
def explore(tmp_path):
    def explored(frame, country=None, **reading):
        return Page(write_exploration(read_table(frame, ReadOptions(**reading)), HOSTILE, tmp_path / "a.html", country))

    return explored


def test_daily_data_gets_every_view_and_the_correlations_that_pandas_finds(explore, gas):
    frame = gas.assign(demand=gas["demand"].mask(gas.index == 40))
    page = explore(frame, "FR")
    assert page.headings == ["Profiles", "Demand and the weather", "Decomposition", "Autocorrelation"]
    expected = frame[["demand", "temperature", "wind"]].corr()["demand"]
    assert [float(cell.replace("−", "-")) for cell in page.row("demand")[1:]] == pytest.approx(expected, abs=0.0051)
    assert page.row("all")[3:5] == ["800", "1"]
    assert all(words in page.text for words in ("Weekly profile", "Holiday", "PACF of demand", "Trend"))


def test_the_daily_profile_peaks_at_the_local_hour(explore):
    times = pd.date_range("2021-06-01", periods=24 * 21, freq="h", tz="UTC")
    page = explore(pd.DataFrame({"time": times, "demand": 1.0 + (times.hour == 16)}), timezone="Europe/Paris")
    line = next(path for path in page.charts[1].iter("path") if path.get("fill") == "none").get("d")
    heights = [float(point.split(",")[1]) for point in line.removesuffix("h0").split()]
    assert np.argmin(heights) == 18
    assert "no weather columns" in page.text


def test_a_fleet_is_listed_whole_and_drawn_in_part(explore):
    page = explore(simulated_fleet(7, 40), area="area")
    assert len(page.headings) == 5
    assert page.row("area 007")


@pytest.mark.parametrize(
    ("rows", "frequency", "words"),
    [(5, "D", "is not drawn"), (18, "MS", "shorter than two cycles"), (60, "D", "Trend")],
)
def test_short_and_constant_series_still_get_a_page(explore, rows, frequency, words):
    frame = pd.DataFrame({"time": pd.date_range("2020-01-01", periods=rows, freq=frequency), "demand": 0.0})
    assert words in explore(frame.assign(temperature=5.0)).text
