"""Gramz's fleet, simulated: 170 areas by 8 horizons, five years each, with the search space `quick`."""

import argparse
from statistics import geometric_mean

from common import scratch, timed_command

# isort: split
import evoforecast
from evoforecast.data.simulate import simulated_fleet

GRAMZ_DAYS = 3.5
"""For one ensemble, on 20 cores."""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=170)
    areas = parser.parse_args().areas
    with scratch() as folder:
        simulated_fleet(areas).to_csv(folder / "fleet.csv", index=False)
        options = ["--area", "area", "--horizon", 8, "--delay", 1, "--space", "quick", "--out", folder / "run"]
        elapsed, memory = timed_command("run", folder / "fleet.csv", *options)
        state = evoforecast.load(folder / "run").inspect()
        sizes = {path: path.stat().st_size / 1e6 for path in (folder / "run").rglob("*") if path.is_file()}
    steps = [step for area in state["areas"] for step in area["steps"]]
    evaluations = sum(step["stages"]["forecast"]["search"]["evaluations"] for step in steps)
    skill = geometric_mean(step["errors"]["forecast"]["rmse"] / step["errors"]["persistence"]["rmse"] for step in steps)
    print(f"{len(steps):,} searches, {evaluations:,} evaluations, {len(state['failed'])} areas failed.")
    print(f"{elapsed / 60:.1f} minutes and {memory:.2f} GB. RMSE is {skill:.2f} of persistence's.")
    print(
        f"The folder holds {sum(sizes.values()):.0f} MB, of which model.py is {sizes[folder / 'run' / 'model.py']:.0f}."
    )
    print(f"At Gramz's speed, a projected {len(steps) * GRAMZ_DAYS / 365.25:.1f} years.")
