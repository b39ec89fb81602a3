"""What an attitude file states of its span, interpolation, rates and frame."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from lcsim.errors import InputError, InputWarning
from lcsim.formats.attitudes.reader import read_attitudes
from lcsim.formats.orbits.frames import to_gcrs
from lcsim.formats.source import Source

FIXTURES = Path(__file__).parents[1] / "fixtures" / "attitudes"
START = pd.Timestamp("2025-03-14T21:05:00Z")
FIRST, RATE = Rotation.from_rotvec([0.3, -0.5, 0.8]), np.radians([10, -20, 25])


def at(source, seconds, start=START):
    quaternions, rates = read_attitudes(source).at(start.timestamp(), np.array(seconds, float), None)
    return Rotation.from_quat(quaternions), rates


def degrees_between(one, other):
    return np.degrees((one.inv() * other).magnitude()).max()


def spun(seconds):
    return FIRST * Rotation.from_rotvec(np.outer(seconds, RATE))


def test_rows_beyond_the_useable_times_do_not_hold():
    found = at(Source.read(FIXTURES / "useable.aem"), [120])[0]
    assert degrees_between(found, Rotation.from_quat([0.2461, -0.1476, 0.9529, 0.0984])) < 0.05
    first_segment = "META_START".join((FIXTURES / "useable.aem").read_text().split("META_START")[:2])
    with pytest.raises(InputError, match="to 2025-03-14T21:07:30Z"):
        at(Source("one.aem", first_segment.encode()), [160])


def test_a_dropout_keeps_its_turns_and_is_named():
    with pytest.warns(InputWarning, match="gap of 60 s"):
        found = at(Source("gap.csv", (FIXTURES / "dropout.csv").read_bytes()), [110])[0]
    assert degrees_between(found, Rotation.from_quat([0.0048, 0.2869, -0.5617, 0.7760])) < 0.05


@pytest.mark.parametrize("method", ["LINEAR", "HERMITE"])
def test_a_hold_is_still(method):
    text = (FIXTURES / "uneven.aem").read_text().replace("LINEAR", method)
    found = at(Source("hold.aem", text.encode()), np.arange(360, 660, 7))[0]
    assert degrees_between(found, Rotation.from_quat([0.2063, 0.1995, 0.1516, 0.9459])) < 0.05


def test_a_stated_rate_counts_the_turns():
    rates = at(Source.read(FIXTURES / "aem-angvel.aem"), np.arange(0, 120, 3), START - pd.Timedelta("5min"))[
        1
    ]
    np.testing.assert_allclose(np.degrees(rates), [[0, 0, 33]] * 40, atol=1e-4)


def aem(kind, frame="", *, body_first=False, scale=1.0):
    """A turn of 336° between rows."""
    seconds = np.arange(0, 61, 10)
    stated, later = (spun(seconds + ahead) for ahead in (0, 1e-6))
    stated, later = (stated.inv(), later.inv()) if body_first else (stated, later)
    rates = np.degrees(np.tile(RATE, (7, 1)) if "BODY" in frame else spun(seconds).apply(RATE))
    more = (later.as_quat() - stated.as_quat()) / 1e-6 if kind == "DERIVATIVE" else rates * (-1) ** body_first
    frames = ["SC_BODY_1", "ICRF"] if body_first else ["ICRF", "SC_BODY_1"]
    meta = f"REF_FRAME_A = {frames[0]}\nREF_FRAME_B = {frames[1]}\nTIME_SYSTEM = UTC\n"
    meta += f"ATTITUDE_TYPE = QUATERNION/{kind}\n" + f"ANGVEL_FRAME = {frame}\n" * bool(frame)
    rows = [
        f"{START + pd.Timedelta(seconds=second):%Y-%m-%dT%H:%M:%S} {' '.join(map(str, row))}\n"
        for second, row in zip(seconds, np.hstack([stated.as_quat(), scale * more]), strict=True)
    ]
    return Source("spin.aem", f"CCSDS_AEM_VERS = 2.0\nMETA_START\n{meta}META_STOP\n{''.join(rows)}".encode())


@pytest.mark.parametrize("body_first", [False, True])
@pytest.mark.parametrize(("kind", "frame"), [("ANGVEL", "SC_BODY_1"), ("ANGVEL", "ICRF"), ("DERIVATIVE", "")])
def test_rates_in_each_form(kind, frame, body_first):
    seconds = np.arange(0, 60, 1.7)
    assert degrees_between(at(aem(kind, frame, body_first=body_first), seconds)[0], spun(seconds)) < 0.01


def test_rates_that_cannot_be_used_are_refused():
    with pytest.raises(InputError, match="do not lead to this attitude"):
        read_attitudes(aem("ANGVEL", "SC_BODY_1", scale=0.6))
    with pytest.raises(InputError, match="frame is not stated"):
        read_attitudes(aem("ANGVEL"))


def test_a_table_states_its_frame_and_rates():
    seconds = np.arange(0, 61, 10)
    table = pd.DataFrame(spun(seconds).as_quat(), columns=["qx", "qy", "qz", "qw"])
    table = table.assign(time=START + pd.to_timedelta(seconds, "s"))
    table[["wx (deg/s)", "wy (deg/s)", "wz (deg/s)"]] = np.degrees(RATE)
    found = at(Source("table.csv", f"# frame: TEME\n{table.to_csv(index=False)}".encode()), [25])[0]
    expected = to_gcrs("TEME", np.array([START.timestamp() + 25]), spun([25]).apply([1, 0, 0]), "")
    np.testing.assert_allclose(found.apply([1, 0, 0]), expected, atol=1e-6)
    with pytest.raises(InputError, match="LVLH"):
        read_attitudes(Source("table.csv", f"# frame: LVLH\n{table.to_csv(index=False)}".encode()))
