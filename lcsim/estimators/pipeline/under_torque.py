"""A known shape that is seen in several arcs, between which the torques change its spin. See docs/torque.md.

One arc is inverted as if it were free of torque, and each of its fits is linked to the other arcs by a cone. The motion
that is free of torque throughout is a rival, and wins if it fits as well.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lcsim.estimators.forecast import BRAKING, SpinBelief
from lcsim.estimators.gaps import BETWEEN_NIGHTS
from lcsim.estimators.interface import Estimate, Model
from lcsim.estimators.momentum import belief_of
from lcsim.estimators.pipeline.brightness.rough_polish import descended
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.inversion import Inversion
from lcsim.estimators.pipeline.proposals.from_spin import about_a_spin
from lcsim.estimators.pipeline.solvers.body_fit import BodyFit, Start, thinned
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.stages.link_by_cone import ConeLink
from lcsim.estimators.pipeline.weighing.solutions import weighed_by_model_error
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.residuals import residuals_of
from lcsim.estimators.samples import LEAST_SAMPLES
from lcsim.estimators.spin_prior import OF_A_STAGE, SpinPrior
from lcsim.world.sensing.observation import Observation
from lcsim.world.sphere import separation


def lit_arcs(observation: Observation, model: Model) -> list[slice]:
    """The rows of each arc that could be fitted by itself."""
    is_seen = observation.detected & (model.geometry.sunlit > 0)
    return [
        rows
        for rows in BETWEEN_NIGHTS.passes(observation.track.seconds)
        if is_seen[rows].sum() >= LEAST_SAMPLES
    ]


def feels_torque(observation: Observation, model: Model) -> bool:
    return model.surroundings is not None and len(lit_arcs(observation, model)) > 1


@dataclass(frozen=True, eq=False)
class UnderTorque:
    inversion: Inversion
    invert: Callable[[Inversion], Estimate]
    """The estimator, for a motion that is free of torque."""

    @cached_property
    def _fitter(self) -> Fitter:
        return Fitter(
            self.inversion.settings, self.inversion.observation, self.inversion.model, self.inversion.guess
        )

    @cached_property
    def _rows(self) -> slice:
        """Of the arc that is inverted: the first if there is a guess, and else a long one near the middle."""
        observation = self.inversion.observation
        arcs, seconds = lit_arcs(observation, self.inversion.model), observation.track.seconds
        if self.inversion.settings.needs_guess:
            return slice(0, arcs[0].stop)
        counts = np.array([observation.detected[rows].sum() for rows in arcs])
        distances = np.abs([seconds[rows.start] - seconds.mean() for rows in arcs])
        return arcs[int(np.where(counts >= 0.8 * counts.max(), distances, np.inf).argmin())]

    @cached_property
    def _arc(self) -> Inversion:
        whole, observation = self.inversion, self.inversion.observation.part(self._rows)
        model = replace(whole.model, geometry=whole.model.geometry.part(self._rows), surroundings=None)
        return replace(whole, observation=observation, model=model)

    @cached_property
    def _alone(self) -> Estimate:
        return self.invert(self._arc)

    def _links(self, estimate: Estimate) -> list[ConeLink]:
        fitter, surroundings = self._fitter, self.inversion.model.surroundings
        assert surroundings is not None
        prior = (SpinPrior() if fitter.symmetries.axis is None else OF_A_STAGE).about(
            surroundings.stated_ratio
        )
        arcs = [fitter.curve[rows] for rows in BETWEEN_NIGHTS.passes(fitter.curve.seconds)]
        second = float(fitter.samples.seconds[self._rows.start])
        return [
            ConeLink(
                fitter, arcs, surroundings, replace(each, state=replace(each.state, seconds=second)), prior
            )
            for each in estimate.solutions or filter(None, [estimate.rejected])
        ]

    def _from_spins(self, finding: SpinFinding) -> Estimate:
        """With the spins that need no shape. Only the attitude about each is sought in the one arc.

        Where the refined body fits far worse than no shape does, its errors would only bend the spin, so that is held.
        """
        tuning, seconds = self.inversion.tuning.torque, self._fitter.samples.seconds
        holds, fits = (
            finding.determined and bool(self.inversion.settings.refined),
            list[tuple[ConeLink, BodyFit]](),
        )
        for region in finding.regions[: 1 if holds else tuning.spins]:
            if region.weight >= tuning.least_spin_weight:
                (spin,), belief = region.fit.rotation.spins_at(seconds[[self._rows.start]]), region.belief
                change = np.array([belief.inertia_ratio, belief.braking])
                for link in self._links(self._arc.of_body(partial(about_a_spin, spin=spin)))[
                    : tuning.attitudes
                ]:
                    fits.append((link, self._fit(link.start(link.state(change, spin), holds_spin=holds))))
        if not holds:
            return self._weighed(self._polished([fit for _, fit in fits]))
        best = self._polished([fit for _, fit in fits])
        freed = [self._fit(link.start(fit.result)) for each in best for link, fit in fits if fit is each]
        if freed and freed[0].scatter < tuning.held_ratio * np.sqrt(finding.regions[0].fit.mean_square):
            freed = self._polished(freed)
        return self._weighed(freed)

    def _from_arc(self) -> Estimate:
        links = (
            self._links(self._alone)[: self.inversion.tuning.torque.linked] if self._alone.solutions else []
        )
        fits = [self._fit(link.start(link.state(link.likeliest_change()))) for link in links]
        return self._weighed(self._polished(fits)) if fits else Estimate(message=self._alone.message)

    def _fit(self, start: Start) -> BodyFit:
        return BodyFit(self._curve, start)

    @cached_property
    def _curve(self) -> LinearCurve:
        return thinned(self._fitter.curve, self._fitter.bound, self.inversion.tuning.torque.samples)

    def _polished(self, fits: list[BodyFit]) -> list[BodyFit]:
        self._fitter.model.progress("joining the passes under torque")
        best = descended(fits, self.inversion.tuning.rough.rival_scatter_ratio, self._fitter.symmetries)
        self._fitter.solver.evaluated += sum(fit.evaluated for fit in fits)
        return best

    def _weighed(self, fits: list[BodyFit]) -> Estimate:
        if not fits:
            return Estimate(message="nothing fits: no attitude of the body suits the spin")
        return weighed_by_model_error(
            self._fitter, fits, self.inversion.tuning.calibration, has_converged=True
        )

    def _clearly_changes(self, belief: SpinBelief) -> bool:
        """Whether the axis moves by more than its own doubt, or the speed by far more than its own."""
        seconds = self._fitter.samples.seconds
        axes = belief.at(self.inversion.model.surroundings, np.linspace(0, seconds[-1], 8)).axes
        moved = separation(axes[:, None], axes).max()
        return bool(
            moved > max(2 * belief.radius, np.radians(8)) or abs(belief.braking) > 5 * belief.sigmas[BRAKING]
        )

    def _left(self, estimate: Estimate, of: Inversion) -> float:
        """The mean square of the best solution's residuals, in magnitudes."""
        if not estimate.solutions:
            return np.inf
        left = residuals_of(estimate.solutions[0], of.settings, of.observation, of.model)
        is_fit = left.are_noise(of.model.noise_allowance)
        return float(np.nanmean(np.minimum(left.magnitudes**2, 1))) if is_fit else np.inf

    def estimate(self, finding: SpinFinding | None) -> Estimate:
        """`finding` is what the curve shows without a shape, if that was sought."""
        whole, tuning, linked = self.inversion, self.inversion.tuning.torque, Estimate()
        is_known = False
        if finding is not None and finding.fits:
            linked = self._from_spins(finding)
            is_known = finding.determined
            if is_known and self._clearly_changes(finding.regions[0].belief):
                return linked
        if not (is_known and linked.solutions):
            other = self._from_arc()
            linked = min(linked, other, key=lambda each: (self._left(each, whole), each.closest is None))
            if self._left(linked, whole) > tuning.forced_ratio * self._left(self._alone, self._arc):
                linked = replace(linked, solutions=(), rejected=linked.closest, converged=False)
        if linked.solutions and self._clearly_changes(
            belief_of(linked.solutions[0], self._fitter.symmetries.axis)
        ):
            return linked
        free = self.invert(replace(whole, model=replace(whole.model, surroundings=None)))
        left = self._left(free, whole)
        if linked.solutions:
            return free if left <= tuning.free_ratio * self._left(linked, whole) else linked
        if not self._alone.solutions or left <= tuning.forced_ratio * self._left(self._alone, self._arc):
            return free
        message = (
            "nothing fits: one pass fits by itself, but no motion joins the passes, with torque or without"
        )
        return Estimate(
            message=message,
            evaluations=free.evaluations,
            rejected=linked.closest or free.closest,
            is_unlinked=True,
        )
