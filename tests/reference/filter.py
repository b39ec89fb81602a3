"""Rush's spin filter in FilterPy, on a NumPy model."""

import numpy as np
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

from tests.reference.brightness import brightness


def _mrp_rate(p, rate):
    return 0.25 * ((1 - p @ p) * rate + 2 * np.cross(p, rate) + 2 * (p @ rate) * p)


def _move(state, seconds, substeps):
    p, rate, step = state[:3], state[3:], seconds / substeps
    for _ in range(substeps):
        k1 = _mrp_rate(p, rate)
        k2 = _mrp_rate(p + step / 2 * k1, rate)
        k3 = _mrp_rate(p + step / 2 * k2, rate)
        p = p + step / 6 * (k1 + 2 * k2 + 2 * k3 + _mrp_rate(p + step * k3, rate))
    return np.concatenate([p, rate])


def _move_in_one_step(state, seconds):
    """Euler's method, the cheapest thing that could serve at 100 Hz, so as not to flatter the benchmark."""
    return np.concatenate([state[:3] + seconds * _mrp_rate(state[:3], state[3:]), state[3:]])


def attitude_matrix(p):
    skew = np.array([[0, -p[2], p[1]], [p[2], 0, -p[0]], [-p[1], p[0], 0]])
    return np.eye(3) + (8 * skew @ skew - 4 * (1 - p @ p) * skew) / (1 + p @ p) ** 2


def spin_filter(material, facets, mean, covariance, noise_mag, cadence, substeps=None, kappa=0.0):
    """Call `update(mag, sun=, observer=, range_m=)` with the range scaled by the Sun's distance in au."""

    def magnitude(state, sun, observer, range_m):
        attitude = attitude_matrix(state[:3])
        light = brightness(material, *facets, (attitude @ sun)[None], (attitude @ observer)[None])
        return -26.7 - 2.5 * np.log10(light / range_m**2)

    move = _move_in_one_step if substeps is None else lambda state, seconds: _move(state, seconds, substeps)
    ukf = UnscentedKalmanFilter(6, 1, cadence, magnitude, move, JulierSigmaPoints(6, kappa))
    ukf.x, ukf.P, ukf.Q, ukf.R = mean.copy(), covariance.copy(), np.zeros((6, 6)), np.array([[noise_mag**2]])
    return ukf
