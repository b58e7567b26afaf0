"""The six daily series that accuracy is reported on. The peers' environment imports this too."""

from common import real_data

# isort: split
import pandas as pd

TEST_DAYS = 365

SERIES = {
    "gas_france": "FR",
    "gas_belgium": "BE",
    "gas_germany": "DE",
    "gas_saskatchewan": "CA",
    "power_australia_VIC": None,
    "power_australia_SA": None,
}
"""With the country of their holidays; the Australian file has a column of its own."""


def daily_series(name, earlier=0):
    """A row for every day, with `earlier` years cut off the end."""
    file, area = name.rsplit("_", 1) if name.startswith("power") else (name, None)
    frame = pd.read_csv(real_data(f"daily/{file}.csv"), parse_dates=["date"])
    if area:
        frame = frame[frame.pop("area") == area]
    frame = frame.set_index("date").asfreq("D").reset_index()
    return frame.iloc[: len(frame) - TEST_DAYS * earlier]
