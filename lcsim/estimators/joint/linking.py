"""Fitting all the nights as one, where the mass depends on how area and albedo are told apart.

The data then leave a long, curved valley. Night by night, each night's straight-line model is taken at another place
along it. Their slopes differ, and where they cross the filter sees information that is not there, so its sigma for the
mass is too small. One model for all the nights has no such crossing, and gives the better answer. But its covariance
is a thin, straight slab where the valley bends, so the nightly one is kept, and widened.
"""

import contextlib

import numpy as np
from scipy.linalg import solve_triangular

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.joint.sweeps import Belief, FilterSweeps, FilterTrace, night_ends

_FIRST_SPREAD = 1e-4
"""The sigma points only give slopes here. At first they span this share of the prior's sigmas."""
_LATER_SPREAD = 1e-2
"""They then span this share of the answer's."""
_MOST_SWEEPS = 20
_WIDENINGS = 2
_OVERSHOT = 2.0
"""A step that multiplies the chi-square by this is halved."""
_SETTLED_SIGMAS = 1.0
"""A shorter step is the last."""
_AS_GOOD = 1.2
"""Night by night, the curvature counts as noise, so the chi-square is a little lower."""


def _gauss_newton(sweeps: FilterSweeps, mean: Floats, chi2_limit: float) -> Belief | None:
    """The best state at the first sample, if it settles."""
    root, step, last_chi2 = _FIRST_SPREAD * sweeps.prior.root, np.zeros(len(mean)), np.inf
    for _ in range(_MOST_SWEEPS):
        run, shift, covariance = sweeps.relinearised(mean + step, root)
        if not run.innovation_chi2 < _OVERSHOT * last_chi2:
            step = step / 2
            continue
        narrowing = np.linalg.cholesky(covariance)
        mean, step, last_chi2 = mean + step, root @ shift, run.innovation_chi2
        if np.linalg.norm(solve_triangular(narrowing, shift, lower=True)) < _SETTLED_SIGMAS:
            return (
                Belief(sweeps.prior.quaternion, mean + step, root @ narrowing)
                if last_chi2 <= chi2_limit
                else None
            )
        root = _LATER_SPREAD * root @ narrowing
    return None


def _widened(run: FilterTrace, nightly: FilterTrace, mass_row: int) -> FilterTrace:
    """With the nightly covariance, its variance of the mass raised to the run's, plus the two answers' difference."""
    apart = run.states[-1] - nightly.states[-1]
    apart[:6] = 0  # the last night settles the attitude and the rate, whichever answer is right
    variance = nightly.covariance[mass_row, mass_row]
    along, lacking = (
        nightly.covariance[mass_row] / variance,
        max(run.covariance[mass_row, mass_row] - variance, 0),
    )
    covariance = nightly.covariance + lacking * np.outer(along, along) + np.outer(apart, apart)
    sigmas = np.vstack([run.sigmas[:-1], np.sqrt(np.abs(covariance.diagonal()))])
    return run._replace(covariance=covariance, sigmas=sigmas, settled=True)


def _with_curvature(sweeps: FilterSweeps, best: Belief, nightly: FilterTrace) -> FilterTrace:
    """The last sweeps have their sigma points at the full spread, so that the answer feels the valley's bend."""
    root = best.root
    with contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_WIDENINGS):
            run, _, covariance = sweeps.relinearised(best.mean, root)
            root = root @ np.linalg.cholesky(covariance)
        if run.innovation_chi2 <= _AS_GOOD * nightly.innovation_chi2:
            return _widened(run, nightly, sweeps.model.rows["mass"].start)
    return nightly


def linked(sweeps: FilterSweeps, nightly: FilterTrace) -> FilterTrace:
    """Two nights as one, then three, and so on. If the last of these will not settle, `nightly` stands."""
    found = None
    for end in night_ends(sweeps.track)[1:] if nightly.settled else ():
        so_far, before = sweeps.over(slice(0, end), sweeps.prior), found
        up_to_here = nightly._replace(quaternions=nightly.quaternions[:end], states=nightly.states[:end])
        found, limit = None, _AS_GOOD * nightly.innovation_chi2
        with contextlib.suppress(InputError, np.linalg.LinAlgError, ValueError):
            found = before and _gauss_newton(so_far, before.mean, limit)
            found = found or _gauss_newton(so_far, so_far.taken_back(up_to_here), limit)
    return _with_curvature(sweeps, found, nightly) if found else nightly
