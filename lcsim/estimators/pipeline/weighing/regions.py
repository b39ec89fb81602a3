"""From many fits of free facets to a few regions of the sky, each with a weight and a 95% radius."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.confidence import FREE_FACETS, LEVEL, SIGMAS_AT_95, Confidence, Evidence
from lcsim.estimators.forecast import SpinBelief, east_and_north
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.rotation.precessing import SPIN_UNKNOWNS, PrecessingRotation
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit
from lcsim.estimators.pipeline.solvers.convex.round_body import RoundBody
from lcsim.estimators.pipeline.stages.arc_turns import Speed, best_speed, by_seasons
from lcsim.estimators.pipeline.weighing import clues
from lcsim.estimators.pipeline.weighing.clues import REGION_RAD
from lcsim.estimators.pipeline.weighing.held_out import predictions_of_facets
from lcsim.estimators.pipeline.weighing.judgement import WRONG_SPEED_REL
from lcsim.estimators.spin_prior import SpinPrior
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.sphere import separation


class Candidate(NamedTuple):
    fit: ConvexFit
    odds: float = 1.0
    """Before the data: of its period's multiple."""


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
        stated_ratio = passes.surroundings.stated_ratio if passes.surroundings else None
        prior = SpinPrior.of(isinstance(self.fit.model.body, RoundBody), stated_ratio)
        speed, sigma, _ = self.speed
        belief = SpinBelief.of_one_instant(passes.anchor_s, rotation.axis, self.radius, speed, sigma, prior)
        return replace(belief, braking=-(rotation.acceleration or 0.0) / speed)

    def spins_at(self, seconds: Floats) -> Floats:
        """(n, 3) angular velocities, with any drift and any count of turns."""
        rotation = self.fit.rotation
        gained = (rotation.acceleration or 0.0) * (seconds - self.fit.passes.anchor_s)
        return rotation.spins_at(seconds) * ((self.speed.rad_s + gained) / rotation.speed)[:, None]

    @property
    def period(self) -> float:
        return 2 * np.pi / self.speed.rad_s

    @property
    def facts(self) -> dict[str, float]:
        """Under the names that users see."""
        ra, dec = np.degrees(longitude_latitude(self.fit.rotation.axis[None]))[:, 0].tolist()
        place = {"axis_ra_deg": ra, "axis_dec_deg": dec, "axis_radius_95_deg": float(np.degrees(self.radius))}
        return place | {"spin_period_s": float(self.period), "weight": self.weight}


def leaders(candidates: list[Candidate], drift_cost_ratio: float) -> list[Candidate]:
    """The best of each region, best first. Fits that found the same place are no further evidence for it."""

    def cost(each: Candidate) -> float:
        return each.fit.cost / (1 if each.fit.rotation.acceleration is None else drift_cost_ratio)

    kept: list[Candidate] = []
    for each in sorted(candidates, key=cost):
        if not any(same_region(each.fit, other.fit) for other in kept):
            kept.append(each)
    return kept


def evidence_of(passes: Passes, rivals: list[Candidate], steered_ratio: float, *, linked: bool) -> Evidence:
    """`rivals` are the `leaders`, and `passes` have every sample."""
    best, costs = rivals[0].fit, np.array([each.fit.cost for each in rivals])
    axes = np.array([each.fit.rotation.axis for each in rivals])
    speeds = np.array([each.fit.rotation.speed for each in rivals])
    covariance = (by_seasons(best) if linked else best).rotation_covariance()
    formal = {
        "axis": float(np.sqrt(np.linalg.eigvalsh(covariance[:2, :2])[-1])),
        "speed": float(np.sqrt(covariance[2, 2]) / abs(speeds[0])),
    }
    predictions = predictions_of_facets(best)
    found = (
        clues.clues_of_curve(passes, speeds[0], linked=linked)
        | clues.clues_of_fit(best.unexplained(), formal, predictions)
        | clues.clues_of_rivals(costs, axes, speeds, steered_ratio)
        | {"round": float(isinstance(best.model.body, RoundBody)), "torque": float(passes.under_torque)}
    )
    log_odds = np.log([each.odds for each in rivals])
    return Evidence(
        FREE_FACETS, found, formal, np.log(costs.min() / costs), log_odds, axes, speeds, predictions
    )


def _region(fit: ConvexFit, weight: float, confidence: Confidence, linked: bool) -> Region:
    """The covariance is widened by as much as the speed's sigma was. Turns are counted only if that allows."""
    widening = max(confidence.speed_sigma_rel / confidence.evidence.formal["speed"], 1)
    uncounted = by_seasons(fit) if linked else fit
    covariance = uncounted.rotation_covariance(widening)
    speed = best_speed(uncounted.rotation, covariance, uncounted.passes)
    if not speed.counted or len(uncounted.passes.present_arcs) == 1:
        speed = speed._replace(sigma=confidence.speed_sigma_rel * abs(speed.rad_s))
    return Region(fit, weight, confidence.radius, speed, covariance)


def _merged(counts: list[Region]) -> Region:
    """Several counts of turns about one axis, heaviest first. Unless one stands alone, the sigma spans them all."""
    first, weight = counts[0], sum(each.weight for each in counts)
    if first.weight >= LEVEL * weight:
        return replace(first, weight=weight)
    reach = max(abs(each.speed.rad_s - first.speed.rad_s) for each in counts) / SIGMAS_AT_95
    sigma = max(reach, float(np.sqrt(first.covariance[2, 2])))
    return replace(first, weight=weight, speed=Speed(first.speed.rad_s, sigma, counted=False))


def regions_of(rivals: list[Candidate], confidence: Confidence, *, linked: bool) -> list[Region]:
    """Those worth listing, heaviest first. Where turns are counted, counts that share an axis become one region."""
    groups: list[list[Region]] = []
    for index in confidence.listed.tolist():
        new = _region(rivals[index].fit, float(confidence.weights[index]), confidence, linked)
        for group in groups if linked else ():
            is_near = separation(group[0].fit.rotation.axis, new.fit.rotation.axis) < REGION_RAD
            if is_near and abs(group[0].period / new.period - 1) < WRONG_SPEED_REL:
                group.append(new)
                break
        else:
            groups.append([new])
    return sorted(map(_merged, groups), key=lambda region: -region.weight)
