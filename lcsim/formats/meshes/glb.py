"""Binary glTF, rewritten as the plain triangles and floats that trimesh reads rightly."""

import json
import struct
from typing import Any

import numpy as np

from lcsim.errors import InputError
from lcsim.formats.source import Source

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_UNSIGNED_INT, _FLOAT = 5125, 5126
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_MOST_VALUES = 20_000_000


class _Model:
    def __init__(self, data: bytes) -> None:
        (length,) = struct.unpack_from("<I", data, 12)
        self.tree, self.buffer = json.loads(data[20 : 20 + length]), data[28 + length :]
        self.added = bytearray()
        """The rewritten file's buffer."""
        self.accessors, self.views = self.tree.get("accessors", []), self.tree.get("bufferViews", [])
        self.tree |= {"accessors": [], "bufferViews": []}

    def _stored(self, place: dict[str, Any], component: int, count: int, width: int) -> np.ndarray:
        view, kind = self.views[place["bufferView"]], np.dtype(_TYPES[component])
        if "uri" in self.tree["buffers"][view["buffer"]]:
            raise ValueError("its vertices are in another file")
        start = view.get("byteOffset", 0) + place.get("byteOffset", 0)
        strides = view.get("byteStride") or width * kind.itemsize, kind.itemsize
        return np.ndarray((count, width), kind, self.buffer, start, strides).astype(float)

    def values(self, number: int, width: int) -> np.ndarray:
        """An accessor's, with its sparse changes made and its normalised integers scaled."""
        accessor = self.accessors[number]
        component, count = accessor["componentType"], accessor["count"]
        if count + len(self.added) // 4 > _MOST_VALUES:
            raise ValueError(f"it has more than {_MOST_VALUES:,} vertices and corners")
        is_stored = "bufferView" in accessor
        values = self._stored(accessor, component, count, width) if is_stored else np.zeros((count, width))
        if sparse := accessor.get("sparse"):
            rows = self._stored(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            values[rows.ravel().astype(int)] = self._stored(sparse["values"], component, len(rows), width)
        if accessor.get("normalized") and component != _FLOAT:
            return np.maximum(values / np.iinfo(_TYPES[component]).max, -1)
        return values

    def add(self, values: np.ndarray, component: int, kind: str) -> int:
        """The number of a new accessor."""
        data, number = values.astype(_TYPES[component]).tobytes(), len(self.tree["accessors"])
        self.tree["bufferViews"].append({"buffer": 0, "byteOffset": len(self.added), "byteLength": len(data)})
        self.tree["accessors"].append(
            {"bufferView": number, "componentType": component, "count": len(values), "type": kind}
        )
        self.added += data
        return number

    def plain(self, primitive: dict[str, Any]) -> dict[str, Any]:
        points = self.values(primitive["attributes"]["POSITION"], 3)
        order = (
            self.values(primitive["indices"], 1).ravel() if "indices" in primitive else np.arange(len(points))
        )
        if (mode := primitive.get("mode", _TRIANGLES)) != _TRIANGLES:
            step = np.arange(len(order) - 2)
            corners = (
                (0 * step, step + 1, step + 2)
                if mode == _FAN
                else (step, step + 1 + step % 2, step + 2 - step % 2)
            )
            order = order[np.column_stack(corners).ravel()]
        return {key: primitive[key] for key in primitive.keys() & {"material"}} | {
            "attributes": {"POSITION": self.add(points, _FLOAT, "VEC3")},
            "indices": self.add(order, _UNSIGNED_INT, "SCALAR"),
        }


def plain_glb(source: Source) -> bytes:
    """With only the surfaces, their places and their materials' names."""
    model = _Model(source.data)
    for extension in model.tree.get("extensionsRequired", []):
        if "compression" in extension:
            raise InputError(
                f"{source.name} is compressed with {extension}, which lcsim cannot unpack. "
                "Export it again without Draco or meshopt compression."
            )
        if "instancing" in extension:
            raise InputError(
                f"{source.name} repeats its parts by {extension}. Export it without GPU instances."
            )
    for mesh in model.tree.get("meshes", []):
        surfaces = (
            each for each in mesh["primitives"] if each.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP, _FAN)
        )
        mesh["primitives"] = list(map(model.plain, surfaces))
    kept = {"asset", "scene", "scenes", "nodes", "meshes", "cameras", "accessors", "bufferViews"}
    tree = {key: value for key, value in model.tree.items() if key in kept} | {
        "buffers": [{"byteLength": len(model.added)}],
        "materials": [{"name": each.get("name")} for each in model.tree.get("materials", [])],
    }
    text = json.dumps(tree).encode()
    chunks = (b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", bytes(model.added))
    body = b"".join(struct.pack("<I", len(data)) + name + data for name, data in chunks)
    return b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body
