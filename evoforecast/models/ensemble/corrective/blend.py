"""The sound base that the rules correct: the components' mean, adjusted by their disagreement and its errors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evoforecast.arrays import Floats, Mask, Series
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.expression import Definition, Ref, Smooth, clip, rounded, weighted
from evoforecast.formula.program import Program
from evoforecast.models.ensemble.errors import error_of, recent
from evoforecast.models.learners import ridge
from evoforecast.models.learners.sample import Sample
from evoforecast.models.problem import Problem

SHORTEST = 60
"""With fewer usable rows than this, the blend is the plain mean."""


@dataclass(frozen=True)
class Blend:
    name: str
    problem: Problem

    @property
    def mean(self) -> Ref:
        return Ref(f"{self.name}_mean")

    @cached_property
    def evidence(self) -> Program:
        """The mean and its error, then the terms that may adjust it."""
        problem, name, mean = self.problem, self.name, self.mean
        grid, gap, components = problem.grid, problem.gap, problem.components
        average = weighted(0, [(1, Ref(component)) for component in components]) / len(components)
        head = Definition(mean.name, average, "mean of the components")
        misses = np.abs(problem.run((head,)) - problem.demand)[problem.usable]
        # One wild reading that the screen lets through must not drag the following forecasts after it.
        limit = rounded(2 * float(np.quantile(misses, 0.99)), 2)
        error = Ref(f"{name}_miss")
        program = [
            head,
            error_of(error.name, clip(Ref("demand") - mean, -limit, limit), problem, "demand less that mean"),
        ]
        for component in components if len(components) > 1 else ():
            note = f"{component} less the mean"
            program.append(Definition(f"{name}_lead_of_{component}", Ref(component) - mean, note))
        program += [
            Definition(f"{name}_last_miss", error.ago(gap), "how far demand was above the mean when last known"),
            recent(f"{name}_recent_miss", error.ago(gap), problem, "that, smoothed over days", 0.8),
            recent(f"{name}_lasting_miss", error.ago(gap), problem, "that, smoothed over weeks", 0.97),
        ]
        for cycle, period in {"week": grid.cycle, "day": grid.per_day}.items():
            if grid.days <= 1 and period > 1:
                value = Smooth(error.ago(math.ceil(gap / period) * period), 0.8, period)
                program.append(Definition(f"{name}_{cycle}_miss", value, f"the usual miss at this time of the {cycle}"))
        return tuple(program)

    @cached_property
    def values(self) -> Series:
        return evaluate(self.evidence, self.problem.values)

    @cached_property
    def weights(self) -> Floats:
        return self.problem.weights

    def fit(self, rows: Mask) -> Definition:
        terms = [(1.0, self.mean)]
        if self.problem.usable.sum() >= SHORTEST:
            names = [item.name for item in self.evidence[2:]]
            sample = Sample.of(
                names, self.values, self.problem.demand - self.values[self.mean.name], self.weights, rows
            )
            terms += zip(ridge.coefficients(sample)[1].tolist(), map(Ref, sample.names), strict=True)
        note = "the components' mean, adjusted for their disagreement and for recent errors"
        return Definition(self.name, weighted(0, terms, 4), note)
