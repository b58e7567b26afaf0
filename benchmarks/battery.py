"""A month of the Rye microgrid: its cost with no battery, with plans made from our forecast, and with foresight."""

from common import print_table, real_data, scratch

# isort: split
import numpy as np
import pandas as pd

import evoforecast
from evoforecast.api.planning import plan_battery

START, END = pd.Timestamp("2021-02-01", tz="UTC"), pd.Timestamp("2021-03-01", tz="UTC")
SITE = {"capacity": 500, "power": 400, "efficiency": 85, "pv": "pv_production", "wind": "wind_production"}
CONTRACT = {"tariff": 0.05, "sell_price": 0}

ASSUMED = """\
Rye, February 2021. The battery is 500 kWh and 400 kW, with 85 % round trip, and starts and ends each plan half full.
Energy costs the spot price plus an assumed 0.05 NOK/kWh, and exports earn nothing.
A day's plan is made at midnight UTC. It knows that day's prices, PV and wind exactly, and the load forecast is given
the observed temperature, so only the load is uncertain. The battery then follows the plan unchanged, and the grid
makes up the difference from the actual load.
"""


def day_ahead(history: pd.DataFrame, hours: int) -> pd.DataFrame:
    """Each hour as it was forecast at the midnight before it, by a model that never saw the month."""
    with scratch() as folder:
        options = {"horizon": 24, "test": hours, "country": "NO", "timezone": "Europe/Oslo", "workers": 0}
        backtest = evoforecast.run(history[["time", "demand", "temperature"]], out=folder / "run", **options).backtest
    return backtest[backtest["step"] == backtest["time"].dt.hour + 1].sort_values("time")


def main() -> None:
    history = pd.read_csv(real_data("plans/microgrid_rye.csv"), parse_dates=["time"]).query("time < @END")
    month = history.query("time >= @START")[["time", "demand", "price", "pv_production", "wind_production"]]
    backtest, foresight = day_ahead(history, len(month)), plan_battery(month, **SITE, **CONTRACT)
    loads = {
        "daily plans from the same hour a week before": backtest["seasonal_naive"].to_numpy(),
        "daily plans from our forecast": backtest["forecast"].to_numpy(),
        "daily plans with perfect foresight": month["demand"].to_numpy(),
    }
    costs: dict[str, tuple[float | None, float]] = {"no battery": (None, foresight.cost_without)}
    for name, load in loads.items():
        days = month.assign(demand=load).groupby(month["time"].dt.date)
        power = np.concatenate([plan_battery(day, **SITE, **CONTRACT).power for _, day in days])
        costs[name] = (float(np.abs(load - month["demand"]).mean()), float(foresight.site.settle(power).cost.sum()))
    costs["one plan for the month, with perfect foresight"] = (0.0, foresight.cost)
    print(ASSUMED)
    rows = [
        [name, miss, round(cost), 100 * (1 - cost / foresight.cost_without)] for name, (miss, cost) in costs.items()
    ]
    print_table(["Battery", "Load MAE (kW)", "Cost (NOK)", "Saving (%)"], rows)


if __name__ == "__main__":
    main()
