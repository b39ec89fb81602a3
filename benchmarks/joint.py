"""The joint filter on the inertia paper's two hours, and on three nights of a high area-to-mass object."""

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

from benchmarks.harness import Row, best_time
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.registry import solve

_BASELINE = "FilterPy's UKF of the same size, with no physics at all"


def _filterpy(states: int, samples: int) -> float:
    """Its own bookkeeping alone: the dynamics and the measurements are the identity."""

    def work() -> None:
        points = MerweScaledSigmaPoints(states, alpha=0.4, beta=2, kappa=0)
        ukf = UnscentedKalmanFilter(states, 3, 1.0, lambda x: x[:3], lambda x, _: x, points)
        for _ in range(samples):
            ukf.predict()
            ukf.update(np.zeros(3))

    return best_time(work, repeats=1)


def _rows(name: str, title: str, count: int, **settings: int) -> list[Row]:
    """The mean over the first cell's first trials: of the filter, and of the whole trial with its scoring."""
    campaign = Campaign.load(name, overrides={f"estimator.{key}": value for key, value in settings.items()})
    cell = campaign.cells[0]
    trials = [campaign.trial(cell, replicate) for replicate in range(count)]
    told = [(trial.observation, trial.model, trial.guess) for trial in trials]
    filtering = (
        best_time(lambda: [solve(trials[0].estimator, *each, np.random.default_rng(0)) for each in told], 1)
        / count
    )
    whole = best_time(lambda: [campaign.record(cell, replicate) for replicate in range(count)], 1) / count
    baseline = _filterpy(len(trials[0].estimate.solutions[0].covariance), len(trials[0].observation))
    return [
        Row(f"{title}: filter", 1e3 * filtering, "ms", _BASELINE, baseline / filtering),
        Row(f"{title}: whole trial", 1e3 * whole, "ms", _BASELINE, baseline / whole),
    ]


def run() -> list[Row]:
    return [
        *_rows("inertia", "joint-ukf, two hours, the paper's one pass", 40, refinements=0),
        *_rows("inertia", "joint-ukf, two hours, refined", 40),
        *_rows("mass-area", "joint-ukf, three nights, method I", 5),
    ]
