"""Time at large comes from the release dates. All the data here are simulated."""

import math

import numpy as np
import pandas as pd
import pytest

import sca
from sca import tagging
from sca.estimation.verification import derivative_errors
from sca.model.assembly import assemble
from sca.tables import Output
from sca.tagging.analyses.storage import write_study
from sca.tagging.layout.design import design
from tests.conftest import ROOT
from tests.tagging.individuals import follow, release_days
from tests.tagging.test_in_assessment import objective, small_stock, tables, tag_likelihood

TRUTH = {"harvest": 0.5, "release": 0.2, "natural_mortality": 0.3}
ESTIMATED = {"harvest": "constant", "release": "constant", "reporting": 0.6}
SEASONS = {2001: (90, 300), 2002: (0, 364), 2003: (300, 364), 2004: (10, 60)}


def fish(n=400, seed=0, end="2006-01-01", shedding=0.0):
    random = np.random.default_rng(seed)
    released = np.concatenate([release_days(random, n, year, *days) for year, days in SEASONS.items()])
    return follow(random, released, end, *TRUTH.values(), 0.6, shedding)


def study(table, tags=(), time=(), **model):
    return tagging.load({"time": dict(time), "tags": {"fish": table, **dict(tags)}, "model": ESTIMATED | model})


def errors_in_se(fit):
    found = fit.parameters().loc[list(TRUTH)]
    return ((found["estimate"] - pd.Series(TRUTH)) / found["se"]).abs()


def test_the_fault_as_it_was_reported():
    loaded = tagging.load(ROOT / "tests" / "faults" / "cases" / "input" / "tagged-mid-year")
    found = tagging.fit(loaded).parameters()
    for name, truth in {"harvest": 0.30, "release": 0.15, "natural_mortality": 0.20}.items():
        assert found.loc[name, "lower"] < truth < found.loc[name, "upper"]
    assert any("Time at large runs from then" in notice for notice in loaded.notices)


@pytest.mark.parametrize(
    ("simulated", "settings"),
    [
        ({}, {}),
        ({"end": "2005-07-01"}, {"time": {"first_month": 7}}),
        ({}, {"time": {"periods_per_year": 12, "rate_unit": "year"}}),
        ({}, {"time": {"periods_per_year": 2, "rate_unit": "year"}}),
        ({}, {"tags": {"drop_within_days": 30}}),
        ({}, {"tags": {"drop_within_days": 45}, "time": {"periods_per_year": 12, "rate_unit": "year"}}),
        ({"shedding": 0.2}, {"annual_retention": math.exp(-0.2)}),
        ({}, {"tags": {"drop_within_days": 200}}),
        ({}, {"non_mixing_periods": 1}),
    ],
)
def test_the_rates_of_fish_followed_one_by_one_are_recovered(simulated, settings):
    assert errors_in_se(tagging.fit(study(fish(5000, **simulated), **settings))).max() < 3


def test_those_fish_would_show_the_fault():
    moved_to_january = study(fish(5000), first_period_fishing=1, first_period_natural=1)
    assert errors_in_se(tagging.fit(moved_to_january)).max() > 10


@pytest.mark.parametrize(("dropped_days", "shedding"), [(-1, 0.0), (-1, 0.3), (50, 0.3), (400, 0.0)])
def test_a_cohort_has_the_mean_chances_of_its_fish(dropped_days, shedding):
    """Each cell against the integral of the density of recapture, date by date. No year here is a leap year."""
    random = np.random.default_rng(1)
    cohorts = [(group, age, year) for group in "ab" for age in (1, 2) for year in (2001, 2002)]
    rows = [
        (*cohort, date, random.integers(1, 50), random.uniform(0.5, 1))
        for cohort in cohorts
        for date in np.unique(release_days(random, 30, cohort[2], *sorted(random.integers(0, 300, 2))))
    ]
    releases = pd.DataFrame(rows, columns=["group", "age", "year", "date", "released", "initial_survival"])
    releases = releases.assign(left=1 - (releases["date"].dt.day_of_year - 1) / 365, dropped_within_days=dropped_days)
    model = {"harvest": 0.5, "natural_mortality": 0.2, "reporting": 0.5, "annual_retention": math.exp(-shedding)}
    loaded = tagging.load({"time": {"last": 2003}, "tags": {"releases": releases}, "model": model})
    z, window = 0.7 + shedding, (dropped_days + 1) / 365
    cells = tagging.fit(loaded).residuals().query("fate == 'harvest'")
    assert len(cells) > 7
    for cell in cells.itertuples():
        own = releases.query("group == @cell.group and age == @cell.release_age and year == @cell.release_period")
        end = np.maximum(own["left"] + cell.recovery_period - cell.release_period, window)
        scale = own["released"] * own["initial_survival"] * 0.5 * 0.5 / z / own["released"].sum()
        chance = (scale * (np.exp(-z * np.maximum(end - 1, window)) - np.exp(-z * end))).sum()
        stays = 1 - (scale * -np.expm1(-z * window)).sum()
        # Releases within a month of each other are taken together, which is good to (Z / 12)² / 24.
        assert cell.expected / cell.released == pytest.approx(chance / stays, abs=(z / 12) ** 2 / 24)


def test_a_stated_share_keeps_its_value():
    table = fish().assign(release_date=lambda rows: rows["release_date"].str[:4] + "-10-20", recovery_date="")
    table = follow(
        np.random.default_rng(2), table["release_date"].to_numpy("datetime64[D]"), "2006", 0.5, 0.2, 0.3, 0.6
    )
    table = table[table["release_date"] < "2004"]  # 20 October leaves a fifth of any but a leap year
    undated = table.assign(release_date=table["release_date"].str[:4] + "-01-01")

    def likelihood(rows, **shares):
        return tagging.fit(study(rows, **shares)).log_likelihood

    for stated in ({}, {"first_period_fishing": 1}, {"first_period_natural": 0.7}):
        shares = {"first_period_fishing": 0.2, "first_period_natural": 0.2} | stated
        assert likelihood(table, **stated) == pytest.approx(likelihood(undated, **shares), rel=1e-10)
    both = {"first_period_fishing": 0.5, "first_period_natural": 0.4, "annual_retention": 0.8}
    assert likelihood(table, **both) == likelihood(undated, **both)
    assert "are stated" in " ".join(study(table, **both).notices)


@pytest.mark.parametrize(
    ("model", "said"), [({"kind": "brownie"}, "cannot use that"), (ESTIMATED | {"pulse": True}, "With pulse")]
)
def test_models_that_cannot_use_dates_say_so(model, said):
    assert said in " ".join(tagging.load({"tags": {"fish": fish()}, "model": model}).notices)


def test_months_are_taken_at_their_middle_unless_they_name_periods():
    def expected(releases, **time):
        model = {"harvest": 0.5, "natural_mortality": 0.2, "reporting": 1}
        loaded = tagging.load({"time": {"last": 2002} | time, "tags": {"releases": releases}, "model": model})
        return tagging.fit(loaded).residuals()["expected"].tolist()

    by_month = pd.DataFrame({"release_year": 2001, "release_month": [5, 9], "released": 100})
    assert expected(by_month) == expected(pd.DataFrame({"date": ["2001-05-16", "2001-09-16"], "released": 100}))
    thirds = {"periods_per_year": 3, "rate_unit": "year"}
    by_season = pd.DataFrame({"release_year": 2001, "release_season": [2, 3], "released": 100})
    assert expected(by_month, **thirds) == expected(by_season, **thirds)


def test_equal_releases_on_two_dates_of_a_matrix_are_both_counted():
    matrix = pd.DataFrame({"release_date": ["2001-04-01", "2001-09-01"], "released": 100, 2001: [20, 9], 2002: 12})
    loaded = tagging.load({"tags": {"returns": matrix}, "model": {"reporting": 1}})
    assert loaded.summary()["released"].tolist() == [200]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"tags": {"drop_within_days": 40}, "time": {"first_month": 4}, "annual_retention": 0.8},
        {"tags": {"drop_within_days": 40}, "time": {"periods_per_year": 12, "rate_unit": "year", "first_month": 4}},
    ],
)
def test_a_simulated_and_written_study_keeps_the_dates(tmp_path, settings):
    table = fish(150).assign(initial_survival=lambda rows: 0.8 + 0.2 * (rows["tag"] % 2))
    drawn = tagging.simulate(tagging.fit(study(table, **settings)), seed=1)
    with Output(tmp_path, "tags simulate") as output:
        write_study(drawn, output)
    again = tagging.load(tmp_path)
    assert tagging.fit(again).log_likelihood == pytest.approx(tagging.fit(drawn).log_likelihood, rel=1e-10)
    pd.testing.assert_frame_equal(again.tables()["releases"], study(table, **settings).tables()["releases"])


@pytest.mark.parametrize("non_mixing_periods", [0, 2])
def test_derivatives_in_a_study(non_mixing_periods):
    table = fish(40).assign(group=lambda rows: rows["tag"] % 2, release_age=lambda rows: rows["tag"] % 3)
    model = {"harvest": "year", "reporting": "group, fate", "annual_retention": 0.8}
    loaded = study(table, {"drop_within_days": 60}, non_mixing_periods=non_mixing_periods, **model)
    problem = design(loaded, "model").problem()
    random = np.random.default_rng(1)
    x = problem.start * random.uniform(0.5, 1.2, len(problem.start))
    assert max(derivative_errors(problem, x, random.normal(size=len(x))).values()) < 1e-9


def test_returns_that_stop_within_the_last_year_are_questioned():
    assert any("The returns stop on 2004-04" in notice for notice in study(fish(end="2004-05-01")).notices)
    assert not any("stop on" in notice for notice in study(fish()).notices)


def stock_with(table, **tags):
    """One fleet of constant F, which the catches say nothing about, so that the tags alone set F and M."""
    catch = {"table": pd.DataFrame({"year": range(2000, 2006), "value": 100.0}), "cv": 0.1}
    fleet = {"units": "numbers", "catch": catch, "selectivity": {"form": "fixed", "values": [1, 1, 1]}}
    return sca.Stock(
        years=[2000, 2005],
        ages=[1, 3],
        biology={"natural_mortality": 0.3, "weight": 1.0, "maturity": 1.0},
        fleets={"rod": fleet | {"release_share": 2 / 7, "release_mortality": 0.1}},
        parameters={"f.rod": {"start": 0.7}},
        tag_returns={"fish": table.assign(release_age=1 + table["tag"] % 2), "reporting": 0.6, **tags},
    )


@pytest.mark.parametrize(
    ("reading", "model"), [({}, {}), ({"drop_within_days": 30}, {"annual_retention": 0.8, "first_period_natural": 0.5})]
)
@pytest.mark.parametrize("first_month", [1, 7])
def test_a_stock_has_the_likelihood_of_the_study(reading, model, first_month):
    table = fish().assign(release_age=lambda rows: 1 + rows["tag"] % 2)
    alone = study(table, reading, {"first_month": first_month}, **TRUTH, **model)
    stock = stock_with(table, first_month=first_month, **reading, **model)
    assert tag_likelihood(stock) == pytest.approx(-tagging.fit(alone).log_likelihood, rel=1e-12)
    assert any("tag_returns: By the release dates" in notice for notice in assemble(stock).notices)


def test_saving_peeling_and_simulating_a_stock_keep_the_dates(tmp_path):
    table, settings = fish(), {"first_month": 7, "drop_within_days": 20, "annual_retention": 0.9}
    stock = stock_with(table, **settings)
    redrawn = stock.edit_components(
        {"tag_returns": stock.tag_returns.observing(stock.tag_returns.data.counts.observed)}
    )
    assert tag_likelihood(redrawn) == pytest.approx(tag_likelihood(stock), rel=1e-12)
    for name, one in {"whole": stock, "peel": stock.until(2002), "redrawn": redrawn}.items():
        sca.save(one, tmp_path / name)
        assert objective(sca.load(tmp_path / name)) == pytest.approx(objective(one), rel=1e-12)
    as_known = study(table.assign(release_age=1 + table["tag"] % 2), {"drop_within_days": 20},
        {"first_month": 7, "last": 2002}, **TRUTH, annual_retention=0.9)  # fmt: skip
    assert tag_likelihood(stock.until(2002)) == pytest.approx(-tagging.fit(as_known).log_likelihood, rel=1e-12)


def test_other_dates_make_another_stock():
    table = fish()
    later = table.assign(release_date=table["release_date"].replace(table["release_date"].max(), "2004-01-02"))
    assert stock_with(table).checksum() != stock_with(later).checksum()


@pytest.mark.parametrize("non_mixing_periods", [0, 1, 2])
def test_derivatives_in_a_stock(non_mixing_periods):
    releases, random = tables()[0], np.random.default_rng(non_mixing_periods)
    twice = pd.concat(
        [releases.assign(release_month=random.integers(*months, len(releases))) for months in ((1, 7), (7, 13))]
    )
    stock = small_stock(releases=twice, fleets=["rod", "sport"], non_mixing_periods=non_mixing_periods)
    problem = assemble(stock.edit(parameters={"natural_mortality_multiplier": {"fixed": False}})).problem()
    x = problem.start + 0.1 * random.random(len(problem.start))
    assert max(derivative_errors(problem, x, random.normal(size=len(x))).values()) < 1e-10
