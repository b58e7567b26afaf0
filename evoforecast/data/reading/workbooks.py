"""Excel workbooks, old and new."""

import io
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.data.reading import limits
from evoforecast.data.reading.header import SAMPLE, dates_across, find_heading, is_date, turned
from evoforecast.data.reading.sheet import Sheet, cell_text, folded
from evoforecast.errors import EvoforecastError, did_you_mean, listed

Cells = list[list[Any]]
Book = dict[str, Callable[[], Cells]]

_FEWEST_DATES = 4
"""A sheet with fewer is more likely a cover page."""


def read_workbook(name: str, content: bytes, wanted: str | None, old: bool) -> Sheet:
    book = _old_book(content) if old else _new_book(content)
    if wanted is not None:
        titles = [title for title in book if folded(title) == folded(wanted)]
        if not titles:
            raise EvoforecastError(f"{name} has no sheet {wanted!r} for --sheet. {did_you_mean(wanted, book)}")
        return _sheet(name, book[titles[0]]())
    for title in book:
        rows = book[title]()
        if sum(is_date(cell_text(cell)) for row in rows[:SAMPLE] for cell in row[:20]) >= _FEWEST_DATES:
            break
    else:
        title = next(iter(book))
        rows = book[title]()
    sheet = _sheet(name, rows)
    if others := [repr(other.strip()) for other in book if other != title]:
        sheet.notes.append(
            f"The sheet {title.strip()!r} of {name} was read. For {listed(others, 6, 'or')}, give --sheet."
        )
    return sheet


def _new_book(content: bytes) -> Book:
    import openpyxl

    def cells(sheet: Any) -> Cells:
        # Exporters often declare a wrong size, which would cut the table short.
        sheet.reset_dimensions()
        return [list(map(_value, row)) for row in sheet.iter_rows(values_only=True)]

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {sheet.title: partial(cells, sheet) for sheet in book.worksheets}


def _old_book(content: bytes) -> Book:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
        return timedelta(cell.value) if cell.value <= 1 else xlrd.xldate_as_datetime(cell.value, book.datemode)

    def cells(title: str) -> Cells:
        return [[_value(value(cell)) for cell in row] for row in book.sheet_by_name(title).get_rows()]

    return {title: partial(cells, title) for title in book.sheet_names()}


def _value(cell: Any) -> Any:
    """Numbers stay numbers. Times become text, to the second, because a spreadsheet's drift by microseconds."""
    if isinstance(cell, datetime):
        if cell.date() == datetime(1900, 1, 1).date():
            return f"{24 + cell.hour}:{cell.minute:02}"
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell.strip() or None if isinstance(cell, str) else cell


def _sheet(name: str, cells: Cells) -> Sheet:
    lines = [line for line, row in enumerate(cells, 1) if any(cell is not None for cell in row)]
    rows = [cells[line - 1] for line in lines]
    if (across := dates_across([list(map(cell_text, row)) for row in rows[:SAMPLE]])) is not None:
        rows = turned(rows[across:], None)
        lines = [lines[across]] * len(rows)
    heading = find_heading(name, [list(map(cell_text, row)) for row in rows[:SAMPLE]])
    limits.check_width(name, len(heading.headers))
    body = rows[heading.first :]
    columns = {
        header: pd.Series([row[at] if at < len(row) else None for row in body], dtype=object)
        for at, header in enumerate(heading.headers)
    }
    return Sheet(name, columns, np.array(lines[heading.first :], dtype=np.int64), legend=heading.legend)
