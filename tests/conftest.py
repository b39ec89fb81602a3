import os
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_data():
    """Other people's files, which the project cannot ship. Tests that need them skip without them."""
    if not (folder := os.environ.get("LCSIM_REAL_DATA")):
        pytest.skip("no folder of real files; set LCSIM_REAL_DATA")
    return Path(folder)


@pytest.fixture
def one_thread():
    """As the commands and the workers run: threads make small matrices many times slower."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def planets():
    """JPL's DE421."""
    from skyfield.api import load_file
    from skyfield_data import get_skyfield_data_path

    with warnings.catch_warnings(action="ignore"):  # of other files in the package, which expire
        ephemeris = load_file(f"{get_skyfield_data_path()}/de421.bsp")
    yield ephemeris
    ephemeris.close()


@pytest.fixture(scope="session")
def installed_wheel(tmp_path_factory):
    """A folder outside the checkout that holds lcsim as its wheel has it."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"
