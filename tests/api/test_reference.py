"""Every public name is in the reference, with its parameters and an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lcsim

PUBLIC = {name: getattr(lcsim, name) for name in lcsim.__all__ if name != "__version__"}
NOT_ERRORS = {
    name: each for name, each in PUBLIC.items() if not (inspect.isclass(each) and issubclass(each, Exception))
}
METHODS = {
    f"{name}.{inner}": method
    for name, each in NOT_ERRORS.items()
    if inspect.isclass(each)
    for inner, method in vars(each).items()
    if inspect.isfunction(method) and not inner.startswith("_")
}
DOCUMENTED = NOT_ERRORS | METHODS


def run_example(name):
    scope, printed = {"lcsim": lcsim, "np": np, "pd": pd}, []
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(DOCUMENTED[name]), scope, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example, out=printed.append)
    assert tried and not failed, "".join(printed)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds what the example of `run` leaves, as the reference says."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path := tmp_path_factory.mktemp("examples"))
        run_example("run")
    return path


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_runs_as_printed(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    run_example(name)


@pytest.mark.parametrize("name", sorted(DOCUMENTED.keys() - {"Finding", "FinishedTrial"}))
def test_every_parameter_is_described(name):
    described = re.findall(
        r"\w+", " ".join(re.findall(r"^([\w*, ]+) : ", inspect.getdoc(DOCUMENTED[name]), re.M))
    )
    parameters = {
        each for each in inspect.signature(DOCUMENTED[name]).parameters if each != "self" and each[0] != "_"
    }
    assert not parameters - set(described)


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: lcsim\.(\w+)$", page, re.M)) == sorted(PUBLIC)
