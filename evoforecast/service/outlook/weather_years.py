"""The weather that some rows might have: that of the same dates in each year on record, moved by a few days."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from evoforecast.arrays import Floats, Integers, Mask, Series
from evoforecast.errors import EvoforecastError
from evoforecast.formula.clock import Grid
from evoforecast.service.outlook.record import Record

FURTHEST_DAYS = 9
"""Moved dates put each cold spell on every day of the week. Further, and they would blur the seasons."""

MOST_ROWS = 1_500_000
"""Over all years and moves. Past it, dates are moved in longer strides."""


@dataclass(frozen=True)
class WeatherYears:
    rows: slice
    sources: Integers
    """By year, move and row: the row whose weather it takes."""
    own: Mask
    """Whether that is the year's own weather, and not another's in place of a gap."""
    lenders: Integers
    """Which year's it is."""

    @classmethod
    def of(cls, records: Sequence[Record], rows: slice, end: int) -> "WeatherYears":
        """The years before the row `end` that all the records share. A row's do not depend on the other rows."""
        wanted, clock = np.arange(rows.start, rows.stop), records[0].model.clock
        grid, weathered = clock.grid, [record for record in records if record.weather]
        if not weathered:
            return cls(rows, wanted[None, None], np.ones((1, 1, len(wanted)), bool), 0 * wanted[None, None])
        observed = np.all([record.observed[:end] for record in weathered], axis=0)
        year = 365.25 / max(grid.days, 1)
        count = max(1, math.ceil((end - int(observed.argmax())) / grid.per_day / year))
        moved = wanted + grid.per_day * _moves(grid, count * len(wanted))[:, None]
        # The record is a ring: a path that reaches its end goes on from the same date of its first year.
        fewest = np.floor((moved - end) / grid.per_day / year).astype(int) + 1
        backs = fewest + (np.arange(count)[:, None, None] - fewest) % count
        sources = moved - grid.per_day * np.round(backs * year).astype(int)
        own = (sources >= 0) & (sources < end) & observed[sources.clip(0, end - 1)]
        near = own.any(axis=(0, 1)) | ~weathered[0].due[rows]
        if not near.all():
            shared = " that all the areas share" * (len(weathered) > 1)
            raise EvoforecastError(
                f"Neither the run nor {weathered[0].where.rstrip(',')} has weather{shared} for the time of year of "
                f"{clock.label(records[0].readings.stamps[rows][~near][0])}. Add a whole year of weather or more; "
                "demand may be empty on those rows."
            )
        # The years that have a date take turns to fill the gaps of the others, so that each counts about the same.
        years, moves = np.ogrid[: len(own), : own.shape[1], :1][:2]
        turns = np.take_along_axis(np.argsort(~own, 0, kind="stable"), (years + moves) % own.sum(axis=0).clip(1), 0)
        lenders = np.where(own, years, turns)
        filled, found = np.take_along_axis(sources, lenders, 0), own.any(axis=0)
        for _ in range(len(found) - 1):
            filled, found = np.where(found, filled, np.roll(filled, 1, 1)), found | np.roll(found, 1, 0)
        return cls(rows, filled.clip(0, end - 1), own, lenders)

    def count(self, rows: Integers) -> int:
        """How many years have weather for some of the rows, counted from the first."""
        return round(float(self.own[:, self.own.shape[1] // 2, rows].sum(axis=0).mean()))

    def usual(self, record: Record) -> Iterator[Floats]:
        """Usual demand under each year and move in turn, just as the weather was."""
        for source in self.sources.reshape(-1, self.sources.shape[2]):
            yield record.usual_under({c.series: record.values[c.series][source] for c in record.weather}, self.rows)

    def usual_ahead(self, record: Record, warmer: float) -> Floats:
        """A row for each year and move, as a future: it follows on from the weather given, and is `warmer` in °C."""
        given, paths = record.observed[self.rows], {}
        for column in record.weather:
            values = record.values[column.series]
            path = values[self.sources]
            if column in record.temperatures:
                path = self._joined(record, values, self._widened(path))
            paths[column.series] = np.where(given, values[self.rows], path) + warmer * (column in record.temperatures)
        chosen: Iterator[Series] = (
            {name: own[at] for name, own in paths.items()} for at in np.ndindex(self.sources.shape[:2])
        )
        return np.array([record.usual_under(weather, self.rows) for weather in chosen])

    def _widened(self, path: Floats) -> Floats:
        """A new year strays further from the mean of a few years than they do themselves."""
        whole = self.own.mean(axis=1, keepdims=True) > 0.5
        count, years = whole.sum(axis=0).clip(1), path.mean(axis=1, keepdims=True)
        apart = whole * (years - (years * whole).sum(axis=0) / count)
        further = (np.sqrt((count + 1) / (count - 1).clip(1)) - 1) * apart
        return np.asarray(path + np.take_along_axis(further, self.lenders, 0))

    def _joined(self, record: Record, values: Floats, path: Floats) -> Floats:
        """Each path starts from the last temperature given, and forgets it as fast as the weather does."""
        grid, day = record.model.clock.grid, record.model.clock.grid.per_day
        first = int(record.observed[self.rows].argmin())
        join = self.rows.start + first
        if grid.days > 1 or join < day or not record.observed[join - day : join].all():
            return path
        back = np.arange(-day, 0)
        earlier = (self.sources[..., first, None] + back).clip(0)
        gap = np.where(record.observed[earlier], values[join + back] - values[earlier], 0).mean(axis=-1, keepdims=True)
        gap -= (path - values[self.sources])[..., first : first + day].mean(axis=-1, keepdims=True)
        days = (np.arange(path.shape[2]) - first).clip(0) / day + 0.5 + 0.5 / day
        return np.asarray(path + gap * _persistence(values[:join], record.observed[:join], day) ** days)


def _moves(grid: Grid, rows: int) -> Integers:
    """In days, or in steps if those are longer."""
    furthest = int(FURTHEST_DAYS / max(grid.days, 1))
    stride = 1 if rows * (2 * furthest + 1) <= MOST_ROWS or furthest < 3 else 3
    # Longer steps have few moves, or none. Each is then repeated, so that there are turns enough to share out.
    return np.arange(-furthest, furthest + 1, stride).repeat(FURTHEST_DAYS if grid.days > 1 else 1)


def _persistence(values: Floats, observed: Mask, day: int) -> float:
    """The correlation of one day's departure from the season with the next day's."""
    days = np.where(observed, values, np.nan)[len(values) % day :].reshape(-1, day).mean(axis=1)
    known, angle = ~np.isnan(days), 2 * np.pi * np.arange(len(days)) / 365.25
    waves = np.array([np.ones(len(days)), *(f(n * angle) for n in (1, 2) for f in (np.sin, np.cos))]).T
    left = np.nan_to_num(days - waves @ np.linalg.lstsq(waves[known], days[known])[0])
    return float(np.clip(left[1:] @ left[:-1] / (left @ left or 1.0), 0, 0.95))
