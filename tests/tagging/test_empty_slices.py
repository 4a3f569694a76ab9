"""A missing slice of the returns is named once, and sound data with a closed season get no notice."""

import numpy as np
import pandas as pd
import pytest

from sca import tagging


def notices(lost=None, seed=0):
    rng = np.random.default_rng(seed)
    releases = pd.DataFrame(
        [(year, 1, group, 2000) for year in range(2001, 2005) for group in "ab"],
        columns=["release_year", "release_month", "group", "released"],
    )
    quarters = pd.MultiIndex.from_product([range(2001, 2005), [1, 4, 10]], names=["recovery_year", "recovery_month"])
    returns = releases.drop(columns="released").merge(quarters.to_frame(index=False), how="cross")
    returns = returns.query("recovery_year >= release_year")
    returns = returns.assign(n=rng.poisson(60 * 0.5 ** (returns.recovery_year - returns.release_year)))
    tags = {"releases": releases, "returns": returns.query(f"not ({lost})") if lost else returns}
    time = {"periods_per_year": 4, "rate_unit": "year", "last": "2004-10"}
    study = tagging.load({"time": time, "tags": tags, "model": {"reporting": 0.5}})
    return [notice.split(", though")[0] for notice in study.notices if "came back" in notice]


@pytest.mark.parametrize(
    ("lost", "named"),
    [
        ("group == 'b' and recovery_year >= 2003", 'of group "b" came back in 2003-2004'),
        ("group == 'b' and release_year == 2002", 'of group "b" put on in 2002 came back'),
        ("recovery_year == 2002 and recovery_month == 4", "came back in 2002-04"),
    ],
)
def test_only_the_widest_empty_slice_is_named(lost, named):
    assert notices(lost) == [f"none of the tags {named}"]


def test_sound_returns_are_quiet():
    assert not any(notices(seed=seed) for seed in range(5))


def test_a_search_that_found_nothing():
    def said(history):
        telemetry = {"histories": pd.DataFrame([list(history)] * 40, columns=range(1, len(history) + 1))}
        time = {"periods_per_year": 12, "rate_unit": "period", "first": "2001-01"}
        return " ".join(tagging.load({"time": time, "telemetry": telemetry}).notices)

    assert "none of the tracked fish" in said("111011")
    assert "none of the tracked fish" not in said("111111")
