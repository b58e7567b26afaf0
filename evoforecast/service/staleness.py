"""Data that is out of date: demand, as against a weather forecast that is merely long; and observed weather."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from evoforecast.data.reading.fresh import Fresh
from evoforecast.data.table import Table
from evoforecast.errors import EvoforecastError, counted, listed, warn
from evoforecast.formula.clock import DAY
from evoforecast.formula.forecaster import AreaModel, Forecaster
from evoforecast.service.cautions import strange_weather
from evoforecast.service.window import Window, lacking, steps_after
from evoforecast.store.sheets import as_text

LONGEST_WEATHER_FORECAST = 16
"""Days. Data that ended longer ago is taken for a replay of the past, of which the clock says nothing."""

FORGOTTEN_DAYS = 8
"""Observations may be published some days after demand, or one longer step, but no later."""


def staleness(model: Forecaster, area: AreaModel, table: Fresh, name: str, window: Window) -> str:
    """A sentence to add to a message, if the demand of the area `name` is stale. `window` has every step."""
    clock, grid, stamps = model.clock, model.clock.grid, table.areas[name].stamps
    last, first_step = window.readings.stamps[[window.history - 1, window.ahead[model.delay]]]
    signs = [table.present[name]] if name in table.present else []
    if last <= (now := _now(model)) < stamps[-1] + (grid.days + LONGEST_WEATHER_FORECAST) * DAY:
        signs.append(now)
    if signs:
        most = max(int((max(signs) - first_step) / (grid.days * DAY)), 0) + 1
        behind = int(np.sum(steps_after(model, area, first_step, most) <= max(signs)))
        stale, advice = behind > grid.short_gap, "Step 1 is already past, so"
    else:
        steps = stamps[(stamps >= first_step) & ~clock.falls_on(stamps, area.unread_days)]
        behind, own = len(steps) - model.horizon, int(np.sum(steps <= table.own_end[name]))
        far = own > 1.5 * model.horizon or len(steps) * grid.days > LONGEST_WEATHER_FORECAST
        stale = far and behind > model.horizon / 2
        advice = f"To forecast up to {clock.label(stamps[-1])},"
    if not stale:
        return ""
    unread = dict.fromkeys(clock.labels(steps_after(model, area, last, behind)[[0, -1]]))
    return f" {advice} bring the history up to date: demand is missing for {' to '.join(unread)}."


def check_weather(model: Forecaster, table: Fresh, trained: Table, source: str) -> None:
    """Warn where the readings since training have strange weather, or run on past their weather.

    It is an error if they run on for long, and the weather is that of training: --weather was then forgotten.
    """
    clock, late = model.clock, {}
    strange: dict[str, str] = {}
    for area in model.areas:
        if (given := table.areas.get(area.area) or table.areas.get(as_text(area.area))) is None:
            continue
        readings = given.with_demand()
        new = (readings.stamps > trained.areas[area.area].stamps[-1]) & ~np.isnan(readings.values["demand"])
        strange |= dict(strange_weather(model, area, readings, new if new.any() else ~new, source))
        tails = {
            repr(column.header): new & np.logical_and.accumulate(lacking(readings, column)[::-1])[::-1]
            for column in model.required(area)
            if column.name in readings.values
        }
        if tails := {header: rows for header, rows in tails.items() if rows.sum() > clock.grid.short_gap}:
            late[area.area] = list(tails), readings.stamps[np.any(list(tails.values()), axis=0)]
    for message in strange.values():
        warn(message)
    if not late:
        return
    headers, stamps = max(late.values(), key=lambda own: len(own[1]))
    which = f" in {listed([repr(area) for area in late])}" * (len(trained.areas) > 1)
    message = (
        f"{source} has no {listed(headers, last='or')} for the last {counted(len(stamps), clock.grid.noun)} of demand"
        f"{which}, from {clock.label(stamps[0])} on, so those readings cannot be set against their weather."
    ) + (table.weather_advice or " Add it, in the data or in a --weather file.")
    if table.remembered and len(stamps) * clock.grid.days >= FORGOTTEN_DAYS and len(stamps) > 1:
        raise EvoforecastError(message)
    warn(message)


def _now(model: Forecaster) -> int:
    """As a stamp. Times with no zone are taken to be on this computer's clock."""
    now = time.time()
    if model.clock.utc:
        return int(now)
    zone = ZoneInfo(model.layout.timezone) if model.layout.timezone else None
    offset = datetime.fromtimestamp(now).astimezone(zone).utcoffset()
    return int(now + (offset.total_seconds() if offset else 0))
