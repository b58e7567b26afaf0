"""Forecast from a trained model and fresh data."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evoforecast.arrays import Integers, Series
from evoforecast.data.table import Readings, Table
from evoforecast.errors import EvoforecastError, EvoforecastWarning, counted, listed
from evoforecast.evaluation.rules import rule_effects
from evoforecast.formula.clock import DAY
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.forecaster import OUTPUTS, AreaModel, Forecaster
from evoforecast.store.sheets import as_text

COLUMNS = ("time", "area", "step", *OUTPUTS)
EXPLAINED_COLUMNS = ("time", "area", "step", "part", "fires", "value", "words")


@dataclass(frozen=True)
class AreaForecast:
    model: Forecaster
    area: AreaModel
    stamps: Integers
    values: Series
    """Every series of the program. The last `horizon` rows are the ones forecast."""

    def rows(self) -> Iterator[tuple[object, ...]]:
        for head, row, step in self._steps():
            yield *head, *(self.values[name].item(row) for name in self.model.outputs(step))

    def explained(self) -> Iterator[tuple[object, ...]]:
        """Each forecast as a base plus what each rule adds: the forecast less what it would be without it."""
        for head, row, step in self._steps():
            output = self.model.outputs(step)[0]
            forecast, effects = self.values[output].item(row), rule_effects(self.area.program, self.values, output)
            base = forecast - sum(effect.effect.item(row) for effect in effects)
            yield *head, "base", "", base, "The forecast before any rule" if effects else "This model has no rules"
            for number, effect in enumerate(effects, 1):
                yield (
                    *head,
                    f"rule {number}",
                    "yes" if effect.fires[row] else "no",
                    effect.effect.item(row),
                    effect.words,
                )
            yield *head, "forecast", "", forecast, "The base plus the rules"

    def _steps(self) -> Iterator[tuple[tuple[str, str, int], int, int]]:
        for step in range(1, self.model.horizon + 1):
            row = step - 1 - self.model.horizon
            yield (self.model.clock.label(self.stamps[row]), self.area.area, step), row, step


def forecast(model: Forecaster, table: Table, source: str) -> list[AreaForecast]:
    """An area that cannot be forecast gets a warning, unless none can."""
    done, problems, several = [], [], len(model.areas) > 1
    for area in model.areas:
        where = f"{source}, area {area.area!r}," if several else source
        readings = table.areas.get(area.area) or table.areas.get(as_text(area.area))
        try:
            if readings is None:
                raise EvoforecastError(
                    table.unreadable.get(area.area) or f"{source} has no rows for the area {area.area!r}. Add them."
                )
            done.append(_forecast_area(model, area, readings, where))
        except EvoforecastError as error:
            problems.append(error)
    if not done:
        raise problems[0]
    for problem in problems:
        _warn(str(problem))
    known = {name for area in model.areas for name in (area.area, as_text(area.area))}
    if strangers := [repr(name) for name in table.areas if name not in known]:
        _warn(f"The run has no model for {listed(strangers)}, so those rows of {source} are not forecast.")
    return done


def window_of(model: Forecaster, readings: Readings) -> Readings:
    """The history that a forecast reads, and the rows up to its last step, blank where the data ends before them."""
    history = readings.with_demand().rows(-model.memory, None)
    stamps = model.clock.grid.after(history.stamps[0], np.arange(len(history) + model.delay + model.horizon))
    start = int(np.searchsorted(readings.stamps, stamps[0]))
    given = readings.rows(start, start + len(stamps)).values
    return Readings(stamps, {n: np.r_[v, np.full(len(stamps) - len(v), np.nan)] for n, v in given.items()})


def _forecast_area(model: Forecaster, area: AreaModel, readings: Readings, where: str) -> AreaForecast:
    clock, ahead = model.clock, model.delay + model.horizon
    history = readings.with_demand().rows(-model.memory, None)
    if len(history) < area.shortest_history:
        raise EvoforecastError(
            f"{where} has {counted(len(history), clock.grid.noun)} of demand, and the model needs "
            f"{area.shortest_history}. Add more history."
        )
    window = window_of(model, readings)
    stamps, future, last = window.stamps, window.rows(-ahead, None), clock.label(history.stamps[-1])
    later = readings.stamps[readings.stamps > stamps[-1]]
    stale = ""
    if len(later):
        unread = clock.labels(clock.grid.after(history.stamps[-1], np.array([1, len(later)])))
        stale = (
            f" To forecast up to {clock.label(later[-1])}, bring the history up to date: demand is missing for "
            f"{unread[0]}{f' to {unread[1]}' if len(later) > 1 else ''}."
        )
    for column in model.columns:
        low, high = column.possible
        gaps = ~((window.values[column.name] >= low) & (window.values[column.name] <= high))
        absent = clock.labels(future.stamps[gaps[-ahead:]])
        if absent and column.required_ahead:
            asked = f"--horizon {model.horizon}" + (f" with --delay {model.delay}" if model.delay else "")
            raise EvoforecastError(
                f"{where} has no {column.header!r} for {listed(absent, 10)}, which {asked} needs when demand ends on "
                f"{last}. Add forecast values for those times, with demand empty.{stale}"
                + " A value there is impossible."
                * bool(np.isfinite(future.values[column.name][gaps[-ahead:]]).any())
            )
        if column.required_ahead and gaps[-ahead - model.recent :].any():
            times = listed(clock.labels(stamps[-ahead - model.recent :][gaps[-ahead - model.recent :]]))
            _warn(f"{where} has no {column.header!r} for {times}. The value before each gap stands in.")
        if column.role == "component" and np.isnan(future.values[column.name][model.delay :]).any():
            _warn(f"{where} has no {column.header!r} for {listed(absent)}. A rough estimate stands in for it.")
    if stale:
        _warn(f"{where} has demand up to {last}, so the forecast ends on {clock.label(stamps[-1])}.{stale}")
    values = evaluate(area.program, window.sources(model.layout, clock))
    _warn_of_oddities(model, area, window, values, where)
    return AreaForecast(model, area, stamps, values)


def _warn_of_oddities(model: Forecaster, area: AreaModel, window: Readings, values: Series, where: str) -> None:
    clock, ahead = model.clock, model.delay + model.horizon
    headers = {column.name: column.header for column in model.layout.columns}
    for name, low, high in area.seen:
        # Demand sets new records as it grows; only a large one suggests another unit or another area.
        rows = slice(-ahead - 1, -ahead) if name == "demand" else slice(-ahead, None)
        margin, given = 0.25 * (high - low) * (name == "demand"), window.values[name][rows]
        outside = (given < low - margin) | (given > high + margin)
        found = zip(given[outside], clock.labels(window.stamps[rows][outside]), strict=True)
        if outside.any():
            _warn(
                f"{where} has {headers[name]!r} {listed([f'{value:g} on {time}' for value, time in found])}, outside "
                f"the range seen in training ({low:g} to {high:g}). Treat the forecast with care."
            )
    recent = slice(-ahead - model.recent, -ahead)
    false = values["false_reading"][recent] > 0
    for odd, trouble in ((false, "looks false"), ((values["repaired"][recent] > 0) & ~false, "is missing")):
        if odd.any():
            times = listed(clock.labels(window.stamps[recent][odd]))
            _warn(f"In {where.rstrip(',')} demand {trouble} for {times}. An estimate from earlier readings stands in.")
    if clock.holidays and window.stamps[-1] // DAY > clock.holidays[-1]:
        _warn(f"The model's table of public holidays ends on {clock.holiday_dates[-1]}. Train a new model.")


def _warn(message: str) -> None:
    warnings.warn(message, EvoforecastWarning, stacklevel=1)
