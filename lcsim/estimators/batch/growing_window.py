"""Fitting a short stretch of curve, then ever longer ones.

Over a whole pass, a fit finds the right minimum only from a rate that is right to a fraction of a turn. Over
one turn its reach is wide, and each fit is then good enough for a stretch half as long again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.batch.fitter import Fitter
from lcsim.estimators.batch.hypotheses import BatchUnknowns
from lcsim.estimators.batch.marquardt import CAUCHY_SCALE, FitProblem, SolverOptions
from lcsim.estimators.samples import Samples
from lcsim.world.body.body import Body

COARSE_MODEL_ERROR = 0.04
"""Allows for binning, fast shadows and single precision, and keeps a precise curve's minima wide."""
FEWEST_SURVIVORS = 16
"""One pack of single-precision lanes, so fewer would be no quicker."""
_FINE_STEP_RAD, _COARSE_STEP_RAD = 0.2, 0.5
"""The integrator's steps for the last few hypotheses, and for the crowd before them."""


@dataclass(frozen=True, kw_only=True)
class Growth:
    first_samples: int
    factor: float
    survivors: float = 1.0
    """The share of the hypotheses that go on to each next stretch."""
    first_iterations: int = 8
    iterations: int = 4
    body: Body | None = None
    """In place of the model's."""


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
        window = window._replace(body=growth.body or window.body)
        states, costs = fitter.solver.refine(states, window, unknowns, options)
        kept = np.argsort(costs, kind="stable")[
            : FEWEST_SURVIVORS * math.ceil(growth.survivors * len(states) / FEWEST_SURVIVORS)
        ]
        states, costs = states[kept], costs[kept]
    return states, costs
