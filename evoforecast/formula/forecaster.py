"""A finished model: what it reads, and a program for each area. Everything an emitter needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

from evoforecast.arrays import Floats
from evoforecast.formula.clock import Clock, Grid
from evoforecast.formula.expression import Definition, Expr
from evoforecast.formula.program import sources
from evoforecast.formula.total import Total

Role = Literal["demand", "temperature", "weather", "holiday", "known", "component", "late", "archive"]

ONLY_AREA = "all"
"""The area's name when the data has a single series."""

POSSIBLE_CELSIUS = (-75.0, 60.0)

OUTPUTS = ("forecast", "lower", "upper")

Temperatures = TypeVar("Temperatures", Floats, Expr)

_FREEZING_FAHRENHEIT, _FAHRENHEIT_PER_DEGREE = 32, 1.8


def converted(values: Temperatures, unit: str, wanted: str) -> Temperatures:
    """From one of "°C" and "°F" to the other, or to the same."""
    if unit == wanted:
        return values
    if wanted == "°F":
        return values * _FAHRENHEIT_PER_DEGREE + _FREEZING_FAHRENHEIT
    return (values - _FREEZING_FAHRENHEIT) / _FAHRENHEIT_PER_DEGREE


@dataclass(frozen=True)
class Column:
    """A column of the user's data.

    `name` is ours and safe as an identifier in any language. `header` is the user's text and must only
    ever be written as a string literal. A "late" column is known only as far as demand is. An "archive"
    column holds weather forecasts, past and future; fresh data may lack it.
    """

    name: str
    header: str
    role: Role
    unit: str = ""
    """"°F" or "°C" on temperatures; on demand, a unit recognised in the header, such as "GWh"."""
    forecast_of: str = ""
    """On an archive, the `name` of the observed column that it forecasts. Empty means the main temperature."""
    source: str = ""
    """The header that the values are worked out from, if they are not the file's own. `header` then says how."""
    label: str = ""
    """If the source holds labels, the one for which this column is 1."""
    labels: tuple[str, ...] = ()
    """Every label that the source had in training."""
    chosen: bool = False
    """Whether `--temperature` named it. It is then never averaged with other stations."""

    @property
    def reading(self) -> str:
        """The name of the unrepaired series in a program."""
        return f"raw_{self.name}"

    @property
    def series(self) -> str:
        """The name of the repaired series. The prefixes keep users' names apart from our own."""
        prefix = {"known": "known_", "late": "past_", "component": "outside_"}.get(self.role, "")
        return prefix + self.name

    @property
    def possible(self) -> tuple[float, float]:
        """A reading outside this range is a mark for a missing value, or a slip."""
        if self.role == "temperature" or self.unit in ("°C", "°F"):
            return (-103.0, 140.0) if self.unit == "°F" else POSSIBLE_CELSIUS
        return (-98.0 if self.role == "weather" else -1e300), 1e300

    def as_modelled(self, readings: Temperatures) -> Temperatures:
        """Models work in °C. Readings in any unit but °F stay as they are."""
        return converted(readings, "°F", "°C") if self.unit == "°F" else readings

    def as_read(self, modelled: Floats) -> Floats:
        """The inverse of `as_modelled`."""
        return converted(modelled, "°C", "°F") if self.unit == "°F" else modelled

    def change_as_modelled(self, change: float) -> float:
        """`as_modelled` for a difference between two readings."""
        return change / (_FAHRENHEIT_PER_DEGREE if self.unit == "°F" else 1)

    @property
    def required_ahead(self) -> bool:
        """Whether a forecast is refused without this column's future values."""
        return self.role in ("temperature", "weather", "known")


@dataclass(frozen=True)
class Layout:
    """The shape of a table. The first column is demand."""

    time_header: str
    area_header: str
    columns: tuple[Column, ...]
    grid: Grid
    utc: bool = False
    timezone: str = ""
    """The IANA zone whose calendar people live by, where stamps are UTC."""
    ended: bool = False
    """Whether the file's times ended their intervals. Stamps always start them."""
    first_day: int = 1
    """The day of the month on which a step of months usually starts, as a bill's does. Stamps are still the 1st."""

    @property
    def clean_time_header(self) -> str:
        """What emitted code looks for. It takes times as starts, so it must not accept a header that means ends."""
        return "time" if self.ended else self.time_header

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @property
    def archives(self) -> dict[Column, Column]:
        """Each observed column that has an archive of forecasts, and that archive."""
        named = {column.name: column for column in self.columns}
        pairs = ((named.get(own.forecast_of or "temperature"), own) for own in self.having("archive"))
        return {observed: archive for observed, archive in pairs if observed}


@dataclass(frozen=True)
class AreaModel:
    """One area's program, which defines each of `OUTPUTS` for each step under `step_name`."""

    area: str
    program: tuple[Definition, ...]
    shortest_history: int
    """Rows of history that must precede the first forecast."""
    seen: tuple[tuple[str, float, float], ...] = ()
    """(column name, lowest, highest) of the readings in training."""
    note: str = ""
    """What it was fitted to."""
    headline: str = ""
    """The whole model in a few sentences, for the top of the code."""
    positive: bool = True
    """Whether readings are judged by ratios, not by differences."""
    unread_days: tuple[int, ...] = ()
    """Days of the week, Monday = 0, that never have a reading. Steps and the delay pass over them."""
    spreads: tuple[tuple[float, ...], ...] = ()
    """For each step, where its quantiles lie: see `quantiles`."""

    @property
    def never_negative(self) -> bool:
        lowest = next((low for name, low, _ in self.seen if name == "demand"), -1.0)
        return lowest >= 0 or (self.positive and bool(self.spreads))


@dataclass(frozen=True)
class Forecaster:
    layout: Layout
    clock: Clock
    horizon: int
    delay: int
    level: float
    memory: int
    """A forecast reads at most this many rows of history."""
    areas: tuple[AreaModel, ...]
    description: str = ""
    total: Total | None = None
    quantiles: tuple[float, ...] = ()
    """Those that the programs define: none, until `quantiles.with_quantiles` adds them."""
    issue_at: str = ""
    """The local time at which tomorrow is forecast, in a run for a day-ahead market."""

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that some area's program reads."""
        read = {name for area in self.areas for name in sources(area.program)}
        return [column for column in self.layout.columns if column.role == "demand" or column.reading in read]

    def required(self, area: AreaModel) -> list[Column]:
        """The columns that an area needs on the rows forecast, and on the rows whose demand it is to learn from."""
        read = sources(area.program)
        return [column for column in self.layout.columns if column.required_ahead and column.reading in read]

    @cached_property
    def stand_ins(self) -> dict[Column, Column]:
        """The observed columns that may be empty where a forecast is given, and the column that holds it."""
        return {observed: archive for observed, archive in self.layout.archives.items() if archive in self.columns}

    @property
    def recent(self) -> int:
        """Rows of history in which a gap is worth a warning: four weeks, or four steps if those are longer."""
        return max(4, round(28 / self.clock.grid.days))

    def outputs(self, step: int) -> list[str]:
        return [step_name(name, step, self.horizon) for name in (*OUTPUTS, *map(quantile_series, self.quantiles))]

    @property
    def output_columns(self) -> list[str]:
        """What each of `outputs` is called in a table."""
        return [*OUTPUTS, *map(quantile_name, self.quantiles)]


def quantile_name(probability: float) -> str:
    return f"q{probability:g}"


def quantile_series(probability: float) -> str:
    return f"quantile_{probability:g}".replace(".", "_")


def step_name(name: str, step: int, horizon: int) -> str:
    """What a series that belongs to one step is called in the area's program."""
    return name if horizon == 1 else f"{name}_step{step}"
