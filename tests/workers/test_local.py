"""A run begins in process while its own Ray starts, and leaves nothing behind whenever it ends."""

import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import evoforecast
from evoforecast import EvoforecastWarning
from evoforecast.compiles import announce, listening
from evoforecast.workers import Call, PoolError, Shared, connection, cores, link, local, open_workers, run_all
from tests.processes import actors_under, alive, descendants, start, wait_for
from tests.support import assert_same_run

pytestmark = [
    pytest.mark.xdist_group("local"),
    pytest.mark.skipif(cores.usable_cores() < 2, reason="a single core starts no Ray"),
]


@pytest.fixture(autouse=True)
def temp(monkeypatch):
    """Where Ray's folder goes. It must be empty again soon after each test."""
    monkeypatch.setattr(connection, "_initialised", lambda: False)  # Other tests may have left theirs running.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        monkeypatch.setenv("TMPDIR", folder)
        yield Path(folder)
        wait_for(lambda: not list(Path(folder).iterdir()), "Ray's folder to be removed", seconds=15)


@pytest.fixture
def fair_share(monkeypatch):
    """Beside other tests there is no idle time, and a Ray that gives way would stand still for ten seconds."""
    monkeypatch.setattr(link, "GIVING_WAY", 0.2)


def where(cache):
    cache["lock"] = threading.Lock()  # Once it has been used, it cannot be pickled.
    time.sleep(0.02)
    return os.getpid()


def compile_until_heard(heard):
    announce(True)
    wait_for(heard.exists, "word to reach the coordinator")
    announce(False)


def a_ray_that(code, folder, monkeypatch):
    (folder / "ray.py").write_text(code)
    monkeypatch.syspath_prepend(folder)


def in_session(session):
    found = []
    for process in psutil.process_iter():
        with suppress(OSError):
            found += [process] * (os.getsid(process.pid) == session)
    return alive(found)


def host_under(pid):
    for process in descendants(pid):
        with suppress(psutil.Error):
            if "evoforecast.workers.host" in " ".join(process.cmdline()[:4]) and process.ppid() == pid:
                return process
    return None


def test_calls_begin_here_and_move_to_actors_that_may_use_every_core(tmp_path):
    shared, before = Shared({}), dict(os.environ)
    with open_workers() as pool:
        assert run_all(pool, [Call(shared, where)]) == [os.getpid()]
        assert pool.size == cores.usable_cores()
        host = host_under(os.getpid())
        if sys.platform == "linux":
            assert len(host.cpu_affinity()) == cores.usable_cores() - 1
        (pid,) = wait_for(lambda: {run_all(pool, [Call(shared, where)] * 3)[-1]} - {os.getpid()}, "an actor")
        assert pid in [actor.pid for actor in actors_under(host.pid)]
        if sys.platform == "linux":
            assert all(os.sched_getaffinity(t.id) == os.sched_getaffinity(0) for t in psutil.Process(pid).threads())
        if (group := Path(f"/proc/{pid}/autogroup")).exists():
            assert group.read_text().split()[-1] == "0"
        assert dict(os.environ) == before

        with listening(lambda compiling: compiling and (tmp_path / "heard").touch()):
            assert run_all(pool, [Call(Shared(tmp_path / "heard"), compile_until_heard)]) == [None]

        psutil.Process(pid).kill()
        with pytest.warns(EvoforecastWarning, match="actor was lost"):
            assert run_all(pool, [Call(Shared(-n), abs) for n in range(200)] + [Call(shared, where)] * 50)[7] == 7
        host.kill()
        with pytest.raises(PoolError, match="driver process ended"):
            run_all(pool, [Call(shared, where)])
    wait_for(lambda: not in_session(host.pid), "Ray to end", seconds=15)


@pytest.mark.usefixtures("fair_share")
def test_a_run_that_moves_in_mid_search_equals_one_in_process(short_run, tmp_path, monkeypatch):
    pools, moved, begin = [], [], local.LocalPool.start
    monkeypatch.setattr(local.LocalPool, "start", lambda pool: (pools.append(pool), begin(pool)))

    def observe(status):
        moved.append(pools[0]._moved)
        if status.search and status.search["progress"]["generation"] == 20:
            wait_for(lambda: not pools[0]._link._inbox.empty() or pools[0]._ready, "the actors")
        elif pools[0]._rehearsing:
            wait_for(lambda: not pools[0]._link._inbox.empty(), "the rehearsal")

    evoforecast.run(**short_run[0], out=tmp_path / "run", progress=observe)
    assert (moved[0], moved[-1]) == (False, True)
    assert_same_run(tmp_path / "run", short_run[1])


@pytest.mark.usefixtures("fair_share")
def test_on_one_core_ray_starts_only_for_a_call_with_a_time_limit(monkeypatch):
    monkeypatch.setattr(local, "usable_cores", lambda: 1)
    with open_workers() as pool:
        assert run_all(pool, [Call(Shared(-1), abs)]) == [1]
        assert not host_under(os.getpid())
        assert isinstance(run_all(pool, [Call(Shared(60), time.sleep, time_limit=0.5)])[0], TimeoutError)


FAULTS = [
    ("raise OSError('no room')", "no room"),
    ("import os; os._exit(7)", "status 7"),
    ("import time; time.sleep(600)", "not ready after"),
]


@pytest.mark.usefixtures("fair_share")
@pytest.mark.parametrize(("code", "message"), FAULTS)
def test_a_ray_that_cannot_start_is_one_warning_or_with_a_count_one_error(code, message, tmp_path, monkeypatch):
    a_ray_that(code, tmp_path, monkeypatch)
    monkeypatch.setattr(local, "LONGEST_START", 1.0 if "sleep" in code else 60.0)
    with warnings.catch_warnings(record=True) as seen, open_workers() as pool:
        warnings.simplefilter("always")
        wait_for(lambda: run_all(pool, [Call(Shared(-1), abs)]) == [1] and seen, "the warning")
        assert run_all(pool, [Call(Shared(-2), abs, time_limit=5)]) == [2]
        assert pool.size == 1
    assert [message in str(warning.message) for warning in seen] == [True]
    with pytest.raises(PoolError, match=f"could not be started.*{message}"), open_workers(1):
        pass


@pytest.mark.parametrize(
    ("stop", "program"), [(signal.SIGINT, "janitor.py"), (signal.SIGTERM, "gcs_server"), (signal.SIGKILL, "agent")]
)
def test_a_signal_while_ray_is_starting_leaves_nothing(stop, program, gas_file, tiny, tmp_path):
    def has_begun():
        with suppress(psutil.Error):
            return any(program in " ".join(process.cmdline()[:3]) for process in descendants(run.pid))

    run = start("run", gas_file, "--space", tiny, "--generations", 10**5, "--out", tmp_path / "run")
    try:
        host = wait_for(lambda: host_under(run.pid), "Ray's driver", run)
        wait_for((tmp_path / "run").exists, "Ray to have been told to give way", run)
        cores.set_session_niceness(host.pid, 0)  # Only so as to get there sooner.
        wait_for(has_begun, program, run)
        cores.set_session_niceness(host.pid, 19)
        family = descendants(run.pid)
        os.killpg(run.pid, stop)
        assert "Traceback" not in run.communicate(timeout=30)[1]
    finally:
        run.kill()
    assert run.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    wait_for(lambda: not alive(family) and not in_session(host.pid), "Ray to end", seconds=15)
