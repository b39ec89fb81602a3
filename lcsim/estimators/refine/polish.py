"""The last fit of one motion with its body, and how far to believe it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from lcsim._kernels.optics.brightness import Optics
from lcsim._kernels.shadows.shares import Shadows
from lcsim.arrays import Floats
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.hypotheses import THINNEST_MOMENT
from lcsim.estimators.refine.model_error import ModelError, robust_sigmas, scatter
from lcsim.estimators.unknowns.blocks import Block
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.dynamics.state import State
from lcsim.world.motion import Trajectory
from lcsim.world.shadows.occluders import occluding_pairs
from lcsim.world.shadows.shadowing import prepare_shadows
from lcsim.world.shape.mass import is_physical

_DARK_SHARE = 0.02
"""Of the typical brightness. It is added before logarithms are taken, so that the darkest samples do not rule."""
_MOST_PAIRS_TO_CLIP = 300
"""Of facets that may shade each other. With more, exact shadows are too slow to remake at each step."""
_INERTIA_SLACK = 0.07
_SETTLED_CHI2 = 0.3
"""A step that gains less is the last."""
FEW_SAMPLES, _BIN_RAD = 600, 0.03
"""Rivals are compared on so many samples, each the mean over this turn."""
_WIDENING, _SHARPENING = 8.0, 2.0
"""Factors on a covariance and on a log-likelihood. They were set on simulated bodies with unmodelled parts."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _WithBorrowedShadows(Body):
    """It keeps another shape's shadows while it is stretched, since its own would be slow to make again."""

    borrowed: Shadows | None

    def kernel_inputs(self, exposure: float = 0.0, dtype: Any = np.float64) -> tuple[Optics, Shadows | None]:
        return self.optics(exposure, dtype), self.borrowed


def _quick_to_change(body: Body) -> Body:
    if body.shadow_method == "exact" and len(occluding_pairs(body.shape)[0]) <= _MOST_PAIRS_TO_CLIP:
        return replace(body, shadows="exact")
    return with_shadows_of(body, body)


def with_shadows_of(lender: Body, body: Body) -> Body:
    """From a table, which is made only once for each lender."""
    method = lender.shadow_method
    borrowed = prepare_shadows(lender.shape, method if method in ("convex", "none", "fast") else "coarse")
    return _WithBorrowedShadows(
        body.shape, body.materials, body.material_index, body.shadows, body.assembly, borrowed=borrowed
    )


def thinned(curve: LinearCurve, speed: float, most: int) -> LinearCurve:
    """Model error, and not noise, limits a fit, so a long curve loses little by it."""
    curve = curve if len(curve) <= most else curve.binned(_BIN_RAD / max(speed, 1e-6))
    return curve[np.sort(np.random.default_rng(0).permutation(len(curve))[:most])]


class Freed(NamedTuple):
    """A block, with the steps from a fit's start to the mean of its prior and to any lower limits."""

    block: Block
    to_prior: Floats | float = 0.0
    to_limits: Floats | float = -np.inf


class Start(NamedTuple):
    state: State
    unknowns: Unknowns
    to_prior: Floats
    to_limits: Floats

    @classmethod
    def of(cls, state: State, freed: list[Freed]) -> "Start":
        to_prior = np.concatenate([np.full(len(each.block.names), each.to_prior) for each in freed])
        to_limits = np.concatenate([np.full(len(each.block.names), each.to_limits) for each in freed])
        return cls(state, Unknowns(*(each.block for each in freed)), to_prior, to_limits)


class Polisher:
    """Levenberg-Marquardt on the logarithm of the brightness."""

    def __init__(self, curve: LinearCurve, start: Start) -> None:
        self.start, self.unknowns = start, start.unknowns
        self.state = self.origin = replace(start.state, body=_quick_to_change(start.state.body))
        self.per_prior = self.unknowns.prior.diagonal() ** -0.5
        self.step, self.evaluated = np.zeros(len(self.unknowns)), 0
        self.take(curve)

    def adopt_body_of(self, other: "Polisher") -> None:
        """Go on from the sizes, materials and gain of a fit with the same unknowns."""
        for kind in self.unknowns.rows.keys() & {"size", "materials", "offset"}:
            self.step[self.unknowns.rows[kind]] = other.step[self.unknowns.rows[kind]]
        self.state = self.unknowns.apply(self.origin, self.step)
        self.take(self.curve)

    def take(self, curve: LinearCurve) -> None:
        """Go on with these samples."""
        self.curve, self.dark = curve, _DARK_SHARE * curve.typical + 2 * np.sqrt(curve.variances)
        lifted = np.maximum(curve.brightness + self.dark, self.dark / 2)
        self.measured, self.variances = np.log(lifted), curve.variances / lifted**2
        self.trajectory, self.residuals = self._predict(self.state)

    @property
    def scatter(self) -> float:
        return scatter(self.residuals, self.variances)

    def _predict(self, state: State) -> tuple[Trajectory, Floats]:
        self.evaluated += len(self.curve)
        trajectory = state.at(self.curve.seconds)
        brightness = state.gain * state.body.brightness(
            trajectory, self.curve.directions, self.curve.exposure
        )
        return trajectory, self.measured - np.log(brightness + self.dark)

    def _misfits(self, sigmas: Floats, residuals: Floats, step: Floats) -> Floats:
        return np.append(residuals / sigmas, self.per_prior * (self.start.to_prior - step))

    def _design(self, sigmas: Floats, turns: Floats) -> Floats:
        self.evaluated += 2 * len(self.curve)
        slopes = self.unknowns.jacobian(
            self.state, self.trajectory, turns, self.curve.directions, self.curve.exposure
        )
        return np.vstack(
            [slopes * (np.exp(self.residuals - self.measured) / sigmas)[:, None], np.diag(self.per_prior)]
        )

    def _bounded_change(self, design: Floats, misfits: Floats, damping: float) -> Floats:
        """The least-squares change that keeps each weight above its limit."""
        is_bounded = np.isfinite(self.start.to_limits)
        order, free = np.argsort(is_bounded, kind="stable"), np.count_nonzero(~is_bounded)
        least = np.where(is_bounded, self.start.to_limits - self.step, 0)[order]
        units = 1 / np.linalg.norm(design, axis=0)[order]
        scaled = design[:, order] * units
        root = np.linalg.cholesky(scaled.T @ scaled + (damping + 1e-12) * np.eye(len(units)))
        target = solve_triangular(root, scaled.T @ misfits, lower=True) - root.T @ (least / units)
        above = (
            nnls(root[free:, free:].T, target[free:], maxiter=30 * len(units))[0]
            if is_bounded.any()
            else least[:0]
        )
        rest = solve_triangular(root[:free, :free].T, target[:free] - root[free:, :free].T @ above)
        return (least + units * np.append(rest, above))[np.argsort(order)]

    def descend(self, iterations: int) -> None:
        """With the weights that the residuals have now."""
        sigmas = robust_sigmas(self.residuals, self.variances)
        turns, damping = self.unknowns.motion_slopes(self.state, self.curve.seconds).turns, 1e-5
        misfits = self._misfits(sigmas, self.residuals, self.step)
        for _ in range(iterations):
            design, cost = self._design(sigmas, turns), misfits @ misfits
            while damping < 10:
                step = self.step + self._bounded_change(design, misfits, damping)
                state = self.unknowns.apply(self.origin, step)
                if _is_possible(state):
                    trajectory, residuals = self._predict(state)
                    if (tried := self._misfits(sigmas, residuals, step)) @ tried < cost:
                        self.step, self.state, self.trajectory, self.residuals = (
                            step,
                            state,
                            trajectory,
                            residuals,
                        )
                        misfits, damping = tried, damping / 10
                        break
                damping = max(30 * damping, 1e-4)
            if cost - misfits @ misfits < _SETTLED_CHI2:
                return

    @property
    def model_error(self) -> ModelError:
        in_body = rotation.in_body(
            self.trajectory.quaternions[:, None], self.curve.directions.reshape(-1, 2, 3)
        )
        return ModelError.of(
            self.residuals, self.variances, in_body.reshape(-1, 6), float(np.std(self.measured))
        )

    def covariance(self) -> Floats:
        """That of this fit, which takes the errors as independent, when they are correlated as `model_error` says."""
        sigmas = robust_sigmas(self.residuals, self.variances)
        design = self._design(sigmas, self.unknowns.motion_slopes(self.state, self.curve.seconds).turns)
        units = 1 / np.linalg.norm(design, axis=0)
        by_samples, by_prior = np.split(
            units[:, None] * np.linalg.pinv(design * units, rtol=1e-13), [len(sigmas)], axis=1
        )
        return _WIDENING * self.model_error.covariance_of(by_samples / sigmas) + by_prior @ by_prior.T

    @property
    def result(self) -> State:
        """With its own shadows."""
        body, shadows = self.state.body, self.start.state.body.shadows
        return replace(
            self.state, body=Body(body.shape, body.materials, body.material_index, shadows, body.assembly)
        )


def relative_weights(fits: Sequence[Polisher]) -> Floats:
    """Their likelihoods over the best one's, for as many samples as are in effect independent."""
    squares = np.array([len(each.curve) * each.scatter**2 for each in fits])
    variance = fits[int(np.argmin(squares))].model_error.variance_of_a_sample
    return np.exp(_SHARPENING * (squares.min() - squares) / (2 * variance))


def _is_possible(state: State) -> bool:
    """A fit may pass the limits of a real inertia a little, so that it can sit on them."""
    inertia = state.inertia
    if any(max(each.diffuse, each.specular) > 1 or each.roughness > 2 for each in state.body.materials):
        return False
    return inertia is None or (
        np.linalg.eigvalsh(inertia)[0] > THINNEST_MOMENT and is_physical(inertia + _INERTIA_SLACK * np.eye(3))
    )
