"""What the user should know about the data behind a forecast, and what was done about it."""

from collections.abc import Iterator

import numpy as np

from evoforecast.arrays import Integers, Mask, Series, spells
from evoforecast.data.hindsight import changes, false_readings, stand_ins
from evoforecast.data.table import Readings
from evoforecast.errors import counted, listed
from evoforecast.formula.clock import DAY, Clock
from evoforecast.formula.forecaster import AreaModel, Forecaster
from evoforecast.service.window import Window, given_for, lacking

STRANGE_SHARE = 0.1


class Grave(str):
    """A caution that --strict makes an error."""


def cautions(model: Forecaster, area: AreaModel, window: Window, values: Series, where: str) -> Iterator[str]:
    """`values` holds every series of the program, over the window."""
    past = {name: series[: window.history] for name, series in values.items()}
    yield from _of_gaps(model, area, window, where)
    yield from _of_extremes(model, area, window, past, where)
    yield from _of_demand(model, area, window, past, f"In {where.rstrip(',')}")
    clock = model.clock
    if clock.holidays and clock.local(window.readings.stamps[-1:])[0] // DAY > clock.last_covered_day:
        yield f"In this model, {clock.past_holidays}"


def weather_gap(model: Forecaster, area: AreaModel, window: Window) -> str:
    """What is absent from the rows that were dropped; empty if those only lacked demand."""
    dropped = window.dropped
    due = ~model.clock.falls_on(dropped.stamps, area.unread_days)
    gaps = {column.header: lacking(dropped, column, model)[due] for column in model.required(area)}
    if not any(gap.any() for gap in gaps.values()):
        return ""
    start, stop = spells(np.any(list(gaps.values()), axis=0))[-1]
    headers = [repr(header) for header, gap in gaps.items() if gap[start:stop].any()]
    times = dict.fromkeys(model.clock.labels(dropped.stamps[due][[start, stop - 1]]))
    return f"no {listed(headers, last='or')} for {' to '.join(times)}"


def strange_weather(
    model: Forecaster, area: AreaModel, readings: Readings, rows: Mask, source: str
) -> Iterator[tuple[str, str]]:
    """By header, a warning if more of the rows are outside the range seen than a new record would explain."""
    columns = {column.name: column for column in model.layout.having("temperature", "weather")}
    for name, low, high in area.seen:
        if name in columns and name in readings.values:
            values = readings.values[name][rows & ~lacking(readings, columns[name])]
            outside = int(((values < low) | (values > high)).sum())
            if outside > max(STRANGE_SHARE * len(values), 2 * model.clock.grid.per_day):
                yield (
                    header := columns[name].header,
                    f"{source} has {header!r} outside the range seen in training ({low:g} to {high:g}) on "
                    f"{outside / len(values):.0%} of its rows. Check that its unit is the same as in training.",
                )


def _of_gaps(model: Forecaster, area: AreaModel, window: Window, where: str) -> Iterator[str]:
    readings, clock = window.readings, model.clock
    if window.history < model.memory / 2 and (gap := weather_gap(model, area, window)):
        yield f"{where} has {gap}, so only the {counted(window.history, clock.grid.noun)} of demand since are used."
    recent = window.due & (np.arange(len(readings)) >= window.history - model.recent)
    for column in model.required(area):
        if (gaps := lacking(readings, column, model) & recent).any():
            unused = int((gaps & window.set_aside).sum())
            yield (
                f"{where} has no {column.header!r} for {listed(clock.labels(readings.stamps[gaps]))}. The value before "
                "each gap stands in"
                + (f", and the demand of {counted(unused, clock.grid.noun)} there is not used." if unused else ".")
            )
    steps = readings.stamps[window.ahead[model.delay :]]
    for observed, archive in model.stand_ins.items():
        if not np.isnan(readings.values[observed.name][window.ahead[model.delay :]]).all():
            yield (
                f"For {where.rstrip(',')}, {observed.header!r} is given for times that are forecast, so it is used as "
                f"it is. To have it corrected by recent errors, give it as {archive.header!r}, for the history too."
            )
    for column in (column for column in model.columns if column.role == "component"):
        if absent := clock.labels(steps[np.isnan(readings.values[column.name][window.ahead[model.delay :]])]):
            yield f"{where} has no {column.header!r} for {listed(absent)}. A rough estimate stands in for it."


def _of_extremes(model: Forecaster, area: AreaModel, window: Window, past: Series, where: str) -> Iterator[str]:
    columns = {column.name: column for column in model.layout.columns}
    for name, low, high in area.seen:
        if name == "demand" and past["false_reading"][-1]:
            continue
        # Demand sets new records as it grows; only a large one suggests another unit or another area.
        rows = np.array([window.history - 1]) if name == "demand" else window.ahead
        margin, given = 0.25 * (high - low) * (name == "demand"), given_for(window.readings, columns[name], model)[rows]
        outside = (given < low - margin) | (given > high + margin)
        found = zip(given[outside], model.clock.labels(window.readings.stamps[rows][outside]), strict=True)
        if outside.any():
            yield (Grave if name == "demand" else str)(
                f"{where} has {columns[name].header!r} {listed([f'{value:g} on {time}' for value, time in found])}, "
                f"outside the range seen in training ({low:g} to {high:g}). Treat the forecast with care."
            )


def _of_demand(model: Forecaster, area: AreaModel, window: Window, past: Series, place: str) -> Iterator[str]:
    clock, count, raw = model.clock, window.history, past["raw_demand"]
    stamps, recent = window.readings.stamps[:count], np.arange(count) >= count - model.recent

    # An older fault was reported on its own morning, and must not stop every forecast for weeks.
    newest = np.arange(count) >= count - clock.grid.per_day

    def flag(name: str) -> Mask:
        """Only some programs have closures, and those of format 1 know neither doubt nor a stuck meter."""
        return past[name] != 0 if name in past else np.zeros(count, dtype=bool)

    def times(rows: Mask) -> str:
        return listed(clock.labels(stamps[rows]))

    for change in changes(past, area.positive, clock.grid):
        if recent[change.row]:
            yield f"{place} d{change.words(clock.label(stamps[change.row]))[1:]}"
    stuck = np.zeros(count, dtype=bool)
    for start, stop in spells(flag("repeats")):
        stuck[start:stop] = flag("broken")[stop - 1]
        if stuck[start] and recent[stop - 1]:
            first, last = clock.labels(stamps[[start - 1, stop - 1]])
            yield (Grave if newest[stop - 1] else str)(
                f"{place} the meter looks stuck: demand is {raw[start]:g} from {first} to {last}. An estimate from "
                f"earlier readings stands in for the last {int(flag('broken')[start:stop].sum()):,} of those."
            )
    waiting = _waiting(past)
    false = false_readings(past, area.positive) & ~stuck & ~waiting
    missing = np.isnan(raw) & window.due[:count] & ~window.set_aside[:count] & ~flag("closed")
    estimated = "An estimate from earlier readings stands in."
    for rows, trouble, done in (
        (missing, "is missing", estimated),
        (false & ~flag("false_reading"), "looks false", "It was believed at the time: correct or remove it."),
        (false & flag("false_reading"), "looks false", estimated),
    ):
        if (rows & recent).any():
            kind = Grave if (rows & false & newest).any() else str
            yield kind(f"{place} demand {trouble} for {times(rows & recent)}. {done}")
    if doubt := newest_doubt(clock, stamps, past, area.positive, place):
        yield Grave(doubt)


def newest_doubt(clock: Clock, stamps: Integers, past: Series, positive: bool, place: str) -> str:
    """A warning if the last readings are doubted, and no later one has yet said whether rightly."""
    if not (waiting := _waiting(past)).any():
        return ""
    expected = float(f"{stand_ins(past, positive)[-1]:.4g}")
    return (
        f"{place} demand looks false for {listed(clock.labels(stamps[waiting]))}: the reading of "
        f"{clock.label(stamps[-1])} is {past['raw_demand'][-1]:g}, and about {expected:g} was expected. It is not "
        "acted on until later readings agree."
    )


def _waiting(past: Series) -> Mask:
    doubted = past.get("doubt", np.zeros(len(past["raw_demand"]))) != 0
    return np.asarray(np.logical_and.accumulate(doubted[::-1])[::-1])
