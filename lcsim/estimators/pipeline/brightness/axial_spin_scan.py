"""The spin of an axisymmetric tumbler about its own axis, from the modulation that its facets add.

The axis of such a body moves the same way for any spin with the same angular momentum, so the search finds the
axis and leaves the spin anywhere. Only a very precise curve shows the facets going by, and it then needs them.
"""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.rotation.hypotheses import (
    INERTIAS,
    QUATERNIONS,
    RATES,
    hypotheses,
    inertias_of,
    rolled,
)
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import FitProblem, SolverOptions
from lcsim.estimators.pipeline.solvers.rigid_fit import RigidFit

_AXISYMMETRIC_WITHIN = 0.02
"""Of each element of an inertia whose trace is 3."""
_MOST_SPINS = 8000


def axial_spin_scan(fitter: Fitter, best: RigidFit) -> Floats | None:
    """The likeliest states with `best`'s axis and momentum, over every spin and roll; None for any other body."""
    axis, period = fitter.symmetries.axis, fitter.symmetries.roll_period
    if axis is None or period == 0 or not len(best.rotation.basis):
        return None
    rotation = fitter.rotation("axisymmetric")
    (state,) = rotation.project(best.state[None], None)
    if np.abs(state[INERTIAS] - best.state[INERTIAS]).max() > _AXISYMMETRIC_WITHIN:
        return None
    along, rate = np.outer(axis, axis), state[RATES]
    axial = axis @ inertias_of(state) @ axis
    momentum = axial / ((3 - axial) / 2) * (rate @ axis)  # for a transverse moment of 1
    # A step of spin moves the last facet by a third of its width; an axial moment is at most twice the transverse.
    span, slowest = fitter.samples.seconds[-1], abs(momentum) / 2
    count = int(np.clip(3 * (fitter.bound - slowest) * span / period, 1, _MOST_SPINS))
    spins = np.sign(momentum) * np.linspace(slowest, min(fitter.bound, 100 * slowest), count) + 1e-12
    inertias = np.eye(3) + (momentum / spins - 1)[:, None, None] * along
    rates = rate - along @ rate + np.outer(spins, axis)
    states = hypotheses(np.tile(state[QUATERNIONS], (count, 1)), rates, inertias, state[-1])
    states = np.vstack(list(rolled(states, fitter.symmetries, 3)))
    samples = fitter.binned(period / 2 / fitter.bound).samples(1e-3).anchored_at_zero()
    costs_only = SolverOptions(iterations=0, step_rad=0.2, dtype=np.float32)
    _, costs = fitter.solver.descend(
        states, FitProblem(samples, 0, fitter.model.body.quick), rotation, costs_only
    )
    return states[np.argsort(costs)[:8]]
