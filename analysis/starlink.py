"""Starlink v1.5's magnitudes from Mount Lemmon, predicted from laboratory tables and by a diffuse sphere.

python analysis/starlink.py FOLDER

The folder holds chassis_brdf.csv, solar_array_brdf.csv and pomenis_observations.csv, which Fankhauser and others
published with "Satellite Optical Brightness" (2023). No magnitude plays any part in fitting the materials.
"""

import sys
from pathlib import Path

import erfa
import numpy as np
import pandas as pd

from lcsim.arrays import Floats
from lcsim.formats.source import Source
from lcsim.scenario.appearance import measured_material
from lcsim.scenario.bodies import build_body
from lcsim.scenario.schema import validated
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import ObjectTable
from lcsim.world.body.body import Body
from lcsim.world.dynamics.steered import pointed
from lcsim.world.earth.site import Site
from lcsim.world.motion import Trajectory
from lcsim.world.sensing.earthshine import earthshine
from lcsim.world.sensing.geometry import Geometry, Track
from lcsim.world.sensing.observation import magnitude_of

SITE = Site.from_degrees(32.4434, -110.7881, 2791)
CHASSIS_M2, ARRAY_M2 = 3.64, 22.68
EARTH_ALBEDO = 0.3


def body_of(files: Files, **table: object) -> Body:
    return build_body(validated(ObjectTable, table), files)


def held(quaternions: Floats) -> Trajectory:
    return Trajectory.of(quaternions, np.zeros((len(quaternions), 3)))


def observed(path: Path) -> tuple[Geometry, Floats]:
    table = pd.read_csv(path, comment="#", parse_dates=["observation_time"]).sort_values("observation_time")
    times = (table["observation_time"] - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    track = Track(times[0], times - times[0], (SITE,), np.zeros(len(times), np.int64))
    local = erfa.s2c(*np.radians(table[["satellite_azimuth", "satellite_altitude"]].to_numpy().T))
    lines, sites = np.einsum("nij,ni->nj", track.horizon_axes, local), track.site_positions
    ground, along = np.linalg.norm(sites, axis=1), np.sum(sites * lines, axis=1)
    radii = ground - SITE.height + 1e3 * table["satellite_height"].to_numpy()
    ranges = np.sqrt(along**2 + radii**2 - ground**2) - along
    return Geometry(track, sites + ranges[:, None] * lines), table["ab_magnitude"].to_numpy()


def predicted(body: Body, geometry: Geometry, albedo: float) -> Floats:
    """In yaw steering, which needs no velocity: +z is the nadir, and +x is level and towards the Sun."""
    orbit = np.hstack([geometry.positions, np.cross(geometry.positions, geometry.sun)])
    motion = held(pointed("yaw-steering", orbit, geometry.track.sun_positions))
    brightness = body.brightness(motion, geometry.directions) * geometry.sunlit
    if albedo:
        brightness += albedo * earthshine(body, motion, geometry.positions, geometry.directions)
    return magnitude_of(brightness / (geometry.range * geometry.sun_distance_au) ** 2)


def compared(folder: Path) -> pd.DataFrame:
    """Predicted less measured, for the observations in which the Sun reaches the satellite."""
    files = {name: Source.read(folder / f"{name}_brdf.csv") for name in ("chassis", "solar_array")}
    for name, source in files.items():
        print(f"{name}: the fit leaves {measured_material(source).rms_mag:.2f} mag RMS of the table")
    parts = [
        {"kind": "plate", "name": "chassis", "size_m": [CHASSIS_M2**0.5] * 2},
        {"kind": "plate", "name": "solar_array", "size_m": [ARRAY_M2**0.5] * 2, "rotation_deg": [0, 90, 0]},
    ]
    finishes = {name: {"file": name} for name in files}
    starlink = body_of(files, shape={"parts": parts}, materials=finishes, shadows="none")
    sphere = body_of({}, shape="sphere", material={"model": "lambert"})
    geometry, measured = observed(folder / "pomenis_observations.csv")
    lit, rows = geometry.sunlit > 0, {}
    print(f"{lit.sum():,} of {len(lit):,} observations are of a sunlit satellite")
    for name, body in (("laboratory materials", starlink), ("diffuse sphere, sized to these data", sphere)):
        for albedo in (0, EARTH_ALBEDO):
            misses = (predicted(body, geometry, albedo) - measured)[lit]
            misses -= np.mean(misses) * (body is sphere)
            rows[name, bool(albedo)] = {
                "bias_mag": np.mean(misses),
                "rms_mag": np.sqrt(np.mean(misses**2)),
                "scatter_mag": np.std(misses),
            }
    return pd.DataFrame(rows).T.rename_axis(["model", "earthshine"])


if __name__ == "__main__":
    print(compared(Path(sys.argv[1])).round(2))
