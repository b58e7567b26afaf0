import pandas as pd
import pytest

from evoforecast import EvoforecastError
from evoforecast.formula.clock import Grid


def file_of(times, header="time", demand=None):
    values = demand or range(1, len(times) + 1)
    return f"{header};demand\n" + "".join(f"{time};{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "times",
    [
        ["31/01/2024", "01/02/2024"],
        ["1/31/24", "2/1/24"],
        ["31.01.2024", "01.02.2024"],
        ["2024/1/31", "2024/2/1"],
        ["20240131", "20240201"],
        ["31-jan-24", "01-FEB-24"],
        ["Wednesday, January 31, 2024", "Thursday, February 1st, 2024"],
        ["31 janvier 2024", "1 février 2024"],
        ["2024年1月31日", "2024年2月1日"],
        ["45322", "45323"],
        ["2024-01-31T06:00+01:00", "2024-02-01T06:00+01:00"],
        ["2024-01-31T00:00+11:00", "2024-02-01T00:00+11:00"],
        ["31.01.2024 06:00 - 01.02.2024 06:00", "01.02.2024 06:00 - 02.02.2024 06:00"],
    ],
)
def test_dates_are_read_as_people_write_them(read, times):
    assert read(file_of(times))["time"] == ["2024-01-31", "2024-02-01"]


@pytest.mark.parametrize(
    ("times", "months", "last"),
    [
        (["Dec 2023", "Jan 2024", "Mar 2024"], 1, "2024-03-01"),
        (["2023-12", "2024-01", "2024-02"], 1, "2024-02-01"),
        (["202312", "202401", "202402"], 1, "2024-02-01"),
        (["202312", "202313", "202401"], 1, "2024-01-01"),
        (["2023M12", "2024M01", "2024M02"], 1, "2024-02-01"),
        (["2023-12-31", "2024-01-31", "2024-02-29"], 1, "2024-02-01"),
        (["2023-Q4", "2024-Q1", "2024-Q2"], 3, "2024-04-01"),
        (["2021", "2022", "2023"], 12, "2023-01-01"),
    ],
)
def test_months_are_stamped_on_the_first(read, times, months, last):
    got = read(file_of(times, "period"))
    assert (got.layout.grid, got["time"][-1]) == (Grid(months=months), last)


@pytest.mark.parametrize(
    "text",
    [
        file_of(["1/31/2024 11:00 PM", "2/1/2024 12:00 AM"]),
        file_of(["202401312300", "202402010000"]),
        file_of(["31-01-2024 23.00", "01-02-2024 00.00"]),
        file_of(["2024-01-31 23:00-00:00", *(f"2024-02-01 0{hour}:00-0{hour + 1}:00" for hour in range(9))]),
        file_of(
            ["2024-01-31;2024-01-31 23:00", "2024-02-01;2024-02-01 00:00", "2024-02-01;2024-02-01 01:00"], "date;stamp"
        ),
        file_of(["2024013123", "2024020100"]),
        file_of(["2024-01-31 22:59:58", "2024-02-01 00:00:01"]),
        file_of(["2024-01-31 24:00", "2024-02-01 01:00"]),
        file_of(["2024-02-01 00:00", "2024-02-01 01:00"], "Interval End"),
        file_of(["31/01/2024;23:00", "01/02/2024;00:00", "01/02/2024;01:00"], "Date;Heure"),
        file_of(["31/01/2024;23:00 - 00:00", "01/02/2024;00:00 - 01:00", "01/02/2024;01:00 - 02:00"], "Date;Time"),
        file_of(["2024-01-31;24", "2024-02-01;1", "2024-02-01;2"], "Date;Hour"),
        file_of(["2024;1;31;23", "2024;2;1;0", "2024;2;1;1"], "Year;Month;Day;Hour"),
    ],
)
def test_hours_are_stamped_at_their_start(read, text):
    assert read(text)["time"][:2] == ["2024-01-31T23:00", "2024-02-01T00:00"]


def test_day_and_month_are_not_guessed(read):
    text = file_of(["01/02/2024", "02/02/2024", "03/02/2024"])
    with pytest.raises(EvoforecastError, match=r"line 2.*'01/02/2024'.*--day-first or --month-first"):
        read(text)
    assert read(text, day_first=True)["time"][-1] == "2024-02-03"
    assert read(text, day_first=False)["time"][-1] == "2024-03-01"


def test_even_spacing_settles_day_and_month_with_a_note(read):
    got = read(file_of(pd.date_range("2022-01-01", periods=24, freq="MS").strftime("%d/%m/%Y")))
    assert got.layout.grid == Grid(months=1)
    assert "--month-first" in got.notes


@pytest.mark.parametrize("at", [0, 1, 3])
@pytest.mark.parametrize("bad", ["2024-13-45", "2024-01-0x"])
def test_an_impossible_date_is_refused_with_its_line(read, at, bad):
    times = ["2024-01-01", "2024-01-02", "2024-01-03"]
    times.insert(at, bad)
    with pytest.raises(EvoforecastError, match=f"line {at + 2}, has '{bad}'"):
        read(file_of(times))


def test_the_step_is_found_despite_gaps(read):
    got = read(file_of([f"2024-01-01 {hour:02}:00" for hour in (0, 2, 4, 5, 9)]))
    assert got["demand"] == [1, None, 2, None, 3, 4, None, None, None, 5]


def test_a_mistyped_year_is_refused_with_its_line(read):
    times = [f"2024-01-01 00:{minute:02}" for minute in range(10)]
    times[4] = "2124-01-01 00:04"
    with pytest.raises(EvoforecastError, match=r"line 6, is at 2124-01-01T00:04.*Correct the year"):
        read(file_of(times))


def test_a_grid_past_the_limit_is_refused(read):
    with pytest.raises(EvoforecastError, match="limit is 2,000,000"):
        read(file_of([f"{year}-01-01 00:0{minute}" for year in (1924, 2024) for minute in range(5)]))


def test_a_time_between_steps_is_refused(read):
    with pytest.raises(EvoforecastError, match=r"line 12.*between time steps of one hour"):
        read(file_of([*(f"2024-01-01 {hour:02}:00" for hour in range(10)), "2024-01-01 04:17"]))


def test_of_several_date_columns_the_publication_time_is_passed_over_and_a_real_choice_is_asked_for(read):
    text = "{};gas day;demand\n2024-02-05;2024-01-01;1\n2024-02-06;2024-01-02;2\n"
    assert read(text.format("published"))["time"][0] == "2024-01-01"
    with pytest.raises(EvoforecastError, match="--time"):
        read(text.format("invoice day"))


def test_duplicates_are_merged_if_they_agree_and_otherwise_need_the_option(read):
    times = ["2024-01-01", "2024-01-02", "2024-01-02"]
    assert read(file_of(times, demand=[1, 2, 2]))["demand"] == [1, 2]
    with pytest.raises(EvoforecastError, match=r"2024-01-02 \(2 and 3 on lines 3 and 4\).*--duplicates"):
        read(file_of(times))
    merged = {how: read(file_of(times), duplicates=how)["demand"][1] for how in ("first", "last", "mean", "sum")}
    assert merged == {"first": 2, "last": 3, "mean": 2.5, "sum": 5}


AUTUMN = [f"2023-10-29 0{hour}:00" for hour in (0, 1, 2, 2, 3)]


def test_a_repeated_hour_is_two_hours_with_a_zone_in_either_row_order(read):
    got = read(file_of(AUTUMN), timezone="Europe/Berlin")
    assert (got["time"][0], got["demand"]) == ("2023-10-28T22:00Z", [1, 2, 3, 4, 5])
    assert read(file_of(AUTUMN[::-1]), timezone="Europe/Berlin")["demand"] == [5, 4, 3, 2, 1]


def test_a_repeated_hour_is_averaged_without_a_zone(read):
    got = read(file_of(AUTUMN))
    assert (got["demand"], got.layout.utc) == ([1, 2, 3.5, 5], False)
    assert "--timezone" in got.notes


def test_a_zero_hour_is_dropped_and_a_doubled_hour_shared(read):
    spring = file_of([f"2023-03-12 0{hour}:00" for hour in range(4)], demand=[10, 0, 11, 12])
    autumn = file_of([f"2023-11-05 0{hour}:00" for hour in range(4)], demand=[10, 22, 12, 13])
    assert read(spring, timezone="America/New_York")["demand"] == [10, 11, 12]
    assert read(autumn, timezone="America/New_York")["demand"] == [10, 11, 11, 12, 13]


@pytest.mark.parametrize(("day", "periods"), [("2023-10-29", 50), ("2023-03-26", 46)])
def test_settlement_periods_count_on_through_a_clock_change(read, day, periods):
    times = [f"{day};{period}" for period in range(1, periods + 1)]
    got = read(file_of(times, "SETTLEMENT_DATE;SETTLEMENT_PERIOD"), timezone="Europe/London")
    assert got["demand"] == list(range(1, periods + 1))
    assert got["time"][0] == {50: "2023-10-28T23:00Z", 46: "2023-03-26T00:00Z"}[periods]


def test_offsets_give_utc_and_a_calendar_that_fits_them(read):
    got = read(file_of(["2023-10-29T02:00+02:00", "2023-10-29T02:00+01:00", "2023-10-29T03:00+01:00"]))
    assert (got["time"][0], got["demand"], got.layout.timezone) == ("2023-10-29T00:00Z", [1, 2, 3], "Europe/Paris")


def test_times_may_be_written_on_another_clock_than_the_local_one(read):
    times = ["2024-07-01 00:00", "2024-07-01 01:00"]
    for got in (
        read(file_of(times), timezone="Europe/Oslo", written_in="utc"),
        read(file_of(times, "Time (UTC)"), timezone="Europe/Oslo"),
    ):
        assert (got["time"][0], got.layout.timezone) == ("2024-07-01T00:00Z", "Europe/Oslo")


def test_days_that_start_late_in_utc_need_a_zone(read):
    text = file_of(["2024-01-01T23:00Z", "2024-01-02T23:00Z"])
    with pytest.raises(EvoforecastError, match="--timezone"):
        read(text)
    assert read(text, timezone="Europe/Paris")["time"] == ["2024-01-02", "2024-01-03"]


def test_an_unknown_zone_gets_a_suggestion(read):
    with pytest.raises(EvoforecastError, match="Europe/Paris"):
        read(file_of(AUTUMN), timezone="Paris")
