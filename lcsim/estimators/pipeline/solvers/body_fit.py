"""The last fit of one motion with its body, and how far to believe it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from lcsim._kernels.optics.brightness import Optics
from lcsim._kernels.shadows.shares import Shadows
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.descent import Damping, descend
from lcsim.estimators.pipeline.rotation.hypotheses import THINNEST_MOMENT
from lcsim.estimators.pipeline.solvers.model_error import ModelError, robust_sigmas, scatter
from lcsim.estimators.unknowns.blocks import Block
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world.body.body import Body
from lcsim.world.dynamics.state import State
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import in_body
from lcsim.world.shadows.occluders import occluding_pairs
from lcsim.world.shadows.shadowing import prepare_shadows
from lcsim.world.shape.mass import is_physical

_DARK_SHARE = 0.02
"""Of the typical brightness. It is added before logarithms are taken, so that the darkest samples do not rule."""
_MOST_PAIRS_TO_CLIP = 300
"""Of facets that may shade each other. With more, exact shadows are too slow to remake at each step."""
_EXPOSURE_STEPS_SHARE = 0.15
"""Of the usual number. Two for each width of a glint average it far better than the model knows it."""
_INERTIA_SLACK = 0.07
FEW_SAMPLES = 600
"""Rivals are compared on so many."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _WithFixedShadows(Body):
    """It keeps another shape's shadows while it is stretched, since its own would be slow to make again."""

    fixed_shadows: Shadows | None

    @property
    def steps_per_radian(self) -> float:
        return _EXPOSURE_STEPS_SHARE * super().steps_per_radian

    def kernel_inputs(self, exposure: float = 0.0, dtype: Any = np.float64) -> tuple[Optics, Shadows | None]:
        return self.optics(exposure, dtype), self.fixed_shadows


def _quick_to_change(body: Body) -> Body:
    if body.shadow_method == "exact" and len(occluding_pairs(body.shape)[0]) <= _MOST_PAIRS_TO_CLIP:
        return replace(body, shadows="exact")
    return with_shadows_of(body, body)


def with_shadows_of(source: Body, body: Body) -> Body:
    """From a table, which is made only once for each source."""
    method = source.shadow_method
    fixed_shadows = prepare_shadows(
        source.shape, method if method in ("convex", "none", "fast") else "coarse"
    )
    return _WithFixedShadows(
        body.shape,
        body.materials,
        body.material_index,
        body.shadows,
        body.assembly,
        fixed_shadows=fixed_shadows,
    )


def thinned(curve: LinearCurve, speed: float, most: int) -> LinearCurve:
    """Means over a turn of 0.03 rad, and at `most` so many. Model error limits a fit, so a long curve loses little."""
    curve = curve if len(curve) <= most else curve.binned(0.03 / max(speed, 1e-6))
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


class _Trial(NamedTuple):
    step: Floats
    state: State
    trajectory: Trajectory
    residuals: Floats
    cost: float = np.inf


class BodyFit:
    """A fit to the logarithm of the brightness. `now` is where it has got to."""

    def __init__(self, curve: LinearCurve, start: Start) -> None:
        self.start, self.unknowns, self.evaluated = start, start.unknowns, 0
        self.origin = replace(start.state, body=_quick_to_change(start.state.body))
        self.per_prior = self.unknowns.prior.diagonal() ** -0.5
        self._use(curve)
        self.now = self._trial(np.zeros(len(self.unknowns)), self.origin)

    def adopt_body_of(self, other: "BodyFit") -> None:
        """Go on from the sizes, materials and gain of a fit with the same unknowns."""
        step = self.now.step.copy()
        for kind in self.unknowns.rows.keys() & {"size", "materials", "offset"}:
            step[self.unknowns.rows[kind]] = other.now.step[self.unknowns.rows[kind]]
        self.now = self._trial(step, self.unknowns.apply(self.origin, step))

    def take(self, curve: LinearCurve) -> None:
        """Go on with these samples."""
        self._use(curve)
        self.now = self._trial(self.now.step, self.now.state)

    def _use(self, curve: LinearCurve) -> None:
        self.curve, self.dark = curve, _DARK_SHARE * curve.typical + 2 * np.sqrt(curve.variances)
        lifted = np.maximum(curve.brightness + self.dark, self.dark / 2)
        self.measured, self.variances = np.log(lifted), curve.variances / lifted**2

    @property
    def scatter(self) -> float:
        return scatter(self.now.residuals, self.variances)

    @property
    def excess(self) -> float:
        """The variance that it leaves, with most of the noise's taken out."""
        return max(self.scatter**2 - 0.8 * float(self.variances.mean()), 0.05 * self.scatter**2)

    def _trial(self, step: Floats, state: State) -> _Trial:
        self.evaluated += len(self.curve)
        trajectory = state.at(self.curve.seconds)
        brightness = state.gain * state.body.brightness(
            trajectory, self.curve.directions, self.curve.exposure
        )
        return _Trial(step, state, trajectory, self.measured - np.log(brightness + self.dark))

    def _sigmas_and_turns(self) -> tuple[Floats, Floats]:
        turns = self.unknowns.motion_slopes(self.now.state, self.curve.seconds).turns
        return robust_sigmas(self.now.residuals, self.variances), turns

    def _design(self, at: _Trial, sigmas: Floats, turns: Floats) -> Floats:
        self.evaluated += 2 * len(self.curve)
        slopes = self.unknowns.jacobian(
            at.state, at.trajectory, turns, self.curve.directions, self.curve.exposure
        )
        weighted = slopes * (np.exp(at.residuals - self.measured) / sigmas)[:, None]
        return np.vstack([weighted, np.diag(self.per_prior)])

    def descend(self, gains: int) -> None:
        """For at most so many steps that gain, with the weights that the residuals have now."""
        sigmas, turns = self._sigmas_and_turns()
        designs: dict[float, Floats] = {}

        def misfits(at: _Trial) -> Floats:
            return np.append(at.residuals / sigmas, self.per_prior * (self.start.to_prior - at.step))

        def costed(at: _Trial) -> _Trial:
            return at._replace(cost=float(misfits(at) @ misfits(at)))

        def stepped(fits: list[_Trial], dampings: Floats, _: int) -> list[_Trial | None]:
            (at,), (damping,) = fits, dampings
            if damping >= 10:
                return [None]
            if at.cost not in designs:
                designs[at.cost] = self._design(at, sigmas, turns)
            step = at.step + _bounded_change(
                designs[at.cost], misfits(at), self.start.to_limits - at.step, damping
            )
            state = self.unknowns.apply(self.origin, step)
            return [costed(self._trial(step, state)) if _is_possible(state) else at]

        def has_converged(costs: list[float]) -> bool:
            return 0 < costs[-2] - costs[-1] < 0.3 or len(set(costs)) > gains

        damping = Damping(1e-5, after_gain=0.1, after_loss=30, least_after_loss=1e-4)
        (self.now,) = descend([costed(self.now)], stepped, damping, 6 * gains, has_converged)

    @property
    def model_error(self) -> ModelError:
        directions = in_body(
            self.now.trajectory.quaternions[:, None], self.curve.directions.reshape(-1, 2, 3)
        )
        return ModelError.of(
            self.now.residuals, self.variances, directions.reshape(-1, 6), float(np.std(self.measured))
        )

    def covariance(self) -> Floats:
        """From the samples, whose errors are correlated as `model_error` says, and from the prior."""
        sigmas, turns = self._sigmas_and_turns()
        design = self._design(self.now, sigmas, turns)
        units = 1 / np.linalg.norm(design, axis=0)
        gains = units[:, None] * np.linalg.pinv(design * units, rtol=1e-13)
        by_samples, by_prior = np.split(gains, [len(sigmas)], axis=1)
        return self.model_error.covariance_of(by_samples / sigmas) + by_prior @ by_prior.T

    @property
    def result(self) -> State:
        """With its own shadows."""
        state, shadows = self.now.state, self.start.state.body.shadows
        body = state.body
        return replace(
            state, body=Body(body.shape, body.materials, body.material_index, shadows, body.assembly)
        )


def _bounded_change(design: Floats, misfits: Floats, least: Floats, damping: float) -> Floats:
    """The damped least-squares change, of which no part is less than `least`."""
    is_bounded = np.isfinite(least)
    order, free = np.argsort(is_bounded, kind="stable"), np.count_nonzero(~is_bounded)
    least, units = np.where(is_bounded, least, 0)[order], 1 / np.linalg.norm(design, axis=0)[order]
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


def _is_possible(state: State) -> bool:
    """A fit may pass the limits of a real inertia a little, so that it can sit on them."""
    inertia = state.inertia
    if any(max(each.diffuse, each.specular) > 1 or each.roughness > 2 for each in state.body.materials):
        return False
    return inertia is None or (
        np.linalg.eigvalsh(inertia)[0] > THINNEST_MOMENT and is_physical(inertia + _INERTIA_SLACK * np.eye(3))
    )
