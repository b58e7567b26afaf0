"""How long a search may go on, and how a generation is made up."""

import math
from typing import Self

from pydantic import Field, model_validator

from evoforecast.options import Options


class Budget(Options):
    population: int = Field(100, ge=2, le=100_000)
    generations: int = Field(100, ge=1)
    patience: int | None = Field(None, ge=1)
    """Stop after this many generations without improvement."""
    seconds: float | None = Field(None, gt=0)
    """Stop after this much time. A search that stops so is the one kind that a seed does not reproduce."""
    elitism: float = Field(0.1, ge=0, lt=1)
    crossover: float = Field(0.4, ge=0, le=1)
    mutation: float = Field(0.5, ge=0, le=1)

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        total = self.elitism + self.crossover + self.mutation
        if not math.isclose(total, 1):
            raise ValueError(f"elitism, crossover and mutation add up to {total:g}. Make them add up to 1")
        return self
