"""How far an area's readings were from usual demand: day by day, and within the day."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evoforecast.arrays import Floats, Integers
from evoforecast.data.hindsight import FAULT, LASTING_DAYS, changes, false_readings
from evoforecast.data.inputs.screen import patience
from evoforecast.errors import EvoforecastError, counted, warn
from evoforecast.formula.clock import DAY, Clock, Grid
from evoforecast.service.cautions import newest_doubt
from evoforecast.service.outlook.record import Record

LARGE, LATELY_DAYS = 0.5, 180
"""Misses before a change of level that is this large, or this recent, are restated at the new level, or they would
pull the outlook back to the old one. Other changes stay, as evidence of how far the level can move."""

GOLDEN = (math.sqrt(5) - 1) / 2

LIKE_DAYS = 16
"""A day ahead takes its errors within the day from one of so many past days."""


def days_of(clock: Clock, stamps: Integers) -> Integers:
    """Each row's local day, or its step if steps are longer, counted from the first."""
    if clock.grid.days >= 1:
        return np.arange(len(stamps))
    days = clock.local(stamps) // DAY
    return np.asarray(days - days[0])


class Unsettled(NamedTuple):
    """A change of level that is too young to tell from an outage or an odd spell."""

    size: float
    """What is left of it in the newest readings."""
    chance: float
    """That it lasts. It grows with the days for which it has."""

    @classmethod
    def of(cls, misses: Floats, row: int, size: float, grid: Grid) -> "Unsettled":
        before, since = (own[~np.isnan(own)] for own in np.split(misses, [row]))
        span = max(3, round(LASTING_DAYS / grid.days))
        left = (
            np.median(since[-max(3, grid.per_day) :]) - np.median(before[-span:]) if len(before) and len(since) else 0
        )
        return cls(float(np.clip(left, min(size, 0), max(size, 0))), min(1.0, (len(misses) - row) / span))

    def paths(self, count: int) -> Floats:
        """Its size on its share of the paths, which are spread evenly, and are the same for every area."""
        return np.asarray(self.size * (np.arange(count) * GOLDEN % 1 < self.chance))[:, None]


def _passing_spell(misses: Floats, row: int, size: float, grid: Grid) -> Integers | None:
    """The rows of a spell, such as a shutdown, if the step at `row` only ends it, or begins one that is over."""
    before, since = (own[~np.isnan(own)] for own in np.split(misses, [row]))
    if not len(before) or not len(since):
        return None
    span = max(3, round(LASTING_DAYS / grid.days))
    old, newest = np.median(before[-span:]), np.median(since[-patience(grid) - 1 :])
    at_new_level = (misses - old) / size
    if len(misses) - row <= 4 * span and abs(newest - old) < abs(size) / 3:
        return row + np.flatnonzero(at_new_level[row:] > 0.5)
    if abs(old + size - np.median(before[-8 * span :])) < abs(size) / 2:
        first = max(0, row - 4 * span)
        return first + np.flatnonzero(at_new_level[first:row] < 0.5)
    return None


@dataclass(frozen=True)
class Misses:
    """Logarithms of ratios where demand is always positive, else differences. NaN where nothing is believed."""

    record: Record
    days: Integers
    by_row: Floats
    stand_ins: Floats
    """An estimate for each reading that looks false, from the readings around it. NaN on the other rows."""
    unsettled: Unsettled | None = None

    @classmethod
    def of(cls, record: Record) -> "Misses":
        judged, clock, stamps = record.judged, record.model.clock, record.readings.stamps
        demand, usual = judged["raw_demand"], record.usual[record.read]
        false, place = false_readings(judged, record.positive), f"In {record.where.rstrip(',')}"
        believed = ~np.isnan(demand) & ~false & (record.open_share[record.read] == 1)
        believed &= (demand > 0) | (not record.positive)
        days = days_of(clock, stamps)
        if (count := len(np.unique(days[record.read][believed]))) < 4:
            noun = clock.grid.noun if clock.grid.days > 1 else "day"
            raise EvoforecastError(
                f"{record.where} has {counted(count, noun)} with both demand and weather. Add more history."
            )
        demand = np.where(believed, demand, np.nan)
        misses = np.log(demand / usual) if record.positive else demand - usual
        by_row, stand_ins = np.full((2, len(stamps)), np.nan)
        around = np.interp(np.flatnonzero(false), np.flatnonzero(believed), misses[believed])
        estimates = usual[false] * np.exp(around) if record.positive else usual[false] + around
        stand_ins[record.read][false] = estimates * record.open_share[record.read][false]
        unsettled = None
        for change in changes(judged, record.positive, clock.grid):
            size = math.log(change.size) if change.ratio else change.size
            large = abs(size) > LARGE * (1 if change.ratio else np.abs(usual).mean())
            lately = not change.settled or (len(misses) - change.row) * clock.grid.days <= LATELY_DAYS
            odds = ""
            if large or lately:
                if (spell := _passing_spell(misses, change.row, size, clock.grid)) is not None:
                    misses[spell] = np.nan
                    continue
                if change.settled or (change.ratio and abs(size) > FAULT):
                    misses[: change.row] += size
                else:
                    unsettled, misses[change.row :] = Unsettled.of(misses, change.row, size, clock.grid), np.nan
                    odds = (
                        f" It may yet pass, so the outlook has it last on {100 * unsettled.chance:.0f} % of its paths."
                    )
            if change.row >= len(misses) - record.model.recent:
                words = change.words(clock.label(stamps[record.read][change.row]))
                warn(f"{place} d{words[1:]}" + odds)
        if doubt := newest_doubt(clock, stamps[record.read], judged, record.positive, place):
            warn(doubt)
        by_row[record.read] = misses
        return cls(record, days, by_row, stand_ins, unsettled)

    @property
    def never_negative(self) -> bool:
        return not (self.record.readings.values["demand"][~np.isnan(self.by_row)] < 0).any()

    @cached_property
    def by_day(self) -> Floats:
        known, size = ~np.isnan(self.by_row), self.days[-1] + 1
        counts = np.bincount(self.days[known], minlength=size)
        means = np.bincount(self.days[known], self.by_row[known], size) / np.maximum(counts, 1)
        return np.where(counts >= max(1, 0.5 * np.median(counts[counts > 0])), means, np.nan)

    def within_days(self, rows: slice, draws: Floats) -> Floats:
        """Paths of the miss less its day's mean: whole past days, of the same weekday and near in season and time.

        `draws` are uniform, by path and day. Areas that share them, and their history, take the same days.
        """
        record, per_day = self.record, self.record.model.clock.grid.per_day
        slots = (record.values["hour"] * per_day / 24 + 1e-6).astype(int)
        shapes = np.zeros((len(self.by_day), per_day))
        shapes[self.days, slots] = np.nan_to_num(self.by_row - self.by_day[self.days])
        past, days = np.flatnonzero(~np.isnan(self.by_day)), self.days[rows]
        apart = np.arange(days[0], days[-1] + 1)[:, None] - past
        unlike = np.abs((apart + 182.6) % 365.25 - 182.6) + 6 * apart / 365.25 + 60 * (apart % 7 > 0)
        like = past[np.argsort(unlike, axis=1, kind="stable")[:, :LIKE_DAYS]]
        taken = like[np.arange(len(like)), (draws[:, -len(like) :] * like.shape[1]).astype(int)]
        return np.asarray(shapes[taken[:, days - days[0]], slots[rows]])
