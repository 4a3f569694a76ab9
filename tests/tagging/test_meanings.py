"""Data and exports that could be taken for something else. Returns are expected numbers from Baranov's equation."""

import numpy as np
import pandas as pd
import pytest

import sca
from sca import tagging
from sca.model.assembly import assemble
from tests.tagging.studies import example
from tests.tagging.test_in_assessment import small_stock, tables

YEARS, M = range(2001, 2007), 0.2
F = {year: 0.2 + 0.04 * (year - 2001) for year in YEARS}


def monthly(ages=(1,), release_share=0.0):
    """Every age meets the same F, and every tag is reported."""
    releases = pd.DataFrame(
        [(y, a, a * 10**6) for y in YEARS for a in ages], columns=["release_year", "age", "released"]
    )
    rows = []
    for first, age, alive in releases.to_numpy():
        for year in range(first, YEARS.stop):
            z = F[year] + M
            for month in range(1, 13):
                caught = alive * F[year] / z * -np.expm1(-z / 12)
                alive *= np.exp(-z / 12)
                for fate, share in (("harvest", 1 - release_share), ("release", release_share)):
                    if share:
                        rows.append((first, age, year, month, fate, round(caught * share)))
    columns = ["release_year", "age", "recovery_year", "recovery_month", "fate", "n"]
    return {"releases": releases, "returns": pd.DataFrame(rows, columns=columns)}


def study(tags, time=None, **model):
    return tagging.load({"tags": tags, "time": time or {}, "model": {"reporting": 1, "natural_mortality": M, **model}})


def said(loaded):
    return " ".join(loaded.notices)


def tracked(histories, time=None, **settings):
    table = pd.DataFrame({"history": list(histories), "n": list(histories.values())})
    telemetry = {"histories": table, "first_search": 2001, **settings}
    return tagging.load({"telemetry": telemetry, "time": time or {}, "model": {"harvest": "constant"}})


def test_dead_f_gives_a_fleet_that_releases_fish_its_true_f():
    exported = tagging.stock_inputs(tagging.fit(study(monthly(release_share=0.5), hooking_mortality=0.4)))
    dead = np.array(list(F.values())) * (0.5 + 0.5 * 0.4)
    assert exported["tag_dead_f"]["value"].tolist() == pytest.approx(dead, rel=1e-3)
    fleet = {"units": "numbers", "release_share": 0.5, "release_mortality": 0.4}
    fleet["selectivity"] = {"form": "fixed", "values": [1, 1]}
    fleet["catch"] = pd.DataFrame({"year": YEARS, "value": 100.0, "cv": 0.5})
    stock = sca.Stock(
        years=[2001, 2006],
        ages=[1, 2],
        biology={"natural_mortality": M, "weight": 1.0, "maturity": 1.0},
        fleets={"rod": fleet},
        tag_f={"dead": {"values": exported["tag_dead_f"]}},
    )
    fit = sca.fit(stock)
    assert fit.f_at_age().to_numpy()[:, 0] == pytest.approx(dead, rel=1e-3)
    assert "deaths of fish released by rod" in said(fit)


@pytest.mark.parametrize(("fleets", "notices"), [(["net"], 0), (["sport"], 0), (["rod"], 1), (["net", "sport"], 1)])
def test_tag_f_over_landings_and_dead_releases_has_one_notice(fleets, notices):
    values = pd.DataFrame({"year": 2003, "age": [1, 2], "value": 0.2, "cv": 0.1})
    stock = small_stock().edit({"tag_f": {"tags": {"fleets": fleets, "values": values}}})
    assert said(assemble(stock)).count("tag_dead_f") == notices


@pytest.mark.parametrize(
    ("ages", "model", "oldest_age", "warning"),
    [
        ((1, 2), {}, 2, "Some ages share one estimate"),
        (
            (1, 2),
            {
                "harvest": {"by": "constant", "effort": list(F.values())},
                "selectivity": {"by": "age", "fixed": [0.5, 1]},
            },
            2,
            "fewer parameters (1)",
        ),
        ((1,), {}, 5, "age 1 is that of all tagged fish of that age and older"),
        ((1, 2), {"harvest": "year and age"}, 5, "age 2 is that of all tagged fish"),
        (
            (1, 2),
            {"harvest": {"by": "year and age", "upper": 0.39}},
            2,
            "selectivity of 2006 rests on a rate at its upper limit",
        ),
        ((1, 2), {"harvest": "year and age"}, 2, None),
    ],
)
def test_an_export_warns_where_a_stock_would_misread_it(caplog, ages, model, oldest_age, warning):
    tagging.stock_inputs(tagging.fit(study(monthly(ages), **model)), oldest_age=oldest_age)
    assert warning in caplog.text if warning else not caplog.text


def test_an_export_says_what_a_stock_takes_for_full_f(caplog):
    tags = monthly(release_share=0.5)
    tagging.stock_inputs(tagging.fit(study(tags, hooking_mortality=0.1)))
    assert "state age = 1" in caplog.text
    ageless = {name: table.drop(columns="age") for name, table in tags.items()}
    exported = tagging.stock_inputs(tagging.fit(study(ageless, hooking_mortality=0.1)))
    assert "The study has no ages" in caplog.text and not any("age" in table for table in exported.values())


@pytest.mark.parametrize(("length", "cause"), [(0.5, "part of the year: 2006"), (1.5, "over a year: 2006")])
def test_a_period_that_is_not_a_year_long_is_not_exported(caplog, length, cause):
    exported = tagging.stock_inputs(tagging.fit(study(monthly(), {"lengths": [1, 1, 1, 1, 1, length]})))
    assert exported["tag_harvest_f"]["value"].tolist() == pytest.approx(list(F.values())[:-1], rel=1e-3)
    assert cause in caplog.text


def test_returns_that_stop_in_a_month_of_the_last_year_are_questioned():
    tags = monthly()
    assert "returns stop" not in said(study(tags))
    tags["returns"] = tags["returns"].query("recovery_year < 2006 or recovery_month <= 4")
    assert "The returns stop in 2006-04" in said(study(tags))


def test_a_fate_that_is_missing_is_questioned():
    tags = monthly(release_share=0.5)
    assert "has the fate" not in said(study(tags))
    tags["returns"] = tags["returns"].query("fate == 'harvest' or recovery_year < 2004")
    assert 'no return in 2004-2006 has the fate "release"' in said(study(tags))
    returns = tables()[1]
    for kept, notice in {
        "fate == 'harvest'": 'no fitted return has the fate "release", though',
        "fate == 'release'": 'no fitted return has the fate "harvest", though',
        "fate == 'harvest' or group == 'low'": 'no return of group "high" has the fate "release"',
    }.items():
        assert notice in said(assemble(small_stock(returns=returns.query(kept), released_keep_tags=False)))
    assert "has the fate" not in said(assemble(small_stock(released_keep_tags=False)))


def test_a_pooled_age_below_the_last_is_questioned():
    tags = {name: table.assign(age=table["age"].map({1: "1", 2: "2+"})) for name, table in monthly((1, 2)).items()}
    assert "fitted as exactly age 2" in said(study(tags | {"ages": [1, 2, 3]}))
    assert "pools ages" not in said(study(tags)) + said(study(tags | {"ages": [1, 2, 3], "only_ages": [1]}))


def test_censoring_after_the_study_ends_erases_no_disappearance():
    histories = {"10C": 30, "11C": 60, "1D0": 10}
    assert "30 fish were already missing" in said(tracked(histories))
    for ended in (tracked(histories, {"last": 2001}), tracked(histories, censor_at_year_end=True)):
        assert ended.tables()["virtual_releases"]["released"].tolist() == [100]
        assert "already missing" not in said(ended)


def test_a_fish_found_dead_after_a_miss_is_noted():
    assert "2 of the 7 fish found dead had been missed" in said(tracked({"111": 20, "10D": 2, "1D0": 5}))
    assert "found dead" not in said(tracked({"101": 20, "1D0": 5}))


@pytest.mark.parametrize("year", [2001, 2008, 2009])
def test_the_examples_are_not_questioned(year):
    assert not any(words in said(example(year)) for words in ("has the fate", "pools ages", "found dead", "stop in"))
