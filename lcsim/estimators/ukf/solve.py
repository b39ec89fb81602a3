"""Starting Rush's filter, and reading its result."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcsim._kernels.filters import mrp_filter as kernels
from lcsim._kernels.simd.padding import aligned_zeros
from lcsim.arrays import Floats
from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model, Solution
from lcsim.estimators.residuals import Residuals, samples_for
from lcsim.estimators.samples import last_third
from lcsim.estimators.search.solve import guess_from, starting_search
from lcsim.estimators.settings import DEFAULT_MAX_RATE
from lcsim.estimators.sigma_points import sigma_pattern
from lcsim.estimators.ukf.settings import Ukf
from lcsim.estimators.unknowns.blocks import Attitude
from lcsim.estimators.unknowns.inertia import Inertia, ratio_changes
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world import rotation
from lcsim.world.dynamics.state import State
from lcsim.world.sensing.observation import Observation
from lcsim.world.shape.mass import physical_moments

RUSH_START = (0.01,) * 6 + (1.0, 1.0)
"""The paper's first state: Rodrigues parameters, rates and two inertia ratios."""
_STARTS_WHEN_UNSURE = 48
_CONVERGENCE_BLOCKS = 30


class MrpTrace(NamedTuple):
    mean: Floats
    covariance: Floats
    history: Floats
    """A row for each sample taken: the state, its variances and the size of the rate update."""


def settling_time(seconds: Floats, rate_updates: Floats, limit: float) -> float:
    """Rush's rule: the mean update to the rate, over the last third of the samples, is under `limit`.

    Returns NaN if it is not, else the time from which each thirtieth of the samples meets it too.
    """
    if not rate_updates[last_third(len(seconds))].mean() < limit:
        return np.nan
    starts = np.unique(np.linspace(0, len(seconds), _CONVERGENCE_BLOCKS, endpoint=False).astype(int))
    unsettled = np.add.reduceat(rate_updates - limit, starts) > 0
    settled_from = np.append(starts, len(seconds))[np.flatnonzero(np.append(True, unsettled))[-1]]
    return float(seconds[min(settled_from, last_third(len(seconds)).start)])


def _turn_per_mrp(mrp: Floats) -> Floats:
    """The body-frame turn that a small change of the MRPs makes: the inverse of Rush's eq. 3."""
    square = mrp @ mrp
    matrix = (1 - square) * np.eye(3) - 2 * rotation.cross_matrix(mrp) + 2 * np.outer(mrp, mrp)
    return 4 * matrix / (1 + square) ** 2


class MrpFilter:
    def __init__(self, settings: Ukf, observation: Observation, model: Model) -> None:
        self.settings, self.observation, self.model = settings, observation, model
        self.samples = samples_for(settings, observation, model.geometry)
        self.size = 8 if settings.model == "tumble" and settings.inertia == "ratios" else 6

    def solve(self, guess: Guess, rng: np.random.Generator) -> Estimate:
        """What the guess leaves unknown is tried from several starts, until one fits."""
        complete = guess.quaternion is not None and guess.rate is not None
        complete &= self.size == 6 or guess.inertia is not None
        starts = 1 if complete else self.settings.starts or _STARTS_WHEN_UNSURE
        best, least, taken = None, np.inf, 0
        for _ in range(starts):
            run = self.run(*self._start(guess, rng))
            taken += len(run.history)
            if len(run.history) < len(self.samples):
                continue
            solution = self._solution(run)
            left = Residuals.of(solution.state, self.samples[solution.window]) if starts > 1 else None
            if left is None or left.chi2 < least:
                best = solution, run
                if left is None or left.are_noise(self.model.noise_allowance):
                    break
                least = left.chi2
        evaluations = 2 * self.size * taken / len(self.samples)
        if best is None:
            message = f"the filter blew up at sample {len(run.history)} of {len(self.samples)}"
            return Estimate(
                diverged=True, message=message, evaluations=evaluations, history=self._history(run)
            )
        solution, run = best
        settled = settling_time(
            self.samples.seconds, run.history[:, -1], self.settings.converged_update_rad_s
        )
        estimate = Estimate((solution,), evaluations=evaluations, history=self._history(run))
        return replace(estimate, converged=bool(np.isfinite(settled)), converged_after=settled)

    def _start(self, guess: Guess, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The state and its variances. The rush preset puts his constants where the guess has nothing."""
        bound = self.settings.max_rate_rad_s or DEFAULT_MAX_RATE
        mean, sigma = np.array(RUSH_START), np.repeat([0.1, 0.2 * bound, 0.15], [3, 3, 2])
        quaternion, rate, moments = guess.quaternion, guess.rate, None
        if self.settings.preset == "tuned":
            uniform = rng.random(8)
            if quaternion is None:
                quaternion = rotation.uniform_quaternion(uniform[:3])
            if rate is None:
                rate = rotation.uniform_direction(uniform[3:5]) * bound * uniform[5]
            moments = physical_moments(uniform[6:])
        if guess.inertia is not None:
            moments, sigma[6:] = guess.inertia.diagonal(), guess.inertia_sigma_rel
        if quaternion is not None:
            quaternion = rotation.canonical(quaternion)
            mean[:3] = quaternion[:3] / (1 + quaternion[3])
        if rate is not None:
            mean[3:6] = rate
        if moments is not None:
            mean[6:] = moments[1:] / moments[0]
        if guess.quaternion is not None:
            sigma[:3] = guess.attitude_sigma * (1 + mean[:3] @ mean[:3]) / 4
        if guess.rate is not None:
            sigma[3:6] = guess.rate_sigma
        sigma[6:] *= mean[6:]
        variances = np.full(8, self.settings.initial_variance) if self.settings.initial_variance else sigma**2
        return mean[: self.size], np.diag(variances[: self.size])

    def run(self, mean: Floats, covariance: Floats) -> MrpTrace:
        """Filter every sample from a state whose epoch is the track's."""
        settings, size = self.settings, self.size
        known = np.eye(3) if self.model.inertia is None else self.model.inertia
        tuning = kernels.Tuning(
            tumbling=settings.model == "tumble",
            inertia=tuple(map(tuple, known.tolist())),  # type: ignore[arg-type]
            noise_per_step=np.repeat(np.array(settings.process_noise_per_step, float), 3),
            noise_per_second=np.repeat(np.array(settings.process_noise_per_s, float), 3),
            underweighting=float(settings.underweighting),
            max_innovation=float(settings.max_innovation_sigma),
            max_rate=float(settings.max_rate_rad_s or np.inf),
            max_ratio=float(settings.max_ratio),
            in_counts=self.samples.in_counts,
        )
        pattern, weights = sigma_pattern(size, settings.kappa)
        points = aligned_zeros(size + 1, pattern.shape[1])
        square = np.zeros((size + 1, size + 1))
        work = kernels.Workspace(np.append(mean, 0.0), square, square.copy(), points, pattern, weights)
        work.covariance[:size, :size] = covariance
        history = np.empty((len(self.samples), 2 * size + 1))
        optics, shadows = self.model.body.kernel_inputs(self.samples.exposure)
        taken = kernels.run_filter(optics, shadows, self.samples.table, tuning, work, history)
        lower = np.tril(work.covariance[:size, :size])
        return MrpTrace(work.mean[:size], lower + np.tril(lower, -1).T, history[:taken])

    def _solution(self, run: MrpTrace) -> Solution:
        quaternion, rate = rotation.from_grp(4 * run.mean[:3]), run.mean[3:6]
        inertia = np.diag([1, *run.mean[6:]]) if self.size > 6 else self.model.inertia
        to_turn = np.eye(self.size)
        to_turn[:3, :3] = _turn_per_mrp(run.mean[:3])
        state = State(quaternion, rate, inertia, self.samples.seconds[-1], body=self.model.body)
        ratios = ratio_changes(np.eye(3)) if self.size > 6 else {}
        covariance, count = to_turn @ run.covariance @ to_turn.T, len(self.samples)
        return Solution(
            count - 1, state, Unknowns(Attitude(), Inertia(ratios)), covariance, last_third(count)
        )

    def _history(self, run: MrpTrace) -> Callable[[], FilterHistory]:
        def unpack() -> FilterHistory:
            states, sigmas = run.history[:, : self.size], np.sqrt(np.abs(run.history[:, self.size : -1]))
            # The kernel keeps only variances, so each axis gets the RMS of the three.
            spread = (
                4 * np.sqrt(np.mean(sigmas[:, :3] ** 2, axis=1)) / (1 + np.sum(states[:, :3] ** 2, axis=1))
            )
            ratios = (states[:, 6:], sigmas[:, 6:]) if self.size > 6 else (None, None)
            attitude_sigmas = np.repeat(spread[:, None], 3, axis=1)
            return FilterHistory(
                rotation.from_grp(4 * states[:, :3]), states[:, 3:6], attitude_sigmas, sigmas[:, 3:6], *ratios
            )

        return unpack


def solve(
    settings: Ukf, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    searches = settings.guess == "search" and guess.quaternion is None
    search = starting_search(settings, observation, model, rng) if searches else None
    if search is not None:
        if not search.solutions:
            return search
        guess = guess_from(search.solutions[0])
    return MrpFilter(settings, observation, model).solve(guess, rng).after(search)
