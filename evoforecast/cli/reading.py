"""The options that say how to read a file, which several commands share."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])

_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "time": (str, "COL", "The column of dates or times."),
    "target": (str, "COL", "The column of demand."),
    "area": (str, "COL", "The column that names each row's area. Every area gets its own model."),
    "known": (list[str], "COL", "A column whose future values are known, such as a tariff. Repeatable."),
    "component": (list[str], "COL", "Someone's existing forecast, to combine with ours. Repeatable."),
    "weather_forecast": (str, "COL", "Archived temperature forecasts: train on observed, backtest on these."),
    "timezone": (str, "ZONE", "The local calendar, such as Europe/Paris."),
}


def with_reading_options(command: Command) -> Command:
    """Give a command that ends in `**reading` an option for each field of `ReadOptions`."""
    signature = inspect.signature(command)
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(metavar=metavar, help=text, show_default=False)],
        )
        for name, (kind, metavar, text) in _OPTIONS.items()
    ]
    command.__signature__ = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *added])  # type: ignore[attr-defined]
    command.__annotations__ |= {parameter.name: parameter.annotation for parameter in added}
    return command
