"""The ten kinds of day that gas forecasters watch, after Gramz (2014), table 4.2."""

import math

import numpy as np

from evoforecast.arrays import Floats, Integers, Mask

HEATING_BELOW = (65 - 32) / 1.8
SHARE = 0.05
FIRST_FEW = 5
YEAR = 365.25

SEASON_ENDS = 45
"""Days from the peak of summer or winter to its end. Peaks come from the data, so either hemisphere works."""


def unusual_days(
    day: Integers, tested: Mask, temperature: Floats, wind: Floats | None = None, humidity: Floats | None = None
) -> dict[str, Mask]:
    """For each kind of day, the tested rows that fall on one. `day` numbers each row's local day, in order.

    Give the whole history, in °C: normal temperatures come from it. A kind that the data cannot tell is left out.
    """
    index = day - day[0]

    def daily(values: Floats) -> Floats:
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(index, np.where(known, values, 0)) / np.bincount(index, known)

    mean, in_test = daily(temperature), np.bincount(index, tested) > 0
    heating, change, normal = in_test & (mean < HEATING_BELOW), np.diff(mean, prepend=np.nan), _normal(mean)
    kinds = {"Coldest": _highest(-mean, in_test)}
    if normal is not None:
        kinds["Colder than normal"] = _highest(normal - mean, in_test)
        kinds["Warmer than normal"] = _highest(mean - normal, heating)
    if wind is not None:
        kinds["Windiest heating days"] = _highest(daily(wind), heating)
    kinds["Colder than yesterday"] = _highest(-change, in_test)
    kinds["Warmer than yesterday"] = _highest(change, in_test)
    if normal is not None:
        first_year = normal[:365]
        kinds["First cold days"] = _first_after(int(first_year.argmax()), mean < HEATING_BELOW)
        kinds["First warm days"] = _first_after(int(first_year.argmin()), mean > HEATING_BELOW)
    if humidity is not None:
        kinds["Most humid heating days"] = _highest(daily(humidity), heating)
        kinds["Least humid heating days"] = _highest(-daily(humidity), heating)
    return {name: rows for name, days in kinds.items() if (rows := days[index] & tested).any()}


def _highest(values: Floats, among: Mask) -> Mask:
    candidates = np.flatnonzero(among & np.isfinite(values))
    chosen = np.zeros(len(values), dtype=bool)
    chosen[candidates[np.argsort(-values[candidates], kind="stable")[: math.ceil(SHARE * len(candidates))]]] = True
    return chosen


def _normal(temperature: Floats) -> Floats | None:
    """Two annual harmonics. Much less than a year of readings does not show what is normal."""
    known = np.isfinite(temperature)
    if known.sum() < 330 or len(temperature) < 365:
        return None
    angle = 2 * np.pi * np.arange(len(temperature)) / YEAR
    waves = np.c_[np.ones(len(angle)), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
    return waves @ np.linalg.lstsq(waves[known], temperature[known])[0]


def _first_after(peak: int, qualifies: Mask) -> Mask:
    chosen = np.zeros(len(qualifies), dtype=bool)
    for start in np.arange((peak + SEASON_ENDS) % YEAR, len(qualifies), YEAR).astype(int):
        chosen[start + np.flatnonzero(qualifies[start : start + int(YEAR / 2)])[:FIRST_FEW]] = True
    return chosen
