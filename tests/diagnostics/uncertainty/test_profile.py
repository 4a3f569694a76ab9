from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import sca
from sca.estimation.estimate import estimate_at
from sca.model.series import SERIES
from tests.diagnostics.cases import red_drum, small_fit, small_stock

RISE = 1.920729


def test_a_series_profile_agrees_with_a_constrained_optimiser():
    fit, row = small_fit(), SERIES.index("sspr_3yr")
    problem, scale = fit.problem(), np.linalg.cholesky(fit.estimate.covariance)

    def objective(u):
        value, gradient = problem.gradient(fit.estimate.x + scale @ u)
        return value - fit.objective, scale.T @ gradient

    for limit in sca.profile(fit).interval:
        held = {
            "type": "eq",
            "fun": lambda u, at=limit: problem.state(fit.estimate.x + scale @ u).reported[row, -1] - at,
        }
        found = minimize(objective, np.zeros(len(scale)), jac=True, constraints=held, method="SLSQP", tol=1e-9)
        assert found.fun == pytest.approx(RISE, abs=2e-3)


@pytest.mark.parametrize("name", ["q.adults", "natural_mortality_multiplier"])
def test_a_parameters_limits_are_where_fits_with_it_fixed_rise_enough(name):
    fit = small_fit()
    free = sca.fit(fit.stock.edit(parameters={name: {"fixed": False}}))
    for limit in sca.profile(fit, name).interval:
        held = sca.fit(fit.stock.edit(parameters={name: {"start": limit, "fixed": True}}))
        assert held.objective - free.objective == pytest.approx(RISE, abs=2e-3)


def test_a_derived_parameter_has_the_profile_of_its_free_twin():
    stepped = sca.fit(small_stock().edit({"fleets.trawl.f_steps.largest": 5}))
    assert stepped.parameters().loc["f.trawl[2010]", "status"] == "derived"
    expected = sca.profile(small_fit(), "f.trawl[2010]").interval
    assert sca.profile(stepped, "f.trawl[2010]").interval == pytest.approx(expected, rel=1e-3)


def test_components_add_up_and_keep_the_analysts_own_prior():
    fit = sca.fit(small_stock().edit(series_priors={"ssb[2018]": {"median": 900, "cv": 0.2}}))
    result = sca.profile(fit, "ssb", [700, 800, 1000])
    table, parts = result.table(), result.components()
    np.testing.assert_allclose(parts.groupby("value")["change"].sum(), table["rise"], atol=1e-9)
    np.testing.assert_allclose(table["ssb"], table["value"], rtol=1e-5)
    prior = 0.5 * np.log(table["value"] / 900) ** 2 / np.log1p(0.2**2)
    np.testing.assert_allclose(np.diff(parts.query("kind == 'prior'")["change"]), np.diff(prior), atol=1e-4)


def test_profile_and_delta_method_agree_where_the_likelihood_is_near_normal():
    fit = red_drum("north")
    result, status = sca.profile(fit), fit.status()
    assert result.interval == pytest.approx((status.lower, status.upper), abs=0.05 * status.se)
    density = result.density()
    assert np.trapezoid(density["density"], density["value"]) == pytest.approx(1, abs=2e-3)
    assert [result.chance_below(end) for end in result.interval] == pytest.approx([0.025, 0.975], abs=1e-4)


def test_a_limit_that_is_not_reached_is_not_made_up():
    fit = small_fit()
    estimate = fit.status().estimate
    result = sca.profile(fit, values=[estimate * 0.99, estimate * 1.01])
    assert np.isnan([*result.interval, result.chance_below(0.9)]).all() and result.checks()[0].status == "look"


def test_a_fit_off_its_optimum_is_exposed_by_profile_and_jitter():
    fit = small_fit()
    off = replace(fit, estimate=estimate_at(fit.problem(), fit.estimate.x + 0.01))
    jittered = sca.jitter(off, 2)
    assert sca.profile(off).checks()[0].status == jittered.checks()[0].status == "fail"
    assert jittered.best.objective == pytest.approx(fit.objective) and jittered.best.converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sbb"], 'Did you mean "ssb"'),
        (["sspr_3yr[2002]"], "runs from 2003 to 2018"),
        (["sspr", [1.2]], "must lie between"),
    ],
)
def test_impossible_profiles_are_refused(arguments, message):
    with pytest.raises(sca.InputError, match=message):
        sca.profile(small_fit(), *arguments)


def test_the_result_says_what_was_profiled():
    fit = small_fit()
    year, parameters = int(fit.years[3]), fit.assembly.parameters
    series = sca.profile(fit, f"ssb[{year}]", points=3)
    assert (series.series, series.year, series.identity) == ("ssb", year, None)
    parameter = sca.profile(fit, "natural_mortality_multiplier", [1.0])
    assert (parameter.series, parameter.year, parameter.unit) == (None, None, "")
    assert (
        parameter.identity == ("natural_mortality_multiplier", (), None) and parameter.identity in parameters.identities
    )
