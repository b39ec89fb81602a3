"""From many fits to a few regions of the sky, each with a weight and a 95% radius.

A free body absorbs most of what is wrong with an axis, and what is left is not noise. So the costs and curvatures
are trusted only as far as simulations bear out, and less the less the view has changed. See docs/spin.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95, rival_spacing
from lcsim.estimators.spin_axis.convex_fit import ConvexFit
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.estimators.spin_axis.search import Candidate, same_region
from lcsim.estimators.spin_axis.turn_count import Speed, best_speed
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.sphere import separation

_FULL_COVERAGE_RAD, _LONGEST_HOP_RAD = np.radians(120), np.radians(10)
"""The length of track that is enough, and the most that a hop between tracks adds to it."""
_COST_EXPONENT, _LINKED_EXPONENT = 30.0, 15.0
"""With full coverage, a likelihood is the cost to minus this power. A rounded body's cost is a tenth luck."""
_WIDENING = 5.0
"""Of the standard deviations that independent residuals would give."""
_LEAST_RADIUS_RAD, _COVERAGE_EXPONENT = np.radians(4.5), 1.5
"""With full coverage. The radius grows, and the exponent falls, as this power of the coverage."""
_DOUBLING_MISFIT = 0.04
"""The least radius is twice as large for a fit that leaves this share of the flicker."""
_PLAUSIBLE = 0.1
"""A region reaches out to each of its fits that is at least this likely, beside its best."""
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class Region:
    fit: ConvexFit
    """The best in it."""
    weight: float
    radius: float
    """In radians. If the axis is in this region at all, it is this near the fit's 95 times in 100."""
    speed: Speed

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
    return float(
        np.clip((length if linked else np.sqrt(length * passes.sweeps.sum())) / _FULL_COVERAGE_RAD, 1e-3, 1)
    )


def regions_of(candidates: list[Candidate], covered: float, *, linked: bool) -> list[Region]:
    """Likeliest first. Fits that found the same place do not add their weights, as they are not further evidence."""
    exponent = (_LINKED_EXPONENT if linked else _COST_EXPONENT) * covered**_COVERAGE_EXPONENT
    logs = np.array([np.log(odds) - exponent * np.log(fit.cost) for fit, odds in candidates])
    least_radius, regions = _LEAST_RADIUS_RAD / covered**_COVERAGE_EXPONENT, list[Region]()
    for index in np.argsort(-logs):
        fit, weight = candidates[index].fit, float(np.exp(logs[index] - logs.max()))
        covariance = _WIDENING**2 * fit.rotation_covariance()
        spread = np.sqrt(CHI2_OF_TWO_AT_95 * np.linalg.eigvalsh(covariance[:2, :2])[-1])
        radius = float(np.hypot(least_radius * (1 + fit.unexplained() / _DOUBLING_MISFIT), spread))
        for place, region in enumerate(regions):
            apart = separation(fit.rotation.axis, region.fit.rotation.axis)
            if same_region(fit, region.fit):
                if weight > _PLAUSIBLE * region.weight:
                    regions[place] = replace(
                        region, radius=max(region.radius, float(np.hypot(apart, radius)))
                    )
                break
        else:
            if weight > _LEAST_WEIGHT or len(regions) < 2:
                regions.append(Region(fit, weight, radius, best_speed(fit.rotation, covariance, fit.passes)))
    return _normalised(regions)


def _normalised(regions: list[Region]) -> list[Region]:
    weights = np.array([region.weight for region in regions]) / sum(region.weight for region in regions)
    return [
        replace(
            region, weight=float(weight), radius=float(np.clip(region.radius, rival_spacing(weights), np.pi))
        )
        for region, weight in zip(regions, weights, strict=True)
    ]
