"""All that is known of an area: the run's stored data under the fresh data, on one timeline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evoforecast.arrays import Floats, Integers, Mask, Series
from evoforecast.data.inputs.closures import OPEN_SHARE
from evoforecast.data.inputs.screen import always_positive
from evoforecast.data.inputs.usual import USUAL, running_median
from evoforecast.data.table import Readings, Table
from evoforecast.errors import EvoforecastError, listed, warn
from evoforecast.formula.clock import DAY, Grid
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.forecaster import AreaModel, Column, Forecaster
from evoforecast.formula.program import Program, ages, needed, sources
from evoforecast.service.window import lacking
from evoforecast.store.sheets import as_text

WARM_UP_DAYS = 150
"""The slowest smoothing keeps 97 % a day, and so 1 % over this long."""

BINS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88, 0.94, 0.97, 0.99)
"""Shares of the readings, finer towards the peak."""


def warm_up(grid: Grid) -> int:
    return max(3, round(WARM_UP_DAYS / grid.days))


def no_weather(model: Forecaster, result: str) -> str:
    given = model.layout.having("temperature")
    fix = "Its search found none of use: try a longer history." if given else "Train it with a temperature."
    return f"The model reads no weather, so {result}. {fix}"


def is_temperature(column: Column) -> bool:
    in_degrees = column.unit in ("°C", "°F") or column.name.startswith("temperature")
    return column.role == "temperature" or (column.role == "weather" and in_degrees)


def is_rough(area: AreaModel) -> bool:
    """Whether usual demand is a regression, for want of an equation."""
    return any(item.name == "usual_profile" for item in area.program)


def screen_of(area: AreaModel) -> Program:
    """The usual demand, and the judging of readings against it."""
    return needed(area.program, [USUAL.name, OPEN_SHARE.name, "demand", "false_reading"])


def columns_read(model: Forecaster, areas: Sequence[AreaModel]) -> list[Column]:
    read = {name for area in areas for name in sources(screen_of(area))}
    return [column for column in model.layout.columns if column.reading in read]


@dataclass(frozen=True)
class Given:
    """An area's model and its data."""

    area: AreaModel
    fresh: Readings
    stored: Readings

    @property
    def last(self) -> int:
        """The stamp of the last fresh reading of demand."""
        return int(self.fresh.with_demand().stamps[-1])

    @property
    def first(self) -> int:
        return int(np.r_[self.fresh.stamps[:1], self.stored.stamps[:1]].min())

    def on(self, stamps: Integers) -> Readings:
        values = {name: np.full(len(stamps), np.nan) for name in self.stored.values}
        for readings in (self.stored, self.fresh):
            _, here, there = np.intersect1d(stamps, readings.stamps, assume_unique=True, return_indices=True)
            for name, own in readings.values.items():
                values[name][here] = np.where(np.isnan(own[there]), values[name][here], own[there])
        return Readings(stamps, values)


def given_areas(
    model: Forecaster, table: Table, stored: Table, source: str, total: str | None
) -> Iterator[Given | EvoforecastError]:
    """Each area, or what is wrong with it. One that failed in training matters only to a total."""
    known = {name for area in model.areas for name in (area.area, as_text(area.area))}
    if strangers := [repr(name) for name in table.areas if name not in known and name != total]:
        warn(f"The run has no model for {listed(strangers)}, so those rows of {source} are left out.")
    failed = [repr(name) for name in (*stored.areas, *stored.unreadable) if name not in known and name != total]
    if failed and total is not None:
        yield EvoforecastError(f"Training failed for {listed(failed)}. Mend that data and train again.")
    for area in model.areas:
        fresh = table.areas.get(area.area) or table.areas.get(as_text(area.area))
        if fresh and len(fresh.with_demand()):
            yield Given(area, fresh, stored.areas[area.area])
        else:
            which = f" for the area {area.area!r}" * (len(model.areas) > 1)
            yield EvoforecastError(table.unreadable.get(area.area) or f"{source} has no demand{which}. Add some.")


def timeline(grid: Grid, through: int, first: int, last: int) -> Integers:
    """The stamps from `first` to `last` of the grid that passes through `through`."""
    back, on = (int(abs(end - through) / (grid.days * DAY)) + 2 for end in (first, last))
    stamps = grid.after(through, np.arange(-back, on))
    return stamps[(stamps >= first) & (stamps <= last)]


@dataclass(frozen=True)
class Record:
    model: Forecaster
    area: AreaModel
    readings: Readings
    where: str
    """The data and the area, as the subject of a message."""

    @classmethod
    def of(cls, model: Forecaster, area: AreaModel, readings: Readings, source: str) -> "Record":
        return cls(model, area, readings, f"{source}, area {area.area!r}," if len(model.areas) > 1 else source)

    @cached_property
    def read(self) -> slice:
        """From the first reading of demand to the last."""
        rows = np.flatnonzero(~np.isnan(self.readings.values["demand"]))
        return slice(int(rows[0]), int(rows[-1]) + 1)

    @cached_property
    def weather(self) -> list[Column]:
        """The columns that usual demand reads, the main temperature first."""
        read = sources(self._response)
        found = (c for c in self.model.layout.having("temperature", "weather") if c.reading in read)
        return sorted(found, key=lambda column: column.role != "temperature")

    @property
    def temperatures(self) -> list[Column]:
        return [c for c in self.weather if is_temperature(c)]

    @cached_property
    def observed(self) -> Mask:
        """The rows that have their weather or a forecast of it, or lack it so briefly that the last value will do."""
        rows = np.arange(len(self.readings))
        observed, grid = np.ones(len(rows), dtype=bool), self.model.clock.grid
        for column in self.weather:
            has = ~lacking(self.readings, column, self.model)
            # A secondary measure that most rows lack is worth less than they are.
            if column == self.weather[0] or has[self.read].mean() >= 0.5:
                observed &= rows - np.maximum.accumulate(np.where(has, rows, -len(rows))) <= grid.short_gap
        return observed

    @cached_property
    def due(self) -> Mask:
        return ~self.model.clock.falls_on(self.readings.stamps, self.area.unread_days)

    @cached_property
    def values(self) -> Series:
        """Every series that needs no demand."""
        return evaluate(self._response, self.readings.sources(self.model.layout, self.model.clock))

    @cached_property
    def judged(self) -> Series:
        """Every series of the screen, over the rows `read`. A reading with no weather cannot be judged."""
        past = {name: own[self.read] for name, own in self.values.items()}
        past |= {"row": past["row"] - self.read.start}
        past["raw_demand"] = np.where(self.observed[self.read], past["raw_demand"], np.nan)
        return evaluate([item for item in screen_of(self.area) if item.name not in past], past)

    @cached_property
    def positive(self) -> bool:
        """Whether demand goes by ratios. A program of format 1 does not say."""
        open_rows = self.open_share[self.read] == 1
        demand = self.readings.values["demand"][self.read][open_rows]
        return bool(self.area.positive and self.values[USUAL.name].min() > 0 and always_positive(demand))

    @property
    def open_share(self) -> Floats:
        return self.values.get(OPEN_SHARE.name, np.ones(len(self.readings)))

    def usual_under(self, weather: Series, rows: slice) -> Floats:
        """Usual demand on some rows, if they had this weather and those before them their own."""
        if not weather:
            return self.usual[rows]
        first = max(0, rows.start - warm_up(self.model.clock.grid))
        values = {name: own[first : rows.stop] for name, own in self.values.items()}
        values |= {name: np.r_[values[name][: rows.start - first], own] for name, own in weather.items()}
        return self._straightened(evaluate(self._from_weather, values)[USUAL.name][rows.start - first :])

    @cached_property
    def usual(self) -> Floats:
        return self._straightened(self.values[USUAL.name])

    def _straightened(self, usual: Floats) -> Floats:
        return usual if self._bend is None else np.asarray(usual * np.exp(np.interp(usual, *self._bend)))

    @cached_property
    def _bend(self) -> tuple[Floats, Floats] | None:
        """Sizes of a rough usual demand, and its typical miss at each. Linear in logarithms, it overshoots in cold."""
        if not (is_rough(self.area) and self.weather and self.positive):
            return None
        believed = self.judged["repaired"] == 0
        if believed.sum() < 200:
            return None
        usual = self.judged[USUAL.name][believed]
        misses = np.log(self.judged["raw_demand"][believed] / usual)
        misses -= running_median(misses, self.model.clock.grid.per_year, centred=True)
        bins = np.split(np.argsort(usual), (len(usual) * np.array(BINS)).astype(int))
        return np.array([np.median(usual[own]) for own in bins]), np.array([np.median(misses[own]) for own in bins])

    @cached_property
    def _response(self) -> Program:
        return needed(self.area.program, [USUAL.name, OPEN_SHARE.name])

    @cached_property
    def _from_weather(self) -> Program:
        measures = [column.series for column in self.weather]
        program = needed(self._response, [USUAL.name], measures)
        age = ages(program, measures)
        return tuple(item for item in program if age[item.name] < np.inf)
