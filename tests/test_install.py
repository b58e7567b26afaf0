"""What is installed from a wheel or from git works from another folder, without the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, tomorrow


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source") / "evoforecast"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "runs", "tests", "__pycache__", "dist"))
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for arguments in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Snapshot"]):
        subprocess.run(["git", *arguments], cwd=copy, check=True)
    return copy


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_from_another_folder(route, repository, gas, tmp_path):
    def pip(verb, *arguments):
        offline = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
        subprocess.run([sys.executable, "-m", "pip", verb, *offline, *arguments], check=True, capture_output=True)

    if route == "wheel":
        pip("wheel", "--wheel-dir", tmp_path, repository)
    pip("install", "--target", tmp_path / "site", next(tmp_path.glob("*.whl"), f"git+file://{repository}"))
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def output(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    script = tmp_path / "site" / "bin" / "evoforecast"
    assert str(tmp_path) in output(sys.executable, "-c", "import evoforecast; print(evoforecast.__file__)")
    assert "gramz-a" in output(script, "spaces")
    tomorrow(gas.head(200), 1).to_csv(tmp_path / "gas.csv", index=False)
    (tmp_path / "plain.toml").write_text('[model]\nfamily = "regression"\n')
    output(script, "run", "gas.csv", "--space", "plain.toml", "--workers", "0", "--out", "run")
    assert (tmp_path / "run" / "report.html").exists()
    assert output(sys.executable, "-I", "-S", "run/model.py", "gas.csv").count("\n") == 2
