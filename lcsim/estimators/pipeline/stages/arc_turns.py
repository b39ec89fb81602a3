"""Whether the whole turns between passes can be counted, which fixes the period far better than any one pass."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.gaps import GapRule
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit
from lcsim.world.earth.time import DAY_S

_SPEED = 2
"""Its place in the covariance, after the two tilts."""
REACH_SIGMAS = 4.0
"""Counts of turns are sought this far from the fitted speed."""
_BETWEEN_SEASONS = GapRule(least_s=60 * DAY_S)
_MOST_TRIALS = 200_000
_LEAD_CHI2 = 12.0
"""By which one count must beat every other."""


class Speed(NamedTuple):
    rad_s: float
    sigma: float
    counted: bool
    """Whether it rests on a count of the turns from the first pass to the last."""


def best_speed(rotation: AxialRotation, covariance: Floats, passes: Passes) -> Speed:
    """From a steady count, if just one suits the phases of all arcs. `covariance` is that of the rotation."""
    arcs, sigma = passes.present_arcs, float(np.sqrt(covariance[_SPEED, _SPEED]))
    uncounted = Speed(rotation.speed, sigma, len(arcs) == 1 and len(passes.rows) > 1)
    if len(arcs) == 1 or rotation.acceleration is not None or passes.under_torque:
        return uncounted
    gaps, turned = (each[arcs[1:]] - each[arcs[0]] for each in (passes.arc_seconds, rotation.phases))
    if (count := 4 * REACH_SIGMAS * sigma * np.abs(gaps).max()) > _MOST_TRIALS:
        return uncounted
    trials = rotation.speed + REACH_SIGMAS * sigma * np.linspace(-1, 1, int(count) + 2)
    counts = np.unique(np.round((np.outer(trials, gaps) - turned) / (2 * np.pi)), axis=0)
    # Each count makes measurements of the speed, and of the speed times each gap.
    misses = np.column_stack([np.zeros(len(counts)), turned + 2 * np.pi * counts - rotation.speed * gaps])
    levers, precision = np.r_[1, gaps], np.linalg.inv(covariance[_SPEED:, _SPEED:])
    information = levers @ precision @ levers
    changes = misses @ precision @ levers / information
    misses -= np.outer(changes, levers)
    chi2 = np.einsum("ni,ij,nj->n", misses, precision, misses)
    least, runner_up = np.sort(np.r_[chi2, np.inf])[:2]
    if least > 2 * len(gaps) + 4 or runner_up - least < _LEAD_CHI2:
        return uncounted
    return Speed(rotation.speed + float(changes[chi2.argmin()]), float(information**-0.5), True)


def by_seasons(fit: ConvexFit) -> ConvexFit:
    """A fit whose turns were counted throughout, with a phase for each season instead. Its count can then be tested."""
    passes, rotation = fit.passes, fit.rotation
    starts = np.full(len(passes.arcs), passes.anchor_s)
    starts[list(passes.rows)] = [passes.seconds[rows.start] for rows in passes.rows.values()]
    ranked = np.sort(starts[list(passes.rows)])
    seasons = _BETWEEN_SEASONS.numbers(ranked)[np.minimum(np.searchsorted(ranked, starts), len(ranked) - 1)]
    middles = np.bincount(seasons[passes.number], passes.seconds) / np.bincount(seasons[passes.number])
    elapsed = middles - passes.anchor_s
    phases = rotation.phases[0] + elapsed * (rotation.speed + elapsed * (rotation.acceleration or 0) / 2)
    model = replace(fit.model, rotation=replace(rotation, phases=phases))
    return ConvexFit(replace(passes, arcs=seasons, arc_seconds=middles), model)
