import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_the_quickstart_and_its_report_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"lcsim"}
        wheel.extractall(tmp_path / "site")
    script = (
        "import lcsim\n"
        "print(lcsim.__file__)\n"
        "print(len(lcsim.run('quickstart', 'out', trials=1, in_process=True)))\n"
        "lcsim.init()\n"
        "lcsim.report('out')"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.stdout.split() == [str(tmp_path / "site" / "lcsim" / "__init__.py"), "16"], result.stderr
    assert (tmp_path / "out" / "report.html").exists()
