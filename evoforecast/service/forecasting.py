"""Forecast from a trained model and fresh data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evoforecast.arrays import Integers, Series
from evoforecast.data.reading.fresh import Fresh
from evoforecast.errors import EvoforecastError, counted, listed, warn
from evoforecast.evaluation.rules import RuleEffect, rule_effects
from evoforecast.formula.clock import DAY
from evoforecast.formula.evaluate import at_once, column, evaluate
from evoforecast.formula.expression import Rules
from evoforecast.formula.forecaster import OUTPUTS, AreaModel, Column, Forecaster
from evoforecast.formula.program import names_in
from evoforecast.formula.quantiles import multiple, quantile
from evoforecast.service.cautions import Grave, cautions, weather_gap
from evoforecast.service.drivers import Drivers
from evoforecast.service.nowcast import nowcast
from evoforecast.service.staleness import staleness
from evoforecast.service.steps import Step, given_steps, market_day, within_weather
from evoforecast.service.window import Window, lacking, window_of
from evoforecast.store.sheets import as_text

KEYS = ("time", "area", "step")
EXPLAINED_COLUMNS = ("time", "area", "step", "part", "fires", "value", "words")


@dataclass(frozen=True)
class AreaForecast:
    model: Forecaster
    area: AreaModel
    stamps: Integers
    values: Series
    """Every series of the program."""
    steps: Sequence[Step]
    outputs: Sequence[Sequence[float]]
    """For each step, a value for each of the model's output columns."""

    def rows(self) -> Iterator[tuple[object, ...]]:
        for step, outputs in zip(self.steps, self.outputs, strict=True):
            yield *self._head(step), *outputs

    def with_drivers(self, inputs: Sequence[Column]) -> Iterator[tuple[object, ...]]:
        """Each of `rows`, followed by its drivers. `inputs` are the user's --known and --component columns."""
        shares = Drivers(self.model, self.area, inputs, self.stamps, self.values, self.steps).shares()
        shares[:, 0] += self._corrections()  # What the newest reading adds is news of the level.
        for row, own in zip(self.rows(), shares.tolist(), strict=True):
            yield *row, *own

    def explained(self) -> Iterator[tuple[object, ...]]:
        """Each forecast as a base plus what each rule adds: the forecast less what it would be without it."""
        for step, correction in zip(self.steps, self._corrections(), strict=True):
            head, row, output = self._head(step), step.row, step.outputs(self.model)[0]
            forecast, effects = self.values[output].item(row), rule_effects(self.area.program, self.values, output)
            words = "The forecast before any rule" if effects else "This model has no rules"
            if absent := self._absent(output, row):
                effects = []
                words = (
                    f"With no {listed(absent, last='or')}, no rule is used: this is usual demand at the recent level"
                )
            elif effects and all(effect.term for effect in effects):
                effects = list(self._in_turn(effects, output))
            base = forecast - sum(effect.effect.item(row) for effect in effects)
            yield *head, "base", "", base, words
            for number, effect in enumerate(effects, 1):
                yield (
                    *head,
                    f"rule {number}",
                    "yes" if effect.fires[row] else "no",
                    effect.effect.item(row),
                    effect.words,
                )
            if step.number < 1:
                yield *head, "correction", "", correction, "What the newest readings add"
            words = "The base plus the rules" + " and the correction" * (step.number < 1)
            yield *head, "forecast", "", forecast + correction, words

    def _absent(self, output: str, row: int) -> list[str]:
        """The --component columns for want of which the fallback made this forecast."""
        switches = next(names_in(item.value) for item in self.area.program if item.name == output)
        flags = {f"{column.series}_lacking": column for column in self.model.layout.having("component")}
        return [repr(column.header) for flag, column in flags.items() if flag in switches and self.values[flag][row]]

    def _in_turn(self, terms: Sequence[RuleEffect], output: str) -> Iterator[RuleEffect]:
        """What each term of an equation adds to those before it.

        On a root or log scale, the effects of leaving out one term each would come to more than the forecast.
        """
        program, values = self.area.program, self.values
        parts = {item.name: column(item.value.base, values) for item in program if isinstance(item.value, Rules)}
        before = at_once(program, values, parts, output)
        for term in terms:
            parts[term.owner] = parts[term.owner] + np.where(term.fires, column(term.rule.body, values), 0)
            after = at_once(program, values, parts, output)
            yield replace(term, effect=after - before)
            before = after

    def _head(self, step: Step) -> tuple[str, str, int]:
        return self.model.clock.label(self.stamps[step.row]), self.area.area, step.number

    def _corrections(self) -> list[float]:
        """Each forecast less the program's own, which it differs from only inside the delay."""
        own = (self.values[step.outputs(self.model)[0]].item(step.row) for step in self.steps)
        return [outputs[0] - value for outputs, value in zip(self.outputs, own, strict=True)]


def forecast(
    model: Forecaster, table: Fresh, source: str, *, inside_delay: bool = False, strict: bool = False
) -> list[AreaForecast]:
    """An area that cannot be forecast gets a warning, unless none can. `strict` makes grave warnings one error."""
    done, problems, several = [], [], len(model.areas) > 1
    remarks: list[str] = []
    for area in model.areas:
        where = f"{source}, area {area.area!r}," if several else source
        name = area.area if area.area in table.areas else as_text(area.area)
        try:
            if name not in table.areas:
                raise EvoforecastError(
                    table.unreadable.get(area.area) or f"{source} has no rows for the area {area.area!r}. Add them."
                )
            found, said = _forecast_area(model, area, table, name, where, inside_delay)
            done.append(found)
            remarks += said
        except EvoforecastError as error:
            problems.append(error)
    if not done:
        raise problems[0]
    remarks += map(Grave, problems)
    known = {name for area in model.areas for name in (area.area, as_text(area.area))}
    if strangers := [repr(name) for name in table.areas if name not in known]:
        remarks.append(f"The run has no model for {listed(strangers)}, so those rows of {source} are not forecast.")
    if strict and (grave := [remark for remark in remarks if isinstance(remark, Grave)]):
        heading = "No forecast is given, because of --strict. Mend the data, or leave that option out."
        raise EvoforecastError("\n".join([heading, *grave]))
    for remark in remarks:
        warn(str(remark))
    return done


def total_rows(model: Forecaster, areas: Sequence[AreaForecast]) -> Iterator[tuple[object, ...]]:
    """The sum at each time that every area is forecast for. Its step is that of the area with the oldest reading."""
    if not (total := model.total):
        return
    by_time = [{row[0]: row[2:6] for row in area.rows()} for area in areas]
    times = [time for time in by_time[0] if all(time in own for own in by_time)] * (len(areas) == len(model.areas))
    if len(times) < max(map(len, by_time)):
        warn(f"The total {total.area!r} is left out at the times for which some area has no forecast.")
    for time in times:
        steps, *parts = np.array([own[time] for own in by_time], dtype=float).T
        step, (middle, *ends) = int(steps.max()), (part.sum(keepdims=True) for part in parts)
        like = max(step, 1)
        values = dict(zip(OUTPUTS, (middle, *total.bounds(like, middle, *ends)), strict=True))
        times_reach = (multiple(total.spreads[like - 1], p, model.level) for p in model.quantiles)
        more = [column(quantile(own, total.never_negative), values) for own in times_reach]
        yield time, total.area, step, *(own.item() for own in (*values.values(), *more))


def _forecast_area(
    model: Forecaster, area: AreaModel, table: Fresh, name: str, where: str, inside_delay: bool
) -> tuple[AreaForecast, list[str]]:
    """Also what the user should know about it. `name` is the area's in `table`."""
    readings = table.areas[name]
    clock, history = model.clock, readings.with_demand().rows(-model.memory, None)
    if len(history) < area.shortest_history:
        raise EvoforecastError(
            f"{where} has {counted(len(history), clock.grid.noun)} of demand, and the model needs "
            f"{area.shortest_history}. Add more history."
        )
    whole = window_of(model, area, readings)
    stale, reused, first_row = staleness(model, area, table, name, whole), table.weather_advice, 0
    if model.issue_at:
        wanted = market_day(model, whole)
        whole, first_row = whole.until(wanted[-1] + 1), wanted[0]
        end, after = clock.local(clock.grid.after(whole.readings.stamps[-1], np.arange(2))) // DAY
        if end == after:
            stale = f" To reach the end of that day, give the readings that were due by {model.issue_at}."
    window = within_weather(model, area, whole)
    if not (steps := given_steps(model, window, inside_delay, first_row)):
        window = whole  # Weather is lacking, and is asked for below.
    stamps, last = window.readings.stamps, clock.label(history.stamps[-1])
    _require_weather(model, area, window, where, last, reused + stale)
    said: list[str] = []
    if stale:
        said.append(
            Grave(f"{where} has demand up to {last}, so the forecast ends on {clock.label(stamps[-1])}.{stale}")
        )
    if len(window.ahead) < len(whole.ahead):
        row = whole.ahead[len(window.ahead)]
        headers = [repr(own.header) for own in model.required(area) if lacking(whole.readings, own, model)[row]]
        said.append(
            f"{where} has no {listed(headers, last='or')} after {clock.label(stamps[-1])}, so the forecast covers "
            f"{max(steps[-1].number, 0)} of {counted(model.horizon, clock.grid.noun)}.{reused}"
        )
    values = evaluate(area.program, window.readings.sources(model.layout, clock))
    outputs = [
        [values[output].item(step.row) for output in step.outputs(model)]
        if step.number > 0
        else nowcast(model, area, window, values, step.row)
        for step in steps
    ]
    said += cautions(model, area, window, values, where)
    return AreaForecast(model, area, stamps, values, steps, outputs), said


def _require_weather(model: Forecaster, area: AreaModel, window: Window, where: str, last: str, advice: str) -> None:
    readings, clock = window.readings, model.clock
    for wanted in model.required(area):
        if len(rows := window.ahead[lacking(readings, wanted, model)[window.ahead]]):
            asked = f"--horizon {model.horizon}" + (f" with --delay {model.delay}" if model.delay else "")
            header = model.stand_ins.get(wanted, wanted).header
            raise EvoforecastError(
                f"{where} has no {header!r} for {listed(clock.labels(readings.stamps[rows]), 10)}, which "
                f"{asked} needs when demand ends on {last}. Add forecast values for those times, with demand "
                f"empty or in a --weather file.{advice}"
                + " A value there is impossible."
                * bool(np.isfinite(readings.values[wanted.name][rows]).any())
            )
    if window.history < area.shortest_history:
        since = clock.label(np.r_[window.dropped.stamps, readings.stamps[: window.history]][-area.shortest_history])
        raise EvoforecastError(
            f"{where} has {weather_gap(model, area, window) or 'a long gap in demand'}. That leaves "
            f"{counted(window.history, clock.grid.noun)} of history, and the model needs {area.shortest_history}, "
            f"because it reads past demand in the light of past weather. Add the values from {since} on, or earlier."
        )
