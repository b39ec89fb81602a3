import os
import subprocess
import sys


def test_the_wheel_runs_the_quickstart_and_its_report_outside_the_checkout(tmp_path, installed_wheel):
    assert {path.name.split("-")[0] for path in installed_wheel.iterdir()} == {"lcsim"}
    script = (
        "import lcsim\n"
        "print(lcsim.__file__)\n"
        "print(len(lcsim.run('quickstart', 'out', trials=1, in_process=True)))\n"
        "lcsim.init()\n"
        "lcsim.report('out')"
    )
    environment = os.environ | {"PYTHONPATH": str(installed_wheel)}
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.stdout.split() == [str(installed_wheel / "lcsim" / "__init__.py"), "16"], result.stderr
    assert (tmp_path / "out" / "report.html").exists()
