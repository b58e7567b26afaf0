"""Read a file or a DataFrame into a `Table`."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.table import Readings, Table
from evoforecast.errors import EvoforecastError, did_you_mean
from evoforecast.formula.clock import DAY, Grid
from evoforecast.formula.forecaster import ONLY_AREA, Column, Layout, Role
from evoforecast.formula.names import identifier

Source: TypeAlias = str | Path | pd.DataFrame

_WEATHER = ("wind", "humidity", "dew_point", "temperature_min", "temperature_max", "irradiance")


def read_table(source: Source, options: ReadOptions, like: Layout | None = None) -> Table:
    """With `like`, the data is read for a trained model: the same columns, units and time step."""
    try:
        frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    except (OSError, ValueError) as error:
        raise EvoforecastError(f"{source} cannot be read as CSV: {error}") from None

    def pick(given: str | None, *usual: str) -> str:
        if given and given not in frame:
            raise EvoforecastError(f"There is no column {given!r}. {did_you_mean(given, frame.columns)}")
        return given or next((name for name in usual if name in frame), "")

    time, area = pick(options.time, "time", "date", "ds"), pick(options.area, "area", "unique_id")
    target = pick(options.target, "demand", "y")
    if not time or not target:
        raise EvoforecastError("The time or demand column is not recognised. Name them with --time and --target.")
    moments = pd.DatetimeIndex(pd.to_datetime(frame[time])).as_unit("s")
    step = int(np.diff(np.unique(moments.asi8)).min())
    columns = [Column("demand", target, "demand")]
    for header in frame.select_dtypes("number").columns.difference([target, area], sort=False):
        name = identifier(header, [column.name for column in columns])
        columns.append(Column(name, header, _role(header, options)))
    grid = Grid(months=round(step / DAY / 30)) if step >= 28 * DAY else Grid(step)
    layout = like or Layout(time, area, tuple(columns), grid, moments.tz is not None, options.timezone or "")
    areas = {}
    for name, rows in frame.set_index(moments.asi8).groupby(area or (lambda _: ONLY_AREA)):
        stamps = grid.after(rows.index.min(), np.arange(np.ptp(rows.index) // step + 1))
        stamps = stamps[stamps <= rows.index.max()]
        regular = rows[~rows.index.duplicated()].reindex(stamps)
        areas[str(name)] = Readings(stamps, {c.name: regular[c.header].to_numpy(float) for c in layout.columns})
    return Table(layout, areas)


def _role(header: str, options: ReadOptions) -> Role:
    named: dict[str | None, Role] = {"temperature": "temperature", "holiday": "holiday"}
    named |= dict.fromkeys(options.known, "known")
    named |= dict.fromkeys(options.component, "component")
    named[options.weather_forecast] = "archive"
    return named.get(header, "weather" if header.startswith(_WEATHER) else "late")
