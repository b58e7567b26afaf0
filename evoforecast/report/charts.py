"""The few kinds of chart that the pages need, as inline SVG.

They are drawn here because importing a plotting library takes several times as long as writing a whole report.
An `x` of numpy datetimes gives a calendar axis. None and NaN are left out. Long series are thinned.
"""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from markupsafe import Markup

from evoforecast.arrays import Floats
from evoforecast.report.canvas import LETTER, Canvas
from evoforecast.report.ticks import Axis, number_axis, time_axis

Values = Sequence[Any] | np.ndarray[Any, Any]

WIDE, HALF, LOW = (960, 300), (468, 250), (960, 140)
"""Sizes that fill the page, one side of `page.beside`, and one of a stack."""

BLUE, ORANGE, GREEN, INK, GREY, PALE = "#1f66b3", "#dd7f1e", "#2a9673", "#1d2733", "#98a2ae", "#c3daf3"
PALETTE = (BLUE, ORANGE, GREEN, "#b8478f", "#6b5bc4", "#8c6a3f", "#3aaed1", GREY)

MOST_DOTS = 1500
LONGEST_LABEL = 34


def lines(
    x: Values,
    series: Mapping[str, Values],
    *,
    band: tuple[str, Values, Values] | None = None,
    x_label: str = "",
    y_label: str = "",
    colours: Sequence[str] = PALETTE,
    size: tuple[int, int] = WIDE,
    stepped: bool = False,
) -> Markup:
    """`band` is a name, a lower and an upper edge. With `stepped`, each value holds until the next `x`."""
    at, axis = _positions(x, size)
    drawn, edges = [_floats(values) for values in series.values()], [_floats(edge) for edge in (band or ())[1:]]
    canvas = Canvas(axis, number_axis(np.concatenate([[], *drawn, *edges]), size[1] // 32), size, x_label, y_label)
    legend = list(zip(series, cycle(colours)))
    # Backwards, so that the first series lies on top.
    for values, (_, colour) in zip(drawn[::-1], legend[::-1], strict=True):
        kept = _extremes(values, size[0])
        if stepped:
            canvas.line(np.repeat(at[kept], 2)[1:], np.repeat(values[kept], 2)[:-1], colour)
        else:
            canvas.line(at[kept], values[kept], colour, 1.7 if len(at) < 200 else 1.2)
        if len(at) <= 30 and not stepped:
            canvas.dots(at, values, colour, 5)
    if band:
        starts = _buckets(len(at), size[0])
        canvas.band(at[starts], np.fmin.reduceat(edges[0], starts), np.fmax.reduceat(edges[1], starts), PALE)
        canvas.marks.insert(0, canvas.marks.pop())
        legend.append((band[0], PALE))
    return canvas.svg(legend if len(legend) > 1 else ())


def bars(
    names: Sequence[str],
    series: Mapping[str, Values],
    *,
    label: str = "",
    colours: Sequence[str] = PALETTE,
    size: tuple[int, int] = WIDE,
) -> Markup:
    """Upright bars, a group for each name. Names are skipped where they would overlap."""
    drawn, at = [_floats(values) for values in series.values()], np.arange(len(names), dtype=float)
    every = 1 + int(sum(LETTER * len(name) + 6 for name in names) / (size[0] - 70))
    axis = Axis(-0.5, max(len(names), 1) - 0.5, tuple(zip(at.tolist(), names, strict=True))[::every])
    canvas = Canvas(axis, number_axis(np.concatenate([[0], *drawn]), size[1] // 45), size, y_label=label)
    slot, legend = float(canvas.across(1) - canvas.across(0)), list(zip(series, cycle(colours)))
    share = min(0.76 / len(drawn), 44 / slot)
    for index, (values, (_, colour)) in enumerate(zip(drawn, legend, strict=True)):
        canvas.columns(at + (index - (len(drawn) - 1) / 2) * share, values, colour, 0.92 * share * slot)
    return canvas.svg(legend if len(legend) > 1 else ())


def level_bars(
    names: Sequence[str],
    series: Mapping[str, Values],
    *,
    label: str = "",
    colours: Sequence[str] = PALETTE,
    width: int = WIDE[0],
) -> Markup:
    """Horizontal bars, top to bottom, for long names. The height follows from their number."""
    drawn, at = [_floats(values) for values in series.values()], -np.arange(len(names), dtype=float)
    short = [name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…" for name in names]
    axis, slot = Axis(0.5 - max(len(names), 1), 0.5, tuple(zip(at.tolist(), short, strict=True))), 12 + 9 * len(drawn)
    lengths = number_axis(np.concatenate([[0], *drawn]), width // 110)
    canvas = Canvas(lengths, axis, (width, 52 + slot * len(names)), label, grid="x")
    legend, share = list(zip(series, cycle(colours))), 0.72 / len(drawn)
    for index, (values, (_, colour)) in enumerate(zip(drawn, legend, strict=True)):
        canvas.rows(at - (index - (len(drawn) - 1) / 2) * share, values, colour, 0.92 * share * slot)
    return canvas.svg(legend if len(legend) > 1 else ())


def spikes(
    x: Values,
    heights: Values,
    *,
    limit: float = 0,
    x_label: str = "",
    y_label: str = "",
    size: tuple[int, int] = HALF,
) -> Markup:
    """Bars at evenly spaced `x`: a histogram, or a correlogram with a band out to plus and minus `limit`."""
    at, values = _floats(x), _floats(heights)
    gap = float(at[1] - at[0]) if len(at) > 1 else 1.0
    ends = np.array([at[0] - gap / 2, at[-1] + gap / 2])
    axis = number_axis(ends, size[0] // 65, whole=gap == 1, snug=True)
    canvas = Canvas(axis, number_axis(np.r_[values, limit, -limit], size[1] // 45), size, x_label, y_label)
    if limit:
        canvas.band(ends, np.full(2, -limit), np.full(2, limit), PALE)
    canvas.columns(at, values, BLUE, 0.8 * float(canvas.across(gap) - canvas.across(0)))
    return canvas.svg()


def scatter(x: Values, y: Values, *, x_label: str = "", y_label: str = "", size: tuple[int, int] = HALF) -> Markup:
    across, up = _floats(x), _floats(y)
    both = np.flatnonzero(np.isfinite(across + up))
    # At random, since a regular stride through hourly data could pick the same hour of every day.
    shown = np.random.default_rng(0).permutation(both)[:MOST_DOTS]
    canvas = Canvas(number_axis(across[both], size[0] // 65), number_axis(up[both]), size, x_label, y_label)
    canvas.dots(across[shown], up[shown], BLUE + "99", 3.4 if len(shown) < 500 else 2.4)
    return canvas.svg()


def strip(x: Values, active: Values, effect: Values, *, size: tuple[int, int] = LOW) -> Markup:
    """When something is active, as a ribbon, above what it adds."""
    (at, axis), values = _positions(x, size), _floats(effect)
    canvas = Canvas(axis, number_axis(np.r_[values, 0], 3), size, y_label=" ", least_margin=64)
    starts = _buckets(len(at), size[0] // 2)
    width = min(14, (canvas.right - canvas.left) / len(starts))
    canvas.strip(at[starts], np.add.reduceat(_floats(active), starts) / np.diff(starts, append=len(at)), GREEN, width)
    canvas.columns(at[starts], np.maximum(np.fmax.reduceat(values, starts), 0), BLUE, 0.85 * width)
    canvas.columns(at[starts], np.minimum(np.fmin.reduceat(values, starts), 0), ORANGE, 0.85 * width)
    return canvas.svg()


def _floats(values: Values) -> Floats:
    return np.array(values, dtype=float)


def _positions(x: Values, size: tuple[int, int]) -> tuple[Floats, Axis]:
    given = np.asarray(x)
    if given.dtype.kind == "M":
        at = given.astype("datetime64[s]").astype(float)
        return at, time_axis(at.min(), at.max(), size[0] // 75)
    at = _floats(x)
    return at, number_axis(at, size[0] // 65, whole=bool(np.all(at == np.round(at))), snug=True)


def _buckets(count: int, most: int) -> np.ndarray[Any, Any]:
    """Where each of at most `most` equal runs of rows starts."""
    return np.arange(0, count, max(1, -(-count // most)))


def _extremes(values: Floats, width: int) -> np.ndarray[Any, Any]:
    """The rows to draw: in each narrow run its lowest and highest, so that thinning loses no peak."""
    if len(values) <= 2 * width:
        return np.arange(len(values))
    starts = _buckets(len(values), width)
    runs = np.r_[values, np.full(len(starts) * starts[1] - len(values), np.nan)].reshape(len(starts), -1)
    lowest, highest = np.nan_to_num(runs, nan=np.inf).argmin(1), np.nan_to_num(runs, nan=-np.inf).argmax(1)
    return np.unique(np.r_[starts + lowest, starts + highest])
