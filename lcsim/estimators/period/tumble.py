"""The two periods of a tumbler, whose curve is a sum of lines at whole combinations of two frequencies."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.optimize import least_squares

from lcsim.arrays import Floats, Ints
from lcsim.estimators.period.lines import periodogram

PASSES_TRIED = 3
"""Of an observation with more, only the best so many are searched for two periods."""
_LINES = 12
"""So many of the strongest are taken from the curve."""
_LEAST_CONTRAST = 12.0
"""Of the strongest line, over the continuum. A curve that only wanders has no such line."""
_ORDER = 4
"""The highest multiple of either frequency in a combination."""
_PAIRS = np.array([(j, k) for j in range(_ORDER + 1) for k in range(-_ORDER, _ORDER + 1) if (j, k) > (0, 0)])
_ORDER_DISCOUNT = 0.93
"""For each order, so that of two bases that give the same lines the simpler wins."""
_FINALISTS = 6
_LEAST_CYCLES = 3.0
"""In the pass. A slower line cannot be told from the trend."""
_LEAST_SAMPLES = 250
_MOST_SAMPLES = 1500
_TERMS = 18
"""The most lines in a fit, for one period or for two."""
_HARMONICS = np.arange(1, 41.0)[:, None]
_MANY_CYCLES = 8
"""A period with fewer in the pass has a harmonic near any line at all."""
_HARMONICS_OF_FEW = 12
"""Such a period may use only so many."""
_LEAST_EXPLAINED = 0.7
"""Two periods must explain this share of the flicker."""
_LEAST_GAIN = 0.02
"""What they explain beyond one period, as a share of the flicker times as a share of what one leaves."""
_SIMPLEST_RATIOS = 3
"""Periods are in step if the shorter is a whole fraction of up to so many of the longer."""


class TwoPeriods(NamedTuple):
    periods_s: tuple[float, float]
    """The shorter first. Sums and differences of their frequencies give the same lines, at higher orders."""
    left: float
    """The share of the flicker's variance that they leave unexplained."""
    left_by_one: float
    """The same for the harmonics of the best single period."""
    are_in_step: bool
    """Whether they are in a simple ratio, to within a cycle in the pass. Then both are harmonics of one period."""

    @property
    def are_told(self) -> bool:
        """Whether they explain the curve, and clearly better than one period does."""
        gain = max(self.left_by_one - self.left, 0) ** 2 / self.left_by_one
        return not self.are_in_step and self.left < 1 - _LEAST_EXPLAINED and gain > _LEAST_GAIN


def clearest_told(pairs: Sequence[TwoPeriods]) -> tuple[float, float] | None:
    """The periods of the pair that leaves least, if at least half of those from several passes are told."""
    told = [pair for pair in pairs if pair.are_told]
    return min(told, key=lambda pair: pair.left).periods_s if told and 2 * len(told) >= len(pairs) else None


def _residuals(x: Floats, values: Floats, cycles: Floats, degree: int = 1) -> Floats:
    """Less a slow trend, and sinusoids whose amplitudes are polynomials, as the view changes. `x` is from -1 to 1."""
    angles = np.pi * np.outer(x, cycles)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    design = np.hstack([legvander(x, 3), *(waves * each[:, None] for each in legvander(x, degree).T)])
    gram = design.T @ design
    return values - design @ np.linalg.solve(gram + 1e-3 * np.eye(len(gram)), design.T @ values)


def _strongest_lines(x: Floats, values: Floats, most_cycles: float) -> tuple[Floats, Floats]:
    """Each is taken out before the next is sought. Returns their cycles in the span, and the variance of each."""
    cycles, variances, left = [], [], _residuals(x, values, np.empty(0))
    for _ in range(_LINES):
        spectrum = periodogram(x / 2, left, most_cycles)
        best = np.argmax(spectrum.power * (spectrum.frequencies >= _LEAST_CYCLES))
        cycles.append(spectrum.frequencies[best])
        before, left = left, _residuals(x, values, np.array(cycles), 2)
        variances.append(before.var() - left.var())
    return np.array(cycles), np.array(variances)


def _likely_bases(cycles: Floats, variances: Floats) -> Floats:
    """(n, 2) pairs of frequencies on whose low combinations most of the lines fall."""
    strong = cycles[:6]
    mixed = np.abs([one + sign * other for one, other in combinations(strong, 2) for sign in (1, -1)])
    choices = np.r_[np.outer(strong, 1 / np.arange(1, 5)).ravel(), mixed, mixed / 2]
    choices = np.unique(choices[choices >= _LEAST_CYCLES].round(1))
    bases = choices[np.transpose(np.tril_indices(len(choices), -1))]
    small = _PAIRS[np.abs(_PAIRS).max(axis=1) <= 2]
    bases = bases[np.abs(bases @ small.T).min(axis=1) > 2]  # else one is a harmonic of the other
    misses = np.abs(np.abs(bases @ _PAIRS.T)[:, :, None] - cycles)
    worth = np.exp(-((misses / 0.7) ** 2)) * _ORDER_DISCOUNT ** np.abs(_PAIRS).sum(axis=1)[:, None]
    return bases[np.argsort(-worth.max(axis=1) @ np.sqrt(np.abs(variances)))[:_FINALISTS]]


def _strongest_terms(x: Floats, values: Floats, cycles: Floats) -> Ints:
    """Which of the lines at `cycles` to fit: the strongest that can be told apart."""
    power, kept = np.abs(np.exp(-1j * np.pi * np.outer(cycles, x)) @ values), list[int]()
    for index in np.argsort(-power):
        if abs(cycles[index]) > 1.5 and all(abs(abs(cycles[index]) - abs(cycles[k])) > 2 for k in kept):
            kept.append(index)
    return np.array(kept[:_TERMS], int)


def _fitted(x: Floats, values: Floats, basis: Floats, orders: Floats) -> tuple[float, Floats]:
    """The variance that is left by the strongest of the `orders` of a basis, and the basis that leaves least."""
    orders = orders[_strongest_terms(x, values, orders @ basis)]
    fit = least_squares(lambda own: _residuals(x, values, orders @ own, 0), basis, max_nfev=4)
    return float(_residuals(x, values, orders @ fit.x, 3).var()) * len(x) / (len(x) - 8 * len(orders)), fit.x


def _left_by_one(x: Floats, values: Floats, lines: Floats) -> float:
    """Of the periods that have one of the `lines` among their first eight harmonics."""
    return min(
        _fitted(
            x, values, np.array([cycles]), _HARMONICS[: None if cycles >= _MANY_CYCLES else _HARMONICS_OF_FEW]
        )[0]
        for cycles in np.outer(lines, 1 / np.arange(1, 9)).ravel()
        if cycles >= 2
    )


def two_periods(times: Floats, mag: Floats) -> TwoPeriods | None:
    """The pair that best explains one pass, whether or not it tumbles. None if it has no sharp line."""
    if len(times) < _LEAST_SAMPLES:
        return None
    span, rows = np.ptp(times), np.sort(np.random.default_rng(0).permutation(len(times))[:_MOST_SAMPLES])
    x, most_cycles = (
        2 * (times[rows] - times[0]) / span - 1,
        min(float(span / (2 * np.median(np.diff(times)))), 4.0 * _MOST_SAMPLES),
    )
    values = _residuals(x, mag[rows], np.empty(0))
    if values.var() < 1e-10 or most_cycles < 10 * _LEAST_CYCLES:
        return None
    spectrum = periodogram(x / 2, values, most_cycles)
    if (
        spectrum.frequencies[top := spectrum.power.argmax()] < 2 * _LEAST_CYCLES
        or spectrum.contrast[top] < _LEAST_CONTRAST
    ):
        return None
    cycles, variances = _strongest_lines(x, values, most_cycles)
    if not (fits := [_fitted(x, values, basis, _PAIRS) for basis in _likely_bases(cycles, variances)]):
        return None
    left, basis = next(fit for fit in fits if fit[0] <= 1.1 * min(each[0] for each in fits))
    short, long = sorted(map(float, span / np.abs(basis)))
    turns = np.arange(1, _SIMPLEST_RATIOS + 1) * long / short
    are_in_step = bool(np.abs(turns - turns.round()).min() * span / long < 1)
    left_by_one = _left_by_one(x, values, cycles[:2])
    return TwoPeriods((short, long), left / values.var(), left_by_one / values.var(), are_in_step)
