"""Appendages and wobbles that each trial draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lcsim
from tests.support import campaign


def trial_with(replicate=0, **changes):
    loaded = campaign(**changes)
    return loaded.trial(loaded.cells[0], replicate)


@settings(max_examples=20)
@given(st.integers(0, 99), st.sampled_from(["box", "cylinder", "rocket-falcon"]), *[st.integers(0, 3)] * 3)
def test_the_truth_has_them_and_the_estimator_has_the_main_shape_alone(
    replicate, kind, panels, dishes, booms
):
    counts = {"panels": panels, "dishes": dishes, "booms": booms}
    trial = trial_with(replicate, object__shape=kind, object__appendages=counts)
    main, *drawn = trial.truth.body.assembly.pieces
    assert [piece.name.rstrip("123") for piece in drawn] == ["panel"] * panels + ["dish"] * dishes + [
        "boom"
    ] * booms
    assert trial.model.body.shape.digest == main.shape.digest
    assert np.isfinite(trial.truth.flux).all()


@pytest.mark.parametrize("replicate", range(5))
def test_they_stand_on_the_surface_and_reach_outwards(replicate):
    counts, half = {"panels": 2, "dishes": 2, "booms": 2}, np.array([2.5, 0.5, 1])
    _, *drawn = trial_with(replicate, object__appendages=counts).truth.body.assembly.pieces
    size = np.sqrt(34 / 6)
    for piece in drawn:
        heights = np.linalg.norm(np.maximum(np.abs(piece.shape.corners) - half, 0), axis=1)
        assert (np.abs(piece.position) > half).any() and heights.min() < 0.4 * size
    assert drawn[0].position == pytest.approx(-np.array(drawn[1].position))
    assert 0.4 <= drawn[0].shape.areas[0] / size**2 <= 2


def test_each_trial_has_its_own_and_one_more_leaves_the_rest():
    def digests(replicate, **counts):
        pieces = trial_with(replicate, object__appendages=counts).truth.body.assembly.pieces
        return {piece.shape.digest for piece in pieces[1:]}

    assert digests(0, panels=1, booms=1) < digests(0, panels=2, booms=2, dishes=1)
    assert not digests(0, panels=1, booms=1) & digests(1, panels=1, booms=1)


@pytest.mark.parametrize("wobble_deg", [0, 4, 60])
def test_a_wobble_is_the_angle_from_the_major_axis_to_the_momentum(wobble_deg):
    attitude = {"spin_period_s": 20, "wobble_deg": wobble_deg, "axis_ra_deg": 90, "axis_dec_deg": 0}
    truth = trial_with(object__inertia=[2, 5, 4], attitude=attitude).truth
    rate = truth.trajectory.rates[0]
    momentum = rate * [2, 5, 4]
    assert np.degrees(np.arccos(abs(momentum[1]) / np.linalg.norm(momentum))) == pytest.approx(wobble_deg)
    assert np.linalg.norm(rate) == pytest.approx(2 * np.pi / 20)
    assert truth.momenta[-1] / np.linalg.norm(momentum) == pytest.approx([0, 1, 0], abs=1e-8)


def test_a_wobble_cannot_go_with_a_whole_rate():
    with pytest.raises(lcsim.InputError, match=r"attitude\.wobble_deg: cannot go with"):
        campaign(attitude={"rate_rad_s": [0, 0, 0.1], "wobble_deg": 5})
