"""Fitting a short stretch of curve, then ever longer ones.

Over a whole pass, a fit finds the right minimum only from a rate that is right to a fraction of a turn. Over
one turn its reach is wide, and each fit is then good enough for a stretch half as long again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.fitter import Fitter, phase_sigma
from lcsim.estimators.batch.hypotheses import BatchUnknowns
from lcsim.estimators.batch.marquardt import CAUCHY_SCALE, FitProblem, SolverOptions
from lcsim.estimators.samples import Samples

COARSE_MODEL_ERROR = 0.04
"""Allows for binning, fast shadows and single precision, and keeps a precise curve's minima wide."""
FEWEST_SURVIVORS = 16
_MOST_CLONES = 63
_FINE_STEP_RAD, _COARSE_STEP_RAD = 0.2, 0.5
_ACROSS_GAPS = SolverOptions(iterations=10, cost_tolerance=0.1, relative_tolerance=1e-3, step_rad=0.05)


@dataclass(frozen=True, kw_only=True)
class Growth:
    first_samples: int
    factor: float
    survivors: float = 1.0
    """The share of the hypotheses that go on to each next stretch."""
    first_iterations: int = 8
    iterations: int = 4


def _stretches(count: int, anchor: int, growth: Growth) -> Iterator[slice]:
    length = float(growth.first_samples)
    while length < count / 1.1:
        first = int(np.clip(anchor - length / 2, 0, count - int(length)))
        yield slice(first, first + int(length))
        length *= growth.factor
    yield slice(0, count)


def coarse_window(fitter: Fitter, samples: Samples, anchor: int) -> FitProblem:
    return FitProblem(samples, anchor, fitter.model.body.quick, CAUCHY_SCALE)


def grow(
    fitter: Fitter, states: Floats, samples: Samples, anchor: int, unknowns: BatchUnknowns, growth: Growth
) -> tuple[Floats, Floats]:
    """States at `anchor`, fitted to all of `samples` in the end, with their costs, best first."""
    for stage, rows in enumerate(_stretches(len(samples), anchor, growth)):
        few = len(states) <= FEWEST_SURVIVORS
        options = SolverOptions(
            iterations=growth.first_iterations if stage == 0 or few else growth.iterations,
            cost_tolerance=0.1,
            relative_tolerance=2e-3,
            damping=1e-2 if stage == 0 else 1e-5 if few else 1e-4,
            step_rad=_FINE_STEP_RAD if few else _COARSE_STEP_RAD,
            dtype=np.float32,
        )
        window = coarse_window(fitter, samples[rows], anchor - rows.start)
        states, costs = fitter.solver.refine(states, window, unknowns, options)
        kept = np.argsort(costs, kind="stable")[
            : FEWEST_SURVIVORS * math.ceil(growth.survivors * len(states) / FEWEST_SURVIVORS)
        ]
        states, costs = states[kept], costs[kept]
    return states, costs


def bridge(
    fitter: Fitter,
    states: Floats,
    curve: LinearCurve,
    covered: slice,
    anchor: int,
    unknowns: BatchUnknowns,
    rng: np.random.Generator,
) -> Floats:
    """Carry states that fit the `covered` rows of `curve` across each gap to the other passes, nearest first.

    The count of turns in a gap may be uncertain, so each state is tried from many draws of its covariance.
    """
    passes = [
        rows for rows in curve.passes(fitter.pass_gap) if not covered.start <= rows.start < covered.stop
    ]
    samples, options = curve.samples(COARSE_MODEL_ERROR / 2), _ACROSS_GAPS
    for rows in sorted(passes, key=lambda rows: abs(curve.seconds[rows.start] - curve.seconds[anchor])):
        window = coarse_window(fitter, samples[covered], anchor - covered.start)
        states = fitter.solver.refine(states, window, unknowns, options)[0]
        covariances = fitter.solver.covariances(states, window, unknowns)
        covered = slice(min(covered.start, rows.start), max(covered.stop, rows.stop))
        window = coarse_window(fitter, samples[covered], anchor - covered.start)
        slip = max(
            phase_sigma(*each, np.ptp(window.samples.seconds))
            for each in zip(states, covariances, strict=True)
        )
        count = int(np.clip(8 * slip, 0, _MOST_CLONES))
        steps = (np.vstack([np.zeros(len(unknowns)), _draws(each, count, rng)]) for each in covariances)
        clones = [unknowns.displaced(*each, window.body) for each in zip(states, steps, strict=True)]
        tried, costs = fitter.solver.refine(np.vstack(clones), window, unknowns, options)
        order = np.argsort(costs, kind="stable")
        states = tried[order[np.append(True, np.diff(costs[order]) > 1e-3 * costs.min())][:4]]
    return states


def _draws(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    return rng.multivariate_normal(np.zeros(len(covariance)), covariance, count, check_valid="ignore")
