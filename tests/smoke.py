"""A short trial of an installed lcsim, which `make test-oldest` runs on the oldest dependencies. It needs no pytest."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FIXTURES = Path(__file__).resolve().parent / "fixtures"
INTRUDER = """
import sys
import ray
from ray._raylet import GcsClient

try:
    GcsClient(address=sys.argv[1]).get_all_node_info(timeout=5)
except Exception as error:
    sys.exit(f"refused: {type(error).__name__} {error}")
"""
HOST = """
import os, pathlib, subprocess, sys
from lcsim.campaign.execution.ray_session import ray_session

with ray_session(None, 1) as ray:
    address = ray.get_runtime_context().gcs_address
    plain = {name: value for name, value in os.environ.items() if not name.startswith("RAY_AUTH")}
    plain |= {"RAY_py_gcs_connect_timeout_s": "1", "RAY_gcs_server_request_timeout_seconds": "2"}
    token = ray.get(ray.remote(lambda: pathlib.Path(os.environ["RAY_AUTH_TOKEN_PATH"]).read_text()).remote())
    for mode, key in (("token", token), ("token", "0" * 64), ("disabled", "")):
        settings = plain | {"RAY_AUTH_MODE": mode, "RAY_AUTH_TOKEN": key}
        command = [sys.executable, "-c", sys.argv[1], address]
        tried = subprocess.run(command, env=settings, capture_output=True, text=True)
        print("joined" if tried.returncode == 0 else "refused" if "refused:" in tried.stderr else tried.stderr)
"""


def python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, f"{arguments}\n{done.stderr}"
    return done.stdout


def lcsim(*arguments):
    return python("-m", "lcsim", *arguments)


def check_that_only_the_token_opens_embedded_ray():
    assert python("-c", HOST, INTRUDER).split() == ["joined", "refused", "refused"]


def main():
    assert "period" in lcsim("--help") and "--select" in lcsim("period", "--help")
    for name, area in (("channel.obj", 7), ("quantised.glb", 2), ("padded.stl", 2)):
        facts = json.loads(lcsim("shape", FIXTURES / "meshes" / name, "--json"))
        assert abs(facts["projected_area_m2"]["z"] - area) < 1e-3, name
    found = json.loads(lcsim("period", FIXTURES / "curves" / "tai.ecsv", "--json", "--plot", "period.png"))
    assert abs(found["period_s"] - 7.3) < 0.05
    lcsim("run", "quickstart", "--trials", 2, "--workers", 1, "--out", "run")
    assert [cell["error"] for cell in json.loads(lcsim("status", "run", "--json"))["cells"]] == [0] * 16
    lcsim("report", "run")
    check_that_only_the_token_opens_embedded_ray()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ |= {"LCSIM_CACHE_DIR": folder, "COLUMNS": "200"}
        os.environ.pop("PYTHONPATH", None)
        main()
    print("The smoke test passed.")
