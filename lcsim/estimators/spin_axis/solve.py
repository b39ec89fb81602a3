"""`spin-axis`: the pipeline, for a body of free facets. See docs/spin.md."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model
from lcsim.estimators.pipeline.brightness.facets import FreeFacets
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals import linked_scan
from lcsim.estimators.pipeline.proposals.by_epochs import by_counted_turns, by_single_passes
from lcsim.estimators.pipeline.proposals.periods import LEAST_TURNS, Limits, apparent_period, turn_candidates
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.spin_axis.settings import ShapeFree
from lcsim.world.sensing.observation import Observation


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
    is_slow = LEAST_TURNS * limits.shortest > passes.durations.max()
    apparent = None if is_slow else apparent_period(passes, limits)
    blank = SpinFinding(passes, "The axis is undetermined. No pass shows two turns of a steady period.")
    periods = turn_candidates(passes, apparent, limits) if apparent else {}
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
    if (passes := Passes.simulated(observation, model.geometry)) is None:
        return Estimate(message="nothing fits: no pass has enough detections in full sunlight")
    passes, limits = passes.in_surroundings(model.surroundings), Limits(*settings.period_limits)
    finding = find_spin(passes, limits, model.progress, tuning)
    message = "" if finding.determined else finding.reason
    return SpinEstimate(converged=finding.determined, message=message, finding=finding)
