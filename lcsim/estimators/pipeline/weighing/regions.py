"""From many fits to a few regions of the sky, each with a weight and a 95% radius.

A free body absorbs most of what is wrong with an axis, and what is left is not noise. So the costs and curvatures
are trusted only as far as simulations bear out, and less the less the view has changed. See docs/spin.md.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.forecast import SpinBelief, east_and_north
from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.rotation.precessing import SPIN_UNKNOWNS, PrecessingRotation
from lcsim.estimators.pipeline.solvers.convex_fit import ConvexFit
from lcsim.estimators.pipeline.solvers.round_body import RoundBody
from lcsim.estimators.pipeline.stages.arc_turns import Speed, best_speed
from lcsim.estimators.pipeline.weighing.weights import limited_by_coverage, rival_spacing
from lcsim.estimators.spin_prior import OF_A_STAGE, SpinPrior
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.sphere import separation

_FULL_COVERAGE_RAD = np.radians(120)
"""The length of track that is enough."""
_LONGEST_HOP_RAD = np.radians(10)
"""The most that a hop between tracks adds to it."""
_ONE_VIEW = 0.3
"""The most coverage that one pass gives, however far it sweeps."""
REGION_RAD = np.radians(25)
"""Axes that are nearer to each other are one region."""


class Candidate(NamedTuple):
    fit: ConvexFit
    odds: float = 1.0
    """Before the data: of its period's multiple, and of any drift."""


def same_region(one: ConvexFit, other: ConvexFit, within: float = REGION_RAD) -> bool:
    """Whether their axes are near, and they keep within a turn or so of each other, as two views of one spin do."""
    slip = min(2 * np.pi / np.abs(one.passes.elapsed).max(), 0.2 * one.rotation.speed)
    is_near = separation(one.rotation.arc_frames[:, 2], other.rotation.arc_frames[:, 2]).max() < within
    return bool(is_near and abs(one.rotation.speed - other.rotation.speed) < slip)


@dataclass(frozen=True, eq=False)
class Region:
    fit: ConvexFit
    """The best in it."""
    weight: float
    radius: float
    """In radians. If the axis is in this region at all, it is this near the fit's 95 times in 100."""
    speed: Speed
    covariance: Floats
    """Of the rotation's unknowns."""
    is_unsought: bool = False
    """Whether it turns too slowly to be folded and is no stage, so that no scan could have found every axis."""

    @property
    def belief(self) -> SpinBelief:
        """At the passes' anchor."""
        rotation, passes = self.fit.rotation, self.fit.passes
        if isinstance(rotation, PrecessingRotation):
            to_shifts = np.eye(SPIN_UNKNOWNS)
            to_shifts[:2, :2] = east_and_north(rotation.axis) @ np.transpose(
                [-rotation.frame[1], rotation.frame[0]]
            )
            covariance = to_shifts @ self.covariance[:SPIN_UNKNOWNS, :SPIN_UNKNOWNS] @ to_shifts.T
            spin = rotation.axis, rotation.speed, rotation.inertia_ratio, rotation.braking
            return SpinBelief(rotation.epoch, *spin, covariance).with_radius(self.radius)
        prior = OF_A_STAGE if isinstance(self.fit.model.body, RoundBody) else SpinPrior()
        prior = prior.about(passes.surroundings.stated_ratio if passes.surroundings else None)
        speed, sigma, _ = self.speed
        belief = SpinBelief.of_one_instant(passes.anchor_s, rotation.axis, self.radius, speed, sigma, prior)
        return replace(belief, braking=-(rotation.acceleration or 0.0) / speed)

    @property
    def period(self) -> float:
        return 2 * np.pi / self.speed.rad_s

    @property
    def facts(self) -> dict[str, float]:
        """Under the names that users see."""
        ra, dec = np.degrees(longitude_latitude(self.fit.rotation.axis[None]))[:, 0].tolist()
        place = {"axis_ra_deg": ra, "axis_dec_deg": dec, "axis_radius_95_deg": float(np.degrees(self.radius))}
        return place | {"spin_period_s": float(self.period), "weight": self.weight}


def coverage(passes: Passes, *, linked: bool) -> float:
    """How much the view changes, as a share of what is enough: the length of the bisector's tracks on the sky.

    A hop between tracks counts for little. Unless the turns are counted across them, so do tracks that hardly move,
    since it is a moving view that shifts the apparent period.
    """
    points = np.concatenate([np.linspace(r.start, r.stop - 1, 12).astype(int) for r in passes.rows.values()])
    lines = passes.bisector[points[:: -(-len(points) // 1000)]]
    length = np.minimum(
        minimum_spanning_tree(separation(lines[:, None], lines) + 1e-9).data, _LONGEST_HOP_RAD
    ).sum()
    covered = (length if linked else np.sqrt(length * passes.sweeps.sum())) / _FULL_COVERAGE_RAD
    return float(np.clip(covered, 1e-3, _ONE_VIEW if passes.has_one_view and not linked else 1))


def _is_unsought(fit: ConvexFit, candidates: list[Candidate], calibration: Calibration) -> bool:
    turns = np.median(fit.passes.durations) * fit.rotation.speed / (2 * np.pi)
    return bool(turns < calibration.least_turns_of_any_body) and not any(
        isinstance(each.model.body, RoundBody)
        and same_region(each, fit)
        and each.unexplained() < calibration.stage_unexplained
        for each, _ in candidates
    )


def regions_of(
    candidates: list[Candidate], covered: float, calibration: Calibration, *, linked: bool
) -> list[Region]:
    """Likeliest first. Fits that found the same place do not add their weights, as they are not further evidence."""
    costs, odds = np.array([(fit.cost, odds) for fit, odds in candidates]).T
    logs = np.log(odds) + limited_by_coverage(costs, covered, calibration, linked=linked)
    least_radius, regions = (
        calibration.least_radius_rad / covered**calibration.coverage_exponent,
        list[Region](),
    )
    for index in np.argsort(-logs):
        fit, weight = candidates[index].fit, float(np.exp(logs[index] - logs.max()))
        covariance = fit.rotation_covariance(calibration.facet_widening)
        spread = np.sqrt(CHI2_OF_TWO_AT_95 * np.linalg.eigvalsh(covariance[:2, :2])[-1])
        radius = float(np.hypot(least_radius * (1 + fit.unexplained() / calibration.doubling_misfit), spread))
        for place, region in enumerate(regions):
            if same_region(fit, region.fit):
                if weight > calibration.region_reach * region.weight:
                    reach = float(np.hypot(separation(fit.rotation.axis, region.fit.rotation.axis), radius))
                    regions[place] = replace(region, radius=max(region.radius, reach))
                break
        else:
            if weight > calibration.least_region_weight or len(regions) < 2:
                speed = best_speed(fit.rotation, covariance, fit.passes)
                regions.append(Region(fit, weight, radius, speed, covariance))
    weights = np.array([region.weight for region in regions]) / sum(region.weight for region in regions)
    if not linked and _is_unsought(regions[0].fit, candidates, calibration):
        regions = [replace(region, radius=np.pi, is_unsought=True) for region in regions]
    spacing = rival_spacing(weights, calibration)
    return [
        replace(region, weight=float(weight), radius=float(np.clip(region.radius, spacing, np.pi)))
        for region, weight in zip(regions, weights, strict=True)
    ]
