"""The whole search, on curves from an independent simulator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lcsim.errors import InputError
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals import linked_scan
from lcsim.estimators.pipeline.proposals.periods import Limits
from lcsim.estimators.spin_axis.solve import find_spin
from lcsim.world.sphere import separation
from tests.spinning import Asteroid, Spinner, Top, leo_geometry

pytestmark = pytest.mark.usefixtures("one_thread")


def found_in(passes, *limits):
    return find_spin(passes, Limits(*limits), lambda _: None)


def error_deg(region, body):
    return np.degrees(separation(region.fit.rotation.axis, body.axis))


def holds_the_truth(finding, body):
    return any(error_deg(region, body) <= np.degrees(region.radius) for region in finding.regions)


@pytest.mark.parametrize(("seed", "period_s"), [(1, 11.7), (2, 33.1)])
def test_four_passes_give_the_axis_and_the_sidereal_period(seed, period_s):
    body = Spinner(seed, period_s)
    finding = found_in(body.passes(leo_geometry(4, seed)))
    best = finding.regions[0]
    assert finding.determined and error_deg(best, body) < min(10, np.degrees(best.radius))
    assert abs(2 * np.pi / period_s - best.speed.rad_s) < 3 * best.speed.sigma
    assert abs(best.period - period_s) < abs(finding.apparent_period - period_s) / 3


def test_one_pass_is_undetermined_however_well_it_fits():
    body = Spinner(3)
    finding = found_in(body.passes(leo_geometry(1, 3)))
    assert finding.fits and not finding.determined and holds_the_truth(finding, body)
    assert finding.regions[0].fit.mean_square ** 0.5 < 0.06
    assert sum(region.weight for region in finding.regions) == pytest.approx(1)


def test_a_body_that_repeats_twice_a_turn_gets_the_whole_turn():
    body = Spinner(4, 24.0, upright=True, same_faces=True)
    finding = found_in(body.passes(leo_geometry(4, 4)))
    assert finding.apparent_period == pytest.approx(12, rel=0.03)
    assert finding.regions[0].period == pytest.approx(24, rel=1e-3)


def test_a_slowing_spin_is_noticed_and_its_turns_are_not_counted():
    body = Spinner(5, slowing_per_day=0.003)
    best = found_in(body.passes(leo_geometry(4, 5))).regions[0]
    assert error_deg(best, body) < 5 and not best.speed.counted
    assert best.fit.rotation.acceleration * 86400 * body.period_s / (2 * np.pi) == pytest.approx(
        -0.003, rel=0.2
    )


@pytest.mark.slow
def test_passes_beyond_those_that_are_scanned_join_the_fit():
    body = Spinner(6, 21.3)
    finding = found_in(body.passes(leo_geometry(13, 6, cadence_s=2.0)))
    best = finding.regions[0]
    assert len(best.fit.passes.rows) == 13 and error_deg(best, body) < 5
    assert max(finding.residuals_mag(best)[rows].std() for rows in finding.passes.rows.values()) < 0.12


def test_a_tumbler_gets_no_axis():
    finding = found_in(Top(7, upright=True).passes(leo_geometry(2, 7)))
    assert finding.tumbles and not finding.regions and not finding.determined


@pytest.mark.parametrize("wander", [0.0, 0.05])
def test_noise_and_a_wandering_curve_get_no_axis(wander):
    passes, rng = Spinner().passes(leo_geometry(3)), np.random.default_rng(0)
    curve = rng.normal(0, 0.05, len(passes)) + np.cumsum(rng.normal(0, wander, len(passes)))
    finding = found_in(replace(passes, log_flux=curve))
    assert not (finding.determined or finding.regions or finding.tumbles)


@pytest.mark.parametrize("limits", [(19_998, 20_002), ()])
def test_an_asteroid_gives_its_pole_or_the_mirror_and_lists_both(limits):
    body = Asteroid()
    finding = found_in(Passes.of(*body.samples()), *limits)
    right = min(finding.regions[:2], key=lambda region: error_deg(region, body))
    assert error_deg(right, body) < 5 and right.period == pytest.approx(body.period_s, abs=0.05)
    mirror = Rotation.from_rotvec([0, 0, np.pi]).apply(body.axis)
    assert min(np.degrees(separation(region.fit.rotation.axis, mirror)) for region in finding.regions) < 15


def test_too_many_trial_periods_are_refused(monkeypatch):
    monkeypatch.setattr(linked_scan, "_MOST_SPEEDS", 1000)
    with pytest.raises(InputError, match="Narrow it with --min-period-s"):
        found_in(Passes.of(*Asteroid().samples()), 19_000, 21_000)
