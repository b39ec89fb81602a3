"""Mehta's drag model and its orbit, written plainly with SciPy. Nothing here is tabulated or compiled."""

import erfa
import numpy as np
import pymsis
from scipy.constants import Boltzmann, atomic_mass
from scipy.integrate import solve_ivp
from scipy.special import erf, legendre_p_all

from lcsim.world.earth.frames import earth_axes
from lcsim.world.earth.time import to_datetime64

GM, RADIUS, EARTH_RATE = 3.986004418e14, 6378137.0, 7.292115146706979e-5
ZONALS = np.array([0, 0, 1.08262668e-3, -2.53265649e-6, -1.61962159e-6, -2.27296083e-7, 5.40681239e-7])
DALTONS = np.array([28.0134, 31.9988, 15.9994, 4.002602, 1.00794, 14.0067])
WALL_K = 300.0


def panel_forces(normals, upstream, s, sigma, wall_ratio, as_printed=False):
    """Eqs. 23 to 29 as vectors, over dynamic pressure and area."""
    cos = normals @ upstream
    sin, x = np.sqrt(np.maximum(1 - cos**2, 0)), s * cos
    pressure = ((2 - sigma) / np.sqrt(np.pi) * x + sigma / 2 * np.sqrt(wall_ratio)) * np.exp(-(x**2))
    pressure += ((2 - sigma) * (x**2 + 0.5) + sigma / 2 * np.sqrt(np.pi * wall_ratio) * x) * (1 + erf(x))
    bracket = np.exp(-(x**2)) + np.sqrt(np.pi) * (s * sin if as_printed else x) * (1 + erf(x))
    downstream_along_panel = normals * cos[:, None] - upstream  # its length is sin θ
    return (
        -normals * (pressure / s**2)[:, None]
        + downstream_along_panel * (bracket / s / np.sqrt(np.pi))[:, None]
    )


def drag_area(shape, upstream, speed, temperature, numbers):
    """Eqs. 34 to 43 for a convex body: bare and covered surfaces apart, and each species in turn."""
    masses = DALTONS * atomic_mass
    oxygen = 2.89e6 * numbers[2] * Boltzmann * temperature
    covered, total = oxygen / (1 + oxygen), 0.0
    for mass, share in zip(masses, numbers * masses / (numbers @ masses), strict=True):
        s, mu = speed / np.sqrt(2 * Boltzmann * temperature / mass), mass / 4.479e-26
        bare = 1 - np.sqrt(1 - max(6 * mu / (1 + mu) ** 2 - 1, 0))
        for weight, sigma in ((1 - covered, bare), (covered, 1.0)):
            forces = panel_forces(shape.normals, upstream, s, sigma, WALL_K / temperature)
            total -= share * weight * shape.areas @ forces @ upstream
    return total


def potential(position, pole):
    radius = np.linalg.norm(position)
    legendre = legendre_p_all(6, position @ pole / radius)[0]
    return -GM / radius * (1 - ZONALS * (RADIUS / radius) ** np.arange(7) @ legendre)


def gravity(position, pole):
    radius, n = np.linalg.norm(position), np.arange(7)
    up = position / radius
    legendre, slope = legendre_p_all(6, up @ pole, diff_n=1)
    terms = ZONALS * (RADIUS / radius) ** n
    return GM / radius**2 * ((terms * (n + 1) @ legendre - 1) * up - terms @ slope * (pole - up @ pole * up))


def fly(epoch, position, velocity, seconds, shape, mass, indices, quaternion, rate, inertia, rtol=1e-11):
    """The position after `seconds`, by DOP853 on orbit and attitude together, with MSIS at every call."""
    pole, inverse = earth_axes(np.array([epoch]))[0, :, 2], np.linalg.inv(inertia)

    def slopes(time, state):
        r, v, q, w = state[:3], state[3:6], state[6:10] / np.linalg.norm(state[6:10]), state[10:]
        acceleration = gravity(r, pole)
        if np.linalg.norm(r) < RADIUS + 1e6:
            longitude, latitude, height = erfa.gc2gd(1, r @ earth_axes(np.array([epoch + time]))[0])
            place = *np.degrees([longitude, latitude]), height / 1e3
            air = pymsis.calculate(
                to_datetime64(epoch + time), *place, *indices[:2], [[indices[2]] * 7], version=0
            )
            air, wind = air.ravel().astype(float), v - EARTH_RATE * np.cross(pole, r)
            speed = np.linalg.norm(wind)
            twice = 2 * np.cross(wind / speed, q[:3])
            upstream = wind / speed + q[3] * twice + np.cross(twice, q[:3])
            area = drag_area(shape, upstream, speed, air[10], air[[1, 2, 3, 4, 5, 7]])
            acceleration -= (height < 1e6) * 0.5 * air[0] * area / mass * speed * wind
        turning = 0.5 * np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w)
        return np.concatenate([v, acceleration, turning, inverse @ np.cross(inertia @ w, w)])

    start = np.concatenate([position, velocity, quaternion, rate])
    tolerances = np.repeat([1e-5, 1e-8, 1e-9, 1e-10], [3, 3, 4, 3])
    return solve_ivp(slopes, (0, seconds), start, "DOP853", rtol=rtol, atol=tolerances).y[:3, -1]
