import pytest

from evoforecast import EvoforecastError


def file_of(**columns):
    rows = zip(*columns.values(), strict=True)
    lines = (",".join([f"2024-01-{day:02}", *map(str, row)]) for day, row in enumerate(rows, 1))
    return "\n".join([",".join(["date", *columns]), *lines])


def headed(*headers):
    return file_of(**dict.fromkeys(headers, (1, 2)))


@pytest.mark.parametrize(
    ("header", "name", "role"),
    [
        ("Température moyenne (°C)", "temperature", "temperature"),
        ("Lufttemperatur", "temperature", "temperature"),
        ("DryBulb", "temperature", "temperature"),
        ("Min Temp", "temperature_min", "weather"),
        ("dew point temperature", "dew_point", "weather"),
        ("Windgeschwindigkeit", "wind", "weather"),
        ("relative_humidity_2m", "humidity", "weather"),
        ("Feiertag", "holiday", "holiday"),
        ("wind_production", "wind_production", "late"),
        ("wind direction", "wind_direction", "late"),
        ("soil temperature", "soil_temperature", "late"),
        ("attempts", "attempts", "late"),
        ("class", "class_2", "late"),
    ],
)
def test_a_header_gives_a_column_its_name_and_role(read, header, name, role):
    column = read(headed("demand", header)).layout.columns[1]
    assert (column.header, column.name, column.role) == (header, name, role)


def test_forecasts_are_not_taken_for_observations(read):
    got = read(headed("load_forecast", "temperature_forecast", "Load (MW)", "temp"))
    assert [(c.header, c.role, c.unit) for c in got.layout.columns] == [
        ("Load (MW)", "demand", "MW"),
        ("temp", "temperature", "°C"),
        ("load_forecast", "late", ""),
        ("temperature_forecast", "late", "°C"),
    ]


def test_options_give_roles_and_one_column_takes_one(read):
    text = headed("demand", "temperature", "Tariff", "theirs", "tf")
    got = read(text, known=("tariff", "temperature"), component=("theirs",), weather_forecast="tf")
    assert [column.role for column in got.layout.columns] == ["demand", "temperature", "known", "component", "archive"]
    with pytest.raises(EvoforecastError, match="already the demand"):
        read(text, target="demand", known=("demand",))
    with pytest.raises(EvoforecastError, match="Did you mean 'Tariff'"):
        read(text, known=("tarif",))


@pytest.mark.parametrize("headers", ["north,south", "load,consumption", "demand,demand", "load_forecast,temperature"])
def test_an_unclear_demand_column_is_asked_for(read, headers):
    with pytest.raises(EvoforecastError, match="--target"):
        read(f"date,{headers}\n2024-01-01,1,2\n2024-01-02,3,4\n")


def test_temperature_is_derived_from_the_extremes(read):
    got = read(file_of(demand=[1, 2], tmin=[0, 2], tmax=[5, 6]))
    assert (got["temperature"], got.columns["temperature"].role) == ([2.5, 4], "temperature")


def test_fahrenheit_is_marked_and_left_unconverted(read):
    warm = read(file_of(demand=[1, 2, 3], temperature=[60, 70, 80], dew_point=[30, 31, 32]))
    assert (warm["temperature"], warm.columns["temperature"].unit) == ([60, 70, 80], "°F")
    assert warm.columns["dew_point"].unit == "°F"
    assert read(headed("demand", "temp_f")).columns["temperature"].unit == "°F"
    assert read(headed("demand", "temp"), temperature_unit="f").columns["temperature"].unit == "°F"


def test_kelvin_is_converted_and_tenths_need_the_files_key(read):
    assert read(file_of(demand=[1, 2], t2m=[273.15, 283.15]))["temperature"] == [0, 10]
    assert read("# TG : mean (in 0.1 degrees)\n" + file_of(demand=[1, 2], TG=[35, -12]))["temperature"] == [3.5, -1.2]
    with pytest.raises(EvoforecastError, match="tenths"):
        read(file_of(demand=[1, 2, 3], temperature=[12, 180, 210]))


@pytest.mark.parametrize("cells", [[1, 0, 0], ["TRUE", "false", "false"], ["New Year", "", "None"], ["x", "", ""]])
def test_holidays_may_be_flags_or_names(read, cells):
    assert read(file_of(demand=[1, 2, 3], holiday=cells))["holiday"] == [1, 0, 0]


def test_future_rows_are_kept(read):
    assert read(file_of(demand=[1, 2, ""], temperature=[3, 4, 5]))["demand"] == [1, 2, None]


LONG = "date,Zone,demand\n" + "".join(
    f"2024-01-0{d},{z},{d * n}\n" for d in (1, 2, 3) for n, z in ((1, "N"), (10, "S"))
)


def test_a_long_file_is_split_or_filtered_and_the_column_to_use_is_suggested(read):
    with pytest.raises(EvoforecastError, match=r"--area 'Zone'.*--where 'Zone=N'"):
        read(LONG)
    assert read(LONG, area="zone").of("S") == [10, 20, 30]
    assert read(LONG, where=("zone=s",)).of("all") == [10, 20, 30]
    with pytest.raises(EvoforecastError, match="no row with 'E'"):
        read(LONG, where=("zone=E",))


def test_one_unreadable_area_leaves_the_rest(read):
    got = read(LONG.replace(",20", ",broken"), area="Zone")
    assert (list(got.table.areas), got.of("N")) == (["N"], [1, 2, 3])
    assert "line 5" in got.table.unreadable["S"]


def test_an_area_typed_in_another_case_is_the_same_area(read):
    assert read(LONG.replace("02,S", "02,s"), area="Zone").of("S") == [10, 20, 30]


def test_a_wide_file_has_an_area_in_each_named_column(read):
    got = read(file_of(north=[1, 2], south=[3, 4], temperature=[5, 6]), wide=("*",))
    assert (got.of("north"), got.of("south"), got.of("south", "temperature")) == ([1, 2], [3, 4], [5, 6])


def test_a_column_per_hour_is_read_as_hours(read):
    lines = [["date", *(f"H{n}" for n in range(1, 25)), "Total"]]
    lines += [[f"2024-01-0{day + 1}", *map(str, range(24 * day, 24 * day + 24)), "999"] for day in (0, 1)]
    got = read("\n".join(map(",".join, lines)))
    assert (got["time"][0], got["demand"], list(got.columns)) == ("2024-01-01T00:00", list(range(48)), ["demand"])


def test_a_column_per_month_is_read_as_months(read):
    got = read("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2022" + ",1" * 12 + "\n2023" + ",2" * 12)
    assert (got["time"][-1], got["demand"]) == ("2023-12-01", [1] * 12 + [2] * 12)


def test_time_may_run_across_the_page(read):
    dates = ",".join(f"2023-{month:02}" for month in range(1, 10))
    got = read(f"geo,{dates}\nBE{',1' * 9}\nFR{',2' * 9}\n", wide=("*",))
    assert (got.of("FR"), got["time"][-1]) == ([2] * 9, "2023-09-01")


def test_names_and_values_are_read_as_columns(read):
    rows = "".join(f"2024-01-0{d},load,{d}00\n2024-01-0{d},temperature,{d}\n" for d in (1, 2))
    got = read("date,variable,value\n" + rows)
    assert (got["demand"], got["temperature"]) == ([100, 200], [1, 2])


def test_a_minus_sign_may_come_last(read):
    found = read("date;demand\n2024-01-01;1.200,5-\n2024-01-02;3-\n2024-01-03;-\n2024-01-04;4,5\n")
    assert found["demand"] == [-1200.5, -3, None, 4.5]


@pytest.mark.parametrize("cell", ["(0.3)", "-3-"])
def test_a_number_whose_sign_is_in_doubt_is_refused(read, cell):
    """Accountants put a negative number in brackets, and statisticians an unreliable one."""
    with pytest.raises(EvoforecastError, match="which is not a number"):
        read(f"date,demand\n2024-01-01,1.5\n2024-01-02,{cell}\n2024-01-03,2.5\n2024-01-04,3.5\n")
