"""Where an axis begins and ends, and the round values to mark along it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evoforecast.arrays import Floats
from evoforecast.formula.clock import DAY, HOUR

_MONTH = 30.44 * DAY
_CALENDAR_STEPS = (
    *(("m", count, count * 60, "%H:%M") for count in (1, 5, 15, 30)),
    *(("h", count, count * HOUR, "%H:%M") for count in (1, 2, 3, 6, 12)),
    *(("D", count, count * DAY, "%d %b") for count in (1, 2, 4, 7, 14)),
    *(("M", count, count * _MONTH, "%b %Y") for count in (1, 2, 3, 6)),
    *(("Y", count, count * 12 * _MONTH, "%Y") for count in (1, 2, 5, 10, 20, 50, 100, 1000)),
)
"""numpy's unit, how many of them, about how many seconds that is, and how a mark is written."""


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...] = ()

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value lies, from 0 to 1."""
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)


def number_axis(values: ArrayLike, most: int = 6, whole: bool = False, snug: bool = False) -> Axis:
    """About `most` marks at round numbers. It ends on a mark, or with `snug` where the values do."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-3):
        margin = max(0.1 * abs(low), 1.0)
        low, high = low - margin * (low != 0), high + margin
    rough = max((high - low) / most, float(whole))
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= rough * (1 - 1e-9))
    if not snug:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    marks = [count * step for count in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    style = f",.{decimals}f" if decimals <= 6 and max(abs(low), abs(high)) < 1e10 else ".6g"
    return Axis(low, high, tuple((mark, format(mark, style).replace("-", "−")) for mark in marks))


def time_axis(first: float, last: float, most: int = 10) -> Axis:
    """Seconds since 1970, marked on whole hours, days, months or years."""
    if last <= first:
        first, last = first - DAY, last + DAY
    unit, count, _, style = next(step for step in _CALENDAR_STEPS if (last - first) / step[2] <= most)
    start, stop = (int(np.datetime64(int(end), "s").astype(f"datetime64[{unit}]").astype(int)) for end in (first, last))
    marks = np.arange(start - start % count, stop + 1, count).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    ticks = []
    for seconds, moment in zip(marks.astype(int).tolist(), marks.tolist(), strict=True):
        # Among times of day, midnight says which day it is.
        written = "%d %b" if unit in "mh" and seconds % DAY == 0 else style
        if first <= seconds <= last:
            ticks.append((float(seconds), format(moment, written).removeprefix("0" if written == "%d %b" else "")))
    return Axis(first, last, tuple(ticks))
