"""A simulated observation as a table and as a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from sgp4.exporter import export_tle

from lcsim.formats.curves.writer import write_curve
from lcsim.trials.curves import curve_columns
from lcsim.trials.trial import Trial
from lcsim.world.earth.time import to_datetime64
from lcsim.world.orbit.orbits import Sgp4Orbit


def curve_table(trial: Trial, drawn: Mapping[str, Any]) -> pd.DataFrame:
    """With a constant column for each of the values that were `drawn`."""
    columns = curve_columns(trial, with_angles=True, with_vectors=True)
    columns["time_utc"] = pd.DatetimeIndex(to_datetime64(columns["time_utc"]), tz="UTC")
    table = pd.DataFrame(columns | dict(drawn))
    table.attrs |= {
        "shadows": trial.truth.body.shadow_method,
        "drawn": dict(drawn),
        "inertia": trial.truth.inertia.tolist(),
    }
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
