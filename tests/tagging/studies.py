"""Small studies for the tests, and the example studies' truths."""

import runpy
from functools import cache

import pandas as pd

from sca import tagging
from tests.conftest import ROOT

RELEASES = "release_year,released\n2001,900\n2002,800\n2003,1000\n"
RETURNS = """release_year,recovery_year,fate,n
2001,2001,harvest,80
2001,2002,harvest,41
2001,2003,harvest,19
2002,2002,harvest,77
2002,2003,harvest,35
2003,2003,harvest,70
"""
STUDY = """format = 1
[tags]
releases = "releases.csv"
returns = "returns.csv"
[model]
reporting = 0.4
"""


def write(folder, study=STUDY, **tables):
    for name, text in ({"releases": RELEASES, "returns": RETURNS} | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return folder


def from_matrix(released, matrix, tags=(), **model):
    """Rows of `matrix` start on the diagonal; the first year is 2001."""
    releases = pd.DataFrame({"release_year": range(2001, 2001 + len(released)), "released": released})
    cells = [(2001 + i, 2001 + i + d, n) for i, row in enumerate(matrix) for d, n in enumerate(row)]
    returns = pd.DataFrame(cells, columns=["release_year", "recovery_year", "n"])
    return tagging.load({"tags": {"releases": releases, "returns": returns, **dict(tags)}, "model": model})


def small(**model):
    return from_matrix([900, 800, 1000], [[80, 41, 19], [77, 35], [70]], **model)


def folder(year):
    return ROOT / "stocks" / f"red_drum_tags_{year}"


@cache
def example(year):
    return tagging.load(folder(year))


@cache
def script(year):
    return runpy.run_path(str(folder(year) / "simulate.py"))


FULL_2008 = "F by year, selectivity by fate, block and age"
BLOCK_2008 = "F by block, selectivity by fate, block and age"
