"""Winter MAPE of `armax-ga` and `narmax` on real gas demand, one day and one week ahead.

Antcliffe (2017) aims at 4-6 % from October to March. The last year is held back, and temperatures are observed.
"""

from common import print_table, real_data, scratch  # isort: skip

import pandas as pd

import evoforecast

COUNTRIES = {"france": "FR", "belgium": "BE", "germany": "DE", "saskatchewan": "CA"}
SPACES = ("armax-ga", "narmax")
WINTER = (10, 11, 12, 1, 2, 3)
FALSE_READINGS = {"belgium": ["2019-09-24", "2025-01-14", "2025-01-17"]}


def daily(name: str) -> pd.DataFrame:
    frame = pd.read_csv(real_data(f"daily/gas_{name}.csv"), parse_dates=["date"])
    false = frame["date"].isin(pd.to_datetime(FALSE_READINGS.get(name, [])))
    return frame.assign(demand=frame["demand"].mask(false)).drop(columns="operator_forecast", errors="ignore")


def weekly(frame: pd.DataFrame) -> pd.DataFrame:
    """Means from Monday to Sunday, without the part weeks at either end."""
    first, last = frame["date"].iloc[[0, -1]]
    weeks = frame.set_index("date").resample("W-MON", closed="left", label="left").mean()
    return weeks[first : last - pd.Timedelta(days=6)].reset_index()


def winter_errors(frame: pd.DataFrame, country: str, test: int) -> list[object]:
    errors = {}
    for space in SPACES:
        with scratch() as folder:
            run = evoforecast.run(frame, space=space, out=folder / "run", test=test, country=country, workers=0)
            backtest = run.backtest.dropna(subset="actual")
        winter = backtest[backtest["time"].dt.month.isin(WINTER)]
        for label, column in (("persistence", "persistence"), (space, "forecast")):
            errors[label] = float(100 * (winter[column] / winter["actual"] - 1).abs().mean())
    return [len(winter), *errors.values()]


def main() -> None:
    rows = []
    for step, test in (("daily", 365), ("weekly", 52)):
        for name, country in COUNTRIES.items():
            frame = daily(name) if step == "daily" else weekly(daily(name))
            rows.append([f"gas_{name}", step, *winter_errors(frame, country, test)])
    print("MAPE (%) from October to March of the last year, one step ahead. Antcliffe's mark is 4-6 %.\n")
    print_table(["Series", "Step", "Scored", "Persistence", *SPACES], rows)


if __name__ == "__main__":
    main()
