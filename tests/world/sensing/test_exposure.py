"""An exposure against the mean of thousands of instants, each simulated on its own with no exposure."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.world.sensing.observation import flux_of, magnitude_of

pytestmark = pytest.mark.filterwarnings("ignore::lcsim.InputWarning")

MIDDLE = datetime(2025, 1, 10, 2, 10, tzinfo=UTC)
SKY = {"orbit": {"preset": "leo", "epoch": MIDDLE}, "site": {"latitude_deg": 37, "longitude_deg": -122}}
EXPOSURE, INSTANTS = 10, 20_000


def scenario(finish, attitude, exposure=EXPOSURE, **table):
    observation = {"start": MIDDLE, "duration_s": 30, "cadence_s": 15, "exposure_s": exposure}
    body = {"shape": "box", "material": {"diffuse": 0.05} | finish} | table
    return SKY | {"object": body, "observation": observation, "attitude": attitude}


def glinting():
    """The attitude at which the +z face mirrors the Sun in the first sample."""
    seen = lcsim.geometry(scenario({}, {}))
    return Rotation.align_vectors([seen.to_sun[0] + seen.to_observer[0]], [[0, 0, 1]])[0].as_quat().tolist()


def mean_of_instants(definition, sample):
    """From a second simulation that begins at the exposure's first instant, in the state that the body then has."""
    step = EXPOSURE / INSTANTS
    first = 15 * sample - EXPOSURE / 2 + step / 2
    attitude = definition["attitude"]
    if "pointing" not in attitude:
        moments = np.array(definition["object"].get("inertia", [1, 1, 1]))

        def slope(_, state):
            vector, scalar, rate = state[:3], state[3], state[4:]
            turning = [*(scalar * rate + np.cross(vector, rate)) / 2, -vector @ rate / 2]
            return [*turning, *np.cross(moments * rate, rate) / moments]

        start = [*attitude["quaternion"], *attitude["rate_rad_s"]]
        state = solve_ivp(slope, (0, first), start, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
        attitude = {"quaternion": state[:4].tolist(), "rate_rad_s": state[4:].tolist()}
    fine = {"start": MIDDLE + timedelta(seconds=first), "duration_s": EXPOSURE - step, "cadence_s": step}
    curve = lcsim.simulate(definition | {"observation": fine, "attitude": attitude})
    return float(magnitude_of(flux_of(curve["mag_true"].to_numpy()).mean()))


CASES = {
    "a glint that the view sweeps through": ({"exponent": 5000}, [0, 0, 0], {}),
    "a slow turn against the view": ({"model": "ggx", "roughness": 0.01}, [0.004, -0.006, 0], {}),
    "many turns of a sharp glint": ({"exponent": 1e5}, [1.3, 0.4, 0.2], {}),
    "a tumble": ({"exponent": 300}, [0.3, 0.2, 0.4], {"inertia": [2, 3, 4.5]}),
    "over twenty turns": ({"exponent": 100}, [9, 11, 2], {}),
}


@pytest.mark.parametrize("case", CASES)
def test_an_exposure_is_the_mean_of_its_instants(case):
    finish, rate, table = CASES[case]
    definition = scenario(finish, {"quaternion": glinting(), "rate_rad_s": rate}, **table)
    found = lcsim.simulate(definition)["mag_true"]
    assert found[:2].tolist() == pytest.approx(
        [mean_of_instants(definition, each) for each in (0, 1)], abs=0.004
    )


def test_so_it_is_for_a_steered_body_whose_panel_tracks_the_sun():
    panel = {"kind": "plate", "position_m": [0, 3, 0], "hinge": {"axis": [0, 1, 0], "angle_deg": "sun"}}
    definition = scenario({"exponent": 200}, {"pointing": "nadir"}, shape={"parts": [{"kind": "box"}, panel]})
    assert lcsim.simulate(definition)["mag_true"][1] == pytest.approx(
        mean_of_instants(definition, 1), abs=0.002
    )


def test_a_record_of_attitudes_covers_the_exposures_at_its_ends(tmp_path):
    seconds, rate = np.arange(31.0), np.array([0.1, 0.05, 0])
    turns = Rotation.from_quat(glinting()) * Rotation.from_rotvec(np.outer(seconds, rate))
    table = np.column_stack([seconds, turns.as_quat()])
    np.savetxt(tmp_path / "history.csv", table, delimiter=",", header="seconds,qx,qy,qz,qw", comments="")
    recorded, free = (
        lcsim.simulate(scenario({"exponent": 500}, attitude, exposure=2))["mag_true"]
        for attitude in (
            {"file": str(tmp_path / "history.csv")},
            {"quaternion": glinting(), "rate_rad_s": rate},
        )
    )
    np.testing.assert_allclose(recorded, free, atol=1e-3)


@pytest.mark.parametrize("case", list(CASES)[:3])
def test_the_library_and_the_scorer_see_the_same_curve(case, tmp_path):
    finish, rate, _ = CASES[case]
    definition = scenario(finish, {"quaternion": glinting(), "rate_rad_s": rate})
    definition["observation"] |= {"duration_s": 200, "cadence_s": 10, "noise_mag": 0.005}
    true = lcsim.simulate(definition)["mag_true"].to_numpy()
    found = lcsim.magnitudes(definition["object"], lcsim.geometry(definition), glinting(), rate)
    np.testing.assert_allclose(found, true, atol=0.004)

    def the_truth(problem, rng):
        np.testing.assert_allclose(problem.predict(problem.guess.quaternion, rate), true, atol=0.004)
        return lcsim.Solution(problem.guess.quaternion, rate)

    told = {"trials": 1, "estimator": {"kind": the_truth, "guess": {"quaternion": glinting()}}}
    assert lcsim.run(definition | told, tmp_path, in_process=True)["fits"].all()


def test_with_the_view_held_still_many_turns_do_not_alias():
    """So the estimators' kernels average an exposure. Edited arrays make `magnitudes` do the same."""
    definition, rate = scenario({"exponent": 1e5}, {}), np.array([1.3, 0.4, 0.2])
    seen = lcsim.geometry(definition)
    still = replace(seen, to_sun=seen.to_sun[[0, 0, 0]], to_observer=seen.to_observer[[0, 0, 0]])
    turns = Rotation.from_rotvec(np.outer(EXPOSURE * ((np.arange(INSTANTS) + 0.5) / INSTANTS - 0.5), rate))
    attitudes = (Rotation.from_quat(glinting()) * turns).as_quat()
    light = lcsim.brightness(definition["object"], attitudes, seen.to_sun[0], seen.to_observer[0]).mean()
    found = lcsim.magnitudes(definition["object"], still, glinting(), rate)[0]
    assert found == pytest.approx(magnitude_of(light * seen.flux_factor[0]), abs=0.002)


def test_endless_work_is_refused():
    definition = scenario({"exponent": 1e6}, {"rate_rad_s": 90})
    with pytest.raises(lcsim.InputError, match="Shorten exposure_s"):
        lcsim.simulate(definition, overrides={"observation.cadence_s": 0.1})
