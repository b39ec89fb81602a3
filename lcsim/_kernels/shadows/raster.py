"""A depth buffer, for pictures of a body."""

import math

from lcsim._kernels.jit import kernel
from lcsim.arrays import Floats, Ints


@kernel
def rasterise(triangles: Floats, depth: Floats, nearest: Ints) -> None:
    """Keep each pixel's greatest depth and its triangle. `triangles` is (n, 3, 3): x and y in pixels, and depth."""
    size = len(depth)
    for index in range(len(triangles)):
        a, b, c = triangles[index, 0], triangles[index, 1], triangles[index, 2]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        if area <= 1e-12:
            continue
        for y in range(max(math.ceil(min(a[1], b[1], c[1])), 0), min(int(max(a[1], b[1], c[1])) + 1, size)):
            for x in range(
                max(math.ceil(min(a[0], b[0], c[0])), 0), min(int(max(a[0], b[0], c[0])) + 1, size)
            ):
                to_b = ((x - a[0]) * (c[1] - a[1]) - (y - a[1]) * (c[0] - a[0])) / area
                to_c = ((b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])) / area
                here = a[2] + to_b * (b[2] - a[2]) + to_c * (c[2] - a[2])
                if min(to_b, to_c, 1.0 - to_b - to_c) >= -1e-9 and here > depth[y, x]:
                    depth[y, x], nearest[y, x] = here, index
