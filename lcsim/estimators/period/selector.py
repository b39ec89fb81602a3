"""Choosing among folds. A multiple of the period folds as well as the period, so it must earn its place."""

from dataclasses import dataclass, field

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.period.fold import Fold, Series, fit_fold

_RELATIVES = (2, 3, 1 / 2, 1 / 3, 3 / 2)
"""The multiples of the best period that are tried too."""
_FINALISTS = 3
_MARGIN = 5.0
"""The log odds by which a longer period must beat a fraction of itself."""
_MODEL_ERROR = 0.005  # share of a score that may come from the model not quite suiting the curve
_ALIASING_ERROR = 0.3  # and from glints that the samples catch well in one cycle and badly in the next
_OUTLIER_SIGMAS = 4.0


@dataclass
class PeriodSelector:
    """The folds of one series, within a range of periods."""

    series: Series
    aperiodic_evidence: float
    shortest_s: float
    longest_s: float
    folds: list[Fold] = field(default_factory=list)

    def score(self, fold: Fold) -> float:
        return fold.evidence - self.aperiodic_evidence

    def winner(self, guesses: list[Floats]) -> Fold | None:
        """Fit the best guesses of the phase, then the relatives of the best fit, then simplify that."""
        distinct = {round(200 * guess[1]): guess for guess in reversed(guesses) if self._allows(guess, 1.05)}
        quick = [fit_fold(self.series, guess, quick=True) for guess in distinct.values()]
        for fold in sorted(quick, key=self.score, reverse=True)[:_FINALISTS]:
            self._explore(fold.phase)
        best = None
        while self.folds and best is not max(self.folds, key=self.score):
            best = max(self.folds, key=self.score)
            for factor in _RELATIVES:
                self._explore(best.phase / factor)
        while best and (shorter := self._simpler(best)):
            best = shorter
        return best

    def reconsidered(self, fold: Fold) -> Fold:
        """Outliers can hide the small differences between cycles, so try the multiples again without them.

        This waits until a period is accepted, as discounting what does not fit would flatter any period.
        """
        series = self.series
        squares = fold.residual**2 / series.white
        excess = np.maximum(squares / (_OUTLIER_SIGMAS**2 * 2.2 * np.median(squares) + 1e-4), 1)
        if squares[excess > 1].sum() < 0.3 * squares.sum():
            return fold
        downweighted = Series(series.times, series.mag, series.white * excess**2 * np.where(excess > 1, 4, 1))
        base = fit_fold(downweighted, fold.phase)
        for multiple in (2, 3):
            if self._allows(fold.phase / multiple, 1.0):
                longer = fit_fold(downweighted, fold.phase / multiple)
                gain = min(longer.evidence - base.evidence, longer.loss_if_divided[multiple])
                if gain > _MARGIN + self._margin(longer, multiple):
                    return longer
        return fold

    def _allows(self, phase: Floats, slack: float) -> bool:
        span = self.series.span
        return bool(span / self.longest_s / slack <= 2 * phase[1] <= slack * span / self.shortest_s)

    def _fit(self, phase: Floats) -> Fold | None:
        if self._allows(phase, 1.05) and self._allows((fold := fit_fold(self.series, phase)).phase, 1.0):
            self.folds.append(fold)
            return fold
        return None

    def _explore(self, phase: Floats) -> None:
        if not any(_same(2 * phase[1], fold.cycles) for fold in self.folds):
            self._fit(phase)

    def _simpler(self, fold: Fold) -> Fold | None:
        """A fraction of the period that does nearly as well, in the same fit or in one of its own."""
        for divisor, loss in fold.loss_if_divided.items():
            if loss < self._margin(fold, divisor) and (shorter := self._fit(fold.phase * divisor)):
                return shorter
        rivals = [
            other
            for other in self.folds
            if (divisor := round(other.cycles / fold.cycles)) > 1
            and _same(other.cycles / divisor, fold.cycles)
            and other.evidence > fold.evidence - self._margin(fold, divisor)
        ]
        return max(rivals, key=self.score, default=None)

    def _margin(self, fold: Fold, divisor: int) -> float:
        share = _ALIASING_ERROR if _beats_with_sampling(fold, divisor) else _MODEL_ERROR
        return _MARGIN + share * max(0.0, *map(self.score, self.folds))


def _same(cycles: float, other: float) -> bool:
    return abs(cycles - other) < min(0.3, 0.02 * other)


def _beats_with_sampling(fold: Fold, divisor: int) -> bool:
    """Whether there are glints about a sample long, and the samples keep step with the period but not its part."""
    steps = np.diff(fold.series.times)
    step = float(np.median(steps))
    kinks = np.abs(np.diff(fold.series.mag, 2))
    sharp = kinks > max(6 * float(np.median(kinks)), 0.4 * float(np.ptp(fold.series.mag)))
    if np.median(np.abs(steps - step)) > 0.05 * step or sharp.sum() < divisor * fold.cycles / 2:
        return False

    def slip(parts: int) -> float:
        samples = fold.period_s / parts / step
        return abs(samples - round(samples)) * fold.cycles * parts

    return slip(1) < 1.5 < slip(divisor)
