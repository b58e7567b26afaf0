"""Does WaveNet win on Bergen's hourly power demand, as it did in Daragmeh's thesis (2020, chapter 5)?

The thesis's two set-ups, on its own dates: 23 days of history with 7 test days, and 344 with 30. Its meter data is
not public, so the series is another. As there, no weather is given; unlike there, the learning methods also get
the calendar and older lags of demand. Takes about two minutes of one core.
"""

import argparse

from common import print_table, real_data

SET_UPS = {7: ("2019-10-01", "2019-10-30"), 30: ("2018-11-16", "2019-11-24")}
"""By the number of test days: the first and the last day of the data."""

DELAYS = {"one hour ahead": 0, "one day ahead": 23}


def main() -> None:
    import pandas as pd

    from evoforecast.api.comparing import compare
    from evoforecast.comparison.ranking import HEADINGS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=0)
    workers = parser.parse_args().workers
    bergen = pd.read_csv(real_data("hourly/power_bergen.csv"), usecols=["time", "demand"])
    summary = []
    for days, (first, last) in SET_UPS.items():
        data = bergen[bergen["time"].str[:10].between(first, last)]
        for ahead, delay in DELAYS.items():
            comparison = compare(
                data, delay=delay, test=24 * days, country="NO", timezone="Europe/Oslo", workers=workers
            )
            (ranking,) = comparison.standings.rankings
            print(f"{len(data) // 24 - days} days of history, {days} test days, {ahead}")
            print(comparison.standings.terms(ranking), end="\n\n")
            print_table(HEADINGS, ranking.table())
            for method, (status, reason) in ranking.unranked.items():
                print(f"{method}, {status}: {reason}")
            best, wavenet = ranking.ranked[0], next((e for e in ranking.ranked if e["method"] == "wavenet"), {})
            place = f"{wavenet['rank']} of {len(ranking.ranked)}" if wavenet else "not ranked"
            summary.append([days, ahead, best["method"], best["mae"], place, wavenet.get("mae")])
    print_table(["test days", "forecast", "winner", "its MAE", "WaveNet's rank", "WaveNet's MAE"], summary)


if __name__ == "__main__":
    main()
