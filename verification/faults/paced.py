"""An estimator that only waits, so that a node's pace does not depend on the cores that the hosts really share."""

import time
from pathlib import Path

import numpy as np

import lcsim


def estimate(problem: lcsim.Problem, rng: np.random.Generator) -> lcsim.Solution:
    """On a host whose home has a file `trial_s`, wait that long, and note the time in `finished`."""
    if (trial_s := Path.home() / "trial_s").exists():
        time.sleep(float(trial_s.read_text()))
        with (Path.home() / "finished").open("a") as finished:
            print(time.monotonic(), file=finished)
    return lcsim.Solution(rng.normal(size=4), rng.normal(scale=0.1, size=3))
