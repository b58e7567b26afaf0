"""The outlook as rows: for each step, or for each month or year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from evoforecast.data.table import Table
from evoforecast.errors import EvoforecastError, counted, warn
from evoforecast.formula.clock import DAY
from evoforecast.formula.forecaster import Forecaster
from evoforecast.formula.quantiles import quantile_name
from evoforecast.service.outlook.groups import Rows, rows_by_group
from evoforecast.service.outlook.paths import Paths, paths_of
from evoforecast.service.outlook.periods import MONTHS, ODDS, Periods, quiet_month
from evoforecast.service.outlook.record import (
    Given,
    columns_read,
    given_areas,
    is_rough,
    is_temperature,
    no_weather,
)
from evoforecast.service.outlook.request import Request
from evoforecast.service.window import steps_after

LONGEST_YEARS = 10

YEAR_DAYS = 350
"""A history of this length has every season."""

FEW_YEARS = 3
"""With fewer weather years, no quantile can be trusted."""


@dataclass(frozen=True)
class Outlook:
    model: Forecaster
    stored: Table
    request: Request
    source: str

    def rows(self, table: Table, total: str | None) -> Rows:
        """A header, then each area's rows, then those of their sum if `total` names it."""
        clock, periods = self.model.clock, self._periods
        header = ("time", "area", "forecast", *map(quantile_name, self.request.quantiles))
        years: list[int] = []

        def work(group: Sequence[Given], name: str | None) -> Iterator[tuple[object, ...]]:
            for paths, unread in self._paths(group, name):
                if periods:
                    rows = list(periods.rows(paths, self.request.quantiles, unread))
                    counts = [cast(int, row[-1]) for row in rows]
                else:
                    rows = list(self._steps(paths))
                    counts = [paths.years.count(paths.rows)] if rows else []
                years.extend(counts if paths.weathered else ())
                yield from rows

        rows = rows_by_group(given_areas(self.model, table, self.stored, self.source, total), total, work)
        if years and min(years) < (ODDS[-1] if periods else FEW_YEARS):
            what = f"a peak at 1 in {ODDS[-1]}" if periods else "a sure range"
            span = f"{min(years)} to " * (min(years) < max(years)) + counted(max(years), "weather year")
            warn(
                f"The outlook rests on {span}: too few for {what}, so extremes may "
                f"be understated. Add earlier weather to {self.source}; demand may be empty on those rows."
            )
        if years and any(map(is_rough, self.model.areas)):
            warn(
                "This run has no equation of weather and calendar alone, so a rough regression stands in. For a "
                "sharper outlook, train with --space equation."
            )
        if periods and not years:
            warn(no_weather(self.model, "the peaks rest on its errors alone"))
        if clock.holidays and clock.local(np.array([self._until]))[0] // DAY > clock.last_covered_day:
            warn(f"In this model, {clock.past_holidays}")
        return [(*header, *(periods.columns if periods else ())), *rows]

    def _paths(self, group: Sequence[Given], total: str | None) -> Iterator[tuple[Paths, tuple[int, ...]]]:
        """With each, the days of the week on which it has no demand."""
        self._check_span(group)
        self._check_seasons(group)
        summed = None
        for given, paths in zip(
            group, paths_of(self.model, group, self._until, self._warmer, self.source), strict=True
        ):
            yield paths, given.area.unread_days
            summed = summed.plus(paths) if summed else paths
        if summed and total is not None:
            unread = set.intersection(*(set(given.area.unread_days) for given in group))
            yield replace(summed, area=total), tuple(sorted(unread))

    def _check_span(self, group: Sequence[Given]) -> None:
        for given in group:
            which = f" for the area {given.area.area!r}" * (len(self.model.areas) > 1)
            said = f"--until is {self.request.until}, and demand in {self.source}{which} ends on"
            said += f" {self.model.clock.label(given.last)}."
            if steps_after(self.model, given.area, given.last, 1)[0] > self._until:
                raise EvoforecastError(f"{said} Give a later time.")
            if self._until - given.last > (LONGEST_YEARS + 1) * 366 * DAY:
                raise EvoforecastError(f"{said} Give a time at most {LONGEST_YEARS} years after that.")

    def _check_seasons(self, group: Sequence[Given]) -> None:
        for given in group:
            first, last = given.stored.stamps[[0, -1]]
            if (days := (last - first) / DAY + self.model.clock.grid.days) < YEAR_DAYS:
                which = f" for the area {given.area.area!r}" * (len(self.model.areas) > 1)
                warn(
                    f"The model{which} was trained on only {counted(round(days), 'day')}, so it has not seen every "
                    "season. In the others the outlook may be far off, and its range too narrow. Train on a whole year."
                )

    def _steps(self, paths: Paths) -> Iterator[tuple[object, ...]]:
        demand = np.sort(paths.demand.T[paths.rows], axis=1)
        # Read off the sorted paths, which for many quantiles is far quicker than selecting each.
        places, ranks = np.array(self.request.quantiles) * (demand.shape[1] - 1), np.arange(demand.shape[1])
        for time, own in zip(self.model.clock.labels(paths.stamps[paths.due]), demand, strict=True):
            yield time, paths.area, float(own.mean()), *np.interp(places, ranks, own).tolist()

    @cached_property
    def _until(self) -> int:
        return self.request.last_stamp(self.model.clock)

    @cached_property
    def _warmer(self) -> float:
        """The shift in °C."""
        temperatures = [c for c in columns_read(self.model, self.model.areas) if is_temperature(c)]
        if self.request.shift and not temperatures:
            raise EvoforecastError("The model reads no temperature, so --shift would change nothing. Leave it out.")
        return temperatures[0].change_as_modelled(self.request.shift) if temperatures else 0.0

    @cached_property
    def _periods(self) -> Periods | None:
        clock, by = self.model.clock, self.request.by
        if by is None:
            return None
        if clock.grid.months > MONTHS[by]:
            raise EvoforecastError(f"The model's steps are longer than a {by}. Leave out --by {by}.")
        return Periods(clock, MONTHS[by], self.request.year_start or quiet_month(self.stored, clock))
