"""CSV that a spreadsheet will open without running any of it."""

import csv
import io
import math
from collections.abc import Iterable

DIGITS = 12


def as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking text for a formula."""
    return f"'{cell}" if cell[:1] in ("=", "+", "-", "@", "\t", "\r") else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows, the header among them. Missing numbers are empty cells."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{DIGITS}g}"
    return as_text(value) if isinstance(value, str) else value
