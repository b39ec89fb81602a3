"""The blind search with a free body: rounds of random starts at each likely speed, until the best has stood a while."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lcsim._kernels.batch.linearise import STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.batch import rate_guess
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.growing_window import Growth, grow
from lcsim.estimators.batch.hypotheses import RATES, BatchUnknowns, hypotheses, relabelled
from lcsim.estimators.batch.look_alikes import distinct, with_twins
from lcsim.estimators.batch.turn_counts import bridge
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.samples import Samples
from lcsim.numerics import GOLDEN
from lcsim.threads import shared_out
from lcsim.world import rotation

_ERROR_PER_FLICKER, _MODEL_ERRORS, _FLOOR = 0.2, (0.02, 0.12), 0.3
"""The relative model error that is allowed for: this share of the flicker, within these limits. The last is the `floor`
of `LinearCurve.samples`."""
_BIN_RAD, _FINE_BIN_RAD, _MOST_SAMPLES = 0.3, 0.15, 1500
"""The turn in a bin for the starts, and for the pool; and about the most bins in a pass."""
_FIRST_TURNS = (2.0, 1.2, 3.0)
"""The length of the first stretch, in successive rounds."""
_SPEED_STEP, _SPEED_SCATTER = 1.7, 0.2
"""The ratio between the speeds of two rounds, and the sigma of the logarithm of the speeds within one."""
_TURNS_PER_PERIOD = (1, 1 / 2, 1 / 4, 2)
_STARTS = {False: 384, True: 1536}
"""In a round, for a spin and for a tumble."""
_QUIET_SWEEPS = {False: 1, True: 2}
"""Those without a gain after which a good spin, or a good tumble, stands."""
_PROMISING_SHARE = 0.12
"""Of the flicker's variance. While the best leaves more than this, the search goes on to its budget."""
_KEPT, _RIVAL_COST_RATIO = 48, 2.0
"""The size of the pool. Its members are rivals if their cost is within this factor of the best's."""
_ROLLS = 8
_IMPROVED_RATIO, _RESTLESS_RATIO = 0.999, 0.95
"""A best cost below the first share of the last has its twins tried. Below the second, the sweep was not quiet."""


class Pool(NamedTuple):
    """Distinct hypotheses at the middle of the longest pass, best first."""

    states: Floats
    costs: Floats
    unknowns: BatchUnknowns


class Sweeps:
    """They are played on the main pass."""

    def __init__(self, fitter: RoughFitter, period: float | None, rng: np.random.Generator) -> None:
        self.fitter, self.period, self.rng, self.starts, self.rounds = fitter, period, rng, 0, 0
        longest = fitter.curve.main_pass(fitter.pass_gap)
        self.span, self.duration = (
            longest.seconds[[0, -1]] + [-1e-6, 1e-6],
            float(np.ptp(longest.seconds)) or 1.0,
        )
        change_time, _, flicker = rate_guess.change_times_of(longest, fitter.bound)
        self.model_error = float(np.clip(_ERROR_PER_FLICKER * flicker, *_MODEL_ERRORS))
        self.curve = fitter.binned(
            min(max(_FINE_BIN_RAD / fitter.bound, self.duration / _MOST_SAMPLES), change_time / 2)
        )
        self.rows = self._rows_in_pass(self.curve)
        self.samples = self.samples_of(self.curve[self.rows])
        self.middle = len(self.samples) // 2

    def samples_of(self, curve: LinearCurve) -> Samples:
        return curve.samples(self.model_error, _FLOOR)

    def _rows_in_pass(self, curve: LinearCurve) -> slice:
        return slice(*np.searchsorted(curve.seconds, self.span))

    def unexplained(self, pool: Pool) -> float:
        """The share of the flicker, beyond its noise, that the best hypothesis leaves."""
        curve, weights = self.curve[self.rows], self.samples.weights / self.curve[self.rows].typical
        trend = np.polynomial.Polynomial.fit(curve.seconds, curve.brightness, 3, w=weights)(curve.seconds)
        noise = weights**2 @ curve.variances
        return float(
            (pool.costs[0] - noise) / max(weights**2 @ (curve.brightness - trend) ** 2 - noise, 1e-9)
        )

    def _speeds(self, pool: Pool | None) -> list[float]:
        """From the bound down to half a turn in the pass, then the period's, and the best so far."""
        bound = self.fitter.bound
        steps = np.arange(max(math.log(bound * self.duration / math.pi, _SPEED_STEP), 1))
        speeds = list(bound / _SPEED_STEP ** (steps + GOLDEN * self.rounds % 1))
        if self.period:
            speeds += [
                speed for turns in _TURNS_PER_PERIOD if (speed := math.tau * turns / self.period) < bound
            ]
        if pool is not None:
            best = max(float(np.linalg.norm(pool.states[0, RATES])), speeds[0] / 1e3)
            speeds += [best, best, best, best / 2, min(2 * best, bound)]
        return speeds

    def _starts_in_a_round(self, unknowns: BatchUnknowns) -> int:
        """Each hinge adds a dimension, and a body of revolution lacks one."""
        usual = _STARTS[unknowns.tumbling] * (1 + len(self.fitter.solver.hinges))
        return usual if self.fitter.symmetries.axis is None else usual // 3

    def _round(self, speed: float, unknowns: BatchUnknowns) -> Callable[[], Floats]:
        """Draws many starts near one speed. What it returns fits them, in any thread, and gives the best few."""
        fitter, rng, count = self.fitter, self.rng, self._starts_in_a_round(unknowns)
        curve = fitter.binned(min(_BIN_RAD / speed, self.duration / 60))
        curve = curve[self._rows_in_pass(curve)]
        turns = _FIRST_TURNS[self.rounds % len(_FIRST_TURNS)]
        first = max(int(len(curve) * turns * math.tau / speed / self.duration), 30)
        anchor = int(len(curve) * ((0.5 + GOLDEN * self.rounds) % 1))
        self.rounds, self.starts = self.rounds + 1, self.starts + count
        speeds = np.sort(
            np.minimum(speed * np.exp(_SPEED_SCATTER * rng.standard_normal(count)), fitter.bound)
        )
        rates = rotation.uniform_direction(rng.random((count, 2))) * speeds[:, None]
        inertias = (
            unknowns.random_inertias(rng, count, unknowns.form != "full") if unknowns.tumbling else np.eye(3)
        )
        motions = hypotheses(rotation.uniform_quaternion(rng.random((count, 3))), rates, inertias)
        starts = fitter.with_any_angles(unknowns.project(motions, fitter.model.inertia), rng)
        growth = Growth(first_samples=first, factor=1.5, survivors=0.35, first_iterations=7, iterations=5)

        def play() -> Floats:
            states, _ = grow(fitter, starts, self.samples_of(curve), anchor, unknowns, growth)
            states = states[distinct(states, fitter.symmetries)[:4]]
            return unknowns.moved(states, self.samples.seconds[self.middle] - curve.seconds[anchor])

        return play

    def settled(
        self, states: Floats, unknowns: BatchUnknowns, pool: Pool | None = None, *, regrow: bool = False
    ) -> Pool:
        """The pool with those states too, once they are fitted to the whole pass."""
        first = max(len(self.samples) // 6, 30) if regrow else len(self.samples)
        growth = Growth(first_samples=first, factor=2.0, first_iterations=10, iterations=8)
        states, costs = grow(
            self.fitter,
            unknowns.project(states, self.fitter.model.inertia),
            self.samples,
            self.middle,
            unknowns,
            growth,
        )
        if pool is not None:
            states, costs = np.vstack([pool.states, states]), np.append(pool.costs, costs)
        order = np.argsort(costs, kind="stable")
        order = order[np.isfinite(costs[order]) | (order == order[0])]
        kept = order[distinct(states[order], self.fitter.symmetries)[:_KEPT]]
        return Pool(states[kept], costs[kept], unknowns)

    def _with_twins(self, pool: Pool) -> Pool:
        """Flips and mirror images of the best few. Shadows tell a concave body's relabellings apart, so those too."""
        fitter, motions = self.fitter, pool.states[:3, :STATE_ROWS]
        sample = int(np.searchsorted(fitter.samples.seconds[:-1], self.samples.seconds[self.middle]))
        twins = with_twins(motions, fitter.symmetries, fitter.model.geometry.bisector_frame(sample))
        if not fitter.model.body.shape.is_convex and fitter.symmetries.axis is None:
            turns = fitter.symmetries.operations[fitter.symmetries.is_rotation]
            twins = np.vstack([twins, *(relabelled(twins[::3], turn) for turn in turns[1:])])
        twins = np.tile(twins, (6 if fitter.solver.hinges else 1, 1))
        return self.settled(fitter.with_any_angles(twins, self.rng), pool.unknowns, pool, regrow=True)

    def _with_rolls(self, pool: Pool) -> Pool:
        """The facets of a body of revolution give a minimum at each roll, and each tilts the axis a little."""
        axis, period = self.fitter.symmetries.axis, self.fitter.symmetries.roll_period
        if axis is None or period == 0:
            return pool
        rolls = rotation.matrix_of(
            rotation.from_rotation_vector(np.outer(np.arange(_ROLLS) / _ROLLS * period, axis))
        )
        best = pool.states[:4]
        rolled = [np.hstack([relabelled(best, roll), best[:, STATE_ROWS:]]) for roll in rolls]
        return self.settled(np.vstack(rolled), pool.unknowns, pool)

    def search(self, unknowns: BatchUnknowns, budget: int) -> tuple[Pool, bool]:
        """The pool, and whether its best explains the curve and has stood."""
        pool, quiet, budget = None, 0, self.starts + budget
        while True:
            record = np.inf if pool is None else pool.costs[0]
            self.fitter.solver.is_hasty = True
            found = shared_out(operator.call, [self._round(speed, unknowns) for speed in self._speeds(pool)])
            self.fitter.solver.is_hasty = False
            pool = self.settled(np.vstack(found), unknowns, pool)
            if pool.costs[0] < _IMPROVED_RATIO * record:
                pool = self._with_rolls(self._with_twins(pool))
            quiet = 0 if pool.costs[0] < _RESTLESS_RATIO * record else quiet + 1
            left = self.unexplained(pool)
            motion = "tumbles" if unknowns.tumbling else "spins"
            self.fitter.model.progress(
                f"{self.starts:,} starts: the best of the {motion} explains {max(1 - left, 0):.1%}"
            )
            stands = quiet >= _QUIET_SWEEPS[unknowns.tumbling] * (1 if left < _PROMISING_SHARE / 5 else 2)
            if (stands := stands and left < _PROMISING_SHARE) or self.starts >= budget:
                return pool, stands

    def rivals(self, pool: Pool) -> Floats:
        """Those that are nearly as good as the best, carried to any other passes and moved to the first sample."""
        anchor, unknowns = self.rows.start + self.middle, pool.unknowns
        states = pool.states[pool.costs <= _RIVAL_COST_RATIO * pool.costs[0]]
        if self.rows != slice(0, len(self.curve)):
            states = np.vstack(
                [
                    bridge(self.fitter, state[None], self.curve, self.rows, anchor, unknowns, self.rng)[:2]
                    for state in states[:6]
                ]
            )
        return unknowns.moved(states, -self.curve.seconds[anchor])
