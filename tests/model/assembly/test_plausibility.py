"""Mistakes made in a sound simulated stock are questioned, and sound stocks are not."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca
from sca.model.assembly import assemble
from sca.model.assembly.plausibility import doubts
from tests.model.mesh_change import AGES, LATE, MATURITY, WEIGHT, YEARS, MeshChange
from tests.small_stock import SmallStock

TRUTH = MeshChange(noise=1.0)
CATCH, AGED, INDEX = TRUTH.totals(TRUTH.catch), TRUTH.composition(TRUTH.catch), TRUTH.totals(TRUTH.numbers / 5000)
AT_AGE = AGED.drop(columns="sample_size").assign(cv=0.3)
STOCK = TRUTH.stock("logistic", fleet={"catch": CATCH, "catch_composition": AGED})
NO_AGE_1 = {"form": "fixed", "values": [0, *LATE[1:]]}


def doubted(stock):
    return "\n".join(doubts(assemble(stock)))


def scaled(table, factor, years, column="value"):
    table = table.copy()
    table[column] = table[column] * np.where(np.isin(YEARS, years), factor, 1)
    return table


def with_value(values, age, value):
    return np.where(age == AGES, value, values)


def shares(whole, decimals):
    return AGED[["year", "sample_size"]].join((AGED[AGES] * whole / 200).round(decimals))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"fleets.nets.catch.cv": 5}, "catch.nets: every CV is 5,.*proportion"),
        ({"fleets.nets.catch.cv": 1}, "catch.nets: every CV is 1,"),
        ({"indices.survey.values": scaled(INDEX, 100, [2004], "cv")}, r"index.survey: the CV is 10 in 2004 \(.*row \d"),
        ({"indices.survey.values": INDEX.assign(cv=0.2 * INDEX.value)}, "index.survey: .* as standard errors do"),
        ({"recruitment.sd": 60}, "recruitment.sd is 60"),
        ({"fleets.nets.f_steps.sd": 20}, "fleets.nets.f_steps.sd is 20"),
        ({"parameters": {"q": {"prior": {"median": 0.01, "cv": 30}}}}, '"q".prior.cv is 30'),
        ({"fleets.nets.catch_composition.ageing_error": [10] * 6}, "aged correctly"),
        ({"fleets.nets.catch_composition.sample_size": 1e6}, "sample size reaches 1,000,000"),
        ({"fleets.nets.catch": scaled(CATCH, 1000, [2000])}, r"catch.nets: .*-fold in 2000 \([^)]*\)\. "),
        ({"fleets.nets.catch": scaled(CATCH, 1e-3, [2007])}, r"catch.nets: .*-fold in 2007 \([^)]*\)\. "),
        ({"indices.survey.values": scaled(INDEX, 1000, YEARS[9:])}, r"index.survey: .*-fold in 2009 \([^)]*\)\. "),
        (
            {"indices.aged": {"timing": 0, "at_age": {"table": scaled(AT_AGE, 2000, [2005], 5), "zeros": "missing"}}},
            "index_at_age.aged: age 5 in 2005",
        ),
        (
            {
                "fleets.boats": {
                    "units": "weight",
                    "catch": scaled(CATCH, 1e-3, YEARS),
                    "selectivity": {"same_as": "nets"},
                }
            },
            "given in numbers weighs about",
        ),
        ({"first_year_numbers": {"sd": 1, "numbers": TRUTH.numbers[0] / 1000}}, "times the biomass that first_year"),
        ({"biology.natural_mortality": with_value(0.2, 3, 0)}, "natural_mortality is 0 at age 3"),
        ({"biology.natural_mortality": 15}, "natural_mortality reaches 15"),
        ({"biology.maturity": with_value(MATURITY, 6, 0)}, "maturity falls to 0 at age 6"),
        ({"biology.maturity": MATURITY[::-1]}, "maturity falls to 0"),
        ({"biology.maturity": MATURITY / 100}, "maturity is at most 0.01"),
        ({"biology.spawning_weight": with_value(WEIGHT, 2, 0)}, "spawning_weight is 0 at age 2"),
        ({"biology.weight": with_value(WEIGHT, 4, 1900)}, "biology.weight at age 4 is far out of line"),
        ({"biology.weight": WEIGHT[::-1]}, "biology.weight at ages 1-6 is far out of line"),
        ({"biology.weight": np.outer(np.where(YEARS == 2003, 1e3, 1), WEIGHT)}, "ages 1-6 in 2003 is far out of line"),
        ({"fleets.nets.weight": with_value(WEIGHT, 1, 0)}, "fleets.nets.weight is 0 at age 1"),
        ({"fleets.nets.weight": 1000 * WEIGHT}, r"fleets.nets.weight is about 1e\+03 times"),
        ({"indices.survey": {"units": "weight", "weight": with_value(WEIGHT, 5, 0)}}, "survey.weight is 0 at age 5"),
        (
            {"fleets.nets": {"release_share": 0.1, "release_mortality": 1, "discard_weight": with_value(WEIGHT, 6, 0)}},
            "discard_weight is 0 at age 6",
        ),
        ({"reporting.yield_weight": with_value(WEIGHT, 6, 0)}, "yield_weight is 0 at age 6"),
        ({"fleets.nets.selectivity": NO_AGE_1}, "catch_composition.nets has fish of age 1.*never predict"),
        (
            {"fleets.nets.selectivity": "proportions", "parameters": {"selectivity[6]": {"start": 0, "fixed": True}}},
            "catch_composition.nets has fish of age 6",
        ),
        ({"parameters": {"selectivity": {"start": [2.5, 0.05], "fixed": True}}}, "nets has fish of age 1"),
        ({"fleets.nets": {"release_share": with_value(0, 2, 1), "release_mortality": 0.1}}, "nets has fish of age 2"),
        (
            {"indices.aged": {"timing": 0, "at_age": {"table": AT_AGE, "offset": 1}, "selectivity": NO_AGE_1}},
            "index_at_age.aged has fish of age 1",
        ),
        ({"parameters": {"f.nets[2003]": {"start": 1e-9, "fixed": True}}}, "catch.nets has a value above 0 in 2003"),
        (
            {"fleets.nets.catch": {"table": scaled(CATCH, 0, [2003]), "offset": 0.1}},
            "catch_composition.nets has fish in 2003, when the catch of nets is 0",
        ),
        (
            {"first_year_numbers.form": "equilibrium", "parameters": {"equilibrium_f_multiplier": {"start": 0}}},
            "unfished until 2000, but the catch of nets",
        ),
        (
            {"indices.survey.selectivity": "by_age", "parameters": {"q": {"start": 1, "fixed": True}}},
            "q.survey is fixed or has a prior",
        ),
        ({"fleets.nets.catch": {"table": scaled(CATCH, 0, [2004]), "offset": 0.1}}, "catch.nets is 0 in 2004, which"),
        ({"recruitment.sd": np.sqrt(np.log1p(60**2))}, "recruitment.sd is 2.86"),
        ({"biology.maturity": np.where((YEARS == 2012)[:, None] & (AGES < 5), 0, MATURITY)}, "is 0 at age.* in 2012"),
        ({"biology.weight": np.outer(np.where(YEARS == 2003, 10, 1), WEIGHT)}, "ages 1-6 in 2003 is far out of line"),
        (
            {"indices": {name: {"timing": 0, "units": "numbers", "values": INDEX.copy()} for name in ("one", "two")}},
            "index.two has the very same values as index.one",
        ),
        (
            {"indices.aged": {"timing": 0, "at_age": {"table": shares(100, 3), "cv": 0.2, "zeros": "missing"}}},
            "index_at_age.aged: the rows .* sum to 100",
        ),
        ({"fleets.nets.catch_composition.ageing_error": np.eye(6)[::-1]}, "oldest fish are read as no older"),
        (
            {"fleets.nets": {"ages": [2, 6], "catch_composition": {"ageing_error": [0.5] * 6}}},
            "reads up to 16% of fish of age 1",
        ),
        ({"parameters": {"natural_mortality_multiplier": {"start": 0.01}}}, "times its fixed multiplier, is 0.00"),
        (
            {
                "recruitment": {"form": "beverton_holt", "steepness": 0.7, "sd": 0.5},
                "parameters": {"steepness": {"fixed": False, "prior": {"median": 70, "cv": 0.2}}},
            },
            "prior on steepness is centred on 70",
        ),
        ({"component_weights": {"index": 0}}, "no index of abundance in the fit, and"),
        ({"indices.survey.values": INDEX[-1:]}, "no index of abundance in the fit, and"),
        ({"indices.survey.values.fit_until": 2010}, "no index of abundance in the fit after 2010"),
    ],
)
def test_a_mistake_is_questioned(changes, expected):
    assert re.search(expected, doubted(STOCK.edit(changes)))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fleets.nets.catch": {"cv": 5, "cv_multiplier": 0.01}},
        {"fleets.nets.catch.cv_multiplier": 40},
        {"fleets.nets.catch_composition": shares(1, 2)},
        {"fleets.nets.catch_composition": shares(100, 0)},
        {"fleets.nets": {"selectivity": NO_AGE_1, "ages": [2, 6]}},
        {"fleets.nets": {"selectivity": NO_AGE_1, "catch_composition": {"ageing_error": [0.6] * 6}}},
        {"parameters": {"selectivity": {"start": [2.5, 0.05]}}},
        {"biology.weight": with_value(WEIGHT, 1, 0), "fleets.nets.weight": WEIGHT},
        {"indices.survey": {"units": "weight", "ages": [1, 4], "weight": with_value(1000 * WEIGHT, 5, 0)}},
        {"indices.survey.catchability.step_sd": 0.1},
        {"indices.survey": None, "tag_f.tags": {"values": CATCH.assign(value=0.3)}},
    ],
)
def test_sound_input_is_not_questioned(changes):
    assert not doubted(STOCK.edit(changes))


def test_leaving_out_the_only_index_is_noticed():
    assert any("no index" in notice for notice in assemble(STOCK.without("survey")).notices)


@given(st.sampled_from(YEARS.tolist()), st.sampled_from([1, 100]), st.sampled_from([0, 0.1, 10, 100]))
def test_a_slipped_decimal_mark_in_proportions_names_its_year(year, whole, factor):
    table = scaled(shares(whole, 3), factor, [year], column=3)
    found = doubted(STOCK.edit({"fleets.nets.catch_composition": table}))
    assert re.search(rf"catch_composition.nets: .* not {whole}, in {year} \([^)]*row \d+\)\. ", found)


@pytest.mark.parametrize("seed", range(10))
def test_noisy_simulated_stocks_raise_no_notice(seed):
    assert not assemble(SmallStock(seed, first_age=seed % 3, n_ages=5 + seed, noise=3.0).stock()).notices


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[3].glob("stocks/*/stock.toml")), ids=lambda p: p.parent.name
)
def test_the_example_stocks_raise_no_doubt_and_waste_no_setting(path):
    assembly = assemble(sca.load(path))
    assert assembly.notices == assembly.assumed


@pytest.mark.parametrize("units", ["numbers", "weight"])
def test_one_fleets_catch_in_another_unit_is_questioned(units):
    stock = SmallStock().stock().edit({"all_fleets.units": units})
    assert not any("same unit" in notice for notice in assemble(stock).notices)
    truth = SmallStock()
    mistaken = stock.edit({"fleets.trawl.catch": truth.totals(1000 * truth.seen["trawl"])})
    assert any("catch of trawl is about" in notice for notice in assemble(mistaken).notices)


def test_a_cv_of_100_is_not_taken_for_a_percentage_unless_other_cvs_are_large():
    ignored = INDEX.assign(cv=np.where(YEARS == 2004, 100.0, 0.2))
    notice = doubted(STOCK.edit({"indices.survey.values": ignored}))
    assert "the CV is 100 in 2004" in notice
    assert "write 15%" not in notice
    mixed = scaled(ignored, 100, [2006], "cv")
    assert "write 15% as 0.15" in doubted(STOCK.edit({"indices.survey.values": mixed}))
