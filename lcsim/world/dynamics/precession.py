"""How the gravity gradient swings a spin's axis, and eddy currents slow it, over days. See docs/torque.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from lcsim._kernels.dynamics import precession as kernels
from lcsim._kernels.dynamics.precession import NODE_SPACING_S
from lcsim.arrays import Bools, Floats
from lcsim.errors import InputError
from lcsim.world.dynamics.environment import dipole_at
from lcsim.world.earth.time import iso
from lcsim.world.orbit.orbits import Orbit, axis_and_perigee
from lcsim.world.sphere import unit

LARGEST_INERTIA_RATIO = 0.5
"""That of a thin rod that turns end over end."""
LEAST_TURNS_PER_ORBIT = 8.0
"""With fewer, the torque changes too much within one turn to be averaged over it."""
_ANOMALIES = np.linspace(0, 2 * np.pi, 24, endpoint=False)


def _field_columns(states: Floats, normals: Floats, moments: Floats) -> Floats:
    """The means round each orbit of B²I - BBᵀ and of B × dB/dt, scaled so that the first has a trace of 3."""
    positions, velocities = states[:, :3], states[:, 3:]
    momenta, up = np.cross(positions, velocities), unit(positions)
    ups = np.cos(_ANOMALIES)[:, None, None] * up + np.sin(_ANOMALIES)[:, None, None] * np.cross(normals, up)
    aheads, eccentricities = np.cross(normals, ups), np.cross(velocities, momenta) / EARTH_GM_M3_S2 - up
    sizes = np.linalg.norm(momenta, axis=1)[:, None]
    radii = sizes**2 / EARTH_GM_M3_S2 / (1 + np.sum(eccentricities * ups, axis=-1, keepdims=True))
    upward, forward = (3 * np.sum(moments * each, axis=-1, keepdims=True) for each in (ups, aheads))
    # The field falls as the cube of the radius, and the time spent at each anomaly grows as its square.
    fields, changes = (upward * ups - moments) / radii**2, (forward * ups + upward * aheads) / radii**2
    outer = np.einsum("ani,anj->nij", fields, fields)
    squares = np.trace(outer, axis1=1, axis2=2)[:, None]
    tensors = squares * np.eye(3).ravel() - outer.reshape(-1, 9)
    return 1.5 * np.hstack([tensors, np.sum(np.cross(fields, changes) * sizes / radii**2, axis=0)]) / squares


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The Earth's gravity gradient and magnetic field along an orbit. Second 0 is the POSIX `epoch`."""

    epoch: float
    states_at: Callable[[Floats], Floats]
    """(n, 6) GCRS positions and velocities, at rising seconds."""
    has_gradient: bool = True
    stated_ratio: float | None = None
    """The inertia ratio that the scenario expects the gradient to act on, if it states an inertia."""
    _tables: dict[tuple[int, int], Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def of_orbits(cls, orbits: Sequence[Orbit], epoch: float, has_gradient: bool = True) -> "Surroundings":
        """At each time, of the orbit whose own epoch is nearest."""
        epochs = np.array([orbit.epoch for orbit in orbits]) - epoch

        def states_at(seconds: Floats) -> Floats:
            nearest, states = np.abs(seconds[:, None] - epochs).argmin(axis=1), np.empty((len(seconds), 6))
            for index in np.unique(nearest):
                states[nearest == index] = np.hstack(orbits[index].state(epoch + seconds[nearest == index]))
            return states

        return cls(epoch, states_at, has_gradient)

    def _nodes(self, first: int, last: int) -> Floats:
        if (first, last) not in self._tables:
            seconds = NODE_SPACING_S * np.arange(first, last + 1, dtype=float)
            states = self._defined_states(seconds)
            momenta = np.cross(states[:, :3], states[:, 3:])
            normals, latus = unit(momenta), np.sum(momenta**2, axis=1) / EARTH_GM_M3_S2
            axes, _ = axis_and_perigee(states[:, :3], states[:, 3:])
            tides = np.sqrt(1.5 * EARTH_GM_M3_S2 * (axes * latus) ** -1.5)
            dipole, turned = dipole_at(self.epoch), EARTH_RATE_RAD_S * seconds[:, None]
            moments = unit(dipole.axial + np.cos(turned) * dipole.across + np.sin(turned) * dipole.ahead)
            columns = self.has_gradient * tides[:, None] * normals, _field_columns(states, normals, moments)
            self._tables[first, last] = np.hstack(columns)
        return self._tables[first, last]

    def _defined_states(self, seconds: Floats) -> Floats:
        """Where a table of positions has none, the nearest that it has stands in."""
        states = self.states_at(seconds)
        if not len(defined := np.flatnonzero(np.isfinite(states).all(axis=1))):
            raise InputError(
                f"The orbit is not defined near {iso(self.epoch + seconds[0])}, so the torques there are unknown. "
                "Give an orbit that covers that time, or set dynamics.gravity_gradient = false."
            )
        return states[defined[np.interp(seconds, seconds[defined], range(len(defined))).round().astype(int)]]

    def _around(self, second: float) -> Floats:
        return self._nodes(node := int(second // NODE_SPACING_S), node + 1)[0]

    def tide(self, second: float) -> float:
        """An axis circles the normal at this times k cos θ / ω."""
        return float(np.sum(self._around(second)[: kernels.FIELD] ** 2))

    def can_average(self, speeds: Floats, second: float) -> Bools:
        """Whether each spin is fast enough for this model, beside a circular orbit with the same tide."""
        return speeds**2 >= LEAST_TURNS_PER_ORBIT**2 * self.tide(second) / 1.5

    def followed(self, spins: Floats, start: float, seconds: Floats) -> Floats:
        """(spins, seconds, 4): each spin at each of `seconds`, in any order, then the angle turned since `start`.

        A row of `spins` has the angular velocity along the momentum at second `start`, in GCRS; then the inertia ratio
        k = 1 - (J₁ + J₂) / 2J₃; then the braking, which is the relative loss of speed each second for an average axis.
        """
        first, last = (
            int(each // NODE_SPACING_S) for each in (seconds.min(initial=start), seconds.max(initial=start))
        )
        nodes, zero = self._nodes(first, last + 1), first * NODE_SPACING_S
        spins, found = np.array(spins, float, order="C"), np.empty((len(spins), len(seconds), 4))
        order = np.argsort(np.abs(seconds - start))
        for rows in (order[seconds[order] >= start], order[seconds[order] < start]):
            out = np.empty((len(spins), len(rows), 4))
            kernels.precess(nodes, spins, float(start - zero), seconds[rows] - zero, out)
            found[:, rows] = out
        return found


class FreeSpace(Surroundings):
    """With no torque that turns an axis. A spin may still slow or quicken, at one rate about any axis."""

    @classmethod
    def at(cls, epoch: float) -> "FreeSpace":
        return cls(epoch, lambda seconds: np.full((len(seconds), 6), np.nan), has_gradient=False)

    def _nodes(self, first: int, last: int) -> Floats:
        return np.tile(np.r_[0, 0, 0, np.eye(3).ravel(), 0, 0, 0], (last + 1 - first, 1))
