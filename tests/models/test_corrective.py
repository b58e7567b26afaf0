import re

import numpy as np
import pytest

import evoforecast
from evoforecast.data.simulate import COLD_SNAP, simulated_gas
from evoforecast.formula.expression import Rules
from evoforecast.formula.program import names_in
from tests.support import TINY, write_space


@pytest.fixture
def search(tmp_path):
    space = write_space(tmp_path, TINY | {"search": {"population": 100, "generations": 30}})
    return lambda frame, **options: evoforecast.run(frame, space=space, out=tmp_path / "run", workers=0, **options)


def test_a_planted_rule_is_found(search):
    run = search(simulated_gas(seed=1))
    (step,) = run.inspect()["areas"][0]["steps"]
    rules = next(item.value for item in run.folder.model().areas[0].program if isinstance(item.value, Rules)).rules
    strongest = rules[int(np.argmax([rule["effect"] * rule["fires"] ** 0.5 for rule in step["rules"]]))]
    assert names_in(strongest.guard) == ["temperature_change"]
    assert (strongest.guard.op, strongest.guard.args[1].value) == ("<", pytest.approx(COLD_SNAP, abs=0.25))
    assert step["errors"]["forecast"]["rmse"] < 0.9 * step["errors"]["mean"]["rmse"]


@pytest.mark.parametrize("seed", range(3))
def test_on_pure_noise_the_rules_add_next_to_nothing(search, seed):
    noise = simulated_gas(seed=seed).assign(demand=np.random.default_rng(100 + seed).normal(100, 5, 1826))
    (step,) = search(noise).inspect()["areas"][0]["steps"]
    assert sum(rule["fires"] * rule["effect"] ** 2 for rule in step["rules"]) < 0.01 * 5**2
    assert step["errors"]["forecast"]["rmse"] == pytest.approx(step["errors"]["mean"]["rmse"], rel=0.015)


def test_a_good_outside_forecast_is_used_and_a_useless_one_does_no_harm(search):
    frame, noise = simulated_gas(900), np.random.default_rng(0).normal(0, 1, (2, 900))
    frame = frame.assign(good=frame["demand"] + 5 * noise[0], useless=frame["demand"].mean() + 50 * noise[1])
    errors = search(frame, component=["good", "useless"]).inspect()["areas"][0]["steps"][0]["errors"]
    assert errors["forecast"]["rmse"] < 1.1 * errors["good"]["rmse"] < 0.1 * errors["useless"]["rmse"]


@pytest.mark.filterwarnings("error::evoforecast.EvoforecastWarning")
def test_an_outside_forecast_is_scored_only_where_it_was_given(search):
    frame = simulated_gas(500)
    frame["theirs"] = (frame["demand"] + np.random.default_rng(7).choice([-1, 1], 500)).mask(frame.index % 25 == 0)
    run = search(frame, component="theirs")
    theirs = run.inspect()["areas"][0]["steps"][0]["errors"]["theirs"]
    assert (theirs["rows"], theirs["rmse"]) == (96, pytest.approx(1))
    assert not re.search(r"\bnan\b", run.report().read_text().partition("<pre")[0])
