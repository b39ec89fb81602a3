"""A spin about a principal axis says nothing of the inertia ratios, and the joint filter should say so.

Left alone it would take the noise for a slight nutation, and read the ratios from that nutation's frequency.
"""

import numpy as np

from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.sweeps import FilterSweeps, FilterTrace
from lcsim.world import rotation

_SIGNIFICANT_CHI2 = 25.0
"""Five sigma, since the filter was free to look for a nutation at any frequency."""
_HELD = 1e-6
"""The factor on the ratios' sigmas that holds them at their guess."""


def nutation_chi2(model: JointModel, run: FilterTrace) -> float:
    """How clearly the last rate differs from a spin about the nearest principal axis."""
    axes = rotation.matrix_of(model.axes_of(run.states[-1]))
    rate = run.states[-1, 3:6] @ axes
    by_state = np.zeros((3, model.size))
    by_state[:, 3:6] = axes.T
    if "principal_axes" in model.rows:
        by_state[:, model.rows["principal_axes"]] = rotation.cross_matrix(rate)
    across = np.argsort(np.abs(rate))[:2]
    covariance = by_state[across] @ run.covariance @ by_state[across].T
    return float(rate[across] @ np.linalg.lstsq(covariance, rate[across])[0])


def without_false_nutation(sweeps: FilterSweeps, run: FilterTrace) -> FilterTrace:
    """`run`; or, if it shows no nutation and they fit as well, one with the ratios and their sigmas as guessed."""
    model = sweeps.model
    if "inertia" not in model.rows or not np.isfinite(run.innovation_chi2):
        return run
    if nutation_chi2(model, run) > _SIGNIFICANT_CHI2:
        return run
    rows, prior = model.rows["inertia"], sweeps.prior
    narrow = prior._replace(root=prior.root.copy())
    narrow.root[rows] *= _HELD
    holding = sweeps.over(sweeps.rows, narrow)
    held = holding.refined(holding.unscented(narrow, sweeps.settings.underweighting))
    if not held.settled or held.innovation_chi2 > run.innovation_chi2 + _SIGNIFICANT_CHI2:
        return run
    held.covariance[rows, rows] = prior.root[rows] @ prior.root[rows].T
    held.sigmas[:, rows] = np.sqrt(held.covariance.diagonal()[rows])
    return held
