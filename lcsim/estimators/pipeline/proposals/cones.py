"""Joining the scans of single arcs by the cone that the axis follows round the orbit's normal.

The path of an axis depends on the inertia ratio and the speed only through their quotient, its *swing*.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals.epoch_scan import AXES, FRAMES
from lcsim.estimators.pipeline.proposals.flat_scan import ArcScan
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.rotation.precessing import axes_along, inertia_ratios, rotation_of
from lcsim.estimators.spin_prior import SpinPrior
from lcsim.world.sphere import carried_frames, separation

_NEAREST_AXIS = KDTree(AXES)
_SWING_STEP_RAD = 0.14
"""The inertia ratios that are tried put an axis this far apart at the farthest arc."""
_MOST_RATIOS = 50
_PRIOR_WEIGHT = 0.03
"""What a square sigma from the prior counts for, beside the logarithm of one arc's misfit."""
_APART_RAD = np.radians(22)
"""Two paths differ if they are this far apart at some arc."""


class Start(NamedTuple):
    score: float
    """The lower the better."""
    rotation: AxialRotation


def _trial_speeds(scans: list[ArcScan], times: Floats, most_braking: float) -> tuple[Floats, Floats]:
    """At time zero, with their brakings. They join each speed of the first arc to the near ones of the last."""
    early, late = int(times.argmin()), int(times.argmax())
    first, last = np.meshgrid(scans[early].speeds, scans[late].speeds)
    losses = np.log(first / last).ravel()
    is_near = np.abs(losses) <= most_braking * np.ptp(times)
    if not (most_braking and is_near.any() and early != late):
        return scans[early].speeds, np.zeros(len(scans[early].speeds))
    brakings = losses[is_near] / np.ptp(times)
    return first.ravel()[is_near] * np.exp(brakings * times[early]), brakings


def linked_starts(passes: Passes, scans: dict[int, ArcScan], prior: SpinPrior) -> Iterator[Start]:
    """The rotations that best suit the scans of all those arcs, best first, each with a path of its own."""
    arcs, own = list(scans), list(scans.values())
    times = passes.arc_seconds[arcs] - passes.anchor_s
    speeds, brakings = _trial_speeds(own, times, prior.most_braking * passes.under_torque)
    places = np.array(
        [scan.places(speeds * np.exp(-brakings * time)) for scan, time in zip(own, times, strict=True)]
    )
    swings = inertia_ratios(passes, speeds.min(), times, _SWING_STEP_RAD, _MOST_RATIOS) / speeds.min()
    paths = axes_along(passes, AXES, swings, times)
    nearest = _NEAREST_AXIS.query(paths)[1]
    scores, trials = np.full(paths.shape[:2], np.inf), np.zeros(paths.shape[:2], np.int64)
    for number, swing in enumerate(swings):
        surprises = _PRIOR_WEIGHT * prior.surprise(swing * speeds, brakings)
        if len(tried := np.flatnonzero(np.isfinite(surprises))):
            totals = surprises[tried].astype(np.float32) + sum(
                scan.log_misfits[:, places[arc, tried]][nearest[number, :, arc]]
                for arc, scan in enumerate(own)
            )
            scores[number], trials[number] = totals.min(axis=1), tried[totals.argmin(axis=1)]
    while np.isfinite(scores).any():
        best = np.unravel_index(scores.argmin(), scores.shape)
        trial, frame, phases = trials[best], FRAMES[best[1]], np.zeros(len(passes.arc_seconds))
        for arc, (scan, axis) in enumerate(zip(own, nearest[best], strict=True)):
            phase = scan.phases[axis, places[arc, trial]]
            x, y, _ = carried_frames(frame, paths[best][arc]) @ (
                [np.cos(phase), np.sin(phase), 0] @ FRAMES[axis]
            )
            phases[arcs[arc]] = np.arctan2(y, x)
        spin = speeds[trial], swings[best[0]] * speeds[trial], brakings[trial]
        yield Start(float(scores[best]), rotation_of(passes, frame, phases, *spin, prior))
        scores[separation(paths, paths[best]).max(axis=-1) < _APART_RAD] = np.inf
