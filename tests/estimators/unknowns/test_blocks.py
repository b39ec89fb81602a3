"""Blocks against the compiled forms of them in the joint filter's kernels."""

import numpy as np
import pytest

from lcsim._kernels.dynamics import coupled
from lcsim._kernels.filters.joint_points import draw
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.joint.sweeps import Belief, FilterSweeps
from lcsim.world.dynamics.coupled import sizes_of


@pytest.mark.parametrize(
    "facets", [["albedo-area"], ["albedo-area", "area"], ["albedo-area", "albedo"], ["area", "albedo"]]
)
def test_the_joint_filters_kernel_applies_a_step_as_its_blocks_do(facets):
    states = ["attitude", "orbit", "inertia", "principal-axes", "mass", *facets]
    changes = {
        "estimator.states": states,
        "cases": {},
        "paired": [],
        "estimator.guess.inertia_error_rel": 0.1,
    }
    trial = Campaign.load(
        "mass-area", overrides=changes | {"estimator.guess.principal_axes_error_deg": 20}
    ).scenario()
    sweeps = FilterSweeps(trial.estimator, trial.observation, trial.model, trial.guess)
    step = sweeps.prior.mean + sweeps.prior.root @ np.random.default_rng(0).standard_normal(sweeps.size)
    work = sweeps._workspace(Belief(sweeps.prior.quaternion, step, 0 * sweeps.prior.root), sweeps.pattern, 0)
    draw(sweeps.layout, sweeps.constants, work)
    state, column = trial.model.state_of(sweeps.prior.quaternion, step, 0), work.bodies[:, 0]
    assert column[coupled.RATE : coupled.PER_MASS] == pytest.approx([*state.rate, *state.orbit])
    assert column[coupled.PER_MASS :] * state.mass == pytest.approx([1, *state.inertia.ravel()])
    assert work.sizes[:, 0] == pytest.approx(sizes_of(state.body))
