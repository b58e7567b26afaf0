"""Several weather stations as one temperature: the mean of those that explain demand best.

Stations are added one at a time, and may be added again, so weights are plain fractions and most are zero.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evoforecast.arrays import Floats
from evoforecast.data.inputs.builder import Builder
from evoforecast.formula import evaluate
from evoforecast.formula.expression import Ref
from evoforecast.formula.forecaster import Column, Layout
from evoforecast.formula.program import Program, names_in

PICKS = 8

FEWEST_ROWS = 60
"""Days, or longer steps. With fewer, stations cannot be told apart, and all count alike."""


def stations_among(columns: Sequence[Column]) -> list[Column]:
    """The columns of air temperature, if there are several and the user chose none."""
    found = [c for c in columns if c.role in ("temperature", "weather") and re.fullmatch(r"temperature(_\d+)?", c.name)]
    return found if len(found) > 1 and not any(column.chosen for column in found) else []


def own_series(column: Column, layout: Layout) -> str:
    """The column by itself, repaired. Where there are stations, `temperature` is their mean."""
    return "temperature_1" if column.name == "temperature" and stations_among(layout.columns) else column.series


def station_shares(program: Program, layout: Layout) -> dict[str, float]:
    """By header, the weight of each station that a model reads. Empty unless there were several to pick from."""
    defined, stations = {item.name: item.value for item in program}, stations_among(layout.columns)
    if "temperature" not in defined or not stations:
        return {}
    alone = {own_series(c, layout): row for c, row in zip(stations, np.eye(len(stations)), strict=True)}
    if set(names_in(defined["temperature"])) - alone.keys():
        return {}  # All but one were too sparse to use.
    shares = evaluate.column(defined["temperature"], alone).tolist()
    return {station.header: share for station, share in zip(stations, shares, strict=True) if share}


def station_counts(build: Builder, stations: Sequence[Ref], readings: Floats) -> list[int]:
    """How many times each station counts."""
    _, day = np.unique(build[Ref("day")], return_inverse=True)
    read = ~np.isnan(readings)
    counts = np.bincount(day, read)
    whole = counts >= 0.9 * build.grid.per_day
    if whole.sum() < FEWEST_ROWS:
        return [1] * len(stations)

    def daily(values: Floats) -> Floats:
        return np.asarray(np.bincount(day, np.where(read, values, 0))[whole] / counts[whole])

    def swings(table: Floats) -> Floats:
        """Less the level of the weeks around, which has more to do with the year than with the station."""
        level = pd.DataFrame(table).rolling(max(5, round(29 / max(build.grid.days, 1))), 1, center=True).mean()
        return np.asarray(table - level.to_numpy())

    weekdays = daily(build[Ref("weekday")]).round()[:, None] == np.arange(6)
    demand, calendar = swings(daily(readings)[:, None])[:, 0], swings(1.0 * weekdays)
    shown = np.array([build[station] for station in stations])
    knots = np.quantile(shown.mean(axis=0), [0.1, 0.3, 0.5, 0.7, 0.9])

    def error(temperature: Floats) -> float:
        degrees = np.array([daily(temperature), *(daily(np.maximum(temperature - knot, 0)) for knot in knots)]).T
        table = np.c_[calendar, swings(np.c_[degrees, np.r_[degrees[:1], degrees[:-1]]])]
        return float(np.abs(demand - table @ np.linalg.lstsq(table.T @ table, table.T @ demand)[0]).sum())

    picked, tried = np.zeros(len(stations), np.int64), []
    for size in range(1, PICKS + 1):
        errors = [error((picked @ shown + own) / size) for own in shown]
        picked = picked + (np.arange(len(stations)) == np.argmin(errors))
        tried.append((min(errors), picked))
    least = min(own for own, _ in tried)
    return list(next(picked for own, picked in tried if own <= 1.002 * least).tolist())
