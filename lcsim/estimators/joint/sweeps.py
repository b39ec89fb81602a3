"""The joint filter's sweeps through the samples: the paper's, and the relinearised ones that improve on it."""

import contextlib
import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from lcsim._kernels.dynamics import coupled
from lcsim._kernels.filters import joint_filter as kernels
from lcsim._kernels.filters.joint_points import KNOWN, MEASURED_ROWS, Measurements, Workspace, draw
from lcsim._kernels.filters.unscented import COVARIANCE_WEIGHT
from lcsim._kernels.optics.photometry import SECONDS
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.gaps import BETWEEN_NIGHTS
from lcsim.estimators.interface import Guess
from lcsim.estimators.joint.measurements import kernel_measurements
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.sigma_points import sigma_pattern
from lcsim.world import rotation
from lcsim.world.dynamics.coupled import CoupledState
from lcsim.world.rotation import from_grp, grp_between
from lcsim.world.sensing.geometry import Track
from lcsim.world.sensing.observation import Observation

REACH = np.sqrt(3)
"""Sigma points lie this many standard deviations out however many states there are, as in the paper."""
_STEP_ANGLE = 0.1
"""The turn in one step of the integrator."""
_STEP_SUITS_NOISE_MAG = 0.01
"""Finer photometry than this gets shorter steps. The error of a step falls as the fourth power."""
_BLOWN_UP = 4
"""A sweep is given up once it turns this many times faster than the guess."""
_SLOW_RAD_S = 1e-3
"""A slower guess counts as this fast."""
_HOP_WITH_NOISE_S = 60.0
"""Process noise is added at least this often, so that it builds up through a gap."""
_FIRST_SPREAD = 1e-4
"""The first relinearised sweep knows no covariance yet, and spreads its points over this share of the guess's."""
_SETTLED_SHIFT = 1.0
"""A sweep has settled if it moves the state by fewer sigmas."""
_SETTLED_STRETCH = np.log(1.5)
"""It must also change no sigma by half."""
_LAST_CHANCE = 3
"""The last sweep allowed may do so many times as much."""
_LOST = 5
"""A relinearised sweep this many times worse than the run that it began from, or later than noise, is lost."""
_PAIRS_PER_STATE = 4
"""In the cloud that crosses a gap. Any multiple of four fills whole packs."""
_FULL_STEPS = 3
"""Later sweeps go only half way, which stops them swinging between two answers."""


class Belief(NamedTuple):
    """A state, whose turn is measured from `quaternion`, and the Cholesky factor of its covariance."""

    quaternion: Floats
    mean: Floats
    root: Floats

    @property
    def attitude(self) -> Floats:
        """The quaternion that includes the turn."""
        return rotation.product(self.quaternion, from_grp(self.mean[:3]))


class FilterTrace(NamedTuple):
    """After each sample taken: the attitude, the state and its standard deviations. Then the last covariance."""

    quaternions: Floats
    states: Floats
    sigmas: Floats
    covariance: Floats
    innovation_chi2: float
    """The chi-square of the brightness's innovations; infinite if the filter blew up."""
    settled: bool = False
    """Whether it was refined until it stood still."""


def night_ends(track: Track) -> list[int]:
    """One past the last sample of each stretch that a long gap follows, and of the whole track."""
    return [rows.stop for rows in BETWEEN_NIGHTS.passes(track.seconds)]


def _symmetric(covariance: Floats, size: int) -> Floats:
    lower = np.tril(covariance[:size, :size])
    return lower + np.tril(lower, -1).T


def _root_of(covariance: Floats) -> Floats:
    """Cholesky's factor of the nearest matrix that has one, found in units of each state's own sigma."""
    sigmas = np.sqrt(np.abs(covariance.diagonal()))
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    return sigmas[:, None] * np.linalg.cholesky(vectors * np.maximum(values, 1e-13) @ vectors.T)


class FilterSweeps:
    """Sweeps through the samples in `rows`, at the first of which `prior` holds."""

    def __init__(self, settings: JointUkf, observation: Observation, model: JointModel, guess: Guess) -> None:
        self.settings, self.model = settings, model
        self.size, self.track = model.size, observation.track
        self.rows = slice(0, len(self.track))
        self.prior = Belief(np.array(guess.quaternion, float), *model.start(guess))
        self.pattern, self.weights = sigma_pattern(self.size, alpha=REACH / np.sqrt(self.size), beta=2)
        self.layout, self.constants = model.kernel_inputs()
        usual_limit = _BLOWN_UP * (np.linalg.norm(self.prior.mean[3:6]) + guess.rate_sigma + _SLOW_RAD_S)
        spun_up = (self.settings.max_rate_rad_s or 0) * model.guessed.dynamics.radiation_torque
        self.max_rate = max(spun_up, float(usual_limit))
        noise = np.fmin.reduce(observation.magnitude_sigmas, initial=_STEP_SUITS_NOISE_MAG)
        self.step = _STEP_ANGLE * max(noise / _STEP_SUITS_NOISE_MAG, 1e-3) ** 0.25
        self.forces = self._stepped(model.guessed).kernel_forces(self.track.seconds[-1])
        self.measured, self.shadows = kernel_measurements(settings, observation, model)
        self.noises = [float(noise) for _, noise in self.settings.process_noise]
        self.can_refine = self.settings.refinements > 0 and not any(self.noises)
        self.progress = model.progress
        self.lengths: list[int] = []
        """Of every sweep so far, in samples. Copies share it."""

    @property
    def effort(self) -> float:
        """The work so far, in sweeps through every sample."""
        return sum(self.lengths) / len(self.track)

    def _stepped(self, state: CoupledState) -> CoupledState:
        return replace(state, step_angle=self.step, max_rate=self.max_rate)

    def over(self, rows: slice, prior: Belief) -> "FilterSweeps":
        other = copy.copy(self)
        other.rows, other.prior = rows, prior
        return other

    def _workspace(self, belief: Belief, pattern: Floats, sample: int) -> Workspace:
        size, width = self.size, pattern.shape[1]
        mean, root = np.zeros(size + MEASURED_ROWS), np.zeros((size + MEASURED_ROWS,) * 2)
        mean[:size], root[:size, :size] = belief.mean, belief.root
        bodies, sizes = (
            aligned_zeros(coupled.BODY_ROWS, width),
            aligned_zeros(len(self.constants.sizes), width),
        )
        bodies[coupled.POSITION : coupled.MOVING_ROWS] = self.measured.sky[sample, KNOWN : KNOWN + 6, None]
        sizes[:] = self.constants.sizes[:, None]
        state = belief.quaternion.reshape(4, 1).copy(), mean, root @ root.T, root
        return Workspace(*state, aligned_zeros(len(root), width), pattern, self.weights, bodies, sizes)

    def _world(self) -> tuple[coupled.Forces, Shadows | None, Measurements, Shadows | None]:
        measured = self.measured._replace(
            samples=self.measured.samples[self.rows], sky=self.measured.sky[self.rows]
        )
        return *self.forces, measured, self.shadows

    def _history(self) -> Floats:
        return np.zeros((self.rows.stop - self.rows.start, 5 + 2 * self.size))

    def _run(self, history: Floats, taken: int, covariance: Floats) -> FilterTrace:
        self.lengths.append(taken)
        self.progress(
            f"{len(self.lengths):,} sweeps, as far as sample {self.rows.stop:,} of {len(self.track):,}"
        )
        quaternions, states, variances, innovations = np.split(
            history[:taken], [4, 4 + self.size, -1], axis=1
        )
        innovation_chi2 = float(innovations.sum()) if taken == len(history) else np.inf
        return FilterTrace(quaternions, states, np.sqrt(np.abs(variances)), covariance, innovation_chi2)

    def unscented(self, start: Belief, underweighting: float) -> FilterTrace:
        hop = _HOP_WITH_NOISE_S if any(self.noises) else np.inf
        turn, rate, velocity = self.noises
        tuning = kernels.Tuning(
            turn, rate, velocity, hop, float(underweighting), float(self.settings.max_innovation_sigma)
        )
        work, history = self._workspace(start, self.pattern, self.rows.start), self._history()
        taken = kernels.run_joint_filter(self.layout, self.constants, *self._world(), tuning, work, history)
        return self._run(history, taken, _symmetric(work.covariance, self.size))

    def relinearised(self, mean: Floats, root: Floats) -> tuple[FilterTrace, Floats, Floats]:
        """Filter from the prior again, with sigma points mean + root · u that are never drawn afresh.

        Also returns the mean and the covariance of u after the last sample.
        """
        size, prior, history = self.size, self.prior, self._history()
        work = self._workspace(Belief(prior.quaternion, mean, root), self.pattern, self.rows.start)
        draw(self.layout, self.constants, work)
        lines = kernels.Lines(work.mean.copy(), work.root[:, :size].copy())
        whitened = solve_triangular(
            root, np.column_stack([prior.mean - mean, prior.root]), lower=True, check_finite=False
        )
        work.mean[:size], work.covariance[:size, :size] = whitened[:, 0], whitened[:, 1:] @ whitened[:, 1:].T
        limit = float(self.settings.max_innovation_sigma)
        taken = kernels.run_relinearised_filter(self.layout, *self._world(), limit, work, lines, history)
        of_units, slopes = _symmetric(work.covariance, size), lines.slopes[:size]
        moving = 6 if "orbit" not in self.model.rows else self.model.rows["orbit"].stop
        bends = work.points[:moving] - slopes[:moving] @ self.pattern
        covariance = slopes @ of_units @ slopes.T
        covariance[:moving, :moving] += bends * self.weights[COVARIANCE_WEIGHT] @ bends.T
        return self._run(history, taken, covariance), work.mean[:size], of_units

    def taken_back(self, run: FilterTrace) -> Floats:
        """A run's last state, at its first sample."""
        model, state = self.model, run.states[-1].copy()
        last = self._stepped(model.state_of(run.quaternions[-1], state, self.rows.stop - 1))
        first = last.at(self.track.seconds[[self.rows.start]])
        state[:3], state[3:6] = grp_between(self.prior.quaternion, first.quaternions[0]), first.rates[0]
        if "orbit" in model.rows:
            state[model.rows["orbit"]] = first.orbit
        return state

    def retraced(self, run: FilterTrace) -> float:
        """The innovations' chi-square along the one motion that ends in a run's last state.

        A run's own can be small while its points are so far apart that no measurement is believed.
        """
        try:
            start = Belief(self.prior.quaternion, self.taken_back(run), _FIRST_SPREAD * self.prior.root)
        except InputError:
            return np.inf
        return self.unscented(start, underweighting=0).innovation_chi2

    def refined(self, run: FilterTrace) -> FilterTrace:
        """Relinearise about a run's answer until that stands still. The data and the prior each count once."""
        if not np.isfinite(run.innovation_chi2) or not self.can_refine:
            return run
        with contextlib.suppress(InputError, np.linalg.LinAlgError):
            mean, root = self.taken_back(run), _FIRST_SPREAD * self.prior.root
            for count in range(self.settings.refinements):
                latest, shift, covariance = self.relinearised(mean, root)
                allowed = (
                    max(run.innovation_chi2, len(run.states)) if count < _FULL_STEPS else len(run.states)
                )
                if not latest.innovation_chi2 < _LOST * allowed:
                    break
                narrowing = np.linalg.cholesky(covariance)
                distance = np.linalg.norm(solve_triangular(narrowing, shift, lower=True, check_finite=False))
                stretch = np.abs(np.log(np.linalg.svd(narrowing, compute_uv=False))).max()
                patience = _LAST_CHANCE if count == self.settings.refinements - 1 else 1
                if max(distance / _SETTLED_SHIFT, stretch / _SETTLED_STRETCH) < patience:
                    return latest._replace(settled=True)
                mean, root = mean + root @ shift * (1 if count < _FULL_STEPS else 0.5), root @ narrowing
        return run

    def scattered(self, run: FilterTrace, pairs: int, rng: np.random.Generator) -> Workspace:
        """A random cloud of opposite pairs, with exactly the mean and covariance of a run's last state."""
        half = np.linalg.qr(rng.standard_normal((pairs, self.size)))[0].T
        pattern = as_columns(np.hstack([half, -half]).T * np.sqrt(pairs))
        start = Belief(
            run.quaternions[-1], np.append(np.zeros(3), run.states[-1, 3:]), _root_of(run.covariance)
        )
        work = self._workspace(start, pattern, self.rows.stop - 1)
        draw(self.layout, self.constants, work)
        return work

    def gathered(self, work: Workspace) -> Belief:
        """The mean and covariance of a cloud's bodies, whose states are left in `work.points`."""
        quaternions, points = work.bodies[: coupled.RATE], work.points[: self.size]
        middle = np.linalg.eigh(quaternions @ quaternions.T)[1][:, -1].copy()
        points[:3], points[3:6] = (
            grp_between(middle, quaternions.T).T,
            work.bodies[coupled.RATE : coupled.POSITION],
        )
        if "orbit" in self.model.rows:
            points[self.model.rows["orbit"]] = work.bodies[coupled.POSITION : coupled.MOVING_ROWS]
        return Belief(middle, points.mean(axis=1), _root_of(np.cov(points, bias=True)))

    def carried_on(self, run: FilterTrace, rng: np.random.Generator) -> Belief | None:
        """A run's last state at the next sample, or None if it blows up on the way.

        Over a day the errors' products matter, which sigma points do not see. So this takes a random cloud.
        """
        if not np.isfinite(run.innovation_chi2):
            return None
        work, last = self.scattered(run, _PAIRS_PER_STATE * self.size, rng), self.rows.stop - 1
        seconds = self.measured.samples[last : last + 2, SECONDS].copy()
        first = np.empty((1, coupled.MOVING_ROWS))
        moved = coupled.propagate_coupled(
            *self.forces, work.bodies, work.sizes, seconds[0], seconds[1:], first
        )
        return self.gathered(work) if moved and np.isfinite(work.bodies).all() else None
