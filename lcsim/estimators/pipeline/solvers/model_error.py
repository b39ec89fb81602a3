"""What a fitted body leaves unexplained, and how that is shared between samples.

A rigid body's model errs by some function of the directions to the Sun and the observer in its own frame. So the
errors of two samples are alike when those directions are, however many turns apart the samples lie.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from lcsim.arrays import Floats
from lcsim.numerics import MEDIAN_DEVIATION

_CORRELATION_RAD = 0.35
"""The change of those directions over which the error changes: about the width of a broad lobe."""
_STUDENT_DOF = 5.0
_UNDERSTATEMENT = 2.0
"""The residuals show only the part of a model's error that neither the motion nor the body could absorb."""
_LEAST_ERROR = 0.02
"""No model is trusted beyond this share of the brightness, unless the next limit is less."""
_LEAST_SHARE_OF_FLICKER = 0.1
"""That other limit, as a share of the flicker."""


def robust_sigmas(residuals: Floats, variances: Floats) -> Floats:
    """Noise and model error together. As in Student's distribution, a missed glint gets less weight than the rest."""
    usual = variances + max((np.median(np.abs(residuals)) / MEDIAN_DEVIATION) ** 2 - np.median(variances), 0)
    return np.sqrt(usual * np.maximum((_STUDENT_DOF + residuals**2 / usual) / (_STUDENT_DOF + 4), 1))


def scatter(residuals: Floats, variances: Floats) -> float:
    """Their RMS, with the same discount for the few that are large."""
    sigmas = robust_sigmas(residuals, variances)
    return float(np.sqrt(np.mean(residuals**2 * np.minimum(np.median(sigmas) / sigmas, 1) ** 2)))


@dataclass(frozen=True, eq=False)
class ModelError:
    """In the logarithm of the brightness."""

    variance: float
    correlation: Floats
    noise: Floats
    """The variances that are independent."""

    @classmethod
    def of(cls, residuals: Floats, noise: Floats, directions: Floats, flicker: float) -> "ModelError":
        """`directions` are the Sun's and the observer's in the body frame. The correlation is Matérn's 3/2."""
        apart = np.sqrt(1.5) * cdist(directions, directions) / _CORRELATION_RAD
        seen = max(scatter(residuals, noise) ** 2 - float(np.mean(noise)), 0)
        least = min(_LEAST_ERROR, _LEAST_SHARE_OF_FLICKER * flicker)
        return cls(_UNDERSTATEMENT**2 * seen + least**2, (1 + apart) * np.exp(-apart), noise)

    def covariance_of(self, gains: Floats) -> Floats:
        """That of `gains` times the residuals."""
        return (gains * self.noise) @ gains.T + self.variance * gains @ self.correlation @ gains.T

    @property
    def variance_of_a_sample(self) -> float:
        """What each sample would need, were they independent, for a long sum of them to scatter as much."""
        return float(np.mean(self.noise) + self.variance * self.correlation.sum(axis=1).mean())
