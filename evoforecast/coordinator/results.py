"""One area's share of the results, worked out on a worker so that a fleet's does not wait on the coordinator."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evoforecast.coordinator import supply, verify
from evoforecast.coordinator.outcome import SECTIONS
from evoforecast.coordinator.plan import Assignment
from evoforecast.formula.codec import decode, encode
from evoforecast.formula.emit import emit
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.forecaster import OUTPUTS, AreaModel, Forecaster
from evoforecast.formula.program import needed, sources
from evoforecast.store.files import dumps, unsealed
from evoforecast.store.sheets import csv_text


@dataclass(frozen=True)
class AreaResult:
    model: bytes
    """The `AreaModel` as JSON."""
    source: str
    """Python for this area alone."""
    difference: float
    """Between that and the engine."""
    backtest: str
    summary: dict[str, Any]
    input_columns: list[dict[str, Any]]
    supplied: Assignment
    """The area's data with the input columns filled in."""


def area_result(frame: Forecaster, work: Assignment, files: Sequence[bytes]) -> AreaResult:
    """`frame` is the forecaster without its areas, and `files` hold the outcome of each of the area's jobs."""
    outcomes = [unsealed(file) for file in files]
    model, recipes = _model(work, outcomes), [recipe for outcome in outcomes for recipe in outcome["input_columns"]]
    source = emit(replace(supply.reading(frame, recipes), areas=(model,)), "python")
    supplied = supply.with_stored(work, outcomes)
    difference = verify.difference(verify.Emitted(source), supplied, model)
    backtest, summary = csv_text(_backtest_rows(work, outcomes)), _summary(work, model, outcomes)
    return AreaResult(dumps(encode(model)), source, difference, backtest, summary, recipes, supplied)


def _model(work: Assignment, outcomes: Sequence[Mapping[str, Any]]) -> AreaModel:
    """The steps' programs as one. Inputs that several steps use are defined once."""
    merged = {item.name: item for outcome in outcomes for item in decode(outcome["program"])}
    sections = [*dict.fromkeys(item.section for item in merged.values() if item.section not in SECTIONS), *SECTIONS]
    program = tuple(sorted(merged.values(), key=lambda item: sections.index(item.section)))
    read = sources(program)
    seen = tuple(
        (column.name, float(np.nanmin(values)), float(np.nanmax(values)))
        for column in work.layout.having("demand", "temperature", "weather", "known", "component")
        if column.reading in read and not np.isnan(values := work.readings.values[column.name]).all()
    )
    first, last = work.clock.labels(work.readings.stamps[[0, -1]])
    unit = work.layout.columns[0].unit or "the unit of the training data"
    note = f"Fitted to demand from {first} to {last}, in {unit}. The run's report.html has its test errors."
    return AreaModel(work.area, program, max(outcome["shortest_history"] for outcome in outcomes), seen, note)


def _summary(work: Assignment, model: AreaModel, outcomes: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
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


def _backtest_rows(work: Assignment, outcomes: Sequence[Mapping[str, Any]]) -> Iterator[Iterable[object]]:
    """A header and rows. A baseline that a step lacks is left empty."""
    times = work.clock.labels(work.readings.stamps[work.test_start :])
    tables = [(s["step"], table) for one in outcomes for s, table in zip(one["steps"], one["backtest"], strict=True)]
    names = dict.fromkeys(["actual", *OUTPUTS, *(name for _, table in tables for name in table)])
    yield "time", "area", "step", *names
    for step, table in tables:
        cells = (np.array(table.get(name, [None] * len(times)), dtype=float).tolist() for name in names)
        yield from zip(times, [work.area] * len(times), [step] * len(times), *cells, strict=True)
