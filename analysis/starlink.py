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
from scipy.optimize import least_squares

from lcsim.arrays import Floats
from lcsim.scenario.bodies import build_body
from lcsim.scenario.schema import validated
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
STEEPEST_DEG, SPIKE_DEG = 85, 2
"""The tables fall to a floor at grazing angles, and have a mirror's spike that is narrower than their steps."""


def body_of(**table: object) -> Body:
    return build_body(validated(ObjectTable, table), {})


def held(quaternions: Floats) -> Trajectory:
    return Trajectory.of(quaternions, np.zeros((len(quaternions), 3)))


def fitted_material(path: Path) -> tuple[dict[str, object], float]:
    """The mixture of lobes that best fits a table's logarithms, and the RMS that is left, in magnitudes."""
    table = np.loadtxt(path)
    table = table[(np.abs(table[:, 2]) <= STEEPEST_DEG) & (np.abs(table[:, 2] - table[:, 0]) > SPIKE_DEG)]
    lines = [erfa.s2c(np.radians(table[:, at + 1]), np.radians(90 - table[:, at])) for at in (0, 2)]
    still, measured = (
        held(np.tile([0, 0, 0, 1.0], (len(table), 1))),
        table[:, 4] * lines[0][:, 2] * lines[1][:, 2],
    )

    def material(constants: Floats) -> dict[str, object]:
        return {"model": "lobes", "weights": constants[:7].tolist(), "phase_slopes": constants[7:].tolist()}

    def misses(constants: Floats) -> Floats:
        plate = body_of(shape={"kind": "plate", "size_m": [1, 1]}, material=material(constants))
        return 2.5 * np.log10(plate.brightness(still, np.hstack(lines)) / measured)

    fit = least_squares(
        misses, [*[0.01] * 7, 0, 0], bounds=([*[0] * 7, -30, -30], [*[1] * 7, 30, 30]), x_scale="jac"
    )
    return material(fit.x.round(4)), float(np.sqrt(np.mean(fit.fun**2)))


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
    materials = {name: fitted_material(folder / f"{name}_brdf.csv") for name in ("chassis", "solar_array")}
    for name, (material, left) in materials.items():
        print(f"{name}: {material}, which leaves {left:.2f} mag RMS of the table")
    parts = [
        {"kind": "plate", "name": "chassis", "size_m": [CHASSIS_M2**0.5] * 2},
        {"kind": "plate", "name": "solar_array", "size_m": [ARRAY_M2**0.5] * 2, "rotation_deg": [0, 90, 0]},
    ]
    finishes = {name: material for name, (material, _) in materials.items()}
    starlink = body_of(shape={"parts": parts}, materials=finishes, shadows="none")
    sphere = body_of(shape="sphere", material={"model": "lambert"})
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
