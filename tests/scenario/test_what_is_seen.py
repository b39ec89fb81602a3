"""Nothing is observed through the Earth, after reentry, or as NaN."""

from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from sgp4.api import Satrec

import lcsim
from lcsim.errors import InputWarning
from lcsim.formats.orbits.reader import read_orbit
from lcsim.formats.source import Source
from lcsim.world.earth.time import DAY_S
from tests.support import campaign, rows

DECAYING = (
    "1 99001U 25001A   25060.00000000  .02000000  00000+0  20000-1 0  9994\n"
    "2 99001  97.5000 100.0000 0010000  90.0000 270.0000 15.80000000 10007\n"
)
NIGHT = datetime(2025, 1, 15, 6, tzinfo=UTC)
SITES = [
    {"name": "near", "latitude_deg": 34, "longitude_deg": -107},
    {"name": "far", "latitude_deg": -32, "longitude_deg": 116},
]
WINDOW = {"start": NIGHT, "duration_s": 60, "cadence_s": 1}


def test_an_orbit_ends_at_sgp4s_first_error(tmp_path):
    (tmp_path / "decaying.tle").write_text(DECAYING)
    orbit, reference = (
        read_orbit(Source.read(tmp_path / "decaying.tle")),
        Satrec.twoline2rv(*DECAYING.splitlines()),
    )
    minutes = np.arange(0, 90 * 1440, 3.0)
    errors = np.array([reference.sgp4_tsince(each)[0] for each in minutes]) > 0
    first = np.argmax(errors)
    assert not errors[first:].all(), "SGP4 itself goes on to give positions again"
    known = np.isfinite(orbit.state(orbit.epoch + 60 * minutes)[0]).all(axis=1)
    assert (known[: first - 60].all(), known[first:].any()) == (True, False)
    assert np.isnan(orbit.state(np.array([orbit.epoch + 60 * minutes[~errors][-1]]))[0]).all()


def test_no_pass_is_drawn_after_reentry(tmp_path):
    (tmp_path / "decaying.tle").write_text(DECAYING)
    limits = {"duration_s": 30, "max_phase_deg": 180, "min_peak_elevation_deg": 10}
    loaded = campaign(
        orbit={"file": str(tmp_path / "decaying.tle")},
        site=SITES[0] | {"latitude_deg": 70},
        observation=limits,
    )
    with pytest.warns(InputWarning, match="The orbit ends soon after 2025-03-05"):
        loaded.check_inputs()
    trials = rows(loaded, 10)
    assert max(row["range_km"] for row in trials) < 2000
    assert max(row["start_utc"] for row in trials) < datetime(2025, 3, 6, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("noise", [{"noise_mag": 0.05}, {"noise_counts": 3000, "exposure_s": 0.5}])
def test_a_site_sees_nothing_below_its_horizon(noise):
    scenario = {
        "object": {"shape": "box"},
        "orbit": {"preset": "geo"},
        "site": SITES,
        "observation": WINDOW | noise,
    }
    with pytest.warns(InputWarning, match="below the horizon for 61 of 122"):
        table = lcsim.simulate(scenario)
    assert table.groupby("site")["elevation_deg"].max()["far"] < -40
    assert table.groupby("site")["mag"].count().to_dict() == {"near": 61, "far": 0}


def test_a_hidden_site_tells_the_estimator_and_the_bound_nothing():
    exact = {
        "orbit__preset": "geo",
        "observation": WINDOW,
        "observability": {},
        "estimator__kind": "least-squares",
    }
    (one,), (two,) = (rows(campaign(site=sites, **exact), 1) for sites in (SITES[:1], SITES))
    assert (two["detections"], two["rate_bound_rad_s"]) == (61, pytest.approx(one["rate_bound_rad_s"]))
    assert two["fits"]


def test_an_object_that_is_hidden_throughout_has_no_pass():
    above_the_far_side = {"epoch": NIGHT, "elements": {"semi_major_axis_km": 42_164, "mean_anomaly_deg": 280}}
    (row,) = rows(campaign(orbit=above_the_far_side, site=SITES[0], observation=WINDOW), 1)
    assert (row["status"], row["recovered"]) == ("no_pass", False)


@pytest.mark.parametrize("rate", [1.3, 100])
@pytest.mark.parametrize("inertia", ["solid", "sphere", [3, 3, 1]])
def test_a_tumble_is_followed_across_any_gap(rate, inertia):
    nights = WINDOW | {"passes": 2, "pass_spacing_s": 365 * DAY_S}
    changes = {"object__inertia": inertia, "attitude__rate_rad_s": rate, "orbit__preset": "geo"}
    truth = campaign(observation=nights, **changes).scenario().truth
    motion = truth.trajectory
    momenta = Rotation.from_quat(motion.quaternions).apply(motion.rates @ truth.inertia)
    assert np.isfinite(truth.flux).all()
    assert np.abs(momenta - momenta[0]).max() < 1e-6 * np.linalg.norm(momenta[0])


def test_the_motion_after_a_gap_is_scipys():
    nights = WINDOW | {"duration_s": 5, "passes": 2, "pass_spacing_s": 3000}
    changes = {"object__inertia": "solid", "attitude__rate_rad_s": 1.3, "orbit__preset": "geo"}
    truth = campaign(observation=nights, **changes).scenario().truth

    def slope(_, state):
        vector, scalar, rate = state[:3], state[3], state[4:]
        turning = [*(scalar * rate + np.cross(vector, rate)) / 2, -vector @ rate / 2]
        return [*turning, *np.linalg.solve(truth.inertia, np.cross(truth.inertia @ rate, rate))]

    motion = truth.trajectory
    end = solve_ivp(
        slope, (0, 3005), [*motion.quaternions[0], *motion.rates[0]], "DOP853", rtol=1e-10, atol=1e-12
    ).y[:, -1]
    assert (Rotation.from_quat(end[:4]).inv() * Rotation.from_quat(motion.quaternions[-1])).magnitude() < 1e-4


def test_separate_nights_fall_on_separate_nights():
    passes = {"duration_s": 7200, "cadence_s": 600, "passes": 3, "separate_nights": True}
    loaded = campaign(orbit__preset="geo", site=SITES[0], observation=passes)
    for replicate in range(5):
        times = loaded.trial(loaded.cells[0], replicate).truth.geometry.track.times
        local_days_from_noon = (times - DAY_S / 2 + DAY_S * SITES[0]["longitude_deg"] / 360) // DAY_S
        assert len(set(local_days_from_noon)) == 3
