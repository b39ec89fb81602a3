"""A trial's random numbers."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lcsim.arrays import Floats

DESIGNED = {"attitude": 3, "spin axis": 2}
"""The draws, with their sizes, that Sobol and Latin-hypercube sampling spread evenly beside the distributions."""


def generator(*names: object) -> np.random.Generator:
    """A generator that depends on nothing but `names`."""
    digest = hashlib.sha256("/".join(map(str, names)).encode()).digest()
    return np.random.default_rng(np.frombuffer(digest, "<u4", 4))


@dataclass(frozen=True)
class Streams:
    """Each purpose has its own stream, so that drawing more for one leaves the others as they were."""

    key: str
    design: Mapping[str, Floats] = field(default_factory=dict)

    def rng(self, purpose: str) -> np.random.Generator:
        return generator(self.key, purpose)

    def uniform(self, purpose: str, count: int) -> Floats:
        return self.design[purpose] if purpose in self.design else self.rng(purpose).random(count)
