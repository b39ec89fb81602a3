"""The manual's three paths, and the Python of the analysis page, run as they are printed."""

import re
import shlex
from pathlib import Path

import lcsim

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def test_from_init_to_a_plot(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, scope = "", {}
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "lcsim"
        printed += cli(*arguments).stdout
    for code in blocks("tutorial.md", "python") + blocks("analysis.md", "python"):
        exec(code, scope)
    assert "It matches the stored row." in printed
    assert Path("runs/first/report.html").is_file()
    assert Path("basin.png").read_bytes().startswith(b"\x89PNG")
    assert scope["run"].drivers()["input"][0] == "estimator.guess.attitude_error_deg"


def run_commands(cli, page):
    return [cli(*shlex.split(line, comments=True)[1:]).stdout for line in blocks(page, "sh")[0].splitlines()]


def test_from_a_light_curve_to_its_motion(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("object.toml").write_text(blocks("own-data.md", "toml")[0], encoding="utf-8")
    _, period, spin, fit = run_commands(cli, "own-data.md")
    assert 12 < float(period.split()[1]) < 13
    assert all(re.search(r"\s(25(\.00\d*)?|24\.99\d*)\s", printed) for printed in (spin, fit))
    assert "undetermined" in spin and "Trust: good" in fit


def test_from_a_function_to_a_race(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, language in (("mine.py", "python"), ("race.toml", "toml")):
        Path(name).write_text(blocks("own-estimators.md", language)[0], encoding="utf-8")
    run_commands(cli, "own-estimators.md")
    search, mine = lcsim.summary("runs/race").to_dict("records")
    assert search["recovered"] > 0.9 > mine["recovered"] and mine["error"] == 0
    page = Path("runs/race/report.html").read_text(encoding="utf-8")
    assert 'id="paired"' in page and 'id="curves"' in page
