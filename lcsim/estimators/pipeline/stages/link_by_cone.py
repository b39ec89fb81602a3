"""Carrying a known shape's fit from one arc to the others under torque, without counting the turns between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Solution
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES, hypotheses
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.body_fit import Freed, Start, thinned
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.freed import freed_again
from lcsim.estimators.pipeline.solvers.rigid import CAUCHY_SCALE, FitProblem, SolverOptions
from lcsim.estimators.spin_prior import SpinPrior
from lcsim.estimators.unknowns.precession import ArcPhases, Precession, TurnAboutSpin
from lcsim.world.dynamics.closed_form import ClosedForm
from lcsim.world.dynamics.linked import LinkedState, mean_spin, with_spins
from lcsim.world.dynamics.precession import LARGEST_INERTIA_RATIO, Surroundings
from lcsim.world.dynamics.state import State

_SAMPLES = 200
"""Of each arc, in a scan."""
_MODEL_ERROR = 0.15
"""A body that was fitted to one arc is no better in another."""
_AXIS_STEP_RAD = 0.3
"""Between the axes that are tried in an arc, since a local fit reaches half as far."""
_TURN_STEP_RAD = 0.8
"""The same for the speeds, as the turn that they differ by in half an arc."""
_MOST_TRIED = (12, 25)
"""Inertia ratios, and brakings."""
_RATING = SolverOptions(iterations=0, step_rad=0.2, dtype=np.float32)
_SEEKING = replace(_RATING, iterations=4, damping=1e-2, cost_tolerance=0.1, relative_tolerance=1e-2)


@dataclass(frozen=True, eq=False)
class ConeLink:
    """`solution` fits one arc. Its state's seconds are those of the whole curve."""

    fitter: Fitter
    arcs: list[LinearCurve]
    surroundings: Surroundings
    solution: Solution
    prior: SpinPrior

    @cached_property
    def _windows(self) -> list[FitProblem]:
        state = self.solution.state
        body, speed = state.body.quick, float(np.linalg.norm(state.rate))
        if self.fitter.settings.refined and body.shadow_method == "fast":
            # Each solution has its own shape, and a fine table takes seconds.
            body = replace(body, shadows="coarse")
        samples = (thinned(arc, speed, _SAMPLES).samples(_MODEL_ERROR) for arc in self.arcs)
        return [FitProblem(each, len(each) // 2, body, CAUCHY_SCALE) for each in samples]

    @cached_property
    def _anchors(self) -> Floats:
        return np.array([each.samples.seconds[each.anchor] for each in self._windows])

    def _phases(self, count: int) -> Floats:
        """A grid of so many turns and, for a tumble, so many delays."""
        state = self.solution.state
        period = ClosedForm(state.quaternion, state.rate, state.inertia).period
        shares = np.arange(count) / count
        turns, delays = np.meshgrid(2 * np.pi * shares, period * shares if 0 < period < np.inf else 0.0)
        return np.column_stack([turns.ravel(), delays.ravel(), np.zeros(turns.size)])

    def _tried(
        self, state: State, arc: int, spins: Floats, phases: Floats, options: SolverOptions
    ) -> tuple[Floats, Floats]:
        """(spins, phases, ...): the hypotheses at the arc's anchor, and their costs."""
        quaternions, rates = with_spins(
            state, spins.repeat(len(phases), axis=0), np.tile(phases, (len(spins), 1))
        )
        rows = hypotheses(
            quaternions, rates, np.eye(3) if state.inertia is None else state.inertia, state.gain
        )
        rotation = Rotation("spin" if state.inertia is None else "known", free_gain=True)
        rows, costs = self.fitter.solver.descend(rows, self._windows[arc], rotation, options)
        return rows.reshape(len(spins), len(phases), -1), np.nan_to_num(costs, nan=np.inf).reshape(
            len(spins), -1
        )

    def _paths(self, state: State, changes: Floats) -> Floats:
        """(changes, arcs, 3): the mean spin at each anchor, for each row of an inertia ratio and a braking."""
        spins = np.column_stack([np.tile(mean_spin(state), (len(changes), 1)), changes])
        return self.surroundings.followed(spins, state.seconds, self._anchors)[..., :3]

    def _grid(self, fineness: int) -> Floats:
        """Of inertia ratios and brakings. Both include zero."""
        state = self.solution.state
        speed, reach = float(np.linalg.norm(mean_spin(state))), np.abs(self._anchors - state.seconds).max()
        swing = LARGEST_INERTIA_RATIO * self.surroundings.tide(state.seconds) / speed * reach / 2
        slip = self.prior.most_braking * reach * speed * max(np.ptp(arc.seconds) for arc in self.arcs) / 2
        steps = np.ceil([swing / _AXIS_STEP_RAD, slip / _TURN_STEP_RAD])
        counts = fineness * np.clip(steps, 1, _MOST_TRIED).astype(int)
        ratios = LARGEST_INERTIA_RATIO * np.arange(-counts[0], counts[0] + 1) / counts[0]
        brakings = self.prior.most_braking * np.arange(-(counts[1] // 3), counts[1] + 1) / counts[1]
        return np.stack(np.meshgrid(ratios, brakings), axis=-1).reshape(-1, 2)

    def likeliest_change(self) -> Floats:
        """The inertia ratio and the braking. Each arc is fitted from many paths, and the cone to the best fits."""
        state, fine = self.solution.state, self._grid(5)
        coarse, paths = self._paths(state, self._grid(1)), self._paths(state, fine)
        scores = 0.1 * self.prior.surprise(*fine.T)
        for arc, curve in enumerate(self.arcs):
            rows, costs = self._tried(
                state, arc, self._distinct(coarse[:, arc], curve), self._phases(8), _SEEKING
            )
            best = np.argsort(costs, axis=None)[:16]
            rows, costs = rows.reshape(costs.size, -1)[best], costs.ravel()[best]
            found = np.array(
                [mean_spin(replace(state, quaternion=row[QUATERNIONS], rate=row[RATES])) for row in rows]
            )
            misses = self._separations(paths[:, arc, None], found, curve) ** 2
            scores += np.min(np.log1p(9 * misses) + 5 * np.log(costs / costs[0] + 1e-9), axis=1)
        return fine[np.nan_to_num(scores, nan=np.inf).argmin()]

    def _separations(self, spins: Floats, others: Floats, arc: LinearCurve) -> Floats:
        """In the steps of a scan."""
        speeds, other_speeds = np.linalg.norm(spins, axis=-1), np.linalg.norm(others, axis=-1)
        tilts = np.linalg.norm(spins / speeds[..., None] - others / other_speeds[..., None], axis=-1)
        return np.hypot(
            tilts / _AXIS_STEP_RAD, (speeds - other_speeds) * np.ptp(arc.seconds) / 2 / _TURN_STEP_RAD
        )

    def _distinct(self, spins: Floats, arc: LinearCurve) -> Floats:
        kept = spins[:1]
        for spin in spins:
            if self._separations(kept, spin, arc).min() > 0.7:
                kept = np.vstack([kept, spin])
        return kept

    def state(self, change: Floats, spin: Floats | None = None) -> LinkedState:
        """At the best phases along that path. A known mean `spin` replaces the solution's."""
        state, phases = self.solution.state, self._phases(48 if self.solution.inertia is None else 32)
        if spin is not None:
            (quaternion,), (rate,) = with_spins(state, spin[None], np.zeros((1, 3)))
            state = replace(state, quaternion=quaternion, rate=rate)
        rows, costs = self._tried(state, 0, self._paths(state, change[None])[:, 0], phases, _RATING)
        row = rows[0, costs.argmin()]
        state = replace(state, quaternion=row[QUATERNIONS], rate=row[RATES], seconds=self._anchors[0])
        spins, first = self._paths(state, change[None])[0], state.at(np.zeros(1))
        state = replace(state, quaternion=first.quaternions[0], rate=first.rates[0], seconds=0.0)
        best = [
            self._tried(state, arc, spins[[arc]], phases, _RATING)[1].argmin() for arc in range(1, len(spins))
        ]
        return LinkedState(
            **vars(state),
            surroundings=self.surroundings,
            inertia_ratio=float(change[0]),
            braking=float(change[1]),
            arcs=np.array([arc.seconds[[0, -1]] for arc in self.arcs]),
            anchors=self._anchors,
            phases=phases[best],
        )

    def start(self, state: State, *, holds_spin: bool = False) -> Start:
        """For a fit to all arcs. One that `holds_spin` moves neither the axis nor the speed, in any arc."""
        assert isinstance(state, LinkedState)
        prior, freed = self.prior, freed_again(replace(self.solution, state=state))
        # A Gaussian as wide as the heavy tails.
        precession = Precession(prior=2 * np.array([prior.inertia_ratio_sigma, prior.braking_sigma]))
        slip_sigma = prior.slip_sigma(state.braking * float(np.std(self._anchors)))
        to_prior = np.array([prior.inertia_ratio - state.inertia_ratio, -state.braking])
        freed = (
            [Freed(TurnAboutSpin(prior=1.0)), *freed[1:]]
            if holds_spin
            else [*freed, Freed(precession, to_prior)]
        )
        phases = ArcPhases(len(state.phases), tumbling=state.inertia is not None, slip_sigma=slip_sigma)
        return Start.of(state, [*freed, Freed(phases)])
