"""The brightness that one unit of each lobe's weight on each face would give."""

import math

from lcsim._kernels.jit import kernel
from lcsim._kernels.optics.reflectance import GRAZING, LOBE_COUNT, bisect, lobe_masking, next_lobe
from lcsim._kernels.shadows.shares import SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.elementary import larger
from lcsim._kernels.simd.pack import LANES, any_lane, load, store, where
from lcsim._kernels.simd.tables import load_vector, vector_at
from lcsim._kernels.simd.vectors import dot
from lcsim.arrays import Floats, Ints


@kernel
def lobe_terms(
    normals: Floats,
    areas: Floats,
    faces: Ints,
    peaks: Floats,
    shadows: Shadows | None,
    directions: Floats,
    out: Floats,
) -> None:
    """Add to each face's rows of `out`, Lambert's first. `directions` holds the body-frame Sun and observer."""
    for column in range(0, out.shape[1], LANES):
        sun, observer = load_vector(directions, 0, column), load_vector(directions, 3, column)
        if shadows is not None:
            fill_shares(shadows, sun, observer)
        per_length = bisect(sun, observer)[1]
        for facet in range(len(areas)):
            normal = vector_at(normals, facet, 0)
            cos_sun, cos_observer = dot(normal, sun), dot(normal, observer)
            lit_and_seen = (cos_sun > 0.0) & (cos_observer > 0.0)
            if not any_lane(lit_and_seen):
                continue
            area = where(lit_and_seen, areas[facet], 0.0)
            if shadows is not None:
                area = area * load(shadows.shares, SHARE_ROWS * facet, 0)
            cos_sun, cos_observer = larger(cos_sun, GRAZING), larger(cos_observer, GRAZING)
            row = (1 + LOBE_COUNT) * faces[facet]
            store(out, row, column, load(out, row, column) + area * cos_sun * cos_observer / math.pi)
            masked = area * lobe_masking(cos_sun, cos_observer)[0]
            lobe = where(lit_and_seen, (cos_sun + cos_observer) * per_length, 0.0)
            for index in range(LOBE_COUNT):
                store(
                    out,
                    row + 1 + index,
                    column,
                    load(out, row + 1 + index, column) + peaks[index] * masked * lobe,
                )
                lobe = next_lobe(lobe)
