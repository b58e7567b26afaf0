"""Demand as a response to weather and calendar, plus a level that is tracked from recent readings.

    demand = response(inputs) + departure

The departure drifts with prices, customers and habits. It is forecast from its own known past, and the
response is fitted to what that forecast leaves: generalised least squares. Slow drift then cannot bend the
temperature curve, which is what spoils a plain regression over several years.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evoforecast.arrays import Floats, Mask
from evoforecast.formula.evaluate import column, columns, evaluate
from evoforecast.formula.expression import Block, Definition, Expr, Ref, Smooth, Value, matrix
from evoforecast.formula.program import Program
from evoforecast.models.learners import ridge
from evoforecast.models.learners.sample import Sample
from evoforecast.models.problem import Problem

FIRST_GUESS = 0.5
"""The share of the latest departure that is taken to carry over, until the shares have been fitted."""


def regress(problem: Problem, sample: Sample, rows: Mask) -> Value:
    """Ridge regression; with several steps a day, one for each time of day."""
    slots = min(problem.grid.per_day, 48)
    if slots == 1:
        return ridge.learn(sample)
    return ridge.learn_by_slot(sample, problem.values["slot"][rows].astype(np.int64), slots)


@dataclass(frozen=True)
class Tracker:
    name: str
    problem: Problem
    values: Mapping[str, Floats]
    inputs: list[str]
    target: Expr
    """Demand, on the scale modelled."""

    def ref(self, part: str) -> Ref:
        return Ref(f"{self.name}_{part}")

    def fit(self, rows: Mask) -> tuple[Program, Expr]:
        """The definitions, and the forecast in terms of them."""
        problem, (unexplained, *terms) = self.problem, self._filtered

        def sample(names: list[str], table: Floats) -> Sample:
            return replace(self._sample(names, table, rows), least_spreads=self._least_spreads)

        # The response and the shares each need the other, and one round of alternation is enough.
        first = sample(self.inputs, unexplained - FIRST_GUESS * terms[0])
        weights = dict(zip(first.names, ridge.coefficients(first)[1], strict=True))
        departure = np.array([*(-weights.get(name, 0.0) for name in self.inputs), 1.0])
        names = [item.name for item in self._same_time]
        carry = sample(names, np.array([table @ departure for table in (*terms, unexplained)]).T)
        for name, share in zip(carry.names, ridge.coefficients(carry)[1], strict=True):
            unexplained = unexplained - share * terms[names.index(name)]

        response, level, carried = self.ref("response"), self.ref("level"), self.ref("carried")
        fitted = self._centred(regress(problem, sample(self.inputs, unexplained), rows), rows)
        program = (
            Definition(response.name, fitted, "the response to weather and calendar"),
            self._define("departure", self.target - response, "demand less that response"),
            *self._levels,
            *self._same_time,
            *self._other_times,
        )
        values, names = evaluate(program, self.values), [item.name for item in (*self._same_time, *self._other_times)]
        carry = Sample.of(names, values, values[self.ref("surprise").name], problem.weights, rows)
        note = "the part of the recent departures that carries over"
        return (*program, Definition(carried.name, regress(problem, carry, rows), note)), response + level + carried

    def _sample(self, names: list[str], table: Floats, rows: Mask) -> Sample:
        """The table's last column is the target."""
        return Sample.of(names, dict(zip(names, table.T, strict=False)), table[:, -1], self.problem.weights, rows)

    @cached_property
    def _least_spreads(self) -> dict[str, float]:
        """A filter leaves faint tails of an event, such as Christmas, on rows that do not hold the event itself."""
        usual = self._sample(self.inputs, self._filtered[0], self.problem.usable).half_spreads
        return {name: max(usual.get(name, 0.0), 0.02 * float(np.ptp(self.values[name]))) for name in self.inputs}

    def _centred(self, response: Value, rows: Mask) -> Value:
        """The filters remove constants. These make the departure average zero at every time of day, so that
        a clock change, which shifts the slots by an hour, does not disturb the level."""
        if not isinstance(response, Block):
            return response
        departure = (column(self.target, self.values) - column(response, self.values))[rows]
        slots, count = self.values["slot"][rows].astype(int), len(response.body[0])
        means = np.bincount(slots, departure, count) / np.maximum(np.bincount(slots, minlength=count), 1)
        return replace(response, body=matrix([response.body[0] + means], 8))

    @cached_property
    def _filtered(self) -> list[Floats]:
        """The inputs and the target put through the filters of the departure, which are all linear."""
        table = np.c_[columns(self.inputs, self.values), column(self.target, self.values)]
        filtered = evaluate((*self._levels, *self._same_time), {self.ref("departure").name: table})
        return [filtered[name] for name in (self.ref("surprise").name, *(item.name for item in self._same_time))]

    @cached_property
    def _levels(self) -> Program:
        grid, departure, lag = self.problem.grid, self.ref("departure"), self._lag(self.problem.grid.per_day)
        quick, usual, slow = (0.7, 0.9, 0.98) if grid.days <= 1 else (0.5, 0.75, 0.92)

        def level(keep: float) -> Smooth:
            return Smooth(departure.ago(lag), keep, grid.per_day, self._settled + lag)

        return (
            self._define("level", level(usual), "the level of the departure, smoothed"),
            self._define("quick_level", level(quick), "the same, following more quickly"),
            self._define("slow_level", level(slow), "the same, following more slowly"),
            self._define("surprise", departure - self.ref("level"), "the departure less its level"),
        )

    @cached_property
    def _same_time(self) -> Program:
        """Terms that use only the same time of day, and so stay within one slot's regression."""
        grid, departure, level = self.problem.grid, self.ref("departure"), self.ref("level")
        lag = self._lag(grid.per_day)
        terms = [
            self._define("latest", departure.ago(lag) - level, "the latest known departure, less the level"),
            self._define("previous", departure.ago(lag + grid.per_day) - level, "the one before it"),
            self._define("quick", self.ref("quick_level") - level, "the quick level, less the level"),
            self._define("slow", self.ref("slow_level") - level, "the slow level, less the level"),
        ]
        if (cycle := self._lag(grid.cycle)) in self.problem.inputs.lags and grid.cycle > 1:
            pattern = Smooth(
                self.ref("surprise").ago(cycle),
                0.85 if grid.days <= 1 else 0.6,
                grid.cycle,
                self._settled + lag + cycle,
            )
            terms.append(self._define("pattern", pattern, "the usual surprise at this point of the cycle"))
        return tuple(terms)

    @cached_property
    def _other_times(self) -> Program:
        gap, day, surprise = self.problem.gap, self.problem.grid.per_day, self.ref("surprise")
        if day == 1:
            return ()
        lags = sorted({gap, gap + 1, gap + 2, gap + day, gap + day + 1})
        return (
            *(self._define(f"surprise_{lag}", surprise.ago(lag), f"the surprise {lag} steps ago") for lag in lags),
            self._define(
                "recent",
                Smooth(surprise.ago(gap), round(1 - 2 / day, 3), 1, self._settled + gap),
                "the surprise over the last hours",
            ),
        )

    @property
    def _settled(self) -> int:
        """The first row on which the response has the lagged weather it needs."""
        return max(self.problem.grid.per_day, self.problem.gap + 1)

    def _lag(self, period: int) -> int:
        return math.ceil(self.problem.gap / period) * period

    def _define(self, part: str, value: Value, note: str) -> Definition:
        return Definition(self.ref(part).name, value, note)
