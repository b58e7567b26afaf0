"""Simulated series of each frequency, and a search without the coordinator, for the learned families' tests."""

import numpy as np
import pandas as pd

from evoforecast.search.budget import Budget


def searched(family, population=200, generations=1):
    search = family.search(Budget(population=population, generations=generations))
    while not search.finished:
        trials = search.ask()
        search.tell(trials, [family.score(trial) for trial in trials])
    return search


def seasonal(rows, frequency, period, growth=0.0, noise=1.0):
    """Simulated demand around 100, with a wave of the given period and `growth` a step."""
    steps = np.arange(rows)
    demand = 100 + growth * steps + 15 * np.cos(2 * np.pi * steps / period)
    demand += np.random.default_rng(0).normal(0, noise, rows)
    return pd.DataFrame({"date": pd.date_range("2001-01-01", periods=rows, freq=frequency), "demand": demand})


def with_temperature(rows, response, noise=2.0):
    """Simulated days on which demand is `response(temperature, wind)`, plus noise."""
    random, dates = np.random.default_rng(0), pd.date_range("2019-01-01", periods=rows)
    temperature = (11 - 9 * np.cos(2 * np.pi * np.arange(rows) / 365.25) + random.normal(0, 3, rows)).round(1)
    wind = random.uniform(0, 10, rows).round(1)
    demand = response(temperature, wind) + random.normal(0, noise, rows)
    return pd.DataFrame({"date": dates, "demand": demand, "temperature": temperature, "wind": wind})
