"""Fitting a short stretch of curve, then ever longer ones.

Over a whole pass, a fit finds the right minimum only from a rate that is right to a fraction of a turn. Over
one turn its reach is wide, and each fit is then good enough for a stretch half as long again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import CAUCHY_SCALE, WIDEST_PACK, FitProblem, SolverOptions
from lcsim.estimators.samples import Samples
from lcsim.world.body.body import Body

COARSE_MODEL_ERROR = 0.04
"""Allows for binning, fast shadows and single precision, and keeps a precise curve's minima wide."""


@dataclass(frozen=True, eq=False)
class SearchedPass:
    """The `rows` of a binned curve on which starts are fitted, and their `samples`. States hold at sample `anchor`."""

    curve: LinearCurve
    rows: slice
    samples: Samples
    anchor: int

    @property
    def epoch(self) -> float:
        return float(self.samples.seconds[self.anchor])


class Pool(NamedTuple):
    """Hypotheses and their costs, on one pass."""

    states: Floats
    costs: Floats
    rotation: Rotation
    on: SearchedPass

    def only(self, rows: slice | Ints | Bools) -> "Pool":
        return self._replace(states=self.states[rows], costs=self.costs[rows])

    def states_at(self, second: float) -> Floats:
        return self.rotation.moved(self.states, self.on.epoch, second)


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
    coarse_shadows: bool = False


def _stretches(count: int, anchor: int, growth: Growth) -> Iterator[slice]:
    length = float(growth.first_samples)
    while length < count / 1.1:
        first = int(np.clip(anchor - length / 2, 0, count - int(length)))
        yield slice(first, first + int(length))
        length *= growth.factor
    yield slice(0, count)


def coarse_window(fitter: Fitter, samples: Samples, anchor: int) -> FitProblem:
    return FitProblem(samples, anchor, fitter.model.body.quick, CAUCHY_SCALE)


def grow(fitter: Fitter, states: Floats, rotation: Rotation, on: SearchedPass, growth: Growth) -> Pool:
    """The survivors, fitted to the whole pass in the end, best first. The last few get finer and more steps."""
    for stage, rows in enumerate(_stretches(len(on.samples), on.anchor, growth)):
        are_few = len(states) <= WIDEST_PACK
        options = SolverOptions(
            iterations=growth.first_iterations if stage == 0 or are_few else growth.iterations,
            cost_tolerance=0.1,
            relative_tolerance=2e-3,
            damping=1e-2 if stage == 0 else 1e-5 if are_few else 1e-4,
            step_rad=0.2 if are_few else 0.5,
            dtype=np.float32,
            coarse_shadows=growth.coarse_shadows,
        )
        window = coarse_window(fitter, on.samples[rows], on.anchor - rows.start)
        states, costs = fitter.solver.descend(
            states, window._replace(body=growth.body or window.body), rotation, options
        )
        packs = math.ceil(growth.survivors * len(states) / WIDEST_PACK)
        kept = np.argsort(costs, kind="stable")[: packs * WIDEST_PACK]
        states, costs = states[kept], costs[kept]
    return Pool(states, costs, rotation, on)
