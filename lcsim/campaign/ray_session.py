"""Starting Ray on this machine, on loopback alone, or joining a cluster."""

import contextlib
import logging
import os
import site
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lcsim.studies.preflight import cache_root

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


@contextlib.contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            os.environ.pop(name)
        os.environ.update({name: before[name] for name in settings if name in before})


@contextlib.contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[Any]:
    """Yield the `ray` module, connected.

    Ray's head process asks cloud metadata addresses about the machine unless its home holds
    ray_bootstrap_config.yaml, so an embedded Ray gets a private home with that file. It also listens on the
    machine's outside address unless the cluster switch is off before Ray is imported.
    """
    quiet = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
    with tempfile.TemporaryDirectory(prefix="lcsim-") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        private = ONE_THREAD | {
            "HOME": home,
            "PYTHONUSERBASE": site.getuserbase(),
            "LCSIM_CACHE_DIR": str(cache_root()),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        with _environment(quiet | ({} if address else private)):
            import ray

            options: Any = {} if address else {"num_cpus": workers, "include_dashboard": False}
            ray.init(address or "local", logging_level=logging.ERROR, log_to_driver=False, **options)
        try:
            yield ray
        finally:
            ray.shutdown()
