"""The end of a job: the deployed program, the backtest, and what there is to say about them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evoforecast.arrays import Floats, Series
from evoforecast.coordinator.bench import Bench
from evoforecast.coordinator.plan import memory
from evoforecast.coordinator.space import FINAL
from evoforecast.coordinator.supply import column_for
from evoforecast.errors import EvoforecastError
from evoforecast.evaluation import baselines, metrics, rules
from evoforecast.evaluation.intervals import interval
from evoforecast.formula.ahead import seen_from_afar
from evoforecast.formula.codec import decode, encode
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.expression import Definition, Rules
from evoforecast.formula.forecaster import OUTPUTS, step_name
from evoforecast.formula.names import RESERVED
from evoforecast.formula.program import Program, ages, in_section, needed, renamed, sources
from evoforecast.models.family import supplied
from evoforecast.models.follower import follower

TAKEN = RESERVED | {*OUTPUTS, *baselines.NAMES, "blend", "step", "actual"}
"""Names that a component cannot have."""

SECTIONS = ("Components", "The forecast", "The interval")


def conclude(bench: Bench, fitted: Mapping[str, Any]) -> dict[str, Any]:
    """`fitted` holds each stage's part, the final model's last."""
    work, parts = bench.assignment, {name: part for name, part in fitted.items() if "left_out" not in part}
    honest = {FINAL: np.asarray(parts[FINAL]["honest"], dtype=float)}
    ending = _Ending(bench, parts, max(bench.whole.warm_up, parts[FINAL]["warm_up"]), honest)
    deployed, described = ending.deployed()
    backtest, read = ending.backtest(), sources(deployed)
    columns = {name: column for name in parts if (column := column_for(name, work)).reading in read}
    stages = {
        name: {key: value for key, value in part.items() if key not in ("programs", "honest", "genome", "warm_up")}
        for name, part in fitted.items()
    }
    steps = [
        {"step": step, "searched_step": work.step, **_scores(backtest[step])}
        | ({"rules": described, "stages": stages} if step == work.step else {"rules": [], "stages": {}})
        for step in ending.steps
    ]
    return {
        "settings": asdict(work.settings),
        "program": encode(deployed),
        "shortest_history": max(1, min(ending.warm_up - work.gap + 1, work.cutoffs[0])),
        "input_columns": [
            {"area": work.area, "step": work.step, "stage": name, "genome": parts[name]["genome"], "column": c.name}
            for name, c in columns.items()
        ],
        "columns": {column.name: parts[name]["honest"] for name, column in columns.items()},
        "backtest": [backtest[step] for step in ending.steps],
        "steps": steps,
    }


def _scores(backtest: Series) -> dict[str, Any]:
    actual = backtest["actual"]
    compared = (name for name in backtest if name not in ("actual", "lower", "upper"))
    return {
        "errors": {name: metrics.errors(actual, backtest[name]) for name in compared},
        "coverage": metrics.coverage(actual, backtest["lower"], backtest["upper"]),
    }


@dataclass(frozen=True)
class _Ending:
    bench: Bench
    parts: Mapping[str, Any]
    warm_up: int
    honest: Series

    @property
    def steps(self) -> list[int]:
        return [*self.bench.assignment.followers, self.bench.assignment.step]

    def gap(self, step: int) -> int:
        return step + self.bench.assignment.settings.delay

    def name(self, name: str, step: int) -> str:
        return step_name(name, step, self.bench.assignment.settings.horizon)

    def output(self, step: int) -> str:
        """What a step's forecast is called until the job's names get their step."""
        return FINAL if step == self.bench.assignment.step else self.name(FINAL, step)

    def program(self, index: int) -> Program:
        """The models fitted up to a cutoff, and the followers' corrections."""
        work = self.bench.assignment
        program: list[Definition] = []
        for name, part in self.parts.items():
            program += in_section(SECTIONS[name == FINAL], decode(part["programs"][index]))
        known = replace(self.bench.whole, warm_up=self.warm_up).with_series(self.honest).until(work.cutoffs[index])
        corrections = (item for step in work.followers for item in follower(self.output(step), known, self.gap(step)))
        program += in_section(SECTIONS[1], dict.fromkeys(corrections))
        if clashes := [name for name, count in Counter(item.name for item in program).items() if count > 1]:
            raise EvoforecastError(f"Two components both define {clashes[0]!r}. Rename one in the search space.")
        return tuple(program)

    @cached_property
    def stored(self) -> Series:
        """What the program of a stage that no formula can hold reads."""
        return {supplied(name): np.asarray(part["honest"], dtype=float) for name, part in self.parts.items()}

    @cached_property
    def honest_steps(self) -> dict[int, Floats]:
        """Each step's forecasts, made without sight of the row."""
        outputs = [self.output(step) for step in self.steps]
        given = {**self.bench.whole.values, **self.honest}
        values = evaluate(needed(self.program(0), outputs, given), given)
        return {step: values[self.output(step)] for step in self.steps}

    def interval(self, step: int, end: int) -> Program:
        """Calibrated on the rows before `end`."""
        work, known = self.bench.assignment, self.bench.whole.until(end)
        values = {**known.values, FINAL: self.honest_steps[step][:end]}
        rows = known.usable & (values["row"] >= self.warm_up)
        arguments = (work.layout.grid, work.settings.level, known.inputs.positive, float(values["day"][-1]))
        return interval(values, rows if rows.any() else known.usable, self.gap(step), *arguments)

    def deployed(self) -> tuple[Program, list[dict[str, object]]]:
        """The program fitted on all the data, under its final names, and its rules in words."""
        work, whole = self.bench.assignment, self.bench.whole
        program = needed(self.program(-1), map(self.output, self.steps))
        effects = rules.rule_effects(program, evaluate(program, {**whole.values, **self.stored}), FINAL)
        unit, rows = work.layout.columns[0].unit, whole.usable & (whole.values["row"] >= self.warm_up)
        described = [rules.summary(effect, rows, f"{work.layout.grid.noun}s", unit) for effect in effects]
        notes = iter(f"Rule {n}: w{str(d['words'])[1:]}. {d['note']}" for n, d in enumerate(described, 1))
        program = tuple(_annotated(item, notes) for item in program)

        followers = {self.output(step) for step in work.followers}
        own = [item.name for item in program if item.name not in followers]
        columns = {supplied(name): column_for(name, work).reading for name in self.parts}
        program = renamed(program, {name: self.name(name, work.step) for name in own} | columns)
        for step in self.steps:
            bounds = in_section(SECTIONS[2], self.interval(step, len(whole)))
            program += renamed(bounds, {name: self.name(name, step) for name in (FINAL, *(b.name for b in bounds))})
        outputs = {self.name(output, step): self.gap(step) for step in self.steps for output in OUTPUTS}
        program = needed(self.bench.inputs.program + program, [*outputs, "demand"])
        age = ages(program, [c.reading for c in work.layout.having("demand", "late")])
        if leaks := [name for name, gap in outputs.items() if age[name] < gap]:
            raise AssertionError(f"{leaks[0]} reads demand that is not yet known")
        return program, described

    def backtest(self) -> dict[int, Series]:
        """Each test block as the program fitted before it would have forecast it in service."""
        work, whole = self.bench.assignment, self.bench.whole
        test = slice(work.test_start, None)
        series = {step: {FINAL: self.honest_steps[step].copy()} for step in self.steps}
        for index, block in enumerate(work.test_blocks):
            for step, forecasts in self._block(index, block).items():
                for name, values in forecasts.items():
                    series[step].setdefault(name, np.full(len(whole), np.nan))[block.start : block.stop] = values
        actual = np.where(whole.values["repaired"] > 0, np.nan, whole.demand)
        shown = {c.series: c.name if c.name not in TAKEN | set(self.parts) else c.series for c in work.layout.columns}
        tables = {}
        for step, found in series.items():
            bounds = evaluate(self.interval(step, work.cutoffs[0]), {**whole.values, FINAL: found[FINAL]})
            # Someone else's forecast is scored as they gave it, not on the estimates that filled its gaps.
            given = {c.series: whole.values[c.reading] for c in work.layout.having("component") if c.series in found}
            table = {"actual": actual} | {name: bounds[name] for name in OUTPUTS} | found | given
            tables[step] = {shown.get(name, name): values[test].copy() for name, values in table.items()}
        return tables

    def _block(self, index: int, block: range) -> dict[int, Series]:
        work = self.bench.assignment
        program, columns = self.program(index), {}
        for step in self.steps:
            problem = replace(self.bench.problem, gap=self.gap(step))
            simple, names = baselines.baselines(problem)
            unique = {item.name: f"{item.name}.{step}" for item in simple}
            program += renamed(simple, unique)
            columns[step] = {FINAL: self.output(step)} | {name: unique.get(name, name) for name in names}
        rows = slice(max(0, block.start - memory(work.settings, work.layout.grid)), block.stop)
        given = work.readings.rows(rows.start, rows.stop).sources(work.layout, work.clock)
        given |= {name: values[rows] for name, values in self.stored.items()}
        program = self.bench.inputs.program + program
        for archive in work.layout.having("archive"):
            observed = work.layout.having("temperature")[0].reading
            # Where the archive has a gap the observation stands in; the run's notes say how often.
            given["archived"] = np.where(np.isnan(given[archive.reading]), given[observed], given[archive.reading])
            wanted = [(name, self.gap(step)) for step in self.steps for name in columns[step].values()]
            added, versions = seen_from_afar(program, {observed: "archived"}, wanted)
            program += added
            columns = {s: {n: versions[own, self.gap(s)] for n, own in columns[s].items()} for s in self.steps}
        values = evaluate(needed(program, [name for own in columns.values() for name in own.values()]), given)
        return {step: {n: values[own][-len(block) :] for n, own in columns[step].items()} for step in self.steps}


def _annotated(item: Definition, notes: Iterator[str]) -> Definition:
    if not isinstance(item.value, Rules):
        return item
    return replace(item, value=replace(item.value, rules=tuple(replace(r, note=next(notes)) for r in item.value.rules)))
