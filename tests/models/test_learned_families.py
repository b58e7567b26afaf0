"""What input selection, input models, seasons and the neuro-fuzzy model all promise, on awkward series."""

import json
from functools import cache

import numpy as np
import pytest

from evoforecast.formula.program import ages
from evoforecast.models.registry import family_named
from evoforecast.search.strategy import frozen
from tests.models.learned_support import searched, seasonal
from tests.support import problem_of

FAMILIES = {
    "selection": {"folds": 1},
    "input-model": {"inputs": "demand", "learners": ["linear", "svr"], "folds": 1},
    "seasons": {"seasons": [3], "learners": ["linear", "tree"], "folds": 1},
    "hp-llnf": {"inputs": 3},
}

SERIES = {
    "hourly": (seasonal(900, "h", 24), 25),
    "weekly": (seasonal(230, "7D", 365.25 / 7), 4),
    "monthly": (seasonal(170, "MS", 12), 12),
    "short": (seasonal(34, "D", 7), 1),
    "constant": (seasonal(90, "D", 7).assign(demand=5.0, temperature=3.0), 2),
    "zero": (seasonal(170, "MS", 12).assign(demand=0.0), 1),
    "negative": (seasonal(120, "D", 7).eval("demand = demand - 110"), 1),
}


@cache
def solved(name, series):
    kind = family_named(name)
    family = kind("model", problem_of(*SERIES[series]), kind.schema(**FAMILIES[name]))
    assert not family.objection()
    return family, searched(family, population=4).winner


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("name", FAMILIES)
def test_a_held_out_block_is_forecast_well_from_known_demand_only(name, series):
    family, genome = solved(name, series)
    problem, held = family.problem, family.problem.folds[3] & family.problem.usable
    program = family.fit(genome, problem.usable & ~held).program
    assert problem.rmse(problem.run(program), held) <= 0.5 * problem.demand.std() + 1e-6
    assert ages(problem.inputs.program + program, ["raw_demand"])["model"] >= problem.gap
    assert program[-1].name == "model"
    assert all(item.name.startswith("model") for item in program)
    assert frozen(json.loads(json.dumps(genome))) == genome
    assert family.describe(genome)
    json.dumps(family.exhibits(genome, None), allow_nan=False)


@pytest.mark.parametrize("name", FAMILIES)
def test_demand_outside_the_fitted_rows_changes_no_constant(name):
    family, genome = solved(name, "monthly")
    problem, late = family.problem, family.problem.folds[-1]
    changed = problem.with_series({"demand": np.where(late, 3 * problem.demand, problem.demand)})
    rows = problem.usable & ~late
    assert type(family)("model", changed, family.options).fit(genome, rows) == family.fit(genome, rows)
