"""Check the data and the options before a run begins, and note what the user should know of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from evoforecast.coordinator.assignment import Assignment, check_length, first_held_back, loan_for, with_market_horizon
from evoforecast.coordinator.space import Space
from evoforecast.coordinator.totals import check_total
from evoforecast.data.calendars import calendar_notes, clock_for
from evoforecast.data.inputs import SPARSEST, too_sparse
from evoforecast.data.surrogates import Loan
from evoforecast.data.table import Readings, Table
from evoforecast.errors import EvoforecastError, listed
from evoforecast.formula.clock import Clock
from evoforecast.formula.forecaster import Layout
from evoforecast.store.folder import Manifest
from evoforecast.store.settings import Settings


def prepare(
    source: str, table: Table, reading: dict[str, Any], space: Space, settings: Settings, refit: bool = False
) -> tuple[Manifest, Table]:
    """All that can be refused is refused here, before any folder is made or Ray is started."""
    space.delivers(settings, table.layout.grid.frequency)
    settings = with_market_horizon(settings, table)
    table, clock, failed = checked(table, settings, refit)
    if settings.total is not None:
        check_total(settings.total, table, failed)
    areas = list(table.areas)
    return Manifest(source, settings, reading, space.stored(), table.layout, clock, areas, table.notes, failed), table


def checked(table: Table, settings: Settings, refit: bool = False) -> tuple[Table, Clock, dict[str, str]]:
    """The areas that are long enough, each cut to its demand; their clock; and why the others are left out."""
    areas, failed = {}, dict(table.unreadable)
    for name, readings in table.areas.items():
        try:
            check_length(trimmed := readings.with_demand(), settings, table.layout.grid)
            areas[name] = trimmed
        except EvoforecastError as error:
            failed[name] = str(error)
    if not areas:
        raise nothing_left(failed)
    table = replace(table, areas=areas)
    clock = clock_for(table, settings.country)
    loans = {area: loan_for(area, table, clock, settings) for area in areas}
    notes = [
        *table.notes,
        *calendar_notes(settings.country, clock),
        *_unread_notes(clock, areas, settings),
        *_sparse_notes(table.layout, loans, clock, settings),
        *_archive_notes(table.layout, areas, settings, refit),
        *_loan_notes(loans),
    ]
    return replace(table, notes=notes), clock, failed


def nothing_left(failed: dict[str, str]) -> EvoforecastError:
    area, reason = next(iter(failed.items()), ("", "The data has no rows. Give a file with demand readings."))
    return EvoforecastError(reason if len(failed) <= 1 else f"No area can be modelled. For {area!r}: {reason}")


def _loan_notes(loans: dict[str, Loan]) -> list[str]:
    if not (short := [repr(area) for area, loan in loans.items() if loan.rows]):
        return []
    return [
        f"With too little history to know the seasons, {listed(short)} also learn{'s' * (len(short) == 1)} from "
        "surrogate history, made from the other areas. It is never scored. To do without, give --no-borrow."
    ]


def _sparse_notes(layout: Layout, loans: dict[str, Loan], clock: Clock, settings: Settings) -> list[str]:
    """The columns that `derive_inputs` will pass over."""
    notes, training = [], {}
    for area, (readings, borrowed, _) in loans.items():
        work = Assignment("", area, settings.horizon, (), readings, layout, clock, settings, borrowed=borrowed)
        training[area] = work.training
    for column in layout.having("temperature", "weather", "known", "component"):
        if sparse := [repr(area) for area, own in training.items() if too_sparse(own.values[column.name])]:
            notes.append(
                f"{column.header!r} is not used{f' for {listed(sparse)}' if len(loans) > 1 else ''}: it is empty on "
                f"over {1 - SPARSEST:.0%} of the training rows. If it starts late, cut off the rows before it."
            )
    return notes


def _unread_notes(clock: Clock, areas: dict[str, Readings], settings: Settings) -> list[str]:
    unread = any(clock.unread_days(own.stamps, ~np.isnan(own.values["demand"])) for own in areas.values())
    if not unread or settings.horizon + settings.delay == 1:
        return []
    return [
        "Some days of the week never have a reading. `forecast` skips them when it counts steps and --delay, but the "
        "backtest counts them, so just after those days it sees newer demand than a real forecast will."
    ]


def _archive_notes(layout: Layout, areas: dict[str, Readings], settings: Settings, refit: bool) -> list[str]:
    notes = []
    if any(not archive.forecast_of for archive in layout.having("archive")) and not layout.having("temperature"):
        raise EvoforecastError("--weather-forecast needs an observed temperature column as well. Add one.")
    for observed, archive in layout.archives.items():
        tested = [r.values[archive.name][first_held_back(r, settings, layout.grid) :] for r in areas.values()]
        lacking = np.isnan(np.concatenate(tested))
        if lacking.sum() > 0.5 * len(lacking) and not refit:
            raise EvoforecastError(
                f"{archive.header!r} is empty on {lacking.mean():.0%} of the test period. Give a --test it covers."
            )
        notes.append(
            f"The model corrects {archive.header!r} by its recent errors, and uses it for {observed.header!r} not yet "
            "observed, as does the backtest."
            + f" On {lacking.sum():,} test rows it has none, so the observation is used."
            * bool(lacking.any())
        )
    if notes and (
        rest := [repr(c.header) for c in layout.having("temperature", "weather") if c not in layout.archives]
    ):
        notes.append(
            f"The backtest still uses {listed(rest)} as observed, which flatters it. Give --weather-forecast once for "
            "each column that has an archive of forecasts."
        )
    return notes
