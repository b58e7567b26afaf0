"""The least-cost way to run a battery, as a linear programme for HiGHS.

A linear programme alone would waste energy by charging and discharging at once when that pays, and would buy
and sell at once when selling pays more. Steps where it could get an integer switch that allows only one of the two.
"""

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from evoforecast.arrays import Floats, Mask
from evoforecast.errors import EvoforecastError, EvoforecastWarning
from evoforecast.planning.site import Battery, Site, check_possible

SECONDS = 30
GAP = 1e-6

WEAR = 1e-6
"""A price on cycling, as a share of the dearest energy: too small to cost anything, but it settles ties for rest."""


def battery_power(site: Site, battery: Battery) -> Floats:
    """At each step, positive when charging."""
    check_possible(site, battery)
    switched = np.minimum(site.buy_price, site.sell_price) < 0
    charge, discharge = _solve(site, battery, switched)
    # Wasting energy can also be the way round an export limit, which is too rare to pay for in every plan.
    if np.any(np.minimum(charge, discharge)[~switched] > 1e-7 * battery.charge_power):
        charge, discharge = _solve(site, battery, np.ones_like(switched))
    power = charge - discharge
    return np.where(np.abs(power) < 1e-9 * battery.charge_power, 0, power)


def _solve(site: Site, battery: Battery, switched: Mask) -> tuple[Floats, Floats]:
    """Charge and discharge. Powers and prices are scaled to about 1, since the solver's tolerances are absolute."""
    count, hours, unit = site.timeline.count, site.timeline.hours, battery.charge_power
    price = max(np.abs(site.buy_price).max(), np.abs(site.sell_price).max()) or 1.0
    net, curtailable, out = site.net_load / unit, site.curtailable / unit, battery.discharge_power / unit
    most_bought = np.clip(net + curtailable + 1, 0, site.import_limit / unit)
    most_sold = np.clip(out - net, 0, site.export_limit / unit)
    resold = site.sell_price > site.buy_price
    # For each variable at each step: its upper bound, and its cost.
    variables: dict[str, tuple[Any, Any]] = {
        "charge": (1, WEAR),
        "discharge": (out, WEAR),
        "buy": (most_bought, site.buy_price / price),
        "sell": (most_sold, -site.sell_price / price),
        "curtail": (curtailable, 0),
        "stored": (battery.capacity / unit, 0),
        "charging": (switched, 0),
        "buying": (resold, 0),
    }

    def stacked(values: list[Any]) -> Floats:
        return np.array([np.broadcast_to(value, count) for value in values], dtype=float)

    def rows(low: Any, high: Any, only: Mask | None = None, **weights: Any) -> LinearConstraint:
        """One constraint for each step, or for `only` some. A weight is a number, one per step, or a matrix."""
        blocks = [weights.get(name, 0) for name in variables]
        matrix = sparse.hstack([b if sparse.issparse(b) else sparse.diags_array(stacked([b])[0]) for b in blocks])
        steps = np.arange(count) if only is None else np.flatnonzero(only)
        return LinearConstraint(matrix.tocsr()[steps], *stacked([low, high])[:, steps])

    opening = np.r_[battery.first / unit, np.zeros(count - 1)]
    change = sparse.eye_array(count) - sparse.eye_array(count, k=-1)
    constraints = [
        rows(net, net, buy=1, sell=-1, discharge=1, charge=-1, curtail=-1),
        rows(opening, opening, stored=change, charge=-hours * battery.one_way, discharge=hours / battery.one_way),
        rows(-np.inf, 0, switched, charge=1, charging=-1),
        rows(-np.inf, out, switched, discharge=1, charging=out),
        rows(-np.inf, 0, resold, buy=1, buying=-most_bought),
        rows(-np.inf, most_sold, resold, sell=1, buying=most_sold),
    ]
    upper, cost = (stacked(list(part)) for part in zip(*variables.values(), strict=True))
    lower, stored = np.zeros_like(upper), list(variables).index("stored")
    lower[stored, -1] = upper[stored, -1] = battery.last / unit
    result = milp(
        cost.ravel(),
        constraints=constraints,
        integrality=stacked([{"charging": switched, "buying": resold}.get(name, 0) for name in variables]).ravel(),
        bounds=Bounds(lower.ravel(), upper.ravel()),
        options={"time_limit": SECONDS, "mip_rel_gap": GAP},
    )
    if result.x is None or not (result.success or result.get("mip_gap")):
        raise EvoforecastError(
            f"No plan was found ({result.message}). Plan a shorter period with --start and --end, or a longer --step."
        )
    if not result.success:
        message = (
            f"The solver stopped after {SECONDS} s. The plan is valid, but could cost up to {result.mip_gap:.2%} more "
            "than the best. A shorter period or a longer --step is solved sooner."
        )
        warnings.warn(message, EvoforecastWarning, stacklevel=1)
    charge, discharge = np.clip(result.x.reshape(upper.shape), 0, upper)[:2] * unit
    return charge, discharge
