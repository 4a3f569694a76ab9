"""Situations in loading and fitting that have broken other assessment programs."""

import numpy as np
import pandas as pd
import pytest

import sca
from sca.assessment.fitting import fit_quietly
from sca.formats.results import result_tables
from tests.small_stock import SmallStock


@pytest.fixture(scope="module")
def exact():
    return SmallStock(noise=0)


@pytest.fixture
def settings():
    return SmallStock().settings()


def fitted(settings):
    return sca.fit(sca.Stock(**settings))


def test_exact_data_return_the_truth(exact):
    fit = sca.fit(exact.stock())
    np.testing.assert_allclose(fit.numbers_at_age(), exact.numbers, rtol=1e-6)
    np.testing.assert_allclose(fit.series("ssb").estimate, exact.ssb, rtol=1e-6)


def test_zero_catch_means_no_fishing_and_missing_catch_does_not(settings):
    catch = settings["fleets"]["line"]["catch"]
    catch.loc[:4, "value"] = 0
    closed = fitted(settings)
    assert closed.converged and not closed.f_at_age("line").iloc[:5].to_numpy().any()
    assert closed.compositions().query("component == 'catch_composition.line'").year.min() == 2005
    catch.loc[:4, "value"] = np.nan
    unknown = fitted(settings)
    assert unknown.converged and (unknown.series("f.line").estimate.iloc[:5] > 0.002).all()
    assert any("missing in 2000-2004" in notice for notice in unknown.notices)
    assert unknown.n_parameters == closed.n_parameters + 5


def test_an_index_of_zero_needs_a_stated_rule(settings):
    survey = settings["indices"]["survey"]
    survey["values"].loc[3, "value"] = 0
    with pytest.raises(sca.InputError, match=r'index.survey in 2003 is 0.*zeros = "missing".*offset'):
        sca.Stock(**settings)
    table = survey["values"]
    survey["values"] = {"table": table, "zeros": "missing"}
    by_rule = fitted(settings)
    assert any("left out" in notice for notice in by_rule.notices)
    survey["values"] = table.drop(3)
    assert by_rule.objective == pytest.approx(fitted(settings).objective, abs=1e-8)


def test_zeros_in_a_composition_add_nothing_and_an_empty_year_is_skipped(settings, exact):
    table = settings["fleets"]["line"]["catch_composition"]
    table.loc[0, exact.ages] = [0, 0, 0, 0, 0.6, 0.4, 0, 0, 0, 0]
    table.loc[1, exact.ages] = 0
    fit = fitted(settings)
    rows = fit.compositions().query("component == 'catch_composition.line'")
    assert 2001 not in set(rows.year) and any("2001 skipped" in notice for notice in fit.notices)
    expected = -(200 * rows.observed * np.log(rows.predicted)).sum()
    assert fit.components().negll["catch_composition.line"] == pytest.approx(expected, rel=1e-12)
    table.loc[2, 3] = np.nan
    with pytest.raises(sca.InputError, match=r"age 3 is missing from the composition of 2002"):
        sca.Stock(**settings)


def test_a_prediction_of_zero_names_its_component_and_year(settings):
    settings["indices"]["survey"]["weight"] = np.where(np.arange(20)[:, None] == 7, 0.0, np.ones((20, 10)))
    settings["indices"]["survey"]["units"] = "weight"
    with pytest.raises(sca.InputError, match=r"index.survey in 2007"):
        fitted(settings)


def test_an_oldest_age_that_no_fleet_catches(settings, exact):
    for name, fleet in settings["fleets"].items():
        fleet["selectivity"] = {"form": "fixed", "values": [*exact.selectivity[name][:-1], 0]}
    fit = fitted(settings)
    assert fit.converged and not fit.f_at_age()[10].any()
    assert np.isfinite(fit.numbers_at_age()[10]).all() and np.isfinite(fit.residuals().predicted).all()
    assert fit.series("sspr").estimate.between(0.01, 1).all()


@pytest.mark.parametrize("plus_group", [True, False])
def test_a_survey_sums_older_ages_only_if_it_has_a_plus_group(exact, plus_group):
    settings, seen = exact.settings(), exact.seen["survey"]
    young = np.column_stack([seen[:, :5], seen[:, 5:].sum(axis=1) if plus_group else seen[:, 5]])
    data = {"values": exact.totals(young), "composition": exact.composition(young, range(1, 7))}
    settings["indices"]["survey"] |= {"ages": [1, 6], "plus_group": plus_group, **data}
    assert np.abs(fitted(settings).compositions().residual).max() < 1e-5
    settings["indices"]["survey"]["plus_group"] = not plus_group
    assert np.abs(fitted(settings).compositions().residual).max() > 0.3


def test_ages_past_the_model_are_refused_or_folded(exact):
    settings, seen = exact.settings(), exact.seen["trawl"]
    table = exact.composition(np.column_stack([seen[:, :9], np.outer(seen[:, 9], [0.5, 0.3, 0.2])]), range(1, 13))
    settings["fleets"]["trawl"]["catch_composition"] = table
    with pytest.raises(sca.InputError, match=r"1-12.*1-10.*fold"):
        sca.Stock(**settings)
    settings["fleets"]["trawl"]["catch_composition"] = {"table": table, "fold": True}
    np.testing.assert_allclose(fitted(settings).numbers_at_age(), exact.numbers, rtol=1e-6)


def test_ages_below_an_index_stay_out_of_it(exact):
    settings = exact.settings()
    settings["indices"]["survey"] |= {"ages": [3, 10], "values": exact.totals(exact.seen["survey"][:, 2:])}
    settings["indices"]["survey"]["composition"][[1, 2]] = 999.0
    fit = fitted(settings)
    assert fit.compositions().query("component == 'index_composition.survey'").age.min() == 3
    np.testing.assert_allclose(fit.numbers_at_age(), exact.numbers, rtol=1e-6)


@pytest.mark.parametrize("first_age", [0, 3])
def test_ages_are_labels_not_positions(first_age):
    truth = SmallStock(first_age=first_age, noise=0)
    settings, chosen = truth.settings(), np.isin(truth.ages, [4, 5, 6])
    settings["indices"]["adults"] = {
        "ages": [4, 6],
        "timing": 0,
        "units": "numbers",
        "values": truth.totals(truth.numbers[:, chosen]),
    }
    fit = fitted(settings | {"reporting": {"f_ages": [4, 6]}})
    assert fit.parameters().estimate["q.adults"] == pytest.approx(1, rel=1e-6)
    np.testing.assert_allclose(fit.series("f_mean").estimate, (truth.z - 0.2)[:, chosen].mean(axis=1), rtol=1e-6)


def test_a_peel_drops_a_late_block_and_moves_the_spr_window(settings):
    settings["fleets"]["trawl"]["selectivity"] = {"form": "logistic", "blocks": [2000, 2018]}
    settings["parameters"] = {"selectivity.trawl.2018[a50]": {"start": 2.0}}
    fit = sca.fit(sca.Stock(**settings).until(2014))
    assert fit.converged and not fit.parameters().index.str.contains("2018").any()
    assert any("block of trawl from 2018 is dropped" in notice for notice in fit.notices)
    assert fit.status().estimate == pytest.approx(fit.series("sspr").estimate.loc[2012:2014].mean())


def test_parameters_that_enter_only_as_a_product_are_named(settings, exact):
    recruits = {"ages": [1, 1], "timing": 0, "units": "numbers", "values": exact.totals(exact.numbers[:, :1] * 1e-9)}
    settings["indices"]["young"] = recruits | {"selectivity": "proportions"}
    fit = fitted(settings)
    assert not fit.converged
    assert set(fit.health["hessian"].parameters) == {"q.young", "selectivity.young[1]"}
    assert fit.series("ssb").se.isna().all() and (fit.series("ssb").warning == "NOT CONVERGED").all()
    np.testing.assert_allclose(fit.series("ssb").estimate, exact.ssb, rtol=0.2)


def test_last_year_recruits_that_nothing_sees_fail_the_fit(settings, exact):
    for sampler in (*settings["fleets"].values(), *settings["indices"].values()):
        sampler["ages"] = [2, 10]
    fit = fitted(settings)
    assert not fit.converged and "recruits[2019]" in fit.health.problem


def test_parameters_that_start_or_end_on_a_bound_are_in_the_summary(settings):
    settings["parameters"] = {
        "selectivity.trawl[a50]": {"start": 1.0, "lower": 1.0},
        "selectivity.line[a50]": {"upper": 4.0},
    }
    fit = fitted(settings)
    assert fit.converged and fit.parameters().estimate["selectivity.line[a50]"] == 4
    assert "selectivity.line[a50] (upper)" in repr(fit)
    assert "Started on a bound and left it: selectivity.trawl[a50]" in repr(fit)


def test_a_selectivity_started_at_zero_does_not_stick_there(settings):
    settings["fleets"]["trawl"]["selectivity"] = {"form": "proportions", "full_age": 7, "flat_from": 7}
    best = fitted(settings)
    assert fit_quietly(best.stock, best.estimate.by_name() | {"selectivity.trawl[2]": 0.0}).objective == pytest.approx(
        best.objective
    )


def test_with_every_parameter_fixed_the_fit_is_a_forward_run(settings):
    fit = fitted(settings)
    values = fit.parameters().estimate
    forward = sca.fit(
        fit.stock.edit(parameters={name: {"start": value, "fixed": True} for name, value in values.items()})
    )
    assert forward.converged and forward.n_parameters == 0
    assert forward.objective == pytest.approx(fit.objective, abs=1e-8)


def test_units_scale_abundance_and_nothing_else(settings, exact):
    in_fish = fitted(settings)
    for fleet in settings["fleets"].values():
        fleet["catch"]["value"] /= 1000
        fleet["catch_composition"][list(exact.ages)] /= 200
    in_thousands = fitted(settings | {"units": {"numbers": "thousands", "weight": "kg", "biomass": "t"}})
    for name, factor in (("f_mean", 1), ("sspr", 1), ("recruits", 1000), ("ssb", 1000)):
        np.testing.assert_allclose(in_thousands.series(name) * factor, in_fish.series(name), rtol=1e-6)
    tables = result_tables(in_thousands)
    assert set(tables["numbers_at_age"].unit) == {"thousands"} and set(tables["series"].loc["ssb"].unit) == {"t"}


def test_a_repeated_row_and_a_doubled_vector_are_refused(settings):
    catch = settings["fleets"]["trawl"]["catch"]
    settings["fleets"]["trawl"]["catch"] = pd.concat([catch, catch.iloc[[4]]], ignore_index=True)
    settings["biology"]["natural_mortality"] = [0.2] * 20
    with pytest.raises(sca.InputError) as refusal:
        sca.Stock(**settings)
    assert refusal.match(r'row 21: year "2004" repeats row 5') and refusal.match(r"has 20 values, but 10")


def test_a_small_fleet_counts_as_much_as_a_large_one(exact):
    fit = sca.fit(exact.stock())
    for name, f in exact.f.items():
        np.testing.assert_allclose(fit.f_at_age(name), f, rtol=1e-6)
        rows = fit.residuals()[fit.residuals().component == f"catch.{name}"]
        np.testing.assert_allclose(rows.observed, exact.seen[name].sum(axis=1))


def test_comments_line_endings_and_tabs_survive_without_compositions(settings, exact, tmp_path):
    for name, sampler in (*settings["fleets"].items(), *settings["indices"].items()):
        sampler["selectivity"] = {"form": "fixed", "values": exact.selectivity[name]}
    stock = sca.Stock(**settings, recruitment={"form": "mean", "sd": 0.4}, first_year_numbers={"sd": 0.5})
    stock = stock.without("catch_composition", "index_composition")
    path = sca.save(stock, tmp_path)
    lines = (tmp_path / "catch.csv").read_text().splitlines()
    (tmp_path / "catch.csv").write_bytes(
        "".join(f"{line}{'#note' * (n == 3)}\t\t\r\n" for n, line in enumerate(lines)).encode()
    )
    assert sca.fit(sca.load(path)).objective == sca.fit(stock).objective


@pytest.mark.parametrize("as_frame", [True, False])
def test_ages_by_years_is_told_to_transpose(settings, exact, as_frame):
    weight = np.outer(exact.weight, np.ones(20))
    settings["biology"]["weight"] = pd.DataFrame(weight, exact.ages, exact.years) if as_frame else weight
    with pytest.raises(sca.InputError, match=r"10 (ages )?by 20.*20 (years )?by 10.*Transpose"):
        sca.Stock(**settings)


def test_fish_released_and_fish_dead_give_one_answer(settings):
    dead = fitted(settings)
    settings["fleets"]["line"] |= {"kind": "release", "release_mortality": 0.08}
    settings["fleets"]["line"]["catch"]["value"] /= 0.08
    np.testing.assert_allclose(fitted(settings).f_at_age("line"), dead.f_at_age("line"), rtol=1e-6)


@pytest.mark.parametrize(
    "mistake", [{"component_weights": {"index.servey": 2}}, {"parameters": {"q.servey": {"start": 0.1}}}]
)
def test_a_mistyped_name_is_refused_however_many_edits_follow_it(settings, mistake):
    stock = sca.Stock(**settings, scenarios={"slip": mistake})
    for edited in (
        stock.scenario("slip"),
        stock.edit(mistake).until(2015),
        sca.Stock(**settings | mistake).until(2015),
    ):
        with pytest.raises(sca.InputError, match=r"servey.*Did you mean"):
            sca.fit(edited)


def test_dotted_keys_reach_the_analyses(settings):
    assert sca.Stock(**settings).edit({"analyses.projection.years": 3}).analyses.projection.years == 3


@pytest.mark.parametrize(
    ("name", "curve", "message"),
    [
        ("line", {"form": "logistic"}, "named like a fleet"),
        ("net", {"form": "fixed", "values": np.ones((20, 10))}, "by year"),
    ],
)
def test_a_named_curve_that_would_be_misread_is_refused(settings, name, curve, message):
    settings["fleets"]["trawl"]["selectivity"] = {"curves": {2000: name}}
    with pytest.raises(sca.InputError, match=message):
        fitted(settings | {"curves": {name: curve}})
