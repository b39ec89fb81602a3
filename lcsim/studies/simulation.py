"""A simulated observation as a table and as a file."""

from pathlib import Path

import numpy as np
import pandas as pd
from sgp4.exporter import export_tle

from lcsim.estimators.gaps import BETWEEN_PASSES
from lcsim.formats.attitudes.writer import write_aem
from lcsim.formats.curves.writer import write_curve
from lcsim.trials.trial import Trial
from lcsim.world.orbit.orbits import Sgp4Orbit


def _write_true_attitude(trial: Trial, path: Path) -> None:
    """At each sample's time, with a segment for each pass."""
    times, rows = np.unique(trial.view.track.times, return_index=True)
    motion, name = trial.truth.trajectory, trial.plan.scenario.object.name
    parts, comment = BETWEEN_PASSES.passes(times), "The true attitude of a simulation."
    write_aem(
        path, times, motion.quaternions[rows], motion.rates[rows], parts=parts, name=name, comment=comment
    )


def write_simulation(trial: Trial, table: pd.DataFrame, path: Path) -> None:
    """Lost samples are left out, as an observer would leave them, so that none is taken for a non-detection."""
    view = trial.view
    if path.suffix.lower() == ".aem":
        _write_true_attitude(trial, path)
        return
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
