"""The 6-state filter, alone and within a whole trial, against FilterPy on a NumPy model."""

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.harness import Row, best_time
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.ukf.solve import MrpFilter
from lcsim.world.body.material import Material
from tests.reference.brightness import box_facets
from tests.reference.filter import spin_filter
from tests.support import campaign

_FILTERPY_STEPS = 300


def run() -> list[Row]:
    dense = campaign(
        observation={"duration_s": 299.99, "cadence_s": 0.01, "noise_mag": 0.03}, orbit__preset="meo"
    )
    trial = dense.scenario()
    geometry, values, count = trial.truth.geometry, trial.observation.values, len(trial.observation)
    mean = np.concatenate([Rotation.from_quat(trial.guess.quaternion).as_mrp(), trial.guess.rate])
    covariance = np.diag([1e-4] * 3 + [4e-6] * 3)

    def filterpy() -> None:
        ukf = spin_filter(Material(), box_facets([5, 1, 2]), mean, covariance, 0.03, 0.01)
        for k in range(1, _FILTERPY_STEPS + 1):
            ukf.predict()
            distance = geometry.range[k] * geometry.sun_distance_au[k]
            ukf.update(
                values[k : k + 1], sun=geometry.sun[k], observer=geometry.observer[k], range_m=distance
            )

    def trials(loaded: Campaign, number: int) -> float:
        def work() -> None:
            assert all(
                loaded.record(loaded.cells[0], replicate).trial["recovered"] for replicate in range(number)
            )

        return best_time(work) / number

    ours = MrpFilter(trial.estimator, trial.observation, trial.model)
    baseline = _FILTERPY_STEPS / best_time(filterpy)
    alone, whole = count / best_time(lambda: ours.run(mean, covariance), repeats=7), count / trials(dense, 5)
    short = trials(campaign(observation__duration_s=300), 50)
    return [
        Row("FilterPy on a NumPy model", baseline, "steps/s", "itself", 1),
        Row(
            "UKF, 6 states, filter alone",
            alone / 1e6,
            "M steps/s",
            "speed of FilterPy",
            alone / baseline,
        ),
        Row(
            "UKF, whole 30,000-sample trial",
            whole / 1e6,
            "M steps/s",
            "speed of FilterPy",
            whole / baseline,
        ),
        Row("UKF, whole 601-sample trial", 1e3 * short, "ms", "speed of FilterPy", 601 / short / baseline),
    ]
