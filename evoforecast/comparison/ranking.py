"""Score every method on the same rows, and rank them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evoforecast.arrays import Floats, Integers
from evoforecast.comparison.backtests import Backtest
from evoforecast.evaluation.metrics import errors

EVOLVED = "evolved"
"""What the model of a run is called among the methods."""

MEASURES = ("mae", "mape", "mpe", "mse", "rmse", "mase")
COLUMNS = ("area", "rank", "method", *MEASURES, "fit_seconds", "rows", "status", "detail")
HEADINGS = ("rank", "method", "MAE", "MAPE %", "MPE %", "MSE", "RMSE", "MASE", "fit s")


@dataclass(frozen=True)
class Ranking:
    """One area's comparison. Errors are pooled over the steps."""

    area: str
    stamps: Integers
    actual: Floats
    """Demand on the test rows; NaN where a row is not scored."""
    naive_error: float | None
    """What MASE divides by: the mean absolute change from one step to the next before the test period."""
    backtests: Mapping[str, Backtest]
    unranked: Mapping[str, tuple[str, str]]
    """By method: "skipped", "failed" or "timed out", and the reason."""

    @property
    def scored_rows(self) -> int:
        return int(np.sum(~np.isnan(self.actual)))

    @cached_property
    def ranked(self) -> list[dict[str, Any]]:
        """Lowest MAE first. Equal errors share a rank."""
        scored = []
        for method, backtest in self.backtests.items():
            found = errors(np.tile(self.actual, len(backtest.forecasts)), backtest.forecasts.ravel())
            mase = (found["mae"] or 0.0) / self.naive_error if self.naive_error else None
            scored.append(
                {**found, "method": method, "mase": mase, "fit_seconds": backtest.seconds, "detail": backtest.words}
            )
        maes: list[Any] = [entry["mae"] for entry in scored]
        ranks = [1 + sum(other < mae for other in maes) for mae in maes]
        return [scored[at] | {"rank": ranks[at]} for at in np.argsort(ranks, kind="stable")]

    def table(self) -> list[list[Any]]:
        """Rows under `HEADINGS`."""
        return [[entry[key] for key in ("rank", "method", *MEASURES, "fit_seconds")] for entry in self.ranked]

    def records(self) -> Iterator[list[Any]]:
        """Rows under `COLUMNS`, the unranked methods last."""
        others = ({"method": name, "status": status, "detail": why} for name, (status, why) in self.unranked.items())
        for entry in (*self.ranked, *others):
            yield [({"area": self.area, "status": "ranked"} | entry).get(key) for key in COLUMNS]

    def mae_by_step(self, method: str) -> Floats:
        return np.nanmean(np.abs(self.backtests[method].forecasts - self.actual), axis=1)
