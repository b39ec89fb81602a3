"""Ray as lcsim starts it. Each test runs it in a process of its own, which confines it to loopback itself."""

import ipaddress
import os
import re
import shutil
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests import smoke
from tests.campaign.bench import assert_same, table, wait_until

USER_SCRIPT = """
import os, pathlib, tempfile
import ray
import lcsim
from lcsim.campaign.execution.ray_session import private_ray

before = dict(os.environ)
assert len(lcsim.run("campaign.toml", "run", trials=3, workers=1)) == 6
assert not ray.is_initialized() and ray._private.ray_constants.ENABLE_RAY_CLUSTER
assert all(os.environ.get(name) == before.get(name) for name in ("HOME", "RAY_AUTH_TOKEN_PATH"))

with tempfile.TemporaryDirectory() as home:
    with private_ray(pathlib.Path(home)):
        ray.init("local", num_cpus=1, include_dashboard=False, logging_level="critical", log_to_driver=False)
    mine = ray.put("the user's own object")
    assert len(lcsim.run("campaign.toml", "run", trials=5)) == 10
    assert ray.get(mine)
    ray.shutdown()
"""


def addresses_in(trace):
    found = re.findall(r'inet_addr\("([^"]+)"\)|AF_INET6, "([^"]+)"', trace)
    addresses = {ipaddress.ip_address(v4 or v6) for v4, v6 in found}
    return {getattr(address, "ipv4_mapped", None) or address for address in addresses}


def test_ray_is_silent_and_keeps_to_loopback_and_out_of_the_home_even_if_the_user_got_to_it_first(bench):
    reference, trace = bench.reference(5, real=True), bench.folder / "trace"
    tracer = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto", "-e", "signal=none"]
    traced = shutil.which("strace") and bench.spawn(*tracer, "true").wait() == 0
    script = bench.spawn(*([*tracer, "-o", trace] if traced else []), sys.executable, "-c", USER_SCRIPT)
    assert bench.finish(script) == (0, "")
    assert not list(bench.home.iterdir())
    assert_same(bench.out, reference)
    if not traced:
        pytest.skip("all but the addresses were checked: that needs strace")
    addresses = addresses_in(trace.read_text())
    assert addresses and all(address.is_loopback for address in addresses), addresses


@pytest.mark.slow
def test_trials_that_crash_or_hang_become_errors_and_their_batch_mates_finish(bench):
    one_cell = {"observation.cadence_s": 1}
    flags = ("--workers", 2, "--trials", 60, "--trial-timeout-s", 3, "--set", "observation.cadence_s=1")
    code, said = bench.finish(bench.start(*flags, crash=[20], hang=[40], log=str(bench.log)))
    assert code == 0 and "2 trials ended in an error" in said
    rows, reference = table(bench.out).set_index("replicate"), bench.reference(60, one_cell)
    assert rows["status"][[20, 40]].tolist() == ["error", "error"]
    assert "crashed" in rows["message"][20]
    assert "hung" in rows["message"][40]
    pd.testing.assert_frame_equal(rows.drop([20, 40]), table(reference).set_index("replicate").drop([20, 40]))

    assert {path.read_text() for path in bench.log.glob("built-*")} == {"x"}, "a campaign was built twice"
    assert "made-by-the-driver" in {path.read_text() for path in bench.log.glob("worker-*")}
    assert len(bench.run(60, one_cell, retry_errors=True)) == 2
    assert_same(bench.out, reference)


def is_running(pid):
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def test_ctrl_c_saves_exits_130_and_leaves_no_process(bench):
    driver = bench.start("--workers", 1, "--trials", 2000, sleep_s=0.02, log=str(bench.log))
    wait_until(bench.saved)
    os.killpg(driver.pid, signal.SIGINT)
    code, said = bench.finish(driver)
    assert code == 130
    *progress, stopped, command = said.splitlines()
    assert all(re.match(r"[\d,]+ of 4,000 trials|Checking", line) for line in progress), said
    assert stopped == f"Stopped, with {bench.saved():,} trials saved in run. To resume:"
    assert command == "  lcsim run campaign.toml --out run --workers 1 --trials 2000"
    ((worker, node),) = bench.workers().items()
    wait_until(lambda: not is_running(worker) and not is_running(node))


def test_a_worker_with_another_version_is_refused_before_anything_is_unpickled(bench):
    """The other lcsim has none of the modules that this one's objects need."""
    (bench.folder / "other" / "lcsim").mkdir(parents=True)
    (bench.folder / "other" / "lcsim" / "__init__.py").write_text("__version__ = '0.0.7'")
    driver = bench.start("--workers", 1, workers_environment={"PYTHONPATH": str(bench.folder / "other")})
    code, said = bench.finish(driver)
    assert code == 2 and "Traceback" not in said
    assert re.search(r"has lcsim 0\.0\.7, and this driver has lcsim \d.*same version on every node", said)
    assert bench.saved() == 0


def test_only_the_token_opens_it():
    smoke.check_that_only_the_token_opens_embedded_ray()


def test_it_keeps_to_the_allowed_cores_and_starts_under_a_long_temporary_path(bench):
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from lcsim.campaign.execution.ray_session import ray_session\n"
        "with ray_session(None, None) as ray: assert ray.cluster_resources()['CPU'] == 1"
    )
    (long := bench.folder / ("t" * 48)).mkdir()
    process = bench.spawn(sys.executable, "-c", script, env=bench.environment | {"TMPDIR": str(long)})
    assert bench.finish(process) == (0, "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("del ray._private.ray_constants.ENABLE_RAY_CLUSTER", "cannot find"),
        ("ray.util.get_node_ip_address = lambda: '192.0.2.1'", "cannot keep to loopback"),
        ("ray._raylet.get_authentication_mode = lambda: None", "cannot turn on token"),
    ],
)
def test_a_ray_that_cannot_be_kept_private_is_not_started(bench, change, message):
    script = f"import ray, lcsim; {change}; ray.init = None; lcsim.run('campaign.toml', 'run')"
    code, said = bench.finish(bench.spawn(sys.executable, "-c", script))
    assert code == 1 and f"InputError: lcsim {message}" in said
