"""What the brightness models for a known shape share: the pass that is searched, and growing starts on it."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Estimate
from lcsim.estimators.pipeline.curves import pace
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.pipeline import Pipeline
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.stages.grow import Growth, Pool, SearchedPass, grow
from lcsim.estimators.pipeline.stages.twins import distinct
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.samples import Samples
from lcsim.threads import shared_out


class Round(NamedTuple):
    """Starts that are grown together."""

    states: Floats
    rotation: Rotation
    on: SearchedPass
    growth: Growth


class Starts(NamedTuple):
    """The best few of each round are `kept`, and go on with this rotation and on this pass."""

    rounds: list[Round]
    kept: int
    rotation: Rotation
    on: SearchedPass


class KnownShape(Pipeline[Starts, Pool, Estimate]):
    def __init__(self, fitter: Fitter, rng: np.random.Generator, tuning: Tuning) -> None:
        self.fitter, self.rng, self.tuning, self.starts = fitter, rng, tuning, 0
        self.is_local = fitter.settings.needs_guess
        """Whether it stays near a guess, and gives one solution."""

    @abstractmethod
    def samples_of(self, curve: LinearCurve) -> Samples:
        """Weighted for a coarse fit, which forgives some error of the model."""

    @cached_property
    def main_pass(self) -> LinearCurve:
        return self.fitter.curve.main_pass(self.fitter.pass_gap)

    @cached_property
    def change_times(self) -> pace.ChangeTimes:
        return pace.change_times_of(self.main_pass, self.fitter.bound)

    def searched_pass(self, bin_s: float, place: float = 0.5) -> SearchedPass:
        """The main pass in bins that wide, with states at that share of the way through it."""
        curve = self.fitter.binned(bin_s)
        rows = slice(*np.searchsorted(curve.seconds, self.main_pass.seconds[[0, -1]] + [-1e-6, 1e-6]))
        return SearchedPass(curve, rows, self.samples_of(curve[rows]), int(place * (rows.stop - rows.start)))

    def run(self, propose: Callable[[Self], bool]) -> Estimate:
        if self.is_local or self._flickers():
            return super().run(propose)
        noise = np.nanmedian(self.fitter.observation.magnitude_sigmas)
        flat = f"the curve shows no variation beyond a slow trend and its stated noise of {noise:.2g} mag"
        return Estimate(message=f"nothing fits: {flat}")

    def _flickers(self) -> bool:
        """Both with and without range and penumbra, since undoing those would make a flat curve vary."""
        curve, factors = (
            self.fitter.curve,
            self.fitter.model.geometry.flux_factor[self.fitter.samples.weights > 0],
        )
        return pace.varies(curve) and pace.varies(curve.scaled(factors / factors.max()))

    def grow(self, starts: Starts) -> Pool:
        def best_of(one: Round) -> tuple[Floats, Floats]:
            pool = grow(self.fitter, *one)
            pool = pool.only(distinct(pool.states, self.fitter.symmetries)[: starts.kept])
            return pool.states_at(starts.on.epoch), pool.costs

        self.starts += sum(len(each.states) for each in starts.rounds)
        states, costs = map(np.concatenate, zip(*shared_out(best_of, starts.rounds), strict=True))
        return Pool(states, costs, starts.rotation, starts.on)

    def regrown(self, states: Floats, like: Pool, first_samples: int, iterations: int) -> Pool:
        """Other states, fitted with a pool's rotation and to its pass."""
        growth = Growth(first_samples=first_samples, factor=2.0, first_iterations=10, iterations=iterations)
        return grow(
            self.fitter,
            like.rotation.project(states, self.fitter.model.inertia),
            like.rotation,
            like.on,
            growth,
        )
