"""A household's shiftable appliances, as its TOML file lists them."""

import re
from collections import Counter
from datetime import time
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from evoforecast.options import Options

EXAMPLE = Path(__file__).with_name("appliances.toml")
MINUTES_A_DAY = 24 * 60


def _minutes(given: object) -> int:
    written = given.strftime("%H:%M") if isinstance(given, time) else f"{given}:00" if type(given) is int else given
    found = re.fullmatch(r"(\d\d?):([0-5]\d)", str(written))
    if not found or (minutes := 60 * int(found[1]) + int(found[2])) > MINUTES_A_DAY:
        raise ValueError('write a time of day such as "07:30"')
    return minutes


TimeOfDay = Annotated[int, BeforeValidator(_minutes)]
"""In minutes since midnight."""


class Appliance(Options):
    name: str = Field(min_length=1)
    power: float = Field(gt=0)
    duration: float = Field(ge=0.01, le=24)
    """In hours, run without a break."""
    earliest: TimeOfDay
    latest: TimeOfDay
    """When it must have finished. A time that is not after `earliest` is on the next day."""

    @property
    def minutes(self) -> int:
        return round(60 * self.duration)

    @property
    def window(self) -> tuple[int, int]:
        """In minutes from the midnight that begins the day."""
        return self.earliest, self.latest + MINUTES_A_DAY * (self.latest <= self.earliest)


class Household(Options):
    appliance: list[Appliance] = Field(min_length=1, max_length=100)
    cost_weight: float = Field(0.7, ge=0, le=1)
    """The weight on cost. The rest is on hours of waiting."""
    power_cap: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        name, count = Counter(appliance.name for appliance in self.appliance).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} appliances are called {name!r}. Give each its own name")
        return self
