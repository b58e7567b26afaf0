"""Hourly load: France a day ahead, the cost of 24 steps, and the cost of real weather forecasts in Bergen."""

import argparse

from common import print_table, real_data, scratch, timed_command

# isort: split
import numpy as np
import pandas as pd

import evoforecast


def measure(label, data, *options):
    with scratch() as folder:
        elapsed, _ = timed_command("run", real_data(f"hourly/{data}.csv"), *options, "--out", folder / "run")
        run = evoforecast.load(folder / "run")
        steps, backtest = run.inspect()["areas"][0]["steps"], run.backtest
    errors = steps[-1]["errors"]["forecast"]
    return [label, errors["mape"], errors["rmse"], 100 * steps[-1]["coverage"], elapsed], steps, backtest


def france():
    options = ["--test", 8760, "--country", "FR"]
    day_ahead, _, backtest = measure("France, --delay 23", "power_france", "--delay", 23, *options)
    all_steps, steps, _ = measure("France, --horizon 24, at step 24", "power_france", "--horizon", 24, *options)
    operator = pd.read_csv(real_data("hourly/power_france.csv"))["operator_forecast"].to_numpy()[-8760:]
    print(
        f"The French operator's MAPE on the same hours: {100 * np.nanmean(abs(operator / backtest['actual'] - 1)):.2f}"
    )
    print("MAPE by step:", {step["step"]: round(step["errors"]["forecast"]["mape"], 2) for step in steps})
    return [day_ahead, all_steps]


def bergen():
    options = ["--delay", 23, "--test", 8760, "--country", "NO"]
    archive = ["--weather-forecast", "temperature_forecast"]
    cases = {"Bergen, observed weather": [], "Bergen, archived weather forecasts": archive}
    return [measure(label, "power_bergen", *options, *more)[0] for label, more in cases.items()]


if __name__ == "__main__":
    parts = {"france": france, "bergen": bergen}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), nargs="+", default=list(parts))
    rows = [row for part in parser.parse_args().only for row in parts[part]()]
    print_table(["Run", "MAPE %", "RMSE", "Coverage %", "Seconds"], rows)
