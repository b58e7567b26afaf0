"""A local Ray stays on loopback and calls nobody. Checked by its settings and sockets; nothing is let out."""

import gc
import ipaddress
import json
import ntpath
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from evoforecast import EvoforecastError
from evoforecast.workers import SWEEP_EVERY, connection, open_workers
from tests.processes import wait_for
from tests.support import cli

PROBE = """
import json, os, pathlib, psutil
import ray  # The harder case: Ray has read its settings before evoforecast can set any.
from evoforecast.workers import Call, Shared, open_workers, run_all

before = dict(os.environ)
with open_workers(1) as pool:
    run_all(pool, [Call(Shared(-1), abs)])
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [link for process in family for link in process.net_connections("inet")]
    head = [process.environ() for process in family[1:] if "dashboard.py" in " ".join(process.cmdline())]
    found = {
        "listening": [link.laddr.ip for link in sockets if link.status == "LISTEN"],
        "peers": [link.raddr.ip for link in sockets if link.raddr],
        "head": head,
        "bootstrap": [pathlib.Path(env["HOME"], "ray_bootstrap_config.yaml").exists() for env in head],
        "unchanged_during": dict(os.environ) == before,
    }
print(json.dumps(found | {"unchanged_after": dict(os.environ) == before}))
"""


def is_loopback(address):
    parsed = ipaddress.ip_address(address)
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def test_a_local_ray_stays_on_loopback_and_leaves_its_caller_as_it_was(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    done = subprocess.run(
        [sys.executable, "-c", PROBE], env=environment | {"HOME": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert len(found["listening"]) >= 3
    assert all(map(is_loopback, found["listening"] + found["peers"])), found["listening"]
    assert found["bootstrap"] == [True]
    assert found["head"][0]["RAY_USAGE_STATS_ENABLED"] == "0"
    assert (found["head"][0]["RAY_AUTH_MODE"], len(found["head"][0]["RAY_AUTH_TOKEN"])) == ("token", 64)
    assert found["unchanged_during"]
    assert found["unchanged_after"]
    assert not list(tmp_path.iterdir())
    wait_for(lambda: not os.path.lexists(found["head"][0]["HOME"]), "its folder to be removed", seconds=15)


def test_an_address_where_nothing_listens_is_refused_before_a_run_is_begun(gas_file, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli("run", gas_file, "--address", f"127.0.0.1:{closed.getsockname()[1]}", "--out", tmp_path / "run")
    assert done.returncode == 2
    assert "Nothing answers at 127.0.0.1:" in done.stderr
    assert not (tmp_path / "run").exists()


def test_an_address_where_something_else_listens_is_refused(gas_file, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = cli("run", gas_file, "--address", f"127.0.0.1:{silent.getsockname()[1]}", "--out", tmp_path / "run")
    assert done.returncode == 2
    assert "not a Ray head" in done.stderr


@pytest.mark.parametrize(("address", "message"), [("ray://127.0.0.1:10001", "Ray Client"), ("127.0.0.1", "HOST:PORT")])
def test_an_address_of_the_wrong_kind_is_explained(address, message, gas_file):
    done = cli("run", gas_file, "--address", address)
    assert done.returncode == 2
    assert message in done.stderr


def test_garbage_is_collected_seldom_only_while_the_workers_are_open():
    before = gc.get_threshold()
    with open_workers(0):
        assert gc.get_threshold()[0] >= SWEEP_EVERY
    assert gc.get_threshold() == before


def test_no_workers_and_an_address_contradict_each_other():
    with pytest.raises(EvoforecastError, match="Drop one"), open_workers(0, "127.0.0.1:6379"):
        pass


@pytest.mark.parametrize(
    ("count", "scale_to", "message"), [(None, 0, "--scale-to is 0"), (2, 4, "Drop one"), (None, 4, "needs a cluster")]
)
def test_a_request_to_scale_that_cannot_be_met_is_refused(count, scale_to, message, monkeypatch):
    monkeypatch.setattr(connection, "_initialised", lambda: False)
    with pytest.raises(EvoforecastError, match=message), open_workers(count, scale_to=scale_to):
        pass


def test_on_windows_ray_would_find_its_private_home_in_the_users_temp_folder(tmp_path, monkeypatch):
    """No Ray is started: a stand-in looks for the bootstrap file as Ray's head does on Windows."""
    found = []

    def start(stack, cpus, home):
        found.extend([home.parent, Path(ntpath.expanduser("~/ray_bootstrap_config.yaml")).exists()])

    (temp := tmp_path / "Users" / "someone" / "AppData" / "Local" / "Temp").mkdir(parents=True)
    monkeypatch.setattr(connection, "sys", SimpleNamespace(platform="win32", modules={}, executable=sys.executable))
    monkeypatch.setattr(connection, "_start", start)
    monkeypatch.setattr(tempfile, "tempdir", str(temp))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    with connection.connected(1, None):
        assert os.environ["USERPROFILE"] == str(tmp_path)
    assert found == [temp, True]
    assert not list(temp.iterdir())
