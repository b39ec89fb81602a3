"""The last fit of a body that is held fixed, to every sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.rotation.hypotheses import speeds_of
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import CAUCHY_SCALE, FitProblem, SolverOptions
from lcsim.estimators.residuals import OUTLIER_SIGMAS, Residuals, z_score

COST_PER_UNKNOWN = 6.0
"""What an extra unknown must take off chi-square to be worth having: about the Bayesian criterion's ln n."""
_BIN_RAD = 0.05
"""The turn over which dense samples are averaged. It hardly blurs a matte body's curve."""
_NEGLIGIBLE_BLUR = 0.01
"""Bins whose blur adds less than this share to their variance hold all that the samples do."""
_BLOCKS = 100
"""The residuals are also tested as the means of so many runs of samples."""


@dataclass(eq=False)
class RigidFit:
    """A state at the first sample. Its `cost` over every sample may be inferred from bins, until `with_exact_cost`."""

    state: Floats
    cost: float
    rotation: Rotation
    fitted_on: FitProblem
    fitter: Fitter

    @cached_property
    def residuals(self) -> Residuals:
        """Over every sample, which is most of a dense curve's work."""
        return self.fitter.solver.residuals(self.state, self.fitter.whole, self.rotation)

    def with_exact_cost(self) -> "RigidFit":
        if self.fitted_on is not self.fitter.whole:
            self.cost = self.residuals.chi2
        return self

    @property
    def penalised(self) -> float:
        return self.cost + COST_PER_UNKNOWN * len(self.rotation)

    def passes_z_test(self) -> bool:
        """On the residuals, and on their means in blocks, which show a smooth misfit far below the noise."""
        scores = [z_score(self.residuals.chi2, self.residuals.dof)]
        if self.residuals.dof >= 4 * _BLOCKS:
            left = self.residuals.brightness[self.fitter.samples.informative]
            left = np.where(np.abs(left) < OUTLIER_SIGMAS, left, 0)
            blocks = left[: len(left) // _BLOCKS * _BLOCKS].reshape(_BLOCKS, -1)
            scores.append(z_score(np.sum(blocks.sum(axis=1) ** 2) / blocks.shape[1], _BLOCKS))
        return max(scores) <= self.fitter.settings.max_z_score


def _first_window(fitter: Fitter, speed: float) -> tuple[FitProblem, SolverOptions, bool]:
    """Dense samples are binned. Also gives how to fit the result, and whether that is as good as a fit to them all."""
    body = fitter.model.body
    finest = min(_BIN_RAD, body.lobe_width / 8) / max(speed, 1e-6)
    if len(fitter.binned(finest)) > len(fitter.samples) / 2:
        return fitter.whole, SolverOptions(), True
    is_plain = not fitter.whole.outlier_scale and fitter.observation.detected.all()
    for curve in (fitter.binned(factor * finest) for factor in (3, 1) if is_plain):
        if curve.blur_share < _NEGLIGIBLE_BLUR:
            return (
                FitProblem(curve.samples(0).anchored_at_zero(), 0, body),
                SolverOptions(step_rad=_BIN_RAD),
                True,
            )
    window = FitProblem(fitter.binned(finest).samples(5e-4).anchored_at_zero(), 0, body, 2 * CAUCHY_SCALE)
    return (
        window,
        SolverOptions(cost_tolerance=0.2, relative_tolerance=1e-4, damping=1e-7, step_rad=2 * _BIN_RAD),
        False,
    )


def polished(fitter: Fitter, states: Floats, rotation: Rotation, within: float) -> list[RigidFit]:
    """From states at the first sample. Those that fall more than `within` behind the best in cost go no further."""
    window, options, is_enough = _first_window(fitter, float(speeds_of(states).max()))
    states, costs = fitter.solver.descend(
        rotation.project(states, fitter.model.inertia), window, rotation, options
    )
    order = np.argsort(costs, kind="stable")
    states, costs = states[order], costs[order]
    is_on_exact_bins = is_enough and window is not fitter.whole
    near = ~(costs > (1 if is_on_exact_bins else 1.1) * costs[0] + within)
    states, costs = states[near], costs[near]
    if not is_enough:
        window, options = fitter.whole, SolverOptions(iterations=12, cost_tolerance=0.05)
        states, costs = fitter.solver.descend(states, window, rotation, options)
    fits = [
        RigidFit(state, float(cost), rotation, window, fitter)
        for state, cost in zip(states, costs, strict=True)
    ]
    within_bins = fits[0].with_exact_cost().cost - costs[0] if is_on_exact_bins else 0.0
    for other in fits[1:]:
        other.cost += within_bins
    return fits
