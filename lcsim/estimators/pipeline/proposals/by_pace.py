"""Random starts for the body as given, at the speed that the curve's pace suggests, until a fit is accepted."""

from collections.abc import Iterator

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.brightness.given import GivenBody
from lcsim.estimators.pipeline.brightness.known_shape import Round, Starts
from lcsim.estimators.pipeline.curves import pace
from lcsim.estimators.pipeline.proposals.glints import SHARP_BELOW_RAD, without_sharp_lobes
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.stages.grow import Growth, Pool
from lcsim.estimators.pipeline.stages.twins import distinct
from lcsim.numerics import GOLDEN, typical_brightness
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import uniform_direction

_TURNS_PER_PERIOD = (1, 1, 1, 1, 1 / 2, 1 / 2, 1 / 3, 1 / 4, 2)
"""A symmetric body repeats more than once a turn."""


def by_pace(body: GivenBody, period: float | None, most_starts: int) -> bool:
    """Spins first, then tumbles, as far as the settings allow them."""
    rounds, model = _Rounds(body, period), body.fitter.settings.model
    if model != "tumble" and _search(
        body, rounds.of(["spin"], int(most_starts * body.tuning.pace.spin_share)), most_starts
    ):
        return True
    return model != "spin" and _search(body, rounds.of(body.fitter.tumbling_forms, most_starts), most_starts)


def _search(body: GivenBody, rounds: Iterator[Starts], most_starts: int) -> bool:
    """Whether it ended on a fit that passes the z-score test, and that a further round did not beat."""
    tuning, began, repeats, is_accepted = body.tuning.pace, body.starts, 0, False
    closest: Pool | None = None
    polished = np.empty((0, STATE_ROWS))

    def finds_new_best(pool: Pool) -> bool:
        record = body.record
        body.finish(pool)
        return body.record < record - 2

    def best_passes() -> bool:
        return body.best is not None and body.best.passes_z_test()

    for starts in rounds:
        found = body.explore(starts)
        found = found._replace(costs=found.costs / len(found.on.samples))
        body.fitter.model.progress(f"{body.starts:,} starts")
        if closest is None or found.costs[0] < (1 - tuning.same_cost_within) * closest.costs[0]:
            closest, polished, repeats = found, polished[:0], 0  # what was polished may have been misled
        elif found.costs[0] < (1 + tuning.same_cost_within) * closest.costs[0]:
            repeats += 1
        plausible = 1.1 * closest.costs[0] + body.tuning.pace.plausible_chi2 / len(found.on.samples)
        found = found.only(found.costs < min(tuning.promising_cost, plausible))
        fresh = distinct(np.vstack([polished, found.states]), body.fitter.symmetries, len(polished))
        found = found.only(fresh[: tuning.finalists])
        polished = np.vstack([polished, found.states])
        fewest = (
            tuning.fewest_starts_if_noisy if closest.costs[0] > tuning.noisy_cost else tuning.fewest_starts
        )
        if len(fresh) and finds_new_best(found):
            is_accepted = best_passes()
        elif is_accepted and body.starts - began >= fewest:
            return True
        if repeats >= max(tuning.repeats, most_starts // tuning.starts_for_a_repeat) and not is_accepted:
            break
    if closest is not None and not len(polished):
        return finds_new_best(closest.only(slice(1))) and best_passes()
    return is_accepted


class _Rounds:
    def __init__(self, body: GivenBody, period: float | None) -> None:
        self.body, self.period, self.tuning = body, period, body.tuning.pace
        sun, observer = body.main_pass.directions[len(body.main_pass) // 2].reshape(2, 3)
        phase_tenths = round(10 * np.arccos(np.clip(sun @ observer, -1, 1)))
        self.change_angle = pace.change_angle(body.fitter.model.body.quick, phase_tenths)
        (quick, overall, _), bound = body.change_times, body.fitter.bound
        # The change time is known only to a factor of two or so, so successive rounds try these. One ignores the curve.
        by_bound = self.change_angle / (0.6 * bound)
        self.times = quick, 0.7 * quick, overall, 1.4 * quick, by_bound
        self.fine = body.searched_pass(min(quick / self.tuning.bins_per_change / 1.5, 0.6 / bound))

    def of(self, forms: list[str], budget: int) -> Iterator[Starts]:
        """Until the budget is spent. Free principal axes are at first taken to lie near the body's."""
        tuning, rotation, number = self.tuning, self.body.fitter.rotation, 0
        usual = tuning.starts * (1 if forms == ["spin"] else self.body.tuning.tumble_starts_factor)
        while budget > 0:
            count = min(usual, budget)
            any_axes = "full" in forms and number >= 3 and number % 3 != 1
            early = rotation("full" if any_axes else "ratios" if forms[0] == "full" else forms[0])
            late = rotation("full" if any_axes else forms[0])
            yield Starts([self._round(number, count, early)], tuning.finalists, late, self.fine)
            budget, number = budget - count, number + 1

    def _round(self, number: int, count: int, rotation: Rotation) -> Round:
        tuning, change_time = self.tuning, self.times[number % len(self.times)]
        on = self.body.searched_pass(change_time / tuning.bins_per_change, (0.5 + GOLDEN * number) % 1)
        per_second = len(on.samples) / max(np.ptp(on.samples.seconds), 1e-9)
        seen = self.body.fitter.model.body.quick
        if seen.lobe_width < SHARP_BELOW_RAD and (number + 1) % tuning.rounds_for_one_with_glints:
            seen = without_sharp_lobes(seen)
        first = int(len(rotation) * max(tuning.changes_per_unknown * change_time * per_second, 2))
        survivors = self.body.tuning.survivors
        growth = Growth(
            first_samples=first, factor=1.5, survivors=survivors, first_iterations=6, iterations=3, body=seen
        )
        return Round(self._states(count, rotation, self.change_angle / change_time), rotation, on, growth)

    def _speeds(self, count: int, likely: float) -> Floats:
        """Most cluster about the likely speed or the period's, and a few are anywhere under the bound."""
        tuning, rng, bound = self.tuning, self.body.rng, self.body.fitter.bound
        speeds = min(likely, bound) * np.exp(tuning.speed_scatter * rng.standard_normal(count))
        if self.period:
            told = 2 * np.pi / self.period * rng.choice(_TURNS_PER_PERIOD, count)
            told *= np.exp(tuning.period_scatter * rng.standard_normal(count))
            speeds = np.where((told < bound) & (rng.random(count) < tuning.by_period_share), told, speeds)
        anywhere = (speeds > bound) | (rng.random(count) < tuning.anywhere_share)
        # Sorted, because a pack takes the steps that its fastest lane needs.
        return np.sort(np.where(anywhere, bound * rng.random(count), speeds))

    def _states(self, count: int, rotation: Rotation, likely_speed: float) -> Floats:
        rng, model, curve = self.body.rng, self.body.fitter.model, self.body.fitter.curve
        rates = uniform_direction(rng.random((count, 2))) * self._speeds(count, likely_speed)[:, None]
        states = rotation.with_any_attitude(rates, rng)
        if rotation.free_gain:
            motion = Trajectory.of(states[:, QUATERNIONS], states[:, RATES])
            predicted = model.body.quick.brightness(
                motion, curve.directions[rng.integers(len(curve), size=count)]
            )
            states[:, GAIN] = curve.typical / max(typical_brightness(predicted), 1e-30)
        return rotation.project(states, model.inertia)
