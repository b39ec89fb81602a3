"""The tutorial's own commands, and the Python of the analysis page, run as they are printed."""

import re
import shlex
from pathlib import Path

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
