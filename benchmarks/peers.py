"""The default run beside five peers on the same series, split and information: test RMSE and wall time.

Each is timed as a whole command, imports included, with the machine to itself. `make peers` sets up and runs it.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from statistics import geometric_mean, median

from common import ROOT, peers_python, print_table, scratch, timed_command

# isort: split
import numpy as np
import pandas as pd
from daily import SERIES, TEST_DAYS, daily_series
from peer_models import PEERS

import evoforecast

QUOTED = {
    "gas_france": (31.81, 31.81),
    "gas_belgium": (24.58, 24.58),
    "gas_germany": (87.89, 83.02),
    "gas_saskatchewan": (30.85, 30.85),
    "power_australia_VIC": (4741, 4446),
    "power_australia_SA": (1982, 1982),
}
"""(Three models, best peer) from a separate set-up of the same peers, quoted to check this one against."""


def contest(name, folder, peers):
    """RMSE and seconds, by contestant."""
    frame, country = daily_series(name).drop(columns="operator_forecast", errors="ignore"), SERIES[name]
    frame.to_csv(folder / "data.csv", index=False)
    options = ["--delay", 1, "--test", TEST_DAYS, *(["--country", country] if country else [])]
    elapsed, _ = timed_command("run", folder / "data.csv", *options, "--out", folder / "run")
    run = evoforecast.load(folder / "run")
    results = {"evoforecast": (run.backtest["forecast"], elapsed)}

    # The peers get our repairs of false and missing readings, and everyone is scored on the same days.
    repairs = {pd.Timestamp(repair["time"]): repair["used"] for repair in run.inspect()["areas"][0]["repairs"]}
    used = frame["date"].map(repairs)
    frame.assign(demand=used.fillna(frame["demand"]), usable=used.isna()).to_csv(folder / "clean.csv", index=False)
    environment = os.environ | {f"{library}_NUM_THREADS": "2" for library in ("OPENBLAS", "OMP", "MKL")}
    for peer in peers:
        command = [peers_python(), ROOT / "benchmarks" / "peer_models.py", peer, folder / "clean.csv", country or ""]
        started = time.perf_counter()
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=environment, cwd=folder)
        results[peer] = (np.array(json.loads(done.stdout.splitlines()[-1])), time.perf_counter() - started)
    actual = run.backtest["actual"]
    return {key: (float(np.sqrt(np.nanmean((values - actual) ** 2))), took) for key, (values, took) in results.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="+", default=list(PEERS), choices=list(PEERS))
    peers = parser.parse_args().peers
    if not peers_python().exists():
        sys.exit(f"There is no {peers_python()}. Run `make peers`, or set EVOFORECAST_PEERS.")
    with scratch() as folder:
        timed_command("demo", "--workers", 0, "--out", folder / "warm")  # Fills the cache of compiled code.
    results = {}
    for name in SERIES:
        with scratch() as folder:
            results[name] = contest(name, folder, peers)
        print(name, results[name], file=sys.stderr)

    names, rows = ["evoforecast", *peers], []
    for name, found in results.items():
        ours, (three, best) = found["evoforecast"][0], QUOTED[name]
        ratios = [ours / min(found[peer][0] for peer in peers), ours / best, ours / three]
        rows.append([name, *(found[key][0] for key in names), *ratios])
    means = [geometric_mean([row[at] for row in rows]) for at in (-3, -2, -1)]
    times = [median(found[key][1] for found in results.values()) for key in names]
    header = ["RMSE", *names, "Ours / best here", "Ours / quoted best", "Ours / quoted three models"]
    print_table(
        header, [*rows, ["Geometric mean", *[None] * len(names), *means], ["Median seconds", *times, *[None] * 3]]
    )
    gas = geometric_mean([row[-1] for row in rows if row[0].startswith("gas")])
    print(f"Gas series alone, against the quoted three models: {gas:.3f}")
    print(f"Our slowest run: {max(found['evoforecast'][1] for found in results.values()):.1f} s")


if __name__ == "__main__":
    main()
