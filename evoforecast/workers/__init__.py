"""Run pure functions on Ray actors or in this process. Nothing outside this folder imports Ray."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from evoforecast.errors import EvoforecastError
from evoforecast.workers.calls import Call, InProcess, PoolError, Routine, Shared, Workers, drive, run_all, run_each

__all__ = [
    "Call",
    "InProcess",
    "PoolError",
    "Routine",
    "Shared",
    "Workers",
    "drive",
    "open_workers",
    "run_all",
    "run_each",
]


@contextmanager
def open_workers(count: int | None = None, address: str | None = None) -> Iterator[Workers]:
    """`count` 0 works in this process; None takes every CPU of the local machine or of the cluster."""
    if count is not None and count < 0:
        raise EvoforecastError(f"--workers is {count}. Give 0 to work in one process, or a number of Ray actors.")
    if count == 0 and address:
        raise EvoforecastError("--workers 0 works without Ray, so it cannot use --address. Drop one of them.")
    # A limit reaches only the libraries already loaded, and scipy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        if count == 0:
            yield InProcess()
            return
        from evoforecast.workers.connection import connected

        with connected(count, address):
            from evoforecast.workers.actors import ActorPool

            pool = ActorPool(count)
            try:
                pool.wait_until_ready()
                yield pool
            finally:
                pool.close()
