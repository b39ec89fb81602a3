"""Attitude as people give it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError
from tests.support import unit

START = datetime(2025, 1, 10, 2, tzinfo=UTC)
BASE = {
    "object": {"shape": "box", "inertia": [2, 4, 3]},
    "orbit": {"preset": "leo"},
    "observation": {"start": START, "duration_s": 40, "cadence_s": 0.7},
}
TUMBLE = {"quaternion": [0.1, 0.5, -0.3, 0.8], "rate_rad_s": [0.1, -0.12, 0.12]}


def truth(attitude, **tables):
    return Campaign.load(BASE | {"attitude": attitude} | tables).scenario().truth


def axes(found):
    return Rotation.from_quat(found.trajectory.quaternions).as_matrix().transpose(2, 0, 1)


@given(
    st.floats(0, 360),
    st.floats(-90, 90),
    st.sampled_from([{}, {"body_axis": [1, 2, 3]}, {"quaternion": [1, 2, 3, 4]}]),
)
def test_the_momentum_lies_along_the_axis_on_the_sky(ra, dec, more):
    found = truth({"axis_ra_deg": ra, "axis_dec_deg": dec, "spin_period_s": 25} | more)
    pole = Rotation.from_euler("YZ"[::-1], [ra, -dec], degrees=True).apply([1, 0, 0])
    assert unit(found.momenta) == pytest.approx(np.tile(pole, (len(found.momenta), 1)), abs=1e-7)
    assert np.linalg.norm(found.trajectory.rates[0]) == pytest.approx(2 * np.pi / 25)


def test_a_period_alone_is_a_steady_spin_about_the_major_axis():
    assert truth({"spin_period_s": 20}).trajectory.rates[-1] == pytest.approx([0, np.pi / 10, 0], abs=1e-12)


def test_the_phase_counts_from_the_ascending_node():
    spin = {"axis_ra_deg": 0, "axis_dec_deg": 0, "spin_period_s": 20}
    assert axes(truth(spin | {"spin_phase_deg": 0}))[0, 0] == pytest.approx([0, 1, 0], abs=1e-12)
    assert axes(truth(spin | {"spin_phase_deg": 90}))[0, 0] == pytest.approx([0, 0, 1], abs=1e-12)


@pytest.mark.parametrize("degrees", [9.0, [3.0, -4, 5], {"magnitude": 9.0, "axis": [1, 0, 0]}])
def test_degrees_a_second(degrees):
    radians = (
        degrees | {"magnitude": np.radians(9)} if isinstance(degrees, dict) else np.radians(degrees).tolist()
    )
    assert truth({"rate_deg_s": degrees}).trajectory.rates == pytest.approx(
        truth({"rate_rad_s": radians}).trajectory.rates
    )


def test_nadir_pointing_turns_once_an_orbit():
    found = truth({"pointing": "nadir"})
    (_, y, z), (position, velocity) = axes(found), np.split(found.orbit_states, 2, axis=1)
    assert z == pytest.approx(-unit(position))
    assert y == pytest.approx(unit(np.cross(velocity, position)))
    rate = np.linalg.norm(np.cross(position, velocity), axis=1) / np.sum(position**2, axis=1)
    assert found.trajectory.rates == pytest.approx(np.outer(rate, [0, -1, 0]), abs=1e-9)


def test_the_sun_laws():
    found = truth({"pointing": "yaw-steering"})
    x, y, z = axes(found)
    assert z == pytest.approx(-unit(found.geometry.positions))
    assert np.sum(y * found.geometry.sun, axis=1) == pytest.approx(0, abs=1e-8)
    assert np.sum(x * found.geometry.sun, axis=1).min() > 0
    assert axes(truth({"pointing": "sun"}))[2] == pytest.approx(found.geometry.sun, abs=1e-8)
    assert axes(truth({"pointing": "sun", "pointing_offset_deg": [0, 90, 0]}))[0] == pytest.approx(
        -found.geometry.sun, abs=1e-8
    )


def test_a_steered_body_follows_its_integrated_orbit():
    found = truth({"pointing": "nadir"}, dynamics={"zonal_degree": 2, "radiation_force": False})
    assert axes(found)[2] == pytest.approx(-unit(found.geometry.positions))
    assert (
        np.linalg.norm(found.geometry.positions[-1] - truth({"pointing": "nadir"}).geometry.positions[-1]) > 1
    )


def recorded():
    """A tumble every two seconds, from before the observation until after it."""
    seconds = np.arange(-6.0, 48, 2)
    times = [f"{START + timedelta(seconds=each):%Y-%m-%dT%H:%M:%S}" for each in seconds]
    return (
        seconds,
        times,
        truth(TUMBLE).start.at(seconds).quaternions * np.resize([1, 1, -1], len(seconds))[:, None],
    )


def table(header, order, separator=",", dated=True):
    seconds, times, quaternions = (each[0 if dated else 3 :] for each in recorded())
    rows = zip(times if dated else seconds + 100, quaternions[:, order], strict=True)
    return "\n".join([header, *(separator.join(map(str, [time, *parts])) for time, parts in rows)])


def aem(frames=("EME2000", "SC_BODY_1"), more="QUATERNION_TYPE = LAST", order=(0, 1, 2, 3), sign=1):
    _, times, quaternions = recorded()
    rows = (
        " ".join(map(str, [time, *(q * [sign, sign, sign, 1])[list(order)]]))
        for time, q in zip(times, quaternions, strict=True)
    )
    return "\n".join(
        [
            f"CCSDS_AEM_VERS = 1.0\nMETA_START\nREF_FRAME_A = {frames[0]}\nREF_FRAME_B = {frames[1]}",
            f"TIME_SYSTEM = UTC\nATTITUDE_TYPE = QUATERNION\n{more}\nMETA_STOP\nDATA_START",
            *rows,
            "DATA_STOP",
        ]
    )


def aem_as_xml():
    _, times, quaternions = recorded()
    meta = {
        "REF_FRAME_A": "ICRF",
        "REF_FRAME_B": "SC_BODY_1",
        "TIME_SYSTEM": "UTC",
        "ATTITUDE_TYPE": "QUATERNION",
    }
    states = "".join(
        f"<attitudeState><quaternionState><EPOCH>{time}</EPOCH><quaternion><QC>{w}</QC><Q1>{x}</Q1><Q2>{y}</Q2><Q3>{z}</Q3>"
        "</quaternion></quaternionState></attitudeState>"
        for time, (x, y, z, w) in zip(times, quaternions, strict=True)
    )
    metadata = "".join(f"<{key}>{value}</{key}>" for key, value in meta.items())
    return f"<aem><body><segment><metadata>{metadata}</metadata><data>{states}</data></segment></body></aem>"


FORMS = {
    "scalar last": lambda: table("time_utc,qx,qy,qz,qw", [0, 1, 2, 3]),
    "scalar first": lambda: (
        "A title\n\n" + table("Time (UTC);Q0;Q1;Q2;Q3", [3, 0, 1, 2], ";").replace(".", ",")
    ),
    "seconds": lambda: table("seconds q1 q2 q3 q4", [0, 1, 2, 3], " ", dated=False),
    "aem": aem,
    "aem, scalar first": lambda: aem(more="QUATERNION_TYPE = FIRST", order=(3, 0, 1, 2)),
    "aem, backwards": lambda: aem(more="ATTITUDE_DIR = B2A", sign=-1),
    "aem, from the body": lambda: aem(frames=("SC_BODY_1", "ICRF"), sign=-1),
    "aem as xml": aem_as_xml,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_recorded_tumble_gives_the_same_motion(tmp_path, form):
    (tmp_path / "history").write_text(FORMS[form]())
    found, expected = truth({"file": str(tmp_path / "history")}), truth(TUMBLE)
    assert axes(found) == pytest.approx(axes(expected), abs=4e-3)
    assert axes(found)[:, 15:] == pytest.approx(axes(expected)[:, 15:], abs=1e-4)
    assert found.trajectory.rates[15:] == pytest.approx(expected.trajectory.rates[15:], abs=3e-4)


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (
            lambda: "\n".join(FORMS["scalar last"]().splitlines()[:12]),
            "no attitude at 2025-01-10T02:00:14Z. It covers",
        ),
        (lambda: table("time_utc,a,b,c,d", [0, 1, 2, 3]), "one time and one quaternion"),
        (lambda: table("time_utc,qx,qy,qz,qw", [0, 1, 2, 2]), "line 2: the quaternion has a length"),
        (lambda: aem().replace("= QUATERNION", "= EULER_ANGLE"), "Export it as QUATERNION"),
        (lambda: aem(frames=("LVLH", "SC_BODY_1")), "the frame 'LVLH' is not supported"),
        (lambda: "", "no table"),
    ],
)
def test_a_bad_history_is_refused_with_its_cause(tmp_path, spoil, says):
    (tmp_path / "history").write_text(spoil())
    with pytest.raises(InputError, match=says):
        lcsim.simulate(BASE | {"attitude": {"file": str(tmp_path / "history")}})


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"attitude": {"pointing": "nadir", "rate_deg_s": 1}}, "rate_deg_s: cannot go with `pointing`"),
        ({"attitude": {"axis_ra_deg": 3}}, "axis_dec_deg: is missing"),
        ({"attitude": {"spin_period_s": 3, "rate_deg_s": 1}}, "not both"),
        ({"attitude": {"pointing": "sun"}, "drag": {}}, "turns freely"),
        ({"attitude": {"pointing": "sun"}, "observability": {}}, "turns freely"),
    ],
)
def test_two_accounts_of_the_attitude_are_refused(tables, says):
    with pytest.raises(InputError, match=says):
        Campaign.load(BASE | tables)
