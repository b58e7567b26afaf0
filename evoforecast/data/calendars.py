"""Public holidays and clock changes, as the tables that a model carries with it."""

from collections.abc import Iterable
from datetime import date, datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from evoforecast.data.table import Table
from evoforecast.errors import EvoforecastError, did_you_mean
from evoforecast.formula.clock import Clock

YEARS_AHEAD = 15
"""The tables run this far past the data, so a deployed model outlives its usefulness before them."""


def clock_for(table: Table, country: str | None) -> Clock:
    ends = np.array([readings.stamps[end] for readings in table.areas.values() for end in (0, -1)])
    seen = ends.astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970
    years = range(int(seen.min()), int(seen.max()) + YEARS_AHEAD + 1)
    layout = table.layout
    timezone = layout.timezone or (_only_timezone(country) if country and layout.utc else "")
    return Clock(
        layout.grid,
        layout.utc,
        _offsets(timezone, years) if layout.utc and timezone else (),
        _holidays(country, years) if country else (),
    )


def _only_timezone(place: str) -> str:
    """UTC data from a country with one time zone needs no --timezone."""
    rows = (line.split("\t") for line in files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8").splitlines())
    zones = [row[2] for row in rows if row[0] == place.upper()[:2]]
    clocks = {tuple(datetime(2024, month, 1, tzinfo=ZoneInfo(zone)).utcoffset() for month in (1, 7)) for zone in zones}
    return zones[0] if len(clocks) == 1 else ""


def _holidays(place: str, years: Iterable[int]) -> tuple[int, ...]:
    import holidays

    country, _, region = place.upper().partition("-")
    try:
        dates = holidays.country_holidays(country, subdiv=region or None, years=years)
    except NotImplementedError:
        known = holidays.list_supported_countries(include_aliases=False)
        advice = (
            did_you_mean(f"{country}-{region}", [f"{country}-{part}" for part in known[country]] + [country])
            if country in known
            else "Give an ISO code such as FR, or one with a region such as AU-VIC."
        )
        raise EvoforecastError(f"--country {place!r} has no holiday calendar. {advice}") from None
    return tuple(sorted((day - date(1970, 1, 1)).days for day in dates))


def _offsets(timezone: str, years: range) -> tuple[tuple[int, int], ...]:
    moments = pd.date_range(f"{years[0] - 1}-12-30", f"{years[-1]}-12-31", freq="30min", tz="UTC", unit="s")
    ahead = moments.tz_convert(timezone).tz_localize(None).asi8 - moments.asi8
    changes = np.flatnonzero(np.diff(ahead, prepend=ahead[0] + 1))
    return tuple((int(moments.asi8[at]), int(ahead[at])) for at in changes)
