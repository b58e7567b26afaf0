"""A short area borrows history from its sisters. The data is simulated."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast.data.simulate import simulated_fleet

pytestmark = pytest.mark.xdist_group("borrowing")

YOUNG, TEST = "area 001", 150


@pytest.fixture(scope="module")
def fleet():
    """The young area has four summer months to train on, and is tested on the autumn and winter after them."""
    frame = simulated_fleet(3, days=1200)
    end = frame["date"][frame["date"].dt.month == 1].max()
    young = (frame["area"] != YOUNG) | ((end - frame["date"]).dt.days < TEST + 120)
    return frame[young & (frame["date"] <= end)]


@pytest.fixture(scope="module")
def train(fleet, tmp_path_factory):
    def run(frame=fleet, **options):
        options |= {"area": "area", "space": "equation", "generations": 10, "test": TEST, "workers": 0}
        return evoforecast.run(frame, out=tmp_path_factory.mktemp("fleet") / "run", **options)

    return run


@pytest.fixture(scope="module")
def run(train):
    return train()


def rows_of(run):
    return run.backtest.query(f"area == '{YOUNG}'")


def test_a_summer_of_history_and_two_sisters_forecast_a_winter(train):
    """One seed's ratio is anywhere from 0.6 to 1."""

    def error(borrow):
        rows = pd.concat(rows_of(train(borrow=borrow, seed=seed)) for seed in range(3))
        return np.sqrt(((rows["forecast"] - rows["actual"]) ** 2).mean())

    assert error(borrow=True) < 0.9 * error(borrow=False)


def test_surrogate_rows_are_announced_and_never_shown(run, fleet):
    area = run.inspect()["areas"][0]
    assert (area["area"], area["rows"], len(rows_of(run))) == (YOUNG, TEST + 120, TEST)
    assert any(f"'{YOUNG}' also learns from surrogate history" in note for note in run.folder.manifest.notes)
    assert run.code().count("surrogate history") == 1


def test_no_sister_lends_its_test_period(run, train, fleet):
    late = (fleet["area"] != YOUNG) & (fleet["date"] >= rows_of(run)["time"].min())
    changed = train(fleet.assign(demand=fleet["demand"].mask(late, 1.1 * fleet["demand"])))
    assert rows_of(changed)["forecast"].tolist() == rows_of(run)["forecast"].tolist()
