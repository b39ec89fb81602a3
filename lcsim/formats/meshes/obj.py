"""Wavefront OBJ. trimesh would split concave faces as fans, and count negative indices from the end of the file."""

import re

import numpy as np

from lcsim.formats.meshes.polygons import triangulated
from lcsim.formats.meshes.triangles import UNNAMED, Triangles


def read_obj(text: str) -> Triangles:
    """Labelled by `usemtl`, so the MTL file is not needed. The material that is first used last comes first."""
    vertices: list[list[float]] = []
    faces: dict[str, list[list[int]]] = {}
    material, carried = UNNAMED, ""
    for number, raw in enumerate(text.split("\n"), 1):
        line, carried = f"{carried} {raw}".strip(), ""
        if line.endswith("\\") and line[:2].rstrip() in ("v", "f") and "#" not in line:
            carried = line[:-1]
            continue
        keyword, *words = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                x, y, z = (float(word.replace(",", ".")) for word in words[:3])
                vertices.append([x, y, z])
            elif keyword == "f":
                corners = (int(word.partition("/")[0]) for word in words)
                outline = [corner - 1 if corner >= 0 else len(vertices) + corner for corner in corners]
                faces.setdefault(material, []).append(outline)
        except ValueError:
            raise ValueError(f"line {number}, '{line[:40]}', is not a whole vertex or face") from None
        if keyword == "usemtl":  # a name may hold a #, as in "Material #25"
            material = re.sub(r"\s+#(?!\d).*", "", line[6:]).strip().replace("\t", " ") or UNNAMED
    listed = [(name, outline) for name in reversed(faces) for outline in faces[name]]
    return triangulated(
        np.reshape(vertices, (-1, 3)), [outline for _, outline in listed], [name for name, _ in listed]
    )
