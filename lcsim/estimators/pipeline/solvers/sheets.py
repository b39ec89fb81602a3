"""A shape in the form that the search's kernel takes, with as few rows as will do."""

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.world.shape.shape import Shape

_MOST_FACETS = 120
"""The search's time grows with the rows, and more add little to a rough body."""
_CELLS = (1e6, 8, 4, 2.5, 1.5, 1)
"""Normals are rounded to one in so many, ever more coarsely, until few enough are left."""


def _merged(shape: Shape, keys: Ints) -> tuple[Ints, Floats]:
    """One facet to stand for each set that has the same `keys` and nearly the same normal, and its area vector."""
    for cells in _CELLS:
        alike = np.column_stack([keys, np.round(cells * shape.normals)])
        _, first, which = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        if len(first) <= _MOST_FACETS:
            break
    return first, np.transpose([np.bincount(which, shape.areas * each) for each in shape.normals.T])


def sheets_of(shape: Shape, first_terms: Ints, part: Ints, *, merge: bool) -> tuple[Floats, Ints, Ints]:
    """The `sheets` and `indices` of `lobe_equations.Faces`, and each row's part, in order.

    Facets may be merged only if they cast no shadows.
    """
    facets, vectors = np.arange(len(shape)), shape.normals * shape.areas[:, None]
    if merge:
        facets, vectors = _merged(shape, np.column_stack([part, first_terms]))
    areas = np.linalg.norm(vectors, axis=1)
    normals = vectors / areas[:, None]
    pairs: list[list[int]] = []
    waiting: dict[tuple[float, ...], list[list[int]]] = {}
    for index in np.argsort(part[facets], kind="stable"):
        own, direction = part[facets[index]], np.round(normals[index], 6)
        if opposites := waiting.get((own, *-direction)):
            opposites.pop()[1] = index
        else:
            pairs.append([index, index])
            waiting.setdefault((own, *direction), []).append(pairs[-1])
    front, back = np.transpose(pairs)
    sheets = np.column_stack([normals[front], areas[front], areas[back] * (front != back)])
    sides = np.column_stack([facets[front], facets[back]])
    return sheets, np.hstack([sides, first_terms[sides]]), part[sides[:, 0]]
