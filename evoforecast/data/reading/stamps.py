"""Decide a source's time step and clock, and turn the times it gives into the starts of intervals."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from evoforecast.arrays import Integers
from evoforecast.data.reading.clock_changes import to_local, zone_fitting
from evoforecast.data.reading.grid import describe, months_of, step_of
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.reading.records import Records
from evoforecast.data.reading.vocabulary import is_end
from evoforecast.errors import EvoforecastError
from evoforecast.formula.clock import DAY, HOUR, Grid
from evoforecast.formula.forecaster import Layout

_FEWEST_TO_TELL = 5
"""With fewer times than this, gaps can pass for a longer step."""


@dataclass(frozen=True)
class Stamping:
    stamps: Integers
    """For each record. Still on the local clock, if there is a `clock`."""
    grid: Grid
    utc: bool
    timezone: str
    clock: str
    """The zone that the stamps must be converted from, area by area."""
    misfits: dict[str, str]
    """Areas whose time step is not that of the rest, and a message for each."""
    ended: bool = False
    """Whether the file's times ended their intervals, and were moved to the starts."""


def stamp_records(records: Records, options: ReadOptions, like: Layout | None) -> Stamping:
    moments, zone = records.moments, options.timezone or records.moments.zone or (like.timezone if like else "")
    wall = np.nan_to_num(moments.wall).astype(np.int64)
    ahead = None if moments.ahead is None else np.nan_to_num(moments.ahead).astype(np.int64)
    if ahead is None and options.written_in == "UTC":
        ahead = np.zeros_like(wall)
    instants = wall if ahead is None else wall - ahead
    grid, misfits = _common_step(records, instants, like)
    ending = moments.ending if options.interval_end is None or moments.ending is False else options.interval_end
    if grid.frequency != "subdaily":
        days = _dates(records, wall, ahead, zone)
        if grid.months:
            days = (
                (months_of(days - DAY * bool(ending))).astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
            )
        elif ending:
            days = days - grid.seconds
        return Stamping(days, grid, False, zone, "", misfits, bool(ending))

    if ended := bool(ending or (ending is None and is_end(records.time_headers[-1]))):
        wall, instants = wall - grid.seconds, instants - grid.seconds
        records.sheet.notes.append(
            f"Times under {records.time_headers[-1]!r} end their intervals, and are shown as the starts."
            + ("" if options.interval_end else " If they are starts, give --interval-start.")
        )
    elif ending is None and wall.min() % DAY == grid.seconds and wall.max() % DAY == 0:
        records.sheet.notes.append("The last time is a midnight. If times end their intervals, give --interval-end.")
    trained_in_utc = like.utc if like and like.grid.frequency == "subdaily" else None
    if trained_in_utc is False:
        return Stamping(
            wall if ahead is None or not zone else to_local(instants, zone), grid, False, zone, "", misfits, ended
        )
    if ahead is not None:
        return Stamping(instants, grid, True, zone or _inferred_zone(records, instants, ahead), "", misfits, ended)
    clock = options.written_in or zone
    if trained_in_utc and not clock:
        raise EvoforecastError(
            f"{records.sheet.name} has times with no zone, and the model was trained on UTC. "
            "End them with Z or an offset, or give --written-in with their zone."
        )
    return Stamping(wall, grid, bool(clock), zone or clock, clock, misfits, ended)


def _common_step(records: Records, instants: Integers, like: Layout | None) -> tuple[Grid, dict[str, str]]:
    name, dated = records.sheet.name, ~records.faults[0].rows
    distinct = {area: np.unique(instants[rows[dated[rows]]]) for area, rows in records.areas.items()}
    steps = {area: step for area, stamps in distinct.items() if (step := step_of(stamps))}
    sure = {area: step for area, step in steps.items() if len(distinct[area]) >= _FEWEST_TO_TELL}
    if like and not sure and all(step.days >= like.grid.days for step in steps.values()):
        return like.grid, {}
    if not steps:
        if not dated.all():
            raise EvoforecastError(records.faults[0].message(int(np.argmin(dated))))
        raise EvoforecastError(
            f"{name} has only one time under {records.time_headers[0]!r}, so it has no time step. "
            "Give more rows, or name another column with --time."
        )
    counts = Counter((sure or steps).values())
    grid = max(counts, key=lambda step: (counts[step], -step.days))
    if grid.frequency == "subdaily" and (grid.seconds % 60 or DAY % grid.seconds):
        raise EvoforecastError(
            f"{name} has times {describe(grid)} apart under {records.time_headers[0]!r}. A time step must be whole "
            "minutes and divide a day. Average the readings to such a step, or name another column with --time."
        )
    longest = max(distinct.values(), key=len)
    early, late = step_of(longest[:200]), step_of(longest[-200:])
    if early and late and early != late and early.frequency == late.frequency == "subdaily":
        records.sheet.notes.append(
            f"The time step changes from {describe(early)} to {describe(late)}. "
            "For one without gaps, give --resample hour."
        )
    return grid, {
        area: f"{name} has a time step of {describe(step)} for {area!r}, and of {describe(grid)} for the other areas. "
        "Read it on its own with --where."
        for area, step in sure.items()
        if step != grid
    }


def _dates(records: Records, wall: Integers, ahead: Integers | None, zone: str) -> Integers:
    """A day or longer is named by the local date it starts on, whatever the hour: a gas day may start at six."""
    if ahead is not None and not ahead.any():
        hour = np.median(wall % DAY) / HOUR
        if 13 <= hour <= 23 and not zone:
            raise EvoforecastError(
                f"{records.sheet.name} has days that start at {int(hour)}:00 UTC, which may be midnight of the next "
                "date. Give --timezone, such as Europe/Paris, or UTC to keep the dates as written."
            )
        # Midnight UTC is a plain date that something gave a zone to.
        wall = to_local(wall, zone) if hour else wall
    return wall // DAY * DAY


def _inferred_zone(records: Records, instants: Integers, ahead: Integers) -> str:
    zone = zone_fitting(instants, ahead)
    fitted = f"the clock of {zone}, which fits their offsets" if zone else "UTC"
    records.sheet.notes.append(
        f"Days and weeks in {records.sheet.name} follow {fitted}. For the local ones, give --timezone."
    )
    return zone
