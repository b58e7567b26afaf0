"""US gasoline, petroleum and natural gas demand, twelve months ahead from each December.

    python benchmarks/monthly.py                                   # the paper's three cases, then 2011-2019
    python benchmarks/monthly.py --spaces auto --years paper --processes 2
    python benchmarks/monthly.py --spaces global local --years 2003-2007

The error is the mean absolute error as a percentage of the year's mean demand. AutoARIMA runs in the interpreter
named by EVOFORECAST_PEERS, which needs statsforecast.
"""

import argparse
import json
import subprocess
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from common import peers_python, print_table, real_data, scratch

# isort: split
import numpy as np
import pandas as pd

import evoforecast

PRICES = {"gasoline": "gasoline_price", "petroleum": "crude_price", "natural_gas": "gas_price"}

PAPER = {("gasoline", 2010): 1.11, ("petroleum", 2009): 1.48, ("natural_gas", 2008): 3.16}
"""The cases of Iranmanesh et al. (2011), with the errors they report for global estimation."""

VARIANTS = {"global": "", "local": 'estimation = "local"', "no-filter": "filter = false"}
"""Changes to the defaults of hp-llnf. Any other name in --spaces is a search space."""

AUTO_ARIMA = """
import json, sys
import numpy as np
from statsforecast.models import AutoARIMA
histories = json.load(sys.stdin)
print(json.dumps([AutoARIMA(season_length=12).forecast(np.array(y), 12)["mean"].tolist() for y in histories]))
"""

Case = tuple[str, int]


@cache
def data() -> pd.DataFrame:
    return pd.read_csv(real_data("monthly/us_energy.csv"), parse_dates=["date"]).query("date >= '1992'")


def history(series: str, year: int) -> pd.DataFrame:
    return data().loc[data()["date"].dt.year < year, ["date", series, "population", "gdp", PRICES[series]]]


def error(series: str, year: int, forecast: np.ndarray) -> float:
    actual = data().loc[data()["date"].dt.year == year, series].to_numpy()
    return float(100 * np.abs(actual - forecast).mean() / actual.mean())


def our_error(space: str, case: Case) -> float:
    past = history(*case)
    with scratch() as folder, warnings.catch_warnings(action="ignore", category=evoforecast.EvoforecastWarning):
        if space in VARIANTS:
            text, space = f'[model]\nfamily = "hp-llnf"\n{VARIANTS[space]}\n', str(folder / "hp-llnf.toml")
            (folder / "hp-llnf.toml").write_text(text)
        run = evoforecast.run(past, space=space, out=folder / "run", target=case[0], horizon=12, test=0, workers=0)
        return error(*case, run.forecast(past)["forecast"].to_numpy())


def auto_arima_errors(cases: list[Case]) -> dict[str, list[float]]:
    python = peers_python()
    if not python.exists():
        print(f"AutoARIMA is left out: there is no {python}. Set EVOFORECAST_PEERS to a Python with statsforecast.\n")
        return {}
    histories = json.dumps([history(*case)[case[0]].tolist() for case in cases])
    done = subprocess.run([python, "-c", AUTO_ARIMA], input=histories, capture_output=True, text=True)
    if done.returncode:
        print(f"AutoARIMA is left out: it failed in {python}.\n{done.stderr[-500:]}")
        return {}
    return {"AutoARIMA": [error(*case, np.array(f)) for case, f in zip(cases, json.loads(done.stdout), strict=True)]}


def report(cases: list[Case], spaces: list[str], pool: ProcessPoolExecutor, peers: bool) -> None:
    running = {space: pool.map(our_error, [space] * len(cases), cases) for space in spaces}
    errors = {space: list(results) for space, results in running.items()}
    errors |= auto_arima_errors(cases) if peers else {}
    errors["same month last year"] = [error(*case, history(*case)[case[0]].to_numpy()[-12:]) for case in cases]
    if cases == list(PAPER):
        errors["Iranmanesh et al."] = list(PAPER.values())
    table = pd.DataFrame(errors, [f"{series} {year}" for series, year in cases])
    means = table.groupby([f"{series}, mean" for series, _ in cases], sort=False).mean()
    table = pd.concat([table, means if len(means) < len(table) else None, table.mean().to_frame("mean").T])
    print_table(["error, %", *errors], [[name, *(f"{e:.2f}" for e in row)] for name, row in table.iterrows()])


def cases_in(years: str) -> list[Case]:
    if years == "paper":
        return list(PAPER)
    first, _, last = years.partition("-")
    if not 1997 <= int(first) <= int(last or first) <= 2019:
        raise argparse.ArgumentTypeError("give years in order, from 1997 to 2019")
    return [(series, year) for series in PRICES for year in range(int(first), int(last or first) + 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--spaces", nargs="*", default=[*VARIANTS, "auto"], help=f"{', '.join(VARIANTS)} or a space")
    parser.add_argument(
        "--years",
        nargs="+",
        type=cases_in,
        default=[cases_in("paper"), cases_in("2011-2019")],
        help="a table for each of: paper, a year, a range such as 2011-2019",
    )
    parser.add_argument("--processes", type=int, default=1, help="how many runs at a time")
    parser.add_argument("--no-peers", action="store_true", help="leave AutoARIMA out")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.processes) as pool:
        for cases in options.years:
            report(cases, options.spaces, pool, not options.no_peers)


if __name__ == "__main__":
    main()
