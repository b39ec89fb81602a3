"""What a user's estimator is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lcsim.arrays import Floats
from lcsim.world import forward
from lcsim.world.body.body import Body


@dataclass(frozen=True, eq=False)
class Guess:
    """The campaign's first guess, at the first sample. What it leaves unknown is None."""

    quaternion: Floats | None
    rate_rad_s: Floats | None
    inertia: Floats | None
    """A 3 × 3 matrix."""
    attitude_sigma_rad: float
    rate_sigma_rad_s: float
    inertia_sigma_rel: float
    """Each is one standard deviation on each axis."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One light curve, and what the campaign tells of it. Nothing of the true motion is here.

    Attributes
    ----------
    seconds : (n,) array
        From the first sample, rising. Sites that observe together repeat each time.
    mag, mag_err : (n,) arrays
        Apparent magnitudes and their stated errors, with `model_error_mag` in quadrature. NaN where nothing was seen.
    limit_mag : (n,) array
        Where nothing was seen because the object was too faint, the limit. NaN elsewhere.
    to_sun, to_observer : (n, 3) arrays
        GCRS unit vectors from the object.
    range_km : (n,) array
    site : (n,) array of integers
    exposure_s : float
    guess : Guess
    inertia : (3, 3) array or None
        Only if `[estimator]` has `inertia = "known"`.
    max_rate_rad_s : float or None
        As `[estimator]` gives it.
    """

    seconds: Floats = field(repr=False)
    mag: Floats = field(repr=False)
    mag_err: Floats = field(repr=False)
    limit_mag: Floats = field(repr=False)
    to_sun: Floats = field(repr=False)
    to_observer: Floats = field(repr=False)
    range_km: Floats = field(repr=False)
    site: Any = field(repr=False)
    exposure_s: float
    guess: Guess
    inertia: Floats | None
    max_rate_rad_s: float | None
    _body: Body = field(repr=False)
    _samples: Floats = field(repr=False)
    _predicted: list[int] = field(default_factory=list, repr=False)

    def predict(
        self,
        quaternion: ArrayLike,
        rate_rad_s: ArrayLike,
        inertia: ArrayLike | None = None,
        *,
        samples: Any = slice(None),
    ) -> Floats:
        """The magnitudes of the body as the estimator believes it to be, for one motion or for many at once.

        Parameters
        ----------
        quaternion, rate_rad_s : (..., 4) and (..., 3) arrays
            The attitude, scalar last, and the body rate at the first sample.
        inertia : (..., 3) moments or (..., 3, 3) matrices, optional
            In any unit. The default is the known inertia, if there is one, and otherwise a steady spin.
        samples : a slice, a mask or rising indices, optional
            Only these are worked out.

        Returns
        -------
        (..., samples) array
            99 where no light would arrive.
        """
        inertia = self.inertia if inertia is None else inertia
        table = np.atleast_2d(self._samples[samples])
        found = forward.magnitudes_of(self._body, table, self.exposure_s, quaternion, rate_rad_s, inertia)
        self._predicted[:] = [sum(self._predicted) + found.size]
        return found


@dataclass(frozen=True, eq=False)
class Solution:
    """One motion that an estimator offers, at the first sample.

    Parameters
    ----------
    quaternion : (4,) array
        Scalar last, as `predict` takes it.
    rate_rad_s : (3,) array
        In the body frame.
    inertia : three moments or a 3 × 3 matrix, optional
        The default is that of `predict`.
    covariance : (6, 6) array, optional
        Of a small turn about the body's axes, in radians, and then of the rate. Further rows are ignored.
    weight : float, optional
        Its probability beside the others', up to a factor. The heaviest is scored as the answer; of equals, the first.
    offset_mag : float, optional
        Added to the predicted magnitudes, for an unknown zero point.
    converged : bool, optional
        Whether the estimator's own stopping rule was met.
    """

    quaternion: ArrayLike
    rate_rad_s: ArrayLike
    inertia: ArrayLike | None = None
    covariance: ArrayLike | None = None
    weight: float | None = None
    offset_mag: float = 0.0
    converged: bool = True
