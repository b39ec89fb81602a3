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
class _Dulled(Body):
    @cached_property
    def facet_table(self) -> Floats:
        table = super().facet_table.copy()
        table[
            [self.materials[index].lobe_width < SHARP_BELOW_RAD for index in self.material_index], GLOSS
        ] = 0
        return table

    @cached_property
    def lobe_width(self) -> float:
        return min(
            (each.lobe_width for each in self.materials if each.lobe_width >= SHARP_BELOW_RAD), default=0.5
        )


@lru_cache(maxsize=16)
def dulled(body: Body) -> Body:
    """Without its sharp lobes. A robust loss then takes the glints for outliers."""
    return _Dulled(body.shape, body.materials, body.material_index, body.shadows)
