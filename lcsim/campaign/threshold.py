"""Finding the value of one key at which a rate crosses a level. docs/thresholds.md has the method.

The rate is taken to be a logistic curve of the key, of unknown place, steepness, floor and ceiling. Places are shares
of the range, on a lattice, so that the posterior of every curve is one convolution of the counts.
"""

from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.campaign.definition.header import Threshold
from lcsim.numerics import GOLDEN

STEPS = 512
"""Across the range. A crossing may lie as far again beyond either end."""
_CROSSINGS = np.arange(-STEPS, 2 * STEPS + 1)
_STEEPNESSES = np.geomspace(2, 1000, 13)
"""In log-odds for the whole range. The steeper ones have less prior weight, or luck would often look like a step."""
_SPARE_SHARES = (0.01, 0.25, 0.6)
"""How far the floor or the ceiling may fall short, as a share of the way from certainty to the level."""
_SPARE_ODDS = np.array([0.6, 0.25, 0.15])
_OUTSIDE_ODDS = 0.25
"""Of a crossing beyond the range against one within it, step for step, before any trial."""
_ROUND_GROWTH = 0.2
"""A later round adds at least this share of the trials so far."""
_EXPLORED_ONE_IN = 8
"""So many of the later trials go anywhere, which is how a rate that turns back is found."""
_BINS = 8
_FALSE_ALARM = 0.005
"""The chance that a monotonic rate is said not to be."""


class Crossing(NamedTuple):
    """Places are shares of the range. An end of the interval that lies beyond that is infinite."""

    verdict: str
    """One of "rises", "falls", "stays above", "stays below" and "not monotonic"."""
    place: float
    low: float
    high: float


@lru_cache(maxsize=4)
def _curves(level: float) -> tuple[Floats, Floats, Floats]:
    """For each curve: its signed steepness, its log prior, and its rate at each distance past its crossing."""
    spares = list(zip(_SPARE_SHARES, _SPARE_ODDS, strict=True))
    rows = [
        (way * steepness, level * low, 1 - (1 - level) * high, np.log(low_odds * high_odds / steepness**0.5))
        for way, steepness, (low, low_odds), (high, high_odds) in product(
            (1, -1), _STEEPNESSES, spares, spares
        )
    ]
    steepness, floor, ceiling, log_prior = np.array(rows).T[..., None]
    log_odds = steepness * np.arange(-2 * STEPS, 2 * STEPS + 1) / STEPS + np.log(
        (level - floor) / (ceiling - level)
    )
    return steepness[:, 0], log_prior, floor + (ceiling - floor) * (1 + np.tanh(log_odds / 2)) / 2


@lru_cache(maxsize=4)
def _spectra(level: float) -> np.ndarray:
    """Of the log-likelihood of one success, and of one failure, against the crossing's place."""
    rates = _curves(level)[2][:, ::-1]
    return np.fft.rfft(np.log([rates, 1 - rates]), 5 * STEPS)


def first_round(settings: Threshold) -> Floats:
    """Evenly over the whole range, in an order of which any start is even too."""
    count = settings.round_trials
    return np.linspace(0, 1, count)[np.argsort(np.argsort(np.arange(count) * GOLDEN % 1))]


class Posterior:
    """From the places of some trials, as shares of the range, and whether each succeeded."""

    def __init__(self, settings: Threshold, places: Floats, succeeded: Bools) -> None:
        self.settings, steps = settings, np.rint(np.clip(places, 0, 1) * STEPS).astype(np.int64)
        self.counts = np.array(
            [np.bincount(steps[own], minlength=STEPS + 1) for own in (succeeded, ~succeeded)]
        )

    @cached_property
    def _chances(self) -> Floats:
        """(curves, crossings)"""
        spectrum = np.einsum("kcf,kf->cf", _spectra(self.settings.level), np.fft.rfft(self.counts, 5 * STEPS))
        logs = np.fft.irfft(spectrum)[:, STEPS : 4 * STEPS + 1] + _curves(self.settings.level)[1]
        chances = np.exp(logs - logs.max()) * np.where(
            (_CROSSINGS < 0) | (_CROSSINGS > STEPS), _OUTSIDE_ODDS, 1
        )
        return chances / chances.sum()

    def _is_monotonic(self) -> bool:
        """By the likelihood ratio of a free rate in each of a few bins, against the best monotonic one."""
        from scipy.optimize import isotonic_regression  # slow to import
        from scipy.special import chdtrc, xlogy

        bins: Ints = np.minimum(np.arange(STEPS + 1) * _BINS // STEPS, _BINS - 1)
        binned = np.array([np.bincount(bins, own) for own in self.counts])
        won, lost = binned[:, binned.any(axis=0)]
        if len(won) < 3:
            return True
        free = won / (won + lost)
        fits = [isotonic_regression(free, weights=won + lost, increasing=way).x for way in (True, False)]
        best, *others = (np.sum(xlogy(won, each) + xlogy(lost, 1 - each)) for each in (free, *fits))
        return bool(chdtrc(len(won) / 2, 2 * max(best - max(others), 0)) > _FALSE_ALARM)

    @cached_property
    def crossing(self) -> Crossing:
        rises = _curves(self.settings.level)[0] > 0
        rising, falling = self._chances[rises].sum(axis=0), self._chances[~rises].sum(axis=0)
        before, after = _CROSSINGS < 0, _CROSSINGS > STEPS
        above, below = (
            rising[before].sum() + falling[after].sum(),
            rising[after].sum() + falling[before].sum(),
        )
        if not self._is_monotonic():
            return Crossing("not monotonic", np.nan, np.nan, np.nan)
        if above + below > 0.5:
            return Crossing("stays above" if above > below else "stays below", np.nan, np.nan, np.nan)
        within = ~before & ~after
        own, verdict = (
            (rising, "rises") if rising[within].sum() > falling[within].sum() else (falling, "falls")
        )
        steps = _CROSSINGS[np.searchsorted(np.cumsum(own) / own.sum(), [0.5, 0.025, 0.975])] + [0, -1, 1]
        low, high = (
            (-np.inf if steps[1] < -1 else steps[1]),
            (np.inf if steps[2] > STEPS + 1 else steps[2]),
        )
        return Crossing(verdict, float(np.clip(steps[0], 0, STEPS)) / STEPS, low / STEPS, high / STEPS)

    def rates(self, places: Floats) -> Floats:
        """The expected rate at each."""
        rates = _curves(self.settings.level)[2]
        steps = np.rint(places * STEPS).astype(np.int64)
        return np.array([np.vdot(self._chances, rates[:, step - _CROSSINGS + 2 * STEPS]) for step in steps])

    def next_round(self, placed: int) -> Floats:
        """After so many trials. Most go near a crossing that is drawn from the posterior, where its curve is steep."""
        numbers = placed + np.arange(max(self.settings.round_trials, int(_ROUND_GROWTH * placed)))
        draws = (numbers[:, None] + 0.5) * [GOLDEN, 2**0.5] % 1
        by_crossing = np.cumsum(self._chances.T.ravel())
        crossing, curve = np.divmod(np.searchsorted(by_crossing[:-1], draws[:, 0]), len(self._chances))
        middle = (
            np.log((1 - self.settings.level) / self.settings.level) / 4
        )  # a quarter of the way to even odds
        log_odds = middle + 2 * (draws[:, 1] - 0.5)
        places = _CROSSINGS[crossing] / STEPS + log_odds / _curves(self.settings.level)[0][curve]
        places = np.where(numbers % _EXPLORED_ONE_IN, places, draws[:, 1])
        return np.rint(np.clip(places, 0, 1) * STEPS) / STEPS


def values_of(crossing: Crossing, settings: Threshold, is_count: bool) -> tuple[float, float, float]:
    """The key's value at the crossing, and its interval. That of a count is the last at which the level is reached."""
    values = [settings.value_at(min(max(each, 0), 1) if np.isfinite(each) else each) for each in crossing[1:]]
    value, low, high = (np.ceil if crossing.verdict == "rises" else np.floor)(values) if is_count else values
    return float(value), float(low), float(high)
