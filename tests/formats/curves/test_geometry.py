"""Curves that carry their own lines of sight: columns of vectors, and DAMIT's files."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcsim.errors import InputError
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.source import Source

DAMIT = """2
3 0
2451545.00 1.0 0 0 2 0 1.5 0
2451545.01 2.0 0 0 2 0 1.5 0
2451545.02 4.0 0 0 2 0 1.5 0
2 1
2451545.01 1.0e+01 2 0 0 1 0 0
2451546.00 1.0e+02 2 0 0 1 0 0
"""
EVERY = CurveOptions(every_track=True)


def read(text, options=EVERY, encoding="utf-8"):
    return read_lightcurve(Source("curve.txt", text.encode(encoding)), options)


def test_damit_gives_each_curve_as_a_track_with_equatorial_vectors():
    curve = read(DAMIT)
    assert curve.track_labels.tolist() == ["1", "1", "2", "1", "2"] and not curve.calibrated
    assert curve.times[0] == 946728000 and curve.mag[-1] == pytest.approx(-5)
    sin, cos = np.sin(np.radians(23.4393)), np.cos(np.radians(23.4393))
    np.testing.assert_allclose(
        curve.sightlines[0], [[0, -2 * sin, 2 * cos], [0, 1.5 * cos, 1.5 * sin]], atol=1e-5
    )


def test_one_damit_curve_is_read_when_one_is_wanted():
    assert len(read(DAMIT, CurveOptions()).times) == 3
    assert len(read(DAMIT, CurveOptions(track=2, every_track=True)).times) == 2


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (DAMIT.replace("\n", "\r\n\r\n"), "utf-16"),
        ("(43) Ariadne\n# relative\n" + DAMIT, "utf-8-sig"),
        (DAMIT.replace(" ", ","), "utf-8"),
        (DAMIT.replace(" ", "\t").replace(".", ","), "cp1252"),
        (DAMIT.replace(" ", ";").replace("\n", ";;\n"), "utf-8"),
    ],
)
def test_an_untidy_damit_file_reads_like_a_clean_one(text, encoding):
    curve, clean = read(text, encoding=encoding), read(DAMIT)
    assert np.array_equal(curve.mag, clean.mag) and np.array_equal(curve.sightlines, clean.sightlines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAMIT.replace("3 0\n", "4 0\n"), "line 6: a row of a DAMIT file has 8 numbers"),
        (DAMIT.replace("3 0\n", "2 0\n"), "line 5 should give the next curve's count"),
        (DAMIT.replace("2 1\n", "5 1\n"), "ends within the curve that begins at line 6"),
        ("3" + DAMIT[1:], "holds 2 curves, but its first line says 3"),
        (DAMIT.replace("24515", ""), "must begin with a Julian date"),
    ],
)
def test_a_broken_damit_file_says_where(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.integers(0, len(DAMIT)), st.integers(0, 12), st.text("0123456789.-e nax²\n", max_size=8))
def test_a_mangled_damit_file_is_read_or_refused(place, cut, inserted):
    try:
        assert np.isfinite(read(DAMIT[:place] + inserted + DAMIT[place + cut :]).mag).all()
    except InputError as error:
        assert "curve.txt" in str(error)


@pytest.mark.parametrize(
    ("sun", "observer"),
    [("sun_{}", "obs_{}"), ("to_sun_{}", "to_observer_{}"), ("Sun {} (au)", "Observer {} (km)")],
)
def test_vectors_follow_their_rows(sun, observer):
    names = ",".join(pattern.format(axis) for pattern in (observer, sun) for axis in "xyz")
    curve = read(f"mjd,mag,{names}\n60000.2,5,1,2,3,4,5,6\n60000.1,6,7,8,9,10,11,12\n")
    assert curve.sightlines.tolist() == [[[10, 11, 12], [7, 8, 9]], [[4, 5, 6], [1, 2, 3]]]


def test_half_the_vectors_are_ignored_with_a_note():
    curve = read("mjd,mag,sun_x,sun_y,sun_z\n60000.1,5,1,0,0\n")
    assert curve.sightlines is None and "observer_x, observer_y, and observer_z" in curve.notes[0]
