"""What is stated about tags holds through edits and saving, and what is assumed is said. All data are simulated."""

import math

import numpy as np
import pandas as pd
import pytest

import sca
from sca import tagging
from sca.model.assembly import assemble
from tests.tagging.test_in_assessment import small_stock, tables, tag_likelihood
from tests.tagging.test_release_dates import TRUTH, fish, stock_with, study

BY_GROUP = {"by": "group", "fixed": {"high": 1.0}}
RELEASES, RETURNS = tables()
HARVESTS = RETURNS.query("fate == 'harvest'")


def said(stock):
    return " ".join(assemble(stock).notices)


def redrawn(stock, observed=None):
    tags = stock.tag_returns
    numbers = tags.data.counts.observed if observed is None else observed
    return stock.edit_components({"tag_returns": tags.observing(numbers)})


def same_likelihood(first, second):
    return tag_likelihood(first) == pytest.approx(tag_likelihood(second), rel=1e-12)


@pytest.mark.parametrize(
    ("tags", "parameters", "meant", "notice"),
    [
        ({}, {"tag_reporting": {"start": 0.5}}, {}, "does not apply"),
        ({}, {"tag_reporting": {"start": 0.5, "fixed": True}}, {"reporting": 0.5}, "replaces"),
        ({}, {"tag_reporting": {"start": 0.5, "fixed": False}}, {"reporting": 0.5}, "frees"),
        *(
            ({"reporting": BY_GROUP}, parameters, {"reporting": {"by": "group", "fixed": fixed}}, notice)
            for parameters, fixed, notice in [
                ({"tag_reporting": {"start": 0.3}}, {"high": 1, "low": 0.3}, "does not apply"),
                ({"tag_reporting": {"start": 0.3, "fixed": True}}, {"high": 1, "low": 0.3}, "does not apply"),
                ({"tag_reporting[high]": {"start": 0.9}}, {"high": 0.9, "low": 0.5}, "replaces"),
            ]
        ),
        (
            {"non_mixing_periods": 1, "non_mixing": 1.7},
            {"tag_non_mixing": {"start": 3}},
            {"non_mixing_periods": 1, "non_mixing": 1.7},
            "does not apply",
        ),
    ],
)
def test_a_fixed_value_outlasts_a_wide_start(tags, parameters, meant, notice):
    stock = small_stock(**tags).edit(parameters=parameters)
    assert same_likelihood(stock, small_stock(**meant))
    assert notice in said(stock)


@pytest.mark.parametrize(("n", "cut"), [(0, {}), (1, {"years": [2002, 2007]}), (1, {"ignore_years": [2008]})])
def test_only_fitted_counts_decide_whether_released_fish_keep_their_tags(n, cut):
    stock = small_stock(returns=pd.concat([HARVESTS, HARVESTS.tail(1).assign(fate="release", n=n)]), **cut)
    assert same_likelihood(stock, small_stock(returns=HARVESTS, **cut))
    assert "are taken to keep their tags" in said(stock)


def test_the_reading_of_releases_is_said_can_be_stated_and_outlasts_a_draw():
    assert "is taken to leave the study" in said(small_stock())
    assert same_likelihood(small_stock(released_keep_tags=True), small_stock(returns=HARVESTS))
    none_released = redrawn(small_stock(), small_stock().tag_returns.data.counts.observed * [1, 0])
    assert none_released.tag_returns.data.fates == ("harvest", "release")


@pytest.mark.parametrize("change", [{"first_month": 4}, {"drop_within_days": 10}, {"only_ages": [1, 2]}])
def test_a_saved_stock_answers_scenarios_as_the_original(tmp_path, change):
    stock = stock_with(fish(), drop_within_days=60, only_ages=[1]).edit(scenarios={"other": {"tag_returns": change}})
    sca.save(stock, tmp_path)
    typed = stock_with(fish(), **{"drop_within_days": 60, "only_ages": [1]} | change)
    assert same_likelihood(sca.load(tmp_path).scenario("other"), typed)


def test_a_matrix_with_fillers_and_decimal_commas_is_saved(tmp_path):
    text = "release_year;age;released;initial_survival;2002;2003\n2002;1;300;0,9;20;9\n2003;4+;200;0,8;-1;12\n"
    (tmp_path / "matrix.csv").write_text(text)
    stock = small_stock(releases=None, returns=tmp_path / "matrix.csv")
    sca.save(stock, tmp_path / "copy")
    assert same_likelihood(sca.load(tmp_path / "copy"), stock)


@pytest.mark.parametrize(
    ("rows", "which"), [("release_age != 2", "put on at age 2"), ("group != 'low'", 'group "low"')]
)
def test_an_age_or_group_without_returns_is_questioned(rows, which):
    returns = RETURNS.query(rows)
    alone = tagging.load({"tags": {"releases": RELEASES, "returns": returns}, "model": {"reporting": 0.4}})
    assert f"{which} came back" in " ".join(alone.notices)
    assert f"{which} came back" in said(small_stock(returns=returns))
    assert "came back" not in said(small_stock())


def test_a_closed_year_is_not_taken_for_missing_rows():
    catch = pd.DataFrame({"year": range(2001, 2009), "value": [100.0] * 4 + [0.0] + [100.0] * 3})
    stock = small_stock(returns=HARVESTS.query("recovery_year != 2005"), fleets=["net"])
    assert "no tag came back in 2005" in said(stock)
    assert "came back" not in said(stock.edit({"parameters": None, "fleets.net.catch.table": catch}))


def test_a_table_of_returned_fish_alone_is_questioned():
    returned = fish().query("recovery_date != ''")
    assert "never seen again" in " ".join(study(returned, reporting="constant").notices)
    assert "never seen again" in said(stock_with(returned, reporting="constant"))
    assert "never seen again" not in said(stock_with(fish()))


def test_an_export_says_when_its_years_begin(caplog):
    loaded = study(fish(end="2005-07-01"), time={"first_month": 7}, hooking_mortality=0.1)
    tagging.stock_inputs(tagging.fit(loaded))
    assert "Jul 2000 to Jun 2001" in caplog.text


def test_tags_put_on_at_new_year_are_shed_from_that_day():
    z = 0.3 + 0.2 - math.log(0.8)
    releases = pd.DataFrame({"release_date": ["2001-01-01"], "released": 10**8})
    n = 10**8 * 0.5 * 0.3 / z * -np.diff(np.exp(-z * np.arange(5)))
    returns = pd.DataFrame({"release_year": 2001, "recovery_year": range(2001, 2005), "n": n.round()})
    model = {"harvest": "constant", "reporting": 0.5, "annual_retention": 0.8}
    found = tagging.fit(tagging.load({"tags": {"releases": releases, "returns": returns}, "model": model})).parameters()
    assert found.loc[["harvest", "natural_mortality"], "estimate"].tolist() == pytest.approx([0.3, 0.2], rel=1e-5)
    assert "shed only between" in said(small_stock(annual_retention=0.8))


def test_months_that_name_periods_are_said_to():
    releases = pd.DataFrame({"release_year": 2001, "release_month": [4, 9], "released": 100})
    time = {"periods_per_year": 12, "rate_unit": "year"}
    loaded = tagging.load({"time": time, "tags": {"releases": releases}, "model": {"reporting": 1}})
    assert "from the start of that month" in " ".join(loaded.notices)


@pytest.mark.parametrize("cut", [{"most_years_at_large": 2}, {"ignore_years": [2005]}, {"years": [2003, 2006]}])
def test_cells_that_were_not_drawn_cannot_be_fitted(tmp_path, cut):
    sca.save(redrawn(small_stock(**cut)), tmp_path)
    stock = sca.load(tmp_path)
    assert same_likelihood(stock.until(2004), small_stock(**cut).until(2004))
    with pytest.raises(sca.InputError, match="simulated only in the cells"):
        stock.edit(tag_returns=dict.fromkeys(cut))


def test_a_peel_drops_no_fish_for_a_later_recovery():
    table = fish()
    then = table.query("release_date < '2004'").copy()
    then.loc[then["recovery_date"] >= "2004", ["recovery_date", "fate"]] = ""
    known = stock_with(then, drop_within_days=100)
    assert same_likelihood(stock_with(table, drop_within_days=100).until(2003), known)
    alone = study(table, {"drop_within_days": 100}, {"last": 2003}, **TRUTH)
    assert alone.summary()["released"].sum() == known.tag_returns.data.released.sum()


def test_settings_may_name_a_group_that_is_left_out():
    named = {"reporting": BY_GROUP, "annual_retention": {"high": 0.95, "low": 0.9}}
    stock = small_stock(only_groups=["low"], **named)
    low = {"releases": RELEASES.query("group == 'low'"), "returns": RETURNS.query("group == 'low'")}
    typed = small_stock(**low, reporting=0.5, annual_retention=0.9)
    assert same_likelihood(stock, typed)
    assert same_likelihood(redrawn(stock), typed)
    alone = tagging.load({"tags": {"releases": RELEASES, "returns": RETURNS, "only_groups": ["low"]}, "model": named})
    assert 'No tags of "high" are fitted' in " ".join(alone.notices)


def test_a_list_by_year_outlasts_an_earlier_last_year():
    rates = np.linspace(0.2, 0.5, 7).tolist()
    stock = small_stock(reporting={"by": "year", "fixed": rates}).edit({"tag_returns.last_year": 2006})
    typed = small_stock(reporting={"by": "year", "fixed": rates[:5]}, last_year=2006)
    assert same_likelihood(stock, typed)
    assert same_likelihood(redrawn(stock), typed)


def test_an_empty_list_of_fleets_is_said_to_mean_all():
    assert "taken to mean all fleets" in said(small_stock(fleets=[]))
