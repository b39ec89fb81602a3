"""One round of the blind search: random starts on a short stretch, thinned as the stretch grows."""

from typing import NamedTuple

import numpy as np

from lcsim._kernels.batch.linearise import GAIN
from lcsim.arrays import Floats
from lcsim.estimators.batch import rate_guess
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.fitter import Fitter
from lcsim.estimators.batch.growing_window import COARSE_MODEL_ERROR, Growth, grow
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, BatchUnknowns, hypotheses
from lcsim.estimators.batch.look_alikes import distinct, with_twins
from lcsim.estimators.batch.turn_counts import bridge
from lcsim.estimators.search.glints import SHARP_BELOW_RAD, dulled
from lcsim.numerics import GOLDEN, typical_brightness
from lcsim.world import rotation
from lcsim.world.motion import Trajectory

_BINS_PER_CHANGE = 1.5
"""In each of the curve's change times: the coarsest that keeps its shape."""
_CHANGES_PER_UNKNOWN = 1.45
"""The first stretch lasts this many of the curve's change times for each unknown."""
_SURVIVORS = 0.35
"""The share of the starts that goes on to each longer stretch."""
_FINALISTS = 8
_ROUNDS_FOR_ONE_WITH_GLINTS = 4
"""The others leave out sharp lobes: see `glints`."""
_ERROR_PER_FLICKER = 0.12
_LEAST_MODEL_ERROR, _LEAST_WITH_FAST_SHADOWS = 0.006, 0.015
"""The allowance for model error shrinks with the flicker, or it would drown a faint one."""
_TURNS_PER_PERIOD = (1, 1, 1, 1, 1 / 2, 1 / 2, 1 / 3, 1 / 4, 2)
"""A symmetric body repeats more than once a turn."""
_SPEED_SCATTER = 0.4
_PERIOD_SCATTER = {False: 0.02, True: 0.15}
"""Sigmas of the logarithm of a start's speed: about the likely one, and about a spin's or a tumble's period."""
_BY_PERIOD_SHARE, _ANYWHERE_SHARE = 0.8, 1 / 8


class Finalists(NamedTuple):
    """States at the middle of the coarse curve, best first, and their cost for each of its samples."""

    states: Floats
    costs: Floats
    unknowns: BatchUnknowns


class Rounds:
    """Rounds are played on the main pass, in single precision and with fast shadows."""

    def __init__(self, fitter: Fitter, period: float | None, rng: np.random.Generator) -> None:
        self.fitter, self.period, self.rng = fitter, period, rng
        longest = fitter.curve.main_pass(fitter.pass_gap)
        self.span = longest.seconds[[0, -1]] + [-1e-6, 1e-6]
        sun, observer = longest.directions[len(longest) // 2].reshape(2, 3)
        phase_tenths = round(10 * np.arccos(np.clip(sun @ observer, -1, 1)))
        self.change_angle = rate_guess.change_angle(fitter.model.body.quick, phase_tenths)
        quick, overall, flicker = rate_guess.change_times_of(longest, fitter.bound)
        # The change time is known only to a factor of two or so, so successive rounds try these. One ignores the curve.
        by_bound = self.change_angle / (0.6 * fitter.bound)
        times = quick, quick, 0.7 * quick, overall, 1.4 * quick, 0.45 * quick, by_bound, 2 * overall, quick
        self.change_times = times
        is_rough = fitter.model.body.quick.shadow_method == "fast"
        least = _LEAST_WITH_FAST_SHADOWS if is_rough else _LEAST_MODEL_ERROR
        self.model_error = float(np.clip(_ERROR_PER_FLICKER * flicker, least, COARSE_MODEL_ERROR))
        self.curve = fitter.binned(min(quick / _BINS_PER_CHANGE / 1.5, 0.6 / fitter.bound))
        self.rows = self._rows_in_pass(self.curve)
        self.samples = self.curve[self.rows].samples(self.model_error)
        self.middle = len(self.samples) // 2
        self.played = 0

    def _rows_in_pass(self, curve: LinearCurve) -> slice:
        return slice(*np.searchsorted(curve.seconds, self.span))

    def play(self, count: int, early: BatchUnknowns, late: BatchUnknowns) -> Finalists:
        """The starts have the `early` unknowns; the best few, and every twin of them, then get the `late`."""
        fitter, change_time = self.fitter, self.change_times[self.played % len(self.change_times)]
        curve = fitter.binned(change_time / _BINS_PER_CHANGE)
        curve = curve[self._rows_in_pass(curve)]
        per_second = len(curve) / max(np.ptp(curve.seconds), 1e-9)
        first = int(len(early) * max(_CHANGES_PER_UNKNOWN * change_time * per_second, 2))
        anchor = int(len(curve) * ((0.5 + GOLDEN * self.played) % 1))
        self.played += 1
        starts = self._starts(count, early, self.change_angle / change_time)
        body = fitter.model.body.quick
        if body.lobe_width < SHARP_BELOW_RAD and self.played % _ROUNDS_FOR_ONE_WITH_GLINTS:
            body = dulled(body)
        growth = Growth(
            first_samples=first, factor=1.5, survivors=_SURVIVORS, first_iterations=6, iterations=3, body=body
        )
        states, _ = grow(fitter, starts, curve.samples(self.model_error), anchor, early, growth)
        states = states[distinct(states, fitter.symmetries)[:_FINALISTS]]
        return self._settle(
            early.moved(states, self.samples.seconds[self.middle] - curve.seconds[anchor]), late
        )

    def _speeds(self, count: int, likely: float, tumbling: bool) -> Floats:
        """Most cluster about the likely rate or the period's, and a few are anywhere under the bound."""
        rng, bound = self.rng, self.fitter.bound
        speeds = min(likely, bound) * np.exp(_SPEED_SCATTER * rng.standard_normal(count))
        if self.period:
            told = 2 * np.pi / self.period * rng.choice(_TURNS_PER_PERIOD, count)
            told *= np.exp(_PERIOD_SCATTER[tumbling] * rng.standard_normal(count))
            speeds = np.where((told < bound) & (rng.random(count) < _BY_PERIOD_SHARE), told, speeds)
        anywhere = (speeds > bound) | (rng.random(count) < _ANYWHERE_SHARE)
        # Sorted, because a pack takes the steps that its fastest lane needs.
        return np.sort(np.where(anywhere, bound * rng.random(count), speeds))

    def _starts(self, count: int, unknowns: BatchUnknowns, likely_rate: float) -> Floats:
        rng, model, curve = self.rng, self.fitter.model, self.fitter.curve
        rates = rotation.uniform_direction(rng.random((count, 2)))
        rates *= self._speeds(count, likely_rate, unknowns.tumbling)[:, None]
        inertias = (
            unknowns.random_inertias(rng, count, unknowns.form != "full") if unknowns.tumbling else np.eye(3)
        )
        states = hypotheses(rotation.uniform_quaternion(rng.random((count, 3))), rates, inertias)
        if unknowns.free_gain:
            directions = curve.directions[rng.integers(len(curve), size=count)]
            predicted = model.body.quick.brightness(
                Trajectory.of(states[:, QUATERNIONS], states[:, RATES]), directions
            )
            states[:, GAIN] = curve.typical / max(typical_brightness(predicted), 1e-30)
        return unknowns.project(states, model.inertia)

    def _settle(self, states: Floats, unknowns: BatchUnknowns) -> Finalists:
        fitter = self.fitter
        sample = int(np.searchsorted(fitter.samples.seconds[:-1], self.samples.seconds[self.middle]))
        twins = with_twins(states, fitter.symmetries, fitter.model.geometry.bisector_frame(sample))
        first = max(len(self.samples) // 4, 2 * len(unknowns))
        growth = Growth(first_samples=first, factor=2.0, first_iterations=10, iterations=10)
        twins = unknowns.project(twins, fitter.model.inertia)
        states, costs = grow(fitter, twins, self.samples, self.middle, unknowns, growth)
        return Finalists(states, costs / len(self.samples), unknowns)

    def at_first_sample(self, states: Floats, unknowns: BatchUnknowns) -> Floats:
        """Finalists carried to any other passes, and moved to the epoch at which solutions are given."""
        anchor = self.rows.start + self.middle
        states = bridge(self.fitter, states, self.curve, self.rows, anchor, unknowns, self.rng)
        return unknowns.moved(states, -self.curve.seconds[anchor])
