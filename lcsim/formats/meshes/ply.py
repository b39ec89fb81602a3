"""Stanford PLY, as text or binary. trimesh would refuse binary faces of mixed sizes, and split concave ones as fans."""

import re
import struct
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lcsim.formats.meshes.polygons import triangulated
from lcsim.formats.meshes.triangles import UNNAMED, Triangles
from lcsim.formats.source import Source

_SPELLINGS = {
    "b": "char int8",
    "B": "uchar uint8",
    "h": "short int16",
    "H": "ushort uint16",
    "i": "int int32",
    "I": "uint uint32",
    "q": "int64",
    "Q": "uint64",
    "f": "float float32",
    "d": "double float64",
}
_CODES = {name: code for code, names in _SPELLINGS.items() for name in names.split()}
_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}

_Take = Callable[[str, int], Sequence[Any]]
"""Gives the next so many values of a type."""


class _Element(NamedTuple):
    name: str
    size: int
    properties: dict[str, list[str]]
    """Each one's type, after that of its length if it is a list."""


def _elements(header: str) -> list[_Element]:
    elements = []
    for keyword, *words in filter(None, map(str.split, header.splitlines())):
        if keyword == "element":
            elements.append(_Element(words[0], int(words[1]), {}))
        elif keyword == "property":
            elements[-1].properties[words[-1]] = [_CODES[word] for word in words[:-1] if word != "list"]
    return elements


def _from_text(text: str) -> _Take:
    words = iter(text.split())

    def take(code: str, count: int) -> list[Any]:
        if len(values := list(map(float if code in "fd" else int, islice(words, count)))) < count:
            raise ValueError("it is cut short")
        return values

    return take


def _from_bytes(data: bytes, order: str) -> _Take:
    place = 0

    def take(code: str, count: int) -> tuple[Any, ...]:
        nonlocal place
        start, place = place, place + struct.calcsize(layout := f"{order}{count}{code}")
        if place > len(data):
            raise ValueError("it is cut short")
        return struct.unpack_from(layout, data, start)

    return take


def _records(element: _Element, take: _Take) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {name: [] for name in element.properties}
    for _ in range(element.size if columns else 0):
        for name, (first, *rest) in element.properties.items():
            (value,) = take(first, 1)
            columns[name].append(take(rest[0], value) if rest else value)
    return columns


def read_ply(source: Source) -> Triangles:
    data = source.data if b"format binary" in source.data[:1000] else source.text().encode()
    if not (end := re.search(rb"^end_header[ \t]*\r?\n", data, re.MULTILINE)):
        raise ValueError("it has no end_header")
    header, body = data[: end.start()].decode("latin-1"), data[end.end() :]
    order = next((mark for name, mark in _BYTE_ORDERS.items() if f"format {name}" in header), None)
    take = _from_bytes(body, order) if order else _from_text(body.decode())
    found = {element.name: _records(element, take) for element in _elements(header)}
    faces = found.get("face", {})
    outlines = faces.get("vertex_indices") or faces.get("vertex_index") or []
    vertices = np.column_stack([found["vertex"][axis] for axis in "xyz"]).astype(float)
    return triangulated(vertices, outlines, [UNNAMED] * len(outlines))
