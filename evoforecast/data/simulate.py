"""Simulated gas demand, for the demo, the tests and the scale benchmarks."""

import numpy as np
import pandas as pd

from evoforecast.arrays import Floats

COLD_SNAP = -4.0
"""On a day this much colder than the day before, simulated demand jumps: a rule for a search to find."""


def simulated_gas(days: int = 1826, seed: int = 0, cold_snap: float = 0.12) -> pd.DataFrame:
    """Daily `date, demand, temperature, wind`. `cold_snap` is the jump as a share of mean demand."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2019-01-01", periods=days)
    season = np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 18) / 365.25)
    temperature = np.round(random.uniform(9, 12) - 9 * season + _drifting(random, days, 0.7, 2.6), 1)
    wind = np.round(random.gamma(4, 1.1, days), 1)
    felt = pd.Series(temperature).ewm(alpha=0.6, adjust=False).mean().to_numpy()
    heating = np.logaddexp(0, (15 - felt) / 1.5) * 1.5
    demand = (180 + 42 * heating * (1 + 0.015 * (wind - 4))) * np.where(dates.day_of_week >= 5, 0.91, 1.0)
    demand += cold_snap * demand.mean() * (np.diff(temperature, prepend=temperature[0]) < COLD_SNAP)
    demand *= np.exp(_drifting(random, days, 0.99, 0.004) + random.normal(0, 0.015, days))
    demand *= random.uniform(0.5, 2)
    return pd.DataFrame({"date": dates, "demand": demand.round(2), "temperature": temperature, "wind": wind})


def simulated_fleet(areas: int, days: int = 1826, seed: int = 0) -> pd.DataFrame:
    frames = (simulated_gas(days, seed + n).assign(area=f"area {n + 1:03}") for n in range(areas))
    return pd.concat(frames, ignore_index=True)


def _drifting(random: np.random.Generator, size: int, keep: float, shock: float) -> Floats:
    values = random.normal(0, shock, size)
    for index in range(1, size):
        values[index] += keep * values[index - 1]
    return values
