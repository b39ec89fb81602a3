"""What the pictures must show, read from their figures."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

import lcsim
from lcsim.results.plots.time_axis import TimeAxis
from lcsim.results.report import page

NOON = 1_741_953_600.0
SPINNER = {
    "object": {"shape": "box", "inertia": "sphere"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 200, "cadence_s": 0.25},
    "attitude": {"quaternion": "random", "rate_rad_s": [0.1, 0.2, 0.3]},
}


def test_passes_stand_side_by_side_and_no_line_crosses_the_gap():
    seconds = np.r_[np.arange(100.0), 86_400 + np.arange(100.0)]
    time = TimeAxis(NOON, seconds)
    assert time.places[-1] < 210
    assert (time.date(0), time.date(100)) == ("2025-03-14 12:00:00", "2025-03-15 12:00:00")
    _, line = time.broken(seconds)
    assert np.flatnonzero(np.isnan(line)).tolist() == [100]


def test_the_close_up_of_a_fit_scales_to_what_it_shows():
    curve = lcsim.simulate(SPINNER)[["time_utc", "mag", "mag_err"]]
    (close,) = (
        axes for axes in lcsim.fit(curve, SPINNER).figure().axes if axes.get_title("left") == "Close-up"
    )
    seconds, shown = close.lines[0].get_data()
    assert np.ptp(seconds) == pytest.approx(3 * 2 * np.pi / np.linalg.norm([0.1, 0.2, 0.3]), abs=1)
    faintest, brightest = close.get_ylim()
    assert brightest < shown.min() < shown.max() < faintest < brightest + 1.5 * np.ptp(shown)


def test_a_shape_has_its_axes_and_the_names_of_its_parts():
    parts = [
        {"kind": "box", "name": "bus", "size_m": [2, 2, 2]},
        {"kind": "plate", "name": "panel", "size_m": [2, 4], "position_m": [0, 3.5, 0]},
    ]
    *_, from_above = lcsim.shape({"object": {"shape": {"parts": parts}}}).figure().axes
    assert {text.get_text() for text in from_above.texts} == {"bus", "panel"}
    assert (from_above.get_xlabel(), from_above.get_ylabel()) == ("x (m)", "y (m)")


def test_a_report_shows_light_curves_and_a_sky_map(tmp_path):
    lcsim.run(SPINNER | {"estimator": {"kind": "ukf"}}, tmp_path / "run", trials=4, in_process=True)
    text = html.unescape(Path(lcsim.report(tmp_path / "run")).read_text(encoding="utf-8"))
    sections = re.findall(r'<section id="([^"]+)"', text)
    assert "curves" in sections
    assert "spin axis" not in sections
    assert "where its angular velocity pointed" in text


def test_a_driver_of_120_trials_is_drawn_at_several_points(made_up, monkeypatch):
    tables, draw = [], page.success_chart
    monkeypatch.setattr(
        page, "success_chart", lambda table, *rest: tables.append(table) or draw(table, *rest)
    )
    lcsim.report(
        made_up(lambda row: "wrong" if row["attitude.rate_rad_s.magnitude"] > 0.2 else "truth", trials=120)
    )
    assert len(tables[0]) >= 4


@pytest.mark.parametrize(
    ("elements", "minutes"),
    [
        ({"semi_major_axis_km": 6680, "eccentricity": 0.005}, 90),
        ({"semi_major_axis_km": 24_400, "eccentricity": 0.731}, 17),
    ],
    ids=["low", "transfer"],
)
def test_drag_is_drawn_over_the_time_spent_in_the_air(elements, minutes):
    stage = {
        "object": {"shape": "rocket-falcon", "mass_kg": 1000},
        "orbit": {"epoch": "2024-07-30T21:00:00Z", "elements": elements},
    }
    for axes in lcsim.drag(stage).figure().axes[:4]:
        times, values = axes.lines[0].get_data()
        assert np.isfinite(values).all() and np.ptp(times) == pytest.approx(minutes, rel=0.1)
