"""A definition resumes a run if it means the same."""

import json

import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.store.store import Store
from lcsim.errors import InputError, InputWarning

DEFINITION = {
    "object": {"shape": "box-wing", "material": {"diffuse": 0.2}},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": {"uniform": [50, 60]}, "exposure_s": 0.1},
    "estimator": {"kind": "search"},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    made = Store(tmp_path_factory.mktemp("run"))
    made.begin(Campaign.load(DEFINITION))
    return made


@pytest.mark.parametrize(
    "change",
    [
        {"sampling": "random", "seed": 0},
        {"observation.noise_mag": 0.05, "observation.cadence_s": 0.5, "observation.limiting_mag": 20},
        {"object.shape": {"kind": "Box-Wing", "bus_m": [1, 1, 1]}, "object.material.specular": 0.3},
        {"estimator.max_rate_rad_s": 0.5, "estimator.model": "AUTO", "object.shadows": "auto"},
        {"scoring.attitude_tolerance_deg": 5, "attitude.quaternion": "random", "output.curves": False},
        {"estimator.material.diffuse": 0.2},
    ],
)
def test_a_default_may_be_written_out(store, change):
    assert store.admit(Campaign.load(DEFINITION, overrides=change))["cells"] == store.manifest()["cells"]


@pytest.mark.parametrize(
    "change",
    [
        {"sampling": "sobol"},
        {"seed": 1},
        {"observation.noise_mag": 0.06},
        {"observation.duration_s": {"loguniform": [50, 60]}},
        {"estimator.material.diffuse": 0.5},
        {"object.materials.wing.diffuse": 0.5},
        {"observation.telescope": {}},
        {"dynamics": {}},
    ],
)
def test_what_only_looks_like_a_default_is_refused(store, change):
    with pytest.raises(InputError, match=f"another campaign: {next(iter(change))}"):
        store.admit(Campaign.load(DEFINITION, overrides=change))


def test_the_summary_says_when_a_cell_mixes_versions(bench):
    def mixtures():
        return [each for each in lcsim.summary(bench.out).attrs["warnings"] if "different versions" in each]

    bench.run(5)
    manifest = Store(bench.out).manifest()
    manifest["versions"]["lcsim"] = "0.1.0"
    (bench.out / "manifest.json").write_text(json.dumps(manifest))
    with pytest.warns(InputWarning, match="trials from lcsim 0.1.0"):
        bench.run(5)
    assert not mixtures()
    with pytest.warns(InputWarning, match="different versions"):
        bench.run(6)
    assert mixtures()[0].startswith("2 of this run's 2 cells")
