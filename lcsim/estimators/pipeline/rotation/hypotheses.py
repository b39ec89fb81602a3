"""Hypotheses: candidate states as the rows of an array, in the form that the batch kernels take."""

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, INERTIA, RATE, STATE_ROWS
from lcsim._kernels.batch.marquardt import PHYSICAL_MARGIN, SMALLEST_MOMENT
from lcsim.arrays import Bools, Floats
from lcsim.world import rotation
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.dynamics.closed_form import ClosedForms

QUATERNIONS = slice(0, RATE)
RATES = slice(RATE, INERTIA)
INERTIAS = slice(INERTIA, GAIN)
THINNEST_MOMENT = 0.003
"""Of an inertia whose trace is 3: that of a rod about 30 times as long as it is wide."""


def hypotheses(quaternions: Floats, rates: Floats, inertias: Floats, gains: Floats | float = 1.0) -> Floats:
    """(n, STATE_ROWS), from parts that broadcast. Inertias are scaled to a trace of 3."""
    rows = np.empty((len(np.atleast_2d(quaternions)), STATE_ROWS))
    scaled = 3 * inertias / np.trace(inertias, axis1=-2, axis2=-1)[..., None, None]
    rows[:, QUATERNIONS], rows[:, RATES], rows[:, GAIN] = quaternions, rates, gains
    rows[:, INERTIAS] = scaled.reshape(-1, 9)
    return rows


def inertias_of(states: Floats) -> Floats:
    return states[..., INERTIAS].reshape(*states.shape[:-1], 3, 3)


def relabelled(states: Floats, body: Floats, world: Floats | None = None) -> Floats:
    """The states with attitudes `world` R `body`, and with rates and inertias that give the matching motion."""
    attitudes = rotation.matrix_of(states[:, QUATERNIONS]) @ body
    quaternions = rotation.quaternion_of(attitudes if world is None else world @ attitudes)
    rates = np.sign(np.linalg.det(body)) * states[:, RATES] @ body
    return hypotheses(quaternions, rates, body.T @ inertias_of(states) @ body, states[:, GAIN])


def motions_of(states: Floats) -> ClosedForms:
    return ClosedForms(states[:, QUATERNIONS], states[:, RATES], inertias_of(states))


def rolled(states: Floats, symmetries: Symmetries, count: int) -> Floats:
    """(count, n, columns): the states of a body of revolution, at even rolls across one of its facets."""
    assert symmetries.axis is not None
    turns = np.outer(np.arange(count) / count * symmetries.roll_period, symmetries.axis)
    rolls = rotation.matrix_of(rotation.from_rotation_vector(turns))
    return np.stack([np.hstack([relabelled(states, roll), states[:, STATE_ROWS:]]) for roll in rolls])


def speeds_of(states: Floats) -> Floats:
    return np.linalg.norm(states[..., RATES], axis=-1)


def are_physical(states: Floats) -> Bools:
    """By the kernels' own limits."""
    moments = np.linalg.eigvalsh(np.nan_to_num(inertias_of(states)))
    return (moments[..., 0] > SMALLEST_MOMENT) & (moments[..., 2] < 1.5 + PHYSICAL_MARGIN)
