"""Points in the unit cube, by replicate number. More replicates never change the earlier ones."""

from functools import lru_cache
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.scenario.random_streams import generator

_SOBOL_BLOCK = 256


def _sobol_engine(stream: str, dimensions: int, skip: int) -> Any:
    from scipy.stats import qmc  # slow to import

    engine = qmc.Sobol(dimensions, rng=generator(stream, "sobol"))
    return engine.fast_forward(skip) if skip else engine


@lru_cache(maxsize=256)
def _sobol_block(stream: str, dimensions: int, block: int) -> Floats:
    return _sobol_engine(stream, dimensions, block * _SOBOL_BLOCK).random(_SOBOL_BLOCK)


@lru_cache(maxsize=256)
def _latin_strata(stream: str, doublings: int) -> tuple[np.ndarray, Floats]:
    """2**doublings values, one in each equal stratum; each doubling fills the empty halves in random order."""
    rng = generator(stream, "latin", doublings)
    if doublings == 0:
        return np.zeros(1, np.int64), rng.random(1)
    strata, within = _latin_strata(stream, doublings - 1)
    upper = within >= 0.5
    taken = 2 * strata + upper
    return np.append(taken, rng.permutation(taken ^ 1)), np.append(2 * within - upper, rng.random(len(taken)))


def unit_point(method: str, stream: str, keys: tuple[str, ...], replicate: int) -> dict[str, float]:
    """A uniform number for each key. A Latin hypercube is complete at every power of two."""
    if method == "sobol" and keys:
        block, row = divmod(replicate, _SOBOL_BLOCK)
        return dict(zip(keys, _sobol_block(stream, len(keys), block)[row].tolist(), strict=True))
    if method == "latin-hypercube":
        doublings = replicate.bit_length()
        columns = {key: _latin_strata(f"{stream}/{key}", doublings) for key in keys}
        return {key: float(s[replicate] + w[replicate]) / 2**doublings for key, (s, w) in columns.items()}
    return {key: generator(stream, replicate, key).random() for key in keys}
