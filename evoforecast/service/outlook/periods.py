"""Paths gathered into months or years: each one's total and its peak."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from evoforecast.arrays import Floats, Integers, Mask
from evoforecast.data.table import Table
from evoforecast.errors import listed, warn
from evoforecast.formula.clock import DAY, Clock
from evoforecast.formula.forecaster import ONLY_AREA
from evoforecast.service.outlook.misses import days_of
from evoforecast.service.outlook.paths import Paths

MONTHS = {"month": 1, "year": 12}

ODDS = (2, 20)
"""A peak at 1 in n is passed in one period in n."""


@dataclass(frozen=True)
class Periods:
    clock: Clock
    months: int
    first_month: int
    """The month in which a year starts, January = 1."""

    @property
    def columns(self) -> list[str]:
        """Those after the quantiles."""
        kinds = ("peak", "peak_step") if self.clock.grid.per_day > 1 else ("peak",)
        peaks = (f"{kind}_1_in_{odds}" for kind in kinds for odds in ODDS)
        return [*peaks, "last", "covers", "so_far", "weather_years"]

    def rows(self, paths: Paths, quantiles: Sequence[float], unread: tuple[int, ...]) -> Iterator[tuple[object, ...]]:
        """`unread` are the days of the week that have no demand."""
        clock, stamps, offset = self.clock, paths.stamps, paths.years.rows.start
        periods, days = self._numbers(stamps), days_of(clock, stamps)
        beyond = clock.grid.after(stamps[-1], np.arange(1, 8 * clock.grid.per_day))
        goes_on = self._numbers(beyond[~clock.falls_on(beyond, unread)])[0]
        for period in np.unique(periods[paths.due]):
            rows = np.flatnonzero(paths.due & (periods == period))
            read = np.flatnonzero((periods == period)[: rows[0]] & ~clock.falls_on(stamps[: rows[0]], unread))
            before = paths.past[read]
            demand = paths.demand[:, rows - offset]
            by_day = np.add.reduceat(demand, np.flatnonzero(np.diff(days[rows], prepend=-1)), axis=1)
            peaks = [by_day.max(axis=1), *([demand.max(axis=1)] if clock.grid.per_day > 1 else [])]
            lacks = ["partly past"] * bool(len(before)) + ["cut short"] * bool(period == goes_on)
            first, last = clock.labels(stamps[rows[[0, -1]]])
            # A sum with readings missing from it would pass for a low one.
            started = period == self._numbers(clock.grid.after(stamps[0], np.array([-1])))[0]
            so_far = np.nan if started else float(before.sum())
            if not np.isnan(so_far) and len(false := read[paths.false[read]]):
                which = f" in {paths.area!r}" * (paths.area != ONLY_AREA)
                times = listed(clock.labels(stamps[false]))
                warn(f"Demand{which} looks false for {times}. In `so_far` an estimate stands in.")
            yield (
                *(first, paths.area, float(by_day.sum(axis=1).mean())),
                *np.quantile(by_day.sum(axis=1), quantiles).tolist(),
                *(float(np.quantile(peak, 1 - 1 / odds)) for peak in peaks for odds in ODDS),
                *(last, " and ".join(lacks) or "whole", so_far),
                paths.years.count(rows - offset) if paths.weathered else 0,
            )

    def _numbers(self, stamps: Integers) -> Integers:
        return (_months(self.clock, stamps) - self.first_month + 1) // self.months


def quiet_month(table: Table, clock: Clock) -> int:
    """The month in which to start a year, January = 1: the one that begins with least demand, but not in winter."""
    demand, warmth = np.zeros(12), np.zeros(12)
    for readings in table.areas.values():
        months = _months(clock, readings.stamps) % 12
        demand += _monthly(months, readings.values["demand"])
        for column in table.layout.having("temperature")[:1]:
            low, high = column.possible
            own = readings.values[column.name]
            warmth += _monthly(months, np.where((own >= low) & (own <= high), own, np.nan))
    winter: Mask = np.isin(np.arange(1, 13), (5, 6, 7, 8, 9) if warmth[6] < warmth[0] else (11, 12, 1, 2, 3))
    return int(np.where(winter, np.inf, demand + np.roll(demand, 1)).argmin()) + 1


def _months(clock: Clock, stamps: Integers) -> Integers:
    """Since 1970. A week belongs to the month of its middle."""
    middle = clock.grid.seconds // 2 if clock.grid.seconds > DAY else 0
    return (clock.local(stamps) + middle).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _monthly(months: Integers, values: Floats) -> Floats:
    """The median in each month of the year; in one with no values, that of them all."""
    known = ~np.isnan(values)
    if not known.any():
        return np.zeros(12)
    chosen = (values[known & (months == month)] for month in range(12))
    return np.array([np.median(own if len(own) else values[known]) for own in chosen])
