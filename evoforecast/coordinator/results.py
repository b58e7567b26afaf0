"""Gather the jobs' outcomes into the run's model, backtest and summary."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from evoforecast.coordinator.outcome import SECTIONS
from evoforecast.coordinator.plan import Assignment
from evoforecast.formula.codec import decode
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.forecaster import OUTPUTS, AreaModel
from evoforecast.formula.program import needed, sources

BACKTEST_COLUMNS = ("time", "area", "step", "actual", *OUTPUTS)


def area_model(work: Assignment, outcomes: Sequence[Mapping[str, Any]]) -> AreaModel:
    """The steps' programs as one. Inputs that several steps use are defined once."""
    merged = {item.name: item for outcome in outcomes for item in decode(outcome["program"])}
    sections = [*dict.fromkeys(item.section for item in merged.values() if item.section not in SECTIONS), *SECTIONS]
    program = tuple(sorted(merged.values(), key=lambda item: sections.index(item.section)))
    read = sources(program)
    seen = tuple(
        (column.name, float(np.nanmin(values)), float(np.nanmax(values)))
        for column in work.layout.having("temperature", "weather", "known", "component")
        if column.reading in read and not np.isnan(values := work.readings.values[column.name]).all()
    )
    return AreaModel(work.area, program, max(outcome["shortest_history"] for outcome in outcomes), seen)


def area_summary(work: Assignment, model: AreaModel, outcomes: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    readings, label = work.readings, work.clock.label
    values = evaluate(needed(model.program, ["demand"]), readings.sources(work.layout, work.clock))
    at = np.flatnonzero(values["repaired"])
    repairs = zip(work.clock.labels(readings.stamps[at]), values["raw_demand"][at], values["demand"][at], strict=True)
    tested = readings.stamps[work.test_start :]
    return {
        "area": work.area,
        "rows": len(readings),
        "first": label(readings.stamps[0]),
        "last": label(readings.stamps[-1]),
        "test_rows": len(tested),
        "test_first": label(tested[0]) if len(tested) else None,
        "repairs": [{"time": time, "reading": float(raw), "used": float(used)} for time, raw, used in repairs],
        "gaps": {c.header: int(np.isnan(readings.values[c.name]).sum()) for c in work.layout.columns},
        "steps": [step for outcome in outcomes for step in outcome["steps"]],
    }


def backtest_rows(work: Assignment, outcomes: Iterable[Mapping[str, Any]], names: Sequence[str]) -> Iterator[Any]:
    """`names` are the columns after time, area and step. A baseline that an area lacks is left empty."""
    times = work.clock.labels(work.readings.stamps[work.test_start :])
    blank = [None] * len(times)
    for outcome in outcomes:
        for step, table in zip(outcome["steps"], outcome["backtest"], strict=True):
            cells = (np.array(table.get(name, blank), dtype=float).tolist() for name in names)
            yield from zip(times, [work.area] * len(times), [step["step"]] * len(times), *cells, strict=True)
