"""The pieces of a refined fit, against SciPy and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.solvers import lobe_solver, lobes
from lcsim.estimators.pipeline.solvers.body_fit import BodyFit
from lcsim.estimators.pipeline.solvers.model_error import ModelError
from lcsim.estimators.pipeline.solvers.rigid import FitProblem, SolverOptions
from lcsim.estimators.pipeline.solvers.rough_fitter import RoughFitter
from lcsim.world.body.material import Material
from tests.support import campaign
from tests.world.body.test_hinges import BUS, PANEL

HINGED = {"parts": [BUS, PANEL | {"hinge": {"axis": [0, 1, 0], "angle_deg": 40}}]}


def at_the_truth(**changes):
    trial = campaign(object__finishes={}, estimator={"kind": "search", "refine": "all"}, **changes).scenario()
    fitter, motion = RoughFitter(trial.estimator, trial.observation, trial.model), trial.truth.trajectory
    row = hypotheses(motion.quaternions[0], motion.rates[0], trial.truth.inertia)
    return fitter, fitter.solver.extended(row, trial.truth.body.assembly.angles[None])


@pytest.mark.parametrize("shape", ["box", "cone", HINGED])
def test_the_kernels_weights_are_scipys(shape):
    fitter, states = at_the_truth(object__shape=shape, object__shadows="none")
    samples, spin = fitter.curve.samples(0.1), fitter.rotation("spin")
    for _ in range(200):
        states, (cost,) = fitter.solver.descend(
            states, FitProblem(samples, 0, None), spin, SolverOptions(iterations=0)
        )
    state = fitter.start(states[0], spin, each_face=True).state
    columns = []
    for face in range(len(fitter.faces.names)):
        for term in lobe_solver.TERMS:
            weights = (
                np.outer(np.arange(len(fitter.faces.names)) == face, np.arange(lobes.TERMS) == term) * 1.0
            )
            alone = replace(state.body, materials=tuple(map(lobes.mixture, weights)))
            columns.append(alone.brightness(state.at(samples.seconds), samples.directions))
    mean, root = fitter.solver.prior[:, 0], fitter.solver.prior[:, 1] ** 0.5
    per_sigma = samples.weights / fitter.curve.typical
    design = np.vstack([np.transpose(columns) * per_sigma[:, None], np.diag(root)])
    best, norm = nnls(design, np.append(fitter.curve.brightness * per_sigma, root * mean))
    assert cost == pytest.approx(norm**2, rel=1e-3)
    assert states[0, fitter.solver.angles.stop :] == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize("each_face", [True, False])
@pytest.mark.parametrize("exposure", [0, 0.4])
def test_the_slopes_of_every_unknown_match_differences(each_face, exposure):
    fitter, (row,) = at_the_truth(
        object__shape=HINGED, object__inertia=[2, 3, 4], observation__exposure_s=exposure
    )
    state, unknowns, _, _ = fitter.start(row, fitter.rotation("ratios"), each_face=each_face)
    state = unknowns.apply(
        state, np.where([name.startswith(("turn", "rate", "inertia")) for name in unknowns.names], 0, 0.02)
    )
    seconds, directions = fitter.curve.seconds, fitter.curve.directions
    slopes = unknowns.jacobian(
        state, state.at(seconds), unknowns.motion_slopes(state, seconds).turns, directions, exposure
    )

    def brightness(step):
        moved = unknowns.apply(state, step)
        return moved.body.brightness(moved.at(seconds), directions, exposure)

    for name, found, step in zip(unknowns.names, slopes.T, 1e-7 * np.eye(len(unknowns)), strict=True):
        expected = (brightness(step) - brightness(-step)) / 2e-7
        assert np.linalg.norm(found - expected) <= 0.03 * np.linalg.norm(expected) + 1e-4, name


def test_a_mixture_is_its_own_nearest():
    weights = np.array([0.2, 0, 0.1, 0.3, 0, 0.05, 0.1])
    assert lobes.nearest_weights(lobes.mixture(weights), list(range(7))) == pytest.approx(weights, abs=1e-6)
    assert lobes.nearest_weights(Material(model="lambert", diffuse=0.4), [0, 3]) == pytest.approx([0.4, 0])


def test_an_error_that_repeats_each_turn_does_not_average_away():
    def variance_of_the_mean(turns):
        angle = np.linspace(0, 2 * np.pi * turns, 40 * turns, endpoint=False)
        directions = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle] * 2)
        error = ModelError.of(0.1 * np.sin(3 * angle), np.full(len(angle), 1e-8), directions, 1.0)
        return error.covariance_of(np.full((1, len(angle)), 1 / len(angle))).item()

    assert variance_of_the_mean(10) == pytest.approx(variance_of_the_mean(1), rel=0.01)


def test_an_unmodelled_part_widens_the_covariance():
    def attitude_variance(**changes):
        fitter, (row,) = at_the_truth(**changes)
        polisher = BodyFit(fitter.curve, fitter.start(row, fitter.rotation("spin"), each_face=True))
        polisher.descend(10)
        return np.trace(polisher.covariance()[:3, :3])

    dish = {"kind": "plate", "size_m": [2, 2], "position_m": [0, 0, 2.5], "rotation_deg": [40, 30, 0]}
    assert attitude_variance(object__unmodelled=[dish]) > 2 * attitude_variance()


def test_rounding_never_makes_a_wild_hypothesis_the_best():
    """A bad step can leave one weight enormous. Undoing that cancels nearly all of the cost."""
    fitter, (truth,) = at_the_truth(object__shape="box")
    window, spin = FitProblem(fitter.curve.samples(0.1), 0, None), fitter.rotation("spin")
    _, (least,) = fitter.solver.descend(truth[None], window, spin, SolverOptions())
    wild = np.tile(truth, (256, 1))
    wild[:, -fitter.solver.usual.size] = np.geomspace(1e2, 1e7, len(wild))
    _, costs = fitter.solver.descend(wild, window, spin, SolverOptions(iterations=0, dtype=np.float32))
    assert costs.min() > 0.99 * least
