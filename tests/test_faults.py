"""Whatever stops a run, resuming it ends with the files of an undisturbed one."""

import errno
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import evoforecast
from evoforecast import EvoforecastError, EvoforecastWarning
from tests.processes import alive, checkpoint_number, descendants, start, wait_for
from tests.support import assert_same_run, cli

pytestmark = pytest.mark.xdist_group("faults")

DIE_WHILE_WRITING = """
import os, signal, sys
import evoforecast

def die_with_half_a_file(descriptor):
    os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
    os.kill(os.getpid(), signal.SIGKILL)

def arm(status):
    if status.search:
        os.fsync = die_with_half_a_file

evoforecast.resume(sys.argv[1], workers=0, progress=arm)
"""


@pytest.fixture(scope="module")
def stopped_once(gas_file, tiny, tmp_path_factory):
    """A run stopped at generation 220 of 270. The data and space files it was made from are gone."""
    folder = tmp_path_factory.mktemp("stopped")
    data, space = shutil.copy(gas_file, folder), shutil.copy(tiny, folder)

    def stop(status):
        if status.search and status.search["progress"]["generation"] == 220:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evoforecast.run(data, space=space, out=folder / "run", delay=1, generations=270, workers=0, progress=stop)
    (folder / gas_file.name).write_text("no longer data")
    (folder / tiny.name).unlink()
    return folder / "run"


@pytest.fixture
def stopped(stopped_once, tmp_path):
    return shutil.copytree(stopped_once, tmp_path / "moved here")


def checkpoints(run):
    return sorted((run / "checkpoints").glob("*.json"))


def test_a_moved_run_resumes_without_its_original_files(stopped, long_run):
    assert evoforecast.load(stopped).inspect()["searches"][0]["generation"] == 220
    evoforecast.resume(stopped, workers=0)
    assert_same_run(stopped, long_run[1])


def test_a_coordinator_killed_at_random_moments_resumes_with_any_worker_count(long_run, tmp_path):
    (arguments, undisturbed), out, draw = long_run, tmp_path / "run", random.Random(1)
    for attempt, workers in enumerate((2, 0, 0, 1)):
        run = start(*(["resume", out] if attempt else [*arguments, "--out", out]), "--workers", workers)
        goal = checkpoint_number(out) + draw.randint(1, 30)
        wait_for(lambda goal=goal: checkpoint_number(out) >= goal, "more generations", run)
        time.sleep(draw.uniform(0, 0.02))
        ray_processes = descendants(run.pid)
        run.kill()
        run.wait()
        assert evoforecast.load(out).inspect()["status"] == "stopped"
        wait_for(lambda left=ray_processes: not alive(left), "Ray to end with its coordinator", seconds=15)
    evoforecast.resume(out, workers=0)
    assert_same_run(out, undisturbed)


def test_a_kill_during_a_checkpoint_write_loses_only_that_generation(stopped, long_run):
    assert subprocess.run([sys.executable, "-c", DIE_WHILE_WRITING, stopped]).returncode == -signal.SIGKILL
    assert list(stopped.glob("checkpoints/.*.part"))
    assert evoforecast.load(stopped).inspect()["searches"][0]["generation"] == 221
    evoforecast.resume(stopped, workers=0)
    assert not list(stopped.glob("checkpoints/.*.part"))
    assert_same_run(stopped, long_run[1])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_says_how_to_resume_and_leaves_no_ray(stop, long_run, tmp_path):
    (arguments, undisturbed), out = long_run, tmp_path / "my run"
    run = start(*arguments, "--out", out, "--workers", 1)
    wait_for(lambda: checkpoint_number(out) > 3, "the search to begin", run)
    run.send_signal(signal.SIGSTOP)
    assert "running" in cli("inspect", out).stdout
    with pytest.raises(EvoforecastError, match="already being run"):
        evoforecast.resume(out, workers=0)
    ray_processes = descendants(run.pid)
    # Ctrl-C reaches the whole foreground group; a service manager signals the one process.
    (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
    run.send_signal(signal.SIGCONT)
    _, message = run.communicate(timeout=60)
    assert run.returncode == 128 + stop
    assert f"evoforecast resume '{out}'" in message
    assert "Traceback" not in message
    assert len(ray_processes) > 3
    psutil.wait_procs(ray_processes, timeout=5)
    assert not alive(ray_processes)
    evoforecast.resume(out, workers=0)
    assert_same_run(out, undisturbed)


@pytest.mark.parametrize(
    "damage", [lambda raw: raw[: len(raw) // 2], lambda raw: b"", lambda raw: raw.replace(b":220,", b":221,", 1)]
)
def test_a_damaged_newest_checkpoint_gives_way_to_the_one_before(damage, stopped, long_run):
    newest = checkpoints(stopped)[-1]
    newest.write_bytes(damage(newest.read_bytes()))
    assert evoforecast.load(stopped).inspect()["searches"][0]["generation"] == 219
    with pytest.warns(EvoforecastWarning, match=f"{newest.name} is damaged.*the checkpoint before it"):
        evoforecast.resume(stopped, workers=0)
    assert_same_run(stopped, long_run[1])


def test_with_every_checkpoint_and_fitted_part_damaged_the_run_starts_over(stopped, long_run):
    for path in (*checkpoints(stopped), *(stopped / "fitted").iterdir()):
        path.write_bytes(b"\0" * 100)
    with pytest.warns(EvoforecastWarning, match="damaged"):
        evoforecast.resume(stopped, workers=0)
    assert_same_run(stopped, long_run[1])


@pytest.mark.parametrize("writes_that_fit", [3, 50, 52, 54])
def test_a_full_disk_stops_the_run_and_loses_nothing(writes_that_fit, stopped, long_run, monkeypatch):
    room = iter(range(writes_that_fit))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(EvoforecastError, match=r"No space left on device.*evoforecast resume"):
            evoforecast.resume(stopped, workers=0)
    assert evoforecast.load(stopped).inspect()["status"] == "stopped"
    evoforecast.resume(stopped, workers=0)
    assert_same_run(stopped, long_run[1])


def test_the_folder_does_not_grow_with_the_generations(stopped, long_run):
    assert len(checkpoints(stopped)) == len(checkpoints(long_run[1])) == 2
    assert checkpoints(long_run[1])[-1].stat().st_size < 1.05 * checkpoints(stopped)[-1].stat().st_size


def test_extending_a_finished_run_equals_asking_for_more_at_the_start(gas_file, tiny, long_run, tmp_path):
    short = evoforecast.run(gas_file, space=tiny, out=tmp_path / "run", delay=1, workers=0)
    with pytest.warns(EvoforecastWarning, match="already has 4 generations"):
        evoforecast.resume(short.path, generations=3, workers=0)
    evoforecast.resume(short.path, generations=270, workers=0)
    assert_same_run(short.path, long_run[1])
