"""`refit` and `run --from`, on simulated data."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import evoforecast
from evoforecast import EvoforecastError, EvoforecastWarning
from evoforecast.cli import app
from evoforecast.data.simulate import simulated_fleet
from evoforecast.models.families.equation.family import Equation, EquationOptions
from evoforecast.store.checkpoints import Checkpoints
from tests.support import ROOT, TINY, assert_emitted_code_agrees, assert_same_run, problem_of, tomorrow, write_space

OLD = 700
QUICK = {"space": "equation", "generations": 20, "population": 8, "workers": 0}


@pytest.fixture(scope="module")
def old(gas, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    equations = {"family": "equation", "search": {"population": 8, "generations": 30}}
    space = write_space(folder, TINY | {"components": TINY["components"] | {"equations": equations}})
    return evoforecast.run(gas[:OLD], space=space, out=folder / "run", horizon=2, test=90, workers=0)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def stages(run):
    return run.inspect()["areas"][0]["steps"][0]["stages"]


def compared(run, area=0):
    return run.inspect()["areas"][area]["against_origin"]["rows"]


def forget(run, *names):
    for name in names:
        shutil.rmtree(run / name) if (run / name).is_dir() else (run / name).unlink()


def test_a_refit_keeps_the_terms_and_is_a_whole_run(old, gas, gas_file, tmp_path):
    printed = command("refit", old.path, gas_file, "--out", tmp_path / "new")
    new = evoforecast.load(tmp_path / "new")
    assert stages(new)["forecast"]["words"] == stages(old)["forecast"]["words"]
    assert {path.name.split(".")[0] for path in (new.path / "fitted").iterdir()} == {"area1-step0"}
    before, after, *_ = compared(new)[0]
    assert before != after
    assert f"{float(before)!r} *" in old.code()
    assert f"{float(after)!r} *" in new.code()
    for text in (printed, command("inspect", new.path), (new.path / "report.html").read_text()):
        assert "Constants, old against new" in text
        assert "optimistic:" not in text
        assert ".part" not in text
    tomorrow(gas, 2).to_csv(tmp_path / "tomorrow.csv", index=False)
    assert_emitted_code_agrees(new, "python", tmp_path / "tomorrow.csv", tmp_path)

    forget(shutil.copytree(new.path, tmp_path / "copy"), "fitted", "results.json", "model.py")
    assert compared(evoforecast.resume(tmp_path / "copy")) == compared(new)
    assert_same_run(new.path, tmp_path / "copy")
    with pytest.raises(EvoforecastError, match=r"is a refit.*--from"):
        evoforecast.resume(new.path, generations=50)

    # The first search saw 609 days: all but its test period, and the day that its horizon hid.
    again = evoforecast.refit(new.path, gas, out=tmp_path / "again", test=200)
    assert any("saw 9 of its 200 days" in note for note in again.inspect()["notes"])
    assert compared(again)[0][0] == after


def test_a_refit_to_the_same_data_changes_nothing_even_without_the_fitted_parts(old, gas, tmp_path):
    forget(shutil.copytree(old.path, tmp_path / "old"), "fitted")
    (tmp_path / "new").mkdir()
    assert evoforecast.refit(tmp_path / "old", gas[:OLD], out=tmp_path / "new").code() == old.code()
    forget(tmp_path / "old", "checkpoints")
    with pytest.raises(EvoforecastError, match="lost the checkpoints"):
        evoforecast.refit(tmp_path / "old", gas, out=tmp_path / "other")


def test_an_ensemble_is_refitted_with_its_rules_and_components(old, gas, tmp_path):
    ensemble = evoforecast.resume(shutil.copytree(old.path, tmp_path / "old"), deliver="ensemble", workers=0)
    assert evoforecast.refit(ensemble.path, gas[:OLD], out=tmp_path / "same").code() == ensemble.code()
    new = evoforecast.refit(ensemble.path, gas.assign(temperature=gas["temperature"] + 3), out=tmp_path / "new")
    genomes = [Checkpoints(run.path).part("area1-step2", "_outcome")["genomes"] for run in (ensemble, new)]
    assert genomes[0] == genomes[1]
    assert any(before != after for before, after, *_ in compared(new))


def test_a_search_starts_from_the_equation_behind_a_refitted_ensemble(old, gas, tmp_path):
    run = evoforecast.resume(shutil.copytree(old.path, tmp_path / "old"), deliver="ensemble", workers=0)
    for name in ("once", "twice"):
        run = run.refit(gas, out=tmp_path / name)
    options = QUICK | {"generations": 5}
    direct, through = (
        evoforecast.run(gas, from_run=r, out=tmp_path / n, **options) for n, r in (("a", old), ("b", run))
    )
    assert compared(through) == compared(direct)
    assert "kept" in {fate for fate, _ in compared(through)}


def test_a_run_of_format_1_is_refitted_but_has_no_terms_to_start_from(gas, tmp_path):
    old = ROOT / "tests/fixtures/format-1/run"
    files = {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}
    new = evoforecast.refit(old, gas, out=tmp_path / "new")
    assert list(stages(new)) == list(stages(evoforecast.load(old)))
    assert new.inspect()["areas"][0]["rows"] == len(gas)
    assert compared(new)
    with pytest.raises(EvoforecastError, match=r"has no equation.*evoforecast refit"):
        evoforecast.run(gas, from_run=old, out=tmp_path / "other", **QUICK)
    assert files == {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}


@pytest.mark.parametrize("exists", [False, True])
def test_a_refit_that_fails_leaves_nothing(old, gas, tmp_path, exists):
    out = tmp_path if exists else tmp_path / "new"
    with pytest.raises(EvoforecastError, match="Give the whole history"):
        evoforecast.refit(old.path, gas[-200:], out=out)
    with pytest.raises(EvoforecastError, match="reads wind, which is missing or never varies"):
        evoforecast.refit(old.path, gas.assign(wind=4.0), out=out)
    assert not list(tmp_path.iterdir())
    with pytest.raises(EvoforecastError, match="never overwrites"):
        evoforecast.refit(old.path, gas, out=old.path)


def test_a_search_from_a_run_keeps_its_terms_and_resumes_without_it(old, gas, tmp_path):
    gone = shutil.copytree(old.path, tmp_path / "old")
    whole, half = (
        evoforecast.run(gas, from_run=gone, out=tmp_path / str(n), **QUICK | {"generations": n, "seed": 5})
        for n in (20, 10)
    )
    shutil.rmtree(gone)
    assert_same_run(evoforecast.resume(half.path, generations=20, workers=0).path, whole.path)
    fates = [fate for fate, _ in compared(whole)]
    assert fates.count("kept") > (len(stages(old)["forecast"]["words"]) - 1) / 2
    assert len(fates) - fates.count("dropped") == len(stages(whole)["forecast"]["words"]) - 1


def test_a_search_from_a_run_says_that_it_has_lost_the_country(gas, tmp_path):
    options = QUICK | {"generations": 2}
    first = evoforecast.run(gas, country="FR", out=tmp_path / "first", **options)
    for country in (None, "FR"):
        notes = evoforecast.run(gas, from_run=first, country=country, out=tmp_path / str(country), **options).inspect()[
            "notes"
        ]
        assert any("run again with --country FR" in note for note in notes) == (country is None)


def test_an_inherited_term_stays_where_it_would_not_earn_its_place(gas):
    plain, heir = (Equation("forecast", problem_of(gas), EquationOptions()) for _ in range(2))
    idle = (("around", 200, 3),)
    heir.start_from(genome := (0.5, (idle, (("below", "temperature", 0.4, 0.0, 15.0, 3.0),), (("days", (5, 6)),))))
    assert [idle in family.scorer.score(genome, 30).genome[1] for family in (plain, heir)] == [False, True]


def test_terms_whose_input_is_gone_are_dropped_and_new_ones_added(old, gas, tmp_path):
    fair = np.random.default_rng(0).random(len(gas)) < 0.2
    changed = gas.drop(columns="wind").assign(fair=fair.astype(int), demand=gas["demand"] + 150 * fair)
    changed.to_csv(tmp_path / "new.csv", index=False)
    options = [part for key, value in QUICK.items() for part in (f"--{key}", value)]
    printed = command(
        "run", tmp_path / "new.csv", "--known=fair", "--from", old.path, "--out", tmp_path / "n", *options
    )
    rows = compared(evoforecast.load(tmp_path / "n"))
    assert {fate for fate, words in rows if "wind" in words} == {"dropped"}
    assert {fate for fate, words in rows if "fair" in words} == {"added"}
    assert "dropped" in printed


def test_areas_are_matched_by_name(tmp_path):
    fleet = simulated_fleet(3, 500).replace({"area 001": "NA", "area 002": "=2", "area 003": "new"})
    first = fleet[(fleet["date"] < "2020-04-01") & (fleet["area"] != "new")]
    old = evoforecast.run(first, area="area", out=tmp_path / "old", **QUICK | {"generations": 5})
    later = fleet[fleet["area"] != old.folder.manifest.areas[0]]
    gone, kept = old.folder.manifest.areas
    with pytest.warns(EvoforecastWarning, match="has no rows for the area"):
        new = evoforecast.refit(old.path, later, out=tmp_path / "new").inspect()
    assert ([area["area"] for area in new["areas"]], list(new["failed"])) == ([kept], [gone])
    assert new["areas"][0]["against_origin"]["rows"][0][3].endswith(
        old.inspect(kept)["areas"][0]["steps"][0]["rules"][0]["words"]
    )
    assert list(evoforecast.score(old.path, later)["failed"]) == [gone]
    assert all(area["steps"][0]["backtest"] for area in evoforecast.score(old.path, fleet)["areas"])
    searched = evoforecast.run(later, area="area", from_run=old, out=tmp_path / "from", **QUICK | {"generations": 5})
    assert [area["area"] for area in searched.inspect()["areas"] if "against_origin" in area] == [kept]


def test_hourly_data_is_scored_from_a_log_in_local_time_and_refitted(tmp_path):
    random, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=24 * 88, freq="h", tz="UTC")
    temperature = 5 + 4 * pd.Series(random.normal(0, 8, len(times))).ewm(alpha=0.02).mean().to_numpy()
    heating = 30 * np.maximum(9 - temperature, 0) * np.where(times >= "2024-03-10", 1.2, 1)
    demand = 500 + heating + 100 * (times.hour == 8) + random.normal(0, 8, len(times))
    load = pd.DataFrame({"time": times, "demand": demand, "temperature": temperature}).round({"demand": 2})
    old = evoforecast.run(load[: 24 * 60], horizon=3, out=tmp_path / "old", **QUICK | {"generations": 5})
    load.to_csv(tmp_path / "load.csv", index=False)
    line = f"2024-03-02T00:00:00Z,2024-03-02T09:00+01:00,all,2,{demand[24 * 61 + 8] + 7:.2f},0,9999"
    Path(tmp_path, "log.csv").write_text(f"issued,time,area,step,forecast,lower,upper\n{line}\n")
    printed = " ".join(command("score", old.path, tmp_path / "load.csv", "--log", tmp_path / "log.csv").split())
    assert "2 new 1 7.000" in printed
    assert re.search(r"refit\. The heating response has been about \d+ % stronger since around 2024-03-", printed)
    assert not evoforecast.score(old.path, load[load["time"] < "2024-03-10"])["areas"][0]["reasons"]
    new = evoforecast.refit(old.path, load, out=tmp_path / "new")
    assert len(new.forecast(tomorrow(load, 3))) == 3
    assert any(before != after for before, after, _, words in compared(new) if "Heating" in words)
