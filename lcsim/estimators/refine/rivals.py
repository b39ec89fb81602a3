"""Polishing many hypotheses, and keeping the distinct ones that come near the best."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.fitter import Fitter
from lcsim.estimators.batch.growing_window import Growth, grow
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, BatchUnknowns, hypotheses, relabelled
from lcsim.estimators.batch.look_alikes import distinct, with_twins
from lcsim.estimators.batch.marquardt import CAUCHY_SCALE, FitProblem, LevenbergMarquardt, SolverOptions
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.refine.polish import Polisher, Start, with_shadows_of
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.symmetry import symmetries_of
from lcsim.world.dynamics.state import State

_MOST_POLISHED, _RIVAL_SCATTER_RATIO = 24, 1.6
"""Hypotheses. One is dropped once its scatter is this many times the best's."""
_TRIED_IN_A_TURN, _BLIND_STARTS = 2, 2048
"""The motions whose body is fitted in each turn but the last, and the starts of `_from_any_attitude`."""
_HOPELESS_SCATTER_RATIOS = (3.0, 2.0, 1.3)
"""After each turn, of the scatter that is to be matched."""
_MOST_SAMPLE_STARTS, _TWINS = 200_000, 4
"""The budget of `_refitted`, in starts times samples. A motion and its three twins are always tried."""
_RIGID = SolverOptions(iterations=12, cost_tolerance=0.1, relative_tolerance=1e-3, damping=1e-4, step_rad=0.1)


def _hypothesis(state: State) -> Floats:
    return hypotheses(state.quaternion, state.rate, np.eye(3) if state.inertia is None else state.inertia)


def best_of(
    fitter: RoughFitter, curve: LinearCurve, starts: list[Start], earlier: Sequence[Polisher] = ()
) -> list[Polisher]:
    """Of those starts and any `earlier` fits, best first. The starts take the body of the first such fit."""
    polishers = [Polisher(curve, start) for start in starts[:_MOST_POLISHED]]
    for polisher, leader in itertools.product(polishers, earlier[:1]):
        polisher.adopt_body_of(leader)
    rivals = [*earlier, *polishers]
    for iterations in (3, 6, 12):
        for polisher in rivals:
            polisher.descend(iterations)
        rivals = sorted(rivals, key=lambda each: each.scatter)
        rivals = [each for each in rivals if not each.scatter > _RIVAL_SCATTER_RATIO * rivals[0].scatter]
        motions = np.vstack([_hypothesis(each.state) for each in rivals])
        rivals = [rivals[index] for index in distinct(motions, fitter.symmetries)]
    fitter.solver.evaluated += sum(each.evaluated for each in polishers)
    return rivals


def _turns(fitter: RoughFitter) -> Floats:
    """The ways of laying the body's faces on one another. A body of revolution can only be turned end for end."""
    turns, axis = fitter.symmetries.operations[fitter.symmetries.is_rotation], fitter.symmetries.axis
    return turns if axis is None else turns[np.unique([0, np.argmin(np.round(turns @ axis @ axis, 3))])]


def _from_any_attitude(fitter: RoughFitter, like: Floats, rigid: BatchUnknowns, body: Body) -> Floats:
    """The best of a blind round at those states' speeds. Free faces may have led all of them astray."""
    rng, speed = np.random.default_rng(0), max(float(np.linalg.norm(like[0, RATES])), 1e-6)
    plain = Fitter(fitter.settings, fitter.observation, replace(fitter.model, body=body))
    starts = like[rng.integers(len(like), size=_BLIND_STARTS)]
    starts[:, QUATERNIONS] = rotation.uniform_quaternion(rng.random((len(starts), 3)))
    speeds = np.linalg.norm(starts[:, RATES], axis=1, keepdims=True)
    starts[:, RATES] = speeds * rotation.uniform_direction(rng.random((len(starts), 2)))
    curve = fitter.binned(0.2 / speed)
    curve = curve[curve.passes(fitter.pass_gap)[0]]
    first = max(int(np.searchsorted(curve.seconds, curve.seconds[0] + 8 / speed)), 20)
    growth = Growth(first_samples=first, factor=1.6, survivors=0.4)
    return rigid.moved(grow(plain, starts, curve.samples(0.05), 0, rigid, growth)[0][:16], -curve.seconds[0])


def _refitted(
    fitter: RoughFitter, curve: LinearCurve, states: Floats, unknowns: BatchUnknowns, body: Body
) -> Floats:
    """The best motions of a fixed body, from every way of laying its faces on those of the states."""
    turns = _turns(fitter)
    steps = max(len(curve), np.ptp(curve.seconds) * fitter.bound)
    states = states[: max(int(_MOST_SAMPLE_STARTS / steps / len(turns)), _TWINS), :STATE_ROWS]
    rigid = BatchUnknowns(unknowns.form, free_gain=True, axis=unknowns.axis)
    starts = rigid.project(np.vstack([relabelled(states, turn) for turn in turns]), fitter.model.inertia)
    starts[:, GAIN] = fitter.solver.gain if fitter.settings.offset else 1
    if body.shape.is_convex and fitter.symmetries.axis is None:
        starts = np.vstack([starts, _from_any_attitude(fitter, starts, rigid, body)])
    solver = LevenbergMarquardt(fitter.model, fitter.solver.max_rate)
    window = FitProblem(curve.samples(0.03).anchored_at_zero(), 0, body, CAUCHY_SCALE)
    found, costs = solver.refine(starts, window, rigid, _RIGID)
    fitter.solver.evaluated += solver.evaluated
    found = found[np.argsort(costs, kind="stable")[: 10 * _MOST_POLISHED]]
    return found[distinct(found, fitter.symmetries)]


def with_given_laws(
    fitter: RoughFitter, curve: LinearCurve, states: Floats, unknowns: BatchUnknowns, to_match: float
) -> list[Polisher]:
    """Fits in which the materials keep their laws and their facets, best first.

    The motions of a fixed body and the body of a few motions are fitted in turn. That ends early if the scatter stays
    far above the one `to_match`.
    """
    if fitter.settings.needs_guess:  # it stays near its guess
        return best_of(fitter, curve, [fitter.start(row, unknowns, each_face=False) for row in states])
    seeds, angles, best = states, states[0, fitter.solver.angles], list[Polisher]()
    lender = body = fitter.start(states[0], unknowns, each_face=False).state.body
    for turn, hopeless in enumerate((*_HOPELESS_SCATTER_RATIOS, None)):
        motions = _refitted(fitter, curve, seeds, unknowns, with_shadows_of(lender, body))
        motions = motions[: _TRIED_IN_A_TURN if hopeless else _MOST_POLISHED]
        if turn == 0 and body.shape.is_convex:  # the body as given may be too wrong to choose among them
            own = np.vstack([relabelled(states[:1], each) for each in _turns(fitter)])
            motions = np.vstack(
                [motions, unknowns.project(own[distinct(own, symmetries_of(body))], fitter.model.inertia)]
            )
        rows = fitter.solver.extended(motions, np.tile(angles, (len(motions), 1)))
        if fitter.solver.hinges and not hopeless:  # a rival may need other angles
            rows = np.vstack([rows[: _MOST_POLISHED // 2], states])
        best = best_of(
            fitter, curve, [fitter.start(row, unknowns, each_face=False) for row in rows], best[:1]
        )
        if hopeless and best[0].scatter > hopeless * to_match:
            break
        state, middle = best[0].result, fitter.model.geometry.bisector_frame(len(fitter.samples) // 2)
        seeds = np.vstack([with_twins(_hypothesis(state), fitter.symmetries, middle), seeds[:, :STATE_ROWS]])
        body, angles = state.body, np.array(state.hinge_angles)
    return best
