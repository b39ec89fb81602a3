"""Starts at any attitude, with an angular velocity that is known from a fit with no shape."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.brightness.known_shape import KnownShape, Round, Starts
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES, hypotheses
from lcsim.estimators.pipeline.stages.grow import Growth
from lcsim.world.rotation import in_body, matrix_of, uniform_quaternion
from lcsim.world.sphere import separation, unit

_STRAYED_RAD = 0.6
"""A fit whose axis has moved farther is another solution of the one arc."""


def about_a_spin(body: KnownShape, spin: Floats) -> bool:
    """`spin` is inertial. The twins of the best are not tried, as they have other axes."""
    fitter, tuning, speed = body.fitter, body.tuning.torque, float(np.linalg.norm(spin))
    count, rotation = tuning.attitude_starts * (1 + fitter.hinge_count), fitter.rotation(fitter.forms[0])
    quaternions = uniform_quaternion(body.rng.random((count, 3)))
    gain = fitter.brightness_ratio() if fitter.has_free_gain else 1.0
    states = hypotheses(quaternions, in_body(quaternions, np.tile(spin, (count, 1))), np.eye(3), gain)
    on = body.searched_pass(min(0.15 / speed, np.ptp(body.main_pass.seconds) / 100))
    growth = Growth(first_samples=len(on.samples) // 2, factor=2.0, survivors=0.25, first_iterations=5)
    states = fitter.with_any_angles(rotation.project(states, fitter.model.inertia), body.rng)
    pool = body.grow(Starts([Round(states, rotation, on, growth)], count, rotation, on))
    axes = unit(np.einsum("nij,nj->ni", matrix_of(pool.states[:, QUATERNIONS]), pool.states[:, RATES]))
    order = np.argsort(separation(axes, unit(spin)) > _STRAYED_RAD, kind="stable")
    body.polish(pool.only(order[: tuning.attitudes]))
    return True
