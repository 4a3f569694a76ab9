"""The examples in docstrings run, in a folder that holds a copy of the example stocks, and print what they show."""

import doctest
import shutil
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import sca
from tests.conftest import ROOT

MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("sca/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "stocks", tmp_path / "stocks", ignore=shutil.ignore_patterns("out"))
    monkeypatch.chdir(tmp_path)
    # An example sees only what a user's session would, and none of its module's own names.
    session = {"sca": sca, "np": np, "pd": pd}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(import_module(name), globs=session, optionflags=flags, verbose=False)
    assert outcome.attempted and not outcome.failed
