"""Brightness and angles as the joint filter takes them."""

from dataclasses import replace

import numpy as np

from lcsim._kernels.dynamics.radiation import ALBEDO_AREA, AREA, SIZE_ROWS
from lcsim._kernels.filters import joint_points as kernels
from lcsim._kernels.optics import photometry, reflectance
from lcsim._kernels.shadows.shares import Shadows
from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.samples import Samples
from lcsim.world.body.body import Body
from lcsim.world.body.surface import with_facet_values
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation


def angle_axes(observation: Observation) -> tuple[Floats, Floats]:
    """(n, 2, 3) unit vectors east and north across each measured direction, and the (n, 2) noise along them.

    Both are zero where there are no angles.
    """
    angles = observation.angles
    if angles is None:
        return np.zeros((len(observation), 2, 3)), np.zeros((len(observation), 2))
    seen = np.isfinite(angles.values.sum(axis=1))
    values = np.where(seen[:, None], angles.values, 0)
    (cos_lon, cos_lat), (sin_lon, sin_lat) = np.cos(values.T), np.sin(values.T)
    east, north = [-sin_lon, cos_lon, 0 * cos_lon], [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    axes = np.array([east, north]).transpose(2, 0, 1)
    if angles.kind == "azel":
        axes = axes @ observation.track.horizon_axes
    # Noise in longitude shrinks towards the pole, until the noise in latitude takes over.
    sigmas = angles.sigma * np.column_stack([np.hypot(cos_lat, angles.sigma), np.ones(len(seen))])
    return axes * seen[:, None, None], sigmas * seen[:, None]


def _unit_reflectors(body: Body) -> tuple[Floats, Ints]:
    """Each facet's gloss for unit area and its matte for unit albedo-area, and the rows of those sizes."""
    ones = np.ones(len(body.shape))
    table = np.repeat(with_facet_values(body, ones, ones).facet_table, SIZE_ROWS, axis=0)
    table[AREA::SIZE_ROWS, reflectance.MATTE] = table[ALBEDO_AREA::SIZE_ROWS, reflectance.GLOSS] = 0
    size_rows = np.flatnonzero(table[:, [reflectance.MATTE, reflectance.GLOSS]].any(axis=1))
    return table[size_rows], size_rows


class JointMeasurements:
    def __init__(self, settings: JointUkf, observation: Observation, model: JointModel) -> None:
        if settings.measurements == "angles" and observation.angles is None:
            raise InputError(
                'estimator.measurements is "angles", but the observation has none. Remove the key.'
            )
        if settings.measurements == "brightness":
            observation = replace(observation, angles=None)
        self.settings, self.observation, self.model = settings, observation, model
        self.axes, self.sigmas = angle_axes(observation)

    def samples(self, geometry: Geometry) -> Samples:
        model = replace(self.model, geometry=geometry)
        samples = Samples.of(self.observation, model, self.settings.model_error_mag)
        if self.settings.measurements == "angles":
            samples.table[:, photometry.WEIGHT] = 0
        return samples

    def angle_residuals(self, geometry: Geometry) -> Floats:
        """(n, 2) measured less predicted, in standard deviations."""
        offsets = np.einsum("nij,nj->ni", self.axes, geometry.observer)
        return offsets / np.where(self.sigmas > 0, self.sigmas, 1)

    def kernel_inputs(self) -> tuple[kernels.Measurements, Shadows | None]:
        """Each sigma point has its own range and eclipse, so the samples are scaled for the guess in sunlight."""
        model, track = self.model, self.observation.track
        sunlit = Geometry(track, model.geometry.positions)
        sunlit.sunlit = np.ones(len(track))
        sky = np.column_stack(
            [
                track.site_positions,
                track.sun_positions,
                self.axes.reshape(-1, 6),
                model.geometry.positions,
                model.velocities,
                self.sigmas**2,
                1 / sunlit.flux_factor,
            ]
        )
        samples, (reflectors, size_rows) = self.samples(sunlit), _unit_reflectors(model.body)
        optics, shadows = model.body.kernel_inputs(samples.exposure)
        optics = optics._replace(reflectors=reflectors)
        return kernels.Measurements(samples.table, sky, samples.in_counts, optics, size_rows), shadows
