"""Find the time step despite gaps, and count steps."""

import numpy as np

from evoforecast.arrays import Integers
from evoforecast.formula.clock import DAY, HOUR, Grid

_MONTHS = {1: (28, 31), 2: (59, 62), 3: (89, 92), 6: (181, 184), 12: (365, 366)}
"""The fewest and the most days in so many months."""

MONDAY = 4 * DAY
"""The first one of 1970."""


def step_of(stamps: Integers) -> Grid | None:
    """From distinct stamps in order: the shortest interval that is common, if the commonest is a multiple of it."""
    gaps = np.diff(stamps)
    if not len(gaps):
        return None
    # Loggers are a few seconds late, and a day with a clock change is an hour short or long.
    gaps = np.where(gaps >= 23 * HOUR, np.round(gaps / DAY) * DAY, np.where(gaps > 45, np.round(gaps / 60) * 60, gaps))
    lengths, counts = np.unique(gaps.astype(np.int64), return_counts=True)
    usual = int(lengths[counts.argmax()])
    if usual >= 28 * DAY and not np.all(lengths % (28 * DAY) == 0):
        for months, (fewest, most) in _MONTHS.items():
            if counts[(lengths >= fewest * DAY) & (lengths <= most * DAY)].sum() >= 0.2 * len(gaps):
                return Grid(months=months)
    common = lengths[(counts >= min(0.15 * len(gaps), 500)) & (usual % lengths == 0)]
    step = int(common.min(initial=usual))
    return Grid(DAY if step % (7 * DAY) and step > DAY and np.any(lengths % step) else step)


def months_of(stamps: Integers) -> Integers:
    """Months since 1970."""
    return np.asarray(stamps).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def steps_between(grid: Grid, first: int, stamps: Integers) -> Integers:
    """Whole steps from `first`, rounded down."""
    if grid.months:
        return (months_of(stamps) - months_of(np.array(first))) // grid.months
    return (stamps - first) // grid.seconds


def describe(grid: Grid) -> str:
    """'one hour', '5 minutes'."""
    if grid.noun != "step":
        return f"one {grid.noun}"
    if grid.months:
        return f"{grid.months} months"
    size, unit = next(
        u for u in ((DAY, "day"), (HOUR, "hour"), (60, "minute"), (1, "second")) if not grid.seconds % u[0]
    )
    return f"one {unit}" if size == grid.seconds else f"{grid.seconds // size} {unit}s"
