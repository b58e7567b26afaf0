"""Data, small search spaces and ways to run emitted code, for all the tests."""

import io
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evoforecast.coordinator.assignment import Assignment
from evoforecast.coordinator.shipped import shipped_space
from evoforecast.coordinator.tasks import Bench
from evoforecast.data.calendars import clock_for
from evoforecast.data.inputs import derive_inputs
from evoforecast.data.reading import read_table
from evoforecast.data.reading.options import ReadOptions
from evoforecast.store.checkpoints import Checkpoints
from evoforecast.store.settings import Settings

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "evoforecast"]

TINY = {
    "model": {"family": "corrective"},
    "search": {"population": 16, "generations": 4},
    "components": {"linear": {"family": "regression"}, "log_linear": {"family": "regression", "power": 0}},
}
"""The quickest space that still has components, a blend and rules."""


def real_data(name):
    """Public data that is not part of the project: `../shared/data`, or the folder in EVOFORECAST_DATA."""
    path = Path(os.environ.get("EVOFORECAST_DATA", ROOT.parent / "shared" / "data"), name)
    if not path.exists():
        pytest.skip(f"the real data file {name} is not here; set EVOFORECAST_DATA")
    return path


def write_space(folder, content, name="space"):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(key)} = {inline(item)}" for key, item in value.items()) + "}"
        return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else json.dumps(value)

    path = Path(folder, f"{name}.toml")
    path.write_text("".join(f"{key} = {inline(value)}\n" for key, value in content.items()))
    return path


def small_space(folder, name):
    """A shipped space with every search cut to a few small generations."""
    content = tomllib.loads(shipped_space(name).read_text())
    for table in (content, *content.get("components", {}).values()):
        table["search"] = table.get("search", {}) | {"population": 4, "generations": 3}
    return write_space(folder, content, name)


def problem_of(frame, gap=1, country=None, **reading):
    """A problem over all of `frame`, for testing a family without the coordinator."""
    table = read_table(frame, ReadOptions(**reading))
    (readings,), clock = table.areas.values(), clock_for(table, country)
    inputs = derive_inputs(readings.sources(table.layout, clock), table.layout, clock, gap)
    work = Assignment("job", "all", 1, (), readings, table.layout, clock, Settings(delay=gap - 1, test=0))
    return Bench(work, inputs).problem


def tomorrow(frame, rows, target="demand"):
    """The frame with its last demand readings taken away."""
    frame = frame.copy()
    frame.loc[frame.index[-rows:], target] = np.nan
    return frame


def cli(*arguments, cwd=None, env=None):
    environment = os.environ | (env or {})
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env=environment)


def emitted_output(run, language, data, folder, **options):
    """Export, build and run a model on a CSV file. "c++" is the C file through a C++ compiler."""
    source = run.export("c" if language == "c++" else language, folder, **options)
    if language == "python":
        command = [sys.executable, "-I", "-S", source, data]
    elif language == "matlab":
        command = [_tool("octave-cli"), "--no-init-file", "--no-history", "--eval", f"model('{data}')"]
    else:
        dialect = [_tool("gcc"), "-std=c99"] if language == "c" else [_tool("g++"), "-std=c++17", "-x", "c++"]
        flags = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
        built = subprocess.run([*dialect, *flags, source, "-o", "model", "-lm"], cwd=folder, capture_output=True)
        assert built.returncode == 0, built.stderr.decode()[:3000]
        command = [Path(folder, "model"), data]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def assert_emitted_code_agrees(run, language, data, folder, **options):
    done = emitted_output(run, language, data, folder, **options)
    assert done.returncode == 0, done.stderr
    printed, engine = pd.read_csv(io.StringIO(done.stdout), parse_dates=["time"]), run.forecast(data, **options)
    assert list(printed.columns) == list(engine.columns)
    assert list(printed["time"]) == list(engine["time"])
    assert list(printed["step"]) == list(engine["step"])
    values = engine.columns[3:]
    np.testing.assert_allclose(printed[values], engine[values], rtol=1e-9, equal_nan=False)
    return printed


def assert_same_run(one, other):
    for name in ("model.py", "backtest.csv"):
        assert Path(one, name).read_text() == Path(other, name).read_text(), name
    # A search may find its winner early, so the same model does not yet prove the same search.
    assert _search_states(one) == _search_states(other)


def _search_states(run):
    checkpoints = Checkpoints(Path(run))
    states = {job: checkpoints.latest(job) for job in checkpoints.jobs}
    for state in (state for stages in states.values() for state in stages.values()):
        del state["progress"]["seconds"], state["stop_reason"]
    return states


def _tool(name):
    if not shutil.which(name):
        assert not os.environ.get("CI"), f"{name} must be installed in CI"
        pytest.skip(f"{name} is not installed")
    return name
