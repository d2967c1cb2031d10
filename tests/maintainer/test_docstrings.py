"""The examples in the library's docstrings run, and each public call has one."""

import doctest
import inspect

import numpy as np
import pytest

import maintainer
from maintainer import CoreMaintainer

PUBLIC = {name: getattr(maintainer, name) for name in maintainer.__all__}
DOCSTRINGS = [
    docstring
    for name, value in PUBLIC.items()
    if inspect.isclass(value) or inspect.isfunction(value)
    for docstring in doctest.DocTestFinder().find(value, name, globs={**PUBLIC, "np": np})
    if docstring.examples
]


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda docstring: docstring.name)
def test_the_example_runs(docstring, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(verbose=False).run(docstring).failed == 0


def test_each_public_method_of_the_maintainer_has_an_example():
    public = [name for name in vars(CoreMaintainer) if not name.startswith("_")]
    assert [name for name in public if ">>>" not in getattr(CoreMaintainer, name).__doc__] == []
