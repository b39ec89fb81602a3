"""Hypotheses that are the same motion, or twins of one another."""

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES, relabelled
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.residuals import Residuals
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.body.twins import History, families, nearest_twin
from lcsim.world.rotation import matrix_of

_SAME_ATTITUDE_RAD = np.radians(3)
_SAME_RATE_REL = 0.06
"""Hypotheses this near each other, in both attitude and rate, end in one minimum."""
_TWIN_ATTITUDE_RAD = np.radians(15)
"""A fitted twin drifts from the exact one as the line of sight moves."""


def distinct(states: Floats, symmetries: Symmetries, known: int = 0) -> Ints:
    """The states that repeat no earlier one, even through a symmetry of the body, leaving out the first `known`."""
    attitudes = matrix_of(states[:, QUATERNIONS])
    rates = np.einsum("nij,nj->ni", attitudes, states[:, RATES])
    rotations = symmetries.operations[symmetries.is_rotation]
    speeds = np.linalg.norm(rates, axis=1)
    if symmetries.axis is None:
        turned = (attitudes @ rotations[:, None]).reshape(len(rotations), -1, 9)
        cosines = ((turned @ attitudes.reshape(-1, 9).T).max(axis=0) - 1) / 2
    else:
        axes = attitudes @ symmetries.axis
        rates -= axes * np.sum(axes * rates, axis=1, keepdims=True)
        reversible = (rotations @ symmetries.axis @ symmetries.axis < 0).any()
        cosines = np.abs(axes @ axes.T) if reversible else axes @ axes.T
    same = (cosines > np.cos(_SAME_ATTITUDE_RAD)) & (
        np.linalg.norm(rates[:, None] - rates, axis=2) <= _SAME_RATE_REL * speeds
    )
    fresh = np.flatnonzero(~np.tril(same, -1).any(axis=1))
    return fresh[fresh >= known] - known


def twins_of(states: Floats, symmetries: Symmetries, bisector_frame: Floats) -> Floats:
    """The states, their flips and their mirror images. One symmetry of the body stands for all of its hand."""
    kinds = families(symmetries, bisector_frame)
    return np.vstack(
        [relabelled(states, operations[0], world) for kind, world, operations in kinds if kind != "symmetry"]
    )


def twin_kind(solution: Residuals, best: Residuals, fitter: Fitter) -> str:
    rows = np.linspace(0, len(fitter.samples) - 1, 16).astype(int)
    own, first = (History.of(s.trajectory, rows) for s in (solution, best))
    match = nearest_twin(
        own, first, fitter.symmetries, fitter.model.geometry.bisector_frame(len(fitter.samples) // 2)
    )
    is_twin = match.twin.kind in ("flip", "mirror") and match.attitude_error < _TWIN_ATTITUDE_RAD
    return match.twin.kind if is_twin else "other"
