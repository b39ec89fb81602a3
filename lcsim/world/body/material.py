"""How a surface reflects."""

import itertools
import math
from dataclasses import dataclass

from lcsim._kernels.optics import reflectance as kernels

MODELS = {
    "ashikhmin-shirley": kernels.ASHIKHMIN_SHIRLEY,
    "lambert": kernels.LAMBERT,
    "blinn-phong": kernels.BLINN_PHONG,
    "cook-torrance": kernels.COOK_TORRANCE,
    "ggx": kernels.GGX,
    "lobes": kernels.LOBES,
}
LOBE_EXPONENTS = tuple(4**index for index in range(kernels.LOBE_COUNT))
LOBE_PEAKS = tuple((exponent + 2) / (8 * math.pi) for exponent in LOBE_EXPONENTS)
"""With these, a lobe's weight is about the share of the light that it reflects."""


@dataclass(frozen=True)
class Material:
    """Reflectances from 0 to 1, and the width of the specular lobe.

    `exponent` acts along the facet's tangent u and `exponent_v` across it (Ashikhmin-Shirley only; None
    means the same). Cook-Torrance and GGX take `roughness`, a slope, instead.

    The model "lobes" is what a fit gives: `weights` for Lambert's law and for each of `LOBE_EXPONENTS`, and
    `phase_slopes`, the changes in the logarithms of the two kinds with 1 - cos(phase / 2).
    """

    diffuse: float = 0.5
    specular: float = 0.3
    exponent: float = 10.0
    exponent_v: float | None = None
    roughness: float = 0.3
    model: str = "ashikhmin-shirley"
    weights: tuple[float, ...] = (0.5, *[0.0] * kernels.LOBE_COUNT)
    phase_slopes: tuple[float, float] = (0.0, 0.0)

    @property
    def exponents(self) -> tuple[float, float]:
        """The lobe's two parameters, as the kernel takes them."""
        if self.model == "lobes":
            return self.phase_slopes[1], self.phase_slopes[1]
        if self.model in ("cook-torrance", "ggx"):
            return self.roughness**-2, self.roughness**-2
        if self.model == "lambert":
            return 0.0, 0.0
        if self.model == "ashikhmin-shirley" and self.exponent_v is not None:
            return self.exponent, self.exponent_v
        return self.exponent, self.exponent

    @property
    def is_anisotropic(self) -> bool:
        return self.exponents[0] != self.exponents[1]

    @property
    def lobe_width(self) -> float:
        """Roughly the turn, in radians, over which a facet's brightness changes by a factor e."""
        if self.model == "lobes":
            return 1 / math.sqrt(4 + max(itertools.compress(LOBE_EXPONENTS, self.weights[1:]), default=0))
        return 1 / math.sqrt(4 + max(self.exponents) * {"cook-torrance": 2, "ggx": 4}.get(self.model, 1))

    @property
    def reflectances(self) -> tuple[float, float]:
        """The diffuse and the specular."""
        if self.model == "lobes":
            matte, *glossy = self.weights
            return min(matte, 1), min(sum(glossy), 1)
        return self.diffuse, self.specular * (self.model != "lambert")

    @property
    def mixture(self) -> list[float]:
        """The reflector table's columns from MIXTURE on."""
        return [weight * peak for weight, peak in zip(self.weights[1:], LOBE_PEAKS, strict=True)]

    def constants(self) -> tuple[float, ...]:
        """The reflector table's columns from MODEL to LOBE_V, for unit area."""
        u, v = self.exponents
        matte, gloss = self.diffuse / math.pi, 0.0
        if self.model == "ashikhmin-shirley":
            matte *= 28 / 23 * (1 - self.specular)
            gloss = math.sqrt((u + 1) * (v + 1)) / (8 * math.pi)
        elif self.model == "blinn-phong":
            gloss = self.specular * (u + 8) / (8 * math.pi)
        elif self.model == "cook-torrance":
            gloss = u / (4 * math.pi)
        elif self.model == "ggx":
            gloss = 1 / (4 * math.pi * u)
        elif self.model == "lobes":
            return kernels.LOBES, self.weights[0] / math.pi, 1.0, self.phase_slopes[0], u, v
        return MODELS[self.model], matte, gloss, self.specular, u, v
