"""Free-molecular drag of a faceted body: Mehta's section V, with flow shadowing added."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.constants import Boltzmann, atomic_mass

from lcsim._kernels.dynamics import aero as kernels
from lcsim._kernels.dynamics.aero import Panels
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.world.drag.thermosphere import SPECIES, Air
from lcsim.world.shadows.shadowing import choose_method, prepare_shadows
from lcsim.world.shape.shape import Shape

GOODMAN_FACTOR = 3.0
"""Of Goodman's formula for the energy accommodation of a clean surface."""
SURFACE_ATOM_KG = 4.479e-26  # aluminium
LANGMUIR_PER_PA = 2.89e6
"""Of Langmuir's isotherm, for the share of a surface that atomic oxygen covers."""
MASSES_KG = atomic_mass * np.array(list(SPECIES.values()))

_OXYGEN = list(SPECIES).index("O")
_RINGS = 90
"""Hidden area is tabulated every 180°/90 of colatitude and longitude."""
_USUAL_SPEED_RATIO = 7.5
"""Of atomic oxygen at 1,000 K in a low orbit. Its thermal motion spreads the flow by 5° each way."""


class Wall(NamedTuple):
    """A surface's temperature, and how it returns the molecules that strike it."""

    temperature: float = 300.0
    accommodation: float | None = None
    """Of energy, with diffuse re-emission, as in Sentman's model. None is Mehta's, which follows the oxygen."""


def clean_accommodation(masses: Floats) -> Floats:
    """Normal momentum accommodation of bare metal, by eqs. 38 and 39. Eq. 38 is negative for light species."""
    ratio = masses / SURFACE_ATOM_KG
    normal_energy = np.clip(2 * GOODMAN_FACTOR * ratio / (1 + ratio) ** 2 - 1, 0, 1)
    return 1 - np.sqrt(1 - normal_energy)


def oxygen_coverage(air: Air) -> Floats:
    """The share of a surface under adsorbed atomic oxygen, by Langmuir's isotherm."""
    adsorbed = LANGMUIR_PER_PA * air.numbers[:, _OXYGEN] * Boltzmann * air.temperature
    return adsorbed / (1 + adsorbed)


def drag_laws(air: Air, speeds: Floats, wall: Wall) -> Floats:
    """A panel's drag coefficient against incidence, with a row for each place.

    Species count once, by their share of the mass. Drag is linear in the accommodation, so blending that
    between bare and covered surface is the same as blending their drag coefficients.
    """
    masses, covered = air.numbers * MASSES_KG, oxygen_coverage(air)[:, None]
    if wall.accommodation is None:
        normal = covered + (1 - covered) * clean_accommodation(MASSES_KG)
        leaving = np.full(masses.shape, wall.temperature)
    else:
        arriving = MASSES_KG * speeds[:, None] ** 2 / (3 * Boltzmann)
        normal = np.ones(masses.shape)
        leaving = arriving + wall.accommodation * (wall.temperature - arriving)
    laws = aligned_zeros(len(speeds), kernels.BINS)
    kernels.fill_laws(
        kernels.COSINES,
        np.ascontiguousarray(masses / masses.sum(axis=1, keepdims=True)),
        speeds[:, None] * np.sqrt(MASSES_KG / (2 * Boltzmann * air.temperature[:, None])),
        normal,
        np.ascontiguousarray(np.sqrt(leaving / air.temperature[:, None])),
        laws,
    )
    return laws


def directions_at(colatitudes: Floats, longitudes: Floats) -> Floats:
    """(colatitudes, longitudes, 3) unit vectors."""
    down, around = np.meshgrid(colatitudes, longitudes, indexing="ij")
    return np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)], axis=-1)


def _thermally_blurred(table: Floats) -> Floats:
    """The mean of a table over the directions from which the molecules come, for each direction of the flow."""
    colatitudes = np.linspace(0, np.pi, _RINGS + 1)
    grid = directions_at(colatitudes, np.linspace(0, 2 * np.pi, 2 * _RINGS, endpoint=False))
    cosines = np.einsum("ik,jlk->ijl", grid[:, 0], grid)
    solid_angles = np.maximum(np.sin(colatitudes), np.pi / _RINGS / 8)[:, None]  # the second is a pole's cap
    weights = np.exp(2 * _USUAL_SPEED_RATIO**2 * (cosines - 1)) * solid_angles
    weights /= np.sum(
        weights * cosines, axis=(1, 2), keepdims=True
    )  # so a plate that is wholly hidden has no drag
    blurred = np.fft.irfft(
        np.einsum("ijl,jlb->ilb", np.fft.rfft(weights).real, np.fft.rfft(table[:, :-1], axis=1)), axis=1
    )
    return np.concatenate([blurred, blurred[:, :1]], axis=1)


def _hidden_areas(shape: Shape) -> Floats:
    shadows = prepare_shadows(shape, choose_method(shape, "auto"))
    assert shadows is not None
    grid = directions_at(np.linspace(0, np.pi, _RINGS + 1), np.linspace(-np.pi, np.pi, 2 * _RINGS + 1))
    hidden = np.zeros((*grid.shape[:2], kernels.HIDDEN_BINS + 1))
    facets = np.column_stack([shape.normals, shape.areas])
    kernels.fill_hidden(shadows, facets, as_columns(grid.reshape(-1, 3)), hidden.reshape(-1, hidden.shape[2]))
    blurred = _thermally_blurred(hidden)
    blurred[..., 0] = (blurred - hidden) @ np.linspace(0, 1, kernels.HIDDEN_BINS + 1)
    return np.ascontiguousarray(blurred)


@lru_cache(maxsize=8)
def panels_of(shape: Shape, shadowing: bool = True) -> Panels:
    normals, which = np.unique(np.round(shape.normals, 12) + 0.0, axis=0, return_inverse=True)
    facets = np.column_stack([normals, np.bincount(which.ravel(), shape.areas)])
    return Panels(facets, _hidden_areas(shape) if shadowing and not shape.is_convex else np.empty((0, 0, 0)))


def areas(panels: Panels, upstream: Floats, laws: Floats, places: Floats) -> Floats:
    """Two rows, Cd·A and the projected area A, for body-frame directions and fractional rows of 3 or more `laws`."""
    out = np.empty((2, len(upstream)))
    scratch = aligned_zeros(1, kernels.BINS)
    kernels.fill_areas(panels, np.ascontiguousarray(upstream), kernels.COSINES, laws, places, scratch, out)
    return out


def mean_incidence(panels: Panels, upstream: Floats) -> Floats:
    """The area at each cosine of incidence, averaged over body-frame directions."""
    total = aligned_zeros(1, kernels.BINS)
    kernels.sum_incidence(panels, np.ascontiguousarray(upstream), total)
    return total[0] / len(upstream)


def areas_of_incidence(incidence: Floats, laws: Floats) -> Floats:
    """Like `areas`, for a row of `incidence` to each law."""
    return np.array([np.einsum("nk,nk->n", incidence, laws), incidence @ np.maximum(kernels.COSINES[0], 0)])
