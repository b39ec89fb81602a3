"""Starting the joint filter, and reading its result."""

from dataclasses import replace
from functools import partial

import numpy as np

from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model, Solution
from lcsim.estimators.joint.extras import extras_of
from lcsim.estimators.joint.linking import linked
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.nights import night_by_night
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.joint.sweeps import FilterSweeps, FilterTrace, night_ends
from lcsim.estimators.residuals import judged, samples_for
from lcsim.estimators.samples import last_third
from lcsim.estimators.search.solve import guess_from, starting_search
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation


def solve(
    settings: JointUkf, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    assert isinstance(model, JointModel), "its harness makes the joint filter's model"
    if guess.quaternion is not None and guess.rate is not None:
        return _filtered(settings, observation, model, guess, rng)
    search = _first_night_search(settings, observation, model, rng)
    if not search.solutions:
        return replace(search, rejected=None)
    return _filtered(settings, observation, model, guess_from(search.solutions[0]), rng).after(search)


def _filtered(
    settings: JointUkf, observation: Observation, model: JointModel, guess: Guess, rng: np.random.Generator
) -> Estimate:
    sweeps = FilterSweeps(settings, observation, model, guess)
    if sweeps.can_refine:
        run = night_by_night(sweeps, samples_for(settings, observation, model.geometry).informative, rng)
        run = linked(sweeps, run) if settings.separates_albedo else run
    else:
        run = sweeps.unscented(sweeps.prior, settings.underweighting)
    taken, total = len(run.states), len(observation)
    done = partial(
        Estimate, evaluations=(2 * model.size + 1) * sweeps.effort, history=partial(_history, model, run)
    )
    if taken < total:
        return done(diverged=True, message=f"the filter blew up at sample {taken} of {total}")
    estimate = done((_solution(settings, model, run),), converged=run.settled)
    if sweeps.can_refine:
        return estimate
    estimate, residuals = judged(estimate, settings, observation, model)
    return replace(
        estimate, converged=any(each.are_noise(model.noise_allowance) for each in residuals.values())
    )


def _first_night_search(
    settings: JointUkf, observation: Observation, model: JointModel, rng: np.random.Generator
) -> Estimate:
    """The search knows no torque, so it is given only the first night."""
    rows = slice(night_ends(observation.track)[0])
    track = observation.track[rows]
    night = replace(observation, track=track, values=observation.values[rows], angles=None)
    night = replace(night, sigmas=observation.sigmas[rows], detected=observation.detected[rows])
    seen = Model(
        model.body, Geometry(track, model.geometry.positions[rows]), model.inertia, model.noise_allowance
    )
    unknown = "full" if "principal_axes" in model.blocks else "ratios"
    searching = settings.model_copy(update={"inertia": "known" if settings.knows_inertia else unknown})
    found = starting_search(searching, night, seen, rng)
    return replace(found, evaluations=found.evaluations * len(night) / len(observation))


def _solution(settings: JointUkf, model: JointModel, run: FilterTrace) -> Solution:
    """The last state, which should explain the last third of the samples, or the last night if that is less."""
    count, last_night = len(run.states), [0, *night_ends(model.geometry.track)][-2]
    window = slice(max(last_third(count).start, last_night), count)
    state = model.state_of(run.quaternions[-1], run.states[-1], count - 1)
    extras = extras_of(settings, model, state, run.states[-1], run.covariance)
    solution = Solution(count - 1, state, model.unknowns, run.covariance, window, extras=extras)
    return replace(solution, assumes_spin=settings.model == "spin")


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
