"""A source as rows that each have a time and an area, before any column is given a role."""

import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evoforecast.arrays import Integers
from evoforecast.data.reading import shapes
from evoforecast.data.reading.moments import Moments
from evoforecast.data.reading.numbers import Numbers
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.reading.sheet import Fault, Sheet, folded
from evoforecast.data.reading.times import dated_rows, find_times
from evoforecast.formula.clock import Grid
from evoforecast.formula.forecaster import ONLY_AREA


@dataclass(frozen=True)
class Records:
    sheet: Sheet
    """Without its columns of times and areas."""
    numbers: Numbers
    time_headers: list[str]
    moments: Moments
    area_header: str
    areas: dict[str, Integers]
    """Each area's rows, in the order of the file."""
    faults: list[Fault]


def read_records(sheet: Sheet, options: ReadOptions, expected: Grid | None = None, strict: bool = True) -> Records:
    """Unless `strict`, an option that names a column which this source lacks is passed over."""
    sheet = shapes.filtered(sheet, options.where, strict)
    if not options.wide and not sheet.find(options.target):
        sheet = shapes.times_down(sheet)
    if not strict:
        options = replace(options, **{key: sheet.find(getattr(options, key)) for key in ("time", "hour", "area")})  # type: ignore[arg-type]
    timing = find_times(sheet, options, expected)
    sheet, moments, undated = dated_rows(sheet, timing)
    area = sheet.require(options.area, "--area") if options.area else ""
    usual = (sheet.find(name, loosely=False) for name in ("area", "unique_id"))
    area = area or next((header for header in usual if header and (sheet.text(header) != "").any()), "")
    wanted = {sheet.find(name) for name in (area, *options.known)}
    sheet = sheet.without(header for header in (*timing.headers, *timing.spare) if header not in wanted)
    if wide := shapes.wide_headers(sheet.without([area]), options, strict):
        sheet, rows = shapes.stacked(sheet, wide, area := "area", wide)
        moments, dates = moments.rows(rows), undated
        undated = Fault(dates.rows[rows], lambda row: dates.message(rows[row]))
    else:
        sheet = shapes.series_across(sheet, options, area)
    areas = _areas(sheet, area, moments) if area else {ONLY_AREA: np.arange(len(sheet))}
    faults = [undated]
    if "" in areas:
        areas["(no name)"] = areas.pop("")
        blank = (sheet.text(area) == "").to_numpy()
        faults.append(Fault(blank, lambda row: f"{sheet.place(row)} has nothing under {area!r}. Name that row's area."))
    rest = sheet.without([area])
    return Records(rest, Numbers(rest, options), timing.headers, moments, area, areas, faults)


def _areas(sheet: Sheet, header: str, moments: Moments) -> dict[str, Integers]:
    """Spellings that differ only in letter case are one area, unless they have readings at the same times."""
    codes, names = pd.factorize(sheet.text(header))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    areas: dict[str, Integers] = {}
    commonest: dict[str, str] = {}
    for text, rows in sorted(zip(names.tolist(), groups, strict=True), key=lambda pair: -len(pair[1])):
        name = unicodedata.normalize("NFC", text)
        usual = commonest.setdefault(folded(name).rstrip("."), name)
        if usual != name and not np.isin(moments.wall[rows], moments.wall[areas[usual]]).any():
            sheet.notes.append(f"The area {name!r} is read as {usual!r}.")
            name = usual
        areas[name] = np.sort(np.r_[areas[name], rows]) if name in areas else rows
    return dict(sorted(areas.items()))
