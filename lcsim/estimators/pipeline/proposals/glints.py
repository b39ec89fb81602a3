"""A stand-in for a body whose glints are too sharp to be met from a random start.

Widened lobes do worse than none, since they put glints where the curve has only near misses.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from lcsim._kernels.optics.reflectance import GLOSS
from lcsim.arrays import Floats
from lcsim.world.body.body import Body

SHARP_BELOW_RAD = 0.06
"""That of an exponent of about 270."""


@dataclass(frozen=True, eq=False)
class _WithoutSharpLobes(Body):
    @cached_property
    def facet_table(self) -> Floats:
        table = super().facet_table.copy()
        is_sharp = [self.materials[index].lobe_width < SHARP_BELOW_RAD for index in self.material_index]
        table[is_sharp, GLOSS] = 0
        return table

    @cached_property
    def lobe_width(self) -> float:
        return min(
            (each.lobe_width for each in self.materials if each.lobe_width >= SHARP_BELOW_RAD), default=0.5
        )


@lru_cache(maxsize=16)
def without_sharp_lobes(body: Body) -> Body:
    """A robust loss then takes the glints for outliers."""
    return _WithoutSharpLobes(body.shape, body.materials, body.material_index, body.shadows)
