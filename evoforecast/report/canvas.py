"""An SVG plotting area: its axes, and the marks that charts are made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from evoforecast.arrays import Floats
from evoforecast.report.ticks import Axis

LETTER = 6.6
"""About how wide a character of an axis label is."""


@dataclass
class Canvas:
    x: Axis
    y: Axis
    size: tuple[int, int]
    x_label: str = ""
    y_label: str = ""
    grid: str = "y"
    """The axis whose marks get lines across the plot."""
    least_margin: int = 48
    marks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.left = max(self.least_margin, round(14 + LETTER * max((len(t) for _, t in self.y.ticks), default=0)))
        self.right, self.top = self.size[0] - 26, 26 if self.y_label else 10
        self.bottom = self.size[1] - (42 if self.x_label else 24)

    def across(self, values: ArrayLike) -> Floats:
        return self.left + self.x.share(values) * (self.right - self.left)

    def down(self, values: ArrayLike) -> Floats:
        return self.bottom - self.y.share(values) * (self.bottom - self.top)

    def line(self, x: Floats, y: Floats, colour: str, width: float = 1.5) -> None:
        """Broken wherever a value is missing."""
        runs = ("M" + self._points(x[run], y[run]) + "h0" for run in _unbroken(y))
        self._stroke("".join(runs), colour, width, "round")

    def band(self, x: Floats, lower: Floats, upper: Floats, colour: str) -> None:
        outlines = (
            "M" + self._points(np.r_[x[run], x[run][::-1]], np.r_[upper[run], lower[run][::-1]]) + "z"
            for run in _unbroken(lower + upper)
        )
        self.marks.append(f'<path d="{"".join(outlines)}" fill="{colour}"/>')

    def dots(self, x: Floats, y: Floats, colour: str, width: float) -> None:
        shown = np.isfinite(x + y)
        places = zip(self.across(x[shown]).tolist(), self.down(y[shown]).tolist(), strict=True)
        self._stroke("".join(f"M{across:.1f} {down:.1f}h0" for across, down in places), colour, width, "round")

    def columns(self, x: Floats, heights: Floats, colour: str, width: float) -> None:
        """Upright bars from zero."""
        shown, zero = np.isfinite(heights) & (heights != 0), float(self.down(0))
        tops = zip(self.across(x[shown]).tolist(), self.down(heights[shown]).tolist(), strict=True)
        self._stroke("".join(f"M{across:.1f} {zero:.1f}V{top:.1f}" for across, top in tops), colour, width)

    def rows(self, y: Floats, lengths: Floats, colour: str, width: float) -> None:
        """Level bars from zero."""
        shown, zero = np.isfinite(lengths), float(self.across(0))
        ends = zip(self.down(y[shown]).tolist(), self.across(lengths[shown]).tolist(), strict=True)
        self._stroke("".join(f"M{zero:.1f} {down:.1f}H{end:.1f}" for down, end in ends), colour, width)

    def strip(self, x: Floats, strength: Floats, colour: str, width: float) -> None:
        """A ribbon along the top, darker where `strength` is nearer to 1."""
        self.marks.append(f'<path d="M{self.left} 8H{self.right}" stroke="#eceff3" stroke-width="9"/>')
        shades = np.ceil(4 * strength) / 4
        for shade in np.unique(shades[shades > 0]):
            path = "".join(f"M{across:.1f} 3.5v9" for across in self.across(x[shades == shade]).tolist())
            self.marks.append(f'<path d="{path}" stroke="{colour}" stroke-width="{width:.2f}" opacity="{shade:g}"/>')

    def svg(self, legend: Sequence[tuple[str, str]] = ()) -> Markup:
        """`legend` holds names with their colours. It is HTML, so that long names wrap."""
        keys = "".join(f'<span><i style="background:{colour}"></i>{escape(name)}</span>' for name, colour in legend)
        return Markup(
            (f'<div class="legend">{keys}</div>' if keys else "")
            + f'<svg viewBox="0 0 {self.size[0]} {self.size[1]}" role="img">'
            + "".join([*self._axes(), *self.marks])
            + "</svg>"
        )

    def _axes(self) -> Iterable[str]:
        for value, text in self.y.ticks:
            down = float(self.down(value))
            if self.grid == "y":
                yield f'<path class="{"grid" if value else "zero"}" d="M{self.left} {down:.1f}H{self.right}"/>'
            yield _text(text, self.left - 7, down + 4, "end")
        for value, text in self.x.ticks:
            across = float(self.across(value))
            if self.grid == "x":
                yield f'<path class="{"grid" if value else "zero"}" d="M{across:.1f} {self.top}V{self.bottom}"/>'
            yield f'<path class="zero" d="M{across:.1f} {self.bottom}v4"/>'
            yield _text(text, across, self.bottom + 17, "middle")
        if self.x_label:
            yield _text(self.x_label, (self.left + self.right) / 2, self.size[1] - 6, "middle")
        if self.y_label:
            yield _text(self.y_label, 2, 12, "start")

    def _points(self, x: Floats, y: Floats) -> str:
        places = zip(self.across(x).tolist(), self.down(y).tolist(), strict=True)
        return " ".join(f"{across:.1f},{down:.1f}" for across, down in places)

    def _stroke(self, path: str, colour: str, width: float, cap: str = "butt") -> None:
        style = f'fill="none" stroke="{colour}" stroke-width="{width:.2f}" stroke-linecap="{cap}"'
        self.marks.append(f'<path d="{path}" {style}/>')


def _text(text: str, across: float, down: float, anchor: str) -> str:
    return f'<text x="{across:.1f}" y="{down:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _unbroken(values: Floats) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.r_[False, np.isfinite(values), False]))
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]
