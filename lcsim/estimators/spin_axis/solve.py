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
    # A slow body's curves may hold two of its half turns, and yet not two turns.
    can_fold = apparent and periods and 2 * LEAST_TURNS * apparent <= np.median(passes.durations)
    if can_fold or not linked_scan.suits(passes):
        binned = passes.binned(min([*periods, passes.durations.max() / 6]) or 1.0)
        final = binned.thinned(max(tuning.facets.final_samples, 150 * len(binned.rows)))
        body = FreeFacets(blank, final, is_linked=False, tuning=tuning, progress=progress)
        return body.run(partial(by_single_passes, passes=binned, apparent=periods, limits=limits))
    blank = replace(blank, passes=passes.as_one_arc())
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
