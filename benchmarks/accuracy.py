"""The default run's error on the daily series: what each stage adds, the spread over seeds, and coverage.

python benchmarks/accuracy.py                 the last year of each series: the final figures
python benchmarks/accuracy.py --earlier 1 2   the years before it, on which settings are chosen
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import geometric_mean

from common import print_table, scratch

# isort: split
import numpy as np
from daily import SERIES, TEST_DAYS, daily_series

import evoforecast
from evoforecast.coordinator.shipped import shipped_space
from evoforecast.formula.codec import decode
from evoforecast.formula.evaluate import evaluate
from evoforecast.store.checkpoints import Checkpoints

BASELINES = ("forecast", "persistence", "seasonal_naive", "mean", "tuner_combiner")


def measure(name, earlier, seed, space, component=()):
    with scratch() as folder:
        options = {"delay": 1, "test": TEST_DAYS, "country": SERIES[name], "component": component, "workers": 0}
        run = evoforecast.run(daily_series(name, earlier), space=space, seed=seed, out=folder / "run", **options)
        (step,) = run.inspect()["areas"][0]["steps"]
        errors = {column: found["rmse"] for column, found in step["errors"].items()}
        if component:  # Both on the days for which the operator gave a forecast.
            shared = run.backtest.dropna(subset=[component, "actual"])
            errors["forecast"] = float(np.sqrt(np.mean((shared["forecast"] - shared["actual"]) ** 2)))
        return errors | {"blend": blend_error(run), "coverage": step["coverage"], "rules": len(step["rules"])}


def blend_error(run):
    """The backtest's own model, read off before its rules."""
    manifest, parts = run.folder.manifest, Checkpoints(run.path).parts("area1-step1")
    stages = [name for name in parts if name != "forecast" and "programs" in parts[name]] + ["forecast"]
    program = [*decode(parts["_inputs"]["program"]), *(d for s in stages for d in decode(parts[s]["programs"][0]))]
    (readings,) = run.folder.table().areas.values()
    blend = evaluate(program, readings.sources(manifest.layout, manifest.clock))["blend"][-TEST_DAYS:]
    return float(np.sqrt(np.nanmean((blend - run.backtest["actual"]) ** 2)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--earlier", type=int, nargs="+", default=[0], help="years to cut off the end")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--space", default=shipped_space("auto"))
    options = parser.parse_args()
    cases = list(product(SERIES, options.earlier))
    with ProcessPoolExecutor(2) as pool:
        runs = {c: [pool.submit(measure, *c, seed, options.space) for seed in range(options.seeds)] for c in cases}
        combined = [
            pool.submit(measure, "gas_france", n, 0, options.space, "operator_forecast") for n in options.earlier
        ]
        runs = {case: [run.result() for run in own] for case, own in runs.items()}

    rows = []
    for (name, earlier), (first, *_) in runs.items():
        own = {key: error for key, error in first.items() if key not in (*BASELINES, "blend", "coverage", "rules")}
        spread = [run["forecast"] for run in runs[name, earlier]]
        stages = [first["linear"], min(own.values()), first["mean"], first["tuner_combiner"], first["blend"]]
        label = name + f" (-{earlier})" * bool(earlier)
        rows.append([label, *stages, spread[0], min(spread), max(spread), first["rules"], 100 * first["coverage"]])
    relative = [geometric_mean([row[column] / row[3] for row in rows]) for column in range(1, 9)]
    header = ["Series", "Linear", "Best component", "Mean", "Tuner-combiner", "Blend", "Blend + rules"]
    header += ["Best seed", "Worst seed", "Rules", "Coverage %"]
    print_table(header, [*rows, ["Relative to the mean", *relative, None, None]])
    for found in (run.result() for run in combined):
        ours, theirs = found["forecast"], found["operator_forecast"]
        print(f"gas_france with the operator's forecast: {ours:.2f} against its {theirs:.2f}, {ours / theirs:.3f}")


if __name__ == "__main__":
    main()
