"""A known shape that is seen in several arcs, between which the torques change its spin. See docs/torque.md.

One arc is inverted as if it were free of torque, and each of its fits is linked to the other arcs by a cone. The motion
that is free of torque throughout is a rival, and wins if it fits as well.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lcsim.estimators.forecast import BRAKING, SpinBelief
from lcsim.estimators.gaps import GapRule
from lcsim.estimators.interface import Estimate, Model
from lcsim.estimators.momentum import belief_of
from lcsim.estimators.pipeline.inversion import Inversion
from lcsim.estimators.pipeline.proposals.from_spin import about_a_spin
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.solvers.body_fit import BodyFit, Start, thinned
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.stages.link_by_cone import ConeLink
from lcsim.estimators.pipeline.stages.twins import distinct
from lcsim.estimators.pipeline.weighing.solutions import weighed_by_model_error
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.residuals import residuals_of
from lcsim.estimators.samples import LEAST_SAMPLES
from lcsim.estimators.spin_prior import OF_A_STAGE, SpinPrior
from lcsim.world.sensing.observation import Observation
from lcsim.world.sphere import separation

BETWEEN_ARCS = GapRule(least_s=1800.0, steps=20)


def lit_arcs(observation: Observation, model: Model) -> list[slice]:
    """The rows of each arc that could be fitted by itself."""
    is_seen = observation.detected & (model.geometry.sunlit > 0)
    return [
        rows
        for rows in BETWEEN_ARCS.passes(observation.track.seconds)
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

    def _links(self, estimate: Estimate) -> Iterator[ConeLink]:
        fitter, surroundings = self._fitter, self.inversion.model.surroundings
        assert surroundings is not None
        prior = (SpinPrior() if fitter.symmetries.axis is None else OF_A_STAGE).about(
            surroundings.stated_ratio
        )
        arcs = [fitter.curve[rows] for rows in BETWEEN_ARCS.passes(fitter.curve.seconds)]
        for solution in estimate.solutions or filter(None, [estimate.rejected]):
            state = replace(solution.state, seconds=float(fitter.samples.seconds[self._rows.start]))
            yield ConeLink(fitter, arcs, surroundings, replace(solution, state=state), prior)

    def _starts_from_spins(self, finding: SpinFinding) -> Iterator[Start]:
        """With the spins that need no shape. Only the attitude about each is sought in the one arc."""
        tuning, middle = (
            self.inversion.tuning.torque,
            self._fitter.samples.seconds[self._rows].mean(keepdims=True),
        )
        for region in finding.regions[: tuning.spins]:
            if region.weight >= tuning.least_spin_weight:
                (spin,), belief = region.fit.rotation.spins_at(middle), region.belief
                found = self._arc.of_body(partial(about_a_spin, spin=spin))
                for link in list(self._links(found))[: tuning.attitudes]:
                    yield link.start(np.array([belief.inertia_ratio, belief.braking]), spin)

    def _starts_from_arc(self) -> Iterator[Start]:
        for link in list(self._links(self._alone))[: self.inversion.tuning.torque.linked] * bool(
            self._alone.solutions
        ):
            yield link.start(link.likeliest_change())

    def _polished(self, starts: list[Start]) -> Estimate:
        if not starts:
            return Estimate(message=self._alone.message, rejected=None, evaluations=self._alone.evaluations)
        fitter, tuning = self._fitter, self.inversion.tuning
        fitter.model.progress("joining the passes under torque")
        curve = thinned(fitter.curve, float(np.linalg.norm(starts[0].state.rate)), tuning.torque.samples)
        fits = [BodyFit(curve, start) for start in starts]
        for gains in (4, 8, 12):
            for fit in fits:
                fit.descend(gains)
            fits.sort(key=lambda fit: np.nan_to_num(fit.scatter, nan=np.inf))
            fits = [
                fit for fit in fits if not fit.scatter > tuning.rough.rival_scatter_ratio * fits[0].scatter
            ]
        fitter.solver.evaluated += sum(fit.evaluated for fit in fits)
        return weighed_by_model_error(fitter, self._distinct(fits), tuning.calibration, has_converged=True)

    def _distinct(self, fits: list[BodyFit]) -> list[BodyFit]:
        states = (fit.now.state for fit in fits)
        rows = np.vstack(
            [hypotheses(s.quaternion, s.rate, np.eye(3) if s.inertia is None else s.inertia) for s in states]
        )
        return [fits[index] for index in distinct(rows, self._fitter.symmetries)]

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
        return (
            float(np.nanmean(np.minimum(left.magnitudes**2, 1)))
            if left.are_noise(of.model.noise_allowance)
            else np.inf
        )

    def estimate(self, finding: SpinFinding | None) -> Estimate:
        """`finding` is what the curve shows without a shape, if that was sought."""
        whole, tuning, linked = self.inversion, self.inversion.tuning.torque, Estimate()
        is_known = False
        if finding is not None and finding.fits:
            linked = self._polished(list(self._starts_from_spins(finding)))
            is_known = finding.determined
            if is_known and self._clearly_changes(finding.regions[0].belief):
                return linked
        if not (is_known and linked.solutions):
            other = self._polished(list(self._starts_from_arc()))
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
