"""Torque-free motion in Jacobi's elliptic functions (Landau and Lifshitz, Mechanics, §37), for any length of time.

The principal axes are numbered so that the momentum circles the third. The body rate is then
(a₁ cn u, a₂ sn u, a₃ dn u) with u growing steadily, and the precession is an elliptic integral of the third kind.
"""

from functools import cached_property

import numpy as np
from scipy.special import ellipj, ellipkm1, elliprf, elliprj

from lcsim.arrays import Floats
from lcsim.world import rotation

_STEADY_WOBBLE = 1e-12


def wobble(rate: Floats, inertia: Floats | None) -> float:
    """The tangent of the angle between the rate and the momentum. It is zero in a spin about a principal axis."""
    momentum = rate if inertia is None else inertia @ rate
    return float(np.linalg.norm(rotation.cross(momentum, rate)) / max(float(momentum @ rate), 1e-300))


def _euler_quaternions(precession: Floats, nutation: Floats, spin: Floats) -> Floats:
    """Of turns about z, x and z."""
    plus, minus, cos, sin = (
        (precession + spin) / 2,
        (precession - spin) / 2,
        np.cos(nutation / 2),
        np.sin(nutation / 2),
    )
    return np.stack(
        [sin * np.cos(minus), sin * np.sin(minus), cos * np.sin(plus), cos * np.cos(plus)], axis=-1
    )


class _Polhode:
    """The path of the body rate of a tumbler."""

    def __init__(self, rate: Floats, inertia: Floats) -> None:
        moments, axes = np.linalg.eigh(inertia)
        excess = (moments - moments[:, None]) @ (
            moments * (rate @ axes) ** 2
        )  # H² - 2T·I, without cancellation
        if excess[1] < 0 or moments[1] == moments[2]:
            moments, axes, excess = moments[::-1], axes[:, ::-1], excess[::-1]
        axes = axes * np.where(rate @ axes < 0, -1, 1)
        axes[:, 1] *= np.sign(np.linalg.det(axes))
        (first, second, third), own = moments, rate @ axes
        self.moments, self.axes = moments, axes
        self.amplitudes = np.sqrt(
            excess[[2, 2, 0]] / (moments * [first - third, second - third, third - first])
        )
        self.frequency = np.sign(third - first) * np.sqrt((third - second) * excess[0] / moments.prod())
        self.complement = np.clip((third - first) * excess[1] / ((third - second) * excess[0]), 1e-200, 1)
        self.quarter = float(ellipkm1(self.complement))
        self.characteristic = third * (second - first) / (first * (third - second))
        cn, sn, dn = own / self.amplitudes
        self.phase = sn * elliprf(cn**2, max(dn**2, self.complement), 1)

    def _functions(self, phase: Floats) -> tuple[Floats, Floats, Floats]:
        """sn, cn and dn within a quarter period of zero. Reflecting the far half keeps them accurate."""
        far, modulus = np.abs(phase) > self.quarter / 2, np.sqrt(self.complement)
        sn, cn, dn, _ = ellipj(
            np.where(far, self.quarter - np.abs(phase), np.abs(phase)), 1 - self.complement
        )
        sn, cn, dn = np.where(far, [cn / dn, modulus * sn / dn, modulus / dn], [sn, cn, dn])
        return np.copysign(sn, phase), cn, dn

    def at(self, elapsed: Floats) -> tuple[Floats, Floats]:
        """Quaternions from the principal frame to one that is fixed to the momentum, and rates in the first."""
        phase, n = self.phase + self.frequency * elapsed, self.characteristic
        halves = np.round(phase / (2 * self.quarter))
        sn, cn, dn = self._functions(phase - 2 * self.quarter * halves)
        lag = sn**3 * elliprj(cn**2, dn**2, 1, 1 + n * sn**2) + 2 * halves * elliprj(
            0, self.complement, 1, 1 + n
        )
        x, y, z = (self.moments * self.amplitudes)[:, None] * [cn, sn, dn]
        (first, _, third), size = self.moments, np.sqrt(x[0] ** 2 + y[0] ** 2 + z[0] ** 2)
        precession = size * (elapsed / first - (1 / first - 1 / third) * n * lag / (3 * self.frequency))
        spin, sign = np.arctan2(x, y) - np.pi * halves, 1 - 2 * (halves % 2)
        rates = self.amplitudes * np.column_stack([sign * cn, sign * sn, dn])
        return _euler_quaternions(precession, np.arctan2(np.hypot(x, y), z), spin), rates


class ClosedForm:
    """The motion from an attitude and a body rate. Without inertia, the spin is steady."""

    def __init__(self, quaternion: Floats, rate: Floats, inertia: Floats | None) -> None:
        self.quaternion, self.rate = quaternion, rate
        self._momentum = rate if inertia is None else inertia @ rate
        self._polhode = (
            None if inertia is None or wobble(rate, inertia) <= _STEADY_WOBBLE else _Polhode(rate, inertia)
        )

    @property
    def period(self) -> float:
        """Of the body rate; zero if that is steady."""
        return (
            0.0 if self._polhode is None else float(4 * self._polhode.quarter / abs(self._polhode.frequency))
        )

    @cached_property
    def momentum_axis(self) -> Floats:
        """The inertial direction of the angular momentum."""
        return rotation.matrix_of(self.quaternion) @ self._momentum / np.linalg.norm(self._momentum)

    def at(self, elapsed: Floats) -> tuple[Floats, Floats]:
        """Quaternions and body rates that many seconds later, in any order."""
        if self._polhode is None:
            return rotation.turned(self.quaternion, np.outer(elapsed, self.rate)), np.tile(
                self.rate, (len(elapsed), 1)
            )
        (turns, rates), inverse = self._polhode.at(np.append(0, elapsed)), np.array([-1, -1, -1, 1])
        axes = rotation.quaternion_of(self._polhode.axes)
        to_inertial = rotation.product(rotation.product(self.quaternion, axes), turns[0] * inverse)
        both_sides = rotation.product(rotation.product(to_inertial, np.eye(4)), axes * inverse)
        return turns[1:] @ both_sides, rates[1:] @ self._polhode.axes.T
