"""The scale on which demand is modelled: as it is, its logarithm, or a Box-Cox power in between."""

from dataclasses import dataclass

import numpy as np

from evoforecast.arrays import Floats
from evoforecast.formula.evaluate import column
from evoforecast.formula.expression import Expr, Ref, call, clip, rounded


@dataclass(frozen=True)
class Power:
    """`power` 1 leaves demand as it is and 0 is the logarithm. Anything but 1 needs positive demand."""

    power: float
    low: float
    high: float

    @classmethod
    def over(cls, power: float, demand: Floats) -> "Power":
        """A transform for demand within a factor of four of these values; beyond that it is held."""
        return cls(power, rounded(float(demand.min()) / 4, 2), rounded(float(demand.max()) * 4, 2))

    def forward(self, demand: Expr) -> Expr:
        if self.power == 1:
            return demand
        floored = call("max", demand, self.low)
        if self.power == 0.5:
            return call("sqrt", floored)
        return call("pow", floored, self.power) if self.power else call("log", floored)

    def back(self, value: Expr) -> Expr:
        if self.power == 1:
            return value
        low, high = sorted(rounded(end, 3) for end in self.of(np.array([self.low, self.high])))
        held = clip(value, low, high)
        return call("pow", held, 1 / self.power) if self.power else call("exp", held)

    def of(self, demand: Floats) -> Floats:
        return column(self.forward(Ref("demand")), {"demand": demand})
