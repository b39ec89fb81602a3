"""Torque-free motion in Jacobi's elliptic functions, for any length of time.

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


def _dot(a: Floats, b: Floats) -> Floats:
    return np.sum(a * b, axis=-1)


class _Polhodes:
    """The paths of the body rates of (n,) tumblers. Each scalar is an (n, 1) column, to go with (n, k) times."""

    def __init__(self, rates: Floats, inertias: Floats) -> None:
        moments, axes = np.linalg.eigh(inertias)
        twice_energies = moments * np.einsum("ni,nij->nj", rates, axes) ** 2
        # H² - 2T·I, without cancellation
        excess = _dot(moments[:, None, :] - moments[:, :, None], twice_energies[:, None, :])
        circles_least = ((excess[:, 1] < 0) | (moments[:, 1] == moments[:, 2]))[:, None]
        moments, excess = (np.where(circles_least, each[:, ::-1], each) for each in (moments, excess))
        axes = np.where(circles_least[:, None], axes[..., ::-1], axes)
        axes = axes * np.where(rates[:, None] @ axes < 0, -1, 1)
        axes[..., 1] *= np.sign(np.linalg.det(axes))[:, None]
        self.moments, self.axes, excess = moments.T[..., None], axes, excess.T[..., None]
        first, second, third = self.moments
        self.amplitudes = np.sqrt(
            excess[[2, 2, 0]] / (self.moments * [first - third, second - third, third - first])
        )
        self.frequency = np.sign(third - first) * np.sqrt(
            (third - second) * excess[0] / (first * second * third)
        )
        self.complement = np.clip((third - first) * excess[1] / ((third - second) * excess[0]), 1e-200, 1)
        self.quarter = ellipkm1(self.complement)
        self.characteristic = third * (second - first) / (first * (third - second))
        self.momentum = np.linalg.norm(inertias @ rates[..., None], axis=1)
        self._lag_in_a_quarter = elliprj(0, self.complement, 1, 1 + self.characteristic)
        self._per_lag = (1 / first - 1 / third) * self.characteristic / (3 * self.frequency)
        cn, sn, dn = np.einsum("ni,nij->jn", rates, axes)[..., None] / self.amplitudes
        self.phase = sn * elliprf(cn**2, np.maximum(dn**2, self.complement), 1)

    @property
    def frequencies(self) -> Floats:
        lag_rate = self.frequency * self._lag_in_a_quarter / self.quarter
        precession = self.momentum * (1 / self.moments[0] - self._per_lag * lag_rate)
        return np.hstack([np.pi * np.abs(self.frequency) / (2 * self.quarter), precession])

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
        phase = self.phase + self.frequency * elapsed
        halves = np.round(phase / (2 * self.quarter))
        sn, cn, dn = self._functions(phase - 2 * self.quarter * halves)
        lag = sn**3 * elliprj(cn**2, dn**2, 1, 1 + self.characteristic * sn**2)
        lag += 2 * halves * self._lag_in_a_quarter
        x, y, z = self.moments * self.amplitudes * [cn, sn, dn]
        precession = self.momentum * (elapsed / self.moments[0] - self._per_lag * lag)
        spin, sign = np.arctan2(x, y) - np.pi * halves, 1 - 2 * (halves % 2)
        rates = np.moveaxis(self.amplitudes * [sign * cn, sign * sn, dn], 0, -1)
        return _euler_quaternions(precession, np.arctan2(np.hypot(x, y), z), spin), rates


class ClosedForms:
    """The motions from (n, 4) attitudes, (n, 3) body rates and (n, 3, 3) inertias."""

    def __init__(self, quaternions: Floats, rates: Floats, inertias: Floats) -> None:
        self.quaternions, self.rates = quaternions, rates
        self._momenta = np.einsum("nij,nj->ni", inertias, rates)
        across = np.linalg.norm(rotation.cross(self._momenta, rates), axis=1)
        self._tumbles = across > _STEADY_WOBBLE * _dot(self._momenta, rates)
        self._polhodes = (
            _Polhodes(rates[self._tumbles], inertias[self._tumbles]) if self._tumbles.any() else None
        )

    @property
    def frequencies(self) -> Floats:
        """(n, 2) in rad/s: of the body rate's cycle, which is zero if that is steady, and of the mean precession.

        After a whole cycle the attitude is the same but for a turn about the momentum, at the second rate.
        """
        found = np.linalg.norm(self.rates, axis=1, keepdims=True) * [0, 1]
        if self._polhodes:
            found[self._tumbles] = self._polhodes.frequencies
        return found

    @cached_property
    def momentum_axes(self) -> Floats:
        """The inertial directions of the angular momenta."""
        inertial = np.einsum("nij,nj->ni", rotation.matrix_of(self.quaternions), self._momenta)
        return inertial / np.linalg.norm(inertial, axis=1, keepdims=True)

    def at(self, elapsed: Floats) -> tuple[Floats, Floats]:
        """(n, k, 4) quaternions and (n, k, 3) body rates, (k,) seconds later, in any order."""
        quaternions, rates = (
            np.empty((len(self.rates), len(elapsed), 4)),
            self.rates[:, None].repeat(len(elapsed), 1),
        )
        if (steady := ~self._tumbles).any():
            quaternions[steady] = rotation.turned(
                self.quaternions[steady, None], elapsed[:, None] * rates[steady]
            )
        if self._polhodes:
            (turns, own), inverse = self._polhodes.at(np.append(0, elapsed)), np.array([-1, -1, -1, 1])
            axes = rotation.quaternion_of(self._polhodes.axes)[:, None]
            start = rotation.product(self.quaternions[self._tumbles, None], axes)
            to_inertial = rotation.product(start, turns[:, :1] * inverse)
            both_sides = rotation.product(rotation.product(to_inertial, np.eye(4)), axes * inverse)
            quaternions[self._tumbles] = turns[:, 1:] @ both_sides
            rates[self._tumbles] = own[:, 1:] @ self._polhodes.axes.transpose(0, 2, 1)
        return quaternions, rates


class ClosedForm:
    """The motion from one attitude and body rate. Without inertia, the spin is steady."""

    def __init__(self, quaternion: Floats, rate: Floats, inertia: Floats | None) -> None:
        self._alone = ClosedForms(
            quaternion[None], rate[None], (np.eye(3) if inertia is None else inertia)[None]
        )

    @property
    def period(self) -> float:
        """Of the body rate; zero if that is steady."""
        frequency = float(self._alone.frequencies[0, 0])
        return frequency and 2 * np.pi / frequency

    @property
    def momentum_axis(self) -> Floats:
        return self._alone.momentum_axes[0]

    def at(self, elapsed: Floats) -> tuple[Floats, Floats]:
        """Quaternions and body rates that many seconds later, in any order."""
        quaternions, rates = self._alone.at(np.asarray(elapsed, float))
        return quaternions[0], rates[0]
