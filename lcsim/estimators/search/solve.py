"""The blind search: rounds of random starts, until a fit that passes the z-score test has stood a round."""

from collections.abc import Iterator

import numpy as np

from lcsim._kernels.batch.linearise import STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.batch import rate_guess
from lcsim.estimators.batch.fitter import Candidate, Fitter
from lcsim.estimators.batch.fitter import refit as refit
from lcsim.estimators.batch.hypotheses import BatchUnknowns
from lcsim.estimators.batch.look_alikes import distinct
from lcsim.estimators.batch.material_fit import with_fitted_materials
from lcsim.estimators.interface import Estimate, Guess, Model, Solution
from lcsim.estimators.refine import solve as refine
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.refine.leniency import with_model_error
from lcsim.estimators.search.axial_spin_scan import axial_spin_scan
from lcsim.estimators.search.ranking import PLAUSIBLE_CHI2, ranked
from lcsim.estimators.search.rounds import Finalists, Rounds
from lcsim.estimators.search.settings import Search
from lcsim.estimators.settings import Estimator
from lcsim.world.sensing.observation import Observation

_FIRST_ROUND = {False: 512, True: 2048}
"""Starts, for a spin and for a tumble. Later rounds grow, up to a limit."""
_FEWEST_STARTS, _FEWEST_IF_NOISY, _NOISY_COST = 4000, 12_000, 0.05
"""Where noise makes up much of the coarse cost, look-alikes pass the test too, so the search goes on longer."""
_SPIN_SHARE = 0.1
"""Of the budget: a spin has fewer unknowns, and needs fewer starts."""
_PROMISING_COST = 1.6
"""For each coarse sample. Noise alone gives under 1."""
_MOST_POLISHED = 8
_ROUND_GROWTH, _MOST_GROWTH = 1.3, 4
_SAME_COST_WITHIN = 0.02
_NEW_BEST_CHI2 = 2
_REPEATS, _STARTS_FOR_A_REPEAT = 5, 30_000
"""A miss that so many more rounds end on is the best there is. One that a fit later beats is seldom met twice."""


class BlindSearch:
    def __init__(
        self, settings: Search, observation: Observation, model: Model, rng: np.random.Generator
    ) -> None:
        self.settings, self.rng = settings, rng
        self.fitter = (RoughFitter if settings.refine else Fitter)(settings, observation, model)
        self.candidates: list[Candidate] = []
        self.starts = 0

    def run(self) -> Estimate:
        fitter, settings = self.fitter, self.settings
        # Undoing range and penumbra would put a variation into a curve that has none.
        flux_factor = fitter.model.geometry.flux_factor[fitter.samples.weights > 0]
        if not (
            rate_guess.varies(fitter.curve)
            and rate_guess.varies(fitter.curve.scaled(flux_factor / flux_factor.max()))
        ):
            noise = np.nanmedian(fitter.observation.magnitude_sigmas)
            flat = f"the curve shows no variation beyond a slow trend and its stated noise of {noise:.2g} mag"
            return Estimate(message=f"nothing fits: {flat}")
        if isinstance(fitter, RoughFitter):
            return refine.search(fitter, settings.period_s, settings.max_starts, self.rng)
        converged = False
        if settings.model != "tumble":
            converged = self._search(["spin"], int(settings.max_starts * _SPIN_SHARE))
        if settings.model != "spin" and not converged:
            converged = self._search(fitter.tumbling_forms, settings.max_starts)
        solutions, closest, left = ranked(fitter, self.candidates)
        if solutions:
            return Estimate(tuple(solutions), converged, evaluations=fitter.evaluations)
        misfit = np.sqrt(left.chi2 / left.dof)
        message = f"nothing fits: the closest of {self.starts:,} starts leaves residuals {misfit:.3g} times the noise"
        return Estimate(message=message, evaluations=fitter.evaluations, rejected=closest)

    def _schedule(self, forms: list[str], budget: int) -> Iterator[tuple[int, BatchUnknowns, BatchUnknowns]]:
        """Each round's starts and unknowns. Free principal axes are first taken to lie near the body's."""
        spent = number = 0
        while spent < budget:
            count = min(
                int(_FIRST_ROUND[forms != ["spin"]] * min(_ROUND_GROWTH**number, _MOST_GROWTH)),
                budget - spent,
            )
            anyhow = "full" in forms and number >= 3 and number % 3 != 1
            early = "full" if anyhow else "ratios" if forms[0] == "full" else forms[0]
            yield count, self.fitter.unknowns(early), self.fitter.unknowns("full" if anyhow else forms[0])
            spent, number = spent + count, number + 1

    def _search(self, forms: list[str], budget: int) -> bool:
        """Whether it ended on a fit that passes the z-score test."""
        rounds = Rounds(self.fitter, self.settings.period_s, self.rng)
        closest: Finalists | None = None
        began, repeats = self.starts, 0
        most_repeats = max(_REPEATS, self.settings.max_starts // _STARTS_FOR_A_REPEAT)
        polished, passed = np.empty((0, STATE_ROWS)), False
        for count, early, late in self._schedule(forms, budget):
            self.starts += count
            found = rounds.play(count, early, late)
            self.fitter.model.progress(f"{self.starts:,} starts")
            if closest is None or found.costs[0] < (1 - _SAME_COST_WITHIN) * closest.costs[0]:
                closest, polished, repeats = found, polished[:0], 0  # what was polished may have been misled
            elif found.costs[0] < (1 + _SAME_COST_WITHIN) * closest.costs[0]:
                repeats += 1
            worthwhile = min(_PROMISING_COST, 1.1 * closest.costs[0] + PLAUSIBLE_CHI2 / len(rounds.samples))
            states = found.states[found.costs < worthwhile]
            states = states[distinct(np.vstack([polished, states]), self.fitter.symmetries, len(polished))]
            polished = np.vstack([polished, states[:_MOST_POLISHED]])
            if len(states) and (best := self._polish(rounds, states[:_MOST_POLISHED], late)):
                passed = self.fitter.passes_z_test(best)
            elif passed and self.starts - began >= (
                _FEWEST_IF_NOISY if closest.costs[0] > _NOISY_COST else _FEWEST_STARTS
            ):
                return True
            if repeats >= most_repeats and not passed:
                break
        if closest is not None and not len(polished):
            best = self._polish(rounds, closest.states[:1], closest.unknowns)
            passed = best is not None and self.fitter.passes_z_test(best)
        return passed

    def _polish(self, rounds: Rounds, states: Floats, unknowns: BatchUnknowns) -> Candidate | None:
        """Add the states to the candidates, fitted to every sample. Return one that is clearly a new best."""
        fitter, record = self.fitter, min((each.penalised for each in self.candidates), default=np.inf)
        polished = fitter.polish(rounds.at_first_sample(states, unknowns), unknowns, 4 * PLAUSIBLE_CHI2)
        leader = min(polished, key=lambda each: each.cost)
        if (
            leader.penalised < record
            and not fitter.passes_z_test(leader)
            and (spins := axial_spin_scan(fitter, leader)) is not None
        ):
            polished += fitter.polish(spins, unknowns, 4 * PLAUSIBLE_CHI2)
        self.candidates += fitter.enriched(polished, 4 * PLAUSIBLE_CHI2)
        best = min(self.candidates, key=lambda each: each.penalised)
        return best if best.penalised < record - _NEW_BEST_CHI2 else None


def solve(
    settings: Search, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    estimate = with_fitted_materials(
        settings, observation, model, lambda each: BlindSearch(settings, observation, each, rng).run()
    )
    return with_model_error(estimate, settings, observation, model)


def starting_search(
    settings: Estimator, observation: Observation, model: Model, rng: np.random.Generator
) -> Estimate:
    """A search with another estimator's settings, to supply its guess."""
    shared = settings.model_fields_set & set(Search.model_fields) | {"model", "inertia"}
    search = Search.model_construct(**{key: value for key, value in settings if key in shared})
    return solve(search, observation, model, Guess(), rng)


def guess_from(found: Solution) -> Guess:
    """The estimator will use the same data again, so the search's own sigmas are widened tenfold.

    They stay within what a local fit can cross: 0.1 rad, 2% of the rate and 5% of the inertia.
    """
    state, sigmas = found.state, 10 * np.sqrt(found.covariance.diagonal())
    attitude, rate = (
        min(sigmas[:3].max(), 0.1),
        min(sigmas[3:6].max(), 0.02 * float(np.linalg.norm(state.rate))),
    )
    inertia = min(sigmas[found.unknowns.rows.get("inertia", slice(0))].max(initial=1e-4), 0.05)
    return Guess(state.quaternion, state.rate, state.inertia, attitude, rate, inertia)
