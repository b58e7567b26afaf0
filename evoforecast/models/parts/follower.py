"""A shorter step for the price of one small regression: a longer step's forecast, corrected by fresher errors."""

from evoforecast.formula.evaluate import column
from evoforecast.formula.expression import Definition, Expr, Ref, weighted
from evoforecast.formula.program import Program
from evoforecast.models.parts.learners import ridge
from evoforecast.models.parts.learners.sample import Sample
from evoforecast.models.parts.recent_errors import error_of
from evoforecast.models.problem import Problem


def follower(name: str, problem: Problem, gap: int) -> Program:
    """`problem.values["forecast"]` is the longer step's forecast, and `gap` is the shorter step's."""
    leader, day = Ref("forecast"), problem.grid.per_day
    miss = error_of("forecast_miss", Ref("demand") - leader, problem, "demand less this step's forecast")
    missed = column(miss.value, problem.values)
    lags = sorted({gap, gap + 1, gap + 2, problem.gap, -(-gap // day) * day, gap + day})
    inputs: dict[str, Expr] = {str(lag): Ref(miss.name, lag) for lag in lags}
    # Errors alone carry the longer step's stale level along. Where demand wanders, the last reading is worth more.
    inputs["last"] = Ref("demand", gap) - leader
    known = {**problem.values, miss.name: missed}
    columns = {key: column(own, known) for key, own in inputs.items()}
    sample = Sample.of(list(columns), columns, missed, problem.weights, problem.usable)
    terms = zip(ridge.coefficients(sample)[1].tolist(), (inputs[key] for key in sample.names), strict=True)
    note = "a longer step's forecast, corrected by its latest known errors and the last reading"
    return miss, Definition(name, weighted(0, [(1, leader), *terms], 4), note)
