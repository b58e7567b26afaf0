import tomllib
from itertools import product

import numpy as np
import pandas as pd
import pytest

from evoforecast import EvoforecastError, EvoforecastWarning
from evoforecast.api.planning import plan_appliances
from tests.support import ROOT

THESIS = [(7, 19, 1.5, 2), (9, 21, 4, 2), (6, 22, 3, 2), (16, 30, 4, 4)]
"""Table 6.1: the window's hours, the power and the duration."""


def hourly(values, name="price", start="2024-01-10", **options):
    return pd.DataFrame({"time": pd.date_range(start, periods=len(values), freq="h", **options), name: values})


def household(*changes):
    usual = {"power": 2, "duration": 2, "earliest": "08:00", "latest": "12:00"}
    return {"cost_weight": 1, "appliance": [usual | {"name": f"no. {n}"} | own for n, own in enumerate(changes, 1)]}


def enumerated(price, base, weight, cap):
    """The lowest objective over every schedule of the thesis's appliances, with the cap and without."""
    starts = np.array(list(product(*(range(opens, closes - hours + 1) for opens, closes, _, hours in THESIS))))
    opens, _, power, hours = np.array(THESIS).T
    running = (starts[..., None] <= np.arange(48)) & (np.arange(48) < (starts + hours)[..., None])
    draw = np.einsum("sah,a->sh", running, power)
    objective = weight * draw @ price + (1 - weight) * (starts - opens).sum(1)
    return objective[(draw + base).max(1) <= cap].min(), objective.min()


@pytest.mark.parametrize("seed", range(5))
def test_the_genetic_algorithm_reaches_the_optimum_found_by_enumeration(seed):
    random = np.random.default_rng(seed)
    price, base = random.uniform(0.5, 2, 48) - 3 * (np.arange(48) // 2 == 8), random.uniform(0, 1, 48)
    plan = plan_appliances(prices=hourly(price), load=hourly(base, "demand"), power_cap=5.8, generations=30, seed=seed)
    optimum, uncapped = enumerated(price, base, 0.7, 5.8)
    assert optimum > uncapped, "the cap must bind, or there is nothing to search for"
    assert 0.7 * plan.cost + 0.3 * plan.schedule["waiting"].sum() == pytest.approx(optimum)


def test_the_example_is_the_thesis_table():
    listed = tomllib.loads((ROOT / "examples" / "appliances.toml").read_text())["appliance"]
    read = [(int(a["earliest"][:2]), int(a["latest"][:2]), a["power"], a["duration"]) for a in listed]
    assert read == [(opens, closes % 24, power, hours) for opens, closes, power, hours in THESIS]


def test_the_weight_moves_the_plan_from_no_waiting_to_least_cost():
    prices = hourly(np.arange(48.0, 0, -1))
    assert plan_appliances(prices=prices, cost_weight=0, generations=1).saving == 0
    thrifty = plan_appliances(prices=prices, cost_weight=1, generations=1).schedule
    assert list(thrifty["end"].dt.strftime("%d %H")) == ["10 19", "10 21", "10 22", "11 06"]


def test_a_run_of_part_hours_is_costed_exactly():
    plan = plan_appliances(household({"duration": 1.5, "earliest": "08:15"}), prices=hourly([9] * 10 + [1, 2, 9]))
    assert (f"{plan.schedule['start'][0]:%H:%M}", plan.cost) == ("10:00", 2 * (1 + 0.5 * 2))


def test_an_overnight_window_follows_the_local_clock_through_its_change():
    car = household({"earliest": "22:00", "latest": "06:00"})
    prices = hourly(np.arange(48.0, 0, -1), start="2024-03-30", tz="UTC")
    (row,) = plan_appliances(car, prices=prices, timezone="Europe/Oslo").schedule.itertuples()
    assert (row.end.isoformat(), row.waiting) == ("2024-03-31T06:00:00+02:00", 5)


def test_one_day_of_prices_stands_in_for_the_next_morning_with_a_warning():
    car = household({"earliest": "22:00", "latest": "06:00"})
    with pytest.warns(EvoforecastWarning, match="ends at midnight"):
        plan = plan_appliances(car, prices=hourly([5, 5, 1, 1] + [5] * 20))
    assert plan.schedule["start"][0] == pd.Timestamp("2024-01-11T02:00")


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ([{"duration": 5}], {}, "'no. 1' runs for 5 h, and its window .* is only 4 h"),
        ([{}], {"power_cap": 1.5}, "'no. 1' takes the household to at least 2 kW.*power cap of 1.5"),
        ([{}] * 3, {"power_cap": 3}, "power cap of 3 kW. The closest draws 4 kW at"),
        ([{}], {"power_cap": 3, "load": hourly([4] * 24, "demand")}, "other load is 4 kW"),
        ([{}], {"day": "2024-02-01"}, "'price' in the DataFrame has no value for 2024-02-01T08:00"),
        ([{}], {"cost_weight": 7}, "cost_weight = 7"),
        ([{"earliest": "8pm"}], {}, "a time of day such as"),
        ([{"powr": 1}], {}, "Did you mean 'power'"),
        ([{"name": "a"}] * 2, {}, "2 appliances are called 'a'"),
    ],
)
def test_an_impossible_or_mistaken_plan_names_the_cause(changes, options, words):
    with pytest.raises(EvoforecastError, match=words):
        plan_appliances(household(*changes), prices=hourly([1] * 24), generations=3, **options)
