"""A stage that precesses and slows, simulated with NumPy and SciPy alone, apart from the lines of sight."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from lcsim.campaign.definition.campaign import Campaign
from tests.support import unit

DAY_S = 86400.0
SCENARIO = {
    "orbit": {"elements": {"semi_major_axis_km": 7250, "inclination_deg": 74, "raan_deg": 40}},
    "site": {"latitude_deg": 38, "longitude_deg": -3},
}
PLAN = {
    "passes": 4,
    "within_days": 3,
    "duration_s": 480,
    "min_duration_s": 300,
    "cadence_s": 1,
    "max_phase_deg": 110,
}


@cache
def view():
    trial = Campaign.load(SCENARIO | {"object": {"shape": "box"}, "observation": PLAN}).scenario()
    return trial.truth.geometry, trial.view.orbit


@dataclass(frozen=True)
class Stage:
    """A cylinder with unlike ends and Phong's glints. Its axis circles the orbit's normal, and its speed decays."""

    period_s: float
    inertia_ratio: float = 0.4
    loss_per_day: float = 0.02
    first_axis: tuple = (0.3, -0.8, 0.5)

    @property
    def decay_s(self):
        return DAY_S / self.loss_per_day

    def speeds(self, seconds):
        return 2 * np.pi / self.period_s * np.exp(-seconds / self.decay_s)

    def swung(self, seconds):
        orbit = view()[1]
        normal = unit(np.cross(orbit.position, orbit.velocity))
        rate = (
            -1.5
            * orbit.mean_motion**2
            / self.speeds(0)
            * self.inertia_ratio
            * (unit(np.array(self.first_axis)) @ normal)
        )
        return Rotation.from_rotvec(np.outer(rate * self.decay_s * np.expm1(seconds / self.decay_s), normal))

    def axes(self, seconds):
        return self.swung(np.atleast_1d(seconds)).apply(unit(np.array(self.first_axis)))

    def table(self, seed=0):
        geometry, axis = view()[0], unit(np.array(self.first_axis))
        seconds, around = geometry.track.seconds, np.linspace(0, 2 * np.pi, 60, endpoint=False)
        turned = Rotation.from_rotvec(np.outer((self.speeds(0) - self.speeds(seconds)) * self.decay_s, axis))
        attitudes = self.swung(seconds) * turned * Rotation.align_vectors(axis, [1, 0, 0])[0]
        normals = np.vstack(
            [np.column_stack([np.cos(around), np.sin(around), 0 * around]), [0, 0, 1], [0, 0, -1]]
        )
        matte, glossy = np.r_[np.full(60, 0.15), 1.5, 0.5], np.r_[np.full(60, 1.0), 2.0, 8.0]
        sun, observer = (attitudes.inv().apply(each) for each in (geometry.sun, geometry.observer))
        lit, seen, mirrored = (
            np.maximum(each @ normals.T, 0) for each in (sun, observer, unit(sun + observer))
        )
        brightness = np.sum(lit * seen * (matte + glossy * mirrored**30), axis=1) + 0.005
        mag = -26.7 - 2.5 * np.log10(brightness / geometry.range**2)
        mag += np.random.default_rng(seed).normal(0, 0.04, len(mag))
        times = pd.to_datetime(geometry.track.times, unit="s", utc=True)
        return pd.DataFrame({"time_utc": times, "mag": mag, "mag_err": 0.04})

    def error_deg(self, solution, second):
        ra, dec = np.radians([solution["axis_ra_deg"], solution["axis_dec_deg"]])
        found = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
        return np.degrees(np.arccos(np.clip(found @ self.axes(second)[0], -1, 1)))


def utc(second):
    return pd.Timestamp(view()[0].track.epoch + second, unit="s", tz="UTC").round("us").isoformat()
