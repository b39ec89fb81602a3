"""A roughly known body: each face has a finish of its own, and sizes and hinges may be free too."""

from functools import cached_property

import numpy as np

from lcsim._kernels.batch.linearise import STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.interface import Estimate
from lcsim.estimators.pipeline.brightness.known_shape import KnownShape
from lcsim.estimators.pipeline.brightness.rough_polish import RoughPolish
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.rotation.hypotheses import relabelled, speeds_of
from lcsim.estimators.pipeline.solvers.body_fit import FEW_SAMPLES, BodyFit, thinned
from lcsim.estimators.pipeline.solvers.rough_fitter import RoughFitter
from lcsim.estimators.pipeline.stages.grow import Pool
from lcsim.estimators.pipeline.stages.link import linked
from lcsim.estimators.pipeline.stages.twins import distinct, twins_of
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.solutions import weighed_by_model_error
from lcsim.estimators.samples import Samples

_MANY_SAMPLES = 2500
"""Rivals are compared on fewer. The best is then fitted to these."""


class RoughBody(KnownShape):
    """No test can say that a fit is right, so a pool of the best is kept for each form of inertia."""

    fitter: RoughFitter

    def __init__(self, fitter: RoughFitter, rng: np.random.Generator, tuning: Tuning) -> None:
        super().__init__(fitter, rng, tuning)
        self._pools: dict[str, Pool] = {}
        self._fits: list[BodyFit] = []

    @cached_property
    def _model_error(self) -> float:
        tuning = self.tuning.rough
        wanted = tuning.model_error_per_flicker * self.change_times.flicker
        return float(np.clip(wanted, tuning.least_model_error, tuning.most_model_error))

    def samples_of(self, curve: LinearCurve) -> Samples:
        return curve.samples(self._model_error, self.tuning.rough.dark_share)

    def _joined(self, states: Floats, pool: Pool, first_samples: int | None = None) -> Pool:
        """The distinct best of the pool and of those states, once they are fitted to its pass."""
        new = self.regrown(states, pool, first_samples or len(pool.on.samples), iterations=8)
        both = pool._replace(
            states=np.vstack([pool.states, new.states]), costs=np.append(pool.costs, new.costs)
        )
        order = np.argsort(both.costs, kind="stable")
        both = both.only(order[np.isfinite(both.costs[order]) | (order == order[0])])
        return both.only(distinct(both.states, self.fitter.symmetries)[: self.tuning.rough.pool_size])

    def with_twins(self, pool: Pool) -> Pool:
        """Joined to the earlier pool. Twins are tried whenever there is a new best."""
        earlier = self._pools.get(pool.rotation.form, pool.only(slice(0)))
        pool = self._joined(pool.states, earlier)
        if pool.costs[0] < 0.999 * earlier.costs.min(initial=np.inf):
            first = max(len(pool.on.samples) // 6, self.tuning.rough.fewest_samples)
            pool = self._joined(self._twins(pool.only(slice(3))), pool, first)
        self._pools[pool.rotation.form] = pool
        return pool

    def _twins(self, pool: Pool) -> Floats:
        """Flips and mirror images. Shadows tell a concave body's relabellings apart, so those too."""
        fitter, symmetries = self.fitter, self.fitter.symmetries
        twins = twins_of(pool.states[:, :STATE_ROWS], symmetries, fitter.bisector_frame(pool.on.epoch))
        if not fitter.model.body.shape.is_convex and symmetries.axis is None:
            turns = symmetries.operations[symmetries.is_rotation]
            twins = np.vstack([twins, *(relabelled(twins[::3], turn) for turn in turns[1:])])
        return fitter.with_any_angles(np.tile(twins, (6 if fitter.solver.hinges else 1, 1)), self.rng)

    def link(self, pool: Pool) -> Pool:
        """With the richest form of inertia that pays, and for the rivals of the best alone."""
        tuning = self.tuning.rough
        for rotation in self.fitter.richer_than(pool.rotation):
            richer = self._joined(pool.states, pool.only(slice(0))._replace(rotation=rotation))
            pool = richer if richer.costs[0] < tuning.richer_cost_ratio * pool.costs[0] else pool
        pool = pool.only(~(pool.costs > tuning.rival_cost_ratio * pool.costs[0]))
        if len(pool.on.samples) == len(pool.on.curve):
            return pool
        each = [
            linked(self.fitter, pool.only(slice(i, i + 1)), self.rng) for i in range(len(pool.states[:6]))
        ]
        best = [own.only(slice(1 if self.is_local else 2)) for own in each]
        return pool._replace(
            states=np.vstack([own.states for own in best]), costs=np.hstack([own.costs for own in best])
        )

    def polish(self, pool: Pool) -> None:
        fitter, states = self.fitter, pool.states_at(0)
        fitter.model.progress("fitting the body")
        speed = float(speeds_of(states[0]))
        polish = RoughPolish(
            fitter, thinned(fitter.curve, speed, FEW_SAMPLES), pool.rotation, self.tuning.rough
        )
        self._fits = polish.rivals(states)

    def weigh(self, has_converged: bool) -> Estimate:
        calibration = self.tuning.calibration
        return weighed_by_model_error(self.fitter, self._fits, calibration, has_converged, (), _MANY_SAMPLES)
