"""Cells to numbers: decimal commas, thousands marks, units and marks for a missing value."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evoforecast.arrays import Floats, Mask
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.reading.sheet import TEXT, Fault, Sheet, as_cells, folded
from evoforecast.data.reading.vocabulary import MISSING, NO, YES, is_unit
from evoforecast.errors import EvoforecastError

_WORKDAY = {"workday", "working day", "weekday", "weekend", "normal", "regular", "no holiday", "not holiday"}
_FILL = 1e20
"""Scientific formats write 1e20 or more for no value. Infinity is no reading either."""

_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def _number(decimal: str) -> str:
    group = "[,' ]" if decimal == "." else "[.' ]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"


@dataclass(frozen=True)
class Parsed:
    values: Floats
    unreadable: Mask
    unit: str = ""
    """Written beside the numbers."""

    @property
    def numeric(self) -> bool:
        return int(np.sum(~np.isnan(self.values))) > int(self.unreadable.sum())


class Numbers:
    """The columns of one sheet as numbers, parsed when first asked for."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet = sheet
        self._decimal = options.decimal
        self._marks = {folded(str(mark)) for mark in options.missing}
        self._parsed: dict[str, Parsed] = {}

    def __getitem__(self, header: str) -> Parsed:
        if header not in self._parsed:
            parsed = self._parse(header)
            marked = self.sheet.text(header).isin(self._marks).to_numpy() if self._marks else False
            values = np.where((np.abs(parsed.values) >= _FILL) | marked, np.nan, parsed.values)
            self._parsed[header] = Parsed(values, parsed.unreadable, parsed.unit)
        return self._parsed[header]

    def fault(self, header: str) -> Fault:
        def message(row: int) -> str:
            cell = self.sheet.cell(header, row)
            return (
                f"{self.sheet.place(row)} has {cell!r} under {header!r}, which is not a number. "
                f"Correct it, or if it marks a missing value, give --missing {cell!r}."
            )

        return Fault(self[header].unreadable, message)

    def flags(self, header: str) -> Floats:
        """1 where a column marks a day, by a number, a yes or the day's name."""
        parsed, text = self[header], self.sheet.text(header).str.lower()
        # An x marks a day here, though among readings it marks a withheld value.
        named = (parsed.unreadable & ~text.isin(NO | _WORKDAY).to_numpy()) | (text == "x").to_numpy()
        if not named.any() and not parsed.unreadable.any():
            return np.where(np.isnan(parsed.values), np.nan, parsed.values != 0)
        return (named | (np.nan_to_num(parsed.values) != 0)).astype(float)

    def _parse(self, header: str) -> Parsed:
        column = self.sheet.columns[header]
        fine = np.zeros(len(column), dtype=bool)
        if column.dtype.kind in "iufb":
            return Parsed(column.to_numpy(float, na_value=np.nan), fine)
        if column.dtype.kind == "M":
            return Parsed(np.full(len(column), np.nan), ~fine)
        if isinstance(column.dtype, pd.StringDtype):
            return self._parse_text(header, column)
        real = np.array([isinstance(cell, int | float | np.number) for cell in column], dtype=bool)
        parsed = self._parse_text(header, as_cells(column.mask(real)))
        parsed.values[real] = column[real].to_numpy(float)
        return parsed

    def _parse_text(self, header: str, cells: pd.Series) -> Parsed:
        try:
            text = pa.array(cells)
            values = _floats(pc.if_else(pc.equal(text, ""), None, text))
            if self._decimal_mark(header, cells) == ".":
                return Parsed(values, np.zeros(len(cells), dtype=bool))
        except pa.ArrowInvalid:
            pass
        codes, distinct = pd.factorize(cells)
        lower = _tidied(pd.Series(distinct, dtype=TEXT))
        missing = lower.isin(MISSING | self._marks).to_numpy()
        if lower[~missing].isin(YES | NO).all():
            return Parsed(np.where(missing, np.nan, lower.isin(YES))[codes], np.zeros(len(cells), dtype=bool))
        lower, unit = _without_unit(lower)
        decimal = self._decimal_mark(header, lower)
        number = np.array(pc.match_substring_regex(pa.array(lower), _number(decimal))) & ~missing
        plain = lower.str.replace("[,' ]" if decimal == "." else "[.' ]", "", regex=True).str.replace(",", ".")
        values = _floats(pa.array(plain.where(number)))
        return Parsed(values[codes], (~number & ~missing)[codes], unit)

    def _decimal_mark(self, header: str, cells: pd.Series) -> str:
        """By the column's own numbers where they tell, then the option, then the rest of the file."""
        if mark := _evidence(cells.iloc[:200]) or _evidence(cells) or self._decimal:
            return mark
        doubtful = cells[cells.str.fullmatch(_EITHER_WAY)]
        if doubtful.empty:
            return "."
        if mark := self._sheet_mark:
            return mark
        example = doubtful.iloc[0]
        if "." in example and self.sheet.separator != ";":
            return "."
        if self.sheet.separator == ",":
            self.sheet.notes.append(f"Commas under {header!r} are read as thousands marks. If not, give --decimal ','.")
            return "."
        row = int(np.argmax(self.sheet.text(header).str.contains(example, regex=False)))
        raise EvoforecastError(
            f"{self.sheet.place(row)} has {example!r} under {header!r}, and nothing shows whether that is a decimal "
            "or a thousands mark. Give --decimal ',' or --decimal '.'."
        )

    @cached_property
    def _sheet_mark(self) -> str | None:
        texts = [cells for cells in self.sheet.columns.values() if isinstance(cells.dtype, pd.StringDtype)]
        return _evidence(pd.concat([cells.iloc[:2000] for cells in texts])) if texts else None


def _evidence(cells: pd.Series) -> str | None:
    """The decimal mark that more of the cells need."""
    text = pa.array(cells)
    point, comma = (pc.match_substring_regex(text, _number(mark)) for mark in ".,")
    lead = (pc.sum(point).as_py() or 0) - (pc.sum(comma).as_py() or 0)
    return None if lead == 0 else "." if lead > 0 else ","


def _tidied(cells: pd.Series) -> pd.Series:
    foreign = ~np.array(pc.string_is_ascii(pa.array(cells)), dtype=bool)
    if foreign.any():
        swaps = str.maketrans("−’", "-'")
        cells = cells.mask(foreign, cells[foreign].map(lambda c: unicodedata.normalize("NFKC", c).translate(swaps)))
    if cells.str.endswith("-").any():  # SAP writes its minus sign last.
        cells = cells.str.replace(r"^(\d|\d[\d.,' ]*\d)-$", r"-\1", regex=True)
    return cells.str.lower()


def _without_unit(cells: pd.Series) -> tuple[pd.Series, str]:
    """Only one unit is dropped: a column that mixes kWh and MWh must not pass as numbers."""
    parts = pc.extract_regex(pa.array(cells), r"^[-+]?[\d.,' ]*\d ?(?P<unit>[^\d\s.,:+-]\S*)$").drop_null()
    units = pc.value_counts(pc.struct_field(parts, "unit")).to_pylist()
    unit, count = max(units, key=lambda found: found["counts"]).values() if units else ("", 0)
    if is_unit(unit) or (count > max(2, 0.9 * len(cells)) and unit.isalpha()):
        return cells.str.removesuffix(unit).str.rstrip(), unit
    return cells, ""


def _floats(text: pa.Array) -> Floats:
    return np.array(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False))
