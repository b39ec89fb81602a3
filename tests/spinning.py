"""Light curves of spinning bodies from a simulator that shares no reflectance or attitude code with lcsim."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.gaps import BETWEEN_PASSES
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.world.sensing.geometry import Geometry

LEO = {
    "orbit": {"elements": {"semi_major_axis_km": 7714, "inclination_deg": 66}},
    "site": {"latitude_deg": 45, "longitude_deg": 10},
}
FACES = np.vstack([np.eye(3), -np.eye(3)])


@cache
def leo_geometry(passes, seed=0, cadence_s=1.0):
    plan = {"duration_s": 480, "cadence_s": cadence_s, "passes": passes}
    view = Campaign.load(LEO | {"seed": seed, "observation": plan}).scenario().view
    return Geometry.of_orbit(view.track, view.orbit)


def ward_box(sun, observer, rng, same_faces=False):
    """A box with Minnaert's diffuse law and Ward's lobe, from directions in its own frame."""
    diffuse, specular, width = rng.uniform([0.05, 0.05, 0.12], [0.5, 0.4, 0.4], (1 if same_faces else 6, 3)).T
    bisector = (sun + observer) / np.linalg.norm(sun + observer, axis=1, keepdims=True)
    lit, seen, half = (np.maximum(each @ FACES.T, 1e-9) for each in (sun, observer, bisector))
    lobe = np.exp((1 - half**-2) / width**2) / (4 * width**2) * np.sqrt(lit * seen)
    return (diffuse * (lit * seen) ** 0.8 + specular * lobe) @ np.tile([3.9, 7.1, 5.3], 2)


@dataclass
class Spinner:
    """A box that spins about `axis`, which lies any way in it unless it is `upright`."""

    seed: int = 0
    period_s: float = 17.3
    slowing_per_day: float = 0.0
    noise_mag: float = 0.05
    upright: bool = False
    same_faces: bool = False
    axis: np.ndarray = field(init=False)

    def __post_init__(self):
        self.pose = Rotation.random(random_state=self.seed)
        self.axis = self.pose.apply([0, 0, 1] if self.upright else [0.48, 0.6, 0.64])

    def attitudes(self, seconds):
        turns = seconds / self.period_s * (1 - self.slowing_per_day * seconds / 86400 / 2)
        return Rotation.from_rotvec(np.outer(2 * np.pi * turns, self.axis)) * self.pose

    def magnitudes(self, geometry):
        """At a fixed range, with a zero point for each pass."""
        rng, seconds = np.random.default_rng(self.seed), geometry.track.seconds
        sun, observer = (
            self.attitudes(seconds).inv().apply(each) for each in (geometry.sun, geometry.observer)
        )
        mag = 6 - 2.5 * np.log10(ward_box(sun, observer, rng, self.same_faces))
        number = BETWEEN_PASSES.numbers(seconds)
        return mag + rng.normal(0, self.noise_mag, len(mag)) + rng.normal(0, 0.5, number[-1] + 1)[number]

    def passes(self, geometry):
        seconds, directions = geometry.track.seconds, (geometry.sun, geometry.observer)
        sigmas = np.full(len(seconds), self.noise_mag)
        return Passes.of(
            seconds, self.magnitudes(geometry), sigmas, directions, BETWEEN_PASSES.numbers(seconds)
        )

    def table(self, geometry, vectors=False):
        """With apparent magnitudes."""
        times = pd.to_datetime(geometry.track.times, unit="s").strftime("%Y-%m-%dT%H:%M:%S.%f")
        mag = self.magnitudes(geometry) + 5 * np.log10(geometry.range / 1e6)
        table = pd.DataFrame({"time_utc": times, "mag": mag, "mag_err": self.noise_mag})
        if vectors:
            table[[f"{whose}_{axis}" for whose in ("sun", "obs") for axis in "xyz"]] = geometry.directions
            table["range_km"] = geometry.range / 1e3
        return table

    def error_deg(self, ra_deg, dec_deg):
        found = Rotation.from_euler("yz", [-dec_deg, ra_deg], degrees=True).apply([1, 0, 0])
        return float(np.degrees(np.arccos(np.clip(found @ self.axis, -1, 1))))


@dataclass
class Top(Spinner):
    """A symmetric top free of torque: it precesses about `axis` in `period_s`, and spins about its own."""

    spin_period_s: float = 47.9
    nutation_deg: float = 50

    def attitudes(self, seconds):
        spin = Rotation.from_rotvec(np.outer(2 * np.pi * seconds / self.spin_period_s, [0, 0, 1]))
        precession = Rotation.from_rotvec(np.outer(2 * np.pi * seconds / self.period_s, [0, 0, 1]))
        return self.pose * precession * Rotation.from_euler("x", self.nutation_deg, degrees=True) * spin


class Asteroid:
    """An ellipsoid with a bump and Lommel and Seeliger's law, seen on 30 nights in 20 years, near the x-y plane."""

    period_s = 20_000.7
    axis = np.array([0.6, 0.48, 0.64])

    def samples(self):
        """The arguments of `Passes.of`."""
        rng = np.random.default_rng(0)
        nights = 86400 * (480 * np.arange(15)[:, None] + [0, 25]).ravel() + rng.uniform(0, 86400, 30)
        seconds, number = (nights[:, None] + 400 * np.arange(45)).ravel(), np.repeat(np.arange(30), 45)
        longitude = 2 * np.pi * seconds / (4.1 * 365 * 86400)
        sun = Rotation.from_euler("yz", np.column_stack([0.1 * np.sin(longitude), longitude])).apply(
            [1, 0, 0]
        )
        observer = Rotation.from_rotvec(np.outer(np.where(number % 2, 0.3, -0.15), [0, 0, 1])).apply(sun)
        corners = rng.normal(size=(300, 3))
        corners = corners / np.linalg.norm(corners, axis=1, keepdims=True) * [1.5, 1.1, 0.9]
        hull = ConvexHull(np.vstack([corners, [1.2, 1.0, 0.5]]))
        first, second, third = hull.points[hull.simplices].transpose(1, 0, 2)
        areas = np.linalg.norm(np.cross(second - first, third - first), axis=1)
        pose = Rotation.align_vectors([self.axis], [[0, 0, 1]])[0]
        attitudes = Rotation.from_rotvec(np.outer(2 * np.pi * seconds / self.period_s, self.axis)) * pose
        lit, seen = (
            np.maximum(attitudes.inv().apply(each) @ hull.equations[:, :3].T, 1e-9)
            for each in (sun, observer)
        )
        mag = (
            -2.5 * np.log10(lit * seen / (lit + seen) @ areas)
            + rng.normal(0, 0.01, len(sun))
            + rng.normal(size=30)[number]
        )
        return seconds, mag, np.full(len(mag), 0.01), (sun, observer), number
