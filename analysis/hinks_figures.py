"""Hinks, Linares and Crassidis's Figures 2 to 6: what one measurement of one facet says, around its glint.

The paper gives the exponent, 1000, but not the reflectances, the geometry or the noise, so those are ours.

Usage: python analysis/hinks_figures.py [FIGURE.png]
"""

import sys

import numpy as np

from lcsim.results.plots.style import new_figure, save_figure
from lcsim.studies.observability.one_measurement import Slopes, magnitude_slopes
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.sensing.observation import magnitude_of
from lcsim.world.shape import primitives

RANGE_M, PHASE, NOISE_MAG, PIXELS = 38_000e3, np.radians(40), 0.1, 300
FACET = Body.uniform(primitives.plate([1, 1]), Material(diffuse=0.5, specular=0.5, exponent=1000))


def around_glint(reach: float) -> Slopes:
    """For normals whose projections across the bisector (z) fill a square; beyond the unit circle they are NaN."""
    roll, pitch = np.mgrid[-reach : reach : PIXELS * 1j, -reach : reach : PIXELS * 1j].reshape(2, -1)
    off = np.hypot(pitch, roll)
    turns = np.column_stack([-roll, pitch, 0 * off]) * (np.arcsin(np.minimum(off, 1)) / off)[:, None]
    to_inertial = rotation.matrix_of(rotation.from_rotation_vector(turns))
    sun, observer = (np.array([way * np.sin(PHASE / 2), 0, np.cos(PHASE / 2)]) for way in (1, -1))
    return magnitude_slopes(FACET, (sun @ to_inertial) * (off < 1)[:, None], observer @ to_inertial)


wide, near = around_glint(1), around_glint(0.2)
_, by_specular, by_u, by_v = near.by_material[0]
panels = [
    ("Fig. 2: brightness", "magnitude", np.minimum(magnitude_of(wide.brightness / RANGE_M**2), 22), 1),
    ("Fig. 3: information", "log₁₀ (1/rad²)", np.clip(np.log10(wide.information_size(NOISE_MAG)), 0, 7), 1),
    ("Fig. 4: |∂m/∂attitude|", "mag/rad", np.linalg.norm(near.by_turn, axis=1), 0.2),
    ("Fig. 5: ∂m/∂specular", "mag", by_specular, 0.2),
    ("Fig. 6: ∂m/∂exponent", "mag", by_u + by_v, 0.2),
]
figure = new_figure(11, 6)
for place, (title, unit, values, reach) in enumerate(panels, 1):
    axes = figure.add_subplot(2, 3, place)
    colours = "viridis_r" if unit == "magnitude" else "viridis"
    image = axes.imshow(
        values.reshape(PIXELS, PIXELS), colours, origin="lower", extent=(-reach, reach, -reach, reach)
    )
    figure.colorbar(image, label=unit, shrink=0.8)
    axes.set(title=title, xlabel="sine of pitch from glint", ylabel="sine of roll from glint")
save_figure(figure, sys.argv[1] if len(sys.argv) > 1 else "hinks-figures.png")
