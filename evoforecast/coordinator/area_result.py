"""One area's share of the results, worked out on a worker so that a fleet's does not wait on the coordinator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evoforecast.coordinator import input_columns, verify
from evoforecast.coordinator.assignment import Assignment
from evoforecast.coordinator.backtest import area_backtest
from evoforecast.coordinator.totals import Share
from evoforecast.data.hindsight import described_changes, false_readings, stand_ins
from evoforecast.data.inputs.stations import station_shares
from evoforecast.formula import sections
from evoforecast.formula.codec import decode, encode
from evoforecast.formula.emit import emit
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.forecaster import AreaModel, Forecaster
from evoforecast.formula.program import needed, sources
from evoforecast.schema import AreaSummary, InputColumn, Outcome, StepResult
from evoforecast.search.strategy import frozen
from evoforecast.store.files import dumps, unsealed


class CheckedCode(NamedTuple):
    source: str
    """Python for one area alone."""
    difference: float
    """Between that and the engine."""


@dataclass(frozen=True)
class AreaResult:
    model: bytes
    """The `AreaModel` as JSON."""
    code: CheckedCode | None
    """None if the area shares its file with others."""
    backtest: str
    summary: AreaSummary
    input_columns: list[InputColumn]
    supplied: Assignment
    """The area's data with the input columns filled in."""
    share: Share | None
    """What it gives to the total, if the run has one."""


def area_result(
    frame: Forecaster, work: Assignment, files: Mapping[str, Sequence[bytes]], delivered: str, own_file: bool
) -> AreaResult:
    """`frame` is the forecaster without its areas. `files` hold the outcomes of the equation and of the ensemble."""
    kinds: dict[str, list[Outcome]] = {kind: [unsealed(file) for file in own] for kind, own in files.items()}
    outcomes = kinds[delivered]
    model, recipes = _model(work, outcomes), [recipe for outcome in outcomes for recipe in outcome["input_columns"]]
    supplied, code = input_columns.with_stored(work, outcomes), None
    if own_file:
        source = emit(replace(input_columns.reading(frame, recipes), areas=(model,)), "python")
        code = CheckedCode(source, verify.difference(verify.Emitted(source), supplied, model))
    tested, steps = area_backtest(work, model, kinds, delivered)
    summary = _summary(work, model, delivered, steps)
    backtest, share = tested.text(), None
    if work.settings.total:
        misses, reaches = np.array([pair for one in outcomes for pair in one["misses"]], dtype=float).swapaxes(0, 1)
        share = Share(work.readings.stamps, work.cutoffs[0], misses, reaches, tested)
    return AreaResult(dumps(encode(model)), code, backtest, summary, recipes, supplied, share)


def _model(work: Assignment, outcomes: Sequence[Outcome]) -> AreaModel:
    """The steps' programs as one. Inputs that several steps use are defined once."""
    merged = {item.name: item for outcome in outcomes for item in decode(outcome["program"])}
    program = sections.ordered(merged.values())
    read = sources(program)
    seen = tuple(
        (column.name, float(np.nanmin(values)), float(np.nanmax(values)))
        for column in work.layout.having("demand", "temperature", "weather", "known", "component")
        if column.reading in read and not np.isnan(values := work.own.values[column.name]).all()
    )
    first, last = work.clock.labels(work.own.stamps[[0, -1]])
    unit = work.layout.columns[0].unit or "the unit of the training data"
    surrogate = ", and to surrogate history from sister areas" * bool(work.borrowed)
    note = f"Fitted to demand from {first} to {last}, in {unit}{surrogate}. The run's report.html has its test errors."
    positive = outcomes[0].get("positive", True)
    shortest = max(outcome["shortest_history"] for outcome in outcomes)
    unread = work.clock.unread_days(work.own.stamps, ~np.isnan(work.own.values["demand"]))
    headline = outcomes[0].get("headline", "")
    spreads = frozen([spread for outcome in outcomes for spread in outcome.get("spreads", ())])
    return AreaModel(work.area, program, shortest, seen, note, headline, positive, unread, spreads)


def _summary(work: Assignment, model: AreaModel, delivered: str, steps: list[StepResult]) -> AreaSummary:
    readings, label = work.own, work.clock.label
    values = evaluate(needed(model.program, ["demand"]), readings.sources(work.layout, work.clock))
    due = ~work.clock.falls_on(readings.stamps, model.unread_days)
    at = np.flatnonzero(false_readings(values, model.positive) | (np.isnan(values["raw_demand"]) & due))
    used = stand_ins(values, model.positive)[at]
    repairs = zip(work.clock.labels(readings.stamps[at]), values["raw_demand"][at], used, strict=True)
    tested = work.readings.stamps[work.test_start :]
    return {
        "area": work.area,
        "rows": len(readings),
        "first": label(readings.stamps[0]),
        "last": label(readings.stamps[-1]),
        "test_rows": len(tested),
        "test_first": label(tested[0]) if len(tested) else None,
        "repairs": [{"time": time, "reading": float(raw), "used": float(used)} for time, raw, used in repairs],
        "gaps": {c.header: int(np.isnan(readings.values[c.name][due]).sum()) for c in work.layout.columns},
        "stations": station_shares(model.program, work.layout),
        "changes": described_changes(values, model.positive, work.clock, readings.stamps),
        "delivered": delivered,
        "steps": steps,
    }
