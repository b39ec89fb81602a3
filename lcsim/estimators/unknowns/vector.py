"""How the attitude along a pass depends on the state at one sample, and so a solution's uncertainty along it."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, Unknowns, hypotheses, inertias_of
from lcsim.estimators.interface import Solution
from lcsim.world import rotation
from lcsim.world.motion import torque_free

_NUDGE_RAD = 1e-4
"""How far a nudge may have turned the body by the end: central differences are then good to 1e-8."""


def rotvec_between(reference: Floats, quaternions: Floats) -> Floats:
    """Body-frame rotation vectors that take `reference` to `quaternions`."""
    return rotation.rotation_vector(rotation.product(reference * [-1, -1, -1, 1], quaternions))


def turn_sensitivities(state: Floats, unknowns: Unknowns, seconds: Floats) -> Floats:
    """(n, 3, unknowns): the body-frame turn at each time for one unit of each unknown."""
    span = max(float(np.abs(seconds).max()), 1.0)
    turned = max(span * float(np.linalg.norm(state[RATES])), 1.0)
    nudges = _NUDGE_RAD / np.array([1] * 3 + [span] * 3 + [turned] * (len(unknowns) - 6))

    def attitudes(steps: Floats) -> Floats:
        moved = [unknowns.displaced(state, step[None], physical=False)[0] for step in steps]
        inertias = [inertias_of(each) if unknowns.tumbling else None for each in moved]
        return np.array(
            [
                torque_free(s[QUATERNIONS], s[RATES], j, seconds).quaternions
                for s, j in zip(moved, inertias, strict=True)
            ]
        )

    nominal = attitudes(np.zeros((1, len(unknowns))))
    change = rotvec_between(nominal, attitudes(np.diag(nudges))) - rotvec_between(
        nominal, attitudes(-np.diag(nudges))
    )
    return change.transpose(1, 2, 0) / (2 * nudges)


def unknowns_of(solution: Solution) -> Unknowns:
    """Those of a batch solution that bear on its motion and gain; any others come after them."""
    if solution.inertia is None:
        return Unknowns("spin", "log_gain" in solution.unknowns)
    names = tuple(name for name in solution.unknowns if name.startswith("inertia_"))
    form = next(form for form in ("known", "axisymmetric", "ratios", "full") if Unknowns(form).names == names)
    moments, axes = np.linalg.eigh(solution.inertia)
    odd_one_out = 0 if moments[1] - moments[0] > moments[2] - moments[1] else 2
    return Unknowns(form, "log_gain" in solution.unknowns, axes[:, odd_one_out])


def state_of(solution: Solution) -> Floats:
    inertia = np.eye(3) if solution.inertia is None else solution.inertia
    return hypotheses(solution.quaternion, solution.rate, inertia, 10 ** (-0.4 * solution.offset_mag))[0]


def attitude_sigmas(solution: Solution, seconds: Floats) -> Floats:
    """(n, 3) 1σ about the body axes, in radians, at rising `seconds` from a batch solution's own sample."""
    unknowns = unknowns_of(solution)
    turns = turn_sensitivities(state_of(solution), unknowns, seconds)
    covariance = solution.covariance[: len(unknowns), : len(unknowns)]
    return np.sqrt(np.maximum(np.einsum("nxa,ab,nxb->nx", turns, covariance, turns), 0))
