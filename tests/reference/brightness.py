"""The brightness formulas in plain NumPy, sharing no code with lcsim."""

import numpy as np


def box_facets(size):
    """Normals, tangents and areas in lcsim's order."""
    normals = np.array([sign * axis for axis in np.eye(3) for sign in (1, -1)])
    tangents = np.array([[0, 0, 1.0]] * 4 + [[1.0, 0, 0]] * 2)
    return normals, tangents, np.prod(size) / np.repeat(size, 2)


def brdf(material, normals, tangents, sun, observer):
    """(samples, facets), for (samples, 3) directions. Cosines must be positive for it to mean anything."""
    half = (sun + observer) / np.linalg.norm(sun + observer, axis=1, keepdims=True)
    ns, no, nh = sun @ normals.T, observer @ normals.T, np.clip(half @ normals.T, 1e-9, 1)
    sh = np.sum(sun * half, axis=1, keepdims=True)
    fresnel = material.specular + (1 - material.specular) * (1 - sh) ** 5
    if material.model == "lambert":
        return np.full_like(ns, material.diffuse / np.pi)
    if material.model == "blinn-phong":
        return (
            material.diffuse / np.pi
            + material.specular * (material.exponent + 8) / (8 * np.pi) * nh**material.exponent
        )
    if material.model == "cook-torrance":
        slopes = np.exp(-(np.tan(np.arccos(nh)) ** 2) / material.roughness**2) / (
            np.pi * material.roughness**2 * nh**4
        )
        masking = np.minimum(1, np.minimum(2 * nh * no / sh, 2 * nh * ns / sh))
        return material.diffuse / np.pi + fresnel * slopes * masking / (4 * ns * no)
    if material.model == "ggx":
        alpha = material.roughness
        slopes = alpha**2 / (np.pi * nh**4 * (alpha**2 + np.tan(np.arccos(nh)) ** 2) ** 2)
        lit, seen = (2 / (1 + np.sqrt(1 + (alpha * np.tan(np.arccos(each))) ** 2)) for each in (ns, no))
        return material.diffuse / np.pi + fresnel * slopes * lit * seen / (4 * ns * no)
    if material.model == "lobes":
        (matte, *weights), (matte_slope, glossy_slope) = material.weights, material.phase_slopes
        lobes = sum(
            weight * (4**k + 2) / (8 * np.pi) * np.where(nh**4**k > 1e-8, nh**4**k, 0)
            for k, weight in enumerate(weights)
        )
        glossy = lobes / ((ns + 0.15) * (no + 0.15))
        return matte / np.pi * np.exp(matte_slope * (1 - sh)) + glossy * np.exp(glossy_slope * (1 - sh))
    nu, nv = material.exponent, material.exponent if material.exponent_v is None else material.exponent_v
    exponent = nu
    if nv != nu:
        exponent = (nu * (half @ tangents.T) ** 2 + nv * (half @ np.cross(normals, tangents).T) ** 2) / (
            1 - nh**2
        )
    specular = np.sqrt((nu + 1) * (nv + 1)) / (8 * np.pi) * nh**exponent / (ns + no - ns * no) * fresnel
    coupling = (1 - (1 - ns / 2) ** 5) * (1 - (1 - no / 2) ** 5)
    return specular + 28 * material.diffuse / (23 * np.pi) * (1 - material.specular) * coupling


def brightness(material, normals, tangents, areas, sun, observer):
    """`areas` is one for each facet, or (samples, facets)."""
    ns, no = sun @ normals.T, observer @ normals.T
    with np.errstate(all="ignore"):
        each = areas * brdf(material, normals, tangents, sun, observer) * ns * no
    return np.where((ns > 0) & (no > 0), each, 0).sum(axis=1)
