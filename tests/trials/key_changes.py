"""A change for every TOML key, large enough to bite, and the definitions in which each is tried."""

from datetime import UTC, datetime

from tests.support import NEAR

NIGHT = datetime(2025, 1, 10, 4, tzinfo=UTC)
FINISH = {"model": "lambert", "diffuse": 0.2, "specular": 0.1, "exponent": 40, "roughness": 0.1}
FINISH |= {"weights": [0.1, 0, 0, 0.3, 0, 0, 0], "phase_slopes": [1, 2], "file": "brdf.csv"}
FORCES = {"zonal_degree": 4, "radiation_force": False, "radiation_torque": False, "emissivity": 0.8}
FORCES |= {"third_bodies": ["moon"], "gravity_gradient": True, "magnetic_tensor_s_m4": 1e11}
APPEARANCE = {
    "shape": {"kind": "cone"},
    "material": FINISH,
    "materials": {"wing": FINISH},
    "shadows": "none",
}
WORLD = {
    "object": APPEARANCE
    | {
        "inertia": [3, 4, 6],
        "principal_axes_deg": [20, 30, 0],
        "mass_kg": 3,
        "finishes": {
            "model": "cook-torrance",
            "diffuse": [0.6, 0.7],
            "specular": [0.6, 0.7],
            "roughness": [1, 2],
        },
        "unmodelled": [{"kind": "cone", "position_m": [0, 0, 2]}],
        "appendages": {"panels": 2, "dishes": 2, "booms": 3},
        "centre_of_mass_m": [0.3, 0.2, 0],
    },
    "orbit": {
        "file": "other.tle",
        "id": 6,
        "preset": "meo",
        "propagator": "sgp4",
        "epoch": datetime(2025, 1, 9, tzinfo=UTC),
        "elements": {
            "semi_major_axis_km": 42_100,
            "eccentricity": 0.01,
            "inclination_deg": 3,
            "raan_deg": 5,
            "arg_perigee_deg": 5,
            "mean_anomaly_deg": 5,
        },
        "state": {"position_km": [6900, 100, 0], "velocity_km_s": [0, 5.3, 5.4]},
    },
    "site": {"latitude_deg": 20, "longitude_deg": -100, "height_m": 3000},
    "observation": {
        "file": "other.csv",
        "start": datetime(2025, 1, 10, 5, tzinfo=UTC),
        "duration_s": 70,
        "cadence_s": 0.8,
        "exposure_s": 0.3,
        "passes": 3,
        "pass_spacing_s": 2_000_000,
        "separate_nights": True,
        "within_days": 2.5,
        "sites": "any",
        "cameras": 3,
        "noise_mag": 0.01,
        "noise_counts": 3000,
        "telescope": {"aperture_m": 0.2, "photon_energy_ev": 3, "gain": 2}
        | {"preset": "7cm", "throughput": 0.2, "pixel_arcsec": 2, "fwhm_arcsec": 6, "sky_mag_arcsec2": 15}
        | {
            "read_noise_e": 30,
            "dark_current_e_s": 3000,
            "full_well_e": 100,
            "min_snr": 3000,
            "scintillation": False,
        },
        "saturation_mag": 13,
        "noise_floor_mag": 0.1,
        "extinction_mag": 3,
        "extinction_error_mag": 0.1,
        "zero_point_sigma_mag": 0.1,
        "clouds": {"share": 0.9, "duration_s": 3},
        "outliers": {"share": 0.3, "sigma_mag": 2},
        "clock_error_s": 0.3,
        "earthshine": True,
        "earth_albedo": 0.5,
        "directions": "astrometric",
        "pressure_hpa": 500,
        "temperature_c": -30,
        "ut1_minus_utc_s": 0.8,
        "limiting_mag": 3,
        "angles": "azel",
        "noise_arcsec": 3,
        "search_days": 2,
        "min_duration_s": 1,
        "min_elevation_deg": 70,
        "min_peak_elevation_deg": 89.5,
        "max_phase_deg": 20,
        "max_sun_elevation_deg": -50,
    },
    "attitude": {"quaternion": [0.6, 0, 0, 0.8], "rate_rad_s": {"magnitude": 0.15, "axis": [1, 2, 3]}}
    | {"rate_deg_s": {"magnitude": 7, "axis": [1, 2, 3]}, "spin_period_s": 50, "body_axis": [3, 2, 1]}
    | {"axis_ra_deg": 10, "axis_dec_deg": 20, "spin_phase_deg": 30, "wobble_deg": 25}
    | {"pointing": "sun", "pointing_offset_deg": [10, 0, 0], "file": "history.csv"},
    "dynamics": FORCES,
    "data": {
        "columns": {"mag_err": "scatter"},
        "epoch": datetime(2025, 1, 10, 5, tzinfo=UTC),
        "time_system": "TAI",
        "band": "R",
        "track": "b",
        "select": {"band": "R"},
        "normalised_range_km": 1000,
        "day_first": True,
        "decimal_comma": True,
    },
}
SIZES = {
    "stretch": [1.2, 0.9, 1.1],
    "radius_m": 0.9,
    "top_radius_m": 0.3,
    "length_m": 4,
    "sides": 7,
    "facets": 40,
    "bus_m": [1, 2, 1.5],
    "wing_m": [2, 0.8],
    "gap_m": 0.4,
    "file": "other.obj",
    "unit": "ft",
    "max_triangles": 8,
}
PART = {"shape": "cone", "name": "wing", "position_m": [0, 0.7, 0.6], "rotation_deg": [30, 0, 0]}
PART |= {"hinge.axis": [0, 1, 0], "hinge.angle_deg": 70}
GUESS = {
    "quaternion": [0.6, 0, 0, 0.8],
    "rate_rad_s": [0.1, 0.1, 0.1],
    "inertia": [3, 4, 6],
    "attitude_error_deg": 4,
    "rate_error_rel": 0.003,
    "rate_error_rad_s": 0.001,
    "attitude_sigma_deg": 20,
    "rate_sigma_rad_s": 0.03,
    "position_error_km": 3,
    "position_sigma_km": 4,
    "velocity_error_km_s": 0.003,
    "velocity_sigma_km_s": 0.004,
    "principal_axes_error_deg": 1,
    "principal_axes_sigma_deg": 2,
    "mass_kg": 30,
    "facet_sigma_rel": 0.01,
} | {
    f"{block}_{kind}_rel": 0.04
    for block in ("inertia", "mass", "albedo_area", "area", "albedo")
    for kind in ("error", "sigma")
}
ESTIMATOR = APPEARANCE | {
    "kind": "search",
    "model": "tumble",
    "inertia": "known",
    "guess": GUESS,
    "max_rate_rad_s": 0.05,
    "model_error_mag": 0.02,
    "body_error_rel": 0.05,
    "refine": ["size"],
    "offset": True,
    "loss": "cauchy",
    "max_z_score": 1e9,
    "fit_materials": ["diffuse"],
    "max_starts": 64,
    "period_s": 20,
    "min_period_s": 100,
    "max_period_s": 5,
    "restarts": 0,
    "growing_window": False,
    "two_axis": True,
    "preset": "rush",
    "kappa": 2,
    "initial_variance": 1e-4,
    "process_noise_per_step": [1e-8, 1e-8, 1e-8],
    "process_noise_per_s": [1e-8, 1e-8, 1e-8],
    "underweighting": 2,
    "max_innovation_sigma": 0.5,
    "max_ratio": 1.01,
    "converged_update_rad_s": 1,
    "starts": 2,
    "states": ["attitude"],
    "measurements": "brightness",
    "dynamics": FORCES,
    "process_noise": {"attitude_rad2_s": 1e-8, "rate_rad2_s3": 1e-10, "velocity_m2_s3": 1e-4},
    "refinements": 0,
    "albedo_range": [0.05, 0.3],
}
ANALYSES = {
    "scoring": {"attitude_tolerance_deg": 1e-6, "rate_tolerance_rel": 1e-9, "noise_allowance": 1000}
    | {
        "metrics": "mine.py:measure",
        "wrong_axis_deg": 0.01,
        "wrong_period_rel": 1e-6,
        "forecast_days": 0.01,
        "forecast_tolerance_deg": 1e-9,
    },
    "observability": {
        "unknowns": ["offset"],
        "angles_always": True,
        "position_sigma_km": 0.01,
        "velocity_sigma_km_s": 1e-5,
    },
    "drag": {
        "orbits": 0.1,
        "atmosphere": "msis-2.1",
        "space_weather": {"file": "weather.csv", "f107_sfu": 200, "f107_mean_sfu": 100, "ap": 100},
        "wall_temperature_k": 900,
        "accommodation": 0.5,
        "flow_shadowing": False,
        "step_s": 2,
        "reentry_altitude_km": 140,
        "reentry_search_days": 1,
        "monte_carlo_members": 3,
    },
}
HEADER = {
    "seed": 1,
    "trials": 7,
    "sampling": "sobol",
    "paired": ["observation.noise_mag"],
    "stop": {"half_width": 0.49, "relative_half_width": 1, "rate": "converged", "block_trials": 3},
    "draws": {"file": "draws.csv"},
    "threshold": {
        "key": "estimator.guess.rate_error_rel",
        "range": [0.5, 0.9],
        "rate": "converged",
        "level": 0.9,
        "logarithmic": True,
        "half_width": 100,
        "round_trials": 11,
    },
    "grid": {"observation.cadence_s": [1, 2]},
    "cases": {"size": {"small": {"object.shape.size_m": [1, 2, 3]}}},
}
LABELS = {"name", "description", "object.name", "site.name"}
"""They name things in the output, and are not meant to change a figure."""

LIMITS = {
    *(
        f"estimator.{key}"
        for key in ("max_rate_rad_s", "max_z_score", "restarts", "starts", "guess.attitude_sigma_deg")
    ),
    *(
        f"observation.{key}"
        for key in (
            "min_duration_s",
            "within_days",
            "saturation_mag",
            "extinction_mag",
            "clouds.duration_s",
            "outliers.sigma_mag",
        )
    ),
    "drag.reentry_altitude_km",
    "drag.reentry_search_days",
    *(f"scoring.{key}" for key in ANALYSES["scoring"]),
}
"""They act only on a trial that reaches them, so they need not change every trial."""

READING = {"data.decimal_comma", "data.normalised_range_km"}
"""A simulation takes no magnitudes from its file. These matter to `fit`, and are tested with the readers."""

_LOBES = {"model": "lobes", "weights": [0.2, 0, 0.3, 0, 0, 0, 0]}
_SHORT = {"duration_s": 60, "cadence_s": 1}
_FILTER = {"kind": "ukf", "guess": NEAR}
_TUMBLER = {"shape": "box", "inertia": [2, 3, 4]}
_TUMBLE = {"model": "tumble", "guess": NEAR | {"inertia_error_rel": 0.01}}
_SITE = {"latitude_deg": 34, "longitude_deg": -107}
_STAR = {"elements": {"semi_major_axis_km": 42_164, "mean_anomaly_deg": 60}, "epoch": NIGHT}
_LOW = {"state": {"position_km": [6900, 0, 0], "velocity_km_s": [0, 3, 6.99]}}
PLAIN = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "observation": _SHORT, "estimator": _FILTER}
_FIXED = PLAIN | {"orbit": _STAR, "site": _SITE, "observation": _SHORT | {"start": NIGHT}}
_PUSHED = _FIXED | {
    "object": _TUMBLER | {"mass_kg": 10, "centre_of_mass_m": [0.1, 0, 0]},
    "observation": _SHORT | {"start": NIGHT, "angles": "radec"},
    "dynamics": {},
}
_STATES = ["attitude", "orbit", "inertia", "principal-axes", "mass"]

WORLDS = {
    "plain": PLAIN,
    "fixed times": _FIXED,
    "winged": PLAIN
    | {
        "object": {"shape": "box-wing", "inertia": [2, 3, 4], "material": {"model": "cook-torrance"}},
        "observation": {"duration_s": 150, "cadence_s": 3},
        "estimator": _FILTER | _TUMBLE,
    },
    "winged, spinning": PLAIN | {"object": {"shape": "box-wing"}},
    "lobes": PLAIN | {"object": {"shape": "box-wing", "material": _LOBES}},
    "many passes": PLAIN
    | {
        "orbit": {"preset": "geo"},
        "site": _SITE | {"longitude_deg": 0},
        "observation": _SHORT | {"passes": 6},
    },
    "network": PLAIN
    | {
        "site": [_SITE, _SITE | {"longitude_deg": -105}],
        "observation": _SHORT | {"passes": 6},  # so that some share a night
    },
    "catalogue": PLAIN
    | {
        "orbit": {"file": "catalogue.tle", "id": 5},
        "site": _SITE,
        "observation": _SHORT | {"search_days": 60, "exposure_s": 0.1, "noise_counts": 1000},
    },
    "pushed": _PUSHED | {"estimator": {"kind": "joint-ukf", "guess": NEAR}},
    "real sky": _PUSHED
    | {
        "observation": _PUSHED["observation"]
        | {"telescope": {"aperture_m": 0.5}, "exposure_s": 0.9, "earthshine": True, "directions": "apparent"}
        | {"clouds": {"share": 0.3, "duration_s": 1}, "outliers": {"share": 0.1}},
        "attitude": {"rate_deg_s": {"magnitude": 9}, "axis_ra_deg": 50, "axis_dec_deg": 0},
        "estimator": {"kind": "joint-ukf", "guess": NEAR, "starts": 1},
    },
    "pointed": PLAIN | {"attitude": {"pointing": "nadir"}, "observation": _SHORT | {"exposure_s": 0.3}},
    "dated file": _FIXED | {"observation": {"file": "dated.csv"}, "data": {"day_first": False}},
    "file of seconds": _FIXED | {"observation": {"file": "seconds.csv"}, "data": {"epoch": NIGHT}},
    "unseen": {"object": {"shape": "box"}, "orbit": _LOW, "site": _SITE, "drag": {"orbits": 0.05}},
}
OF_THE_SKY = tuple(
    f"{table}.{key}"
    for table, keys in {
        "observation": "telescope saturation noise_floor extinction zero_point clouds outliers clock earth "
        "pressure temperature",
        "attitude": "rate_deg_s spin_ axis_ body_axis pointing file",
    }.items()
    for key in keys.split()
)
SKIES = [WORLDS[name] for name in ("plain", "catalogue", "real sky", "pointed")]
"""Those keys mean the same in every world, and are tried only in these."""
FORCED = [WORLDS[name] for name in ("pushed", "real sky", "pointed", "unseen")]
"""In the others, a minute of any force moves a tonne by less than the comparison's rounding."""
ESTIMATORS = {
    "ukf": PLAIN,
    "ukf, tumbling": PLAIN | {"object": _TUMBLER, "estimator": _FILTER | _TUMBLE},
    "ukf, blind": PLAIN
    | {
        "object": {"shape": "box-wing", "material": {"model": "cook-torrance"}},
        "estimator": {"kind": "ukf", "starts": 1},
    },
    "ukf, lobes": PLAIN | {"object": {"shape": "box-wing", "material": _LOBES}},
    "ukf, winged": PLAIN | {"object": {"shape": "box-wing"}},
    "least squares": PLAIN
    | {"estimator": {"kind": "least-squares", "guess": NEAR}}
    | {"scoring": {"attitude_tolerance_deg": 0.01, "rate_tolerance_rel": 1e-6, "forecast_days": 0.02}},
    "least squares, blind": PLAIN
    | {"object": {"shape": "cylinder"}, "estimator": {"kind": "least-squares", "restarts": 4}},
    "search": PLAIN | {"estimator": {"kind": "search", "model": "spin", "max_starts": 3000}},
    "spin axis": PLAIN | {"estimator": {"kind": "spin-axis"}, "attitude": {"rate_rad_s": 0.25}},
    "joint": PLAIN
    | {"object": {"shape": "rocket-atlas"}}
    | {"estimator": {"kind": "joint-ukf", "model": "spin", "guess": NEAR}},
    "joint, areas": _PUSHED
    | {
        "estimator": {
            "kind": "joint-ukf",
            "model": "tumble",
            "guess": NEAR,
            "states": [*_STATES, "albedo-area", "area"],
        }
    },
    "joint, mass": _PUSHED
    | {
        "estimator": {
            "kind": "joint-ukf",
            "model": "tumble",
            "guess": NEAR,
            "states": ["attitude", "orbit", "mass", "area"],
        }
    },
    "joint, albedos": _PUSHED
    | {
        "estimator": {"kind": "joint-ukf", "model": "tumble", "guess": NEAR, "states": ["attitude", "albedo"]}
    },
}
STUDIES = {
    "bound": PLAIN | {"observability": {}},
    "bound on the orbit": {key: table for key, table in _PUSHED.items() if key != "estimator"}
    | {"observation": _PUSHED["observation"] | {"limiting_mag": 10}, "observability": {}},
    "drag": WORLDS["unseen"],
    "reentry": WORLDS["unseen"]
    | {
        "orbit": {"elements": {"semi_major_axis_km": 6525}},
        "observation": _FIXED["observation"],
        "drag": {"orbits": 1},
    },
    "drag of an estimate": PLAIN
    | {"object": {"shape": "box-wing"}, "orbit": _LOW, "site": _SITE, "drag": {"orbits": 0.05}},
}
