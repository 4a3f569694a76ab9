from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import sca
from sca.diagnostics.residuals.runs_tests import chance_of_so_few_runs
from tests.diagnostics.cases import YEARS, by_age, population, small_fit, small_stock


def with_index(stock, name, factors):
    table = stock.indices[name].values.table
    return stock.edit_components({name: {"table": replace(table, values=table.values * factors)}})


@pytest.mark.parametrize(("above", "below"), [(1, 4), (5, 5), (7, 4)])
def test_the_runs_distribution_matches_enumeration(above, below):
    places = range(above + below)
    runs = np.array([1 + np.diff(np.isin(places, chosen)).sum() for chosen in combinations(places, above)])
    for count in range(2, above + below + 1):
        assert chance_of_so_few_runs(count, above, below) == pytest.approx((runs <= count).mean())


def test_a_step_in_catchability_fails_the_runs_test():
    stepped = sca.runs_tests(sca.fit(with_index(small_stock(), "young", np.where(YEARS > 2009, 4, 1))))
    assert stepped.table().set_index("series").loc["index.young", "verdict"] == "not random"
    assert stepped.checks()[0].status == "fail"
    assert sca.runs_tests(small_fit()).table().set_index("series").loc["index.young", "verdict"] == "random"


def test_residuals_all_on_one_side_are_not_called_random():
    q = small_fit().parameters().loc["q.young", "estimate"]
    stock = small_stock().edit(
        parameters={"q.young": {"start": q / 5, "fixed": True}}, component_weights={"index.young": 1e-4}
    )
    row = sca.runs_tests(sca.fit(stock)).table().set_index("series").loc["index.young"]
    assert (row["runs"], row["verdict"], row["p_value"]) == (1, "not random", 2.0**-17)


def test_with_only_catchability_free_the_residuals_are_those_of_a_running_mean():
    fit = small_fit()
    estimates = fit.parameters().query("status == 'free'")["estimate"].drop("q.young")
    held = sca.fit(
        fit.stock.edit(parameters={name: {"start": value, "fixed": True} for name, value in estimates.items()})
    )
    z, seen = held.predictions["index.young"].residuals, np.arange(1, len(YEARS))
    expected = (z[1:] - np.cumsum(z)[:-1] / seen) / np.sqrt(1 + 1 / seen)
    found = sca.osa_residuals(held).residuals.query("component == 'index.young'")["residual"].to_numpy()
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], expected, atol=1e-3)


def test_overstated_precision_fails_the_one_step_ahead_check():
    assert sca.osa_residuals(small_fit()).checks()[0].status == "pass"
    (check,) = sca.osa_residuals(sca.fit(small_stock(true_size=20, stated_size=200))).checks()
    assert check.status == "fail" and "catch_composition.trawl" in check.finding


def test_a_hindcast_never_sees_what_it_predicts():
    changed = with_index(small_stock(), "adults", np.where(YEARS >= 2017, 3, 1))
    first, second = (sca.hindcast(fit, 1, horizon=2).predictions for fit in (small_fit(), sca.fit(changed)))
    np.testing.assert_allclose(first[["predicted", "naive"]], second[["predicted", "naive"]], rtol=1e-6)
    assert second["observed"].tolist() == pytest.approx((first["observed"] * [1, 3]).tolist())


def test_mase_matches_a_calculation_by_hand():
    stock, errors = small_stock(), []
    logs = np.log(stock.indices["young"].values.table.values)
    for year in (2018, 2017, 2016):
        refit = sca.fit(stock.until(year).edit_components({"index": {"fit_until": year - 1}}))
        errors.append(logs[year - 2001] - np.log(refit.predictions["index.young"].predicted[-1]))
    expected = np.abs(errors).mean() / np.abs(np.diff(logs)[-3:]).mean()
    assert sca.hindcast(small_fit(), 3).mase["index.young"] == pytest.approx(expected, rel=1e-5)


def test_a_new_index_or_block_is_not_predicted_from_the_full_fit():
    numbers = population()[0]
    at_age = by_age(numbers / (1 + np.exp(2 - np.arange(6))), cv=0.3)
    blocked = {"timing": 0, "at_age": at_age, "selectivity": {"form": "logistic", "blocks": [2001, 2017]}}
    stock = with_index(small_stock(), "young", np.where(YEARS >= 2017, 1, np.nan)).edit(indices={"blocked": blocked})
    result = sca.hindcast(sca.fit(stock), 3)
    assert all(one.converged for one in result.refits)
    years = result.predictions.groupby("series")["year"].agg(set)
    assert (years["index.young"], years["index_at_age.blocked[1]"]) == ({2018}, {2016, 2018})
