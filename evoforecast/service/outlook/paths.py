"""Many possible futures of demand, for areas that are drawn together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evoforecast.arrays import Floats, Integers, Mask
from evoforecast.formula.forecaster import Forecaster
from evoforecast.service.outlook.inputs import with_future_inputs
from evoforecast.service.outlook.level import level_ahead
from evoforecast.service.outlook.misses import Misses
from evoforecast.service.outlook.record import Given, Record, timeline
from evoforecast.service.outlook.shocks import shocks_for
from evoforecast.service.outlook.weather_years import WeatherYears

PATHS = 2000
MOST_CELLS = 8_000_000
"""Fewer paths are drawn where they would hold more numbers than this."""


@dataclass(frozen=True)
class Paths:
    area: str
    stamps: Integers
    """Of the past and the future."""
    past: Floats
    """The demand read on each row, or an estimate where that looks false."""
    false: Mask
    """The rows with such an estimate."""
    due: Mask
    """The rows that are forecast."""
    years: WeatherYears
    demand: Floats
    """By path, on the rows of `years`. Those of them that are past hold their reading."""
    weathered: bool

    @property
    def rows(self) -> Integers:
        """The columns of `demand` that are forecast."""
        return np.flatnonzero(self.due[self.years.rows])

    def plus(self, other: "Paths") -> "Paths":
        sums = replace(self, past=self.past + other.past, demand=self.demand + other.demand)
        return replace(
            sums, false=self.false | other.false, due=self.due | other.due, weathered=self.weathered or other.weathered
        )


def paths_of(model: Forecaster, group: Sequence[Given], until: int, warmer: float, source: str) -> Iterator[Paths]:
    """Each area's paths. The nth of every area has the same weather, and levels that stray together."""
    grid = model.clock.grid
    stamps = timeline(grid, group[0].last, min(given.first for given in group), until)
    records = [_record(model, given, stamps, source) for given in group]
    origins = [record.read.stop for record in records]
    rows = slice(min(origins), len(stamps))
    years = WeatherYears.of(records, rows, max(origins))
    misses = [Misses.of(record) for record in records]
    days, step = misses[0].days, max(grid.days, 1)
    ahead, weathers = int(days[-1] - days[rows.start]) + 1, years.sources[..., 0].size
    wanted = min(PATHS, max(200, MOST_CELLS // max(len(stamps) - rows.start, len(group) * ahead)))
    each = 2 * max(1, wanted // (2 * weathers))
    shocks = shocks_for([own.by_day for own in misses], each * weathers, ahead, step)
    draws = np.random.default_rng(1).random(shocks.shape[1:])
    for record, own, shock in zip(records, misses, shocks, strict=True):
        false, due = ~np.isnan(own.stand_ins), record.due & (np.arange(len(stamps)) >= record.read.stop)
        past = np.where(false, own.stand_ins, record.readings.values["demand"])
        # A day that is partly read is drawn like the days after it.
        first = int(days[min(record.read.stop, len(stamps) - 1)])
        level = level_ahead(own.by_day[:first], int(days[-1]) - first + 1, step)
        miss = level.paths(shock)[:, (days[rows] - first).clip(0)]
        if own.unsettled:
            miss += own.unsettled.paths(len(miss))
        if grid.per_day > 1:
            miss += own.within_days(rows, draws)
        usual = years.usual_ahead(record, warmer).repeat(each, axis=0)
        demand = (usual * np.exp(miss) if record.positive else usual + miss) * record.open_share[rows]
        demand = demand.clip(0) if own.never_negative else demand
        read = ~due[rows]
        stand_in = np.where(record.due[rows][read], demand[:, read], 0)
        demand[:, read] = np.where(np.isnan(past[rows][read]), stand_in, past[rows][read])
        past = np.where(record.due, past, 0)
        yield Paths(record.area.area, stamps, past, false, due, years, demand, bool(record.weather))


def _record(model: Forecaster, given: Given, stamps: Integers, source: str) -> Record:
    # An outlook from an earlier date must not see what the run was given of later ones.
    stored = given.stored.rows(0, int(np.searchsorted(given.stored.stamps, given.last, "right")))
    record = Record.of(model, given.area, replace(given, stored=stored).on(stamps), source)
    return replace(record, readings=with_future_inputs(record, int(given.fresh.stamps[-1])))
