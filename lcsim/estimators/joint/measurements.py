"""Brightness and angles as the joint filter takes them."""

from dataclasses import replace

import numpy as np

from lcsim._kernels.dynamics.radiation import ALBEDO_AREA, AREA, SIZE_ROWS
from lcsim._kernels.filters import joint_points as kernels
from lcsim._kernels.optics import reflectance
from lcsim._kernels.shadows.shares import Shadows
from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.residuals import angle_axes, samples_for
from lcsim.world.body.body import Body
from lcsim.world.body.surface import with_facet_values
from lcsim.world.sensing.directions import Directions
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation


def _unit_reflectors(body: Body) -> tuple[Floats, Ints]:
    """Each facet's gloss for unit area and its matte for unit albedo-area, and the rows of those sizes."""
    ones = np.ones(len(body.shape))
    table = np.repeat(with_facet_values(body, ones, ones).facet_table, SIZE_ROWS, axis=0)
    table[AREA::SIZE_ROWS, reflectance.MATTE] = table[ALBEDO_AREA::SIZE_ROWS, reflectance.GLOSS] = 0
    size_rows = np.flatnonzero(table[:, [reflectance.MATTE, reflectance.GLOSS]].any(axis=1))
    return table[size_rows], size_rows


def kernel_measurements(
    settings: JointUkf, observation: Observation, model: JointModel
) -> tuple[kernels.Measurements, Shadows | None]:
    """Each sigma point has its own range and eclipse, so the samples are scaled for the guess in sunlight."""
    if settings.measurements == "angles" and observation.angles is None:
        raise InputError('estimator.measurements is "angles", but the observation has none. Remove the key.')
    axes, sigmas = angle_axes(
        observation if "angles" in settings.measured else replace(observation, angles=None)
    )
    track, positions = observation.track, model.geometry.positions
    sunlit = Geometry(track, positions)
    sunlit.sunlit = np.ones(len(track))
    places = track.site_positions, track.sun_positions, axes.reshape(-1, 6), positions, model.velocities
    directions = observation.angles.directions if observation.angles else Directions()
    sky = np.column_stack([*places, sigmas**2, 1 / sunlit.flux_factor, directions.drift(track)])
    samples, (reflectors, size_rows) = (
        samples_for(settings, observation, sunlit),
        _unit_reflectors(model.body),
    )
    optics, shadows = model.body.kernel_inputs(samples.exposure)
    optics = optics._replace(reflectors=reflectors)
    return kernels.Measurements(
        samples.table, sky, samples.in_counts, optics, size_rows, directions.slowness
    ), shadows
