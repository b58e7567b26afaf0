"""The table that a learner is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from evoforecast.arrays import Floats, Mask
from evoforecast.formula.blocks import standardised
from evoforecast.formula.evaluate import columns
from evoforecast.formula.expression import matrix


@dataclass(frozen=True)
class Sample:
    names: tuple[str, ...]
    inputs: Floats
    target: Floats
    weights: Floats
    seed: int = 0
    least_spreads: Mapping[str, float] = field(default_factory=dict)
    """For a sample that may show only a sliver of an input's range: scaled up, the sliver would get a weight
    that is absurd on the rest."""

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        values: Mapping[str, Floats],
        target: Floats,
        weights: Floats,
        rows: Mask,
        seed: int = 0,
    ) -> "Sample":
        """The given rows of the named series, without those that never vary on them."""
        inputs = columns(names, values)[rows]
        varies = np.ptp(inputs, axis=0) > 1e-10 * np.abs(inputs).max(axis=0)
        kept = tuple(name for name, keep in zip(names, varies, strict=True) if keep)
        return cls(kept, inputs[:, varies], target[rows], weights[rows] / weights[rows].mean(), seed)

    def aiming_at(self, target: Floats) -> "Sample":
        return replace(self, target=target)

    @property
    def half_spreads(self) -> dict[str, float]:
        """The `least_spreads` for a part of this sample."""
        return dict(zip(self.names, (0.5 * self.scales[:, 1]).tolist(), strict=True))

    @cached_property
    def scales(self) -> Floats:
        """Each input's centre and spread, rounded as emitted code will hold them.

        A rare flag has a tiny standard deviation, so the spread is kept large enough for the whole range
        seen to lie well within the reach of a standardised input.
        """
        centre = self.inputs.mean(axis=0)
        spread = np.maximum(self.inputs.std(axis=0), np.abs(self.inputs - centre).max(axis=0) / 4)
        spread = np.maximum(spread, [self.least_spreads.get(name, 0.0) for name in self.names])
        return np.array(matrix(np.c_[centre, spread])).reshape(-1, 2)

    @cached_property
    def standardised(self) -> Floats:
        return standardised(self.inputs, self.scales)
