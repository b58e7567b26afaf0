"""The actor's side of a call."""

import pickle
from typing import Any

import ray
import scipy.linalg  # noqa: F401  (loads scipy's BLAS, so that the limit below reaches it)
from threadpoolctl import threadpool_limits

from evoforecast.errors import EvoforecastError, cause
from evoforecast.workers.calls import outcome_of

# With more threads, sums are taken in another order and results differ in the last bits.
threadpool_limits(1)

KEPT = 3
_shared: dict[int, Any] = {}


def execute(key: int, stored: list[Any], call: bytes) -> bytes:
    """`stored` is in a list so that Ray passes the reference, and the data is fetched only on first use."""
    _shared[key] = _shared.pop(key) if key in _shared else pickle.loads(ray.get(stored[0]))
    while len(_shared) > KEPT:
        del _shared[next(iter(_shared))]
    function, arguments = pickle.loads(call)
    result = outcome_of(function, _shared[key], arguments)
    if isinstance(result, Exception):
        try:
            pickle.loads(pickle.dumps(result))
        except Exception:
            result = EvoforecastError(cause(result))
    return pickle.dumps(result, 5)
