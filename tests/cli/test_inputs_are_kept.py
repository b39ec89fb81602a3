"""No command overwrites one of its own inputs."""

import json
from pathlib import Path

import pytest

import lcsim
from lcsim.errors import InputError
from tests.studies.drag.test_study import SOLUTION
from tests.support import SPINNING_BOX

OBSERVED = {"object": {"shape": "box"}, "orbit": {"preset": "geo"}, "observation": {"file": "curve.csv"}}
MESH = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lcsim.simulate(OBSERVED | {"observation": {"duration_s": 30}}, "curve.csv")
    Path("link.csv").symlink_to("curve.csv")
    Path("scenario.toml").write_text('[object]\nshape = "box"\n[orbit]\npreset = "leo"\n')
    Path("fit.json").write_text(json.dumps({"solutions": [SOLUTION]}))
    Path("body.obj").write_text(MESH)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        lambda: lcsim.simulate(OBSERVED, "curve.csv"),
        lambda: lcsim.simulate(OBSERVED, "link.csv"),
        lambda: lcsim.simulate("scenario.toml", Path("scenario.toml").resolve()),
        lambda: lcsim.fit("curve.csv", "scenario.toml", plot="curve.csv"),
        lambda: lcsim.period("curve.csv", plot="curve.csv"),
        lambda: lcsim.drag(OBSERVED, out="curve.csv"),
        lambda: lcsim.drag("scenario.toml", fit="fit.json", plot="fit.json"),
        lambda: lcsim.shape("body.obj", plot="body.obj"),
        lambda: lcsim.observability("scenario.toml", plot="scenario.toml"),
    ],
)
def test_an_output_that_is_an_input_is_refused(command):
    before = contents()
    with pytest.raises(InputError, match="overwrit"):
        command()
    assert contents() == before


def test_nothing_is_written_among_a_runs_own_files():
    trial_id = lcsim.run(SPINNING_BOX, "run", trials=1, in_process=True)["trial_id"][0]
    before = contents()
    with pytest.raises(InputError):
        lcsim.report("run", "run/trials/page.html")
    with pytest.raises(InputError):
        lcsim.replay("run", trial_id, "run/trials")
    assert contents() == before
