import numpy as np
import pandas as pd
import pytest

from evoforecast import EvoforecastError, EvoforecastWarning, Run
from evoforecast.api.outlook import normalise, outlook
from evoforecast.service.outlook.level import level_ahead
from evoforecast.service.outlook.paths import paths_of
from evoforecast.service.outlook.record import Given
from evoforecast.store.folder import RunFolder
from tests.support import ROOT


def test_quantiles_hold_their_share_of_three_unseen_years(folder, history, heating):
    ahead = outlook(folder, history, until="2025-09", quantiles=[0.05, 0.5, 0.95])
    truth = heating[len(history) :].reset_index()
    assert list(ahead.columns) == ["time", "area", "forecast", "q0.05", "q0.5", "q0.95"]
    assert list(ahead["time"]) == list(truth["date"])
    assert (np.diff(ahead.iloc[:, 3:]) > 0).all()
    assert 0.85 < truth["demand"].between(ahead["q0.05"], ahead["q0.95"]).mean() < 0.97
    assert 0.4 < (truth["demand"] < ahead["q0.5"]).mean() < 0.6
    assert (ahead["forecast"] / truth["normal"] - 1).abs().mean() < 0.04


def test_the_run_supplies_the_history_but_nothing_after_the_data(folder, history):
    whole = outlook(folder, history, until="2023-01")
    pd.testing.assert_frame_equal(outlook(folder, history[-10:], until="2023-01"), whole)
    earlier = outlook(folder, history[history["date"] < "2020-01-01"], until="2020-01")
    assert earlier["time"][0] == pd.Timestamp("2020-01-01")
    assert (earlier["q0.9"] / earlier["q0.1"])[10:].min() > 1.2  # The stored weather of that month would narrow it.


def test_it_starts_from_the_last_weather_and_uses_any_that_is_given(folder, history):
    past = history[history["date"] < "2022-01-15"]
    plain = outlook(folder, past, until="2022-02-15")
    cold = pd.concat([past, pd.DataFrame({"date": [pd.Timestamp("2022-01-15")], "temperature": -5.0})])
    after = outlook(folder, cold, until="2022-02-15")
    assert after["forecast"][0] == pytest.approx(0.85 * 1100, rel=0.05)
    assert after["q0.9"][0] / after["q0.1"][0] < 1.1
    assert after["forecast"][2] > 1.05 * plain["forecast"][2]
    assert after["forecast"][30] == pytest.approx(plain["forecast"][30], rel=0.005)


def test_a_shift_moves_winter_by_the_heating_slope(folder, history):
    plain, colder = (outlook(folder, history, until="2023-01", shift=shift)["forecast"][-28:] for shift in (0, -2))
    assert (colder - plain).mean() == pytest.approx(2 * 40 * (5 + 2 * 0.85) / 7, rel=0.1)


@pytest.mark.parametrize("factor", [1.3, 1000])
def test_a_change_of_level_is_followed(folder, history, factor):
    changed = history.assign(demand=history["demand"] * np.where(history["date"] >= "2022-08-15", factor, 1))
    before, after = (outlook(folder, frame, until="2023-02")["forecast"][-28:].sum() for frame in (history, changed))
    assert after / before == pytest.approx(factor, rel=0.05)


def test_a_wandering_level_is_less_sure_further_ahead_and_its_errors_go_together():
    random = np.random.default_rng(0)
    misses = random.normal(0, 0.01, 1500).cumsum() + random.normal(0, 0.02, 1500)
    level = level_ahead(misses, 200, 1)
    paths = level.paths(random.normal(size=(2000, 200)))
    assert level.mean[0] == pytest.approx(misses[-3:].mean(), abs=0.03)
    assert 0.02 < paths[:, 0].std() < 0.04
    assert 0.1 < paths[:, -1].std() < 0.3
    assert np.corrcoef(paths[:, 150], paths[:, -1])[0, 1] > 0.7


def test_a_year_keeps_its_winter_whole_and_says_what_it_covers(folder, history, heating):
    with pytest.warns(EvoforecastWarning, match="6 weather years: too few for a peak at 1 in 20"):
        years = outlook(folder, history, until="2024-12", by="year")
    assert list(years["covers"]) == ["partly past", "whole", "cut short"]
    start = years["time"][1]
    assert start.month in (7, 8)
    assert years["so_far"][0] == pytest.approx(history["demand"][history["date"] >= start.replace(year=2022)].sum())
    assert years["forecast"].sum() == pytest.approx(outlook(folder, history, until="2024-12")["forecast"].sum())
    peaks = heating.groupby(np.arange(len(heating)) // 365.25)["demand"].max()
    assert years["peak_1_in_2"][1] == pytest.approx(peaks.median(), rel=0.05)
    assert years["peak_1_in_20"][1] > 1.03 * years["peak_1_in_2"][1]


def test_rows_of_weather_alone_add_weather_years(folder, history, recwarn):
    dates = pd.date_range("2002-10-01", "2016-09-30")
    older = pd.DataFrame({"date": dates, "temperature": np.resize(history["temperature"][:1461], len(dates)) - 5})
    longer = outlook(folder, pd.concat([older, history]), until="2023-09", by="year", year_start=10)
    assert not [warning for warning in recwarn if "weather year" in str(warning.message)]
    assert (list(longer["weather_years"]), list(longer["covers"])) == ([20], ["whole"])
    assert longer["peak_1_in_2"][0] > outlook(folder, history, until="2023-09", by="year")["peak_1_in_2"][0] + 100


def test_normalising_takes_out_the_weather_and_nothing_else(folder, history, heating):
    recent = history[-365:].reset_index(drop=True)
    recent.loc[200:, "demand"] *= 1.08
    recent.loc[50, "demand"] *= 30
    with pytest.warns(EvoforecastWarning, match="looks false for 2021-11-20"):
        restated = normalise(folder, recent)
    ratio = restated["normalised"] / heating["normal"][len(history) - 365 : len(history)].to_numpy()
    assert list(ratio.index[ratio.isna()]) == [50]
    assert ratio[:200].std() < 0.05
    assert (ratio[:200].mean(), ratio[200:].mean()) == pytest.approx((1, 1.08), abs=0.025)


@pytest.fixture(scope="module")
def lagging(history, train):
    """Demand answers to the last days' weather, and the record ends part of the way through a year."""
    felt = history["temperature"].ewm(alpha=0.3).mean()
    frame = history.assign(demand=300 + 40 * np.maximum(15 - felt, 0) + 0.01 * history["demand"])[-930:]
    return train(frame), frame


def test_a_day_is_normalised_alike_wherever_the_data_starts(lagging):
    folder, frame = lagging
    whole, few = (normalise(folder, own)["normalised"].to_numpy() for own in (frame, frame[-250:-247]))
    np.testing.assert_allclose(few, whole[-250:-247], rtol=1e-4)


def test_a_months_outlook_does_not_depend_on_how_far_past_it_is_asked(lagging):
    near, far = (outlook(*lagging, until=until, by="month")[:4] for until in ("2023-01", "2024-06"))
    assert list(near["weather_years"]) == list(far["weather_years"])
    np.testing.assert_allclose(near["forecast"], far["forecast"], rtol=0.002)


def test_a_year_that_fills_anothers_gap_does_not_count_twice(folder):
    """The record has two Januaries, and a third year with none."""
    model, readings = folder.model(), folder.table().areas["all"].rows(-800, None)
    until = int(pd.Timestamp("2023-09-30").timestamp())
    (paths,) = paths_of(model, [Given(model.areas[0], readings, readings)], until, 0.0, "the data")
    lent = pd.to_datetime(paths.stamps[paths.years.sources[..., 107].ravel()], unit="s")  # For 16 January.
    assert lent.year.value_counts(normalize=True).to_dict() == pytest.approx({2021: 0.5, 2022: 0.5}, abs=0.02)


@pytest.mark.parametrize("verb", ["outlook", "normalise", "score", "refit"])
def test_weather_in_another_unit_is_warned_of(folder, heating, verb, tmp_path):
    frame = heating[heating["date"] < "2023-01-01"].drop(columns="normal")
    options = {"outlook": {"until": "2023-02"}, "refit": {"out": tmp_path / "new"}}.get(verb, {})
    frame.loc[frame["date"] >= "2022-10-01", "temperature"] = frame["temperature"] * 1.8 + 32
    with pytest.warns(EvoforecastWarning, match="'temperature' outside the range seen in training.*unit"):
        getattr(Run(folder), verb)(frame, **options)


def test_a_model_that_has_not_seen_every_season_says_so(history, train):
    short = history[-120:].drop(columns="temperature")
    with pytest.warns(EvoforecastWarning, match="trained on only 120 days, so it has not seen every season"):
        outlook(train(short), short, until="2023-01")


def test_future_weather_counts_in_the_column_of_its_forecasts(history, train):
    past = history[history["date"] < "2022-01-15"].assign(guess=history["temperature"] + 2)
    frame = pd.concat([past, pd.DataFrame({"date": [pd.Timestamp("2022-01-15")], "guess": -3.0})])
    ahead = outlook(train(past, weather_forecast="guess"), frame, until="2022-01-16")
    assert ahead["forecast"][0] == pytest.approx(0.85 * 1100, rel=0.05)


def test_a_total_adds_up_and_is_as_wide_as_its_areas_go_together(train, with_total):
    random, dates = np.random.default_rng(0), pd.date_range("2020-01-01", periods=800)
    wander = random.normal(0, 0.004, len(dates)).cumsum()

    def area(name, level):
        demand = 100 * np.exp(level + random.normal(0, 0.01, len(dates)))
        return pd.DataFrame({"date": dates, "area": name, "demand": demand})

    together = pd.concat([area("a", wander), area("=b", wander)[:-3]])
    opposed = pd.concat([area("a", wander), area("=b", -wander)])
    shares = []
    for frame in (together, opposed):
        folder = with_total(train(frame, area="area"), "all")
        rows = outlook(folder, frame, until="2022-09").pivot(index="time", columns="area").dropna()
        np.testing.assert_allclose(rows["forecast", "all"], rows["forecast", "a"] + rows["forecast", "=b"])
        width = (rows["q0.9"] - rows["q0.1"]).iloc[-1]
        shares.append(width["all"] / (width["a"] + width["=b"]))
    assert shares[0] > 0.9
    assert shares[1] < 0.45
    with pytest.warns(EvoforecastWarning, match="The total 'all' is left out"):
        assert set(outlook(folder, together[together["area"] == "a"], until="2022-09")["area"]) == {"a"}
    for verb in (normalise, lambda *both: outlook(*both, until="2022-09", shift=1)):
        with pytest.raises(EvoforecastError, match="The model reads no"):
            verb(folder, together)


def test_a_total_is_left_out_if_an_area_has_no_model(history, train, with_total):
    frame = pd.concat([history[-400:].assign(area="a"), history[-3:].assign(area="new")])
    with pytest.warns(EvoforecastWarning, match="The total 'all' is left out"):
        rows = outlook(with_total(train(frame, area="area"), "all"), frame, until="2022-10")
    assert set(rows["area"]) == {"a"}


def test_closures_and_days_with_no_readings(history, train):
    frame = history[-1100:].assign(holiday=lambda own: own["date"].dt.strftime("%m-%d").isin(["11-11", "12-26"]) * 1)
    frame = frame.assign(demand=frame["demand"].where(frame["holiday"] == 0, 5))[frame["date"].dt.day_of_week < 5]
    folder = train(frame)
    with pytest.warns(EvoforecastWarning, match="Dates marked in most years count as holidays"):
        ahead = outlook(folder, frame, until="2022-12-30")
    assert ahead["time"].dt.day_of_week.max() == 4
    assert list(ahead["time"][ahead["q0.9"] < 50].astype(str)) == ["2022-11-11", "2022-12-26"]
    assert list(outlook(folder, frame, until="2022-12-30", by="month")["covers"]) == ["whole"] * 3


def test_weekly_areas_share_their_weather_years_in_a_total(history, train, with_total):
    weekly = history.resample("7D", on="date").mean().reset_index()
    frame = pd.concat([weekly.assign(area="a"), weekly[60:].assign(area="b", demand=weekly["demand"] * 2)])
    folder = with_total(train(frame, area="area"), "all")
    rows = outlook(folder, frame, until="2023-03", by="month").pivot(index="time", columns="area")
    np.testing.assert_allclose(rows["q0.9", "all"], 3 * rows["q0.9", "a"], rtol=0.03)
    restated = normalise(folder, frame).pivot(index="time", columns="area")["normalised"]
    np.testing.assert_allclose(restated["all"], restated["a"] + restated["b"])
    assert restated["all"].count() == len(weekly) - 60


def test_monthly_data(heating, train):
    months = heating.resample("MS", on="date").mean().reset_index()
    past = months[:-12].drop(columns="normal")
    ahead = outlook(train(past), past, until="2025-09")
    assert list(ahead["time"]) == list(months["date"][-12:])
    np.testing.assert_allclose(ahead["forecast"], months["normal"][-12:], rtol=0.1)


def test_hours_follow_the_local_clock_and_demand_that_stops_stays_at_zero_or_above(train):
    random, times = np.random.default_rng(0), pd.date_range("2021-09-01", "2022-09-30 21:00", freq="h", tz="UTC")
    local = times.tz_convert("Europe/Paris")
    temperature = 11 - 8 * np.cos(2 * np.pi * local.day_of_year / 365) + random.normal(0, 1, len(times))
    demand = (50 * (local.hour == 18) + 2 * (15 - temperature) + random.normal(0, 2, len(times))).to_numpy().clip(0)
    frame = pd.DataFrame({"time": times, "demand": demand, "temperature": temperature})
    folder = train(frame, country="FR", population=8, generations=3)
    with pytest.warns(EvoforecastWarning, match="1 weather year: too few"):
        ahead = outlook(folder, frame[-48:], until="2022-11-02", quantiles=[0.01, 0.99])
    ahead = ahead.set_index("time").tz_convert("Europe/Paris")
    assert (len(ahead), str(ahead.index[-1])) == (33 * 24 + 1, "2022-11-02 23:00:00+01:00")
    assert set(ahead["forecast"].groupby(ahead.index.date).idxmax().dt.hour) == {18}
    assert ahead["q0.01"].min() == 0
    months = outlook(folder, frame[-48:], until="2022-11-02", by="month")
    assert list(months["covers"]) == ["whole", "cut short"]
    assert 50 < months["peak_step_1_in_2"][0] < 70 < months["peak_1_in_2"][0]


def test_known_columns_come_from_the_data_or_from_a_rule(history, train):
    frame = history[-800:].reset_index(drop=True)
    frame["market"] = (frame["date"].dt.day_of_week.eq(2) & frame["date"].dt.month.isin([10, 11, 3, 4])) * 1
    frame["demand"] += 400 * frame["market"]
    folder = train(frame, known=["market"])
    with pytest.warns(EvoforecastWarning, match="no 'market' from 2022-10-01 on. Its last year is repeated"):
        ruled = outlook(folder, frame, until="2022-10")
    none = pd.DataFrame({"date": pd.date_range("2022-10-01", "2022-10-31"), "market": 0})
    added = ruled["forecast"] - outlook(folder, pd.concat([frame, none]), until="2022-10")["forecast"]
    assert list(ruled["time"][added > 200].dt.day) == [5, 12, 19, 26]


def test_a_usual_demand_that_overshoots_in_the_cold_does_not_inflate_the_peak(history, train, tiny):
    rough = train(history, space=tiny, generations=2)
    flatter = history.assign(demand=20 * history["demand"] ** 0.5)
    year = outlook(rough, flatter, until="2023-04", by="year")
    assert year["peak_1_in_2"][0] < 1.05 * flatter["demand"].max()


def test_a_run_with_a_component_uses_its_equation_without_it(history, heating, train, recwarn):
    theirs = history["demand"] * np.random.default_rng(0).normal(1, 0.003, len(history))
    ahead = outlook(train(history.assign(theirs=theirs)[-1100:], component="theirs"), history, until="2023-09")
    assert (ahead["forecast"] / heating["normal"][len(history) :][:365].to_numpy() - 1).abs().mean() < 0.05
    assert not [warning for warning in recwarn if "rough regression" in str(warning.message)]


def test_a_run_of_format_1():
    fixture = ROOT / "tests" / "fixtures" / "format-1"
    folder, data = RunFolder(fixture / "run"), fixture / "tomorrow.csv"
    with pytest.warns(EvoforecastWarning, match="a rough regression stands in"):
        ahead = outlook(folder, data, until="2020-12").set_index("time")["forecast"]
    assert ahead["2020-12"].mean() > 2 * ahead["2020-07"].mean() > 0
    restated = normalise(folder, data)
    assert restated["normalised"].std() < 0.8 * restated["demand"].std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": "spring"}, "Give a date, a month or a time"),
        ({"until": "2023-02-30"}, "Give a date, a month or a time"),
        ({"until": "2022-09-30"}, "ends on 2022-09-30. Give a later time"),
        ({"until": "2203"}, "at most 10 years"),
        ({"by": "yaer"}, "Did you mean 'year'"),
        ({"shift": float("nan")}, "Give the degrees"),
        ({"by": "year", "year_start": 13}, "from 1 to 12"),
        ({"year_start": 10}, "Add --by year"),
        ({"quantile": [0.5]}, "Did you mean 'quantiles'"),
    ],
)
def test_a_mistake_gets_its_fix(folder, history, options, message):
    with pytest.raises(EvoforecastError, match=message):
        Run(folder).outlook(history[-30:], **{"until": "2023"} | options)


def test_a_season_with_no_weather_on_record_is_refused(folder, history):
    with pytest.raises(EvoforecastError, match=r"weather for the time of year of 2017-04-.*Add a whole year"):
        outlook(folder, history[:180], until="2017-08")


def stepped(history, factor, first, last=0):
    """With demand changed from `first` days before the end, up to `last` days before it."""
    back = np.arange(len(history), 0, -1)
    return history.assign(demand=history["demand"] * np.where((back <= first) & (back > last), factor, 1))


@pytest.mark.parametrize(("factor", "days"), [(1.3, 3), (1.3, 10), (0.6, 5)])
def test_a_change_that_is_days_old_counts_by_its_age_and_both_levels_are_in_the_range(folder, history, factor, days):
    with pytest.warns(
        EvoforecastWarning, match=f"changed level on 2022-09-{31 - days}.*{100 * days / 14:.0f} % of its"
    ):
        after = outlook(folder, stepped(history, factor, days), until="2023-02", quantiles=[0.05, 0.95])[-28:]
    old = outlook(folder, history, until="2023-02")["forecast"][-28:].sum()
    assert after["forecast"].sum() / old == pytest.approx(1 + (factor - 1) * days / 14, rel=0.05)
    assert after["q0.05"].sum() < old * min(factor, 1) < old * max(factor, 1) < after["q0.95"].sum()


@pytest.mark.parametrize(("first", "last"), [(25, 5), (22, 8), (30, 12), (20, 4), (40, 5)])
def test_a_shutdown_that_has_just_ended_is_no_change_of_level(folder, history, first, last):
    before, after = (outlook(folder, own, until="2023-02") for own in (history, stepped(history, 0.7, first, last)))
    assert after["forecast"][-28:].sum() / before["forecast"][-28:].sum() == pytest.approx(1, abs=0.07)


def test_a_doubted_last_reading_is_named_and_not_followed(folder, history):
    with pytest.warns(EvoforecastWarning, match="looks false for 2022-09-30.*not acted on"):
        after = outlook(folder, stepped(history, 2, 1), until="2022-10")
    assert after["forecast"].sum() == pytest.approx(outlook(folder, history, until="2022-10")["forecast"].sum(), 0.02)


def test_so_far_has_an_estimate_in_place_of_a_false_reading(folder, history):
    with pytest.warns(EvoforecastWarning, match="looks false for 2022-09-21. In `so_far` an estimate"):
        years = outlook(folder, stepped(history, 30, 10, 9), until="2022-12", by="year", year_start=9)
    assert years["so_far"][0] == pytest.approx(history["demand"][-30:].sum(), rel=0.005)


def test_the_warning_of_few_weather_years_has_the_counts_of_the_rows(folder, history):
    with pytest.warns(EvoforecastWarning, match="rests on 2 to 3 weather years"):
        months = outlook(folder, history[history["date"] < "2019-04-01"], until="2020-03", by="month")
    assert set(months["weather_years"]) == {2, 3}
