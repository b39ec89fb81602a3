"""A user's own table of draws, the other distributions, and ranges for a grid."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.formats.key_tables import read_key_table
from lcsim.formats.source import Source
from tests.support import NEAR

PLAIN = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 60},
    "estimator": {"kind": "ukf", "guess": NEAR},
}
NOISE, PERIOD = "observation.noise_mag", "attitude.spin_period_s"
CLEAN = f"{NOISE},{PERIOD},object.shape\n0.01,20,box\n0.25,31.5,cone\n"


def rows_of(data):
    draws = Campaign(PLAIN | {"draws": {"file": "d"}}, {"d": Source("d.csv", data)}, "it").draws
    return [draws.row(index) for index in range(len(draws))]


def run(folder, draws, **keys):
    return lcsim.run(PLAIN | keys, folder / "run", draws=draws, in_process=True)


def test_each_row_is_a_trial_and_its_values_reach_the_simulation(tmp_path):
    draws = pd.DataFrame({NOISE: [0.01, 0.2, 0.05], PERIOD: [20, 30, 40], "label": ["a", "b", "=c"]})
    trials = run(tmp_path, draws, grid={"observation.cadence_s": [1, 2]})
    assert trials[list(draws)].values.tolist() == 2 * draws.values.tolist()
    assert trials["noise_mag"].tolist() == pytest.approx(trials[NOISE])
    assert trials["true_rate_rad_s"].tolist() == pytest.approx(2 * np.pi / trials[PERIOD])
    assert lcsim.summary(tmp_path / "run", by="label")["trials"].tolist() == [2, 2, 2]
    again = lcsim.replay(tmp_path / "run", trials["trial_id"][1])
    assert again.differences == {} and again.inputs[PERIOD] == 30


def test_a_blank_leaves_the_definitions_value_and_a_cell_may_be_an_array_or_a_table(tmp_path):
    shapes = [{"kind": "box", "size_m": [1, 2, 3]}, "cone"]
    draws = pd.DataFrame(
        {NOISE: [None, 0.2], "attitude.rate_rad_s": [[0.1, 0, 0], [0, 0, 0.3]], "object.shape": shapes}
    )
    trials = run(tmp_path, draws, observation={"duration_s": 60, "noise_mag": 0.07})
    assert trials["noise_mag"].tolist() == pytest.approx([0.07, 0.2])
    assert trials["true_rate_z_rad_s"].tolist() == pytest.approx([0, 0.3])


def test_drivers_find_the_column_that_decides(tmp_path):
    rng = np.random.default_rng(0)
    draws = pd.DataFrame(
        {"estimator.guess.attitude_error_deg": rng.choice([1, 120], 80), NOISE: rng.uniform(0.02, 0.04, 80)}
    )
    run(tmp_path, draws)
    assert lcsim.Run(tmp_path / "run").drivers()["input"][0] == "estimator.guess.attitude_error_deg"


def test_rows_can_be_appended_but_not_changed(tmp_path):
    file = tmp_path / "draws.csv"
    file.write_text(CLEAN)
    first = run(tmp_path, file)
    file.write_text(CLEAN + "0.05,25,box\n")
    whole = run(tmp_path, file)
    assert len(whole) == 3 and whole["cpu_s"][:2].tolist() == first["cpu_s"].tolist()
    assert lcsim.replay(tmp_path / "run", whole["trial_id"][2]).differences == {}
    file.write_text(CLEAN.replace("31.5", "32") + "0.05,25,box\n")
    with pytest.raises(lcsim.InputError, match="can only be appended"):
        run(tmp_path, file)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN + "\n-1,20,box\n", r"draws.csv, line 5.*noise_mag"),
        (CLEAN + "0.1,20,boxx\n", r"line 4.*Did you mean 'box'"),
        (CLEAN + "0.1,twenty,box\n", r"line 4.*spin_period_s"),
        (CLEAN + "0.1,20,box,3\n", "line 4 has 4 cells"),
        (CLEAN.replace("noise_mag", "nose_mag"), "Did you mean 'noise_mag'"),
        (CLEAN.replace("object.shape", "stop.rate"), "campaign as a whole"),
        (f"{NOISE},{NOISE}\n0.1,0.2\n", "two columns"),
        (f"{PERIOD};{NOISE}\n1,200;0.1\n", "decimals or thousands"),
        (f"{NOISE}\n", "0 rows"),
        ("1,2\n3,4\n", "no header"),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(tmp_path, text, words):
    (tmp_path / "draws.csv").write_text(text)
    with pytest.raises(lcsim.InputError, match=words):
        run(tmp_path, tmp_path / "draws.csv")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("0.", "0,").replace("31.5", "31,5").encode(),
        f"My cases,,\n,,\n{CLEAN},,\n,,\n".encode(),
        f"sep=,\n{CLEAN}".encode(),
        CLEAN.replace(NOISE, NOISE.upper()).replace(",", ", ").encode(),
        CLEAN.replace("\n", ",\n").encode(),
    ],
)
def test_a_spreadsheets_file_reads_like_a_clean_one(data):
    assert rows_of(data) == rows_of(CLEAN.encode())
    assert rows_of(data)[1] == {NOISE: 0.25, PERIOD: 31.5, "object.shape": "cone"}


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8), st.booleans())
def test_numbers_come_back_exactly_from_csv_and_parquet(values, as_parquet):
    frame = pd.DataFrame({"a.b": values})
    data = frame.to_parquet() if as_parquet else frame.to_csv().encode()
    assert read_key_table(Source("d", data)).columns["a.b"].tolist() == values


@given(st.text('a.b,;\t"\n#1- ', max_size=40))
def test_any_text_is_read_or_refused_in_words(text):
    try:
        table = read_key_table(Source("d", f"a.b,c.d\n{text}".encode()))
    except lcsim.InputError as error:
        assert str(error).startswith("d")
    else:
        assert {len(each) for each in table.columns.values()} == {len(table.lines)}


def drawn(distribution, count=600):
    campaign = Campaign.load(PLAIN, overrides={PERIOD: distribution})
    return [campaign.drawn(campaign.cells[0], replicate)[PERIOD] for replicate in range(count)]


@pytest.mark.parametrize(
    ("distribution", "reference"),
    [
        ({"lognormal": [30, 0.5]}, stats.lognorm(0.5, scale=30)),
        ({"normal": [30, 20], "limits": [10, 40]}, stats.truncnorm(-1, 0.5, 30, 20)),
        ({"normal": [10, 5], "limits": [20, np.inf]}, stats.truncnorm(2, np.inf, 10, 5)),
    ],
)
def test_a_distribution_is_scipys(distribution, reference):
    assert stats.kstest(drawn(distribution), reference.cdf).pvalue > 0.01


def test_a_choice_follows_its_weights():
    values = drawn({"choice": [10, 20, 30], "weights": [3, 0, 1]})
    assert 20 not in values and stats.binomtest(values.count(10), len(values), 0.75).pvalue > 0.01


@pytest.mark.parametrize(
    ("spaced", "listed"),
    [
        ({"linear": [0.1, 0.5, 5]}, [0.1, 0.2, 0.3, 0.4, 0.5]),
        ({"logarithmic": [0.001, 1, 4]}, [0.001, 0.01, 0.1, 1]),
    ],
)
def test_a_range_gives_the_cells_of_its_list(spaced, listed):
    ranged, written = (Campaign.load(PLAIN | {"grid": {NOISE: each}}).cells for each in (spaced, listed))
    assert [cell.id for cell in ranged] == [cell.id for cell in written]


def test_a_key_that_a_case_sets_is_a_column(tmp_path):
    cases = {"night": {"clear": {NOISE: 0.01}, "hazy": {NOISE: 0.2, "object.shape": "cone"}}}
    trials = lcsim.run(PLAIN | {"cases": cases}, tmp_path, trials=1, in_process=True)
    assert trials[[NOISE, "object.shape"]].values.tolist() == [[0.01, "box"], [0.2, "cone"]]


def test_a_key_of_the_whole_campaign_cannot_be_a_grid_key():
    with pytest.raises(lcsim.InputError, match="cannot be a grid key"):
        Campaign.load(PLAIN | {"grid": {"sampling": ["random", "sobol"]}})


def test_the_review_of_a_vast_grid_sees_every_label_and_each_end():
    from lcsim.campaign.definition.review import telling_cells

    grid = {NOISE: {"linear": [0.01, 0.5, 400]}, "object.shape": ["box", "cone", "plate"]}
    seen = pd.DataFrame([cell.values for cell in telling_cells(Campaign.load(PLAIN | {"grid": grid}).cells)])
    assert len(seen) < 400 and seen["object.shape"].nunique() == 3
    assert (seen[NOISE].min(), seen[NOISE].max()) == (0.01, 0.5)
