"""Seeded property tests: random programs mean the same to the engine, to every emitter, and after storage."""

import io
import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import orjson
import pandas as pd
import pytest

from evoforecast.formula import expression as e
from evoforecast.formula.clock import CALENDAR, DAY, Clock, Grid
from evoforecast.formula.codec import decode, encode
from evoforecast.formula.emit import FILE_NAMES, emit
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.forecaster import AreaModel, Column, Forecaster, Layout
from tests.support import emitted_output

ROWS, AREAS = 40, 25
CLOCK = Clock(Grid(DAY), holidays=(19_750, 19_782))
STAMPS = (19_743 + np.arange(ROWS)) * DAY  # Ends on a leap day.


def random_expression(draw, refs, depth):
    if depth == 0:
        return draw.choice(refs) if draw.random() < 0.8 else e.Const(round(draw.uniform(-3, 3), 2))
    a, b, c = (random_expression(draw, refs, draw.randrange(depth)) for _ in range(3))
    test = e.call(draw.choice(["<", ">", "<=", ">=", "=="]), a, b)
    positive = e.call("abs", b) + 0.5
    return draw.choice(
        [
            *(a + b, a - b, a * b, a / positive, test * c, e.choose(test, b, c), e.clip(a, -2, 3)),
            *(e.choose((test | (c > 0)) & (b < 1), a, c), e.choose(test | ((c > 0) & (b < 1)), a, c)),
            *(e.call("min", a, b), e.call("max", a, b), e.call("sin", a), e.call("cos", a)),
            *(e.call("log", positive), e.call("sqrt", positive), e.call("pow", positive, 0.3)),
            e.call("exp", e.clip(a, -1, 1)),
            e.weighted(draw.choice([0, -1.5]), [(draw.choice([1, -1, 0.25]), part) for part in (a, b, c)]),
        ]
    )


def random_value(draw, names, own):
    current = [e.Ref(name) for name in names]
    refs = current + [ref.ago(draw.randint(1, 5)) for ref in current]
    inputs = tuple(draw.sample(names, 2))

    def numbers(rows, columns, low=-1):
        return e.matrix([[draw.uniform(low, 1) for _ in range(columns)] for _ in range(rows)], 3)

    rules = tuple(e.Rule(draw.choice(current) < draw.random(), random_expression(draw, current, 1)) for _ in range(3))
    scales = numbers(2, 2, 0.5)
    return draw.choice(
        [
            *(e.clip(random_expression(draw, [*refs, e.Ref(own, 1), e.Ref(own, 3)], 3), -9, 9) for _ in range(6)),
            e.Smooth(random_expression(draw, refs, 1), 0.7, draw.choice([1, 3]), draw.choice([0, 4])),
            e.Window(draw.choice(refs), 3, draw.choice([(), (0.5, -1.0, 2.0)])),
            e.Rules(draw.choice(current), rules, draw.choice(["add", "average", "add average"])),
            e.Block("linear", inputs, numbers(2, 1), numbers(1, 1)),
            e.Block("linear", ("weekday", inputs[0]), numbers(2, 7), numbers(1, 7)),
            e.Block("lookup", ("weekday", "public_holiday"), (), numbers(7, 2)),
            e.Block("network", inputs, numbers(2, 5, 0.2), numbers(2, 3)),
            e.Block("trees", inputs, (), ((0.0, 0.3, 2.0), (-1.0, 1.5, 3.0), (-1.0, 2.5, 3.0), (-1.0, 4.0, 4.0))),
            e.Block("kernel", inputs, scales, ((float(draw.randrange(3)), 0.2, 2.0), *numbers(3, 3))),
            e.Block("fuzzy", inputs, scales, numbers(3, 7, 0.1)),
        ]
    )


def random_model(seed):
    draw, areas = random.Random(seed), []
    for area in range(AREAS):
        program = [e.Definition("demand", e.choose(e.call("missing", e.Ref("raw_demand")), 0.25, e.Ref("raw_demand")))]
        program.append(e.Definition("repaired", e.call("missing", e.Ref("raw_demand"))))
        for number in range(10):
            names = ["raw_temperature", *(item.name for item in program)]
            program.append(e.Definition(f"value{number}", random_value(draw, names, f"value{number}"), "*/ \\\n%{"))
        everything = e.weighted(0, [(1, e.Ref(item.name)) for item in program])
        calendar = e.weighted(0, [(index + 1, e.Ref(name)) for index, name in enumerate(CALENDAR)])
        program += map(e.Definition, ("forecast", "lower", "upper"), (everything, e.Ref("forecast", 2), calendar))
        areas.append(AreaModel(f"area {area:02}", tuple(program), 1))
    columns = (Column("demand", "demand", "demand"), Column("temperature", "temperature", "temperature"))
    return Forecaster(Layout("time", "area", columns, CLOCK.grid), CLOCK, 1, 0, 0.9, 100, tuple(areas))


@pytest.mark.parametrize("language", ["python", "c", "c++", "matlab"])
def test_random_programs_give_the_engines_numbers_in_every_language(language, tmp_path):
    model, draw = random_model(seed=5), np.random.default_rng(5)
    readings = {"demand": np.r_[draw.normal(size=ROWS - 1), np.nan], "temperature": draw.normal(size=ROWS)}
    frame = pd.DataFrame({"time": CLOCK.labels(STAMPS), **readings})
    pd.concat(frame.assign(area=area.area) for area in model.areas).to_csv(tmp_path / "data.csv", index=False)

    def export(to, folder):
        Path(folder, FILE_NAMES[to]).write_text(emit(model, to))
        return Path(folder, FILE_NAMES[to])

    done = emitted_output(SimpleNamespace(export=export), language, tmp_path / "data.csv", tmp_path)
    assert done.returncode == 0, done.stderr
    sources = CLOCK.calendar(STAMPS) | {f"raw_{name}": values for name, values in readings.items()}
    engine = [[evaluate(area.program, sources)[name][-1] for name in model.outputs(1)] for area in model.areas]
    printed = pd.read_csv(io.StringIO(done.stdout))
    np.testing.assert_allclose(printed[model.outputs(1)], engine, rtol=1e-9, atol=1e-9, equal_nan=False)
    assert set(printed["time"]) == {"2024-02-29"}


@pytest.mark.parametrize("seed", range(5))
def test_a_model_comes_back_from_json_unchanged(seed):
    model = random_model(seed)
    assert decode(orjson.loads(orjson.dumps(encode(model)))) == model


def test_stored_json_can_name_no_class_of_its_own():
    with pytest.raises(KeyError):
        decode({"Popen": ["true"]})
