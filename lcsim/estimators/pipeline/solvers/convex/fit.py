"""One convex body and one rotation, fitted to all passes at once.

The cost is the mean square of the logarithmic residuals, raised a little for every term that matters. So a rotation
that lets a simple body explain the curves beats one that needs a term for every glint. Each step is Levenberg and
Marquardt's, with the weights kept non-negative: it drops terms, and takes on those that the residuals ask for.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf
from scipy.optimize import nnls

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.descent import Damping, descend
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.solvers.convex.body import GLOSSY, ConvexBody, Surface

_FEWEST_PRICED = 700
"""With fewer samples the price of a term rises, since chance then favours more terms."""
_NEW_TERMS = 24
"""Those that are offered to a step."""
_OUTLIER_SCALE = 0.3
"""Larger residuals are discounted, as in Cauchy's distribution."""
_DARKEST = 0.02
"""No prediction counts as less than this share of the measurement."""
_PHASE_PRIOR = 0.0025
"""What a phase function that changes by a factor of e in a radian adds to the sum of squares."""
_INDEPENDENT_SAMPLES = 60.0
"""The residuals count as so many, beside the rotation's priors."""
_PRIOR_DOF = 3.0
"""Those priors are Student's distributions."""
_SETTLING_STEPS = 3
"""Before the rotation is freed."""


@dataclass(frozen=True, eq=False)
class Photometry:
    """What multiplies the body's brightness, as logarithms."""

    zero_points: Floats
    """For each pass."""
    trends: Floats
    """(passes, 2): linear and quadratic in time, if the range is unknown."""
    phase_function: Floats
    """Linear and quadratic in the phase angle less one radian."""


@dataclass(frozen=True, eq=False)
class ConvexModel:
    rotation: AxialRotation
    body: ConvexBody
    photometry: Photometry

    @classmethod
    def start(cls, passes: Passes, rotation: AxialRotation, surface: Surface) -> "ConvexModel":
        count = len(passes.arcs)
        samples = np.maximum(np.bincount(passes.number, minlength=count), 1)
        levels = np.bincount(passes.number, passes.log_flux, count) / samples
        trends = np.zeros((count, 2))
        for number, rows in passes.rows.items() if passes.free_trends else ():
            design = np.column_stack([np.ones(len(passes)), *time_powers(passes)])[rows]
            levels[number], *trends[number] = np.linalg.lstsq(design, passes.log_flux[rows])[0]
        return cls(rotation, surface.kind.ball(surface), Photometry(levels, trends, np.zeros(2)))

    def log_gains(self, passes: Passes) -> Floats:
        light = self.photometry
        gains = light.zero_points[passes.number] + light.phase_function @ _phase_powers(passes)
        if passes.free_trends:
            gains += np.sum(light.trends[passes.number].T * time_powers(passes), axis=0)
        return gains


def _phase_powers(passes: Passes) -> Floats:
    """Nothing if each pass has a trend of its own, from which a phase function cannot be told."""
    return np.array([passes.phase_angle - 1, (passes.phase_angle - 1) ** 2]) * (not passes.free_trends)


def time_powers(passes: Passes) -> Floats:
    """(2, samples): what a pass's trend multiplies."""
    scaled = passes.elapsed / (passes.durations.max() or 1)
    return np.array([scaled, scaled**2])


def _upper_factor(gram: Floats) -> Floats:
    """Cholesky's. The products are summed in single precision, whose rounding may need a little more diagonal."""
    for slack in (1e-4, 1e-2, 1):
        factor, failure = dpotrf(gram)
        if not failure:
            return np.asarray(factor)
        gram = gram + np.diag(slack * gram.diagonal())
    return np.diag(np.sqrt(gram.diagonal()))


def _has_stalled(costs: list[float]) -> bool:
    """Whether the last five steps together gained under 0.2%."""
    return len(costs) > 5 and costs[-6] - costs[-1] < 2e-3 * costs[-1]


class ConvexFit:
    """A model, and how well it explains the passes."""

    def __init__(self, passes: Passes, model: ConvexModel) -> None:
        self.passes, self.model = passes, model
        self._sight = model.body.sight(passes, model.rotation)
        self._per_flux = np.exp(model.log_gains(passes) - passes.log_flux)
        curves = self._sight.curves(model.body.terms, self._per_flux)
        self._ratios = np.maximum(model.body.weights.astype(np.float32) @ curves, _DARKEST).astype(float)
        self.residuals = -np.log(self._ratios)
        """The logarithm of measured over predicted."""
        self._excess = (self.residuals * passes.weights / _OUTLIER_SCALE) ** 2
        prior = _PHASE_PRIOR * np.sum(model.photometry.phase_function**2) / len(passes)
        self.mean_square = float(_OUTLIER_SCALE**2 * np.mean(np.log1p(self._excess)) + prior + 1e-8)
        curves /= np.maximum(self._ratios, 0.25).astype(np.float32)
        heights = model.body.weights * np.sqrt(np.einsum("ji,ji->j", curves, curves) / self.mean_square)
        self._price = model.body.surface.price * max(1.0, _FEWEST_PRICED / len(passes))
        self._prior_offsets, self._prior_slopes = model.rotation.priors(passes)
        surprise = (
            (_PRIOR_DOF + 1) * np.log1p(self._prior_offsets**2 / _PRIOR_DOF).sum() / _INDEPENDENT_SAMPLES
        )
        self.cost = self.mean_square * float(np.exp(self._price * np.log1p(heights).sum() + surprise))

    @property
    def rotation(self) -> AxialRotation:
        return self.model.rotation

    def unexplained(self, rows: slice = slice(None)) -> float:
        """The share of the flicker's variance that is left, both less the noise."""
        return self.passes.unexplained(self.residuals, rows)

    @cached_property
    def _weights(self) -> Floats:
        return self.passes.weights / np.sqrt(1 + self._excess)

    @cached_property
    def _factors(self) -> Floats:
        """They turn a brightness into its weighted share of the prediction."""
        return self._per_flux * self._weights / self._ratios

    def _photometry_slopes(self) -> Floats:
        """The first pass's zero point is held, since the weights can stand for it."""
        passes = self.passes
        own = passes.number == np.array(list(passes.rows))[:, None]
        trends = [own * power for power in time_powers(passes)] if passes.free_trends else []
        return np.vstack([_phase_powers(passes), own[1:], *trends]) * self._weights

    def _equations(self, grows: bool, turns: bool) -> "_Equations":
        body, factors, left = self.model.body, self._factors, self._weights * self.residuals
        new = (
            self._sight.helpful_terms(body.surface, factors, left, _NEW_TERMS) if grows else np.empty((0, 4))
        )
        curves = self._sight.curves(np.vstack([body.terms, new]), factors)
        slopes = body.slopes(self._sight, factors, curves)
        light = self._photometry_slopes()
        motion = self.rotation.slopes(self.passes, body.turning_slopes(slopes) * turns)
        rows = np.concatenate([light, motion, slopes, curves, [self._weights + left]], dtype=np.float32)
        edges = np.cumsum([0, len(light), len(motion), len(slopes), len(curves)]).tolist()
        return _Equations((rows @ rows.T).astype(float), new, turns, *map(slice, edges, edges[1:]))

    def _root(self, equations: "_Equations", damping: float, oversampling: float) -> Floats:
        """The upper factor of the equations, with the priors and the damping. So many samples count as one.

        The rotation and the weights are nearly linear, and get only a small share of the damping. A term's normal and
        exponent are also held by their `stiffness`, since a faint term has almost no slope of its own.
        """
        gram, body = equations.gram.copy(), self.model.body
        diagonal, held = gram.diagonal(), np.arange(len(body.weights)) + equations.weights.start
        added = 1e-5 * diagonal + 1e-4
        added[:2] += _PHASE_PRIOR
        added[equations.rotation] += 0.03 * damping * diagonal[equations.rotation].mean()
        added[equations.terms] += damping * diagonal[equations.terms]
        added[equations.terms] += self.mean_square * body.stiffness * (4 + 300 * damping)
        added[equations.weights] += 0.1 * damping * diagonal[equations.weights]
        added[-1] = 100 * diagonal[-1] + 1e4
        gram[:2, -1] -= _PHASE_PRIOR * self.model.photometry.phase_function
        offsets, slopes = self._prior_offsets, self._prior_slopes * equations.turns
        weights = oversampling * self.mean_square * (_PRIOR_DOF + 1) / (_PRIOR_DOF + offsets**2)
        with_prior = np.arange(len(offsets)) + equations.rotation.start
        added[with_prior] += weights * slopes**2
        gram[with_prior, -1] -= weights * slopes * offsets
        gram[held, -1] += added[held] * body.weights
        return _upper_factor(gram + np.diag(added))

    def _stepped(self, equations: "_Equations", damping: float) -> "ConvexFit":
        root, body = self._root(equations, damping, len(self.passes) / _INDEPENDENT_SAMPLES), self.model.body
        free, bound, count = slice(equations.weights.start), equations.weights, len(body.weights)
        detectable = np.sqrt(self.mean_square / (equations.gram.diagonal()[bound] + 1e-9))
        before = np.append(body.weights, 2 * detectable[count:])
        prices = 0.5 * self._price * len(self.passes) * self.mean_square / (before + detectable)
        target = root[bound, -1] - solve_triangular(root[bound, bound], prices, trans="T", check_finite=False)
        weights = nnls(root[bound, bound], target, maxiter=100 * len(target))[0]
        steps = solve_triangular(
            root[free, free], root[free, -1] - root[free, bound] @ weights, check_finite=False
        )
        body = body.stepped(steps[equations.terms], equations.new_terms, weights) if weights.any() else body
        rotation = self.rotation.stepped(self.passes, steps[equations.rotation])
        return ConvexFit(self.passes, ConvexModel(rotation, body, self._relit(steps[equations.photometry])))

    def _relit(self, steps: Floats) -> Photometry:
        light, present = self.model.photometry, list(self.passes.rows)
        zero_points, trends = light.zero_points.copy(), light.trends.copy()
        zero_points[present[1:]] += steps[2 : 1 + len(present)]
        if self.passes.free_trends:
            trends[present] += steps[1 + len(present) :].reshape(2, -1).T
        return Photometry(zero_points, trends, light.phase_function + steps[:2])

    def improved(self, steps: int, *, turns: bool = True) -> "ConvexFit":
        """After at most so many steps. The rotation is held unless it `turns`."""
        equations: dict[ConvexFit, _Equations] = {}

        def stepped(fits: list[ConvexFit], dampings: Floats, number: int) -> list[ConvexFit]:
            if (fit := fits[0]) not in equations:
                equations.clear()
                equations[fit] = fit._equations(grows=number % 2 == 0 or not turns, turns=turns)
            return [fit._stepped(equations[fit], float(dampings[0]))]

        damping = Damping(0.01, after_gain=1 / 3, after_loss=6, least_after_loss=1e-3, least=1e-5)
        return descend([self], stepped, damping, steps, _has_stalled)[0]

    def rotation_covariance(self, widening: float = 1.0) -> Floats:
        """Of the rotation's unknowns, for `widening` times the errors that independent residuals would cause."""
        equations = self._equations(grows=False, turns=True)
        root = self._root(equations, 0.0, widening**2)[:-1, :-1]
        columns = solve_triangular(
            root, np.eye(len(root))[:, equations.rotation], trans="T", check_finite=False
        )
        scales = self.rotation.scales(self.passes)
        columns[:, 2 : 2 + len(scales)] /= scales
        return widening**2 * self.mean_square * columns.T @ columns

    def with_rotation(self, rotation: AxialRotation) -> "ConvexFit":
        return ConvexFit(self.passes, replace(self.model, rotation=rotation))


@dataclass(frozen=True, eq=False)
class _Equations:
    """The products of the weighted slopes with each other and, last, with the data; and which rows are whose."""

    gram: Floats
    new_terms: Floats
    turns: bool
    """Whether the rotation is free."""
    photometry: slice
    rotation: slice
    terms: slice
    weights: slice


def fit_from(passes: Passes, rotation: AxialRotation, steps: int, surface: Surface = GLOSSY) -> ConvexFit:
    """Grow a body from a ball with the rotation held, then free both for `steps`."""
    settled = ConvexFit(passes, ConvexModel.start(passes, rotation, surface)).improved(
        _SETTLING_STEPS, turns=False
    )
    return settled.improved(steps)
