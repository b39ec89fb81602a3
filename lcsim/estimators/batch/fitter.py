"""One observation, ready for batch fits: its coarser copies, its unknowns, and the last polish of a fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import indistinguishable
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.hypotheses import RATES, BatchUnknowns, hypotheses, relabelled
from lcsim.estimators.batch.marquardt import CAUCHY_SCALE, FitProblem, LevenbergMarquardt, SolverOptions
from lcsim.estimators.batch.material_fit import fit_jointly
from lcsim.estimators.batch.settings import BatchEstimator
from lcsim.estimators.interface import Guess, Model, Solution
from lcsim.estimators.residuals import OUTLIER_SIGMAS, Residuals, z_score
from lcsim.estimators.samples import Samples
from lcsim.estimators.settings import DEFAULT_MAX_RATE
from lcsim.world import rotation
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.sensing.observation import Observation
from lcsim.world.shape.mass import is_spherical

COST_PER_UNKNOWN = 6.0
"""What an extra unknown must take off chi-square to be worth having: about the Bayesian criterion's ln n."""
_BIN_ANGLE = 0.05
"""The turn, in radians, over which dense samples are averaged. It hardly blurs a matte body's curve."""
_BLOCKS = 100
"""The residuals are also tested as the means of so many runs of samples."""
_MOST_RESUMPTIONS = 20
_COUNTABLE_RAD = 0.7
"""With the phase less certain than this after a gap, another count of turns may fit too."""
_NEGLIGIBLE_BLUR = 0.01
"""Bins whose blur adds less than this share to their variance hold all that the samples do."""
_ON_BINS = SolverOptions(step_rad=_BIN_ANGLE)
_FIRST_OF_TWO = SolverOptions(
    cost_tolerance=0.2, relative_tolerance=1e-4, damping=1e-7, step_rad=2 * _BIN_ANGLE
)
_ROLLS, _VISIBLE_FACETS_CHI2 = 4, 6.0
"""So many rolls of a body of revolution are tried, if its facets change chi-square by this much."""


@dataclass(eq=False)
class Candidate:
    """A fitted state at the first sample. Its `cost` over every sample may be inferred from bins, until `settled`."""

    state: Floats
    cost: float
    unknowns: BatchUnknowns
    fitted_on: FitProblem
    fitter: "Fitter"

    @cached_property
    def residuals(self) -> Residuals:
        """Over every sample, which is most of a dense curve's work."""
        return self.fitter.solver.residuals(self.state, self.fitter.whole, self.unknowns)

    def settled(self) -> "Candidate":
        if self.fitted_on is not self.fitter.whole:
            self.cost = self.residuals.chi2
        return self

    @property
    def penalised(self) -> float:
        return self.cost + COST_PER_UNKNOWN * len(self.unknowns)


class Fitter:
    def __init__(
        self, settings: BatchEstimator, observation: Observation, model: Model, guess: Guess = Guess()
    ) -> None:
        self.settings, self.observation, self.model = settings, observation, model
        self.samples = Samples.of(observation, model.geometry, settings.model_error_mag)
        guessed = 0.0 if guess.rate is None else 2 * float(np.linalg.norm(guess.rate)) + 3 * guess.rate_sigma
        self.bound = settings.max_rate_rad_s or guessed or DEFAULT_MAX_RATE
        # A tumbling body's rate swings, so a fit may pass the bound a little.
        self.solver = LevenbergMarquardt(model, 1.25 * self.bound)
        self.whole = FitProblem(self.samples, 0, model.body, CAUCHY_SCALE if settings.is_robust else 0.0)
        self._binned: dict[int, LinearCurve] = {}

    @cached_property
    def curve(self) -> LinearCurve:
        return LinearCurve.of(self.samples, self.observation.track.site_index)

    @cached_property
    def symmetries(self) -> Symmetries:
        return indistinguishable(self.settings, self.model)

    @property
    def evaluations(self) -> float:
        return self.solver.evaluated / len(self.samples)

    @property
    def pass_gap(self) -> float:
        """A gap longer than this separates two passes: about five turns at the fastest rate, and many samples."""
        return max(30 / self.bound, 20 * self.curve.cadence)

    def unknowns(self, form: str) -> BatchUnknowns:
        axis = self.symmetries.axis if form == "axisymmetric" else None
        return BatchUnknowns(form, free_gain=self.settings.offset, axis=axis, max_rate=self.solver.max_rate)

    @property
    def tumbling_forms(self) -> list[str]:
        """The forms of inertia to try, simplest first."""
        return ["ratios", "full"] if self.settings.inertia == "auto" else [self.settings.inertia]

    @property
    def forms(self) -> list[str]:
        """The same, after a steady spin if the settings allow that."""
        model = self.settings.model
        return ["spin"] * (model != "tumble") + self.tumbling_forms * (model != "spin")

    def binned(self, width: float) -> LinearCurve:
        """Widths are rounded down to one of a few, so that the copies can be kept."""
        octave_quarters = int(np.floor(4 * np.log2(max(width / self.curve.cadence, 1))))
        if octave_quarters not in self._binned:
            self._binned[octave_quarters] = self.curve.binned(self.curve.cadence * 2 ** (octave_quarters / 4))
        return self._binned[octave_quarters]

    def _reduced(self, speed: float) -> tuple[FitProblem | None, bool]:
        """A binned copy of dense samples, if there is one, and whether a fit to it is as good as a fit to them all."""
        finest = min(_BIN_ANGLE, self.model.body.lobe_width / 8) / max(speed, 1e-6)
        if len(self.binned(finest)) > len(self.samples) / 2:
            return None, False
        plain = not self.whole.outlier_scale and self.observation.detected.all()
        for curve in (self.binned(factor * finest) for factor in (3, 1) if plain):
            if curve.blur_share < _NEGLIGIBLE_BLUR:
                return FitProblem(curve.samples(0).anchored_at_zero(), 0, self.model.body), True
        return FitProblem(
            self.binned(finest).samples(5e-4).anchored_at_zero(), 0, self.model.body, 2 * CAUCHY_SCALE
        ), False

    def _with_rolls(self, states: Floats, unknowns: BatchUnknowns, window: FitProblem) -> Floats:
        """The facets of a body of revolution modulate a precise curve, which gives a minimum at each roll."""
        axis, period = self.symmetries.axis, self.symmetries.roll_period
        if axis is None or period == 0 or self.solver.held_axis is not None or unknowns.form == "ratios":
            return states[:, None]
        rolls = rotation.from_rotation_vector(np.outer(np.arange(_ROLLS) / _ROLLS * period, axis))
        tries = np.stack([relabelled(states, roll) for roll in rotation.matrix_of(rolls)], axis=1)
        upright, *rolled = (self.solver.residuals(each, window, unknowns).brightness for each in tries[0, :3])
        modulation_chi2 = np.sum((rolled - upright) ** 2, axis=1).max()
        return tries if modulation_chi2 > _VISIBLE_FACETS_CHI2 else states[:, None]

    def polish(self, states: Floats, unknowns: BatchUnknowns, within: float = np.inf) -> list[Candidate]:
        """Fit states at the first sample to every sample, by way of a binned copy if they are dense.

        States that end more than `within` in cost behind the best go no further.
        """
        reduced, sufficient = self._reduced(float(np.linalg.norm(states[:, RATES], axis=1).max()))
        window = reduced or self.whole
        tries = self._with_rolls(states, unknowns, window)
        states = unknowns.project(tries.reshape(-1, tries.shape[-1]), self.model.inertia)
        options = SolverOptions() if reduced is None else _ON_BINS if sufficient else _FIRST_OF_TWO
        states, costs = _best_of_each(*self.solver.refine(states, window, unknowns, options), len(tries))
        order = np.argsort(costs, kind="stable")
        states, costs = states[order], costs[order]
        states[0], costs[0] = self._follow_valley(states[0], costs[0], window, unknowns, options)
        near = ~(costs > (1 if sufficient else 1.1) * costs[0] + within)
        states, costs = states[near], costs[near]
        if reduced and not sufficient:
            window = self.whole
            states, costs = self.solver.refine(
                states, window, unknowns, SolverOptions(iterations=12, cost_tolerance=0.05)
            )
        found = [
            Candidate(state, float(cost), unknowns, window, self)
            for state, cost in zip(states, costs, strict=True)
        ]
        within_bins = found[0].settled().cost - costs[0] if sufficient else 0.0
        for other in found[1:]:
            other.cost += within_bins
        return found

    def _follow_valley(
        self, state: Floats, cost: float, window: FitProblem, unknowns: BatchUnknowns, options: SolverOptions
    ) -> tuple[Floats, float]:
        """Go on for as long as that still pays. A precise curve makes a weak direction a narrow, bent valley."""
        for _ in range(_MOST_RESUMPTIONS):
            (state,), (lower,) = self.solver.refine(
                state[None], window, unknowns, replace(options, relative_tolerance=1e-7, cost_tolerance=0.01)
            )
            if not lower < 0.98 * cost - 0.01:
                return state, lower
            cost = lower
        return state, cost

    def enriched(self, candidates: list[Candidate], within: float = np.inf) -> list[Candidate]:
        """The same candidates with more freedom in their inertia, where the settings allow it and it pays."""
        ladder = self.forms
        best = candidates
        for form in ladder[ladder.index(candidates[0].unknowns.form) + 1 :]:
            candidates = self.polish(
                np.array([each.state for each in candidates]), self.unknowns(form), within
            )
            scale = max(min(each.cost for each in candidates) / len(self.samples), 1)
            merit = [
                min(c.cost / scale + COST_PER_UNKNOWN * len(c.unknowns) for c in each)
                for each in (best, candidates)
            ]
            best = candidates if merit[1] < merit[0] else best
        return best

    def solutions(self, candidates: list[Candidate], widening: float) -> list[Solution]:
        """With their covariances times `widening`. The candidates must share their unknowns."""
        states, first = np.array([each.state for each in candidates]), candidates[0]
        window = first.fitted_on
        covariances = self.solver.covariances(states, window, first.unknowns)
        gaps = np.diff(window.samples.seconds)
        for row in np.flatnonzero(gaps > self.pass_gap)[::-1]:
            # If the turns in a gap cannot be counted, other counts fit as well, and the later passes only seem to help.
            earlier = self.solver.covariances(
                states, window._replace(samples=window.samples[: row + 1]), first.unknowns
            )
            lost = [
                phase_sigma(*each, gaps[row]) > _COUNTABLE_RAD for each in zip(states, earlier, strict=True)
            ]
            covariances[lost] = earlier[lost]
        unknowns, every = first.unknowns, slice(0, len(self.samples))
        fitted, body = self.solver.fitted(unknowns), self.model.body
        return [
            Solution(0, unknowns.state(row, body), unknowns, widening * own, every, fitted)
            for row, own in zip(states, covariances, strict=True)
        ]

    def passes_z_test(self, candidate: Candidate) -> bool:
        """On the residuals, and on their means in blocks, which show a smooth misfit far below the noise."""
        found = candidate.residuals
        scores = [z_score(found.chi2, found.dof)]
        if found.dof >= 4 * _BLOCKS:
            residuals = found.brightness[self.samples.informative]
            residuals = np.where(np.abs(residuals) < OUTLIER_SIGMAS, residuals, 0)
            blocks = residuals[: len(residuals) // _BLOCKS * _BLOCKS].reshape(_BLOCKS, -1)
            scores.append(z_score(np.sum(blocks.sum(axis=1) ** 2) / blocks.shape[1], _BLOCKS))
        return max(scores) <= self.settings.max_z_score


def refit(settings: BatchEstimator, observation: Observation, model: Model, start: Guess) -> float:
    """The chi-square of a local fit from `start`, with the simplest allowed form that can describe its inertia."""
    assert start.quaternion is not None and start.rate is not None and start.inertia is not None
    fitter = Fitter(settings, observation, model, start)
    steady = settings.model == "spin" or (settings.model == "auto" and is_spherical(start.inertia))
    aligned = not np.any(start.inertia - np.diag(start.inertia.diagonal()))
    unknowns = fitter.unknowns("spin" if steady else fitter.tumbling_forms[0 if aligned else -1])
    state = unknowns.project(hypotheses(start.quaternion, start.rate, start.inertia), model.inertia)
    if settings.fit_materials:
        exact = Solution(0, unknowns.state(state[0], model.body), unknowns, unknowns.prior, slice(None))
        return fit_jointly(settings, fitter.samples, exact, model.body).chi2
    states, _ = fitter.solver.refine(state, fitter.whole, unknowns, SolverOptions(cost_tolerance=0.1))
    return fitter.solver.residuals(states[0], fitter.whole, unknowns).chi2


def phase_sigma(state: Floats, covariance: Floats, seconds: float) -> float:
    """Roughly how uncertain the angle turned in that time is."""
    along = state[RATES] / (np.linalg.norm(state[RATES]) or 1)
    return seconds * float(np.sqrt(abs(along @ covariance[3:6, 3:6] @ along)))


def _best_of_each(states: Floats, costs: Floats, groups: int) -> tuple[Floats, Floats]:
    best = np.arange(groups) * (len(costs) // groups) + costs.reshape(groups, -1).argmin(axis=1)
    return states[best], costs[best]
