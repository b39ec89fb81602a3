"""The reference frames that CCSDS messages name, and the turn from each to GCRS."""

import erfa
import numpy as np

from lcsim._kernels.constants import EARTH_RATE_RAD_S
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.earth.frames import earth_fixed_to_gcrs, teme_to_gcrs
from lcsim.world.earth.time import julian_date

# Polar motion, at most 15 m on the ground, is all that separates the Earth-fixed frames.
_EARTH_FIXED = ("ITRF", "ITRS", "ECEF", "EFG", "TDR", "GRC", "GTOD", "WGS84", "TIRS")
_INERTIAL = ("GCRF", "GCRS", "ICRF", "ICRS")


def _plain(frame: str) -> str:
    """The registry of frames also has names such as TOD_EARTH and TEMEOFDATE."""
    return frame.strip().upper().removesuffix("_EARTH").removesuffix("OFDATE")


def is_known(frame: str) -> bool:
    name = _plain(frame)
    return name.startswith(_INERTIAL + _EARTH_FIXED) or name in ("TEME", "EME2000", "J2000", "TOD", "MOD")


def to_gcrs(frame: str, times: Floats, vectors: Floats, where: str, ut1_minus_utc: float = 0.0) -> Floats:
    """Turn (n, 3) vectors from a named frame. Precession is taken at UTC, an error of 0.1 mas."""
    name = _plain(frame)
    if name.startswith(_INERTIAL):
        return vectors
    if name.startswith(_EARTH_FIXED):
        return earth_fixed_to_gcrs(times, vectors, ut1_minus_utc)
    if name == "TEME":
        return teme_to_gcrs(times, vectors)
    if name in ("EME2000", "J2000"):
        return np.asarray(vectors @ erfa.bp00(erfa.DJ00, 0.0)[0])
    if name in ("TOD", "MOD"):
        from_gcrs = (erfa.pnm00b if name == "TOD" else erfa.pmat00)(*julian_date(times))
        return np.asarray(erfa.trxp(from_gcrs, vectors))
    raise InputError(
        f"{where}: the frame '{frame[:40]}' is not supported. "
        "Use GCRF, ICRF, EME2000, TEME, TOD, MOD or ITRF."
    )


def states_to_gcrs(
    frame: str, times: Floats, states: Floats, where: str, ut1_minus_utc: float = 0.0
) -> Floats:
    """The same for (n, 6) positions and velocities, allowing for an Earth-fixed frame's turning."""
    position, velocity = states[:, :3], states[:, 3:]
    if frame.strip().upper().startswith(_EARTH_FIXED):
        velocity = velocity + np.cross([0.0, 0.0, EARTH_RATE_RAD_S], position)
    return np.hstack([to_gcrs(frame, times, part, where, ut1_minus_utc) for part in (position, velocity)])
