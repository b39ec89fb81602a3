"""The Fisher information of a pass: Cramér-Rao bounds, rank, and the weak directions in words."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from lcsim.arrays import Floats
from lcsim.studies.observability.jacobian import Jacobian
from lcsim.trials.scoring import observable_errors
from lcsim.world.body.symmetry import symmetries_of
from lcsim.world.rotation import matrix_of
from lcsim.world.truth import Truth

WEAK_ABOVE = 0.05
"""A direction whose bound exceeds this share of its unknowns' scales is weak; above 1, it is unobservable."""
_PRIOR_SCALES, _UNBOUNDED_SCALES = 100.0, 10.0
"""A prior of 100 scales keeps a singular matrix invertible, and a bound above 10 is reported as none at all."""
_ALIGNED = np.cos(np.radians(20))
_NOUNS = {
    "attitude": "a turn about",
    "rate": "the rate about",
    "position": "position along",
    "velocity": "velocity along",
}


class Direction(NamedTuple):
    words: str
    bound: float
    """As a share of the scales of the unknowns that it mixes."""

    @property
    def status(self) -> str:
        return "unobservable" if self.bound > 1 else "weak" if self.bound > WEAK_ABOVE else "determined"


class Information:
    """Unknowns are measured in their scales here, so that directions which mix units can be compared."""

    def __init__(self, jacobian: Jacobian, truth: Truth, sample: int = 0) -> None:
        self.jacobian, self.truth, self.sample, self.unknowns = jacobian, truth, sample, jacobian.unknowns
        self.scales = jacobian.scales
        padded = np.vstack([jacobian.matrix * self.scales, np.zeros((len(self.scales),) * 2)])
        _, self.strengths, self._directions = np.linalg.svd(np.linalg.qr(padded, mode="r"))

    def without(self, block: str) -> "Information":
        """The same, with one block of unknowns taken as known."""
        kept = [index for index, unknown in enumerate(self.unknowns) if unknown.group != block]
        matrix, unknowns = self.jacobian.matrix[:, kept], [self.unknowns[index] for index in kept]
        smaller = self.jacobian._replace(matrix=matrix, unknowns=unknowns, scales=self.scales[kept])
        return Information(smaller, self.truth, self.sample)

    def until(self, sample: int) -> "Information":
        """From the measurements up to and including `sample`."""
        rows = self.jacobian.samples <= sample
        earlier = self.jacobian._replace(
            matrix=self.jacobian.matrix[rows], samples=self.jacobian.samples[rows]
        )
        return Information(earlier, self.truth, self.sample)

    @property
    def rank(self) -> int:
        """The directions that the data bound to within their scale."""
        return int(np.count_nonzero(self.strengths > 1))

    @property
    def bits(self) -> float:
        """What the pass adds to a prior of one scale in every unknown."""
        return float(np.log2(1 + self.strengths**2).sum() / 2)

    @cached_property
    def covariance(self) -> Floats:
        """The Cramér-Rao bound, in each unknown's own unit."""
        root = self._directions * self.scales / np.hypot(self.strengths, 1 / _PRIOR_SCALES)[:, None]
        return root.T @ root

    @property
    def bounds(self) -> Floats:
        sigmas = np.sqrt(self.covariance.diagonal())
        return np.where(sigmas > _UNBOUNDED_SCALES * self.scales, np.inf, sigmas)

    def block(self, name: str) -> Floats:
        rows = [index for index, unknown in enumerate(self.unknowns) if unknown.group == name]
        return self.covariance[np.ix_(rows, rows)]

    @cached_property
    def _axis(self) -> Floats | None:
        return symmetries_of(self.truth.body).axis

    def attitude_and_rate_bounds(self, axis: Floats | None) -> tuple[float, float]:
        """The roots of the two traces. With the `axis` of a body of revolution, those of its tilt and its motion."""
        seen = observable_errors(self.jacobian.state.rate, axis)
        attitude, rate = np.sqrt(
            (seen @ self.covariance[:6, :6] @ seen.T).diagonal().reshape(2, -1).sum(axis=1)
        )
        return float(attitude), float(rate)

    def directions(self) -> list[Direction]:
        """Every principal direction, weakest first.

        Unobservable ones can be mixed at will, so they are unmixed until each has an unknown of its own.
        """
        vectors = self._directions.copy()
        if self.rank < len(vectors) - 1:
            pivots = qr(vectors[self.rank :], pivoting=True, mode="r")[1][: len(vectors) - self.rank]
            vectors[self.rank :] = np.linalg.solve(vectors[self.rank :, pivots], vectors[self.rank :])
        bounds = 1 / np.maximum(self.strengths, 1e-300)
        return [
            Direction(self._words(v / np.linalg.norm(v)), float(b))
            for v, b in zip(vectors, bounds, strict=True)
        ][::-1]

    def _words(self, direction: Floats) -> str:
        # Turning the body under a fixed inertial rate changes its body rate too, which is not worth naming.
        unexplained = direction[3:6] - np.cross(self.jacobian.state.rate, direction[:3]) / self.scales[3]
        if np.linalg.norm(unexplained) < np.linalg.norm(direction[3:6]):
            direction = np.concatenate([direction[:3], unexplained, direction[6:]])
        parts = sorted(self._parts(direction), reverse=True)
        named = [words for size, words in parts[:3] if size > 0.15 * parts[0][0]]
        if {words.rpartition(" ")[0].rpartition(" ")[2] for words in named[:2]} == {"diffuse", "specular"}:
            owner = named[0].rpartition(" ")[0].rpartition(" ")[0]
            if owner == named[1].rpartition(" ")[0].rpartition(" ")[0]:
                return f"{owner} diffuse against specular reflectance".strip()
        return " against ".join(named[:2]) + "".join(f" and {words}" for words in named[2:])

    def _parts(self, direction: Floats) -> Iterator[tuple[float, str]]:
        for index, unknown in enumerate(self.unknowns):
            if unknown.material is not None:
                reflectance = " reflectance" * (unknown.material.field in ("diffuse", "specular"))
                yield (
                    abs(direction[index]),
                    f"{unknown.material.owner} {unknown.material.field}{reflectance}".strip(),
                )
            elif unknown.group not in _NOUNS:
                yield abs(direction[index]), unknown.name
            elif unknown.name.endswith(" x") and (
                size := float(np.linalg.norm(direction[index : index + 3]))
            ):
                yield size, self._vector_words(unknown.group, direction[index : index + 3] / size)

    def _vector_words(self, block: str, along: Floats) -> str:
        geometry, state = self.truth.geometry, self.jacobian.state
        sight, bisector = geometry.observer[self.sample], geometry.bisector_frame(self.sample)[0]
        normal = np.cross(state.orbit[:3], state.orbit[3:])
        known = {"the line of sight": sight, "the orbit": state.orbit[3:], "the orbit's normal": normal}
        if block in ("attitude", "rate"):
            to_body = matrix_of(state.quaternion).T
            known = {f"the body {letter} axis": axis for letter, axis in zip("xyz", np.eye(3), strict=True)}
            known |= {"the Sun-observer bisector": to_body @ bisector, "the spin axis": state.rate}
        cosines = {name: abs(along @ axis) / (np.linalg.norm(axis) or 1) for name, axis in known.items()}
        name = max(cosines, key=lambda each: round(cosines[each], 3))
        if cosines[name] < _ALIGNED:
            frame = "body" if block in ("attitude", "rate") else "GCRS"
            name = f"the {frame} direction [{', '.join(f'{part:z.2f}' for part in along)}]"
        rolls = block == "attitude" and self._axis is not None and abs(along @ self._axis) > _ALIGNED
        return f"{'roll about' if rolls else _NOUNS[block]} {name}"
