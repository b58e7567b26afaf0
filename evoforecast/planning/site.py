"""A site and its battery: what they can do, and what a way of running them costs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evoforecast.arrays import Floats
from evoforecast.errors import EvoforecastError
from evoforecast.planning.timeline import Timeline


@dataclass(frozen=True)
class Battery:
    capacity: float
    charge_power: float
    discharge_power: float
    """Both powers are measured at the site's side of the losses."""
    efficiency: float = 90
    """Of a round trip, in per cent. Charging and discharging lose equal shares."""
    first_charge: float = 50
    last_charge: float = 50
    """Both in per cent of the capacity."""

    def __post_init__(self) -> None:
        sizes = {"capacity": self.capacity, "power": self.charge_power, "discharge-power": self.discharge_power}
        for option, size in sizes.items():
            if not 0 < size < math.inf:
                raise EvoforecastError(f"--{option} is {size:g}. Give a number above zero.")
        if not 1 < self.efficiency <= 100:
            raise EvoforecastError(f"--efficiency is {self.efficiency:g}. Give a round trip's percentage, such as 85.")
        for option, share in {"first-charge": self.first_charge, "last-charge": self.last_charge}.items():
            if not 0 <= share <= 100:
                raise EvoforecastError(f"--{option} is {share:g}. Give a percentage of the capacity, from 0 to 100.")

    @property
    def one_way(self) -> float:
        return math.sqrt(self.efficiency / 100)

    @property
    def first(self) -> float:
        return self.capacity * self.first_charge / 100

    @property
    def last(self) -> float:
        return self.capacity * self.last_charge / 100

    def gain(self, power: Floats, hours: float) -> Floats:
        """The change in stored energy over a step. `power` is positive when charging."""
        return hours * np.where(power > 0, power * self.one_way, power / self.one_way)


class Settlement(NamedTuple):
    grid: Floats
    """Positive when buying."""
    curtailed: Floats
    cost: Floats


@dataclass(frozen=True)
class Site:
    """Mean power and the price of energy at each step."""

    timeline: Timeline
    load: Floats
    pv: Floats
    wind: Floats
    buy_price: Floats
    sell_price: Floats
    import_limit: float = math.inf
    export_limit: float = math.inf

    def __post_init__(self) -> None:
        for option, limit in {"import-limit": self.import_limit, "export-limit": self.export_limit}.items():
            if not limit >= 0:
                raise EvoforecastError(f"--{option} is {limit:g}. Give a power of zero or more.")

    @property
    def net_load(self) -> Floats:
        return self.load - self.pv - self.wind

    @property
    def curtailable(self) -> Floats:
        """An idle turbine draws power, and that cannot be turned down."""
        return np.maximum(self.pv, 0) + np.maximum(self.wind, 0)

    def settle(self, battery_power: Floats) -> Settlement:
        """The cheapest way to balance each step. A grid limit is passed only where nothing else can be done."""
        need = self.net_load + battery_power
        least = np.clip(-self.export_limit, need, need + self.curtailable)
        most = np.clip(self.import_limit, least, need + self.curtailable)
        # The cost is a line on either side of zero, so it is lowest at an end or at zero.
        grid = np.array([least, np.clip(0, least, most), most])
        cost = grid * np.where(grid > 0, self.buy_price, self.sell_price) * self.timeline.hours
        cheapest = (cost.argmin(0), np.arange(len(need)))
        return Settlement(grid[cheapest], grid[cheapest] - need, cost[cheapest])


def check_possible(site: Site, battery: Battery) -> None:
    """Follow the range of charge that can be reached, and name the constraint at which it runs out."""
    timeline, slack = site.timeline, 1e-9 * max(battery.capacity, battery.charge_power)
    shortfall, surplus = site.net_load - site.import_limit, -site.net_load - site.curtailable - site.export_limit
    for excess, power, option, verb in (
        (shortfall, battery.discharge_power, f"--import-limit {site.import_limit:g}", "discharge"),
        (surplus, battery.charge_power, f"--export-limit {site.export_limit:g}", "charge"),
    ):
        if excess[step := int(np.argmax(excess > power + slack))] > power + slack:
            raise EvoforecastError(
                f"No plan keeps to {option}: at {timeline.label(step)} the site is {excess[step]:.4g} past it, and the "
                f"battery can {verb} at only {power:g}. Raise the limit or the battery's power."
            )
    gains = (np.maximum(surplus, -battery.discharge_power), np.minimum(-shortfall, battery.charge_power))
    lowest = highest = battery.first
    for step, (least, most) in enumerate(zip(*(battery.gain(g, timeline.hours).tolist() for g in gains), strict=True)):
        lowest, highest = max(lowest + least, 0), min(highest + most, battery.capacity)
        if highest < -slack:
            raise EvoforecastError(
                f"No plan keeps to --import-limit {site.import_limit:g}: the battery runs empty at "
                f"{timeline.label(step)}, however it is charged before. Raise the limit, --capacity or --first-charge."
            )
        if lowest > battery.capacity + slack:
            raise EvoforecastError(
                f"No plan keeps to --export-limit {site.export_limit:g}: the battery is full at "
                f"{timeline.label(step)}, however it is emptied before. Raise the limit or --capacity."
            )
    if not lowest - slack <= battery.last <= highest + slack:
        reach = " and ".join(f"{100 * charge / battery.capacity:.4g} %" for charge in (lowest, highest))
        raise EvoforecastError(
            f"No plan reaches --last-charge {battery.last_charge:g} %: within the battery's power and the grid's "
            f"limits, it can only end between {reach}. Give a --last-charge in that range, or plan a longer period."
        )
