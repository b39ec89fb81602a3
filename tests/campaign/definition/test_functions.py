"""A function that is passed as the estimator: an edit to whatever it uses is noticed, and all of that travels."""

import importlib
import subprocess
import sys

import pytest

from lcsim.campaign.definition.functions import Functions

USES = {
    "base class": "class A:\n def value(self): return VALUE\nclass B(A): pass\ndef estimate(): return B().value()",
    "static method": "class A:\n @staticmethod\n def value(): return VALUE\ndef estimate(): return A.value()",
    "class method": "class A:\n @classmethod\n def value(cls): return VALUE\ndef estimate(): return A.value()",
    "property": "class A:\n @property\n def value(self): return VALUE\ndef estimate(): return A().value",
    "cached property": "class A:\n @functools.cached_property\n def v(a): return VALUE\ndef estimate(): return A().v",
    "cache": "@functools.cache\ndef value(): return VALUE\ndef estimate(): return value()",
    "cache of itself": "@functools.cache\ndef v(n): return v(n - 1) if n else VALUE\ndef estimate(): return v(2)",
    "cached estimator": "@functools.lru_cache(3)\ndef estimate(): return VALUE",
    "slots": "class A:\n __slots__ = ('v',)\na = A()\na.v = VALUE\ndef estimate(): return a.v",
    "namespace": "kit = types.SimpleNamespace(value=lambda: VALUE)\ndef estimate(): return kit.value()",
    "context manager": "@contextlib.contextmanager\ndef v(): yield VALUE\ndef estimate():\n with v() as x: return x",
    "import": "def estimate():\n import own_helper\n return own_helper.value()",
    "import from": "def estimate():\n from own_helper import value\n return value()",
    "import of a package": "def estimate():\n import own_kit.inner\n return own_kit.inner.value()",
    "import from a package": "def estimate():\n from own_kit import inner\n return inner.value()",
    "import by name": "def estimate(): return importlib.import_module('own_helper').value()",
}
ELSEWHERE = """
import sys
from lcsim.estimators.own.loading import _unpickled
from lcsim.formats.source import Source
print(*(_unpickled(Source.read(path))() for path in sys.argv[1:]))
"""


@pytest.fixture
def gathered(tmp_path, monkeypatch):
    """Gives the digest and the pickle of a function, whose modules are written afresh."""
    monkeypatch.syspath_prepend(own := tmp_path / "own")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (own / "own_kit").mkdir(parents=True)

    def gather(code, value, in_notebook):
        text = "import contextlib, functools, importlib, types\n" + code.replace("VALUE", str(value))
        helper = f"def value(): return {value}"
        for name, body in {
            "own_main": text,
            "own_helper": helper,
            "own_kit/inner": helper,
            "own_kit/__init__": "",
        }.items():
            (own / f"{name}.py").write_text(body)
        importlib.invalidate_caches()
        try:
            scope = {"__name__": "__main__"} if in_notebook else vars(importlib.import_module("own_main"))
            if in_notebook:
                exec(compile(text, "<cell>", "exec"), scope)
            functions = Functions()
            kind = functions.kind_of(scope["estimate"])
            return functions.code[kind], next(iter(functions.files.values())).data
        finally:
            for name in ("own_main", "own_helper", "own_kit", "own_kit.inner"):
                sys.modules.pop(name, None)

    return gather


@pytest.mark.parametrize("in_notebook", [False, True])
@pytest.mark.parametrize("use", USES)
def test_an_edit_changes_the_digest_and_a_rerun_does_not(gathered, use, in_notebook):
    first, again, edited = (gathered(USES[use], value, in_notebook)[0] for value in (7, 7, 8))
    assert first == again != edited


def test_each_runs_where_none_of_its_files_are(gathered, tmp_path):
    paths = []
    for use, code in USES.items():
        for in_notebook in (False, True):
            paths.append(tmp_path / f"{use} {in_notebook}.pickle")
            paths[-1].write_bytes(gathered(code, len(paths), in_notebook)[1])
    ran = subprocess.run(
        [sys.executable, "-c", ELSEWHERE, *paths], capture_output=True, text=True, cwd=tmp_path
    )
    assert ran.stdout.split() == [str(number + 1) for number in range(len(paths))], ran.stderr
