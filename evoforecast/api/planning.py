"""`plan_battery` and `plan_appliances`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from evoforecast.api.plans import AppliancePlan, BatteryPlan
from evoforecast.api.sources import read_options
from evoforecast.arguments import checked
from evoforecast.arrays import Floats
from evoforecast.data.reading import Source
from evoforecast.errors import EvoforecastError
from evoforecast.options import read_toml, validated
from evoforecast.planning.appliances import best_starts, lay_out
from evoforecast.planning.battery import battery_power
from evoforecast.planning.generation import pv_power, wind_power
from evoforecast.planning.household import EXAMPLE, Household
from evoforecast.planning.site import Battery, Site
from evoforecast.planning.timeline import Input, LocalTime, Signal, Timeline
from evoforecast.search.budget import Budget


@checked
def plan_battery(
    load: Source,
    *,
    capacity: float,
    power: float,
    discharge_power: float | None = None,
    efficiency: float = 90,
    first_charge: float = 50,
    last_charge: float | None = None,
    prices: Source | None = None,
    price: str = "price",
    sell_price: str | float | None = None,
    price_where: str | Sequence[str] | None = None,
    price_scale: float = 1,
    tariff: float = 0,
    import_limit: float | None = None,
    export_limit: float | None = None,
    generation: Source | None = None,
    pv: str | None = None,
    wind: str | None = None,
    irradiance: str | None = None,
    pv_area: float | None = None,
    pv_efficiency: float = 20,
    wind_speed: str | None = None,
    wind_rating: float | None = None,
    cut_in_speed: float = 3,
    rated_speed: float = 12,
    cut_out_speed: float = 25,
    start: str | date | None = None,
    end: str | date | None = None,
    step: float | None = None,
    energy: bool = False,
    **reading: Any,
) -> BatteryPlan:
    """The least-cost schedule for a battery. The arguments are the options of `evoforecast plan battery`.

    `load`, `prices` and `generation` are files or DataFrames; the last two default to the first. `reading` says how
    to read `load`, as for `run`.
    """
    last = first_charge if last_charge is None else last_charge
    battery = Battery(
        capacity, power, power if discharge_power is None else discharge_power, efficiency, first_charge, last
    )
    _check_prices(price_scale, tariff, 0 if isinstance(sell_price, str) else sell_price or 0)
    main = Input(load, read_options(reading))
    market, plant = _beside(main, prices, price_where), _beside(main, generation)
    signals = {"load": main.column(main.options.target, "--target").power(energy)}
    signals["buy"] = market.column(price, "--price")
    signals["buy"].check_price(signals["load"].unit, price_scale)
    if isinstance(sell_price, str):
        signals["sell"] = market.column(sell_price, "--sell-price")

    def from_weather(name: str, header: str | None, option: str, size: float | None) -> Signal | None:
        if header and name in signals:
            raise EvoforecastError(f"--{name} and {option} both give the same power. Drop one of them.")
        if size is not None and not header:
            raise EvoforecastError(f"The {name} plant has a size but no weather. Name the column with {option}.")
        return plant.column(header, option) if header else None

    signals |= {n: plant.column(h, f"--{n}").power(energy) for n, h in {"pv": pv, "wind": wind}.items() if h}
    if sun := from_weather("pv", irradiance, "--irradiance", pv_area):
        signals["pv"] = replace(sun, values=pv_power(sun.values, pv_area, pv_efficiency))
    if air := from_weather("wind", wind_speed, "--wind-speed", wind_rating):
        curve = (cut_in_speed, rated_speed, cut_out_speed)
        signals["wind"] = replace(air, values=wind_power(air.values, wind_rating, *curve))
    if generation is not None and not signals.keys() & {"pv", "wind"}:
        raise EvoforecastError("--generation needs --pv, --wind, --irradiance or --wind-speed. Name its columns.")

    timeline = _timeline(list(signals.values()), start, end, step, main.options.timezone)
    advice = "Fill it in, or plan another period with --start and --end."
    means: dict[str, Floats] = dict.fromkeys(("pv", "wind"), np.zeros(timeline.count))
    means |= {name: timeline.means(signal, advice) for name, signal in signals.items()}
    sell = (
        np.full(timeline.count, sell_price) if isinstance(sell_price, int | float) else means.get("sell", means["buy"])
    )
    limits = (math.inf if limit is None else limit for limit in (import_limit, export_limit))
    paid = ((means["buy"] + tariff) * price_scale, sell * float(price_scale))
    site = Site(timeline, means["load"], means["pv"], means["wind"], *paid, *limits)
    return BatteryPlan(site, battery, battery_power(site, battery))


@checked
def plan_appliances(
    appliances: str | Path | Mapping[str, Any] | None = None,
    *,
    prices: Source,
    price: str = "price",
    price_where: str | Sequence[str] | None = None,
    price_scale: float = 1,
    day: str | date | None = None,
    load: Source | None = None,
    energy: bool = False,
    cost_weight: float | None = None,
    power_cap: float | None = None,
    population: int = 100,
    generations: int = 100,
    seed: int = 0,
    **reading: Any,
) -> AppliancePlan:
    """When to start each appliance. The arguments are the options of `evoforecast plan appliances`.

    `appliances` is a TOML file or its content; by default, the example. `reading` says how to read `load`.
    """
    given = appliances if isinstance(appliances, Mapping) else read_toml(Path(appliances or EXAMPLE))
    household = validated(Household, given, str(appliances) if isinstance(appliances, str | Path) else "The household")
    overrides = {key: v for key, v in {"cost_weight": cost_weight, "power_cap": power_cap}.items() if v is not None}
    household = validated(Household, {**given, **overrides}, "The plan") if overrides else household
    budget = validated(Budget, {"population": population, "generations": generations}, "The plan")
    _check_prices(price_scale)
    main = Input(prices if load is None else load, read_options(reading))
    market = _beside(main, None if load is None else prices, price_where)
    tariff = market.column(price, "--price").scaled(price_scale)
    other = None if load is None else main.column(main.options.target, "--target").power(energy)
    tariff.check_price(other.unit if other else "", price_scale)
    signals = [tariff, other] if other else [tariff]
    clock = LocalTime.of(signals, main.options.timezone)
    first = max(signal.start for signal in signals) if day is None else clock.stamp(day, "--day")
    laid_out = lay_out(household, tariff, other, clock.times([first])[0].date(), clock)
    return AppliancePlan(laid_out, best_starts(laid_out, budget, seed))


def _beside(main: Input, source: Source | None, where: str | Sequence[str] | None = None) -> Input:
    """More columns of the main file are read as it is, but not resampled: prices must not be summed."""
    if source is None and not where:
        return replace(main, options=replace(main.options, wide=(), resample=None, day_start=None, aggregate=None))
    options = read_options({"timezone": main.options.timezone, "where": where})
    return Input(main.source if source is None else source, options, "--price-where")


def _check_prices(scale: float, *amounts: float) -> None:
    if not 0 < scale < math.inf:
        raise EvoforecastError(f"--price-scale is {scale:g}. Give a number above zero, such as 0.001.")
    if not all(map(math.isfinite, amounts)):
        raise EvoforecastError("--tariff or --sell-price is not a finite number. Give a price.")


def _timeline(
    signals: Sequence[Signal], start: str | date | None, end: str | date | None, step: float | None, zone: str | None
) -> Timeline:
    """By default, the period of the load, which comes first, in the shortest step of any series."""
    clock = LocalTime.of(signals, zone)
    if step is not None and not 1 <= 60 * step < math.inf:
        raise EvoforecastError(f"--step is {step:g}. Give a number of minutes above zero.")
    seconds = min(signal.seconds for signal in signals) if step is None else round(60 * step)
    first = signals[0].start if start is None else clock.stamp(start, "--start")
    last = signals[0].end if end is None else clock.stamp(end, "--end")
    if last - first < seconds:
        raise EvoforecastError(
            f"The period from {clock.label(first)} to {clock.label(last)} does not hold a step of {seconds / 60:g} "
            "min. Check --start, --end and --step."
        )
    return Timeline(first, seconds, (last - first) // seconds, clock)
