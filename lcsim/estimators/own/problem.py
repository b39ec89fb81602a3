"""What a user's estimator is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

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
    """What your own estimator is given: one light curve, and what the campaign tells of it, but nothing of the truth.

    Attributes
    ----------
    seconds : ndarray, shape (n,)
        From the first sample, rising. Sites that observe together repeat each time.
    mag, mag_err : ndarray, shape (n,)
        Apparent magnitudes and their stated errors, with `model_error_mag` in quadrature. NaN where nothing was seen.
    limit_mag : ndarray, shape (n,)
        Where nothing was seen because the object was too faint, the limit. NaN elsewhere.
    to_sun, to_observer : ndarray, shape (n, 3)
        GCRS unit vectors from the object.
    range_km : ndarray, shape (n,)
        From the observer.
    site : ndarray of int, shape (n,)
        Which site took each sample.
    exposure_s : float
        The time over which a sample is averaged.
    guess : Guess
        `quaternion`, `rate_rad_s` and `inertia` at the first sample, each None if unknown; and `attitude_sigma_rad`,
        `rate_sigma_rad_s` and `inertia_sigma_rel`.
    inertia : ndarray, shape (3, 3), or None
        Only if `[estimator]` has `inertia = "known"`.
    max_rate_rad_s : float or None
        As `[estimator]` gives it.

    Examples
    --------
    >>> def keep_the_guess(problem, rng):
    ...     return lcsim.Solution(problem.guess.quaternion, problem.guess.rate_rad_s)
    >>> exact = {"estimator.guess": {"attitude_error_deg": 0, "rate_error_rel": 0}}
    >>> scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "trials": 3}
    >>> trials = lcsim.run(scenario, "runs/own", estimator=keep_the_guess, overrides=exact, in_process=True)
    >>> trials["outcome"].tolist()
    ['truth', 'truth', 'truth']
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
        quaternion : array_like, shape (..., 4)
            The attitude at the first sample, scalar last.
        rate_rad_s : array_like, shape (..., 3)
            The body rate at the first sample.
        inertia : array_like, shape (..., 3) or (..., 3, 3), optional
            Moments or matrices, in any unit. The default is the known inertia, if there is one, else a steady spin.
        samples : slice, mask or rising indices, optional
            Only these are worked out.

        Returns
        -------
        ndarray, shape (..., samples)
            Apparent magnitudes; 99 where no light would arrive.

        Examples
        --------
        >>> def try_three_speeds(problem, rng):
        ...     rates = np.outer([0.5, 1, 2], problem.guess.rate_rad_s)
        ...     misses = problem.predict(problem.guess.quaternion, rates) - problem.mag  # (3, samples)
        ...     return lcsim.Solution(problem.guess.quaternion, rates[np.nansum(misses**2, axis=1).argmin()])
        >>> estimator = {"kind": try_three_speeds, "guess": {"attitude_error_deg": 0, "rate_error_rel": 0}}
        >>> scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "estimator": estimator}
        >>> lcsim.run(scenario, "runs/speeds", trials=2, in_process=True)["recovered"].tolist()
        [True, True]
        """
        inertia = self.inertia if inertia is None else inertia
        tables = self._samples[:, samples].reshape(len(self._samples), -1, self._samples.shape[-1])
        found = forward.magnitudes_of(self._body, tables, self.exposure_s, quaternion, rate_rad_s, inertia)
        self._predicted[:] = [sum(self._predicted) + found.size]
        return found


@dataclass(frozen=True, eq=False)
class Solution:
    """One motion that your own estimator offers, at the first sample.

    Parameters
    ----------
    quaternion : array_like, shape (4,)
        Scalar last, as `Problem.predict` takes it.
    rate_rad_s : array_like, shape (3,)
        In the body frame.
    inertia : array_like, shape (3,) or (3, 3), optional
        Moments or a matrix, in any unit. The default is that of `Problem.predict`.
    covariance : array_like, shape (6, 6), optional
        Of a small turn about the body's axes, in radians, and then of the rate. Further rows are ignored.
    weight : float, optional
        Its probability beside the others', up to a factor. The heaviest is scored as the answer; of equals, the first.
    offset_mag : float, optional
        Added to the predicted magnitudes, for an unknown zero point.
    converged : bool, optional
        Whether the estimator's own stopping rule was met.

    Examples
    --------
    >>> sigmas = np.repeat([0.02, 1e-4], 3)  # rad, then rad/s
    >>> lcsim.Solution([0, 0, 0, 1], [0, 0, 0.2], covariance=np.diag(sigmas**2)).converged
    True
    """

    quaternion: ArrayLike
    rate_rad_s: ArrayLike
    inertia: ArrayLike | None = None
    covariance: ArrayLike | None = None
    weight: float | None = None
    offset_mag: float = 0.0
    converged: bool = True
