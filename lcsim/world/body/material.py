"""How a surface reflects."""

import math
from dataclasses import dataclass

from lcsim._kernels.optics import reflectance as kernels

MODELS = {
    "ashikhmin-shirley": kernels.ASHIKHMIN_SHIRLEY,
    "lambert": kernels.LAMBERT,
    "blinn-phong": kernels.BLINN_PHONG,
    "cook-torrance": kernels.COOK_TORRANCE,
}


@dataclass(frozen=True)
class Material:
    """Reflectances from 0 to 1, and the width of the specular lobe.

    `exponent` acts along the facet's tangent u and `exponent_v` across it (Ashikhmin-Shirley only; None
    means the same). Cook-Torrance takes `roughness`, the RMS slope of the surface, instead.
    """

    diffuse: float = 0.5
    specular: float = 0.3
    exponent: float = 10.0
    exponent_v: float | None = None
    roughness: float = 0.3
    model: str = "ashikhmin-shirley"

    @property
    def exponents(self) -> tuple[float, float]:
        """The lobe's two parameters, as the kernel takes them."""
        if self.model == "cook-torrance":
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
        return 1 / math.sqrt(4 + max(self.exponents) * (2 if self.model == "cook-torrance" else 1))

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
        return MODELS[self.model], matte, gloss, self.specular, u, v
