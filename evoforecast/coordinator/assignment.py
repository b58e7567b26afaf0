"""Split a run into jobs: one for each area and searched step, and one for each area's equation."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from evoforecast.data.calendars import clock_for
from evoforecast.data.surrogates import Loan, borrowed
from evoforecast.data.table import Readings, Table
from evoforecast.errors import EvoforecastError, counted
from evoforecast.formula.clock import Clock, Grid
from evoforecast.formula.forecaster import Layout
from evoforecast.formula.market import market_horizon
from evoforecast.schema import Encoded, Outcome
from evoforecast.search.strategy import Genome, frozen
from evoforecast.store.files import dumps
from evoforecast.store.settings import Settings

FEWEST_ROWS = 24
"""Demand readings to train on, besides those that the horizon and delay use up."""


@dataclass(frozen=True)
class Handover:
    """What an area's equation search gives to the ensemble of each step."""

    genome: Genome
    usual: Encoded
    """The encoded program that readings are judged against."""

    @cached_property
    def digest(self) -> str:
        return sha256(dumps([self.genome, self.usual])).hexdigest()[:16]

    @classmethod
    def of(cls, outcome: Outcome | None) -> "Handover":
        """From an equation's finished job."""
        assert outcome is not None
        assert outcome["handover"] is not None
        genome, usual = outcome["handover"]
        return cls(frozen(genome), usual)


@dataclass(frozen=True)
class Assignment:
    """All that a job is given. A job's result is a pure function of it and the search space."""

    key: str
    area: str
    step: int
    followers: tuple[int, ...]
    """Shorter steps that get no search of their own, but correct this step's forecast with fresher errors."""
    readings: Readings
    layout: Layout
    clock: Clock
    settings: Settings
    handover: Handover | None = None
    borrowed: int = 0
    """So many of the first rows are surrogates. They are fitted to, and never scored or shown."""
    areas: int = 1
    """How many the run has."""

    @property
    def own(self) -> Readings:
        return self.readings.rows(self.borrowed, None)

    @property
    def built_on(self) -> str | None:
        """What was found for another handover is of no use."""
        return self.handover.digest if self.handover else None

    @property
    def gap(self) -> int:
        return self.step + self.settings.delay

    @property
    def test_start(self) -> int:
        return self.borrowed + first_held_back(self.own, self.settings, self.layout.grid)

    @property
    def test_blocks(self) -> list[range]:
        """The rows that each model of the backtest forecasts."""
        end = len(self.readings)
        length = self.settings.refit_every or end
        return [range(start, min(start + length, end)) for start in range(self.test_start, end, length)]

    @property
    def cutoffs(self) -> list[int]:
        """How many rows each model is fitted on: one model per test block, then the deployed one."""
        return [*(known_before(block.start, self.settings) for block in self.test_blocks), len(self.readings)]

    @property
    def training(self) -> Readings:
        """The rows that inputs are derived from, and that searches see."""
        return self.readings.rows(0, self.cutoffs[0])


def held_back(rows: int, settings: Settings, grid: Grid) -> int:
    return min(grid.per_year, rows // 5) if settings.test is None else settings.test


def first_held_back(readings: Readings, settings: Settings, grid: Grid) -> int:
    """The row on which the test period starts."""
    return len(readings) - held_back(len(readings), settings, grid)


def known_before(row: int, settings: Settings) -> int:
    """How many rows are known when the first forecast of `row` is made, `horizon + delay` steps earlier."""
    return row - settings.horizon - settings.delay + 1


def loan_for(area: str, table: Table, clock: Clock, settings: Settings) -> Loan:
    own = table.areas[area]
    if not settings.borrow or len(table.areas) == 1:
        return Loan(own)
    known = known_before(first_held_back(own, settings, clock.grid), settings)
    return borrowed(area, table.areas, known, table.layout, clock)


def memory(settings: Settings, grid: Grid) -> int:
    """Rows of history that a forecast reads: enough for the slowest smoothing to forget where it began."""
    # A year, since an equation's strengths keep 99 % a day. With very short steps that would be too many rows.
    subdaily = max(120 * grid.per_day, 365 * min(grid.per_day, 48))
    usual = {"subdaily": subdaily, "daily": 730}.get(grid.frequency, max(300, 8 * grid.per_year))
    return usual + 3 * (settings.horizon + settings.delay)


def searched_steps(horizon: int, grid: Grid, every: bool, day_ahead: bool = False) -> dict[int, tuple[int, ...]]:
    """Each searched step with its followers. Step 1 is never a part of tomorrow."""
    if every:
        steps = list(range(1, horizon + 1))
    elif grid.frequency == "subdaily":
        steps = [step for step in (1, grid.per_day) if step < horizon] + [horizon]
    else:
        steps = [step for step in (*range(1, 13), 14, 28, 56) if step < horizon] + [horizon]
    steps = steps[day_ahead and not every :]
    return {step: tuple(range(before + 1, step)) for before, step in zip([0, *steps], steps, strict=False)}


def with_market_horizon(settings: Settings, table: Table) -> Settings:
    """With `--issue-at`, the horizon is whatever reaches the end of tomorrow."""
    if not settings.issue_at or not table.areas:
        return settings
    first = min(int(readings.stamps[0]) for readings in table.areas.values())
    horizon = market_horizon(clock_for(table, settings.country), settings.issue_at, first)
    if settings.horizon not in (1, horizon):
        raise EvoforecastError("--issue-at sets the horizon, to the end of tomorrow. Leave out --horizon.")
    return replace(settings, horizon=horizon)


def check_length(readings: Readings, settings: Settings, grid: Grid) -> None:
    """`readings` runs from the first demand reading to the last."""
    rows, noun = len(readings), grid.noun
    test, gap = held_back(rows, settings, grid), settings.horizon + settings.delay
    available = int(np.sum(~np.isnan(readings.values["demand"][: max(0, known_before(rows - test, settings))])))
    if available < (needed := FEWEST_ROWS + gap + 2 * (grid.per_day - 1)):
        advice = "Give a longer history" + (", or a smaller --test." if test and rows >= needed + gap else ".")
        raise EvoforecastError(
            f"There are too few demand readings: {counted(rows, noun)}, of which the last {test:,} are held back for "
            f"the test, leave {available:,} to train on, and this horizon and delay need {needed:,}. {advice}"
        )
