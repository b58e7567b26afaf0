"""How to read a user's data. Every field is an option of `run` and `check`, and is kept with the run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    time: str | None = None
    target: str | None = None
    area: str | None = None
    known: tuple[str, ...] = ()
    component: tuple[str, ...] = ()
    weather_forecast: str | None = None
    timezone: str | None = None
