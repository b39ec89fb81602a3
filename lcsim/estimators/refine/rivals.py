"""Polishing many hypotheses, and keeping the distinct ones that come near the best."""

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.hypotheses import BatchUnknowns, hypotheses, relabelled
from lcsim.estimators.batch.look_alikes import distinct
from lcsim.estimators.batch.marquardt import CAUCHY_SCALE, FitProblem, LevenbergMarquardt, SolverOptions
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.refine.polish import Polisher, Start, with_shadows_of
from lcsim.world.body.body import Body

_MOST_POLISHED, _RIVAL_SCATTER_RATIO = 24, 1.6
_TURNS, _TRIED_IN_A_TURN = 3, 2
_HOPELESS_SCATTER_RATIOS = (3.0, 1.5, 1.2)
"""After each turn, of the scatter that is to be matched."""
_MOST_SAMPLE_STARTS = 200_000
_RIGID = SolverOptions(iterations=12, cost_tolerance=0.1, relative_tolerance=1e-3, damping=1e-4, step_rad=0.1)


def best_of(fitter: RoughFitter, curve: LinearCurve, starts: list[Start]) -> list[Polisher]:
    """Best first."""
    rivals = polishers = [Polisher(curve, start) for start in starts[:_MOST_POLISHED]]
    for iterations in (3, 6, 12):
        for polisher in rivals:
            polisher.descend(iterations)
        rivals = sorted(rivals, key=lambda each: each.scatter)
        rivals = [each for each in rivals if not each.scatter > _RIVAL_SCATTER_RATIO * rivals[0].scatter]
        quaternions, rates = (
            np.array([getattr(each.state, part) for each in rivals]) for part in ("quaternion", "rate")
        )
        rivals = [
            rivals[index] for index in distinct(hypotheses(quaternions, rates, np.eye(3)), fitter.symmetries)
        ]
    fitter.solver.evaluated += sum(each.evaluated for each in polishers)
    return rivals


def _refitted(
    fitter: RoughFitter, curve: LinearCurve, states: Floats, unknowns: BatchUnknowns, body: Body
) -> Floats:
    """The best motions of a fixed body, from every way of laying its faces on those of the states."""
    turns = fitter.symmetries.operations[fitter.symmetries.is_rotation]
    if fitter.symmetries.axis is not None:
        turns = turns[[0, np.argmin(turns @ fitter.symmetries.axis @ fitter.symmetries.axis)]]
    steps = max(len(curve), np.ptp(curve.seconds) * fitter.bound)
    states = states[: max(int(_MOST_SAMPLE_STARTS / steps / len(turns)), 1), :STATE_ROWS]
    rigid = BatchUnknowns(unknowns.form, free_gain=True, axis=unknowns.axis)
    starts = rigid.project(np.vstack([relabelled(states, turn) for turn in turns]), fitter.model.inertia)
    starts[:, GAIN] = fitter.solver.gain if fitter.settings.offset else 1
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
    angles = states[0, fitter.solver.angles]
    lender = body = fitter.start(states[0], unknowns, each_face=False).state.body
    for turn in range(_TURNS + 1):
        motions = _refitted(fitter, curve, states, unknowns, with_shadows_of(lender, body))
        rows = fitter.solver.extended(motions, np.tile(angles, (len(motions), 1)))[
            : _TRIED_IN_A_TURN if turn < _TURNS else None
        ]
        rivals = best_of(
            fitter, curve, [fitter.start(row, unknowns, each_face=False) for row in rows[:_MOST_POLISHED]]
        )
        if turn < _TURNS and rivals[0].scatter > _HOPELESS_SCATTER_RATIOS[turn] * to_match:
            break
        body, angles = rivals[0].result.body, np.array(rivals[0].state.hinge_angles)
    return rivals
