"""Data as the API takes it: a path or a DataFrame, and keyword arguments that say how to read it."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from evoforecast.data.reading.options import ReadOptions
from evoforecast.errors import EvoforecastError, did_you_mean


def source_name(data: object) -> str:
    return Path(data).name if isinstance(data, str | Path) else "the DataFrame"


def read_options(given: Mapping[str, Any], others: Iterable[str] = ()) -> ReadOptions:
    """An option that can be repeated takes one name or several. `others` are the caller's own, to suggest."""
    defaults = {field.name: field.default for field in fields(ReadOptions)}
    values: dict[str, Any] = {}
    for key, value in given.items():
        if key not in defaults:
            raise EvoforecastError(f"There is no option {key!r}. {did_you_mean(key, [*defaults, *others])}")
        if value is not None and defaults[key] == ():
            value = (value,) if isinstance(value, str) else tuple(value)
        if value is not None:
            values[key] = str(value) if isinstance(value, Path) else value
    return ReadOptions(**values)
