import itertools

import numpy as np
import pyarrow as pa
import pytest
from typer.testing import CliRunner

from lcsim.campaign.batches import Results
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.store.store import Store
from lcsim.cli import app
from lcsim.trials.record import FAILED

SCENARIO = {
    "name": "made-up",
    "seed": 3,
    "object": {"shape": "box", "inertia": "sphere"},
    "orbit": {"preset": "geo"},
    "site": {"latitude_deg": 28.3, "longitude_deg": -16.5, "height_m": 2390},
    "observation": {"duration_s": 100, "cadence_s": 0.5, "noise_mag": 0.03},
    "attitude": {"quaternion": "random", "rate_rad_s": {"magnitude": {"uniform": [0.1, 0.3]}}},
    "estimator": {"kind": "ukf", "guess": {"attitude_error_deg": 2, "rate_error_rel": 0.01}},
}
FOUND = {
    "status": "ok",
    "message": "",
    "converged": True,
    "fits": True,
    "recovered": True,
    "outcome": "truth",
    "solutions": 1,
    "truth_among_solutions": True,
    "attitude_error_deg": 0.5,
    "rate_error_rel": 0.001,
    "nees": 6.0,
    "nees_dof": 6,
}
LOST = {"fits": False, "recovered": False, "outcome": "wrong", "attitude_error_deg": 90.0}
ENDINGS = {
    "truth": FOUND,
    "flip": FOUND | {"outcome": "flip"},
    "other_fit": FOUND | LOST | {"fits": True, "outcome": "other_fit"},
    "wrong": FOUND | LOST | {"converged": False},
    **{status: FAILED | {"status": status, "message": status} for status in ("diverged", "error", "no_pass")},
}


@pytest.fixture(scope="session")
def scenario():
    return SCENARIO


@pytest.fixture(scope="session")
def made_up(tmp_path_factory):
    """Writes a real run directory whose results are dictated.

    `ending(row)` gets a trial's inputs and gives a key of ENDINGS, that key with more columns, or None for no row.
    """

    def write(ending, *, trials=10, without=(), **tables):
        definition = {key: value for key, value in (SCENARIO | tables).items() if key not in without}
        campaign, rng, rows = Campaign.load(definition, trials=trials), np.random.default_rng(0), []
        for cell, replicate in itertools.product(campaign.cells, range(trials)):
            row = {"trial_id": cell.trial_id(replicate), "cell": cell.id, "replicate": replicate}
            row |= cell.values | cell.draw(replicate).drawn
            if (end := ending(row)) is not None:
                name, more = (end, {}) if isinstance(end, str) else end
                rows.append(row | ENDINGS[name] | more)
        store = Store(tmp_path_factory.mktemp("run"))
        store.begin(campaign)
        if rows:
            table = pa.Table.from_pylist(list(rng.permutation(rows)), store.schema("trials"))
            store.append([Results(table, store.schema("solutions").empty_table())])
        return store.location

    return write


@pytest.fixture(scope="session")
def cli():
    def invoke(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
