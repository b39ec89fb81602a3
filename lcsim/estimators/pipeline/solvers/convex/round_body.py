"""A convex body of revolution, such as a rocket stage. It has so few terms that a turn or two can fix its axis."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lcsim._kernels.optics.convex_terms import LAMBERT
from lcsim._kernels.optics.ring_terms import ring_curves
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.solvers.convex.body import STEP_RAD, ConvexBody, Sight, Singles, Surface
from lcsim.world.sphere import frames_about, unit

_AXIS_STIFFNESS = 3.0
"""That of a matte term's normal."""


def _rings(law: float, count: int) -> Floats:
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, count)
    return np.column_stack([np.sin(latitudes), np.cos(latitudes), np.zeros(count), np.full(count, law)])


class _RoundSight(Sight):
    """Its first axis is the body's own, and the bisector has no third component."""

    def __init__(self, directions: Floats, axis: Floats, instants: int) -> None:
        self.directions = directions
        sun, observer, bisector = directions.reshape(3, 3, -1)
        sun_along, observer_along, along = axis @ sun, axis @ observer, axis @ bisector
        across, rows = np.sqrt(np.maximum(1 - along**2, 1e-9)), []
        cos_half_phase = np.sum(sun * bisector, axis=0)
        for own, way in ((sun_along, 1), (observer_along, -1)):
            second = (cos_half_phase - own * along) / across
            rows += [own, second, way * np.sqrt(np.maximum(1 - own**2 - second**2, 0))]
        super().__init__([*rows, along, across, 0 * along], instants)

    def _fill(self, terms: Floats, curves: Singles) -> None:
        ring_curves(terms, self.table, curves)  # type: ignore[arg-type]

    def overlaps(self, terms: Floats, factors: Floats, residuals: Floats) -> Floats:
        curves = self.curves(terms, factors)
        return np.column_stack([curves @ residuals.astype(np.float32), np.einsum("ji,ji->j", curves, curves)])


@dataclass(frozen=True, eq=False)
class RoundBody(ConvexBody):
    """Each term is swept round `axis`, and the first part of its normal is that along it."""

    axis: Floats = field(default_factory=lambda: np.array([1.0, 0.0, 0.0]))
    """In the turning frame. It starts square to the spin, and leans if the body wobbles."""

    @classmethod
    def ball(cls, surface: Surface) -> "RoundBody":
        return cls(_rings(LAMBERT, 5), np.array([0.5, 0.5, 4.0, 0.5, 0.5]), surface)

    @cached_property
    def _tangents(self) -> Floats:
        return frames_about(self.axis[None])[0, :2]

    def sight(self, passes: Passes, rotation: AxialRotation) -> Sight:
        return _RoundSight(np.array(rotation.in_body(passes)), self.axis, rotation.instants(passes))

    @property
    def stiffness(self) -> Floats:
        return np.append(super().stiffness, [_AXIS_STIFFNESS] * 2)

    def slopes(self, sight: Sight, factors: Floats, curves: Singles) -> Singles:
        """Then as the axis leans one way and the other."""
        assert isinstance(sight, _RoundSight)
        leant = (
            _RoundSight(sight.directions, unit(self.axis + STEP_RAD * way), sight.instants)
            for way in self._tangents
        )
        changes = [each.curves(self.terms, factors) - curves[: len(self.terms)] for each in leant]
        by_axis = (self.weights / STEP_RAD).astype(np.float32) @ np.array(changes)
        return np.vstack([super().slopes(sight, factors, curves), by_axis])

    def turning_slopes(self, slopes: Singles) -> Singles:
        first, second = self._tangents
        return np.column_stack([second, -first]).astype(np.float32) @ slopes[-2:]

    def stepped(self, steps: Floats, new_terms: Floats, weights: Floats) -> "RoundBody":
        moved = super().stepped(steps[:-2], new_terms, weights)
        return replace(moved, axis=unit(self.axis + steps[-2:] @ self._tangents))


ROUND = Surface(
    np.vstack([_rings(*each) for each in ((LAMBERT, 13), (4, 13), (16, 13), (64, 25), (400, 25))]),
    1 / 200,
    RoundBody,
)
"""A stage's: a tank, ends and cones, which glint."""
