"""A user's data on a regular time grid, as read and not yet repaired."""

from dataclasses import dataclass, field

import numpy as np

from evoforecast.arrays import Integers, Series
from evoforecast.formula.clock import Clock
from evoforecast.formula.forecaster import Layout


@dataclass(frozen=True)
class Readings:
    """One area: a row for every time step from its first to its last, NaN where the file has no value."""

    stamps: Integers
    values: Series
    """By `Column.name`, in the file's own units."""

    def __len__(self) -> int:
        return len(self.stamps)

    def rows(self, start: int | None, stop: int | None) -> "Readings":
        return Readings(self.stamps[start:stop], {name: v[start:stop] for name, v in self.values.items()})

    def with_demand(self) -> "Readings":
        """The rows from the first demand reading to the last."""
        read = np.flatnonzero(~np.isnan(self.values["demand"]))
        return self.rows(read[0], read[-1] + 1) if len(read) else self.rows(0, 0)

    def sources(self, layout: Layout, clock: Clock) -> Series:
        """Everything a program may read without defining it."""
        present = (column for column in layout.columns if column.name in self.values)
        return clock.calendar(self.stamps) | {column.reading: self.values[column.name] for column in present}


@dataclass(frozen=True)
class Table:
    layout: Layout
    areas: dict[str, Readings]
    notes: list[str] = field(default_factory=list)
    """What the reader decided or left out, in sentences for the user."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """Areas left out of `areas`, with the reason. One bad area does not stop the rest."""
