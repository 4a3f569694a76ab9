import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from sca.estimation.estimate import estimate, estimate_at
from sca.estimation.profile import profile
from tests.estimation.regression import Data, regression, simulate

HALF_CHI_SQUARE = 3.841458820694124 / 2


@pytest.mark.parametrize("dispersion", [1.0, 3.0])
def test_the_interval_of_a_poisson_mean(dispersion):
    problem = regression(Data(np.ones((2, 1)), np.array([1.0, 2.0])))
    found = profile(problem, estimate(problem), "b0", dispersion=dispersion)

    def excess(mean):
        return 2 * mean - 3 - 3 * np.log(mean / 1.5) - dispersion * HALF_CHI_SQUARE

    assert np.exp(found.lower.value) == pytest.approx(brentq(excess, 1e-6, 1.5), rel=1e-6)
    assert np.exp(found.upper.value) == pytest.approx(brentq(excess, 1.5, 50), rel=1e-6)
    assert found.sound and not found.found_better and len(found.values) == 23
    assert found.values[0] < found.lower.value and found.upper.value < found.values[-1]


def test_other_parameters_are_refitted():
    problem = regression(simulate(1, columns=2))
    fit = estimate(problem)
    found = profile(problem, fit, "b1", [0.3, -0.2])
    for value, rise in zip([-0.2, 0.3], found.rise, strict=True):
        least = minimize_scalar(lambda b0, value=value: problem.objective(np.array([b0, value]))).fun
        assert rise == pytest.approx(least - fit.objective, abs=1e-7)


def test_an_estimate_on_its_bound_has_a_one_sided_interval():
    problem = regression(Data(np.ones((1, 1)), np.array([0.0])), lower=-1.0)
    found = profile(problem, estimate(problem), "b0")
    assert found.lower == (-1.0, True)
    assert found.upper.value == pytest.approx(np.log(np.exp(-1) + HALF_CHI_SQUARE))


def test_a_confounded_parameter_has_an_open_interval():
    problem = regression(Data(np.ones((3, 2)), np.array([4.0, 5.0, 6.0])), lower=-9.0, upper=9.0)
    found = profile(problem, estimate(problem), "b1", [0.0, 1.0])
    assert found.upper.open
    assert found.rise == pytest.approx([0, 0], abs=1e-8)


def test_a_better_optimum_is_reported():
    problem = regression(simulate(2, columns=2))
    assert profile(problem, estimate_at(problem, estimate(problem).x + 0.05), "b1").found_better
