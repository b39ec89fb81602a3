"""Run a campaign through each fault, and compare its rows with those of a run in one process. It needs root."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lcsim
from verification.faults.cluster import CAMPAIGN, Cluster
from verification.faults.faults import FAULTS, Fault
from verification.faults.pace import Pace
from verification.faults.switch import Switch

_SEALED = "unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"
"""No packet can leave, and every process ends with the first."""
_ENDED_WITHIN_S = 120.0


def _rows(run: lcsim.Run) -> list[pd.DataFrame]:
    trials = run.trials.sort_values("trial_id", ignore_index=True)
    solutions = run.solutions.sort_values(["trial_id", "rank"], ignore_index=True)
    return [trials.drop(columns=trials.filter(regex="(cpu|wall)_s$").columns), solutions]


def _judge(fault: Fault, cluster: Cluster, reference: lcsim.Run) -> None:
    """Print what the fault cost, and raise `AssertionError` if that is too much or the rows differ."""
    fault.strike(cluster)
    took_s = time.monotonic() - cluster.struck
    if cluster.exit_codes[-1]:
        raise AssertionError("The last driver failed.")
    ends = np.sort(np.concatenate([cluster.finished_s(host) for host in cluster.hosts]))
    planned = len(reference.trials)
    # The last trials are too few to keep every worker busy.
    pace = Pace.of(cluster.finished_s(cluster.one), until_s=ends[int(0.95 * planned)])
    print(
        f"  Node one: at 80% of its pace in every window from {pace.regained_s:.1f} s, at {pace.share:.0%} on "
        f"average, and idle for at most {pace.idle_s:.1f} s.\n  The run ended after {took_s:.0f} s, with exit "
        f"codes {cluster.exit_codes}. {len(ends) - planned} trials were run twice."
    )
    for found, expected in zip(_rows(lcsim.Run(cluster.out)), _rows(reference), strict=True):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
    if fault.allows and not (fault.allows(pace) and took_s < _ENDED_WITHIN_S):
        raise AssertionError("The run did not keep its pace.")


def _inside(name: str, folder: Path) -> int:
    with Switch() as switch:
        cluster = Cluster(switch, folder / "kernels")
        try:
            _judge(FAULTS[name], cluster, lcsim.Run(folder / "run"))
        except (AssertionError, TimeoutError) as error:
            print(f"  Failed: {error}\nThe driver said:\n{cluster.said[:3000]}")
            return 1
    return 0


def main(arguments: list[str]) -> int:
    """Run the faults that the arguments name, or all of them, and give the exit status."""
    parser = argparse.ArgumentParser("python -m verification.faults", description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=f"any of {', '.join(FAULTS)}")
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if unknown := set(options.faults) - set(FAULTS):
        parser.error(f"there is no fault called {min(unknown)}. Choose from: {', '.join(FAULTS)}.")
    if options.inside:
        return _inside(options.faults[0], options.inside)
    if os.geteuid():
        parser.error("only root can make network namespaces. Use sudo.")
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "lcsim", "run", CAMPAIGN, "--out", f"{folder}/run", "--in-process"],
            env=os.environ | {"LCSIM_CACHE_DIR": f"{folder}/kernels"},
            capture_output=True,
            check=True,
        )
        for name in options.faults or FAULTS:
            print(name, flush=True)
            command = [*_SEALED, sys.executable, "-m", "verification.faults", name, "--inside", folder]
            failed += [name] * bool(subprocess.run(command).returncode)
    print(f"Failed: {', '.join(failed)}." if failed else "Every run gave the rows of one process.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
