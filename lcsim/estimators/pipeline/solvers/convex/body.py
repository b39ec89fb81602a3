"""A convex body as a short list of terms, each a normal with a reflectance law and a non-negative weight."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lcsim._kernels.optics import convex_terms as kernels
from lcsim._kernels.optics.convex_terms import LAMBERT, LAW, LOMMEL_SEELIGER
from lcsim._kernels.simd.padding import aligned_zeros
from lcsim.arrays import Bools, Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.world.sphere import frames_about, lattice, unit

Singles = NDArray[np.float32]

EXPONENTS = 2.0, 3000.0
"""The limits of a lobe's."""
STEP_RAD = 1e-3
"""For differences in single precision, in radians."""


def _everywhere(law: float, count: int) -> Floats:
    return np.column_stack([lattice(count), np.full(count, law)])


class Surface(NamedTuple):
    """What a fit may make a body of."""

    candidates: Floats
    """The terms that it may add. Once added, they move freely."""
    price: float
    """The relative rise in cost for each factor of e by which a term stands above the residuals."""
    kind: type["ConvexBody"]


class Sight:
    """The Sun, the observer and their bisector in the turning body's frame, as the kernels take them.

    `rows` have every sample at one instant of its exposure, then at the next, for that many `instants`.
    """

    def __init__(self, rows: Sequence[Floats] | Floats, instants: int = 1) -> None:
        self.count, self.instants = len(rows[0]), instants
        self.table = aligned_zeros(kernels.SIGHT_ROWS, self.count, np.float32)
        self.table[:9, : self.count], self.table[kernels.FACTOR, : self.count] = rows, 1

    def _fill(self, terms: Floats, curves: Singles) -> None:
        kernels.term_curves(terms, self.table, curves)  # type: ignore[arg-type]

    def curves(self, terms: Floats, factors: Floats) -> Singles:
        """(terms, samples): the light curve of each term, times a factor for each sample."""
        self.table[kernels.FACTOR, : self.count] = np.tile(factors / self.instants, self.instants)
        self._fill(terms, curves := np.empty((len(terms), self.table.shape[1]), np.float32))
        curves = curves[:, : self.count]
        return curves if self.instants == 1 else curves.reshape(-1, self.instants, len(factors)).sum(axis=1)

    def overlaps(self, terms: Floats, factors: Floats, residuals: Floats) -> Floats:
        """(terms, 2): the product of each term's curve with the residuals, and with itself before it is smeared."""
        self.table[kernels.FACTOR, : self.count] = np.tile(factors, self.instants)
        padded, overlaps = aligned_zeros(1, self.count, np.float32), np.empty((len(terms), 2))
        padded[0, : self.count] = np.tile(residuals, self.instants)
        kernels.term_overlaps(terms, self.table, padded, overlaps)
        return overlaps / self.instants

    def helpful_terms(self, surface: Surface, factors: Floats, residuals: Floats, count: int) -> Floats:
        """Up to `count` candidates whose curves are most like the residuals. Near neighbours are passed over."""
        overlaps = self.overlaps(surface.candidates, factors, residuals)
        likeness = overlaps[:, 0] / np.sqrt(overlaps[:, 1] + 0.01)
        best = np.argsort(-likeness)[: 6 * (count - 5)]
        best = np.append(best[:5], best[5::6])
        return surface.candidates[best[likeness[best] > 0]]


@dataclass(frozen=True, eq=False)
class ConvexBody:
    terms: Floats
    """(n, 4): see the kernels."""
    weights: Floats
    surface: Surface

    @classmethod
    def ball(cls, surface: Surface) -> "ConvexBody":
        """Where every fit starts. Its brightness is about 1."""
        return cls(_everywhere(LAMBERT, 24), np.full(24, 0.3), surface)

    def sight(self, passes: Passes, rotation: AxialRotation) -> Sight:
        return Sight(rotation.in_body(passes), rotation.instants(passes))

    @cached_property
    def is_lobe(self) -> Bools:
        return self.terms[:, LAW] > 0

    @cached_property
    def _frames(self) -> Floats:
        return frames_about(self.terms[:, :3])

    @property
    def stiffness(self) -> Floats:
        """For each of `slopes`, the inverse square of a step that changes a term's curve out of recognition."""
        sharpness = 3 + np.maximum(self.terms[:, LAW], 0)
        return np.concatenate([sharpness, sharpness, np.ones(self.is_lobe.sum())])

    def stepped(self, steps: Floats, new_terms: Floats, weights: Floats) -> Self:
        """After `steps`, which are in the order of `slopes`, with those `weights` for its terms and the new ones."""
        count, terms = len(self.terms), self.terms.copy()
        # A slope was worked out for the old weight, so a term that grows needs less of its step.
        shares = np.minimum(self.weights / np.maximum(weights[:count], 1e-12), 1.5)
        across = steps[: 2 * count].reshape(2, count) * shares
        terms[:, :3] = unit(terms[:, :3] + np.einsum("kn,nki->ni", across, self._frames[:, :2]))
        growth = np.exp(np.clip(steps[2 * count :] * shares[self.is_lobe], -0.7, 0.7))
        terms[self.is_lobe, LAW] = np.clip(terms[self.is_lobe, LAW] * growth, *EXPONENTS)
        return replace(self, terms=np.vstack([terms, new_terms])[weights > 0], weights=weights[weights > 0])

    def slopes(self, sight: Sight, factors: Floats, curves: Singles) -> Singles:
        """Of the brightness, as each normal moves one way, then the other, then as each log exponent grows.

        `curves` are those of the terms, with the same `factors`.
        """
        count, lobes = len(self.terms), np.flatnonzero(self.is_lobe)
        owner = np.concatenate([np.arange(count), np.arange(count), lobes])
        moved, steps = self.terms[owner], np.repeat([STEP_RAD, 10 * STEP_RAD], [2 * count, len(lobes)])
        moved[: 2 * count, :3] = unit(
            moved[: 2 * count, :3] + STEP_RAD * np.vstack([self._frames[:, 0], self._frames[:, 1]])
        )
        moved[2 * count :, LAW] *= np.exp(10 * STEP_RAD)
        slopes = sight.curves(moved, factors)
        slopes -= curves[owner]
        slopes *= (self.weights[owner] / steps).astype(np.float32)[:, None]
        return slopes

    def turning_slopes(self, slopes: Singles) -> Singles:
        """(3, samples): of the brightness, as the whole body turns about each of its axes."""
        levers = np.vstack([self._frames[:, 1], -self._frames[:, 0]])
        return levers.T.astype(np.float32) @ slopes[: len(levers)]


GLOSSY = Surface(
    np.vstack(
        [
            _everywhere(*each)
            for each in ((LAMBERT, 120), (LOMMEL_SEELIGER, 60), (6, 60), (20, 200), (100, 700))
        ]
    ),
    1 / 200,
    ConvexBody,
)
"""A satellite's: a few flat faces, which glint."""
MATTE = Surface(
    np.vstack([_everywhere(LAMBERT, 200), _everywhere(LOMMEL_SEELIGER, 400)]), 1 / 1000, ConvexBody
)
"""An asteroid's: rounded, so that it needs many terms, and with no lobes."""
