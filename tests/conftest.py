import gc
import os

for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ.pop("RAY_ADDRESS", None)
os.environ["RAY_AUTH_MODE"] = "token"  # An older Ray reads it once, on import, and the tests import it early.

import pytest  # noqa: E402

import evoforecast  # noqa: E402
from evoforecast.data.simulate import simulated_gas  # noqa: E402
from evoforecast.workers import open_workers  # noqa: E402
from tests.support import TINY, write_space  # noqa: E402


def pytest_collection_finish():
    gc.freeze()  # The libraries and the tests stay to the end, and would be swept over and over.


@pytest.fixture(scope="session")
def local_ray():
    """One local Ray with two CPUs, started as the product starts it, for every test that asks."""
    from evoforecast.workers.connection import connected

    with connected(2, None):
        yield


@pytest.fixture
def pool(local_ray):
    with open_workers(2) as workers:
        yield workers


@pytest.fixture(scope="module")
def actors(local_ray):
    """The same two for all of a module's runs, since starting them takes longer than a small search."""
    with open_workers(2) as workers:
        yield workers


@pytest.fixture(scope="session")
def gas():
    """Simulated. Copy it before changing it."""
    return simulated_gas(800)


@pytest.fixture(scope="session")
def gas_file(gas, tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "gas.csv"
    gas.to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return write_space(tmp_path_factory.mktemp("space"), TINY, "tiny")


@pytest.fixture(scope="session")
def finished(gas_file, tiny, tmp_path_factory):
    """A finished run with two steps and a delay of one. Copy its folder before changing it."""
    out = tmp_path_factory.mktemp("run") / "finished"
    return evoforecast.run(
        gas_file,
        space=tiny,
        out=out,
        horizon=2,
        delay=1,
        test=120,
        country="FR",
        population=80,
        generations=12,
        workers=0,
    )


@pytest.fixture(scope="session")
def long_run(gas_file, tiny, tmp_path_factory):
    """Arguments for a search that lasts long enough to be disturbed, and the folder of an undisturbed one."""
    out = tmp_path_factory.mktemp("run") / "undisturbed"
    evoforecast.run(gas_file, space=tiny, out=out, delay=1, generations=270, workers=0)
    return ["run", gas_file, "--space", tiny, "--delay", 1, "--generations", 270], out


@pytest.fixture(scope="session")
def short_run(gas_file, tiny, tmp_path_factory):
    """The options of a search to disturb from its observer, and the folder of an undisturbed one."""
    options = {"data": gas_file, "space": tiny, "delay": 1, "generations": 60}
    return options, evoforecast.run(**options, out=tmp_path_factory.mktemp("run") / "undisturbed", workers=0).path
