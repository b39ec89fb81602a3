"""Starting the joint filter, and reading its result."""

from dataclasses import replace
from functools import partial

import numpy as np

from lcsim.errors import InputError
from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model, Solution
from lcsim.estimators.joint.extras import extras_of
from lcsim.estimators.joint.measurements import JointMeasurements
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.nights import night_by_night
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.joint.sweeps import FilterSweeps, FilterTrace, night_ends, part_of
from lcsim.estimators.samples import is_noise_level
from lcsim.estimators.ukf.solve import last_third
from lcsim.world.dynamics.coupled import propagate
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation


def solve(
    settings: JointUkf, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    assert isinstance(model, JointModel), "build_model makes the joint filter's model"
    measurements = JointMeasurements(settings, observation, model)
    if guess.quaternion is None or guess.rate is None:
        from lcsim.estimators.joint.first_guess import searched_guess

        guess, failure = searched_guess(settings, observation, model, rng)
        if failure is not None:
            return failure
    sweeps = FilterSweeps(measurements, guess)
    if sweeps.can_refine:
        detected = measurements.samples(model.geometry).informative
        run = night_by_night(sweeps, detected, rng)
    else:
        run = sweeps.unscented(sweeps.prior, settings.underweighting)
    taken, total = len(run.states), len(observation)
    evaluations = (2 * model.size + 1) * sweeps.effort
    done = partial(Estimate, evaluations=evaluations, history=partial(_history, model, run))
    solution = _solution(measurements, run) if taken == total else None
    if solution is None:
        return done(diverged=True, message=f"the filter blew up at sample {taken} of {total}")
    fits = is_noise_level(solution.chi2, solution.dof, model.noise_allowance)
    converged = run.settled if sweeps.can_refine else fits
    return done((solution,), converged=converged)


def _solution(measurements: JointMeasurements, run: FilterTrace) -> Solution | None:
    """The last state, and its residuals when taken back over the last third, or the last night if that is less."""
    model, track = measurements.model, measurements.observation.track
    last, last_night = len(track) - 1, [0, *night_ends(track)][-2]
    window = slice(max(last_third(len(track)).start, last_night), len(track))
    found = model.rigid_body(run.quaternions[-1], run.states[-1], last)
    try:
        motion, tail_positions, _ = propagate(found, model.dynamics, part_of(track, window), backwards=True)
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


def _history(model: JointModel, run: FilterTrace) -> FilterHistory:
    ratios = ratio_sigmas = None
    if "inertia" in model.rows:
        moments = model.moments_of(run.states)
        ratios = moments[:, 1:] / moments[:, :1]
        ratio_sigmas = ratios * run.sigmas[:, model.rows["inertia"]]
    blocks = {block: (run.states[:, rows], run.sigmas[:, rows]) for block, rows in model.rows.items()}
    del blocks["attitude"]
    attitude = run.quaternions, run.states[:, 3:6], run.sigmas[:, :3], run.sigmas[:, 3:6]
    return FilterHistory(*attitude, ratios, ratio_sigmas, blocks)
