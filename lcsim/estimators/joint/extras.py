"""The joint filter's estimates in the units that a user reads, each with its standard deviation."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import FACET_BLOCKS, JointUkf
from lcsim.world.body.surface import finish_of
from lcsim.world.dynamics.coupled import CoupledState
from lcsim.world.rotation import rotation_vector
from lcsim.world.shape.mass import euler_ratios

_NINE_IN_TEN_SIGMAS = 2 * 1.645


def ratios_by_state(moments: Floats) -> Floats:
    """The (3, 2) derivative of Linares's ratios with respect to the logarithms of the last two moments."""
    a, b, c = moments
    return np.array([[b / a, -c / a], [(a - c) / b, c / b], [-b / c, (b - a) / c]])


def albedo_doubt(state: CoupledState, albedo_range: tuple[float, float]) -> float:
    """The RMS error in the logarithm of a mass for which the albedo was assumed.

    The true albedo is log-normal, and lies in the range nine times in ten. The data fix albedo × area and
    Cr × area / mass, where Cr = 1 + 4/9 of what is sent back diffusely, for a convex body that shows every side.
    """
    areas, albedos, speculars = finish_of(state.body)
    albedo, specular = (float(np.average(each, weights=areas)) for each in (albedos, speculars))
    emissivity, (low, high) = state.dynamics.emissivity, np.log(albedo_range)
    if not albedo:
        return np.inf
    of_area = 1 + 4 / 9 * emissivity * (1 - specular)
    sensitivity = of_area / (of_area + 4 / 9 * (1 - emissivity) * albedo)
    return sensitivity * float(
        np.hypot((high - low) / _NINE_IN_TEN_SIGMAS, np.log(albedo) - (low + high) / 2)
    )


def extras_of(
    settings: JointUkf, model: JointModel, found: CoupledState, state: Floats, covariance: Floats
) -> dict[str, float | list[float]]:
    rows, sigmas = model.rows, np.sqrt(np.abs(covariance.diagonal()))

    def sigmas_of(by_state: Floats) -> Floats:
        return np.sqrt(np.abs(np.einsum("ij,jk,ik->i", by_state, covariance, by_state)))

    extras: dict[str, Floats] = {}
    if "orbit" in rows:
        position_sigmas, velocity_sigmas = np.split(sigmas[rows["orbit"]] / 1e3, 2)
        extras |= {"position_km": found.orbit[:3] / 1e3, "position_sigma_km": position_sigmas}
        extras |= {"velocity_km_s": found.orbit[3:] / 1e3, "velocity_sigma_km_s": velocity_sigmas}
    if "inertia" in rows:
        moments = model.moments_of(state)
        extras["euler_ratios"] = euler_ratios(moments)
        extras["euler_ratio_sigmas"] = sigmas_of(
            ratios_by_state(moments) @ np.eye(model.size)[rows["inertia"]]
        )
    if "principal_axes" in rows:
        extras["principal_axes_deg"] = np.degrees(rotation_vector(model.axes_of(state)))
        extras["principal_axes_sigma_deg"] = np.degrees(sigmas[rows["principal_axes"]])
    if "mass" in rows:
        extras |= {"mass_kg": np.array(found.mass), "mass_sigma_rel": sigmas[rows["mass"].start]}
        doubt = albedo_doubt(found, settings.albedo_range) if settings.assumes_albedo else 0
        extras["mass_sigma_with_albedo_rel"] = np.hypot(extras["mass_sigma_rel"], doubt)
    if set(FACET_BLOCKS) & set(rows):
        (areas, albedos, _), (to_area, to_albedo) = finish_of(found.body), model.facet_logarithms()
        extras |= {"albedo_area_m2": albedos * areas, "albedo_area_sigma_rel": sigmas_of(to_area + to_albedo)}
        extras |= {"area_m2": areas, "area_sigma_rel": sigmas_of(to_area)}
        extras |= {"albedo": albedos, "albedo_sigma_rel": sigmas_of(to_albedo)}
    return {name: value.tolist() for name, value in extras.items()}
