import subprocess
import sys

import numpy as np
import pytest

from lcsim._kernels import jit
from lcsim._kernels.simd.elementary import exp, log, power
from lcsim._kernels.simd.pack import lane_count, load, store
from lcsim._kernels.simd.padding import as_columns


@jit.inlined
def _functions(table, column, exponent):
    x = load(table, 0, column)
    store(table, 1, column, log(x))
    store(table, 2, column, exp(-30.0 * x))
    store(table, 3, column, power(x, exponent))


@pytest.fixture(scope="module")
def evaluate():
    import numba

    @numba.njit
    def fill(table, exponent):
        for column in range(0, table.shape[1], lane_count(load(table, 0, 0))):
            _functions(table, column, exponent)

    return fill


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 2e-5)])
@pytest.mark.parametrize("exponent", [0.0, 1.0, 10.0, 10.5, 70.0])
def test_elementary_functions_match_numpy(evaluate, dtype, tolerance, exponent):
    table = as_columns(np.linspace(0.6, 1, 101)[:, None] * np.ones(4), dtype)
    evaluate(table, exponent)
    x = table[0].astype(float)
    np.testing.assert_allclose(table[1], np.log(x), rtol=tolerance, atol=tolerance / 100)
    np.testing.assert_allclose(table[2:], [np.exp(-30 * x), x**exponent], rtol=tolerance)


@pytest.mark.parametrize(
    "statement",
    [
        "from lcsim._kernels.optics.middle import f",
        "from lcsim._kernels.optics import (\n    middle,\n)",
        "import lcsim._kernels.optics.middle as middle",
    ],
)
def test_the_cache_key_follows_callees_through_subpackages(tmp_path, monkeypatch, statement):
    monkeypatch.setattr(jit, "_KERNELS", tmp_path)
    (tmp_path / "optics").mkdir()
    (tmp_path / "caller.py").write_text(statement)
    (tmp_path / "optics" / "middle.py").write_text("from lcsim._kernels.callee import f")
    keys = []
    for body in ("f = 1", "f = 2"):
        (tmp_path / "callee.py").write_text(body)
        keys.append(jit.source_hash(tmp_path / "caller.py"))
        jit.source_hash.cache_clear()
    assert keys[0] != keys[1]


def test_a_second_process_compiles_nothing():
    script = (
        "from numba.core import event\n"
        "from tests.support import campaign, rows\n"
        "with event.install_recorder('numba:compile') as recorder:\n"
        "    assert rows(campaign(), 1)[0]['status'] == 'ok'\n"
        "print(len(recorder.buffer))"
    )
    _, second = (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert second.stdout.strip() == "0"
