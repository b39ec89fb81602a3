"""Time. An instant is a float of POSIX seconds: UTC since 1970, leap seconds not counted."""

import warnings
from datetime import UTC, datetime

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcsim.arrays import Floats

DAY_S = 86400.0
POSIX_EPOCH_JD = 2440587.5
TT_MINUS_TAI_S = 32.184


def from_datetime(moment: datetime) -> float:
    """POSIX seconds of a datetime; one without a zone is UTC."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def to_datetime64(times: ArrayLike) -> NDArray[np.datetime64]:
    """UTC timestamps, rounded to the microsecond."""
    return np.rint(np.asarray(times) * 1e6).astype(np.int64).astype("datetime64[us]")


def iso(time: float) -> str:
    """An instant as ISO 8601 text, such as 2024-07-30T21:22:40.008000Z."""
    return f"{to_datetime64(time)}Z"


def julian_date(times: ArrayLike) -> tuple[Floats, Floats]:
    """UTC Julian date in two parts: the preceding midnight, and the fraction of a day since."""
    days, seconds = np.divmod(np.asarray(times, dtype=float), DAY_S)
    return days + POSIX_EPOCH_JD, seconds / DAY_S


def tai_minus_utc(times: ArrayLike) -> Floats:
    """Leap seconds accumulated at UTC instants; the last known count holds for the future."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return np.asarray(erfa.dat(*erfa.jd2cal(*julian_date(times))))
