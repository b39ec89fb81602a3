import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.joint.settings import FACET_BLOCKS
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.studies.observability.jacobian import pass_jacobian
from lcsim.studies.observability.measure import information_of, problem_of
from lcsim.studies.observability.one_measurement import magnitude_slopes, null_vectors
from lcsim.studies.observability.unknowns import Problem, unknowns_for
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import magnitude_of
from lcsim.world.shape import primitives
from tests import support
from tests.reference import brightness as reference
from tests.support import SPINNING_BOX, campaign, rows, unit

PLATE, UP, ALONG = primitives.plate([1, 1]), np.array([[0, 0, 1.0]]), np.array([[1.0, 0, 0]])
ONE_PART_IN_A_MILLION = {"rtol": 1e-6, "atol": 1e-6}


def geometries(near_glint, count=200):
    rng = np.random.default_rng(5)
    suns, observers = unit(rng.normal(size=(2, count, 3)) * [1, 1, 0] + [0, 0, 1])
    if near_glint:
        observers = unit(
            suns * [-1, -1, 1] + rng.normal(size=(count, 3)) * 10 ** rng.uniform(-3, -1.5, (count, 1))
        )
    return suns, observers


def magnitude(material, suns, observers):
    return -2.5 * np.log10(reference.brightness(material, UP, ALONG, 1.0, suns, observers))


def derivative(function, step):
    """By the five-point rule."""
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (12 * step)


@pytest.mark.parametrize("near_glint", [False, True])
@pytest.mark.parametrize(
    "material", [Material(0.5, 0.4, 1000, 1000), Material(0.5, 0.4, 1000, 60), Material(0.3, 0.2, 4, 25)]
)
def test_every_derivative_matches_finite_differences(material, near_glint):
    """This covers Hinks's misprinted eqs. 18d and 23a."""
    suns, observers = geometries(near_glint)
    slopes = magnitude_slopes(Body.uniform(PLATE, material), suns, observers)
    for index, axis in enumerate(np.eye(3)):

        def turned(angle, axis=axis):
            matrix = rotation.matrix_of(rotation.from_rotation_vector(angle * axis))
            return magnitude(material, suns @ matrix, observers @ matrix)

        np.testing.assert_allclose(
            slopes.by_turn[:, index], derivative(turned, 3e-6), **ONE_PART_IN_A_MILLION
        )
    for index, field in enumerate(("diffuse", "specular", "exponent", "exponent_v")):
        value = getattr(material, field)
        expected = derivative(
            lambda s, f=field, v=value: magnitude(replace(material, **{f: v + s}), suns, observers),
            1e-3 * value,
        )
        np.testing.assert_allclose(
            value * slopes.by_material[0, index], value * expected, **ONE_PART_IN_A_MILLION
        )


@pytest.mark.parametrize("near_glint", [False, True])
def test_one_facet_has_rank_one_and_both_null_vectors_annihilate_it(near_glint):
    material, (suns, observers) = Material(0.5, 0.4, 1000), geometries(near_glint, 40)
    slopes = magnitude_slopes(Body.uniform(PLATE, material), suns, observers)
    for information, size, sun, observer in zip(
        slopes.information(0.1), slopes.information_size(0.1), suns, observers, strict=True
    ):
        first, second = null_vectors(material, UP[0], sun, observer)
        assert np.linalg.svd(information)[1] / size == pytest.approx([1, 0, 0], abs=1e-12)
        assert np.abs(information @ np.column_stack([first, second])).max() < 1e-8 * size
        assert first @ second == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("shape", ["box", "box-wing"])
def test_a_pass_has_the_information_that_least_squares_finds(shape):
    sites = [{"latitude_deg": 37, "longitude_deg": -122}, {"latitude_deg": 20, "longitude_deg": -155}]
    changes = {"object__shape": shape, "object__inertia": [2, 3, 4], "orbit__preset": "geo", "site": sites}
    trial = campaign(**changes, estimator__kind="least-squares", estimator__model="tumble").scenario()
    fitter, truth = Fitter(trial.estimator, trial.observation, trial.model), trial.truth
    state = hypotheses(truth.trajectory.quaternions[0], truth.trajectory.rates[0], truth.inertia)
    expected = fitter.solver.covariances(state, fitter.whole, Rotation("ratios"))[0]
    np.testing.assert_allclose(
        information_of(truth, Problem({"inertia"})).bounds[:6],
        np.sqrt(expected.diagonal()[:6]),
        rtol=2e-3,
    )


@pytest.mark.parametrize(
    "blocks",
    [
        {"inertia", "principal_axes", "materials", "offset", "orbit", "mass"},
        {"albedo_area", "area"},
        {"albedo"},
    ],
)
def test_the_whole_jacobian_matches_differences_of_the_simulator(blocks):
    body = {"shape": "box", "inertia": [2, 3, 4], "mass_kg": 1, "centre_of_mass_m": [0.2, 0, 0.1]}
    observation = {"duration_s": 600, "cadence_s": 20, "angles": "radec", "noise_mag": 0.05}
    truth = (
        campaign(
            object=body, orbit__preset="geo", observation=observation, dynamics={}, attitude__rate_rad_s=0.01
        )
        .scenario()
        .truth
    )
    jacobian, track = pass_jacobian(truth, Problem(blocks)), truth.geometry.track
    unknowns = unknowns_for(truth, truth.start, Problem(blocks))

    def measured(step):
        start = unknowns.apply(truth.start, step)
        path = start.at(track.seconds)
        geometry = Geometry(track, path.orbit[:, :3])
        flux = start.gain * start.body.brightness(path, geometry.directions) * geometry.flux_factor
        angles = np.divide(geometry.right_ascension_declination(), truth.sensor.astrometry.sigma)
        return np.concatenate([-magnitude_of(flux) / 0.05, *angles])

    steps = np.diag(5e-5 * unknowns.strides(600, 6))
    for column, label, step in zip(jacobian.matrix.T, jacobian.unknowns, steps, strict=True):
        expected = (measured(step) - measured(-step)) / (2 * step.sum() * label.per_step)
        rounding = 1e-5 * (label.group in FACET_BLOCKS)  # a facet may never be seen lit
        assert np.linalg.norm(column - expected) < 1e-4 * np.linalg.norm(expected) + rounding, label.name


def test_away_from_glint_the_reflectances_are_not_separable_and_a_plates_roll_is_unobservable():
    plate = {key: SPINNING_BOX[key] for key in ("observation",)} | {"orbit": {"preset": "geo"}}
    bisector = Campaign.load(plate | {"object": {"shape": "box"}}).scenario().truth.geometry.bisector_frame(0)

    def assess(tilt_deg):
        """The normal circles a spin axis that is tilted from the bisector, at 15° from it."""
        axes = rotation.quaternion_of(bisector[[1, 2, 0]].T)
        quaternion = rotation.turned(axes, np.radians([0, tilt_deg + 15, 0]))
        attitude = {
            "quaternion": quaternion,
            "rate_rad_s": 0.2 * np.array([-np.sin(np.radians(15)), 0, np.cos(np.radians(15))]),
        }
        return lcsim.observability(
            plate | {"object": {"shape": "plate", "material": {"exponent": 1000}}, "attitude": attitude}
        )

    dull, glinting = assess(40), assess(14)
    weak = {each["direction"]: each["status"] for each in dull["weak_directions"]}
    assert dull["reflectances_separable"] is False
    assert (
        weak["diffuse against specular reflectance"] == weak["roll about the body z axis"] == "unobservable"
    )
    assert dull["rank"] < glinting["rank"]


@pytest.mark.filterwarnings("ignore::lcsim.InputWarning")
def test_the_inertia_scenarios_position_is_known_to_ten_metres_only_across_the_line_of_sight():
    as_in_the_paper = {"angles_always": True, "position_sigma_km": 1, "velocity_sigma_km_s": 0.001}
    facts = lcsim.observability("inertia", overrides={"observability": as_in_the_paper})
    assert facts["position_bounds_m"] == pytest.approx([10, 14, 950], rel=0.2)


@pytest.mark.slow
def test_least_squares_reaches_the_bound():
    records = rows(
        campaign(estimator__kind="least-squares", observability={}, observation__noise_mag=0.01), 150
    )
    assert 0.85 < np.sqrt(np.mean([record["rate_error_over_bound"] ** 2 for record in records])) < 1.2


def test_a_campaign_computes_bounds_alone_and_they_scale_with_the_noise(tmp_path):
    bounds_only = {key: table for key, table in SPINNING_BOX.items() if key != "estimator"} | {
        "observability": {}
    }
    grid = {"grid": {"observation.noise_mag": [0.01, 0.04]}, "paired": ["observation.noise_mag"], "trials": 3}
    trials = lcsim.run(bounds_only | grid, tmp_path / "run", in_process=True)
    assert "outcome" not in trials
    np.testing.assert_allclose(trials["rate_bound_rad_s"][3:], 4 * trials["rate_bound_rad_s"][:3], rtol=1e-6)


def test_the_command_ranks_passes_and_draws(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[object]\nshape = "box"\n[orbit]\npreset = "meo"\n[observation]\nduration_s = 60\n'
    )
    facts = json.loads(support.lcsim("observability", tmp_path / "s.toml", "--days", 3, "--json").stdout)
    bits = [each["information_bits"] for each in facts["passes"]]
    assert len(bits) > 1
    assert bits == sorted(bits, reverse=True)
    assert facts["epoch_utc"] == facts["passes"][0]["start_utc"]
    result = support.lcsim("observability", tmp_path / "s.toml", "--plot", tmp_path / "o.png")
    assert "attitude x" in result.stdout
    assert (tmp_path / "o.png").read_bytes().startswith(b"\x89PNG")


def test_each_of_linaress_methods_has_the_bound_of_its_own_problem():
    loaded = Campaign.load("mass-area", overrides={"observability": {}})
    trials = [loaded.trial(cell, 0) for cell in loaded.cells]
    found = [
        information_of(each.truth, problem_of(each.plan.studies["observability"], each)) for each in trials
    ]
    assert [len(each.unknowns) for each in found] == [each.model.size for each in trials]
    assert len({round(float(each.block("mass")[0, 0] ** 0.5), 1) for each in found}) == 3


def test_a_torque_does_not_reveal_the_mass_through_the_inertia():
    body = {"shape": {"kind": "box", "size_m": [8.9, 6.5, 4.2]}, "inertia": [1500, 1100, 650], "mass_kg": 10}
    state = {"position_km": [12848.831, 40158.553, -32.655], "velocity_km_s": [-2.913041, 0.93229, 0.314009]}
    start = datetime(2025, 1, 10, 7, 30, tzinfo=UTC)
    window = {"start": start, "duration_s": 7200, "cadence_s": 30, "noise_mag": 0.03}
    truth = (
        campaign(
            object=body | {"centre_of_mass_m": [0.3, -0.2, 0.2]},
            orbit={"epoch": start, "state": state},
            site={"latitude_deg": 20.71, "longitude_deg": -156.26, "height_m": 3058},
            dynamics={},
            observation=window | {"angles": "radec", "noise_arcsec": 0.5},
            attitude={"quaternion": [0.3, -0.5, 0.1, 0.8], "rate_rad_s": [0.002, 0.001, -0.002]},
        )
        .scenario()
        .truth
    )
    information = information_of(truth, Problem({"inertia", "materials", "orbit", "mass"}))
    assert information.block("mass")[0, 0] ** 0.5 == pytest.approx(4.73, abs=0.01)
