"""The options that say how to read a file, which several commands share."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])

_Group = dict[str, tuple[Any, str, str]]
"""Each field's type, what its value is called (or for a switch, its two spellings), and its help."""

_COLUMNS: _Group = {
    "time": (str, "COL", "The column of dates or times."),
    "target": (str, "COL", "The column of demand."),
    "area": (str, "COL", "The column that names each row's area. Every area gets its own model."),
    "known": (list[str], "COL", "A column whose future values are known, as numbers or labels. Repeatable."),
    "component": (list[str], "COL", "Someone's existing forecast, to combine with ours. Repeatable."),
    "wide": (list[str], "COL", "A column that holds one area's demand; '*' matches any text. Repeatable."),
    "where": (list[str], "COL=VALUE", "Read only these rows. Repeatable."),
}
_WEATHER: _Group = {
    "weather": (list[str], "FILE", "A file of weather, observed or forecast. Repeatable: the files merge."),
    "temperature": (str, "COL", "The column of air temperature."),
    "temperature_unit": (str, "C|F", "The scale of temperatures, if the header does not say."),
    "weather_forecast": (list[str], "COL[=OBSERVED]", "Past weather forecasts, to learn from and test on. Repeatable."),
}
_TIMES: _Group = {
    "timezone": (str, "ZONE", "The local calendar, such as Europe/Paris."),
    "written_in": (str, "ZONE", "The clock that times are written on, if not --timezone's, such as UTC."),
    "hour": (str, "COL", "The column of times of day, if they are apart from the dates."),
    "day_first": (bool, "--day-first/--month-first", "Whether 01/02/2024 is in February or in January."),
    "interval_end": (bool, "--interval-end/--interval-start", "Which end of its interval a time marks."),
    "duplicates": (str, "first|last|mean|sum", "What to do with different values for the same time."),
}
_STEPS: _Group = {
    "resample": (str, "hour|day|week|month", "Gather the readings into longer steps."),
    "day_start": (int, "HOUR", "Gather into days that start at this local hour, such as a gas day at 6."),
    "aggregate": (str, "sum|mean", "How to gather demand. [default: mean for kW, MW and GW, else sum]"),
    "cumulative": (bool, "--cumulative/--not-cumulative", "Whether demand is a meter's running total."),
}
_FORMAT: _Group = {
    "sheet": (str, "NAME", "The sheet of a workbook. [default: the first with dates]"),
    "encoding": (str, "NAME", "The code page of a file that is not Unicode, such as cp1250."),
    "decimal": (str, ".|,", "The decimal mark, where the numbers do not show it."),
    "missing": (list[str], "TEXT", "A further mark for a missing value. Repeatable."),
}
_GROUPS = {
    "Reading the data: weather": _WEATHER,
    "Reading the data: columns and rows": _COLUMNS,
    "Reading the data: times": _TIMES,
    "Reading the data: steps and meters": _STEPS,
    "Reading the data: file format": _FORMAT,
}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _option(name: str, kind: Any, shown: str, text: str, heading: str) -> Any:
    if kind is bool:
        return typer.Option(shown, help=text, show_default=False, rich_help_panel=heading)
    return typer.Option(_flag(name), metavar=shown, help=text, show_default=False, rich_help_panel=heading)


def with_reading_options(command: Command) -> Command:
    """Give a command that ends in `**reading` an option for each field of `ReadOptions` that it lacks."""
    signature = inspect.signature(command)
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, _option(name, kind, shown, text, heading)],
        )
        for heading, group in _GROUPS.items()
        for name, (kind, shown, text) in group.items()
        if name not in signature.parameters
    ]
    command.__signature__ = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *added])  # type: ignore[attr-defined]
    command.__annotations__ |= {parameter.name: parameter.annotation for parameter in added}
    return command


def as_arguments(reading: Mapping[str, Any]) -> Iterator[str]:
    """The options that were given, as they would be typed again."""
    for name, (kind, shown, _) in (item for group in _GROUPS.values() for item in group.items()):
        if (given := reading.get(name)) is None:
            continue
        if kind is bool:
            yield shown.split("/")[not given]
        else:
            for value in given if kind == list[str] else [given]:
                yield from (_flag(name), str(value))
