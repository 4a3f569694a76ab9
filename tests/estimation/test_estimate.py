import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from sca.compiler import special_functions as special
from sca.estimation.estimate import estimate
from sca.estimation.verification import derivative_errors
from tests.estimation.regression import Data, regression, simulate

seeds = st.integers(0, 10_000)


@given(seeds)
def test_estimates_and_errors_match_the_closed_forms(seed):
    data = simulate(seed)
    result = estimate(regression(data))
    mean = np.exp(data.design @ result.x)
    covariance = np.linalg.inv(data.design.T * mean @ data.design)
    assert result.converged
    assert np.abs(data.design.T @ (mean - data.counts)).max() < 1e-7
    assert result.objective == pytest.approx(-scipy.stats.poisson.logpmf(data.counts, mean).sum(), rel=1e-12)
    np.testing.assert_allclose(result.covariance, covariance, rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(result.reported_se, mean * np.sqrt(np.diag(data.design @ covariance @ data.design.T)))


@given(seeds)
def test_bounded_minimum_is_no_higher_than_scipys(seed):
    problem = regression(simulate(seed), lower=[-9] + [-0.1] * 9, upper=[9] + [0.1] * 9)
    result = estimate(problem)
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    peer = scipy.optimize.minimize(problem.gradient, problem.start, jac=True, bounds=bounds)
    assert result.converged and result.max_gradient < 1e-7
    assert result.objective <= peer.fun + 1e-9
    assert set(result.health["bounds"].parameters) == {f"b{i}" for i in np.flatnonzero(np.abs(result.x) == 0.1)}
    assert not result.covariance[result.on_bound].any()


def test_derivatives_pass_through_links():
    problem = regression(simulate(1), sum_to_zero=[1, 2, 3])
    random = np.random.default_rng(0)
    assert max(derivative_errors(problem, random.normal(0, 0.1, 9), random.normal(size=9)).values()) < 1e-12
    table = estimate(problem).table()
    assert table.estimate[["b1", "b2", "b3"]].sum() == pytest.approx(0, abs=1e-15)
    assert table.status["b3"] == "derived" and table.se["b3"] > 0


def test_confounded_parameters_are_named_and_estimates_kept():
    data = simulate(2)
    result = estimate(regression(Data(np.column_stack([data.design, data.design[:, 3]]), data.counts)))
    assert not result.converged
    assert set(result.health["hessian"].parameters) == {"b3", "b10"}
    assert np.isnan(result.reported_se).all()
    assert result.objective == pytest.approx(estimate(regression(data)).objective)


def test_an_unused_parameter_is_held_and_named():
    data = simulate(3)
    result = estimate(regression(Data(np.column_stack([data.design, 0 * data.counts]), data.counts)))
    assert result.converged and result.health["influence"].parameters == ("b10",)
    np.testing.assert_allclose(result.reported_se, estimate(regression(data)).reported_se)


def test_every_parameter_fixed_is_a_forward_run():
    data = simulate(4)
    result = estimate(regression(data, fixed=True))
    assert result.converged
    assert result.objective == pytest.approx(-scipy.stats.poisson.logpmf(data.counts, 1).sum())


@given(st.floats(1e-8, 1e8))
def test_gamma_functions_match_scipy(x):
    assert special.log_gamma(x) == pytest.approx(scipy.special.gammaln(x), rel=1e-13, abs=1e-13)
    assert special.digamma(x) == pytest.approx(scipy.special.digamma(x), rel=1e-13, abs=1e-13)
    assert special.digamma(complex(x, 1)).imag == pytest.approx(scipy.special.polygamma(1, x), rel=1e-13)
