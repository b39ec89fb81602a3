"""Free-molecular drag on flat panels (Schaaf and Chambre's, as Mehta gives it), with full tangential accommodation.

A panel's drag depends on its attitude only through the cosine of incidence. So the air is reduced to a
*law*, the drag coefficient of a panel at each of `COSINES`, and the body to an *incidence*, the area that it
shows at each. Their dot product is the drag coefficient times its reference area.
"""

import math
from typing import NamedTuple

import numpy as np

from lcsim._kernels.jit import inlined, kernel, subroutine
from lcsim._kernels.shadows.shares import FACET, SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.elementary import exp, polynomial
from lcsim._kernels.simd.pack import LANES, Real, lane_sum, like, load, store, where
from lcsim._kernels.simd.tables import load_vector, vector_at
from lcsim._kernels.simd.vectors import Vector, dot, vector_in_lane
from lcsim.arrays import Floats

EDGE_ON = 128
"""The bin at a cosine of zero, and the number of bins on each side of it."""
BINS = 2 * EDGE_ON + LANES
COSINES = np.minimum(np.arange(BINS).reshape(1, -1) / EDGE_ON - 1, 1)
HIDDEN_BINS = 32
"""Hidden area is tabulated over fewer cosines, from 0 to 1."""
OUTLINE_ONLY = BINS - 1
"""A spare bin whose law is zero. Area there counts towards the projected area, and has no drag."""

_ROOT_PI = math.sqrt(math.pi)
# Hastings's approximation: erfc within 1.5e-7, from the exponential that is needed anyway.
_ERFC_SCALE, _ERFC = 0.3275911, (1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592, 0.0)


class Panels(NamedTuple):
    facets: Floats
    """A row for each distinct normal: the normal, then the area."""
    hidden: Floats
    """(colatitude, longitude, cosine): area that the molecules meet other parts before. Empty if there is none.

    Their directions spread about the flow's. The entry at a cosine of zero undoes that spread for the projected area.
    """


@inlined
def panel_drag(cosine: Real, speed_ratio: float, accommodation: float, root_wall_ratio: float) -> Real:
    """Pressure and shear along the flow, over dynamic pressure: Mehta's eqs. 23 and 24.

    Eq. 24 has s·cos θ in its bracket, not the s·sin θ that is printed. `root_wall_ratio` is √(Tw/T), where
    Tw is the temperature of the molecules that leave.
    """
    inward = speed_ratio * cosine
    gaussian = exp(-inward * inward)
    tail = gaussian * polynomial(1.0 / (1.0 + _ERFC_SCALE * abs(inward)), _ERFC)
    one_plus_erf = where(inward > 0.0, 2.0 - tail, tail)
    flux = gaussian * (1.0 / _ROOT_PI) + inward * one_plus_erf
    incident = (2.0 - accommodation) * (inward * flux + 0.5 * one_plus_erf)
    emitted = (0.5 * _ROOT_PI * accommodation * root_wall_ratio) * flux
    pressure = (incident + emitted) * (1.0 / (speed_ratio * speed_ratio))
    shear_per_sine = flux * (1.0 / speed_ratio)
    return pressure * cosine + shear_per_sine * (1.0 - cosine * cosine)


@kernel
def fill_laws(
    cosines: Floats,
    mass_shares: Floats,
    speed_ratios: Floats,
    accommodations: Floats,
    root_wall_ratios: Floats,
    laws: Floats,
) -> None:
    """A law for each row of the (place, species) tables."""
    for place in range(len(laws)):
        for column in range(0, BINS, LANES):
            cosine = load(cosines, 0, column)
            total = like(0.0, cosine)
            for species in range(mass_shares.shape[1]):
                ratio, accommodation = speed_ratios[place, species], accommodations[place, species]
                drag = panel_drag(cosine, ratio, accommodation, root_wall_ratios[place, species])
                total += mass_shares[place, species] * drag
            store(laws, place, column, total)
        laws[place, OUTLINE_ONLY] = 0.0


@inlined
def _between(position: float, intervals: int) -> tuple[int, float]:
    """The interval of a table that holds `position`, and how far along it is. NaN stays inside the table."""
    index = min(int(position), intervals - 1) if position > 0.0 else 0
    return index, position - index


@kernel
def fill_hidden(shadows: Shadows, facets: Floats, directions: Floats, hidden: Floats) -> None:
    """A row of `hidden` for each column of `directions`. `facets` has every facet's normal and area."""
    for first in range(0, len(hidden), LANES):
        upstream = load_vector(directions, 0, first)
        fill_shares(shadows, upstream, upstream)
        for index in range(min(LANES, len(hidden) - first)):
            direction = vector_in_lane(upstream, index)
            for facet in shadows.shaded[:, FACET]:
                cosine = dot(direction, vector_at(facets, facet, 0))
                if cosine > 1e-9:
                    area = facets[facet, 3] * (1.0 - shadows.shares[SHARE_ROWS * facet, index])
                    low, along = _between(cosine * HIDDEN_BINS, HIDDEN_BINS)
                    hidden[first + index, low] += area * (1.0 - along)
                    hidden[first + index, low + 1] += area * along


@inlined
def _move_hidden_to_lee(hidden: Floats, upstream: Vector, incidence: Floats) -> None:
    """Turning an area to the opposite cosine takes away just the molecules that its projection would have met."""
    x, y, z = upstream
    rings, meridians = hidden.shape[0] - 1, hidden.shape[1] - 1
    ring, south = _between(math.atan2(math.sqrt(x * x + y * y), z) * rings / math.pi, rings)
    meridian, east = _between((0.5 + math.atan2(y, x) / math.tau) * meridians, meridians)
    for low in range(HIDDEN_BINS + 1):
        upper = hidden[ring, meridian, low] * (1.0 - east) + hidden[ring, meridian + 1, low] * east
        lower = hidden[ring + 1, meridian, low] * (1.0 - east) + hidden[ring + 1, meridian + 1, low] * east
        area, offset = upper + (lower - upper) * south, low * (EDGE_ON // HIDDEN_BINS)
        if low == 0:
            incidence[0, OUTLINE_ONLY] += area
        else:
            incidence[0, EDGE_ON + offset] -= area
            incidence[0, EDGE_ON - offset] += area


@subroutine
def _add_incidence(panels: Panels, upstream: Vector, incidence: Floats) -> None:
    facets = panels.facets
    for facet in range(len(facets)):
        low, along = _between((dot(upstream, vector_at(facets, facet, 0)) + 1.0) * EDGE_ON, 2 * EDGE_ON)
        incidence[0, low] += facets[facet, 3] * (1.0 - along)
        incidence[0, low + 1] += facets[facet, 3] * along
    if len(panels.hidden):
        _move_hidden_to_lee(panels.hidden, upstream, incidence)


@kernel
def sum_incidence(panels: Panels, directions: Floats, incidence: Floats) -> None:
    """Add up the incidence for each row of body-frame `directions`, which point upstream."""
    for sample in range(len(directions)):
        _add_incidence(panels, vector_at(directions, sample, 0), incidence)


@kernel
def fill_areas(
    panels: Panels,
    directions: Floats,
    cosines: Floats,
    laws: Floats,
    places: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Drag area and projected area, in two rows, for each direction. `places` are fractional rows of `laws`."""
    for sample in range(len(directions)):
        _add_incidence(panels, vector_at(directions, sample, 0), scratch)
        row, past = _between(places[sample] - 0.5, len(laws) - 2)
        x = past - 0.5
        before, middle, after = 0.5 * x * (x - 1.0), 1.0 - x * x, 0.5 * x * (x + 1.0)  # Lagrange's parabola
        drag = projected = like(0.0, load(scratch, 0, 0))
        for column in range(0, BINS, LANES):
            area, law = load(scratch, 0, column), before * load(laws, row, column)
            drag += area * (law + middle * load(laws, row + 1, column) + after * load(laws, row + 2, column))
            if column >= EDGE_ON:
                projected += area * load(cosines, 0, column)
            store(scratch, 0, column, 0.0)
        out[0, sample], out[1, sample] = lane_sum(drag), lane_sum(projected)
