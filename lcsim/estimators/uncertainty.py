"""A batch solution's covariance, carried along the pass."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.hypotheses import QUATERNIONS, RATES, Unknowns, hypotheses, inertias_of
from lcsim.estimators.interface import Solution
from lcsim.world import rotation
from lcsim.world.motion import torque_free

_NUDGE = 1e-7


def attitude_sigmas(solution: Solution, seconds: Floats) -> Floats:
    """(n, 3) 1σ about the body axes, in radians, at rising `seconds` from the solution's own sample."""
    inertia = np.eye(3) if solution.inertia is None else solution.inertia
    forms = ("known", "axisymmetric", "ratios", "full")
    names = tuple(name for name in solution.unknowns if name != "log_gain")
    form = next(form for form in forms if Unknowns(form).names == names)
    moments, axes = np.linalg.eigh(inertia)
    unknowns = Unknowns(form, axis=axes[:, 0 if moments[1] - moments[0] > moments[2] - moments[1] else 2])
    state = hypotheses(solution.quaternion, solution.rate, inertia)[0]
    nominal, *nudged = (
        torque_free(each[QUATERNIONS], each[RATES], inertias_of(each), seconds).quaternions
        for each in (state, *unknowns.displaced(state, _NUDGE * np.eye(len(unknowns))))
    )
    by_unknown = (
        rotation.rotation_vector(rotation.product(nominal * [-1, -1, -1, 1], np.array(nudged))) / _NUDGE
    )
    covariance = solution.covariance[: len(unknowns), : len(unknowns)]
    return np.sqrt(np.maximum(np.einsum("anx,ab,bnx->nx", by_unknown, covariance, by_unknown), 0))
