"""The joint filter's result columns, and its headline figures."""

from collections.abc import Iterable

from lcsim.measures import Columns, Measure, Topic

_BLOCK_COLUMNS = {
    "attitude": ["attitude_sigma_deg", "rate_sigma_rad_s"],
    "orbit": [
        "position_error_m",
        "position_sigma_m",
        "position_sigma_across_m",
        "velocity_error_m_s",
        "velocity_sigma_m_s",
    ],
    "inertia": ["inertia_sigma_rel", "guess_inertia_error_rel"],
    "principal_axes": ["principal_axes_error_deg", "principal_axes_sigma_deg"],
    "mass": [
        "mass_kg",
        "true_mass_kg",
        "mass_error_rel",
        "mass_sigma_rel",
        "mass_sigma_with_albedo_rel",
        "guess_mass_error_rel",
    ],
    **{block: [f"{block}_error_rel", f"{block}_sigma_rel"] for block in ("albedo_area", "area", "albedo")},
}

_MASS_SIGMA = Measure("mass_sigma_rel", "stated mass σ", "%")
_INERTIA_SIGMA = Measure("inertia_sigma_rel", "stated inertia σ", "%")
_POSITION_SIGMA = Measure("position_sigma_m", "stated position σ", "m")
TOPICS = (
    Topic(
        "Mass",
        "The error of the estimated mass, beside the uncertainty that the filter itself states.",
        "mass_error_rel",
        (
            Measure("mass_error_rel", "mass error", "%", _MASS_SIGMA),
            _MASS_SIGMA,
            Measure("mass_sigma_with_albedo_rel", "σ with the albedo's", "%"),
        ),
    ),
    Topic(
        "Inertia",
        "The error in the three inertia ratios, over their size. A light curve cannot show the scale of inertia.",
        "nees_state",
        (Measure("inertia_error_rel", "inertia error", "%", _INERTIA_SIGMA),),
        (_INERTIA_SIGMA,),
    ),
    Topic(
        "Orbit",
        "The distance between the estimated and the true position at the last sample.",
        "position_error_m",
        (Measure("position_error_m", "position error", "m", _POSITION_SIGMA),),
        (_POSITION_SIGMA,),
    ),
)


def columns_of(blocks: Iterable[str]) -> Columns:
    columns: Columns = {}
    for block in ("state", *blocks):
        columns |= dict.fromkeys(_BLOCK_COLUMNS.get(block, []), float)
        columns |= {f"nees_{block}": float, f"nees_{block}_dof": int, f"within_3_sigma_{block}": float}
    return columns
