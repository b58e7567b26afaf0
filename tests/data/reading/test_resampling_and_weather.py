import pandas as pd
import pytest

from evoforecast import EvoforecastError


def steps(start, periods, freq="h", zone=None, **columns):
    return pd.DataFrame({"time": pd.date_range(start, periods=periods, freq=freq, tz=zone), **columns})


def text(frame):
    return frame.to_csv(index=False)


def test_a_gas_day_starts_at_its_local_hour_and_a_partial_one_is_empty(read):
    got = read(steps("2024-01-01", 60, demand=range(60), temperature=range(-30, 30)), day_start=6)
    assert got["time"] == ["2023-12-31", "2024-01-01", "2024-01-02", "2024-01-03"]
    assert got["demand"] == [None, sum(range(6, 30)), sum(range(30, 54)), None]
    assert got["temperature"][1] == -12.5


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(("start", "hours"), [("2023-03-25", 23), ("2023-10-28", 25)])
def test_a_day_with_a_clock_change_has_all_its_hours(read, zone, start, hours):
    frame = steps(start, 48 + hours, zone="Europe/Berlin", demand=1)
    frame["time"] = frame["time"].dt.tz_localize(None)
    assert read(frame, resample="day", timezone=zone)["demand"] == [24, hours, 24]


def test_power_is_averaged_and_energy_summed_unless_told_otherwise(read):
    frame = steps("2024-01-01", 48, load_mw=5)
    assert read(frame, resample="day")["demand"] == [5, 5]
    assert read(frame, resample="day", aggregate="sum")["demand"] == [120, 120]


def test_days_add_up_to_weeks_from_monday_and_to_months(read):
    frame = steps("2024-01-01", 63, "D", demand=1)
    assert read(frame, resample="week")["time"][:2] == ["2024-01-01", "2024-01-08"]
    assert read(frame, resample="week")["demand"] == [7] * 9
    assert read(frame, resample="month")["demand"] == [31, 29, None]
    with pytest.raises(EvoforecastError, match="does not add up to hours"):
        read(frame, resample="hour")


def test_hourly_weather_is_averaged_for_daily_demand_and_adds_future_rows(read, write):
    weather = write(text(steps("2024-01-01", 72, temp=[1] * 24 + [2] * 24 + [3] * 24, pressure=1000)), "weather.csv")
    got = read(steps("2024-01-01", 2, "D", demand=[10, 20]), weather=weather)
    assert (got["demand"], got["temperature"]) == ([10, 20, None], [1, 2, 3])
    assert list(got.columns) == ["demand", "temperature"]


def test_coarser_weather_is_interpolated_within_days_and_held_across_one(read, write):
    demand = steps("2024-01-01 23:00", 3, "30min", demand=1)
    hourly = write(text(steps("2024-01-01 23:00", 2, temperature=[0, 4])), "hourly.csv")
    daily = write(text(steps("2024-01-01", 2, "D", temperature=[0, 4])), "daily.csv")
    assert read(demand, weather=hourly)["temperature"][:3] == [0, 2, 4]
    assert read(demand, weather=daily)["temperature"][:3] == [0, 0, 4]


def test_weather_in_utc_meets_local_demand_only_with_a_zone(read, write):
    weather = write(text(steps("2024-01-01", 4, zone="UTC", temperature=[0, 1, 2, 3])), "weather.csv")
    demand = steps("2024-01-01 02:00", 3, demand=1)
    with pytest.raises(EvoforecastError, match="--timezone"):
        read(demand, weather=weather)
    assert read(demand, weather=weather, timezone="Europe/Paris")["temperature"] == [1, 2, 3]


def test_each_area_gets_its_own_weather(read, write):
    def by_area(**values):
        ((name, own),) = values.items()
        return pd.concat(steps("2024-01-01", 2, "D", area=area, **{name: value}) for area, value in own.items())

    weather = write(text(by_area(temperature={"N": 1, "S": 9})), "weather.csv")
    got = read(by_area(demand={"N": 5, "S": 6, "E": 7}), weather=weather)
    assert (got.of("N", "temperature"), got.of("S", "temperature")) == ([1, 1], [9, 9])
    assert "no weather" in got.table.unreadable["E"]


def test_weather_for_other_dates_is_refused(read, write):
    weather = write(text(steps("2020-01-01", 3, "D", temperature=1)), "weather.csv")
    with pytest.raises(EvoforecastError, match="runs from 2020-01-01 to 2020-01-03"):
        read(steps("2024-01-01", 2, "D", demand=1), weather=weather)


def test_a_series_that_changes_from_hours_to_quarter_hours_resamples_to_hours(read):
    frame = pd.concat([steps("2024-01-01", 240, demand=4), steps("2024-01-11", 960, "15min", demand=1)])
    assert "--resample hour" in read(frame).notes
    assert read(frame, resample="hour")["demand"] == [4] * 480


def test_a_stations_extra_reports_between_hours_are_left_out(read, write):
    reports = pd.concat([steps("2024-01-01", 12, temperature=1), steps("2024-01-01 03:17", 1, temperature=9)])
    assert read(steps("2024-01-01", 12, demand=1), weather=write(text(reports)))["temperature"] == [1] * 12
