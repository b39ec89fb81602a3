"""A table of a BRDF, made from closed forms, as a material."""

import itertools

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.formats.brdf import read_brdf
from lcsim.formats.source import Source

NAMES = ["zenith_in_deg", "azimuth_in_deg", "zenith_out_deg", "azimuth_out_deg", "brdf"]
SCENARIO = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "observation": {"duration_s": 100}}


def ggx_table(diffuse=0.3, specular=0.2, roughness=0.3):
    """Lambert's law, and microfacets with the GGX distribution and no masking."""
    angles = np.array(list(itertools.product((10, 30, 50), [180], range(0, 70, 5), (0, 40, 90, 180))), float)
    lamp, detector = (
        np.array([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
        for zenith, azimuth in np.radians(angles.T).reshape(2, 2, -1)
    )
    half = (lamp + detector)[2] / np.linalg.norm(lamp + detector, axis=0)
    facets = roughness**2 / (np.pi * (1 + half**2 * (roughness**2 - 1)) ** 2)
    brdf = diffuse / np.pi + specular * facets / (4 * lamp[2] * detector[2])
    return pd.DataFrame(np.column_stack([angles, brdf.round(6)]), columns=NAMES)


def with_table(tmp_path, table):
    table.to_csv(tmp_path / "brdf.csv", index=False)
    return SCENARIO | {"object": {"shape": "box", "material": {"file": str(tmp_path / "brdf.csv")}}}


def test_a_flat_table_is_lamberts_law(tmp_path):
    measured = lcsim.simulate(with_table(tmp_path, ggx_table(0.4, 0)))
    lambert = lcsim.simulate(SCENARIO, overrides={"object.material": {"model": "lambert", "diffuse": 0.4}})
    assert measured["mag_true"].tolist() == pytest.approx(lambert["mag_true"], abs=0.003)


def test_the_error_of_the_fit_is_reported(tmp_path):
    def fit_of(table):
        (fit,) = lcsim.shape(with_table(tmp_path, table))["measured_materials"].values()
        return fit

    table = ggx_table()
    assert fit_of(table)["rms_mag"] < 0.06 and fit_of(table)["values_used"] == len(table) - 3
    table["brdf"] *= 10 ** (0.4 * np.random.default_rng(0).normal(0, 0.3, len(table)))
    assert (left := fit_of(table)["rms_mag"]) == pytest.approx(0.3, rel=0.15)
    lcsim.run(
        with_table(tmp_path, table) | {"estimator": {"kind": "ukf"}},
        tmp_path / "run",
        trials=1,
        in_process=True,
    )
    (tmp_path / "brdf.csv").unlink()
    run = lcsim.Run(tmp_path / "run")
    assert f"leaves {left:.2f} mag RMS" in run.conditions[0]
    assert lcsim.replay(run.location, run.trials["trial_id"][0]).differences == {}


@pytest.mark.parametrize(
    "spelt",
    [
        lambda table: table.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
        lambda table: ("Sample 7, at 532 nm\n\n" + table.to_csv(index=False, sep="\t")).encode(),
        lambda table: table.to_csv(index=False, header=False, sep=" ").encode(),
        lambda table: table[NAMES[::-1]].to_csv(index=False).upper().encode(),
        lambda table: table.to_csv().encode(),
        lambda table: table.assign(remarks="as received").to_csv(index=False).encode(),
        lambda table: (
            b"# phi_i  theta_i  phi_o  theta_o  brdf\n"
            + table.to_csv(index=False, header=False, sep=" ").encode()
        ),
        lambda table: (
            table.iloc[:, [0, 2, 1, 3, 4]]
            .to_csv(
                index=False, header=["theta_i (°)", "theta_r (°)", "phi_i (°)", "phi_r (°)", "BRDF (1/sr)"]
            )
            .encode("cp1252")
        ),
        lambda table: (table * [*[np.pi / 180] * 4, 1]).to_csv(index=False, header=False).encode(),
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(spelt):
    clean, other = (
        read_brdf(Source("b", data))
        for data in (ggx_table().to_csv(index=False).encode(), spelt(ggx_table()))
    )
    assert np.allclose(np.column_stack(clean), np.column_stack(other))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (ggx_table().head(5), "A fit needs 20"),
        (ggx_table().iloc[:, 1:], "five columns"),
        (ggx_table().assign(zenith_out_deg=120), "zenith angle of 120"),
        (ggx_table().astype(str).replace("65.0", "steep"), "is not a row of numbers"),
        (ggx_table().astype(str).replace({"zenith_out_deg": {"0.0": "ca. 0"}}), "line 2 is not a row"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, words):
    with pytest.raises(lcsim.InputError, match=words):
        lcsim.simulate(with_table(tmp_path, table))


def test_a_measured_material_takes_no_other_key():
    with pytest.raises(lcsim.InputError, match="Remove diffuse"):
        lcsim.simulate(SCENARIO, overrides={"object.material": {"file": "brdf.csv", "diffuse": 0.1}})
