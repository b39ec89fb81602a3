"""Lit and visible areas by Shapely. Every other facet is taken as an occluder, whichever way it faces."""

import numpy as np
from shapely import Polygon, union_all


def _above(corners, heights):
    kept = []
    for here, there, h0, h1 in zip(
        corners, np.roll(corners, -1, axis=0), heights, np.roll(heights, -1), strict=True
    ):
        if h0 >= 0:
            kept.append(here)
        if h0 * h1 < 0:
            kept.append(here + (there - here) * h0 / (h0 - h1))
    return np.array(kept)


def open_areas(polygons, sun, observer):
    areas = np.zeros(len(polygons))
    for index, corners in enumerate(polygons):
        normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
        normal /= np.linalg.norm(normal)
        if min(normal @ sun, normal @ observer) <= 0:
            continue
        u = (corners[1] - corners[0]) / np.linalg.norm(corners[1] - corners[0])
        plane = np.array([u, np.cross(normal, u)]).T
        shadows = []
        for other in polygons:
            heights = (other - corners[0]) @ normal
            if heights.max() > 1e-9:
                part = _above(other, heights) - corners[0]
                cast = [
                    (part - np.outer(part @ normal, way) / (way @ normal)) @ plane for way in (sun, observer)
                ]
                shadows += [Polygon(points).convex_hull for points in cast]
        outline = Polygon((corners - corners[0]) @ plane)
        areas[index] = outline.difference(
            union_all([s for s in shadows if s.area > 1e-14], grid_size=1e-12)
        ).area
    return areas
