"""Decide what each column is for, and what to call it."""

from typing import get_args

import numpy as np

from evoforecast.data.reading import vocabulary
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.reading.records import Records
from evoforecast.data.reading.sheet import UNNAMED, Sheet, folded
from evoforecast.data.reading.tables import TABLE
from evoforecast.data.reading.vocabulary import KINDS, OTHER_WEATHER, says, weather_kind, words
from evoforecast.errors import EvoforecastError, listed
from evoforecast.formula.forecaster import Column, Role
from evoforecast.formula.names import identifier

_OUR_NAMES = ("demand", "temperature", "holiday")


def named_columns(options: ReadOptions, sheet: Sheet) -> list[tuple[str, Role, str]]:
    """(name, role, option) for each column besides demand that an option names."""
    named: list[tuple[str | None, Role, str]] = [(options.temperature, "temperature", "--temperature")]
    named += [(name, "known", "--known") for name in options.known]
    named += [(name, "component", "--component") for name in options.component]
    named += [(name, "archive", "--weather-forecast") for name, _ in sheet.pairs(options.weather_forecast)]
    return [(name, role, option) for name, role, option in named if name]


def kind_of(sheet: Sheet, header: str) -> str | None:
    """The kind of weather, going by the file's own key where it has one."""
    return weather_kind(sheet.legend.get(header, "")) or weather_kind(header)


def find_demand(records: Records, options: ReadOptions, weather_will_do: bool = False) -> str:
    """Its header. With `weather_will_do`, nothing for a file that holds only weather."""
    sheet = records.sheet
    if options.target:
        return sheet.require(options.target, "--target")
    taken = {sheet.find(name) for name, _, _ in named_columns(options, sheet)}
    free = [header for header in sheet.columns if header not in taken and not header.startswith(UNNAMED)]
    for name in ("y", "demand") if records.time_headers == ["ds"] else ("demand", "y"):
        exact = [header for header in free if folded(header) in (name, f"{name} #2")]
        if len(exact) == 1:
            return exact[0]
    free = [h for h in free if not says(vocabulary.SUMMER_TIME, h) and not says(vocabulary.OFFSET, h)]
    numeric = [header for header in free if records.numbers[header].numeric]
    unknown = [h for h in numeric if not kind_of(sheet, h) and not says(vocabulary.HOLIDAY, h)]
    observed = [header for header in unknown if not says(vocabulary.FORECAST, header)]
    likely = [header for header in observed if says(vocabulary.DEMAND, header)]
    kinds = {kind.split("_")[0] for header in numeric if (kind := kind_of(sheet, header))}
    if not likely and weather_will_do and kinds and (not unknown or (len(kinds) > 3 and len(observed) > 1)):
        sheet.notes.append(
            f"{sheet.name} seems to hold only weather. Give it to --weather, or name demand with --target."
        )
        return ""
    best = likely or [header for header in observed if words(header) in vocabulary.DEMAND_UNITS] or observed
    if len(best) == 1:
        if not likely:
            sheet.notes.append(f"{best[0]!r} is read as demand. For another column, give --target.")
        return best[0]
    if choices := [repr(header) for header in likely or observed or unknown]:
        several = ", or if they are areas, name them with --wide" if len(choices) > 1 else ""
        raise EvoforecastError(
            f"{sheet.name} does not make clear which column is demand: {listed(choices, 12, 'or')}. "
            f"Name it with --target{several}."
        )
    headers = listed([repr(header) for header in (*records.time_headers, *sheet.columns)], 12)
    raise EvoforecastError(
        f"{sheet.name} has no column of demand readings among {headers}. Add one, or name it with --target."
    )


def assign_roles(records: Records, options: ReadOptions, demand: str) -> list[Column]:
    """Every column that is used, besides demand, by role. Temperatures have no unit yet."""
    sheet = records.sheet
    roles: dict[str, Role] = {demand: "demand"}
    for name, role, option in named_columns(options, sheet):
        header = sheet.find(name)
        if role == "known" and folded(header or "") in ("temperature", "holiday"):
            continue  # Known ahead already, and of more use in its own role.
        if header and roles.setdefault(header, role) != role:
            raise EvoforecastError(
                f"{option} names {header!r}, which is already the {roles[header]} column. Give it one role."
            )
    free = [header for header in sheet.columns if header not in roles and not header.startswith(UNNAMED)]
    holidays = [h for h in free if says(vocabulary.HOLIDAY, h) and not says(vocabulary.SCHOOL, h)]
    if holidays:
        roles[min(holidays, key=lambda header: (len(words(header)), header))] = "holiday"
    numeric = [header for header in free if header not in roles and records.numbers[header].numeric]
    kinds = {header: kind for header in numeric if (kind := kind_of(sheet, header)) and kind != OTHER_WEATHER}
    observed = {header: kind for header, kind in kinds.items() if not says(vocabulary.FORECAST, header)}
    if "temperature" not in roles.values() and (main := _main_temperature(sheet, kinds, observed, options)):
        roles[main] = "temperature"
    # A temperature column full of words is a mistake to report, not a column to pass over.
    worded = sheet.find("temperature", loosely=False)
    if worded in free and "temperature" not in roles.values() and records.numbers[worded].unreadable.any():
        roles[worded] = "temperature"
    for header in numeric:
        roles.setdefault(header, "weather" if header in observed else "late")
    unused = (header for header in sheet.columns if header not in (*roles, TABLE))
    if shown := [repr(h) for h in unused if not h.startswith(UNNAMED) or (sheet.text(h) != "").any()]:
        sheet.notes.append(f"Not used from {sheet.name}, for want of numbers or a header: {listed(shown)}.")
    names: dict[str, str] = {}

    def rank(header: str) -> tuple[bool, bool, bool, int, str]:
        """Weather is named first, and its plainest measure first, whatever the order of the columns."""
        peak = says(vocabulary.PEAK, f"{header} {sheet.legend.get(header, '')}")
        return roles[header] != "weather", words(header) != words(observed.get(header, "")), peak, len(header), header

    for header in sorted(roles, key=rank):
        role = roles[header]
        stem = observed[header] if role == "weather" else header
        names[header] = role if role in _OUR_NAMES else identifier(stem, {*_OUR_NAMES, *names.values()})
    chosen = sheet.find(options.temperature) if options.temperature else None
    columns = [Column(names[h], h, role, chosen=h == chosen) for h, role in roles.items() if h != demand]

    def place(column: Column) -> tuple[int, int, str]:
        """The order of the inputs steers a search, and the order of a file's weather columns should not."""
        kind = observed[column.header] if column.role == "weather" else ""
        return get_args(Role).index(column.role), KINDS.index(kind) if kind else 0, column.name if kind else ""

    return sorted(columns, key=place)


def _main_temperature(sheet: Sheet, kinds: dict[str, str], observed: dict[str, str], options: ReadOptions) -> str:
    found = [header for header, kind in observed.items() if kind == "temperature"]
    if not found and not options.weather and not {"temperature_min", "temperature_max"} <= set(observed.values()):
        found = [header for header, kind in kinds.items() if kind == "temperature"]
    if not found:
        return ""
    main = min(found, key=lambda header: words(header) != "temperature")
    if main in observed and len(found) > 1:
        stations = listed([repr(header) for header in found])
        sheet.notes.append(
            f"{stations} are read as stations. A model takes the mean of those that explain demand best. "
            "To choose one yourself, give --temperature."
        )
    elif main not in observed:
        sheet.notes.append(f"{main!r} is read as the temperature. For another column, give --temperature.")
    return main


def demand_unit(records: Records, header: str) -> str:
    """From the header, the cells, or a column of units beside it."""
    sheet = records.sheet
    beside = [
        h
        for h in sheet.columns
        if words(h).replace(" ", "") in ("unit", "units", f"unit{words(header).replace(' ', '')}")
    ]
    cells = [
        cell
        for other in beside
        for cell in sheet.text(other)[~np.isnan(records.numbers[header].values)].unique()
        if cell
    ]
    if len({vocabulary.demand_unit(cell) for cell in cells} - {""}) > 1:
        raise EvoforecastError(
            f"{sheet.name} has {header!r} in several units: {listed(cells)}. Convert it, or keep one with --where."
        )
    texts = (header, sheet.legend.get(header, ""), records.numbers[header].unit, *cells[:1])
    return next(filter(None, map(vocabulary.demand_unit, texts)), "")
