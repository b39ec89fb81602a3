"""Orbit files, against sgp4's own TLE parser, Skyfield's frames and a numerical orbit."""

import json
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum
from skyfield import framelib
from skyfield.api import EarthSatellite, load

from lcsim.errors import InputError, InputWarning
from lcsim.formats.orbits.reader import read_orbit
from lcsim.formats.source import Source

EPOCH = datetime(2024, 4, 9, 12, tzinfo=UTC).timestamp()
TIMES = EPOCH + np.linspace(0, 3000, 37)
CLOCK = load.timescale(builtin=True)


def tle(number="90001", day=100.5, cospar="21007B"):
    return (
        fix_checksum(f"1 {number:>5}U {cospar:8} 24{day:012.8f}  .00001200  00000-0  31000-3 0  123"),
        fix_checksum(f"2 {number:>5}  63.2000   8.5000 0123000  45.0000 200.2500 13.90000000  777"),
    )


def read(text, **choice):
    return read_orbit(Source("orbit.txt", text.encode()), **choice)


def skyfield_at(times):
    moments = CLOCK.from_datetimes([datetime.fromtimestamp(time, UTC) for time in times])
    return EarthSatellite(*tle(), ts=CLOCK).at(moments)


def assert_is_the_tle(orbit, within_m=5.0):
    """SGP4's velocity is not quite the derivative of its position, which limits any interpolation."""
    position, velocity = orbit.state(TIMES)
    np.testing.assert_allclose(position, skyfield_at(TIMES).position.m.T, atol=within_m, rtol=0)
    np.testing.assert_allclose(velocity, skyfield_at(TIMES).velocity.m_per_s.T, atol=0.3, rtol=0)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(tle()),
        "0 PROBE\r\n" + "\r\n".join(tle()) + "\r\n",
        "# fetched today\n\nPROBE\n\n  " + "  \n\n  ".join(tle()),
        "\n".join(" ".join(line.split()) for line in tle()),
        "\n".join(tle()).replace(" ", "\u00a0"),
        "\n".join(tle(cospar="")),
    ],
)
def test_a_tle_however_it_was_pasted(text):
    assert_is_the_tle(read(text))


@pytest.mark.parametrize(("written", "number"), [("B0042", 110042), ("Z9999", 339999), ("42", 42)])
def test_catalogue_numbers(written, number):
    assert read("\n".join(tle(written)), object_id=number).norad_id == number


CATALOGUE = "\n".join(
    [
        "ALPHA",
        *tle(day=101.5),
        "ALPHA",
        *tle(day=109.5),
        "ALPHA",
        *tle(),
        "0 BETA R/B",
        *tle("A0002", 90, "99025AB"),
    ]
)


@pytest.mark.parametrize("wanted", [100002, "100002", "a0002", "1999-025AB", "99025AB", "beta  r/b"])
def test_choice_of_object(wanted):
    assert read(CATALOGUE, object_id=wanted).name == "BETA R/B"


def test_choice_of_epoch():
    assert read(CATALOGUE, object_id=90001).epoch == pytest.approx(EPOCH + 9 * 86400, abs=1e-3)
    assert read(CATALOGUE, object_id=90001, near=EPOCH + 7e4).epoch == pytest.approx(EPOCH + 86400, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "choice", "message"),
    [
        (CATALOGUE, {}, r"2 objects: 90001 \(ALPHA\), 100002.*`id` in \[orbit\]"),
        (CATALOGUE, {"object_id": 7}, "no object '7'. It holds 90001"),
        (tle()[0], {}, "line 1: line 1 of a TLE has no whole line 2"),
        (tle()[1], {}, "no whole line 1"),
        ("\n".join(tle()).replace("63.2", "64.2"), {}, "line 2: the TLE's checksum"),
        ("\n".join(tle())[:-12], {}, "line 2: this is not a valid line 2"),
        (f"{tle()[0]}\n{tle('90002')[1]}", {}, "object 90001 and line 2 of 90002"),
        ("CCSDS_OPM_VERS = 2.0", {}, "is a CCSDS OPM"),
        ("", {}, "holds no orbit"),
    ],
)
def test_faults_are_named(text, choice, message):
    with pytest.raises(InputError, match=message):
        read(text, **choice)


def omm(form, **changes):
    fields = export_omm(Satrec.twoline2rv(*tle()), "PROBE") | changes
    if form == "json":
        return json.dumps([fields])
    if form == "kvn":
        fields["INCLINATION"] = f"{fields['INCLINATION']} [deg]"
        return "\n".join(f"{key} = {value}" for key, value in fields.items())
    if form == "xml":
        body = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        return f'<ndm xsi:undeclared="x"><omm><segment/></omm><omm><segment>{body}</segment></omm></ndm>'
    cells = [str(value).replace(".", "," if form == ";" else ".") for value in fields.values()]
    return f"{form.join(fields)}\n{form.join(cells)}\n"


@pytest.mark.parametrize("form", ["json", "kvn", "xml", ",", ";"])
def test_an_omm_is_the_same_orbit_as_its_tle(form):
    assert_is_the_tle(read(omm(form), object_id="2021-007B"))


def test_joined_omms_and_nine_digit_numbers():
    text = omm("kvn", NORAD_CAT_ID=799_500_001) + "\n" + omm("kvn", NORAD_CAT_ID=5, MEAN_ANOMALY=1)
    assert_is_the_tle(read(text, object_id=799_500_001))


@pytest.mark.parametrize(
    "change",
    [
        {"MEAN_ELEMENT_THEORY": "DSST"},
        {"EPHEMERIS_TYPE": 4},
        {"REF_FRAME": "TOD"},
        {"BSTAR": ""},
        {"ECCENTRICITY": 1.5},
        {"EPOCH": ""},
    ],
)
def test_unusable_omms_name_the_keyword(change):
    with pytest.raises(InputError, match=next(iter(change))):
        read(omm("kvn", **change))


def stamp(time):
    return f"{datetime.fromtimestamp(time, UTC):%Y-%jT%H:%M:%S.%f}"


def oem(times, states_km, xml=False, **changes):
    meta = {
        "OBJECT_NAME": "PROBE",
        "CENTER_NAME": "Earth",
        "REF_FRAME": "GCRF",
        "TIME_SYSTEM": "UTC",
    } | changes
    rows = [[stamp(time), *map(str, state)] for time, state in zip(times, states_km, strict=True)]
    if not xml:
        head = "\n".join(f"{key} = {value}" for key, value in meta.items())
        body = "\n".join(map(" ".join, rows))
        covariance = "COVARIANCE_START\n1.0\n2.0 3.0\nCOVARIANCE_STOP"
        return f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{head}\nMETA_STOP\n{body}\n{covariance}\n"

    def tagged(pairs):
        return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)

    tags = ["EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
    data = tagged(("stateVector", tagged(zip(tags, row, strict=True))) for row in rows)
    return f'<oem id="CCSDS_OEM_VERS">{tagged([("metadata", tagged(meta.items())), ("data", data)])}</oem>'


NODES = EPOCH + np.arange(-120, 3200, 120.0)


def states_in(frame, times=NODES):
    position, velocity = skyfield_at(times).frame_xyz_and_velocity(frame)
    return np.vstack([position.km, velocity.km_per_s]).T


@pytest.mark.parametrize("xml", [False, True])
@pytest.mark.parametrize(
    ("name", "frame", "within_m"),
    [
        ("ICRF", framelib.ICRS, 3.0),
        ("EME2000", framelib.ICRS, 3.0),
        ("TOD", framelib.true_equator_and_equinox_of_date, 3.0),
        ("MOD", framelib.mean_equator_and_equinox_of_date, 3.0),
        ("ITRF2014", framelib.itrs, 20.0),  # UT1 was 0.02 s from UTC
    ],
)
def test_oem_frames_and_interpolation(name, frame, within_m, xml):
    assert_is_the_tle(read(oem(NODES, states_in(frame), xml, REF_FRAME=name)), within_m)


@pytest.mark.parametrize(("system", "ahead_s"), [("TAI", 37), ("GPS", 18), ("TT", 69.184)])
def test_oem_time_systems(system, ahead_s):
    assert_is_the_tle(read(oem(NODES + ahead_s, states_in(framelib.ICRS), TIME_SYSTEM=system)))


def test_an_oem_is_undefined_between_segments_and_outside_its_useable_times():
    states = states_in(framelib.ICRS)
    orbit = read(oem(NODES[:8], states[:8], USEABLE_START_TIME=stamp(EPOCH)) + oem(NODES[12:], states[12:]))
    assert orbit.span == (EPOCH, NODES[-1])
    probes = np.array([EPOCH - 1, EPOCH, NODES[9], NODES[13] + 5, NODES[-1] + 1])
    assert np.isfinite(orbit.state(probes)[0][:, 0]).tolist() == [False, True, False, True, False]


def test_hourly_states_of_a_low_orbit_are_bridged_with_a_warning():
    nodes = EPOCH + np.arange(0, 7300, 3600.0)
    with pytest.warns(InputWarning, match="3,600 s apart"):
        position, _ = read(oem(nodes, states_in(framelib.ICRS, nodes))).state(TIMES)
    np.testing.assert_allclose(position, skyfield_at(TIMES).position.m.T, atol=1000, rtol=0)


def test_an_eccentric_orbit_is_interpolated_through_perigee():
    def rates(_, state):
        return np.r_[state[3:], -398600.4418 * state[:3] / np.linalg.norm(state[:3]) ** 3]

    truth = solve_ivp(
        rates, (0, 4e4), [-45e3, 0, 0, 0, -1.6, 1.0], rtol=1e-11, atol=1e-9, dense_output=True
    ).sol
    nodes, between = np.arange(0, 4e4, 300), np.arange(50, 3.9e4, 100)
    position, _ = read(oem(EPOCH + nodes, truth(nodes).T)).state(EPOCH + between)
    np.testing.assert_allclose(position, 1e3 * truth(between)[:3].T, atol=10, rtol=0)


@pytest.mark.parametrize(
    ("scale", "change", "message"),
    [
        (1, {"CENTER_NAME": "MOON"}, "CENTER_NAME is MOON"),
        (1, {"REF_FRAME": "RTN"}, "frame 'RTN'"),
        (1, {"TIME_SYSTEM": "MET"}, "time system 'MET'"),
        (1000, {}, "line 8: .* Give states in km"),
    ],
)
def test_unusable_oems(scale, change, message):
    with pytest.raises(InputError, match=message):
        read(oem(NODES, scale * states_in(framelib.ICRS), **change))


def test_xml_entities_are_refused():
    with pytest.raises(InputError, match="never expanded"):
        read('<!DOCTYPE ndm [<!ENTITY name "PROBE">]>' + omm("xml", OBJECT_NAME="&name;"))


def test_the_readers_import_no_heavy_library():
    code = "import sys, lcsim.formats.orbits.reader, lcsim.formats.curves.reader; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "pyarrow", "scipy"} & set(loaded.split())
