"""A trial's light curve, as columns with a value for each sample."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lcsim.measures import Row
from lcsim.trials.columns import series_of
from lcsim.trials.trial import Trial
from lcsim.world.earth.time import to_datetime64
from lcsim.world.sensing.observation import magnitude_of

if TYPE_CHECKING:
    import pandas as pd


def curve_columns(trial: Trial, *, with_angles: bool, with_vectors: bool) -> Row:
    """`mag` is NaN where nothing was detected, and `mag_true` where no light arrives at all. Times are POSIX ones.

    Measured angles are always given, and `with_angles` adds the azimuth and the elevation in any case.
    """
    truth, observation = trial.truth, trial.observation
    geometry, track = truth.geometry, observation.track
    columns: Row = {
        "time_utc": track.times,
        "mag": observation.magnitudes,
        "mag_true": magnitude_of(truth.flux),
        "range_km": geometry.range / 1e3,
        "phase_deg": np.degrees(geometry.phase),
    }
    if with_angles:
        directions, taken = truth.sensor.directions, truth.when_taken or truth
        velocities = taken.orbit_states[:, 3:] if directions.slowness else np.zeros(3)
        columns["azimuth_deg"], columns["elevation_deg"] = np.degrees(
            directions.angles("azel", taken.geometry, velocities).T
        )
    columns["mag_err"] = observation.magnitude_sigmas
    if observation.solar_counts is not None:
        columns["counts"] = np.where(observation.detected, observation.values, np.nan)
    if observation.angles is not None:
        names = (
            ("azimuth_deg", "elevation_deg") if observation.angles.kind == "azel" else ("ra_deg", "dec_deg")
        )
        columns |= zip(names, np.degrees(observation.angles.values.T), strict=True)
    if truth.sensor.loses_samples:
        columns["gap"] = truth.sensor.gaps(truth.flux)
    cameras = np.array([site.camera + 1 for site in track.sites])
    if np.count_nonzero(cameras == 1) > 1:
        columns["site"] = np.array(trial.view.site_names)[track.site_index]
    if cameras.max() > 1:
        columns["channel"] = cameras.astype(str)[track.site_index]
    if with_vectors:
        columns |= series_of("true_quaternion_{}", truth.trajectory.quaternions, "xyzw")
        columns |= series_of("true_rate_{}_rad_s", truth.trajectory.rates)
        columns |= series_of("to_sun_{}", geometry.sun) | series_of("to_observer_{}", geometry.observer)
    return columns


def curve_table(trial: Trial, drawn: Mapping[str, Any]) -> "pd.DataFrame":
    """With a constant column for each of the values that were `drawn`."""
    import pandas as pd  # slow to import, and a worker seldom needs it

    columns = curve_columns(trial, with_angles=True, with_vectors=True)
    columns["time_utc"] = pd.DatetimeIndex(to_datetime64(columns["time_utc"]), tz="UTC")
    table = pd.DataFrame(columns | dict(drawn))
    table.attrs |= {
        "shadows": trial.truth.body.shadow_method,
        "drawn": dict(drawn),
        "inertia": trial.truth.inertia.tolist(),
    }
    return table
