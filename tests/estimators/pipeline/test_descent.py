"""The shared Levenberg-Marquardt loop, on Rosenbrock's valley."""

from typing import NamedTuple

import numpy as np
import pytest

from lcsim.estimators.pipeline.descent import Damping, descend

DAMPING = Damping(1e-3, after_gain=0.2, after_loss=10, least_after_loss=1e-4)


class Point(NamedTuple):
    x: float
    y: float

    @property
    def residuals(self):
        return np.array([10 * (self.y - self.x**2), 1 - self.x])

    @property
    def cost(self):
        return float(self.residuals @ self.residuals)


def stepped(points, dampings, _):
    def step(point, damping):
        slopes = np.array([[-20 * point.x, 10], [-1, 0]])
        return np.linalg.solve(slopes.T @ slopes + damping * np.eye(2), -slopes.T @ point.residuals)

    return [Point(*(point + step(point, damping))) for point, damping in zip(points, dampings, strict=True)]


def test_every_start_reaches_the_minimum_as_it_would_alone():
    starts = [Point(-1.2, 1), Point(3, -2), Point(0, 0)]
    together = descend(starts, stepped, DAMPING, 100)
    assert np.array(together) == pytest.approx(1, abs=1e-6)
    assert descend(starts, stepped, DAMPING, 7) == [
        descend([each], stepped, DAMPING, 7)[0] for each in starts
    ]


def test_a_step_uphill_is_refused_and_raises_the_damping():
    seen = []

    def uphill(points, dampings, _):
        seen.append(dampings[0])
        return [Point(5, 0)]

    assert descend([Point(0, 0)], uphill, DAMPING, 3) == [Point(0, 0)]
    assert seen == pytest.approx([1e-3, 1e-2, 1e-1])


def test_a_fit_ends_when_it_has_converged_or_has_no_trial_or_no_cost():
    (early,) = descend([Point(-1.2, 1)], stepped, DAMPING, 100, lambda costs: costs[-1] < 1)
    assert 1e-3 < early.cost < 1
    assert descend([Point(0, 0)], lambda *_: [None], DAMPING, 100) == [Point(0, 0)]
    assert descend([Point(np.inf, 0)], lambda *_: pytest.fail("it was stepped"), DAMPING, 5)[0].x == np.inf
