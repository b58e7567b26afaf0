"""Split any model's forecast among what drives it.

The inputs start at neutral: weather that needs neither heating nor cooling, on an ordinary working day, at no
particular time of year. The forecast for those is the level. Each driver's inputs are then set to what they are, one
driver after another, and its share is how far that moves the forecast. So the shares add up, and an effect that
needs two drivers, such as wind in the cold, goes to the later one.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evoforecast.arrays import Floats, Integers, Series
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.expression import Rules
from evoforecast.formula.forecaster import AreaModel, Column, Forecaster
from evoforecast.formula.program import Program, ages, needed, sources
from evoforecast.service.steps import Step

DRIVERS = ("level", "temperature", "other_weather", "weekday", "holiday", "season")

MILD = (14.0, 16.0, 18.0, 20.0, 22.0)
"""°C. Of these, the one at which usual demand is least needs neither heating nor cooling."""

USUAL = "usual_demand"
DATES = ("month", "day_of_month", "day_of_year")
DAYS_OFF = (
    *("holiday", "public_holiday", "public_holiday_tomorrow", "closed"),
    *("year_end", "christmas_eve", "christmas", "new_year"),
)


def driver_names(inputs: Sequence[Column], taken: Container[str]) -> list[str]:
    """The columns, in the order of `Drivers.shares`. An input goes by its header, unless that is in use."""
    names = list(DRIVERS)
    for column in inputs:
        name = column.series if column.header in taken or column.header in names else column.header
        while name in names:
            name += "_2"
        names.append(name)
    return names


@dataclass(frozen=True)
class Drivers:
    """A subclass may change what is split, through `outputs`, `is_equation` and `forecasts`."""

    model: Forecaster
    area: AreaModel
    inputs: Sequence[Column]
    """The user's --known and --component columns."""
    stamps: Integers
    values: Series
    """Every series of the program."""
    steps: Sequence[Step]

    def shares(self) -> Floats:
        """A row for each step; a column for each of `DRIVERS`, then for each of `inputs`."""
        neutral = self.neutral()
        before = self.forecasts(merged(neutral))
        season = self.season_share(merged(neutral))
        shares = {"level": before - season, "season": season}
        for driver in list(neutral):
            after = self.forecasts(merged(neutral)) if neutral.pop(driver) else before
            shares[driver], before = after - before, after
        table = np.array([shares[name] for name in (*DRIVERS, *(column.series for column in self.inputs))]).T
        # A driver that does nothing would be left with the last bits of a subtraction, such as -5.7e-14.
        return np.where(np.abs(table) < 1e-13 * np.abs(table).max(axis=1, keepdims=True), 0.0, table)

    def neutral(self) -> dict[str, Series]:
        """Each driver's series at their neutral values, in the order in which they are switched."""
        measures = [c for c in self.model.layout.having("temperature", "weather") if c.series in self.values]
        degrees = [c for c in measures if c.role == "temperature" or c.name.startswith("temperature")]
        known = {c.series: {c.series: self._ordinary(c)} if c.series in self.values else {} for c in self.inputs}
        # A forecast from outside counts for what it adds to the estimate that would stand in for it.
        outside = {c.series: self.constant({c.reading: np.nan}) for c in self.inputs if c.role == "component"}
        rest = (*self.model.clock.weekend, *self.area.unread_days)
        workday = min(range(7), key=lambda day: (day in self.area.unread_days, day in rest, abs(day - 2)))
        return {
            "temperature": self._mild(degrees) if degrees else {},
            "other_weather": self.constant({c.series: self._typical(c) for c in measures if c not in degrees}),
            **{name: self.constant(own) for name, own in known.items() if name not in outside},
            "weekday": self.constant({"weekday": workday} if self.model.clock.grid.days <= 1 else {}),
            "holiday": self.constant(dict.fromkeys(DAYS_OFF, 0.0)),
            **outside,
        }

    def constant(self, numbers: dict[str, float]) -> Series:
        """Those of the named series that the program has, each held at its number."""
        return {name: np.full(len(self.stamps), float(n)) for name, n in numbers.items() if name in self.values}

    def _typical(self, column: Column) -> float:
        return float(np.median(self.values[column.series]))

    def _ordinary(self, column: Column) -> float:
        """A flag or a count is measured from none, and anything else from its typical value."""
        return 0.0 if self._seen(column)[0] == 0 else self._typical(column)

    def _seen(self, column: Column) -> Floats:
        seen = np.array(next((own for name, *own in self.area.seen if name == column.name), (-np.inf, np.inf)))
        return column.as_modelled(seen)

    def _mild(self, columns: Sequence[Column]) -> Series:
        """The day's minimum and maximum keep their usual distance from the main temperature."""
        main = self.values[columns[0].series]
        apart = {c.series: float(np.median(self.values[c.series] - main)) for c in columns}
        tried = np.unique(np.clip(MILD, *self._seen(columns[0])))
        options = [self.constant({name: mild + offset for name, offset in apart.items()}) for mild in tried]
        return min(options, key=lambda option: float(self._usual(option).mean()))

    def season_share(self, neutral: Series) -> Floats:
        """The forecast less its mean over the year: as if it fell in the middle of each month in turn."""
        if set(DATES).isdisjoint(sources(self.program)):
            return np.zeros(len(self.steps))
        clock, today = self.model.clock, self.values["day_of_year"][-1]
        middles = np.arange(12) * 365.25 / 12 + (1 if clock.grid.months else 15)
        moves = np.round((middles - today) / clock.grid.days).astype(int)
        moved = (clock.calendar(clock.grid.after(self.stamps[0], np.arange(len(self.stamps)) + n)) for n in moves)
        # A short history is much quicker, and what it changes is the same at every date.
        first = max(0, self.steps[0].row - max(self.model.memory // 4, 3 * self.area.shortest_history))
        year = [self.forecasts(neutral | {name: dates[name] for name in DATES}, first) for dates in moved]
        return np.asarray(self.forecasts(neutral, first) - np.mean(year, axis=0))

    @cached_property
    def outputs(self) -> list[str]:
        """The series that is split, for each step."""
        return [step.outputs(self.model)[0] for step in self.steps]

    @cached_property
    def is_equation(self) -> bool:
        return any(isinstance(item.value, Rules) and item.value.combine == "equation" for item in self.area.program)

    @cached_property
    def program(self) -> Program:
        """What is worked out again. Readings are not judged again, and an equation keeps all it learnt from them."""
        program = self.area.program
        age = ages(program, ["raw_demand"])
        learnt = program if self.is_equation else needed(program, ["demand"])
        return needed(program, self.outputs, [item.name for item in learnt if age[item.name] == 0])

    def _usual(self, changed: Series) -> Floats:
        return evaluate(needed(self.area.program, [USUAL], changed), self.values | changed)[USUAL]

    def _restated(self, changed: Series) -> Series:
        """Past demand as it would have been. Lags and trackers would otherwise keep the weather's share in it."""
        actual, usual = self.values[USUAL], self._usual(changed)
        ratios = self.area.positive and min(actual.min(), usual.min()) > 0
        # A component that no formula can hold is read from a column, and is in the unit of demand too.
        supplied = (c.reading for c in self.model.columns if c.role == "component" and c not in self.inputs)
        past = {name: self.values[name] for name in ("demand", *supplied) if name in self.values}
        return {name: own * usual / actual if ratios else own + usual - actual for name, own in past.items()}

    def forecasts(self, changed: Series, first: int = 0) -> Floats:
        """Each step's, from the rows that start at `first`."""
        given = changed if self.is_equation or not changed else changed | self._restated(changed)
        values = {name: own[first:] for name, own in (self.values | given).items()}
        if changed:
            values = evaluate([item for item in self.program if item.name not in given], values)
        return np.array([values[name][s.row - first] for name, s in zip(self.outputs, self.steps, strict=True)])


def merged(groups: dict[str, Series]) -> Series:
    return {name: values for group in groups.values() for name, values in group.items()}
