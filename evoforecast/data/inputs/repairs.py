"""Repair missing and false readings from the past alone. The repairs are part of the emitted model."""

import math
from dataclasses import dataclass

import numpy as np

from evoforecast.arrays import Floats, Integers, Mask
from evoforecast.data.inputs.builder import Builder
from evoforecast.formula.evaluate import column, lagged
from evoforecast.formula.expression import (
    Block,
    Const,
    Expr,
    Ref,
    Smooth,
    call,
    choose,
    clip,
    matrix,
    rounded,
    weighted,
)
from evoforecast.formula.forecaster import Column

SETTLING_ROWS = 6
"""No reading is judged until the level has had this long to settle."""

PATIENCE = 3
"""After this many odd readings in a row, demand is taken to have really changed."""


def repair_column(build: Builder, source: Column) -> Ref:
    """A column other than demand. A gap takes the last value there was; a blank holiday flag is no holiday."""
    raw: Expr = Ref(source.reading)
    words = source.name.replace("_", " ")
    if source.role == "holiday":
        return build.define(f"{source.series}_flag", call("abs", raw) > 0, "1 where the data marks a holiday")
    values = build[Ref(source.reading)]
    unusable = call("missing", raw)
    if source.role == "temperature" or source.unit in ("°C", "°F"):
        unusable |= (raw < source.possible[0]) | (raw > source.possible[1])
        words += " (°C)"
        if source.unit == "°F":
            raw, values = (raw - 32) / 1.8, (values - 32) / 1.8
    elif source.role == "weather":
        low, high = np.nanquantile(values, [0.005, 0.995])
        margin = 10 * (high - low) or math.inf
        if math.isfinite(margin):
            unusable |= (raw < rounded(low - margin, 2)) | (raw > rounded(high + margin, 2))
    fallback = choose(Ref("row") > 0, Ref(source.series, 1), rounded(float(np.nanmedian(values)), 4))
    return build.define(source.series, choose(unusable, fallback, raw), words)


@dataclass(frozen=True)
class Screen:
    """Demand that is always positive is judged by ratios, and any other by differences."""

    positive: bool

    def expected(self, lag: int) -> Expr:
        usual, drift = Ref("usual_demand"), Ref("drift", lag)
        return usual * (1 + drift) if self.positive else usual + drift

    def departure(self, demand: Expr) -> Expr:
        return demand / Ref("usual_demand") - 1 if self.positive else demand - Ref("usual_demand")


def repair_demand(build: Builder, source: Column, drivers: list[Ref]) -> Screen:
    """Define `demand`: the reading, unless it is missing or far from what weather and the recent level imply."""
    raw = Ref(source.reading)
    readings = build[raw]
    screen = Screen(_always_positive(readings))
    with np.errstate(all="ignore"):
        scaled = np.log(np.where(readings > 0, readings, np.nan)) if screen.positive else readings
    limit = _define_usual(build, scaled, drivers, screen.positive)

    expected = build.define("expected_demand", screen.expected(1), "usual demand at the recent level")
    if screen.positive:
        limit = max(limit, math.log(1.35))
        odd = (raw < rounded(math.exp(-limit), 2) * expected) | (raw > rounded(math.exp(limit), 3) * expected)
    else:
        odd = call("abs", raw - expected) > rounded(max(limit, float(np.nanstd(readings))) or 1e300, 3)
    run = Ref("odd_readings")
    build.define(run.name, choose(odd, run.ago(1) + 1, 0), "readings in a row far from expected demand")
    false = (run > 0) & (run <= PATIENCE) & (Ref("row") >= SETTLING_ROWS)
    false = build.define("false_reading", (raw <= 0) | false if screen.positive else false, "1 if not believed")
    repaired = build.define("repaired", call("missing", raw) | false, "1 if the reading is replaced")
    unit = f" ({source.unit})" if source.unit else ""
    demand = build.define("demand", choose(repaired, expected, raw), f"demand{unit}")
    drift = 0.5 * (Ref("drift", 1) + screen.departure(demand))
    build.define("drift", drift, "how far demand has lately been above usual demand")
    return screen


def _always_positive(readings: Floats) -> bool:
    """Whether the zeros and negatives, if any, are few and stand apart from the real values."""
    read = readings[~np.isnan(readings)]
    above = read[read > 0]
    return len(above) > 0.87 * len(read) and bool(np.quantile(above, 0.01) > 0.03 * np.median(above))


def _define_usual(build: Builder, scaled: Floats, drivers: list[Ref], positive: bool) -> float:
    """Define `usual_demand` by a robust fit, and return the furthest a true reading strays from expected."""
    rows, slots, shape = _profile_cells(build)
    cell = (build[rows] * shape[1] + build[slots]).astype(int)
    inputs = np.array([build[driver] for driver in drivers]).reshape(len(drivers), build.rows).T
    read = ~np.isnan(scaled)
    trusted = read
    for _ in range(3):
        slopes, profile = _profile_fit(inputs, cell, scaled, trusted, shape[0] * shape[1])
        residual = np.where(read, scaled - profile[cell] - inputs @ slopes, 0)
        trusted = read & (np.abs(residual) <= 6 * _spread(residual[trusted]) + 1e-9 * np.abs(profile).max())
    table = Block("lookup", (rows.name, slots.name), (), matrix(profile.reshape(shape), 5))
    base = build.define("usual_profile", table, "the usual pattern" + (" of log demand" if positive else ""))
    usual: Expr = weighted(0, [(1, base), *zip(slopes, drivers, strict=True)], 4)
    if positive:
        low, high = scaled[trusted].min() - 0.5, scaled[trusted].max() + 0.5
        usual = call("exp", clip(usual, rounded(low, 4), rounded(high, 4)))
    build.define("usual_demand", usual, "usual demand for the weather and the calendar")
    level = column(Smooth(Ref("x"), 0.5), {"x": np.where(trusted, residual, 0)})
    surprise = (residual - lagged(level, 1))[trusted]
    return max(9 * _spread(surprise), 1.5 * float(np.quantile(np.abs(surprise), 0.997)))


def _profile_cells(build: Builder) -> tuple[Ref, Ref, tuple[int, int]]:
    """The row and column of the profile table that each time step falls in, and the table's shape."""
    grid = build.grid
    width = min(grid.per_day, 48)
    position = call("floor", Ref("hour") * (width / 24)) if width > 1 else Const(0.0)
    slot = build.define("slot", position, "which part of the day, counted from 0")
    if grid.days <= 1:
        return Ref("weekday"), slot, (7, width)
    return build.define("month_index", Ref("month") - 1, "month, January = 0"), slot, (12, 1)


def _profile_fit(inputs: Floats, cell: Integers, target: Floats, rows: Mask, cells: int) -> tuple[Floats, Floats]:
    """Least squares with a constant per cell, by taking each cell's mean out first."""
    both, where = np.c_[inputs, target][rows], cell[rows]
    # Half a reading at the overall mean keeps a cell with no readings sensible.
    counts = np.bincount(where, minlength=cells) + 0.5
    means = np.array([(np.bincount(where, c, cells) + 0.5 * c.mean()) / counts for c in both.T]).T
    centred = both - means[where]
    gram = centred.T @ centred
    slopes = np.linalg.solve(gram[:-1, :-1] + np.eye(inputs.shape[1]), gram[:-1, -1])
    return slopes, means[:, -1] - means[:, :-1] @ slopes


def _spread(values: Floats) -> float:
    """The standard deviation, as the median absolute deviation estimates it."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
