"""A real head and workers, started with `ray start` inside a network namespace that has only loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

import evoforecast
from tests.processes import actors_under, checkpoint_number, kill_tree, start, wait_for
from tests.support import ROOT, assert_same_run, write_space

pytestmark = pytest.mark.xdist_group("cluster")

HEAD = "127.0.0.2:6379"
STRETCHES = 20
BIN = Path(sys.executable).parent


class Cluster:
    def __init__(self, home):
        self.home, self.nodes = home, []
        (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")} | {
            "HOME": str(home),
            "PATH": f"{BIN}:{os.environ['PATH']}",
            "RAY_TMPDIR": str(home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_health_check_period_ms": "300",  # A dead node refuses at once; a slow one still has its timeout.
        }
        unprivileged = os.geteuid() != 0
        hold = [
            "unshare",
            "--net",
            *["--map-root-user"] * unprivileged,
            "sh",
            "-c",
            "ip link set lo up && echo && exec cat",
        ]
        if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
            pytest.skip("network namespaces need unshare, nsenter and ip")
        self.namespace = subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not self.namespace.stdout.readline():
            pytest.skip("this user may not make a network namespace")
        self.inside = ["nsenter", f"--target={self.namespace.pid}", "--net"]
        self.inside += ["--user", "--preserve-credentials"] * unprivileged

    def add_node(self, *arguments, env=None):
        number = len(self.nodes) + 2
        log = self.home / f"node{number}.log"
        command = ["ray", "start", "--block", f"--node-ip-address=127.0.0.{number}", "--object-store-memory=200000000"]
        ports = [f"--min-worker-port={10000 + 200 * number}", f"--max-worker-port={10199 + 200 * number}"]
        ports.append(f"--dashboard-agent-listen-port={52363 + number}")
        with log.open("w") as output:
            node = subprocess.Popen(
                [*self.inside, *command, *ports, *arguments],
                env=self.env | {"PYTHONUNBUFFERED": "1"} | (env or {}),
                cwd=self.home,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        self.nodes.append(node)
        wait_for(lambda: "--block" in log.read_text(), f"the node to start: {log}", node)
        return node

    def add_worker(self, env=None):
        return self.add_node(f"--address={HEAD}", "--num-cpus=1", env=env)

    def evoforecast(self, *arguments, env=None):
        return start(*arguments, "--address", HEAD, prefix=self.inside, env=env or self.env, cwd=self.home)

    def close(self):
        for process in (*self.nodes, self.namespace):
            kill_tree(process)


@contextmanager
def empty_cluster():
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as home:
        made = Cluster(Path(home))
        try:
            yield made
        finally:
            made.close()


@pytest.fixture(scope="module")
def cluster():
    """The head has no CPUs, so all work is done on workers, which do not share its working folder."""
    with empty_cluster() as made:
        made.add_node("--head", "--num-cpus=0")
        made.add_worker()
        yield made


@pytest.fixture(scope="module")
def island_run(gas_file, tmp_path_factory):
    """Arguments for three islands that exchange often, and the folder of an undisturbed run."""
    folder = tmp_path_factory.mktemp("islands")
    model, search = {"family": "equation", "stretch": 3}, {"population": 12, "generations": 3 * STRETCHES}
    space = write_space(folder, {"model": model, "search": search})
    undisturbed = evoforecast.run(gas_file, space=space, out=folder / "undisturbed", delay=1, workers=0)
    return ["run", gas_file, "--space", space, "--delay", 1], undisturbed.path


def test_the_cluster_file_passes_rays_own_validation():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    validate_config(prepare_config(config))
    del config["provider"]["head_ip"]
    with pytest.raises(Exception, match="head_ip"):
        validate_config(prepare_config(config))


@pytest.mark.parametrize("token", [None, "0" * 64])
def test_a_missing_or_wrong_token_is_named(cluster, token, gas_file, tmp_path):
    env = {name: value for name, value in (cluster.env | {"RAY_AUTH_TOKEN": token}).items() if value}
    run = cluster.evoforecast("run", gas_file, "--out", tmp_path / "run", env=env)
    _, message = run.communicate(timeout=60)
    assert run.returncode == 2
    assert "RAY_AUTH_TOKEN" in message
    assert "Traceback" not in message


def test_a_submitted_job_gives_the_same_run(cluster, island_run, tmp_path):
    (command, data, *options), undisturbed = island_run
    upload = tmp_path / "upload"
    upload.mkdir()
    shutil.copy(data, upload)
    submit = ["ray", "job", "submit", "--address", "http://127.0.0.1:8265", "--working-dir", upload, "--"]
    job = ["evoforecast", command, data.name, *options, "--out", tmp_path / "run"]
    done = subprocess.run(
        [*cluster.inside, *map(str, submit + job)], env=cluster.env, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert_same_run(tmp_path / "run", undisturbed)


def test_islands_move_to_a_node_that_arrives_and_outlive_one_that_is_lost(cluster, island_run, tmp_path):
    arguments, undisturbed = island_run
    run = cluster.evoforecast(*arguments, "--out", tmp_path / "run", env=cluster.env | {"EVOFORECAST_PATIENCE": "600"})
    wait_for(lambda: checkpoint_number(tmp_path / "run") > 1, "an exchange", run)
    first = cluster.nodes[1]
    (actor,) = actors_under(first.pid)
    actor.suspend()  # It takes an island down with it, and until then the search cannot finish.
    assert checkpoint_number(tmp_path / "run") < STRETCHES - 1
    second = cluster.add_worker()
    wait_for(lambda: actors_under(second.pid), "an actor on the new node", run)
    kill_tree(first)
    _, message = run.communicate(timeout=240)
    assert run.returncode == 0, message
    assert "actor was lost" in message
    assert_same_run(tmp_path / "run", undisturbed)


@pytest.mark.parametrize(
    ("package", "module", "words"),
    [
        ("evoforecast", '__version__ = "0.0.1"', "has evoforecast 0.0.1"),
        ("scipy", "", "could not load the code it is to run (ModuleNotFoundError: No module named 'scipy.linalg')"),
    ],
)
def test_another_version_or_a_broken_package_on_a_node_is_named(package, module, words, cluster, island_run, tmp_path):
    (tmp_path / package).mkdir()
    (tmp_path / package / "__init__.py").touch()
    (tmp_path / package / "version.py").write_text(module)
    odd = cluster.add_worker(env={"PYTHONPATH": f"{tmp_path}:{ROOT}"})
    run = cluster.evoforecast(*island_run[0], "--out", tmp_path / "run")
    _, message = run.communicate(timeout=120)
    kill_tree(odd)
    assert run.returncode == 2
    assert words in message


def test_a_lost_head_is_reported_and_the_islands_resume_elsewhere(cluster, island_run, tmp_path):
    arguments, undisturbed = island_run
    run = cluster.evoforecast(*arguments, "--out", tmp_path / "run")
    wait_for(lambda: checkpoint_number(tmp_path / "run") > 1, "an exchange", run)
    kill_tree(cluster.nodes[0])
    _, message = run.communicate(timeout=120)
    assert run.returncode != 0
    assert "evoforecast resume" in message
    assert checkpoint_number(tmp_path / "run") < STRETCHES
    evoforecast.resume(tmp_path / "run", workers=0)
    assert_same_run(tmp_path / "run", undisturbed)


BESIDE_ANOTHER_JOB = f"""
import time, ray
from evoforecast.workers import Call, Shared, actors, open_workers, run_all

def work(pool, seconds, done=lambda: False):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and not done():
        run_all(pool, [Call(Shared(0.2), time.sleep)])
    print("workers and nodes:", pool.size, len(ray.nodes()))

ray.init("{HEAD}", log_to_driver=False)
other = ray.remote(num_cpus=1)(type("Other", (), dict(ready=lambda self: 1))).remote()
ray.get(other.ready.remote())
with open_workers() as pool:
    # As if the other job took each CPU just after it was counted as free.
    counted = actors.available_resources_per_node
    actors.available_resources_per_node = lambda: {{node: dict(CPU=2) for node in counted()}}
    work(pool, 5)
    actors.available_resources_per_node = counted
    work(pool, 60, lambda: pool.size == 1)
with open_workers(scale_to=2) as pool:
    work(pool, 90, lambda: pool.size == 2)
    work(pool, 2)
"""


def test_the_autoscaler_adds_nodes_only_when_asked_and_only_as_many():
    head = {"resources": {"CPU": 2}, "node_config": {}, "max_workers": 0}
    worker = {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": 3}
    provider = {"type": "fake_multinode", "gcs_address": HEAD, "use_node_id_as_ip": True}
    provider |= {"disable_node_updaters": True, "disable_launch_config_check": True}
    config = {"cluster_name": "fake", "provider": provider, "max_workers": 3, "auth": {}, "idle_timeout_minutes": 5}
    config |= {"available_node_types": {"ray.head.default": head, "worker": worker}}
    config |= {"head_node_type": "ray.head.default"}
    config |= {"file_mounts": {}, "cluster_synced_files": [], "docker": {}, "upscaling_speed": 1}
    stages = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
    config |= {f"{stage}_commands": [] for stage in stages}
    fake = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_enable_autoscaler_v2": "0"}
    fake["RAY_OVERRIDE_NODE_ID_FOR_TESTING"] = "f" * 51 + "00000"  # The provider knows its head by this.
    with empty_cluster() as cluster:
        (cluster.home / "fake.yaml").write_text(json.dumps(config))
        options = ["--num-cpus=2", "--include-dashboard=false", f"--autoscaling-config={cluster.home}/fake.yaml"]
        cluster.add_node("--head", *options, env=fake)
        command = [*cluster.inside, sys.executable, "-c", BESIDE_ANOTHER_JOB]
        done = subprocess.run(command, env=cluster.env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    seen = [line.split()[-2:] for line in done.stdout.splitlines() if line.startswith("workers and nodes")]
    assert seen[1:] == [["1", "1"], ["2", "2"], ["2", "2"]]
