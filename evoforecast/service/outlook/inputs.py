"""Future values for the holiday and --known columns, where the data gives none."""

import numpy as np

from evoforecast.arrays import Floats
from evoforecast.data.table import Readings
from evoforecast.errors import warn
from evoforecast.formula.clock import Clock, Grid
from evoforecast.service.outlook.record import Record, columns_read


def with_future_inputs(record: Record, listed: int) -> Readings:
    """`listed` is the last stamp that the data has a row for. Up to it, a blank holiday flag is no holiday."""
    readings, clock, told = record.readings, record.model.clock, set()
    values, stamps = dict(readings.values), readings.stamps
    for column in (c for c in columns_read(record.model, [record.area]) if c.role in ("known", "holiday")):
        own = values[column.name]
        end = int(np.flatnonzero(~np.isnan(own)).max(initial=0)) + 1
        if column.role == "holiday":
            end = max(end, int(np.searchsorted(stamps, listed, "right")))
        if not record.due[end:].any():
            continue
        if column.role == "holiday":
            future, rule = _fixed_dates(clock, readings, own[:end]), "Dates marked in most years count as holidays"
        # The columns of one set of labels must all follow the same rule.
        elif column.label or _repeats(own[:end], clock.grid):
            future, rule = _last_year(own[:end], len(own), clock.grid), "Its last year is repeated"
        else:
            future, rule = np.full(len(own) - end, own[end - 1]), f"Its last value, {own[end - 1]:g}, is held"
        values[column.name] = np.r_[own[:end], future]
        if (header := column.source or column.header) not in told:
            told.add(header)
            warn(
                f"{record.where} has no {header!r} from {clock.label(stamps[end])} on. {rule}. To say otherwise, "
                "add future rows that have it, with demand and weather empty."
            )
    return Readings(stamps, values)


def _year(grid: Grid, rows: int) -> int:
    """Whole weeks, so that weekdays stay in place; fewer than 52 if there are no more."""
    if grid.days > 1:
        return min(grid.per_year, rows)
    return min(52, rows // grid.cycle) * grid.cycle or rows


def _last_year(past: Floats, size: int, grid: Grid) -> Floats:
    return np.resize(past[-_year(grid, len(past)) :], size - len(past))


def _repeats(past: Floats, grid: Grid) -> bool:
    """Whether it is a flag, or has been nearer its value of a year before than that of some months before."""
    if np.isin(past[~np.isnan(past)], (0, 1)).all():
        return True

    def moved(lag: int) -> float:
        moves = np.abs(past[lag:] - past[:-lag])
        return float(np.nanmean(moves)) if np.isfinite(moves).any() else np.inf

    return moved(_year(grid, len(past))) < moved(max(1, round(100.5 / grid.days)))


def _fixed_dates(clock: Clock, readings: Readings, past: Floats) -> Floats:
    calendar = clock.calendar(readings.stamps)
    dates = (calendar["month"] * 32 + calendar["day_of_month"]).astype(int)
    read = ~np.isnan(past) | ~np.isnan(readings.values["demand"][: len(past)])
    seen = dates[: len(past)][read]
    marked = np.bincount(seen, np.abs(past[read]) > 0, 13 * 32) > 0.5 * np.bincount(seen, minlength=13 * 32)
    return np.asarray(marked[dates[len(past) :]], dtype=float)
