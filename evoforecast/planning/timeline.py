"""Series from users' files, brought onto the time steps of one plan."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.arrays import Floats, Integers
from evoforecast.data.reading import Source, read_table
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.table import Table
from evoforecast.errors import EvoforecastError, listed, warn
from evoforecast.formula.clock import HOUR

MOST_STEPS = 110_000
"""A year of five-minute steps."""


@dataclass(frozen=True)
class Signal:
    """One column. Each value holds from its stamp for `seconds`."""

    name: str
    """The column and its file, for messages."""
    start: int
    seconds: int
    values: Floats
    utc: bool
    unit: str = ""
    from_forecast: bool = False
    """The output of `forecast`, which does not say its unit."""

    @property
    def end(self) -> int:
        return self.start + self.seconds * len(self.values)

    def power(self, energy: bool = False) -> "Signal":
        """Energy per step, as `energy` or the column's own unit says it is, becomes mean power."""
        if self.unit not in ("", "kW", "kWh"):
            warn(
                f"{self.name} is in {self.unit}, and is not converted. Give it in kW, or give every size, limit and "
                f"price in units that go with {self.unit}."
            )
        if self.from_forecast and self.seconds != HOUR and not energy:
            warn(
                f"{self.name} is taken as mean power. If the run's demand is energy per step, give --energy. If it "
                "is power, --target forecast silences this."
            )
        return self.scaled(HOUR / self.seconds) if energy or self.unit.endswith("Wh") else self

    def check_price(self, load_unit: str, scale: float) -> None:
        if self.unit.endswith("Wh") and scale == 1 and self.unit != (load_unit or "kW").removesuffix("h") + "h":
            warn(f"{self.name} is per {self.unit}, and is not converted. Give --price-scale: 0.001 for MWh to kWh.")

    def scaled(self, factor: float) -> "Signal":
        return replace(self, values=self.values * factor)


@dataclass(frozen=True)
class Input:
    """A file or DataFrame, and the option that picks its rows."""

    source: Source
    options: ReadOptions
    where_option: str = "--where"

    def column(self, header: str | None, option: str) -> Signal:
        """`option` is what names the column. Without a `header` it is demand, or the output of `forecast`."""
        file = Path(self.source).name if isinstance(self.source, str | Path) else "the DataFrame"
        forecasts = None if header else self._forecasts()
        table = forecasts or self._read(header, option)
        layout, name = table.layout, f"{table.layout.columns[0].header!r} in {file}"
        if len(table.areas) + len(table.unreadable) > 1:
            areas = [*table.areas, *table.unreadable]
            raise EvoforecastError(
                f"{file} holds several areas: {listed([repr(area) for area in areas])}. Pick one with "
                f"{self.where_option} '{layout.area_header}={areas[0]}'."
            )
        if layout.grid.months:
            raise EvoforecastError(f"{name} is by the {layout.grid.noun}, too coarse to plan with. Give hourly values.")
        readings = next((area.with_demand() for area in table.areas.values()), None)
        if not readings:
            raise EvoforecastError(next(iter(table.unreadable.values()), f"{name} has no values. Fill them in."))
        start, unit = int(readings.stamps[0]), layout.columns[0].unit
        return Signal(name, start, layout.grid.seconds, readings.values["demand"], layout.utc, unit, bool(forecasts))

    def _forecasts(self) -> Table | None:
        with suppress(EvoforecastError):
            table = read_table(self.source, replace(self.options, target="forecast"))
            if {"lower", "upper"} <= {column.header for column in table.layout.columns}:
                return table
        return None

    def _read(self, header: str | None, option: str) -> Table:
        try:
            return read_table(self.source, replace(self.options, target=header))
        except EvoforecastError as error:
            message = str(error).replace("--target", option).replace("--where", self.where_option)
        if set(re.findall(r"--[a-z-]+", message)) - {option, self.where_option, "--timezone"}:
            message += (
                " `evoforecast check FILE --csv` takes every reading option, and prints a clean file to plan with."
            )
        raise EvoforecastError(message)


@dataclass(frozen=True)
class LocalTime:
    """The clock that a plan's times are given and shown on."""

    utc: bool
    zone: str = "UTC"

    @classmethod
    def of(cls, signals: Sequence[Signal], zone: str | None) -> "LocalTime":
        by_kind = {signal.utc: signal.name for signal in signals}
        if len(by_kind) > 1:
            raise EvoforecastError(
                f"{by_kind[True]} has times with a time zone, and {by_kind[False]} has none. Give --timezone to say "
                "which clock those are on."
            )
        return cls(signals[0].utc, zone or "UTC")

    def stamp(self, moment: str | date, option: str) -> int:
        """A moment without an offset is local."""
        try:
            # ISO only, since 03/04 could be either of two days.
            parsed = pd.to_datetime(moment, format="ISO8601") if isinstance(moment, str) else pd.Timestamp(moment)
            if parsed.tz is None and self.utc:
                parsed = parsed.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
            return int((parsed if self.utc else parsed.tz_localize(None)).timestamp())
        except ValueError:
            raise EvoforecastError(f"{option} is {moment!r}. Write it like 2026-01-14 or 2026-01-14T06:00.") from None

    def times(self, stamps: Integers | Sequence[int]) -> pd.DatetimeIndex:
        moments = pd.DatetimeIndex(np.asarray(stamps).astype("datetime64[s]"))
        return moments.tz_localize("UTC").tz_convert(self.zone) if self.utc else moments

    def label(self, stamp: int) -> str:
        return iso(self.times([stamp])[0])


@dataclass(frozen=True)
class Timeline:
    start: int
    seconds: int
    count: int
    clock: LocalTime

    def __post_init__(self) -> None:
        if self.count > MOST_STEPS:
            raise EvoforecastError(
                f"The plan would have {self.count:,} steps, and the limit is {MOST_STEPS:,}. Plan a shorter period."
            )

    @property
    def stamps(self) -> Integers:
        return self.start + self.seconds * np.arange(self.count)

    @property
    def hours(self) -> float:
        """The length of a step."""
        return self.seconds / HOUR

    def label(self, step: int) -> str:
        return self.clock.label(self.start + int(step) * self.seconds)

    def means(self, signal: Signal, advice: str) -> Floats:
        """The signal's mean over each step, so that energy is kept whatever the two step lengths are."""
        edges = self.start + self.seconds * np.arange(self.count + 1)
        own = signal.start + signal.seconds * np.arange(len(signal.values) + 1)
        cuts = np.union1d(edges, own[(own > edges[0]) & (own < edges[-1])])
        pieces = np.r_[np.nan, signal.values, np.nan][np.searchsorted(own, cuts[:-1], "right")]
        means = np.add.reduceat(pieces * (np.diff(cuts) / self.seconds), np.searchsorted(cuts, edges[:-1]))
        if len(lacking := np.flatnonzero(~np.isfinite(means))):
            more = f" and {len(lacking) - 1:,} more of the plan's steps" if len(lacking) > 1 else ""
            raise EvoforecastError(f"{signal.name} has no value for {self.label(lacking[0])}{more}. {advice}")
        return means


def iso(moment: Any) -> str:
    return str(moment.isoformat(timespec="seconds" if moment.second else "minutes")).replace("+00:00", "Z")
