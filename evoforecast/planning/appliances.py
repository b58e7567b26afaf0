"""When to start each appliance: a genetic algorithm on cost and waiting (Daragmeh 2020, equation 6.7)."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evoforecast.arrays import Floats
from evoforecast.errors import EvoforecastError, EvoforecastWarning, listed
from evoforecast.formula.clock import DAY, HOUR
from evoforecast.planning.household import Appliance, Household
from evoforecast.planning.timeline import LocalTime, Signal, Timeline
from evoforecast.search.breeders import Choices
from evoforecast.search.budget import Budget
from evoforecast.search.evolution import Evolution
from evoforecast.search.strategy import Score

SLACK = 1e-9


@dataclass(frozen=True)
class Task:
    """An appliance's run, in steps of the day's timeline."""

    appliance: Appliance
    length: int
    starts: range


@dataclass(frozen=True)
class Day:
    timeline: Timeline
    price: Floats
    base_load: Floats
    tasks: Sequence[Task]
    cost_weight: float
    power_cap: float = math.inf

    @cached_property
    def costs(self) -> list[Floats]:
        """For each task, what it costs when started at each step."""
        spent = (task.appliance.power * self.timeline.hours * self.price for task in self.tasks)
        return [sliding_window_view(own, task.length).sum(1) for own, task in zip(spent, self.tasks, strict=True)]

    @cached_property
    def objectives(self) -> list[dict[int, float]]:
        """For each task, its share of the objective at each start in its window."""
        weight, hours = self.cost_weight, self.timeline.hours
        return [
            {
                start: weight * float(costs[start]) + (1 - weight) * hours * wait
                for wait, start in enumerate(task.starts)
            }
            for task, costs in zip(self.tasks, self.costs, strict=True)
        ]

    def objective(self, starts: Sequence[int]) -> float:
        return sum(own[start] for own, start in zip(self.objectives, starts, strict=True))

    def draw(self, starts: Sequence[int]) -> Floats:
        """The household's power at each step."""
        power = self.base_load.copy()
        for task, start in zip(self.tasks, starts, strict=True):
            power[start : start + task.length] += task.appliance.power
        return power

    def overload(self, starts: Sequence[int]) -> float:
        return float(np.maximum(self.draw(starts) - self.power_cap - SLACK, 0).sum())


def lay_out(household: Household, prices: Signal, load: Signal | None, day: date, clock: LocalTime) -> Day:
    """The steps are the longest on which every price, window and duration begins and ends."""

    def stamp(minutes: int) -> int:
        return clock.stamp(datetime.combine(day, time()) + timedelta(minutes=minutes), "--day")

    windows = [(stamp(appliance.window[0]), stamp(appliance.window[1])) for appliance in household.appliance]
    first, last = min(opens for opens, _ in windows), max(closes for _, closes in windows)
    spans = [edge - first for window in windows for edge in window] + [60 * a.minutes for a in household.appliance]
    spans += [span for signal in (prices, load) if signal for span in (signal.seconds, signal.start - first)]
    seconds = max(60, math.gcd(HOUR, *spans))
    timeline, tasks = Timeline(first, seconds, (last - first) // seconds, clock), []
    for appliance, (opens, closes) in zip(household.appliance, windows, strict=True):
        length = 60 * appliance.minutes // seconds
        if not (starts := range((opens - first) // seconds, (closes - first) // seconds - length + 1)):
            raise EvoforecastError(
                f"{appliance.name!r} runs for {appliance.duration:g} h, and its window from {clock.label(opens)} to "
                f"{clock.label(closes)} is only {(closes - opens) / HOUR:g} h. Widen the window or cut the duration."
            )
        tasks.append(Task(appliance, length, starts))

    def means(signal: Signal) -> Floats:
        if signal.end == stamp(24 * 60) < last and len(signal.values) >= (per_day := DAY // signal.seconds):
            message = f"{signal.name} ends at midnight. For the hours after it, the same hours of {day} stand in."
            warnings.warn(message, EvoforecastWarning, stacklevel=1)
            signal = replace(signal, values=np.r_[signal.values, signal.values[-per_day:]])
        return timeline.means(signal, "Add the values that the appliances' windows need, or give another --day.")

    base_load = means(load) if load else np.zeros(timeline.count)
    return Day(timeline, means(prices), base_load, tasks, household.cost_weight, household.power_cap or math.inf)


def best_starts(day: Day, budget: Budget, seed: int = 0) -> tuple[int, ...]:
    """A schedule takes microseconds to score, so the search stays in this process."""
    allowed = _allowed_starts(day)
    # Without a cap the appliances do not affect each other, and this founder is already the best schedule.
    each_alone = tuple(min(starts, key=own.__getitem__) for starts, own in zip(allowed, day.objectives, strict=True))
    worst = sum(max(own.values()) for own in day.objectives)
    search = Evolution(Choices(allowed), budget, seed, founders=[each_alone])

    def fitness(starts: Sequence[int]) -> float:
        """Any schedule over the cap ranks below every one under it, and the further over, the lower."""
        overload = day.overload(starts)
        return worst + 1 + overload if overload else day.objective(starts)

    while not search.finished:
        trials = search.ask()
        search.tell(trials, [Score(fitness(trial.genome)) for trial in trials])
    if day.overload(starts := search.winner):
        peak = int(day.draw(starts).argmax())
        running = [
            repr(t.appliance.name) for t, at in zip(day.tasks, starts, strict=True) if at <= peak < at + t.length
        ]
        raise EvoforecastError(
            f"No schedule was found that keeps to the power cap of {day.power_cap:g} kW. The closest draws "
            f"{day.draw(starts)[peak]:.4g} kW at {day.timeline.label(peak)}, with {listed(running)} running. Raise the "
            "cap or widen their windows; with many appliances, a larger --population may also help."
        )
    return starts


def _allowed_starts(day: Day) -> list[list[int]]:
    """Each task's starts at which it keeps to the cap by itself."""
    if day.base_load[peak := int(day.base_load.argmax())] > day.power_cap + SLACK:
        raise EvoforecastError(
            f"The household's other load is {day.base_load[peak]:.4g} kW at {day.timeline.label(peak)}, already over "
            f"the power cap of {day.power_cap:g} kW. Raise the cap."
        )
    allowed = []
    for task in day.tasks:
        needs = sliding_window_view(day.base_load, task.length).max(1) + task.appliance.power
        allowed.append([start for start in task.starts if needs[start] <= day.power_cap + SLACK])
        if not allowed[-1]:
            raise EvoforecastError(
                f"{task.appliance.name!r} takes the household to at least {needs[task.starts].min():.4g} kW whenever "
                f"it runs, over the power cap of {day.power_cap:g} kW. Raise the cap."
            )
    return allowed
