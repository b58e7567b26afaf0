from dataclasses import dataclass

import numpy as np
import pytest

from evoforecast.data.reading import read_table
from evoforecast.data.reading.options import ReadOptions
from evoforecast.data.table import Table
from evoforecast.formula.clock import Clock


@dataclass
class Read:
    """A table, as lists that are easy to compare. A missing value is None."""

    table: Table

    def __getitem__(self, name):
        return self.of(next(iter(self.table.areas)), name)

    def of(self, area, name="demand"):
        readings, layout = self.table.areas[area], self.table.layout
        if name == "time":
            return Clock(layout.grid, layout.utc).labels(readings.stamps)
        return [None if np.isnan(value) else round(value, 9) for value in readings.values[name].tolist()]

    @property
    def layout(self):
        return self.table.layout

    @property
    def columns(self):
        return {column.name: column for column in self.layout.columns}

    @property
    def notes(self):
        return " ".join(self.table.notes)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


@pytest.fixture
def read(write):
    """Read text or bytes as a file, or a path or DataFrame as it is."""

    def read(source, like=None, **options):
        source = write(source) if isinstance(source, str | bytes) else source
        return Read(read_table(source, ReadOptions(**options), like))

    return read
