"""A simulated observation as a table and as a file."""

from pathlib import Path

import numpy as np
import pandas as pd
from sgp4.exporter import export_tle

from lcsim.formats.curves.writer import write_curve
from lcsim.trials.trial import Trial
from lcsim.world.earth.time import to_datetime64
from lcsim.world.orbit.orbits import Sgp4Orbit
from lcsim.world.sensing.observation import magnitude_of


def curve_table(trial: Trial) -> pd.DataFrame:
    """`mag` is empty where nothing was detected, and `mag_true` where no light arrives at all."""
    truth, observation = trial.truth, trial.observation
    geometry, track = truth.geometry, observation.track
    directions, taken = truth.sensor.directions, truth.when_taken or truth
    velocities = taken.orbit_states[:, 3:] if directions.slowness else np.zeros(3)
    azimuth, elevation = np.degrees(directions.angles("azel", taken.geometry, velocities).T)
    table = pd.DataFrame(
        {
            "time_utc": pd.DatetimeIndex(to_datetime64(track.times), tz="UTC"),
            "mag": observation.magnitudes,
            "mag_true": magnitude_of(truth.flux),
            "range_km": geometry.range / 1e3,
            "phase_deg": np.degrees(geometry.phase),
            "azimuth_deg": azimuth,
            "elevation_deg": elevation,
            "mag_err": observation.magnitude_sigmas,
        }
    )
    if observation.solar_counts is not None:
        table["counts"] = np.where(observation.detected, observation.values, np.nan)
    if observation.angles is not None:
        names = (
            ["azimuth_deg", "elevation_deg"] if observation.angles.kind == "azel" else ["ra_deg", "dec_deg"]
        )
        table[names] = np.degrees(observation.angles.values)
    if truth.sensor.loses_samples:
        table["gap"] = truth.sensor.gaps(truth.flux)
    if len(track.sites) > 1:
        table["site"] = np.array(trial.view.site_names)[track.site_index]
    table.attrs["shadows"] = truth.body.shadow_method
    return table


def write_simulation(trial: Trial, table: pd.DataFrame, path: Path) -> None:
    """Lost samples are left out, as an observer would leave them, so that none is taken for a non-detection."""
    view = trial.view
    table = table[table["gap"] == ""].drop(columns="gap") if "gap" in table else table
    tle = export_tle(view.orbit.record) if isinstance(view.orbit, Sgp4Orbit) else None
    sites = dict(zip(view.site_names, view.track.sites, strict=True))
    write_curve(
        table,
        path,
        object_name=trial.plan.scenario.object.name,
        sites=sites,
        tle=tle,
        directions=trial.truth.sensor.directions,
    )
