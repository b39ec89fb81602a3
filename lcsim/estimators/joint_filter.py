"""Starting the joint filter, and reading its result."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lcsim._kernels import joint_filter as kernels
from lcsim._kernels.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model, Solution
from lcsim.estimators.joint_extras import extras_of
from lcsim.estimators.joint_measurements import JointMeasurements
from lcsim.estimators.joint_state import JointModel
from lcsim.estimators.joint_ukf import JointUkf
from lcsim.estimators.measurements import is_noise_level
from lcsim.estimators.mrp_filter import last_third
from lcsim.estimators.sigma_points import sigma_pattern
from lcsim.world.coupled import kernel_forces, propagate, sizes_of
from lcsim.world.geometry import Geometry
from lcsim.world.motion import MODEL_STEP_ANGLE
from lcsim.world.observation import Observation

REACH = np.sqrt(3)
"""Sigma points lie this many standard deviations out however many states there are, as in the paper."""
_HOP_WITH_NOISE_S = 60.0


class Run(NamedTuple):
    """After each sample taken: the attitude, the state and its standard deviations. Then the last covariance."""

    quaternions: Floats
    states: Floats
    sigmas: Floats
    covariance: Floats


def solve(
    settings: JointUkf, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    assert isinstance(model, JointModel), "build_model makes the joint filter's model"
    measurements = JointMeasurements(settings, observation, model)
    run = run_filter(measurements, guess)
    taken, total = len(run.states), len(observation)
    done = partial(
        Estimate, evaluations=(2 * model.size + 1) * taken / total, history=partial(_history, model, run)
    )
    solution = _solution(measurements, run) if taken == total else None
    if solution is None:
        return done(diverged=True, message=f"the filter blew up at sample {taken} of {total}")
    return done((solution,), converged=is_noise_level(solution.chi2, solution.dof, model.noise_allowance))


def _start(model: JointModel, guess: Guess) -> tuple[Floats, Floats]:
    """The state and its covariance, with room for the measurements."""
    mean = np.zeros(model.size + kernels.MEASURED_ROWS)
    covariance = np.zeros((len(mean), len(mean)))
    mean[3:6] = guess.rate
    covariance[:6, :6] = np.diag(np.repeat([guess.attitude_sigma, guess.rate_sigma], 3) ** 2)
    if "orbit" in model.rows:
        mean[model.rows["orbit"]] = np.append(model.geometry.positions[0], model.velocities[0])
    for block, prior in model.covariances.items():
        covariance[model.rows[block], model.rows[block]] = prior
    return mean, covariance


def run_filter(measurements: JointMeasurements, guess: Guess) -> Run:
    settings, model, size = measurements.settings, measurements.model, measurements.model.size
    mean, covariance = _start(model, guess)
    first = model.rigid_body(np.array(guess.quaternion, float), mean[:size], 0)
    pattern, weights = sigma_pattern(size, alpha=REACH / np.sqrt(size), beta=2)
    width = pattern.shape[1]
    bodies, sizes = (as_columns(np.tile(each, (width, 1))) for each in (first.column(), sizes_of(first.body)))
    scratch = np.zeros_like(covariance), aligned_zeros(len(mean), width), pattern, weights, bodies, sizes
    work = kernels.Workspace(first.quaternion.reshape(4, 1), mean, covariance, *scratch)
    noises = [float(noise) for _, noise in settings.process_noise]
    hop = _HOP_WITH_NOISE_S if any(noises) else np.inf
    tuning = kernels.Tuning(
        *noises, hop, float(settings.underweighting), float(settings.max_innovation_sigma)
    )
    history = np.empty((len(measurements.observation), 4 + 2 * size))
    taken = kernels.run_joint_filter(
        *model.kernel_inputs(),
        *kernel_forces(first, model.dynamics, model.geometry.track, MODEL_STEP_ANGLE),
        *measurements.kernel_inputs(),
        tuning,
        work,
        history,
    )
    quaternions, states, variances = np.split(history[:taken], [4, 4 + size], axis=1)
    lower = np.tril(covariance[:size, :size])
    return Run(quaternions, states, np.sqrt(np.abs(variances)), lower + np.tril(lower, -1).T)


def _solution(measurements: JointMeasurements, run: Run) -> Solution | None:
    """The last state, and its residuals when taken back over the last third. None if it cannot be."""
    model, track = measurements.model, measurements.observation.track
    last, window = len(track) - 1, last_third(len(track))
    found = model.rigid_body(run.quaternions[-1], run.states[-1], last)
    tail = replace(track, seconds=track.seconds[window], site_index=track.site_index[window])
    try:
        motion, tail_positions, _ = propagate(found, model.dynamics, tail, backwards=True)
    except InputError:
        return None
    geometry = model.geometry
    if "orbit" in model.rows:
        geometry = Geometry(track, np.vstack([geometry.positions[: window.start], tail_positions]))
    samples = measurements.samples(geometry)[window]
    residuals = samples.residuals(samples.brightness(replace(model, body=found.body), motion))
    angle_residuals = measurements.angle_residuals(geometry)[window]
    return Solution(
        sample=last,
        quaternion=found.quaternion,
        rate=found.rate,
        inertia=None if measurements.settings.model == "spin" else found.inertia,
        covariance=run.covariance,
        unknowns=tuple(name for names in model.names.values() for name in names)[6:],
        window=window,
        motion=motion,
        residuals=residuals,
        chi2=float(np.sum(residuals**2) + np.sum(angle_residuals**2)),
        dof=int(samples.informative.sum() + np.count_nonzero(measurements.sigmas[window])),
        extras=extras_of(model, found, run.states[-1], run.covariance),
    )


def _history(model: JointModel, run: Run) -> FilterHistory:
    ratios = ratio_sigmas = None
    if "inertia" in model.rows:
        moments = model.moments_of(run.states)
        ratios = moments[:, 1:] / moments[:, :1]
        ratio_sigmas = ratios * run.sigmas[:, model.rows["inertia"]]
    blocks = {block: (run.states[:, rows], run.sigmas[:, rows]) for block, rows in model.rows.items()}
    del blocks["attitude"]
    attitude = run.quaternions, run.states[:, 3:6], run.sigmas[:, :3], run.sigmas[:, 3:6]
    return FilterHistory(*attitude, ratios, ratio_sigmas, blocks)
