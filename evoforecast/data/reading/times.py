"""Find the column, or the columns, that say when each row is."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evoforecast.arrays import Floats
from evoforecast.data.reading import vocabulary
from evoforecast.data.reading.clock_changes import elapsed_to_wall
from evoforecast.data.reading.dates import MONTHS
from evoforecast.data.reading.header import is_date
from evoforecast.data.reading.limits import YEARS
from evoforecast.data.reading.moments import Moments, read_moments, read_times_of_day
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.reading.sheet import Fault, Sheet, as_cells
from evoforecast.data.reading.vocabulary import TIME_PARTS, is_end, is_time_header, says, words
from evoforecast.errors import EvoforecastError, counted, listed
from evoforecast.formula.clock import DAY, Grid

_SPAN = r"^(\d\d?(?::\d\d)?) ?[-–] ?\d\d?(?::\d\d)?$"
_COUNTED_TIME = r"(?:19|20)\d\d(?:\d\d){0,5}|[2-6]\d{4}(?:[.,]\d+)?|1\d{9}(?:\d{3})?|[0-3]\d[0-3]\d(?:19|20)\d\d"


@dataclass(frozen=True)
class Timing:
    headers: list[str]
    """The columns that were read, the date first."""
    spare: list[str]
    """Other columns of times, which are not data."""
    moments: Moments


def find_times(sheet: Sheet, options: ReadOptions, expected: Grid | None) -> Timing:
    samples = {header: _sample(cells) for header, cells in sheet.columns.items()}
    dated = [h for h, cells in samples.items() if sheet.columns[h].dtype.kind == "M" or _mostly_dates(cells)]
    parts = {
        part: next((h for h in samples if h not in dated and pattern.fullmatch(words(h))), "")
        for part, pattern in TIME_PARTS.items()
    }
    named = sheet.require(options.time, "--time") if options.time else ""
    counts = [h for h, cells in samples.items() if is_time_header(h) and _mostly(cells, _COUNTED_TIME)]
    if parts["year"] and parts["month"] and (named in parts.values() if named else not dated):
        headers = [parts[part] for part in ("year", "month", "day") if parts[part]]
        moments = _from_parts(sheet, headers)
    elif candidates := [named] if named else dated or [h for h in counts if h != parts["year"]] or counts:
        header, moments = _choose(sheet, candidates, options, expected)
        headers = [header]
    else:
        raise EvoforecastError(
            f"{sheet.name} has no column of dates among {listed([repr(header) for header in sheet.columns], 8)}. "
            "Name it with --time, and write dates as 2024-01-31."
        )
    clocks = [h for h, cells in samples.items() if h not in (*headers, *dated) and _is_time_of_day(h, cells)]
    known = moments.wall[~np.isnan(moments.wall)]
    if options.hour or (clocks and not np.any(known % DAY)):
        hour = sheet.require(options.hour, "--hour") if options.hour else min(clocks, key=is_end)
        # A constant time of day, or a count of hours, on one row a day is not part of the time.
        if options.hour or (sheet.text(hour).nunique() > 1 and len(np.unique(known)) < len(sheet) / 2 + 1):
            moments = _with_hours(sheet, moments, hour, parts["minute"], options)
            headers.append(hour)
    if moments.ahead is None and any(says(vocabulary.UTC, header) for header in headers):
        moments = replace(moments, ahead=np.zeros(len(sheet)))
    spare = [*dated, *(h for h in clocks if len(headers) > 1), *(parts[p] for p in ("year", "month", "day", "minute"))]
    return Timing(headers, [header for header in spare if header and header not in headers], moments)


def dated_rows(sheet: Sheet, timing: Timing) -> tuple[Sheet, Moments, Fault]:
    """Without footers, subtotals and repeated headers. Any other row that has no time is a fault."""
    wall, ahead = timing.moments.wall, timing.moments.ahead
    earliest, latest = (np.datetime64(str(year), "s").astype(np.int64) for year in YEARS)
    bad = ~((wall >= earliest) & (wall < latest)) | (False if ahead is None else np.isnan(ahead))
    keep = ~bad
    if bad.any():
        odd = sheet.rows(bad)
        first = odd.text(timing.headers[0])
        attempt = first.str.match(r"\W?\d[\d\W]*(?:[A-Za-z]{3,9}\W+)?\d").to_numpy() | first.map(is_date).to_numpy(bool)
        others = [odd.text(header) for header in odd.columns if header not in timing.headers]
        numbers = np.any([cells.str.fullmatch(r"[-+]?\d[\d.,\s]*") for cells in others] or [False], axis=0)
        inside = np.flatnonzero(bad) < (np.flatnonzero(keep)[-1] if keep.any() else len(sheet))
        # Statistical offices give a year's total as its thirteenth month.
        total = first.str.contains(r"(?i)total|sum|average|mean|gesamt|^\d{4}M?13$").to_numpy()
        filled = np.any([cells != "" for cells in others] or [False], axis=0)
        keep[bad] = ((attempt & (filled | inside)) | (numbers & inside)) & ~total
        worded = np.any([odd.text(header) != "" for header in odd.columns], axis=0)
        if left := [str(line) for line in odd.lines[~keep[bad] & worded]]:
            sheet.notes.append(f"Left out {counted(len(left), 'row')} of {sheet.name} with no time: {listed(left)}.")
        if not keep.any():
            raise EvoforecastError(
                f"{sheet.name} has no dates under {timing.headers[0]!r}. Name the column of dates with --time."
            )
        sheet = sheet.rows(keep)
    kept = sheet

    def message(row: int) -> str:
        cell = " ".join(kept.cell(header, row) for header in timing.headers).strip()
        zoned = "" if ahead is None else ", with an offset from UTC as in the other rows"
        return (
            f"{kept.place(row)} has {repr(cell) if cell else 'nothing'} under {timing.headers[0]!r}, which is not a "
            f"possible time. Write it as the other rows do{zoned}, or check --day-first and --month-first."
        )

    return kept, timing.moments.rows(keep), Fault(bad[keep], message)


def _sample(cells: pd.Series) -> list[str]:
    if cells.dtype.kind == "M":
        return []
    return [cell for cell in as_cells(cells.iloc[:: max(1, len(cells) // 23)]).tolist() if cell]


def _mostly(cells: list[str], pattern: str) -> bool:
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells) / 2


def _mostly_dates(cells: list[str]) -> bool:
    return sum(map(is_date, cells)) > 0.4 * len(cells) and not _mostly(cells, r"\d{1,3}(\W\d{3})+(\W\d+)?")


def _is_time_of_day(header: str, cells: list[str]) -> bool:
    if _mostly(cells, r"(?i)\d{1,2}([:h]\d\d.*| ?[ap]m)"):
        return True
    short = (
        len(words(header).split()) <= 3 and not vocabulary.weather_kind(header) and not says(vocabulary.PEAK, header)
    )
    return short and says(TIME_PARTS["hour"], header) and _mostly(cells, r"\d{1,4}|\d\d?\.\d\d|\d\d?\s?[-–]\s?\d\d?")


def _choose(sheet: Sheet, headers: list[str], options: ReadOptions, expected: Grid | None) -> tuple[str, Moments]:
    """Several columns of times are no trouble when they say the same thing."""
    for unwanted in (lambda h: says(vocabulary.PUBLISHED, h), is_end, lambda h: not is_time_header(h)):
        headers = [header for header in headers if not unwanted(header)] or headers
    read, failures = {}, []
    for header in headers:
        try:
            read[header] = read_moments(sheet, header, options.day_first, expected)
        except EvoforecastError as error:
            failures.append(error)
    walls = [moments.wall for moments in read.values()]
    if failures or any(np.any(np.abs(wall - walls[0]) >= DAY) for wall in walls):
        plain = [header for header in read if words(header) in ("time", "date", "ds")]
        if len(plain) != 1:
            raise next(iter(failures), None) or EvoforecastError(
                f"{sheet.name} has different times under {listed([repr(header) for header in headers])}. "
                "Name the one that the readings apply to with --time."
            )
        read = {plain[0]: read[plain[0]]}

    def merit(header: str) -> tuple[int, bool, bool]:
        wall, ahead = read[header].wall, read[header].ahead
        exact = ahead is not None or says(vocabulary.UTC, header)
        return round(np.log2(len(np.unique(wall)))), exact, not np.any(wall % DAY > 0)

    best = max(read, key=merit) if len(headers) > 1 else headers[0]
    if len(headers) > 1:
        sheet.notes.append(f"Times are read from {best!r}. For another column, give --time.")
    return best, read[best]


def _from_parts(sheet: Sheet, headers: list[str]) -> Moments:
    year, month, *day = (sheet.text(header) for header in headers)
    month = month.map({cell: str(MONTHS.get(words(cell), cell)) for cell in month.unique()})
    numbers = {"year": year, "month": month, "day": day[0] if day else "1"}
    frame = pd.DataFrame(numbers).apply(pd.to_numeric, errors="coerce").clip(0, 9999)
    dates = pd.to_datetime(frame, errors="coerce").to_numpy().astype("datetime64[s]")
    return Moments(np.where(np.isnat(dates), np.nan, dates.astype(np.int64)))


def _with_hours(sheet: Sheet, dates: Moments, header: str, minute: str, options: ReadOptions) -> Moments:
    cells = sheet.text(header).str.replace("\u00a0", " ").str.replace(_SPAN, r"\1", regex=True)
    # Reports write the date once, beside the day's first hour.
    once = (cells != "").to_numpy() & np.isnan(dates.wall)
    if once.any():
        once &= np.all([sheet.text(h) == "" for h in sheet.columns if is_time_header(h) and h != header], axis=0)
    days = np.where(once, pd.Series(dates.wall).ffill(), dates.wall) // DAY * DAY
    if cells.str.fullmatch(r"\d{1,4}").mean() < 0.5:
        clock = read_times_of_day(cells)
        return Moments(days + clock.wall, clock.ahead, ending=clock.ending)
    numbers = _whole(cells)
    top = float(np.nanquantile(numbers, 0.99, method="higher"))
    if top > 300 or minute:
        hours, minutes = (numbers, _whole(sheet.text(minute))) if minute else divmod(numbers, 100)
        seconds = np.where((minutes < 60) & (hours <= 24), hours * 3600 + minutes * 60, np.nan)
        return Moments(days + seconds, ending=(DAY in seconds and 0 not in seconds) or None)
    per_day = next(count for count in (24, 48, 96, 288) if top <= count * 25 / 24)
    from_one = 0 not in numbers and (per_day in numbers or per_day > 24 or is_end(header))
    if from_one:
        sheet.notes.append(f"{header!r} counts from 1, so 1 is read as the interval that starts at midnight.")
    step = DAY // per_day
    elapsed = np.where(numbers <= per_day * 25 / 24, (numbers - from_one) * step, np.nan)
    wall = elapsed_to_wall(days, elapsed, step, options.written_in or options.timezone)
    return Moments(wall, ending=False)


def _whole(cells: pd.Series) -> Floats:
    return cells.where(cells.str.fullmatch(r"[0-9]{1,4}")).astype(float).to_numpy()
