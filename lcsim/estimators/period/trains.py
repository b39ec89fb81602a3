"""The period of a train of events, such as flashes: the delay after which each one comes again."""

from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.period.result import MIN_CYCLES, Repeat

_DRIFT_REL = 0.004
"""How much one cycle's length is expected to differ from the mean, as the view moves."""
_SEEN_SHARES = (0.97, 0.75, 0.45)
"""The chances tried that an event is seen when it is due."""
_MOST_MISSED = 5
"""Events in a row."""
_MOST_IN_A_CYCLE = 6
"""Distinct events."""
_MOST_EVENTS = 600
"""No more are used."""
_STRAY = 0.03
"""The chance that an event has no repeat at all."""
_LEAST_SCORE = 3.0
"""The log odds that a train needs."""
_LEAST_MATCHED = 0.75
"""The share of a train's events that must come again."""


class Train(NamedTuple):
    period_s: float
    uncertainty_s: float
    score: float
    """The logarithm of the odds against events at random times, not counting the pair that gave the period."""
    matched: float
    """The share of events that come again, of those that have time to."""


def _tried(times: Floats, sigma_s: float, period: float) -> Train:
    turns = np.arange(1, _MOST_MISSED + 2)
    due = times[:, None] + period * turns
    after = np.clip(np.searchsorted(times, due), 1, len(times) - 1)
    nearest = np.where(times[after] - due < due - times[after - 1], times[after], times[after - 1])
    sigmas = np.hypot(np.sqrt(2) * sigma_s, _DRIFT_REL * period * turns)
    hits = np.abs(nearest - due) < np.minimum(3.5 * sigmas, 0.2 * period)
    has_time, is_matched = due[:, 0] < times[-1] + 3.5 * sigmas[0], hits.any(axis=1)
    if not is_matched.any():
        return Train(period, np.inf, -np.inf, 0)
    rows = np.flatnonzero(is_matched)
    missed = hits[rows].argmax(axis=1)
    delays, counts = nearest[rows, missed] - times[rows], turns[missed]
    period = float(delays.sum() / counts.sum())
    misses = (delays - period * counts) / sigmas[missed]
    # Against the density of events, which is what chance would give.
    gains = np.log(np.ptp(times) / (len(times) - 1) / (np.sqrt(2 * np.pi) * sigmas[missed])) - misses**2 / 2
    waits = max(np.sum(np.log(seen) + missed * np.log(1 - seen)) for seen in _SEEN_SHARES)
    is_unheralded = (times - period > times[0] - 3.5 * sigmas[0]) & ~np.isin(times, nearest[rows, missed])
    strays = max(np.count_nonzero(has_time & ~is_matched), np.count_nonzero(is_unheralded))
    score = (len(rows) - 1) * gains.mean() + waits + strays * np.log(_STRAY)
    drift = (
        np.polyfit(times[rows] - times[0], delays / counts, 1)[0] * np.ptp(times[rows])
        if len(rows) > 2
        else 0.0
    )
    uncertainty = np.hypot(np.sqrt(2) * sigma_s / (np.ptp(times) / period), drift / np.sqrt(12))
    return Train(period, float(uncertainty), float(score), len(rows) / (len(rows) + strays))


def best_train(times: Floats, sigma_s: float, limits: tuple[float, float]) -> Train | None:
    """A fraction of the period loses by the events that it expects in vain, and a multiple by having fewer pairs."""
    times = times[:_MOST_EVENTS]
    delays = np.concatenate([times[ahead:] - times[:-ahead] for ahead in range(1, _MOST_IN_A_CYCLE + 1)])
    if len(times) > 4:  # no two flashes in a row may have been seen
        delays = np.r_[delays, np.diff(times).min() / np.arange(2, 4)]
    delays = delays[(delays > 10 * sigma_s) & (delays < 1.05 * np.ptp(times) / MIN_CYCLES)]
    distinct = delays[np.unique(np.round(np.log(delays) / _DRIFT_REL), return_index=True)[1]]
    trains = [_tried(times, sigma_s, float(delay)) for delay in distinct]
    allowed = [each for each in trains if limits[0] <= each.period_s <= limits[1]]
    best = max(allowed, key=lambda each: each.score, default=None)
    if best is None or best.matched < _LEAST_MATCHED:
        return None
    return best._replace(
        score=best.score - float(np.log(len(trains)))
    )  # any of those tried might have been lucky


def of_flashes(times: Floats, sigma_s: float, limits: tuple[float, float]) -> Repeat | None:
    if (train := best_train(times, sigma_s, limits)) is None or train.score < _LEAST_SCORE:
        return None
    reason = (
        f"The object is seen only in {len(times):,} flashes, which come again every {train.period_s:.5g} s."
    )
    return Repeat(*train[:3], reason)
