"""The body as given. Only noise should be left, so a fit can be tested, and chi-square weighs its rivals."""

from functools import cached_property

import numpy as np

from lcsim.estimators.interface import Estimate, Solution
from lcsim.estimators.pipeline.brightness.axial_spin_scan import axial_spin_scan
from lcsim.estimators.pipeline.brightness.known_shape import KnownShape
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid_fit import COST_PER_UNKNOWN, RigidFit, polished
from lcsim.estimators.pipeline.stages.grow import COARSE_MODEL_ERROR, Pool
from lcsim.estimators.pipeline.stages.link import counted_covariances, linked
from lcsim.estimators.pipeline.stages.twins import distinct, twins_of
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.solutions import named
from lcsim.estimators.pipeline.weighing.weights import limited_by_noise, normalised
from lcsim.estimators.samples import Samples

MOST_SOLUTIONS = 32


class GivenBody(KnownShape):
    def __init__(self, fitter: Fitter, rng: np.random.Generator, tuning: Tuning) -> None:
        super().__init__(fitter, rng, tuning)
        self.fits: list[RigidFit] = []

    @property
    def best(self) -> RigidFit | None:
        return min(
            (fit for fit in self.fits if np.isfinite(fit.cost)), key=lambda fit: fit.penalised, default=None
        )

    @property
    def record(self) -> float:
        """The least penalised cost so far."""
        return self.best.penalised if self.best else np.inf

    @cached_property
    def _model_error(self) -> float:
        if self.is_local:
            return COARSE_MODEL_ERROR
        tuning = self.tuning.pace
        wanted = tuning.model_error_per_flicker * self.change_times.flicker
        return float(np.clip(wanted, tuning.least_model_error, COARSE_MODEL_ERROR))

    def samples_of(self, curve: LinearCurve) -> Samples:
        return curve.samples(self._model_error)

    def with_twins(self, pool: Pool) -> Pool:
        twins = twins_of(pool.states, self.fitter.symmetries, self.fitter.bisector_frame(pool.on.epoch))
        return self.regrown(
            twins, pool, max(len(pool.on.samples) // 4, 2 * len(pool.rotation)), iterations=10
        )

    def link(self, pool: Pool) -> Pool:
        return linked(self.fitter, pool, self.rng)

    def polish(self, pool: Pool) -> None:
        """Then with each freer form of inertia, which is kept if it pays."""
        fitter, within = self.fitter, 4 * self.tuning.pace.plausible_chi2
        fits = polished(fitter, pool.states_at(0), pool.rotation, within)
        leader = min(fits, key=lambda each: each.cost)
        is_new_miss = not self.is_local and leader.penalised < self.record and not leader.passes_z_test()
        if is_new_miss and (spins := axial_spin_scan(fitter, leader)) is not None:
            fits += polished(fitter, spins, pool.rotation, within)
        kept = fits
        for rotation in fitter.richer_than(pool.rotation):
            fits = polished(fitter, np.array([each.state for each in fits]), rotation, within)
            scale = max(min(each.cost for each in fits) / len(fitter.samples), 1)
            simpler, richer = (
                min(fit.cost / scale + COST_PER_UNKNOWN * len(fit.rotation) for fit in each)
                for each in (kept, fits)
            )
            kept = fits if richer < simpler else kept
        self.fits += kept

    def weigh(self, has_converged: bool) -> Estimate:
        """A local fit is given even if it misfits. A search gives only those that leave noise."""
        fitter, allowance = self.fitter, self.fitter.model.noise_allowance
        if (leader := self.best) is None:
            return Estimate(
                diverged=True, message="no start gave a finite cost", evaluations=fitter.evaluations
            )
        factor = leader.residuals.misfit_factor
        if self.is_local:
            return Estimate(
                tuple(self._solutions([leader], factor)), has_converged, evaluations=fitter.evaluations
            )
        is_noise = leader.residuals.are_noise(allowance)
        fits = self._rivals(leader, factor, MOST_SOLUTIONS if is_noise else 1)
        solutions = self._solutions(fits, factor)
        if not (kept := [i for i, fit in enumerate(fits) if is_noise and fit.residuals.are_noise(allowance)]):
            misfit = np.sqrt(fits[0].residuals.chi2 / fits[0].residuals.dof)
            left = f"residuals {misfit:.3g} times the noise"
            message = f"nothing fits: the closest of {self.starts:,} starts leaves {left}"
            return Estimate(message=message, evaluations=fitter.evaluations, rejected=solutions[0])
        behind = np.array([fits[i].cost - fits[0].cost for i in kept]) / factor
        logs = limited_by_noise(np.array([solutions[i].covariance for i in kept]), behind)
        order = np.argsort(-logs, kind="stable")
        kept = [kept[place] for place in order]
        weights = normalised(logs[order])
        found = named(fitter, [solutions[i] for i in kept], weights, [fits[i].residuals for i in kept])
        return Estimate(found, has_converged, evaluations=fitter.evaluations)

    def _rivals(self, leader: RigidFit, misfit_factor: float, most: int) -> list[RigidFit]:
        """The distinct, plausible fits with the leader's form of inertia, best first."""
        reach = leader.cost + self.tuning.pace.plausible_chi2 * misfit_factor
        near = [fit for fit in self.fits if fit.rotation.form == leader.rotation.form and fit.cost <= reach]
        near.sort(key=lambda fit: fit.cost)
        fresh = distinct(np.array([fit.state for fit in near]), self.fitter.symmetries)[:most]
        return sorted((near[index].with_exact_cost() for index in fresh), key=lambda fit: fit.cost)

    def _solutions(self, fits: list[RigidFit], misfit_factor: float) -> list[Solution]:
        fitter, rotation, states = self.fitter, fits[0].rotation, np.array([fit.state for fit in fits])
        covariances = misfit_factor * counted_covariances(fitter, states, fits[0].fitted_on, rotation)
        every, fitted = slice(0, len(fitter.samples)), fitter.solver.fitted(rotation)
        return [
            Solution(0, rotation.state(row, fitter.model.body), rotation, covariance, every, fitted)
            for row, covariance in zip(states, covariances, strict=True)
        ]
