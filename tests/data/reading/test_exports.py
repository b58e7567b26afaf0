"""Files byte for byte as their publishers export them."""

import pytest

from tests.support import real_data

LDZ = "NTS Energy Offtaken, LDZ Offtake Total"


@pytest.mark.parametrize(
    ("name", "options", "first", "last", "demand", "unit"),
    [
        ("national_gas.csv", {"where": (f"Data Item={LDZ}",)}, "2020-01-19", "2024-12-31", 2570090663, ""),
        ("national_gas.csv", {"target": LDZ}, "2020-01-19", "2024-12-31", 2570090663, ""),
        ("netconnect.csv", {"target": "HGasSLPsyn"}, "2011-04-01", "2021-09-30", 257675256, "kWh"),
        ("grtgaz_2022.xls", {"target": "Total delivered quantity"}, "2022-01-01", "2022-12-31", 1246502378, "kWh"),
        ("eia_monthly.csv", {}, "2001-01-01", "2018-12-01", 2676998, "MMcf"),
        ("entsoe_2019.csv", {}, "2019-01-01T00:00", "2019-12-31T23:00", 7037, "MW"),
        ("smard_2025.csv", {"target": "Netzlast"}, "2025-01-01T00:00", "2025-05-31T23:45", 12103, "MWh"),
        ("aemo_2014_01.csv", {}, "2014-01-01T00:00", "2014-01-31T23:30", 4656.03, ""),
    ],
)
def test_an_export_needs_only_its_column_or_rows_named(read, name, options, first, last, demand, unit):
    got = read(real_data(f"exports/{name}"), **options)
    assert (got["time"][0], got["time"][-1], got["demand"][0]) == (first, last, demand)
    assert got.columns["demand"].unit == unit


def test_a_year_of_local_hours_has_no_gap_once_its_zone_is_given(read):
    demand = read(real_data("exports/entsoe_2019.csv"), timezone="Europe/Zurich")["demand"]
    assert (len(demand), demand.count(None)) == (8760, 0)


def test_zero_and_doubled_hours_are_gone_once_the_zone_is_given(read):
    got = read(real_data("hourly/power_new_england.csv"), timezone="America/New_York")
    year = got.of("ME")[:8600]
    assert 800 < min(year) < max(year) < 2100
    assert year[got["time"].index("2013-11-03T05:00Z")] == 1958 / 2


def test_a_weather_archive_joins_by_the_key_in_its_preamble(read):
    got = read("date,demand\n2003-08-11,1\n2003-08-12,2\n", weather=str(real_data("exports/met_eireann.csv")))
    assert (got["temperature"][:2], got["wind"][:2]) == ([15.75, 16.05], [4.6, 3.5])
