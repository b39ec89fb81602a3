"""Polishing the hypotheses of a rough body, with a free finish on each face and with the laws that it was given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.rotation.hypotheses import (
    QUATERNIONS,
    RATES,
    hypotheses,
    relabelled,
    speeds_of,
)
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.body_fit import BodyFit, with_shadows_of
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import (
    CAUCHY_SCALE,
    WIDEST_PACK,
    FitProblem,
    RigidSolver,
    SolverOptions,
)
from lcsim.estimators.pipeline.solvers.rough_fitter import RoughFitter
from lcsim.estimators.pipeline.stages.grow import Growth, SearchedPass, grow
from lcsim.estimators.pipeline.stages.twins import distinct, twins_of
from lcsim.estimators.pipeline.tuning import RoughTuning
from lcsim.world.body.body import Body
from lcsim.world.body.symmetry import Symmetries, symmetries_of
from lcsim.world.dynamics.state import State
from lcsim.world.rotation import uniform_direction, uniform_quaternion

_HOPELESS_SCATTER_RATIOS = (3.0, 2.0, 1.3)
"""After each turn, the given laws are given up if they leave this many times the scatter of free finishes."""
_MOST_SAMPLE_STARTS = 200_000
"""The budget of `_rigid_motions`, in starts times samples."""


def _hypothesis(state: State) -> Floats:
    return hypotheses(state.quaternion, state.rate, np.eye(3) if state.inertia is None else state.inertia)


def descended(fits: list[BodyFit], rival_scatter_ratio: float, symmetries: Symmetries) -> list[BodyFit]:
    """The distinct ones that stay within that factor of the least scatter, best first."""
    for gains in (3, 6, 12) if fits else ():
        for fit in fits:
            fit.descend(gains)
        fits = sorted(fits, key=lambda fit: fit.scatter)
        fits = [fit for fit in fits if not fit.scatter > rival_scatter_ratio * fits[0].scatter]
        motions = np.vstack([_hypothesis(fit.now.state) for fit in fits])
        fits = [fits[index] for index in distinct(motions, symmetries)]
    return fits


def _is_enough(plain: BodyFit, free: BodyFit) -> bool:
    """Whether the plainer fit leaves noise, within 15%, and the freer gains no more than Akaike's criterion expects."""
    noise = float(plain.variances.mean())
    gained = len(plain.curve) * (plain.scatter**2 - free.scatter**2) / noise
    return plain.scatter**2 < 1.15**2 * noise and gained < len(free.unknowns) - len(plain.unknowns)


@dataclass(frozen=True, eq=False)
class RoughPolish:
    fitter: RoughFitter
    curve: LinearCurve
    rotation: Rotation
    tuning: RoughTuning

    def rivals(self, states: Floats) -> list[BodyFit]:
        """The distinct fits that come near the best, best first. They keep the given laws if those are enough."""
        if "materials" not in self.fitter.settings.refined:
            return self._with_given_laws(states, np.inf)
        free = self._best_of(states, each_face=True)
        plain = self._with_given_laws(states, free[0].scatter)
        return plain if _is_enough(plain[0], free[0]) else free

    def _best_of(self, states: Floats, *, each_face: bool, earlier: Sequence[BodyFit] = ()) -> list[BodyFit]:
        """Of those hypotheses and an `earlier` fit, if there is one, whose body they then start from."""
        starts = (
            self.fitter.start(row, self.rotation, each_face=each_face)
            for row in states[: self.tuning.most_polished]
        )
        new = [BodyFit(self.curve, start) for start in starts]
        for fit in new if earlier else ():
            fit.adopt_body_of(earlier[0])
        fits = descended([*earlier, *new], self.tuning.rival_scatter_ratio, self.fitter.symmetries)
        self.fitter.solver.evaluated += sum(fit.evaluated for fit in new)
        return fits

    @property
    def _relabellings(self) -> Floats:
        """The ways of laying the body's faces on one another. A body of revolution can only be turned end for end."""
        symmetries = self.fitter.symmetries
        turns, axis = symmetries.operations[symmetries.is_rotation], symmetries.axis
        return turns if axis is None else turns[np.unique([0, np.argmin(np.round(turns @ axis @ axis, 3))])]

    def _from_any_attitude(self, like: Floats, rigid: Rotation, body: Body) -> Floats:
        """The best of a blind round at those states' speeds. Free faces may have led all of them astray."""
        fitter, rng, speed = self.fitter, np.random.default_rng(0), max(float(speeds_of(like[0])), 1e-6)
        starts = like[rng.integers(len(like), size=2048)]
        starts[:, QUATERNIONS] = uniform_quaternion(rng.random((len(starts), 3)))
        starts[:, RATES] = speeds_of(starts)[:, None] * uniform_direction(rng.random((len(starts), 2)))
        curve = fitter.binned(0.2 / speed)
        rows = curve.passes(fitter.pass_gap)[0]
        first = max(int(np.searchsorted(curve.seconds[rows], curve.seconds[0] + 8 / speed)), 20)
        plain = Fitter(fitter.settings, fitter.observation, replace(fitter.model, body=body))
        on = SearchedPass(curve, rows, curve[rows].samples(0.05), 0)
        pool = grow(plain, starts, rigid, on, Growth(first_samples=first, factor=1.6, survivors=0.4))
        return pool.only(slice(WIDEST_PACK)).states_at(0)

    def _rigid_motions(self, states: Floats, body: Body) -> Floats:
        """The best motions of a fixed body, from every way of laying its faces on those of the states."""
        fitter, turns = self.fitter, self._relabellings
        steps = max(len(self.curve), np.ptp(self.curve.seconds) * fitter.bound)
        most = max(int(_MOST_SAMPLE_STARTS / steps / len(turns)), 4)  # at least a motion and its twins
        states = states[:most, :STATE_ROWS]
        rigid = fitter.rotation_type(self.rotation.form, free_gain=True, axis=self.rotation.axis)
        starts = rigid.project(np.vstack([relabelled(states, turn) for turn in turns]), fitter.model.inertia)
        starts[:, GAIN] = fitter.solver.gain if fitter.settings.offset else 1
        if body.shape.is_convex and fitter.symmetries.axis is None:
            starts = np.vstack([starts, self._from_any_attitude(starts, rigid, body)])
        solver = RigidSolver(fitter.model, fitter.solver.max_rate)
        window = FitProblem(self.curve.samples(0.03).anchored_at_zero(), 0, body, CAUCHY_SCALE)
        options = SolverOptions(
            iterations=12, cost_tolerance=0.1, relative_tolerance=1e-3, damping=1e-4, step_rad=0.1
        )
        found, costs = solver.descend(starts, window, rigid, options)
        fitter.solver.evaluated += solver.evaluated
        found = found[np.argsort(costs, kind="stable")[: 10 * self.tuning.most_polished]]
        return found[distinct(found, fitter.symmetries)]

    def _with_given_laws(self, states: Floats, to_match: float) -> list[BodyFit]:
        """Fits in which the materials keep their laws and their facets, best first.

        The motions of a fixed body and the body of two motions are fitted in turn. That ends early if the scatter
        stays far above the one `to_match`.
        """
        fitter, most = self.fitter, self.tuning.most_polished
        if fitter.settings.needs_guess:  # it stays near its guess
            return self._best_of(states, each_face=False)
        seeds, angles, best = states, states[0, fitter.solver.angles], list[BodyFit]()
        first = body = fitter.start(states[0], self.rotation, each_face=False).state.body
        for turn, hopeless in enumerate((*_HOPELESS_SCATTER_RATIOS, None)):
            motions = self._rigid_motions(seeds, with_shadows_of(first, body))[: 2 if hopeless else most]
            if turn == 0 and body.shape.is_convex:  # the body as given may be too wrong to choose among them
                own = np.vstack([relabelled(states[:1], each) for each in self._relabellings])
                own = self.rotation.project(own[distinct(own, symmetries_of(body))], fitter.model.inertia)
                motions = np.vstack([motions, own])
            rows = fitter.solver.extended(motions, np.tile(angles, (len(motions), 1)))
            if fitter.solver.hinges and not hopeless:  # a rival may need other angles
                rows = np.vstack([rows[: most // 2], states])
            best = self._best_of(rows, each_face=False, earlier=best[:1])
            if hopeless and best[0].scatter > hopeless * to_match:
                break
            state, middle = best[0].result, fitter.model.geometry.bisector_frame(len(fitter.samples) // 2)
            seeds = np.vstack(
                [twins_of(_hypothesis(state), fitter.symmetries, middle), seeds[:, :STATE_ROWS]]
            )
            body, angles = state.body, np.array(state.hinge_angles)
        return best
