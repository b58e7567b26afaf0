"""What the benchmarks share: where the real data is, timing, and printing. Import it before numpy."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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
