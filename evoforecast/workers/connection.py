"""Start a private local Ray, or join a cluster."""

import logging
import os
import secrets
import signal
import site
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from evoforecast.errors import EvoforecastError

OBJECT_STORE_BYTES = 256 * 2**20

LONGEST_TEMP_PATH = 40
"""Ray adds about 65 characters for its sockets, whose paths are limited to 107."""


def client_environment() -> dict[str, str]:
    return {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Under `uv run`, Ray would upload the folder and rebuild the packages.
        "RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE") or "token",  # Older Rays ask for no token by default.
    }


def local_environment(home: Path) -> dict[str, str]:
    """The settings under which a local Ray stays on loopback and calls nobody.

    Even with usage statistics off, Ray's head asks cloud metadata services where it is, unless it finds a
    bootstrap file in its home folder. So it gets a home of its own.
    """
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    return client_environment() | {
        "HOME": str(home),
        "USERPROFILE": str(home),  # Where Python looks for the home folder on Windows.
        "PYTHONUSERBASE": site.getuserbase(),  # Packages installed with `pip --user` live in the real home.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),  # So may compiled code.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN") or _PROCESS_TOKEN,
    }


_PROCESS_TOKEN = secrets.token_hex(32)
"""One for the life of the process, since Ray keeps the first token it reads."""


def starts_its_own(address: str | None) -> bool:
    return not _initialised() and _resolved(address) == "local"


def _initialised() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def _resolved(address: str | None) -> str:
    return address or os.environ.get("RAY_ADDRESS") or "local"


@contextmanager
def connected(cpus: int | None, address: str | None) -> Iterator[None]:
    """A Ray that the caller has already initialised is used as it is, and left running."""
    if _initialised():
        yield
        return
    address = _resolved(address)
    with ExitStack() as stack:
        if address == "local":
            start_private(stack, cpus)
        else:
            with _environment(client_environment()):
                _join(stack, address)
        yield


def start_private(stack: ExitStack, cpus: int | None, whole_session: bool = False) -> None:
    """Start a Ray that ends with `stack` or with this process. With `whole_session`, so does all in its session."""
    try:
        # The janitor comes first, so that there is no moment at which a kill would leave the folder behind.
        home, quiet = _private_home(), subprocess.DEVNULL
        janitor = [sys.executable, "-P", str(Path(__file__).with_name("janitor.py")), str(home)]
        janitor += [str(os.getsid(0))] if whole_session else []
        stack.enter_context(
            subprocess.Popen(janitor, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True)
        )
        home.mkdir(mode=0o700)
    except OSError as error:
        raise EvoforecastError(
            f"Ray needs a temporary folder, and none could be made ({error}). Set TMPDIR to a writable folder "
            "with a short path."
        ) from None
    with _environment(local_environment(home)):
        _start(stack, cpus, home)


def _private_home() -> Path:
    """On Windows Ray's sockets are not files, so a path of any length will do."""
    fits = sys.platform == "win32" or len(tempfile.gettempdir()) <= LONGEST_TEMP_PATH - 15
    return Path(tempfile.gettempdir() if fits else "/tmp").resolve() / f"evo{secrets.token_urlsafe(8)}"


def _start(stack: ExitStack, cpus: int | None, home: Path) -> None:
    from ray._private import ray_constants

    # Ray reads this from the environment once, on import, which the caller may have done already.
    stack.callback(
        setattr, ray_constants, "ENABLE_RAY_CLUSTER", ray_constants.ENABLE_RAY_CLUSTER or sys.platform == "linux"
    )
    ray_constants.ENABLE_RAY_CLUSTER = False
    _init(
        stack,
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=OBJECT_STORE_BYTES,
        _temp_dir=str(home),
    )


def _join(stack: ExitStack, address: str) -> None:
    if "://" in address:
        raise EvoforecastError(
            f"--address {address} is a Ray Client or dashboard address. Give the head's HOST:PORT (port 6379 by "
            "default) from a node of the cluster, or send the run there with `ray job submit`."
        )
    if address != "auto":
        _knock(address)
    from ray.exceptions import AuthenticationError

    try:
        _init(stack, address=address)
    except AuthenticationError:
        raise EvoforecastError(
            f"The Ray cluster at {address} wants an authentication token, and ours is missing or wrong. Set "
            "RAY_AUTH_TOKEN to the cluster's token, or copy its ~/.ray/auth_token to this machine."
        ) from None
    except (ConnectionError, RuntimeError) as error:
        raise EvoforecastError(
            f"Could not join a Ray cluster at {address}: {str(error).strip().splitlines()[0]} Run this on a node "
            "of the cluster, check the address with `ray status`, and see that RAY_AUTH_TOKEN is the cluster's."
        ) from None


def _knock(address: str) -> None:
    """Ray retries a dead address for minutes; one attempt gives the answer at once."""
    try:
        parts = urlsplit(f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError("no port")
        with socket.create_connection((parts.hostname, parts.port), timeout=3) as link:
            if not os.environ.get("RAY_USE_TLS") and not _speaks_grpc(link):
                raise EvoforecastError(
                    f"Something listens at {address}, but it is not a Ray head. Give the address that `ray start "
                    "--head` printed: port 6379 by default, not the dashboard's 8265."
                )
    except ValueError:
        raise EvoforecastError(f"--address {address!r} is not HOST:PORT. Give the head's, or `auto`.") from None
    except OSError as error:
        raise EvoforecastError(
            f"Nothing answers at {address} ({error.strerror or error}). Check the address that `ray start --head` "
            "printed, or leave out --address and RAY_ADDRESS to work on this machine."
        ) from None


def _speaks_grpc(link: socket.socket) -> bool:
    """An HTTP/2 server answers the connection preface with a frame of type 4, its settings."""
    try:
        link.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        with link.makefile("rb") as answer:
            return answer.read(9)[3:4] == b"\x04"
    except OSError:
        return False


def head_answers(address: str) -> bool:
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=3).close()
    except OSError:
        return False
    return True


def _init(stack: ExitStack, **arguments: Any) -> None:
    import ray
    from ray._private import worker

    # Ray prints each lost actor on stdout, where results go. The pool reports them itself.
    stack.callback(setattr, worker, "_worker_logs_enabled", True)
    worker._worker_logs_enabled = False
    in_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGTERM)
    stack.callback(ray.shutdown)
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **arguments)
    finally:
        if in_main_thread and handler is not None:
            signal.signal(signal.SIGTERM, handler)  # Ray installs its own, which exits without a word.


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in set(os.environ) - set(before):
            del os.environ[name]
        os.environ.update(before)
