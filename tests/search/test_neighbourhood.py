import json

import pytest

from evoforecast.errors import EvoforecastError
from evoforecast.search.budget import Budget
from evoforecast.search.neighbourhood import Axis, Neighbourhood, whole_grid
from evoforecast.search.strategy import Score

FIGURE_3_3 = [
    [3.50, 3.30, 3.00, 2.91, 2.92],
    [3.46, 3.28, 2.95, 2.92, 2.90],
    [3.06, 2.90, 2.85, 2.86, 2.87],
    [3.04, 2.87, 2.86, 2.87, 2.88],
    [2.97, 2.87, 2.87, 2.87, 2.88],
]
"""Siddique's worked example: BIC by MA order, then AR order."""

PAIR = [Axis("ar", 4), Axis("ma", 4)]


def thesis(ar, ma):
    return FIGURE_3_3[ma][ar]


def finish(axes, depth, fitness, resume=False):
    """The finished search, and every trial it asked for."""
    search, asked = Neighbourhood(axes, depth, Budget()), []
    while not search.finished:
        trials = search.ask()
        points = [[order for _, order in trial.genome] for trial in trials]
        search.tell(trials, [Score(fitness(*point), hint=tuple(point)) for point in points])
        asked += trials
        if resume:
            state, search = json.dumps(search.state()), Neighbourhood(axes, depth, Budget())
            search.restore(json.loads(state))
    return search, asked


def bowl(*orders):
    return sum((order - at % 4) ** 2 * (1 + at / 10) for at, order in enumerate(orders))


def test_the_thesis_example_ends_at_two_two_after_fourteen_fits():
    search, asked = finish(PAIR, 1, thesis)
    assert search.winner == (("ar", 2), ("ma", 2))
    assert len(asked) == len({trial.genome for trial in asked}) == 14
    assert search.path == [(0, 0), (1, 1), (2, 2)]
    assert len(whole_grid(PAIR)) == 25


@pytest.mark.parametrize(("depth", "order"), [(1, 2), (2, 5)])
def test_a_deeper_search_steps_over_a_local_minimum(depth, order):
    search, _ = finish([Axis("ar", 7)], depth, [9, 7, 5, 6, 4, 1, 2, 3].__getitem__)
    assert search.winner == (("ar", order),)


def test_it_starts_where_told_and_stays_within_bounds():
    _, asked = finish([Axis("ar", 4, start=9), Axis("ma", 4, start=3, lowest=3)], 1, thesis)
    assert asked[0].genome == (("ar", 3), ("ma", 3))
    assert {dict(trial.genome)["ma"] for trial in asked} == {3, 4}


def test_each_trial_is_given_the_hint_of_the_best_before_it():
    _, asked = finish(PAIR, 1, thesis)
    assert [trial.hint for trial in asked] == [None] * 4 + [(1, 1)] * 5 + [(2, 2)] * 5


def test_ten_inputs_take_hundreds_of_fits_and_few_rounds():
    axes = [*PAIR, *(Axis(f"input {n}", 4) for n in range(10))]
    search, asked = finish(axes, 1, bowl)
    assert search.best.score.fitness == 0
    assert len(asked) < 200
    assert search.progress.generation < 10  # One move a round would take 17.


def test_resuming_after_every_round_changes_nothing():
    axes = [*PAIR, *(Axis(f"input {n}", 4) for n in range(5))]
    assert finish(axes, 1, bowl, resume=True)[1] == finish(axes, 1, bowl)[1]


def test_failed_orders_are_not_tried_again():
    search, asked = finish(PAIR, 1, lambda ar, ma: float("inf"))
    assert len(asked) == 4
    with pytest.raises(EvoforecastError, match="All 4 candidates failed"):
        _ = search.winner
