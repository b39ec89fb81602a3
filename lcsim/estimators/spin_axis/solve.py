"""`spin-axis`: the pipeline, for a body of free facets. See docs/spin.md."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model
from lcsim.estimators.pipeline.brightness.facets import FreeFacets
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals import linked_scan
from lcsim.estimators.pipeline.proposals.aliases import undersampled_turns
from lcsim.estimators.pipeline.proposals.by_epochs import by_counted_turns, by_single_passes
from lcsim.estimators.pipeline.proposals.periods import (
    LEAST_TURNS,
    Limits,
    apparent_period,
    turn_candidates,
    with_braking,
)
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.spin_axis.settings import ShapeFree
from lcsim.world.sensing.observation import Observation

_SAME_PERIOD_REL = 0.015
_SAMPLES_AVERAGED = 4
_MOST_SLOW_SHARE = 0.7
"""Of the flicker's variance: what may be left of it once each apparent period, or so many samples, are averaged."""
_LATEST: dict[Hashable, SpinFinding] = {}


@dataclass(frozen=True, eq=False)
class SpinEstimate(Estimate):
    """It has no attitude of a known body, so it has no `solutions`."""

    finding: SpinFinding | None = None


def find_spin(
    passes: Passes, limits: Limits, progress: Callable[[str], None], tuning: Tuning = Tuning()
) -> SpinFinding:
    """Every axis and sidereal period with which one convex body explains all the passes, and a verdict.

    Passes of two turns or more are folded, each with a phase of its own. Shorter ones can serve only if the view holds
    still during each, as for an asteroid, and the turns between them are then counted.
    """
    if passes.is_sparse.any():
        return _with_surveys(passes, limits, progress, tuning)
    finding = _of_all(passes, limits, progress, tuning)
    if (
        finding.fits
        or finding.tumbles
        or len(nearby := finding.passes.nearby_arcs) == len(passes.arc_seconds)
    ):
        return finding
    if not (part := _of_all(passes.of_arcs(nearby), limits, progress, tuning)).fits:
        return finding
    counts = len(passes.rows), len(part.passes.rows)
    note = "No one spin joins all {} passes, so this is of the {} nearest in time.".format(*counts)
    return replace(part, reason=f"{note} {part.reason}")


def _folds(passes: Passes, apparent: float | None) -> bool:
    """Whether the curves hold enough turns of that period, and most of their flicker is as quick as it would make it.

    A slow body's curves may hold two of its half turns, and yet not two turns. Or one may show an alias of its cadence.
    """
    if not apparent or 2 * LEAST_TURNS * apparent > np.median(passes.durations):
        return False
    width = max(apparent, _SAMPLES_AVERAGED * passes.cadence)
    cell = np.cumsum(np.r_[0, (np.diff(passes.seconds // width) != 0) | (np.diff(passes.number) != 0)])
    slow = np.sum(np.bincount(cell, passes.flicker) ** 2 / np.bincount(cell))
    return bool(slow < _MOST_SLOW_SHARE * np.sum(passes.flicker**2))


def _of_all(passes: Passes, limits: Limits, progress: Callable[[str], None], tuning: Tuning) -> SpinFinding:
    is_slow = LEAST_TURNS * limits.shortest > passes.durations.max()
    apparent = None if is_slow else apparent_period(passes, limits)
    passes = passes.with_nearby_arcs(np.pi / (apparent or passes.durations.max() / 4 or 1.0))
    passes = with_braking(passes, apparent) if apparent and passes.under_torque else passes
    blank = SpinFinding(passes, "The axis is undetermined. No pass shows a steady period.")
    periods = turn_candidates(passes, apparent, limits) if apparent else {}
    for period in undersampled_turns(passes, limits, tuning.facets.aliases):
        if all(abs(period / other - 1) > _SAME_PERIOD_REL for other in periods):
            periods[period], apparent = 1.0, apparent or period
    blank = replace(blank, apparent_period=apparent if periods else None)
    if (periods and _folds(passes, apparent)) or not linked_scan.suits(passes):
        binned = passes.binned(min([*periods, passes.durations.max() / 6]) or 1.0)
        final = binned.thinned(max(tuning.facets.final_samples, 150 * len(binned.rows)))
        body = FreeFacets(blank, final, is_linked=False, tuning=tuning, progress=progress)
        return body.run(partial(by_single_passes, passes=binned, apparent=periods, limits=limits))
    is_alias = bool(apparent and 2 * LEAST_TURNS * apparent <= np.median(passes.durations))
    return _by_counting(replace(blank, apparent_period=None) if is_alias else blank, limits, progress, tuning)


def _with_surveys(
    passes: Passes, limits: Limits, progress: Callable[[str], None], tuning: Tuning
) -> SpinFinding:
    """Sparse points serve only where the turns between them can be counted."""
    dense = passes[~passes.is_sparse]
    if linked_scan.suits(passes) and not (len(dense) and _folds(dense, apparent_period(dense, limits))):
        blank = SpinFinding(
            replace(passes, surroundings=None), "The axis is undetermined. No steady period shows."
        )
        return _by_counting(blank, limits, progress, tuning)
    finding = find_spin(dense.as_alone(), limits, progress, tuning)
    note = f"The {passes.is_sparse.sum():,} sparse points were left out, as the turns between them cannot be counted."
    return replace(finding, reason=f"{finding.reason} {note}")


def _by_counting(
    blank: SpinFinding, limits: Limits, progress: Callable[[str], None], tuning: Tuning
) -> SpinFinding:
    blank = replace(blank, passes=blank.passes.as_one_arc())
    final = blank.passes.thinned(tuning.facets.linked_samples)
    body = FreeFacets(blank, final, is_linked=True, tuning=tuning, progress=progress)
    return body.run(partial(by_counted_turns, limits=limits))


def spin_of(observation: Observation, model: Model, limits: Limits, tuning: Tuning) -> SpinFinding | None:
    """`find_spin` for one observation. None if no pass has enough detections."""
    if (passes := Passes.simulated(observation, model.geometry)) is None:
        return None
    if model.surroundings is None:
        return find_spin(passes, limits, model.progress, tuning)
    # One fit may ask again, for another body or other zero points, neither of which matters here.
    key = model.surroundings, limits, tuning, passes.sun.tobytes(), (passes.flicker.round(6) + 0.0).tobytes()
    if key not in _LATEST:
        _LATEST.clear()
        _LATEST[key] = find_spin(
            replace(passes, surroundings=model.surroundings), limits, model.progress, tuning
        )
    return _LATEST[key]


def solve(
    settings: ShapeFree,
    observation: Observation,
    model: Model,
    guess: Guess,
    rng: np.random.Generator,
    *,
    tuning: Tuning = Tuning(),
) -> Estimate:
    """`find_spin` as a campaign's estimator."""
    if (finding := spin_of(observation, model, Limits(*settings.period_limits), tuning)) is None:
        return Estimate(message="nothing fits: no pass has enough detections in full sunlight")
    message = "" if finding.determined else finding.reason
    return SpinEstimate(
        converged=finding.determined, message=message, confidence=finding.confidence, finding=finding
    )
