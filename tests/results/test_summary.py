import csv
import io
import json
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcsim import InputError, Run
from lcsim.campaign.definition.campaign import Campaign
from lcsim.results.export import export, to_csv, to_latex, to_markdown
from lcsim.results.wording import percent

NOISE = "observation.noise_mag"


def test_the_quickstart_fits_a_terminal_whole_with_intervals_and_a_legend(made_up, cli):
    definition = Campaign.load("quickstart").document
    definition["grid"]["orbit"][0] = {"label": "Vanguard 1", "preset": "leo"}
    tables = {key: definition[key] for key in ("grid", "cases", "description")}
    text = cli("summary", made_up(lambda row: "truth" if row["replicate"] else "wrong", **tables)).stdout
    assert max(map(len, text.splitlines())) <= 100
    assert len(re.findall(r"tumble +cylinder +Vanguard 1 +30°, 15% +10( +90% \(60-98\)){3}", text)) == 1
    assert "recovered       it fits" in text and "other_fit  fits the curve" in text
    assert "partial" not in text
    assert "differ only in guess share their random draws" in text


def test_it_says_when_a_run_is_partial_and_why_trials_failed(made_up, cli):
    def ending(row):
        failure = "error", {"message": f"ValueError: sample {row['replicate']} is [bold]odd"}
        return ["truth", failure, failure, ("no_pass", {"message": "never rises"}), None][row["replicate"]]

    directory = made_up(ending, trials=5)
    text = cli("summary", directory).stdout
    assert "partial: 4 of 5 trials" in text
    assert re.search(r"2 trials raised an error.*\n  2 like \w+-1: ValueError: sample 1 is \[bold\]odd", text)
    assert re.search(r"1 trial found no visible pass.*\n.*never rises", text)
    data = json.loads(cli("summary", directory, "--json").stdout)
    assert (data["complete"], data["trials"], data["planned_trials"]) == (False, 4, 5)
    assert data["cells"][0]["recovered"] == pytest.approx(1 / 3)
    assert [(each["status"], each["trials"]) for each in data["troubles"]] == [("error", 2), ("no_pass", 1)]


def test_a_cell_that_its_rule_stopped_is_not_partial(made_up, cli):
    stop = {"half_width": 0.2, "block_trials": 10}
    directory = made_up(lambda row: "truth" if row["replicate"] < 10 else None, trials=50, stop=stop)
    assert "partial" not in cli("summary", directory).stdout


@pytest.mark.parametrize("ending", [None, "error", "no_pass"])
@pytest.mark.parametrize("flags", [[], ["--by", "magnitude"], ["--json"], ["--format", "latex"]])
def test_a_run_with_nothing_to_show_still_has_a_summary(made_up, cli, ending, flags):
    text = cli("summary", made_up(lambda _: ending, grid={NOISE: [0.1, 0.2]}), *flags).stdout
    assert "trials" in text
    assert not re.search(r"\bnan\b", text, re.IGNORECASE)


def test_by_and_format(made_up, cli):
    directory = made_up(
        lambda row: "truth" if row[NOISE] < 0.15 else "wrong", trials=20, grid={NOISE: [0.1, 0.2]}
    )
    text = cli("summary", directory, "--by", f"{NOISE},magnitude", "--bins", 2, "--format", "csv").stdout
    assert pd.read_csv(io.StringIO(text))["recovered"].tolist() == [1, 1, 0, 0]
    assert (
        "| 0.1 | 20 | 0 | 0 | 0 | 100% (84-100) |" in cli("summary", directory, "--format", "markdown").stdout
    )
    assert r"100\% (84-100)" in cli("summary", directory, "--format", "latex").stdout
    assert "Did you mean" in cli("summary", directory, "--by", "outcom", code=2).stderr
    assert "not a run directory" in cli("summary", f"{directory}/trials", code=2).stderr


def test_a_study_shows_its_headline_medians(made_up, cli):
    def ending(row):
        return "truth", {"mean_drag_coefficient": 2.25, "position_error_frozen_km": float(row["replicate"])}

    text = cli("summary", made_up(ending, trials=5, drag={})).stdout
    assert re.search(r"Medians.*frozen.*coefficient +miss \(km\).*2\.25 +2\s", text, re.DOTALL)


def test_bounds_alone_are_summarised(made_up, cli):
    directory = made_up(
        lambda _: ("truth", {"rate_bound_rel": 0.002}), without=["estimator"], observability={}
    )
    text = cli("summary", directory).stdout
    assert re.search(r"Medians.*trials.*10 +0\.2\s", text, re.DOTALL)
    assert "recovered" not in text


def test_only_all_is_a_hundred_per_cent_and_only_none_is_zero():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0"))
    | st.sampled_from(["=1+1", "@A1", "-x", " +1"])
)
def test_text_stays_one_inert_cell_in_every_format(text):
    table = pd.DataFrame({"label": [text], "trials": [3], "difference": [-0.5]})
    _, row = csv.reader(io.StringIO(to_csv(table), newline=""))
    assert row in ([text, "3", "-0.5"], [f"'{text}", "3", "-0.5"])
    assert not row[0].lstrip().startswith(tuple("=+-@"))
    assert re.sub(r"\\.", "", to_markdown(table)).splitlines()[2].count("|") == 4
    bare = re.sub(r"\\[&%$#_{}]|\$\\\w+\$", "", to_latex(table).splitlines()[4])
    assert bare.count("&") == 2 and bare.count("{") == bare.count("}") and not set(bare) & set("%$#_~^")


def test_markup_is_escaped():
    table = pd.DataFrame({"a_b": [r"<b>*x*</b> $1 \input{y} 50%"]})
    assert r"\<b\>\*x\*\</b\> \$1 \\input{y} 50%" in to_markdown(table)
    assert r"\$1 \textbackslash{}input\{y\} 50\%" in to_latex(table)
    assert r"a\_b" in to_latex(table)


def test_export_takes_its_format_from_the_suffix(made_up, tmp_path):
    table = Run(made_up(lambda _: "truth")).quantiles("attitude_error_deg")
    assert export(table, tmp_path / "new" / "t.tex").read_text().startswith(r"\begin{tabular}")
    assert export(table, tmp_path / "t.md").read_text().startswith("| trials | failed | median | p90 |")
    pd.testing.assert_frame_equal(pd.read_csv(export(table, tmp_path / "t.csv")), table)
    with pytest.raises(InputError, match=r"\.csv, \.md or \.tex"):
        export(table, tmp_path / "t.xlsx")
