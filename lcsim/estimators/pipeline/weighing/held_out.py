"""A test on the data themselves: each pass is predicted by a fit to the others. It takes three passes or more."""

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.estimators.confidence import Prediction
from lcsim.estimators.gaps import BETWEEN_PASSES
from lcsim.estimators.interface import Solution
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.solvers.body_fit import BodyFit, Start
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit, fit_from
from lcsim.estimators.pipeline.solvers.freed import freed_again
from lcsim.estimators.pipeline.stages.new_arcs import with_arc
from lcsim.estimators.samples import LEAST_SAMPLES
from lcsim.threads import shared_out
from lcsim.world.dynamics.linked import mean_spin
from lcsim.world.sphere import separation, unit

_LEAST_PASSES = 3
_MOST_LEFT_OUT = 6
"""Of more passes, so many are left out in turn, spread over the whole time."""
_SAMPLES = 1000
"""In each fit of free facets."""
_STEPS = 15


def _left_out(numbers: Ints) -> list[Bools]:
    """The samples of each pass that is to be predicted."""
    present, counts = np.unique(numbers, return_counts=True)
    if len(present := present[counts >= LEAST_SAMPLES]) < _LEAST_PASSES:
        return []
    places = np.unique(np.linspace(0, len(present) - 1, _MOST_LEFT_OUT).round().astype(int))
    return [numbers == each for each in present[places]]


def predictions_of_facets(fit: ConvexFit) -> tuple[Prediction, ...]:
    """A new body is grown each time, so that it knows nothing of the pass. That gets its own phase and zero point."""
    passes = fit.passes

    def predicted(is_own: Bools) -> Prediction:
        own = passes[is_own]
        others = fit_from(passes[~is_own].thinned(_SAMPLES), fit.rotation, _STEPS, fit.model.body.surface)
        left = ConvexFit(own, with_arc(others.model, own)).unexplained()
        shift = separation(others.rotation.axis, fit.rotation.axis)
        return Prediction(float(own.seconds.min()), float(own.seconds.max()), left, float(shift))

    return tuple(shared_out(predicted, _left_out(passes.arc) or _left_out(passes.number)))


def unexplained_by(fit: BodyFit) -> float:
    """The share of the flicker's variance that it leaves, both less the noise, with a zero point for each pass."""
    seconds, left, flicker = fit.curve.seconds, list[Floats](), list[Floats]()
    for rows in BETWEEN_PASSES.passes(seconds):
        times = seconds[rows] - seconds[rows].mean()
        powers = np.vander(times / (np.abs(times).max() or 1), 4)
        flicker.append(fit.measured[rows] - powers @ np.linalg.lstsq(powers, fit.measured[rows])[0])
        left.append(fit.now.residuals[rows] - np.median(fit.now.residuals[rows]))
    missed, whole = (float(np.mean(np.minimum(np.concatenate(each) ** 2, 1))) for each in (left, flicker))
    noise = min(float(fit.variances.mean()), missed, 0.8 * whole)
    return float((missed - noise) / (whole - noise + 1e-12))


def predictions_of_body(solution: Solution, curve: LinearCurve) -> tuple[Prediction, ...]:
    """The solution is fitted again without each pass. Any phase that only that pass fixes stays as it was."""
    axis = unit(mean_spin(solution.state))

    def predicted(is_own: Bools) -> Prediction:
        fit = BodyFit(curve[~is_own], Start.of(solution.state, freed_again(solution)))
        fit.descend(4)
        fit.take(own := curve[is_own])
        shift = separation(unit(mean_spin(fit.now.state)), axis)
        return Prediction(float(own.seconds[0]), float(own.seconds[-1]), unexplained_by(fit), float(shift))

    return tuple(map(predicted, _left_out(BETWEEN_PASSES.numbers(curve.seconds))))
