"""What the benchmarks share: where the real data is, timing, and printing. Import it before numpy."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

ROOT = Path(__file__).parents[1]


def real_data(name: str) -> Path:
    path = Path(os.environ.get("EVOFORECAST_DATA", ROOT.parent / "shared" / "data"), name)
    if not path.exists():
        sys.exit(f"{name} is not there. Set EVOFORECAST_DATA to the folder of public data; see docs/benchmarks.md.")
    return path


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="bench") as folder:
        yield Path(folder)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time of a call."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return sorted(times)[len(times) // 2]


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    from evoforecast.cli.console import number

    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(number, row)) + " |")
    print(flush=True)


def peers_python() -> Path:
    """The interpreter of the peers' own environment, which `make peers` builds."""
    return ROOT / os.environ.get("EVOFORECAST_PEERS", ".venv-peers/bin/python")


def timed_command(*arguments: object) -> tuple[float, float]:
    """Run evoforecast as a user would. Its wall time, and the peak memory of all its processes in GB.

    Memory is the proportional set size, so that libraries which processes share are counted once.
    """
    import psutil  # Not at the top: the peers' environment imports this module too.

    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([sys.executable, "-m", "evoforecast", *map(str, arguments)], stdout=log, stderr=log)
        waiter = threading.Thread(target=process.wait)
        waiter.start()
        while waiter.is_alive():
            with suppress(psutil.Error):
                family = [top := psutil.Process(process.pid), *top.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            waiter.join(1.0)
        elapsed = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return elapsed, peak / 1e9


def actors_under(pid: int | None) -> list:
    """The Ray actors below a process, or below this one."""
    import psutil

    with suppress(psutil.Error):
        return [p for p in psutil.Process(pid).children(recursive=True) if "Evaluator" in "".join(p.cmdline()[:1])]
    return []
