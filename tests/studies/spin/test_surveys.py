"""Sparse points over years, from an ellipsoid whose brightness is its area in view."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.estimators.period.lines import periodogram

PERIOD_S, POLE = 21_300.0, Rotation.from_euler("yz", [50, 70], degrees=True)


def survey(count):
    """From 1.6 to 3 au, through several apparitions."""
    rng = np.random.default_rng(3)
    days = np.sort(rng.uniform(0, 1500, 2 * count))
    body, earth = (radius * np.exp(2j * np.pi * days / year) for radius, year in ((2.6, 1530), (1, 365.25)))
    sun, observer = (
        np.column_stack([z.real, z.imag, 0.3 * np.sin(days / 243)]) for z in (-body, earth - body)
    )
    ranges = np.linalg.norm(observer, axis=1)
    turns = Rotation.from_rotvec(np.outer(2 * np.pi * days * 86400 / PERIOD_S, [0, 0, 1]))
    between = (POLE * turns).inv().apply(sun / 2.6 + observer / ranges[:, None])
    area = np.linalg.norm(between * [1 / 1.6, 1 / 1.1, 1], axis=1) / np.linalg.norm(between, axis=1)
    mag = 10 - 2.5 * np.log10(area) + 5 * np.log10(ranges) + rng.normal(0, 0.02, len(days))
    table = pd.DataFrame({"mjd": 58000 + days, "mag": mag, "mag_err": 0.02})
    table[[f"{to}_{axis}" for to in ("sun", "observer") for axis in "xyz"]] = np.hstack([sun, observer])
    return table[ranges < 3]


def test_a_survey_alone_gives_the_period_and_the_pole():
    found = lcsim.spin(survey(150), min_period_s=21_000, max_period_s=21_600)
    axes = [(each["axis_ra_deg"], each["axis_dec_deg"]) for each in found["solutions"]]
    assert found["solutions"][0]["spin_period_s"] == pytest.approx(PERIOD_S, abs=0.2)
    assert any(abs(ra - 70) < 15 and abs(dec - 40) < 15 for ra, dec in axes) and not found["determined"]


def test_no_periodogram_grows_with_the_span_over_the_step():
    tracemalloc.start()
    periodogram(np.array([0, 0.01, 3e8]), np.ones(3), 50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6


def test_hertha(real_data):
    from lcsim.world.earth.frames import ECLIPTIC_TO_GCRS

    best = lcsim.spin(real_data / "asteroids" / "135_hertha.lc")["solutions"][0]
    axis = Rotation.from_euler("yz", [-best["axis_dec_deg"], best["axis_ra_deg"]], degrees=True).apply(
        [1, 0, 0]
    )
    pole = ECLIPTIC_TO_GCRS @ Rotation.from_euler("yz", [-52, 272], degrees=True).apply([1, 0, 0])
    assert axis @ pole > np.cos(np.radians(10)) and best["spin_period_s"] == pytest.approx(30_242, abs=1)
