import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lcsim.estimators.gaps import GapRule


def test_the_longest_gap_follows_the_cadence_between_its_limits():
    rule = GapRule(least_s=100, steps=10, most_s=1000)
    assert [rule.longest_s(step) for step in (1, 50, 500)] == [100, 500, 1000]


def test_a_gap_must_exceed_the_limit():
    assert GapRule(least_s=10).passes(np.array([0.0, 10, 20.5, 21])) == [slice(0, 2), slice(2, 4)]


def test_one_sample_is_one_pass():
    assert GapRule(least_s=10).passes(np.array([5.0])) == [slice(0, 1)]


@given(st.lists(st.sampled_from([0, 1, 9, 11, 5000]), min_size=1, max_size=40))
def test_the_passes_cover_every_sample_and_part_at_every_gap(steps):
    seconds = np.cumsum(steps, dtype=float)
    parts = [seconds[rows] for rows in GapRule(least_s=10).passes(seconds)]
    assert np.concatenate(parts).tolist() == seconds.tolist()
    assert len(parts) == 1 + sum(step > 10 for step in steps[1:])
    assert all(np.diff(part).max(initial=0) <= 10 for part in parts)
