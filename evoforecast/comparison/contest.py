"""Send every method of every area to the workers, and gather the rankings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evoforecast.comparison.backtests import Backtest, Unsuited, backtest, benches
from evoforecast.comparison.ranking import Ranking
from evoforecast.coordinator.assignment import FEWEST_ROWS, Assignment
from evoforecast.coordinator.space import Stage, parse_space
from evoforecast.coordinator.tasks import Bench, as_forecast
from evoforecast.errors import EvoforecastError, cause, did_you_mean
from evoforecast.models.families.method.catalogue import METHODS
from evoforecast.workers import Call, Routine, Shared, Workers, drive

GRACE_SECONDS = 120.0
"""A method stops itself at its time limit. An actor is killed this much later, which allows for loading libraries."""

Progress = Callable[[int, int, str], None]
"""Is told how many backtests have ended, out of how many, and which method ended last."""


def stages_for(methods: Sequence[str], options: Mapping[str, Any]) -> dict[str, Stage]:
    """Each method as a search space would state it."""
    for name, least in (("max_rows", FEWEST_ROWS), ("epochs", 1)):
        if options.get(name, least) < least:
            raise EvoforecastError(f"--{name.replace('_', '-')} is {options[name]}. Give {least} or more.")
    stages = {}
    for method in methods:
        if method not in METHODS:
            raise EvoforecastError(f"There is no method {method!r}. {did_you_mean(method, METHODS)}")
        space = parse_space(method, {"model": {"family": "method", "method": method, **options}}, "compare")
        stages[method] = replace(space.final, name=method.replace("-", "_"))
    return stages


def hold(
    areas: Sequence[Assignment], stages: Mapping[str, Stage], workers: Workers, time_limit: float, progress: Progress
) -> list[Ranking]:
    results: dict[tuple[str, str], Backtest | Exception] = {}
    blank: list[Ranking] = []

    def attempt(area: str, method: str, shared: Shared) -> Routine:
        call = Call(shared, backtest, (stages[method], time_limit), time_limit + GRACE_SECONDS)
        try:
            (results[area, method],) = yield [call]
        except Exception as error:
            results[area, method] = error
        progress(len(results), len(areas) * len(stages), method)

    def attempts(work: Assignment) -> list[Routine]:
        steps = benches(as_forecast(work))
        blank.append(_truth(replace(steps[0], assignment=work)))
        shared = Shared(steps)
        # The slowest methods are listed last. Starting them first keeps every worker busy to the end.
        return [attempt(work.area, method, shared) for method in reversed(list(stages))]

    for _ in drive(workers, (routine for work in areas for routine in attempts(work))):
        pass
    return [_filled(empty, {m: results[empty.area, m] for m in stages}, time_limit) for empty in blank]


def _truth(bench: Bench) -> Ranking:
    """A ranking with no entries yet. Readings judged false are not scored, as in a run."""
    work, actual = bench.assignment, bench.actual
    changes = np.abs(np.diff(actual[: work.cutoffs[0]]))
    naive_error = None if np.isnan(changes).all() else float(np.nanmean(changes))
    return Ranking(work.area, work.readings.stamps[work.test_start :], actual[work.test_start :], naive_error, {}, {})


def _filled(empty: Ranking, results: Mapping[str, Backtest | Exception], time_limit: float) -> Ranking:
    backtests, unranked = {}, {}
    for method, result in results.items():
        if isinstance(result, TimeoutError):
            unranked[method] = "timed out", f"it was not done in {time_limit:g} s; give a larger --time-limit"
        elif isinstance(result, Exception):
            unranked[method] = "skipped" if isinstance(result, Unsuited) else "failed", cause(result)
        elif not empty.scored_rows:
            unranked[method] = "skipped", "the test period has no true demand reading; give a larger --test"
        else:
            backtests[method] = result
    return replace(empty, backtests=backtests, unranked=unranked)
