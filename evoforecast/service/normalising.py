"""Past demand restated at normal weather.

Normal is the mean of usual demand over the weather years. Usual demand at the mean temperature would be less,
because cold and heat do not cancel.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from evoforecast.arrays import Floats, Integers
from evoforecast.data.hindsight import false_readings
from evoforecast.data.table import Table
from evoforecast.errors import EvoforecastError, counted, listed, warn
from evoforecast.formula.forecaster import Forecaster
from evoforecast.service.outlook.groups import Rows, rows_by_group
from evoforecast.service.outlook.record import (
    Given,
    Record,
    columns_read,
    given_areas,
    no_weather,
    timeline,
    warm_up,
)
from evoforecast.service.outlook.tables import FEW_YEARS
from evoforecast.service.outlook.weather_years import WeatherYears

COLUMNS = ("time", "area", "demand", "normalised", "weather_effect")


def normalised(model: Forecaster, table: Table, stored: Table, source: str, total: str | None) -> Rows:
    """A header, then a row for each step from an area's first reading in `table` to its last."""
    if not any(column.role in ("temperature", "weather") for column in columns_read(model, model.areas)):
        raise EvoforecastError(no_weather(model, "there is none to take out"))

    def work(group: Sequence[Given], name: str | None) -> Iterator[tuple[object, ...]]:
        first = min(given.first for given in group)
        last = max(int(own.stamps[-1]) for given in group for own in (given.stored, given.fresh))
        stamps, sums = timeline(model.clock.grid, group[0].last, first, last), []
        records = [Record.of(model, given.area, given.on(stamps), source) for given in group]
        spans = [np.searchsorted(stamps, given.fresh.with_demand().stamps[[0, -1]]) for given in group]
        asked = np.arange(np.min(spans), np.max(spans) + 1)
        # Demand answers to the weather of the weeks before, so that is made normal too.
        rows = slice(max(0, int(asked[0]) - warm_up(model.clock.grid)), int(asked[-1]) + 1)
        years = WeatherYears.of(records, rows, len(stamps))
        if any(r.weather for r in records) and (count := years.count(asked - rows.start)) < FEW_YEARS:
            warn(
                f"Normal weather is the mean of only {counted(count, 'year')}. Add earlier weather to {source}; demand "
                "may be empty on those rows."
            )
        for record, (start, stop) in zip(records, spans, strict=True):
            both = np.full((2, len(stamps)), np.nan)
            both[:, rows] = _restated(record, years, int(asked[0]))
            sums.append(np.where(record.due, both, 0))
            shown = start + np.flatnonzero(record.due[start : stop + 1])
            yield from _rows(model, record.area.area, stamps[shown], both[:, shown])
        if name is not None:
            shown = asked[np.any([record.due[asked] for record in records], axis=0)]
            yield from _rows(model, name, stamps[shown], np.sum(sums, axis=0)[:, shown])

    return [COLUMNS, *rows_by_group(given_areas(model, table, stored, source, total), total, work)]


def _restated(record: Record, years: WeatherYears, first: int) -> Floats:
    """Demand, and from the row `first` on the same at normal weather: NaN for missing weather or a false reading."""
    rows, own = years.rows, years.own.reshape(-1, years.own.shape[2])
    own = own | ~own.any(axis=0)
    normal = sum(path * counts for path, counts in zip(years.usual(record), own, strict=True)) / own.sum(axis=0)
    demand, usual = record.readings.values["demand"][rows], record.usual[rows]
    false = np.zeros(len(record.readings), dtype=bool)
    false[record.read] = false_readings(record.judged, record.positive)
    if record.positive:
        restated = demand * normal / usual
    else:
        restated = demand + (normal - usual) * record.open_share[rows]
        restated = restated if (record.readings.values["demand"][~false] < 0).any() else restated.clip(0)
    restated[: first - rows.start] = np.nan
    for lost, why in ((~record.observed[rows], "no weather"), (false[rows], "demand that looks false")):
        if (lost := lost & ~np.isnan(restated)).any():
            times = listed(record.model.clock.labels(record.readings.stamps[rows][lost]))
            warn(f"{record.where} has {why} for {times}, so `normalised` is empty there.")
            restated[lost] = np.nan
    return np.array([demand, restated])


def _rows(model: Forecaster, area: str, stamps: Integers, both: Floats) -> Iterator[tuple[object, ...]]:
    for time, demand, normal in zip(model.clock.labels(stamps), *both.tolist(), strict=True):
        yield time, area, demand, normal, demand - normal
