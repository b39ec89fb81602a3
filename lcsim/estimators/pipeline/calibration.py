"""How far a fit is believed. Every value that sets a weight, a region or a verdict is here."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """The factors were set on simulated bodies, so that 95% regions hold the truth about that often."""

    plausible_chi2: float = 25.0
    """A fit of the given body that is further behind the best has under a 100,000th of its weight, and is dropped."""
    least_weight: float = 1e-3
    """A fit of a rough body is dropped if it has less than this share of the best one's weight."""
    least_region_weight: float = 1e-4
    """The same for a region of axes, though the best two are always kept."""
    rival_spacing_rad: float = math.radians(14)
    """The least 95% radius of each of three equal rivals."""

    model_error_widening: float = 8.0
    """The factor on the covariance that a body's model error gives."""
    model_error_sharpening: float = 2.0
    """The factor on the log-likelihood of such a fit."""
    model_error_shows_from: float = 1.25
    """The scatter, in units of the noise, from which `model_error_mag` is taken to cover a real error."""

    cost_exponent: float = 30.0
    """With full coverage, the likelihood of a body of free facets is its cost to minus this power."""
    linked_cost_exponent: float = 15.0
    """The same where turns are counted. Such bodies are rounded, and a tenth of their cost is luck."""
    facet_widening: float = 5.0
    """The factor on the standard deviations of an axis that independent residuals would give."""
    least_radius_rad: float = math.radians(4.5)
    """Of a region of axes, with full coverage."""
    coverage_exponent: float = 1.5
    """That radius grows, and the two exponents above fall, as this power of the coverage."""
    doubling_misfit: float = 0.04
    """That radius doubles for a fit that leaves this share of the flicker. A tumble is sought from there on."""
    region_reach: float = 0.1
    """A region reaches out to each of its fits that has this share of the best one's likelihood."""
    least_turns_of_any_body: float = 4.0
    """With fewer in a pass, an axis is bounded only if a body of revolution fits there."""
    stage_unexplained: float = 0.2
    """It must leave a smaller share of the flicker. A stage with a dish leaves under 0.15, and a box over 0.35."""

    least_rival_weight: float = 0.01
    """A solution with less is not counted as a rival."""
    rough_misfit_factor: float = 2.0
    """A fit is rough if its residuals widen its covariance by more."""
    rough_outlier_share: float = 0.02
    """A fit is rough if more of its samples are outliers."""
    rough_attitude_deg: float = 10.0
    """A fit is rough from this standard deviation of its attitude."""
    determined_weight: float = 0.95
    """An axis is determined only if its region has this much of the weight."""
    determined_radius_rad: float = math.radians(20)
    """An axis is determined only if its region is no wider."""
    determined_coverage: float = 0.25
    """An axis is determined only with this much coverage."""
    determined_unexplained: float = 0.07
    """An axis is determined only if its fit leaves no more than this share of the flicker."""
    most_unexplained: float = 0.15
    """A steady spin that leaves a larger share does not fit at all."""
