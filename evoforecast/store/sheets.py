"""CSV that a spreadsheet will open without running any of it."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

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


def stacked(texts: Sequence[str]) -> str:
    """Several results of `csv_text` as one, with every column that any of them has."""
    heads, bodies = zip(*(text.split("\n", 1) for text in texts), strict=True)
    if len(set(heads)) == 1:
        return "".join([heads[0], "\n", *bodies])
    joined = io.StringIO()
    names = dict.fromkeys(name for head in csv.reader(heads) for name in head)
    writer = csv.DictWriter(joined, list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows(row for text in texts for row in csv.DictReader(io.StringIO(text)))
    return joined.getvalue()
