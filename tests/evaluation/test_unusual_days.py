import numpy as np
import pytest

from evoforecast.evaluation.unusual_days import HEATING_BELOW, unusual_days

DAY = np.arange(3 * 365)
TESTED = DAY >= 730


def climate(coldest_day=15):
    return 13 - 12 * np.cos(2 * np.pi * (DAY - coldest_day) / 365.25)


def test_each_of_the_ten_kinds_finds_the_day_planted_for_it():
    temperature, wind, humidity = climate(), np.ones(len(DAY)), np.full(len(DAY), 60.0)
    frost, chilly_summer, mild_winter, gale, summer_gale, fog, dry = 750, 930, 1080, 800, 935, 810, 820
    temperature[[frost, chilly_summer, mild_winter]] += (-5, -9, 9)
    wind[[gale, summer_gale]], humidity[[fog, dry]] = 20, (99, 10)
    kinds = unusual_days(DAY, TESTED, temperature, wind, humidity)
    assert len(kinds) == 10
    assert kinds["Coldest"].sum() == 19
    assert kinds["Coldest"][frost]
    assert not kinds["Coldest"][chilly_summer]
    assert kinds["Colder than normal"][chilly_summer]
    assert kinds["Colder than yesterday"][chilly_summer]
    assert kinds["Warmer than normal"][mild_winter]
    assert kinds["Warmer than yesterday"][mild_winter]
    assert list(kinds["Windiest heating days"][[gale, summer_gale]]) == [True, False]
    assert kinds["Most humid heating days"][fog]
    assert kinds["Least humid heating days"][dry]
    assert not any(rows[~TESTED].any() for rows in kinds.values())


@pytest.mark.parametrize("coldest_day", [15, 197], ids=["north", "south"])
def test_first_cold_and_warm_days_follow_the_crossing_of_65_fahrenheit(coldest_day):
    temperature = climate(coldest_day)
    kinds, crossing = unusual_days(DAY, TESTED, temperature), np.diff((temperature < HEATING_BELOW) * 1, prepend=0)
    for name, direction in (("First cold days", 1), ("First warm days", -1)):
        (start,) = np.flatnonzero((crossing == direction) & TESTED)
        assert list(np.flatnonzero(kinds[name])) == list(range(start, start + 5))


def test_hourly_rows_are_judged_by_their_day():
    daily = unusual_days(DAY, TESTED, climate())
    hourly = unusual_days(DAY.repeat(24), TESTED.repeat(24), climate().repeat(24) + np.tile([-4, 4], 12 * len(DAY)))
    assert list(hourly["Coldest"]) == list(daily["Coldest"].repeat(24))


def test_kinds_that_the_data_cannot_tell_are_left_out():
    short = unusual_days(DAY[:100], DAY[:100] > 60, climate()[:100])
    assert list(short) == ["Coldest", "Colder than yesterday", "Warmer than yesterday"]
    assert not unusual_days(DAY, TESTED, np.full(len(DAY), np.nan))
