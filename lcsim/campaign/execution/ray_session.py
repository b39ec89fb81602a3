"""Starting Ray on this machine, on loopback alone, or joining a cluster."""

import atexit
import contextlib
import functools
import importlib
import ipaddress
import logging
import os
import secrets
import site
import socket
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from lcsim.campaign.failures import HeadLost, RunError, reason_of
from lcsim.errors import InputError
from lcsim.machine import cache_root, short_temporary_folder, usable_cores

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_NO_DASHBOARD_DATA = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "REPORTER_UPDATE_INTERVAL_MS": "60000",
}
"""Gathering it takes CPU time from the workers, and an embedded Ray has no dashboard to show it."""
_KEEPALIVE, _KEEPALIVE_MS = "RAY_grpc_client_keepalive_time_ms", "65000"
"""A worker whose reply was lost in an outage stays taken until the driver pings it, by default after five minutes.
Ray's servers hang up on a client that pings more than once a minute."""
_CLUSTER_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
LONGEST_TEMPORARY_PATH = 34
"""Ray adds up to 69 characters to it for a socket."""
_CONNECT_WITHIN_S = 10.0
_QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}


@contextlib.contextmanager
def _changed(mapping: Any, settings: Mapping[str, Any]) -> Iterator[None]:
    """Set some entries for a while. None takes an entry out."""

    def put(entries: Mapping[str, Any]) -> None:
        for name, value in entries.items():
            mapping.pop(name, None)
            if value is not None:
                mapping[name] = value

    before = {name: mapping.get(name) for name in settings}
    put(settings)
    try:
        yield
    finally:
        put(before)


def _unsupported(what: str) -> InputError:
    import ray

    return InputError(
        f"lcsim cannot {what} with Ray {ray.__version__}. Install the Ray in constraints.txt, or add --in-process."
    )


def _private(module: str, name: str) -> Any:
    """A part of Ray that has no public counterpart. Without it, Ray is not started at all."""
    try:
        return functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except (ImportError, AttributeError):
        raise _unsupported(f"find {module}.{name}, which it needs to keep Ray private,") from None


@contextlib.contextmanager
def _switches(*, loopback: bool) -> Iterator[None]:
    """Ray reads these from the environment on import, which may be long past, so both places are set."""
    import ray

    _private("ray._private.ray_constants", "ENABLE_RAY_CLUSTER")
    environment = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
    constants = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": False}
    if loopback:
        environment[_CLUSTER_SWITCH], constants["ENABLE_RAY_CLUSTER"] = "0", False
    with (
        _changed(os.environ, environment),
        _changed(vars(_private("ray._private", "ray_constants")), constants),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", FutureWarning)
        if loopback and not _is_loopback(ray.util.get_node_ip_address()):
            raise _unsupported("keep to loopback")
        yield


def _is_loopback(host: str) -> bool:
    return host == "localhost" or ipaddress.ip_address(host).is_loopback


def _reread_authentication() -> None:
    """Ray's native code keeps the mode and the token that it first read from the environment."""
    _private("ray._raylet", "Config.initialize")("")
    _private("ray._raylet", "AuthenticationTokenLoader.instance")().reset_cache()


@contextlib.contextmanager
def private_ray(home: Path) -> Iterator[None]:
    """Ray nodes that are started in this block use loopback alone, and have `home` in place of the user's.

    Ray's head asks cloud metadata addresses about the machine unless its home holds ray_bootstrap_config.yaml,
    and it would leave a token in the real one. The nodes get a token of their own, in `home`/auth_token.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    (home / "auth_token").write_text(secrets.token_hex(32))
    settings = {
        **_ONE_THREAD,
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "LCSIM_CACHE_DIR": str(cache_root()),
        "RAY_AUTH_TOKEN_PATH": str(home / "auth_token"),
        "RAY_AUTH_TOKEN": None,
        "RAY_AUTH_MODE": "token",
        "RAY_TMPDIR": short_temporary_folder(LONGEST_TEMPORARY_PATH, os.environ.get("RAY_TMPDIR")),
        "RAY_ADDRESS": None,
        # With statistics off, a head that ray.init did not start still posts one report to say so.
        "RAY_USAGE_STATS_REPORT_URL": "nowhere",
    }
    with _switches(loopback=True), _changed(os.environ, settings):
        _reread_authentication()
        if _private("ray._raylet", "get_authentication_mode")() != _private(
            "ray._raylet", "AuthenticationMode.TOKEN"
        ):
            raise _unsupported("turn on token authentication")
        yield


def cluster_address(given: str | None) -> str | None:
    """Under `ray job submit`, the job's cluster is the default."""
    if given is None and "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:
        return os.environ.get("RAY_ADDRESS", "auto")
    return given


def is_connected() -> bool:
    """Whether the caller has a session of its own."""
    import ray

    return bool(ray.is_initialized())


def check_address(address: str) -> bool:
    """Fail at once where Ray would keep trying for many minutes. Return whether the head is on loopback."""
    if address == "auto":
        return False
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or parts.scheme not in ("", "ray"):
        raise InputError(
            f"--address {address}: give the head's HOST:PORT, such as 10.0.0.5:6379, or auto. "
            "The dashboard's http:// address is for `ray job submit`."
        )
    try:
        with socket.create_connection((host, port), _CONNECT_WITHIN_S) as connection:
            return _is_loopback(connection.getpeername()[0])
    except OSError as error:
        raise InputError(
            f"No Ray cluster answers at {address}: {reason_of(error)}. Start it, or leave out --address."
        ) from None


def _join(ray: Any, address: str) -> None:
    loopback = check_address(address) and _CLUSTER_SWITCH not in os.environ
    with (
        _switches(loopback=loopback),
        _changed(os.environ, {_KEEPALIVE: os.environ.get(_KEEPALIVE, _KEEPALIVE_MS)}),
    ):
        try:
            ray.init(address, **_QUIET)
        except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
            cause = str(error.__cause__ or error).strip().splitlines()[0].rstrip(".")
            raise InputError(
                f"Cannot join the Ray cluster at {address}: {cause}. Run lcsim on one of its nodes, with its token "
                "and its versions of Python and Ray, or use `ray job submit`."
            ) from None


def _leave(ray: Any, *, has_head: bool) -> None:
    """Ray takes leave of its head, and would wait without end for one that is cut off."""
    if has_head:
        ray.shutdown()
    else:
        atexit.unregister(ray.shutdown)


@contextlib.contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[Any]:
    """Yield the `ray` module, connected. A session that the caller has already is used, and left running."""
    import ray

    if ray.is_initialized():
        if address not in (None, "auto", current := ray.get_runtime_context().gcs_address):
            raise InputError(
                f"This process is connected to the Ray cluster at {current}, not {address}. "
                "Leave out the address, or call ray.shutdown() first."
            )
        yield ray
        return
    with contextlib.ExitStack() as stack:
        home = None if address else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lcsim-")))
        stack.callback(_reread_authentication)
        stack.push(lambda _, error, __: _leave(ray, has_head=not isinstance(error, HeadLost)))
        if home is None:
            _join(ray, str(address))
        else:
            with private_ray(home), _changed(os.environ, _NO_DASHBOARD_DATA):
                try:
                    ray.init(
                        "local",
                        num_cpus=workers or usable_cores(),
                        num_gpus=0,
                        include_dashboard=False,
                        **_QUIET,
                    )
                except Exception as error:
                    raise RunError(f"Ray did not start: {error}. --in-process runs without it.") from error
        yield ray
