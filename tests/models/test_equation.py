"""The family `equation`. All series are simulated."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast.data.simulate import simulated_gas
from evoforecast.formula.evaluate import column, evaluate
from evoforecast.models.families.equation import kernel
from evoforecast.models.families.equation.family import Equation, EquationOptions
from evoforecast.models.families.equation.level import DEPARTURE, FIRST_GUESS, Level
from evoforecast.models.families.equation.terms import is_degrees
from evoforecast.models.families.equation.vocabulary import Vocabulary
from evoforecast.models.families.equation.words import Words
from evoforecast.search.budget import Budget
from evoforecast.search.evolution import seeded
from tests.support import problem_of, write_space

DAYS = 1461


def evolved(problem, generations=120, **options):
    family = Equation("forecast", problem, EquationOptions(**options))
    search = family.search(Budget(population=16, generations=generations, elitism=0.25, crossover=0.25))
    while not search.finished:
        trials = search.ask()
        search.tell(trials, [family.score(trial) for trial in trials])
    return family, search


def planted(days=DAYS, response=1.0):
    """30 a degree below 14, of temperature smoothed by half; 0.8 more for each unit of wind; 60 less at weekends."""
    frame, draw = simulated_gas(days, seed=1), np.random.default_rng(0)
    cold = np.maximum(14 - frame["temperature"].ewm(alpha=0.5, adjust=False).mean(), 0) * response
    weekend = frame["date"].dt.day_of_week >= 5
    demand = 500 + 30 * cold + 0.8 * cold * (frame["wind"] - 4) - 60 * weekend
    return frame.assign(demand=demand + draw.normal(0, 4, days) + draw.normal(0, 0.5, days).cumsum())


@pytest.fixture(scope="module")
def found():
    return evolved(problem_of(planted(), gap=2))


def test_a_planted_equation_is_recovered(found):
    family, search = found
    power, terms = family.winner(search)
    sizes = dict(zip(terms, family._fitter.solve(power, terms, family.problem.usable).sizes[0], strict=True))
    assert power == 1
    assert len(terms) <= 4
    (cold,) = max((term for term in terms if len(term) == 1 and is_degrees(term[0])), key=sizes.get)
    assert cold[:2] == ("below", "temperature")
    assert cold[2:5] == pytest.approx((0.5, 0, 14), abs=0.11)
    (windy,) = (term for term in terms if sorted(factor[1] for factor in term) == ["temperature", "wind"])
    (centre,) = (factor[4] for factor in windy if factor[1] == "wind")  # Any centre will do, with its own cold.
    assert sizes[(cold,)] + sizes[windy] * (4 - centre) == pytest.approx(30, rel=0.02)
    assert sizes[windy] == pytest.approx(0.8, rel=0.15)
    (weekend,) = (term for term in terms if term[0][0] in ("days", "is", "not") and len(term) == 1)
    assert weekend[0] in (("days", (5, 6)), ("is", "day_off"), ("not", "day_off"))
    assert abs(sizes[weekend]) == pytest.approx(60, rel=0.03)


@pytest.mark.parametrize("seed", [0, 1])
def test_pure_noise_gives_next_to_no_terms(seed):
    frame = simulated_gas(DAYS, seed).assign(demand=np.random.default_rng(seed + 9).normal(1000, 30, DAYS))
    family, search = evolved(problem_of(frame, gap=2, country="FR"))
    assert len(family.winner(search)[1]) <= 2


def test_the_front_has_a_lower_error_at_each_larger_size_and_a_cap_picks_from_it(found):
    family, search = found
    sizes, errors = zip(*((score.size, score.validation) for _, score in search.front), strict=True)
    assert sizes[:4] == (0, 1, 2, 3)
    assert list(errors) == sorted(errors, reverse=True)
    assert [len(family.winner(search, most)[1]) for most in (1, 2)] == [1, 2]


def test_the_winner_fitted_again_has_about_the_error_it_won_with(found):
    family, search = found
    problem, genome = family.problem, search.winner
    missed = problem.demand.copy()
    for fold in problem.folds:
        missed[fold] -= family.fit(genome, problem.usable & ~fold).run(problem, fold)[fold]
    error = np.sqrt(np.average(missed[problem.usable] ** 2, weights=family._fitter.importance[problem.usable]))
    assert error == pytest.approx(search.best.score.validation, rel=0.05)


@pytest.mark.parametrize("scale", ["root", "log", "none"])
def test_a_day_far_colder_than_any_seen_gives_more_demand_but_not_wildly_more(scale):
    frame = simulated_gas(1100, seed=2)
    family, search = evolved(problem_of(frame, gap=2), 40, scales=[scale])
    problem = family.problem
    program = (*problem.inputs.program, *family.fit(family.winner(search), problem.usable).program)
    day = frame["temperature"][60:].idxmin()

    def forecast(change):
        colder = problem.values["raw_temperature"] + change * (np.arange(len(problem)) == day)
        last = {item.name: item for item in program[: len(problem.inputs.program)]}
        inputs = evaluate(tuple(last.values()), {**problem.values, "raw_temperature": colder})
        return evaluate(program[len(last) :], inputs)["forecast"][day]

    warmer, same, beyond = map(forecast, (10, 0, -10))
    assert 0.5 * (same - warmer) < beyond - same < 2 * (same - warmer)


def test_the_strength_of_the_weather_drifts_towards_a_changed_response(found):
    family, search = found
    program = family.fit(family.winner(search), family.problem.usable).program
    stronger = np.where(np.arange(DAYS + 365) < DAYS, 1.0, 1.1)
    strength = evaluate(program, problem_of(planted(DAYS + 365, stronger), gap=2).values)["weather_strength"]
    assert strength[DAYS - 1] == pytest.approx(1, abs=0.02)
    assert strength[DAYS + 5] < 1.04
    assert strength[-1] == pytest.approx(1.1, abs=0.035)


@pytest.mark.parametrize("gap", [1, 2, 9])
def test_the_compiled_filter_is_the_level_that_is_emitted(gap):
    level, values = Level(problem_of(planted(200)).grid, True), np.random.default_rng(0).normal(size=200).cumsum()
    shares = FIRST_GUESS + np.array([0.1, -0.1, 0, 0, 0, 0])
    series = evaluate(level.memory, {DEPARTURE.name: values, "row": np.arange(200.0)})
    left = values - column(level.formula(shares, gap), series)
    np.testing.assert_allclose(level.unforeseen_daily(values, shares, gap), left, atol=1e-9)


def test_dropping_terms_by_updates_gives_the_held_out_error_of_solving_afresh():
    draw = np.random.default_rng(0)
    table = draw.normal(size=(500, 8))
    table[:, -1] = table[:, :3] @ [3, -2, 1] + draw.normal(size=500)
    folds = np.split(table, 5)
    grams, nothing = np.array([fold.T @ fold for fold in folds]), np.zeros(7)
    keep, held_out, *_ = kernel.prune(grams, 5, 0.0, nothing, nothing + 0.02, np.arange(7) == 1, 7)
    assert list(np.flatnonzero(keep)) == [0, 2]  # The second pays its way, but has the wrong sign.
    expected = 0.0
    for at, fold in enumerate(folds):
        rest = np.concatenate(folds[:at] + folds[at + 1 :])
        expected += np.sum((fold[:, -1] - fold[:, [0, 2]] @ np.linalg.lstsq(rest[:, [0, 2]], rest[:, -1])[0]) ** 2)
    assert held_out == pytest.approx(expected)


def test_an_hourly_term_carries_its_profile_over_the_day():
    times, draw = pd.date_range("2023-01-02", periods=24 * 200, freq="h"), np.random.default_rng(0)
    office = (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 18)
    problem = problem_of(pd.DataFrame({"time": times, "demand": 100 + 40 * office + draw.normal(0, 1, len(times))}), 24)
    family, search = evolved(problem, 10)
    genome = family.winner(search)
    assert len(genome[1]) <= 2
    assert problem.rmse(problem.run(family.fit(genome, problem.usable).program), problem.validation) < 2


def test_no_term_names_a_day_that_is_never_read(gas):
    weekdays = gas.assign(demand=gas["demand"].where(gas["date"].dt.day_of_week < 5))
    vocabulary = Vocabulary(problem_of(weekdays))
    with seeded(0):
        factors = [vocabulary.new_factor([]) for _ in range(1000)]
    factors += [factor for term in vocabulary.standard() for factor in term]
    assert {day for factor in factors if factor[0] == "days" for day in factor[1]} == {0, 1, 2, 3, 4}
    assert "weekend" not in vocabulary.flags


def test_a_time_budget_is_spent_on_more_islands_and_one_of_their_best_is_delivered(tmp_path):
    space = write_space(
        tmp_path, {"model": {"family": "equation", "stretch": 2}, "search": {"population": 8, "generations": 2}}
    )
    run = evoforecast.run(planted(500), space=space, time_budget=3, workers=0, out=tmp_path / "run")
    stage = run.inspect()["areas"][0]["steps"][0]["stages"]["forecast"]
    assert stage["search"]["stop_reason"].startswith(("time budget used", "1000 more islands"))
    assert [row[3] for row in stage["exhibits"][0]["rows"]].count("this one") == 1


def test_of_many_islands_the_one_that_strays_from_the_rest_is_not_chosen(found):
    family, _ = found
    cold = ("below", "temperature", 0.5, 0.0, 14.0, 0.0)
    terms = ((cold,), (cold, ("value", "wind", 0.0, 0.0, 4.0)), (("is", "day_off"),))
    lacking = [(1.0, terms[:at] + terms[at + 1 :]) for at in range(3)]
    assert family._consensus((*lacking, (1.0, terms))) == (1.0, terms)


@pytest.mark.parametrize(
    ("side", "base", "words"),
    [("above", 20, "Cooling above 20"), ("above", 7.5, "Degrees above 7.5"), ("below", 26, "Degrees below 26")],
)
def test_a_bend_in_the_response_is_not_called_cooling_or_heating(gas, side, base, words):
    assert Words(problem_of(gas)).term(((side, "temperature", 0.0, 0.0, base, 1.0),)) == f"{words} °C"
