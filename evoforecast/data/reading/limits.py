"""How much data is read. The limits are far above real use, and are checked before memory is allocated."""

from evoforecast.errors import EvoforecastError

LARGEST_FILE = 1_000_000_000
"""Bytes, after unpacking."""

MOST_COLUMNS = 10_000

LONGEST_GRID = 2_000_000
"""Time steps in one area: 57 years of quarter-hours."""

MOST_VALUES = 200_000_000
"""Time steps times columns, over all areas."""

YEARS = (1800, 2200)


def check_size(name: str, size: int) -> None:
    if size > LARGEST_FILE:
        raise EvoforecastError(
            f"{name} holds more than the limit of {LARGEST_FILE / 1e6:,.0f} MB. Split it by area, or drop columns."
        )


def check_width(name: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise EvoforecastError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Give it one row per time and area."
        )


def check_values(name: str, values: int) -> None:
    if values > MOST_VALUES:
        raise EvoforecastError(
            f"{name} makes a table of more than the limit of {MOST_VALUES:,} values. Split it by area, or drop columns."
        )
