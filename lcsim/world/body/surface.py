"""A body's facets as sunlight's pressure meets them, and bodies whose areas and albedos are estimates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lcsim._kernels.optics import reflectance
from lcsim.arrays import Floats
from lcsim.world.body.body import Body


class Finish(NamedTuple):
    """For each facet: its area in m², and its diffuse and specular reflectances."""

    areas: Floats
    albedos: Floats
    speculars: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class PerFacetBody(Body):
    """Each facet has its own area and diffuse albedo. The shape gives only directions, places and shadows."""

    areas: Floats
    albedos: Floats

    @cached_property
    def facet_table(self) -> Floats:
        table = Body(self.shape, self.materials, self.material_index).facet_table
        table[:, reflectance.GLOSS] *= self.areas / self.shape.areas
        table[:, reflectance.MATTE] *= self.albedos * self.areas / self.shape.areas
        return table

    @cached_property
    def reflectors(self) -> Floats:
        return self.facet_table


def with_facet_values(body: Body, areas: Floats, albedos: Floats) -> PerFacetBody:
    """`body` with nothing left of its own albedos, nor of its areas unless its outlines must cast shadows."""
    shape = body.shape
    if body.shadow_method in ("convex", "none"):
        owner = shape.facet_of_corner
        centres, stretch = shape.centroids[owner], np.sqrt(areas / shape.areas)[owner, None]
        shape = replace(shape, corners=centres + stretch * (shape.corners - centres))
    white = tuple(
        replace(material, diffuse=1.0, weights=(1.0, *material.weights[1:])) for material in body.materials
    )
    return PerFacetBody(shape, white, body.material_index, body.shadow_method, areas=areas, albedos=albedos)


def finish_of(body: Body) -> Finish:
    albedos, speculars = np.array([each.reflectances for each in body.materials], float)[
        body.material_index
    ].T
    if isinstance(body, PerFacetBody):
        return Finish(body.areas, body.albedos, speculars)
    return Finish(body.shape.areas, albedos, speculars)
