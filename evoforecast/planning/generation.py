"""PV and wind power from the weather, by the simple models of Daragmeh (2020), section 6.1.2."""

import numpy as np

from evoforecast.arrays import Floats
from evoforecast.errors import EvoforecastError


def pv_power(irradiance: Floats, area: float | None, efficiency: float) -> Floats:
    """In kW, from W/m² on panels of `area` m² and `efficiency` per cent."""
    if area is None or not 0 < area < np.inf:
        raise EvoforecastError("--irradiance needs --pv-area, above zero. Give the panels' area in m².")
    if not 1 < efficiency <= 100:
        raise EvoforecastError(f"--pv-efficiency is {efficiency:g}. Give a percentage such as 20.")
    return np.maximum(irradiance, 0) * area * efficiency / 100 / 1000


def wind_power(speed: Floats, rating: float | None, cut_in: float, rated: float, cut_out: float) -> Floats:
    """Rises in a line from `cut_in` to `rated`. A storm stops the turbine until the wind is back to `rated`."""
    if rating is None or not 0 < rating < np.inf:
        raise EvoforecastError("--wind-speed needs --wind-rating, above zero. Give the turbines' rated power in kW.")
    if not 0 <= cut_in < rated <= cut_out:
        raise EvoforecastError(
            f"--cut-in-speed, --rated-speed and --cut-out-speed are {cut_in:g}, {rated:g} and {cut_out:g}. "
            "Give them in rising order, from zero up."
        )
    steps = np.arange(1, len(speed) + 1)
    stopped = np.maximum.accumulate(steps * (speed > cut_out)) > np.maximum.accumulate(steps * (speed <= rated))
    return rating * np.clip((speed - cut_in) / (rated - cut_in), 0, 1) * ~stopped
